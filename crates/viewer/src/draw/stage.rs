//! What the passes of one frame share.

use wgpu::CommandEncoder;

use super::{canvas::Canvas, pipelines::Pipelines, shader::Constants};
use crate::{frame::Frame, settings::Splat};

/// Is told the name of each pass when it has been recorded, and may swap the encoder.
pub(crate) type Observer<'a> = &'a mut dyn FnMut(&mut CommandEncoder, &'static str);

/// One of the pool's pages on the GPU.
pub(super) struct Page {
    pub buffer: wgpu::Buffer,
    pub group: wgpu::BindGroup,
}

pub(super) struct Stage<'a> {
    pub pipelines: &'a Pipelines,
    pub frame_group: &'a wgpu::BindGroup,
    pub pages: &'a [Page],
    pub canvas: &'a Canvas,
    pub constants: &'a Constants,
    pub splat: Splat,
}

impl Stage<'_> {
    /// Draws every run of the frame, with `vertices` a point.
    pub fn draw_runs(&self, pass: &mut wgpu::RenderPass, frame: &Frame, vertices: u32) {
        let mut bound = None;
        for run in &frame.runs {
            if bound.replace(run.page) != Some(run.page) {
                pass.set_bind_group(1, &self.pages[run.page].group, &[]);
            }
            pass.draw(
                vertices * run.points.start..vertices * run.points.end,
                run.draw..run.draw + 1,
            );
        }
    }
}
