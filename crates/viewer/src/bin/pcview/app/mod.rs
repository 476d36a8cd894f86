//! The interactive viewer: a window, with panels around the renderer's picture.
//!
//! Imports point one way. Each of these uses only those before it: `ui`, `jobs`, `scene`,
//! `workspace`, `tools`, `opening`, `files` and `panels`.

mod commands;
mod document;
mod export;
mod features;
mod files;
mod graphics;
mod history;
mod jobs;
mod opening;
mod panels;
mod preferences;
mod rescue;
mod scene;
mod tools;
mod ui;
mod window;
mod workspace;

use std::{path::PathBuf, sync::Arc};

use pcview::{Gpu, Renderer};

use self::{
    commands::{Action, COMMANDS},
    files::Files,
    history::{History, Work},
    panels::Panels,
    preferences::Preferences,
    scene::{Scene, viewport::Viewport},
    tools::Tools,
    ui::{style::restyle, text::names_of},
    window::Application,
    workspace::{Purpose, Workspace},
};
use crate::{look::Look, warning::take_warnings};

/// The GPU cache has room for at least this budget. Only what is used is taken.
const ROOMY_BUDGET: u64 = 50_000_000;

pub fn run(paths: Vec<PathBuf>, look: Look) -> anyhow::Result<()> {
    let document = look.document()?;
    let preferences = Preferences::load();
    let size = look.size.or(preferences.size).unwrap_or([1280, 800]);
    window::run(
        size,
        Box::new(move |gpu, context| {
            let mut app = App::new(gpu, context, look, preferences);
            app.files.open(paths, document, &mut app.workspace);
            Box::new(app)
        }),
    )
}

struct App {
    workspace: Workspace,
    tools: Tools,
    panels: Panels,
    files: Files,
    history: History,
    /// A size that the command line gives is not remembered.
    remembers_size: bool,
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
        if !self.workspace.is_asking() && !self.tools.handle_mouse(&response, &mut self.workspace) {
            self.workspace.scene.navigate(&response);
        }
        self.workspace.is_dragging =
            self.tools.is_moving_a_point() || context.input(|input| input.pointer.any_down());
        self.tools.update(&mut self.workspace);
        self.show_picture(ui, painter);
        if let Some(action) =
            self.panels
                .show_over(ui, &mut self.workspace, &self.tools, &mut self.files)
        {
            self.perform(action);
        }
        if let Some(chosen) = self.workspace.show_dialog(&context) {
            self.files
                .use_files(chosen, &mut self.workspace, &self.tools);
        }
        self.remember(&context);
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
        let state =
            if jobs.is_busy() || self.files.opener.is_busy() || !scene.viewport.status.converged {
                " (working)"
            } else if !scene.is_empty() && scene.shown().is_none() {
                " (preview)"
            } else if messages.has_errors() {
                " (error)"
            } else {
                ""
            };
        let names = names_of(&scene.sources().cloned().collect::<Vec<_>>());
        if names.is_empty() {
            format!("pcview{state}")
        } else {
            format!("{names} - pcview{state}")
        }
    }

    fn wants_to_quit(&self) -> bool {
        self.wants_to_quit
    }
}

impl Drop for App {
    fn drop(&mut self) {
        self.workspace.preferences.store();
    }
}

impl App {
    fn new(gpu: &Gpu, context: &egui::Context, look: Look, preferences: Preferences) -> Self {
        context.all_styles_mut(restyle);
        let mut settings = preferences.settings();
        look.apply(&mut settings);
        let mut options = look.options(settings.budget.max(ROOMY_BUDGET));
        let waker = context.clone();
        options.wake = Some(Arc::new(move || waker.request_repaint()));
        let mut renderer = Renderer::new(&gpu.device, &gpu.queue, options);
        renderer.settings = settings;
        let scene = Scene::new(Viewport::new(gpu, renderer));
        Self {
            panels: Panels {
                shows_statistics: preferences.shows_statistics,
                ..Panels::default()
            },
            workspace: Workspace::new(scene, preferences, context),
            tools: Tools::default(),
            history: History::default(),
            remembers_size: look.size.is_none(),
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
            self.files.open(dropped, None, &mut self.workspace);
        }
    }

    fn handle_keys(&mut self, context: &egui::Context) {
        // An open menu wants Escape and the arrows.
        if self.workspace.is_asking() || egui::Popup::is_any_open(context) {
            return;
        }
        let is_typing = context.text_edit_focused();
        for command in COMMANDS {
            if (!is_typing || command.shortcut.works_while_typing())
                && command.shortcut.consume(context)
            {
                self.perform(command.action);
            }
        }
        if !is_typing {
            self.tools.handle_keys(context, &mut self.workspace);
        }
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
            Action::Open(access) => self.workspace.ask(Purpose::Open(access)),
            Action::OpenRecent(index) => {
                let path = self.workspace.preferences.recent()[index].clone();
                self.files.open(vec![path], None, &mut self.workspace);
            }
            Action::SaveViews => {
                self.tools.finish();
                self.workspace.ask(Purpose::SaveViews);
            }
            Action::ExportFeatures => {
                self.tools.finish();
                self.workspace.ask(Purpose::ExportFeatures);
            }
            Action::Screenshot => self.workspace.ask(Purpose::Screenshot),
            Action::Fit => scene.fit(None),
            Action::LookFrom(direction) => scene.fit(Some(direction)),
            Action::SwitchProjection => scene.switch_projection(),
            Action::SwitchEyeDome => self.workspace.change_settings(|scene| {
                let strength = &mut scene.settings_mut().eye_dome;
                *strength = if *strength == 0.0 { 1.0 } else { 0.0 };
            }),
            Action::SwitchStatistics => self.panels.shows_statistics ^= true,
            Action::SwitchPanels => self.panels.are_hidden ^= true,
            Action::SwitchHelp => self.panels.shows_help ^= true,
            Action::FinishTool => self.tools.finish(),
            Action::Undo if self.tools.take_back_click() => {}
            Action::Undo => {
                _ = self
                    .workspace
                    .messages
                    .report(self.history.undo(scene, &mut self.tools))
            }
            Action::Redo => {
                _ = self
                    .workspace
                    .messages
                    .report(self.history.redo(scene, &mut self.tools))
            }
            Action::RestoreUnsaved => self.files.restore_unsaved(&mut self.workspace),
            Action::DiscardUnsaved => self.files.rescue.discard(),
            Action::CancelTool => {
                self.tools.cancel();
                self.panels.shows_help = false;
            }
            Action::Reload if !scene.is_empty() && scene.shown().is_none() => {
                self.files.opener.resume(&mut self.workspace)
            }
            Action::Reload => self.files.reload(&mut self.workspace),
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
        self.files
            .update(&mut self.workspace, &mut self.tools, &mut self.history);
    }

    /// Notes how things stand: for undo, against a crash, and for the next window.
    fn remember(&mut self, context: &egui::Context) {
        let preferences = &mut self.workspace.preferences;
        preferences.shows_statistics = self.panels.shows_statistics;
        if self.remembers_size {
            let size = context.content_rect().size() * context.zoom_factor();
            preferences.size = Some([size.x, size.y].map(|side| side.round() as u32));
        }
        if self.workspace.is_dragging || self.workspace.scene.is_empty() {
            return;
        }
        if let Ok(work) = Work::of(&self.workspace.scene, &self.tools) {
            // A text is one step, however many keys it takes.
            if !context.text_edit_focused() {
                self.history.record(&work);
            }
            self.files
                .rescue
                .secure(work, &mut self.workspace, &self.tools);
        }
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
