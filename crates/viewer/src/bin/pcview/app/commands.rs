//! The toolbar, the keys, and the list of both.

use egui::{Key, Modifiers};
use pcview::{Camera, DVec3, Projection, internal::frame_from};

use super::{
    App,
    dialog::Purpose,
    tools::{TOOLS, Tool},
};

/// A key, whether with Ctrl, the button's text if it has one, what it does, and the action.
struct Command(Key, bool, &'static str, &'static str, fn(&mut App));

const COMMANDS: [Command; 20] = [
    Command(
        Key::O,
        true,
        "Open",
        "Open a scan, a dataset or saved views",
        |app| app.ask(Purpose::Open),
    ),
    Command(Key::S, true, "Save", "Save views and measurements", |app| {
        app.ask(Purpose::Save)
    }),
    Command(Key::P, false, "Screenshot", "Save a screenshot", |app| {
        app.ask(Purpose::Screenshot)
    }),
    Command(Key::F, false, "Fit", "Frame the points", |app| {
        app.frame(None)
    }),
    Command(Key::T, false, "Top", "Look from above", |app| {
        app.frame(Some(DVec3::Z))
    }),
    Command(Key::G, false, "Front", "Look from the south", |app| {
        app.frame(Some(-DVec3::Y))
    }),
    Command(Key::B, false, "Side", "Look from the east", |app| {
        app.frame(Some(DVec3::X))
    }),
    Command(
        Key::O,
        false,
        "",
        "Perspective or orthographic",
        App::switch_projection,
    ),
    Command(Key::L, false, "", "Eye-dome lighting", |app| {
        app.viewport.renderer.settings.eye_dome =
            f32::from(app.viewport.renderer.settings.eye_dome == 0.0)
    }),
    Command(Key::I, false, "", "Statistics", |app| {
        app.shows_statistics ^= true
    }),
    Command(Key::H, false, "", "Hide or show the panels", |app| {
        app.shows_panels ^= true
    }),
    Command(Key::C, false, "", "Remove the clip box", |app| {
        app.viewport.renderer.settings.clip = None
    }),
    Command(
        Key::E,
        true,
        "",
        "Export the points in the clip box",
        |app| app.ask(Purpose::ExportClip),
    ),
    Command(
        Key::P,
        true,
        "",
        "Export the points of the profile",
        |app| {
            if app.profile.is_some() {
                app.ask(Purpose::ExportProfile)
            }
        },
    ),
    Command(
        Key::Enter,
        false,
        "",
        "End the measurement",
        App::finish_tool,
    ),
    Command(
        Key::Backspace,
        false,
        "",
        "Take back the last point or measurement",
        |app| {
            _ = app
                .pending
                .pop()
                .map(drop)
                .or_else(|| app.measurements.pop().map(drop))
        },
    ),
    Command(Key::Escape, false, "", "Put the tool away", |app| {
        (app.pending, app.tool, app.picked, app.shows_help) = (Vec::new(), Tool::Pick, None, false)
    }),
    Command(Key::F5, false, "", "Open the clouds again", App::reload),
    Command(Key::Questionmark, false, "", "This list", |app| {
        app.shows_help ^= true
    }),
    Command(Key::Q, true, "", "Quit", |app| app.wants_to_quit = true),
];

const MOVES: [(&str, &str); 7] = [
    ("Drag", "Orbit about the point under the cursor"),
    ("Right or Shift drag", "Pan"),
    ("Wheel", "Zoom to the cursor"),
    ("Double click", "Focus on a point"),
    ("W A S D", "Fly; Shift is faster"),
    ("Q  E", "Down and up"),
    ("1 to 6", "Pick, distance, height, area, clip, profile"),
];

impl Command {
    fn keys(&self) -> String {
        format!(
            "{}{}",
            if self.1 { "Ctrl+" } else { "" },
            self.0.symbol_or_name()
        )
    }
}

