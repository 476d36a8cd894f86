//! An area of the plane, and a quick test of whether a point lies in it.

use std::{fmt, path::Path, sync::Arc};

use pc_core::{Aabb, DVec2};
use serde::{Deserialize, Serialize};

use super::geojson;
use crate::{
    Error, Result, Setting,
    storage::{Blob, LocalFile},
};

/// The corners of a closed line.
type Ring = Vec<[f64; 2]>;

#[derive(Clone, Copy)]
struct Edge {
    from: DVec2,
    to: DVec2,
    part: usize,
}

struct Shape {
    parts: Vec<Vec<Ring>>,
    bounds: Aabb,
    /// Strips of equal height, each with the edges that reach into it, in the order of their parts.
    bands: Vec<Vec<Edge>>,
}

/// One or more parts, each with any number of holes. Cheap to clone.
///
/// A point on a shared edge lies in exactly one of two neighbours: the one east or north of it.
///
/// ```
/// let text = r#"{"type": "Polygon", "coordinates": [
///     [[0, 0], [9, 0], [9, 9], [0, 9], [0, 0]],
///     [[3, 3], [6, 3], [6, 6], [3, 6], [3, 3]]]}"#;
/// let yard = pc_format::Polygon::from_geojson("yard", text)?;
/// assert!(yard.contains([1.0, 5.0]) && !yard.contains([5.0, 5.0]));
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Clone, Serialize, Deserialize)]
#[serde(into = "Stored", try_from = "Stored")]
pub struct Polygon {
    shape: Arc<Shape>,
    crs: Option<String>,
}

impl Polygon {
    /// Each of `parts` is its outline followed by its holes, as lists of x and y.
    pub fn new(parts: Vec<Vec<Vec<[f64; 2]>>>) -> Result<Self> {
        let shape = Shape::new(parts).map_err(|cause| refusal("the polygon", cause))?;
        Ok(Self {
            shape: shape.into(),
            crs: None,
        })
    }

    /// All polygons of a GeoJSON geometry, feature or collection. `name` is for messages.
    pub fn from_geojson(name: &str, text: &str) -> Result<Self> {
        let found = geojson::parse(text).map_err(|cause| refusal(name, cause))?;
        if !found.lines.is_empty() || !found.points.is_empty() {
            let cause = "it has a line or a point, which encloses nothing";
            return Err(refusal(name, cause.into()));
        }
        let shape = Shape::new(found.polygons).map_err(|cause| refusal(name, cause))?;
        Ok(Self {
            shape: shape.into(),
            crs: found.crs,
        })
    }

    /// The same for a file of at most 64 MiB.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let file = LocalFile::open(path)?;
        Self::from_geojson(file.name(), &geojson::read_text(&file)?)
    }

    /// Says which CRS its coordinates are in, so that a converter need not guess.
    #[must_use]
    pub fn with_crs(self, crs: impl Into<String>) -> Self {
        Self {
            crs: Some(crs.into()),
            ..self
        }
    }

    /// What [`Self::new`] takes.
    pub fn parts(&self) -> &[Vec<Vec<[f64; 2]>>] {
        &self.shape.parts
    }

    /// The CRS that its GeoJSON names, if any. This crate takes the coordinates as they are.
    pub fn crs(&self) -> Option<&str> {
        self.crs.as_deref()
    }

    /// The box around it, at every height.
    pub fn bounds(&self) -> Aabb {
        self.shape.bounds
    }

    /// Whether it holds the point of this x and y.
    pub fn contains(&self, point: [f64; 2]) -> bool {
        let point = DVec2::from(point);
        let crosses = |edge: &&Edge| {
            let Edge { from, to, .. } = edge;
            (from.y..to.y).contains(&point.y) && (to - from).perp_dot(point - from) > 0.0
        };
        let is_in_part = |edges: &[Edge]| edges.iter().filter(crosses).count() % 2 == 1;
        self.shape.bounds.contains(point.extend(0.0))
            && self.shape.bands[self.shape.band_of(point.y)]
                .chunk_by(|a, b| a.part == b.part)
                .any(is_in_part)
    }

    /// Whether it may hold any point of `bounds`.
    pub(super) fn may_touch(&self, bounds: &Aabb) -> bool {
        let shared = bounds.intersection(&self.shape.bounds);
        if shared.is_empty() {
            return false;
        }
        let middle = shared.center().truncate();
        let half = shared.size().truncate() / 2.0;
        let passes_through = |Edge { from, to, .. }: &Edge| {
            let normal = (to - from).perp();
            (from.min(*to) - middle).cmple(half).all()
                && (middle - from.max(*to)).cmple(half).all()
                && normal.dot(middle - from).abs() <= normal.abs().dot(half)
        };
        let bands =
            &self.shape.bands[self.shape.band_of(shared.min.y)..=self.shape.band_of(shared.max.y)];
        self.contains(middle.into()) || bands.iter().flatten().any(passes_through)
    }
}

