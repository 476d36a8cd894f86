//! Frame set-up: from the cut and what is on the GPU to the ranges of points that are drawn.

mod draws;
mod inputs;
mod pool;
mod residency;
mod surfel_cache;

use glam::Vec3;

use self::{
    draws::{Draw, NO_SURFELS},
    inputs::ActiveNode,
    residency::Resident,
    surfel_cache::MOST_SURFELS,
};
pub(crate) use self::{
    draws::{Run, Style},
    inputs::FrameInputs,
    pool::{POINT_BYTES, Pool, Slot},
    residency::Residency,
    surfel_cache::{SURFEL_ROOM, SurfelCache, Surfels},
};
use crate::{interval::Interval, status::Status};

/// A list deserves surfels once its splats have a larger radius than this in pixels.
const NEAR_RADIUS: f32 = 1.5;

/// All that a frame draws.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Frame {
    pub draws: Vec<Draw>,
    /// The runs are in order of falling priority, which is roughly front to back.
    pub runs: Vec<Run>,
    /// No plain splat has a larger radius in pixels than this, before the limits.
    pub largest_radius: f32,
    /// No textured splat has a smaller one.
    pub least_textured_radius: f32,
    /// The nodes that deserve surfels, as rising indices into the cut.
    pub near_nodes: Vec<usize>,
    pub nodes: u64,
    pub depth: u8,
    pub points: u64,
    pub augmented_points: u64,
    /// The ramp of intensity where that is shown, and else its whole range.
    pub intensity: Interval,
}

impl Frame {
    pub fn new(inputs: &FrameInputs) -> Self {
        let nodes = inputs.active_nodes();
        let mut frame = Self {
            intensity: inputs.intensity_range(&nodes),
            least_textured_radius: f32::INFINITY,
            ..Self::default()
        };
        frame.count(&nodes);
        let keep_every = frame.prune(inputs.settings.budget);
        frame.add_draws(inputs, &nodes, keep_every);
        if inputs.scans_of_cloud.is_some() {
            frame.sort_front_to_back();
        }
        frame
    }

    pub fn runs_of(&self, style: Style) -> impl Iterator<Item = &Run> {
        self.runs.iter().filter(move |run| run.style == style)
    }

    pub fn points_of(&self, style: Style) -> u64 {
        self.runs_of(style).map(|run| run.points.len() as u64).sum()
    }

    pub fn count_into(&self, status: &mut Status) {
        status.nodes = self.nodes;
        status.depth = self.depth;
        status.points = self.points;
        status.augmented_points = self.augmented_points;
        status.drawn_points = self.runs.iter().map(|run| run.points.len() as u64).sum();
    }

    fn count(&mut self, nodes: &[ActiveNode]) {
        self.nodes = nodes.len() as u64;
        for node in nodes {
            self.depth = self.depth.max(node.brief.key.level());
            self.points += u64::from(node.brief.own_points);
            self.augmented_points += node.resident.slot.points.len() as u64;
        }
    }

    /// Adds a draw for each node whose render mask is not empty, and a run for each range of it.
    fn add_draws(&mut self, inputs: &FrameInputs, nodes: &[ActiveNode], keep_every: u32) {
        self.draws.reserve(nodes.len());
        self.runs.reserve(2 * nodes.len());
        let view = inputs.view;
        let stretch = inputs.corner_stretch() as f32;
        let near_radius = NEAR_RADIUS.max(inputs.settings.radius_limits().min);
        let mut surfel_room = MOST_SURFELS;
        for node in nodes.iter().filter(|node| node.masks.render() != 0) {
            let bounds = inputs.tight_box(node.brief, node.resident);
            let mut draw = inputs.draw_of(node, &bounds, self.intensity, keep_every);
            let span = bounds.span_along(view.forward, view.eye);
            let radius_at = |distance| draw.radius * view.pixels_per_unit(distance) as f32;
            let radius_in_pixels = radius_at(span.start);
            if draw.style() == Style::Textured {
                self.least_textured_radius = self.least_textured_radius.min(radius_at(span.end));
            }
            if let Some(cache) = inputs.surfels
                && radius_in_pixels > near_radius
                && draw.style() != Style::Textured
            {
                draw.first_surfel = self.first_surfel(cache, node, &mut surfel_room);
            }
            if draw.style() == Style::Plain {
                self.largest_radius = self.largest_radius.max(radius_in_pixels * stretch);
            }
            self.add_draw(draw, node);
        }
    }

    /// Notes that `node` deserves surfels, if the frame has `room` for them.
    fn first_surfel(&mut self, cache: &SurfelCache, node: &ActiveNode, room: &mut u32) -> u32 {
        let surfels = cache.get(node.brief.id());
        // They would arrive after the children that take the node's place.
        let is_stand_in = node.masks.render() & !node.refined == 0;
        if is_stand_in && surfels == Surfels::Lacking {
            return NO_SURFELS;
        }
        let Some(left) = room.checked_sub(node.resident.info.len() as u32) else {
            return NO_SURFELS;
        };
        *room = left;
        self.near_nodes.push(node.index);
        match surfels {
            Surfels::From(first) => first,
            Surfels::Lacking | Surfels::Unavailable => NO_SURFELS,
        }
    }

    fn add_draw(&mut self, draw: Draw, node: &ActiveNode) {
        let Resident { slot, info } = node.resident;
        let first = slot.points.start;
        self.runs
            .extend(info.ranges(node.masks.render()).map(|range| Run {
                page: slot.page,
                points: first + range.start..first + range.end,
                draw: self.draws.len() as u32,
                style: draw.style(),
            }));
        self.draws.push(draw);
    }

    /// Lets the depth test spare hidden textured fragments their lookups.
    fn sort_front_to_back(&mut self) {
        self.runs.sort_by_cached_key(|run| {
            let draw = &self.draws[run.draw as usize];
            let center_from_eye = Vec3::from(draw.origin) + 0.5 * Vec3::from(draw.size);
            // Positive floats order as their bits do.
            center_from_eye.length_squared().to_bits()
        });
    }

    /// Thins the roots, if they alone have more points than `budget`. Returns of how many points
    /// one is kept.
    fn prune(&mut self, budget: u64) -> u32 {
        // With more nodes than roots, the cut is merely from before the budget fell.
        if self.points != self.augmented_points {
            return 1;
        }
        let keep_every = self
            .points
            .div_ceil(budget.max(1))
            .clamp(1, u32::MAX.into());
        self.points = self.points.div_ceil(keep_every);
        self.augmented_points = self.points;
        keep_every as u32
    }
}
