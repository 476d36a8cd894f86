//! Cameras that show the whole of some clouds.

use pc_core::{Aabb, Camera, DVec3, Projection, View};

use crate::cloud::Cloud;

/// The share of the picture that framed points fill.
const FILL: f64 = 0.92;

fn union_of(clouds: &[Cloud], part: fn(&Cloud) -> Aabb) -> Aabb {
    clouds
        .iter()
        .fold(Aabb::EMPTY, |all, cloud| all.union(&part(cloud)))
}

/// The box of the bulk of all `clouds`.
fn bulk_of(clouds: &[Cloud]) -> Aabb {
    union_of(clouds, Cloud::bulk_bounds)
}

/// A camera that frames the bulk of `clouds` in a picture of `size` pixels, from the south-west.
pub fn overview(clouds: &[Cloud], size: [u32; 2]) -> Camera {
    let extent = bulk_of(clouds).size();
    // Terrain reads best from above, an object from the side.
    let height = if extent.z > 0.3 * extent.x.max(extent.y) {
        0.4
    } else {
        0.95
    };
    fit_camera(
        clouds,
        size,
        &Camera::looking_at([-0.4, -1.0, height], [0.0; 3]),
        None,
    )
}

/// A camera that frames the bulk of `clouds`, or what `clip` leaves of it, with the direction and
/// the projection of `like`.
///
/// ```
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let clouds = [pcview::Cloud::open(folder)?];
/// let from_above = pcview::Camera::looking_at([0.0, 0.0, 1.0], [0.0; 3]);
/// let camera = pcview::fit_camera(&clouds, [640, 480], &from_above, None);
/// assert!(camera.eye.z > clouds[0].bulk_bounds().max.z);
/// # Ok::<(), pcview::Error>(())
/// ```
pub fn fit_camera(clouds: &[Cloud], size: [u32; 2], like: &Camera, clip: Option<Aabb>) -> Camera {
    let view = View::new(like, size, &Aabb::EMPTY);
    let center = bulk_of(clouds).center();
    let view_from_world = |point: DVec3| {
        DVec3::from([view.right, view.up, view.forward].map(|axis| axis.dot(point - center)))
    };
    let points_in_view: Vec<DVec3> = points_to_frame(clouds, clip)
        .into_iter()
        .map(view_from_world)
        .collect();
    if points_in_view.is_empty() {
        return *like;
    }
    let extent = Aabb::around(points_in_view.iter().copied());
    let reach = if extent.size().length() > 0.0 {
        extent.size().length()
    } else {
        1.0
    };
    let mut camera = *like;
    let eye_in_view = if view.is_perspective {
        perspective_eye(&points_in_view, &view, &extent, reach)
    } else {
        let height = extent
            .size()
            .y
            .max(extent.size().x * view.size.y / view.size.x)
            .max(0.01 * reach);
        camera.projection = Projection::Orthographic(height / FILL);
        extent.center() - DVec3::Z * reach
    };
    camera.eye = center
        + view.right * eye_in_view.x
        + view.up * eye_in_view.y
        + view.forward * eye_in_view.z;
    camera.target = camera.eye + view.forward * (extent.center().z - eye_in_view.z);
    camera
}

fn points_to_frame(clouds: &[Cloud], clip: Option<Aabb>) -> Vec<DVec3> {
    let bulk = clouds.iter().flat_map(Cloud::bulk).copied();
    match clip.map(|clip| clip.intersection(&Aabb::around(bulk.clone()))) {
        Some(kept) if !kept.is_empty() => kept.corners().into(),
        _ => bulk.collect(),
    }
}

/// Slides each pair of the frustum's sides inward until they touch `points`. All is in view space.
fn perspective_eye(points: &[DVec3], view: &View, extent: &Aabb, reach: f64) -> DVec3 {
    let slopes = FILL * view.size / 2.0 / view.focal;
    let mut eye = DVec3::new(0.0, 0.0, extent.min.z - 0.1 * reach);
    for axis in 0..2 {
        let touch = |sign: f64| {
            points
                .iter()
                .map(|p| sign * p[axis] - slopes[axis] * p.z)
                .fold(f64::MIN, f64::max)
        };
        let high = touch(1.0);
        let low = touch(-1.0);
        eye[axis] = (high - low) / 2.0;
        eye.z = eye.z.min(-(high + low) / 2.0 / slopes[axis]);
    }
    // Along the axis with room to spare, that leaves the picture off centre.
    for _ in 0..4 {
        let seen = Aabb::around(points.iter().map(|p| (*p - eye) / (p.z - eye.z))).center();
        eye += seen.with_z(0.0) * (extent.min.z - eye.z);
    }
    eye
}

/// An orthographic view reaches this many times the bulk's size, or the picture's, beyond the bulk.
const ORTHOGRAPHIC_REACH: f64 = 100.0;

/// The box that the near and far planes are fitted to. Orthographic depths are evenly spaced, so
/// spanning a stray a continent away would leave steps of metres.
pub(crate) fn depth_bounds(clouds: &[Cloud], camera: &Camera) -> Aabb {
    let all = union_of(clouds, Cloud::bounds);
    let Projection::Orthographic(height) = camera.projection else {
        return all;
    };
    let wanted = bulk_of(clouds).union(&Aabb::around([camera.target]));
    let reach = ORTHOGRAPHIC_REACH * wanted.size().max_element().max(height);
    all.intersection(&wanted.grown(DVec3::splat(reach)))
}
