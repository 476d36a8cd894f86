//! Frame set-up: from the cut and what is on the GPU to the ranges of points that are drawn.

mod pool;
mod residency;

use std::ops::Range;

use bytemuck::{Pod, Zeroable};
use pc_core::{
    Aabb, DVec3, View,
    frustum::Frustum,
    masks::{Masks, masks},
};
use pc_format::internal::Channel;
pub(crate) use {pool::Pool, residency::Residency};

use self::residency::Resident;
use crate::{
    Cloud, Settings,
    coloring::{Coloring, Source},
    maps::Maps,
};

/// One node, as `Draw` in `draws.wesl`.
#[derive(Debug, Clone, Copy, PartialEq, Pod, Zeroable)]
#[repr(C)]
pub(crate) struct Draw {
    /// Where the list's coordinates count from, relative to the eye. The difference is taken in double
    /// precision, which is why nothing jitters.
    pub origin: [f32; 3],
    pub radius: f32,
    pub step: [f32; 3],
    pub color_source: u32,
    /// A palette index is the source's number times the first, plus the second.
    pub color_map: [f32; 2],
    /// Where its cloud's scans start and end among those with maps.
    pub scans: [u32; 2],
    /// Of its tight box.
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
    /// By falling priority, which is roughly front to back.
    pub runs: Vec<Run>,
    /// No splat has a larger radius in pixels than this, before the limits.
    pub largest_radius: f32,
    pub nodes: u64,
    pub depth: u8,
    pub points: u64,
    pub augmented_points: u64,
    /// The mean ± 2σ of intensity where that is shown, and else its whole range.
    pub intensity: (f64, f64),
}

