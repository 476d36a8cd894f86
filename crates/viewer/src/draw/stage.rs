//! What the passes of one frame share.

use wgpu::{BufferUsages, CommandEncoder, LoadOp, RenderPass, TextureFormat, TextureView};

use super::{
    canvas::{Canvas, KEEP_NEAREST},
    groups::Group,
    pipelines::{ColorOutput, Pipelines, Raster},
    shader::{Constants, Shader},
};
use crate::{
    frame::{Run, Style},
    resources::{Attachment, begin_pass, buffer},
    settings::Splat,
};

/// Is told the name of each pass when it has been recorded, and may swap the encoder.
pub(crate) type Observer<'a> = &'a mut dyn FnMut(&mut CommandEncoder, &'static str);

/// A buffer of points or of surfels.
pub(super) struct Page {
    pub buffer: wgpu::Buffer,
    pub group: wgpu::BindGroup,
}

impl Page {
    pub fn new(device: &wgpu::Device, pipelines: &Pipelines, bytes: u64) -> Self {
        let usage = BufferUsages::STORAGE | BufferUsages::COPY_DST;
        let buffer = buffer(device, "points", bytes, usage);
        let group = pipelines.bind(Group::Buffer, &[buffer.as_entire_binding()]);
        Self { buffer, group }
    }
}

pub(super) struct Stage<'a> {
    pub pipelines: &'a Pipelines,
    pub frame_group: &'a wgpu::BindGroup,
    pub pages: &'a [Page],
    pub surfels: &'a wgpu::BindGroup,
    pub maps: Option<&'a wgpu::BindGroup>,
    pub canvas: &'a Canvas,
    pub constants: &'a Constants,
    pub splat: Splat,
    /// Whether splats add to the canvas's sums of closeness.
    pub blends_depth: bool,
}

impl Stage<'_> {
    /// The last bind group of the shaders that read points of `style`.
    pub fn group_of(&self, style: Style) -> Option<&wgpu::BindGroup> {
        match style {
            Style::Plain => None,
            Style::Surfels => Some(self.surfels),
            Style::Textured => self.maps,
        }
    }

    fn color_targets(&self) -> impl Iterator<Item = &TextureView> {
        let sums = self.canvas.closeness_sums.as_ref();
        std::iter::once(&self.canvas.colors).chain(sums.filter(|_| self.blends_depth))
    }

    /// What a pipeline that treats each of the canvas's colour targets as `output` writes.
    pub fn color_outputs(&self, output: fn(TextureFormat) -> ColorOutput) -> Vec<ColorOutput> {
        let targets = self.color_targets();
        targets
            .map(|view| output(view.texture().format()))
            .collect()
    }

    /// Starts a pass on the canvas.
    pub fn begin_pass<'a>(
        &self,
        encoder: &'a mut CommandEncoder,
        colors: LoadOp<wgpu::Color>,
        depths: LoadOp<f32>,
    ) -> RenderPass<'a> {
        let mut pass = begin_pass(
            encoder,
            self.color_targets()
                .map(|view| Attachment::new(view, colors)),
            Some(Attachment::new(&self.canvas.depths, depths)),
        );
        pass.set_bind_group(0, self.frame_group, &[]);
        pass
    }

    pub fn begin_compute_pass<'a>(&self, encoder: &'a mut CommandEncoder) -> wgpu::ComputePass<'a> {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_bind_group(0, self.frame_group, &[]);
        pass
    }

    pub fn compute_pipeline(&self, shader: Shader) -> wgpu::ComputePipeline {
        self.pipelines.compute(shader, self.constants.clone())
    }

    /// A pipeline that runs once for each pixel, and replaces what is not in front of its result.
    pub fn whole_canvas(&self, shader: Shader, fragment_entry: &'static str) -> Raster {
        Raster {
            shader,
            vertex_entry: "whole_screen",
            fragment_entry,
            constants: self.constants.clone(),
            topology: Default::default(),
            colors: self.color_outputs(ColorOutput::Replace),
            depth: Some(KEEP_NEAREST),
        }
    }

    /// Draws `runs`, with `vertices` a point.
    pub fn draw_runs<'a>(
        &self,
        pass: &mut RenderPass,
        runs: impl IntoIterator<Item = &'a Run>,
        vertices: u32,
    ) {
        let mut bound = None;
        for run in runs {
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
