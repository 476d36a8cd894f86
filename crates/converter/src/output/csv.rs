//! CSV, with every number exact.

use std::fmt::Write;

use pc_format::{
    Metadata,
    ScalarType::*,
    Strip,
    record::{BATCH_BYTES, Field, Schema, get, position_of},
};
use rayon::prelude::*;

use super::{
    columns::element_names,
    draft::Draft,
    traits::{Contents, FileWriter, FlatFormat},
};
use crate::{Result, transform::Target};

pub(super) const FORMAT: FlatFormat = FlatFormat {
    target: Target::Table,
    needs_ranges: |_| false,
    create,
};

/// `name` as one cell of a CSV file. A spreadsheet would run one that starts like a formula.
///
/// ```
/// assert_eq!(pcconv::csv_cell("=1,2"), "\"'=1,2\"");
/// ```
pub fn csv_cell(name: &str) -> String {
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
    strip: Option<Strip>,
}

fn create(mut file: Draft, contents: &Contents) -> Result<Box<dyn FileWriter>> {
    let Contents {
        metadata,
        ref strip,
        ..
    } = *contents;
    let names = metadata
        .attributes
        .iter()
        .flat_map(element_names)
        .chain(strip.iter().map(|_| "distance".into()));
    let cells: Vec<String> = names.map(|name| csv_cell(&name)).collect();
    file.put(format!("{}\n", cells.join(",")).as_bytes())?;
    Ok(Box::new(CsvWriter {
        file,
        metadata: metadata.clone(),
        strip: strip.clone(),
    }))
}

impl CsvWriter {
    fn rows(&self, records: &[u8]) -> String {
        let Metadata {
            grid, attributes, ..
        } = &self.metadata;
        let columns: Vec<Column> = attributes
            .fields()
            .skip(1)
            .flat_map(Column::all_of)
            .collect();
        let [dx, dy, dz] = grid.decimals();
        let mut text = String::with_capacity(3 * records.len());
        for record in records.chunks_exact(attributes.stride()) {
            let position = grid.world(position_of(record));
            for (axis, decimals) in [dx, dy, dz].into_iter().enumerate() {
                text.extend((axis > 0).then_some(','));
                print_fixed(position[axis], decimals, &mut text);
            }
            for column in &columns {
                text.push(',');
                column.print(record, &mut text);
            }
            if let Some(strip) = &self.strip {
                let _ = write!(
                    text,
                    ",{:.dx$}",
                    strip.distance_along([position.x, position.y])
                );
            }
            text.push('\n');
        }
        text
    }
}

/// One element of an attribute.
struct Column<'a> {
    field: Field<'a>,
    element: usize,
    is_scaled: bool,
    has_no_data: bool,
}

impl<'a> Column<'a> {
    fn all_of(field: Field<'a>) -> impl Iterator<Item = Self> {
        (0..field.attribute.elements).map(move |element| Self {
            field,
            element,
            has_no_data: !field.attribute.no_data.is_empty(),
            is_scaled: field.attribute.is_scaled(),
        })
    }

    /// As [`Field::print`], which is slower. A no-data value is an empty cell.
    fn print(&self, record: &[u8], text: &mut String) {
        let scalar = self.field.attribute.scalar;
        let at = self.field.offset + self.element * scalar.size();
        match scalar {
            _ if self.has_no_data && self.field.is_missing(record, self.element) => {}
            _ if self.is_scaled => self.field.print(record, self.element, text),
            U8 if record[at] < 10 => text.push(char::from(b'0' + record[at])),
            I8 | U8 | I16 | U16 | I32 | U32 => {
                text.push_str(itoa::Buffer::new().format(scalar.read(record, at) as i64));
            }
            // Here the shortest digits that give the number back have no exponent.
            F64 if (1e-3..1e15).contains(&get::<f64>(record, at).abs()) => {
                let mut buffer = zmij::Buffer::new();
                let digits = buffer.format_finite(get::<f64>(record, at));
                text.push_str(digits.strip_suffix(".0").unwrap_or(digits));
            }
            _ => self.field.print(record, self.element, text),
        }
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
    fn doubles_print_without_an_exponent_and_read_back_exactly() {
        let attributes = [pc_format::Attribute::new("time", F64, 1)];
        let column = attributes.fields().flat_map(Column::all_of).next().unwrap();
        let mut random = Random::new(2);
        for _ in 0..50_000 {
            let steps = random.bits() as i64 >> (random.bits() % 64);
            let value = steps as f64 / 10f64.powi(random.below(8) as i32);
            let mut text = String::new();
            column.print(&value.to_le_bytes(), &mut text);
            assert_eq!(text.parse(), Ok(value));
            if value.abs() < 1e15 {
                assert_eq!(text.len(), value.to_string().len(), "{text}");
            }
        }
    }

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
