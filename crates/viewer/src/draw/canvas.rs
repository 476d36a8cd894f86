//! Where the points' picture is kept from frame to frame.

use pc_core::View;
use wgpu::{LoadOp, TextureFormat, TextureView};

use super::{
    groups::Group,
    pipelines::{DepthTest, Pipelines},
};
use crate::{resources::texture, settings::Settings};

pub(super) const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;
pub(super) const BLANK: LoadOp<wgpu::Color> = LoadOp::Clear(wgpu::Color::TRANSPARENT);
pub(super) const FARTHEST: LoadOp<f32> = LoadOp::Clear(0.0);
pub(super) const KEEP_NEAREST: DepthTest = DepthTest {
    format: DEPTH_FORMAT,
    compare: wgpu::CompareFunction::Greater,
    writes: true,
};

/// What a picture was drawn from.
#[derive(Clone)]
pub(super) struct Shot {
    pub view: View,
    pub settings: Settings,
}

pub(super) struct Canvas {
    pub size: [u32; 2],
    /// Colours times weights, and the weights in alpha.
    pub colors: TextureView,
    /// The closeness of the front splat, as `depth.wesl` defines it.
    pub depths: TextureView,
    /// Closeness times the weights, if the device can add that up precisely enough.
    pub closeness_sums: Option<TextureView>,
    pub color_and_depth: wgpu::BindGroup,
    /// What has been drawn into it.
    pub shown: Option<Shot>,
    /// What will be drawn into it next.
    pub coming: Option<Shot>,
}

impl Canvas {
    pub fn new(device: &wgpu::Device, pipelines: &Pipelines, size: [u32; 2]) -> Self {
        // Half floats stop counting when hundreds of splats blend.
        let blends_floats = device
            .features()
            .contains(wgpu::Features::FLOAT32_BLENDABLE);
        let format = if blends_floats {
            TextureFormat::Rgba32Float
        } else {
            TextureFormat::Rgba16Float
        };
        let colors = texture(device, "colors", size, format);
        let depths = texture(device, "depths", size, DEPTH_FORMAT);
        let closeness_sums =
            blends_floats.then(|| texture(device, "closeness", size, TextureFormat::R32Float));
        let color_and_depth = pipelines.bind(
            Group::ColorAndDepth,
            &[&colors, &depths, closeness_sums.as_ref().unwrap_or(&colors)]
                .map(wgpu::BindingResource::TextureView),
        );
        Self {
            size,
            colors,
            depths,
            closeness_sums,
            color_and_depth,
            shown: None,
            coming: None,
        }
    }
}
