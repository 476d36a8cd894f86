//! Delayed expansion as in the paper (UnityPIC, section 4.3.3): points are rasterised as single pixels,
//! and then each pixel is splatted. Hidden points never become triangles.

use wgpu::{CommandEncoder, TextureFormat, TextureView};

use super::{
    BLANK, DEPTH_FORMAT, FARTHEST, Group, Observer, Pipelines, Raster, Shader, Stage, begin, splat,
    texture,
};
use crate::frame::Frame;

const RECORD_FORMAT: TextureFormat = TextureFormat::Rg32Uint;

pub(super) struct Delayed {
    records: TextureView,
    depths: TextureView,
    group: wgpu::BindGroup,
    pixels: u32,
}

impl Delayed {
    pub fn new(device: &wgpu::Device, pipelines: &Pipelines, size: [u32; 2]) -> Self {
        let records = texture(device, "records", size, RECORD_FORMAT);
        let group = pipelines.bind(
            Group::RecordTexture,
            &[wgpu::BindingResource::TextureView(&records)],
        );
        Self {
            records,
            depths: texture(device, "record depths", size, DEPTH_FORMAT),
            group,
            pixels: size[0] * size[1],
        }
    }

    pub fn record(
        &self,
        stage: &Stage,
        encoder: &mut CommandEncoder,
        observer: Observer,
        frame: &Frame,
    ) {
        let mut pass = begin(
            encoder,
            Some((&self.records, BLANK)),
            Some((&self.depths, FARTHEST)),
        );
        pass.set_pipeline(&stage.pipelines.raster(Raster {
            shader: Shader::DelayedPixels,
            entries: ["to_pixel", "keep"],
            constants: stage.constants.clone(),
            topology: wgpu::PrimitiveTopology::PointList,
            color: Some((RECORD_FORMAT, false)),
            depth: Some((DEPTH_FORMAT, wgpu::CompareFunction::Less, true)),
        }));
        pass.set_bind_group(0, stage.frame_group, &[]);
        stage.draw_runs(&mut pass, frame, 1);
        drop(pass);
        observer(encoder, "point-to-pixel");

        splat::record(
            stage,
            encoder,
            observer,
            Shader::DelayedExpansion,
            &|pass| {
                pass.set_bind_group(1, &self.group, &[]);
                pass.draw(0..3 * self.pixels, 0..1);
            },
        );
    }
}
