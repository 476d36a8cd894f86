//! Lays the shapes of a map on the ground of the clouds.

use std::collections::HashMap;

use glam::DVec2;
use pc_format::{Dataset, Query, Shapes};
use pcconv::{Monitor, Result};
use pcview::{Aabb, DVec3};

/// Lines get a height at about this many places across the ground.
const STEPS: f64 = 400.0;
/// The ground is this far up among the heights of a cell: under the trees, and over low noise.
const GROUND_SHARE: f64 = 0.15;
/// A rise of less than twice this many steps is a branch that has no ground under it.
const SPIKE_REACH: usize = 8;
/// A drawn line of more points would slow every frame down.
const MOST_POINTS: usize = 500_000;

#[derive(Default)]
pub struct Draped {
    pub lines: Vec<Vec<DVec3>>,
    pub points: Vec<DVec3>,
}

struct Ground {
    /// What the shapes and the clouds have in common.
    area: Aabb,
    step: f64,
    /// For the cells that the shapes pass through.
    heights: HashMap<[i64; 2], Vec<f64>>,
}

/// Shapes that lie wholly beside `bounds` are left out.
pub fn drape(
    shapes: &Shapes,
    datasets: &[Dataset],
    bounds: Aabb,
    monitor: &Monitor,
) -> Result<Draped> {
    let rings = shapes
        .polygons
        .iter()
        .flatten()
        .map(|ring| ring.iter().chain(ring.first()).copied().collect());
    let flat = |corners: Vec<[f64; 2]>| -> Vec<DVec3> {
        corners
            .iter()
            .map(|&[x, y]| DVec3::new(x, y, bounds.min.z))
            .collect()
    };
    let touches = |line: &Vec<DVec3>| {
        !Aabb::around(line.iter().copied())
            .intersection(&bounds)
            .is_empty()
    };
    let lines: Vec<_> = rings
        .chain(shapes.lines.iter().cloned())
        .map(flat)
        .filter(touches)
        .collect();
    let mut points = flat(shapes.points.clone());
    points.retain(|&point| bounds.contains(point));

    let mut ground = Ground::under(lines.iter().flatten().chain(&points), bounds);
    let mut draped = Draped {
        lines: lines.iter().map(|line| ground.divided(line)).collect(),
        points,
    };
    let count = draped.all().count();
    if count > MOST_POINTS {
        let cause =
            format!("they come to {count} points over the cloud, and {MOST_POINTS} can be drawn");
        return Err(pcconv::Error::request(
            "the shapes",
            cause,
            "Simplify them, or open a part.",
        ));
    }
    ground.survey(&draped, datasets, monitor)?;
    draped.lines.iter_mut().for_each(|line| ground.settle(line));
    draped
        .points
        .chunks_mut(1)
        .for_each(|point| ground.settle(point));
    Ok(draped)
}

impl Draped {
    pub fn all(&self) -> impl Iterator<Item = &DVec3> {
        self.lines.iter().flatten().chain(&self.points)
    }
}

