//! Pipelines, made when first needed.

use std::{cell::RefCell, collections::HashMap};

use wgpu::{BindGroupLayout, CompareFunction, TextureFormat};

use super::{
    groups::Group,
    shader::{Constants, Shader},
};

/// A render pipeline.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) struct Raster {
    pub shader: Shader,
    pub vertex_entry: &'static str,
    pub fragment_entry: &'static str,
    pub constants: Constants,
    pub topology: wgpu::PrimitiveTopology,
    pub colors: Vec<ColorOutput>,
    pub depth: Option<DepthTest>,
}

/// What a pipeline does to a colour target of some format.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum ColorOutput {
    Replace(TextureFormat),
    Add(TextureFormat),
}

impl ColorOutput {
    fn state(self) -> Option<wgpu::ColorTargetState> {
        let add = wgpu::BlendComponent {
            dst_factor: wgpu::BlendFactor::One,
            ..wgpu::BlendComponent::REPLACE
        };
        Some(match self {
            Self::Replace(format) => format.into(),
            Self::Add(format) => wgpu::ColorTargetState {
                blend: Some(wgpu::BlendState {
                    color: add,
                    alpha: add,
                }),
                ..format.into()
            },
        })
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct DepthTest {
    pub format: TextureFormat,
    pub compare: CompareFunction,
    pub writes: bool,
}

#[derive(Clone)]
struct Compiled {
    module: wgpu::ShaderModule,
    layout: wgpu::PipelineLayout,
}

#[derive(PartialEq, Eq, Hash)]
struct ComputeKey {
    shader: Shader,
    constants: Constants,
}

pub(super) struct Pipelines {
    device: wgpu::Device,
    modules: RefCell<HashMap<Shader, Compiled>>,
    layouts: RefCell<HashMap<Group, BindGroupLayout>>,
    rasters: RefCell<HashMap<Raster, wgpu::RenderPipeline>>,
    computes: RefCell<HashMap<ComputeKey, wgpu::ComputePipeline>>,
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
        self.layouts
            .borrow_mut()
            .entry(group)
            .or_insert_with(|| group.create_layout(&self.device))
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

    pub fn bind_texture(&self, group: Group, view: &wgpu::TextureView) -> wgpu::BindGroup {
        self.bind(group, &[wgpu::BindingResource::TextureView(view)])
    }

    fn module(&self, shader: Shader) -> Compiled {
        let create = || {
            let label = format!("{shader:?}");
            let source = wgpu::ShaderSource::Wgsl(shader.source().into());
            let layouts: Vec<_> = shader
                .groups()
                .iter()
                .map(|&group| group.map(|group| self.layout(group)))
                .collect();
            let bind_group_layouts = &layouts.iter().map(Option::as_ref).collect::<Vec<_>>();
            Compiled {
                module: self
                    .device
                    .create_shader_module(wgpu::ShaderModuleDescriptor {
                        label: Some(&label),
                        source,
                    }),
                layout: self
                    .device
                    .create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
                        bind_group_layouts,
                        ..Default::default()
                    }),
            }
        };
        self.modules
            .borrow_mut()
            .entry(shader)
            .or_insert_with(create)
            .clone()
    }

    pub fn raster(&self, mut spec: Raster) -> wgpu::RenderPipeline {
        spec.constants = spec.constants.used_by(spec.shader);
        let create = |spec: &Raster| {
            let Compiled { module, layout } = self.module(spec.shader);
            let constants = spec.constants.for_wgpu();
            let targets: Vec<_> = spec.colors.iter().map(|color| color.state()).collect();
            let options = wgpu::PipelineCompilationOptions {
                constants: &constants,
                ..Default::default()
            };
            self.device
                .create_render_pipeline(&wgpu::RenderPipelineDescriptor {
                    label: Some(spec.fragment_entry),
                    layout: Some(&layout),
                    vertex: wgpu::VertexState {
                        module: &module,
                        entry_point: Some(spec.vertex_entry),
                        compilation_options: options.clone(),
                        buffers: spec.shader.vertex_buffers(),
                    },
                    fragment: Some(wgpu::FragmentState {
                        module: &module,
                        entry_point: Some(spec.fragment_entry),
                        compilation_options: options,
                        targets: &targets,
                    }),
                    primitive: wgpu::PrimitiveState {
                        topology: spec.topology,
                        ..Default::default()
                    },
                    depth_stencil: spec.depth.map(
                        |DepthTest {
                             format,
                             compare,
                             writes,
                         }| wgpu::DepthStencilState {
                            format,
                            depth_write_enabled: Some(writes),
                            depth_compare: Some(compare),
                            stencil: Default::default(),
                            bias: Default::default(),
                        },
                    ),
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
    pub fn compute(&self, shader: Shader, constants: Constants) -> wgpu::ComputePipeline {
        let create = |key: &ComputeKey| {
            let Compiled { module, layout } = self.module(shader);
            self.device
                .create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                    label: None,
                    layout: Some(&layout),
                    module: &module,
                    entry_point: None,
                    compilation_options: wgpu::PipelineCompilationOptions {
                        constants: &key.constants.for_wgpu(),
                        ..Default::default()
                    },
                    cache: None,
                })
        };
        self.computes
            .borrow_mut()
            .entry(ComputeKey {
                shader,
                constants: constants.used_by(shader),
            })
            .or_insert_with_key(create)
            .clone()
    }
}
