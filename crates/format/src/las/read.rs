//! Reads LAS and LAZ, in pieces that threads decode independently.

use std::ops::Range;

use super::{
    Description, Vlr, Warn,
    chunks::{Block, Laz},
    decode::{decode, decode_together, decoder_for},
    header::Header,
    vlr::read::{Records, read_vlrs},
};
use crate::{
    Error, Result, Warning, WarningCode,
    model::{
        bytes::{BATCH_BYTES, Sink},
        schema::Schema,
    },
    storage::Blob,
};

/// About how many points a piece has. It decides the order of a converted dataset's points.
const PIECE_POINTS: u64 = 100_000;
const GLIMPSE_STEP: usize = 25_000;
/// LAZ needs a byte for each thousand points or so, even if they are identical.
const MAX_POINTS_PER_BYTE: u64 = 4096;

/// A file's header and records, and what they say of its compression.
pub(crate) struct Head {
    pub header: Header,
    /// With those that describe how the file is stored.
    pub vlrs: Vec<Vlr>,
    pub points_end: u64,
    pub laz: Option<Laz>,
}

impl Head {
    pub fn read(file: &dyn Blob, warn: Warn) -> Result<Self> {
        let header = Header::read(file)?;
        let Records { vlrs, points_end } = read_vlrs(file, &header, warn)?;
        let laz = Laz::of(file.name(), &header, &vlrs)?;
        Ok(Self {
            header,
            vlrs,
            points_end,
            laz,
        })
    }

    /// COPC's first record.
    pub fn copc_info(&self) -> Option<&Vlr> {
        self.vlrs.iter().find(|vlr| vlr.is("copc", 1))
    }
}

#[derive(Debug)]
enum Body {
    Plain { start: u64 },
    Compressed { laz: Laz, pieces: Vec<Vec<Block>> },
}

/// Reads a LAS, LAZ or COPC file, in pieces that threads decode independently. It keeps no file
/// open, as a survey may have thousands, so each call takes the file again.
///
/// ```
/// use pc_format::{Points, las::Reader, storage::LocalFile};
/// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
/// let file = LocalFile::open(path)?;
/// let reader = Reader::open(&file)?;
/// let description = reader.description();
///
/// let mut buildings = 0;
/// for piece in 0..reader.pieces() {
///     reader.read(&file, piece, &mut |records| {
///         let attributes = description.attributes().to_vec();
///         let points = Points::from_records(description.grid(), attributes, records.to_vec())?;
///         let classes = points.column::<u8>("classification")?;
///         buildings += classes.iter().filter(|&&class| class == 6).count();
///         Ok(())
///     })?;
/// }
/// assert!(buildings > 0 && reader.warnings().is_empty());
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Debug)]
pub struct Reader {
    description: Description,
    body: Body,
    points: u64,
    is_copc: bool,
    warnings: Vec<Warning>,
}

impl Reader {
    /// Reads and checks all but the points.
    pub fn open(file: &dyn Blob) -> Result<Self> {
        let mut warnings = Vec::new();
        let warn = &mut |code, message| {
            warnings.push(Warning::new(code, format!("{}: {message}", file.name())))
        };
        let head = Head::read(file, warn)?;
        let is_copc = head.copc_info().is_some() && head.laz.is_some();
        let Head {
            header,
            vlrs,
            points_end,
            laz,
        } = head;
        let points;
        let body = match laz {
            None => {
                points = count_points(file, &header, points_end, warn)?;
                Body::Plain {
                    start: header.points_at,
                }
            }
            Some(laz) => {
                let blocks = laz.blocks(file, &header, points_end, warn)?;
                points = count_compressed_points(file, &blocks)?;
                Body::Compressed {
                    laz,
                    pieces: group(blocks),
                }
            }
        };
        let description = Description::of(header, vlrs, warn);
        Ok(Self {
            description,
            body,
            points,
            is_copc,
            warnings,
        })
    }

    /// The header, the records and the layout of a point.
    pub fn description(&self) -> &Description {
        &self.description
    }

    /// What was odd about the file.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Whether it is LAZ.
    pub fn is_compressed(&self) -> bool {
        matches!(self.body, Body::Compressed { .. })
    }

