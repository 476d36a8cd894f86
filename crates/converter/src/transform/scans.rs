//! The list of scans behind the attribute `scan index`.

use pc_format::{Scan, names, record::Schema};
use rayon::prelude::*;

use crate::{
    Error, Result,
    input::{Question, Source},
};

const MAX_SCANS: usize = 1 << 16;

/// Names every scan. If any source has scans, or they are `needed`, each source without counts as
/// one.
pub(super) fn name_scans(sources: &mut [Source], needed: bool) -> Result<()> {
    if !needed && sources.iter().all(|source| source.scans.is_empty()) {
        return Ok(());
    }
    for source in sources.iter_mut() {
        let name = source.name();
        let count = source
            .findings
            .recall(&source.path, Question::Scans, || count_scans(source))?;
        source.scans.resize(count, Scan::new("", None));
        for (scan, number) in source
            .scans
            .iter_mut()
            .zip(1..)
            .filter(|(scan, _)| scan.name.is_empty())
        {
            scan.name = if count == 1 {
                name.clone()
            } else {
                format!("{name} {number}")
            };
        }
    }
    let count: usize = sources.iter().map(|source| source.scans.len()).sum();
    if count > MAX_SCANS {
        let cause = format!("{count} scans are past the limit of 65,536");
        return Err(Error::unsupported(
            "the inputs together",
            cause,
            "Convert them in parts.",
        ));
    }
    Ok(())
}

/// An exported file numbers its points' scans, but has no list of them.
fn count_scans(source: &Source) -> Result<usize> {
    let Some(index) = source
        .attributes
        .field(names::SCAN)
        .filter(|_| source.scans.is_empty())
    else {
        return Ok(source.scans.len().max(1));
    };
    let stride = source.attributes.stride();
    let counts = (0..source.reader.pieces()).into_par_iter().map(|piece| {
        let mut last = 0;
        source
            .reader
            .read(piece, &mut Default::default(), &mut |records| {
                last = records
                    .chunks_exact(stride)
                    .fold(last, |last, record| last.max(index.value(record, 0) as u16));
                Ok(())
            })?;
        Ok(usize::from(last) + 1)
    });
    counts.try_reduce(|| 1, |a, b| Ok(a.max(b)))
}
