//! Cameras that show the whole of some clouds.

use pc_core::{Aabb, Camera, DVec3, Projection, View};

use crate::Cloud;

fn union_of(clouds: &[Cloud], part: fn(&Cloud) -> Aabb) -> Aabb {
    clouds
        .iter()
        .fold(Aabb::EMPTY, |all, cloud| all.union(&part(cloud)))
}

/// The box of the bulk of all `clouds`.
pub fn bulk_of(clouds: &[Cloud]) -> Aabb {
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
    frame_from(
        clouds,
        size,
        &Camera::looking_at([-0.4, -1.0, height], [0.0; 3]),
        None,
    )
}

/// A camera that frames the bulk of `clouds`, or what `clip` leaves of it, with the direction and the lens of `like`.
pub fn frame_from(clouds: &[Cloud], size: [u32; 2], like: &Camera, clip: Option<Aabb>) -> Camera {
    /// The share of the picture that the points fill.
    const FILL: f64 = 0.92;
    let view = View::new(like, size, &Aabb::EMPTY);
    let center = bulk_of(clouds).center();
    let in_view = |p: &DVec3| {
        DVec3::from([view.right, view.up, view.forward].map(|axis| axis.dot(*p - center)))
    };
    let bulk = clouds.iter().flat_map(Cloud::bulk);
    let points: Vec<DVec3> = match clip
        .map(|clip| clip.intersection(&Aabb::around(bulk.clone().copied())))
        .filter(|kept| !kept.is_empty())
    {
        Some(kept) => kept.corners().iter().map(in_view).collect(),
        None => bulk.map(in_view).collect(),
    };
    if points.is_empty() {
        return *like;
    }
    let extent = Aabb::around(points.iter().copied());
    let reach = if extent.size().length() > 0.0 {
        extent.size().length()
    } else {
        1.0
    };
    let mut camera = *like;
    let mut eye = extent.center() - DVec3::Z * reach;
    if view.is_perspective {
        // Slide each pair of the frustum's sides inward until they touch the points.
        let slopes = FILL * view.size / 2.0 / view.focal;
        let [(x, x_depth), (y, y_depth)] = [0, 1].map(|axis| {
            let touch = |sign: f64| {
                points
                    .iter()
                    .map(|p| sign * p[axis] - slopes[axis] * p.z)
                    .fold(f64::MIN, f64::max)
            };
            let (high, low) = (touch(1.0), touch(-1.0));
            ((high - low) / 2.0, -(high + low) / 2.0 / slopes[axis])
        });
        eye = DVec3::new(x, y, x_depth.min(y_depth).min(extent.min.z - 0.1 * reach));
        // Along the axis with room to spare, that leaves the picture off centre.
        for _ in 0..4 {
            let seen = Aabb::around(points.iter().map(|p| (*p - eye) / (p.z - eye.z))).center();
            eye += seen.with_z(0.0) * (extent.min.z - eye.z);
        }
    } else {
        let height = extent
            .size()
            .y
            .max(extent.size().x * view.size.y / view.size.x)
            .max(0.01 * reach);
        camera.projection = Projection::Orthographic(height / FILL);
    }
    camera.eye = center + view.right * eye.x + view.up * eye.y + view.forward * eye.z;
    camera.target = camera.eye + view.forward * (extent.center().z - eye.z);
    camera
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
