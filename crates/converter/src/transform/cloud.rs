//! All inputs as one cloud, with one layout and one grid.

use std::{ops::Range, path::PathBuf, sync::Mutex};

use pc_format::{
    Aabb, Attribute, Grid, Scan,
    las::Sources,
    record::{Ranges, Schema, Sink},
};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{
    bundles::{bundles, for_each_piece},
    excerpt::Decisions,
    filter::Choice,
    grid::common_grid,
    remap::{Layout, Remap, Shift},
    skipping::Blame,
    systems,
};
use crate::{
    Error, ErrorKind, Monitor, Phase, Result, WarningCode,
    crs::{Crs, Operation},
    input::{Knowledge, Question, ReadAhead, Source},
    lock,
    monitor::Meter,
};

/// Sources that agree on all but their grids.
#[derive(Default)]
pub(super) struct Merged {
    pub sources: Vec<Source>,
    /// Each one's place in the list of inputs.
    pub places: Vec<usize>,
    pub kept: Sources,
    pub skipped: Vec<PathBuf>,
    pub crs: Option<Crs>,
    /// Those that brought the sources to it.
    pub operations: Vec<Operation>,
    pub scans: Vec<Scan>,
    pub attributes: Vec<Attribute>,
    pub decisions: Decisions,
}

/// What reading showed of one source.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Measurement {
    pub points: u64,
    pub bounds: Aabb,
}

impl Measurement {
    pub const NOTHING: Self = Self {
        points: 0,
        bounds: Aabb::EMPTY,
    };

    pub fn add(&mut self, points: u64, bounds: &Aabb) {
        self.points += points;
        self.bounds = self.bounds.union(bounds);
    }
}

pub(crate) struct Cloud {
    pub sources: Vec<Source>,
    /// The headers and records of the sources.
    pub kept: Sources,
    /// The inputs that were left out.
    pub skipped: Vec<PathBuf>,
    pub crs: Option<Crs>,
    /// Those that brought the sources to it.
    pub operations: Vec<Operation>,
    pub scans: Vec<Scan>,
    pub attributes: Vec<Attribute>,
    pub grid: Grid,
    pub(super) decisions: Decisions,
    remaps: Vec<Option<Remap>>,
    /// The number that the first scan of each source has in the cloud.
    first_scans: Vec<usize>,
    /// The number of pieces before each source, and in all.
    pub(super) first_pieces: Vec<usize>,
    /// If only some points are selected, the bounds of all.
    unselected_bounds: Option<Aabb>,
    places: Vec<usize>,
    blame: Blame,
}

impl Cloud {
    pub(super) fn new(
        merged: Merged,
        choice: &Choice,
        blame: Blame,
        monitor: &Monitor,
    ) -> Result<Self> {
        let first_scans = starts(merged.sources.iter().map(|source| source.scans.len()));
        let grid = merged.sources[0].grid;
        let mut cloud = Self::assemble(merged, first_scans, grid);
        cloud.blame = blame;
        cloud.measure(has_impossible_bounds, monitor)?;
        cloud.choose_grid();
        if !choice.is_everything() {
            cloud.select(choice)?;
        }
        Ok(cloud)
    }

    /// The sources as they are, on `grid`.
    pub(super) fn assemble(merged: Merged, first_scans: Vec<usize>, grid: Grid) -> Self {
        let mut cloud = Self {
            sources: merged.sources,
            kept: merged.kept,
            skipped: merged.skipped,
            crs: merged.crs,
            operations: merged.operations,
            scans: merged.scans,
            attributes: Vec::new(),
            grid,
            decisions: merged.decisions,
            remaps: Vec::new(),
            first_scans,
            first_pieces: Vec::new(),
            unselected_bounds: None,
            places: merged.places,
            blame: Blame::default(),
        };
        cloud.number_pieces();
        cloud.target(merged.attributes, grid);
        cloud
    }

    fn number_pieces(&mut self) {
        self.first_pieces = starts(self.sources.iter().map(|source| source.reader.pieces()));
    }

    fn select(&mut self, choice: &Choice) -> Result<()> {
        self.unselected_bounds = Some(self.bounds());
        let numbered = self.sources.par_iter_mut().zip(&self.first_scans);
        numbered.try_for_each(|(source, &first_scan)| choice.apply(source, first_scan as u16))?;
        self.number_pieces();
        Ok(())
    }

    pub(super) fn check_selection(&self) -> Result<()> {
        let Some(all) = self.unselected_bounds.filter(|_| self.points() == 0) else {
            return Ok(());
        };
        let remedy = format!("The points lie between {:.3} and {:.3}.", all.min, all.max);
        Err(Error::new(
            ErrorKind::Empty,
            self.name(),
            "no points are selected",
            remedy,
        ))
    }

