//! Moves places from one geodetic datum to another.
//!
//! The best way is a registry's operation by a grid that is at hand. Next comes a shift that a
//! definition states itself, and then the registry's best for the area.

use glam::{DMat3, DVec3};
use proj_core::{GridHandle, GridShiftDirection, Transform};

use super::{
    Operation,
    grids::Grids,
    operations::{Choice, choose, describe},
};
use crate::{
    Result,
    crs::{
        datum::{Datum, StatedShift, WGS_84},
        projector::{self, Outcome, Projector},
        registry,
    },
};

const RADIANS_A_SECOND: f64 = std::f64::consts::PI / 180.0 / 3600.0;

/// Some datums are tied to WGS 84 only through another: ETRS89 or ED50.
const WAYPOINTS: [u32; 2] = [6258, 6230];

/// Why a shift is worse than it could be.
#[derive(Clone, PartialEq)]
pub(super) enum Flaw {
    /// A better operation needs this grid.
    MissingGrid(String),
    /// The operation is meant for another area.
    OutsideArea,
    /// Nothing is known of how this datum lies, so longitudes and latitudes stay as they are.
    NoShift(String),
}

/// A result, and whether it had to be found without the chosen grid.
#[derive(Clone, Copy)]
pub(super) struct Moved {
    pub point: DVec3,
    pub is_off_grid: bool,
}

/// How geocentric coordinates change.
enum Motion {
    /// The first that covers a point counts.
    Registry(Vec<Transform>),
    Affine {
        matrix: DMat3,
        translation: DVec3,
    },
}

enum Leg {
    Geocentric {
        from: Projector,
        motion: Motion,
        to: Projector,
    },
    /// The first of them that covers a place counts.
    Grids(Vec<GridHandle>, GridShiftDirection),
}

impl Leg {
    fn geocentric(from: &Datum, motion: Motion, to: &Datum) -> Option<Self> {
        Some(Self::Geocentric {
            from: Projector::geocentric(from.ellipsoid).ok()?,
            motion,
            to: Projector::geocentric(to.ellipsoid).ok()?,
        })
    }

    fn apply(&self, moved: &mut Moved) -> Outcome<()> {
        let place = moved.point;
        moved.point = match self {
            Self::Geocentric { from, motion, to } => to.unproject(match motion {
                Motion::Affine {
                    matrix,
                    translation,
                } => *matrix * from.project(place)? + *translation,
                Motion::Registry(transforms) => {
                    let point = from.project(place)?;
                    let outcomes = transforms
                        .iter()
                        .map(|transform| projector::apply(transform, point));
                    let (rank, image) = (0..)
                        .zip(outcomes)
                        .find_map(|(rank, outcome)| Some((rank, outcome.ok()?)))
                        .ok_or("it lies outside the grid of the datum shift")?;
                    moved.is_off_grid |= rank > 0;
                    image
                }
            })?,
            Self::Grids(grids, direction) => {
                let shift = |grid: &GridHandle| {
                    grid.apply(place.x.to_radians(), place.y.to_radians(), *direction)
                        .ok()
                };
                let (longitude, latitude) = grids
                    .iter()
                    .find_map(shift)
                    .ok_or("it lies outside the grid of its CRS")?;
                DVec3::new(longitude.to_degrees(), latitude.to_degrees(), place.z)
            }
        };
        Ok(())
    }
}

#[derive(Default)]
pub(super) struct DatumShift {
    legs: Vec<Leg>,
    pub operations: Vec<Operation>,
    pub flaws: Vec<Flaw>,
    pub uses_grids: bool,
}

/// Where a shift is needed, and what it may use.
#[derive(Clone, Copy)]
pub(super) struct Site<'a> {
    pub place: Option<DVec3>,
    pub grids: &'a Grids,
}

