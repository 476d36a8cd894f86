//! Gives each record the mean colour of the points that blend with it (Schütz, Kerbl and Wimmer
//! 2021). The front point alone is a noisy sample where many share a pixel.

use wgpu::{Buffer, BufferUsages, CommandEncoder};

use super::Compute;
use crate::{
    draw::{groups::Group, shader::Shader, stage::Stage},
    frame::Style,
    resources::{buffer, largest_binding},
};

/// Four words for each record. A picture that is too large for that is not averaged.
pub(super) fn sums(device: &wgpu::Device, [width, height]: [u32; 2]) -> Option<Buffer> {
    let bytes = 16 * u64::from(width) * u64::from(height);
    let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
    (bytes <= largest_binding(device)).then(|| buffer(device, "sums", bytes, usage))
}

impl Compute {
    pub(super) fn average(&self, stage: &Stage, encoder: &mut CommandEncoder) {
        let Some(sums) = self.sums.as_ref().filter(|_| self.batches.count() > 0) else {
            return;
        };
        let outputs = |batches| {
            let resources = [
                self.records.buffer.as_entire_binding(),
                self.batches.binding(batches),
                sums.as_entire_binding(),
            ];
            stage.pipelines.bind(Group::Sums, &resources)
        };
        encoder.clear_buffer(sums, 0, None);
        for (style, shader) in [
            (Style::Surfels, Shader::SumSurfels),
            (Style::Plain, Shader::SumPlain),
        ] {
            self.dispatch(stage, encoder, style, shader, |dispatch| {
                outputs(dispatch.batches.clone())
            });
        }
        let mut pass = stage.begin_compute_pass(encoder);
        pass.set_pipeline(&stage.compute_pipeline(Shader::Average));
        pass.set_bind_group(2, &outputs(0..1), &[]);
        let [width, height] = self.records.size;
        pass.dispatch_workgroups(width.div_ceil(64), height, 1);
    }
}
