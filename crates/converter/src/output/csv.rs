//! CSV, with every number exact.

use std::fmt::Write;

use pc_format::{
    Metadata,
    record::{BATCH_BYTES, Field, Schema, position_of},
};
use rayon::prelude::*;

use super::{
    columns::element_names,
    draft::Draft,
    traits::{Contents, FileWriter, FlatFormat},
};
use crate::{Corridor, Result};

pub(super) const FORMAT: FlatFormat = FlatFormat {
    needs_ranges: |_| false,
    create,
};

/// `name` as one cell of text. A spreadsheet would run one that starts like a formula.
fn cell(name: &str) -> String {
    let is_formula =
        name.trim_start().starts_with(['=', '+', '-', '@']) || name.starts_with(['\t', '\r']);
    let guard = if is_formula { "'" } else { "" };
    let name = format!("{guard}{}", name.replace(char::is_control, " "));
    if name.contains([',', '"', ';']) {
        format!("\"{}\"", name.replace('"', "\"\""))
    } else {
        name
    }
}

struct CsvWriter {
    file: Draft,
    metadata: Metadata,
    corridor: Option<Corridor>,
}

fn create(mut file: Draft, contents: &Contents) -> Result<Box<dyn FileWriter>> {
    let Contents {
        metadata, corridor, ..
    } = *contents;
    let names = metadata
        .attributes
        .iter()
        .flat_map(element_names)
        .chain(corridor.map(|_| "distance".into()));
    let cells: Vec<String> = names.map(|name| cell(&name)).collect();
    file.put(format!("{}\n", cells.join(",")).as_bytes())?;
    Ok(Box::new(CsvWriter {
        file,
        metadata: metadata.clone(),
        corridor,
    }))
}

impl CsvWriter {
    fn rows(&self, records: &[u8]) -> String {
        let Metadata {
            grid, attributes, ..
        } = &self.metadata;
        let fields: Vec<Field> = attributes.fields().skip(1).collect();
        let [dx, dy, dz] = grid.decimals();
        let mut text = String::new();
        for record in records.chunks_exact(attributes.stride()) {
            let position = grid.world(position_of(record));
            let _ = write!(
                text,
                "{:.dx$},{:.dy$},{:.dz$}",
                position.x, position.y, position.z
            );
            for field in &fields {
                for element in 0..field.attribute.elements {
                    text.push(',');
                    field.print(record, element, &mut text);
                }
            }
            if let Some(corridor) = self.corridor {
                let _ = write!(text, ",{:.dx$}", corridor.distance_along(position).max(0.0));
            }
            text.push('\n');
        }
        text
    }
}

impl FileWriter for CsvWriter {
    fn write(&mut self, records: &[u8]) -> Result<()> {
        let batches = records.par_chunks(BATCH_BYTES.next_multiple_of(self.metadata.record_size()));
        let texts: Vec<String> = batches.map(|batch| self.rows(batch)).collect();
        texts
            .iter()
            .try_for_each(|text| self.file.put(text.as_bytes()))
    }

    fn finish(self: Box<Self>) -> Result<Draft> {
        Ok(self.file)
    }
}
