//! The stages `survey` and `sort`, which put right what planning could not know: bounds that the
//! headers got wrong, and points that crowd into a few cells.

use pc_format::NodeKey;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::read::{CellIndex, SortedShare, read};
use crate::{
    Result,
    blob::RecordReader,
    job::cluster::{
        attempt::Attempt,
        chain::Chain,
        inputs::changed,
        notes::{SpoolName, Stored},
        stage::StageKind,
    },
    partition::{Cube, Outline, Router, Territory, crowded_nodes, cube_of, judge},
    transform::{Cloud, PositionSample, Reading},
};

/// A part's territory is made of at least so many cells, which keeps the parts within a few percent
/// of each other.
const CELLS_A_PART: f64 = 16.0;

#[derive(Serialize, Deserialize)]
pub(super) struct Survey {
    /// The cube to read the inputs into again, if the first will not do.
    better_cube: Option<Cube>,
    spool: SpoolName,
    crowded: Stored<Vec<NodeKey>>,
}

/// What all parts of one stage have read.
struct Readings {
    all: Reading,
    samples: Vec<PositionSample>,
}

impl Readings {
    fn of(stage: StageKind, cloud: &Cloud, attempt: &Attempt) -> Result<Self> {
        let holdings: Vec<SortedShare> = attempt.results_of(stage)?;
        let load = |holding: &SortedShare| attempt.open(&holding.first_spool).get(holding.reading);
        let mut readings = Self {
            all: Reading::blank(cloud),
            samples: Vec::new(),
        };
        for (holding, reading) in holdings
            .iter()
            .zip(holdings.par_iter().map(load).collect::<Result<Vec<_>>>()?)
        {
            readings.all.add(holding.first_source, &reading);
            readings.samples.push(reading.sample);
        }
        Ok(readings)
    }

    fn judge(&self, cloud: &mut Cloud, cube: &Cube, attempt: &Attempt) -> Result<Option<Outline>> {
        judge(
            cloud,
            &self.all,
            cube,
            attempt.format.properties().cube_fit,
            attempt.monitor,
        )
    }
}

pub(super) fn survey(attempt: &Attempt) -> Result<Survey> {
    attempt.with_cloud(|cloud| {
        let readings = Readings::of(StageKind::Read, cloud, attempt)?;
        let is_wrong = readings
            .judge(cloud, &attempt.plan.cube, attempt)?
            .is_none();
        let fit = attempt.format.properties().cube_fit;
        let better_cube = is_wrong.then(|| cube_of(cloud, fit));
        let cube = better_cube.unwrap_or(attempt.plan.cube);
        let crowded = match attempt.manifest.parts(StageKind::Index) {
            1 => Vec::new(),
            parts => crowded_nodes(
                &readings.samples,
                1.0 / (CELLS_A_PART * parts as f64),
                &cube,
                attempt.plan.stride,
            ),
        };
        let notes = attempt.create_notes()?;
        Ok(Survey {
            better_cube,
            crowded: notes.put(&crowded)?,
            spool: notes.finish()?,
        })
    })
}

/// Tells `cloud` all that the stages `read` and `sort` found.
pub(super) fn settle(cloud: &mut Cloud, attempt: &Attempt) -> Result<Outline> {
    let survey: Survey = attempt.result_of(StageKind::Survey)?;
    let mut outline =
        Readings::of(StageKind::Read, cloud, attempt)?.judge(cloud, &attempt.plan.cube, attempt)?;
    if let Some(cube) = &survey.better_cube {
        outline = Readings::of(StageKind::Sort, cloud, attempt)?.judge(cloud, cube, attempt)?;
    }
    // The first reading showed the true bounds, so only other points can lie outside them.
    outline.ok_or_else(|| changed(cloud.name().as_ref()))
}

pub(super) fn sort(attempt: &Attempt) -> Result<SortedShare> {
    let survey: Survey = attempt.result_of(StageKind::Survey)?;
    let holding = match survey.better_cube {
        Some(cube) => read(attempt, cube)?,
        None => attempt
            .journal
            .result(StageKind::Read.part(attempt.part.number))?,
    };
    let cube = survey.better_cube.unwrap_or(attempt.plan.cube);
    let router = Router::new(cube, attempt.open(&survey.spool).get(survey.crowded)?);
    if holding
        .counts(attempt)?
        .iter()
        .any(|cell| router.splits(cell.key))
    {
        split_crowded_cells(holding, &router, attempt)
    } else {
        Ok(holding)
    }
}

fn split_crowded_cells(
    holding: SortedShare,
    router: &Router,
    attempt: &Attempt,
) -> Result<SortedShare> {
    let mut entries = holding.extents_in(&Territory::WHOLE, attempt)?;
    let crowded = entries
        .extract_if(.., |entry| router.splits(entry.cell))
        .collect();
    let mut points = Chain::default();
    points.extend([attempt.open(&holding.first_spool)]);
    let reader = RecordReader {
        blob: &points,
        stride: attempt.plan.stride,
    };
    let notes = attempt.create_notes()?;
    let routed = router.route(crowded, reader, &*notes.spool, attempt.monitor);
    let later_runs = entries.iter().map(|entry| entry.run + 1).max().unwrap_or(0);
    for mut entry in routed.map_err(|error| points.blame(0, error))? {
        entry.extent.offset += holding.first_spool.size;
        entry.run += later_runs;
        entries.push(entry);
    }
    Ok(SortedShare {
        index: CellIndex::store(entries, &notes)?,
        second_spool: Some(notes.finish()?),
        ..holding
    })
}
