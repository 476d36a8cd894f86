//! The GPU's side of a frame. Each expansion leaves summed colours and front depths in the canvas,
//! and a last pass composes those into the host's target.

mod canvas;
mod compose;
mod compute;
mod delayed;
mod forward;
mod groups;
mod pipelines;
mod probe;
mod shader;
mod splat;
mod stage;
mod uniforms;
mod vertices;

use pc_core::View;
use wgpu::{BufferUsages, CommandEncoder};

pub(crate) use self::stage::Observer;
use self::{
    canvas::{Canvas, Shot},
    compute::{Compute, Steps},
    delayed::Delayed,
    groups::Group,
    pipelines::Pipelines,
    probe::{DrawnPixel, Probe},
    shader::{Constants, Override},
    stage::{Page, Stage},
    uniforms::{MAX_BORDER, Uniforms, records_size},
};
use crate::{
    cloud::Cloud,
    coloring::Source,
    fault::{Fault, poll},
    frame::{Frame, POINT_BYTES, Pool, SURFEL_ROOM, Slot},
    maps::Maps,
    options::{RendererOptions, Target},
    resources::{GrowingBuffer, buffer, largest_binding},
    settings::{Expansion, Settings, Splat, Technique},
    surfels::Surfel,
};

/// The smallest storage binding that devices allow.
const LARGEST_PAGE_BYTES: u64 = 128 << 20;

/// The resources of the expansion in use.
enum Expander {
    Forward,
    Delayed(Delayed),
    Compute(Box<Compute>),
}

impl Expander {
    fn expansion(&self) -> Expansion {
        match self {
            Self::Forward => Expansion::Forward,
            Self::Delayed(_) => Expansion::Delayed,
            Self::Compute(_) => Expansion::Compute,
        }
    }
}

/// All that decides which resources and pipelines a frame uses.
#[derive(PartialEq)]
struct Demands {
    expansion: Expansion,
    records_size: [u32; 2],
    constants: Constants,
    steps: Option<Steps>,
}

pub(crate) struct Passes {
    device: wgpu::Device,
    queue: wgpu::Queue,
    pipelines: Pipelines,
    options: RendererOptions,
    uniforms: wgpu::Buffer,
    draws: GrowingBuffer,
    surfels: Page,
    frame_group: wgpu::BindGroup,
    pages: Vec<Page>,
    maps: Option<wgpu::BindGroup>,
    canvas: Option<Canvas>,
    expander: Option<Expander>,
    /// The size of the records that the expander was made for.
    records_size: [u32; 2],
    splat: Splat,
    blends_depth: bool,
    constants: Constants,
    background: Option<[u8; 3]>,
    /// The last that the device was found to meet.
    proven: Option<Demands>,
    /// Whether the canvas shows the frame that was last set up.
    pub is_drawn: bool,
}

impl Passes {
    pub fn new(device: &wgpu::Device, queue: &wgpu::Queue, options: &RendererOptions) -> Self {
        let pipelines = Pipelines::new(device);
        let draws = GrowingBuffer::new(device, 0);
        let uniforms = buffer(
            device,
            "frame",
            size_of::<Uniforms>() as u64,
            BufferUsages::UNIFORM | BufferUsages::COPY_DST,
        );
        let surfel_bytes = u64::from(SURFEL_ROOM) * size_of::<Surfel>() as u64;
        let surfels = Page::new(device, &pipelines, surfel_bytes);
        let buffers = [&uniforms, &draws.buffer].map(wgpu::Buffer::as_entire_binding);
        Self {
            frame_group: pipelines.bind(Group::Frame, &buffers),
            device: device.clone(),
            queue: queue.clone(),
            pipelines,
            options: options.clone(),
            uniforms,
            draws,
            surfels,
            pages: Vec::new(),
            maps: None,
            canvas: None,
            expander: None,
            records_size: [0; 2],
            splat: Splat::Blend,
            blends_depth: false,
            constants: Constants::default(),
            background: None,
            proven: None,
            is_drawn: false,
        }
    }

    pub fn has_compute(&self) -> bool {
        self.device.limits().max_compute_workgroups_per_dimension > 0
    }

    /// The most points that one page can hold on this device.
    pub fn largest_page(&self) -> u32 {
        (LARGEST_PAGE_BYTES.min(largest_binding(&self.device)) / POINT_BYTES) as u32
    }

    pub fn can_draw(&self, size: [u32; 2]) -> bool {
        let [width, height] = records_size(size, MAX_BORDER);
        width.max(height) <= self.device.limits().max_texture_dimension_2d.into()
            && 8 * width * height <= largest_binding(&self.device)
    }

