//! Reads the points of a profile, coarse levels first.

use pc_format::{Dataset, Node, record::ColorReader};
use pcconv::{Corridor, Monitor, Selection};

/// The plot stops at the first level past either; an export has every point.
const PLOTTED_POINTS: usize = 200_000;
const READ_POINTS: u64 = 20_000_000;

pub struct Sample {
    /// The distance along the line.
    pub along: f64,
    pub height: f64,
    pub color: Option<[u8; 3]>,
}

struct Selected<'a> {
    dataset: &'a Dataset,
    node: Node,
}

pub fn gather(
    datasets: &[Dataset],
    selection: &Selection,
    corridor: &Corridor,
    monitor: &Monitor,
) -> pcconv::Result<Vec<Sample>> {
    let mut nodes = Vec::new();
    for dataset in datasets {
        for node in selection.nodes(dataset) {
            nodes.push(Selected {
                dataset,
                node: node?,
            });
        }
    }
    let level_of = |selected: &Selected| selected.node.key().level();
    nodes.sort_by_key(level_of);
    let mut samples = Vec::new();
    let mut read = 0;
    for level in nodes.chunk_by(|a, b| level_of(a) == level_of(b)) {
        for Selected { dataset, node } in level {
            let color = ColorReader::new(dataset.metadata());
            for points in dataset.read_in_parts(node) {
                let points = selection.filter(points?);
                samples.extend(points.records().zip(points.positions()).map(
                    |(record, position)| Sample {
                        along: corridor.distance_along(position),
                        height: position.z,
                        color: color.map(|color| color.read(record)),
                    },
                ));
            }
            read += u64::from(node.point_count());
            monitor.check()?;
        }
        if samples.len() > PLOTTED_POINTS || read > READ_POINTS {
            break;
        }
    }
    Ok(samples)
}
