//! Writes a dataset of two levels: a wave, with an attribute of its own.
//!
//!     cargo run -p pc-format --example write -- FOLDER

use std::collections::BTreeMap;

use pc_format::{Aabb, Attribute, DVec3, DatasetWriter, Grid, Metadata, NodeKey, ScalarType};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let (grid, cube) = (Grid::new([0.001; 3], [0.0; 3]), Aabb::new([0.0; 3], [128.0; 3]));
    let attributes = vec![Attribute::position(), Attribute::new("slope", ScalarType::F32, 1)];
    let mut nodes = BTreeMap::<NodeKey, Vec<u8>>::new();
    for (column, row) in (0..256).flat_map(|column| (0..256).map(move |row| (column, row))) {
        let (x, y) = (f64::from(column) / 2.0, f64::from(row) / 2.0);
        // The root takes points a spacing (1) apart, and its children the rest.
        let key = if column % 2 == 0 && row % 2 == 0 {
            NodeKey::ROOT
        } else {
            NodeKey::ROOT.child(4 * u8::from(x >= 64.0) + 2 * u8::from(y >= 64.0))
        };
        let position = grid.nearest(DVec3::new(x, y, 8.0 + 8.0 * (x / 8.0).sin())).ok_or("off the grid")?;
        let record = nodes.entry(key).or_default();
        record.extend(position.map(i32::to_le_bytes).as_flattened());
        record.extend(((x / 8.0).cos() as f32).to_le_bytes());
    }

    let mut writer = DatasetWriter::create(
        std::env::args().nth(1).ok_or("usage: write FOLDER")?,
        Metadata::new(grid, cube, attributes),
    )?;
    nodes.iter().try_for_each(|(key, records)| writer.add_node(*key, records))?;
    Ok(writer.finish()?)
}
