//! Reads on all threads, and writes in the order of the inputs.

use std::ops::Range;

use rayon::prelude::*;

use crate::{
    Result,
    input::{ReadAhead, enough},
    output::FileWriter,
    transform::Pass,
};

/// A piece with more bytes of records than this is not held whole.
const HELD_BYTES: usize = 12 << 20;
/// Longer bundles are cut, because their records are held twice.
const MOST_PIECES: usize = 4;

/// What one thread has read of a bundle.
#[derive(Default)]
struct Holder {
    ahead: ReadAhead,
    records: Vec<u8>,
    /// Where each whole piece lies in them.
    pieces: Vec<Range<usize>>,
    /// The pieces that did not fit, and must be streamed.
    rest: Range<usize>,
}

impl Holder {
    fn fill(&mut self, pass: &Pass, bundle: Range<usize>) -> Result<()> {
        self.ahead.expect(bundle.len());
        self.records.clear();
        self.pieces.clear();
        self.rest = bundle.clone();
        let room = HELD_BYTES * bundle.len().min(2);
        for piece in bundle {
            let start = self.records.len();
            let mut is_full = false;
            let outcome = pass.read(piece, &mut self.ahead, |_| true, &mut |records| {
                is_full = self.records.len() + records.len() > room;
                if is_full {
                    return Err(enough());
                }
                self.records.extend_from_slice(records);
                Ok(())
            });
            if is_full {
                break;
            }
            outcome?;
            self.pieces.push(start..self.records.len());
            self.rest.start += 1;
        }
        Ok(())
    }

    fn write(&mut self, pass: &Pass, writer: &mut dyn FileWriter) -> Result<()> {
        for piece in &self.pieces {
            writer.write(&self.records[piece.clone()])?;
        }
        let held = &mut self.records;
        held.clear();
        for piece in self.rest.clone() {
            pass.read(piece, &mut self.ahead, |_| true, &mut |records| {
                held.extend_from_slice(records);
                if held.len() >= HELD_BYTES / 2 {
                    writer.write(held)?;
                    held.clear();
                }
                Ok(())
            })?;
        }
        writer.write(held)
    }
}

pub(super) fn copy_in_order(
    pass: &Pass,
    bundles: Vec<Range<usize>>,
    writer: &mut dyn FileWriter,
) -> Result<()> {
    let cut = |bundle: Range<usize>| {
        bundle
            .clone()
            .step_by(MOST_PIECES)
            .map(move |start| start..bundle.end.min(start + MOST_PIECES))
    };
    let bundles: Vec<Range<usize>> = bundles.into_iter().flat_map(cut).collect();
    let mut holders: Vec<Holder> = (0..rayon::current_num_threads())
        .map(|_| Holder::default())
        .collect();
    for wave in bundles.chunks(holders.len()) {
        let holders = &mut holders[..wave.len()];
        holders
            .par_iter_mut()
            .zip(wave)
            .try_for_each(|(holder, bundle)| holder.fill(pass, bundle.clone()))?;
        holders
            .iter_mut()
            .try_for_each(|holder| holder.write(pass, writer))?;
    }
    Ok(())
}
