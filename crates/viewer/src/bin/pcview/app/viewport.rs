//! The picture of the points: a texture that the renderer draws into and egui shows.

use std::{
    path::Path,
    time::{Duration, Instant},
};

use egui::{Pos2, Rect};
use glam::DVec2;
use pcview::{Camera, DVec3, Gpu, Renderer, Status, Target, View};

pub struct Viewport {
    pub gpu: Gpu,
    pub renderer: Renderer,
    pub camera: Camera,
    pub status: Status,
    /// How long the GPU took for the last frame that was timed.
    pub frame_time: Duration,
    /// The depth of the surface in the middle of a perspective picture, once the camera rests.
    pub middle_depth: Option<f64>,
    /// Where the picture is, in egui's points.
    pub rect: Rect,
    pixels_per_point: f32,
    image: Option<(wgpu::Texture, egui::TextureId)>,
}

impl Viewport {
    pub fn new(gpu: &Gpu, renderer: Renderer) -> Self {
        let camera = Camera::looking_at([0.0, -1.0, 1.0], [0.0; 3]);
        Self {
            gpu: gpu.clone(),
            renderer,
            camera,
            status: Status::default(),
            frame_time: Duration::ZERO,
            middle_depth: None,
            rect: Rect::ZERO,
            pixels_per_point: 1.0,
            image: None,
        }
    }

    pub fn place(&mut self, rect: Rect, pixels_per_point: f32) {
        (self.rect, self.pixels_per_point) = (rect, pixels_per_point);
        // A picture too large for the device is drawn smaller, and stretched.
        while !self.renderer.can_draw(self.size()) && self.pixels_per_point > 0.01 {
            self.pixels_per_point /= 2.0;
        }
    }

    /// In pixels.
    pub fn size(&self) -> [u32; 2] {
        [self.rect.width(), self.rect.height()]
            .map(|side| ((side * self.pixels_per_point).round() as u32).max(1))
    }

    pub fn view(&self) -> View {
        self.renderer.view(&self.camera, self.size())
    }

    /// The pixel of the picture at a place in the window.
    pub fn pixel(&self, at: Pos2) -> DVec2 {
        let pixel = (at - self.rect.min) * self.pixels_per_point;
        DVec2::new(pixel.x.into(), pixel.y.into())
    }

    /// The surface that is shown at or near a place in the window.
    pub fn surface_at(&self, at: Pos2) -> Option<DVec3> {
        self.renderer.surface_at(
            self.pixel(at).as_uvec2().into(),
            (12.0 * self.pixels_per_point) as u32,
        )
    }

    /// Streams, draws the points if anything has changed, and shows them.
    pub fn show(
        &mut self,
        ui: &egui::Ui,
        painter: &mut egui_wgpu::Renderer,
        is_timed: bool,
    ) -> pcview::Result<()> {
        let (size @ [width, height], device) = (self.size(), &self.gpu.device);
        if let Some((_, id)) = self
            .image
            .take_if(|(texture, _)| [texture.width(), texture.height()] != size)
        {
            painter.free_texture(&id);
        }
        let (texture, id) = self.image.get_or_insert_with(|| {
            let texture = pcview::internal::texture(
                device,
                "viewport",
                [width, height],
                wgpu::TextureFormat::Rgba8Unorm,
            );
            (
                texture.texture().clone(),
                painter.register_native_texture(device, &texture, wgpu::FilterMode::Nearest),
            )
        });
        let was_converged = self.status.converged;
        self.status = self.renderer.prepare(&self.camera, size);
        if self.status.changed {
            let mut encoder = device.create_command_encoder(&Default::default());
            self.renderer.draw(
                &mut encoder,
                &Target::new(&texture.create_view(&Default::default())),
            );
            let submitted = Instant::now();
            self.gpu.queue.submit([encoder.finish()]);
            if is_timed || self.renderer.settings.target_fps.is_some() {
                self.gpu.wait()?;
                self.frame_time = submitted.elapsed();
                self.renderer.report_frame_time(self.frame_time);
            }
        }
        if self.status.changed || self.status.converged != was_converged {
            let view = self.renderer.view(&self.camera, size);
            let is_needed = self.status.converged && view.is_perspective;
            let middle = is_needed.then(|| self.renderer.surface_at([width / 2, height / 2], 64));
            self.middle_depth = middle.flatten().map(|surface| view.project(surface).1);
        }
        // More may be waiting behind the upload cap; all else wakes us when it arrives.
        if self.status.is_uploading {
            ui.ctx().request_repaint();
        } else if self.status.is_reduced {
            ui.ctx().request_repaint_after(Duration::from_millis(100));
        }
        ui.painter().image(
            *id,
            self.rect,
            Rect::from_min_max(Pos2::ZERO, Pos2::new(1.0, 1.0)),
            egui::Color32::WHITE,
        );
        self.gpu.check()
    }

    /// Writes the picture as a PNG file.
    pub fn save_picture(&self, path: &Path) -> anyhow::Result<()> {
        let Some((texture, _)) = &self.image else {
            return Ok(());
        };
        crate::render::save_png(
            path,
            [texture.width(), texture.height()],
            &self.gpu.read_pixels(texture)?,
        )
    }
}
