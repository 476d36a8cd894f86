//! Potree 1.5 to 1.8: `cloud.js`, `.hrc` files for the hierarchy, and one file a node.

use std::sync::Arc;

use pc_core::{Aabb, DVec3, NodeKey};
use serde::Deserialize;
use serde_json::Value;

use crate::{
    Attribute, Error, Grid, Metadata, Result,
    ScalarType::{self, *},
    model::{
        backend::{Backend, DatasetFormat, MAX_NODE_BYTES, Opened},
        bytes::{get, put},
        names::*,
        node::{Entry, Span, octants},
        schema::{MAX_RECORD_SIZE, Schema},
    },
    storage::{Blob, Storage},
};

/// The description.
pub const CLOUD_FILE: &str = "cloud.js";

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Document {
    version: String,
    octree_dir: String,
    #[serde(default)]
    points: u64,
    projection: Option<String>,
    bounding_box: Corners,
    tight_bounding_box: Option<Corners>,
    point_attributes: Value,
    spacing: f64,
    scale: f64,
    hierarchy_step_size: Option<u8>,
}

#[derive(Deserialize)]
struct Corners {
    lx: f64,
    ly: f64,
    lz: f64,
    ux: f64,
    uy: f64,
    uz: f64,
}

impl From<Corners> for Aabb {
    fn from(c: Corners) -> Self {
        Self::new([c.lx, c.ly, c.lz], [c.ux, c.uy, c.uz])
    }
}

/// How a stored field becomes attributes.
#[derive(Clone, Copy)]
enum Coding {
    Position,
    /// Three bytes; a fourth is not used.
    Color,
    SphereMappedNormal,
    OctahedralNormal,
    Copied,
}

/// One entry of `pointAttributes`.
struct Field {
    coding: Coding,
    /// Its bytes in the file.
    stored: usize,
    /// What it becomes.
    attributes: Vec<Attribute>,
}

fn field(entry: &Value) -> Option<Field> {
    let name = entry.as_str().or(entry["name"].as_str())?;
    let normals = NORMALS.map(|name| Attribute::new(name, F32, 1)).to_vec();
    let one = |name, scalar: ScalarType| {
        (
            Coding::Copied,
            scalar.size(),
            vec![Attribute::new(name, scalar, 1)],
        )
    };
    let (coding, stored, attributes) = match name {
        "POSITION_CARTESIAN" => (Coding::Position, 12, vec![Attribute::position()]),
        "COLOR_PACKED" | "RGBA" | "RGBA_PACKED" => {
            (Coding::Color, 4, vec![Attribute::new(RGB, U16, 3)])
        }
        "RGB_PACKED" => (Coding::Color, 3, vec![Attribute::new(RGB, U16, 3)]),
        "NORMAL_SPHEREMAPPED" => (Coding::SphereMappedNormal, 2, normals),
        "NORMAL_OCT16" => (Coding::OctahedralNormal, 2, normals),
        "NORMAL" | "NORMAL_FLOATS" => (Coding::Copied, 12, normals),
        "INTENSITY" => one(INTENSITY, U16),
        "CLASSIFICATION" => one(CLASSIFICATION, U8),
        "RETURN_NUMBER" => one(RETURN_NUMBER, U8),
        "NUMBER_OF_RETURNS" => one(NUMBER_OF_RETURNS, U8),
        "SOURCE_ID" => one(POINT_SOURCE_ID, U16),
        "GPS_TIME" => one(GPS_TIME, F64),
        _ => {
            let elements = entry["elements"]
                .as_u64()
                .filter(|&n| n <= MAX_RECORD_SIZE as u64)?;
            let attribute = Attribute::new(
                name,
                ScalarType::from_name(entry["type"].as_str()?)?,
                elements as usize,
            );
            (Coding::Copied, attribute.size(), vec![attribute])
        }
    };
    Some(Field {
        coding,
        stored,
        attributes,
    })
}

struct Potree1 {
    storage: Arc<dyn Storage>,
    /// The folder of the nodes, within the storage.
    data: String,
    step: u8,
    fields: Vec<Field>,
    scale: f64,
    metadata: Metadata,
}

