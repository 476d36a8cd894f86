//! Camera paths.

use std::path::Path;

use anyhow::{Result, ensure};
use pc_format::Query;
use pcview::{Camera, Cloud, DVec3};

use crate::saved::Document;

/// A loop: from the overview down to a low pass, round the cloud, and back up.
pub fn flight(cloud: &Cloud, size: [u32; 2]) -> Vec<Camera> {
    let overview = pcview::overview(std::slice::from_ref(cloud), size);
    let bounds = cloud.bulk_bounds();
    let reach = bounds.size().length();
    let low = [
        (0.3, 0.3, 0.16),
        (0.7, 0.35, 0.08),
        (0.7, 0.7, 0.05),
        (0.3, 0.65, 0.12),
    ]
    .into_iter()
    .zip(0..)
    .map(|((x, y, height), corner)| {
        let target = bounds.min + bounds.size() * DVec3::new(x, y, 0.3);
        let back = -glam::DVec2::from_angle(f64::from(corner) * 1.2 + 0.8);
        Camera::looking_at(target + back.extend(0.8) * height * reach, target)
    });
    [overview]
        .into_iter()
        .chain(low)
        .chain([overview])
        .collect()
}

/// Places on the ground, each looking level toward the middle from a person's height in metres.
pub fn on_foot(cloud: &Cloud) -> Result<Vec<Camera>> {
    let bounds = cloud.bulk_bounds();
    let dataset = cloud.dataset();
    let mut points = Vec::new();
    for node in dataset.query(Query::all().to_level(2)) {
        points.extend(node?.positions());
    }
    let stops = [
        (0.2, 0.25),
        (0.7, 0.2),
        (0.8, 0.7),
        (0.3, 0.8),
        (0.45, 0.4),
        (0.6, 0.45),
    ]
    .map(|(x, y)| {
        let place = bounds.min + bounds.size() * DVec3::new(x, y, 0.0);
        let distance = |point: &DVec3| (*point - place).truncate().length_squared();
        points.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        let ground = points
            .iter()
            .take(32)
            .map(|point| point.z)
            .reduce(f64::min)
            .unwrap_or(place.z);
        let eye = place.with_z(ground + 1.7);
        Camera::looking_at(
            eye,
            eye + (bounds.center() - eye).with_z(0.0).normalize_or(DVec3::X) * 20.0,
        )
    });
    Ok(stops.into())
}

/// Straight down, close enough for the points to fill the picture.
pub fn top_view(cloud: &Cloud) -> Camera {
    let center = cloud.bulk_bounds().center();
    let size = cloud.bulk_bounds().size();
    let height = 0.45 * size.x.min(size.y) + size.z / 2.0 + 0.01 * size.length();
    Camera::looking_at(center + DVec3::Z * height, center)
}

/// From a low angle, close enough for the points to fill the picture.
pub fn grazing_view(cloud: &Cloud) -> Camera {
    let center = cloud.bulk_bounds().center();
    let size = cloud.bulk_bounds().size();
    let eye = center
        + DVec3::new(
            -0.3 * size.x,
            -0.45 * size.y,
            0.05 * size.length() + size.z / 2.0,
        );
    Camera::looking_at(eye, center.lerp(eye.with_z(center.z), 0.6))
}

pub fn read(file: &Path) -> Result<Vec<Camera>> {
    let Document { path, views, .. } = Document::read(file)?;
    let stops = if path.is_empty() {
        views.iter().map(|view| view.camera).collect()
    } else {
        path
    };
    ensure!(
        !stops.is_empty(),
        "{}: it holds no path and no views. Record a path in the viewer, and save it.",
        file.display()
    );
    Ok(stops.into_iter().map(Camera::from).collect())
}

/// `frames` cameras, evenly in time from the first of `stops` to the last.
pub fn spread(stops: &[Camera], frames: u32) -> Vec<Camera> {
    let between = |frame: u32| {
        let at = f64::from(frame) / f64::from(frames - 1) * (stops.len() - 1) as f64;
        let mut camera = stops[at as usize];
        let next = stops[(at as usize + 1).min(stops.len() - 1)];
        camera.eye = camera.eye.lerp(next.eye, at.fract());
        camera.target = camera.target.lerp(next.target, at.fract());
        camera.up = camera.up.lerp(next.up, at.fract());
        camera
    };
    (0..frames).map(between).collect()
}
