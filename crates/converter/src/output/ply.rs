//! Binary PLY.

use pc_format::{
    Attribute, Metadata,
    ScalarType::{self, *},
    names,
    record::{Field, Schema, position_of},
};

use super::{
    columns::element_names,
    draft::Draft,
    traits::{Contents, FileWriter, FlatFormat},
};
use crate::{Result, WarningCode, transform::Target};

/// Only the brightest point tells whether colours have 8 bits, which is what most programs expect.
pub(super) const FORMAT: FlatFormat = FlatFormat {
    target: Target::Table,
    needs_ranges: |cloud| cloud.attributes.field(names::RGB).is_some(),
    create,
};

struct PlyWriter {
    file: Draft,
    metadata: Metadata,
    count: u64,
}

/// The start of the header, whose length is the same for any count.
fn opening(count: u64) -> String {
    let padding = " ".repeat(20 - count.to_string().len());
    format!(
        "ply\nformat binary_little_endian 1.0\ncomment pcconv{padding}\nelement vertex {count}\n"
    )
}

fn written_type(attribute: &Attribute) -> ScalarType {
    match attribute.scalar {
        _ if attribute.is_scaled() => F64,
        U16 if attribute.name == names::RGB && attribute.max.iter().all(|&max| max <= 255.0) => U8,
        scalar => scalar,
    }
}

/// The header's lines for one column.
fn properties(name: &str, scalar: ScalarType) -> String {
    let name = match names::NORMALS.iter().position(|normal| *normal == name) {
        Some(axis) => ["nx", "ny", "nz"][axis].into(),
        None => name.replace(|c: char| !c.is_ascii_graphic(), "_"),
    };
    let ply_type = match scalar {
        I8 => "char",
        U8 => "uchar",
        I16 => "short",
        U16 => "ushort",
        I32 => "int",
        U32 => "uint",
        // PLY has no 64-bit integers.
        I64 => return format!("property uint {name}_low\nproperty int {name}_high\n"),
        U64 => return format!("property uint {name}_low\nproperty uint {name}_high\n"),
        other => other.name(),
    };
    format!("property {ply_type} {name}\n")
}

fn warn_of_no_data(contents: &Contents) {
    for attribute in &contents.metadata.attributes {
        if let Some(stored) = attribute
            .no_data
            .first()
            .filter(|stored| stored.is_finite())
        {
            let value = stored * attribute.scale[0] + attribute.offset[0];
            let message = format!(
                "PLY cannot declare that {value:?} means no data in '{}', so it is an ordinary number there",
                attribute.name
            );
            contents.warner().warn(WarningCode::DataLeftOut, message);
        }
    }
}

fn create(mut file: Draft, contents: &Contents) -> Result<Box<dyn FileWriter>> {
    warn_of_no_data(contents);
    let mut header = opening(0) + "property double x\nproperty double y\nproperty double z\n";
    for attribute in &contents.metadata.attributes[1..] {
        header.extend(
            element_names(attribute)
                .iter()
                .map(|name| properties(name, written_type(attribute))),
        );
    }
    file.put((header + "end_header\n").as_bytes())?;
    Ok(Box::new(PlyWriter {
        file,
        metadata: contents.metadata.clone(),
        count: 0,
    }))
}

/// An attribute, and the type that it changes to, if it does.
struct Column<'a> {
    field: Field<'a>,
    new_type: Option<ScalarType>,
}

impl<'a> Column<'a> {
    fn new(field: Field<'a>) -> Self {
        let is_new =
            |scalar: &ScalarType| *scalar != field.attribute.scalar || field.attribute.is_scaled();
        Self {
            field,
            new_type: Some(written_type(field.attribute)).filter(is_new),
        }
    }

    fn append(&self, record: &[u8], bytes: &mut Vec<u8>) {
        let Some(scalar) = self.new_type else {
            return bytes.extend_from_slice(self.field.bytes(record));
        };
        for element in 0..self.field.attribute.elements {
            let mut value = [0; 8];
            scalar.write(&mut value, 0, self.field.value(record, element));
            bytes.extend_from_slice(&value[..scalar.size()]);
        }
    }
}

impl FileWriter for PlyWriter {
    fn write(&mut self, records: &[u8]) -> Result<()> {
        let Metadata {
            grid, attributes, ..
        } = &self.metadata;
        let columns: Vec<Column> = attributes.fields().skip(1).map(Column::new).collect();
        let mut bytes = Vec::new();
        for record in records.chunks_exact(attributes.stride()) {
            bytes.extend_from_slice(bytemuck::bytes_of(&grid.world(position_of(record))));
            columns
                .iter()
                .for_each(|column| column.append(record, &mut bytes));
            self.count += 1;
        }
        self.file.put(&bytes)
    }

    fn finish(mut self: Box<Self>) -> Result<Draft> {
        self.file.patch(0, opening(self.count).as_bytes())?;
        Ok(self.file)
    }
}
