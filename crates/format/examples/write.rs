//! Writes a dataset of two levels from typed columns: a wave, with an attribute of its own.
//!
//!     cargo run -p pc-format --example write -- FOLDER

use std::collections::BTreeMap;

use pc_format::{
    Aabb, Attribute, DVec3, DatasetWriter, Grid, Metadata, NodeKey, Points, ScalarType,
};

/// The root takes points a spacing (1) apart, and its children the rest.
fn node_of(position: DVec3) -> NodeKey {
    if position.x.fract() == 0.0 && position.y.fract() == 0.0 {
        return NodeKey::ROOT;
    }
    NodeKey::ROOT.child(4 * u8::from(position.x >= 64.0) + 2 * u8::from(position.y >= 64.0))
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = std::env::args().nth(1).ok_or("usage: write FOLDER")?;
    let mut nodes = BTreeMap::<NodeKey, Vec<DVec3>>::new();
    let halves = || (0..256).map(|step| f64::from(step) / 2.0);
    for x in halves() {
        for y in halves() {
            let position = DVec3::new(x, y, 8.0 + 8.0 * (x / 8.0).sin());
            nodes.entry(node_of(position)).or_default().push(position);
        }
    }

    let grid = Grid::new([0.001; 3], [0.0; 3]);
    let cube = Aabb::new([0.0; 3], [128.0; 3]);
    let attributes = vec![
        Attribute::position(),
        Attribute::new("slope", ScalarType::F32, 1),
    ];
    let mut writer = DatasetWriter::create(folder, Metadata::new(grid, cube, attributes))?;
    for (key, positions) in nodes {
        let slopes: Vec<f32> = positions
            .iter()
            .map(|position| (position.x / 8.0).cos() as f32)
            .collect();
        writer.add_points(
            key,
            &Points::from_positions(grid, &positions)?.with_column("slope", &slopes)?,
        )?;
    }
    Ok(writer.finish()?)
}
