//! Finds what is drawn under the cursor, by reading back only the depths around it.

use std::ops::Range;

use glam::UVec2;
use pc_core::{DVec3, View};
use wgpu::TextureFormat;

use super::{
    canvas::{BLANK, Canvas},
    pipelines::{ColorOutput, Pipelines, Raster},
    shader::{Constants, Shader},
};
use crate::resources::{Attachment, begin_pass, read_texture, texture};

const BITS_FORMAT: TextureFormat = TextureFormat::R32Uint;
/// As in `depth.wesl`.
const NEAR_CLOSENESS: f64 = 0.25;

pub(crate) struct DrawnPixel {
    pixel: [u32; 2],
    /// As `depth.wesl` defines it.
    closeness: f32,
}

impl DrawnPixel {
    /// Where it is in the world, if it was drawn in `view`.
    pub fn position(&self, view: &View) -> DVec3 {
        let closeness = f64::from(self.closeness);
        let distance = if view.is_perspective {
            NEAR_CLOSENESS * view.near / closeness
        } else {
            view.near + (1.5 - 2.0 * closeness) * (view.far - view.near)
        };
        view.unproject(UVec2::from(self.pixel).as_dvec2() + 0.5, distance)
    }
}

pub(super) struct Probe<'a> {
    pub device: &'a wgpu::Device,
    pub queue: &'a wgpu::Queue,
    pub pipelines: &'a Pipelines,
    pub canvas: &'a Canvas,
}

impl Probe<'_> {
    /// The drawn pixel nearest to `pixel`, within `reach` of it. This waits for the device.
    pub fn drawn_pixel_near(&self, pixel: [u32; 2], reach: u32) -> Option<DrawnPixel> {
        let [columns, rows] = [0, 1].map(|axis| {
            pixel[axis].saturating_sub(reach)
                ..self.canvas.size[axis].min(pixel[axis].saturating_add(reach + 1))
        });
        let depths = self.read_depths(&columns, &rows)?;
        let pixels = rows.flat_map(|y| columns.clone().map(move |x| [x, y]));
        let drawn = pixels
            .zip(depths)
            .map(|(pixel, closeness)| DrawnPixel { pixel, closeness });
        drawn.filter(|drawn| drawn.closeness > 0.0).min_by_key(
            |DrawnPixel { pixel: [x, y], .. }| {
                x.abs_diff(pixel[0]).pow(2) + y.abs_diff(pixel[1]).pow(2)
            },
        )
    }

    /// Row by row.
    fn read_depths(&self, columns: &Range<u32>, rows: &Range<u32>) -> Option<Vec<f32>> {
        if columns.is_empty() || rows.is_empty() {
            return None;
        }
        let size = [columns.len() as u32, rows.len() as u32];
        let window = texture(self.device, "depths under the cursor", size, BITS_FORMAT);
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut pass = begin_pass(&mut encoder, Some(Attachment::new(&window, BLANK)), None);
        pass.set_pipeline(&self.pipelines.raster(Raster {
            shader: Shader::Probe,
            vertex_entry: "whole_window",
            fragment_entry: "copy_depth",
            constants: Constants::default(),
            topology: Default::default(),
            colors: vec![ColorOutput::Replace(BITS_FORMAT)],
            depth: None,
        }));
        pass.set_bind_group(0, &self.canvas.color_and_depth, &[]);
        let origin = rows.start << 16 | columns.start;
        pass.draw(0..3, origin..origin + 1);
        drop(pass);
        self.queue.submit([encoder.finish()]);
        let bytes = read_texture(self.device, self.queue, window.texture()).ok()?;
        Some(bytemuck::pod_collect_to_vec(&bytes))
    }
}
