//! How the camera moves. Z stays up.

use glam::{DQuat, DVec2};
use pcview::{Camera, DVec3, Projection, View};

/// Turns the camera about `pivot`, which stays where it is in the picture. Angles are in radians.
pub fn orbit(camera: &mut Camera, view: &View, pivot: DVec3, angles: DVec2) {
    // Rounding would nudge the camera in every frame of a drag that is held still.
    if angles == DVec2::ZERO {
        return;
    }
    // The picture's up never points downward, which stops the tilt at straight down and straight
    // up.
    let pitch = view.forward.z.atan2(view.up.z);
    let tilt =
        (pitch - angles.y).clamp(-std::f64::consts::FRAC_PI_2, std::f64::consts::FRAC_PI_2) - pitch;
    let turn = DQuat::from_rotation_z(-angles.x) * DQuat::from_axis_angle(view.right, tilt);
    camera.eye = pivot + turn * (camera.eye - pivot);
    camera.target = pivot + turn * (camera.target - pivot);
    // Level with the horizon, and still defined when looking straight down.
    camera.up = (turn * view.right).with_z(0.0).cross(turn * view.forward);
}

/// Slides the camera so that `anchor` moves by `pixels` in the picture.
pub fn pan(camera: &mut Camera, view: &View, anchor: DVec3, pixels: DVec2) {
    let (pixel, depth) = view.project(anchor);
    translate(
        camera,
        view.unproject(pixel, depth) - view.unproject(pixel + pixels, depth),
    );
}

/// Multiplies the distance to `anchor` by `factor`, keeping it where it is in the picture.
pub fn zoom(camera: &mut Camera, anchor: DVec3, factor: f64) {
    // Beyond these limits double precision could no longer tell eye and target apart.
    let distance = camera.eye.distance(camera.target);
    let factor = factor.clamp(
        ((1e-10 * camera.eye.length()).max(1e-7) / distance).min(1.0),
        (1e12 / distance).max(1.0),
    );
    camera.eye = anchor + (camera.eye - anchor) * factor;
    camera.target = anchor + (camera.target - anchor) * factor;
    if let Projection::Orthographic(height) = &mut camera.projection {
        *height *= factor;
    }
}

pub fn translate(camera: &mut Camera, by: DVec3) {
    camera.eye += by;
    camera.target += by;
}

/// Moves the target along the line of sight to the depth of `point`. The picture does not change.
pub fn settle_on(camera: &mut Camera, view: &View, point: DVec3) {
    let depth = (point - camera.eye).dot(view.forward);
    if !view.is_perspective {
        translate(
            camera,
            view.forward * (depth - camera.eye.distance(camera.target)),
        );
    } else if depth > 0.0 {
        camera.target = camera.eye + view.forward * depth;
    }
}

/// Switches between perspective and orthographic. What is at the target keeps its size.
pub fn switch_projection(camera: &mut Camera, view: &View) {
    const FOV: f64 = 60.0;
    let height_at_unit_depth = |fov: f64| 2.0 * (fov.to_radians() / 2.0).tan();
    match camera.projection {
        Projection::Orthographic(height) => {
            camera.eye = camera.target - view.forward * height / height_at_unit_depth(FOV);
            camera.projection = Projection::Perspective(FOV);
        }
        Projection::Perspective(fov) => {
            camera.projection = Projection::Orthographic(
                camera.eye.distance(camera.target) * height_at_unit_depth(fov),
            )
        }
        _ => {}
    }
}

#[cfg(test)]
mod tests {
    use pcview::Aabb;

    use super::*;

    fn view(camera: &Camera) -> View {
        View::new(camera, [800, 600], &Aabb::new([-9.0; 3], [9.0; 3]))
    }

    fn pixel_of(view: &View, point: DVec3) -> DVec2 {
        let (pixel, _) = view.project(point);
        pixel
    }

    #[test]
    fn the_point_under_the_cursor_stays_under_it() {
        for projection in [
            Projection::Perspective(60.0),
            Projection::Orthographic(20.0),
        ] {
            let mut camera = Camera::looking_at([5.0, -30.0, 20.0], [0.0; 3]);
            let point = DVec3::new(3.0, 2.0, 1.0);
            camera.projection = projection;
            let before = view(&camera);
            let start = pixel_of(&view(&camera), point);
            orbit(&mut camera, &before, point, DVec2::new(0.7, 0.3));
            zoom(&mut camera, point, 0.8);
            let turned = view(&camera);
            assert!(
                pixel_of(&turned, point).distance(start) < 1e-6
                    && turned.forward.dot(before.forward) < 0.9
            );
            assert!(turned.right.z.abs() < 1e-12, "the horizon stays level");
            pan(&mut camera, &turned, point, DVec2::new(40.0, -10.0));
            assert!(
                pixel_of(&view(&camera), point).distance(start + DVec2::new(40.0, -10.0)) < 1e-6
            );
        }
    }

    #[test]
    fn tilting_stops_at_straight_down() {
        let mut camera = Camera::looking_at([0.0, -30.0, 20.0], [0.0; 3]);
        for _ in 0..3 {
            let before = view(&camera);
            orbit(&mut camera, &before, DVec3::ZERO, DVec2::new(0.0, 2.0));
        }
        assert!(
            view(&camera).forward.distance(DVec3::NEG_Z) < 1e-9
                && view(&camera).up.distance(DVec3::Y) < 1e-9
        );
    }

    #[test]
    fn a_drag_that_is_held_still_lets_the_camera_rest() {
        let before = Camera::looking_at([500_000.1, 5e6 + 0.3, 17.7], [500_011.3, 5e6 + 9.1, 0.1]);
        let view = View::new(&before, [800, 600], &pcview::Aabb::EMPTY);
        let mut camera = before;
        orbit(&mut camera, &view, DVec3::new(0.7, 0.1, 0.3), DVec2::ZERO);
        pan(&mut camera, &view, before.target, DVec2::ZERO);
        assert_eq!(camera, before);
    }
}
