//! The interactive viewer: a window, with panels around the renderer's picture.

mod commands;
mod controls;
mod dialog;
mod files;
mod jobs;
mod messages;
mod navigation;
mod overlay;
mod panel;
mod picking;
mod profile;
mod tools;
mod viewport;
mod window;

use std::{collections::BTreeSet, path::PathBuf, sync::Arc};

use pc_format::Dataset;
use pcview::{DVec3, Gpu, Renderer};
pub use picking::Picked;

use self::{controls::Controls, tools::Tool, viewport::Viewport};
use crate::{
    args::Look,
    measurement::Measurement,
    saved::{SavedCamera, SavedView},
    source::Source,
};

pub fn run(paths: Vec<PathBuf>, look: Look) -> anyhow::Result<()> {
    let document = look.document()?;
    window::run(
        look.size.unwrap_or([1280, 800]),
        Box::new(move |gpu, context| {
            let mut app = App::new(gpu, context, look);
            if document.is_some() {
                app.load(&paths, document)
            } else {
                app.open(paths)
            }
            app
        }),
    )
}

fn restyle(style: &mut egui::Style) {
    style.spacing.slider_width = 96.0;
    style.spacing.button_padding = egui::vec2(7.0, 2.0);
    style.visuals.widgets.noninteractive.fg_stroke.color = egui::Color32::from_gray(185);
    // A blinking cursor would redraw an idle window twice a second.
    style.visuals.text_cursor.blink = false;
}

pub struct App {
    context: egui::Context,
    look: Look,
    viewport: Viewport,
    controls: Controls,
    /// Where each of the renderer's clouds came from, and what follows from them.
    opened: Vec<Source>,
    unit: &'static str,
    classes: BTreeSet<u8>,

    tool: Tool,
    /// The points that the tool has been given so far.
    pending: Vec<DVec3>,
    picked: Option<Picked>,
    measurements: Vec<Measurement>,
    profile: Option<profile::Profile>,
    views: Vec<SavedView>,
    path: Vec<SavedCamera>,
    is_recording: bool,

    jobs: Vec<jobs::Job>,
    messages: messages::Messages,
    dialog: Option<dialog::Dialog>,
    /// Where the dialog starts.
    folder: PathBuf,
    shows_panels: bool,
    shows_statistics: bool,
    shows_help: bool,
    wants_to_quit: bool,
}

impl App {
    fn new(gpu: &Gpu, context: &egui::Context, look: Look) -> Self {
        context.all_styles_mut(restyle);
        let mut settings = pcview::Settings::default();
        settings.eye_dome = 1.0;
        look.apply(&mut settings);
        // Room for the highest budget that the panel offers. Only what is used is taken.
        let (mut options, waker) = (
            look.options(settings.budget.max(50_000_000)),
            context.clone(),
        );
        options.wake = Some(Arc::new(move || waker.request_repaint()));
        let mut viewport = Viewport::new(gpu, Renderer::new(&gpu.device, &gpu.queue, options));
        viewport.renderer.settings = settings;
        Self {
            context: context.clone(),
            look,
            viewport,
            controls: Controls::default(),
            opened: Vec::new(),
            unit: "",
            classes: BTreeSet::new(),
            tool: Tool::Pick,
            pending: Vec::new(),
            picked: None,
            measurements: Vec::new(),
            profile: None,
            views: Vec::new(),
            path: Vec::new(),
            is_recording: false,
            jobs: Vec::new(),
            messages: Default::default(),
            dialog: None,
            folder: std::env::current_dir().unwrap_or_default(),
            shows_panels: true,
            shows_statistics: false,
            shows_help: false,
            wants_to_quit: false,
        }
    }

    fn datasets(&self) -> Vec<Dataset> {
        self.viewport
            .renderer
            .clouds()
            .iter()
            .map(|cloud| cloud.dataset().clone())
            .collect()
    }

    fn title(&self) -> String {
        let names: Vec<_> = self
            .opened
            .iter()
            .map(|source| files::short_name(&source.location))
            .collect();
        let state = match () {
            () if !self.jobs.is_empty() || !self.viewport.status.converged => " (working)",
            () if self.messages.has_errors() => " (error)",
            () => "",
        };
        if names.is_empty() {
            format!("pcview{state}")
        } else {
            format!("{} - pcview{state}", names.join(", "))
        }
    }

    fn show(&mut self, ui: &mut egui::Ui, painter: &mut egui_wgpu::Renderer) {
        let context = ui.ctx().clone();
        let dropped: Vec<PathBuf> = context.input(|input| {
            input
                .raw
                .dropped_files
                .iter()
                .map(|file| file.path().into())
                .collect()
        });
        if !dropped.is_empty() {
            self.open(dropped);
        }
        self.handle_keys(&context);
        if self.shows_panels {
            egui::Panel::top("toolbar").show(ui, |ui| self.toolbar(ui));
            egui::Panel::left("settings")
                .default_size(290.0)
                .size_range(200.0..=520.0)
                .show(ui, |ui| self.side_panel(ui));
        }
        if self.profile.is_some() {
            egui::Panel::bottom("profile")
                .resizable(true)
                .default_size(230.0)
                .min_size(110.0)
                .show(ui, |ui| self.profile_panel(ui));
        }

        let rect = ui.available_rect_before_wrap();
        let response = ui.interact(
            rect,
            egui::Id::unique("viewport"),
            egui::Sense::CLICK | egui::Sense::DRAG,
        );
        self.viewport.place(rect, ui.pixels_per_point());
        // After the layout, so that a cloud that has opened is framed for the right size.
        self.poll_jobs();
        if self.dialog.is_none() {
            if let Some(at) = response
                .interact_pointer_pos()
                .filter(|_| response.clicked() && !response.double_clicked())
            {
                self.click(at);
            } else if response.secondary_clicked() {
                self.finish_tool();
            }
            self.controls.apply(&response, &mut self.viewport);
        }
        if self.is_recording && self.path.last() != Some(&self.viewport.camera.into()) {
            self.path.push(self.viewport.camera.into());
        }
        self.viewport
            .show(ui, painter, self.shows_statistics)
            .unwrap_or_else(|error| self.messages.fail(error));
        self.viewport
            .renderer
            .take_warnings()
            .into_iter()
            .for_each(|warning| self.messages.warn(warning));
        self.draw_overlay(&ui.painter_at(rect));
        self.show_messages(&context);
        self.show_help(&context);
        self.show_dialog(&context);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_focused_text_field_lets_the_window_rest() {
        let (context, mut text) = (egui::Context::default(), String::new());
        context.all_styles_mut(restyle);
        let delays = (0..5).map(|second| {
            let input = egui::RawInput {
                time: Some(second.into()),
                focused: true,
                ..Default::default()
            };
            let mut output = context.run_ui(input, |ui| {
                let field = ui.text_edit_singleline(&mut text);
                if second == 0 {
                    field.request_focus();
                }
                assert!(field.has_focus());
            });
            output.textures_delta.clear();
            output.viewport_output[&egui::ViewportId::ROOT].repaint_delay
        });
        assert_eq!(delays.collect::<Vec<_>>()[4], std::time::Duration::MAX);
    }
}
