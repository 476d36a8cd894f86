//! One node as binary glTF.

use std::sync::Arc;

use pc_core::DVec3;
use serde_json::{Map, Value, json};

use super::{
    Placement,
    vertex::{Component, POSITION_BYTES, Property, VertexLayout},
};
use crate::{
    Error, Metadata, Result,
    model::{
        bytes::{Sink, position_of},
        schema::Schema,
    },
    sink::{NodeEncoder, NodeRecords, Totals},
};

/// Within so many metres of its origin, a 32-bit float is good to a millimetre.
const REACH: f64 = 32_768.0;
const METADATA: &str = "EXT_structural_metadata";
const UNLIT: &str = "KHR_materials_unlit";
const POINTS_MODE: u32 = 0;
const ARRAY_BUFFER: u32 = 34962;

struct Encoder {
    layout: VertexLayout,
    record_size: usize,
    placement: Arc<dyn Placement>,
}

/// Encodes nodes whose records have the attributes of `metadata`. It keeps the position, the
/// colour, the intensity and the class, and takes a node's points in memory.
pub fn encoder(metadata: &Metadata, placement: Arc<dyn Placement>) -> impl NodeEncoder + use<> {
    Encoder {
        layout: VertexLayout::new(metadata),
        record_size: metadata.attributes.stride(),
        placement,
    }
}

/// The points near one origin. All but the widest nodes have a single cluster.
struct Cluster {
    origin: DVec3,
    vertices: Vec<u8>,
    min: [f32; 3],
    max: [f32; 3],
}

/// glTF has y up, and viewers turn it back.
fn y_up(point: DVec3) -> DVec3 {
    DVec3::new(point.x, point.z, -point.y)
}

impl Cluster {
    fn new(origin: DVec3, capacity: usize) -> Self {
        Self {
            origin,
            vertices: Vec::with_capacity(capacity),
            min: [f32::MAX; 3],
            max: [f32::MIN; 3],
        }
    }

    #[inline]
    fn reaches(&self, point: DVec3) -> bool {
        (point - self.origin).abs().max_element() < REACH
    }

    #[inline]
    fn add(&mut self, point: DVec3, record: &[u8], layout: &VertexLayout) {
        let position = (point - self.origin).as_vec3();
        self.min = position.min(self.min.into()).into();
        self.max = position.max(self.max.into()).into();
        let start = self.vertices.len();
        self.vertices.resize(start + layout.stride(), 0);
        layout.fill(&mut self.vertices[start..], position.into(), record);
    }
}

fn attribute_name(property: &Property) -> String {
    format!("_{}", property.name.to_uppercase())
}

/// The lists of a glTF document.
#[derive(Default)]
struct Document {
    nodes: Vec<Value>,
    meshes: Vec<Value>,
    accessors: Vec<Value>,
    views: Vec<Value>,
    buffer_size: usize,
}

impl Document {
    fn add(&mut self, cluster: &Cluster, layout: &VertexLayout) {
        let mut attributes = Map::new();
        let mut add = |name: String, offset: usize, component: Component, mut accessor: Value| {
            accessor["bufferView"] = self.views.len().into();
            accessor["byteOffset"] = offset.into();
            accessor["componentType"] = (component as u32).into();
            accessor["count"] = (cluster.vertices.len() / layout.stride()).into();
            attributes.insert(name, self.accessors.len().into());
            self.accessors.push(accessor);
        };
        let position = json!({"type": "VEC3", "min": cluster.min, "max": cluster.max});
        add("POSITION".into(), 0, Component::F32, position);
        if layout.has_color() {
            let color = json!({"type": "VEC4", "normalized": true});
            add("COLOR_0".into(), POSITION_BYTES, Component::U16, color);
        }
        for (index, property) in layout.properties.iter().enumerate() {
            let offset = layout.offset_of_property(index);
            add(
                attribute_name(property),
                offset,
                property.component,
                json!({"type": "SCALAR"}),
            );
        }
        let mut primitive = json!({"attributes": attributes, "mode": POINTS_MODE, "material": 0});
        if !layout.properties.is_empty() {
            primitive["extensions"] = json!({METADATA: {"propertyAttributes": [0]}});
        }
        self.nodes
            .push(json!({"mesh": self.meshes.len(), "translation": cluster.origin.to_array()}));
        self.meshes.push(json!({"primitives": [primitive]}));
        self.views.push(json!({
            "buffer": 0,
            "byteOffset": self.buffer_size,
            "byteLength": cluster.vertices.len(),
            "byteStride": layout.stride(),
            "target": ARRAY_BUFFER,
        }));
        self.buffer_size += cluster.vertices.len();
    }

