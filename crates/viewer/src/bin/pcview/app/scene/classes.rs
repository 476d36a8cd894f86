//! The ASPRS classes of LAS 1.4, and which of them a cloud has.

use std::collections::BTreeSet;

use pc_format::{Dataset, names, record::Schema};
use pcview::Cloud;

const NAMES: [&str; 23] = [
    "Never classified",
    "Unclassified",
    "Ground",
    "Low vegetation",
    "Medium vegetation",
    "High vegetation",
    "Building",
    "Low noise",
    "Model key point",
    "Water",
    "Rail",
    "Road surface",
    "Overlap",
    "Wire guard",
    "Wire conductor",
    "Transmission tower",
    "Wire connector",
    "Bridge deck",
    "High noise",
    "Overhead structure",
    "Ignored ground",
    "Snow",
    "Temporal exclusion",
];

pub fn class_name(class: u8) -> &'static str {
    match NAMES.get(usize::from(class)) {
        Some(name) => name,
        None if class < 64 => "Reserved",
        None => "User defined",
    }
}

/// Reads the class of a record of `dataset`, if it has classes.
fn class_reader(dataset: &Dataset) -> Option<impl Fn(&[u8]) -> u8> {
    let field = dataset.metadata().attributes.field(names::CLASSIFICATION)?;
    Some(move |record: &[u8]| field.value(record, 0) as u8)
}

/// The classes that `cloud` may have: those of its sample and, as a rare one can be missing there,
/// every standard one in the dataset's range.
pub fn classes_of(cloud: &Cloud) -> BTreeSet<u8> {
    let mut classes = BTreeSet::new();
    if let Some(class_of) = class_reader(cloud.dataset()) {
        classes.extend(
            cloud
                .sample()
                .iter()
                .flat_map(|points| points.records())
                .map(class_of),
        );
    }
    if let Some(attribute) = cloud.dataset().metadata().attribute(names::CLASSIFICATION) {
        let highest = attribute.max[0] as u8;
        classes.extend(attribute.min[0] as u8..=highest.min(NAMES.len() as u8 - 1));
        classes.insert(highest);
    }
    classes
}
