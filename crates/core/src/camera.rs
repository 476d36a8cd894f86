//! Cameras, in double precision and world coordinates, so that nothing jitters far from the origin.

use std::ops::Range;

use glam::{DVec2, DVec3, dvec2};

use crate::Aabb;

/// How the world is flattened onto the picture.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Projection {
    /// With this vertical field of view, in degrees.
    Perspective(f64),
    /// With this height of the picture, in world units.
    Orthographic(f64),
}

/// Where a picture is taken from.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Camera {
    /// The viewpoint.
    pub eye: DVec3,
    /// A point in the middle of the picture.
    pub target: DVec3,
    /// Roughly the picture's up. When looking along it, north is up.
    pub up: DVec3,
    /// The lens.
    pub projection: Projection,
    /// The distances of the near and far planes. By default they fit the clouds.
    pub depth_range: Option<(f64, f64)>,
}

impl Camera {
    /// A perspective camera with Z up and a vertical field of view of 60°.
    pub fn looking_at(eye: impl Into<DVec3>, target: impl Into<DVec3>) -> Self {
        Self {
            eye: eye.into(),
            target: target.into(),
            up: DVec3::Z,
            projection: Projection::Perspective(60.0),
            depth_range: None,
        }
    }
}

/// A camera fitted to a picture's size and a scene's depth.
///
/// ```
/// use pc_core::{Aabb, Camera, DVec2, View};
/// let scene = Aabb::new([0.0; 3], [10.0; 3]);
/// let camera = Camera::looking_at([5.0, -20.0, 5.0], scene.center());
/// let view = View::new(&camera, [640, 480], &scene);
/// assert_eq!(view.project(scene.center()), (DVec2::new(320.0, 240.0), 25.0));
/// ```
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct View {
    /// The viewpoint.
    pub eye: DVec3,
    /// The unit vector toward the picture's right.
    pub right: DVec3,
    /// The unit vector toward the picture's top.
    pub up: DVec3,
    /// The unit vector into the picture, along which depth is measured.
    pub forward: DVec3,
    /// Width and height in pixels.
    pub size: DVec2,
    /// The least depth that is drawn. An orthographic view also sees behind its eye.
    pub near: f64,
    /// The greatest depth that is drawn.
    pub far: f64,
    /// Whether size on screen falls with depth.
    pub is_perspective: bool,
    /// Pixels a world unit; in perspective, at depth 1.
    pub focal: f64,
}

/// How many pixels outside the picture a point can still show.
const SPLAT_REACH: f64 = 64.0;

/// The part of `span` in which a ray lies inside `bounds`, if any. An orthographic view's depths
/// are evenly spaced, so a far stray that is not even in the picture would make them all coarse.
fn narrowed(span: Range<f64>, bounds: &Aabb, eye: DVec3, forward: DVec3) -> Range<f64> {
    let within = (0..3)
        .filter(|&axis| forward[axis] != 0.0)
        .fold(span.clone(), |span, axis| {
            let [a, b] =
                [bounds.min, bounds.max].map(|side| (side[axis] - eye[axis]) / forward[axis]);
            span.start.max(a.min(b))..span.end.min(a.max(b))
        });
    if within.start <= within.end {
        within
    } else {
        span
    }
}

impl View {
    /// The view of `scene` that `camera` takes in a picture of `size` pixels.
    pub fn new(camera: &Camera, size: [u32; 2], scene: &Aabb) -> Self {
        let size = dvec2(size[0].max(1).into(), size[1].max(1).into());
        let forward = (camera.target - camera.eye).normalize_or(DVec3::NEG_Z);
        let right = [camera.up, DVec3::Y]
            .iter()
            .map(|up| forward.cross(*up))
            .find(|right| right.length() > 1e-9);
        let right = right.map_or(DVec3::X, DVec3::normalize);
        let (is_perspective, focal) = match camera.projection {
            Projection::Perspective(fov) => (true, size.y / 2.0 / (fov.to_radians() / 2.0).tan()),
            Projection::Orthographic(height) => (false, size.y / height),
        };
        let (near, far) = camera.depth_range.unwrap_or_else(|| {
            let mut span = if scene.is_empty() {
                1.0..2.0
            } else {
                scene.span_along(forward, camera.eye)
            };
            if !is_perspective {
                let half = (size / 2.0 + SPLAT_REACH) / focal;
                let reach = right.abs() * half.x + right.cross(forward).abs() * half.y;
                span = narrowed(span, &scene.grown(reach), camera.eye, forward);
            }
            let Range {
                start: low,
                end: high,
            } = span;
            let margin = 0.01 * (high - low).max(1e-3 * high.abs()).max(1e-6);
            let least = if is_perspective {
                (high * 1e-8).max(1e-9)
            } else {
                f64::MIN
            };
            let near = (low - margin).max(least);
            (near, high.max(near) + margin)
        });
        Self {
            eye: camera.eye,
            right,
            up: right.cross(forward),
            forward,
            size,
            near,
            far,
            is_perspective,
            focal,
        }
    }

