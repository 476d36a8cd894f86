//! The side panel's fields for the clip box and the other clips.

use egui::{DragValue, Grid, Ui};
use pcview::{Aabb, Clip, DVec3, Keep, Region, RotatedBox};

use crate::app::ui::widgets::{removable, row};

/// A drag across this many of egui's points changes a length by the size of the scene.
const DRAG_LENGTH: f64 = 400.0;

pub fn show_limits(ui: &mut Ui, clip: &mut Aabb, scene_size: DVec3) {
    Grid::new("clip").min_col_width(12.0).show(ui, |ui| {
        for (axis, name) in ["X", "Y", "Z"].into_iter().enumerate() {
            let speed = scene_size[axis] / DRAG_LENGTH;
            let low = clip.min[axis];
            let high = clip.max[axis];
            row(ui, name, |ui| {
                ui.add(
                    DragValue::new(&mut clip.min[axis])
                        .speed(speed)
                        .range(f64::MIN..=high)
                        .fixed_decimals(3),
                );
                ui.add(
                    DragValue::new(&mut clip.max[axis])
                        .speed(speed)
                        .range(low..=f64::MAX)
                        .fixed_decimals(3),
                );
            });
        }
    });
}

/// Returns whether it was removed.
pub fn show_clip(ui: &mut Ui, clip: &mut Clip, scene_size: DVec3) -> bool {
    let is_removed = removable(ui, |ui| {
        ui.label(if matches!(clip.region, Region::Box(_)) {
            "Box keeps"
        } else {
            "Polygon keeps"
        });
        ui.radio_value(&mut clip.keep, Keep::Inside, "inside");
        ui.radio_value(&mut clip.keep, Keep::Outside, "outside");
    });
    if let Region::Box(rotated) = &mut clip.region {
        show_box(ui, rotated, scene_size);
    }
    is_removed
}

fn show_box(ui: &mut Ui, rotated: &mut RotatedBox, scene_size: DVec3) {
    Grid::new("box").min_col_width(12.0).show(ui, |ui| {
        ui.label("");
        ui.label("Middle");
        ui.label("Size");
        ui.end_row();
        for (axis, name) in ["X", "Y", "Z"].into_iter().enumerate() {
            let field = |value| {
                let field = DragValue::new(value).speed(scene_size[axis] / DRAG_LENGTH);
                field.fixed_decimals(3).update_while_editing(false)
            };
            row(ui, name, |ui| {
                ui.add(field(&mut rotated.center[axis]).range(f64::MIN..=f64::MAX));
                ui.add(field(&mut rotated.size[axis]).range(0.0..=f64::MAX));
            });
        }
        let angle = DragValue::new(&mut rotated.rotation)
            .speed(0.25)
            .range(-360.0..=360.0);
        row(ui, "Turn", |ui| {
            _ = ui.add(
                angle
                    .max_decimals(2)
                    .suffix("°")
                    .update_while_editing(false),
            )
        });
    });
}
