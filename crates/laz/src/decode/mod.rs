//! Turns chunks into records.

mod batch;
mod channels;
mod group;
mod input;
mod layered;
mod memory;
mod pointwise;
mod position;
mod search;
pub(crate) mod stream;
mod tail;
mod time;

use std::{
    cmp::Reverse,
    ops::{ControlFlow, Range},
};

use self::{group::Group, input::Input, layered::LayeredReader, pointwise::PointwiseReader};
use crate::{
    Error, ErrorKind, Format, Instructions, Result,
    simd::{Kernel, Lanes, WIDE_LANES},
};

/// One compressed chunk. See the crate's example.
#[derive(Debug, Clone, Copy)]
pub struct Chunk<'a> {
    bytes: &'a [u8],
    points: usize,
}

impl<'a> Chunk<'a> {
    /// The most bytes of a chunk, and the most points. Usual chunks have 50,000 points.
    pub const LIMIT: usize = 1 << 30;

    /// A chunk that has exactly these bytes and this many points.
    pub fn new(bytes: &'a [u8], points: usize) -> Self {
        Self { bytes, points }
    }
}

/// Decodes the chunks of one file. It holds no state between calls, so threads can share it.
///
/// ```
/// use pc_laz::{Chunk, Decoder, Encoder, Error, Format};
/// let format = Format::new(6, 30)?;
/// let bytes = Encoder::new(format).encode(&[7; 30 * 500])?;
/// let chunks = [Chunk::new(&bytes, 500); 20];
///
/// // Only x, y and z, which are the first 12 bytes of a record.
/// let decoder = Decoder::new(format).needing(Some(0..12));
/// let mut points = [0; 20];
/// decoder.decode_with(&chunks, |chunk, records| {
///     points[chunk] += records.len() / format.record_length();
///     Ok::<(), Error>(())
/// })?;
/// assert_eq!(points, [500; 20]);
/// # Ok::<(), Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Decoder {
    format: Format,
    instructions: Instructions,
    /// For each layer.
    wanted: Vec<bool>,
}

/// Why decoding ended early.
enum Stop {
    Failed(Error),
    /// By the sink.
    Asked,
}

/// Every extra byte has a model in every lane. With more of them, those would fill the memory.
const MOST_EXTRA_BYTES_IN_STEP: usize = 256;

impl Decoder {
    /// How many chunks of like size are decoded fastest together.
    pub const CHUNKS_IN_STEP: usize = WIDE_LANES;

    /// A decoder of all fields, with the fastest instructions.
    pub fn new(format: Format) -> Self {
        let layers = if format.is_layered() {
            format.layers().count()
        } else {
            1
        };
        Self {
            format,
            instructions: Instructions::default(),
            wanted: vec![true; layers],
        }
    }

    /// Uses these instructions instead of the fastest.
    #[must_use]
    pub fn with_instructions(self, instructions: Instructions) -> Self {
        Self {
            instructions,
            ..self
        }
    }

    /// Says which bytes of a record are needed. In point formats 6 to 8, the layers of the other
    /// fields are skipped, and those fields repeat the value of the chunk's first point. Formats 0
    /// to 3 have no layers to skip.
    #[must_use]
    pub fn needing(mut self, bytes: impl IntoIterator<Item = Range<usize>>) -> Self {
        let needed: Vec<Range<usize>> = bytes.into_iter().collect();
        // All layers depend on the first.
        for (is_wanted, layer) in self.wanted.iter_mut().zip(self.format.layers()).skip(1) {
            *is_wanted = needed
                .iter()
                .any(|range| range.start.max(layer.start) < range.end.min(layer.end));
        }
        self
    }

    /// Fills `records` with those of all `chunks`, in order. It must have exactly their length.
    pub fn decode(&self, chunks: &[Chunk], records: &mut [u8]) -> Result<()> {
        let misfit = || {
            Error::new(
                ErrorKind::Request,
                "the buffer is not as long as the records",
            )
        };
        let mut rest = records;
        let mut places = Vec::new();
        for chunk in chunks {
            let length = chunk.points.saturating_mul(self.format.record_length());
            places.push(rest.split_off_mut(..length).ok_or_else(misfit)?);
        }
        if !rest.is_empty() {
            return Err(misfit());
        }
        self.decode_with(chunks, |chunk, decoded| {
            places[chunk]
                .split_off_mut(..decoded.len())
                .ok_or_else(misfit)?
                .copy_from_slice(decoded);
            Ok(())
        })
    }

