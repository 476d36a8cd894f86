//! Drops the points that are not selected, and the files that have none.

use std::sync::Arc;

use pc_format::{
    Aabb, Attribute, Filter, Grid, Metadata, Sieve,
    record::{Schema, Sink, position_of},
};

use super::remap::{Layout, Remap};
use crate::{
    Result, Selection,
    input::{Knowledge, ReadAhead, Reader, Source},
};

/// All that selects points, in the coordinates of the output.
pub(super) struct Choice<'a> {
    pub selection: Selection,
    pub filter: Filter,
    /// Those of all sources, with the values that the output would have. A condition is about these.
    pub attributes: &'a [Attribute],
}

struct Filtered {
    reader: Arc<dyn Reader>,
    pieces: usize,
    selection: Selection,
    sieve: Sieve,
    /// To the layout that the sieve is for.
    remap: Option<Remap>,
    sieve_stride: usize,
    grid: Grid,
    stride: usize,
}

impl Choice<'_> {
    pub fn is_everything(&self) -> bool {
        self.selection.is_everything() && self.filter.is_everything()
    }

    /// Makes `source` give only the selected points. Its count and its bounds become mere limits.
    /// Its scans are numbered on from `first_scan`.
    pub fn apply(&self, source: &mut Source, first_scan: u16) -> Result<()> {
        let mut filtered = self.filtered(source, first_scan)?;
        let reach = source.bounds.grown(source.grid.scale * 2.0);
        let may_match =
            self.selection.may_touch(&reach) && filtered.sieve.may_match(&source.bounds);
        let is_skipped = !may_match && are_bounds_borne_out(source, &reach);
        source.knowledge = Knowledge::Guessed;
        if is_skipped {
            filtered.pieces = 0;
            source.points = 0;
            source.bounds = Aabb::EMPTY;
            source.knowledge = Knowledge::Measured;
        }
        source.reader = Arc::new(filtered);
        Ok(())
    }

    /// The same for a source that is known to have points worth testing.
    pub fn apply_to_all(&self, source: &mut Source, first_scan: u16) -> Result<()> {
        source.reader = Arc::new(self.filtered(source, first_scan)?);
        Ok(())
    }

    fn filtered(&self, source: &Source, first_scan: u16) -> Result<Filtered> {
        let grid = source.grid;
        let own = Layout {
            attributes: &source.attributes,
            grid,
        };
        let remap = Remap::new(
            own,
            Layout {
                attributes: self.attributes,
                grid,
            },
            first_scan,
        );
        let attributes = if remap.is_some() {
            self.attributes
        } else {
            own.attributes
        };
        let mut metadata = Metadata::new(grid, source.bounds, attributes.into());
        metadata.has_exact_ranges = source.has_ranges && remap.is_none();
        Ok(Filtered {
            pieces: source.reader.pieces(),
            reader: source.reader.clone(),
            selection: self.selection,
            sieve: self.filter.sieve(&metadata)?,
            remap,
            sieve_stride: attributes.stride(),
            grid,
            stride: source.attributes.stride(),
        })
    }
}

/// Headers can be wrong, so a file is passed over only if its first and its last piece lie within
/// `reach`. One that cannot be read there has nothing else to go by.
fn are_bounds_borne_out(source: &Source, reach: &Aabb) -> bool {
    let last = source.reader.pieces().saturating_sub(1);
    let is_within = |piece| {
        let found = source
            .peek(piece, piece == last)
            .map(|ranges| ranges.world(&source.grid));
        found.map_or(true, |found| {
            found.is_empty() || reach.union(&found) == *reach
        })
    };
    let is_known =
        source.knowledge == Knowledge::Measured || source.dataset.is_some() && !source.is_moved;
    is_known || source.reader.pieces() == 0 || is_within(last) && (last == 0 || is_within(0))
}

impl Reader for Filtered {
    fn pieces(&self) -> usize {
        self.pieces
    }

    fn pieces_at_once(&self, first: usize) -> usize {
        self.reader.pieces_at_once(first)
    }

    fn read(&self, piece: usize, ahead: &mut ReadAhead, sink: Sink) -> Result<()> {
        let is_selected = self.selection.test(&self.grid);
        let mut remapped = Vec::new();
        let mut selected = Vec::new();
        self.reader.read(piece, ahead, &mut |records| {
            let judged = self.remap.as_ref().map_or(records, |remap| {
                remap.apply(records, &mut remapped, &mut Default::default());
                &remapped
            });
            selected.clear();
            for (record, judged) in records
                .chunks_exact(self.stride)
                .zip(judged.chunks_exact(self.sieve_stride))
            {
                if is_selected(self.grid.world(position_of(record))) && self.sieve.keeps(judged) {
                    selected.extend_from_slice(record);
                }
            }
            sink(&selected)
        })
    }
}
