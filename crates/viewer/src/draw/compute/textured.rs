//! The passes for textured splats. Visibility is settled first, so that each pixel looks its colour
//! up only once.

use wgpu::{CommandEncoder, LoadOp, TextureFormat, TextureView};

use super::Compute;
use crate::{
    draw::{
        canvas::{BLANK, FARTHEST},
        groups::Group,
        pipelines::{ColorOutput, Raster},
        shader::{Override, Shader},
        splat,
        stage::{Observer, Stage},
    },
    frame::{Frame, Style},
    resources::{Attachment, begin_pass},
};

/// A disc's closeness and its tag, as `textured_visibility.wesl` writes them.
pub(super) const FRONT_FORMAT: TextureFormat = TextureFormat::Rg32Uint;

/// `LARGEST_DOT` in `compute_textured.wesl`, over `GROWTH` in `textured_disc.wesl`.
const LARGEST_DOT_BEFORE_GROWTH: f32 = 1.6;

/// Whether any textured splat of `frame` may be too small to be listed.
pub(super) fn has_dots(frame: &Frame, min_radius: f32) -> bool {
    // Sizes count a pixel as a little larger far out in a wide view.
    frame.least_textured_radius <= 1.1 * LARGEST_DOT_BEFORE_GROWTH * min_radius.max(1.0)
}

impl Compute {
    /// Clears the canvas first, unless it `has_flat` splats.
    pub(super) fn record_textured(
        &self,
        stage: &Stage,
        encoder: &mut CommandEncoder,
        observer: Observer,
        has_flat: bool,
    ) {
        let Some(front_discs) = &self.front_discs else {
            return;
        };
        self.records.clear(encoder);
        self.discs.clear(encoder);
        for round in &self.records.rounds {
            self.points_to_pixels(stage, encoder, Style::Textured, round);
        }
        self.records.copy_to_texture(encoder);
        observer(encoder, "point-to-pixel");
        self.find_front_discs(stage, encoder, front_discs);
        observer(encoder, "large splats");

        let mut pass = if has_flat {
            stage.begin_pass(encoder, LoadOp::Load, LoadOp::Load)
        } else {
            stage.begin_pass(encoder, BLANK, FARTHEST)
        };
        let mut pipeline = stage.whole_canvas(Shader::LookUp, "look_up_pixel");
        pipeline.constants = pipeline
            .constants
            .with(Override::HasDots, self.steps.textured_dots);
        let front_discs = stage
            .pipelines
            .bind_texture(Group::RecordTexture, front_discs);
        pass.set_pipeline(&stage.pipelines.raster(pipeline));
        pass.set_bind_group(1, &self.records.group, &[]);
        pass.set_bind_group(2, &front_discs, &[]);
        pass.set_bind_group(3, stage.maps, &[]);
        pass.draw(0..3, 0..1);
        drop(pass);
        observer(encoder, "maps");
    }

    fn find_front_discs(
        &self,
        stage: &Stage,
        encoder: &mut CommandEncoder,
        front_discs: &TextureView,
    ) {
        let mut pass = begin_pass(
            encoder,
            Some(Attachment::new(front_discs, BLANK)),
            Some(Attachment::new(&self.listed_depths, FARTHEST)),
        );
        pass.set_pipeline(&stage.pipelines.raster(Raster {
            colors: vec![ColorOutput::Replace(FRONT_FORMAT)],
            ..splat::raster(stage, Shader::TexturedVisibility, "visibility")
        }));
        pass.set_bind_group(0, stage.frame_group, &[]);
        pass.set_bind_group(3, stage.maps, &[]);
        self.discs.draw_vertices(&mut pass);
    }
}
