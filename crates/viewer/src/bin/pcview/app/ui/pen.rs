//! Draws over the picture in world coordinates.

use egui::{Align2, Color32, Painter, Pos2, Rect, Stroke, vec2};
use pcview::{DVec3, View};

use super::widgets::tag;

/// Where `point` is, if the picture of `view` lies at `rect`; `None` if it is behind the camera.
pub fn window_from_world(point: DVec3, view: &View, rect: Rect) -> Option<Pos2> {
    let (pixel, depth) = view.project(point);
    let share = (pixel / view.size).as_vec2();
    (!view.is_perspective || depth >= view.near).then(|| rect.lerp_inside(vec2(share.x, share.y)))
}

pub struct Pen<'a> {
    pub painter: &'a Painter,
    pub view: View,
    /// Where the picture is in the window.
    pub rect: Rect,
}

impl Pen<'_> {
    pub fn line(&self, points: &[DVec3], color: Color32) {
        self.stroke(points, Stroke::new(3.5, Color32::from_black_alpha(110)));
        self.stroke(points, Stroke::new(1.6, color));
    }

    pub fn hairline(&self, points: &[DVec3], color: Color32) {
        self.stroke(points, Stroke::new(1.0, color));
    }

    fn stroke(&self, points: &[DVec3], stroke: Stroke) {
        for pair in points.windows(2) {
            if let Some(start) = self.visible_end(pair[0], pair[1])
                && let Some(end) = self.visible_end(pair[1], pair[0])
                && self.rect.intersects(Rect::from_two_pos(start, end))
            {
                self.painter.line_segment([start, end], stroke);
            }
        }
    }

    pub fn ring(&self, corners: &[DVec3], color: Color32) {
        let closed: Vec<_> = corners.iter().chain(corners.first()).copied().collect();
        self.line(&closed, color);
    }

    /// The edges of a box, whose `corners` are ordered as [`pcview::Aabb::corners`].
    pub fn edges(&self, corners: [DVec3; 8], color: Color32) {
        for corner in 0..8 {
            for axis_bit in [1, 2, 4].into_iter().filter(|bit| corner & bit == 0) {
                self.line(&[corners[corner], corners[corner | axis_bit]], color);
            }
        }
    }

    /// A line of very many points, of which those that the picture cannot tell apart are left out.
    pub fn long_line(&self, points: &[DVec3], color: Color32) {
        let mut last: Option<Pos2> = None;
        let is_distinct = |&(index, &point): &(usize, &DVec3)| {
            let at = self.window_from_world(point);
            let is_near = at
                .zip(last)
                .is_some_and(|(at, last)| at.distance(last) < 3.0);
            if !is_near {
                last = at;
            }
            !is_near || index + 1 == points.len()
        };
        let distinct = points.iter().enumerate().filter(is_distinct);
        self.line(
            &distinct.map(|(_, &point)| point).collect::<Vec<_>>(),
            color,
        );
    }

    pub fn dots(&self, points: &[DVec3], color: Color32) {
        points.iter().for_each(|&point| self.dot(point, color));
    }

    pub fn dot(&self, point: DVec3, color: Color32) {
        if let Some(at) = self.window_from_world(point) {
            self.painter
                .circle(at, 4.0, color, Stroke::new(1.5, Color32::BLACK));
        }
    }

    /// Draws text just above the middle of `points`, after their `name` if they have one.
    pub fn label(&self, points: &[DVec3], name: &str, text: &str, color: Color32) {
        let middle = points.iter().sum::<DVec3>() / points.len() as f64;
        let parts: Vec<_> = [name, text]
            .into_iter()
            .filter(|part| !part.is_empty())
            .collect();
        if let Some(at) = self.window_from_world(middle).filter(|_| !parts.is_empty()) {
            tag(
                self.painter,
                at - vec2(0.0, 10.0),
                Align2::CENTER_BOTTOM,
                parts.join(": "),
                color,
            );
        }
    }

    fn window_from_world(&self, point: DVec3) -> Option<Pos2> {
        window_from_world(point, &self.view, self.rect)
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
