//! Annotations: a point with a title, a text, and the view to see it from.

use anyhow::Result;
use egui::{Align2, Color32, Key, Label, TextEdit, Ui, vec2};
use pcview::DVec3;
use serde::{Deserialize, Serialize};

use super::tool::{Clicks, Mode, Next, Tool};
use crate::{
    app::{
        features::Feature,
        scene::Scene,
        ui::{
            pen::Pen,
            shortcut::Shortcut,
            widgets::{Starts, removable, section},
        },
        workspace::Workspace,
    },
    saved::{SavedCamera, ToolStates},
};

const COLOR: Color32 = Color32::from_gray(245);
const MODE: Mode = Mode {
    name: "Annotate",
    shortcut: Shortcut::plain(Key::Num0, "Click the point that the annotation is about"),
    clicks: Clicks::Exactly(1),
    color: COLOR,
};
const NEXT: Shortcut = Shortcut::plain(Key::N, "Go to the next annotation");
const SAVED_KEY: &str = "annotations";

#[derive(Serialize, Deserialize)]
struct Annotation {
    #[serde(default)]
    title: String,
    #[serde(default)]
    text: String,
    position: DVec3,
    #[serde(default)]
    camera: Option<SavedCamera>,
}

impl Annotation {
    fn shown_title(&self) -> &str {
        if self.title.is_empty() {
            "Untitled"
        } else {
            &self.title
        }
    }
}

#[derive(Default)]
pub struct Annotations {
    all: Vec<Annotation>,
    /// The one whose card is open.
    open: Option<usize>,
    /// Whether its title is yet to get the keyboard.
    is_new: bool,
}

impl Annotations {
    fn visit(&mut self, index: usize, scene: &mut Scene) {
        self.open = Some(index);
        if let Some(camera) = self.all[index].camera {
            scene.viewport.camera = camera.into();
        }
    }

    /// Returns whether the card is to stay open.
    fn show_card(&mut self, ui: &mut Ui, index: usize, scene: &Scene) -> bool {
        let annotation = &mut self.all[index];
        let title = ui.add(
            TextEdit::singleline(&mut annotation.title)
                .hint_text("Title")
                .font(egui::TextStyle::Heading),
        );
        // A window's first pass only measures it, and cannot give the focus.
        if !ui.is_sizing_pass() && ui.is_enabled() && std::mem::take(&mut self.is_new) {
            title.request_focus();
        }
        ui.add(
            TextEdit::multiline(&mut annotation.text)
                .hint_text("Text")
                .desired_rows(3),
        );
        let buttons = ui.horizontal(|ui| {
            if ui.button("Use this view").clicked() {
                annotation.camera = Some(scene.viewport.camera.into());
            }
            !ui.button("Close").clicked()
        });
        buttons.inner
    }
}

impl Tool for Annotations {
    fn modes(&self) -> &'static [Mode] {
        &[MODE]
    }

    fn complete(&mut self, _: usize, points: Vec<DVec3>, scene: &mut Scene) -> Next {
        self.open = Some(self.all.len());
        self.is_new = true;
        self.all.push(Annotation {
            title: String::new(),
            text: String::new(),
            position: points[0],
            camera: Some(scene.viewport.camera.into()),
        });
        Next::PutAway
    }

    fn cancel(&mut self) {
        self.open = None;
    }

    fn handles(&mut self) -> Vec<&mut DVec3> {
        self.all.iter_mut().map(|one| &mut one.position).collect()
    }

    fn shortcuts(&self) -> &'static [Shortcut] {
        &[NEXT]
    }

    fn handle_keys(&mut self, context: &egui::Context, workspace: &mut Workspace) {
        if NEXT.consume(context) && !self.all.is_empty() {
            let next = self.open.map_or(0, |index| (index + 1) % self.all.len());
            self.visit(next, &mut workspace.scene);
        }
    }

    fn show_results(&mut self, ui: &mut Ui, workspace: &mut Workspace) {
        if self.all.is_empty() {
            return;
        }
        section(ui, "Annotations", Starts::Open, |ui| {
            let mut removed = None;
            for index in 0..self.all.len() {
                let show = |ui: &mut Ui| {
                    if ui.button("Go").clicked() {
                        self.visit(index, &mut workspace.scene);
                    }
                    ui.add(Label::new(self.all[index].shown_title()).truncate());
                };
                removed = removable(ui, show).then_some(index).or(removed);
            }
            if let Some(index) = removed {
                self.all.remove(index);
                self.open = None;
            }
        });
    }

    fn show_panel(&mut self, ui: &mut Ui, workspace: &mut Workspace) {
        let Some(index) = self.open else { return };
        let corner = workspace.scene.viewport.rect.left_top() + vec2(12.0, 44.0);
        let window = egui::Window::new("Annotation")
            .title_bar(false)
            .resizable(false);
        window
            .pivot(Align2::LEFT_TOP)
            .fixed_pos(corner)
            .show(ui.ctx(), |ui| {
                if !self.show_card(ui, index, &workspace.scene) {
                    self.open = None;
                }
            });
    }

    fn draw(&self, pen: &Pen, _: &Scene) {
        for one in &self.all {
            pen.dot(one.position, COLOR);
            pen.label(&[one.position], one.shown_title(), "", COLOR);
        }
    }

    fn features(&self, _: &Scene) -> Vec<Feature> {
        let feature = |one: &Annotation| Feature {
            kind: "annotation",
            name: one.title.clone(),
            text: one.text.clone(),
            points: vec![one.position],
            ..Feature::default()
        };
        self.all.iter().map(feature).collect()
    }

    fn save(&self, states: &mut ToolStates, _: &Scene) -> Result<()> {
        states.set(SAVED_KEY, &self.all)
    }

    fn restore(&mut self, states: &ToolStates, _: &Scene) -> Result<()> {
        self.open = None;
        states.fill(SAVED_KEY, &mut self.all, |one| {
            one.camera.is_none_or(|camera| camera.check().is_ok())
        })
    }
}