impl Ground {
    fn under<'a>(corners: impl Iterator<Item = &'a DVec3>, bounds: Aabb) -> Self {
        let area = Aabb::around(corners.copied()).intersection(&bounds);
        let extent = |area: Aabb| area.size().truncate().max_element();
        let step = (extent(area).max(extent(bounds) / 10.0) / STEPS).max(f64::MIN_POSITIVE);
        Self {
            area: area.grown(DVec3::new(step, step, 1e30)),
            step,
            heights: HashMap::new(),
        }
    }

    fn cell_of(&self, point: DVec3) -> [i64; 2] {
        (point.truncate() / self.step).floor().as_i64vec2().into()
    }

    /// `line`, with a corner at every step over the area.
    fn divided(&self, line: &[DVec3]) -> Vec<DVec3> {
        let middle = self.area.center().truncate();
        let radius = self.area.size().truncate().length() / 2.0;
        let mut divided = Vec::new();
        for edge in line.windows(2) {
            let (direction, length): (DVec2, f64) =
                (edge[1] - edge[0]).truncate().normalize_and_length();
            let nearest = direction.dot(middle - edge[0].truncate());
            let first = (nearest - radius).max(self.step);
            let last = (nearest + radius).min(length);
            let distances = (0..).map(|steps| first + f64::from(steps) * self.step);
            let within = distances
                .take(2 * STEPS as usize)
                .take_while(|&distance| distance < last);
            divided.push(edge[0]);
            divided.extend(within.map(|distance| edge[0] + direction.extend(0.0) * distance));
        }
        divided.extend(line.last());
        divided
    }

    fn survey(&mut self, draped: &Draped, datasets: &[Dataset], monitor: &Monitor) -> Result<()> {
        self.heights = draped
            .all()
            .map(|&point| (self.cell_of(point), Vec::new()))
            .collect();
        for dataset in datasets.iter().filter(|_| draped.all().next().is_some()) {
            let level = (3.0 * dataset.metadata().spacing / self.step).log2().ceil() as u8;
            for points in dataset.query(Query::all().within(self.area).to_level(level)) {
                for point in points?.positions() {
                    if let Some(heights) = self.heights.get_mut(&self.cell_of(point)) {
                        heights.push(point.z);
                    }
                }
                monitor.check()?;
            }
        }
        self.heights
            .values_mut()
            .for_each(|heights| heights.sort_by(f64::total_cmp));
        Ok(())
    }

    fn height_at(&self, point: DVec3) -> Option<f64> {
        let heights = self.heights.get(&self.cell_of(point))?;
        heights
            .get((heights.len() as f64 * GROUND_SHARE) as usize)
            .copied()
    }

    /// Where there are no points, a line runs straight, or level beyond the last of them.
    fn settle(&self, line: &mut [DVec3]) {
        let found = line
            .iter()
            .enumerate()
            .filter_map(|(index, &point)| Some((index, self.height_at(point)?)));
        let (indices, heights): (Vec<usize>, Vec<f64>) = found.unzip();
        // The lowest and then the highest of a window removes spikes, and leaves slopes as they are.
        let heights = windowed(&indices, &windowed(&indices, &heights, f64::min), f64::max);
        for (index, point) in line.iter_mut().enumerate().filter(|_| !indices.is_empty()) {
            let next = indices.partition_point(|&known| known < index);
            let [before, after] = [next.saturating_sub(1), next.min(indices.len() - 1)];
            let share = index.saturating_sub(indices[before]) as f64
                / (indices[after] - indices[before]).max(1) as f64;
            point.z = heights[before] + share * (heights[after] - heights[before]);
        }
    }
}

/// What `choose` takes of each value's neighbours, which lie at these rising `steps` along a line.
/// The window narrows toward the ends.
fn windowed(steps: &[usize], values: &[f64], choose: fn(f64, f64) -> f64) -> Vec<f64> {
    let chosen = |(&step, &own): (&usize, &f64)| {
        let reach = SPIKE_REACH
            .min(step - steps[0])
            .min(steps[steps.len() - 1] - step);
        let first = steps.partition_point(|&other| other < step - reach);
        let end = steps.partition_point(|&other| other <= step + reach);
        values[first..end].iter().copied().fold(own, choose)
    };
    steps.iter().zip(values).map(chosen).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_line_follows_the_ground_under_the_trees() {
        let folder = tempfile::tempdir().unwrap();
        let scan = folder.path().join("slope.xyz");
        let row = |i: u32| {
            let [x, y] = [i % 401, i / 401].map(|steps| f64::from(steps) / 4.0);
            let under_canopy = if (40.0..42.0).contains(&x) { 19.0 } else { 0.0 };
            format!(
                "{x} {y} {}\n{x} {y} {}\n",
                x / 2.0 + under_canopy,
                x / 2.0 + 20.0
            )
        };
        std::fs::write(&scan, (0..401 * 21).map(row).collect::<String>()).unwrap();
        pcconv::convert(&[scan], folder.path().join("out"), &Default::default()).unwrap();
        let dataset = Dataset::open(folder.path().join("out")).unwrap();
        let text = r#"{"type": "MultiLineString", "coordinates": [[[-1e5, 2], [1e5, 2]], [[0, 90], [9, 90]]]}"#;
        let shapes = Shapes::from_geojson("fence", text).unwrap();
        let bounds = dataset.metadata().bounds();
        let draped = drape(&shapes, &[dataset], bounds, &Monitor::default()).unwrap();
        assert_eq!(draped.lines.len(), 1);
        let over: Vec<_> = draped
            .all()
            .filter(|point| (5.0..95.0).contains(&point.x))
            .collect();
        assert!(
            over.len() > 300
                && over
                    .iter()
                    .all(|point| (point.z - point.x / 2.0).abs() < 1.5)
        );
    }
}
