//! Draws over the picture in world coordinates.

use egui::{Align2, Color32, Painter, Pos2, Rect, Stroke, vec2};
use pcview::{DVec3, View};

use super::widgets::tag;

pub struct Pen<'a> {
    pub painter: &'a Painter,
    pub view: View,
    /// Where the picture is in the window.
    pub rect: Rect,
}

impl Pen<'_> {
    pub fn line(&self, points: &[DVec3], color: Color32) {
        for pair in points.windows(2) {
            if let Some(start) = self.visible_end(pair[0], pair[1])
                && let Some(end) = self.visible_end(pair[1], pair[0])
            {
                self.painter.line_segment(
                    [start, end],
                    Stroke::new(3.5, Color32::from_black_alpha(110)),
                );
                self.painter
                    .line_segment([start, end], Stroke::new(1.6, color));
            }
        }
    }

    pub fn dot(&self, point: DVec3, color: Color32) {
        if let Some(at) = self.window_from_world(point) {
            self.painter
                .circle(at, 4.0, color, Stroke::new(1.5, Color32::BLACK));
        }
    }

    /// Draws text just above `point`.
    pub fn label(&self, point: DVec3, text: String, color: Color32) {
        if let Some(at) = self.window_from_world(point) {
            tag(
                self.painter,
                at - vec2(0.0, 10.0),
                Align2::CENTER_BOTTOM,
                text,
                color,
            );
        }
    }

    /// Returns `None` for a point behind the camera.
    fn window_from_world(&self, point: DVec3) -> Option<Pos2> {
        let (pixel, depth) = self.view.project(point);
        let share = (pixel / self.view.size).as_vec2();
        (!self.view.is_perspective || depth >= self.view.near)
            .then(|| self.rect.lerp_inside(vec2(share.x, share.y)))
    }

    /// An `end` behind the camera is moved toward `other` until it is just in front.
    fn visible_end(&self, end: DVec3, other: DVec3) -> Option<Pos2> {
        self.window_from_world(end).or_else(|| {
            let (_, end_depth) = self.view.project(end);
            let (_, other_depth) = self.view.project(other);
            let least_depth = 1.01 * self.view.near.max(1e-4 * self.view.far);
            let share = (least_depth - end_depth) / (other_depth - end_depth);
            self.window_from_world(end.lerp(other, share.clamp(0.0, 1.0)))
        })
    }
}
