//! `--reproject`: wraps each source in a reader that moves its points to another CRS.

use std::sync::Arc;

use pc_format::{
    Aabb, DVec3, Grid,
    internal::{Schema, position_of, put},
};
use proj4rs::{Proj, adaptors::transform_xyz};

use super::{Crs, heights::datum_of};
use crate::{
    Error, ErrorKind, Monitor, Result,
    input::{Reader, Sink, Source},
};

struct Change {
    from: Proj,
    to: Proj,
    /// Radians in a unit of each, if it is geographic.
    angle_units: [f64; 2],
    /// Heights only change their unit, unless either system is geocentric.
    height_factor: Option<f64>,
}

impl Change {
    fn new(name: &str, from: &Crs, to: &Crs) -> Result<Self> {
        let engine = |crs: &Crs| {
            crs.engine().map_err(|cause| {
                Error::unsupported(
                    name,
                    format_args!("{} cannot be reprojected: {cause}", crs.name),
                    "Name it anew with --projection.",
                )
            })
        };
        let (units, angle_units) =
            ([from, to].map(|crs| crs.metres_up().unwrap_or(1.0)), [from, to].map(Crs::angle_unit));
        let (from, to) = (engine(from)?, engine(to)?);
        let height_factor = (!from.is_geocent() && !to.is_geocent())
            .then(|| units[0] / units[1])
            // Spellings of one foot differ in their last digits.
            .map(|factor| if (factor - 1.0).abs() < 1e-8 { 1.0 } else { factor });
        Ok(Self { from, to, angle_units, height_factor })
    }

    fn apply(&self, name: &str, point: DVec3) -> Result<DVec3> {
        let [x, y] =
            [point.x, point.y].map(|c| if self.from.is_latlong() { c * self.angle_units[0] } else { c });
        let moved = transform_xyz(
            &self.from,
            &self.to,
            x,
            y,
            if self.height_factor.is_some() { 0.0 } else { point.z },
        );
        let (x, y, z) = moved.map_err(|error| out_of_reach(name, point, error))?;
        let [x, y] = [x, y].map(|c| if self.to.is_latlong() { c / self.angle_units[1] } else { c });
        Ok(DVec3::new(x, y, self.height_factor.map_or(z, |factor| point.z * factor)))
    }
}

fn out_of_reach(name: &str, point: DVec3, cause: impl std::fmt::Display) -> Error {
    Error::request(
        name,
        format_args!("the point {point} cannot be reprojected: {cause}"),
        "Check its CRS, and correct it with --projection.",
    )
}

struct Reprojected {
    name: String,
    inner: Arc<dyn Reader>,
    change: Change,
    grids: [Grid; 2],
    stride: usize,
}

impl Reader for Reprojected {
    fn pieces(&self) -> usize {
        self.inner.pieces()
    }

    fn read(&self, piece: usize, sink: Sink) -> Result<()> {
        self.inner.read(piece, &mut |records| {
            let mut moved = records.to_vec();
            for record in moved.chunks_exact_mut(self.stride) {
                let point = self.grids[0].world(position_of(record));
                let position = self.grids[1].nearest(self.change.apply(&self.name, point)?);
                put(
                    record,
                    0,
                    position
                        .ok_or_else(|| out_of_reach(&self.name, point, "it lands too far from the rest"))?,
                );
            }
            sink(&moved)
        })
    }
}

/// A point in the middle of `source`: the header's, if its first point bears the header out.
fn middle(source: &Source) -> Result<DVec3> {
    let mut first = None;
    let stopped = source.reader.read(0, &mut |records| {
        first = records.get(..12).map(|record| source.grid.world(position_of(record)));
        first.map_or(Ok(()), |_| Err(Error::new(ErrorKind::Cancelled, "", "", "")))
    });
    let first = first.ok_or_else(|| stopped.err().unwrap_or(Error::empty(source.path.display())))?;
    Ok(if source.bounds.grown(source.grid.scale).contains(first) { source.bounds.center() } else { first })
}

