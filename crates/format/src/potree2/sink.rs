//! The node sink of Potree 2.0.

use super::{HIERARCHY_FILE, METADATA_FILE, hierarchy, json};
use crate::{
    Attribute, Encoding, Metadata, Result,
    model::{bytes::Sink, node::Span, schema::Schema},
    sink::{Frame, NodeEncoder, NodeRecords, OctreeIndex, PlacedNodes, Totals},
    storage::Storage,
};

struct Encoder {
    attributes: Vec<Attribute>,
    encoding: Encoding,
}

/// Encodes nodes whose records have these `attributes`. Brotli changes the order of a node's
/// points.
pub fn encoder(attributes: Vec<Attribute>, encoding: Encoding) -> impl NodeEncoder {
    Encoder {
        attributes,
        encoding,
    }
}

impl NodeEncoder for Encoder {
    fn encoded_size(&self, points: u64) -> Option<u64> {
        (self.encoding == Encoding::Uncompressed).then(|| points * self.attributes.stride() as u64)
    }

    fn encode(&self, node: &mut dyn NodeRecords, _totals: &mut Totals, out: Sink) -> Result<()> {
        match self.encoding {
            Encoding::Uncompressed => node.read(out),
            #[cfg(feature = "brotli")]
            Encoding::Brotli => super::brotli::encode(&self.attributes, node, out),
            #[cfg(not(feature = "brotli"))]
            Encoding::Brotli => Err(crate::Error::lacks_feature("Brotli", "brotli")),
        }
    }
}

struct Index(Metadata);

/// Writes `hierarchy.bin` and then `metadata.json`. The point count and the depth are taken from
/// the nodes.
pub fn index(metadata: Metadata) -> impl OctreeIndex {
    Index(metadata)
}

/// The bytes that all nodes without points share. Potree's viewer loses the subtree of a Brotli
/// node that has no bytes at all.
pub(super) fn empty_node(metadata: &Metadata) -> Result<Vec<u8>> {
    let mut encoded = Vec::new();
    let encoder = encoder(metadata.attributes.clone(), metadata.encoding);
    encoder.encode(&mut &[][..], &mut Totals::default(), &mut |bytes| {
        encoded.extend_from_slice(bytes);
        Ok(())
    })?;
    Ok(encoded)
}

impl OctreeIndex for Index {
    fn write(
        &self,
        nodes: &dyn PlacedNodes,
        _totals: &Totals,
        storage: &dyn Storage,
        tail: Sink,
    ) -> Result<Frame> {
        let mut points = 0;
        let mut end = 0;
        nodes.for_each(&mut |node| {
            points += u64::from(node.points);
            end = end.max(node.offset + node.size);
            Ok(())
        })?;
        let empty_bytes = empty_node(&self.0)?;
        tail(&empty_bytes)?;
        let empty = Span {
            offset: end,
            size: empty_bytes.len() as u64,
        };

        let mut file = storage.create(HIERARCHY_FILE, None)?;
        let written = hierarchy::write(nodes, empty, &mut |bytes| file.write(bytes))?;
        file.finish()?;

        let metadata = Metadata {
            points,
            depth: written.depth,
            ..self.0.clone()
        };
        storage.put(
            METADATA_FILE,
            &json::print(&metadata, written.root_chunk.len() as u64)?,
        )?;
        Ok(Frame {
            head: Vec::new(),
            nodes: written.nodes,
            depth: written.depth,
        })
    }
}
