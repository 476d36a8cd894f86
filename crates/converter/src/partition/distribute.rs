//! Sorts a stream of records into runs, by the cells that they lie in.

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
    runs::{CellEnd, Run, RunOrder, Runs},
    stretches::Stretches,
};
use crate::{
    Result,
    blob::{SpoolWriter, most_packed_bytes, pack},
    input::ReadAhead,
    lock,
    transform::for_each_piece,
};

const RUN_BYTES: usize = 8 << 20;

/// Where runs go.
pub(crate) trait RunStore: Sync {
    /// Lets `fill` write up to `most` bytes straight into memory and say how many it wrote. Returns
    /// their offset, or `None` if there is no room. `most` is at most the size of a run.
    fn hold(&self, _most: usize, _fill: &mut dyn FnMut(&mut [u8]) -> usize) -> Option<u64> {
        None
    }

    /// Stores `bytes` outside the memory, and returns their offset.
    fn spill(&self, bytes: &[u8]) -> Result<u64>;
}

impl RunStore for SpoolWriter {
    fn spill(&self, bytes: &[u8]) -> Result<u64> {
        self.append(bytes)
    }
}

/// The numbered cells that records are sorted by.
pub(super) trait Cells: Sync {
    /// How many of its levels an index may forget.
    const DEPTH: u8;

    fn count(&self) -> usize;

    /// The node that they fill.
    fn region(&self) -> NodeKey;

    /// A function from a position to its cell.
    fn locator(&self) -> impl FnMut([i32; 3]) -> u32;

    /// The place of a cell in depth-first order.
    fn place(cell: u32) -> u32;
}

/// The nodes that lie `DEPTH` levels below `region`.
pub(super) struct GridCells<const DEPTH: u8> {
    pub cube: Cube,
    pub region: NodeKey,
}

impl<const DEPTH: u8> Cells for GridCells<DEPTH> {
    const DEPTH: u8 = DEPTH;

    fn count(&self) -> usize {
        1 << (3 * DEPTH)
    }

    fn region(&self) -> NodeKey {
        self.region
    }

    #[inline(always)]
    fn locator(&self) -> impl FnMut([i32; 3]) -> u32 {
        self.cube.cells::<DEPTH>(self.region.level())
    }

    fn place(cell: u32) -> u32 {
        morton(cell, DEPTH)
    }
}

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
    fn add(&mut self, records: &[u8], stride: usize, mut cell_of: impl FnMut([i32; 3]) -> u32) {
        self.records.extend_from_slice(records);
        self.stretches.extend(
            records
                .chunks_exact(stride)
                .map(move |record| cell_of(position_of(record))),
        );
    }

    /// Stores the records as a run whose index has `depth` levels. It is a stable counting sort,
    /// which visits only the occupied cells.
    fn flush<C: Cells>(&mut self, order: RunOrder, depth: u8, to: &Distributor) -> Result<Run> {
        let Distributor { store, stride, .. } = *to;
        let occupied = self.count_cells::<C>();
        let cells = self.assign_slots::<C>(&occupied);
        let mut run = Run {
            order,
            offset: 0,
            is_on_disk: false,
            depth: C::DEPTH,
            cells,
        };
        run.coarsen(depth);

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
    fn count_cells<C: Cells>(&mut self) -> Vec<u32> {
        let mut occupied = Vec::new();
        for stretch in self.stretches.iter() {
            let count = &mut self.slots[stretch.cell as usize];
            if *count == 0 {
                occupied.push(stretch.cell);
            }
            *count += stretch.length;
        }
        occupied.sort_by_cached_key(|&cell| C::place(cell));
        occupied
    }

    /// Turns the counts into write positions.
    fn assign_slots<C: Cells>(&mut self, occupied: &[u32]) -> Vec<CellEnd> {
        let mut points = 0;
        let end_of = |&cell: &u32| {
            points += std::mem::replace(&mut self.slots[cell as usize], points);
            CellEnd {
                cell: C::place(cell),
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
    store: &'a dyn RunStore,
    stride: usize,
    idle: Mutex<Vec<Sorter>>,
}

impl<'a> Distributor<'a> {
    pub fn new(store: &'a dyn RunStore, stride: usize) -> Self {
        Self {
            store,
            stride,
            idle: Mutex::default(),
        }
    }

    /// Stores about `points` records that lie in `cells`, which `read` gives piece by piece.
    pub fn run<C: Cells>(
        &self,
        cells: &C,
        points: u64,
        bundles: Vec<Range<usize>>,
        read: impl Fn(usize, &mut ReadAhead, Sink) -> Result<()> + Sync,
    ) -> Result<Runs> {
        let runs = Mutex::new(Runs::new(cells.region(), C::DEPTH, points));
        for_each_piece(bundles, |piece, ahead| {
            let mut sorter = lock(&self.idle).pop().unwrap_or_default();
            sorter
                .slots
                .resize(sorter.slots.len().max(cells.count()), 0);
            self.sort_piece(
                cells,
                piece,
                |sink| read(piece, ahead, sink),
                &mut sorter,
                &runs,
            )?;
            lock(&self.idle).push(sorter);
            Ok(())
        })?;
        Ok(runs
            .into_inner()
            .unwrap_or_else(PoisonError::into_inner)
            .in_input_order())
    }

    fn sort_piece<C: Cells>(
        &self,
        cells: &C,
        piece: usize,
        read: impl FnOnce(Sink) -> Result<()>,
        sorter: &mut Sorter,
        runs: &Mutex<Runs>,
    ) -> Result<()> {
        let stride = self.stride;
        let run_bytes = RUN_BYTES / stride * stride;
        let mut order = RunOrder { piece, number: 0 };
        let mut flush = |sorter: &mut Sorter| {
            let depth = lock(runs).depth;
            let run = sorter.flush::<C>(order, depth, self)?;
            lock(runs).add(run);
            order.number += 1;
            Ok(())
        };
        read(&mut |mut records| {
            while !records.is_empty() {
                let (now, later) =
                    records.split_at(records.len().min(run_bytes - sorter.records.len()));
                sorter.add(now, stride, cells.locator());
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
