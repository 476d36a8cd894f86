//! Some consecutive pieces of a cloud, for a machine that must not open all of its inputs.
//!
//! How an input is read depends on all the others. An excerpt notes what was decided, so that its own
//! inputs alone give the same records.

use std::{ops::Range, sync::Arc};

use pc_format::{Aabb, Attribute, Grid, record::Sink};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{
    cloud::{Cloud, Merged},
    colors,
    filter::Choice,
    open::{Recipe, read_options},
    reproject::Moves,
    upright,
};
use crate::{
    Error, Result, Up,
    crs::{Crs, localize},
    input::{self, Input, ReadAhead, ReadOptions, Reader, Source},
};

/// What merging decided, beyond what the cloud shows.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Decisions {
    pub stretches_intensity: bool,
    pub moves: Option<Moves>,
    /// Those of all sources, which a condition is about.
    pub all_attributes: Vec<Attribute>,
}

/// What became of one source.
#[derive(Serialize, Deserialize)]
struct Treatment {
    /// Their names and scales may have changed. `None` stands for the cloud's.
    attributes: Option<Vec<Attribute>>,
    bounds: Aabb,
    has_mixed_colors: bool,
    first_scan: usize,
    pieces: usize,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Excerpt {
    /// The places of its sources among all.
    pub sources: Range<usize>,
    /// Its pieces among those of its sources.
    pub pieces: Range<usize>,
    treatments: Vec<Treatment>,
    decisions: Decisions,
    crs: Option<Crs>,
    attributes: Vec<Attribute>,
}

impl Cloud {
    /// About how many points come before `piece`, as each source's are taken to be spread evenly.
    fn points_before(&self, piece: usize, source: usize, before_source: u64) -> u64 {
        let Source { points, reader, .. } = &self.sources[source];
        let own_piece = (piece - self.first_pieces[source]).min(reader.pieces());
        before_source
            + (u128::from(*points) * own_piece as u128 / reader.pieces().max(1) as u128) as u64
    }

    /// About how many points `pieces` have.
    pub fn points_in(&self, pieces: &Range<usize>) -> u64 {
        let within = |source: usize| {
            let first = self.first_pieces[source];
            let before = |piece: usize| self.points_before(piece.max(first), source, 0);
            before(pieces.end) - before(pieces.start)
        };
        (0..self.sources.len())
            .map(within)
            .fold(0, u64::saturating_add)
    }

    /// Cuts it into so many `parts` of about as many points. Some may be empty.
    pub fn excerpts(&self, parts: usize) -> impl Iterator<Item = Excerpt> {
        let total = u128::from(self.points().max(1));
        let mut starts = Vec::new();
        let mut before_source = 0;
        for (index, source) in self.sources.iter().enumerate() {
            for piece in self.first_pieces[index]..self.first_pieces[index + 1] {
                let start = self.points_before(piece, index, before_source);
                let end = self.points_before(piece + 1, index, before_source);
                let part = (u128::from(start.midpoint(end)) * parts as u128 / total) as usize;
                starts.resize(starts.len().max(parts.min(part + 1)), piece);
            }
            before_source += source.points;
        }
        starts.resize(parts + 1, self.pieces().end);
        (0..parts).map(move |part| self.excerpt(starts[part]..starts[part + 1]))
    }

    fn excerpt(&self, pieces: Range<usize>) -> Excerpt {
        let sources = match pieces.is_empty() {
            true => 0..0,
            false => self.source_of(pieces.start)..self.source_of(pieces.end - 1) + 1,
        };
        let skipped = if pieces.is_empty() {
            pieces.start
        } else {
            self.first_pieces[sources.start]
        };
        let treatment = |(source, first_scan): (&Source, usize)| Treatment {
            attributes: (source.attributes != self.attributes).then(|| source.attributes.clone()),
            has_mixed_colors: source.has_mixed_colors,
            bounds: source.bounds,
            first_scan,
            pieces: source.reader.pieces(),
        };
        let own = self
            .numbered_sources()
            .skip(sources.start)
            .take(sources.len());
        let moves = self.decisions.moves.as_ref();
        Excerpt {
            pieces: pieces.start - skipped..pieces.end - skipped,
            treatments: own.map(treatment).collect(),
            decisions: Decisions {
                stretches_intensity: self.decisions.stretches_intensity,
                moves: moves.map(|moves| moves.excerpt(sources.clone())),
                all_attributes: self.decisions.all_attributes.clone(),
            },
            crs: self.crs.clone(),
            attributes: self.attributes.clone(),
            sources,
        }
    }
}

impl Excerpt {
    /// The cloud of its sources alone, which are `list`, with their points on `grid`.
    pub fn open(self, list: &[Input], grid: Grid, recipe: &Recipe) -> Result<Cloud> {
        let Recipe {
            inputs, monitor, ..
        } = *recipe;
        let options = ReadOptions {
            stretches_intensity: self.decisions.stretches_intensity,
            ..read_options(recipe)?
        };
        let open = |input| input::open(input, &options);
        let mut sources: Vec<Source> = list.par_iter().map(open).collect::<Result<_>>()?;
        if inputs.up == Up::Y {
            sources.iter_mut().for_each(upright::turn);
        }
        if let Some(moves) = &self.decisions.moves {
            moves.apply(&mut sources, &options.grids, monitor)?;
        }
        let choice = Choice {
            selection: inputs.selection,
            filter: localize(&inputs.filter, self.crs.as_ref(), &options.grids, monitor)?,
            attributes: &self.decisions.all_attributes,
        };
        for (source, treatment) in sources.iter_mut().zip(&self.treatments) {
            source
                .attributes
                .clone_from(treatment.attributes.as_ref().unwrap_or(&self.attributes));
            if source.has_mixed_colors && !treatment.has_mixed_colors {
                colors::deepen_dark_points(source, monitor);
            }
            source.bounds = treatment.bounds;
            if treatment.pieces == 0 {
                source.reader = Arc::new(PassedOver);
            } else if !choice.is_everything() {
                choice.apply_to_all(source, treatment.first_scan as u16)?;
            }
            if source.reader.pieces() != treatment.pieces {
                let cause = "it has changed since the job was planned";
                return Err(Error::request(
                    source.path.display(),
                    cause,
                    "Plan the job again.",
                ));
            }
        }
        let first_scans = self.treatments.iter().map(|treatment| treatment.first_scan);
        let merged = Merged {
            places: (0..sources.len()).collect(),
            sources,
            crs: self.crs,
            attributes: self.attributes,
            ..Merged::default()
        };
        Ok(Cloud::assemble(merged, first_scans.collect(), grid))
    }
}

/// The reader of a source none of whose points are selected.
struct PassedOver;

impl Reader for PassedOver {
    fn pieces(&self) -> usize {
        0
    }

    fn read(&self, _piece: usize, _ahead: &mut ReadAhead, _sink: Sink) -> Result<()> {
        Ok(())
    }
}
