//! Wraps each source in a reader that moves its points to another CRS.

use std::{ops::Range, sync::Arc};

use glam::DMat3;
use pc_core::simd::vectorized;
use pc_format::{
    Aabb, Attribute, DVec3, Grid,
    record::{Schema, Sink, position_of, put},
};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{middle::middle, normals::Normal, systems::Settled};
use crate::{
    Error, Monitor, Result, Setting, WarningCode,
    crs::{Change, Crs, Grids, Interpolator, Operation, Route, Surface},
    input::{Knowledge, ReadAhead, Reader, Source},
};

/// The sources that share a CRS. They share a change too, so that tiles still meet.
#[derive(Serialize, Deserialize)]
struct Group {
    crs: Crs,
    /// The first one's path.
    subject: String,
    members: Vec<usize>,
    /// Around the middles of them all.
    middles: Aabb,
}

/// All that is decided by looking at every source, and that moving them follows from.
#[derive(Serialize, Deserialize)]
pub(super) struct Moves {
    to: Crs,
    groups: Vec<Group>,
    /// A place in the middle of each source.
    middles: Vec<DVec3>,
}

impl Moves {
    /// Those of some of the sources.
    pub fn excerpt(&self, sources: Range<usize>) -> Self {
        let own = |group: &Group| Group {
            crs: group.crs.clone(),
            subject: group.subject.clone(),
            members: (group
                .members
                .iter()
                .filter(|member| sources.contains(member)))
            .map(|member| member - sources.start)
            .collect(),
            middles: group.middles,
        };
        let groups = self.groups.iter().map(own);
        Self {
            to: self.to.clone(),
            groups: groups.filter(|group| !group.members.is_empty()).collect(),
            middles: self.middles[sources].into(),
        }
    }

    /// Returns the change of each group that needs one.
    pub fn apply(
        &self,
        sources: &mut [Source],
        grids: &Grids,
        monitor: &Monitor,
    ) -> Result<Vec<Arc<Change>>> {
        let mut changes = Vec::new();
        for group in self
            .groups
            .iter()
            .filter(|group| !group.crs.means(&self.to))
        {
            let change = Arc::new(Change::new(group.route(&self.to, grids), monitor)?);
            for &member in &group.members {
                sources[member].crs = Some(group.crs.clone());
                apply(&mut sources[member], &change, self.middles[member], monitor)?;
            }
            changes.push(change);
        }
        Ok(changes)
    }
}

/// Makes `sources` give their points in the CRS that `target` names, which may be `utm`.
pub(super) fn reproject(
    sources: &mut [Source],
    target: &str,
    grids: &Grids,
    monitor: &Monitor,
) -> Result<Settled> {
    let middles = sources.par_iter().map(middle).collect::<Result<Vec<_>>>()?;
    let groups = group(sources, &middles)?;
    let to = target_crs(target, &groups)?;
    let to = settle_heights(to, &groups, monitor);

    let moves = Moves {
        to,
        groups,
        middles,
    };
    let mut operations: Vec<Operation> = Vec::new();
    let mut surfaces = Vec::new();
    for change in moves.apply(sources, grids, monitor)? {
        for operation in change.operations() {
            operations.extend((!operations.contains(operation)).then(|| operation.clone()));
        }
        surfaces.push(change.surface.clone());
    }
    let to = moves.to.clone();
    // Heights that could not be shifted keep their true name, where they all have one.
    let crs = match &surfaces[..] {
        [first, ..]
            if *first != Surface::Unstated
                && surfaces.len() == moves.groups.len()
                && surfaces.iter().all(|other| other == first) =>
        {
            to.measured_from(first.clone())
        }
        _ => to,
    };
    Ok(Settled {
        crs: Some(crs),
        operations,
        moves: Some(moves),
    })
}

fn group(sources: &[Source], middles: &[DVec3]) -> Result<Vec<Group>> {
    let mut groups: Vec<Group> = Vec::new();
    for (index, (source, &middle)) in sources.iter().zip(middles).enumerate() {
        let subject = source.path.display().to_string();
        let Some(crs) = &source.crs else {
            let error = Error::request(
                subject,
                "it has no CRS to reproject from",
                "State the one that it has.",
            );
            return Err(error.with_setting(Setting::Projection));
        };
        let middles = Aabb::around([middle]);
        match groups.iter_mut().find(|group| group.crs.is_twin_of(crs)) {
            Some(group) => {
                group.members.push(index);
                group.middles = group.middles.union(&middles);
            }
            None => groups.push(Group {
                crs: crs.clone(),
                subject,
                members: vec![index],
                middles,
            }),
        }
    }
    Ok(groups)
}

