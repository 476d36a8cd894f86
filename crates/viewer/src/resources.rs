//! Buffers, textures and render passes, made the one way that the passes need.

use wgpu::{BufferUsages, CommandEncoder, LoadOp, TextureFormat, TextureView};

use crate::{
    Result,
    fault::{Fault, poll},
};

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

/// The most bytes that a shader can be given in one buffer.
pub(crate) fn largest_binding(device: &wgpu::Device) -> u64 {
    let limits = device.limits();
    limits
        .max_storage_buffer_binding_size
        .min(limits.max_buffer_size)
}

/// A texture to draw into and to read.
pub(crate) fn texture(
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
        usage: Usages::RENDER_ATTACHMENT
            | Usages::TEXTURE_BINDING
            | Usages::COPY_SRC
            | Usages::COPY_DST,
        view_formats: &[],
    });
    texture.create_view(&Default::default())
}

/// A texture that a pass draws into, and what it starts from.
pub(crate) struct Attachment<'a, Value> {
    view: &'a TextureView,
    load: LoadOp<Value>,
}

impl<'a, Value> Attachment<'a, Value> {
    pub fn new(view: &'a TextureView, load: LoadOp<Value>) -> Self {
        Self { view, load }
    }
}

/// Starts a render pass on the given attachments.
pub(crate) fn begin_pass<'a, 'view>(
    encoder: &'a mut CommandEncoder,
    colors: impl IntoIterator<Item = Attachment<'view, wgpu::Color>>,
    depth: Option<Attachment<f32>>,
) -> wgpu::RenderPass<'a> {
    let store = wgpu::StoreOp::Store;
    let colors = colors.into_iter().map(|Attachment { view, load }| {
        Some(wgpu::RenderPassColorAttachment {
            view,
            depth_slice: None,
            resolve_target: None,
            ops: wgpu::Operations { load, store },
        })
    });
    let depth_stencil_attachment =
        depth.map(
            |Attachment { view, load }| wgpu::RenderPassDepthStencilAttachment {
                view,
                depth_ops: Some(wgpu::Operations { load, store }),
                stencil_ops: None,
            },
        );
    encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
        color_attachments: &colors.collect::<Vec<_>>(),
        depth_stencil_attachment,
        ..Default::default()
    })
}

/// A storage buffer that grows to hold what is written to it.
pub(crate) struct GrowingBuffer {
    pub buffer: wgpu::Buffer,
}

impl GrowingBuffer {
    pub fn new(device: &wgpu::Device, size: u64) -> Self {
        let size = size.next_power_of_two().max(4096);
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
        Self {
            buffer: buffer(device, "per frame", size, usage),
        }
    }

    /// Returns whether the buffer was replaced.
    pub fn write(&mut self, device: &wgpu::Device, queue: &wgpu::Queue, bytes: &[u8]) -> bool {
        let grows = bytes.len() as u64 > self.buffer.size();
        if grows {
            *self = Self::new(device, bytes.len() as u64);
        }
        queue.write_buffer(&self.buffer, 0, bytes);
        grows
    }
}

/// The rows of a texture with four bytes a pixel. This waits for the device.
pub(crate) fn read_texture(
    device: &wgpu::Device,
    queue: &wgpu::Queue,
    texture: &wgpu::Texture,
) -> Result<Vec<u8>> {
    let row = texture.width() * 4;
    let padded = row.next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
    let usage = wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ;
    let buffer = buffer(
        device,
        "pixels",
        u64::from(padded) * u64::from(texture.height()),
        usage,
    );
    let mut encoder = device.create_command_encoder(&Default::default());
    let layout = wgpu::TexelCopyBufferLayout {
        bytes_per_row: Some(padded),
        ..Default::default()
    };
    encoder.copy_texture_to_buffer(
        texture.as_image_copy(),
        wgpu::TexelCopyBufferInfo {
            buffer: &buffer,
            layout,
        },
        texture.size(),
    );
    queue.submit([encoder.finish()]);
    buffer.map_async(wgpu::MapMode::Read, .., drop);
    poll(device, wgpu::PollType::wait_indefinitely())?;
    let mapped = buffer
        .get_mapped_range(..)
        .map_err(|error| Fault::lost(&error).error().with_source(error))?;
    let wanted = mapped.chunks(padded as usize);
    Ok(wanted
        .map(|bytes| &bytes[..row as usize])
        .collect::<Vec<_>>()
        .concat())
}
