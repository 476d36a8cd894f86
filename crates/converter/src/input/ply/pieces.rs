//! Cuts the vertices of a PLY file into pieces, and checks that nothing uncounted follows them.

use std::io::Seek;

use pc_format::{IoContext, storage::Blob};

use super::{
    header::{Element, Encoding, Header},
    rows::{read_binary, reader_at},
};
use crate::{
    Error, ErrorKind, Monitor, Result, WarningCode,
    input::{
        ScanFile,
        source::PIECE_POINTS,
        text::{Lines, Stretch},
    },
};

/// The pieces of the element at `index`. `lines` stands at the end of the header.
pub(super) fn split(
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
