//! The passes for splats that have the colours of their points.

use wgpu::{CommandEncoder, LoadOp};

use super::Compute;
use crate::{
    draw::{
        canvas::{BLANK, FARTHEST},
        groups::Group,
        shader::{Override, Shader},
        splat::{self, Splats},
        stage::{Observer, Stage},
    },
    frame::Style,
};

impl Compute {
    /// Draws on a cleared canvas.
    pub(super) fn record_flat(
        &self,
        stage: &Stage,
        encoder: &mut CommandEncoder,
        observer: Observer,
    ) {
        let large_group = stage
            .pipelines
            .bind(Group::Buffer, &self.large.bindings()[..1]);
        let large = Splats {
            shader: Shader::Large,
            draw: &|pass| {
                pass.set_bind_group(1, &self.records.group, &[]);
                pass.set_bind_group(2, &large_group, &[]);
                self.large.draw(pass);
            },
        };
        let discs = Splats {
            shader: Shader::ListedDiscs,
            draw: &|pass| self.discs.draw_vertices(pass),
        };
        let large = self.steps.large.then_some(large);
        let discs = self.steps.discs.then_some(discs);

        self.records.clear(encoder);
        if let Some(discs) = discs {
            self.settle_discs(stage, encoder, observer, discs);
        }
        self.complete_records(stage, encoder);
        observer(encoder, "point-to-pixel");
        if self.steps.averaging {
            self.average(stage, encoder);
            observer(encoder, "averaging");
        }
        self.records.copy_to_texture(encoder);

        let blends = stage.splat.blends();
        if let Some(large) = large {
            self.list_large(stage, encoder);
            if blends {
                let depths = discs.map_or(FARTHEST, |_| LoadOp::Load);
                splat::visibility(stage, encoder, &self.listed_depths, depths, &[large]);
            }
            observer(encoder, "large splats");
        }
        let listed: Vec<_> = discs.into_iter().chain(large).collect();
        self.gather(stage, encoder, blends && !listed.is_empty());
        observer(encoder, "gathering");
        if !listed.is_empty() {
            splat::colors(stage, encoder, LoadOp::Load, LoadOp::Load, &listed);
            observer(encoder, "large splats");
        }
    }

    /// Lists the discs, draws their depths, and drops what those hide.
    fn settle_discs(
        &self,
        stage: &Stage,
        encoder: &mut CommandEncoder,
        observer: Observer,
        discs: Splats,
    ) {
        self.discs.clear(encoder);
        self.points_to_pixels(stage, encoder, Style::Surfels, &self.records.rounds[0]);
        observer(encoder, "point-to-pixel");
        splat::visibility(stage, encoder, &self.listed_depths, FARTHEST, &[discs]);
        observer(encoder, "large splats");
        if self.steps.hiding_behind_discs {
            let depths = &self.listed_depths;
            self.behind_discs
                .hide(stage, encoder, depths, &self.batches, Some(&self.discs));
            observer(encoder, "hiding");
        }
    }

    /// The points with surfels have had their first round.
    fn complete_records(&self, stage: &Stage, encoder: &mut CommandEncoder) {
        for (number, round) in self.records.rounds.iter().enumerate() {
            if number > 0 {
                self.points_to_pixels(stage, encoder, Style::Surfels, round);
            }
            self.points_to_pixels(stage, encoder, Style::Plain, round);
        }
    }

    fn list_large(&self, stage: &Stage, encoder: &mut CommandEncoder) {
        self.large.clear(encoder);
        let list = stage.pipelines.bind(Group::List, &self.large.bindings());
        let mut pass = stage.begin_compute_pass(encoder);
        pass.set_pipeline(&stage.compute_pipeline(Shader::ListLarge));
        pass.set_bind_group(1, &self.records.group, &[]);
        pass.set_bind_group(2, &list, &[]);
        let [width, height] = self.records.size;
        pass.dispatch_workgroups(width.div_ceil(64), height, 1);
    }

    fn gather(&self, stage: &Stage, encoder: &mut CommandEncoder, has_listed_depths: bool) {
        let mut pipeline = stage.whole_canvas(Shader::Gather, "gather");
        pipeline.constants = pipeline
            .constants
            .with(Override::HasLarge, has_listed_depths);
        let depths = stage
            .pipelines
            .bind_texture(Group::Depth, &self.listed_depths);
        let mut pass = stage.begin_pass(encoder, BLANK, FARTHEST);
        pass.set_pipeline(&stage.pipelines.raster(pipeline));
        pass.set_bind_group(1, &self.records.group, &[]);
        pass.set_bind_group(2, &depths, &[]);
        pass.draw(0..3, 0..1);
    }
}
