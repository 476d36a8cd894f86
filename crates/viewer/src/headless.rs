//! Drawing without a window.

use std::time::{Duration, Instant};

use crate::{
    Error, Result,
    gpu::Gpu,
    options::{RendererOptions, Target},
    renderer::Renderer,
    resources::texture,
};

/// How long one pass of a frame took.
///
/// ```
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// # let cloud = pcview::Cloud::open(folder)?;
/// # let size = [64, 64];
/// # let camera = pcview::overview(&[cloud.clone()], size);
/// # let mut headless = pcview::Headless::new(size, Default::default())?;
/// # headless.renderer.add_cloud(cloud);
/// headless.renderer.converge(&camera, size);
/// for pass in headless.time_passes()? {
///     println!("{}: {:?}", pass.name, pass.time);
/// }
/// # Ok::<(), pcview::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct PassTime {
    /// A label for reports. Which passes there are depends on the technique and the version.
    pub name: &'static str,
    /// From the start of recording it until the device had run it.
    pub time: Duration,
}

/// A renderer with an image of its own to draw into.
///
/// ```
/// let mut headless = pcview::Headless::new([32, 16], Default::default())?;
/// assert_eq!(headless.picture()?.len(), 32 * 16 * 4);
/// # Ok::<(), pcview::Error>(())
/// ```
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
        let started = Instant::now();
        let mut encoder = self.gpu.device.create_command_encoder(&Default::default());
        self.renderer.invalidate();
        self.renderer.draw(&mut encoder, &Target::new(&self.image));
        self.gpu.queue.submit([encoder.finish()]);
        self.gpu.wait().map(|()| started.elapsed())
    }

    /// Draws the prepared frame one pass at a time, and times each. A name may come twice.
    pub fn time_passes(&mut self) -> Result<Vec<PassTime>> {
        let gpu = &self.gpu;
        let mut times = Vec::new();
        let mut started = Instant::now();
        let mut encoder = gpu.device.create_command_encoder(&Default::default());
        self.renderer.invalidate();
        self.renderer.draw_observed(
            &mut encoder,
            &Target::new(&self.image),
            &mut |encoder, name| {
                let next = gpu.device.create_command_encoder(&Default::default());
                gpu.queue
                    .submit([std::mem::replace(encoder, next).finish()]);
                times.push(gpu.wait().map(|()| PassTime {
                    name,
                    time: started.elapsed(),
                }));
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
