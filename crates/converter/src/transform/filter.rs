//! Drops the points outside a selection.

use std::sync::Arc;

use pc_format::{
    Grid,
    record::{Schema, Sink, position_of},
};

use crate::{
    Result, Selection,
    input::{Knowledge, ReadAhead, Reader, Source},
};

struct Filtered {
    reader: Arc<dyn Reader>,
    selection: Selection,
    grid: Grid,
    stride: usize,
}

/// Makes `source` give only the selected points. Its count and its bounds become mere limits.
pub(super) fn filter(source: &mut Source, selection: Selection) {
    let reader = source.reader.clone();
    source.reader = Arc::new(Filtered {
        reader,
        selection,
        grid: source.grid,
        stride: source.attributes.stride(),
    });
    source.knowledge = Knowledge::Guessed;
}

impl Reader for Filtered {
    fn pieces(&self) -> usize {
        self.reader.pieces()
    }

    fn pieces_at_once(&self, first: usize) -> usize {
        self.reader.pieces_at_once(first)
    }

    fn read(&self, piece: usize, ahead: &mut ReadAhead, sink: Sink) -> Result<()> {
        let is_selected = self.selection.test(&self.grid);
        let mut selected = Vec::new();
        self.reader.read(piece, ahead, &mut |records| {
            selected.clear();
            for record in records.chunks_exact(self.stride) {
                if is_selected(self.grid.world(position_of(record))) {
                    selected.extend_from_slice(record);
                }
            }
            sink(&selected)
        })
    }
}
