//! Upright regions whose inside or outside is kept.

use pc_core::{Aabb, DVec2, DVec3};
use serde::{Deserialize, Serialize};

use super::Polygon;

/// A region that is cut out of a cloud, in the cloud's own coordinates.
///
/// ```
/// use pc_format::{Clip, Keep, Region, RotatedBox};
/// let shed = RotatedBox::new([0.0, 0.0, 1.0], [8.0, 2.0, 2.0], 45.0);
/// let clip = Clip::new(Region::Box(shed), Keep::Outside);
/// assert!(clip.region.contains([2.0, 2.0, 1.0].into()));
/// assert!(!clip.region.contains([2.0, -2.0, 1.0].into()));
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Clip {
    /// Where it cuts.
    pub region: Region,
    /// Which side stays.
    #[serde(default)]
    pub keep: Keep,
}

impl Clip {
    /// A clip that keeps one side of `region`.
    pub fn new(region: Region, keep: Keep) -> Self {
        Self { region, keep }
    }
}

/// A side of a [`Clip`], which has an example.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Keep {
    /// The points within the region stay.
    #[default]
    Inside,
    /// All others stay.
    Outside,
}

/// The shape of a [`Clip`], which has an example.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Region {
    /// A polygon, at every height.
    Polygon(Polygon),
    /// A box, with its faces.
    Box(RotatedBox),
}

impl Region {
    /// Whether it holds `point`.
    pub fn contains(&self, point: DVec3) -> bool {
        match self {
            Self::Polygon(polygon) => polygon.contains([point.x, point.y]),
            Self::Box(rotated) => rotated.contains(point),
        }
    }

    /// The box around it.
    pub fn bounds(&self) -> Aabb {
        match self {
            Self::Polygon(polygon) => polygon.bounds(),
            Self::Box(rotated) => {
                Aabb::around(rotated.corners()).grown(DVec3::splat(2.0 * FACE_MARGIN))
            }
        }
    }

    fn may_touch(&self, bounds: &Aabb) -> bool {
        match self {
            Self::Polygon(polygon) => polygon.may_touch(bounds),
            Self::Box(_) => !self.bounds().intersection(bounds).is_empty(),
        }
    }
}

/// Faces are often laid through points, which rounding must not drop.
const FACE_MARGIN: f64 = 1e-8;

/// A box that is turned about the vertical. [`Clip`] has an example.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RotatedBox {
    /// Its middle.
    pub center: DVec3,
    /// Its length, its width and its height.
    pub size: DVec3,
    /// The angle from the x axis to its length, in degrees and counterclockwise.
    pub rotation: f64,
}

impl RotatedBox {
    /// A box of `size` around `center`, turned by `rotation` degrees.
    pub fn new(center: impl Into<DVec3>, size: impl Into<DVec3>, rotation: f64) -> Self {
        Self {
            center: center.into(),
            size: size.into(),
            rotation,
        }
    }

    /// Its corners, in the order of [`Aabb::corners`].
    pub fn corners(&self) -> [DVec3; 8] {
        let turn = DVec2::from_angle(self.rotation.to_radians());
        let upright = Aabb::new(-self.size / 2.0, self.size / 2.0).corners();
        upright.map(|corner| self.center + turn.rotate(corner.truncate()).extend(corner.z))
    }

    fn contains(&self, point: DVec3) -> bool {
        let from_center = point - self.center;
        let half = self.size / 2.0 + FACE_MARGIN;
        // Most points of a cloud are spared the sine and the cosine.
        if from_center.length_squared() > half.length_squared() {
            return false;
        }
        let turn_back = DVec2::from_angle(-self.rotation.to_radians());
        let upright = turn_back.rotate(from_center.truncate());
        upright.extend(from_center.z).abs().cmple(half).all()
    }
}

fn regions(clips: &[Clip], keep: Keep) -> impl Iterator<Item = &Region> {
    let of_side = clips.iter().filter(move |clip| clip.keep == keep);
    of_side.map(|clip| &clip.region)
}

/// Whether `test` holds for any clip that keeps its inside, or there is none.
fn is_admitted(clips: &[Clip], test: impl Fn(&Region) -> bool) -> bool {
    let mut kept = regions(clips, Keep::Inside).peekable();
    kept.peek().is_none() || kept.any(test)
}

pub(super) fn keep(clips: &[Clip], point: DVec3) -> bool {
    let contains = |region: &Region| region.contains(point);
    is_admitted(clips, contains) && !regions(clips, Keep::Outside).any(contains)
}

pub(super) fn may_keep(clips: &[Clip], bounds: &Aabb) -> bool {
    is_admitted(clips, |region| region.may_touch(bounds))
}

/// The box of all that they keep, if they confine it.
pub(super) fn reach(clips: &[Clip]) -> Option<Aabb> {
    let boxes = regions(clips, Keep::Inside).map(Region::bounds);
    boxes.reduce(|all, one| all.union(&one))
}
