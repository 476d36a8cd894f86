//! Shaders and pipelines, made when first needed.

use std::{cell::RefCell, collections::HashMap};

use wgpu::{
    BindGroupLayout, BindingType, CompareFunction, ShaderStages, TextureFormat, TextureSampleType,
};

/// Each shader with the WGSL file that build.rs composes for it.
macro_rules! shaders {
    ($($name:ident: $file:literal,)*) => {
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
        pub(super) enum Shader { $($name),* }

        impl Shader {
            #[cfg(test)]
            const ALL: &[Self] = &[$(Self::$name),*];

            pub fn source(self) -> &'static str {
                match self {
                    $(Self::$name => include_str!(concat!(env!("OUT_DIR"), "/", $file, ".wgsl"))),*
                }
            }
        }
    };
}

shaders! {
    Forward: "rasterize_forward",
    DelayedPixels: "delayed_pixels",
    DelayedExpansion: "rasterize_delayed",
    Pixels64: "compute_pixels_64",
    Pixels32: "compute_pixels_32",
    Tiles: "occlusion_tiles",
    Hide: "occlusion_test",
    ListLarge: "compute_list_large",
    Large: "rasterize_large",
    Gather: "compute_gather",
    Textured: "textured",
    Compose: "compose",
}

/// The kinds of bind group.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Group {
    /// The frame's constants and the draws.
    Frame,
    /// One buffer to read.
    Buffer,
    /// The last view and its depths, their tiles, and the batches to empty.
    Occlusion,
    /// The records to write, and the batches.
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
    fn groups(self) -> &'static [Group] {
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
        }
    }
}

