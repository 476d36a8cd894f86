//! CSV, with every number exact.

use std::fmt::Write;

use pc_format::{
    Metadata,
    ScalarType::*,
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
            for (axis, decimals) in [dx, dy, dz].into_iter().enumerate() {
                text.extend((axis > 0).then_some(','));
                print_fixed(position[axis], decimals, &mut text);
            }
            for field in &fields {
                for element in 0..field.attribute.elements {
                    text.push(',');
                    print(field, record, element, &mut text);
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

/// As [`Field::print`], which is slower for small integers.
fn print(field: &Field, record: &[u8], element: usize, text: &mut String) {
    let attribute = field.attribute;
    if matches!(attribute.scalar, I8 | U8 | I16 | U16 | I32 | U32) && !attribute.is_scaled() {
        let value = attribute
            .scalar
            .read(record, field.offset + element * attribute.scalar.size());
        text.push_str(itoa::Buffer::new().format(value as i64));
    } else {
        field.print(record, element, text);
    }
}

/// As `{:.decimals$}`. A coordinate lies so near a number with that many decimals that integers
/// find it.
fn print_fixed(value: f64, decimals: usize, text: &mut String) {
    let unit = 10u64.pow(decimals as u32);
    let shifted = value.abs() * unit as f64;
    let steps = (shifted + 0.5) as u64;
    if decimals == 0 || !(shifted < 1e15 && (shifted - steps as f64).abs() < 0.25) {
        let _ = write!(text, "{value:.decimals$}");
        return;
    }
    let mut buffer = itoa::Buffer::new();
    text.extend(value.is_sign_negative().then_some('-'));
    text.push_str(buffer.format(steps / unit));
    text.push('.');
    // The leading 1 keeps the fraction's zeros.
    text.push_str(&buffer.format(unit + steps % unit)[1..]);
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

#[cfg(test)]
mod tests {
    use pc_core::random::Random;

    use super::*;

    #[test]
    fn coordinates_print_as_the_standard_library_does() {
        let mut random = Random::new(1);
        for _ in 0..50_000 {
            let steps = random.bits() as i64 >> (random.bits() % 64);
            let value = steps as f64 * [0.01, 0.001, 0.00025, -1e-9][random.bits() as usize % 4];
            let decimals = random.bits() as usize % 13;
            let mut text = String::new();
            print_fixed(value, decimals, &mut text);
            assert_eq!(text, format!("{value:.decimals$}"));
        }
    }
}
