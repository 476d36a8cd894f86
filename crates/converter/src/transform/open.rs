//! Opens and checks every input, before any long work starts.

use std::path::PathBuf;

use pc_format::{Filter, Scan, las::Sources, names, record::Schema};
use rayon::prelude::*;

use super::{
    attributes::{choose, unite},
    cloud::{Cloud, Merged},
    colors,
    excerpt::Decisions,
    filter::Choice,
    origins::assign_origins,
    scans::name_scans,
    skipping::Blame,
    systems::{self, Settled},
    times, upright,
};
use crate::{
    Error, ErrorKind, Inputs, Monitor, Result, Selection, Setting, Up, WarningCode,
    crs::{Crs, Grids, localize},
    input::{self, Findings, Input, ReadOptions, Source},
};

/// The kind of output, whose conventions the values must keep to.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Target {
    Potree,
    /// PLY, CSV or the caller's own memory.
    Table,
    Las,
    Copc,
    Tiles,
}

/// How inputs become a cloud.
pub(crate) struct Recipe<'a> {
    /// Only its settings are used. The list comes with its folders searched.
    pub inputs: &'a Inputs,
    /// Whether every point must belong to a scan whose origin is known.
    pub needs_origins: bool,
    pub target: Target,
    pub findings: Findings,
    pub monitor: &'a Monitor,
}

impl<'a> Recipe<'a> {
    /// For work that only looks at the points, and keeps their values as they are.
    pub fn for_reading(inputs: &'a Inputs, monitor: &'a Monitor) -> Self {
        Self {
            inputs,
            needs_origins: false,
            target: Target::Potree,
            findings: Findings::default(),
            monitor,
        }
    }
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

/// The cloud of `list`, for work that goes on by itself when an input fails.
pub(crate) fn open_cloud(list: &[Input], recipe: &Recipe) -> Result<Cloud> {
    open(list, recipe, &Blame::default())
}

/// The same, where a selection without points is an answer like any other.
pub(crate) fn open_cloud_even_if_empty(list: &[Input], recipe: &Recipe) -> Result<Cloud> {
    assemble(list, recipe, &Blame::default())
}

fn open(list: &[Input], recipe: &Recipe, blame: &Blame) -> Result<Cloud> {
    let cloud = assemble(list, recipe, blame)?;
    cloud.check_selection().map(|()| cloud)
}

fn assemble(list: &[Input], recipe: &Recipe, blame: &Blame) -> Result<Cloud> {
    let Recipe {
        inputs,
        needs_origins,
        target,
        monitor,
        ..
    } = *recipe;
    let stated = inputs
        .projection
        .as_deref()
        .map(systems::stated)
        .transpose()?;
    let options = read_options(recipe)?;
    let Opened {
        mut sources,
        places,
        mut kept,
        skipped,
        is_stretched,
    } = open_alike(list, recipe, &options, blame)?;
    if inputs.up == Up::Y {
        sources.iter_mut().for_each(upright::turn);
    }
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
    let reproject = inputs
        .reproject
        .as_deref()
        .or(needed_system(&sources, recipe));
    let Settled {
        crs,
        operations,
        moves,
    } = systems::settle(&mut sources, reproject, &options.grids, monitor)?;
    warn_of_waveforms(&kept, monitor);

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
    let attributes = choose(all.clone(), inputs.attributes.as_deref(), needs_origins)?;
    if let Some(clock) = times::harmonize(&mut sources, &kept, target, monitor) {
        kept.set_clock(clock);
    }
    if attributes.field(names::RGB).is_some() {
        colors::harmonize(&mut sources, target, monitor)?;
    }
    let choice = Choice {
        selection: inputs.selection,
        filter: localize(&inputs.filter, crs.as_ref(), &options.grids, monitor)?,
        attributes: &all,
    };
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
        decisions: Decisions {
            stretches_intensity: is_stretched,
            moves,
            all_attributes: all.clone(),
        },
    };
    Cloud::new(merged, &choice, blame.clone(), monitor)
}

