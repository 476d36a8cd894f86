//! The side panel.

use egui::{CollapsingHeader, Color32, ComboBox, DragValue, Grid, Slider, Ui};
use pcview::{Aabb, ColorMode, DVec3, Expansion, Splat, internal::class_name};

use super::{App, dialog::Purpose, files::short_name, overlay::grouped};
use crate::args::attribute_of;

pub fn mode_name(mode: &ColorMode) -> String {
    match mode {
        ColorMode::Rgb => "Scanned colour".into(),
        ColorMode::ReturnNumber => "Return number".into(),
        ColorMode::Attribute(name) => name.clone(),
        other => format!("{other:?}"),
    }
}

/// A labelled row of a two-column grid.
fn row(ui: &mut Ui, label: &str, control: impl FnOnce(&mut Ui)) {
    ui.label(label);
    control(ui);
    ui.end_row();
}

fn slider<T: egui::emath::Numeric>(
    ui: &mut Ui,
    label: &str,
    value: &mut T,
    range: std::ops::RangeInclusive<T>,
) {
    row(ui, label, |ui| {
        _ = ui.add(Slider::new(value, range).clamping(egui::SliderClamping::Edits))
    });
}

fn choice<T: PartialEq + Copy + std::fmt::Debug>(
    ui: &mut Ui,
    label: &str,
    value: &mut Option<T>,
    current: T,
    all: &[T],
) {
    row(ui, label, |ui| {
        ComboBox::from_id_salt(label)
            .selected_text(format!("{current:?}"))
            .show_ui(ui, |ui| {
                for &one in all {
                    if ui
                        .selectable_label(one == current, format!("{one:?}"))
                        .clicked()
                    {
                        *value = Some(one);
                    }
                }
            });
    });
}

/// A line with a button that removes what it shows. Returns whether that was clicked.
fn removable(ui: &mut Ui, contents: impl FnOnce(&mut Ui)) -> bool {
    ui.horizontal(|ui| (ui.small_button("×").clicked(), contents(ui)).0)
        .inner
}

