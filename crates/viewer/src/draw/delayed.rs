//! Delayed expansion as in the paper (UnityPIC, section 4.3.3): points are rasterised as single
//! pixels, and then each pixel is splatted. Hidden points never become triangles.

use wgpu::{CommandEncoder, TextureFormat, TextureView};

use super::{
    canvas::{BLANK, DEPTH_FORMAT, FARTHEST, KEEP_NEAREST},
    groups::Group,
    pipelines::{ColorOutput, Pipelines, Raster},
    shader::Shader,
    splat::{self, Splats},
    stage::{Observer, Stage},
};
use crate::{
    frame::Frame,
    resources::{Attachment, begin_pass, texture},
};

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
        let group = pipelines.bind_texture(Group::RecordTexture, &records);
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
        let mut pass = begin_pass(
            encoder,
            Some(Attachment::new(&self.records, BLANK)),
            Some(Attachment::new(&self.depths, FARTHEST)),
        );
        pass.set_pipeline(&stage.pipelines.raster(Raster {
            shader: Shader::DelayedPixels,
            vertex_entry: "to_pixel",
            fragment_entry: "keep",
            constants: stage.constants.clone(),
            topology: wgpu::PrimitiveTopology::PointList,
            colors: vec![ColorOutput::Replace(RECORD_FORMAT)],
            depth: Some(KEEP_NEAREST),
        }));
        pass.set_bind_group(0, stage.frame_group, &[]);
        stage.draw_runs(&mut pass, &frame.runs, 1);
        drop(pass);
        observer(encoder, "point-to-pixel");

        let splats = Splats {
            shader: Shader::DelayedExpansion,
            draw: &|pass| {
                pass.set_bind_group(1, &self.group, &[]);
                pass.draw(0..3 * self.pixels, 0..1);
            },
        };
        splat::record(stage, encoder, observer, &[splats]);
    }
}
