//! Rasterises splats into the canvas: high-quality blending in two passes (Botsch et al. 2005), or
//! opaque squares and paraboloids in one.

use wgpu::{CommandEncoder, CompareFunction, LoadOp, RenderPass, TextureView};

use super::{BLANK, DEPTH_FORMAT, FARTHEST, Observer, Raster, Shader, Stage, begin};
use crate::Splat;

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
    colors(stage, encoder, (BLANK, depth), shader, splats);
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
    let mut pass = begin(encoder, None, Some((depths, FARTHEST)));
    draw(
        stage,
        &mut pass,
        shader,
        ["at_depth", "visibility"],
        None,
        splats,
    );
}

/// Adds blended splats to the canvas, or paints opaque ones on it.
pub(super) fn colors(
    stage: &Stage,
    encoder: &mut CommandEncoder,
    load: (LoadOp<wgpu::Color>, LoadOp<f32>),
    shader: Shader,
    splats: Splats,
) {
    let mut pass = begin(
        encoder,
        Some((&stage.canvas.colors, load.0)),
        Some((&stage.canvas.depths, load.1)),
    );
    let entries = match stage.splat {
        Splat::Paraboloid => ["at_depth", "paraboloid"],
        Splat::Square => ["at_depth", "square"],
        _ => ["at_blend_limit", "accumulate"],
    };
    draw(
        stage,
        &mut pass,
        shader,
        entries,
        Some(blends(stage)),
        splats,
    );
}

/// `adds` is `None` without a colour target.
fn draw(
    stage: &Stage,
    pass: &mut RenderPass,
    shader: Shader,
    entries: [&'static str; 2],
    adds: Option<bool>,
    splats: Splats,
) {
    pass.set_pipeline(&stage.pipelines.raster(Raster {
        shader,
        entries,
        constants: stage.constants.clone(),
        topology: Default::default(),
        color: adds.map(|adds| (stage.canvas.colors.texture().format(), adds)),
        depth: Some(if adds == Some(true) {
            (DEPTH_FORMAT, CompareFunction::LessEqual, false)
        } else {
            (DEPTH_FORMAT, CompareFunction::Less, true)
        }),
    }));
    pass.set_bind_group(0, stage.frame_group, &[]);
    splats(pass);
}
