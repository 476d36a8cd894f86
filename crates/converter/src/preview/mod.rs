//! A first look at inputs that are yet to be converted.

mod demand;

use std::{
    collections::VecDeque,
    fmt,
    ops::Range,
    path::Path,
    time::{Duration, Instant},
};

use pc_core::View;
use pc_format::{
    Aabb, Dataset, IoContext, Points,
    record::position_of,
    storage::{Folder, Memory, Storage},
};
use rayon::prelude::*;

use self::demand::ViewDemand;
use crate::{
    Converter, Error, Inputs, Monitor, PotreeOptions, Result,
    input::{Input, ReadAhead, Source, discover},
    transform::{Cloud, Recipe, open_cloud},
};

/// An input of up to so many pieces is sampled from all its points.
const FEW_PIECES: usize = 8;
/// About so many points are kept of it.
const SAMPLE_POINTS: u64 = 100_000;
/// Of larger inputs, at most so many pieces are glimpsed. Each may cost a seek.
const MOST_GLIMPSES: usize = 20_000;
/// So many pieces are read for one view. More would hold the conversion up.
const PIECES_A_VIEW: usize = 400;
/// Beyond this many points, what was read for the oldest views is forgotten.
const MOST_DETAIL_POINTS: usize = 800_000;

/// A sparse sample of some inputs, which is there within a moment and fills in where a view looks.
/// Its points are exact. [`Converter::preview`] has an example.
pub struct Preview {
    cloud: Cloud,
    monitor: Monitor,
    /// The records of the first look.
    sample: Vec<u8>,
    /// The records that each view has added, the latest last.
    details: VecDeque<Vec<u8>>,
    /// Where each piece's points lie: a guess, until it has been read.
    places: Vec<Aabb>,
    /// The pieces, in sets that are read faster together.
    bundles: Vec<Range<usize>>,
    demand: Option<ViewDemand>,
}

impl Preview {
    pub(crate) fn open(inputs: &Inputs, monitor: &Monitor) -> Result<Self> {
        let recipe = Recipe::for_reading(inputs, monitor);
        let mut list = discover(&inputs.list, monitor)?;
        list.retain(is_local_las);
        if list.is_empty() {
            let cause = "only local LAS and LAZ files have a preview";
            return Err(Error::unsupported("the inputs", cause, "Convert them."));
        }
        let cloud = open_cloud(&list, &recipe)?;
        let samples = first_look(&cloud)?;
        let found: Vec<Aabb> = samples
            .iter()
            .map(|records| bounds_of(records, &cloud))
            .collect();
        Ok(Self {
            places: cloud
                .pieces()
                .map(|piece| guess_place(&cloud, piece, &found))
                .collect(),
            sample: samples.concat(),
            bundles: cloud.bundles(cloud.pieces()),
            cloud,
            monitor: monitor.clone(),
            details: VecDeque::new(),
            demand: None,
        })
    }

    /// The box of each input, as its header states it.
    pub fn outlines(&self) -> Vec<Aabb> {
        self.cloud
            .sources
            .iter()
            .map(|source| source.bounds)
            .collect()
    }

    /// The points of all inputs, as their headers state them.
    pub fn total_points(&self) -> u64 {
        self.cloud.points()
    }

    /// Reads for about `time` where `view` looks, from the middle of the picture outward, and keeps
    /// what the picture can show. Returns false if this view needs no more.
    pub fn fill_in(&mut self, view: &View, time: Duration) -> Result<bool> {
        let started = Instant::now();
        let mut demand = match self.demand.take() {
            Some(demand) if demand.is_of(view) => demand,
            _ => self.turn_to(view),
        };
        let mut ahead = ReadAhead::default();
        let mut has_read = false;
        while let Some(mut bundle) = demand.next_bundle() {
            ahead.expect(bundle.len());
            bundle.try_for_each(|piece| self.read(piece, &mut demand, &mut ahead))?;
            has_read = true;
            if started.elapsed() >= time {
                break;
            }
        }
        self.demand = Some(demand);
        self.forget_old_views();
        Ok(has_read)
    }

    fn turn_to(&mut self, view: &View) -> ViewDemand {
        let mut demand = ViewDemand::new(view, self.bundles.clone(), &self.places, PIECES_A_VIEW);
        // What is kept already needs no twin.
        for records in self.details.iter().chain([&self.sample]) {
            for record in records.chunks_exact(self.cloud.stride()) {
                demand.claim(self.cloud.grid.world(position_of(record)));
            }
        }
        self.details.retain(|records| !records.is_empty());
        self.details.push_back(Vec::new());
        demand
    }