impl DatumShift {
    pub fn new(from: &Datum, to: &Datum, site: Site) -> Result<Self> {
        // Places count from Greenwich whatever the system does.
        let [from, to] =
            &[from, to].map(|datum| registry::from_greenwich(datum).unwrap_or(datum.clone()));
        let are_alike =
            from.epsg == to.epsg && (from.epsg.is_some() || from.stated_shift == to.stated_shift);
        if are_alike && from.has_ellipsoid(to.ellipsoid, 1e-3) {
            return Ok(Self::default());
        }
        let direct = Self::registered(from, to, site)?;
        let is_stated = from.stated_shift.is_some() || to.stated_shift.is_some();
        let Some(hub) = registry::datum(WGS_84).filter(|_| is_stated && !direct.uses_grids) else {
            return Ok(direct);
        };
        let mut chain = Self::default();
        chain.flaws.extend(
            direct
                .flaws
                .into_iter()
                .filter(|flaw| matches!(flaw, Flaw::MissingGrid(_))),
        );
        chain.append(
            match Self::stated(from, &hub, GridShiftDirection::Forward, site)? {
                Some(stated) => stated,
                None => Self::registered(from, &hub, site)?,
            },
        );
        chain.append(
            match Self::stated(to, &hub, GridShiftDirection::Reverse, site)? {
                Some(stated) => stated,
                None => Self::registered(&hub, to, site)?,
            },
        );
        Ok(chain)
    }

    fn append(&mut self, next: Self) {
        self.legs.extend(next.legs);
        self.operations.extend(next.operations);
        self.flaws.extend(next.flaws);
        self.uses_grids |= next.uses_grids;
    }

    pub fn is_none(&self) -> bool {
        self.legs.is_empty()
    }

    pub fn apply(&self, place: DVec3) -> Outcome<Moved> {
        let mut moved = Moved {
            point: place,
            is_off_grid: false,
        };
        self.legs.iter().try_for_each(|leg| leg.apply(&mut moved))?;
        Ok(moved)
    }

    /// The shift that `datum` states, forward to `hub` or back from it.
    fn stated(
        datum: &Datum,
        hub: &Datum,
        direction: GridShiftDirection,
        site: Site,
    ) -> Result<Option<Self>> {
        let mut shift = Self::default();
        let leg = match &datum.stated_shift {
            None => return Ok(None),
            Some(StatedShift::Helmert(numbers)) => {
                let (matrix, translation) = affine(numbers);
                if direction == GridShiftDirection::Forward {
                    Leg::geocentric(
                        datum,
                        Motion::Affine {
                            matrix,
                            translation,
                        },
                        hub,
                    )
                } else {
                    let matrix = matrix.inverse();
                    let translation = -(matrix * translation);
                    Leg::geocentric(
                        hub,
                        Motion::Affine {
                            matrix,
                            translation,
                        },
                        datum,
                    )
                }
            }
            Some(StatedShift::Grids(names)) => {
                let mut grids = Vec::new();
                for name in names.split(',').map(|name| name.trim_start_matches('@')) {
                    match site.grids.load(&[name.into()])? {
                        Some(grid) => grids.push(grid),
                        None => shift.flaws.push(Flaw::MissingGrid(name.into())),
                    }
                }
                shift.uses_grids = !grids.is_empty();
                shift.uses_grids.then_some(Leg::Grids(grids, direction))
            }
        };
        match leg {
            Some(leg) => {
                shift.legs.push(leg);
                let name = format!("{} to WGS 84, as the CRS states it", datum.name);
                shift.operations.push(Operation::new(name, None));
            }
            None => shift.flaws.push(Flaw::NoShift(datum.name.clone())),
        }
        Ok(Some(shift))
    }

    /// The registry's best for the place: directly, or else by way of WGS 84.
    fn registered(from: &Datum, to: &Datum, site: Site) -> Result<Self> {
        if from.epsg.is_some() && from.epsg == to.epsg {
            return Ok(Self::default());
        }
        let mut shift = Self::chosen(from, to, choose(from, to, site.place, site.grids)?);
        if !shift.is_none() {
            return Ok(shift);
        }
        let has_hub = [from, to].iter().any(|datum| datum.epsg == Some(WGS_84));
        if let Some(hub) = registry::datum(WGS_84).filter(|_| !has_hub) {
            let halves = [
                Self::registered(from, &hub, site)?,
                Self::registered(&hub, to, site)?,
            ];
            let has_named_grid = !shift.flaws.is_empty();
            for mut half in halves {
                half.flaws
                    .retain(|flaw| !has_named_grid || !matches!(flaw, Flaw::MissingGrid(_)));
                shift.append(half);
            }
            return Ok(shift);
        }
        if let Some(chain) = Self::by_waypoint(from, to, site)? {
            return Ok(chain);
        }
        let transforms = choose(from, to, None, &Grids::default())?.transforms;
        shift.append(Self::chosen(
            from,
            to,
            Choice {
                transforms,
                missing_grid: None,
            },
        ));
        shift.flaws.push(match shift.is_none() {
            false => Flaw::OutsideArea,
            true => Flaw::NoShift(
                if from.epsg == Some(WGS_84) { to } else { from }
                    .name
                    .clone(),
            ),
        });
        Ok(shift)
    }

