//! The last pass: normalises the canvas, lights it, and writes it to the host's target.

use wgpu::{CommandEncoder, CompareFunction, LoadOp, TextureFormat};

use super::{
    pipelines::{ColorOutput, DepthTest, Raster},
    shader::Shader,
    stage::Stage,
};
use crate::{
    options::{RendererOptions, Target},
    resources::{Attachment, begin_pass},
};

pub(super) fn record(
    stage: &Stage,
    encoder: &mut CommandEncoder,
    target: &Target,
    options: &RendererOptions,
    background: Option<[u8; 3]>,
) {
    let depth_format = options.depth_format.filter(|_| target.depth.is_some());
    let depth_target = target.depth.filter(|_| depth_format.is_some());
    let compare = if options.reversed_depth {
        CompareFunction::GreaterEqual
    } else {
        CompareFunction::LessEqual
    };
    let load = background.map_or(LoadOp::Load, |srgb| {
        LoadOp::Clear(clear_color(srgb, options.color_format))
    });
    let mut pass = begin_pass(
        encoder,
        Some(Attachment::new(target.color, load)),
        depth_target.map(|view| Attachment::new(view, LoadOp::Load)),
    );
    pass.set_pipeline(&stage.pipelines.raster(Raster {
        shader: Shader::Compose,
        vertex_entry: "whole_screen",
        fragment_entry: if depth_target.is_some() {
            "color_and_depth"
        } else {
            "color_alone"
        },
        constants: stage.constants.clone(),
        topology: Default::default(),
        colors: vec![ColorOutput::Replace(options.color_format)],
        depth: depth_format.map(|format| DepthTest {
            format,
            compare,
            writes: true,
        }),
    }));
    pass.set_bind_group(0, stage.frame_group, &[]);
    pass.set_bind_group(1, &stage.canvas.color_and_depth, &[]);
    pass.draw(0..3, 0..1);
}

/// An sRGB target is cleared with linear values.
fn clear_color(srgb: [u8; 3], format: TextureFormat) -> wgpu::Color {
    let [r, g, b] = srgb.map(|channel| match f64::from(channel) / 255.0 {
        value if !format.is_srgb() => value,
        value if value <= 0.04045 => value / 12.92,
        value => ((value + 0.055) / 1.055).powf(2.4),
    });
    wgpu::Color { r, g, b, a: 1.0 }
}
