//! The output as it is before it is put in place.

use std::ops::Range;

use pc_format::{
    potree2::OCTREE_FILE,
    storage::{Blob, Storage},
};

use super::layout::{Layout, SideFile};
use crate::{
    Result,
    job::cluster::{
        attempt::Attempt,
        notes::{Notes, Span},
        stage::StageKind,
    },
};

/// The file of nodes where it has been written, and the small files in the layout's spool.
pub(super) struct Staged {
    output: Box<dyn Storage>,
    pub notes: Notes,
    pub side_files: Vec<SideFile>,
}

impl Staged {
    pub fn new(attempt: &Attempt) -> Result<Self> {
        let layout: Layout = attempt.result_of(StageKind::Layout)?;
        let notes = attempt.open(&layout.spool);
        Ok(Self {
            output: attempt.manifest.destination.storage()?,
            side_files: notes.get(layout.side_files)?,
            notes,
        })
    }
}

impl Storage for Staged {
    fn name(&self) -> &str {
        self.output.name()
    }

    fn open(&self, name: &str) -> Result<Option<Box<dyn Blob>>> {
        if name == OCTREE_FILE {
            return self.output.open(name);
        }
        let Some(file) = self.side_files.iter().find(|file| file.name == name) else {
            return Ok(None);
        };
        self.notes.check(file.bytes)?;
        Ok(Some(Box::new(SpooledFile {
            name: name.into(),
            notes: self.notes.clone(),
            bytes: file.bytes,
        })))
    }
}

struct SpooledFile {
    name: String,
    notes: Notes,
    bytes: Span,
}

impl Blob for SpooledFile {
    fn name(&self) -> &str {
        &self.name
    }

    fn size(&self) -> u64 {
        self.bytes.digest.size
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        self.check_range(offset, buffer.len() as u64)?;
        self.notes
            .spool
            .read_into(self.bytes.offset + offset, buffer)
    }

    fn prefetch(&self, ranges: &[Range<u64>]) {
        let in_spool = |place: u64| self.bytes.offset + place.min(self.size());
        let ranges = ranges
            .iter()
            .map(|range| in_spool(range.start)..in_spool(range.end));
        self.notes.spool.prefetch(&ranges.collect::<Vec<_>>());
    }
}