    /// Whether it is COPC, which [`Dataset`](crate::Dataset) can read by node.
    pub fn is_copc(&self) -> bool {
        self.is_copc
    }

    /// The number of points. In LAZ with a wrong header, only reading them all shows the true
    /// number.
    pub fn points(&self) -> u64 {
        self.points
    }

    /// The number of pieces.
    pub fn pieces(&self) -> usize {
        match &self.body {
            Body::Plain { .. } => self.points.div_ceil(PIECE_POINTS) as usize,
            Body::Compressed { pieces, .. } => pieces.len(),
        }
    }

    /// Gives the records of one piece of `file` to `sink`, laid out as the description's
    /// attributes.
    pub fn read(&self, file: &dyn Blob, piece: usize, sink: Sink) -> Result<()> {
        if piece >= self.pieces() {
            let remedy = format!("Ask for one below {}.", self.pieces());
            return Err(Error::request(
                file.name(),
                format_args!("it has no piece {piece}"),
                remedy,
            ));
        }
        let mut records = Vec::new();
        let unpack = &mut |las: &[u8]| {
            self.description.layout.unpack(las, &mut records);
            sink(&records)
        };
        match &self.body {
            Body::Plain { start } => self.read_plain(file, *start, piece as u64, unpack),
            Body::Compressed { laz, pieces } => pieces[piece]
                .iter()
                .try_for_each(|block| decode(file, laz, block, unpack)),
        }
    }

    /// Gives `sink` a few records that are spread over one piece, at almost no cost: the first of
    /// each chunk of LAZ, which is stored as it is, or every 25,000th of LAS.
    pub fn glimpse(&self, file: &dyn Blob, piece: usize, sink: Sink) -> Result<()> {
        let length = self.description.layout.record_length() as u64;
        let offsets: Vec<u64> = match &self.body {
            Body::Plain { start } => {
                let first = piece as u64 * PIECE_POINTS;
                let numbers = (first..self.points.min(first + PIECE_POINTS)).step_by(GLIMPSE_STEP);
                numbers.map(|number| start + number * length).collect()
            }
            Body::Compressed { pieces, .. } => {
                let blocks = pieces.get(piece).into_iter().flatten();
                blocks.map(|block| block.offset).collect()
            }
        };
        let mut las = Vec::new();
        for offset in offsets {
            las.extend(file.read(offset, length)?);
        }
        let mut records = Vec::new();
        self.description.layout.unpack(&las, &mut records);
        sink(&records)
    }

    /// Says that only the attributes of these `names` will be used, and the position. In LAZ of point
    /// formats 6 to 8, the others are then not decoded, and hold arbitrary values.
    pub fn need_only(&mut self, names: &[&str]) {
        if let Body::Compressed { laz, .. } = &mut self.body {
            laz.need_only(
                self.description
                    .layout
                    .bytes_of(&[names, &[crate::names::POSITION]].concat()),
            );
        }
    }

    /// The pieces from `first` on that are best given to [`Self::read_together`], which then needs
    /// about `most_bytes` of memory at most. If there are none, use [`Self::read`].
    pub fn best_together(&self, first: usize, most_bytes: u64) -> Range<usize> {
        let Body::Compressed { laz, pieces } = &self.body else {
            return first..first;
        };
        let stride = self.description.attributes().stride() as u64;
        // The decoder holds a copy of the compressed bytes.
        let memory = |block: &Block| block.points * stride + 2 * block.size;
        let mut chunks = 0;
        let mut bytes = 0;
        let mut end = first;
        for blocks in pieces
            .iter()
            .skip(first)
            .take_while(|blocks| are_ours(laz, blocks))
        {
            bytes += blocks.iter().map(memory).sum::<u64>();
            if chunks >= pc_laz::Decoder::CHUNKS_IN_STEP || bytes > most_bytes {
                break;
            }
            chunks += blocks.len();
            end += 1;
        }
        first..if chunks > 1 { end } else { first }
    }

