//! The tree of tiles, as tilesets of a few levels each.

use std::sync::Arc;

use pc_core::{Aabb, DVec3, NodeKey};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{LEVELS_A_TILESET, Placement, TILESET_FILE, content_name, owner_of};
use crate::{
    Error, Metadata, Result,
    model::bytes::Sink,
    sink::{Frame, OctreeIndex, PlacedNodes, Totals},
    storage::{Blob, Storage},
};

/// Viewers refine a tile once its error covers 16 pixels. With this many spacings as the error,
/// that is when its points are a pixel apart, which is the size that they are drawn in.
const SPACINGS_AN_ERROR: f64 = 16.0;

/// What [`index`] notes in the `extras` of the top tileset. [The module](super) has an example.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Overview {
    /// The folder of its tiles.
    pub folder: String,
    /// The number of points.
    pub points: u64,
    /// The number of nodes.
    pub nodes: u64,
    /// The deepest level.
    pub depth: u8,
    /// The root's spacing, in the cloud's units.
    pub spacing: f64,
    /// The step of the grid that the positions came from.
    pub scale: [f64; 3],
}

impl Overview {
    /// Reads it from [`TILESET_FILE`].
    pub fn read(file: &dyn Blob) -> Result<Self> {
        let tileset = serde_json::from_slice::<Value>(&file.read_all(64 << 20)?);
        let overview = tileset.and_then(|tileset| Self::deserialize(&tileset["extras"]));
        overview.map_err(|error| {
            let cause = "this is not a tileset that pcconv wrote";
            Error::unsupported(file.name(), cause, "Convert its source.").with_source(error)
        })
    }
}

struct Index {
    metadata: Metadata,
    placement: Arc<dyn Placement>,
    folder: String,
}

/// Writes the tilesets below the top into `folder`, and then [`TILESET_FILE`].
pub fn index(
    metadata: &Metadata,
    placement: Arc<dyn Placement>,
    folder: &str,
) -> impl OctreeIndex + use<> {
    Index {
        metadata: metadata.clone(),
        placement,
        folder: folder.into(),
    }
}

/// A tile whose children are still being collected.
struct OpenTile {
    key: NodeKey,
    has_points: bool,
    /// Around its own points and those below it.
    bounds: Aabb,
    children: Vec<Value>,
}

struct Writer<'a> {
    index: &'a Index,
    storage: &'a dyn Storage,
    /// From the root down to the last node.
    path: Vec<OpenTile>,
    overview: Overview,
}

fn volume(bounds: &Aabb) -> Value {
    let DVec3 { x, y, z } = bounds.center();
    let half = bounds.size() / 2.0;
    json!({"box": [x, y, z, half.x, 0, 0, 0, half.y, 0, 0, 0, half.z]})
}

fn tileset(error: f64, root: Value) -> Value {
    json!({"asset": {"version": "1.1"}, "geometricError": error, "root": root})
}

impl Index {
    /// A box in the tileset's frame around all points that the node `key` may have.
    fn bounds(&self, key: NodeKey) -> Result<Aabb> {
        let Metadata { grid, cube, .. } = &self.metadata;
        let own = key.bounds(cube).grown(grid.scale);
        let own = own.intersection(&self.metadata.bounds());
        let mut place = self.placement.placer();
        let mut at = |share: DVec3| {
            let steps = (own.min + share * own.size() - grid.offset) / grid.scale;
            place(steps.round().as_ivec3().into())
        };
        let shares = [0.0, 0.25, 0.5, 0.75, 1.0];
        let mut bounds = Aabb::EMPTY;
        for x in shares {
            for y in shares {
                let ends = [at(DVec3::new(x, y, 0.0))?, at(DVec3::new(x, y, 1.0))?];
                bounds = bounds.union(&Aabb::around(ends));
            }
        }
        // The globe and the geoid bulge between the places that were tried.
        let width = bounds.size().max_element();
        Ok(bounds.grown(DVec3::splat(0.01 + width * 1e-3 + width * width * 3e-9)))
    }

    fn error(&self, key: NodeKey) -> f64 {
        self.metadata.spacing_at(key.level()) * self.placement.metres() * SPACINGS_AN_ERROR
    }

