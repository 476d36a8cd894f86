//! The picture of the points: a texture that the renderer draws into and egui shows.

use std::{
    path::Path,
    time::{Duration, Instant},
};

use egui::{Pos2, Rect};
use glam::DVec2;
use pcview::{Camera, DVec3, Gpu, Legend, Renderer, Status, Target, View};

use super::hold::{Hold, Shot};
use crate::app::ui::pen::window_from_world;

pub struct Viewport {
    /// `None` between two devices.
    pub gpu: Option<Gpu>,
    /// Set by the user, and served between two frames.
    pub wants_new_device: bool,
    pub renderer: Renderer,
    pub camera: Camera,
    pub status: Status,
    /// That of the picture on screen.
    pub legend: Option<Legend>,
    /// How long the GPU took for the last frame that was timed.
    pub frame_time: Duration,
    /// How long the last frame took to prepare.
    pub prepare_time: Duration,
    /// The depth of the surface in the middle of a perspective picture, once the camera rests.
    pub middle_depth: Option<f64>,
    /// Where the picture is, in egui's points.
    pub rect: Rect,
    pixels_per_point: f32,
    image: Option<Image>,
    hold: Hold,
}

struct Image {
    view: wgpu::TextureView,
    /// Set once egui has been told of it.
    id: Option<egui::TextureId>,
}

impl Viewport {
    pub fn new(gpu: &Gpu, renderer: Renderer) -> Self {
        let camera = Camera::looking_at([0.0, -1.0, 1.0], [0.0; 3]);
        Self {
            gpu: Some(gpu.clone()),
            wants_new_device: false,
            renderer,
            camera,
            status: Status::default(),
            legend: None,
            frame_time: Duration::ZERO,
            prepare_time: Duration::ZERO,
            middle_depth: None,
            rect: Rect::ZERO,
            pixels_per_point: 1.0,
            image: None,
            hold: Hold::default(),
        }
    }

    pub fn has_lost_device(&self) -> bool {
        self.gpu.as_ref().is_none_or(Gpu::is_lost)
    }

    pub fn release_device(&mut self) {
        self.renderer.release_device();
        self.gpu = None;
        self.image = None;
        self.hold.release();
    }

    pub fn move_to(&mut self, gpu: &Gpu) {
        if std::mem::take(&mut self.wants_new_device) {
            self.renderer.restart_on(&gpu.device, &gpu.queue);
        } else {
            self.renderer.move_to(&gpu.device, &gpu.queue);
        }
        self.gpu = Some(gpu.clone());
    }

    pub fn place(&mut self, rect: Rect, pixels_per_point: f32) {
        self.rect = rect;
        self.pixels_per_point = pixels_per_point;
        // A picture too large for the device is drawn smaller, and stretched.
        while !self.renderer.can_draw(self.size()) && self.pixels_per_point > 0.01 {
            self.pixels_per_point /= 2.0;
        }
        self.renderer.pixel_ratio = self.pixels_per_point;
    }

    /// The size of the picture in pixels.
    pub fn size(&self) -> [u32; 2] {
        [self.rect.width(), self.rect.height()]
            .map(|side| ((side * self.pixels_per_point).round() as u32).max(1))
    }

    pub fn shot(&self) -> Shot {
        Shot {
            camera: self.camera,
            size: self.size(),
        }
    }

    pub fn view(&self) -> View {
        self.renderer.view(&self.camera, self.size())
    }

    /// The pixel of the picture at a place in the window.
    pub fn pixel_from_window(&self, at: Pos2) -> DVec2 {
        let pixel = (at - self.rect.min) * self.pixels_per_point;
        DVec2::new(pixel.x.into(), pixel.y.into())
    }

    pub fn window_from_world(&self, point: DVec3) -> Option<Pos2> {
        window_from_world(point, &self.view(), self.rect)
    }

