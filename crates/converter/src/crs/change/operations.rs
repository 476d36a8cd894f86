//! Chooses among the registry's operations between two datums.

use glam::DVec3;
use proj_core::{
    AreaOfInterest, Coord, CoordinateOperationId, CoordinateOperationMetadata, CrsDef,
    GeocentricCrsDef, OperationStepDirection, SelectionOptions, Transform,
    operation_candidates_between_with_selection_options,
};

use super::{
    Operation,
    grids::{Grids, Provider},
};
use crate::{
    Result,
    crs::{datum::Datum, registry},
};

/// `proj-core` 0.13 runs a step of Amersfoort to ED50 (1) backward, which is 247 m off.
const MISCALCULATED: [CoordinateOperationId; 1] = [CoordinateOperationId(4837)];

#[derive(Default)]
pub(super) struct Choice {
    /// The best that can run, between geocentric coordinates. If it has a grid, the next best
    /// follow, for the places outside that.
    pub transforms: Vec<Transform>,
    /// The grid of a better one, which is not here.
    pub missing_grid: Option<String>,
}

/// The geocentric system on `datum`. Between such systems, heights are shifted too.
fn frame(datum: &Datum) -> Option<CrsDef> {
    let globe = registry::globe_on(datum.epsg?)?;
    let frame = GeocentricCrsDef::new(0, globe.epsg(), globe.datum().clone(), "");
    Some(CrsDef::Geocentric(frame))
}

/// Among those that are meant for `place`, or among all if that is not given.
pub(super) fn choose(
    from: &Datum,
    to: &Datum,
    place: Option<DVec3>,
    grids: &Grids,
) -> Result<Choice> {
    let mut choice = Choice::default();
    let (Some(from), Some(to)) = (frame(from), frame(to)) else {
        return Ok(choice);
    };
    let options = place.map_or(SelectionOptions::new(), |place| {
        let area = AreaOfInterest::geographic_point(Coord::new(place.x, place.y));
        SelectionOptions::new()
            .with_area_of_interest(area)
            .require_exact_area_match()
    });
    let ranked = operation_candidates_between_with_selection_options(&from, &to, &options);
    let provider = Provider::new(grids);
    for id in ranked.unwrap_or_default().iter().filter_map(usable) {
        let options = SelectionOptions::new()
            .with_operation(id)
            .with_grid_provider(provider.clone());
        let transform = Transform::from_crs_defs_with_selection_options(&from, &to, options);
        let missing_grid = provider.missing_grid()?;
        if choice.transforms.is_empty() {
            choice.missing_grid = choice.missing_grid.or(missing_grid);
        }
        choice.transforms.extend(transform);
        if choice
            .transforms
            .last()
            .is_some_and(|last| !last.selected_operation().uses_grids)
        {
            break;
        }
    }
    Ok(choice)
}

/// The registry keeps deprecated operations with their errors, which reach thousands of kilometres.
fn usable(candidate: &CoordinateOperationMetadata) -> Option<CoordinateOperationId> {
    candidate
        .id
        .filter(|id| !candidate.deprecated && !MISCALCULATED.contains(id))
}

pub(super) fn describe(transform: &Transform) -> Operation {
    let chosen = transform.selected_operation();
    let name = match chosen.direction {
        OperationStepDirection::Forward => chosen.name.clone(),
        OperationStepDirection::Reverse => format!("Inverse of {}", chosen.name),
    };
    Operation::new(name, chosen.accuracy.map(|accuracy| accuracy.meters))
}