pub(crate) fn open(storage: &Arc<dyn Storage>, file: &dyn Blob) -> Result<Opened> {
    let name = file.name();
    let text = file.read_all(16 << 20)?;
    let document: Document =
        serde_json::from_str(String::from_utf8_lossy(&text).trim_start_matches('\u{feff}'))
            .map_err(|error| {
                Error::damaged(
                    name,
                    format_args!("this is not a Potree 1.x description: {error}"),
                )
                .with_source(error)
            })?;
    let unsupported = |cause: String, remedy| Error::unsupported(name, cause, remedy);
    let step = document
        .hierarchy_step_size
        .filter(|&step| step > 0 && document.version.as_str() >= "1.5");
    let step = step.ok_or_else(|| {
        unsupported(
            format!("version {} is older than 1.5", document.version),
            "Convert its source again.",
        )
    })?;
    let entries = document.point_attributes.as_array().ok_or_else(|| {
        unsupported(
            "its nodes are LAS or LAZ files".into(),
            "Convert their folder, which merges them.",
        )
    })?;
    let fields = entries.iter().map(|entry| {
        field(entry).ok_or_else(|| {
            unsupported(
                format!("the attribute {entry} is not known"),
                "Convert its source again.",
            )
        })
    });
    let fields = fields.collect::<Result<Vec<_>>>()?;
    if document.octree_dir.starts_with('/')
        || document.octree_dir.contains("..")
        || document.octree_dir.contains(':')
    {
        return Err(unsupported(
            "its octreeDir lies outside its folder".into(),
            "Move the data beside it, and correct the entry.",
        ));
    }

    // Positions count from each node's corner, which lies between steps. A finer grid holds them
    // all.
    let cube = Aabb::from(document.bounding_box);
    let divisor = [1000.0, 100.0, 10.0]
        .into_iter()
        .find(|divisor| cube.size().max_element() / document.scale * divisor < 2e9)
        .unwrap_or(1.0);
    let attributes = fields
        .iter()
        .flat_map(|field| field.attributes.clone())
        .collect();
    let mut metadata = Metadata::new(
        Grid::new([document.scale / divisor; 3], cube.min),
        cube,
        attributes,
    );
    metadata.points = document.points;
    metadata.spacing = document.spacing;
    metadata.projection = document.projection.unwrap_or_default();
    Ok(Opened {
        backend: Arc::new(Potree1 {
            storage: storage.clone(),
            data: document.octree_dir,
            step,
            fields,
            scale: document.scale,
            metadata: metadata.clone(),
        }),
        metadata,
        root: Entry::link(NodeKey::ROOT, Span::default()),
        stated_bounds: Some(document.tight_bounding_box.map_or(cube, |tight| {
            Aabb::from(tight).grown(DVec3::splat(document.scale))
        })),
    })
}

impl Potree1 {
    /// A node's file lies one folder deeper for each whole step of levels.
    fn place(&self, key: NodeKey, extension: &str) -> String {
        let name = key.to_string();
        let folders: String = name.as_bytes()[1..]
            .chunks_exact(self.step.into())
            .map(|digits| format!("{}/", String::from_utf8_lossy(digits)))
            .collect();
        let data = self.data.trim_end_matches('/');
        let separator = if data.is_empty() { "" } else { "/" };
        format!("{data}{separator}r/{folders}{name}.{extension}")
    }

    fn stored_size(&self) -> usize {
        self.fields.iter().map(|field| field.stored).sum()
    }

    /// Counts may be too low, which does no harm unless it makes a node pass for empty.
    fn count(&self, key: NodeKey, stated: u32) -> Result<u32> {
        let file = if stated == 0 {
            self.storage.open(&self.place(key, "bin"))?
        } else {
            None
        };
        Ok(file.map_or(stated, |file| {
            (file.size() / self.stored_size() as u64).min(u32::MAX.into()) as u32
        }))
    }

    fn read(&self, key: NodeKey, extension: &str) -> Result<(String, Vec<u8>)> {
        let file = self.storage.require(&self.place(key, extension))?;
        Ok((file.name().into(), file.read_all(MAX_NODE_BYTES / 8)?))
    }
}

