//! All of the window that lives on the graphics device, and is made anew when that is lost.

use std::{collections::HashMap, sync::Arc};

use anyhow::{Context, Result};
use egui::{TextureId, epaint::ImageDelta};
use pcview::Gpu;
use wgpu::CurrentSurfaceTexture;
use winit::{event_loop::ActiveEventLoop, window::Window};

/// egui sends each texture once, so a new device needs copies.
#[derive(Default)]
pub struct Textures(HashMap<TextureId, Vec<ImageDelta>>);

impl Textures {
    pub fn note(&mut self, id: TextureId, delta: &ImageDelta) {
        let deltas = self.0.entry(id).or_default();
        if delta.is_whole() {
            deltas.clear();
        }
        deltas.push(delta.clone());
    }

    pub fn forget(&mut self, id: TextureId) {
        self.0.remove(&id);
    }
}

pub enum Acquired {
    Texture(wgpu::SurfaceTexture),
    /// Becoming visible again brings an event of its own.
    Hidden,
    NotYet,
}

pub struct Graphics {
    pub painter: egui_wgpu::Renderer,
    surface: wgpu::Surface<'static>,
    config: wgpu::SurfaceConfiguration,
    is_configured: bool,
    pub gpu: Gpu,
    instance: wgpu::Instance,
    window: Arc<Window>,
}

impl Graphics {
    pub fn open(
        event_loop: &ActiveEventLoop,
        window: &Arc<Window>,
        textures: &Textures,
    ) -> Result<Self> {
        let display = Box::new(event_loop.owned_display_handle());
        let instance = wgpu::Instance::new(
            wgpu::InstanceDescriptor::new_with_display_handle_from_env(display),
        );
        let surface = instance.create_surface(window.clone());
        // Without a driver there is no surface either, and the adapter's message says what to
        // install.
        let gpu = Gpu::open(&instance, surface.as_ref().ok(), Gpu::OPTIONAL_FEATURES)?;
        let surface = surface.context("display: the window cannot be drawn to")?;
        let config = surface_config(&surface, &gpu.adapter)?;
        let options = egui_wgpu::RendererOptions {
            dithering: false,
            ..Default::default()
        };
        let mut graphics = Self {
            painter: egui_wgpu::Renderer::new(&gpu.device, config.format, options),
            surface,
            config,
            is_configured: false,
            gpu,
            instance,
            window: window.clone(),
        };
        for (&id, deltas) in &textures.0 {
            deltas
                .iter()
                .for_each(|delta| graphics.update_texture(id, delta));
        }
        Ok(graphics)
    }

    pub fn largest_texture(&self) -> u32 {
        self.gpu.device.limits().max_texture_dimension_2d
    }

    pub fn update_texture(&mut self, id: TextureId, delta: &ImageDelta) {
        self.painter
            .update_texture(&self.gpu.device, &self.gpu.queue, id, delta);
    }

    /// The texture to draw this frame into.
    pub fn acquire(&mut self) -> Result<Acquired> {
        let size = self.window.inner_size();
        if size.width == 0 || size.height == 0 || self.window.is_minimized() == Some(true) {
            return Ok(Acquired::Hidden);
        }
        let width = size.width.min(self.largest_texture());
        let height = size.height.min(self.largest_texture());
        if !self.is_configured || width != self.config.width || height != self.config.height {
            self.is_configured = true;
            self.config.width = width;
            self.config.height = height;
            self.surface.configure(&self.gpu.device, &self.config);
        }
        match self.surface.get_current_texture() {
            CurrentSurfaceTexture::Success(texture)
            | CurrentSurfaceTexture::Suboptimal(texture) => {
                return Ok(Acquired::Texture(texture));
            }
            CurrentSurfaceTexture::Occluded => return Ok(Acquired::Hidden),
            CurrentSurfaceTexture::Lost => {
                let surface = self.instance.create_surface(self.window.clone());
                self.surface = surface.context("display: the window was lost")?;
            }
            _ => {}
        }
        self.is_configured = false;
        Ok(Acquired::NotYet)
    }

    pub fn paint(
        &mut self,
        texture: wgpu::SurfaceTexture,
        shapes: &[egui::ClippedPrimitive],
        pixels_per_point: f32,
    ) {
        let Gpu { device, queue, .. } = &self.gpu;
        let screen = egui_wgpu::ScreenDescriptor {
            size_in_pixels: [self.config.width, self.config.height],
            pixels_per_point,
        };
        let mut encoder = device.create_command_encoder(&Default::default());
        let uploads = self
            .painter
            .update_buffers(device, queue, &mut encoder, shapes, &screen);
        let view = &texture.texture.create_view(&Default::default());
        let color_attachments = &[Some(wgpu::RenderPassColorAttachment {
            view,
            depth_slice: None,
            resolve_target: None,
            ops: Default::default(),
        })];
        let pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments,
            ..Default::default()
        });
        self.painter
            .render(&mut pass.forget_lifetime(), shapes, &screen);
        queue.submit(uploads.into_iter().chain([encoder.finish()]));
        self.window.pre_present_notify();
        queue.present(texture);
    }
}

fn surface_config(
    surface: &wgpu::Surface,
    adapter: &wgpu::Adapter,
) -> Result<wgpu::SurfaceConfiguration> {
    let mut config = surface
        .get_default_config(adapter, 1, 1)
        .context("display: the adapter cannot draw to the window")?;
    let is_plain = |format: &wgpu::TextureFormat| {
        matches!(
            format,
            wgpu::TextureFormat::Rgba8Unorm | wgpu::TextureFormat::Bgra8Unorm
        )
    };
    config.format = surface
        .get_capabilities(adapter)
        .formats
        .into_iter()
        .find(is_plain)
        .unwrap_or(config.format);
    config.present_mode = wgpu::PresentMode::AutoVsync;
    Ok(config)
}