impl App {
    pub fn handle_keys(&mut self, context: &egui::Context) {
        if context.text_edit_focused() || self.dialog.is_some() {
            return;
        }
        let pressed = |key, ctrl| {
            context.input_mut(|input| {
                input.consume_key(
                    if ctrl {
                        Modifiers::COMMAND
                    } else {
                        Modifiers::NONE
                    },
                    key,
                )
            })
        };
        COMMANDS
            .iter()
            .filter(|command| pressed(command.0, command.1))
            .for_each(|command| command.4(self));
        if self.dialog.is_some() {
            // The key that opened the dialog is not the start of a file name.
            context.input_mut(|input| {
                input
                    .events
                    .retain(|event| !matches!(event, egui::Event::Text(_)))
            });
        }
        let digits = [
            Key::Num1,
            Key::Num2,
            Key::Num3,
            Key::Num4,
            Key::Num5,
            Key::Num6,
        ];
        TOOLS
            .iter()
            .zip(digits)
            .filter(|(_, key)| pressed(*key, false))
            .for_each(|((tool, ..), _)| self.choose_tool(*tool));
    }

    pub fn toolbar(&mut self, ui: &mut egui::Ui) {
        ui.add_space(3.0);
        ui.horizontal_wrapped(|ui| {
            for command in COMMANDS.iter().filter(|command| !command.2.is_empty()) {
                if command.0 == Key::F {
                    ui.separator();
                }
                if ui
                    .button(command.2)
                    .on_hover_text(format!("{} ({})", command.3, command.keys()))
                    .clicked()
                {
                    command.4(self);
                }
            }
            let is_orthographic =
                matches!(self.viewport.camera.projection, Projection::Orthographic(_));
            if ui
                .selectable_label(is_orthographic, "Orthographic")
                .on_hover_text("Without perspective (O)")
                .clicked()
            {
                self.switch_projection();
            }
            ui.separator();
            for ((tool, name, hint), key) in TOOLS.into_iter().zip(1..) {
                if ui
                    .selectable_label(self.tool == tool, name)
                    .on_hover_text(format!("{hint} ({key})"))
                    .clicked()
                {
                    self.choose_tool(tool);
                }
            }
            ui.separator();
            ui.toggle_value(&mut self.shows_statistics, "Statistics");
            ui.toggle_value(&mut self.shows_help, "?")
                .on_hover_text("Mouse and keys");
        });
        ui.add_space(1.0);
    }

    pub fn show_help(&mut self, context: &egui::Context) {
        let window = egui::Window::new("Mouse and keys")
            .open(&mut self.shows_help)
            .collapsible(false)
            .resizable(false);
        window
            .anchor(egui::Align2::CENTER_CENTER, [0.0; 2])
            .show(context, |ui| {
                egui::Grid::new("keys")
                    .striped(true)
                    .spacing([24.0, 3.0])
                    .show(ui, |ui| {
                        for (keys, meaning) in MOVES
                            .map(|(keys, meaning)| (keys.to_owned(), meaning))
                            .into_iter()
                            .chain(COMMANDS.iter().map(|c| (c.keys(), c.3)))
                        {
                            ui.strong(keys);
                            ui.label(meaning);
                            ui.end_row();
                        }
                    });
            });
    }

    /// Frames the points: from the direction `from`, or as they are seen now.
    pub fn frame(&mut self, from: Option<DVec3>) {
        let mut like = from.map_or(self.viewport.camera, |from| {
            Camera::looking_at(from, DVec3::ZERO)
        });
        like.projection = self.viewport.camera.projection;
        self.viewport.camera = frame_from(
            self.viewport.renderer.clouds(),
            self.viewport.size(),
            &like,
            self.viewport.renderer.settings.clip,
        );
    }

    /// What is at the target keeps its size.
    fn switch_projection(&mut self) {
        let (forward, camera, height_at_1) = (
            self.viewport.view().forward,
            &mut self.viewport.camera,
            |fov: f64| 2.0 * (fov.to_radians() / 2.0).tan(),
        );
        match camera.projection {
            Projection::Orthographic(height) => {
                (camera.eye, camera.projection) = (
                    camera.target - forward * height / height_at_1(60.0),
                    Projection::Perspective(60.0),
                )
            }
            Projection::Perspective(fov) => {
                camera.projection =
                    Projection::Orthographic(camera.eye.distance(camera.target) * height_at_1(fov))
            }
            _ => {}
        }
    }
}
