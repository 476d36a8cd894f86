//! Frame set-up: from the cut and what is on the GPU to the ranges of points that are drawn.

mod pool;
mod residency;

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use glam::Vec3;
use pc_core::{
    Aabb, DVec3, View,
    frustum::Frustum,
    lod::Parent,
    masks::{ListBoxes, ListNode, Masks, masks},
};
use pc_format::Grid;

use self::residency::Resident;
pub(crate) use self::{
    pool::{POINT_BYTES, Pool, Slot},
    residency::Residency,
};
use crate::{
    cloud::Cloud,
    coloring::{Coloring, Source},
    interval::Interval,
    settings::Settings,
    status::Status,
    stream::Brief,
};

/// One node, as `Draw` in `draws.wesl`.
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Draw {
    /// Where the list's coordinates count from, relative to the eye. The difference is taken in
    /// double precision, which is why nothing jitters.
    pub origin: [f32; 3],
    pub radius: f32,
    pub step: [f32; 3],
    pub color_source: u32,
    /// A palette index is the source's number times the first, plus the second.
    pub color_map: [f32; 2],
    /// Where its cloud's scans start and end among those with maps.
    pub scans: [u32; 2],
    /// The size of the node's tight box.
    pub size: [f32; 3],
    /// Only points whose index is a multiple of this are drawn.
    pub keep_every: u32,
}

const _: () = assert!(size_of::<Draw>() == 64);

/// Consecutive points of one node.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Run {
    pub page: usize,
    pub points: Range<u32>,
    pub draw: u32,
}

/// All that a frame draws.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Frame {
    pub draws: Vec<Draw>,
    /// The runs are in order of falling priority, which is roughly front to back.
    pub runs: Vec<Run>,
    /// No splat has a larger radius in pixels than this, before the limits.
    pub largest_radius: f32,
    pub nodes: u64,
    pub depth: u8,
    pub points: u64,
    pub augmented_points: u64,
    /// The ramp of intensity where that is shown, and else its whole range.
    pub intensity: Interval,
}

/// What a frame is made from.
pub(crate) struct FrameInputs<'a> {
    pub residency: &'a Residency,
    pub clouds: &'a [Cloud],
    pub view: &'a View,
    pub frustum: &'a Frustum,
    pub coloring: &'a Coloring,
    pub settings: &'a Settings,
    /// For textured splats, the place of each cloud's scans among those with maps.
    pub scans_of_cloud: Option<&'a [Range<u32>]>,
}

/// A node of the cut whose list is on the GPU, as are those of all its ancestors.
struct ActiveNode<'a> {
    brief: &'a Brief,
    resident: &'a Resident,
    masks: Masks,
}

impl ActiveNode<'_> {
    fn drawn_points(&self) -> u32 {
        let ranges = self.resident.info.ranges(self.masks.render());
        ranges.map(|range| range.end - range.start).sum()
    }
}