    fn read(&mut self, piece: usize, demand: &mut ViewDemand, ahead: &mut ReadAhead) -> Result<()> {
        let cloud = &self.cloud;
        let mut kept = Vec::new();
        let mut place = Aabb::EMPTY;
        cloud.read(piece, ahead, &mut |records| {
            place = place.union(&bounds_of(records, cloud));
            for record in records.chunks_exact(cloud.stride()) {
                if demand.claim(cloud.grid.world(position_of(record))) {
                    kept.extend_from_slice(record);
                }
            }
            self.monitor.check()
        })?;
        self.places[piece] = place;
        if let Some(latest) = self.details.back_mut() {
            latest.append(&mut kept);
        }
        Ok(())
    }

    fn forget_old_views(&mut self) {
        let most_bytes = MOST_DETAIL_POINTS * self.cloud.stride();
        while self.details.len() > 1
            && self.details.iter().map(Vec::len).sum::<usize>() > most_bytes
        {
            self.details.pop_front();
        }
    }

    /// Builds an octree of the points so far, in memory. Each call builds it anew.
    pub fn dataset(&self) -> Result<Dataset> {
        let mut records = self.sample.clone();
        self.details
            .iter()
            .for_each(|more| records.extend_from_slice(more));
        let points = Points::from_records(self.cloud.grid, self.cloud.attributes.clone(), records)?;
        let wkt = self.cloud.crs.as_ref().and_then(|crs| crs.wkt());
        let mut inputs = Inputs {
            projection: wkt,
            ..Inputs::default()
        };
        inputs.add_points(&self.cloud.sources[0].name(), points);
        let scratch = tempfile::tempdir().at(&std::env::temp_dir())?;
        let folder = scratch.path().join("preview");
        Converter::default().to_potree(&inputs, &folder, &PotreeOptions::default())?;
        Dataset::from_storage(in_memory(&folder)?)
    }
}

impl fmt::Debug for Preview {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Preview({})", self.cloud.name())
    }
}

fn in_memory(folder: &Path) -> Result<Memory> {
    let files = Folder::new(folder);
    let memory = Memory::default();
    for name in files.list()? {
        memory.put(&name, &files.require(&name)?.read_all(u64::MAX)?)?;
    }
    Ok(memory)
}

fn bounds_of(records: &[u8], cloud: &Cloud) -> Aabb {
    let records = records.chunks_exact(cloud.stride());
    Aabb::around(records.map(|record| cloud.grid.world(position_of(record))))
}

/// Other formats must be read whole before any point is known, and a server would be asked for each
/// point by itself.
fn is_local_las(input: &Input) -> bool {
    let ending = input
        .path()
        .extension()
        .unwrap_or_default()
        .to_ascii_lowercase();
    matches!(input, Input::Path(_)) && (ending == "las" || ending == "laz")
}

/// Some records of each piece, or of pieces at even steps.
fn first_look(cloud: &Cloud) -> Result<Vec<Vec<u8>>> {
    let pieces = cloud.pieces().len();
    let look = |piece: usize| {
        if pieces <= FEW_PIECES {
            let step = cloud.points().div_ceil(SAMPLE_POINTS).max(1);
            read_thinned(cloud, piece, ReadAhead::default(), step as usize)
        } else if piece.is_multiple_of(pieces.div_ceil(MOST_GLIMPSES)) {
            read_thinned(cloud, piece, ReadAhead::glimpsing(), 1)
        } else {
            Ok(Vec::new())
        }
    };
    cloud.pieces().into_par_iter().map(look).collect()
}

fn read_thinned(cloud: &Cloud, piece: usize, mut ahead: ReadAhead, step: usize) -> Result<Vec<u8>> {
    let mut kept = Vec::new();
    cloud.read(piece, &mut ahead, &mut |records| {
        kept.extend(records.chunks_exact(cloud.stride()).step_by(step).flatten());
        Ok(())
    })?;
    Ok(kept)
}

/// Points follow the scanner, so a piece lies about where it and its neighbours were `found`.
fn guess_place(cloud: &Cloud, piece: usize, found: &[Aabb]) -> Aabb {
    let source = cloud.source_of(piece);
    let Source { bounds, reader, .. } = &cloud.sources[source];
    let around = piece.saturating_sub(1)..found.len().min(piece + 2);
    let near = around.filter(|&other| cloud.source_of(other) == source);
    let seen = near.fold(Aabb::EMPTY, |all, other| all.union(&found[other]));
    if seen.is_empty() || reader.pieces() <= FEW_PIECES {
        return *bounds;
    }
    // A fair share of the input's area, as a square.
    let share = bounds.size() / (reader.pieces() as f64).sqrt();
    seen.grown((share / 2.0).with_z(bounds.size().z))
        .intersection(bounds)
}
