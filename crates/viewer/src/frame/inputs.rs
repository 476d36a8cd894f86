//! What a frame is made from, and what follows from that for each node.

use std::ops::Range;

use pc_core::{
    Aabb, DVec3, View,
    frustum::Frustum,
    lod::Parent,
    masks::{ListBoxes, ListNode, Masks, masks},
};
use pc_format::Grid;

use super::{
    draws::{Draw, NO_SURFELS},
    residency::{Residency, Resident},
    surfel_cache::SurfelCache,
};
use crate::{
    cloud::Cloud,
    coloring::{Coloring, Source},
    interval::Interval,
    settings::Settings,
    stream::Brief,
    surfels::LONGEST_REACH,
};

/// What a frame is made from.
pub(crate) struct FrameInputs<'a> {
    pub residency: &'a Residency,
    /// Whether more of the cut will arrive.
    pub is_loading: bool,
    /// If splats are to follow their surfaces.
    pub surfels: Option<&'a SurfelCache>,
    pub clouds: &'a [Cloud],
    pub view: &'a View,
    pub frustum: &'a Frustum,
    pub coloring: &'a Coloring,
    pub settings: &'a Settings,
    /// For textured splats, the place of each cloud's scans among those with maps.
    pub scans_of_cloud: Option<&'a [Range<u32>]>,
}

/// A node of the cut whose list is on the GPU, as are those of all its ancestors.
pub(super) struct ActiveNode<'a> {
    /// Its place in the cut.
    pub index: usize,
    /// The octants whose children are on their way.
    pub refined: u8,
    pub brief: &'a Brief,
    pub resident: &'a Resident,
    pub masks: Masks,
}

impl ActiveNode<'_> {
    fn drawn_points(&self) -> u32 {
        let ranges = self.resident.info.ranges(self.masks.render());
        ranges.map(|range| range.end - range.start).sum()
    }
}

impl<'a> FrameInputs<'a> {
    pub(super) fn active_nodes(&self) -> Vec<ActiveNode<'a>> {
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
            let tight = residency.get(index).map(|resident| {
                self.tight_box(&briefs[index], resident)
                    .grown(self.reach_of(resident))
            });
            ListBoxes::new(
                residency.cut.nodes[index].cube,
                tight.unwrap_or(Aabb::EMPTY),
            )
        };
        let all_masks = masks(list_nodes, boxes, self.frustum);
        let mut refined = vec![0; briefs.len()];
        for brief in briefs.iter().filter(|_| self.is_loading) {
            if let Some(parent) = brief.parent {
                refined[parent as usize] |= 1 << brief.key.octant();
            }
        }
        let mut nodes = Vec::with_capacity(briefs.len());
        nodes.extend(
            all_masks
                .into_iter()
                .enumerate()
                .filter_map(|(index, masks)| {
                    Some(ActiveNode {
                        index,
                        refined: refined[index],
                        brief: &briefs[index],
                        masks: masks?,
                        resident: residency.get(index)?,
                    })
                }),
        );
        nodes
    }

    /// How far a list's discs can reach beyond its points.
    fn reach_of(&self, resident: &Resident) -> DVec3 {
        let reach = LONGEST_REACH * resident.info.radius * self.settings.point_scale;
        DVec3::splat(self.surfels.map_or(0.0, |_| reach.into()))
    }

    fn grid(&self, brief: &Brief) -> &Grid {
        &self.clouds[brief.cloud as usize].dataset().metadata().grid
    }

    pub(super) fn tight_box(&self, brief: &Brief, resident: &Resident) -> Aabb {
        let grid = self.grid(brief);
        Aabb::new(grid.world(resident.info.min), grid.world(resident.info.max))
    }

    /// The mean ± 2σ of what is drawn (UnityPIC, section 5). The paper averages the nodes' σ, which
    /// leaves out how they differ from each other.
    pub(super) fn intensity_range(&self, nodes: &[ActiveNode]) -> Interval {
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
    pub(super) fn corner_stretch(&self) -> f64 {
        if !self.view.is_perspective {
            return 1.0;
        }
        let corner = self.view.size / 2.0 + f64::from(self.settings.radius_limits().max);
        (corner.length() / self.view.focal).hypot(1.0)
    }

    pub(super) fn draw_of(
        &self,
        node: &ActiveNode,
        bounds: &Aabb,
        intensity: Interval,
        keep_every: u32,
    ) -> Draw {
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
        // A kept point stands for a run along the Morton curve, which can be twice as long as wide.
        let growth = if keep_every > 1 {
            (2.0 * keep_every as f32).sqrt()
        } else {
            1.0
        };
        Draw {
            origin: (bounds.min - self.view.eye).as_vec3().into(),
            radius: info.radius * self.settings.point_scale * growth,
            step: (self.grid(node.brief).scale * grid_steps).as_vec3().into(),
            color_source: source as u32,
            color_map: color_map.map(|number| number as f32),
            scans: self
                .scans_of_cloud
                .map_or([0; 2], |scans| [scans[cloud].start, scans[cloud].end]),
            size: bounds.size().as_vec3().into(),
            keep_every,
            first_point: node.resident.slot.points.start,
            first_surfel: NO_SURFELS,
            padding: [0; 2],
        }
    }
}

/// The factor and the addend that spread a range over the palette.
fn palette_from(Interval { low, high }: Interval) -> [f64; 2] {
    [255.0 / (high - low), -255.0 * low / (high - low)]
}
