//! The interactive viewer: a window, with panels around the renderer's picture.
//!
//! Imports point one way. Each of these uses only those before it: `ui`, `jobs`, `scene`,
//! `workspace`, `tools`, and then `files` and `panels`.

mod commands;
mod export;
mod files;
mod graphics;
mod jobs;
mod panels;
mod scene;
mod tools;
mod ui;
mod window;
mod workspace;

use std::{path::PathBuf, sync::Arc};

use pcview::{Gpu, Renderer, Settings};

use self::{
    commands::{Action, COMMANDS},
    files::Files,
    panels::Panels,
    scene::{Scene, viewport::Viewport},
    tools::Tools,
    ui::{style::restyle, text::short_name},
    window::Application,
    workspace::{Purpose, Workspace},
};
use crate::{look::Look, warning::take_warnings};

/// The GPU cache has room for at least this budget. Only what is used is taken.
const ROOMY_BUDGET: u64 = 50_000_000;

pub fn run(paths: Vec<PathBuf>, look: Look) -> anyhow::Result<()> {
    let document = look.document()?;
    let size = look.size.unwrap_or([1280, 800]);
    window::run(
        size,
        Box::new(move |gpu, context| {
            let mut app = App::new(gpu, context, look);
            if document.is_some() {
                app.files.load(&paths, document, &mut app.workspace);
            } else {
                app.files.open(paths, &mut app.workspace);
            }
            Box::new(app)
        }),
    )
}

struct App {
    workspace: Workspace,
    tools: Tools,
    panels: Panels,
    files: Files,
    wants_to_quit: bool,
}

impl Application for App {
    fn show(&mut self, ui: &mut egui::Ui, painter: &mut egui_wgpu::Renderer) {
        let context = ui.ctx().clone();
        self.open_dropped_files(&context);
        self.handle_keys(&context);
        if let Some(action) = self
            .panels
            .show_around(ui, &mut self.workspace, &mut self.tools)
        {
            self.perform(action);
        }
        let response = self.place_picture(ui);
        // After the layout, so that a cloud that has opened is framed for the right size.
        self.take_job_results();
        if !self.workspace.is_asking() {
            self.tools.handle_clicks(&response, &mut self.workspace);
            self.workspace.scene.navigate(&response);
        }
        self.show_picture(ui, painter);
        self.panels.show_over(ui, &mut self.workspace, &self.tools);
        if let Some(file) = self.workspace.show_dialog(&context) {
            self.files.use_file(file, &mut self.workspace, &self.tools);
        }
    }

    fn wants_new_device(&self) -> bool {
        self.workspace.scene.viewport.wants_new_device
    }

    fn release_device(&mut self) {
        self.workspace.scene.viewport.release_device();
    }

    fn move_to(&mut self, gpu: &Gpu) {
        self.workspace.scene.viewport.move_to(gpu);
    }

    fn title(&self) -> String {
        let Workspace {
            scene,
            jobs,
            messages,
            ..
        } = &self.workspace;
        let state = if jobs.is_busy() || !scene.viewport.status.converged {
            " (working)"
        } else if messages.has_errors() {
            " (error)"
        } else {
            ""
        };
        let names: Vec<_> = scene
            .sources()
            .iter()
            .map(|source| short_name(&source.location))
            .collect();
        if names.is_empty() {
            format!("pcview{state}")
        } else {
            format!("{} - pcview{state}", names.join(", "))
        }
    }

    fn wants_to_quit(&self) -> bool {
        self.wants_to_quit
    }
}

