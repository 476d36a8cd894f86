//! The GPU's side of a frame. Each expansion leaves summed colours and front depths in the canvas, and
//! a last pass composes those into the host's target.

mod compute;
mod delayed;
mod occlusion;
mod pipelines;
mod resources;
mod splat;
mod uniforms;

use pc_core::{View, augmented::GpuPoint};
use wgpu::{BufferUsages, CommandEncoder, CompareFunction, LoadOp, TextureFormat, TextureView};

pub(crate) use self::resources::buffer;
pub use self::resources::texture;
use self::{
    compute::Compute,
    delayed::Delayed,
    pipelines::{Constants, Group, Pipelines, Raster, Shader},
    resources::{Growing, begin},
    uniforms::{MAX_BORDER, Uniforms},
};
use crate::{
    Cloud, Expansion, RendererOptions, Settings, Splat, Target,
    coloring::Source,
    frame::{Frame, Pool},
    maps::Maps,
};

/// Is told the name of each pass when it has been recorded, and may swap the encoder.
pub(crate) type Observer<'a> = &'a mut dyn FnMut(&mut CommandEncoder, &'static str);

const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;
/// The smallest storage binding that devices allow.
const LARGEST_PAGE_BYTES: u64 = 128 << 20;

const BLANK: LoadOp<wgpu::Color> = LoadOp::Clear(wgpu::Color::TRANSPARENT);
const FARTHEST: LoadOp<f32> = LoadOp::Clear(1.0);

/// Where the points' picture is kept from frame to frame.
struct Canvas {
    size: [u32; 2],
    /// Colours times weights, and the weights in alpha.
    colors: TextureView,
    depths: TextureView,
    both: wgpu::BindGroup,
    /// What has been drawn into it, and what will be next.
    shown: Option<(View, Settings)>,
    coming: Option<(View, Settings)>,
}

/// What the passes of one frame share.
struct Stage<'a> {
    pipelines: &'a Pipelines,
    frame_group: &'a wgpu::BindGroup,
    pages: &'a [(wgpu::Buffer, wgpu::BindGroup)],
    canvas: &'a Canvas,
    constants: &'a Constants,
    splat: Splat,
}

impl Stage<'_> {
    /// Draws every run of the frame, with `vertices` a point.
    fn draw_runs(&self, pass: &mut wgpu::RenderPass, frame: &Frame, vertices: u32) {
        let mut bound = None;
        for run in &frame.runs {
            if bound.replace(run.page) != Some(run.page) {
                pass.set_bind_group(1, &self.pages[run.page].1, &[]);
            }
            pass.draw(
                vertices * run.points.start..vertices * run.points.end,
                run.draw..run.draw + 1,
            );
        }
    }
}

/// The resources of the expansion in use.
enum Expander {
    Forward,
    Delayed(Delayed),
    Compute(Box<Compute>),
}

pub(crate) struct Passes {
    device: wgpu::Device,
    queue: wgpu::Queue,
    pipelines: Pipelines,
    options: RendererOptions,
    uniforms: wgpu::Buffer,
    draws: Growing,
    frame_group: wgpu::BindGroup,
    pages: Vec<(wgpu::Buffer, wgpu::BindGroup)>,
    maps: Option<wgpu::BindGroup>,
    canvas: Option<Canvas>,
    /// With what it was made for: the expansion and the size of the records.
    expander: Option<((Expansion, [u32; 2]), Expander)>,
    splat: Splat,
    constants: Constants,
    background: Option<[u8; 3]>,
    /// Whether the canvas shows the frame that was last set up.
    pub is_drawn: bool,
}

