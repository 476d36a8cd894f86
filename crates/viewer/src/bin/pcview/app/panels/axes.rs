//! The world's axes, as the camera sees them.

use egui::{Align2, Color32, FontId, Painter, Pos2, Stroke, vec2};
use pcview::{DVec3, View};

struct Axis {
    direction: DVec3,
    name: &'static str,
    color: Color32,
}

const AXES: [Axis; 3] = [
    Axis {
        direction: DVec3::X,
        name: "X",
        color: Color32::from_rgb(240, 95, 90),
    },
    Axis {
        direction: DVec3::Y,
        name: "Y",
        color: Color32::from_rgb(120, 205, 100),
    },
    Axis {
        direction: DVec3::Z,
        name: "Z",
        color: Color32::from_rgb(95, 160, 255),
    },
];

pub fn draw(painter: &Painter, center: Pos2, view: &View) {
    let depth = |axis: &Axis| axis.direction.dot(view.forward);
    let mut back_to_front = AXES;
    back_to_front.sort_by(|a, b| depth(b).total_cmp(&depth(a)));
    painter.circle_filled(center, 37.0, Color32::from_black_alpha(110));
    for Axis {
        direction,
        name,
        color,
    } in back_to_front
    {
        let tip = center
            + vec2(
                direction.dot(view.right) as f32,
                -direction.dot(view.up) as f32,
            ) * 26.0;
        painter.line_segment([center, tip], Stroke::new(2.0, color));
        painter.circle_filled(tip, 7.5, color);
        painter.text(
            tip,
            Align2::CENTER_CENTER,
            name,
            FontId::proportional(11.0),
            Color32::BLACK,
        );
    }
}