    pub fn drop_pages(&mut self) {
        self.pages.clear();
        self.maps = None;
        if let Some(canvas) = &mut self.canvas {
            canvas.shown = None;
            canvas.coming = None;
        }
    }

    /// Makes room for the maps of `clouds`, for textured splats.
    pub fn start_maps(&mut self, clouds: &[Cloud]) -> Maps {
        let maps = Maps::new(&self.device, &self.queue, clouds, &self.options);
        self.maps = Some(self.pipelines.bind(Group::Maps, &maps.bindings()));
        maps
    }

    /// Copies a list to its slot, adding the pages that `pool` has gained.
    pub fn upload(&mut self, pool: &Pool, slot: &Slot, bytes: &[u8]) {
        let size = |points: u32| u64::from(points) * POINT_BYTES;
        for points in pool.page_sizes().skip(self.pages.len()) {
            self.pages
                .push(Page::new(&self.device, &self.pipelines, size(points)));
        }
        if !bytes.is_empty() {
            self.queue.write_buffer(
                &self.pages[slot.page].buffer,
                size(slot.points.start),
                bytes,
            );
        }
    }

    pub fn upload_surfels(&self, first: u32, surfels: &[Surfel]) {
        let offset = u64::from(first) * size_of::<Surfel>() as u64;
        self.queue
            .write_buffer(&self.surfels.buffer, offset, bytemuck::cast_slice(surfels));
    }

    /// Completes the uploads, whose staging memory would pile up while no frame is drawn.
    pub fn flush_uploads(&self) {
        self.queue.submit([]);
        // A lost device shows when the frame is drawn.
        let _ = poll(&self.device, wgpu::PollType::wait_indefinitely());
    }

    pub fn drawn_pixel_near(&self, pixel: [u32; 2], reach: u32) -> Option<DrawnPixel> {
        let canvas = self.canvas.as_ref().filter(|_| self.is_drawn)?;
        let probe = Probe {
            device: &self.device,
            queue: &self.queue,
            pipelines: &self.pipelines,
            canvas,
        };
        probe.drawn_pixel_near(pixel, reach)
    }

    /// Runs `set_up`, and fails if the device could not draw the frame. Left to the host's encoder,
    /// such a fault would spoil the host's own commands too.
    pub fn rehearse(&mut self, frame: &Frame, set_up: impl FnOnce(&mut Self)) -> Result<(), Fault> {
        let outcome = Fault::catch(&self.device.clone(), || {
            set_up(self);
            let demands = self.demands();
            if demands != self.proven {
                let mut encoder = self.device.create_command_encoder(&Default::default());
                self.record_points(&mut encoder, frame, &mut |_, _| {});
                drop(encoder.finish());
                if let (Some(stage), Some(Expander::Compute(_))) = (self.stage(), &self.expander) {
                    Compute::rehearse_skipping(&stage);
                }
                self.proven = demands;
            }
        });
        if outcome.is_err() {
            self.canvas = None;
            self.proven = None;
        }
        outcome
    }

    fn demands(&self) -> Option<Demands> {
        let expander = self.expander.as_ref()?;
        Some(Demands {
            expansion: expander.expansion(),
            records_size: self.records_size,
            constants: self.constants.clone(),
            steps: match expander {
                Expander::Compute(compute) => Some(compute.steps),
                _ => None,
            },
        })
    }

    pub fn set_up(
        &mut self,
        frame: &Frame,
        view: &View,
        settings: &Settings,
        technique: Technique,
        palette: &[[u8; 3]],
    ) {
        let size = view.size.as_uvec2().into();
        if !self.can_draw(size) {
            self.canvas = None;
            return;
        }
        let uniforms = Uniforms::new(view, settings, palette);
        self.write_frame_group(&uniforms, frame);
        self.set_up_canvas(
            size,
            Shot {
                view: *view,
                settings: settings.clone(),
            },
        );
        self.set_up_expander(technique.expansion, size, uniforms.records_size);
        if let Some(Expander::Compute(compute)) = &mut self.expander {
            compute.set_up(&self.device, &self.queue, frame, view, settings);
        }
        let has_sums = self
            .canvas
            .iter()
            .any(|canvas| canvas.closeness_sums.is_some());
        self.blends_depth = has_sums && settings.eye_dome > 0.0 && technique.splat.blends();
        self.constants = self.constants_for(frame, settings, technique.splat);
        self.splat = technique.splat;
        self.background = settings.background;
        self.is_drawn = false;
    }

