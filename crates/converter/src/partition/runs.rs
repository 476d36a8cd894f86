//! The index of the sorted runs: which records of each lie in which cell.

use pc_format::NodeKey;

use crate::blob::{Checksum, Extent};

/// The grid over a node has 64 cells a side.
pub(super) const DEPTH: u8 = 6;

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
    pub fn new(region: NodeKey, points: u64) -> Self {
        let entry_limit = (points / 256).clamp(1 << 12, 1 << 20) as usize;
        Self {
            region,
            depth: DEPTH,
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

    /// The number of points before each cell, and in all.
    pub fn cumulative_counts(&self) -> Vec<u64> {
        let mut counts = vec![0; (1 << (3 * self.depth)) + 1];
        for run in &self.runs {
            let mut start = 0;
            for end in &run.cells {
                counts[end.cell as usize + 1] += u64::from(end.points - start);
                start = end.points;
            }
        }
        (1..counts.len()).for_each(|cell| counts[cell] += counts[cell - 1]);
        counts
    }

    /// The records of each group of cells. Groups are given by their first cells, which rise.
    pub fn extents(&self, first_cells: &[u32]) -> Vec<Vec<Extent>> {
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
