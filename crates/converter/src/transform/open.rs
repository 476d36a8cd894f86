//! Opens and checks every input, before any long work starts.

use std::path::PathBuf;

use pc_format::{
    Scan,
    las::{Description, Sources},
    names,
    record::Schema,
};
use rayon::prelude::*;

use super::{
    attributes::{choose, unite},
    cloud::{Cloud, Merged},
    origins::assign_origins,
    scans::name_scans,
    skipping::Blame,
    systems::{self, Settled},
};
use crate::{
    Error, ErrorKind, Inputs, Monitor, Result, Selection, Setting, WarningCode,
    input::{self, Input, ReadOptions, Source},
};

/// How inputs become a cloud.
pub(crate) struct Recipe<'a> {
    /// Only its settings are used. The list comes with its folders searched.
    pub inputs: &'a Inputs,
    /// Whether every point must belong to a scan whose origin is known.
    pub needs_origins: bool,
    pub monitor: &'a Monitor,
}

/// Runs `work` on the cloud of `list`. If bad inputs may be skipped, and one fails on the way,
/// `work` starts again without it.
pub(crate) fn with_cloud<T>(
    mut list: Vec<Input>,
    recipe: &Recipe,
    mut work: impl FnMut(&mut Cloud) -> Result<T>,
) -> Result<T> {
    let mut skipped: Vec<PathBuf> = Vec::new();
    loop {
        let blame = Blame::default();
        let result = open(&list, recipe, &blame).and_then(|mut cloud| {
            cloud.skipped.splice(..0, skipped.iter().cloned());
            work(&mut cloud)
        });
        let may_skip = recipe.inputs.skip_bad && list.len() > 1;
        let has_failed = result
            .as_ref()
            .is_err_and(|error| error.kind() != ErrorKind::Cancelled);
        let Some(failure) = blame.take().filter(|_| has_failed && may_skip) else {
            return result;
        };
        recipe.monitor.warn_of_skipping(&failure.error);
        skipped.push(list.remove(failure.input).path().into());
    }
}

fn open(list: &[Input], recipe: &Recipe, blame: &Blame) -> Result<Cloud> {
    let Recipe {
        inputs,
        needs_origins,
        monitor,
    } = *recipe;
    let stated = inputs
        .projection
        .as_deref()
        .map(systems::stated)
        .transpose()?;
    let Opened {
        mut sources,
        places,
        kept,
        skipped,
    } = open_all(list, recipe, blame)?;
    let needs_scans = needs_origins || inputs.scan_positions.is_some();
    name_scans(&mut sources, needs_scans)?;
    assign_origins(
        &mut sources,
        inputs.scan_positions.as_deref(),
        needs_origins,
        monitor,
    )?;

    if let Some(stated) = &stated {
        sources
            .iter_mut()
            .for_each(|source| source.crs.clone_from(stated));
    }
    let Settled { crs, operations } = systems::settle(&mut sources, inputs, monitor)?;
    warn_of_two_clocks(&kept, monitor);

    let mut scans: Vec<Scan> = sources
        .iter()
        .flat_map(|source| source.scans.clone())
        .collect();
    // A dataset by itself has all the attributes that it should have.
    let is_one_dataset = matches!(&sources[..], [only] if only.dataset.is_some());
    let all = unite(
        &mut sources,
        !scans.is_empty() && (needs_scans || !is_one_dataset),
    );
    let attributes = choose(all, inputs.attributes.as_deref(), needs_origins)?;
    if scans.len() > 1 && attributes.field(names::SCAN).is_none() {
        scans.clear();
    }

    let merged = Merged {
        sources,
        places,
        kept,
        skipped,
        crs,
        operations,
        scans,
        attributes,
    };
    Cloud::new(merged, inputs.selection, blame.clone(), monitor)
}

#[derive(Default)]
struct Opened {
    /// The inputs that have points.
    sources: Vec<Source>,
    /// Each one's place in the list of inputs.
    places: Vec<usize>,
    kept: Sources,
    skipped: Vec<PathBuf>,
}

impl Opened {
    fn add(&mut self, mut source: Source, place: usize, blame: &Blame) {
        let own = std::mem::take(&mut source.kept);
        self.kept.append(&own);
        if own.names().len() == 0 {
            self.kept.add_other(&source.name(), &[]);
        }
        source.reader = blame.watch(place, source.reader);
        self.sources.push(source);
        self.places.push(place);
    }
}

fn read_options(
    Recipe {
        inputs, monitor, ..
    }: &Recipe,
) -> ReadOptions {
    // A region is in the output's CRS, so it tells nothing of the nodes of an input that is
    // reprojected.
    let levels = Selection {
        max_level: inputs.selection.max_level,
        ..Selection::default()
    };
    ReadOptions {
        columns: inputs.columns.clone(),
        attributes: inputs.attributes.clone(),
        has_stated_crs: inputs.projection.is_some(),
        selection: if inputs.reproject.is_some() {
            levels
        } else {
            inputs.selection
        },
        monitor: (*monitor).clone(),
    }
}

fn open_all(list: &[Input], recipe: &Recipe, blame: &Blame) -> Result<Opened> {
    /// Inputs are opened in batches, so that the records that tiles share are soon held only once.
    const BATCH: usize = 64;
    let options = read_options(recipe);
    let mut opened = Opened::default();
    let mut errors = Vec::new();
    for (number, batch) in list.chunks(BATCH).enumerate() {
        recipe.monitor.check()?;
        let results: Vec<_> = batch
            .par_iter()
            .map(|input| input::open(input, &options))
            .collect();
        for (result, place) in results.into_iter().zip(number * BATCH..) {
            match result {
                Ok(source) => opened.add(source, place, blame),
                Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                // A tile without points loses nothing.
                Err(error) if error.kind() == ErrorKind::Empty || recipe.inputs.skip_bad => {
                    opened.skipped.push(list[place].path().into());
                    errors.push(error);
                }
                Err(error) if list.len() > 1 => {
                    return Err(error
                        .advise("Or go on without the inputs that cannot be read.")
                        .with_setting(Setting::SkipBad));
                }
                Err(error) => return Err(error),
            }
        }
    }
    if opened.sources.is_empty() {
        return Err(errors
            .into_iter()
            .next()
            .unwrap_or(Error::empty("the inputs")));
    }
    errors
        .iter()
        .for_each(|error| recipe.monitor.warn_of_skipping(error));
    Ok(opened)
}

/// GPS time is of the week or since 1980, by a bit of the header, and only the week could unite the
/// two.
fn warn_of_two_clocks(kept: &Sources, monitor: &Monitor) {
    let has_time = |description: &Description| ![0, 2].contains(&description.point_format());
    let mut clocks = kept
        .names()
        .zip(kept.descriptions())
        .filter_map(|(name, description)| {
            Some((name, description.filter(has_time)?.has_standard_time()))
        });
    if let Some((first, clock)) = clocks.next()
        && let Some((other, _)) = clocks.find(|(_, other)| *other != clock)
    {
        let message = format!(
            "its GPS times and those of {first} differ in kind (week time and \
             standard time), and were kept as they are"
        );
        monitor
            .about(other)
            .warn(WarningCode::MixedGpsTime, message);
    }
}
