//! Wraps each source in a reader that moves its points to another CRS.

use std::sync::Arc;

use pc_format::{
    Aabb, DVec3, Grid,
    record::{Schema, Sink, position_of, put},
};

use crate::{
    Error, ErrorKind, Monitor, Result, Setting, WarningCode,
    crs::{Change, Crs, datum_of},
    input::{Knowledge, ReadAhead, Reader, Source},
};

/// About how many metres a degree has.
const METRES_A_DEGREE: f64 = 1e5;

/// Makes `sources` give their points in the CRS that `target` names, which may be `utm`.
pub(super) fn reproject(sources: &mut [Source], target: &str, monitor: &Monitor) -> Result<Crs> {
    let fallback = sources
        .iter()
        .find_map(|source| source.crs.clone())
        .ok_or_else(|| {
            Error::request(
                sources[0].path.display(),
                "it has no CRS to reproject from",
                "State the one that it has.",
            )
            .with_setting(Setting::Projection)
        })?;
    let middles = sources.iter().map(middle).collect::<Result<Vec<_>>>()?;
    let change = |source: &Source, to: &Crs| {
        Change::new(
            source.path.display().to_string(),
            source.crs.as_ref().unwrap_or(&fallback),
            to,
        )
    };
    let to = if target.eq_ignore_ascii_case("utm") {
        let globe = Crs::from_epsg(4326).unwrap_or_default();
        let places = sources
            .iter()
            .zip(&middles)
            .map(|(source, &middle)| change(source, &globe)?.apply(middle));
        utm_zone_of(&places.collect::<Result<Vec<_>>>()?)
    } else {
        Crs::parse(target).filter(Crs::is_understood)
    };
    let mut to = to.ok_or_else(|| {
        Error::request(
            "the CRS to reproject to",
            format_args!("'{target}' is not known"),
            "Give utm, or a known EPSG:N.",
        )
        .with_setting(Setting::Reproject)
    })?;

    settle_heights(sources, &mut to, monitor);
    for (source, middle) in sources.iter_mut().zip(middles) {
        if !source.crs.as_ref().unwrap_or(&fallback).means(&to) {
            let change = change(source, &to)?;
            apply(source, change, middle)?;
        }
    }
    Ok(to)
}

/// A point in the middle of `source`: the header's, if its first point bears the header out.
fn middle(source: &Source) -> Result<DVec3> {
    let mut first = None;
    let stopped = source
        .reader
        .read(0, &mut ReadAhead::default(), &mut |records| {
            first = records
                .get(..12)
                .map(|record| source.grid.world(position_of(record)));
            first.map_or(Ok(()), |_| {
                Err(Error::new(ErrorKind::Cancelled, "", "", ""))
            })
        });
    let first =
        first.ok_or_else(|| stopped.err().unwrap_or(Error::empty(source.path.display())))?;
    Ok(if source.bounds.grown(source.grid.scale).contains(first) {
        source.bounds.center()
    } else {
        first
    })
}

/// The zone at the centre of `places`, which are in degrees.
fn utm_zone_of(places: &[DVec3]) -> Option<Crs> {
    // Longitudes are taken near the first, so that a cloud may cross the date line.
    let near_first = |place: &DVec3| {
        place.with_x(places[0].x + (place.x - places[0].x + 180.0).rem_euclid(360.0) - 180.0)
    };
    let center = Aabb::around(places.iter().map(near_first)).center();
    let first_zone = if center.y < 0.0 { 32701 } else { 32601 };
    Crs::from_epsg(first_zone + ((center.x + 180.0).rem_euclid(360.0) / 6.0) as u16)
}

/// A source that names its vertical system.
struct Heights<'a> {
    source: &'a Source,
    crs: &'a Crs,
    code: u16,
}

/// Heights stay on their datum: `to` takes over the sources' if it can, and a mixture is warned of.
fn settle_heights(sources: &[Source], to: &mut Crs, monitor: &Monitor) {
    let stated: Vec<Heights> = sources
        .iter()
        .filter_map(|source| {
            let crs = source.crs.as_ref()?;
            Some(Heights {
                source,
                crs,
                code: crs.vertical_epsg?,
            })
        })
        .collect();
    let Some(first) = stated.first() else { return };
    let wanted = to.vertical_epsg.unwrap_or(first.code);
    if let Some(other) = stated
        .iter()
        .find(|other| datum_of(other.code) != datum_of(wanted))
    {
        let message = format!(
            "its heights are in EPSG:{}, and were not shifted to the datum of EPSG:{wanted}",
            other.code
        );
        monitor
            .about(other.source.path.display())
            .warn(WarningCode::MixedVerticalDatums, message);
    } else if to.vertical_epsg.is_none() && to.agrees_on_heights(first.crs) && to.has_heights() {
        to.vertical_epsg = Some(first.code);
        to.height_unit = first.crs.height_unit;
    }
}

/// Millimetres, or tenths if the `old` grid is that fine. Heights that do not change keep their
/// steps.
fn grid_after(change: &Change, old: Grid, middle: DVec3) -> Result<Grid> {
    let old_step = old.scale.x
        * if change.takes_angles() {
            METRES_A_DEGREE
        } else {
            1.0
        };
    let step = if old_step < 9e-4 { 1e-4 } else { 1e-3 };
    let across = if change.gives_angles() {
        step * METRES_A_DEGREE.recip()
    } else {
        step
    };
    let mut grid = Grid::new([across, across, step], change.apply(middle)?.round());
    if change.keeps_heights() {
        grid.scale.z = old.scale.z;
        grid.offset.z = old.offset.z;
    }
    Ok(grid)
}

fn apply(source: &mut Source, change: Change, middle: DVec3) -> Result<()> {
    let grid = grid_after(&change, source.grid, middle)?;
    for origin in source
        .scans
        .iter_mut()
        .filter_map(|scan| scan.origin.as_mut())
    {
        *origin = change.apply(*origin)?;
    }
    source.reader = Arc::new(Reprojected {
        reader: source.reader.clone(),
        change,
        old_grid: source.grid,
        new_grid: grid,
        stride: source.attributes.stride(),
    });
    source.grid = grid;
    source.bounds = Aabb::EMPTY;
    source.knowledge = Knowledge::Guessed;
    Ok(())
}

struct Reprojected {
    reader: Arc<dyn Reader>,
    change: Change,
    old_grid: Grid,
    new_grid: Grid,
    stride: usize,
}

impl Reader for Reprojected {
    fn pieces(&self) -> usize {
        self.reader.pieces()
    }

    fn pieces_at_once(&self, first: usize) -> usize {
        self.reader.pieces_at_once(first)
    }

    fn read(&self, piece: usize, ahead: &mut ReadAhead, sink: Sink) -> Result<()> {
        self.reader.read(piece, ahead, &mut |records| {
            let mut moved = records.to_vec();
            for record in moved.chunks_exact_mut(self.stride) {
                let point = self.old_grid.world(position_of(record));
                let position = self.new_grid.nearest(self.change.apply(point)?);
                put(
                    record,
                    0,
                    position.ok_or_else(|| {
                        self.change.refusal(point, "it lands too far from the rest")
                    })?,
                );
            }
            sink(&moved)
        })
    }
}
