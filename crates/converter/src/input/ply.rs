//! PLY, as text and as binary in both byte orders. Only the vertices are read.

use std::io::{self, Read, Seek, SeekFrom};

use pc_format::{
    DVec3, IoContext,
    ScalarType::{self, *},
    record::MAX_ATTRIBUTES,
    storage::Blob,
};

use super::{
    batch::{Batch, BatchSink, Place},
    file::{FileReader, ScanFile},
    float_grid::Precision,
    names::{axes, canonical},
    source::{PIECE_POINTS, ReadOptions, Source},
    table::{CHANNELS, Column, RowSink, Rows, Table, batch_by_row},
    text::{BadRows, Lines, Stretch, number},
};
use crate::{Error, ErrorKind, Monitor, Result, WarningCode};

const MAX_HEADER_LINES: u64 = 100_000;

#[derive(Clone, Copy, PartialEq)]
enum Encoding {
    Text,
    LittleEndian,
    BigEndian,
}

#[derive(Clone)]
struct Property {
    name: String,
    scalar: ScalarType,
    /// For a list, the type of its length.
    length: Option<ScalarType>,
}

#[derive(Clone)]
struct Element {
    name: String,
    count: u64,
    properties: Vec<Property>,
}

impl Element {
    /// Where each property lies in a binary file, unless lists make that vary.
    fn places(&self) -> Option<Vec<Place>> {
        let mut end = 0;
        let place_of = |&Property { scalar, length, .. }: &Property| {
            end += scalar.size();
            length.is_none().then(|| Place {
                at: end - scalar.size(),
                scalar,
            })
        };
        self.properties.iter().map(place_of).collect()
    }

    /// The fewest bytes that one of them has in a binary file.
    fn least_size(&self) -> u64 {
        self.properties
            .iter()
            .map(|p| p.length.unwrap_or(p.scalar).size() as u64)
            .sum()
    }
}

fn scalar_type(name: &str) -> Option<ScalarType> {
    let types = [
        ("char", I8),
        ("uchar", U8),
        ("short", I16),
        ("ushort", U16),
        ("int", I32),
        ("uint", U32),
        ("float32", F32),
        ("float64", F64),
        ("", I64),
        ("", U64),
    ];
    types
        .into_iter()
        .find(|(other, scalar)| name == *other || name == scalar.name())
        .map(|(_, scalar)| scalar)
}

struct Header {
    encoding: Encoding,
    elements: Vec<Element>,
}

fn read_header(lines: &mut Lines) -> Result<Header> {
    let mut encoding = None;
    let mut elements: Vec<Element> = Vec::new();
    while let Some(line) = lines.next()?.map(|line| line.to_owned()) {
        let mut property = |name: &[&str], scalar, length| {
            let properties = &mut elements
                .last_mut()
                .filter(|e| e.properties.len() <= MAX_ATTRIBUTES + 3)?
                .properties;
            properties.push(Property {
                name: name.join(" "),
                scalar: scalar_type(scalar)?,
                length,
            });
            Some(())
        };
        let understood = match line.split_whitespace().collect::<Vec<_>>()[..] {
            _ if lines.number() > MAX_HEADER_LINES => None,
            ["end_header"] => {
                return encoding
                    .map(|encoding| Header { encoding, elements })
                    .ok_or_else(|| lines.fault("the header names no format"));
            }
            ["ply"] | ["comment" | "obj_info", ..] => Some(()),
            ["format", name, _] => {
                encoding = match name {
                    "ascii" => Some(Encoding::Text),
                    "binary_little_endian" => Some(Encoding::LittleEndian),
                    "binary_big_endian" => Some(Encoding::BigEndian),
                    _ => None,
                };
                encoding.map(drop)
            }
            ["element", name, count] => count.parse().ok().map(|count| {
                elements.push(Element {
                    name: name.into(),
                    count,
                    properties: Vec::new(),
                })
            }),
            ["property", "list", length, scalar, ref name @ ..] => {
                scalar_type(length).and_then(|length| property(name, scalar, Some(length)))
            }
            ["property", scalar, ref name @ ..] => property(name, scalar, None),
            _ => None,
        };
        understood.ok_or_else(|| {
            lines.fault(format_args!(
                "'{line:.60}' does not belong in a PLY header, or is past its limits"
            ))
        })?;
    }
    Err(Error::truncated(lines.name(), "it ends in its header"))
}

