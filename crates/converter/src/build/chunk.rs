//! Builds the subtree of one chunk in memory.
//!
//! Only 16-byte items are sorted and sampled. Each full record moves once, when it is written.

use pc_format::{
    NodeKey,
    internal::{copy_record, las::Sink, position_of, vectorized},
};

use super::{LEAF_POINTS, Site, journal::PlacedNode};
use crate::{
    Result,
    partition::{Cube, Extent, Stretches, morton},
    sample::Sampler,
};

/// One counting sort settles this many levels.
const DEPTH: u8 = 4;
const CELLS: usize = 1 << (3 * DEPTH);
const WRITE_BYTES: usize = 512 << 10;

/// Each cell's place in depth-first order.
static MORTON: [u16; CELLS] = {
    let (mut codes, mut cell) = ([0; CELLS], 0);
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

/// One thread's buffers.
#[derive(Default)]
pub(super) struct ChunkBuilder {
    records: Vec<u8>,
    items: [Vec<Item>; 2],
    order: Vec<u32>,
    batch: Vec<u8>,
}

impl ChunkBuilder {
    /// Writes the nodes below `key`. Returns them, and the points of `key` itself.
    pub fn build(
        &mut self,
        site: &Site,
        sampler: &mut Sampler,
        cube: &Cube,
        task: usize,
        key: NodeKey,
        extents: &[Extent],
    ) -> Result<(Vec<PlacedNode>, Extent)> {
        let stride = site.points.stride;
        let records = site.points.gather(extents, &mut self.records)?;
        let [items, scratch] = &mut self.items;
        items.clear();
        items.extend(
            records
                .chunks_exact(stride)
                .zip(0..)
                .map(|(r, record)| Item { position: position_of(r), record }),
        );
        scratch.resize(scratch.len().max(items.len()), Item::default());
        self.order.resize(self.order.len().max(items.len()), 0);

        let mut tree = Tree { cube, sampler, nodes: Vec::new(), order: &mut self.order, placed: 0 };
        let count = items.len();
        let own = tree.subtree(key, items, &mut scratch[..count]);
        let Tree { nodes, placed, .. } = tree;
        self.order[placed..count].iter_mut().zip(&items[..own]).for_each(|(slot, item)| *slot = item.record);

        self.batch.resize(WRITE_BYTES.next_multiple_of(stride), 0);
        let mut rest = &self.order[..count];
        let mut emit = |points: usize, sink: Sink| {
            rest.split_off(..points).unwrap_or_default().chunks(self.batch.len() / stride).try_for_each(
                |indices| {
                    vectorized(
                        #[inline(always)]
                        || {
                            for (to, &index) in self.batch.chunks_exact_mut(stride).zip(indices) {
                                copy_record(to, &records[index as usize * stride..][..stride]);
                            }
                        },
                    );
                    sink(&self.batch[..indices.len() * stride])
                },
            )
        };
        let placed = site.output.write(task, &nodes, |node, sink| emit(nodes[node].1 as usize, sink))?;
        let sample = Extent(site.samples.reserve((own * stride) as u64), own as u32);
        let mut end = sample.0;
        emit(own, &mut |records| {
            site.samples.write(end, records)?;
            end += records.len() as u64;
            Ok(())
        })?;
        Ok((placed, sample))
    }
}

struct Tree<'a> {
    cube: &'a Cube,
    sampler: &'a mut Sampler,
    /// The finished nodes, with their point counts.
    nodes: Vec<(NodeKey, u32)>,
    /// The records of the finished nodes, in order, up to `placed`.
    order: &'a mut [u32],
    placed: usize,
}

impl Tree<'_> {
    /// Finishes every node below `key`. Moves the points of `key` to the start of `items`, and
    /// returns how many they are.
    fn subtree(&mut self, key: NodeKey, items: &mut [Item], scratch: &mut [Item]) -> usize {
        if is_leaf(key, items) || items.iter().all(|item| item.position == items[0].position) {
            return items.len();
        }
        let starts = sort(self.cube.cells::<DEPTH>(key.level()), items, scratch);
        let own = self.node(key, &starts, scratch, items);
        items[..own].copy_from_slice(&scratch[..own]);
        own
    }

    /// The same for sorted items, whose cells begin at `starts`.
    fn node(&mut self, key: NodeKey, starts: &[u32], items: &mut [Item], scratch: &mut [Item]) -> usize {
        let cells = (starts.len() - 1) / 8;
        if cells == 0 || is_leaf(key, items) {
            return self.subtree(key, items, scratch);
        }
        let offers: [_; 8] = std::array::from_fn(|octant| {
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

        self.sampler.begin(key);
        offers
            .iter()
            .for_each(|offer| self.sampler.offer(items[offer.clone()].iter().map(|item| item.position)));
        let choice = self.sampler.finish();
        let (mut candidate, mut own, mut placed) = (0, 0, self.placed);
        for (octant, offer) in offers.into_iter().enumerate().filter(|(_, offer)| !offer.is_empty()) {
            let before = placed;
            // Each side in a loop of its own: a branch for each point would be a coin toss.
            let (candidates, start) = (candidate..candidate + offer.len(), offer.start - candidate);
            choice.for_each(candidates.clone(), false, |left| {
                self.order[placed] = items[start + left].record;
                placed += 1;
            });
            choice.for_each(candidates, true, |taken| {
                items[own] = items[start + taken];
                own += 1;
            });
            candidate += offer.len();
            self.nodes.push((key.child(octant as u8), (placed - before) as u32));
        }
        self.placed = placed;
        own
    }
}

fn is_leaf(key: NodeKey, items: &[Item]) -> bool {
    items.len() <= LEAF_POINTS || key.level() >= Cube::MAX_LEVEL
}

/// A stable counting sort into depth-first order. Returns where each cell starts, and the end.
fn sort(cell_of: impl Fn([i32; 3]) -> u32, items: &[Item], sorted: &mut [Item]) -> Vec<u32> {
    let (mut stretches, mut slots, mut starts) = (Stretches::default(), [0; CELLS], vec![0; CELLS + 1]);
    stretches.extend(items.iter().map(|item| cell_of(item.position)));
    stretches.0.iter().for_each(|&(cell, length)| starts[usize::from(MORTON[cell as usize]) + 1] += length);
    (0..CELLS).for_each(|place| starts[place + 1] += starts[place]);
    slots.iter_mut().zip(&MORTON).for_each(|(slot, &place)| *slot = starts[usize::from(place)]);
    stretches.scatter(&mut slots, 1, items, sorted);
    starts
}
