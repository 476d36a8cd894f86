//! LAS, LAZ and COPC inputs.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use pc_format::internal::{
    LocalFile, ReadAt, Sources,
    las::{BATCH_BYTES, Block, Header, Layout, Laz, decode, field, read_vlrs},
};

use super::{Knowledge, PIECE_POINTS, Reader, Sink, Source};
use crate::{Error, Options, Result, crs::Crs};

/// LAZ needs a byte for each thousand points or so, even if they are identical.
const MAX_POINTS_PER_BYTE: u64 = 4096;

enum Storage {
    Plain { start: u64, points: u64 },
    Compressed { laz: Laz, pieces: Vec<Vec<Block>> },
}

struct LasReader {
    path: PathBuf,
    layout: Layout,
    storage: Storage,
}

pub(super) fn open(path: &Path, file: &LocalFile, options: &Options) -> Result<Source> {
    let warn = &mut |message: String| options.monitor.warn(file.name(), message);
    let header = Header::read(file)?;
    let (mut vlrs, end) = read_vlrs(file, &header, warn)?;
    let layout = Layout::of(&header, &vlrs, warn);
    let (storage, points, kind) = match Laz::of(file.name(), &header, &vlrs)? {
        None => {
            let points = header.count_points(file, end, warn)?;
            (Storage::Plain { start: header.points_at, points }, points, "LAS")
        }
        Some(laz) => {
            let blocks = laz.blocks(file, &header, end, warn)?;
            if let Some(block) = blocks.iter().find(|block| block.points / MAX_POINTS_PER_BYTE > block.size) {
                let cause = format!(
                    "{} of its bytes cannot hold the {} points that it claims",
                    block.size, block.points
                );
                return Err(Error::damaged(file.name(), cause));
            }
            // A block of unknown length counts as one point until it has been read.
            let points = blocks.iter().map(|block| block.points.max(1)).sum();
            let kind = if vlrs.iter().any(|vlr| vlr.is("copc", 1)) { "COPC, LAZ" } else { "LAZ" };
            (Storage::Compressed { laz, pieces: group(blocks) }, points, kind)
        }
    };
    if points == 0 {
        return Err(match header.claimed_points() {
            0 => Error::empty(file.name()),
            claimed => Error::empty(file.name())
                .advise(format_args!("It may be truncated: its header counts {claimed}.")),
        });
    }
    vlrs.retain(|vlr| !vlr.is_structural());
    let mut kept = Sources::default();
    kept.add(
        path.file_name().unwrap_or_default().to_string_lossy().into(),
        header.bytes.clone(),
        vlrs.clone(),
    );
    let format = format!("{kind} 1.{}, point format {}", header.minor, header.format);
    Ok(Source {
        points,
        bounds: header.claimed_bounds(),
        // The count of an uncompressed file has been checked against its size.
        knowledge: Knowledge::Claimed(if header.compressed { header.claimed_points() } else { points }),
        crs: Crs::from_vlrs(&vlrs, header.bytes[field::GLOBAL_ENCODING] & 16 != 0),
        kept,
        ..Source::new(
            path,
            format,
            header.grid,
            layout.attributes.clone(),
            Arc::new(LasReader { path: path.into(), layout, storage }),
        )
    })
}

fn group(blocks: Vec<Block>) -> Vec<Vec<Block>> {
    let mut pieces: Vec<Vec<Block>> = Vec::new();
    let mut points = 0u64;
    for block in blocks {
        points = points.saturating_add(block.points);
        match pieces.last_mut() {
            Some(piece) if points <= PIECE_POINTS => piece.push(block),
            _ => {
                pieces.push(vec![block]);
                points = block.points;
            }
        }
    }
    pieces
}

impl Reader for LasReader {
    fn pieces(&self) -> usize {
        match &self.storage {
            Storage::Plain { points, .. } => points.div_ceil(PIECE_POINTS) as usize,
            Storage::Compressed { pieces, .. } => pieces.len(),
        }
    }

    fn read(&self, piece: usize, sink: Sink) -> Result<()> {
        let file = LocalFile::open(&self.path)?;
        let mut records = Vec::new();
        let mut unpack = |las: &[u8]| {
            self.layout.unpack(las, &mut records);
            sink(&records)
        };
        match &self.storage {
            Storage::Compressed { laz, pieces } => {
                pieces[piece].iter().try_for_each(|block| decode(&file, laz, block, &mut unpack))
            }
            Storage::Plain { start, points } => {
                let length = self.layout.record_length();
                let [from, to] = [piece, piece + 1]
                    .map(|p| start + (p as u64 * PIECE_POINTS).min(*points) * length as u64);
                let mut batch = vec![0; BATCH_BYTES.next_multiple_of(length).min((to - from) as usize)];
                for at in (from..to).step_by(batch.len()) {
                    batch.truncate((to - at) as usize);
                    file.read_into(at, &mut batch)?;
                    unpack(&batch)?;
                }
                Ok(())
            }
        }
    }
}