struct PlyRows {
    scan: ScanFile,
    encoding: Encoding,
    vertex: Element,
    pieces: Vec<Stretch>,
    /// The properties of x, y and z, and of each column.
    axes: [Option<usize>; 3],
    columns: Vec<usize>,
    bad_rows: BadRows,
}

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

/// The pieces of the element at `index`. `lines` stands at the end of the header.
fn split(
    scan: &ScanFile,
    file: &dyn Blob,
    mut lines: Lines,
    header: &Header,
    index: usize,
    monitor: &Monitor,
) -> Result<Vec<Stretch>> {
    let mut pieces = Vec::new();
    let mut offset = lines.offset();
    for element in header.elements[..=index]
        .iter()
        .filter(|element| !element.properties.is_empty())
    {
        pieces = match header.encoding {
            Encoding::Text => lines.take(element.count, &element.name)?,
            encoding => split_binary(scan, file, encoding, element, &mut offset)?,
        };
    }
    let [vertex] = &header.elements[index..] else {
        return Ok(pieces);
    };
    let counted = format!("the {} vertices that the header counts", vertex.count);
    let trailing = file.size().saturating_sub(offset);
    if header.encoding == Encoding::Text {
        if lines.next()?.is_some() {
            return Err(lines.fault(format_args!("there are more than {counted}")));
        }
    // A few bytes may be a final line break.
    } else if trailing >= vertex.least_size().max(3) {
        let cause = format!("{trailing} bytes follow {counted}");
        if is_padding(file, offset)? {
            let message = format!("{cause}; they are all zeros, and were ignored");
            monitor
                .about(file.name())
                .warn(WarningCode::TrailingBytes, message);
            return Ok(pieces);
        }
        return Err(Error::new(
            ErrorKind::Damaged,
            file.name(),
            cause,
            "Correct the count, or export it again.",
        ));
    }
    Ok(pieces)
}