    /// The address of the file `name`, as seen from the tileset that describes `key`.
    fn uri(&self, name: &str, key: NodeKey) -> String {
        match name.strip_prefix(&self.folder) {
            Some(rest) if owner_of(key) != NodeKey::ROOT => format!("..{rest}"),
            _ => name.into(),
        }
    }
}

impl Writer<'_> {
    /// Opens the tile `key`, and any empty ones that lead to it.
    fn open(&mut self, key: NodeKey, points: u32) -> Result<()> {
        while self.path.last().is_some_and(|last| !last.key.contains(key)) {
            self.close()?;
        }
        for level in self.path.len() as u8..=key.level() {
            let has_points = level == key.level() && points > 0;
            self.path.push(OpenTile {
                key: key.ancestor(level),
                has_points,
                bounds: if has_points {
                    self.index.bounds(key)?
                } else {
                    Aabb::EMPTY
                },
                children: Vec::new(),
            });
            self.overview.nodes += 1;
        }
        self.overview.points += u64::from(points);
        self.overview.depth = self.overview.depth.max(key.level());
        Ok(())
    }

    /// Hands the last tile to its parent; or if it is the root, writes it.
    fn close(&mut self) -> Result<()> {
        let Some(open) = self.path.pop() else {
            return Ok(());
        };
        let bounds = open.bounds;
        let tile = self.finish(open)?;
        let Some(parent) = self.path.last_mut() else {
            return self.write_top(tile, &bounds);
        };
        parent.bounds = parent.bounds.union(&bounds);
        parent.children.push(tile);
        Ok(())
    }

    fn finish(&self, open: OpenTile) -> Result<Value> {
        let OpenTile { key, children, .. } = open;
        let index = self.index;
        let error = if children.is_empty() {
            0.0
        } else {
            index.error(key)
        };
        let bare = json!({
            "boundingVolume": volume(&open.bounds),
            "geometricError": error,
            "refine": "ADD",
        });
        let with = |name: &str, value: Value| {
            let mut tile = bare.clone();
            tile[name] = value;
            tile
        };
        let content = |name: &str| json!({"uri": index.uri(name, key)});
        let mut tile = if children.is_empty() {
            bare.clone()
        } else if key == NodeKey::ROOT || !key.level().is_multiple_of(LEVELS_A_TILESET) {
            with("children", children.into())
        } else {
            let name = format!("{}/{key}/{TILESET_FILE}", index.folder);
            let below = tileset(error, with("children", children.into()));
            self.storage.put(&name, below.to_string().as_bytes())?;
            with("children", json!([with("content", content(&name))]))
        };
        if open.has_points {
            tile["content"] = content(&content_name(&index.folder, key));
        }
        Ok(tile)
    }

    fn write_top(&self, mut root: Value, bounds: &Aabb) -> Result<()> {
        root["transform"] = self.index.placement.transform().into();
        let error = bounds.size().length().max(self.index.error(NodeKey::ROOT));
        let mut top = tileset(error, root);
        top["extras"] = json!(self.overview);
        self.storage.put(TILESET_FILE, top.to_string().as_bytes())
    }
}

impl OctreeIndex for Index {
    fn write(
        &self,
        nodes: &dyn PlacedNodes,
        _totals: &Totals,
        storage: &dyn Storage,
        _tail: Sink,
    ) -> Result<Frame> {
        let mut writer = Writer {
            index: self,
            storage,
            path: Vec::new(),
            overview: Overview {
                folder: self.folder.clone(),
                spacing: self.metadata.spacing,
                scale: self.metadata.grid.scale.into(),
                ..Overview::default()
            },
        };
        nodes.for_each(&mut |node| match node.points {
            0 => Ok(()),
            points => writer.open(node.key, points),
        })?;
        if writer.path.is_empty() {
            return Err(Error::empty(storage.name()));
        }
        while !writer.path.is_empty() {
            writer.close()?;
        }
        Ok(Frame {
            nodes: writer.overview.nodes,
            depth: writer.overview.depth,
            ..Frame::default()
        })
    }
}
