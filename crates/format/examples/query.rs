//! Reads a dataset: its top nodes, and then the points in the middle of it.
//!
//!     cargo run -p pc-format --all-features --example query -- DATASET

use pc_format::{Dataset, Query};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let dataset = Dataset::open(std::env::args().nth(1).ok_or("usage: query DATASET")?)?;
    println!("{}: {} points", dataset.kind(), dataset.metadata().points);
    for child in dataset.children(&dataset.root())? {
        println!("node {} holds {}", child.key(), dataset.read(&child)?.len());
    }

    let bounds = dataset.metadata().bounds();
    let mut count = 0;
    let mut height = 0.0;
    for points in dataset.query(Query::all().within(bounds.grown(bounds.size() * -0.25))) {
        let positions = points?.positions();
        count += positions.len();
        height += positions.iter().map(|position| position.z).sum::<f64>();
    }
    println!(
        "{count} points in the middle, at a mean height of {:.2}",
        height / count as f64
    );
    Ok(())
}