    fn by_waypoint(from: &Datum, to: &Datum, site: Site) -> Result<Option<Self>> {
        let direct = |from: &Datum, to: &Datum| -> Result<Self> {
            Ok(Self::chosen(
                from,
                to,
                choose(from, to, site.place, site.grids)?,
            ))
        };
        for waypoint in WAYPOINTS.into_iter().filter_map(registry::datum) {
            let mut chain = direct(from, &waypoint)?;
            let rest = direct(&waypoint, to)?;
            if !chain.is_none() && !rest.is_none() {
                chain.append(rest);
                return Ok(Some(chain));
            }
        }
        Ok(None)
    }

    fn chosen(
        from: &Datum,
        to: &Datum,
        Choice {
            transforms,
            missing_grid,
        }: Choice,
    ) -> Self {
        let mut shift = Self::default();
        shift.flaws.extend(missing_grid.map(Flaw::MissingGrid));
        if let Some(best) = transforms.first() {
            shift.uses_grids = best.selected_operation().uses_grids;
            shift.operations.push(describe(best));
            shift
                .legs
                .extend(Leg::geocentric(from, Motion::Registry(transforms), to));
        }
        shift
    }
}

/// The matrix and the translation of a Helmert transformation.
fn affine(&[x, y, z, about_x, about_y, about_z, scale]: &[f64; 7]) -> (DMat3, DVec3) {
    let rotation = DVec3::new(about_x, about_y, about_z) * RADIANS_A_SECOND;
    let [a, b, c] = DVec3::AXES.map(|axis| (axis + rotation.cross(axis)) * (1.0 + scale * 1e-6));
    (DMat3::from_cols(a, b, c), DVec3::new(x, y, z))
}

/// The seven parameters that take `datum` to WGS 84 around `place`, without grids.
///
/// The registry may chain several operations, so they are read off the chain's effect.
pub(in crate::crs) fn helmert_to_wgs_84(datum: &Datum, place: Option<DVec3>) -> Option<[f64; 7]> {
    /// Short enough to stay within one operation's area.
    const BASELINE: f64 = 1e4;
    if let Some(StatedShift::Helmert(numbers)) = datum.stated_shift {
        return Some(numbers);
    }
    let hub = registry::datum(WGS_84)?;
    let grids = &Grids::default();
    let shift = DatumShift::new(datum, &hub, Site { place, grids }).ok()?;
    let step = |point, leg: &Leg| match leg {
        Leg::Geocentric {
            motion: Motion::Registry(transforms),
            ..
        } => projector::apply(transforms.first()?, point).ok(),
        _ => None,
    };
    let apply = |point| shift.legs.iter().try_fold(point, step);
    let Leg::Geocentric { from, .. } = shift.legs.first()? else {
        return None;
    };
    let origin = from.project(place.unwrap_or_default().with_z(0.0)).ok()?;
    let image = apply(origin)?;
    let [a, b, c] =
        DVec3::AXES.map(|axis| Some((apply(origin + axis * BASELINE)? - image) / BASELINE));
    let matrix = DMat3::from_cols(a?, b?, c?);
    let rounded = |number: f64| (number * 1e4).round() / 1e4 + 0.0;
    let scale = rounded((matrix.diagonal().element_sum() / 3.0 - 1.0) * 1e6);
    let twist = matrix - matrix.transpose();
    let rotation =
        (DVec3::new(twist.y_axis.z, twist.z_axis.x, twist.x_axis.y) / 2.0 / RADIANS_A_SECOND)
            .map(rounded);
    let mut numbers = [0.0, 0.0, 0.0, rotation.x, rotation.y, rotation.z, scale];
    let translation = image - affine(&numbers).0 * origin;
    numbers[..3].copy_from_slice(
        &translation
            .to_array()
            .map(|metres| (metres * 1e3).round() / 1e3 + 0.0),
    );
    Some(numbers)
}
