//! One polygon with its holes, and how much of each cell of a grid it covers.

use glam::DVec2;
use pc_format::{Aabb, DVec3, Error, Polygon, Result, Setting};

use super::cells::Layout;

/// Coverage is exact along this many lines across the polygon, at least.
const SCAN_LINES: usize = 2048;

pub(super) struct Outline {
    /// What messages call it.
    pub name: String,
    polygon: Polygon,
    pub area: f64,
}

/// The edges of a closed line.
fn edges_of(ring: &[[f64; 2]]) -> impl Iterator<Item = [DVec2; 2]> {
    let pairs = ring.iter().zip(ring.iter().cycle().skip(1));
    pairs.map(|(&from, &to)| [from.into(), to.into()])
}

/// Taken from the first corner, as survey coordinates are large.
fn area_of(ring: &[[f64; 2]]) -> f64 {
    let first = DVec2::from(ring[0]);
    let twice = edges_of(ring).map(|[from, to]| (from - first).perp_dot(to - first));
    twice.sum::<f64>().abs() / 2.0
}

impl Outline {
    pub fn new(name: String, rings: Vec<Vec<[f64; 2]>>) -> Result<Self> {
        let polygon = Polygon::new(vec![rings])?;
        let rings = &polygon.parts()[0];
        let holes: f64 = rings[1..].iter().map(|hole| area_of(hole)).sum();
        let outer = Polygon::new(vec![rings[..1].into()])?;
        // A hole may touch the rim.
        let lies_within = |hole: &Vec<[f64; 2]>| hole.iter().any(|&corner| outer.contains(corner));
        let has_stray_hole = !rings[1..].iter().all(lies_within);
        let outline = Self {
            name,
            area: area_of(&rings[0]) - holes,
            polygon,
        };
        if outline.area > 0.0 && !has_stray_hole {
            Ok(outline)
        } else {
            Err(outline.tangle())
        }
    }

    fn tangle(&self) -> Error {
        let cause = "its outline crosses itself, encloses nothing, or has a hole outside it";
        let error = Error::request(&self.name, cause, "Draw it again, corner by corner.");
        error.with_setting(Setting::Polygon)
    }

    pub fn bounds(&self) -> Aabb {
        self.polygon.bounds()
    }

    pub fn middle(&self) -> DVec2 {
        self.bounds().center().truncate()
    }

    pub fn contains(&self, point: DVec3) -> bool {
        self.polygon.contains([point.x, point.y])
    }

    /// The edges of the outer ring.
    pub fn rim(&self) -> impl Iterator<Item = [DVec2; 2]> {
        edges_of(&self.polygon.parts()[0][0]).filter(|[from, to]| from != to)
    }

    /// Its area within each cell. They add up to the whole.
    pub fn coverage(&self, layout: &Layout) -> Result<Vec<f64>> {
        let height = self.bounds().size().y;
        let lines_a_row = (SCAN_LINES as f64 * layout.side / height).ceil().max(4.0);
        let step = layout.side / lines_a_row;
        let mut areas = vec![0.0; layout.len()];
        for (line, mut crossings) in self.crossings(layout.corner, step).into_iter().enumerate() {
            crossings.sort_by(f64::total_cmp);
            let row = ((line as f64 / lines_a_row) as usize).min(layout.rows - 1);
            let row = &mut areas[row * layout.columns..][..layout.columns];
            for &[start, end] in crossings.as_chunks().0 {
                let columns = (start / layout.side) as usize..=(end / layout.side) as usize;
                for column in columns.filter(|&column| column < layout.columns) {
                    let left = column as f64 * layout.side;
                    row[column] += (end.min(left + layout.side) - start.max(left)) * step;
                }
            }
        }
        let correction = self.area / areas.iter().sum::<f64>();
        if !(0.98..1.02).contains(&correction) {
            return Err(self.tangle());
        }
        Ok(areas.iter().map(|area| area * correction).collect())
    }

    /// For each of the level lines that lie `step` apart, where edges cross it. All counts from
    /// `corner`.
    fn crossings(&self, corner: DVec2, step: f64) -> Vec<Vec<f64>> {
        let lines_below = |y: f64| (y / step - 0.5).ceil().max(0.0) as usize;
        let mut crossings = vec![Vec::new(); lines_below(self.bounds().max.y - corner.y)];
        for edge in self.polygon.parts()[0]
            .iter()
            .flat_map(|ring| edges_of(ring))
        {
            let [from, to] = edge.map(|end| end - corner);
            let first = lines_below(from.y.min(to.y));
            let crossed = &mut crossings[first..lines_below(from.y.max(to.y))];
            for (crossings, line) in crossed.iter_mut().zip(first..) {
                let share = ((line as f64 + 0.5) * step - from.y) / (to.y - from.y);
                crossings.push(from.lerp(to, share).x);
            }
        }
        crossings
    }
}
