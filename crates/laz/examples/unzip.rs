//! Prints the lowest and the highest point of a LAZ file, with this crate alone.
//!
//! `cargo run --release -p pc-laz --example unzip -- FILE.laz`

use std::error::Error;

use pc_laz::{Chunk, Compression, Decoder, table};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// The little-endian number of `size` bytes at `at`.
fn number(file: &[u8], at: usize, size: usize) -> Outcome<usize> {
    let bytes = file.get(at..at + size).ok_or("the file is cut short")?;
    Ok(bytes
        .iter()
        .rev()
        .fold(0, |number, &byte| number << 8 | usize::from(byte)))
}

/// The data of the LASzip record, which is among those that follow the LAS header.
fn laszip_record(file: &[u8]) -> Outcome<&[u8]> {
    let mut at = number(file, 94, 2)?;
    for _ in 0..number(file, 100, 4)? {
        let data = at + 54..at + 54 + number(file, at + 20, 2)?;
        if file[at + 2..].starts_with(b"laszip encoded") {
            return Ok(file.get(data).ok_or("the file is cut short")?);
        }
        at = data.end;
    }
    Err("the file is not compressed".into())
}

fn main() -> Outcome<()> {
    let fixture = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
    let file = std::fs::read(std::env::args().nth(1).unwrap_or(fixture.into()))?;
    let Compression {
        format, chunking, ..
    } = Compression::parse(laszip_record(&file)?)?;
    let is_version_1_4 = number(&file, 25, 1)? >= 4;
    let mut points = if is_version_1_4 {
        number(&file, 247, 8)?
    } else {
        number(&file, 107, 4)?
    };

    let points_at = number(&file, 96, 4)?;
    let table = file
        .get(number(&file, points_at, 8)?..)
        .ok_or("the chunk table is missing")?;
    let mut rest = &file[points_at + 8..];
    let mut chunks = Vec::new();
    for entry in table::read(table, chunking, file.len() / format.record_length())? {
        let bytes = rest
            .split_off(..entry.bytes as usize)
            .ok_or("the file is cut short")?;
        let count = points.min(entry.points as usize);
        chunks.push(Chunk::new(bytes, count));
        points -= count;
    }

    // Z is bytes 8 to 12 of a record, so the other layers need not be decoded.
    let mut lowest = i32::MAX;
    let mut highest = i32::MIN;
    Decoder::new(format)
        .needing(Some(8..12))
        .decode_with(&chunks, |_, records| {
            for record in records.chunks_exact(format.record_length()) {
                let z = i32::from_le_bytes(record[8..12].try_into()?);
                lowest = lowest.min(z);
                highest = highest.max(z);
            }
            Outcome::Ok(())
        })?;
    println!("z runs from {lowest} to {highest} steps");
    Ok(())
}