impl App {
    fn new(gpu: &Gpu, context: &egui::Context, look: Look) -> Self {
        context.all_styles_mut(restyle);
        let mut settings = Settings::default();
        settings.eye_dome = 1.0;
        look.apply(&mut settings);
        let mut options = look.options(settings.budget.max(ROOMY_BUDGET));
        let waker = context.clone();
        options.wake = Some(Arc::new(move || waker.request_repaint()));
        let mut renderer = Renderer::new(&gpu.device, &gpu.queue, options);
        renderer.settings = settings;
        Self {
            workspace: Workspace::new(Scene::new(Viewport::new(gpu, renderer)), context),
            tools: Tools::default(),
            panels: Panels::default(),
            files: Files::new(look),
            wants_to_quit: false,
        }
    }

    fn open_dropped_files(&mut self, context: &egui::Context) {
        let dropped: Vec<PathBuf> = context.input(|input| {
            input
                .raw
                .dropped_files
                .iter()
                .map(|file| file.path().into())
                .collect()
        });
        if !dropped.is_empty() {
            self.files.open(dropped, &mut self.workspace);
        }
    }

    fn handle_keys(&mut self, context: &egui::Context) {
        if context.text_edit_focused() || self.workspace.is_asking() {
            return;
        }
        for command in COMMANDS {
            if command.shortcut.consume(context) {
                self.perform(command.action);
            }
        }
        self.tools.handle_keys(context, &mut self.workspace);
        if self.workspace.is_asking() {
            // The key that opened the dialog is not the start of a file name.
            context.input_mut(|input| {
                input
                    .events
                    .retain(|event| !matches!(event, egui::Event::Text(_)))
            });
        }
    }

    fn perform(&mut self, action: Action) {
        let scene = &mut self.workspace.scene;
        match action {
            Action::Open => self.workspace.ask(Purpose::Open),
            Action::SaveViews => self.workspace.ask(Purpose::SaveViews),
            Action::Screenshot => self.workspace.ask(Purpose::Screenshot),
            Action::Fit => scene.fit(None),
            Action::LookFrom(direction) => scene.fit(Some(direction)),
            Action::SwitchProjection => scene.switch_projection(),
            Action::SwitchEyeDome => {
                let strength = &mut scene.settings_mut().eye_dome;
                *strength = if *strength == 0.0 { 1.0 } else { 0.0 };
            }
            Action::SwitchStatistics => self.panels.shows_statistics ^= true,
            Action::SwitchPanels => self.panels.are_hidden ^= true,
            Action::SwitchHelp => self.panels.shows_help ^= true,
            Action::FinishTool => self.tools.finish(),
            Action::Undo => self.tools.undo(),
            Action::CancelTool => {
                self.tools.cancel();
                self.panels.shows_help = false;
            }
            Action::Reload => self.files.reload(&mut self.workspace, &self.tools),
            Action::RestartGraphics => scene.viewport.wants_new_device = true,
            Action::Quit => self.wants_to_quit = true,
        }
    }

    /// Gives the picture the room that the panels have left.
    fn place_picture(&mut self, ui: &egui::Ui) -> egui::Response {
        let rect = ui.available_rect_before_wrap();
        self.workspace
            .scene
            .viewport
            .place(rect, ui.pixels_per_point());
        ui.interact(
            rect,
            egui::Id::unique("viewport"),
            egui::Sense::CLICK | egui::Sense::DRAG,
        )
    }

    fn take_job_results(&mut self) {
        self.workspace.jobs.poll(&mut self.workspace.messages);
        self.files.update(&mut self.workspace, &mut self.tools);
        self.tools.update(&mut self.workspace);
    }

    fn show_picture(&mut self, ui: &egui::Ui, painter: &mut egui_wgpu::Renderer) {
        let Workspace {
            scene, messages, ..
        } = &mut self.workspace;
        scene.record_camera();
        let outcome = scene
            .viewport
            .show(ui, painter, self.panels.shows_statistics);
        // A loss is reported once it has been mended.
        if outcome.is_err() && !scene.viewport.has_lost_device() {
            messages.report(outcome);
        }
        for warning in take_warnings(&mut scene.viewport.renderer) {
            messages.warn(warning.text);
        }
    }
}