impl Group {
    fn route<'a>(&'a self, to: &'a Crs, grids: &'a Grids) -> Route<'a> {
        // Half-way between tiles on both sides of the date line lies the far side of the world.
        let crosses_date_line = self.crs.is_geographic() && self.middles.size().x > 180.0;
        Route {
            subject: &self.subject,
            from: &self.crs,
            to,
            middle: if crosses_date_line {
                self.middles.max
            } else {
                self.middles.center()
            },
            grids,
        }
    }
}

fn target_crs(target: &str, groups: &[Group]) -> Result<Crs> {
    let crs = if target.eq_ignore_ascii_case("utm") {
        let globe = Crs::from_epsg(4326).unwrap_or_default();
        let no_grids = Grids::default();
        let place = |group: &Group| {
            let route = group.route(&globe, &no_grids);
            // The real change will give the warnings.
            Change::new(route, &Monitor::default())?.apply(route.middle)
        };
        utm_zone_of(&groups.iter().map(place).collect::<Result<Vec<_>>>()?)
    } else {
        Crs::parse(target).filter(Crs::is_understood)
    };
    crs.ok_or_else(|| {
        let cause = format!("'{target}' is not known");
        Error::request(
            "the CRS to reproject to",
            cause,
            "Give utm, or a known EPSG:N.",
        )
        .with_setting(Setting::Reproject)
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
    Crs::from_epsg(first_zone + ((center.x + 180.0).rem_euclid(360.0) / 6.0) as u32)
}

/// A target that names no vertical datum takes that of the first source that does.
fn settle_heights(to: Crs, groups: &[Group], monitor: &Monitor) -> Crs {
    let surfaces = groups.iter().map(|group| group.crs.surface());
    let mut all = std::iter::once(to.surface()).chain(surfaces);
    let Some(surface) = all.find(|surface| *surface != Surface::Unstated) else {
        return to;
    };
    for group in groups
        .iter()
        .filter(|group| group.crs.surface() == Surface::Unstated)
    {
        let message = format!(
            "it states no vertical datum, so its heights were taken as {}; if they are not, state \
             its CRS as EPSG:N+M",
            surface.name()
        );
        let warner = monitor.about(&group.subject);
        warner.advise(WarningCode::CrsAssumed, message, &[Setting::Projection]);
    }
    to.measured_from(surface)
}

/// Millimetres, or tenths if the `old` grid is that fine. Heights that do not change keep their
/// steps.
fn grid_after(change: &Change, old: Grid, middle: DVec3) -> Result<Grid> {
    let step = if old.scale.x * change.metres_before().x < 9e-4 {
        1e-4
    } else {
        1e-3
    };
    // The same for feet as for metres, and a hundred thousandth of it for degrees.
    let across = step / 10f64.powi(change.metres_after().x.log10().max(0.0).round() as i32);
    let mut grid = Grid::new([across, across, step], change.apply(middle)?.round());
    if change.keeps_z() {
        grid.scale.z = old.scale.z;
        grid.offset.z = old.offset.z;
    }
    Ok(grid)
}

/// If `grid` cannot reach all of `bounds`, one that can, with steps of up to a centimetre.
fn widened(grid: Grid, bounds: &Aabb, change: &Change) -> Option<Grid> {
    let reaches = |grid: &Grid| {
        [bounds.min, bounds.max]
            .iter()
            .all(|&corner| grid.nearest(corner).is_some())
    };
    let centred = bounds.center().round().with_z(grid.offset.z);
    let coarser = [1.0, 10.0, 100.0]
        .map(|factor| Grid::new(grid.scale * DVec3::new(factor, factor, 1.0), centred));
    let is_fine = |grid: &Grid| grid.scale.x * change.metres_after().x < 0.02;
    coarser
        .into_iter()
        .filter(|_| !reaches(&grid))
        .filter(is_fine)
        .find(reaches)
}

/// A box that is likely to hold the points of `old` once they are moved. It saves a pass over them.
fn bounds_after(change: &Change, old: &Aabb) -> Option<Aabb> {
    const STEPS: u32 = 4;
    let shares = || (0..=STEPS).map(|step| f64::from(step) / f64::from(STEPS));
    let places =
        shares().flat_map(|x| shares().flat_map(move |y| [0.0, 1.0].map(|z| DVec3::new(x, y, z))));
    let moved = places.map(|share| change.apply(old.min + share * old.size()).ok());
    let bounds = Aabb::around(moved.collect::<Option<Vec<_>>>()?);
    // Edges bend between the places that were tried.
    Some(bounds.grown(bounds.size() * 1e-3))
}

fn apply(
    source: &mut Source,
    change: &Arc<Change>,
    middle: DVec3,
    monitor: &Monitor,
) -> Result<()> {
    let mut grid = grid_after(change, source.grid, middle)?;
    let is_believable = source.bounds.grown(source.grid.scale).contains(middle);
    let crosses_date_line =
        source.crs.as_ref().is_some_and(Crs::is_geographic) && source.bounds.size().x > 180.0;
    let old_bounds = Some(source.bounds).filter(|_| is_believable && !crosses_date_line);
    let bounds = old_bounds.and_then(|old| bounds_after(change, &old));
    if let Some(wider) = bounds.and_then(|bounds| widened(grid, &bounds, change)) {
        if wider.scale != grid.scale {
            let message = "it is too wide for a 32-bit grid of the usual step, so its points moved by up \
                           to 8 mm; leave out any far strays first";
            monitor
                .about(source.path.display())
                .warn(WarningCode::PointsMoved, message);
        }
        grid = wider;
    }
    for origin in source
        .scans
        .iter_mut()
        .filter_map(|scan| scan.origin.as_mut())
    {
        *origin = change.apply(*origin)?;
    }
    source.reader = Arc::new(Reprojected {
        reader: source.reader.clone(),
        change: change.clone(),
        old_grid: source.grid,
        new_grid: grid,
        attributes: source.attributes.clone(),
        rotation: change.rotation_at(middle)?,
        monitor: monitor.clone(),
    });
    source.grid = grid;
    source.bounds = bounds.unwrap_or(Aabb::EMPTY);
    source.knowledge = Knowledge::Guessed;
    source.is_moved = true;
    Ok(())
}

struct Reprojected {
    reader: Arc<dyn Reader>,
    change: Arc<Change>,
    old_grid: Grid,
    new_grid: Grid,
    attributes: Vec<Attribute>,
    /// For normals.
    rotation: DMat3,
    monitor: Monitor,
}

impl Reprojected {
    #[inline(always)]
    fn move_all(&self, records: &mut [u8], interpolator: &mut Interpolator) -> Result<()> {
        for record in records.chunks_exact_mut(self.attributes.stride()) {
            let old = position_of(record);
            let Some(new) = self.new_grid.nearest(interpolator.apply(old)?) else {
                let point = self.old_grid.world(old);
                let refusal = self.change.refusal(point, "it lands too far from the rest");
                return Err(refusal
                    .advise("If it is a stray, export the others first.")
                    .with_setting(Setting::Bounds));
            };
            put(record, 0, new);
        }
        Ok(())
    }
}

impl Reader for Reprojected {
    fn pieces(&self) -> usize {
        self.reader.pieces()
    }

    fn pieces_at_once(&self, first: usize) -> usize {
        self.reader.pieces_at_once(first)
    }

    fn read(&self, piece: usize, ahead: &mut ReadAhead, sink: Sink) -> Result<()> {
        let mut interpolator = Interpolator::new(&self.change, self.old_grid);
        let mut moved = Vec::new();
        self.reader.read(piece, ahead, &mut |records| {
            records.clone_into(&mut moved);
            vectorized(
                #[inline(always)]
                || self.move_all(&mut moved, &mut interpolator),
            )?;
            if let Some(normal) = Normal::among(&self.attributes) {
                let records = moved.chunks_exact_mut(self.attributes.stride());
                records.for_each(|record| normal.turn(record, self.rotation));
            }
            sink(&moved)
        })?;
        if interpolator.has_left_grid {
            self.change.warn_of_leaving_grid(&self.monitor);
        }
        Ok(())
    }
}
