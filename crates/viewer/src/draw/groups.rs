//! The layouts of bind groups.

use wgpu::{BindGroupLayout, BindingType, ShaderStages, TextureSampleType};

use super::shader::Shader;

/// The kinds of bind group.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Group {
    /// The frame's constants and the draws.
    Frame,
    /// One buffer to read.
    Buffer,
    /// The last view and its depths, their tiles, and the batches to empty.
    Occlusion,
    /// The records to write, the batches, and the number of the round.
    Atomics,
    /// The records, the list of large splats to write, and its length.
    Listing,
    /// The records and that list.
    Listed,
    RecordTexture,
    Depth,
    ColorAndDepth,
    /// The atlas, the table of tiles, and the scans.
    Maps,
}

impl Shader {
    pub fn groups(self) -> &'static [Group] {
        use Group::*;
        match self {
            Self::Forward | Self::DelayedPixels => &[Frame, Buffer],
            Self::DelayedExpansion => &[Frame, RecordTexture],
            Self::Pixels64 | Self::Pixels32 => &[Frame, Buffer, Atomics],
            Self::Tiles | Self::Hide => &[Frame, Occlusion],
            Self::ListLarge => &[Frame, Listing],
            Self::Large => &[Frame, Listed],
            Self::Gather => &[Frame, Buffer, Depth],
            Self::Textured => &[Frame, Buffer, Maps],
            Self::Compose => &[Frame, ColorAndDepth],
            Self::Probe => &[ColorAndDepth],
        }
    }
}

impl Group {
    pub fn create_layout(self, device: &wgpu::Device) -> BindGroupLayout {
        let buffer = |ty| BindingType::Buffer {
            ty,
            has_dynamic_offset: false,
            min_binding_size: None,
        };
        let [read, write] =
            [true, false].map(|read_only| buffer(wgpu::BufferBindingType::Storage { read_only }));
        let texture = |sample_type| BindingType::Texture {
            sample_type,
            view_dimension: wgpu::TextureViewDimension::D2,
            multisampled: false,
        };

        let types = match self {
            Group::Frame => vec![buffer(wgpu::BufferBindingType::Uniform), read],
            Group::Buffer => vec![read],
            Group::Occlusion => vec![
                buffer(wgpu::BufferBindingType::Uniform),
                texture(TextureSampleType::Depth),
                write,
                write,
            ],
            Group::Atomics => vec![write, read, buffer(wgpu::BufferBindingType::Uniform)],
            Group::Listing => vec![read, write, write],
            Group::Maps => vec![
                BindingType::Texture {
                    sample_type: TextureSampleType::Uint,
                    view_dimension: wgpu::TextureViewDimension::D2Array,
                    multisampled: false,
                },
                read,
                read,
            ],
            Group::Listed => vec![read, read],
            Group::RecordTexture => vec![texture(TextureSampleType::Uint)],
            Group::Depth => vec![texture(TextureSampleType::Depth)],
            Group::ColorAndDepth => vec![
                texture(TextureSampleType::Float { filterable: false }),
                texture(TextureSampleType::Depth),
            ],
        };
        let visibility = match self {
            Group::Occlusion | Group::Atomics | Group::Listing => ShaderStages::COMPUTE,
            _ => ShaderStages::VERTEX_FRAGMENT | ShaderStages::COMPUTE,
        };
        let entries: Vec<_> = types
            .into_iter()
            .zip(0..)
            .map(|(ty, binding)| wgpu::BindGroupLayoutEntry {
                binding,
                visibility,
                ty,
                count: None,
            })
            .collect();
        device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
            label: None,
            entries: &entries,
        })
    }
}
