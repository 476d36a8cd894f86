//! Sorts a stream of records into runs, by the cells of a grid over one node.

use std::{
    ops::Range,
    sync::{Mutex, PoisonError},
};

use pc_format::{
    NodeKey,
    record::{Sink, position_of},
};

use super::{
    cube::{Cube, morton},
    runs::{CellEnd, DEPTH, Run, RunOrder, Runs},
    store::PointStore,
    stretches::Stretches,
};
use crate::{
    Result,
    blob::{most_packed_bytes, pack},
    input::ReadAhead,
    lock,
    transform::for_each_piece,
};

const RUN_BYTES: usize = 8 << 20;

/// One thread's buffers.
#[derive(Default)]
struct Sorter {
    records: Vec<u8>,
    stretches: Stretches,
    /// By cell: first a count, then a write position. All 0 between runs.
    slots: Vec<u32>,
    /// The numbers of the records, by cell.
    sorted: Vec<u32>,
    packed: Vec<u8>,
}

impl Sorter {
    fn add(&mut self, records: &[u8], stride: usize, cell_of: impl Fn([i32; 3]) -> u32) {
        self.records.extend_from_slice(records);
        self.stretches.extend(
            records
                .chunks_exact(stride)
                .map(|record| cell_of(position_of(record))),
        );
    }

    /// Stores the records as a run whose index has `depth` levels. It is a stable counting sort,
    /// which visits only the occupied cells.
    fn flush(&mut self, order: RunOrder, depth: u8, store: &PointStore) -> Result<Run> {
        let occupied = self.count_cells();
        let cells = self.assign_slots(&occupied);
        let mut run = Run {
            order,
            offset: 0,
            is_on_disk: false,
            depth: DEPTH,
            cells,
        };
        run.coarsen(depth);

        let stride = store.stride;
        self.sorted.resize(self.records.len() / stride, 0);
        self.stretches.number(&mut self.slots, &mut self.sorted);
        let most = most_packed_bytes(self.sorted.len(), run.cells.len(), stride);
        let mut pack =
            |out: &mut [u8]| pack_cells(&self.records, &self.sorted, stride, &mut run.cells, out);
        if let Some(offset) = store.hold(most, &mut pack) {
            run.offset = offset;
        } else {
            self.packed.resize(self.packed.len().max(most), 0);
            let length = pack(&mut self.packed);
            add_checksums(&mut run, &self.packed);
            run.offset = store.spill(&self.packed[..length])?;
        }

        occupied
            .iter()
            .for_each(|&cell| self.slots[cell as usize] = 0);
        self.records.clear();
        self.stretches.clear();
        Ok(run)
    }

    /// Puts each cell's count into its slot, and returns the occupied cells in depth-first order.
    fn count_cells(&mut self) -> Vec<u32> {
        self.slots.resize(1 << (3 * DEPTH), 0);
        let mut occupied = Vec::new();
        for stretch in self.stretches.iter() {
            let count = &mut self.slots[stretch.cell as usize];
            if *count == 0 {
                occupied.push(stretch.cell);
            }
            *count += stretch.length;
        }
        occupied.sort_by_cached_key(|&cell| morton(cell, DEPTH));
        occupied
    }

    /// Turns the counts into write positions.
    fn assign_slots(&mut self, occupied: &[u32]) -> Vec<CellEnd> {
        let mut points = 0;
        let end_of = |&cell: &u32| {
            points += std::mem::replace(&mut self.slots[cell as usize], points);
            CellEnd {
                cell: morton(cell, DEPTH),
                points,
                ..CellEnd::default()
            }
        };
        occupied.iter().map(end_of).collect()
    }
}

/// Makes a packet of each cell's records, and notes where it ends. Returns the length of all.
fn pack_cells(
    records: &[u8],
    sorted: &[u32],
    stride: usize,
    cells: &mut [CellEnd],
    out: &mut [u8],
) -> usize {
    let mut before = CellEnd::default();
    for cell in cells {
        let numbers = &sorted[before.points as usize..cell.points as usize];
        let length = pack(records, numbers, stride, &mut out[before.bytes as usize..]);
        cell.bytes = before.bytes + length as u32;
        before = *cell;
    }
    before.bytes as usize
}

fn add_checksums(run: &mut Run, packets: &[u8]) {
    let mut hasher = crc32fast::Hasher::new();
    let mut start = 0;
    for cell in &mut run.cells {
        let end = cell.bytes as usize;
        hasher.update(&packets[start..end]);
        cell.crc = hasher.clone().finalize();
        start = end;
    }
    run.is_on_disk = true;
}

/// Sorts records into a store.
pub(super) struct Distributor<'a> {
    pub cube: Cube,
    pub store: &'a PointStore,
    idle: Mutex<Vec<Sorter>>,
}

impl<'a> Distributor<'a> {
    pub fn new(cube: Cube, store: &'a PointStore) -> Self {
        Self {
            cube,
            store,
            idle: Mutex::default(),
        }
    }

    /// Stores about `points` records that lie in `region`, which `read` gives piece by piece.
    pub fn run(
        &self,
        region: NodeKey,
        points: u64,
        bundles: Vec<Range<usize>>,
        read: impl Fn(usize, &mut ReadAhead, Sink) -> Result<()> + Sync,
    ) -> Result<Runs> {
        let runs = Mutex::new(Runs::new(region, points));
        for_each_piece(bundles, |piece, ahead| {
            let mut sorter = lock(&self.idle).pop().unwrap_or_default();
            self.sort_piece(piece, |sink| read(piece, ahead, sink), &mut sorter, &runs)?;
            lock(&self.idle).push(sorter);
            Ok(())
        })?;
        Ok(runs
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
            .in_input_order())
    }

    fn sort_piece(
        &self,
        piece: usize,
        read: impl FnOnce(Sink) -> Result<()>,
        sorter: &mut Sorter,
        runs: &Mutex<Runs>,
    ) -> Result<()> {
        let stride = self.store.stride;
        let run_bytes = RUN_BYTES / stride * stride;
        let cell_of = self.cube.cells::<DEPTH>(lock(runs).region.level());
        let mut order = RunOrder { piece, number: 0 };
        let mut flush = |sorter: &mut Sorter| {
            let depth = lock(runs).depth;
            let run = sorter.flush(order, depth, self.store)?;
            lock(runs).add(run);
            order.number += 1;
            Ok(())
        };
        read(&mut |mut records| {
            while !records.is_empty() {
                let (now, later) =
                    records.split_at(records.len().min(run_bytes - sorter.records.len()));
                sorter.add(now, stride, cell_of);
                if sorter.records.len() == run_bytes {
                    flush(sorter)?;
                }
                records = later;
            }
            Ok(())
        })?;
        if sorter.records.is_empty() {
            Ok(())
        } else {
            flush(sorter)
        }
    }
}
