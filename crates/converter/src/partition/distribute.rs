//! Sorts a stream of records into runs, by the cells of a grid over one node.

use std::sync::Mutex;

use pc_format::{
    NodeKey,
    internal::{las::Sink, position_of},
};
use rayon::prelude::*;

use super::{Cube, Extent, Store, Stretches, morton};
use crate::{Result, lock};

/// The grid has 64 cells a side.
pub(super) const DEPTH: u8 = 6;
const RUN_BYTES: usize = 8 << 20;

/// Records sorted by cell.
struct Run {
    /// The piece, and the number of the run within it.
    order: (usize, usize),
    at: u64,
    /// Each occupied cell in depth-first order, and the number of records up to its end.
    cells: Vec<(u32, u32)>,
}

impl Run {
    /// Forgets the last `levels` levels of the index.
    fn coarsen(&mut self, levels: u8) {
        let coarse = |cell: u32| cell >> (3 * levels);
        let groups = self.cells.chunk_by(|a, b| coarse(a.0) == coarse(b.0));
        self.cells = groups.map(|group| (coarse(group[0].0), group[group.len() - 1].1)).collect();
    }
}

/// The runs of one node.
pub(super) struct Runs {
    pub region: NodeKey,
    /// How many levels below the region the index tells apart.
    pub depth: u8,
    runs: Vec<Run>,
    entries: usize,
}

impl Runs {
    /// Points in random order touch every cell in every run. The index then loses levels, to stay
    /// small and keep reads long. The depth that results is the same in whatever order runs come.
    fn add(&mut self, mut run: Run, entry_limit: usize) {
        run.coarsen(DEPTH - self.depth);
        self.entries += run.cells.len();
        self.runs.push(run);
        while self.entries > entry_limit && self.depth > 1 {
            self.depth -= 1;
            self.runs.iter_mut().for_each(|run| run.coarsen(1));
            self.entries = self.runs.iter().map(|run| run.cells.len()).sum();
        }
    }

    /// The number of points before each cell, and in all.
    pub fn cumulative_counts(&self) -> Vec<u64> {
        let mut counts = vec![0; (1 << (3 * self.depth)) + 1];
        for run in &self.runs {
            run.cells.iter().fold(0, |start, &(cell, end)| {
                counts[cell as usize + 1] += u64::from(end - start);
                end
            });
        }
        (1..counts.len()).for_each(|cell| counts[cell] += counts[cell - 1]);
        counts
    }

    /// The records of each group of cells. Groups are given by their first cells, which rise.
    pub fn extents(&self, first_cells: &[u32], stride: usize) -> Vec<Vec<Extent>> {
        let mut groups = vec![Vec::new(); first_cells.len()];
        for run in &self.runs {
            let (mut rest, mut start) = (&run.cells[..], 0);
            while let Some(&(cell, _)) = rest.first() {
                let next = first_cells.partition_point(|&first| first <= cell);
                let (inside, after) = rest
                    .split_at(rest.partition_point(|c| first_cells.get(next).is_none_or(|&end| c.0 < end)));
                let end = inside[inside.len() - 1].1;
                groups[next - 1].push(Extent(run.at + u64::from(start) * stride as u64, end - start));
                (rest, start) = (after, end);
            }
        }
        groups
    }
}

/// One thread's buffers.
#[derive(Default)]
struct Sorter {
    records: Vec<u8>,
    cells: Stretches,
    /// By cell: first a count, then a write position. All 0 between runs.
    slots: Vec<u32>,
    sorted: Vec<u8>,
}

impl Sorter {
    fn add(&mut self, records: &[u8], stride: usize, cell_of: impl Fn([i32; 3]) -> u32) {
        self.records.extend_from_slice(records);
        self.cells.extend(records.chunks_exact(stride).map(|record| cell_of(position_of(record))));
    }

    /// A stable counting sort, which visits only the occupied cells.
    fn flush(&mut self, order: (usize, usize), store: &Store) -> Result<Run> {
        self.slots.resize(1 << (3 * DEPTH), 0);
        let mut occupied = Vec::new();
        for &(cell, length) in &self.cells.0 {
            let count = &mut self.slots[cell as usize];
            if *count == 0 {
                occupied.push((morton(cell, DEPTH), cell));
            }
            *count += length;
        }
        occupied.sort_unstable();
        let mut end = 0;
        let index = occupied.iter().map(|&(code, cell)| {
            end += std::mem::replace(&mut self.slots[cell as usize], end);
            (code, end)
        });
        let cells = index.collect();
        let at = store.put(self.records.len(), &mut self.sorted, |out| {
            self.cells.scatter(&mut self.slots, store.stride, &self.records, out)
        });
        occupied.iter().for_each(|&(_, cell)| self.slots[cell as usize] = 0);
        self.records.clear();
        self.cells.0.clear();
        Ok(Run { order, at: at?, cells })
    }
}

/// Sorts records into a store.
pub(super) struct Distributor<'a, 'm> {
    pub cube: Cube,
    pub store: &'a Store<'m>,
    idle: Mutex<Vec<Sorter>>,
}

impl<'a, 'm> Distributor<'a, 'm> {
    pub fn new(cube: Cube, store: &'a Store<'m>) -> Self {
        Self { cube, store, idle: Mutex::default() }
    }

    /// Stores about `points` records that lie in `region`, which `read` gives piece by piece.
    pub fn run(
        &self,
        region: NodeKey,
        points: u64,
        pieces: usize,
        read: impl Fn(usize, Sink) -> Result<()> + Sync,
    ) -> Result<Runs> {
        let (stride, cell_of) = (self.store.stride, self.cube.cells::<DEPTH>(region.level()));
        let (run_bytes, entry_limit) =
            (RUN_BYTES / stride * stride, (points / 256).clamp(1 << 12, 1 << 20) as usize);
        let runs = Mutex::new(Runs { region, depth: DEPTH, runs: Vec::new(), entries: 0 });
        // In order, so that a spinning disk reads forward.
        (0..pieces).par_bridge().try_for_each(|piece| {
            let mut sorter = lock(&self.idle).pop().unwrap_or_default();
            let mut numbers = 0..;
            let mut flush = |sorter: &mut Sorter| {
                let run = sorter.flush((piece, numbers.next().unwrap_or(0)), self.store)?;
                lock(&runs).add(run, entry_limit);
                Ok(())
            };
            read(piece, &mut |mut records| {
                while !records.is_empty() {
                    let (now, later) = records.split_at(records.len().min(run_bytes - sorter.records.len()));
                    sorter.add(now, stride, cell_of);
                    if sorter.records.len() == run_bytes {
                        flush(&mut sorter)?;
                    }
                    records = later;
                }
                Ok(())
            })?;
            if !sorter.records.is_empty() {
                flush(&mut sorter)?;
            }
            lock(&self.idle).push(sorter);
            Ok(())
        })?;
        let mut runs = runs.into_inner().unwrap_or_else(std::sync::PoisonError::into_inner);
        runs.runs.sort_unstable_by_key(|run| run.order);
        Ok(runs)
    }
}
