//! The interactive viewer.

mod controls;
mod navigation;
mod viewport;
mod window;

use std::{path::PathBuf, sync::Arc};

use pcview::{Cloud, Renderer, Settings};

use self::{controls::Controls, viewport::Viewport};
use crate::args::Look;

pub fn run(paths: Vec<PathBuf>, look: Look) -> anyhow::Result<()> {
    let clouds = paths.iter().map(Cloud::open).collect::<Result<Vec<_>, _>>()?;
    let size = look.size.unwrap_or([1280, 800]);
    window::run(
        size,
        Box::new(move |gpu, context| {
            let mut settings = Settings::default();
            look.apply(&mut settings);
            let (mut options, context) = (look.options(settings.budget), context.clone());
            options.wake = Some(Arc::new(move || context.request_repaint()));
            let mut viewport = Viewport::new(gpu, Renderer::new(&gpu.device, &gpu.queue, options));
            viewport.renderer.settings = settings;
            viewport.camera = look.camera(None, &clouds, size);
            clouds.into_iter().for_each(|cloud| viewport.renderer.add_cloud(cloud));
            App { viewport, controls: Controls::default(), wants_to_quit: false }
        }),
    )
}

struct App {
    viewport: Viewport,
    controls: Controls,
    wants_to_quit: bool,
}

impl App {
    fn title(&self) -> String {
        "pcview".into()
    }

    fn show(&mut self, ui: &mut egui::Ui, painter: &mut egui_wgpu::Renderer) {
        let (rect, response) = ui.allocate_exact_size(ui.available_size(), egui::Sense::click_and_drag());
        self.viewport.place(rect, ui.pixels_per_point());
        self.controls.apply(&response, &mut self.viewport);
        self.viewport.show(ui, painter);
        crate::warn(self.viewport.renderer.take_warnings());
    }
}