/// The values of a shader's overrides; those that it lacks are passed over.
pub(super) type Constants = Vec<(&'static str, u32)>;

/// A render pipeline.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Raster {
    pub shader: Shader,
    /// The vertex and fragment entry points.
    pub entries: [&'static str; 2],
    pub constants: Constants,
    pub topology: wgpu::PrimitiveTopology,
    /// The format, and whether fragments add up.
    pub color: Option<(TextureFormat, bool)>,
    /// The format, the test, and whether fragments write.
    pub depth: Option<(TextureFormat, CompareFunction, bool)>,
}

pub(super) struct Pipelines {
    device: wgpu::Device,
    modules: RefCell<HashMap<Shader, (wgpu::ShaderModule, wgpu::PipelineLayout)>>,
    layouts: RefCell<HashMap<Group, BindGroupLayout>>,
    rasters: RefCell<HashMap<Raster, wgpu::RenderPipeline>>,
    computes: RefCell<HashMap<(Shader, Constants), wgpu::ComputePipeline>>,
}

impl Pipelines {
    pub fn new(device: &wgpu::Device) -> Self {
        Self {
            device: device.clone(),
            modules: RefCell::default(),
            layouts: RefCell::default(),
            rasters: RefCell::default(),
            computes: RefCell::default(),
        }
    }

    fn layout(&self, group: Group) -> BindGroupLayout {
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
        let create = || {
            let types = match group {
                Group::Frame => vec![buffer(wgpu::BufferBindingType::Uniform), read],
                Group::Buffer => vec![read],
                Group::Occlusion => vec![
                    buffer(wgpu::BufferBindingType::Uniform),
                    texture(TextureSampleType::Depth),
                    write,
                    write,
                ],
                Group::Atomics => vec![write, read],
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
            let visibility = match group {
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
            self.device
                .create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
                    label: None,
                    entries: &entries,
                })
        };
        self.layouts
            .borrow_mut()
            .entry(group)
            .or_insert_with(create)
            .clone()
    }

    pub fn bind(&self, group: Group, resources: &[wgpu::BindingResource]) -> wgpu::BindGroup {
        let entries: Vec<_> = resources
            .iter()
            .cloned()
            .zip(0..)
            .map(|(resource, binding)| wgpu::BindGroupEntry { binding, resource })
            .collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor {
            label: None,
            layout: &self.layout(group),
            entries: &entries,
        })
    }

    fn module(&self, shader: Shader) -> (wgpu::ShaderModule, wgpu::PipelineLayout) {
        let create = || {
            let (label, source) = (
                format!("{shader:?}"),
                wgpu::ShaderSource::Wgsl(shader.source().into()),
            );
            let layouts: Vec<_> = shader
                .groups()
                .iter()
                .map(|&group| self.layout(group))
                .collect();
            let bind_group_layouts = &layouts.iter().map(Some).collect::<Vec<_>>();
            (
                self.device
                    .create_shader_module(wgpu::ShaderModuleDescriptor {
                        label: Some(&label),
                        source,
                    }),
                self.device
                    .create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                        bind_group_layouts,
                        ..Default::default()
                    }),
            )
        };
        self.modules
            .borrow_mut()
            .entry(shader)
            .or_insert_with(create)
            .clone()
    }

    pub fn raster(&self, mut spec: Raster) -> wgpu::RenderPipeline {
        spec.constants = known(spec.shader, &spec.constants);
        let create = |spec: &Raster| {
            let ((module, layout), constants) =
                (self.module(spec.shader), as_numbers(&spec.constants));
            let options = wgpu::PipelineCompilationOptions {
                constants: &constants,
                ..Default::default()
            };
            let add = wgpu::BlendComponent {
                dst_factor: wgpu::BlendFactor::One,
                ..wgpu::BlendComponent::REPLACE
            };
            let target = |(format, adds): (TextureFormat, bool)| {
                Some(wgpu::ColorTargetState {
                    blend: adds.then_some(wgpu::BlendState {
                        color: add,
                        alpha: add,
                    }),
                    ..format.into()
                })
            };
            self.device
                .create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                    label: Some(spec.entries[1]),
                    layout: Some(&layout),
                    vertex: wgpu::VertexState {
                        module: &module,
                        entry_point: Some(spec.entries[0]),
                        compilation_options: options.clone(),
                        buffers: &[],
                    },
                    fragment: Some(wgpu::FragmentState {
                        module: &module,
                        entry_point: Some(spec.entries[1]),
                        compilation_options: options,
                        targets: spec.color.map(target).as_slice(),
                    }),
                    primitive: wgpu::PrimitiveState {
                        topology: spec.topology,
                        ..Default::default()
                    },
                    depth_stencil: spec.depth.map(|(format, compare, writes)| {
                        wgpu::DepthStencilState {
                            format,
                            depth_write_enabled: Some(writes),
                            depth_compare: Some(compare),
                            stencil: Default::default(),
                            bias: Default::default(),
                        }
                    }),
                    multisample: Default::default(),
                    multiview_mask: None,
                    cache: None,
                })
        };
        self.rasters
            .borrow_mut()
            .entry(spec)
            .or_insert_with_key(create)
            .clone()
    }

    /// The pipeline of the one compute entry point of `shader`.
    pub fn compute(&self, shader: Shader, constants: &Constants) -> wgpu::ComputePipeline {
        let create = |(_, constants): &(Shader, Constants)| {
            let (module, layout) = self.module(shader);
            self.device
                .create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                    label: None,
                    layout: Some(&layout),
                    module: &module,
                    entry_point: None,
                    compilation_options: wgpu::PipelineCompilationOptions {
                        constants: &as_numbers(constants),
                        ..Default::default()
                    },
                    cache: None,
                })
        };
        self.computes
            .borrow_mut()
            .entry((shader, known(shader, constants)))
            .or_insert_with_key(create)
            .clone()
    }
}

fn known(shader: Shader, constants: &Constants) -> Constants {
    constants
        .iter()
        .copied()
        .filter(|(name, _)| shader.source().contains(name))
        .collect()
}

fn as_numbers(constants: &Constants) -> Vec<(&'static str, f64)> {
    constants
        .iter()
        .map(|&(name, value)| (name, value.into()))
        .collect()
}

#[cfg(test)]
mod tests {
    use wgpu::naga::{front::wgsl, valid};

    use super::*;

    #[test]
    fn every_shader_is_valid_and_only_one_needs_64_bits() {
        for &shader in Shader::ALL {
            let module = wgsl::parse_str(shader.source())
                .unwrap_or_else(|e| panic!("{shader:?}: {}", e.emit_to_string(shader.source())));
            let passes = |capabilities| {
                valid::Validator::new(valid::ValidationFlags::all(), capabilities)
                    .validate(&module)
                    .map_err(Box::new)
            };
            passes(valid::Capabilities::all())
                .unwrap_or_else(|e| panic!("{shader:?}: {}", e.emit_to_string(shader.source())));
            assert_eq!(
                passes(valid::Capabilities::default()).is_ok(),
                shader != Shader::Pixels64,
                "{shader:?}"
            );
        }
    }
}
