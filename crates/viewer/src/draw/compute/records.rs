//! The front splat of each pixel. Atomics write it to a buffer, and later passes read it from a
//! texture, whose cache suits a look at the pixels around.

use wgpu::{BindGroup, Buffer, BufferUsages, CommandEncoder, Features, TextureFormat, TextureView};

use crate::{
    draw::{groups::Group, pipelines::Pipelines, shader::Shader},
    frame::Style,
    resources::{buffer, texture},
};

const RECORD_BYTES: u32 = 8;

pub(super) struct Records {
    pub size: [u32; 2],
    pub buffer: Buffer,
    /// Empty records, to copy over them.
    blank: Buffer,
    image: TextureView,
    /// Binds the texture.
    pub group: BindGroup,
    has_64_bits: bool,
    /// Each holds the number of one round of point-to-pixel.
    pub rounds: Vec<Buffer>,
}

impl Records {
    pub fn new(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        pipelines: &Pipelines,
        size: [u32; 2],
    ) -> Self {
        let bytes = u64::from(RECORD_BYTES * size[0]) * u64::from(size[1]);
        let copied = BufferUsages::COPY_SRC | BufferUsages::COPY_DST;
        let blank = buffer(device, "blank records", bytes, copied);
        queue.write_buffer(&blank, 0, &vec![0xFF; bytes as usize]);
        let image = texture(device, "records", size, TextureFormat::Rg32Uint);
        let has_64_bits = device
            .features()
            .contains(Features::SHADER_INT64 | Features::SHADER_INT64_ATOMIC_MIN_MAX);
        let round = |number: u32| {
            let usage = BufferUsages::UNIFORM | BufferUsages::COPY_DST;
            let round = buffer(device, "round", 16, usage);
            queue.write_buffer(&round, 0, bytemuck::bytes_of(&number));
            round
        };
        Self {
            size,
            buffer: buffer(device, "records", bytes, BufferUsages::STORAGE | copied),
            blank,
            group: pipelines.bind_texture(Group::RecordTexture, &image),
            image,
            has_64_bits,
            rounds: (0..if has_64_bits { 1 } else { 2 }).map(round).collect(),
        }
    }

    /// The shader that takes points of `style` to the records.
    pub fn writer(&self, style: Style) -> Shader {
        match (style, self.has_64_bits) {
            (Style::Plain, false) => Shader::Plain32,
            (Style::Plain, true) => Shader::Plain64,
            (Style::Surfels, false) => Shader::Surfels32,
            (Style::Surfels, true) => Shader::Surfels64,
            (Style::Textured, false) => Shader::Textured32,
            (Style::Textured, true) => Shader::Textured64,
        }
    }

    pub fn clear(&self, encoder: &mut CommandEncoder) {
        encoder.copy_buffer_to_buffer(&self.blank, 0, &self.buffer, 0, None);
    }

    pub fn copy_to_texture(&self, encoder: &mut CommandEncoder) {
        let source = wgpu::TexelCopyBufferInfo {
            buffer: &self.buffer,
            layout: wgpu::TexelCopyBufferLayout {
                bytes_per_row: Some(RECORD_BYTES * self.size[0]),
                ..Default::default()
            },
        };
        let image = self.image.texture();
        encoder.copy_buffer_to_texture(source, image.as_image_copy(), image.size());
    }
}
