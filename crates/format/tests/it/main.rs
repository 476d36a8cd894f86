//! Tests of the public interface.
#![allow(clippy::unwrap_used, clippy::panic)]

mod damage;
mod filtering;
mod potree1;
mod reading;

use std::{collections::BTreeMap, path::Path};

use pc_core::random::Random;
use pc_format::{Aabb, Attribute, DatasetWriter, Encoding, Grid, Metadata, NodeKey, ScalarType};

const STRIDE: usize = 12 + 6 + 8;

/// Writes a sparse tree eleven levels deep, and returns each node's records.
fn write_tree(folder: &Path, seed: u64, encoding: Encoding) -> BTreeMap<NodeKey, Vec<u8>> {
    let mut random = Random::new(seed);
    let attributes = vec![
        Attribute::position(),
        Attribute::new("rgb", ScalarType::U16, 3),
        Attribute::new("id", ScalarType::U64, 1),
    ];
    let mut metadata = Metadata::new(
        Grid::new([0.001; 3], [500.0; 3]),
        Aabb::new([0.0; 3], [1024.0; 3]),
        attributes,
    );
    metadata.encoding = encoding;
    let mut nodes = BTreeMap::new();
    for level in (0..12).chain((0..25).map(|_| 11)) {
        let key = (0..level).fold(NodeKey::ROOT, |key, _| key.child(random.below(3) as u8 * 3));
        let bounds = key.bounds(&metadata.cube);
        let records = (0..1 + random.below(5)).flat_map(|_| {
            let world =
                [0, 1, 2].map(|axis| bounds.min[axis] + random.range(0.1, 0.9) * bounds.size().x);
            let position = metadata
                .grid
                .nearest(world.into())
                .unwrap()
                .map(i32::to_le_bytes)
                .concat();
            [
                &position[..],
                &random.bits().to_le_bytes()[..6],
                &random.bits().to_le_bytes(),
            ]
            .concat()
        });
        nodes.insert(key, records.collect::<Vec<u8>>());
    }
    let mut writer = DatasetWriter::create(folder, metadata).unwrap();
    nodes
        .iter()
        .rev()
        .for_each(|(key, records)| writer.add_node(*key, records).unwrap());
    writer.finish().unwrap();
    nodes
}