/// An octree in degrees would be a needle. Tiles are reprojected anyway, so theirs is built in metres,
/// unless a region is given in degrees.
fn needed_system(sources: &[Source], recipe: &Recipe) -> Option<&'static str> {
    let has_region =
        !recipe.inputs.selection.is_everything() || recipe.inputs.filter.bounds().is_some();
    let is_in_degrees = |source: &Source| source.crs.as_ref().is_some_and(Crs::is_geographic);
    (recipe.target == Target::Tiles && !has_region && sources.iter().any(is_in_degrees))
        .then_some("utm")
}

#[derive(Default)]
struct Opened {
    /// The inputs that have points.
    sources: Vec<Source>,
    /// Each one's place in the list of inputs.
    places: Vec<usize>,
    kept: Sources,
    skipped: Vec<PathBuf>,
    /// Whether intensities were made to fill 16 bits.
    is_stretched: bool,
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

pub(super) fn read_options(
    Recipe {
        inputs,
        target,
        findings,
        monitor,
        ..
    }: &Recipe,
) -> Result<ReadOptions> {
    // A region is in the output's coordinates, so it tells nothing of the nodes of an input that moves.
    let is_moved = inputs.reproject.is_some() || inputs.up != Up::Z;
    let levels = Selection {
        max_level: inputs.selection.max_level,
        ..Selection::default()
    };
    let has_stated_crs = inputs.projection.is_some();
    let needs_grids =
        *target == Target::Tiles || inputs.reproject.is_some() || inputs.filter.polygon.is_some();
    Ok(ReadOptions {
        columns: inputs.columns.clone(),
        // A condition may be about any attribute.
        attributes: inputs
            .attributes
            .clone()
            .filter(|_| inputs.filter.condition.is_none()),
        has_stated_crs,
        selection: if is_moved { levels } else { inputs.selection },
        filter: if is_moved || has_stated_crs {
            Filter::default()
        } else {
            inputs.filter.clone()
        },
        grids: if needs_grids {
            Grids::find(&inputs.grids)?
        } else {
            Grids::default()
        },
        skip_bad_rows: inputs.skip_bad_rows,
        stretches_intensity: false,
        findings: findings.clone(),
        monitor: (*monitor).clone(),
    })
}

/// Opens all inputs; and again, if their intensities then have different limits.
fn open_alike(
    list: &[Input],
    recipe: &Recipe,
    options: &ReadOptions,
    blame: &Blame,
) -> Result<Opened> {
    const WHOLE_FIELD: [f64; 2] = [0.0, 65_535.0];
    let opened = open_all(list, recipe, options, blame)?;
    let lit = opened
        .sources
        .iter()
        .filter(|source| source.attributes.field(names::INTENSITY).is_some());
    let limits: Vec<[f64; 2]> = lit
        .map(|source| source.intensity_limits.unwrap_or(WHOLE_FIELD))
        .collect();
    if limits.iter().all(|own| *own == limits[0]) {
        return Ok(opened);
    }
    let options = ReadOptions {
        stretches_intensity: true,
        ..options.clone()
    };
    open_all(list, recipe, &options, blame)
}

fn open_all(
    list: &[Input],
    recipe: &Recipe,
    options: &ReadOptions,
    blame: &Blame,
) -> Result<Opened> {
    /// Inputs are opened in batches, so that the records that tiles share are soon held only once.
    const BATCH: usize = 64;
    let mut opened = Opened {
        is_stretched: options.stretches_intensity,
        ..Opened::default()
    };
    let mut errors = Vec::new();
    for (number, batch) in list.chunks(BATCH).enumerate() {
        recipe.monitor.check()?;
        let results: Vec<_> = batch
            .par_iter()
            .map(|input| input::open(input, options))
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

/// A point names its samples by their place in its own file.
fn warn_of_waveforms(kept: &Sources, monitor: &Monitor) {
    let files = kept.names().zip(kept.descriptions());
    let mut with_waveforms = files.filter_map(|(name, file)| {
        [4, 5, 9, 10]
            .contains(&file?.point_format())
            .then_some(name)
    });
    if let (Some(first), Some(second)) = (with_waveforms.next(), with_waveforms.next()) {
        let message = format!(
            "its waveform offsets count within its own file, as do those of {first}, and a merged file holds \
             one set of samples at most; to follow waveforms, convert the files one by one"
        );
        monitor
            .about(second)
            .warn(WarningCode::DataLeftOut, message);
    }
}
