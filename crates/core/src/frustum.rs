//! Frustum culling.
//!
//! Boxes are tested against planes in world space. Nothing is projected, so a box that crosses the
//! near plane or holds the eye needs no special case.

use glam::DVec3;

use crate::{Aabb, View};

/// How a box lies to a frustum.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Overlap {
    /// No part is visible.
    Outside,
    /// Some part may be visible.
    Partly,
    /// All of it is visible.
    Inside,
}

/// Inside it, `normal · (point - eye) >= limit`.
#[derive(Clone, Copy)]
struct Plane {
    normal: DVec3,
    limit: f64,
}

/// What a view can see.
///
/// ```
/// use pc_core::{Aabb, Camera, View, frustum::{Frustum, Overlap}};
/// let scene = Aabb::new([-50.0; 3], [50.0; 3]);
/// let view = View::new(&Camera::looking_at([0.0; 3], [0.0, 1.0, 0.0]), [640, 480], &scene);
/// let frustum = Frustum::new(&view, 0.0, None);
/// assert_eq!(frustum.overlap(&Aabb::new([-1.0, 9.0, -1.0], [1.0, 11.0, 1.0])), Overlap::Inside);
/// let behind = Aabb::new([-1.0, -11.0, -1.0], [1.0, -9.0, 1.0]);
/// assert_eq!(frustum.overlap(&behind), Overlap::Outside);
/// ```
#[derive(Debug, Clone)]
pub struct Frustum {
    eye: DVec3,
    /// The planes' normals by axis, so that planes are tested side by side.
    normals: [[f64; 6]; 3],
    limits: [f64; 6],
    clip: Option<Aabb>,
}

impl Frustum {
    /// What lies within `margin` pixels of the picture, and inside `clip`.
    pub fn new(view: &View, margin: f64, clip: Option<Aabb>) -> Self {
        let half = (view.size / 2.0 + margin) / view.focal;
        let side = |axis: DVec3, half: f64| {
            if view.is_perspective {
                Plane {
                    normal: axis + view.forward * half,
                    limit: 0.0,
                }
            } else {
                Plane {
                    normal: axis,
                    limit: -half,
                }
            }
        };
        let planes = [
            side(view.right, half.x),
            side(-view.right, half.x),
            side(view.up, half.y),
            side(-view.up, half.y),
            Plane {
                normal: view.forward,
                limit: view.near,
            },
            Plane {
                normal: -view.forward,
                limit: -view.far,
            },
        ];
        let normals = [0, 1, 2].map(|axis| planes.map(|plane| plane.normal[axis]));
        Self {
            eye: view.eye,
            normals,
            limits: planes.map(|plane| plane.limit),
            clip,
        }
    }

    /// How `bounds` lies. A box just past a corner of the frustum may count as partly visible.
    #[inline]
    pub fn overlap(&self, bounds: &Aabb) -> Overlap {
        let kept = self.clip.map_or(*bounds, |clip| clip.intersection(bounds));
        if kept.is_empty() {
            return Overlap::Outside;
        }
        let center = kept.center() - self.eye;
        let half = kept.size() / 2.0;
        let [x, y, z] = &self.normals;
        let mut outside = false;
        let mut whole = self.clip.is_none() || kept == *bounds;
        for plane in 0..6 {
            let normal = DVec3::new(x[plane], y[plane], z[plane]);
            let middle = normal.dot(center) - self.limits[plane];
            let reach = normal.abs().dot(half);
            outside |= middle < -reach;
            whole &= middle >= reach;
        }
        match (outside, whole) {
            (true, _) => Overlap::Outside,
            (_, true) => Overlap::Inside,
            _ => Overlap::Partly,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Camera, Projection, random::Random};

    #[test]
    fn no_box_with_a_visible_point_is_culled() {
        let mut random = Random::new(2);
        let mut point = |reach: f64| DVec3::from([(); 3].map(|()| random.range(-reach, reach)));
        let mut crossing = 0;
        let mut culled = 0;
        for trial in 0..4000 {
            let projection = if trial % 4 == 0 {
                Projection::Orthographic(2.0)
            } else {
                Projection::Perspective(60.0)
            };
            let camera = Camera {
                projection,
                depth_range: Some((0.1, 4.0)),
                ..Camera::looking_at(point(1.0), point(1.0))
            };
            let view = View::new(&camera, [64, 48], &Aabb::EMPTY);
            let bounds = Aabb::around([point(3.0), point(3.0)]);
            let seen = (0..50)
                .map(|_| view.project(bounds.center() + point(0.5) * bounds.size()))
                .filter(|(pixel, depth)| {
                    (0.1..4.0).contains(depth)
                        && pixel.min_element() >= 0.0
                        && pixel.cmple(view.size).all()
                });
            match (
                Frustum::new(&view, 0.0, None).overlap(&bounds),
                seen.count(),
            ) {
                (Overlap::Outside, seen) => (assert_eq!(seen, 0), culled += 1).0,
                (Overlap::Inside, seen) => assert_eq!(seen, 50),
                (Overlap::Partly, seen) => {
                    crossing += usize::from(
                        seen > 0 && bounds.span_along(view.forward, view.eye).start < 0.0,
                    )
                }
            }
        }
        assert!(
            crossing > 200 && culled > 1000,
            "{crossing} visible boxes crossed the near plane, {culled} were culled"
        );
    }
}