#[derive(Serialize, Deserialize)]
struct Stored {
    parts: Vec<Vec<Ring>>,
    crs: Option<String>,
}

impl From<Polygon> for Stored {
    fn from(polygon: Polygon) -> Self {
        Self {
            parts: polygon.parts().into(),
            crs: polygon.crs,
        }
    }
}

impl TryFrom<Stored> for Polygon {
    type Error = Error;

    fn try_from(Stored { parts, crs }: Stored) -> Result<Self> {
        Ok(Self {
            crs,
            ..Self::new(parts)?
        })
    }
}

impl PartialEq for Polygon {
    fn eq(&self, other: &Self) -> bool {
        let is_clone = Arc::ptr_eq(&self.shape, &other.shape);
        self.crs == other.crs && (is_clone || self.parts() == other.parts())
    }
}

impl fmt::Debug for Polygon {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Polygon({:?}, {:?})", self.crs, self.shape.parts)
    }
}

fn refusal(name: &str, cause: String) -> Error {
    let remedy = "Give GeoJSON with a Polygon or a MultiPolygon.";
    Error::request(name, cause, remedy).with_setting(Setting::Polygon)
}

impl Shape {
    fn new(parts: Vec<Vec<Ring>>) -> Result<Self, String> {
        let rings = || parts.iter().flatten();
        if rings().next().is_none() {
            return Err("it has no polygon".into());
        }
        if rings().any(|ring| ring.len() < 3) {
            return Err("a ring has fewer than three corners".into());
        }
        if !rings()
            .flatten()
            .flatten()
            .all(|number| number.abs() < 1e30)
        {
            return Err("a corner is not finite".into());
        }
        let mut bounds = Aabb::around(
            rings()
                .flatten()
                .map(|&corner| DVec2::from(corner).extend(0.0)),
        );
        [bounds.min.z, bounds.max.z] = [-1e30, 1e30];
        let edges = edges_of(&parts);
        // As many bands as lets the average edge reach into a few.
        let heights: f64 = edges.iter().map(|edge| edge.to.y - edge.from.y).sum();
        let bands = (4.0 * edges.len() as f64 * bounds.size().y / heights) as usize;
        let mut shape = Self {
            parts,
            bounds,
            bands: vec![Vec::new(); bands.clamp(1, edges.len())],
        };
        for edge in edges {
            for band in shape.band_of(edge.from.y)..=shape.band_of(edge.to.y) {
                shape.bands[band].push(edge);
            }
        }
        Ok(shape)
    }

    fn band_of(&self, y: f64) -> usize {
        let share = (y - self.bounds.min.y) / self.bounds.size().y;
        ((share * self.bands.len() as f64) as usize).min(self.bands.len() - 1)
    }
}

/// Each runs upward, so that neighbours calculate a shared one alike.
fn edges_of(parts: &[Vec<Ring>]) -> Vec<Edge> {
    let mut edges = Vec::new();
    for (part, rings) in parts.iter().enumerate() {
        for ring in rings {
            for (a, b) in ring.iter().zip(ring.iter().cycle().skip(1)) {
                let [from, to] = if a[1] <= b[1] { [*a, *b] } else { [*b, *a] }.map(DVec2::from);
                edges.push(Edge { from, to, part });
            }
        }
    }
    edges
}