/// Whether all bytes from `start` on are zeros.
fn is_padding(file: &dyn Blob, start: u64) -> Result<bool> {
    const STEP: u64 = 1 << 20;
    for offset in (start..file.size()).step_by(STEP as usize) {
        if file
            .read(offset, STEP.min(file.size() - offset))?
            .iter()
            .any(|&byte| byte != 0)
        {
            return Ok(false);
        }
    }
    Ok(true)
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
    let source = table.into_source(path, &options.monitor);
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

/// The pieces of a binary element that starts at `offset`, which moves to its end.
fn split_binary(
    scan: &ScanFile,
    file: &dyn Blob,
    encoding: Encoding,
    element: &Element,
    offset: &mut u64,
) -> Result<Vec<Stretch>> {
    let least = element.least_size();
    file.check_range(*offset, element.count.saturating_mul(least))?;
    let mut pieces = Vec::new();
    let mut values = vec![0.0; element.properties.len()];
    for first in (0..element.count).step_by(PIECE_POINTS as usize) {
        let rows = PIECE_POINTS.min(element.count - first);
        pieces.push(Stretch {
            offset: *offset,
            line: 0,
            rows,
        });
        if element
            .properties
            .iter()
            .all(|property| property.length.is_none())
        {
            *offset += rows * least;
            continue;
        }
        let mut reader = reader_at(scan, *offset)?;
        (0..rows)
            .try_for_each(|_| read_binary(&mut reader, encoding, element, &mut values))
            .at(scan.path())?;
        *offset = reader.stream_position().at(scan.path())?;
    }
    Ok(pieces)
}

fn reader_at(scan: &ScanFile, offset: u64) -> Result<FileReader> {
    let mut reader = scan.reader()?;
    reader
        .seek(SeekFrom::Start(offset))
        .at(scan.path())
        .map(|_| reader)
}

fn read_binary(
    reader: &mut FileReader,
    encoding: Encoding,
    element: &Element,
    values: &mut [f64],
) -> io::Result<()> {
    for (property, value) in element.properties.iter().zip(values) {
        let scalar = property.length.unwrap_or(property.scalar);
        let mut buffer = [0; 8];
        let bytes = &mut buffer[..scalar.size()];
        reader.read_exact(bytes)?;
        if encoding == Encoding::BigEndian {
            bytes.reverse();
        }
        *value = scalar.read(bytes, 0);
        if property.length.is_some() {
            reader.seek_relative(i64::from(*value as u32) * property.scalar.size() as i64)?;
        }
    }
    Ok(())
}

fn read_text(line: &str, element: &Element, values: &mut [f64]) -> Result<(), String> {
    let mut words = line.split_ascii_whitespace();
    for (property, value) in element.properties.iter().zip(values) {
        let word = words
            .next()
            .ok_or_else(|| format!("'{}' is missing; the file may be truncated", property.name))?;
        *value = number(word, word.contains(','))
            .ok_or_else(|| format!("'{word:.40}' is not a number"))?;
        if property.length.is_some() {
            words.by_ref().take(*value as usize).for_each(drop);
        }
    }
    words.next().map_or(Ok(()), |_| {
        Err("it has more numbers than the header has properties".into())
    })
}

fn swap_bytes(records: &mut [u8], stride: usize, places: &[Place]) {
    for record in records.chunks_exact_mut(stride) {
        places
            .iter()
            .for_each(|place| record[place.at..][..place.scalar.size()].reverse());
    }
}

impl Rows for PlyRows {
    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    /// Binary vertices without lists are records of one size, and are read a column at a time.
    fn batches(&self, piece: usize, batch: &mut Batch, sink: BatchSink) -> Result<()> {
        let Some(places) = self
            .vertex
            .places()
            .filter(|_| self.encoding != Encoding::Text)
        else {
            return batch_by_row(self, piece, batch, sink);
        };
        let Stretch { offset, rows, .. } = self.pieces[piece];
        let stride = self.vertex.least_size() as usize;
        let file = self.scan.open()?;
        let mut records = Vec::new();
        for first in (0..rows).step_by(batch.capacity) {
            batch.rows = batch.capacity.min((rows - first) as usize);
            records.resize(batch.rows * stride, 0);
            file.read_into(offset + first * stride as u64, &mut records)?;
            if self.encoding == Encoding::BigEndian {
                swap_bytes(&mut records, stride, &places);
            }
            let properties = self
                .axes
                .into_iter()
                .chain(self.columns.iter().copied().map(Some));
            for (column, property) in properties.enumerate() {
                match property {
                    Some(property) => {
                        places[property].read(&records, stride, batch.column_mut(column))
                    }
                    None => batch.column_mut(column).fill(0.0),
                }
            }
            batch.flush(sink)?;
        }
        Ok(())
    }

    fn rows(&self, piece: usize, sink: RowSink) -> Result<()> {
        let piece = self.pieces[piece];
        let mut values = vec![0.0; self.vertex.properties.len()];
        let mut row = vec![0.0; self.columns.len()];
        let mut give = |values: &[f64]| {
            row.iter_mut()
                .zip(&self.columns)
                .for_each(|(value, &property)| *value = values[property]);
            sink(
                DVec3::from(
                    self.axes
                        .map(|axis| axis.map_or(0.0, |property| values[property])),
                ),
                &row,
            )
        };
        if self.encoding == Encoding::Text {
            return Lines::open(&self.scan)?.for_each(piece, &self.bad_rows, |line| {
                read_text(line, &self.vertex, &mut values).map(|()| give(&values))
            });
        }
        let mut reader = reader_at(&self.scan, piece.offset)?;
        (0..piece.rows).try_for_each(|_| {
            read_binary(&mut reader, self.encoding, &self.vertex, &mut values)
                .at(self.scan.path())
                .and_then(|()| give(&values))
        })
    }
}
