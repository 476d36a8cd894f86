//! The stage `read`: one share of the inputs, sorted into runs as one machine would sort it.

use pc_format::NodeKey;
use serde::{Deserialize, Serialize};

use crate::{
    Phase, Result,
    job::cluster::{
        attempt::Attempt,
        inputs::{InputCheck, reopen},
        notes::{NoteWriter, Notes, Pages, SpoolName, Stored},
        plan::Share,
    },
    partition::{CellCount, CellExtent, Cube, Territory, count_cells, sort_by_root_cell},
    transform::{Pass, Reading},
};

const PAGE_ITEMS: usize = 4096;

/// Which records lie in which cell.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct CellIndex {
    counts: Stored<Vec<CellCount>>,
    extents: Pages<CellExtent, NodeKey>,
}

impl CellIndex {
    pub fn store(mut entries: Vec<CellExtent>, notes: &NoteWriter) -> Result<Self> {
        entries.sort_by_key(|entry| entry.cell);
        let counts = notes.put(&count_cells(&entries))?;
        let mut pages = notes.pages(PAGE_ITEMS, |entry: &CellExtent| entry.cell);
        entries
            .into_iter()
            .try_for_each(|entry| pages.push(entry))?;
        Ok(Self {
            counts,
            extents: pages.finish()?,
        })
    }
}

/// The sorted points of one share.
#[derive(Serialize, Deserialize)]
pub(super) struct SortedShare {
    /// It has the runs, and `reading`.
    pub first_spool: SpoolName,
    /// It has the points of any cells that were split. Offsets count on from the first spool.
    pub second_spool: Option<SpoolName>,
    /// It lies in the last spool.
    pub index: CellIndex,
    pub first_source: usize,
    pub reading: Stored<Reading>,
}

impl SortedShare {
    pub fn spools(&self) -> impl Iterator<Item = &SpoolName> {
        std::iter::once(&self.first_spool).chain(&self.second_spool)
    }

    fn last_notes(&self, attempt: &Attempt) -> Notes {
        attempt.open(self.second_spool.as_ref().unwrap_or(&self.first_spool))
    }

    pub fn counts(&self, attempt: &Attempt) -> Result<Vec<CellCount>> {
        self.last_notes(attempt).get(self.index.counts)
    }

    pub fn extents_in(&self, territory: &Territory, attempt: &Attempt) -> Result<Vec<CellExtent>> {
        let is_wanted = |first: &NodeKey, last: &NodeKey| territory.touches_any(*first, *last);
        let entries = self
            .last_notes(attempt)
            .pages_where(self.index.extents, is_wanted)?;
        entries
            .filter(|entry| {
                entry
                    .as_ref()
                    .map_or(true, |entry| territory.touches(entry.cell))
            })
            .collect()
    }
}

pub(super) fn read(attempt: &Attempt, cube: Cube) -> Result<SortedShare> {
    let Share { excerpt, inputs } = attempt
        .plan_notes
        .get(attempt.plan.shares[attempt.part.number])?;
    let first_source = excerpt.sources.start;
    let pieces = excerpt.pieces.clone();
    let reopened = reopen(&inputs, InputCheck::Content)?;
    let cloud = excerpt.open(
        &reopened.list,
        cube.grid(),
        &attempt.recipe(reopened.findings),
    )?;

    let notes = attempt.create_notes()?;
    let pass = Pass::new(
        &cloud,
        attempt
            .monitor
            .begin(Phase::Reading, cloud.points_in(&pieces))?,
    );
    let entries = sort_by_root_cell(&pass, pieces, cube, &*notes.spool);
    // A change explains any other error, so it is looked for first.
    reopen(&inputs, InputCheck::Stamp)?;
    Ok(SortedShare {
        index: CellIndex::store(entries?, &notes)?,
        reading: notes.put(&pass.finish())?,
        first_spool: notes.finish()?,
        second_spool: None,
        first_source,
    })
}
