//! Delayed expansion with compute shaders.
//!
//! One dispatch for each page takes points to pixels by atomic minimum. Each pixel then gathers
//! from its neighbours the splats that are up to 3 pixels across, as nearly all are at a high
//! budget. Larger ones are listed and rasterised. There is at most one splat for each pixel,
//! whatever the number of points.

use wgpu::{BindGroup, Buffer, BufferUsages, CommandEncoder, Features, LoadOp, TextureView};

use super::{
    canvas::{BLANK, DEPTH_FORMAT, FARTHEST, KEEP_NEAREST},
    groups::Group,
    occlusion::Occlusion,
    pipelines::{ColorOutput, DepthTest, Pipelines, Raster},
    shader::{Constants, Override, Shader},
    splat,
    stage::{Observer, Stage},
};
use crate::{
    frame::Frame,
    resources::{Attachment, GrowingBuffer, begin_pass, buffer, texture},
    settings::Splat,
};

/// The number of points in a workgroup.
const BATCH_POINTS: u32 = 4096;
/// As in `compute_records.wesl`, less what rounding a record's radius can add.
const SMALL_RADIUS: f32 = 1.37;
/// Batches that start a binding are a multiple of this many, for its alignment.
const BATCH_ALIGNMENT: usize = 16;
/// Workgroups that every device takes in one dispatch, rounded down to that alignment.
const MAX_WORKGROUPS: usize = 65_520;

/// Batches of one page that are dispatched together.
struct Dispatch {
    page: usize,
    batches: std::ops::Range<usize>,
}

pub(super) struct Compute {
    records_size: [u32; 2],
    pixels_shader: Shader,
    /// Each holds the number of one round of point-to-pixel.
    rounds: Vec<Buffer>,
    records: Buffer,
    /// Empty records, to copy over them.
    blank: Buffer,
    /// The arguments of the large splats' draw.
    indirect: Buffer,
    large_depths: TextureView,
    batches: GrowingBuffer,
    dispatches: Vec<Dispatch>,
    pub occlusion: Occlusion,
    pub has_large: bool,
    listing: BindGroup,
    listed: BindGroup,
    gathered: [BindGroup; 2],
}

impl Compute {
    pub fn new(
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        pipelines: &Pipelines,
        picture_size: [u32; 2],
        records_size: [u32; 2],
    ) -> Self {
        let pixels = u64::from(records_size[0]) * u64::from(records_size[1]);
        let storage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
        let records = buffer(device, "records", 8 * pixels, storage);
        let large = buffer(device, "large splats", 4 * pixels, storage);
        let blank = buffer(
            device,
            "blank records",
            8 * pixels,
            BufferUsages::COPY_SRC | BufferUsages::COPY_DST,
        );
        queue.write_buffer(&blank, 0, &vec![0xFF; 8 * pixels as usize]);
        let indirect = buffer(device, "large draw", 16, storage | BufferUsages::INDIRECT);
        queue.write_buffer(&indirect, 0, bytemuck::bytes_of(&[0u32, 1, 0, 0]));
        let large_depths = texture(device, "large depths", picture_size, DEPTH_FORMAT);
        let has_64_bits = device
            .features()
            .contains(Features::SHADER_INT64 | Features::SHADER_INT64_ATOMIC_MIN_MAX);
        let round = |number: u32| {
            let round = buffer(
                device,
                "round",
                16,
                BufferUsages::UNIFORM | BufferUsages::COPY_DST,
            );
            queue.write_buffer(&round, 0, bytemuck::bytes_of(&number));
            round
        };
        let buffers = [&records, &large, &indirect].map(Buffer::as_entire_binding);
        Self {
            listing: pipelines.bind(Group::Listing, &buffers),
            listed: pipelines.bind(Group::Listed, &buffers[..2]),
            gathered: [
                pipelines.bind(Group::Buffer, &buffers[..1]),
                pipelines.bind(
                    Group::Depth,
                    &[wgpu::BindingResource::TextureView(&large_depths)],
                ),
            ],
            records_size,
            pixels_shader: if has_64_bits {
                Shader::Pixels64
            } else {
                Shader::Pixels32
            },
            rounds: (0..if has_64_bits { 1 } else { 2u32 }).map(round).collect(),
            records,
            blank,
            indirect,
            large_depths,
            batches: GrowingBuffer::new(device, 0),
            dispatches: Vec::new(),
            occlusion: Occlusion::new(device, picture_size),
            has_large: false,
        }
    }

