//! Binary PLY.

use pc_format::{
    Attribute, Metadata, NodeKey, Points,
    ScalarType::{self, *},
    internal::{Schema, names},
};

use super::{Draft, Writer, csv::element_names};
use crate::Result;

pub(super) struct PlyWriter {
    file: Draft,
    /// The type that each attribute after the position is written as.
    types: Vec<ScalarType>,
    count: u64,
}

/// The start of the header, whose length is the same for any count.
fn opening(count: u64) -> String {
    let padding = " ".repeat(20 - count.to_string().len());
    format!("ply\nformat binary_little_endian 1.0\ncomment pcconv{padding}\nelement vertex {count}\n")
}

fn written_type(attribute: &Attribute, metadata: &Metadata) -> ScalarType {
    let is_8_bit_color = attribute.name == names::RGB
        && metadata.has_exact_ranges
        && attribute.max.iter().all(|&max| max <= 255.0);
    match attribute.scalar {
        _ if attribute.is_scaled() => F64,
        U16 if is_8_bit_color => U8,
        scalar => scalar,
    }
}

impl PlyWriter {
    pub fn create(mut file: Draft, metadata: &Metadata) -> Result<Self> {
        let types: Vec<_> =
            metadata.attributes[1..].iter().map(|attribute| written_type(attribute, metadata)).collect();
        let mut header = opening(0) + "property double x\nproperty double y\nproperty double z\n";
        for (attribute, &scalar) in metadata.attributes[1..].iter().zip(&types) {
            for name in element_names(attribute) {
                let normal = names::NORMALS
                    .iter()
                    .position(|normal| *normal == name)
                    .map(|axis| ["nx", "ny", "nz"][axis].into());
                let name = normal.unwrap_or_else(|| name.replace(|c: char| !c.is_ascii_graphic(), "_"));
                let known = [
                    (I8, "char"),
                    (U8, "uchar"),
                    (I16, "short"),
                    (U16, "ushort"),
                    (I32, "int"),
                    (U32, "uint"),
                    (F32, "float"),
                    (F64, "double"),
                ];
                header += &match known.into_iter().find(|known| known.0 == scalar) {
                    Some((_, ply_type)) => format!("property {ply_type} {name}\n"),
                    // PLY has no 64-bit integers.
                    None => format!(
                        "property uint {name}_low\nproperty {} {name}_high\n",
                        if scalar == I64 { "int" } else { "uint" }
                    ),
                };
            }
        }
        file.put((header + "end_header\n").as_bytes())?;
        Ok(Self { file, types, count: 0 })
    }
}

impl Writer for PlyWriter {
    fn write(&mut self, parts: &[(NodeKey, Points)]) -> Result<()> {
        for (_, points) in parts {
            let mut bytes = Vec::new();
            for (record, position) in points.records().zip(points.positions()) {
                bytes.extend_from_slice(bytemuck::bytes_of(&position));
                for ((at, attribute), &scalar) in
                    points.metadata().attributes.placed().skip(1).zip(&self.types)
                {
                    if scalar == attribute.scalar && !attribute.is_scaled() {
                        bytes.extend_from_slice(&record[at..at + attribute.size()]);
                        continue;
                    }
                    for element in 0..attribute.elements {
                        let mut value = [0; 8];
                        scalar.write(&mut value, 0, attribute.value(record, at, element));
                        bytes.extend_from_slice(&value[..scalar.size()]);
                    }
                }
            }
            self.count += points.len() as u64;
            self.file.put(&bytes)?;
        }
        Ok(())
    }

    fn finish(mut self: Box<Self>) -> Result<()> {
        self.file.patch(0, opening(self.count).as_bytes())?;
        self.file.publish()
    }
}
