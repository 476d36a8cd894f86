//! The side panel's sections on colours, splats and classes.

use egui::{Color32, ComboBox, DragValue, Grid, Ui};
use pcview::{Cloud, ColorMode, Settings, Splat, class_color};

use crate::{
    app::{
        scene::{Scene, classes::class_name},
        ui::{
            text::mode_name,
            widgets::{choice, row, slider},
        },
    },
    checks::attribute_of,
    look::change_color,
};

pub fn show(ui: &mut Ui, scene: &mut Scene) {
    Grid::new("appearance").show(ui, |ui| {
        row(ui, "Colour", |ui| show_color_modes(ui, scene));
        show_range(ui, scene);
        show_splats(ui, scene);
        let settings = scene.settings_mut();
        slider(ui, "Eye-dome", &mut settings.eye_dome, 0.0..=3.0);
        slider(ui, "Point size", &mut settings.point_scale, 0.25..=3.0);
        row(ui, "In pixels", |ui| show_size_limits(ui, settings));
        row(ui, "Background", |ui| {
            _ = ui.color_edit_button_srgb(settings.background.get_or_insert_default())
        });
    });
}

fn show_size_limits(ui: &mut Ui, settings: &mut Settings) {
    ui.horizontal(|ui| {
        let pixels = |size, speed| DragValue::new(size).range(1.0..=128.0).speed(speed);
        ui.add(pixels(&mut settings.min_point_size, 0.05));
        let mut is_limited = settings.max_point_size < Settings::AUTOMATIC_SIZE;
        let switch = ui.checkbox(&mut is_limited, "up to");
        if switch
            .on_hover_text("Without a limit, splats grow until they close the surface")
            .changed()
        {
            settings.max_point_size = if is_limited {
                Settings::USUAL_MAX_SIZE
            } else {
                Settings::AUTOMATIC_SIZE
            };
        }
        if is_limited {
            ui.add(pixels(&mut settings.max_point_size, 0.2));
        }
    });
}

fn show_color_modes(ui: &mut Ui, scene: &mut Scene) {
    let legend = scene.viewport.legend.as_ref();
    let shown = legend.map(|legend| legend.mode.clone()).unwrap_or_default();
    let list = ComboBox::from_id_salt("colour")
        .selected_text(mode_name(&shown))
        .height(400.0);
    list.show_ui(ui, |ui| {
        for mode in color_modes(scene.clouds()) {
            if ui
                .selectable_label(mode == shown, mode_name(&mode))
                .clicked()
            {
                change_color(scene.settings_mut(), mode);
            }
        }
    });
}

/// The ends of the ramp, if there is one.
fn show_range(ui: &mut Ui, scene: &mut Scene) {
    let legend = scene.viewport.legend.as_ref();
    let Some((mut low, mut high)) = legend.and_then(|legend| legend.range) else {
        return;
    };
    let step = (high - low) / 200.0;
    let range = &mut scene.settings_mut().range;
    row(ui, "Range", |ui| {
        ui.horizontal(|ui| {
            let mut is_changed = ui.add(DragValue::new(&mut low).speed(step)).changed();
            ui.label("to");
            is_changed |= ui.add(DragValue::new(&mut high).speed(step)).changed();
            if is_changed && low < high {
                *range = Some([low, high]);
            }
            if range.is_some() && ui.small_button("Auto").clicked() {
                *range = None;
            }
        });
    });
}

/// The standard modes that `clouds` have the attributes for, and then their other attributes.
fn color_modes(clouds: &[Cloud]) -> Vec<ColorMode> {
    let attributes = || {
        clouds
            .iter()
            .flat_map(|cloud| &cloud.dataset().metadata().attributes[1..])
    };
    let mut modes = vec![
        ColorMode::Rgb,
        ColorMode::Intensity,
        ColorMode::Elevation,
        ColorMode::Classification,
        ColorMode::ReturnNumber,
        ColorMode::Level,
    ];
    let exists = |name: &str| {
        clouds
            .iter()
            .any(|cloud| cloud.dataset().metadata().attribute(name).is_some())
    };
    modes.retain(|mode| attribute_of(mode).is_none_or(exists));
    for attribute in attributes() {
        if !modes
            .iter()
            .any(|mode| attribute_of(mode) == Some(&attribute.name))
        {
            modes.push(ColorMode::Attribute(attribute.name.clone()));
        }
    }
    modes
}

fn show_splats(ui: &mut Ui, scene: &mut Scene) {
    let shown = scene.viewport.renderer.technique().splat;
    let mut splats = vec![Splat::Blend, Splat::Paraboloid, Splat::Square];
    if scene.clouds().iter().any(Cloud::has_maps) {
        splats.push(Splat::Textured);
    }
    let settings = scene.settings_mut();
    if let Some(chosen) = choice(ui, "Splats", shown, &splats) {
        settings.splat = Some(chosen);
        // Maps hold the scanned colour and no other.
        if chosen == Splat::Textured {
            change_color(settings, ColorMode::Auto);
        }
    }
    if shown == Splat::Textured {
        row(ui, "", |ui| {
            _ = ui.checkbox(&mut settings.shade, "Shade by normals")
        });
    }
}

pub fn show_classes(ui: &mut Ui, scene: &mut Scene) {
    let listed = scene.classes() | &scene.settings().hidden_classes;
    let hidden = &mut scene.settings_mut().hidden_classes;
    for class in listed {
        ui.horizontal(|ui| {
            let [r, g, b] = class_color(class);
            egui::color_picker::show_color(ui, Color32::from_rgb(r, g, b), egui::vec2(12.0, 12.0));
            let mut is_shown = !hidden.contains(&class);
            ui.checkbox(&mut is_shown, format!("{class}  {}", class_name(class)));
            if is_shown {
                hidden.remove(&class);
            } else {
                hidden.insert(class);
            }
        });
    }
}
