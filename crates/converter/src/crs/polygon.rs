//! Brings the shapes of GeoJSON into the CRS of a cloud.

use glam::{DVec2, Vec3Swizzles};
use pc_format::{Aabb, Filter, Polygon, Shapes};

use super::{Change, Crs, Grids, Route};
use crate::{Error, Monitor, Result, Setting, WarningCode};

/// An edge is cut until its parts stay this near to its image, in metres.
const TOLERANCE: f64 = 0.002;
const MOST_HALVINGS: u32 = 10;
/// The CRS that GeoJSON should be in.
pub(crate) const DEGREES: &str = "EPSG:4326";

/// The cloud that shapes are laid over.
pub(crate) struct Destination<'a> {
    /// What messages call the shapes.
    pub subject: &'a str,
    pub crs: Option<&'a Crs>,
    pub grids: &'a Grids,
    pub monitor: &'a Monitor,
}

/// `filter` for a cloud in `crs`.
pub(crate) fn localize(
    filter: &Filter,
    crs: Option<&Crs>,
    grids: &Grids,
    monitor: &Monitor,
) -> Result<Filter> {
    let destination = Destination {
        subject: "the polygon",
        crs,
        grids,
        monitor,
    };
    let mut filter = filter.clone();
    if let Some(polygon) = &filter.polygon
        && let Some(change) = destination
            .change_from(polygon.crs(), &polygon.bounds())
            .map_err(|error| error.with_setting(Setting::Polygon))?
    {
        filter.polygon = Some(Polygon::new(moved_polygons(polygon.parts(), &change)?)?);
    }
    Ok(filter)
}

impl Destination<'_> {
    pub fn localize(&self, mut shapes: Shapes) -> Result<Shapes> {
        let lines = shapes.polygons.iter().flatten().chain(&shapes.lines);
        let corners = lines.flatten().chain(&shapes.points);
        let bounds = Aabb::around(corners.map(|&corner| DVec2::from(corner).extend(0.0)));
        let named = shapes.crs.take();
        if bounds.is_empty() {
            return Ok(shapes);
        }
        if let Some(change) = self.change_from(named.as_deref(), &bounds)? {
            shapes.polygons = moved_polygons(&shapes.polygons, &change)?;
            for line in &mut shapes.lines {
                *line = moved_line(line, &change)?;
            }
            for point in &mut shapes.points {
                *point = image((*point).into(), &change)?.into();
            }
        }
        Ok(shapes)
    }

    /// What moves shapes within `bounds` to the cloud's CRS, unless they are in it.
    ///
    /// They are in the CRS that they have `named`. Without one they are in degrees, as GeoJSON
    /// should be, if their numbers allow that; and else in the cloud's own coordinates.
    fn change_from(&self, named: Option<&str>, bounds: &Aabb) -> Result<Option<Change>> {
        let Some(to) = self.crs.filter(|crs| crs.is_understood()) else {
            self.warn_if_named(named);
            return Ok(None);
        };
        let largest = bounds.min.abs().max(bounds.max.abs()).xy();
        let may_be_degrees = largest.cmple(DVec2::new(180.0, 90.0)).all();
        let name = match named {
            Some(name) => name,
            None if may_be_degrees && !to.is_geographic() => DEGREES,
            None => return Ok(None),
        };
        let from = &known_crs(name).ok_or_else(|| {
            let cause = format!("its CRS, '{name:.60}', is not known");
            Error::request(self.subject, cause, "Name it by its EPSG code.")
        })?;
        if from.has_plan_of(to) {
            return Ok(None);
        }
        if to.is_geocentric() {
            let cause = "it cannot be laid over geocentric coordinates";
            return Err(Error::request(self.subject, cause, "Reproject the points."));
        }
        let route = Route {
            subject: self.subject,
            from,
            to,
            middle: bounds.center().with_z(0.0),
            grids: self.grids,
        };
        Change::new(route, self.monitor).map(Some)
    }

    /// For a cloud without a CRS, where shapes that have one may well lie far from all points.
    fn warn_if_named(&self, named: Option<&str>) {
        if named.and_then(known_crs).is_some() {
            let message = "it has a CRS but the cloud has none, so its coordinates were taken as \
                 they are; if they are not the cloud's, state the cloud's CRS";
            let warner = self.monitor.about(self.subject);
            warner.advise(WarningCode::CrsAssumed, message, &[Setting::Projection]);
        }
    }
}

/// The CRS that a GeoJSON file calls `name`, if it is understood.
fn known_crs(name: &str) -> Option<Crs> {
    let name = if name.ends_with("CRS84") {
        DEGREES
    } else {
        name
    };
    Crs::parse(name).filter(Crs::is_understood)
}

type Line = Vec<[f64; 2]>;

fn moved_polygons(polygons: &[Vec<Line>], change: &Change) -> Result<Vec<Vec<Line>>> {
    let moved_ring = |ring: &Line| {
        let closed: Line = ring.iter().chain(ring.first()).copied().collect();
        let mut moved = moved_line(&closed, change)?;
        moved.pop();
        Ok(moved)
    };
    let moved_rings = |rings: &Vec<Line>| rings.iter().map(moved_ring).collect();
    polygons.iter().map(moved_rings).collect()
}

fn moved_line(line: &[[f64; 2]], change: &Change) -> Result<Line> {
    let mut moved = Vec::new();
    for edge in line.windows(2) {
        let ends = [edge[0], edge[1]].map(DVec2::from);
        add_edge(ends, MOST_HALVINGS, change, &mut moved)?;
    }
    if let Some(&end) = line.last() {
        moved.push(image(end.into(), change)?.into());
    }
    Ok(moved)
}

fn image(point: DVec2, change: &Change) -> Result<DVec2> {
    Ok(change.apply(point.extend(0.0))?.xy())
}

/// Adds the image of an edge, without its end. A straight line in degrees is bent on a map.
fn add_edge(
    [from, to]: [DVec2; 2],
    halvings: u32,
    change: &Change,
    moved: &mut Line,
) -> Result<()> {
    let middle = from.midpoint(to);
    let start = image(from, change)?;
    let bend = start
        .midpoint(image(to, change)?)
        .distance(image(middle, change)?);
    if halvings == 0 || bend * change.metres_after().x < TOLERANCE {
        moved.push(start.into());
        return Ok(());
    }
    add_edge([from, middle], halvings - 1, change, moved)?;
    add_edge([middle, to], halvings - 1, change, moved)
}
