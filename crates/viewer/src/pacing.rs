//! Lowers the budget while the camera moves, and restores it when the camera rests.

use std::time::{Duration, Instant};

use pc_core::Camera;

/// The camera counts as resting after this long without a change.
const REST: Duration = Duration::from_millis(200);
/// Below this a frame's cost is the screen's, and fewer points only look worse.
const LEAST_BUDGET: u64 = 100_000;

#[derive(Default)]
pub(crate) struct Pacer {
    camera: Option<Camera>,
    moved: Option<Instant>,
    /// The points that a frame can afford; unknown until one has been timed.
    affordable: Option<u64>,
}

impl Pacer {
    /// Takes this frame's camera, and tells whether it is on the move.
    pub fn is_moving(&mut self, camera: &Camera, now: Instant) -> bool {
        if self
            .camera
            .replace(*camera)
            .is_some_and(|last| last != *camera)
        {
            self.moved = Some(now);
        }
        self.moved.is_some_and(|moved| now - moved < REST)
    }

    /// Counts `camera` as at rest.
    pub fn rest(&mut self, camera: &Camera) {
        self.camera = Some(*camera);
        self.moved = None;
    }

    /// Learns from a frame of `points` that took `time`.
    pub fn report(&mut self, points: u64, time: Duration, target_fps: f32) {
        let headroom = 1.0 / (f64::from(target_fps) * time.as_secs_f64().max(1e-6));
        let known = self.affordable.unwrap_or(0);
        let affordable = (points as f64 * headroom.min(1.25)) as u64;
        // A quick frame with few points in view says nothing against a higher budget.
        self.affordable = Some(if headroom >= 1.0 {
            affordable.max(known)
        } else {
            affordable
        });
    }

    /// The budget for a moving camera.
    pub fn budget(&self, full: u64) -> u64 {
        self.affordable
            .map_or(full, |affordable| affordable.max(LEAST_BUDGET).min(full))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_budget_settles_where_the_frame_rate_is_met() {
        let mut pacer = Pacer::default();
        // 5 ms for the screen, and then a GPU that is slow, faster, and more than fast enough.
        for (nanos_a_point, expected) in [(15, 1_000_000), (5, 3_000_000), (1, 10_000_000)] {
            for _ in 0..30 {
                let points = pacer.budget(10_000_000);
                pacer.report(
                    points,
                    Duration::from_nanos(5_000_000 + points * nanos_a_point),
                    50.0,
                );
            }
            assert!(
                pacer.budget(10_000_000).abs_diff(expected) < expected / 100,
                "{}",
                pacer.budget(10_000_000)
            );
        }
    }

    #[test]
    fn a_camera_rests_soon_after_its_last_move() {
        let mut pacer = Pacer::default();
        let start = Instant::now();
        let [here, there] = [1.0, 2.0].map(|x| Camera::looking_at([x; 3], [0.0; 3]));
        let frames = [(here, 0), (there, 10), (there, 100), (there, 300)];
        assert_eq!(
            frames.map(|(camera, ms)| pacer.is_moving(&camera, start + Duration::from_millis(ms))),
            [false, true, true, false]
        );
    }
}
