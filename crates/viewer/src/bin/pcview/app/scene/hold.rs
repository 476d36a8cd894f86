//! Keeps a full picture on screen while its successor loads, so that new points come without a blink.

use std::time::{Duration, Instant};

use pcview::{Camera, Status};

/// A slow successor is shown as far as it has come.
const LONGEST_HOLD: Duration = Duration::from_secs(5);

/// What a picture shows, or would show.
#[derive(Clone, Copy, PartialEq)]
pub struct Shot {
    pub camera: Camera,
    pub size: [u32; 2],
}

#[derive(Default)]
pub struct Hold {
    on_screen: Option<Shot>,
    points_on_screen: u64,
    since: Option<Instant>,
}

impl Hold {
    pub fn is_holding(&self) -> bool {
        self.since.is_some()
    }

    /// The next frame is drawn, however little it has.
    pub fn release(&mut self) {
        self.on_screen = None;
    }

    /// Whether the frame with this `status` is to be drawn.
    pub fn lets_through(&mut self, shot: Shot, status: &Status, now: Instant) -> bool {
        let is_poorer = !status.converged && status.drawn_points < self.points_on_screen;
        if is_poorer
            && self.on_screen == Some(shot)
            && now - *self.since.get_or_insert(now) < LONGEST_HOLD
        {
            return false;
        }
        *self = Self {
            on_screen: Some(shot),
            points_on_screen: status.drawn_points,
            since: None,
        };
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_poorer_picture_waits_until_it_is_as_full_or_the_camera_moves() {
        let start = Instant::now();
        let mut hold = Hold::default();
        let mut is_drawn = |x: f64, points, second| {
            let mut status = Status::default();
            status.drawn_points = points;
            let shot = Shot {
                camera: Camera::looking_at([x, 0.0, 1.0], [0.0; 3]),
                size: [9, 9],
            };
            hold.lets_through(shot, &status, start + Duration::from_secs(second))
        };
        assert!(is_drawn(1.0, 500, 0) && !is_drawn(1.0, 0, 0) && is_drawn(1.0, 600, 1));
        assert!(!is_drawn(1.0, 10, 2) && is_drawn(2.0, 10, 2));
        assert!(!is_drawn(2.0, 5, 3) && is_drawn(2.0, 5, 9));
    }
}
