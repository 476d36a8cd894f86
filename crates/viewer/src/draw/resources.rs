//! Buffers, textures and render passes, made the one way that the passes need.

use wgpu::{BufferUsages, CommandEncoder, LoadOp, TextureFormat, TextureView};

pub(crate) fn buffer(
    device: &wgpu::Device,
    label: &str,
    size: u64,
    usage: BufferUsages,
) -> wgpu::Buffer {
    device.create_buffer(&wgpu::BufferDescriptor {
        label: Some(label),
        size,
        usage,
        mapped_at_creation: false,
    })
}

/// A texture to draw into and to read.
pub fn texture(
    device: &wgpu::Device,
    label: &str,
    [width, height]: [u32; 2],
    format: TextureFormat,
) -> TextureView {
    use wgpu::TextureUsages as Usages;
    let texture = device.create_texture(&wgpu::TextureDescriptor {
        label: Some(label),
        size: wgpu::Extent3d {
            width,
            height,
            depth_or_array_layers: 1,
        },
        mip_level_count: 1,
        sample_count: 1,
        dimension: wgpu::TextureDimension::D2,
        format,
        usage: Usages::RENDER_ATTACHMENT | Usages::TEXTURE_BINDING | Usages::COPY_SRC,
        view_formats: &[],
    });
    texture.create_view(&Default::default())
}

/// Starts a render pass on the given attachments.
pub(super) fn begin<'a>(
    encoder: &'a mut CommandEncoder,
    color: Option<(&TextureView, LoadOp<wgpu::Color>)>,
    depth: Option<(&TextureView, LoadOp<f32>)>,
) -> wgpu::RenderPass<'a> {
    let store = wgpu::StoreOp::Store;
    let color = color.map(|(view, load)| {
        Some(wgpu::RenderPassColorAttachment {
            view,
            depth_slice: None,
            resolve_target: None,
            ops: wgpu::Operations { load, store },
        })
    });
    let depth_stencil_attachment =
        depth.map(|(view, load)| wgpu::RenderPassDepthStencilAttachment {
            view,
            depth_ops: Some(wgpu::Operations { load, store }),
            stencil_ops: None,
        });
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: color.as_slice(),
        depth_stencil_attachment,
        ..Default::default()
    })
}

/// A storage buffer that grows to hold what is written to it.
pub(super) struct Growing(pub wgpu::Buffer);

impl Growing {
    pub fn new(device: &wgpu::Device, size: u64) -> Self {
        Self(buffer(
            device,
            "per frame",
            size.next_power_of_two().max(4096),
            BufferUsages::STORAGE | BufferUsages::COPY_DST,
        ))
    }

    /// Returns whether the buffer was replaced.
    pub fn write(&mut self, device: &wgpu::Device, queue: &wgpu::Queue, bytes: &[u8]) -> bool {
        let grows = bytes.len() as u64 > self.0.size();
        if grows {
            *self = Self::new(device, bytes.len() as u64);
        }
        queue.write_buffer(&self.0, 0, bytes);
        grows
    }
}
