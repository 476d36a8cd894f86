//! Takes a group of chunks through their points in step, one chunk in each lane.

use std::ops::ControlFlow;

use super::{
    Chunk, Stop,
    batch::{Batch, Row},
    input::Input,
    stream::Stream,
};
use crate::{
    Error, Format,
    simd::{Lanes, Vector},
};

/// Reads the points after the first of one family of formats.
pub trait PointReader<L: Lanes> {
    fn new(input: &Input, format: Format) -> Self;

    /// Reads the next point of each `active` lane.
    fn read(&mut self, streams: &mut [Stream<L>], active: Vector<L>, row: &mut Row);
}

pub struct Group<'a> {
    pub format: Format,
    /// The one with the most points comes first.
    pub chunks: &'a [Chunk<'a>],
    pub input: &'a Input<'a>,
    /// It gets a lane and that lane's next records.
    pub sink: &'a mut dyn FnMut(usize, &[u8]) -> ControlFlow<()>,
}

impl Group<'_> {
    /// An error names the lane as its chunk.
    #[inline(always)]
    pub fn decode<L: Lanes, R: PointReader<L>>(mut self) -> Result<(), Stop> {
        let mut streams = Vec::new();
        for layer in 0..self.input.layers() {
            streams.push(self.input.stream::<L>(layer));
        }
        let mut reader = R::new(self.input, self.format);
        let points = Vector::<L>::of(self.chunks.iter().map(|chunk| chunk.points as u32));
        let longest = self.chunks[0].points;
        let mut batch = Batch::new(&self.input.first_records, L::COUNT, longest);
        self.deliver(&batch, 0, 1)?;
        for first in (1..longest).step_by(batch.rows) {
            let rows = batch.rows.min(longest - first);
            for row in 0..rows {
                reader.read(
                    &mut streams,
                    points.exceeds((first + row) as u32),
                    &mut batch.row(row),
                );
            }
            for stream in &streams {
                refuse(stream.overrun(), "the chunk ends before its last point")?;
            }
            self.deliver(&batch, first, rows)?;
        }
        for stream in &streams {
            refuse(stream.overrun(), "the chunk is cut short")?;
            refuse(
                stream.unfinished(),
                "the chunk goes on after its last point",
            )?;
        }
        Ok(())
    }

    /// Hands on the batch, whose `rows` start at point number `first`.
    fn deliver(&mut self, batch: &Batch, first: usize, rows: usize) -> Result<(), Stop> {
        for (lane, chunk) in self
            .chunks
            .iter()
            .enumerate()
            .take_while(|(_, chunk)| chunk.points > first)
        {
            if (self.sink)(lane, batch.records(lane, rows.min(chunk.points - first))).is_break() {
                return Err(Stop::Asked);
            }
        }
        Ok(())
    }
}

#[inline(always)]
fn refuse<L: Lanes>(lanes: Vector<L>, cause: &str) -> Result<(), Stop> {
    match lanes.lanes().next() {
        Some(lane) => Err(Stop::Failed(Error::damaged(cause).in_chunk(lane))),
        None => Ok(()),
    }
}
