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

/// Binds a source of splats, and draws three vertices for each.
pub(super) type Splats<'a> = &'a dyn Fn(&mut RenderPass);

fn blends(stage: &Stage) -> bool {
    matches!(stage.splat, Splat::Blend | Splat::Textured)
}

/// Draws `splats` on a cleared canvas.
pub(super) fn record(
    stage: &Stage,
    encoder: &mut CommandEncoder,
    observer: Observer,
    shader: Shader,
    splats: Splats,
) {
    let mut depth = FARTHEST;
    if blends(stage) {
        visibility(stage, encoder, &stage.canvas.depths, shader, splats);
        observer(encoder, "visibility");
        depth = LoadOp::Load;
    }
    colors(stage, encoder, BLANK, depth, shader, splats);
    observer(encoder, "attributes");
}

/// Leaves the front depth of blended splats in `depths`.
pub(super) fn visibility(
    stage: &Stage,
    encoder: &mut CommandEncoder,
    depths: &TextureView,
    shader: Shader,
    splats: Splats,
) {
    let mut pass = begin_pass(encoder, None, Some(Attachment::new(depths, FARTHEST)));
    draw(
        stage,
        &mut pass,
        raster(stage, shader, "visibility"),
        splats,
    );
}

/// Adds blended splats to the canvas, or paints opaque ones on it.
pub(super) fn colors(
    stage: &Stage,
    encoder: &mut CommandEncoder,
    color_load: LoadOp<wgpu::Color>,
    depth_load: LoadOp<f32>,
    shader: Shader,
    splats: Splats,
) {
    let format = stage.canvas.color_format();
    let opaque = |entry| Raster {
        color: Some(ColorOutput::Replace(format)),
        ..raster(stage, shader, entry)
    };
    let pipeline = match stage.splat {
        Splat::Paraboloid => opaque("paraboloid"),
        Splat::Square => opaque("square"),
        Splat::Blend | Splat::Textured => Raster {
            vertex_entry: "at_blend_limit",
            color: Some(ColorOutput::Add(format)),
            depth: Some(DepthTest {
                compare: CompareFunction::LessEqual,
                writes: false,
                ..KEEP_NEAREST
            }),
            ..raster(stage, shader, "accumulate")
        },
    };
    let mut pass = begin_pass(
        encoder,
        Some(Attachment::new(&stage.canvas.colors, color_load)),
        Some(Attachment::new(&stage.canvas.depths, depth_load)),
    );
    draw(stage, &mut pass, pipeline, splats);
}

/// A pipeline that keeps the front depth, and writes no colour.
fn raster(stage: &Stage, shader: Shader, fragment_entry: &'static str) -> Raster {
    Raster {
        shader,
        vertex_entry: "at_depth",
        fragment_entry,
        constants: stage.constants.clone(),
        topology: Default::default(),
        color: None,
        depth: Some(KEEP_NEAREST),
    }
}

fn draw(stage: &Stage, pass: &mut RenderPass, pipeline: Raster, splats: Splats) {
    pass.set_pipeline(&stage.pipelines.raster(pipeline));
    pass.set_bind_group(0, stage.frame_group, &[]);
    splats(pass);
}