impl App {
    pub fn side_panel(&mut self, ui: &mut Ui) {
        type Section = (&'static str, Option<bool>, fn(&mut App, &mut Ui));
        let sections: [Section; 8] = [
            ("Clouds", Some(true), Self::clouds),
            ("Point", self.picked.as_ref().map(|_| true), Self::point),
            (
                "Measurements",
                self.measurements.first().map(|_| true),
                Self::measurements,
            ),
            ("Appearance", Some(true), Self::appearance),
            (
                "Classes",
                self.classes.first().map(|_| false),
                Self::class_switches,
            ),
            ("Clip box", Some(true), Self::clip_box),
            ("Streaming", Some(false), Self::streaming),
            ("Views", Some(false), Self::saved_views),
        ];
        egui::ScrollArea::vertical()
            .auto_shrink(false)
            .show(ui, |ui| {
                for (title, is_open, contents) in sections {
                    ui.add_space(if is_open.is_some() { 3.0 } else { 0.0 });
                    is_open.map(|is_open| {
                        CollapsingHeader::new(egui::RichText::new(title).strong())
                            .default_open(is_open)
                            .show(ui, |ui| contents(self, ui))
                    });
                }
            });
    }

    fn clouds(&mut self, ui: &mut Ui) {
        for (index, (source, dataset)) in self
            .opened
            .clone()
            .iter()
            .zip(self.datasets())
            .enumerate()
            .rev()
        {
            let text = format!(
                "{}, {} points",
                short_name(&source.location),
                grouped(dataset.metadata().points)
            );
            if removable(ui, |ui| _ = ui.add(egui::Label::new(text).truncate())) {
                self.close_cloud(index);
            }
        }
    }

    fn point(&mut self, ui: &mut Ui) {
        let Some(picked) = &self.picked else { return };
        // Values wrap and are never cut short: every digit matters here.
        Grid::new("point")
            .num_columns(2)
            .striped(true)
            .min_row_height(14.0)
            .show(ui, |ui| {
                picked.fields.iter().for_each(|(name, value)| {
                    row(ui, name, |ui| {
                        _ = ui.add(egui::Label::new(egui::RichText::new(value).strong()).wrap())
                    })
                });
            });
        if ui.small_button("Copy coordinates").clicked() {
            ui.ctx().copy_text(
                picked
                    .fields
                    .iter()
                    .take(3)
                    .map(|field| &*field.1)
                    .collect::<Vec<_>>()
                    .join(", "),
            );
        }
    }

    fn measurements(&mut self, ui: &mut Ui) {
        self.measurements.retain(|measurement| {
            let text = format!(
                "{:?} {} ({} in plan)",
                measurement.kind,
                measurement.label(self.unit),
                measurement.plan_label(self.unit)
            );
            !removable(ui, |ui| _ = ui.add(egui::Label::new(text).wrap()))
        });
    }

    fn appearance(&mut self, ui: &mut Ui) {
        let (datasets, renderer) = (self.datasets(), &mut self.viewport.renderer);
        let (shown, (splat, _)) = (
            renderer
                .legend()
                .map(|legend| legend.mode.clone())
                .unwrap_or_default(),
            renderer.technique(),
        );
        let has = |name: &str| {
            datasets
                .iter()
                .any(|dataset| dataset.metadata().attribute(name).is_some())
        };
        let mut modes = vec![
            ColorMode::Rgb,
            ColorMode::Intensity,
            ColorMode::Elevation,
            ColorMode::Classification,
            ColorMode::ReturnNumber,
            ColorMode::Level,
        ];
        modes.retain(|mode| attribute_of(mode).is_none_or(has));
        for attribute in datasets
            .iter()
            .flat_map(|dataset| &dataset.metadata().attributes[1..])
        {
            if !modes
                .iter()
                .any(|mode| attribute_of(mode) == Some(&attribute.name))
            {
                modes.push(ColorMode::Attribute(attribute.name.clone()));
            }
        }
        let splats = &[
            Splat::Blend,
            Splat::Paraboloid,
            Splat::Square,
            Splat::Textured,
        ][..3 + usize::from(renderer.clouds().iter().any(pcview::Cloud::has_maps))];
        let settings = &mut renderer.settings;
        Grid::new("appearance").show(ui, |ui| {
            row(ui, "Colour", |ui| {
                ComboBox::from_id_salt("colour")
                    .selected_text(mode_name(&shown))
                    .height(400.0)
                    .show_ui(ui, |ui| {
                        modes
                            .into_iter()
                            .filter(|mode| {
                                ui.selectable_label(*mode == shown, mode_name(mode))
                                    .clicked()
                            })
                            .for_each(|mode| settings.color = mode);
                    });
            });
            let before = settings.splat.take();
            choice(ui, "Splats", &mut settings.splat, splat, splats);
            // Maps hold the scanned colour and no other.
            if settings.splat == Some(Splat::Textured) {
                settings.color = ColorMode::Auto;
            }
            settings.splat = settings.splat.or(before);
            if splat == Splat::Textured {
                row(ui, "", |ui| {
                    _ = ui.checkbox(&mut settings.shade, "Shade by normals")
                });
            }
            slider(ui, "Eye-dome", &mut settings.eye_dome, 0.0..=3.0);
            slider(ui, "Point size", &mut settings.point_scale, 0.25..=3.0);
            row(ui, "In pixels", |ui| {
                ui.horizontal(|ui| {
                    ui.add(
                        DragValue::new(&mut settings.min_point_size)
                            .range(1.0..=128.0)
                            .speed(0.05),
                    );
                    ui.label("to");
                    ui.add(
                        DragValue::new(&mut settings.max_point_size)
                            .range(1.0..=128.0)
                            .speed(0.2),
                    );
                });
            });
            row(ui, "Background", |ui| {
                _ = ui.color_edit_button_srgb(settings.background.get_or_insert_default())
            });
        });
    }

    fn class_switches(&mut self, ui: &mut Ui) {
        let hidden = &mut self.viewport.renderer.settings.hidden_classes;
        for class in self.classes.union(&hidden.clone()).copied() {
            ui.horizontal(|ui| {
                let ([r, g, b], mut is_shown) = (
                    pcview::internal::class_color(class),
                    !hidden.contains(&class),
                );
                egui::color_picker::show_color(
                    ui,
                    Color32::from_rgb(r, g, b),
                    egui::vec2(12.0, 12.0),
                );
                if ui
                    .checkbox(&mut is_shown, format!("{class}  {}", class_name(class)))
                    .changed()
                    && !hidden.remove(&class)
                {
                    hidden.insert(class);
                }
            });
        }
    }

    fn clip_box(&mut self, ui: &mut Ui) {
        let (all, mut is_on) = (
            self.bounds(),
            self.viewport.renderer.settings.clip.is_some(),
        );
        ui.horizontal(|ui| {
            if ui.checkbox(&mut is_on, "Clip").changed() {
                self.viewport.renderer.settings.clip =
                    is_on.then(|| all.grown(all.size() * DVec3::new(-0.2, -0.2, 0.0)));
            }
            if ui
                .button(if is_on {
                    "Export the clip…"
                } else {
                    "Export all…"
                })
                .on_hover_text("Every point, at full resolution")
                .clicked()
            {
                self.ask(Purpose::ExportClip);
            }
        });
        let Some(Aabb { min, max, .. }) = &mut self.viewport.renderer.settings.clip else {
            return;
        };
        Grid::new("clip").min_col_width(12.0).show(ui, |ui| {
            for (axis, name) in ["X", "Y", "Z"].into_iter().enumerate() {
                row(ui, name, |ui| {
                    let (speed, (low, high)) = (all.size()[axis] / 400.0, (min[axis], max[axis]));
                    ui.add(
                        DragValue::new(&mut min[axis])
                            .speed(speed)
                            .range(f64::MIN..=high)
                            .fixed_decimals(3),
                    );
                    ui.add(
                        DragValue::new(&mut max[axis])
                            .speed(speed)
                            .range(low..=f64::MAX)
                            .fixed_decimals(3),
                    );
                });
            }
        });
    }

    fn streaming(&mut self, ui: &mut Ui) {
        let ((_, expansion), settings) = (
            self.viewport.renderer.technique(),
            &mut self.viewport.renderer.settings,
        );
        Grid::new("streaming").show(ui, |ui| {
            let budget = Slider::new(&mut settings.budget, 100_000..=100_000_000)
                .logarithmic(true)
                .clamping(egui::SliderClamping::Edits);
            let budget = budget
                .custom_formatter(|points, _| format!("{:.1}M", points / 1e6))
                .custom_parser(|text| pcconv::parse::count(text).ok().map(|n| n as f64));
            row(ui, "Budget", |ui| _ = ui.add(budget));
            slider(ui, "Spacing, px", &mut settings.min_spacing, 0.0..=8.0);
            choice(
                ui,
                "Expansion",
                &mut settings.expansion,
                expansion,
                &[Expansion::Compute, Expansion::Delayed, Expansion::Forward],
            );
            slider(ui, "Edge weight", &mut settings.min_weight_xy, 0.0..=1.0);
            slider(ui, "Far weight", &mut settings.min_weight_z, 0.0..=1.0);
            slider(ui, "Blend depth", &mut settings.blend_depth, 0.0..=0.05);
            let mut fps = settings.target_fps.unwrap_or(0.0);
            row(ui, "Moving fps", |ui| {
                _ = ui
                    .add(
                        Slider::new(&mut fps, 0.0..=144.0)
                            .integer()
                            .clamping(egui::SliderClamping::Edits),
                    )
                    .on_hover_text("0 keeps the full budget while moving")
            });
            settings.target_fps = (fps > 0.0).then_some(fps);
            ui.checkbox(
                &mut settings.skip_occluded,
                "Skip occluded nodes while moving",
            );
        });
    }

    fn saved_views(&mut self, ui: &mut Ui) {
        let mut chosen = None;
        self.views.retain_mut(|view| {
            !removable(ui, |ui| {
                chosen = ui
                    .button("Go")
                    .clicked()
                    .then(|| view.clone())
                    .or(chosen.take());
                ui.add(egui::TextEdit::singleline(&mut view.name).desired_width(150.0));
            })
        });
        chosen.inspect(|view| self.show_view(view));
        ui.horizontal(|ui| {
            if ui.button("Keep this view").clicked() {
                self.views
                    .push(self.current_view(format!("View {}", self.views.len() + 1)));
            }
            if ui
                .toggle_value(&mut self.is_recording, "Record path")
                .on_hover_text("Saved with the views, for pcview bench --camera-path")
                .clicked()
                && self.is_recording
            {
                self.path.clear();
            }
        });
    }
}