    /// Reads `pieces` into the start of `records`, and returns where each one's lie. LAZ decodes about
    /// twice as fast this way, because its chunks go through the decoder in step.
    ///
    /// ```
    /// use pc_format::{las::Reader, record::Schema, storage::LocalFile};
    /// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
    /// let file = LocalFile::open(path)?;
    /// let reader = Reader::open(&file)?;
    /// let mut records = Vec::new();
    /// let ranges = reader.read_together(&file, reader.best_together(0, 32 << 20), &mut records)?;
    /// let stride = reader.description().attributes().stride();
    /// assert_eq!((ranges[0].len() / stride) as u64, reader.points());
    /// # Ok::<(), pc_format::Error>(())
    /// ```
    pub fn read_together(
        &self,
        file: &dyn Blob,
        pieces: Range<usize>,
        records: &mut Vec<u8>,
    ) -> Result<Vec<Range<usize>>> {
        if let Body::Compressed { laz, pieces: all } = &self.body
            && let Some(decoder) = &laz.decoder
            && let Some(chosen) = all.get(pieces.clone())
            && chosen.iter().all(|blocks| are_ours(laz, blocks))
            && let Some(ranges) =
                decode_together(file, decoder, &self.description.layout, chosen, records)?
        {
            return Ok(ranges);
        }
        // Piece by piece, a wrong count is mended and damage is named.
        records.clear();
        let read = |piece| {
            let start = records.len();
            self.read(file, piece, &mut |batch| {
                records.extend_from_slice(batch);
                Ok(())
            })?;
            Ok(start..records.len())
        };
        pieces.map(read).collect()
    }

    fn read_plain(&self, file: &dyn Blob, start: u64, piece: u64, sink: Sink) -> Result<()> {
        let length = self.description.layout.record_length();
        let start_of = |piece: u64| start + (piece * PIECE_POINTS).min(self.points) * length as u64;
        let end = start_of(piece + 1);
        let mut batch = vec![0; BATCH_BYTES.next_multiple_of(length)];
        for at in (start_of(piece)..end).step_by(batch.len()) {
            batch.truncate((end - at) as usize);
            file.read_into(at, &mut batch)?;
            sink(&batch)?;
        }
        Ok(())
    }
}

/// Whether our own decoder can take all `blocks`.
fn are_ours(laz: &Laz, blocks: &[Block]) -> bool {
    blocks.iter().all(|block| decoder_for(laz, block).is_some())
}

/// The number of points in an uncompressed file whose point data ends at byte `end`.
fn count_points(file: &dyn Blob, header: &Header, end: u64, warn: Warn) -> Result<u64> {
    let claimed = header.claimed_points();
    let length = header.record_length as u64;
    let stored = (end - header.points_at) / length;
    let rest = (end - header.points_at) % length;
    if stored == claimed || stored == 0 && rest == 0 {
        return Ok(stored);
    }
    if stored < claimed && rest != 0 {
        return Err(Error::truncated(
            file.name(),
            format_args!("it ends after {stored} of {claimed} points"),
        ));
    }
    if stored > claimed {
        // What follows may be more points, which a stale header omits, or something else.
        let claimed_end = header.points_at + claimed * length;
        let next = file.read(claimed_end, length)?;
        if claimed > 0 && rest != 0
            || next.iter().all(|&byte| byte == 0)
            || next[2..].starts_with(b"LASF_")
        {
            let message = format!(
                "{} bytes after the last point were ignored",
                end - claimed_end
            );
            warn(WarningCode::TrailingBytes, message);
            return Ok(claimed);
        }
    }
    let guess = if stored < claimed {
        "; it may be truncated"
    } else {
        ""
    };
    let message = format!(
        "the header's point count is {claimed}, but the file holds {stored}, \
         which were all read{guess}"
    );
    warn(WarningCode::WrongPointCount, message);
    Ok(stored)
}

fn count_compressed_points(file: &dyn Blob, blocks: &[Block]) -> Result<u64> {
    if let Some(block) = blocks
        .iter()
        .find(|block| block.points / MAX_POINTS_PER_BYTE > block.size)
    {
        let cause = format!(
            "{} of its bytes cannot hold the {} points that it claims",
            block.size, block.points
        );
        return Err(Error::damaged(file.name(), cause));
    }
    // A block of unknown length counts as one point until it has been read.
    Ok(blocks.iter().map(|block| block.points.max(1)).sum())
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
