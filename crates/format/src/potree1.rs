//! Potree 1.5 to 1.8: `cloud.js`, `.hrc` files for the hierarchy, and one file a node.

use pc_core::{Aabb, DVec3, NodeKey};
use serde::Deserialize;
use serde_json::Value;

use crate::{
    Attribute, Error, Grid, Metadata, Result,
    ScalarType::{self, *},
    attribute::{MAX_RECORD_SIZE, Schema, names::*},
    bytes::{get, put},
    dataset::{Backend, MAX_NODE_BYTES, Opened},
    hierarchy::{Entry, Span, octants},
    location::Location,
    storage::ReadAt,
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
enum Field {
    Position,
    /// Three bytes; a fourth is not used.
    Color,
    SphereMappedNormal,
    OctahedralNormal,
    Copied,
}

/// A field, its stored size and its attributes, from an entry of `pointAttributes`.
fn field(entry: &Value) -> Option<(Field, usize, Vec<Attribute>)> {
    let name = entry.as_str().or(entry["name"].as_str())?;
    let (normals, one) =
        (NORMALS.map(|name| Attribute::new(name, F32, 1)).to_vec(), |name, scalar: ScalarType| {
            (Field::Copied, scalar.size(), vec![Attribute::new(name, scalar, 1)])
        });
    Some(match name {
        "POSITION_CARTESIAN" => (Field::Position, 12, vec![Attribute::position()]),
        "COLOR_PACKED" | "RGBA" | "RGBA_PACKED" => (Field::Color, 4, vec![Attribute::new(RGB, U16, 3)]),
        "RGB_PACKED" => (Field::Color, 3, vec![Attribute::new(RGB, U16, 3)]),
        "NORMAL_SPHEREMAPPED" => (Field::SphereMappedNormal, 2, normals),
        "NORMAL_OCT16" => (Field::OctahedralNormal, 2, normals),
        "NORMAL" | "NORMAL_FLOATS" => (Field::Copied, 12, normals),
        "INTENSITY" => one(INTENSITY, U16),
        "CLASSIFICATION" => one(CLASSIFICATION, U8),
        "RETURN_NUMBER" => one(RETURN_NUMBER, U8),
        "NUMBER_OF_RETURNS" => one(NUMBER_OF_RETURNS, U8),
        "SOURCE_ID" => one(POINT_SOURCE_ID, U16),
        "GPS_TIME" => one(GPS_TIME, F64),
        _ => {
            let elements = entry["elements"].as_u64().filter(|&n| n <= MAX_RECORD_SIZE as u64)?;
            let attribute =
                Attribute::new(name, ScalarType::from_name(entry["type"].as_str()?)?, elements as usize);
            (Field::Copied, attribute.size(), vec![attribute])
        }
    })
}

struct Potree1 {
    data: Location,
    step: u8,
    /// Each with its stored size and the size of its attributes.
    fields: Vec<(Field, usize, usize)>,
    scale: f64,
    metadata: Metadata,
}

pub(crate) fn open(folder: &Location, file: &dyn ReadAt) -> Result<Opened> {
    let (name, text) = (file.name(), file.read_all(16 << 20)?);
    let document: Document = serde_json::from_str(
        String::from_utf8_lossy(&text).trim_start_matches('\u{feff}'),
    )
    .map_err(|error| Error::damaged(name, format_args!("this is no Potree 1.x description: {error}")))?;
    let unsupported = |cause: String, remedy| Error::unsupported(name, cause, remedy);
    let step = document.hierarchy_step_size.filter(|&step| step > 0 && document.version.as_str() >= "1.5");
    let step = step.ok_or_else(|| {
        unsupported(
            format!("version {} is older than 1.5", document.version),
            "Convert its source with pcconv.",
        )
    })?;
    let entries = document.point_attributes.as_array().ok_or_else(|| {
        unsupported(
            "its nodes are LAS or LAZ files".into(),
            "Give their folder to pcconv, which merges them.",
        )
    })?;
    let parsed = entries.iter().map(|entry| {
        field(entry).ok_or_else(|| {
            unsupported(format!("the attribute {entry} is not known"), "Convert its source with pcconv.")
        })
    });
    let parsed = parsed.collect::<Result<Vec<_>>>()?;
    if document.octree_dir.starts_with('/')
        || document.octree_dir.contains("..")
        || document.octree_dir.contains(':')
    {
        return Err(unsupported(
            "its octreeDir lies outside its folder".into(),
            "Move the data beside it, and correct the entry.",
        ));
    }

    // Positions count from each node's corner, which lies between steps. A finer grid holds them all.
    let cube = Aabb::from(document.bounding_box);
    let divisor = [1000.0, 100.0, 10.0]
        .into_iter()
        .find(|divisor| cube.size().max_element() / document.scale * divisor < 2e9)
        .unwrap_or(1.0);
    let attributes = parsed.iter().flat_map(|(.., attributes)| attributes.clone()).collect();
    let mut metadata = Metadata::new(Grid::new([document.scale / divisor; 3], cube.min), cube, attributes);
    (metadata.points, metadata.spacing, metadata.projection) =
        (document.points, document.spacing, document.projection.unwrap_or_default());
    let fields =
        parsed.iter().map(|(field, size, attributes)| (*field, *size, attributes.stride())).collect();
    Ok(Opened {
        backend: Box::new(Potree1 {
            data: folder.join(&document.octree_dir),
            step,
            fields,
            scale: document.scale,
            metadata: metadata.clone(),
        }),
        metadata,
        root: Entry::link(NodeKey::ROOT, Span::default()),
        stated_bounds: Some(
            document
                .tight_bounding_box
                .map_or(cube, |tight| Aabb::from(tight).grown(DVec3::splat(document.scale))),
        ),
    })
}

impl Potree1 {
    /// A node's file lies one folder deeper for each whole step of levels.
    fn place(&self, key: NodeKey, extension: &str) -> Location {
        let name = key.to_string();
        let folders: String = name.as_bytes()[1..]
            .chunks_exact(self.step.into())
            .map(|digits| format!("{}/", String::from_utf8_lossy(digits)))
            .collect();
        self.data.join(&format!("r/{folders}{name}.{extension}"))
    }

    fn stored_size(&self) -> usize {
        self.fields.iter().map(|field| field.1).sum()
    }

    /// Counts may be too low, which does no harm unless it makes a node pass for empty.
    fn count(&self, key: NodeKey, stated: u32) -> Result<u32> {
        let file = if stated == 0 { self.place(key, "bin").try_open()? } else { None };
        Ok(file.map_or(stated, |file| (file.size() / self.stored_size() as u64).min(u32::MAX.into()) as u32))
    }

    fn read(&self, key: NodeKey, extension: &str) -> Result<(String, Vec<u8>)> {
        let file = self.place(key, extension).open()?;
        Ok((file.name().into(), file.read_all(MAX_NODE_BYTES / 8)?))
    }
}

impl Backend for Potree1 {
    fn kind(&self) -> &'static str {
        "Potree 1.x"
    }

    fn read_chunk(&self, link: &Entry) -> Result<Vec<Entry>> {
        let ((name, bytes), mut keys, mut entries) =
            (self.read(link.key, "hrc")?, vec![link.key], Vec::new());
        let mut records = bytes.chunks_exact(5);
        while let Some(&key) = keys.get(entries.len()) {
            let record = records
                .next()
                .ok_or_else(|| Error::truncated(&name, "it holds fewer nodes than its child masks name"))?;
            let child_mask = if key.level() < NodeKey::MAX_LEVEL { record[0] } else { 0 };
            let is_link = child_mask != 0 && key.level() - link.key.level() == self.step;
            // A file's name is its node's, so there can be no cycle; the level keeps links apart.
            let span = Span { offset: key.level().into(), size: 0 };
            entries.push(Entry {
                key,
                points: self.count(key, get(record, 1))?,
                child_mask,
                is_link,
                span,
                first_child: keys.len(),
            });
            keys.extend(octants(child_mask).filter(|_| !is_link).map(|octant| key.child(octant)));
        }
        Ok(entries)
    }

    fn node_limit(&self) -> u64 {
        u64::MAX
    }

    fn read_node(&self, entry: &Entry) -> Result<Vec<u8>> {
        let ((name, bytes), stored) = (self.read(entry.key, "bin")?, self.stored_size());
        if !bytes.len().is_multiple_of(stored) || bytes.len() / stored < entry.points as usize {
            return Err(Error::truncated(
                name,
                format_args!("it has {} bytes for {} points of {stored}", bytes.len(), entry.points),
            ));
        }
        let (corner, stride) = (entry.key.bounds(&self.metadata.cube).min, self.metadata.record_size());
        let mut records = vec![0; bytes.len() / stored * stride];
        for (mut from, mut to) in bytes.chunks_exact(stored).zip(records.chunks_exact_mut(stride)) {
            for &(field, stored, size) in &self.fields {
                let (from, to) = (
                    from.split_off(..stored).unwrap_or_default(),
                    to.split_off_mut(..size).unwrap_or_default(),
                );
                let pair = || [from[0], from[1]].map(|byte| f64::from(byte) / 127.5 - 1.0);
                match field {
                    Field::Position => {
                        let world =
                            corner + DVec3::from(get::<[u32; 3]>(from, 0).map(f64::from)) * self.scale;
                        put(
                            to,
                            0,
                            self.metadata
                                .grid
                                .nearest(world)
                                .ok_or_else(|| Error::damaged(&name, "a point lies far outside its node"))?,
                        );
                    }
                    Field::Color => put(to, 0, get::<[u8; 3]>(from, 0).map(u16::from)),
                    Field::SphereMappedNormal => {
                        let ([x, y], rest) = (pair(), (1.0 - pair()[0].powi(2) - pair()[1].powi(2)).max(0.0));
                        put(
                            to,
                            0,
                            [2.0 * x * rest.sqrt(), 2.0 * y * rest.sqrt(), 2.0 * rest - 1.0]
                                .map(|c| c as f32),
                        );
                    }
                    Field::OctahedralNormal => {
                        let ([x, y], z) = (pair(), 1.0 - pair()[0].abs() - pair()[1].abs());
                        put(
                            to,
                            0,
                            DVec3::new(x + x.signum() * z.min(0.0), y + y.signum() * z.min(0.0), z)
                                .normalize()
                                .as_vec3()
                                .to_array(),
                        );
                    }
                    Field::Copied => to.copy_from_slice(from),
                }
            }
        }
        Ok(records)
    }
}
