//! Splits the cells that hold too much of a cloud for one machine, in one pass however deep they go.
//!
//! A sample of the points shows which nodes are crowded. Their points are then sorted by the largest
//! nodes that are not.

use pc_format::{Aabb, DVec3, NodeKey};

use super::{
    cells::{CellExtent, in_input_order},
    cube::Cube,
    distribute::{Cells, Distributor, RunStore},
    plan::{batches, chunk_capacity},
};
use crate::{
    Monitor, Phase, Result,
    blob::{Extent, RecordReader},
    input::PIECE_POINTS,
    transform::PositionSample,
};

/// A node is split only on the word of so many sampled points, which must stand for twice a chunk.
/// The chance that it is a chunk all the same is then below 10⁻¹⁰. Even that changes no byte, unless
/// it happens on five levels in a row.
const LEAST_WITNESSES: usize = 128;

/// A sampled point.
struct Witness {
    key: NodeKey,
    /// How many points it stands for.
    weight: f64,
}

/// The nodes that seem to hold more than `share` of all points, in depth-first order.
pub(crate) fn crowded_nodes(
    samples: &[PositionSample],
    share: f64,
    cube: &Cube,
    stride: usize,
) -> Vec<NodeKey> {
    let mut witnesses: Vec<Witness> = samples
        .iter()
        .flat_map(|sample| witnesses(sample, cube))
        .collect();
    witnesses.sort_by_key(|witness| witness.key);
    let weight =
        |witnesses: &[Witness]| witnesses.iter().map(|witness| witness.weight).sum::<f64>();
    let most = (share * weight(&witnesses)).max(2.0 * chunk_capacity(stride) as f64);

    let mut crowded = Vec::new();
    let mut pending = vec![&witnesses[..]];
    for level in 0..Cube::MAX_LEVEL {
        pending.retain(|inside| inside.len() >= LEAST_WITNESSES && weight(inside) > most);
        crowded.extend(pending.iter().map(|inside| inside[0].key.ancestor(level)));
        let share_a_child = |a: &Witness, b: &Witness| a.key.ancestor(level + 1).contains(b.key);
        pending = pending
            .into_iter()
            .flat_map(|inside| inside.chunk_by(share_a_child))
            .collect();
    }
    crowded.sort();
    crowded
}

fn witnesses(sample: &PositionSample, cube: &Cube) -> impl Iterator<Item = Witness> {
    let weight = sample.weight();
    sample.positions().filter_map(move |position| {
        let steps = cube.grid().nearest(position)?;
        let place = Aabb::around([DVec3::from(steps.map(f64::from))]);
        cube.holds(&place).then(|| Witness {
            key: cube.node_around(&place),
            weight,
        })
    })
}

#[derive(Clone, Copy)]
enum Link {
    Fork(usize),
    Leaf(u32),
}

/// The tree of the crowded nodes. Its leaves are the cells.
pub(crate) struct Router {
    cube: Cube,
    crowded: Vec<NodeKey>,
    root: Link,
    forks: Vec<[Link; 8]>,
    leaves: Vec<NodeKey>,
}

impl Router {
    pub fn new(cube: Cube, crowded: Vec<NodeKey>) -> Self {
        let mut router = Self {
            cube,
            crowded,
            root: Link::Leaf(0),
            forks: Vec::new(),
            leaves: Vec::new(),
        };
        router.root = router.add(NodeKey::ROOT);
        router
    }

    fn add(&mut self, key: NodeKey) -> Link {
        if !self.splits(key) {
            self.leaves.push(key);
            return Link::Leaf(self.leaves.len() as u32 - 1);
        }
        let children = std::array::from_fn(|octant| self.add(key.child(octant as u8)));
        self.forks.push(children);
        Link::Fork(self.forks.len() - 1)
    }

    pub fn splits(&self, cell: NodeKey) -> bool {
        self.crowded.binary_search(&cell).is_ok()
    }

    /// Sorts the records of `entries`, which `reader` has, into `store`.
    pub fn route(
        &self,
        mut entries: Vec<CellExtent>,
        reader: RecordReader,
        store: &dyn RunStore,
        monitor: &Monitor,
    ) -> Result<Vec<CellExtent>> {
        let extents = in_input_order(&mut entries, reader.stride);
        let points = Extent::total(&extents);
        let meter = monitor.begin(Phase::Splitting, points)?;
        let pieces = batches(&extents, 2 * PIECE_POINTS);
        let singly = (0..pieces.len()).map(|piece| piece..piece + 1).collect();
        let runs = Distributor::new(store, reader.stride).run(
            self,
            points,
            singly,
            |piece, _, sink| {
                reader.prefetch(pieces[piece]);
                reader.stream(pieces[piece], sink)?;
                meter.advance(Extent::total(pieces[piece]))
            },
        )?;
        Ok(runs.cell_extents(|leaf| self.leaves[leaf as usize]))
    }

    /// The leaf that holds one of the smallest cells.
    fn descend(&self, cell: [u64; 3]) -> Hit {
        let mut link = self.root;
        let mut shift = Cube::MAX_LEVEL;
        loop {
            match link {
                Link::Leaf(leaf) => return Hit { leaf, shift, cell },
                Link::Fork(fork) => {
                    shift -= 1;
                    let octant = cell
                        .iter()
                        .fold(0, |octant, along| octant << 1 | along >> shift & 1);
                    link = self.forks[fork][octant as usize];
                }
            }
        }
    }
}

/// A leaf, and one of the smallest cells in it.
struct Hit {
    leaf: u32,
    /// How many levels lie between them.
    shift: u8,
    cell: [u64; 3],
}

impl Cells for Router {
    const DEPTH: u8 = 0;

    fn count(&self) -> usize {
        self.leaves.len()
    }

    fn region(&self) -> NodeKey {
        NodeKey::ROOT
    }

    /// Most points lie in the leaf of the one before.
    fn locator(&self) -> impl FnMut([i32; 3]) -> u32 {
        let locate = self.cube.smallest_cells();
        let mut last = self.descend([0; 3]);
        move |position| {
            let cell = locate(position);
            let differences = (0..3).fold(0, |bits, axis| bits | cell[axis] ^ last.cell[axis]);
            if differences >> last.shift != 0 {
                last = self.descend(cell);
            }
            last.leaf
        }
    }

    fn place(cell: u32) -> u32 {
        cell
    }
}
