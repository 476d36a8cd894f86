//! A level grid that sums the points of each cell.

use glam::DVec2;
use pc_format::DVec3;

use super::outline::Outline;

/// Where the cells lie. They are numbered row by row.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub corner: DVec2,
    pub side: f64,
    pub columns: usize,
    pub rows: usize,
}

impl Layout {
    pub fn len(&self) -> usize {
        self.columns * self.rows
    }

    /// The cell that holds `place`, or the nearest.
    pub fn index_at(&self, place: DVec2) -> usize {
        let steps = (place - self.corner) / self.side;
        (steps.y as usize).min(self.rows - 1) * self.columns
            + (steps.x as usize).min(self.columns - 1)
    }

    /// The cells around the one at `index`.
    pub fn neighbors(&self, index: usize) -> impl Iterator<Item = usize> {
        let around = |at: usize, count: usize| at.saturating_sub(1)..count.min(at + 2);
        let columns = around(index % self.columns, self.columns);
        let rows = around(index / self.columns, self.rows);
        let all = rows.flat_map(move |row| {
            columns
                .clone()
                .map(move |column| row * self.columns + column)
        });
        all.filter(move |&other| other != index)
    }
}

/// The points of a cell, with their places counted from the grid's corner.
#[derive(Clone, Copy, Default)]
struct Sums {
    points: u64,
    position: DVec3,
    squared_height: f64,
}

/// What the points of a cell come to.
#[derive(Clone, Copy)]
pub(super) struct Mean {
    pub position: DVec3,
    /// The standard deviation of their heights.
    pub spread: f64,
}

pub(super) struct Cells {
    pub layout: Layout,
    sums: Vec<Sums>,
}

impl Cells {
    /// About `count` cells over `outline`, of which a whole number make up one of side `wanted`.
    pub fn fine(outline: &Outline, wanted: Option<f64>, count: usize) -> Self {
        let size = outline.bounds().size().truncate();
        let count = count as f64;
        let finest = (size.x * size.y / count)
            .sqrt()
            .max(size.max_element() / count);
        let side = match wanted {
            Some(wanted) if wanted >= finest => wanted / (wanted / finest).floor(),
            _ => finest,
        };
        Self::empty(Layout {
            corner: outline.bounds().min.truncate(),
            side,
            columns: (size.x / side).ceil() as usize,
            rows: (size.y / side).ceil() as usize,
        })
    }

    fn empty(layout: Layout) -> Self {
        let sums = vec![Sums::default(); layout.len()];
        Self { layout, sums }
    }

    pub fn add(&mut self, point: DVec3) {
        let sums = &mut self.sums[self.layout.index_at(point.truncate())];
        sums.points += 1;
        sums.position += point - self.layout.corner.extend(0.0);
        sums.squared_height += point.z * point.z;
    }

    pub fn points(&self) -> u64 {
        self.sums.iter().map(|sums| sums.points).sum()
    }

    pub fn points_in(&self, index: usize) -> u64 {
        self.sums[index].points
    }

    pub fn mean(&self, index: usize) -> Option<Mean> {
        let sums = Some(&self.sums[index]).filter(|sums| sums.points > 0)?;
        let count = sums.points as f64;
        let position = sums.position / count;
        let variance = sums.squared_height / count - position.z * position.z;
        Some(Mean {
            position: position + self.layout.corner.extend(0.0),
            spread: variance.max(0.0).sqrt(),
        })
    }

    /// Cells that are `factor` times as wide.
    pub fn merged(&self, factor: usize) -> Self {
        let Layout { columns, rows, .. } = self.layout;
        let mut merged = Self::empty(Layout {
            side: self.layout.side * factor as f64,
            columns: columns.div_ceil(factor),
            rows: rows.div_ceil(factor),
            ..self.layout
        });
        for (index, own) in self.sums.iter().enumerate() {
            let row = index / columns / factor;
            let sums = &mut merged.sums[row * merged.layout.columns + index % columns / factor];
            sums.points += own.points;
            sums.position += own.position;
            sums.squared_height += own.squared_height;
        }
        merged
    }
}
