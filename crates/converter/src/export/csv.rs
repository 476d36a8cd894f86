//! CSV, with every number exact.

use std::fmt::Write;

use pc_format::{
    Attribute, Metadata, NodeKey, Points,
    internal::{Schema, names},
};
use rayon::prelude::*;

use super::{Corridor, Draft, Writer};
use crate::Result;

/// A name for each element of `attribute`.
pub(super) fn element_names(attribute: &Attribute) -> Vec<String> {
    match (&*attribute.name, attribute.elements) {
        (names::POSITION, _) => ["x", "y", "z"].map(Into::into).into(),
        (names::RGB, 3) => ["red", "green", "blue"].map(Into::into).into(),
        (name, 1) => vec![name.into()],
        (name, elements) => (0..elements).map(|element| format!("{name} {element}")).collect(),
    }
}

/// `name` as one cell of text. A spreadsheet would run one that starts like a formula.
fn cell(name: &str) -> String {
    let guard = if name.trim_start().starts_with(['=', '+', '-', '@']) || name.starts_with(['\t', '\r']) {
        "'"
    } else {
        ""
    };
    let name = format!("{guard}{}", name.replace(char::is_control, " "));
    if name.contains([',', '"', ';']) { format!("\"{}\"", name.replace('"', "\"\"")) } else { name }
}

pub(super) struct CsvWriter {
    file: Draft,
    corridor: Option<Corridor>,
}

impl CsvWriter {
    pub fn create(mut file: Draft, metadata: &Metadata, corridor: Option<Corridor>) -> Result<Self> {
        let names =
            metadata.attributes.iter().flat_map(element_names).chain(corridor.map(|_| "distance".into()));
        file.put(format!("{}\n", names.map(|name| cell(&name)).collect::<Vec<_>>().join(",")).as_bytes())?;
        Ok(Self { file, corridor })
    }

    fn rows(&self, points: &Points) -> String {
        let (attributes, [dx, dy, dz], mut text) =
            (&points.metadata().attributes, points.metadata().grid.decimals(), String::new());
        for (record, position) in points.records().zip(points.positions()) {
            let _ = write!(text, "{:.dx$},{:.dy$},{:.dz$}", position.x, position.y, position.z);
            for (at, attribute) in attributes.placed().skip(1) {
                for element in 0..attribute.elements {
                    text.push(',');
                    attribute.print(record, at, element, &mut text);
                }
            }
            if let Some(corridor) = self.corridor {
                let _ = write!(text, ",{:.dx$}", corridor.place(position)[0].max(0.0));
            }
            text.push('\n');
        }
        text
    }
}

impl Writer for CsvWriter {
    fn write(&mut self, parts: &[(NodeKey, Points)]) -> Result<()> {
        let texts: Vec<String> = parts.par_iter().map(|(_, points)| self.rows(points)).collect();
        texts.iter().try_for_each(|text| self.file.put(text.as_bytes()))
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.file.publish()
    }
}