/// Heights stay on their datum: `to` takes over the sources' if it can, and a mixture is warned of.
fn settle_heights(sources: &[Source], to: &mut Crs, monitor: &Monitor) {
    let stated = || {
        sources
            .iter()
            .filter_map(|source| Some((source, source.crs.as_ref()?, source.crs.as_ref()?.vertical_epsg?)))
    };
    let Some((_, first, code)) = stated().next() else { return };
    let wanted = to.vertical_epsg.unwrap_or(code);
    if let Some((source, _, other)) = stated().find(|(.., other)| datum_of(*other) != datum_of(wanted)) {
        let message =
            format!("its heights are in EPSG:{other}, and were not shifted to the datum of EPSG:{wanted}");
        monitor.warn(source.path.display(), message);
    } else if to.vertical_epsg.is_none()
        && to.agrees_on_heights(first)
        && to.engine().is_ok_and(|engine| !engine.is_geocent())
    {
        (to.vertical_epsg, to.height_unit) = (Some(code), first.height_unit);
    }
}

/// Makes `sources` give their points in the CRS that `target` names: `utm`, or as for `--projection`.
pub(crate) fn reproject(sources: &mut [Source], target: &str, monitor: &Monitor) -> Result<Crs> {
    let fallback = sources.iter().find_map(|source| source.crs.clone());
    let fallback = fallback.ok_or_else(|| {
        Error::request(
            sources[0].path.display(),
            "it has no CRS to reproject from",
            "Name it with --projection.",
        )
    })?;
    let middles = sources.iter().map(middle).collect::<Result<Vec<_>>>()?;
    let change = |source: &Source, to: &Crs| {
        Change::new(&source.path.display().to_string(), source.crs.as_ref().unwrap_or(&fallback), to)
    };
    let to = if target.eq_ignore_ascii_case("utm") {
        let globe = Crs::from_epsg(4326).unwrap_or_default();
        let places = sources.iter().zip(&middles).map(|(source, &middle)| {
            change(source, &globe)?.apply(&source.path.display().to_string(), middle)
        });
        let places = places.collect::<Result<Vec<_>>>()?;
        // Longitudes are taken near the first, so that a cloud may cross the date line.
        let near_first =
            |p: &DVec3| p.with_x(places[0].x + (p.x - places[0].x + 180.0).rem_euclid(360.0) - 180.0);
        let center = Aabb::around(places.iter().map(near_first)).center();
        Crs::from_epsg(
            if center.y < 0.0 { 32701 } else { 32601 } + ((center.x + 180.0).rem_euclid(360.0) / 6.0) as u16,
        )
    } else {
        Crs::parse(target).filter(|crs| crs.proj.is_some())
    };
    let mut to = to.ok_or_else(|| {
        Error::request("--reproject", format_args!("'{target}' is not known"), "Give utm, or a known EPSG:N.")
    })?;

    settle_heights(sources, &mut to, monitor);
    for (source, middle) in sources.iter_mut().zip(middles) {
        if source.crs.as_ref().unwrap_or(&fallback).means(&to) {
            continue;
        }
        let (change, name) = (change(source, &to)?, source.path.display().to_string());
        // Millimetres, or tenths if the source is that fine. A degree is about 10⁵ m.
        let source_step = source.grid.scale.x * if change.from.is_latlong() { 1e5 } else { 1.0 };
        let step = if source_step < 9e-4 { 1e-4 } else { 1e-3 };
        let across = if change.to.is_latlong() { step * 1e-5 } else { step };
        let scale = DVec3::new(
            across,
            across,
            if change.height_factor == Some(1.0) { source.grid.scale.z } else { step },
        );
        let mut grid = Grid::new(scale, change.apply(&name, middle)?.round());
        if change.height_factor == Some(1.0) {
            grid.offset.z = source.grid.offset.z;
        }
        for origin in source.scans.iter_mut().filter_map(|scan| scan.origin.as_mut()) {
            *origin = change.apply(&name, *origin)?;
        }
        let (grids, stride) = ([source.grid, grid], source.attributes.stride());
        source.reader = Arc::new(Reprojected { name, inner: source.reader.clone(), change, grids, stride });
        (source.grid, source.bounds, source.knowledge) = (grid, Aabb::EMPTY, crate::input::Knowledge::None);
    }
    Ok(to)
}
