//! The names of the columns, in formats that have no attributes of several elements.

use pc_format::{Attribute, names};

/// A name for each element of `attribute`.
pub(super) fn element_names(attribute: &Attribute) -> Vec<String> {
    match (&*attribute.name, attribute.elements) {
        (names::POSITION, _) => ["x", "y", "z"].map(Into::into).into(),
        (names::RGB, 3) => ["red", "green", "blue"].map(Into::into).into(),
        (name, 1) => vec![name.into()],
        (name, elements) => (0..elements)
            .map(|element| format!("{name} {element}"))
            .collect(),
    }
}