    /// How many pixels a world unit spans at `depth`.
    #[inline]
    pub fn pixels_per_unit(&self, depth: f64) -> f64 {
        if self.is_perspective {
            self.focal / depth.max(self.near)
        } else {
            self.focal
        }
    }

    /// The pixel (from the top left corner) and the depth of a point. The pixel means nothing if
    /// the depth is less than `near`.
    #[inline]
    pub fn project(&self, point: DVec3) -> (DVec2, f64) {
        let relative = point - self.eye;
        let depth = relative.dot(self.forward);
        (
            self.size / 2.0
                + dvec2(relative.dot(self.right), -relative.dot(self.up))
                    * self.pixels_per_unit(depth),
            depth,
        )
    }

    /// The point that appears at `pixel` with `depth`.
    pub fn unproject(&self, pixel: DVec2, depth: f64) -> DVec3 {
        let across = (pixel - self.size / 2.0) / self.pixels_per_unit(depth);
        self.eye + self.right * across.x - self.up * across.y + self.forward * depth
    }

    /// The column-major matrix that takes coordinates relative to `origin` to wgpu's clip space,
    /// with depth 0 at the near plane and 1 at the far one. It lets a host draw in step with the
    /// points.
    pub fn clip_from_local(&self, origin: DVec3) -> [[f32; 4]; 4] {
        let row = |axis: DVec3| axis.extend(axis.dot(origin - self.eye));
        let scale = 2.0 * self.focal / self.size;
        let depth = row(self.forward);
        let one = glam::DVec4::W;
        let (z, w) = match self.is_perspective {
            true => (
                (depth - one * self.near) * self.far / (self.far - self.near),
                depth,
            ),
            false => ((depth - one * self.near) / (self.far - self.near), one),
        };
        glam::DMat4::from_cols(row(self.right) * scale.x, row(self.up) * scale.y, z, w)
            .transpose()
            .as_mat4()
            .to_cols_array_2d()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn projection_inverse_and_matrix_agree() {
        let origin = DVec3::new(5e5, 5e6, 0.0);
        let scene = Aabb::new([5e5 - 9.0, 5e6 - 9.0, -9.0], [5e5 + 9.0, 5e6 + 9.0, 9.0]);
        for projection in [
            Projection::Perspective(50.0),
            Projection::Orthographic(30.0),
        ] {
            let camera = Camera {
                projection,
                ..Camera::looking_at(origin + DVec3::new(20.0, -30.0, 10.0), origin)
            };
            let view = View::new(&camera, [800, 600], &scene);
            let local = DVec3::new(3.0, 1.0, 4.0);
            let (pixel, depth) = view.project(origin + local);
            assert!(view.unproject(pixel, depth).distance(origin + local) < 1e-8);
            let ndc = glam::Mat4::from_cols_array_2d(&view.clip_from_local(origin))
                .project_point3(local.as_vec3())
                .as_dvec3();
            assert!((dvec2(ndc.x + 1.0, 1.0 - ndc.y) * view.size / 2.0).distance(pixel) < 1e-3);
            assert!((0.0..1.0).contains(&ndc.z));
        }
    }

    #[test]
    fn orthographic_depths_span_what_is_in_the_picture_and_no_far_stray() {
        let (scene, mut random) = (
            Aabb::new([0.0; 3], [5e5, 5e6, 250.0]),
            crate::random::Random::new(3),
        );
        for _ in 0..200 {
            let target = scene.max - DVec3::new(50.0, 50.0, 20.0);
            let back = DVec3::new(
                random.range(-50.0, 50.0),
                random.range(-50.0, 50.0),
                random.range(10.0, 50.0),
            );
            let camera = Camera {
                projection: Projection::Orthographic(40.0),
                ..Camera::looking_at(target + back, target)
            };
            let view = View::new(&camera, [400, 300], &scene);
            assert!(view.far - view.near < 3000.0, "{view:?}");
            for _ in 0..200 {
                let pixel = dvec2(random.unit(), random.unit()) * view.size;
                let depth = random.range(-2000.0, 2000.0);
                assert!(
                    (view.near..view.far).contains(&depth)
                        || !scene.contains(view.unproject(pixel, depth))
                );
            }
        }
    }

    #[test]
    fn looking_straight_down_puts_north_up() {
        let view = View::new(
            &Camera::looking_at([0.0, 0.0, 9.0], [0.0; 3]),
            [9, 9],
            &Aabb::EMPTY,
        );
        assert_eq!((view.right, view.up), (DVec3::X, DVec3::Y));
    }
}
