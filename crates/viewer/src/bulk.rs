//! Tells the bulk of a cloud from its noise, by a sample from the top of its tree.
//!
//! Sampling moves every lone point up to the root, so noise is far more common there than in the
//! cloud. It shows by having few neighbours, where a surface has a dozen within four spacings.

use std::collections::{HashMap, VecDeque};

use pc_core::{Aabb, DVec3};
use pc_format::{Dataset, ErrorKind, Metadata, Points, record::ColorReader};

use crate::{Result, interval::Interval};

/// At least this many points from the top of the tree stand for the whole cloud.
const SAMPLE_POINTS: usize = 5_000;
const MOST_POINTS: usize = 300_000;
/// A stray point adds a chain of nearly empty nodes above the rest.
const SAMPLE_NODES: usize = 256;
/// With a larger share of lone points, the next level is read too.
const NOISY_SHARE: f64 = 0.02;

/// The points that were read of one level.
struct Level {
    number: u8,
    parts: Vec<Points>,
}

/// The cell of four spacings that `point` lies in.
fn cell_of(point: DVec3, side: f64) -> [i64; 3] {
    (point / side).floor().as_i64vec3().into()
}

impl Level {
    fn positions(&self) -> Vec<DVec3> {
        self.parts.iter().flat_map(Points::positions).collect()
    }

    fn len(&self) -> usize {
        self.parts.iter().map(Points::len).sum()
    }

    /// The points whose cell is at least a fifth as full as those of a surface.
    fn crowded(&self, metadata: &Metadata) -> Vec<DVec3> {
        let side = 4.0 * metadata.spacing_at(self.number);
        let mut points = self.positions();
        let mut counts = HashMap::<_, u32>::new();
        points
            .iter()
            .for_each(|&point| *counts.entry(cell_of(point, side)).or_default() += 1);
        let count_at = |point: &DVec3| f64::from(counts[&cell_of(*point, side)]);
        let usual = Interval::trimmed(points.iter().map(count_at).collect(), 0.2);
        // A leaf can be as dense as it likes.
        let least = usual.map_or(0.0, |usual| usual.high.min(20.0) / 5.0);
        points.retain(|point| count_at(point) >= least);
        points
    }

    fn is_noisy(&self, metadata: &Metadata) -> bool {
        // Surfaces fill a few layers of a node's 128² cells. Dense noise fills all.
        let is_solid =
            self.len() > 4 * 128 * 128 * 4usize.saturating_pow(self.number.into()).min(1 << 20);
        is_solid || (self.crowded(metadata).len() as f64) < (1.0 - NOISY_SHARE) * self.len() as f64
    }
}

pub(crate) struct Sample {
    pub parts: Vec<Points>,
    /// The positions that are not noise.
    pub bulk: Vec<DVec3>,
}

/// Whole levels from the top, so that the sample is even. Only an unreadable root is an error here:
/// other nodes are reported when they are wanted.
fn read_levels(dataset: &Dataset) -> Result<Vec<Level>> {
    let mut levels: Vec<Level> = Vec::new();
    let mut count = 0;
    let mut has_gone_below_noise = false;
    let mut queue = VecDeque::from([dataset.root()]);
    for _ in 0..SAMPLE_NODES {
        let Some(node) = queue.pop_front().filter(|_| count < MOST_POINTS) else {
            break;
        };
        let number = node.key().level();
        if levels.last().is_none_or(|last| last.number < number) {
            if let Some(last) = levels.last().filter(|_| count >= SAMPLE_POINTS) {
                if has_gone_below_noise || !last.is_noisy(dataset.metadata()) {
                    break;
                }
                has_gone_below_noise = true;
            }
            levels.push(Level {
                number,
                parts: Vec::new(),
            });
            let level = std::iter::once(&node).chain(&queue).take(SAMPLE_NODES / 8);
            dataset.prefetch(&level.cloned().collect::<Vec<_>>());
        }
        match (dataset.read_in_parts(&node).next(), levels.last_mut()) {
            (Some(Ok(points)), Some(level)) => {
                count += points.len();
                level.parts.push(points);
            }
            (Some(Err(error)), _) if number == 0 || error.kind() == ErrorKind::Changed => {
                return Err(error);
            }
            _ => {}
        }
        queue.extend((0..8).filter_map(|octant| dataset.child(&node, octant).ok().flatten()));
    }
    Ok(levels)
}

impl Sample {
    pub fn read(dataset: &Dataset) -> Result<Self> {
        let levels = read_levels(dataset)?;
        let mut bulk: Vec<DVec3> = levels.iter().flat_map(Level::positions).collect();
        let is_telling = |level: &&Level| level.len() >= SAMPLE_POINTS / 5;
        let surfaces = levels
            .iter()
            .rfind(is_telling)
            .map(|level| level.crowded(dataset.metadata()));
        if let Some(core) = surfaces
            .as_deref()
            .and_then(|points| central_box(points, 0.005))
        {
            // A thin mast or a sparse far wall is not noise, if it stays near.
            let near = core.grown(core.size() * 0.25 + core.size().max_element() * 0.002);
            bulk.retain(|&point| near.contains(point));
        } else if let Some(core) = central_box(&bulk, 0.02) {
            let near = core.grown(DVec3::splat(core.size().max_element() / 2.0));
            bulk.retain(|&point| near.contains(point));
        }
        let parts = levels.into_iter().flat_map(|level| level.parts).collect();
        Ok(Self { parts, bulk })
    }

    /// The share of the points whose colour is `color`.
    pub fn share_of(&self, color: [u8; 3], metadata: &Metadata) -> f64 {
        let Some(reader) = ColorReader::new(metadata) else {
            return 0.0;
        };
        let records = || self.parts.iter().flat_map(Points::records);
        records()
            .filter(|record| reader.read(record) == color)
            .count() as f64
            / records().count().max(1) as f64
    }

    /// Whether some region is all black or all white, as a tile without colour is among others.
    pub fn has_blank_region(&self, metadata: &Metadata) -> bool {
        /// So many blank points and no other make a cell blank.
        const TELLING_POINTS: u32 = 8;
        let Some(reader) = ColorReader::new(metadata) else {
            return false;
        };
        let mut blank_points = HashMap::<_, Option<u32>>::new();
        for points in &self.parts {
            for (position, record) in points.positions().into_iter().zip(points.records()) {
                let is_blank = matches!(reader.read(record), [0, 0, 0] | [255, 255, 255]);
                let count = blank_points
                    .entry(cell_of(position, 4.0 * metadata.spacing))
                    .or_insert(Some(0));
                *count = count.filter(|_| is_blank).map(|count| count + 1);
            }
        }
        blank_points
            .into_values()
            .flatten()
            .any(|count| count >= TELLING_POINTS)
    }
}

/// The box of `points` without the share `tail` at each end of each axis.
fn central_box(points: &[DVec3], tail: f64) -> Option<Aabb> {
    let central =
        |axis: usize| Interval::trimmed(points.iter().map(|point| point[axis]).collect(), tail);
    let [x, y, z] = [central(0)?, central(1)?, central(2)?];
    Some(Aabb::new([x.low, y.low, z.low], [x.high, y.high, z.high]))
}
