//! PLY, as text and as binary in both byte orders. Only the vertices are read.

mod header;
mod pieces;
mod rows;

use pc_format::ScalarType::{F32, I8, U8};

use self::{
    header::{Element, Encoding, read_header},
    pieces::split,
    rows::PlyRows,
};
use super::{
    file::ScanFile,
    float_grid::Precision,
    names::{axes, canonical},
    source::{ReadOptions, Source},
    table::{CHANNELS, Column, Table},
    text::{BadRows, Lines},
};
use crate::{Error, Monitor, Result, WarningCode};

/// Whether the first line says so, in whatever encoding.
pub(super) fn is_ply(scan: &ScanFile) -> bool {
    Lines::open(scan).is_ok_and(|mut lines| lines.next().is_ok_and(|line| line == Some("ply")))
}

fn check_vertex(
    name: &str,
    vertex: &Element,
    axes: [Option<usize>; 3],
    monitor: &Monitor,
) -> Result<()> {
    let warner = monitor.about(name);
    match axes {
        [Some(_), Some(_), Some(_)] => {}
        [Some(_), Some(_), None] => warner.warn(
            WarningCode::MissingHeights,
            "its vertices have no z, so all lie at height 0",
        ),
        _ => {
            return Err(Error::unsupported(
                name,
                "its vertices have no x and y",
                "Export it again with them.",
            ));
        }
    }
    for list in vertex
        .properties
        .iter()
        .filter(|property| property.length.is_some())
    {
        let message = format!(
            "the vertex property '{}' is a list, and was left out",
            list.name
        );
        warner.warn(WarningCode::DataLeftOut, message);
    }
    Ok(())
}

pub(super) fn open(scan: &ScanFile, options: &ReadOptions) -> Result<Source> {
    let path = scan.path();
    let file = &*scan.open()?;
    let mut lines = Lines::open(scan)?;
    let header = read_header(&mut lines)?;
    let encoding = header.encoding;
    let index = header
        .elements
        .iter()
        .position(|element| element.name == "vertex" && element.count > 0);
    let index = index.ok_or_else(|| Error::empty(file.name()))?;
    let vertex = header.elements[index].clone();
    let given = vertex.properties.iter().map(|p| {
        if p.length.is_none() {
            p.name.as_str()
        } else {
            ""
        }
    });
    let names = canonical(&given.collect::<Vec<_>>());
    let axes = axes(&names);
    check_vertex(file.name(), &vertex, axes, &options.monitor)?;
    let pieces = split(scan, file, lines, &header, index, &options.monitor)?;
    let columns: Vec<usize> = (0..names.len())
        .filter(|&p| !axes.contains(&Some(p)) && vertex.properties[p].length.is_none())
        .collect();
    let bad_rows = BadRows::new(options);
    let table = Table {
        format: format!(
            "PLY, {}",
            if encoding == Encoding::Text {
                "text"
            } else {
                "binary"
            }
        ),
        columns: columns
            .iter()
            .map(|&p| Column::new(&names[p], Some(vertex.properties[p].scalar)))
            .collect(),
        precision: match encoding {
            Encoding::Text => Precision::Typed,
            _ if axes
                .iter()
                .flatten()
                .all(|&axis| vertex.properties[axis].scalar == F32) =>
            {
                Precision::Single
            }
            _ => Precision::Double,
        },
        scans: Vec::new(),
        rows: Box::new(PlyRows {
            scan: scan.clone(),
            encoding,
            vertex: unsigned_colors(vertex, &names),
            pieces,
            axes,
            columns,
            bad_rows: bad_rows.clone(),
        }),
    };
    let source = table.into_source(path, options);
    bad_rows.warn(path, options);
    source
}

/// Some writers declare colour bytes as `char`.
fn unsigned_colors(mut vertex: Element, names: &[String]) -> Element {
    let colors = vertex
        .properties
        .iter_mut()
        .zip(names)
        .filter(|(property, name)| property.scalar == I8 && CHANNELS.contains(&name.as_str()));
    colors.for_each(|(property, _)| property.scalar = U8);
    vertex
}
