//! What a host tells the renderer about itself.

use std::sync::Arc;

/// What is fixed for a renderer's life. Start from `RendererOptions::default()`.
///
/// ```
/// let mut options = pcview::RendererOptions::default();
/// options.depth_format = Some(pcview::wgpu::TextureFormat::Depth32Float);
/// options.gpu_cache = 512 << 20;
/// ```
#[derive(Clone)]
#[non_exhaustive]
pub struct RendererOptions {
    /// The format of the colour target, which has one sample a pixel.
    pub color_format: wgpu::TextureFormat,
    /// The format of the depth target, if the host has one.
    pub depth_format: Option<wgpu::TextureFormat>,
    /// Whether the host's depth runs from 1 at the near plane to 0 at the far one.
    pub reversed_depth: bool,
    /// The most bytes of points to keep on the GPU. A point of the budget needs about 24.
    pub gpu_cache: u64,
    /// The most bytes of points to keep in main memory.
    pub cpu_cache: u64,
    /// The most bytes of textured splats' maps to keep on the GPU; at least 8 MiB are used.
    pub map_cache: u64,
    /// How many threads load nodes.
    pub loaders: usize,
    /// Called from another thread when there is something new to draw, to wake an idle event loop.
    pub wake: Option<Arc<dyn Fn() + Send + Sync>>,
}

impl Default for RendererOptions {
    fn default() -> Self {
        Self {
            color_format: wgpu::TextureFormat::Rgba8Unorm,
            depth_format: None,
            reversed_depth: false,
            gpu_cache: 1 << 30,
            cpu_cache: 256 << 20,
            map_cache: 1 << 30,
            loaders: std::thread::available_parallelism()
                .map_or(4, |cores| cores.get().clamp(4, 8)),
            wake: None,
        }
    }
}

/// The host's textures, of the size that the frame was prepared for.
///
/// ```
/// # use pcview::wgpu;
/// # let gpu = pcview::Gpu::headless(wgpu::Features::empty())?;
/// # let mut renderer = pcview::Renderer::new(&gpu.device, &gpu.queue, Default::default());
/// # let texture = gpu.device.create_texture(&wgpu::TextureDescriptor {
/// #     label: None,
/// #     size: wgpu::Extent3d::default(),
/// #     mip_level_count: 1,
/// #     sample_count: 1,
/// #     dimension: wgpu::TextureDimension::D2,
/// #     format: wgpu::TextureFormat::Rgba8Unorm,
/// #     usage: wgpu::TextureUsages::RENDER_ATTACHMENT,
/// #     view_formats: &[],
/// # });
/// # renderer.prepare(&pcview::Camera::looking_at([1.0; 3], [0.0; 3]), [1, 1]);
/// let color = texture.create_view(&Default::default());
/// let mut encoder = gpu.device.create_command_encoder(&Default::default());
/// renderer.draw(&mut encoder, &pcview::Target::new(&color));
/// gpu.queue.submit([encoder.finish()]);
/// gpu.wait()?;
/// # Ok::<(), pcview::Error>(())
/// ```
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub struct Target<'a> {
    /// Receives the picture.
    pub color: &'a wgpu::TextureView,
    /// Points are tested against this and written to it. The host clears it.
    pub depth: Option<&'a wgpu::TextureView>,
}

impl<'a> Target<'a> {
    /// A colour target alone.
    pub fn new(color: &'a wgpu::TextureView) -> Self {
        Self { color, depth: None }
    }

    /// With a depth target, which [`RendererOptions::depth_format`] must have announced.
    #[must_use]
    pub fn with_depth(self, depth: &'a wgpu::TextureView) -> Self {
        Self {
            depth: Some(depth),
            ..self
        }
    }
}
