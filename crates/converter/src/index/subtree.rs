//! Builds the subtree of one chunk in memory.
//!
//! Only 16-byte items are sorted and sampled. Each full record moves once, when it is written.

use std::ops::Range;

use pc_core::simd::{prefetch, vectorized};
use pc_format::{
    NodeKey,
    record::{Sink, copy_record, position_of},
    sink::NodeRecords,
};

use super::{
    context::{BuildContext, TaskOutput},
    sample::{Sampler, Side},
    task::Task,
};
use crate::{
    Result,
    blob::{BlobName, Extent, RecordReader},
    partition::{Cube, Stretches, morton},
};

/// One counting sort settles this many levels.
const DEPTH: u8 = 4;
const CELLS: usize = 1 << (3 * DEPTH);
const WRITE_BYTES: usize = 512 << 10;
/// Records are fetched so many places before they are copied.
const RECORDS_AHEAD: usize = 48;

/// Each cell's place in depth-first order.
static MORTON: [u16; CELLS] = {
    let mut codes = [0; CELLS];
    let mut cell = 0;
    while cell < CELLS {
        codes[cell] = morton(cell as u32, DEPTH) as u16;
        cell += 1;
    }
    codes
};

#[derive(Clone, Copy, Default)]
#[repr(align(16))]
struct Item {
    position: [i32; 3],
    record: u32,
}

/// A finished node, and the places of its records in the order of writing.
struct BuiltNode {
    key: NodeKey,
    places: Range<usize>,
}

/// One thread's buffers.
#[derive(Default)]
pub(super) struct SubtreeBuilder {
    records: Vec<u8>,
    items: Vec<Item>,
    scratch: Vec<Item>,
    /// The numbers of the records, in the order of writing.
    order: Vec<u32>,
    batch: Vec<u8>,
}

impl SubtreeBuilder {
    /// Writes the nodes below that of `task`, and that node's own points as the sample.
    pub fn build(
        &mut self,
        task: &Task,
        extents: &[Extent],
        sampler: &mut Sampler,
        context: &BuildContext,
    ) -> Result<()> {
        let blob = context.storage.require(&BlobName::Points.to_string())?;
        let stride = context.stride;
        let count = self.load(
            RecordReader {
                blob: &*blob,
                stride,
            },
            extents,
        )?;
        let nodes = self.arrange(task.key, sampler);

        let mut output = TaskOutput::create(
            context,
            task.number,
            nodes.iter().map(|node| node.places.len() as u64),
        )?;
        for node in &nodes {
            output.add_node(node.key, &mut self.picked(node.places.clone(), stride))?;
        }
        let placed = nodes.last().map_or(0, |last| last.places.end);
        self.picked(placed..count, stride)
            .read(&mut |records| output.sample.append(records))?;
        output.finish()
    }

    /// Fills `records` and `items`, and returns the number of points.
    fn load(&mut self, reader: RecordReader, extents: &[Extent]) -> Result<usize> {
        let items = &mut self.items;
        items.clear();
        reader.gather_visiting(extents, &mut self.records, &mut |records| {
            let numbered = records
                .chunks_exact(reader.stride)
                .zip(items.len() as u32..);
            items.extend(numbered.map(|(bytes, record)| Item {
                position: position_of(bytes),
                record,
            }));
            Ok(())
        })?;
        Ok(items.len())
    }

    /// Sorts and samples the items, and fills `order`. The points of `top` come last.
    fn arrange(&mut self, top: NodeKey, sampler: &mut Sampler) -> Vec<BuiltNode> {
        let count = self.items.len();
        self.scratch
            .resize(self.scratch.len().max(count), Item::default());
        self.order.resize(self.order.len().max(count), 0);

        let mut tree = Tree {
            sampler,
            nodes: Vec::new(),
            order: &mut self.order,
            placed: 0,
        };
        // Even a leaf, so that its order does not show how the chunk was found.
        let own = tree.sort_and_build(top, &mut self.items, &mut self.scratch[..count]);
        for (slot, item) in tree.order[tree.placed..].iter_mut().zip(&self.items[..own]) {
            *slot = item.record;
        }
        tree.nodes
    }

    fn picked(&mut self, places: Range<usize>, stride: usize) -> Picked<'_> {
        self.batch.resize(WRITE_BYTES.next_multiple_of(stride), 0);
        Picked {
            records: &self.records,
            numbers: &self.order[places],
            stride,
            batch: &mut self.batch,
        }
    }
}

/// Some of a chunk's records, by their numbers.
struct Picked<'a> {
    records: &'a [u8],
    numbers: &'a [u32],
    stride: usize,
    batch: &'a mut [u8],
}