    /// What messages call it.
    pub fn name(&self) -> String {
        match &self.sources[..] {
            [only] => only.path.display().to_string(),
            _ => "the inputs".into(),
        }
    }

    /// The CRS as `metadata.json` gives it.
    pub fn projection(&self) -> String {
        let projection = |crs: &Crs| crs.projection(self.bounds().center());
        self.crs.as_ref().map(projection).unwrap_or_default()
    }

    /// Warns if viewers would show the cloud out of shape.
    pub fn warn_of_distortion(&self, monitor: &Monitor) {
        let warner = monitor.about(self.sources[0].path.display());
        systems::warn_of_distortion(self.crs.as_ref(), &self.bounds(), &self.grid, &warner);
    }

    /// Warns if [`Self::projection`] says less than the CRS does.
    pub fn warn_of_lost_projection(&self, monitor: &Monitor) {
        if let Some(crs) = &self.crs {
            let middle = self.bounds().center();
            systems::warn_of_lost_projection(crs, middle, &monitor.about(self.name()));
        }
    }

    /// Whether only some of the inputs' points are taken.
    pub fn is_selection(&self) -> bool {
        self.unselected_bounds.is_some()
    }

    pub fn stride(&self) -> usize {
        self.attributes.stride()
    }

    /// Until all points have been read, this and the bounds are only what the headers say.
    pub fn points(&self) -> u64 {
        self.sources
            .iter()
            .fold(0, |sum, source| sum.saturating_add(source.points))
    }

    pub fn bounds(&self) -> Aabb {
        self.sources
            .iter()
            .fold(Aabb::EMPTY, |all, source| all.union(&source.bounds))
    }

    /// The same after rounding to the common grid, exactly as reading will round.
    pub fn bounds_on_grid(&self) -> Aabb {
        let on_grid = |(source, remap): (&Source, &Option<Remap>)| {
            let inexact = remap.as_ref().filter(|remap| !remap.is_exact());
            inexact
                .and_then(|remap| remap.bounds(&source.bounds))
                .unwrap_or(source.bounds)
        };
        let all = self.sources.iter().zip(&self.remaps).map(on_grid);
        all.fold(Aabb::EMPTY, |all, one| all.union(&one))
    }

    /// The numbers of all pieces.
    pub fn pieces(&self) -> Range<usize> {
        0..self.first_pieces[self.sources.len()]
    }

    /// `pieces`, in sets that one thread should read.
    pub fn bundles(&self, pieces: Range<usize>) -> Vec<Range<usize>> {
        bundles(&self.sources, pieces)
    }

    /// The index of the source that `piece` belongs to.
    pub fn source_of(&self, piece: usize) -> usize {
        self.first_pieces.partition_point(|&first| first <= piece) - 1
    }

    /// Whether every point keeps its place on the common grid.
    pub fn is_exact(&self) -> bool {
        self.remaps.iter().flatten().all(Remap::is_exact)
    }

    /// Gives the records of `piece` to `sink`, in the common layout.
    pub fn read(&self, piece: usize, ahead: &mut ReadAhead, sink: Sink) -> Result<Shift> {
        let index = self.source_of(piece);
        let reader = &self.sources[index].reader;
        let own_piece = piece - self.first_pieces[index];
        let mut shift = Shift::default();
        let mut remapped = Vec::new();
        match &self.remaps[index] {
            None => reader.read(own_piece, ahead, sink)?,
            Some(remap) => reader.read(own_piece, ahead, &mut |records| {
                remap.apply(records, &mut remapped, &mut shift);
                sink(&remapped)
            })?,
        }
        Ok(shift)
    }

    /// Each source with the number that its first scan has in the cloud.
    pub fn numbered_sources(&self) -> impl Iterator<Item = (&Source, usize)> {
        self.sources.iter().zip(self.first_scans.iter().copied())
    }

    /// Makes [`Self::read`] give this layout on this grid.
    pub fn target(&mut self, attributes: Vec<Attribute>, grid: Grid) {
        self.attributes = attributes;
        self.grid = grid;
        self.remap_to(|_| grid);
    }

    /// Makes [`Self::read`] leave the points of each source on its own grid, so that none moves.
    pub fn keep_own_grids(&mut self) {
        self.remap_to(|source| source.grid);
    }

    fn remap_to(&mut self, grid_for: impl Fn(&Source) -> Grid) {
        let remap = |(source, first_scan): (&Source, usize)| {
            Remap::new(
                Layout {
                    attributes: &source.attributes,
                    grid: source.grid,
                },
                Layout {
                    attributes: &self.attributes,
                    grid: grid_for(source),
                },
                first_scan as u16,
            )
        };
        self.remaps = self.numbered_sources().map(remap).collect();
    }