    fn write_frame_group(&mut self, uniforms: &Uniforms, frame: &Frame) {
        self.queue
            .write_buffer(&self.uniforms, 0, bytemuck::bytes_of(uniforms));
        let has_grown = self.draws.write(
            &self.device,
            &self.queue,
            bytemuck::cast_slice(&frame.draws),
        );
        if has_grown {
            let buffers = [&self.uniforms, &self.draws.buffer].map(wgpu::Buffer::as_entire_binding);
            self.frame_group = self.pipelines.bind(Group::Frame, &buffers);
        }
    }

    fn set_up_canvas(&mut self, size: [u32; 2], coming: Shot) {
        self.canvas.take_if(|canvas| canvas.size != size);
        let canvas = self.canvas.get_or_insert_with(|| {
            self.expander = None;
            Canvas::new(&self.device, &self.pipelines, size)
        });
        canvas.coming = Some(coming);
    }

    fn set_up_expander(&mut self, expansion: Expansion, size: [u32; 2], records_size: [u32; 2]) {
        self.expander
            .take_if(|last| last.expansion() != expansion || self.records_size != records_size);
        self.records_size = records_size;
        self.expander.get_or_insert_with(|| match expansion {
            Expansion::Forward => Expander::Forward,
            Expansion::Delayed => {
                Expander::Delayed(Delayed::new(&self.device, &self.pipelines, records_size))
            }
            Expansion::Compute => Expander::Compute(Box::new(Compute::new(
                &self.device,
                &self.queue,
                &self.pipelines,
                size,
                records_size,
            ))),
        });
    }

    fn constants_for(&self, frame: &Frame, settings: &Settings, splat: Splat) -> Constants {
        let uses_palette = frame
            .draws
            .iter()
            .any(|draw| draw.color_source != Source::Rgb as u32);
        let is_filtered = settings.clip.is_some()
            || !settings.hidden_classes.is_empty()
            || frame.draws.iter().any(|draw| draw.keep_every > 1);
        Constants::default()
            .with(
                Override::Splat,
                if splat.blends() { Splat::Blend } else { splat } as u32,
            )
            .with(Override::UsesPalette, uses_palette)
            .with(Override::IsFiltered, is_filtered)
            .with(Override::IsShaded, settings.shade)
            .with(Override::HasEyeDome, settings.eye_dome > 0.0)
            .with(Override::BlendsDepth, self.blends_depth)
            .with(Override::TargetIsSrgb, self.options.color_format.is_srgb())
            .with(Override::DepthIsReversed, self.options.reversed_depth)
    }

    /// Lets the frame that was just set up skip what the last one hid. Returns whether it will.
    pub fn skip_occluded(&mut self) -> bool {
        let (Some(canvas), Some(Expander::Compute(compute))) = (&self.canvas, &mut self.expander)
        else {
            return false;
        };
        let (Some(last), Some(next)) = (&canvas.shown, &canvas.coming) else {
            return false;
        };
        // Other settings may have taken away what was in front.
        let skips = next.settings.skip_occluded
            && next.settings
                == Settings {
                    average_at_rest: false,
                    ..last.settings.clone()
                }
            && last.view.is_perspective
            && next.view.is_perspective;
        if skips {
            compute.skip_occluded(&self.queue, &last.view, &next.view);
        }
        skips
    }

    fn stage(&self) -> Option<Stage<'_>> {
        Some(Stage {
            pipelines: &self.pipelines,
            frame_group: &self.frame_group,
            pages: &self.pages,
            surfels: &self.surfels.group,
            maps: self.maps.as_ref(),
            canvas: self.canvas.as_ref()?,
            constants: &self.constants,
            splat: self.splat,
            blends_depth: self.blends_depth,
        })
    }

    /// Draws into the canvas.
    fn record_points(&self, encoder: &mut CommandEncoder, frame: &Frame, observer: Observer) {
        let (Some(stage), Some(expander)) = (self.stage(), &self.expander) else {
            return;
        };
        match expander {
            Expander::Forward => forward::record(&stage, encoder, observer, frame),
            Expander::Delayed(delayed) => delayed.record(&stage, encoder, observer, frame),
            Expander::Compute(compute) => compute.record(&stage, encoder, observer),
        }
    }

    pub fn record(
        &mut self,
        encoder: &mut CommandEncoder,
        frame: &Frame,
        target: &Target,
        observer: Observer,
    ) {
        let Some(stage) = self.stage() else {
            return;
        };
        if !self.is_drawn {
            self.record_points(encoder, frame, observer);
        }
        compose::record(&stage, encoder, target, &self.options, self.background);
        observer(encoder, "normalisation");
        self.canvas
            .iter_mut()
            .for_each(|canvas| canvas.shown.clone_from(&canvas.coming));
        self.is_drawn = true;
    }
}