    fn print(self, properties: &[Property]) -> Vec<u8> {
        let mut document = json!({
            "asset": {"version": "2.0", "generator": "pcconv"},
            "extensionsUsed": [UNLIT],
            "scene": 0,
            "scenes": [{"nodes": Vec::from_iter(0..self.nodes.len())}],
            "nodes": self.nodes,
            "meshes": self.meshes,
            "materials": [{"extensions": {UNLIT: {}}}],
            "accessors": self.accessors,
            "bufferViews": self.views,
            "buffers": [{"byteLength": self.buffer_size}],
        });
        if !properties.is_empty() {
            document["extensionsUsed"] = json!([UNLIT, METADATA]);
            document["extensions"] = json!({METADATA: describe(properties)});
        }
        let mut text = document.to_string().into_bytes();
        text.resize(text.len().next_multiple_of(4), b' ');
        text
    }
}

/// What gives the attributes their names in a viewer.
fn describe(properties: &[Property]) -> Value {
    let by_name = |describe: fn(&Property) -> Value| -> Map<String, Value> {
        let entry = |property: &Property| (property.name.into(), describe(property));
        properties.iter().map(entry).collect()
    };
    let types =
        by_name(|property| json!({"type": "SCALAR", "componentType": property.component.name()}));
    let places = by_name(|property| json!({"attribute": attribute_name(property)}));
    json!({
        "schema": {"id": "pcconv", "classes": {"point": {"properties": types}}},
        "propertyAttributes": [{"class": "point", "properties": places}],
    })
}

impl Encoder {
    fn gather(&self, node: &mut dyn NodeRecords) -> Result<Vec<Cluster>> {
        let mut capacity = node.size() as usize / self.record_size * self.layout.stride();
        let mut place = self.placement.placer();
        let mut clusters: Vec<Cluster> = Vec::new();
        node.read(&mut |records| {
            for record in records.chunks_exact(self.record_size) {
                let point = y_up(place(position_of(record))?);
                let near = clusters.iter().rposition(|cluster| cluster.reaches(point));
                let index = near.unwrap_or_else(|| {
                    clusters.push(Cluster::new(point.round(), std::mem::take(&mut capacity)));
                    clusters.len() - 1
                });
                clusters[index].add(point, record, &self.layout);
            }
            Ok(())
        })?;
        Ok(clusters)
    }
}

impl NodeEncoder for Encoder {
    fn encode(&self, node: &mut dyn NodeRecords, _totals: &mut Totals, out: Sink) -> Result<()> {
        let points = node.size() / self.record_size as u64;
        if points * self.layout.stride() as u64 > 1 << 31 {
            let remedy = "Write Potree, or leave out the duplicates.";
            return Err(Error::unsupported(
                "3D Tiles",
                "a node is past the limit of 2 GiB",
                remedy,
            ));
        }
        let clusters = self.gather(node)?;
        if clusters.is_empty() {
            return Ok(());
        }
        let mut document = Document::default();
        for cluster in &clusters {
            document.add(cluster, &self.layout);
        }
        let buffer_size = document.buffer_size;
        let text = document.print(&self.layout.properties);
        let number = |value: usize| (value as u32).to_le_bytes();
        let file_size = 12 + 8 + text.len() + 8 + buffer_size;
        out([
            *b"glTF",
            number(2),
            number(file_size),
            number(text.len()),
            *b"JSON",
        ]
        .as_flattened())?;
        out(&text)?;
        out([number(buffer_size), *b"BIN\0"].as_flattened())?;
        clusters
            .iter()
            .try_for_each(|cluster| out(&cluster.vertices))
    }
}
