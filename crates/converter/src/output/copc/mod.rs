//! COPC: a LAZ file whose chunks are the nodes.

use std::path::Path;

use pc_format::{
    Encoding, Metadata, copc,
    record::{Schema, Sink},
    sink::{NodeEncoder, NodeRecords, OctreeIndex, Totals},
};

use super::{
    las::{FieldMap, describe, modern_point_format},
    traits::{Contents, Finished, NodeFiles, OctreeFormat, OutputKind, Properties},
};
use crate::{Monitor, Result, partition::CubeFit, transform::Target};

/// The description of COPC's first record starts so, and ends in the job's checksum.
const JOB_PREFIX: &str = "COPC info, pcconv job ";

/// Every node is a LAZ chunk whose models start afresh, so small leaves compress badly. Other writers
/// allow as many.
const MOST_LEAF_POINTS: usize = 100_000;

pub(crate) struct Copc;

fn field_map(metadata: &Metadata) -> Result<FieldMap> {
    FieldMap::new(metadata, modern_point_format(&metadata.attributes))
}

impl OctreeFormat for Copc {
    fn properties(&self) -> Properties {
        Properties {
            kind: OutputKind::File,
            target: Target::Copc,
            node_files: NodeFiles::One("cloud.copc.laz"),
            encoding: Encoding::default(),
            // Some readers derive the cube from the header's bounds.
            cube_fit: CubeFit::Tight,
            // Readers decode a node whole.
            chain_depth: Some(copc::MAX_LEVEL),
            most_leaf_points: MOST_LEAF_POINTS,
            needs_origins: false,
            settings: "COPC".into(),
        }
    }

    fn least_size(&self, points: u64, stride: usize) -> u64 {
        points.saturating_mul(stride as u64) / 20
    }

    fn encoder(&self, metadata: &Metadata, _monitor: &Monitor) -> Result<Box<dyn NodeEncoder>> {
        let map = field_map(metadata)?;
        Ok(Box::new(Encoder {
            las: copc::encoder(map.description.clone())?,
            map,
        }))
    }

    fn index(&self, contents: &Contents, job: u32) -> Result<Box<dyn OctreeIndex>> {
        let description = describe(contents, &field_map(contents.metadata)?);
        contents.warn_of_mixed_colors();
        let mut metadata = contents.metadata.clone();
        metadata.description = format!("{JOB_PREFIX}{job:08x}");
        Ok(Box::new(copc::index(description, &metadata)?))
    }

    fn finished(&self, output: &Path) -> Option<Finished> {
        Finished::of_dataset(output, |dataset| {
            u32::from_str_radix(dataset.metadata().description.strip_prefix(JOB_PREFIX)?, 16).ok()
        })
    }
}

struct Encoder<E> {
    map: FieldMap,
    las: E,
}

impl<E: NodeEncoder> NodeEncoder for Encoder<E> {
    fn encode(&self, node: &mut dyn NodeRecords, totals: &mut Totals, out: Sink) -> Result<()> {
        self.las.encode(
            &mut Mapped {
                node,
                map: &self.map,
            },
            totals,
            out,
        )
    }
}

/// A node's records with LAS's fields.
struct Mapped<'a> {
    node: &'a mut dyn NodeRecords,
    map: &'a FieldMap,
}

impl NodeRecords for Mapped<'_> {
    fn size(&self) -> u64 {
        self.node.size() / self.map.source_stride as u64
            * self.map.description.attributes().stride() as u64
    }

    fn read(&mut self, sink: Sink) -> Result<()> {
        let mut buffer = Vec::new();
        self.node
            .read(&mut |records| sink(self.map.apply(records, &mut buffer)))
    }
}
