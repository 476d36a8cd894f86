//! The height profile along a line with corners.

mod plot;
mod samples;

use std::ops::RangeInclusive;

use anyhow::{Result, ensure};
use egui::{Color32, DragValue, Key, Ui};
use glam::DVec2;
use pc_format::Strip;
use pcview::DVec3;
use serde::{Deserialize, Serialize};

use self::{
    plot::{Place, Plot},
    samples::{ProfileRequest, Samples, gather},
};
use super::{
    computed::Computed,
    tool::{Clicks, Mode, Next, Tool},
};
use crate::{
    app::{
        features::{Feature, Figures, Geometry},
        scene::Scene,
        ui::{
            pen::Pen,
            shortcut::Shortcut,
            text::{grouped, round_length},
        },
        workspace::Workspace,
    },
    saved::ToolStates,
};

const COLOR: Color32 = Color32::from_rgb(255, 130, 200);
const MODE: Mode = Mode {
    name: "Profile",
    shortcut: Shortcut::plain(
        Key::Num6,
        "Click along the line; Enter or a right click ends it",
    ),
    clicks: Clicks::Line,
    color: COLOR,
};
const EXPORT: Shortcut = Shortcut::ctrl(Key::P, "Export the points of the profile");
const SAVED_KEY: &str = "profile";

/// Version 1 has only the two ends, which readers may still rely on.
#[derive(Serialize, Deserialize)]
struct Saved {
    from: [f64; 2],
    to: [f64; 2],
    width: f64,
    #[serde(default)]
    points: Vec<DVec3>,
    #[serde(default)]
    marks: Vec<Place>,
}

#[derive(Default)]
pub struct Profile {
    /// Empty while there is no profile.
    points: Vec<DVec3>,
    width: f64,
    plot: Plot,
    whole: Computed<ProfileRequest, Samples>,
    /// The stretch in view, if the whole had to be thinned.
    detail: Computed<ProfileRequest, Samples>,
    /// The line that the plot and its marks are of.
    plotted: Vec<[f64; 2]>,
}

/// A stretch around `seen` that stays the same while the plot moves a little.
fn steady_stretch(seen: &RangeInclusive<f64>) -> RangeInclusive<f64> {
    let step = ((seen.end() - seen.start()) / 4.0).log2().ceil().exp2();
    (seen.start() / step).floor() * step..=(seen.end() / step).ceil() * step
}

impl Profile {
    fn strip(&self) -> Option<Strip> {
        let line = self.points.iter().map(|point| [point.x, point.y]);
        (!self.points.is_empty()).then(|| Strip::new(line.collect(), self.width))
    }

    fn show_header(&mut self, ui: &mut Ui, strip: &Strip, workspace: &mut Workspace) {
        let units = workspace.scene.units();
        ui.strong("Profile");
        ui.label(format!("{} long, and", units.length(strip.length())));
        let width = DragValue::new(&mut self.width)
            .speed(strip.width / 50.0)
            .range(1e-4..=1e6);
        ui.add(
            width
                .suffix(format!(" {} wide", units.symbol))
                .update_while_editing(false),
        );
        ui.toggle_value(&mut self.plot.is_true_to_scale, "1 : 1")
            .on_hover_text("Heights on the scale of distances");
        if ui.button("Fit").clicked() {
            self.plot.frame();
        }
        if ui
            .button("Export…")
            .on_hover_text("Every point of the profile")
            .clicked()
        {
            workspace.ask_to_export(self.strip());
        }
        if ui.button("Close").clicked() {
            *self = Self::default();
        }
        match self.whole.answer() {
            Some(samples) => {
                _ = ui.weak(format!(
                    "{} points. Click two to measure.",
                    grouped(samples.points)
                ))
            }
            None => self.whole.show_state(ui, workspace),
        }
    }

    fn world_from_plot(strip: &Strip, [along, height]: Place) -> DVec3 {
        DVec2::from(strip.place_at(along)).extend(height)
    }
}