impl Frame {
    pub fn new(
        residency: &Residency,
        clouds: &[Cloud],
        view: &View,
        frustum: &Frustum,
        coloring: &Coloring,
        settings: &Settings,
        maps: Option<&Maps>,
    ) -> Self {
        let nodes = &residency.cut.briefs;
        let grids: Vec<_> = clouds
            .iter()
            .map(|cloud| cloud.dataset().metadata().grid)
            .collect();
        let grid = |index: usize| &grids[nodes[index].cloud as usize];
        let tight = |index: usize, Resident { info, .. }: &Resident| {
            Aabb::new(grid(index).world(info.min), grid(index).world(info.max))
        };
        let lists = nodes.iter().enumerate().map(|(index, node)| {
            let parent = node
                .parent
                .map(|parent| (parent as usize, node.key.octant()));
            (
                parent,
                residency.get(index).map(|resident| resident.info.occupancy),
            )
        });
        let boxes = |index: usize| {
            [
                residency.cut.nodes[index].cube,
                residency
                    .get(index)
                    .map_or(Aabb::EMPTY, |r| tight(index, r)),
            ]
        };
        let masks = masks(lists, boxes, frustum);
        let active = || {
            masks
                .iter()
                .enumerate()
                .filter_map(|(index, masks)| Some((index, (*masks)?, residency.get(index)?)))
        };

        let mut frame = Self {
            intensity: match coloring.channel == Channel::Intensity
                && coloring.sources.contains(&Source::Value)
            {
                true => intensity_range(active().map(|(_, masks, resident)| (masks, resident))),
                false => (0.0, 65_535.0),
            },
            draws: Vec::with_capacity(nodes.len()),
            runs: Vec::with_capacity(2 * nodes.len()),
            ..Self::default()
        };
        let stretch = |(low, high): (f64, f64)| [255.0 / (high - low), -255.0 * low / (high - low)];
        let value_map = stretch(frame.intensity);
        let elevation_map = stretch((
            coloring.elevation.0 - view.eye.z,
            coloring.elevation.1 - view.eye.z,
        ));
        let stretch = if view.is_perspective {
            ((view.size / 2.0 + f64::from(settings.radius_limits()[1])).length() / view.focal)
                .hypot(1.0)
        } else {
            1.0
        };
        let mut distances = Vec::new();
        for (index, masks, resident) in active() {
            let (node, cloud, info) = (&nodes[index], nodes[index].cloud as usize, &resident.info);
            (frame.nodes, frame.depth) = (frame.nodes + 1, frame.depth.max(node.key.level()));
            frame.points += u64::from(node.own_points);
            frame.augmented_points += resident.slot.points.len() as u64;
            if masks.render() == 0 {
                continue;
            }
            let (first, draw, bounds) = (
                resident.slot.points.start,
                frame.draws.len() as u32,
                tight(index, resident),
            );
            let run = |range: Range<u32>| Run {
                page: resident.slot.page,
                points: first + range.start..first + range.end,
                draw,
            };
            frame.runs.extend(info.ranges(masks.render()).map(run));
            let radius = info.radius * settings.point_scale;
            let nearest = bounds.span_along(view.forward, view.eye).0;
            distances.extend(maps.map(|_| view.eye.distance_squared(bounds.center()).to_bits()));
            frame.largest_radius = frame
                .largest_radius
                .max(radius * (view.pixels_per_unit(nearest) * stretch) as f32);
            let color_map = match coloring.sources[cloud] {
                Source::Value => value_map,
                Source::Elevation => elevation_map,
                Source::Level => [0.0, node.key.level().into()],
                Source::Rgb | Source::Class | Source::ReturnNumber => [1.0, 0.0],
            };
            frame.draws.push(Draw {
                origin: (bounds.min - view.eye).as_vec3().into(),
                radius,
                step: (grid(index).scale
                    * DVec3::from(info.shift.map(|shift| f64::from(1 << shift))))
                .as_vec3()
                .into(),
                color_source: coloring.sources[cloud] as u32,
                color_map: color_map.map(|number| number as f32),
                scans: maps.map_or([0; 2], |maps| {
                    [
                        maps.scans_of_cloud[cloud].start,
                        maps.scans_of_cloud[cloud].end,
                    ]
                }),
                size: bounds.size().as_vec3().into(),
                keep_every: 1,
            });
        }
        if maps.is_some() {
            // Front to back, so that the depth test spares hidden fragments their lookups.
            frame.runs.sort_by_key(|run| distances[run.draw as usize]);
        }
        frame
    }

    /// Thins the roots and enlarges their splats, if they alone have more points than `budget`.
    pub fn prune(&mut self, budget: u64) {
        let keep_every = self.points.div_ceil(budget.max(1)).min(u32::MAX.into()) as u32;
        // With more nodes than roots, the cut is merely from before the budget fell.
        if keep_every > 1 && self.points == self.augmented_points {
            let growth = (keep_every as f32).sqrt();
            self.draws.iter_mut().for_each(|draw| {
                (draw.keep_every, draw.radius) = (keep_every, draw.radius * growth)
            });
            self.largest_radius *= growth;
            self.points = self.points.div_ceil(keep_every.into());
            self.augmented_points = self.points;
        }
    }
}

/// Each node's mean ± 2σ, averaged by how many points it draws (UnityPIC, section 5).
fn intensity_range<'a>(nodes: impl Iterator<Item = (Masks, &'a Resident)>) -> (f64, f64) {
    let (mut weight, mut mean, mut deviation) = (0.0, 0.0, 0.0);
    for (masks, Resident { info, .. }) in nodes {
        let drawn = f64::from(
            (0..8)
                .map(|octant| info.counts[octant] * u32::from(masks.render() >> octant & 1))
                .sum::<u32>(),
        );
        weight += drawn;
        mean += drawn * f64::from(info.intensity_mean);
        deviation += drawn * f64::from(info.intensity_deviation);
    }
    let (mean, reach) = (
        mean / weight.max(1.0),
        (2.0 * deviation / weight.max(1.0)).max(0.5),
    );
    (mean - reach, mean + reach)
}
