//! The index of the sorted runs: which records of each lie in which cell.

use pc_format::NodeKey;

use super::cells::{CellCount, CellExtent};
use crate::blob::{Checksum, Extent};

/// The grid over the root has 64 cells a side.
pub(super) const ROOT_DEPTH: u8 = 6;
/// One over a node that is too full has 32, as its children may be chunks.
pub(super) const SPLIT_DEPTH: u8 = 5;

/// Where the records of one occupied cell end in a run.
#[derive(Clone, Copy, Default)]
pub(super) struct CellEnd {
    /// The cell's place in depth-first order.
    pub cell: u32,
    /// The number of the run's records up to there.
    pub points: u32,
    /// The number of their bytes, once packed.
    pub bytes: u32,
    /// Their checksum, if the run is on disk.
    pub crc: u32,
}

/// Where a run comes in the input.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct RunOrder {
    pub piece: usize,
    pub number: usize,
}

/// Records sorted by cell, and packed cell by cell.
pub(super) struct Run {
    pub order: RunOrder,
    pub offset: u64,
    pub is_on_disk: bool,
    /// How many levels of the grid `cells` tell apart.
    pub depth: u8,
    pub cells: Vec<CellEnd>,
}

impl Run {
    /// Forgets the levels of the grid below `depth`.
    pub fn coarsen(&mut self, depth: u8) {
        let shift = 3 * (self.depth - depth);
        let groups = self
            .cells
            .chunk_by(|a, b| a.cell >> shift == b.cell >> shift);
        self.cells = groups
            .map(|group| CellEnd {
                cell: group[0].cell >> shift,
                ..group[group.len() - 1]
            })
            .collect();
        self.depth = depth;
    }

    /// The records after those of the cell `start`, up to the end of the cell `end`.
    fn extent(&self, start: CellEnd, end: CellEnd) -> Extent {
        Extent {
            offset: self.offset + u64::from(start.bytes),
            points: end.points - start.points,
            packed_size: Some(end.bytes - start.bytes),
            checksum: self.is_on_disk.then_some(Checksum {
                before: start.crc,
                after: end.crc,
            }),
        }
    }
}

/// The runs of one node.
pub(super) struct Runs {
    pub region: NodeKey,
    /// How many levels below the region the index tells apart.
    pub depth: u8,
    runs: Vec<Run>,
    entries: usize,
    entry_limit: usize,
}

impl Runs {
    /// An empty index for about this many `points`.
    pub fn new(region: NodeKey, depth: u8, points: u64) -> Self {
        // However many runs there are, each needs room for a few cells.
        let entry_limit = (points / 256).clamp(1 << 12, 1 << 20).max(points >> 14) as usize;
        Self {
            region,
            depth,
            runs: Vec::new(),
            entries: 0,
            entry_limit,
        }
    }

    /// Points in random order touch every cell in every run. The index then loses levels, to stay
    /// small and keep reads long. The depth that results is the same in whatever order runs come.
    pub fn add(&mut self, mut run: Run) {
        run.coarsen(self.depth);
        self.entries += run.cells.len();
        self.runs.push(run);
        while self.entries > self.entry_limit && self.depth > 1 {
            self.depth -= 1;
            self.runs.iter_mut().for_each(|run| run.coarsen(self.depth));
            self.entries = self.runs.iter().map(|run| run.cells.len()).sum();
        }
    }

    pub fn in_input_order(mut self) -> Self {
        self.runs.sort_unstable_by_key(|run| run.order);
        self
    }

    /// The node that the cell at `place` in depth-first order is.
    pub fn key_of(&self, place: u32) -> NodeKey {
        let octants = (0..self.depth)
            .rev()
            .map(|below| (place >> (3 * below) & 7) as u8);
        octants.fold(self.region, NodeKey::child)
    }

    /// The reverse, for the first cell in any node of the region.
    fn first_cell_of(&self, key: NodeKey) -> u32 {
        let octant = |level: u8| match level <= key.level() {
            true => u32::from(key.ancestor(level).octant()),
            false => 0,
        };
        let levels = (1..=self.depth).map(|below| self.region.level() + below);
        levels.fold(0, |place, level| place << 3 | octant(level))
    }

    /// The occupied cells, in depth-first order.
    pub fn counts(&self) -> Vec<CellCount> {
        let mut counts = vec![0; 1 << (3 * self.depth)];
        for run in &self.runs {
            let mut start = 0;
            for end in &run.cells {
                counts[end.cell as usize] += u64::from(end.points - start);
                start = end.points;
            }
        }
        let occupied = (0..).zip(counts).filter(|&(_, points)| points > 0);
        let count = |(place, points)| CellCount {
            key: self.key_of(place),
            points,
        };
        occupied.map(count).collect()
    }

    /// The records of each run in each cell. `key_of` says which node a cell is.
    pub fn cell_extents(&self, key_of: impl Fn(u32) -> NodeKey) -> Vec<CellExtent> {
        let mut entries = Vec::with_capacity(self.entries);
        for (run, number) in self.runs.iter().zip(0..) {
            let mut start = CellEnd::default();
            for &end in &run.cells {
                entries.push(CellExtent {
                    cell: key_of(end.cell),
                    run: number,
                    extent: run.extent(start, end),
                });
                start = end;
            }
        }
        entries
    }

    /// The records of each of `nodes`, which hold all points, and are in depth-first order.
    pub fn extents(&self, nodes: impl Iterator<Item = NodeKey>) -> Vec<Vec<Extent>> {
        let first_cells: Vec<u32> = nodes.map(|key| self.first_cell_of(key)).collect();
        let group_of = |end: &CellEnd| first_cells.partition_point(|&first| first <= end.cell) - 1;
        let mut groups = vec![Vec::new(); first_cells.len()];
        for run in &self.runs {
            let mut start = CellEnd::default();
            let mut rest = &run.cells[..];
            while let Some(group) = rest.first().map(group_of) {
                let next_group = first_cells.get(group + 1).copied().unwrap_or(u32::MAX);
                let inside = rest.partition_point(|end| end.cell < next_group);
                groups[group].push(run.extent(start, rest[inside - 1]));
                start = rest[inside - 1];
                rest = &rest[inside..];
            }
        }
        groups
    }
}
