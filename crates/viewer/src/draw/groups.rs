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
    /// The records to write, the batches, the number of the round, and the list of discs with its
    /// length.
    Atomics,
    /// The records to write, the batches, and each pixel's sums.
    Sums,
    /// A list of splats to write, and its length.
    List,
    RecordTexture,
    Depth,
    ColorAndDepth,
    /// The atlas, the table of tiles, and the scans.
    Maps,
}

impl Shader {
    /// The groups by their number. Surfels and maps always have the last, so a shader may skip some.
    pub fn groups(self) -> &'static [Option<Group>] {
        macro_rules! groups {
            (@one _) => { None };
            (@one $group:ident) => { Some(Group::$group) };
            ($($group:tt),*) => { &[$(groups!(@one $group)),*] };
        }
        match self {
            Self::Forward | Self::DelayedPixels => groups![Frame, Buffer],
            Self::ForwardDiscs => groups![Frame, Buffer, _, Buffer],
            Self::DelayedExpansion => groups![Frame, RecordTexture],
            Self::Plain32 | Self::Plain64 => groups![Frame, Buffer, Atomics],
            Self::Surfels32 | Self::Surfels64 => groups![Frame, Buffer, Atomics, Buffer],
            Self::SumPlain => groups![Frame, Buffer, Sums],
            Self::SumSurfels => groups![Frame, Buffer, Sums, Buffer],
            Self::Average => groups![Frame, _, Sums],
            Self::Textured32 | Self::Textured64 => groups![Frame, Buffer, Atomics, Maps],
            Self::Tiles | Self::Hide => groups![Frame, Occlusion],
            Self::HideDiscs => groups![Frame, Occlusion, List],
            Self::ListLarge => groups![Frame, RecordTexture, List],
            Self::Large => groups![Frame, RecordTexture, Buffer],
            Self::ListedDiscs => groups![Frame],
            Self::Gather => groups![Frame, RecordTexture, Depth],
            Self::LookUp => groups![Frame, RecordTexture, RecordTexture, Maps],
            Self::ForwardTextured => groups![Frame, Buffer, _, Maps],
            Self::TexturedVisibility => groups![Frame, _, _, Maps],
            Self::Compose => groups![Frame, ColorAndDepth],
            Self::Probe => groups![ColorAndDepth],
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
            Group::Atomics => vec![
                write,
                read,
                buffer(wgpu::BufferBindingType::Uniform),
                write,
                write,
            ],
            Group::Sums => vec![write, read, write],
            Group::List => vec![write, write],
            Group::Maps => vec![
                BindingType::Texture {
                    sample_type: TextureSampleType::Uint,
                    view_dimension: wgpu::TextureViewDimension::D2Array,
                    multisampled: false,
                },
                read,
                read,
            ],
            Group::RecordTexture => vec![texture(TextureSampleType::Uint)],
            Group::Depth => vec![texture(TextureSampleType::Depth)],
            Group::ColorAndDepth => vec![
                texture(TextureSampleType::Float { filterable: false }),
                texture(TextureSampleType::Depth),
                texture(TextureSampleType::Float { filterable: false }),
            ],
        };
        let visibility = match self {
            Group::Occlusion | Group::Atomics | Group::Sums | Group::List => ShaderStages::COMPUTE,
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