    /// Chooses the grid again, for the bounds as they are now known.
    pub fn choose_grid(&mut self) {
        let grids: Vec<Grid> = self.sources.iter().map(|source| source.grid).collect();
        self.target(self.attributes.clone(), common_grid(&grids, &self.bounds()));
    }

    /// Takes what was `found` of each source, after a point lay outside the stated bounds.
    pub(super) fn correct_wrong_bounds(
        &mut self,
        found: impl Iterator<Item = Measurement>,
        monitor: &Monitor,
    ) -> Result<()> {
        let is_news =
            |(index, _): &(usize, _)| self.sources[*index].knowledge != Knowledge::Measured;
        let news: Vec<_> = found.enumerate().filter(is_news).collect();
        if news.is_empty() {
            return Err(Error::request(
                "the inputs",
                "they changed while they were read",
                "Wait until they are complete.",
            ));
        }
        self.correct(news.into_iter(), monitor)?;
        self.choose_grid();
        Ok(())
    }

    /// Reads the `chosen` sources to learn their true counts and bounds.
    pub fn measure(&mut self, chosen: impl Fn(&Source) -> bool, monitor: &Monitor) -> Result<()> {
        let is_due = |index: &usize| {
            let source = &self.sources[*index];
            source.knowledge != Knowledge::Measured && chosen(source)
        };
        let due: Vec<usize> = (0..self.sources.len()).filter(is_due).collect();
        if due.is_empty() {
            return Ok(());
        }
        let points = due.iter().map(|&index| self.sources[index].points).sum();
        let meter = monitor.begin(Phase::Measuring, points)?;
        let measure = |&index: &usize| {
            let source = &self.sources[index];
            source
                .findings
                .recall(&source.path, Question::Extent, || measure(source, &meter))
        };
        let found = due.par_iter().map(measure).collect::<Result<Vec<_>>>()?;
        self.correct(due.into_iter().zip(found), monitor)
    }

    /// Replaces the claims of the sources at these indices by what their points showed.
    pub fn correct(
        &mut self,
        found: impl Iterator<Item = (usize, Measurement)>,
        monitor: &Monitor,
    ) -> Result<()> {
        let may_be_empty = self.is_selection();
        for (index, measurement) in found {
            let source = &mut self.sources[index];
            if measurement.points == 0 && !may_be_empty {
                return Err(self
                    .blame
                    .assign(self.places[index], Error::empty(source.path.display())));
            }
            warn_of_wrong_claims(source, measurement, monitor);
            source.points = measurement.points;
            source.bounds = measurement.bounds;
            source.knowledge = Knowledge::Measured;
        }
        self.check_selection()
    }
}

/// Where each of `counts` starts if they follow each other, and where the last ends.
fn starts(counts: impl Iterator<Item = usize>) -> Vec<usize> {
    let ends = counts.scan(0, |end, count| {
        *end += count;
        Some(*end)
    });
    std::iter::once(0).chain(ends).collect()
}

/// No points can lie in such bounds, so there is nothing to gain by trying them.
fn has_impossible_bounds(source: &Source) -> bool {
    let Aabb { min, max, .. } = source.bounds;
    source.bounds.is_empty()
        || source.grid.nearest(min).is_none()
        || source.grid.nearest(max).is_none()
}

fn measure(source: &Source, meter: &Meter) -> Result<Measurement> {
    let stride = source.attributes.stride();
    let total = Mutex::new(Measurement::NOTHING);
    for_each_piece(
        bundles(std::slice::from_ref(source), 0..source.reader.pieces()),
        |piece, ahead| {
            let mut ranges = Ranges::new(&source.attributes);
            let mut points = 0;
            source.reader.read(piece, ahead, &mut |records| {
                let count = (records.len() / stride) as u64;
                ranges.add(records);
                points += count;
                meter.advance(count)
            })?;
            lock(&total).add(points, &ranges.world(&source.grid));
            Ok(())
        },
    )?;
    Ok(*lock(&total))
}

fn warn_of_wrong_claims(
    source: &Source,
    Measurement { points, bounds }: Measurement,
    monitor: &Monitor,
) {
    let Knowledge::Claimed(claimed) = source.knowledge else {
        return;
    };
    let warner = monitor.about(source.path.display());
    if claimed != points {
        let message = format!(
            "the header's point count is {claimed}, but the file holds {points}, \
             which were all read"
        );
        warner.warn(WarningCode::WrongPointCount, message);
    }
    let allowed = source.bounds.grown(source.grid.scale * 1.5);
    let is_loose = source.bounds.size().max_element()
        > 4.0 * (bounds.size() + 2.0 * source.grid.scale).max_element();
    if is_loose || !allowed.contains(bounds.min) || !allowed.contains(bounds.max) {
        warner.warn(
            WarningCode::WrongBounds,
            "the header's bounds are wrong; those of the points were used",
        );
    }
}
