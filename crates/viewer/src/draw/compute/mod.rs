//! Delayed expansion with compute shaders.
//!
//! Dispatches take points to pixels by atomic minimum. Each pixel then gathers from its neighbours
//! the splats that are up to 3 pixels across, as nearly all are at a high budget. Larger ones are
//! listed and rasterised. Near discs come first, as they hide much of what is farther away.

mod averaging;
mod batches;
mod flat;
mod list;
mod occlusion;
mod records;
mod textured;

use std::cell::Cell;

use pc_core::View;
use wgpu::{BindGroup, Buffer, CommandEncoder, TextureView};

use self::{
    batches::{Batches, Dispatch},
    list::List,
    occlusion::Occlusion,
    records::Records,
};
use super::{
    canvas::DEPTH_FORMAT,
    groups::Group,
    pipelines::Pipelines,
    shader::Shader,
    stage::{Observer, Stage},
    vertices,
};
use crate::{
    frame::{Frame, Style},
    resources::texture,
    settings::Settings,
};

/// As in `compute_records.wesl`, less what rounding a record's radius can add.
const SMALL_RADIUS: f32 = 1.37;

/// Which steps a frame needs.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Steps {
    plain: bool,
    large: bool,
    discs: bool,
    hiding_behind_discs: bool,
    averaging: bool,
    textured: bool,
    textured_dots: bool,
}

pub(super) struct Compute {
    picture_size: [u32; 2],
    batches: Batches,
    records: Records,
    /// The records that are too large to gather.
    large: List,
    /// The vertices of the discs, first of flat splats and then of textured ones.
    discs: List,
    /// The front depth of what is rasterised.
    listed_depths: TextureView,
    /// The front textured disc of each pixel. It is made when first needed.
    front_discs: Option<TextureView>,
    /// What averaging adds up for each pixel. It too is made when first needed.
    sums: Option<Buffer>,
    behind_discs: Occlusion,
    behind_last_frame: Occlusion,
    /// That runs once a set-up: after it the canvas shows another view, and the batches stay empty.
    is_last_frame_usable: Cell<bool>,
    pub steps: Steps,
}

impl Compute {
    pub fn new(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        pipelines: &Pipelines,
        picture_size: [u32; 2],
        records_size: [u32; 2],
    ) -> Self {
        Self {
            picture_size,
            batches: Batches::new(device),
            records: Records::new(device, queue, pipelines, records_size),
            large: List::new(device, queue),
            discs: List::new(device, queue),
            listed_depths: texture(device, "listed depths", picture_size, DEPTH_FORMAT),
            front_discs: None,
            sums: None,
            behind_discs: Occlusion::new(device, picture_size),
            behind_last_frame: Occlusion::new(device, picture_size),
            is_last_frame_usable: Cell::new(false),
            steps: Steps::default(),
        }
    }

    pub fn set_up(
        &mut self,
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        frame: &Frame,
        view: &View,
        settings: &Settings,
    ) {
        self.batches.set_up(device, queue, frame);
        let limits = settings.radius_limits();
        let has_discs = self.batches.has(Style::Surfels);
        self.steps = Steps {
            plain: self.batches.has(Style::Plain),
            large: frame.largest_radius.clamp(limits.min, limits.max) > SMALL_RADIUS,
            discs: has_discs,
            hiding_behind_discs: has_discs && view.is_perspective,
            averaging: settings.average_at_rest,
            textured: self.batches.has(Style::Textured),
            textured_dots: textured::has_dots(frame, limits.min),
        };
        self.is_last_frame_usable.set(false);
        self.behind_discs.set_up(queue, view, view);

        let disc_bytes = |style, stride| 3 * stride * frame.points_of(style);
        let flat_bytes = disc_bytes(Style::Surfels, vertices::DISC.array_stride);
        let textured_bytes = disc_bytes(Style::Textured, vertices::TEXTURED.array_stride);
        self.discs.reserve(device, flat_bytes.max(textured_bytes));
        if self.steps.large {
            let [width, height] = self.records.size.map(u64::from);
            self.large.reserve(device, 4 * width * height);
        }
        if self.steps.averaging && self.sums.is_none() {
            self.sums = averaging::sums(device, self.records.size);
        }
        if self.steps.textured && self.front_discs.is_none() {
            let format = textured::FRONT_FORMAT;
            self.front_discs = Some(texture(device, "front discs", self.picture_size, format));
        }
    }

