//! Where the points' picture is kept from frame to frame.

use pc_core::View;
use wgpu::{LoadOp, TextureFormat, TextureView};

use super::{
    groups::Group,
    pipelines::{DepthTest, Pipelines},
};
use crate::{
    resources::{read_rows, texture},
    settings::Settings,
};

pub(super) const DEPTH_FORMAT: TextureFormat = TextureFormat::Depth32Float;
pub(super) const BLANK: LoadOp<wgpu::Color> = LoadOp::Clear(wgpu::Color::TRANSPARENT);
pub(super) const FARTHEST: LoadOp<f32> = LoadOp::Clear(1.0);
pub(super) const KEEP_NEAREST: DepthTest = DepthTest {
    format: DEPTH_FORMAT,
    compare: wgpu::CompareFunction::Less,
    writes: true,
};

/// What a picture was drawn from.
#[derive(Clone)]
pub(super) struct Shot {
    pub view: View,
    pub settings: Settings,
}

pub(crate) struct DrawnPixel {
    pub pixel: [u32; 2],
    /// From 0 at the near plane to 1 at the far one.
    pub depth: f32,
}

pub(super) struct Canvas {
    pub size: [u32; 2],
    /// Colours times weights, and the weights in alpha.
    pub colors: TextureView,
    pub depths: TextureView,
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
        let color_and_depth = pipelines.bind(
            Group::ColorAndDepth,
            &[&colors, &depths].map(wgpu::BindingResource::TextureView),
        );
        Self {
            size,
            colors,
            depths,
            color_and_depth,
            shown: None,
            coming: None,
        }
    }

    pub fn color_format(&self) -> TextureFormat {
        self.colors.texture().format()
    }

    /// The drawn pixel nearest to `pixel`, within `reach` of it. This waits for the device.
    pub fn drawn_pixel_near(
        &self,
        device: &wgpu::Device,
        queue: &wgpu::Queue,
        pixel: [u32; 2],
        reach: u32,
    ) -> Option<DrawnPixel> {
        let [columns, rows] = [0, 1].map(|axis| {
            pixel[axis].saturating_sub(reach)
                ..self.size[axis].min(pixel[axis].saturating_add(reach + 1))
        });
        let bytes = read_rows(device, queue, self.depths.texture(), rows.clone()).ok()?;
        let depths: Vec<f32> = bytemuck::pod_collect_to_vec(&bytes);
        rows.clone()
            .flat_map(|y| columns.clone().map(move |x| [x, y]))
            .map(|[x, y]| DrawnPixel {
                pixel: [x, y],
                depth: depths[((y - rows.start) * self.size[0] + x) as usize],
            })
            .filter(|drawn| drawn.depth < 1.0)
            .min_by_key(|DrawnPixel { pixel: [x, y], .. }| {
                x.abs_diff(pixel[0]).pow(2) + y.abs_diff(pixel[1]).pow(2)
            })
    }
}