impl Frame {
    pub fn new(inputs: &FrameInputs) -> Self {
        let nodes = inputs.active_nodes();
        let mut frame = Self {
            intensity: inputs.intensity_range(&nodes),
            ..Self::default()
        };
        frame.count(&nodes);
        frame.add_draws(inputs, &nodes);
        if inputs.scans_of_cloud.is_some() {
            frame.sort_front_to_back();
        }
        frame.prune(inputs.settings.budget);
        frame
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
    fn add_draws(&mut self, inputs: &FrameInputs, nodes: &[ActiveNode]) {
        self.draws.reserve(nodes.len());
        self.runs.reserve(2 * nodes.len());
        let view = inputs.view;
        let stretch = inputs.corner_stretch();
        for node in nodes.iter().filter(|node| node.masks.render() != 0) {
            let Resident { slot, info } = node.resident;
            let first = slot.points.start;
            self.runs
                .extend(info.ranges(node.masks.render()).map(|range| Run {
                    page: slot.page,
                    points: first + range.start..first + range.end,
                    draw: self.draws.len() as u32,
                }));
            let bounds = inputs.tight_box(node.brief, node.resident);
            let draw = inputs.draw_of(node, &bounds, self.intensity);
            let nearest = bounds.span_along(view.forward, view.eye).start;
            let radius_in_pixels = draw.radius * (view.pixels_per_unit(nearest) * stretch) as f32;
            self.largest_radius = self.largest_radius.max(radius_in_pixels);
            self.draws.push(draw);
        }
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

    /// Thins the roots and enlarges their splats, if they alone have more points than `budget`.
    fn prune(&mut self, budget: u64) {
        let keep_every = self.points.div_ceil(budget.max(1)).min(u32::MAX.into()) as u32;
        // With more nodes than roots, the cut is merely from before the budget fell.
        if keep_every > 1 && self.points == self.augmented_points {
            // A kept point stands for a run along the Morton curve, which can be twice as long as
            // wide.
            let growth = (2.0 * keep_every as f32).sqrt();
            for draw in &mut self.draws {
                draw.keep_every = keep_every;
                draw.radius *= growth;
            }
            self.largest_radius *= growth;
            self.points = self.points.div_ceil(keep_every.into());
            self.augmented_points = self.points;
        }
    }
}

impl<'a> FrameInputs<'a> {
    fn active_nodes(&self) -> Vec<ActiveNode<'a>> {
        let residency = self.residency;
        let briefs = &residency.cut.briefs;
        let list_nodes = briefs.iter().enumerate().map(|(index, brief)| {
            let parent = brief.parent.map(|parent| Parent {
                index: parent as usize,
                octant: brief.key.octant(),
            });
            ListNode::new(
                parent,
                residency.get(index).map(|resident| resident.info.occupancy),
            )
        });
        let boxes = |index: usize| {
            let tight = residency
                .get(index)
                .map(|resident| self.tight_box(&briefs[index], resident));
            ListBoxes::new(
                residency.cut.nodes[index].cube,
                tight.unwrap_or(Aabb::EMPTY),
            )
        };
        let all_masks = masks(list_nodes, boxes, self.frustum);
        let mut nodes = Vec::with_capacity(briefs.len());
        nodes.extend(
            all_masks
                .into_iter()
                .enumerate()
                .filter_map(|(index, masks)| {
                    Some(ActiveNode {
                        brief: &briefs[index],
                        masks: masks?,
                        resident: residency.get(index)?,
                    })
                }),
        );
        nodes
    }

    fn grid(&self, brief: &Brief) -> &Grid {
        &self.clouds[brief.cloud as usize].dataset().metadata().grid
    }

    fn tight_box(&self, brief: &Brief, resident: &Resident) -> Aabb {
        let grid = self.grid(brief);
        Aabb::new(grid.world(resident.info.min), grid.world(resident.info.max))
    }

    /// The mean ± 2σ of what is drawn (UnityPIC, section 5). The paper averages the nodes' σ, which
    /// leaves out how they differ from each other.
    fn intensity_range(&self, nodes: &[ActiveNode]) -> Interval {
        if !self.coloring.shows_intensity() {
            return Interval::ALL_16_BITS;
        }
        let mut weight = 0.0;
        let mut mean = 0.0;
        let mut square = 0.0;
        for node in nodes {
            let drawn = f64::from(node.drawn_points());
            weight += drawn;
            let own_mean = f64::from(node.resident.info.intensity_mean);
            let own_deviation = f64::from(node.resident.info.intensity_deviation);
            mean += drawn * own_mean;
            square += drawn * (own_mean.powi(2) + own_deviation.powi(2));
        }
        let weight = weight.max(1.0);
        let mean = mean / weight;
        let deviation = (square / weight - mean * mean).max(0.0).sqrt();
        let in_view = Interval::around(mean, (2.0 * deviation).max(0.5));
        self.coloring.intensity_ramp(in_view)
    }

    /// How much perspective enlarges a splat in the picture's corner.
    fn corner_stretch(&self) -> f64 {
        if !self.view.is_perspective {
            return 1.0;
        }
        let corner = self.view.size / 2.0 + f64::from(self.settings.radius_limits().max);
        (corner.length() / self.view.focal).hypot(1.0)
    }

    fn draw_of(&self, node: &ActiveNode, bounds: &Aabb, intensity: Interval) -> Draw {
        let cloud = node.brief.cloud as usize;
        let info = &node.resident.info;
        let source = self.coloring.sources[cloud];
        let color_map = match source {
            Source::Value | Source::RgbOrValue => palette_from(intensity),
            Source::Elevation => palette_from(self.coloring.elevation.shifted(-self.view.eye.z)),
            Source::Level => [0.0, node.brief.key.level().into()],
            Source::Rgb | Source::Class | Source::ReturnNumber => [1.0, 0.0],
        };
        let grid_steps = DVec3::from(info.shift.map(|shift| f64::from(1 << shift)));
        Draw {
            origin: (bounds.min - self.view.eye).as_vec3().into(),
            radius: info.radius * self.settings.point_scale,
            step: (self.grid(node.brief).scale * grid_steps).as_vec3().into(),
            color_source: source as u32,
            color_map: color_map.map(|number| number as f32),
            scans: self
                .scans_of_cloud
                .map_or([0; 2], |scans| [scans[cloud].start, scans[cloud].end]),
            size: bounds.size().as_vec3().into(),
            keep_every: 1,
        }
    }
}

/// The factor and the addend that spread a range over the palette.
fn palette_from(Interval { low, high }: Interval) -> [f64; 2] {
    [255.0 / (high - low), -255.0 * low / (high - low)]
}
