//! From the flags to a camera.

use clap::error::ErrorKind;
use pcview::{Aabb, Camera, Cloud, DVec3, Projection, Settings, fit_camera};

use super::{Look, ProjectionName};

const DEFAULT_FOV: f64 = 60.0;

impl Look {
    /// The camera that the command line names. What it leaves open comes from `saved`, or frames
    /// what `settings` leave of `clouds`.
    pub fn camera(
        &self,
        saved: Option<Camera>,
        clouds: &[Cloud],
        settings: &Settings,
        size: [u32; 2],
    ) -> Camera {
        let mut camera = saved.unwrap_or_else(|| pcview::overview(clouds, size));
        let was_orthographic = matches!(camera.projection, Projection::Orthographic(_));
        let is_orthographic = self.projection.map_or(was_orthographic, |name| {
            name == ProjectionName::Orthographic
        });
        let fov = self.fov.unwrap_or(match camera.projection {
            Projection::Perspective(fov) => fov,
            _ => DEFAULT_FOV,
        });
        let projection = |height| {
            if is_orthographic {
                Projection::Orthographic(height)
            } else {
                Projection::Perspective(fov)
            }
        };
        if saved.is_none() && self.eye.is_none() && self.target.is_none() {
            camera.projection = projection(1.0);
            return fit_camera(clouds, size, &camera, settings.clipped_bounds());
        }
        let default_target = saved.map_or_else(|| middle_of(clouds), |saved| saved.target);
        self.aim(&mut camera, default_target);
        let keeps_its_height = is_orthographic && was_orthographic && self.fov.is_none();
        if !keeps_its_height {
            // An orthographic picture is as high as the perspective one is at the target.
            let distance = camera.eye.distance(camera.target);
            camera.projection = projection(2.0 * distance * (fov.to_radians() / 2.0).tan());
        }
        camera
    }

    /// Applies `--eye` and `--target`. A target alone slides the camera, keeping its direction.
    fn aim(&self, camera: &mut Camera, default_target: DVec3) {
        let target = self.target.map(DVec3::from);
        if let Some(eye) = self.eye {
            camera.eye = eye.into();
            camera.target = target.unwrap_or(default_target);
        } else if let Some(target) = target {
            camera.eye = camera.eye + target - camera.target;
            camera.target = target;
        }
        if camera.eye == camera.target {
            let message = "--eye and --target are the same point, which gives no direction\n";
            clap::Error::raw(ErrorKind::ValueValidation, message).exit();
        }
    }
}

fn middle_of(clouds: &[Cloud]) -> DVec3 {
    clouds
        .iter()
        .fold(Aabb::EMPTY, |all, cloud| all.union(&cloud.bulk_bounds()))
        .center()
}
