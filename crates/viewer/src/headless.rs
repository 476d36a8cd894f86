//! Drawing without a window.

use std::time::{Duration, Instant};

use crate::{Error, Gpu, Renderer, RendererOptions, Result, Target, draw::texture};

/// A renderer with an image of its own to draw into.
#[non_exhaustive]
pub struct Headless {
    /// The device.
    pub gpu: Gpu,
    /// The renderer. Prepare it for the size that was given here.
    pub renderer: Renderer,
    image: wgpu::TextureView,
}

impl Headless {
    /// Opens the best adapter, for pictures of `size` pixels. The formats in `options` are ignored.
    pub fn new(size: [u32; 2], options: RendererOptions) -> Result<Self> {
        Self::on(Gpu::headless(Gpu::OPTIONAL_FEATURES)?, size, options)
    }

    /// The same on a device that is already open.
    pub fn on(gpu: Gpu, size: [u32; 2], options: RendererOptions) -> Result<Self> {
        let options = RendererOptions {
            color_format: wgpu::TextureFormat::Rgba8Unorm,
            depth_format: None,
            ..options
        };
        let renderer = Renderer::new(&gpu.device, &gpu.queue, options.clone());
        if size.contains(&0) || !renderer.can_draw(size) {
            let cause = format!(
                "{}x{} pixels cannot be drawn on {}",
                size[0],
                size[1],
                gpu.describe()
            );
            return Err(Error::request(
                "the picture's size",
                cause,
                "Choose a smaller one, such as 3840x2160.",
            ));
        }
        let image = texture(&gpu.device, "image", size, options.color_format);
        Ok(Self {
            gpu,
            renderer,
            image,
        })
    }

    /// Draws the prepared frame in full, and returns how long that took.
    pub fn draw(&mut self) -> Result<Duration> {
        let (started, mut encoder) = (
            Instant::now(),
            self.gpu.device.create_command_encoder(&Default::default()),
        );
        self.renderer.invalidate();
        self.renderer.draw(&mut encoder, &Target::new(&self.image));
        self.gpu.queue.submit([encoder.finish()]);
        self.gpu.wait().map(|()| started.elapsed())
    }

    /// Draws the prepared frame one pass at a time, and returns the name and the time of each.
    #[doc(hidden)]
    pub fn draw_passes(&mut self) -> Result<Vec<(&'static str, Duration)>> {
        let (gpu, mut times) = (&self.gpu, Vec::new());
        let (mut started, mut encoder) = (
            Instant::now(),
            gpu.device.create_command_encoder(&Default::default()),
        );
        self.renderer.invalidate();
        self.renderer.draw_observed(
            &mut encoder,
            &Target::new(&self.image),
            &mut |encoder, pass| {
                gpu.queue.submit([std::mem::replace(
                    encoder,
                    gpu.device.create_command_encoder(&Default::default()),
                )
                .finish()]);
                times.push(gpu.wait().map(|()| (pass, started.elapsed())));
                started = Instant::now();
            },
        );
        times.into_iter().collect()
    }

    /// The prepared frame as RGBA bytes, row by row from the top. It is drawn if it has not been.
    pub fn picture(&mut self) -> Result<Vec<u8>> {
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        self.renderer.draw(&mut encoder, &Target::new(&self.image));
        self.gpu.queue.submit([encoder.finish()]);
        self.gpu.read_pixels(self.image.texture())
    }
}
