//! Shares the pieces of the sources out among the threads.
//!
//! A bundle is some consecutive pieces that one thread reads faster together than apart. Bundles
//! depend on the number of threads, so they must never affect what is written.

use std::{ops::Range, sync::Mutex};

use rayon::prelude::*;

use crate::{
    Result,
    input::{ReadAhead, Source},
    lock,
};

/// The bundles of the `wanted` pieces of `sources`, whose pieces are numbered on from each other.
pub(super) fn bundles(sources: &[Source], wanted: Range<usize>) -> Vec<Range<usize>> {
    let threads = rayon::current_num_threads();
    let mut bundles = Vec::new();
    let mut first = 0;
    for Source { reader, .. } in sources {
        let end = wanted.end.min(first + reader.pieces());
        let mut start = wanted.start.max(first);
        while start < end {
            // The last bundles are smaller, so that the threads finish together.
            let fair_share = (wanted.end - start)
                .div_ceil(threads)
                .max(LEAST_SHARE.min(wanted.len() / threads));
            let count = reader.pieces_at_once(start - first).min(fair_share);
            let next = end.min(start + count.max(1));
            bundles.push(start..next);
            start = next;
        }
        first += reader.pieces();
    }
    bundles
}

/// Fewer pieces than this leave too many of the LAZ decoder's lanes empty.
const LEAST_SHARE: usize = 4;

/// Calls `read` for each piece of `bundles`, on all threads. Bundles start in order, so that a
/// spinning disk reads forward.
pub(crate) fn for_each_piece(
    bundles: Vec<Range<usize>>,
    read: impl Fn(usize, &mut ReadAhead) -> Result<()> + Sync,
) -> Result<()> {
    let idle = Mutex::new(Vec::new());
    bundles.into_iter().par_bridge().try_for_each(|mut bundle| {
        let mut ahead: ReadAhead = lock(&idle).pop().unwrap_or_default();
        ahead.expect(bundle.len());
        bundle.try_for_each(|piece| read(piece, &mut ahead))?;
        lock(&idle).push(ahead);
        Ok(())
    })
}