impl Passes {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, options: &RendererOptions) -> Self {
        let (pipelines, draws) = (Pipelines::new(device), Growing::new(device, 0));
        let uniforms = buffer(
            device,
            "frame",
            size_of::<Uniforms>() as u64,
            BufferUsages::UNIFORM | BufferUsages::COPY_DST,
        );
        Self {
            frame_group: pipelines.bind(
                Group::Frame,
                &[uniforms.as_entire_binding(), draws.0.as_entire_binding()],
            ),
            device: device.clone(),
            queue: queue.clone(),
            pipelines,
            options: options.clone(),
            uniforms,
            draws,
            pages: Vec::new(),
            maps: None,
            canvas: None,
            expander: None,
            splat: Splat::Blend,
            constants: Vec::new(),
            background: None,
            is_drawn: false,
        }
    }

    pub fn has_compute(&self) -> bool {
        self.device.limits().max_compute_workgroups_per_dimension > 0
    }

    fn largest_binding(&self) -> u64 {
        self.device
            .limits()
            .max_storage_buffer_binding_size
            .min(self.device.limits().max_buffer_size)
    }

    /// In points.
    pub fn largest_page(&self) -> u32 {
        (LARGEST_PAGE_BYTES.min(self.largest_binding()) / size_of::<GpuPoint>() as u64) as u32
    }

    pub fn can_draw(&self, size: [u32; 2]) -> bool {
        let [width, height] = size.map(|side| u64::from(side) + 2 * u64::from(MAX_BORDER));
        width.max(height) <= self.device.limits().max_texture_dimension_2d.into()
            && 8 * width * height <= self.largest_binding()
    }

    pub fn drop_pages(&mut self) {
        self.pages.clear();
        self.maps = None;
        self.canvas
            .iter_mut()
            .for_each(|canvas| (canvas.shown, canvas.coming) = (None, None));
    }

    /// Makes room for the maps of `clouds`, for textured splats.
    pub fn start_maps(&mut self, clouds: &[Cloud]) -> Maps {
        let maps = Maps::new(&self.device, &self.queue, clouds, &self.options);
        let (atlas, tiles, scans) = &maps.resources;
        self.maps = Some(self.pipelines.bind(
            Group::Maps,
            &[
                wgpu::BindingResource::TextureView(atlas),
                tiles.as_entire_binding(),
                scans.as_entire_binding(),
            ],
        ));
        maps
    }

    /// Copies a list to point number `first` of a page, adding the pages that `pool` has gained.
    pub fn upload(&mut self, pool: &Pool, page: usize, first: u32, bytes: &[u8]) {
        let size = |points: u32| u64::from(points) * size_of::<GpuPoint>() as u64;
        for points in pool.page_sizes().skip(self.pages.len()) {
            let page = buffer(
                &self.device,
                "points",
                size(points),
                BufferUsages::STORAGE | BufferUsages::COPY_DST,
            );
            let group = self
                .pipelines
                .bind(Group::Buffer, &[page.as_entire_binding()]);
            self.pages.push((page, group));
        }
        if !bytes.is_empty() {
            self.queue
                .write_buffer(&self.pages[page].0, size(first), bytes);
        }
    }

    /// Completes the uploads, whose staging memory would pile up while no frame is drawn.
    pub fn flush_uploads(&self) {
        self.queue.submit([]);
        // A lost device shows when the frame is drawn.
        let _ = self.device.poll(wgpu::PollType::wait_indefinitely());
    }

    /// The drawn pixel nearest to `pixel` within `reach` of it, with its depth from 0 (near) to 1 (far).
    pub fn depth_near(&self, pixel: [u32; 2], reach: u32) -> Option<([u32; 2], f32)> {
        let canvas = self.canvas.as_ref().filter(|_| self.is_drawn)?;
        let [columns, rows] = [0, 1].map(|axis| {
            pixel[axis].saturating_sub(reach)
                ..canvas.size[axis].min(pixel[axis].saturating_add(reach + 1))
        });
        let depths: Vec<f32> = bytemuck::pod_collect_to_vec(
            &crate::gpu::read_rows(
                &self.device,
                &self.queue,
                canvas.depths.texture(),
                rows.clone(),
            )
            .ok()?,
        );
        let around = rows
            .clone()
            .flat_map(|y| columns.clone().map(move |x| [x, y]));
        let drawn = around
            .map(|[x, y]| {
                (
                    [x, y],
                    depths[((y - rows.start) * canvas.size[0] + x) as usize],
                )
            })
            .filter(|(_, depth)| *depth < 1.0);
        drawn.min_by_key(|([x, y], _)| x.abs_diff(pixel[0]).pow(2) + y.abs_diff(pixel[1]).pow(2))
    }

    pub fn set_up(
        &mut self,
        frame: &Frame,
        view: &View,
        settings: &Settings,
        (splat, expansion): (Splat, Expansion),
        palette: &[[u8; 3]],
    ) {
        let (size, uniforms): ([u32; 2], _) = (
            view.size.as_uvec2().into(),
            Uniforms::new(view, settings, palette),
        );
        if !self.can_draw(size) {
            self.canvas = None;
            return;
        }
        self.queue
            .write_buffer(&self.uniforms, 0, bytemuck::bytes_of(&uniforms));
        if self.draws.write(
            &self.device,
            &self.queue,
            bytemuck::cast_slice(&frame.draws),
        ) {
            self.frame_group = self.pipelines.bind(
                Group::Frame,
                &[
                    self.uniforms.as_entire_binding(),
                    self.draws.0.as_entire_binding(),
                ],
            );
        }
        if self
            .canvas
            .as_ref()
            .is_none_or(|canvas| canvas.size != size)
        {
            // Half floats stop counting when hundreds of splats blend.
            let blends_floats = self
                .device
                .features()
                .contains(wgpu::Features::FLOAT32_BLENDABLE);
            let colors = texture(
                &self.device,
                "colors",
                size,
                if blends_floats {
                    TextureFormat::Rgba32Float
                } else {
                    TextureFormat::Rgba16Float
                },
            );
            let depths = texture(&self.device, "depths", size, DEPTH_FORMAT);
            let both = self.pipelines.bind(
                Group::ColorAndDepth,
                &[&colors, &depths].map(wgpu::BindingResource::TextureView),
            );
            self.canvas = Some(Canvas {
                size,
                colors,
                depths,
                both,
                shown: None,
                coming: None,
            });
            self.expander = None;
        }
        let wanted = (expansion, uniforms.records_size);
        self.expander.take_if(|(made_for, _)| *made_for != wanted);
        let (_, expander) = self.expander.get_or_insert_with(|| match expansion {
            Expansion::Forward => (wanted, Expander::Forward),
            Expansion::Delayed => (
                wanted,
                Expander::Delayed(Delayed::new(&self.device, &self.pipelines, wanted.1)),
            ),
            Expansion::Compute => (
                wanted,
                Expander::Compute(Box::new(Compute::new(
                    &self.device,
                    &self.queue,
                    &self.pipelines,
                    size,
                    wanted.1,
                ))),
            ),
        });
        if let Expander::Compute(compute) = expander {
            let [min, max] = settings.radius_limits();
            compute.set_up(
                &self.device,
                &self.queue,
                frame,
                self.pages.len(),
                frame.largest_radius.clamp(min, max),
            );
        }
        self.constants = vec![
            ("SPLAT", splat as u32),
            (
                "USES_PALETTE",
                frame
                    .draws
                    .iter()
                    .any(|draw| draw.color_source != Source::Rgb as u32)
                    .into(),
            ),
            (
                "IS_FILTERED",
                (settings.clip.is_some()
                    || !settings.hidden_classes.is_empty()
                    || frame.draws.iter().any(|draw| draw.keep_every > 1))
                .into(),
            ),
            ("IS_SHADED", settings.shade.into()),
            ("HAS_EYE_DOME", (settings.eye_dome > 0.0).into()),
            ("TARGET_IS_SRGB", self.options.color_format.is_srgb().into()),
            ("DEPTH_IS_REVERSED", self.options.reversed_depth.into()),
        ];
        (self.splat, self.background, self.is_drawn) = (splat, settings.background, false);
        self.canvas
            .iter_mut()
            .for_each(|canvas| canvas.coming = Some((*view, settings.clone())));
    }

    /// Lets the frame that was just set up skip what the last one hid. Returns whether it will.
    pub fn skip_occluded(&mut self) -> bool {
        let (Some(canvas), Some((_, Expander::Compute(compute)))) =
            (&self.canvas, &mut self.expander)
        else {
            return false;
        };
        let (Some((last, last_settings)), Some((view, settings))) = (&canvas.shown, &canvas.coming)
        else {
            return false;
        };
        // Other settings may have taken away what was in front.
        let skips = settings.skip_occluded
            && settings == last_settings
            && last.is_perspective
            && view.is_perspective;
        if skips {
            compute.occlusion.set_up(&self.queue, last, view);
        }
        skips
    }

    pub fn record(
        &mut self,
        encoder: &mut CommandEncoder,
        frame: &Frame,
        target: &Target,
        observer: Observer,
    ) {
        let (Some(canvas), Some((_, expander))) = (&self.canvas, &self.expander) else {
            return;
        };
        let (pipelines, frame_group, constants) =
            (&self.pipelines, &self.frame_group, &self.constants);
        let stage = Stage {
            pipelines,
            frame_group,
            pages: &self.pages,
            canvas,
            constants,
            splat: self.splat,
        };
        if !self.is_drawn {
            match expander {
                _ if self.splat == Splat::Textured => {
                    splat::record(&stage, encoder, observer, Shader::Textured, &|pass| {
                        pass.set_bind_group(2, self.maps.as_ref(), &[]);
                        stage.draw_runs(pass, frame, 6);
                    })
                }
                Expander::Forward => {
                    splat::record(&stage, encoder, observer, Shader::Forward, &|pass| {
                        stage.draw_runs(pass, frame, 3)
                    })
                }
                Expander::Delayed(delayed) => delayed.record(&stage, encoder, observer, frame),
                Expander::Compute(compute) => compute.record(&stage, encoder, observer),
            }
        }
        self.compose(&stage, encoder, target);
        observer(encoder, "normalisation");
        self.canvas
            .iter_mut()
            .for_each(|canvas| canvas.shown.clone_from(&canvas.coming));
        self.is_drawn = true;
    }

    fn compose(&self, stage: &Stage, encoder: &mut CommandEncoder, target: &Target) {
        let RendererOptions {
            color_format,
            depth_format,
            reversed_depth,
            ..
        } = self.options;
        let depth = target.depth.zip(depth_format);
        let compare = if reversed_depth {
            CompareFunction::GreaterEqual
        } else {
            CompareFunction::LessEqual
        };
        let clear = self.background.map(|background| {
            let linear = |c: f64| {
                if c <= 0.04045 {
                    c / 12.92
                } else {
                    ((c + 0.055) / 1.055).powf(2.4)
                }
            };
            let [r, g, b] = background
                .map(|c| f64::from(c) / 255.0)
                .map(|c| if color_format.is_srgb() { linear(c) } else { c });
            LoadOp::Clear(wgpu::Color { r, g, b, a: 1.0 })
        });
        let mut pass = begin(
            encoder,
            Some((target.color, clear.unwrap_or(LoadOp::Load))),
            depth.map(|(view, _)| (view, LoadOp::Load)),
        );
        pass.set_pipeline(&self.pipelines.raster(Raster {
            shader: Shader::Compose,
            entries: [
                "whole_screen",
                if depth.is_some() {
                    "color_and_depth"
                } else {
                    "color_alone"
                },
            ],
            constants: self.constants.clone(),
            topology: Default::default(),
            color: Some((color_format, false)),
            depth: depth.map(|(_, format)| (format, compare, true)),
        }));
        pass.set_bind_group(0, stage.frame_group, &[]);
        pass.set_bind_group(1, &stage.canvas.both, &[]);
        pass.draw(0..3, 0..1);
    }
}
