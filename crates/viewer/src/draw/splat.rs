//! Rasterises splats into the canvas: high-quality blending in two passes (Botsch et al. 2005), or
//! opaque squares and paraboloids in one.

use wgpu::{CommandEncoder, CompareFunction, LoadOp, RenderPass, TextureView};

use super::{
    canvas::{BLANK, FARTHEST, KEEP_NEAREST},
    pipelines::{ColorOutput, DepthTest, Raster},
    shader::Shader,
    stage::{Observer, Stage},
};
use crate::{
    resources::{Attachment, begin_pass},
    settings::Splat,
};

/// A source of splats.
#[derive(Clone, Copy)]
pub(super) struct Splats<'a> {
    pub shader: Shader,
    /// Binds them, and draws the vertices of each.
    pub draw: &'a dyn Fn(&mut RenderPass),
}

/// Draws `splats` on a cleared canvas.
pub(super) fn record(
    stage: &Stage,
    encoder: &mut CommandEncoder,
    observer: Observer,
    sources: &[Splats],
) {
    let mut depth = FARTHEST;
    if stage.splat.blends() {
        visibility(stage, encoder, &stage.canvas.depths, FARTHEST, sources);
        observer(encoder, "visibility");
        depth = LoadOp::Load;
    }
    colors(stage, encoder, BLANK, depth, sources);
    observer(encoder, "attributes");
}

/// Leaves the front depth of blended splats in `depths`.
pub(super) fn visibility(
    stage: &Stage,
    encoder: &mut CommandEncoder,
    depths: &TextureView,
    depth_load: LoadOp<f32>,
    sources: &[Splats],
) {
    let mut pass = begin_pass(encoder, None, Some(Attachment::new(depths, depth_load)));
    pass.set_bind_group(0, stage.frame_group, &[]);
    for splats in sources {
        pass.set_pipeline(
            &stage
                .pipelines
                .raster(raster(stage, splats.shader, "visibility")),
        );
        (splats.draw)(&mut pass);
    }
}

/// Adds blended splats to the canvas, or paints opaque ones on it.
pub(super) fn colors(
    stage: &Stage,
    encoder: &mut CommandEncoder,
    color_load: LoadOp<wgpu::Color>,
    depth_load: LoadOp<f32>,
    sources: &[Splats],
) {
    let mut pass = stage.begin_pass(encoder, color_load, depth_load);
    for splats in sources {
        pass.set_pipeline(&stage.pipelines.raster(coloring(stage, splats.shader)));
        (splats.draw)(&mut pass);
    }
}

fn coloring(stage: &Stage, shader: Shader) -> Raster {
    let opaque = |entry| Raster {
        colors: stage.color_outputs(ColorOutput::Replace),
        ..raster(stage, shader, entry)
    };
    match stage.splat {
        Splat::Paraboloid => opaque("paraboloid"),
        Splat::Square => opaque("square"),
        Splat::Blend | Splat::Textured => Raster {
            vertex_entry: "at_blend_limit",
            colors: stage.color_outputs(ColorOutput::Add),
            depth: Some(DepthTest {
                compare: CompareFunction::GreaterEqual,
                writes: false,
                ..KEEP_NEAREST
            }),
            ..raster(stage, shader, "accumulate")
        },
    }
}

/// A pipeline that keeps the front depth, and writes no colour.
pub(super) fn raster(stage: &Stage, shader: Shader, fragment_entry: &'static str) -> Raster {
    Raster {
        shader,
        vertex_entry: "at_depth",
        fragment_entry,
        constants: stage.constants.clone(),
        topology: Default::default(),
        colors: Vec::new(),
        depth: Some(KEEP_NEAREST),
    }
}