    pub fn set_up(
        &mut self,
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        frame: &Frame,
        pages: usize,
        largest_radius: f32,
    ) {
        let expected =
            frame.runs.len() + (frame.augmented_points / u64::from(BATCH_POINTS)) as usize;
        let mut batches: Vec<[u32; 4]> = Vec::with_capacity(expected);
        self.dispatches.clear();
        self.occlusion.cancel();
        for page in 0..pages {
            let first = batches.len();
            for run in frame.runs.iter().filter(|run| run.page == page) {
                let starts = run.points.clone().step_by(BATCH_POINTS as usize);
                batches.extend(
                    starts.map(|start| {
                        [start, run.points.end.min(start + BATCH_POINTS), run.draw, 0]
                    }),
                );
            }
            let starts = (first..batches.len()).step_by(MAX_WORKGROUPS);
            self.dispatches.extend(starts.map(|start| Dispatch {
                page,
                batches: start..batches.len().min(start + MAX_WORKGROUPS),
            }));
            batches.resize(batches.len().next_multiple_of(BATCH_ALIGNMENT), [0; 4]);
        }
        self.batches
            .write(device, queue, bytemuck::cast_slice(&batches));
        self.has_large = largest_radius > SMALL_RADIUS;
    }

    pub fn record(&self, stage: &Stage, encoder: &mut CommandEncoder, observer: Observer) {
        let batches = self.dispatches.last().map_or(0, |last| last.batches.end);
        self.occlusion
            .record(stage, encoder, observer, &self.batches.buffer, batches);
        self.points_to_pixels(stage, encoder);
        observer(encoder, "point-to-pixel");

        let large = &|pass: &mut wgpu::RenderPass| {
            pass.set_bind_group(1, &self.listed, &[]);
            pass.draw_indirect(&self.indirect, 0);
        };
        let blends_large = self.has_large && stage.splat == Splat::Blend;
        if self.has_large {
            self.list_large(stage, encoder);
            if blends_large {
                splat::visibility(stage, encoder, &self.large_depths, Shader::Large, large);
            }
            observer(encoder, "large splats");
        }
        self.gather(stage, encoder, blends_large);
        observer(encoder, "gathering");
        if self.has_large {
            splat::colors(
                stage,
                encoder,
                LoadOp::Load,
                LoadOp::Load,
                Shader::Large,
                large,
            );
            observer(encoder, "large splats");
        }
    }

    fn points_to_pixels(&self, stage: &Stage, encoder: &mut CommandEncoder) {
        encoder.copy_buffer_to_buffer(&self.blank, 0, &self.records, 0, None);
        let group = |dispatch: &Dispatch, round: &Buffer| {
            let batches = wgpu::BufferBinding {
                buffer: &self.batches.buffer,
                offset: 16 * dispatch.batches.start as u64,
                size: None,
            };
            stage.pipelines.bind(
                Group::Atomics,
                &[
                    self.records.as_entire_binding(),
                    wgpu::BindingResource::Buffer(batches),
                    round.as_entire_binding(),
                ],
            )
        };
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_bind_group(0, stage.frame_group, &[]);
        pass.set_pipeline(
            &stage
                .pipelines
                .compute(self.pixels_shader, stage.constants.clone()),
        );
        for round in &self.rounds {
            for dispatch in &self.dispatches {
                pass.set_bind_group(1, &stage.pages[dispatch.page].group, &[]);
                pass.set_bind_group(2, &group(dispatch, round), &[]);
                pass.dispatch_workgroups(dispatch.batches.len() as u32, 1, 1);
            }
        }
    }

    fn list_large(&self, stage: &Stage, encoder: &mut CommandEncoder) {
        encoder.clear_buffer(&self.indirect, 0, Some(4));
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(
            &stage
                .pipelines
                .compute(Shader::ListLarge, Constants::default()),
        );
        pass.set_bind_group(0, stage.frame_group, &[]);
        pass.set_bind_group(1, &self.listing, &[]);
        pass.dispatch_workgroups(self.records_size[0].div_ceil(64), self.records_size[1], 1);
    }

    fn gather(&self, stage: &Stage, encoder: &mut CommandEncoder, blends_large: bool) {
        let mut pass = begin_pass(
            encoder,
            Some(Attachment::new(&stage.canvas.colors, BLANK)),
            Some(Attachment::new(&stage.canvas.depths, FARTHEST)),
        );
        pass.set_pipeline(
            &stage.pipelines.raster(Raster {
                shader: Shader::Gather,
                vertex_entry: "whole_screen",
                fragment_entry: "gather",
                constants: stage
                    .constants
                    .clone()
                    .with(Override::HasLarge, blends_large),
                topology: Default::default(),
                color: Some(ColorOutput::Replace(stage.canvas.color_format())),
                depth: Some(DepthTest {
                    compare: wgpu::CompareFunction::Always,
                    ..KEEP_NEAREST
                }),
            }),
        );
        pass.set_bind_group(0, stage.frame_group, &[]);
        self.gathered
            .iter()
            .zip(1..)
            .for_each(|(group, index)| pass.set_bind_group(index, group, &[]));
        pass.draw(0..3, 0..1);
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
        let Some(Expander::Compute(compute)) = &mut headless.renderer.passes.expander else {
            panic!("the device has compute shaders");
        };
        compute.rounds.truncate(1);
        assert!(is_blank(&mut headless));
    }
}
