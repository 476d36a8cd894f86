//! The node sink of 3D Tiles 1.1. `docs/formats.md` says what is written.
//!
//! Unlike the other [sinks](crate::sink), it keeps each node in a file of its own, which the caller
//! stores under [`content_name`].
//!
//! ```
//! use std::sync::Arc;
//! use pc_format::{
//!     Aabb, Attribute, Grid, Metadata, NodeKey,
//!     sink::{NodeEncoder, OctreeIndex, PlacedNode, Totals},
//!     storage::{Memory, Storage},
//!     tiles3d::{self, LocalFrame, Overview},
//! };
//! let grid = Grid::new([0.001; 3], [0.0; 3]);
//! let metadata = Metadata::new(grid, Aabb::new([0.0; 3], [8.0; 3]), vec![Attribute::position()]);
//! let placement = Arc::new(LocalFrame::new(&metadata));
//! let records = [1000, 2000, 3000].map(i32::to_le_bytes).concat();
//!
//! let mut totals = Totals::default();
//! let mut content = Vec::new();
//! let encoder = tiles3d::encoder(&metadata, placement.clone());
//! encoder.encode(&mut &records[..], &mut totals, &mut |bytes| Ok(content.extend(bytes)))?;
//!
//! let storage = Memory::default();
//! storage.put(&tiles3d::content_name("tiles", NodeKey::ROOT), &content)?;
//! let nodes = vec![PlacedNode::new(NodeKey::ROOT, 1, 0, content.len() as u64)];
//! let index = tiles3d::index(&metadata, placement, "tiles");
//! index.write(&nodes, &totals, &storage, &mut |_| Ok(()))?;
//! assert_eq!(Overview::read(&*storage.require(tiles3d::TILESET_FILE)?)?.points, 1);
//! # Ok::<(), pc_format::Error>(())
//! ```

mod content;
mod tileset;
mod vertex;

pub use content::encoder;
use pc_core::{DVec3, NodeKey};
pub use tileset::{Overview, index};

use crate::{Grid, Metadata, Result};

/// The file that a viewer is given.
pub const TILESET_FILE: &str = "tileset.json";

/// A tileset describes so many levels, and links to others for those below.
const LEVELS_A_TILESET: u8 = 4;

/// Says where points lie in a tileset's own frame, which is in metres with z up.
pub trait Placement: Send + Sync {
    /// The matrix from that frame to the world, column by column.
    fn transform(&self) -> [f64; 16];

    /// Metres in a unit of the cloud's spacing.
    fn metres(&self) -> f64 {
        1.0
    }

    /// What places one position of the cloud's grid after another.
    fn placer(&self) -> Placer<'_>;
}

/// See [`Placement::placer`].
pub type Placer<'a> = Box<dyn FnMut([i32; 3]) -> Result<DVec3> + 'a>;

/// For a cloud that has no place on the globe. Its own coordinates are those of the world.
#[derive(Debug, Clone)]
pub struct LocalFrame {
    grid: Grid,
    origin: DVec3,
}

impl LocalFrame {
    /// A frame in the middle of the cloud.
    pub fn new(metadata: &Metadata) -> Self {
        Self {
            grid: metadata.grid,
            origin: metadata.bounds().center().round(),
        }
    }
}

impl Placement for LocalFrame {
    fn transform(&self) -> [f64; 16] {
        let DVec3 { x, y, z } = self.origin;
        [1., 0., 0., 0., 0., 1., 0., 0., 0., 0., 1., 0., x, y, z, 1.]
    }

    fn placer(&self) -> Placer<'_> {
        Box::new(|position| Ok(self.grid.world(position) - self.origin))
    }
}

/// The node whose tileset describes `key`.
fn owner_of(key: NodeKey) -> NodeKey {
    key.ancestor(key.level().saturating_sub(1) / LEVELS_A_TILESET * LEVELS_A_TILESET)
}

/// The name of the file of node `key`, among the tiles in `folder`.
pub fn content_name(folder: &str, key: NodeKey) -> String {
    format!("{folder}/{}/{key}.glb", owner_of(key))
}