impl Backend for Potree1 {
    fn format(&self) -> DatasetFormat {
        DatasetFormat::Potree1
    }

    fn read_chunk(&self, link: &Entry) -> Result<Vec<Entry>> {
        let (name, bytes) = self.read(link.key, "hrc")?;
        let mut keys = vec![link.key];
        let mut entries = Vec::new();
        let mut records = bytes.chunks_exact(5);
        while let Some(&key) = keys.get(entries.len()) {
            let record = records.next().ok_or_else(|| {
                Error::truncated(&name, "it holds fewer nodes than its child masks name")
            })?;
            let child_mask = if key.level() < NodeKey::MAX_LEVEL {
                record[0]
            } else {
                0
            };
            let is_link = child_mask != 0 && key.level() - link.key.level() == self.step;
            // A file's name is its node's, so there can be no cycle; the level keeps links apart.
            let span = Span {
                offset: key.level().into(),
                size: 0,
            };
            entries.push(Entry {
                key,
                points: self.count(key, get(record, 1))?,
                child_mask,
                is_link,
                span,
                first_child: keys.len(),
            });
            keys.extend(
                octants(child_mask)
                    .filter(|_| !is_link)
                    .map(|octant| key.child(octant)),
            );
        }
        Ok(entries)
    }

    fn node_limit(&self) -> u64 {
        u64::MAX
    }

    fn read_node(&self, entry: &Entry) -> Result<Vec<u8>> {
        let (name, bytes) = self.read(entry.key, "bin")?;
        let stored = self.stored_size();
        if !bytes.len().is_multiple_of(stored) || bytes.len() / stored < entry.points as usize {
            return Err(Error::truncated(
                name,
                format_args!(
                    "it has {} bytes for {} points of {stored}",
                    bytes.len(),
                    entry.points
                ),
            ));
        }
        let corner = entry.key.bounds(&self.metadata.cube).min;
        let stride = self.metadata.record_size();
        let mut records = vec![0; bytes.len() / stored * stride];
        let sizes: Vec<usize> = self
            .fields
            .iter()
            .map(|field| field.attributes.stride())
            .collect();
        for (mut from, mut to) in bytes
            .chunks_exact(stored)
            .zip(records.chunks_exact_mut(stride))
        {
            for (field, &size) in self.fields.iter().zip(&sizes) {
                let from = from.split_off(..field.stored).unwrap_or_default();
                let to = to.split_off_mut(..size).unwrap_or_default();
                let pair = || [from[0], from[1]].map(|byte| f64::from(byte) / 127.5 - 1.0);
                match field.coding {
                    Coding::Position => {
                        let world = corner
                            + DVec3::from(get::<[u32; 3]>(from, 0).map(f64::from)) * self.scale;
                        put(
                            to,
                            0,
                            self.metadata.grid.nearest(world).ok_or_else(|| {
                                Error::damaged(&name, "a point lies far outside its node")
                            })?,
                        );
                    }
                    Coding::Color => put(to, 0, get::<[u8; 3]>(from, 0).map(u16::from)),
                    Coding::SphereMappedNormal => {
                        let [x, y] = pair();
                        let rest = (1.0 - pair()[0].powi(2) - pair()[1].powi(2)).max(0.0);
                        put(
                            to,
                            0,
                            [
                                2.0 * x * rest.sqrt(),
                                2.0 * y * rest.sqrt(),
                                2.0 * rest - 1.0,
                            ]
                            .map(|c| c as f32),
                        );
                    }
                    Coding::OctahedralNormal => {
                        let [x, y] = pair();
                        let z = 1.0 - pair()[0].abs() - pair()[1].abs();
                        put(
                            to,
                            0,
                            DVec3::new(x + x.signum() * z.min(0.0), y + y.signum() * z.min(0.0), z)
                                .normalize()
                                .as_vec3()
                                .to_array(),
                        );
                    }
                    Coding::Copied => to.copy_from_slice(from),
                }
            }
        }
        Ok(records)
    }
}