    /// Gives the records to `sink` a few at a time, with their chunk's place in `chunks`. Those of
    /// one chunk come in order, but the chunks take turns.
    ///
    /// LAZ has no checksums. Damage shows as a chunk whose points need more or fewer bytes than it
    /// has, so the records that came before an error may be wrong.
    pub fn decode_with<E: From<Error>>(
        &self,
        chunks: &[Chunk],
        mut sink: impl FnMut(usize, &[u8]) -> Result<(), E>,
    ) -> Result<(), E> {
        let mut outcome = Ok(());
        let stop = self.decode_all(chunks, &mut |chunk, records| {
            outcome = sink(chunk, records);
            if outcome.is_ok() {
                ControlFlow::Continue(())
            } else {
                ControlFlow::Break(())
            }
        });
        match stop {
            Err(Stop::Failed(error)) => Err(error.into()),
            _ => outcome,
        }
    }

    fn decode_all(
        &self,
        chunks: &[Chunk],
        sink: &mut dyn FnMut(usize, &[u8]) -> ControlFlow<()>,
    ) -> Result<(), Stop> {
        if let Some(number) = chunks
            .iter()
            .position(|chunk| chunk.bytes.len().max(chunk.points) > Chunk::LIMIT)
        {
            let error = Error::new(
                ErrorKind::Unsupported,
                "the chunk has over 2^30 bytes or points",
            );
            return Err(Stop::Failed(error.in_chunk(number)));
        }
        let mut order: Vec<usize> = (0..chunks.len())
            .filter(|&number| chunks[number].points > 0)
            .collect();
        order.sort_by_key(|&number| Reverse(chunks[number].points));
        let mut waiting = &order[..];
        while !waiting.is_empty() {
            let mut group: Vec<Chunk> = waiting
                .iter()
                .take(WIDE_LANES)
                .map(|&number| chunks[number])
                .collect();
            if !self.gains_in_step(&group) {
                group.truncate(1);
            }
            match self.decode_group(&group, &mut |lane, records| sink(waiting[lane], records)) {
                Err(Stop::Failed(error)) => {
                    let number = waiting[error.chunk().unwrap_or(0)];
                    return Err(Stop::Failed(error.in_chunk(number)));
                }
                outcome => outcome?,
            }
            waiting = &waiting[group.len()..];
        }
        Ok(())
    }

    /// Whether the first and longest of `group` has company enough.
    fn gains_in_step(&self, group: &[Chunk]) -> bool {
        let points: u64 = group.iter().map(|chunk| chunk.points as u64).sum();
        let bytes: u64 = group.iter().map(|chunk| chunk.bytes.len() as u64).sum();
        points >= self.instructions.least_busy_lanes() * group[0].points as u64
            && bytes <= Chunk::LIMIT as u64
            && self.format.extra_bytes().len() <= MOST_EXTRA_BYTES_IN_STEP
    }

    fn decode_group(
        &self,
        chunks: &[Chunk],
        sink: &mut dyn FnMut(usize, &[u8]) -> ControlFlow<()>,
    ) -> Result<(), Stop> {
        let input = Input::new(self.format, &self.wanted, chunks).map_err(Stop::Failed)?;
        let group = Group {
            format: self.format,
            chunks,
            input: &input,
            sink,
        };
        match (self.format.is_layered(), chunks.len()) {
            (true, 1) => self.instructions.run_scalar(Layered(group)),
            (true, _) => self.instructions.run_wide(Layered(group)),
            (false, 1) => self.instructions.run_scalar(Pointwise(group)),
            (false, _) => self.instructions.run_wide(Pointwise(group)),
        }
    }
}

struct Layered<'a>(Group<'a>);

impl Kernel for Layered<'_> {
    type Output = Result<(), Stop>;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Self::Output {
        self.0.decode::<L, LayeredReader<L>>()
    }
}

struct Pointwise<'a>(Group<'a>);

impl Kernel for Pointwise<'_> {
    type Output = Result<(), Stop>;

    #[inline(always)]
    fn run<L: Lanes>(self) -> Self::Output {
        self.0.decode::<L, PointwiseReader<L>>()
    }
}