    /// Lets the frame for `view` skip what the canvas hides, which was drawn from `last`.
    pub fn skip_occluded(&self, queue: &wgpu::Queue, last: &View, view: &View) {
        self.behind_last_frame.set_up(queue, last, view);
        self.is_last_frame_usable.set(true);
    }

    /// Makes the pipelines that only a moving camera needs, so that a fault in them shows early.
    pub fn rehearse_skipping(stage: &Stage) {
        for shader in [Shader::Tiles, Shader::Hide] {
            stage.compute_pipeline(shader);
        }
    }

    pub fn record(&self, stage: &Stage, encoder: &mut CommandEncoder, observer: Observer) {
        if self.is_last_frame_usable.take() {
            let depths = &stage.canvas.depths;
            self.behind_last_frame
                .hide(stage, encoder, depths, &self.batches, None);
            observer(encoder, "occlusion");
        }
        let has_flat = self.steps.discs || self.steps.plain;
        if has_flat || !self.steps.textured {
            self.record_flat(stage, encoder, observer);
        }
        if self.steps.textured {
            self.record_textured(stage, encoder, observer, has_flat);
        }
    }

    /// Runs one `round` of point-to-pixel on the points of `style`.
    fn points_to_pixels(
        &self,
        stage: &Stage,
        encoder: &mut CommandEncoder,
        style: Style,
        round: &Buffer,
    ) {
        self.dispatch(
            stage,
            encoder,
            style,
            self.records.writer(style),
            |dispatch| {
                let [discs, disc_vertices] = self.discs.bindings();
                let resources = [
                    self.records.buffer.as_entire_binding(),
                    self.batches.binding(dispatch.batches.clone()),
                    round.as_entire_binding(),
                    discs,
                    disc_vertices,
                ];
                stage.pipelines.bind(Group::Atomics, &resources)
            },
        );
    }

    /// Runs `shader` on the points of `style`. It writes to the group that `outputs` makes.
    fn dispatch(
        &self,
        stage: &Stage,
        encoder: &mut CommandEncoder,
        style: Style,
        shader: Shader,
        outputs: impl Fn(&Dispatch) -> BindGroup,
    ) {
        if !self.batches.has(style) {
            return;
        }
        let mut pass = stage.begin_compute_pass(encoder);
        pass.set_pipeline(&stage.compute_pipeline(shader));
        pass.set_bind_group(3, stage.group_of(style), &[]);
        for dispatch in self.batches.dispatches_of(style) {
            pass.set_bind_group(1, &stage.pages[dispatch.page].group, &[]);
            pass.set_bind_group(2, &outputs(dispatch), &[]);
            pass.dispatch_workgroups(dispatch.batches.len() as u32, 1, 1);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::Expander;
    use crate::{Cloud, Gpu, Headless, overview};

    /// That is what becomes of a pixel if the two rounds disagree about a depth.
    #[test]
    fn a_record_whose_low_word_was_never_set_is_empty_and_not_white() {
        let cloud = Cloud::open(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/../../fixtures/frozen/plain"
        ))
        .unwrap();
        let gpu = Gpu::headless(wgpu::Features::empty()).unwrap();
        let mut headless = Headless::on(gpu, [64, 64], Default::default()).unwrap();
        headless.renderer.settings.background = Some([0; 3]);
        // All splats then come from records.
        headless.renderer.settings.max_point_size = 24.0;
        headless.renderer.add_cloud(cloud);
        let camera = overview(headless.renderer.clouds(), [64, 64]);
        headless.renderer.converge(&camera, [64, 64]);
        let is_blank = |headless: &mut Headless| {
            headless.renderer.invalidate();
            headless
                .picture()
                .unwrap()
                .chunks(4)
                .all(|pixel| pixel[..3] == [0; 3])
        };
        assert!(!is_blank(&mut headless));
        let Some(Expander::Compute(compute)) =
            &mut headless.renderer.passes.as_mut().unwrap().expander
        else {
            panic!("the device has compute shaders");
        };
        compute.records.rounds.truncate(1);
        assert!(is_blank(&mut headless));
    }
}
