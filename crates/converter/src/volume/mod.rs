//! The volume between the points and a base plane, within a polygon.
//!
//! One pass sums the points into fine cells. The rim's plane is fitted to those. They are then
//! merged into cells of several points each, whose mean heights make the surface.

mod cells;
mod gaps;
mod outline;
mod plane;
mod report;
mod surface;

use std::sync::Mutex;

use pc_format::{DVec3, Polygon, record::position_of};

pub use self::report::{Volume, VolumePart};
use self::{cells::Cells, outline::Outline, plane::Base, surface::Surface};
use crate::{
    Error, ErrorKind, Inputs, Monitor, Phase, Result, Setting,
    crs::{Crs, Grids, localize},
    input::discover,
    lock,
    transform::{Cloud, Recipe, for_each_piece, with_cloud},
};

/// The fine cells of all parts together, which take 40 bytes each.
const FINE_CELLS: usize = 1_500_000;
const MOST_PARTS: usize = 500;

/// How a volume is measured. Start from `VolumeOptions::default()`. [`Converter::volume`] has an
/// example.
///
/// [`Converter::volume`]: crate::Converter::volume
#[derive(Debug, Clone, Copy, Default, PartialEq)]
#[non_exhaustive]
pub struct VolumeOptions {
    /// The height of a level base. By default, the base is a plane fitted to the polygon's rim.
    pub base: Option<f64>,
    /// The side of the surface's cells. By default, one that gives a cell about eight points.
    pub cell: Option<f64>,
}

/// One part of the polygon, and its points.
struct Part {
    outline: Outline,
    cells: Mutex<Cells>,
}

fn refusal(cause: impl std::fmt::Display, remedy: impl std::fmt::Display) -> Error {
    Error::request("the polygon", cause, remedy).with_setting(Setting::Polygon)
}

pub(crate) fn measure(
    inputs: &Inputs,
    options: VolumeOptions,
    monitor: &Monitor,
) -> Result<Volume> {
    check(options)?;
    let recipe = Recipe::for_reading(inputs, monitor);
    with_cloud(discover(&inputs.list, monitor)?, &recipe, |cloud| {
        check_crs(cloud)?;
        let crs = cloud.crs.as_ref();
        let filter = localize(&inputs.filter, crs, &Grids::find(&inputs.grids)?, monitor)?;
        let polygon = filter
            .polygon
            .ok_or_else(|| refusal("a volume needs one", "Give it."))?;
        let parts = parts_of(&polygon, options)?;
        gather(cloud, &parts, monitor)?;
        if let Some(crs) = crs {
            report::warn_of_map_scale(crs, parts[0].outline.middle(), &monitor.about(cloud.name()));
        }
        let height_factor = crs.map_or(1.0, Crs::height_factor);
        let measure = |part: &Part| measure_part(part, options, height_factor, monitor);
        let parts = parts.iter().map(measure).collect::<Result<_>>()?;
        let unit = crs.and_then(Crs::unit_symbol).unwrap_or_default();
        Ok(Volume::of(parts, unit, monitor))
    })
}

fn check(options: VolumeOptions) -> Result<()> {
    if options.base.is_some_and(|base| !base.is_finite()) {
        return Err(Error::request(
            "the base",
            "it is not finite",
            "Give a height.",
        ));
    }
    if options
        .cell
        .is_some_and(|cell| !(cell > 0.0 && cell < 1e30))
    {
        return Err(Error::request(
            "the cell",
            "it is not a length",
            "Give a positive number.",
        ));
    }
    Ok(())
}

fn check_crs(cloud: &Cloud) -> Result<()> {
    let is_unfit = |crs: &Crs| crs.is_geographic() || crs.is_geocentric();
    if !cloud.crs.as_ref().is_some_and(is_unfit) {
        return Ok(());
    }
    let cause = "a volume needs level coordinates in a unit of length";
    let error = Error::request(cloud.name(), cause, "Reproject the points, as to UTM.");
    Err(error.with_setting(Setting::Reproject))
}

fn parts_of(polygon: &Polygon, options: VolumeOptions) -> Result<Vec<Part>> {
    let count = polygon.parts().len();
    if count > MOST_PARTS {
        let remedy = format!("Give at most {MOST_PARTS} at a time.");
        return Err(refusal(format!("it has {count} parts"), remedy));
    }
    let part = |(rings, number): (&Vec<_>, usize)| {
        let name = match count {
            1 => "the polygon".into(),
            _ => format!("polygon {number}"),
        };
        let outline = Outline::new(name, rings.clone())?;
        let cells = Cells::fine(&outline, options.cell, FINE_CELLS / count).into();
        Ok(Part { outline, cells })
    };
    polygon.parts().iter().zip(1..).map(part).collect()
}

fn gather(cloud: &Cloud, parts: &[Part], monitor: &Monitor) -> Result<()> {
    let meter = monitor.begin(Phase::Measuring, cloud.points())?;
    let points_a_piece = cloud.points() / cloud.pieces().len().max(1) as u64;
    for_each_piece(cloud.bundles(cloud.pieces()), |piece, ahead| {
        cloud.read(piece, ahead, &mut |records| {
            let records = records.chunks_exact(cloud.stride());
            let points: Vec<DVec3> = records
                .map(|record| cloud.grid.world(position_of(record)))
                .collect();
            for part in parts {
                // The cloud has already dropped what lies in no part.
                let is_inside = |point: &&DVec3| parts.len() == 1 || part.outline.contains(**point);
                let mut cells = lock(&part.cells);
                points
                    .iter()
                    .filter(is_inside)
                    .for_each(|&point| cells.add(point));
            }
            Ok(())
        })?;
        meter.advance(points_a_piece)
    })
}

fn measure_part(
    Part { outline, cells }: &Part,
    options: VolumeOptions,
    height_factor: f64,
    monitor: &Monitor,
) -> Result<VolumePart> {
    let fine = &*lock(cells);
    if fine.points() == 0 {
        let remedy = "Check its CRS, and any other filter.";
        return Err(Error::new(
            ErrorKind::Empty,
            &outline.name,
            "it holds no points",
            remedy,
        ));
    }
    let base = match options.base {
        Some(height) => Base::level(outline.middle().extend(height)),
        None => Base::fitted_to_rim(outline, fine)?,
    };
    let surface = Surface::new(outline, fine, options.cell, &base)?;
    let part = VolumePart::new(outline, &surface, &base, height_factor);
    report::warn_of_doubts(&part, &surface, &base, &monitor.about(&outline.name));
    Ok(part)
}
