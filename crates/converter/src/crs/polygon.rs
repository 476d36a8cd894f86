//! Brings a polygon from GeoJSON into the CRS of a cloud.

use glam::{DVec2, Vec3Swizzles};
use pc_format::Filter;

use super::{Change, Crs, Grids, Route};
use crate::{Error, Monitor, Result, Setting};

const SUBJECT: &str = "the polygon";
/// An edge is cut until its parts stay this near to its image, in metres.
const TOLERANCE: f64 = 0.002;
const MOST_HALVINGS: u32 = 10;

/// `filter` for a cloud in `crs`.
///
/// A polygon is in the CRS that it names. One that names none is in degrees, as GeoJSON should be,
/// if its numbers allow that; and else in the cloud's own coordinates.
pub(crate) fn localize(
    filter: &Filter,
    crs: Option<&Crs>,
    grids: &Grids,
    monitor: &Monitor,
) -> Result<Filter> {
    let mut filter = filter.clone();
    let (Some(polygon), Some(to)) = (&filter.polygon, crs.filter(|crs| crs.is_understood())) else {
        return Ok(filter);
    };
    let bounds = polygon.bounds();
    let may_be_degrees = bounds
        .min
        .abs()
        .max(bounds.max.abs())
        .xy()
        .cmple(DVec2::new(180.0, 90.0))
        .all();
    let name = match polygon.crs() {
        Some(name) if name.ends_with("CRS84") => "EPSG:4326",
        Some(name) => name,
        None if may_be_degrees && !to.is_geographic() => "EPSG:4326",
        None => return Ok(filter),
    };
    let refuse = |cause: String, remedy| {
        Error::request(SUBJECT, cause, remedy).with_setting(Setting::Polygon)
    };
    let from = &Crs::parse(name).filter(Crs::is_understood).ok_or_else(|| {
        refuse(
            format!("its CRS, '{name:.60}', is not known"),
            "Name it by its EPSG code.",
        )
    })?;
    if from.has_plan_of(to) {
        return Ok(filter);
    }
    if to.is_geocentric() {
        return Err(refuse(
            "it cannot be laid over geocentric coordinates".into(),
            "Reproject the points.",
        ));
    }
    let middle = bounds.center().with_z(0.0);
    let change = Change::new(
        Route {
            subject: SUBJECT,
            from,
            to,
            middle,
            grids,
        },
        monitor,
    )?;
    let part =
        |rings: &Vec<Vec<[f64; 2]>>| rings.iter().map(|ring| moved_ring(ring, &change)).collect();
    let parts = polygon.parts().iter().map(part).collect::<Result<_>>()?;
    filter.polygon = Some(pc_format::Polygon::new(parts)?);
    Ok(filter)
}

fn moved_ring(ring: &[[f64; 2]], change: &Change) -> Result<Vec<[f64; 2]>> {
    let mut moved = Vec::new();
    for (&from, &to) in ring.iter().zip(ring.iter().cycle().skip(1)) {
        add_edge(
            [from, to].map(DVec2::from),
            MOST_HALVINGS,
            change,
            &mut moved,
        )?;
    }
    Ok(moved)
}

/// Adds the image of an edge, without its end. A straight line in degrees is bent on a map.
fn add_edge(
    [from, to]: [DVec2; 2],
    halvings: u32,
    change: &Change,
    moved: &mut Vec<[f64; 2]>,
) -> Result<()> {
    let image = |point: DVec2| change.apply(point.extend(0.0)).map(|image| image.xy());
    let middle = from.midpoint(to);
    let bend = image(from)?.midpoint(image(to)?).distance(image(middle)?);
    if halvings == 0 || bend * change.metres_after().x < TOLERANCE {
        moved.push(image(from)?.into());
        return Ok(());
    }
    add_edge([from, middle], halvings - 1, change, moved)?;
    add_edge([middle, to], halvings - 1, change, moved)
}