    /// The surface that is shown at or near a place in the window.
    pub fn surface_at(&self, at: Pos2) -> Option<DVec3> {
        self.renderer.surface_at(
            self.pixel_from_window(at).as_uvec2().into(),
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
        let size = self.size();
        if let Some(Image { id: Some(id), .. }) = self.image.take_if(|image| image.size() != size) {
            painter.free_texture(&id);
        }
        let Some(gpu) = self.gpu.clone() else {
            return Ok(());
        };
        // A click needs the depths of what it hits.
        if ui.rect_contains_pointer(self.rect) && ui.input(|input| input.pointer.any_down()) {
            self.hold.release();
        }
        self.render(&gpu, is_timed)?;
        // More may be waiting behind the upload cap; all else wakes us when it arrives.
        if self.status.is_uploading {
            ui.ctx().request_repaint();
        } else if self.status.is_reduced || self.hold.is_holding() {
            ui.ctx().request_repaint_after(Duration::from_millis(100));
        }
        if let Some(Image { view, id }) = &mut self.image {
            let id = id.get_or_insert_with(|| {
                painter.register_native_texture(&gpu.device, view, wgpu::FilterMode::Nearest)
            });
            let whole = Rect::from_min_max(Pos2::ZERO, Pos2::new(1.0, 1.0));
            ui.painter()
                .image(*id, self.rect, whole, egui::Color32::WHITE);
        }
        gpu.check()
    }

    /// Streams, and draws the points if anything has changed.
    pub fn render(&mut self, gpu: &Gpu, is_timed: bool) -> pcview::Result<()> {
        let was_converged = self.status.converged;
        let shot = self.shot();
        let size = shot.size;
        let image = self
            .image
            .get_or_insert_with(|| Image::new(&gpu.device, size));
        let started = Instant::now();
        self.status = self.renderer.prepare(&self.camera, size);
        self.prepare_time = started.elapsed();
        if self.status.changed && self.hold.lets_through(shot, &self.status, started) {
            let mut encoder = gpu.device.create_command_encoder(&Default::default());
            self.renderer.draw(&mut encoder, &Target::new(&image.view));
            self.legend = self.renderer.legend().cloned();
            let submitted = Instant::now();
            gpu.queue.submit([encoder.finish()]);
            if is_timed || self.renderer.settings.target_fps.is_some() {
                gpu.wait()?;
                self.frame_time = submitted.elapsed();
                self.renderer.report_frame_time(self.frame_time);
            }
        }
        if !self.hold.is_holding()
            && (self.status.changed || self.status.converged != was_converged)
        {
            self.middle_depth = self.read_middle_depth();
        }
        Ok(())
    }

    /// Reading depths back waits for the device, so it is left until the picture has converged.
    fn read_middle_depth(&self) -> Option<f64> {
        let view = self.view();
        if !self.status.converged || !view.is_perspective {
            return None;
        }
        let middle = self.size().map(|side| side / 2);
        let (_, depth) = view.project(self.renderer.surface_at(middle, 64)?);
        Some(depth)
    }

    /// Writes the picture as a PNG file.
    pub fn save_picture(&self, path: &Path) -> anyhow::Result<()> {
        let (Some(image), Some(gpu)) = (&self.image, &self.gpu) else {
            return Ok(());
        };
        crate::output::save_png(path, image.size(), &gpu.read_pixels(image.view.texture())?)
    }
}

impl Image {
    fn new(device: &wgpu::Device, [width, height]: [u32; 2]) -> Self {
        use wgpu::TextureUsages as Usages;
        let texture = device.create_texture(&wgpu::TextureDescriptor {
            label: Some("viewport"),
            format: wgpu::TextureFormat::Rgba8Unorm,
            usage: Usages::RENDER_ATTACHMENT | Usages::TEXTURE_BINDING | Usages::COPY_SRC,
            dimension: wgpu::TextureDimension::D2,
            size: wgpu::Extent3d {
                width,
                height,
                ..Default::default()
            },
            sample_count: 1,
            mip_level_count: 1,
            view_formats: &[],
        });
        Self {
            view: texture.create_view(&Default::default()),
            id: None,
        }
    }

    fn size(&self) -> [u32; 2] {
        [self.view.texture().width(), self.view.texture().height()]
    }
}
