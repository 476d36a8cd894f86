//! Forward expansion: every point is rasterised as a splat.

use wgpu::{CommandEncoder, RenderPass};

use super::{
    shader::Shader,
    splat::{self, Splats},
    stage::{Observer, Stage},
};
use crate::frame::{Frame, Style};

pub(super) fn record(
    stage: &Stage,
    encoder: &mut CommandEncoder,
    observer: Observer,
    frame: &Frame,
) {
    let draw = |pass: &mut RenderPass, style, vertices| {
        pass.set_bind_group(3, stage.group_of(style), &[]);
        stage.draw_runs(pass, frame.runs_of(style), vertices);
    };
    let discs = Splats {
        shader: Shader::ForwardDiscs,
        draw: &|pass| draw(pass, Style::Surfels, 3),
    };
    let textured = Splats {
        shader: Shader::ForwardTextured,
        draw: &|pass| draw(pass, Style::Textured, 6),
    };
    let plain = Splats {
        shader: Shader::Forward,
        draw: &|pass| draw(pass, Style::Plain, 3),
    };
    let all = [
        (Style::Surfels, discs),
        (Style::Textured, textured),
        (Style::Plain, plain),
    ];
    let in_use = all
        .into_iter()
        .filter(|&(style, _)| frame.points_of(style) > 0);
    let sources: Vec<_> = in_use.map(|(_, splats)| splats).collect();
    splat::record(stage, encoder, observer, &sources);
}