impl Tool for Profile {
    fn modes(&self) -> &'static [Mode] {
        &[MODE]
    }

    fn complete(&mut self, _: usize, points: Vec<DVec3>, _: &mut Scene) -> Next {
        *self = Self {
            points,
            ..Self::default()
        };
        let length = self.strip().map_or(0.0, |strip| strip.length());
        self.width = round_length(length.max(1e-3) / 50.0);
        Next::PutAway
    }

    fn handles(&mut self) -> Vec<&mut DVec3> {
        self.points.iter_mut().collect()
    }

    fn shortcuts(&self) -> &'static [Shortcut] {
        &[EXPORT]
    }

    fn handle_keys(&mut self, context: &egui::Context, workspace: &mut Workspace) {
        if EXPORT.consume(context) && !self.points.is_empty() {
            workspace.ask_to_export(self.strip());
        }
    }

    fn update(&mut self, workspace: &mut Workspace) {
        let Some(strip) = self.strip() else { return };
        if self.plotted != strip.line {
            self.plotted.clone_from(&strip.line);
            self.plot.marks.clear();
            self.plot.frame();
        }
        let length = strip.length();
        let shown = workspace.scene.shown();
        let request = |stretch| {
            Some(ProfileRequest {
                shown: shown.clone()?,
                strip: strip.clone(),
                stretch,
            })
        };
        self.whole.ask(
            request(0.0..=length),
            "Reading the profile",
            workspace,
            gather,
        );
        let is_thinned = self.whole.answer().is_some_and(Samples::are_thinned);
        let stretch = self.plot.stretch.as_ref().map(steady_stretch);
        let closer =
            stretch.filter(|stretch| is_thinned && stretch.end() - stretch.start() < length / 2.0);
        self.detail.ask(
            closer.and_then(request),
            "Reading the profile",
            workspace,
            gather,
        );
    }

    fn show_panel(&mut self, ui: &mut Ui, workspace: &mut Workspace) {
        let Some(strip) = self.strip() else { return };
        let panel = egui::Panel::bottom("profile")
            .resizable(true)
            .default_size(250.0)
            .min_size(110.0);
        panel.show(ui, |ui| {
            ui.add_space(4.0);
            ui.horizontal(|ui| self.show_header(ui, &strip, workspace));
            let Some(whole) = self.whole.answer() else {
                self.plot.forget_samples();
                return ui.take_available_space();
            };
            let detail = self.detail.answer().map_or(&[][..], |detail| &detail.kept);
            self.plot.show(
                ui,
                &[&whole.kept, detail],
                strip.length().max(1e-6),
                workspace.scene.units(),
            );
        });
    }

    fn draw(&self, pen: &Pen, _: &Scene) {
        let Some(strip) = self.strip() else { return };
        for leg in self.points.windows(2) {
            let aside = (leg[1] - leg[0])
                .truncate()
                .normalize_or_zero()
                .perp()
                .extend(0.0)
                * self.width
                / 2.0;
            for side in [aside, -aside] {
                pen.line(&[leg[0] + side, leg[1] + side], COLOR.gamma_multiply(0.45));
            }
        }
        pen.line(&self.points, COLOR);
        pen.dots(&self.points, COLOR);
        for &place in self.plot.marks.iter().chain(&self.plot.hovered) {
            pen.dot(Self::world_from_plot(&strip, place), Color32::WHITE);
        }
    }

    fn features(&self, scene: &Scene) -> Vec<Feature> {
        let Some(strip) = self.strip() else {
            return Vec::new();
        };
        let units = scene.units();
        let mut features = vec![Feature {
            kind: "profile",
            label: units.length(strip.length()),
            geometry: Geometry::Line,
            points: self.points.clone(),
            figures: Figures {
                plan_length: Some(strip.length()),
                ..Figures::default()
            },
            ..Feature::default()
        }];
        if let [from, to] = self.plot.marks[..] {
            let [run, rise] = plot::run_and_rise(from, to, units);
            features.push(Feature {
                kind: "profile_measurement",
                label: plot::difference(from, to, units),
                geometry: Geometry::Line,
                points: [from, to]
                    .map(|place| Self::world_from_plot(&strip, place))
                    .into(),
                figures: Figures {
                    plan_length: Some(run),
                    height: Some(rise),
                    ..Figures::default()
                },
                ..Feature::default()
            });
        }
        features
    }

    fn save(&self, states: &mut ToolStates, _: &Scene) -> Result<()> {
        let saved = self
            .points
            .first()
            .zip(self.points.last())
            .map(|(from, to)| Saved {
                from: [from.x, from.y],
                to: [to.x, to.y],
                width: self.width,
                points: self.points.clone(),
                marks: self.plot.marks.clone(),
            });
        states.set(SAVED_KEY, saved)
    }

    fn restore(&mut self, states: &ToolStates, scene: &Scene) -> Result<()> {
        let Some(Saved {
            from,
            to,
            width,
            mut points,
            marks,
        }) = states.get(SAVED_KEY)?
        else {
            *self = Self::default();
            return Ok(());
        };
        ensure!(
            width > 0.0,
            "the saved profile has no width, and was left out"
        );
        if points.len() < 2 {
            points = vec![scene.bulk_bounds().center(); 2];
        }
        // A program may have changed the ends, and know nothing of the points.
        for (index, end) in [(0, from), (points.len() - 1, to)] {
            points[index] = DVec2::from(end).extend(points[index].z);
        }
        self.points = points;
        self.width = width;
        let line = self.strip().map(|strip| strip.line).unwrap_or_default();
        if line != self.plotted {
            self.plotted = line;
            self.plot.frame();
        }
        self.plot.marks = marks;
        Ok(())
    }
}
