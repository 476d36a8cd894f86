//! The stage `divide`: what the tree is like, and which part builds what.

use pc_format::Metadata;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{read::SortedShare, survey::settle};
use crate::{
    OctreeOptions, Result,
    index::Sampling,
    job::{
        cluster::{
            attempt::Attempt,
            notes::{SpoolName, Stored},
            stage::StageKind,
        },
        tree::{describe_tree, sampling_of},
    },
    partition::{
        CellCount, Territory, chunk_capacity, largest_nodes, merge_counts, warn_of_strays,
    },
};

/// The counts of so many holdings are in memory at once.
const HOLDINGS_AT_ONCE: usize = 32;

/// What one part of the stage `index` builds.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Assignment {
    pub territory: Territory,
    /// The parts of the stage `sort` that hold its points.
    pub holders: Stored<Vec<usize>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Tree {
    pub metadata: Metadata,
    pub sampling: Sampling,
    /// `None` for a part that has nothing to do.
    pub assignments: Vec<Option<Assignment>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Division {
    pub spool: SpoolName,
    pub tree: Stored<Tree>,
}

impl Tree {
    pub fn load(attempt: &Attempt) -> Result<Self> {
        let division: Division = attempt.result_of(StageKind::Divide)?;
        attempt.open(&division.spool).get(division.tree)
    }
}

pub(super) fn divide(attempt: &Attempt) -> Result<Division> {
    let holdings: Vec<SortedShare> = attempt.results_of(StageKind::Sort)?;
    let mut cells = Vec::new();
    for_each_batch(&holdings, attempt, |_, counts| {
        cells = merge_counts([std::mem::take(&mut cells), counts.concat()].concat());
    })?;
    let parts = attempt.manifest.parts(StageKind::Index);
    let territories = territories(&cells, chunk_capacity(attempt.plan.stride), parts);
    let holders = find_holders(&holdings, &territories, attempt)?;

    attempt.with_cloud(|cloud| {
        let outline = settle(cloud, attempt)?;
        warn_of_strays(&cloud.name(), &cells, attempt.monitor);
        let properties = attempt.format.properties();
        let options = OctreeOptions {
            method: attempt.plan.method,
            spacing: attempt.plan.spacing,
            ..OctreeOptions::default()
        };
        let metadata = describe_tree(cloud, &outline, &properties, &options)?;
        let notes = attempt.create_notes()?;
        let assign = |(territory, holders): (&Option<Territory>, &Vec<usize>)| {
            let holders = notes.put(holders)?;
            Ok(territory.map(|territory| Assignment { territory, holders }))
        };
        let tree = Tree {
            sampling: sampling_of(&metadata, outline.cube, &properties, options.method),
            assignments: territories
                .iter()
                .zip(&holders)
                .map(assign)
                .collect::<Result<_>>()?,
            metadata,
        };
        Ok(Division {
            tree: notes.put(&tree)?,
            spool: notes.finish()?,
        })
    })
}

/// Gives `visit` the number of a holding, and the counts of it and of some that follow.
fn for_each_batch(
    holdings: &[SortedShare],
    attempt: &Attempt,
    mut visit: impl FnMut(usize, Vec<Vec<CellCount>>),
) -> Result<()> {
    for (number, batch) in holdings.chunks(HOLDINGS_AT_ONCE).enumerate() {
        let counts = batch.par_iter().map(|holding| holding.counts(attempt));
        visit(number * HOLDINGS_AT_ONCE, counts.collect::<Result<_>>()?);
    }
    Ok(())
}

/// Cuts `cells` into so many `parts` of about as many points, and never within a chunk.
fn territories(cells: &[CellCount], capacity: u64, parts: usize) -> Vec<Option<Territory>> {
    let total: u64 = cells.iter().map(|cell| cell.points).sum();
    let key_at = |place: Option<usize>| Some(cells.get(place?)?.key);
    let mut territories: Vec<Option<Territory>> = vec![None; parts];
    let mut before = 0;
    for node in largest_nodes(cells, capacity, &Territory::WHOLE) {
        let middle = u128::from(before + node.points / 2);
        before += node.points;
        let own = Territory {
            before: key_at(node.cells.start.checked_sub(1)),
            first: cells[node.cells.start].key,
            last: cells[node.cells.end - 1].key,
            after: key_at(Some(node.cells.end)),
        };
        let territory = &mut territories[(middle * parts as u128 / u128::from(total)) as usize];
        *territory = Some(territory.unwrap_or(own).through(own));
    }
    territories
}

/// For each territory, the numbers of the holdings that have points in it.
fn find_holders(
    holdings: &[SortedShare],
    territories: &[Option<Territory>],
    attempt: &Attempt,
) -> Result<Vec<Vec<usize>>> {
    let numbered = territories.iter().enumerate();
    let firsts: Vec<_> = numbered
        .filter_map(|(part, territory)| Some((part, (*territory)?.first)))
        .collect();
    let mut holders = vec![Vec::new(); territories.len()];
    for_each_batch(holdings, attempt, |first, batch| {
        for (counts, holder) in batch.iter().zip(first..) {
            for cell in counts {
                let (part, _) = firsts[firsts.partition_point(|&(_, first)| first <= cell.key) - 1];
                if holders[part].last() != Some(&holder) {
                    holders[part].push(holder);
                }
            }
        }
    })?;
    Ok(holders)
}
