//! Moves heights from one surface to another, by way of the ellipsoid.

use std::{cmp::Reverse, ops::Range, sync::LazyLock};

use glam::DVec3;
use proj_core::{
    Coord, CoordinateOperationId, GridHandle, VerticalGridOperation, lookup_vertical_grid_operation,
};

use super::{
    Operation,
    grids::key,
    shift::{DatumShift, Site},
};
use crate::{
    Result,
    crs::{Surface, datum::Datum, projector::Outcome, registry},
};

/// `proj-core` adds this to the code of an operation for its twin with the grid that PROJ publishes.
const TWIN: u32 = 9_900_000;
const OPERATION_CODES: Range<u32> = TWIN..TWIN + 20_000;

/// From ellipsoidal heights to those above some vertical datum, the newest first.
static MODELS: LazyLock<Vec<VerticalGridOperation>> = LazyLock::new(|| {
    let codes = OPERATION_CODES.rev().map(CoordinateOperationId);
    codes.filter_map(lookup_vertical_grid_operation).collect()
});

/// What heights are measured from, if a CRS says only that `grids` lead to them.
pub(in crate::crs) fn surface_of_grid(grids: &str) -> Surface {
    let first = grids
        .split(',')
        .next()
        .unwrap_or(grids)
        .trim_start_matches('@');
    let wanted = key(first.rsplit(['/', '\\']).next().unwrap_or(first));
    let mut models = MODELS.iter();
    let model = models.find(|model| {
        model
            .grid
            .resource_names
            .iter()
            .any(|name| key(name) == wanted)
    });
    let datum = model.and_then(|model| model.target_vertical_datum_epsg);
    datum.map_or_else(
        || Surface::Named(format!("the geoid {first}")),
        Surface::Datum,
    )
}

/// The metres of `grid` at `place`. A global grid has no cells between its last column and its first.
fn geoid_height(grid: &GridHandle, place: DVec3) -> Option<f64> {
    const SPACINGS: [f64; 5] = [1.0 / 60.0, 2.5 / 60.0, 0.25, 0.5, 1.0];
    let at = |longitude: f64| {
        let sample =
            grid.sample_vertical_offset_meters(longitude.to_radians(), place.y.to_radians());
        Some(sample.ok()?.offset_meters)
    };
    let across_seam = |spacing: f64| {
        let seam = (place.x / 180.0).ceil() * 180.0;
        let share = Some((seam - place.x) / spacing).filter(|&share| share <= 1.0)?;
        Some(at(seam - spacing - 1e-9)? * share + at(seam - 360.0 + 1e-9)? * (1.0 - share))
    };
    at(place.x).or_else(|| SPACINGS.into_iter().find_map(across_seam))
}

/// The height of a vertical datum above the ellipsoid of `frame`.
struct Geoid {
    grid: GridHandle,
    frame: Datum,
    operation: Operation,
}

/// What looking for a geoid gave.
#[derive(Default)]
struct Search {
    found: Option<Geoid>,
    /// The best grid, if that is not here.
    missing: Option<String>,
}

/// The best model of `surface` at `site`. One on a datum of `ends` saves a shift.
fn search(surface: &Surface, ends: [&Datum; 2], site: Site) -> Result<Search> {
    let mut search = Search::default();
    let (&Surface::Datum(code), Some(place)) = (surface, site.place) else {
        return Ok(search);
    };
    let covers = |model: &&VerticalGridOperation| {
        let area = model.area_of_use.as_ref();
        model.target_vertical_datum_epsg == Some(code)
            && area.is_none_or(|area| area.contains_point(Coord::new(place.x, place.y)))
    };
    let framed = |model: &'static VerticalGridOperation| {
        Some((
            model,
            registry::datum_of_system(model.grid_horizontal_crs_epsg?)?,
        ))
    };
    let mut models: Vec<_> = MODELS.iter().filter(covers).filter_map(framed).collect();
    models.sort_by_key(|(model, frame)| {
        let millimetres = model
            .accuracy
            .map_or(u32::MAX, |accuracy| (accuracy.meters * 1e3) as u32);
        (
            Reverse(ends.iter().any(|end| end.epsg == frame.epsg)),
            millimetres,
        )
    });
    for (model, frame) in models {
        let Some(grid) = site.grids.load(&model.grid.resource_names)? else {
            search.missing.get_or_insert(model.grid.name.clone());
            continue;
        };
        let operation = Operation::new(
            model.name.clone(),
            model.accuracy.map(|accuracy| accuracy.meters),
        );
        search.found = Some(Geoid {
            grid,
            frame,
            operation,
        });
        break;
    }
    Ok(search)
}

enum Step {
    /// Moves the place, and keeps a height that is not ellipsoidal.
    Across(DatumShift),
    Whole(DatumShift),
    /// Adds the geoid's height so many times: 1 or -1.
    Geoid(GridHandle, f64),
}

/// A datum, and what heights are measured from there.
#[derive(Clone, Copy)]
pub(super) struct End<'a> {
    pub datum: &'a Datum,
    pub surface: &'a Surface,
}

#[derive(Default)]
pub(super) struct HeightShift {
    /// None if a model is lacking.
    steps: Vec<Step>,
    pub operations: Vec<Operation>,
    pub missing_grids: Vec<String>,
}

impl HeightShift {
    /// Between two different surfaces, both of which are stated.
    pub fn new(from: End, to: End, site: Site) -> Result<Self> {
        let ends = [from.datum, to.datum];
        let leave = search(from.surface, ends, site)?;
        let enter = search(to.surface, ends, site)?;
        let mut shift = Self {
            missing_grids: leave.missing.into_iter().chain(enter.missing).collect(),
            ..Self::default()
        };
        let lacks =
            |end: End, found: &Option<Geoid>| *end.surface != Surface::Ellipsoid && found.is_none();
        if lacks(from, &leave.found) || lacks(to, &enter.found) {
            return Ok(shift);
        }
        let mut frame = from.datum.clone();
        if let Some(geoid) = leave.found {
            shift
                .steps
                .push(Step::Across(DatumShift::new(&frame, &geoid.frame, site)?));
            shift.steps.push(Step::Geoid(geoid.grid, 1.0));
            let name = format!("Inverse of {}", geoid.operation.name);
            shift.operations.push(Operation {
                name,
                ..geoid.operation
            });
            frame = geoid.frame;
        }
        let last_frame = enter.found.as_ref().map_or(to.datum, |geoid| &geoid.frame);
        let between = DatumShift::new(&frame, last_frame, site)?;
        shift.operations.extend(between.operations.iter().cloned());
        shift.steps.push(Step::Whole(between));
        if let Some(geoid) = enter.found {
            shift.steps.push(Step::Geoid(geoid.grid, -1.0));
            shift.operations.push(geoid.operation);
        }
        Ok(shift)
    }

    pub fn is_possible(&self) -> bool {
        !self.steps.is_empty()
    }

    /// The new height of `place`.
    pub fn apply(&self, mut place: DVec3) -> Outcome<f64> {
        for step in &self.steps {
            match step {
                Step::Across(shift) => place = shift.apply(place)?.point.with_z(place.z),
                Step::Whole(shift) => place = shift.apply(place)?.point,
                Step::Geoid(grid, sign) => {
                    let outside = || format!("it lies outside the grid {}", grid.definition().name);
                    place.z += sign * geoid_height(grid, place).ok_or_else(outside)?;
                }
            }
        }
        Ok(place.z)
    }
}