impl NodeRecords for Picked<'_> {
    fn size(&self) -> u64 {
        (self.numbers.len() * self.stride) as u64
    }

    fn read(&mut self, sink: Sink) -> Result<()> {
        let Self {
            records, stride, ..
        } = *self;
        for numbers in self.numbers.chunks(self.batch.len() / stride) {
            let batch = &mut self.batch[..numbers.len() * stride];
            vectorized(
                #[inline(always)]
                || {
                    let mut upcoming = numbers.iter().skip(RECORDS_AHEAD);
                    for (to, &number) in batch.chunks_exact_mut(stride).zip(numbers) {
                        if let Some(&later) = upcoming.next() {
                            prefetch(&records[later as usize * stride]);
                        }
                        copy_record(to, &records[number as usize * stride..][..stride]);
                    }
                },
            );
            sink(batch)?;
        }
        Ok(())
    }
}

struct Tree<'a> {
    sampler: &'a mut Sampler,
    nodes: Vec<BuiltNode>,
    /// The records of the finished nodes, in order, up to `placed`.
    order: &'a mut [u32],
    placed: usize,
}

impl Tree<'_> {
    fn is_leaf(&self, key: NodeKey, items: &[Item]) -> bool {
        items.len() <= self.sampler.leaf_points || key.level() >= Cube::MAX_LEVEL
    }

    /// Finishes every node below `key`. Moves the points of `key` to the start of `items`, and
    /// returns how many they are.
    fn subtree(&mut self, key: NodeKey, items: &mut [Item], scratch: &mut [Item]) -> usize {
        if self.is_leaf(key, items) {
            return items.len();
        }
        self.sort_and_build(key, items, scratch)
    }

    fn sort_and_build(&mut self, key: NodeKey, items: &mut [Item], scratch: &mut [Item]) -> usize {
        if items.iter().all(|item| item.position == items[0].position) {
            return items.len();
        }
        let starts = sort(
            self.sampler.cube.cells::<DEPTH>(key.level()),
            items,
            scratch,
        );
        let own = self.node(key, &starts, scratch, items);
        items[..own].copy_from_slice(&scratch[..own]);
        own
    }

    /// The same for sorted items, whose cells begin at `starts`.
    fn node(
        &mut self,
        key: NodeKey,
        starts: &[u32],
        items: &mut [Item],
        scratch: &mut [Item],
    ) -> usize {
        let cells = (starts.len() - 1) / 8;
        if cells == 0 || self.is_leaf(key, items) {
            return self.subtree(key, items, scratch);
        }
        let candidates: [Range<usize>; 8] = std::array::from_fn(|octant| {
            let child = &starts[octant * cells..=(octant + 1) * cells];
            let range = (child[0] - starts[0]) as usize..(child[cells] - starts[0]) as usize;
            let own = self.node(
                key.child(octant as u8),
                child,
                &mut items[range.clone()],
                &mut scratch[range.clone()],
            );
            range.start..range.start + own
        });
        self.sample(key, candidates, items)
    }

    /// Lets `key` take from the points of its children, which lie at `candidates` in `items`. That
    /// finishes the children. Moves the taken points to the start of `items`, and returns their
    /// number.
    fn sample(&mut self, key: NodeKey, candidates: [Range<usize>; 8], items: &mut [Item]) -> usize {
        self.sampler.begin(key);
        for child in &candidates {
            self.sampler
                .offer(items[child.clone()].iter().map(|item| item.position));
        }
        let choice = self.sampler.finish();
        let mut first_number = 0;
        let mut own = 0;
        for (child, octant) in candidates
            .into_iter()
            .zip(0..)
            .filter(|(child, _)| !child.is_empty())
        {
            let numbers = first_number..first_number + child.len();
            let shift = child.start - first_number;
            let mut placed = self.placed;
            // Each side in a loop of its own: a branch for each point would be a coin toss.
            choice.for_each(numbers.clone(), Side::Left, |number| {
                self.order[placed] = items[shift + number].record;
                placed += 1;
            });
            choice.for_each(numbers.clone(), Side::Taken, |number| {
                items[own] = items[shift + number];
                own += 1;
            });
            self.nodes.push(BuiltNode {
                key: key.child(octant),
                places: self.placed..placed,
            });
            self.placed = placed;
            first_number = numbers.end;
        }
        own
    }
}

/// A stable counting sort into depth-first order. Returns where each cell starts, and the end.
fn sort(cell_of: impl Fn([i32; 3]) -> u32, items: &[Item], sorted: &mut [Item]) -> Vec<u32> {
    let mut stretches = Stretches::default();
    stretches.extend(items.iter().map(|item| cell_of(item.position)));
    let mut starts = vec![0; CELLS + 1];
    for stretch in stretches.iter() {
        starts[usize::from(MORTON[stretch.cell as usize]) + 1] += stretch.length;
    }
    (0..CELLS).for_each(|place| starts[place + 1] += starts[place]);
    let mut slots = MORTON.map(|place| starts[usize::from(place)]);
    stretches.scatter(&mut slots, items, sorted);
    starts
}
