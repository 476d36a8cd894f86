//! What is drawn over the points: measurements, the clip box, the legend, the scale bar, the axes and
//! the statistics.

use egui::{Align2, Color32, FontId, Painter, Pos2, Rect, Stroke, pos2, vec2};
use pcview::{ColorMode, DVec3, Legend, View, internal::class_name};

use super::{
    App,
    panel::mode_name,
    tools::{TOOLS, Tool},
};

const INK: Color32 = Color32::from_gray(235);
const SHADE: Color32 = Color32::from_black_alpha(175);
const MEASURING: Color32 = Color32::from_rgb(255, 210, 60);
const SELECTING: Color32 = Color32::from_rgb(90, 200, 255);

pub fn card() -> egui::Frame {
    egui::Frame::new()
        .fill(Color32::from_black_alpha(215))
        .corner_radius(5)
        .inner_margin(8)
}

/// The largest of 1, 2 and 5 times a power of ten that is at most `length`.
pub fn round_length(length: f64) -> f64 {
    let power = 10f64.powf(length.log10().floor());
    [5.0, 2.0]
        .into_iter()
        .find(|step| step * power <= length)
        .unwrap_or(1.0)
        * power
}

/// `number` with commas between its thousands.
pub fn grouped(number: u64) -> String {
    if number < 1000 {
        number.to_string()
    } else {
        format!("{},{:03}", grouped(number / 1000), number % 1000)
    }
}

/// Text on a dark patch, which reads over any picture.
fn tag(painter: &Painter, at: Pos2, align: Align2, text: String, color: Color32) {
    let galley = painter.layout_no_wrap(text, FontId::proportional(13.0), color);
    let rect = align.anchor_size(at, galley.size());
    painter.rect_filled(rect.expand2(vec2(6.0, 3.0)), 4, SHADE);
    painter.galley(rect.min, galley, color);
}

/// Draws things that have world coordinates.
struct Pen<'a> {
    painter: &'a Painter,
    view: View,
    rect: Rect,
}

impl Pen<'_> {
    fn place(&self, point: DVec3) -> Option<Pos2> {
        let (pixel, depth) = self.view.project(point);
        let share = (pixel / self.view.size).as_vec2();
        (!self.view.is_perspective || depth >= self.view.near)
            .then(|| self.rect.lerp_inside(vec2(share.x, share.y)))
    }

    fn line(&self, points: &[DVec3], color: Color32) {
        for pair in points.windows(2) {
            // An end behind the camera is moved along the line to just before it.
            let (depths, least) = (
                [0, 1].map(|end| self.view.project(pair[end]).1),
                1.01 * self.view.near.max(1e-4 * self.view.far),
            );
            let end = |own: usize| {
                self.place(pair[own]).or_else(|| {
                    self.place(pair[own].lerp(
                        pair[1 - own],
                        ((least - depths[own]) / (depths[1 - own] - depths[own])).clamp(0.0, 1.0),
                    ))
                })
            };
            if let (Some(a), Some(b)) = (end(0), end(1)) {
                self.painter
                    .line_segment([a, b], Stroke::new(3.5, Color32::from_black_alpha(110)));
                self.painter.line_segment([a, b], Stroke::new(1.6, color));
            }
        }
    }

    fn dot(&self, point: DVec3, color: Color32) {
        self.place(point).map(|at| {
            self.painter
                .circle(at, 4.0, color, Stroke::new(1.5, Color32::BLACK))
        });
    }
}

impl App {
    pub fn draw_overlay(&self, painter: &Painter) {
        let (rect, view) = (self.viewport.rect, self.viewport.view());
        if self.opened.is_empty() {
            let text = if self.jobs.is_empty() {
                "Drop a scan or a dataset here, or press Ctrl+O"
            } else {
                ""
            };
            painter.text(
                rect.center(),
                Align2::CENTER_CENTER,
                text,
                FontId::proportional(20.0),
                Color32::from_gray(150),
            );
            return;
        }
        self.draw_marks(&Pen {
            painter,
            view,
            rect,
        });
        self.draw_scale_bar(painter, &view);
        draw_axes(painter, rect.left_bottom() + vec2(46.0, -46.0), &view);
        if let Some(legend) = self.viewport.renderer.legend() {
            self.draw_legend(painter, legend);
        }
        if let Some((.., hint)) = TOOLS
            .iter()
            .find(|(tool, ..)| *tool == self.tool && *tool != Tool::Pick)
        {
            tag(
                painter,
                rect.center_top() + vec2(0.0, 14.0),
                Align2::CENTER_TOP,
                (*hint).into(),
                INK,
            );
        }
        if self.shows_statistics {
            tag(
                painter,
                rect.left_top() + vec2(16.0, if self.tool == Tool::Pick { 14.0 } else { 44.0 }),
                Align2::LEFT_TOP,
                self.statistics(),
                INK,
            );
        }
    }

    fn draw_marks(&self, pen: &Pen) {
        if let Some(corners) = self.viewport.renderer.settings.clip.map(|clip| {
            clip.intersection(&self.bounds().grown(self.bounds().size()))
                .corners()
        }) {
            let edges = (0..8)
                .flat_map(|corner| [1, 2, 4].map(|axis| (corner, corner | axis)))
                .filter(|(a, b)| a != b);
            edges.for_each(|(a, b)| {
                pen.line(&[corners[a], corners[b]], SELECTING.gamma_multiply(0.7))
            });
        }
        if let Some(corridor) = self.profile.as_ref().map(|profile| profile.corridor) {
            let (bounds, ends) = (
                self.bounds(),
                [corridor.from, corridor.to].map(glam::DVec2::from),
            );
            let frame = [
                (0, bounds.min.z),
                (1, bounds.min.z),
                (1, bounds.max.z),
                (0, bounds.max.z),
                (0, bounds.min.z),
            ];
            pen.line(
                &frame.map(|(end, z)| ends[end].extend(z)),
                Color32::from_rgb(255, 130, 200),
            );
        }
        for measurement in self.measurements.iter().cloned().chain(self.unfinished()) {
            let outline = measurement.outline();
            pen.line(&outline, MEASURING);
            measurement
                .points
                .iter()
                .for_each(|&point| pen.dot(point, MEASURING));
            let middle = measurement.points.iter().sum::<DVec3>() / measurement.points.len() as f64;
            if let Some(at) = pen.place(middle).filter(|_| measurement.is_complete()) {
                tag(
                    pen.painter,
                    at - vec2(0.0, 10.0),
                    Align2::CENTER_BOTTOM,
                    measurement.label(self.unit),
                    MEASURING,
                );
            }
        }
        let marked = self
            .picked
            .iter()
            .map(|picked| picked.position)
            .chain(self.controls.pivot());
        marked.for_each(|point| pen.dot(point, SELECTING));
    }

    /// In perspective it holds for the surface in the middle of the picture, and is left out without one.
    fn draw_scale_bar(&self, painter: &Painter, view: &View) {
        let Some(depth) = self
            .viewport
            .middle_depth
            .or((!view.is_perspective).then_some(1.0))
        else {
            return;
        };
        let rect = self.viewport.rect;
        let points_per_unit = view.pixels_per_unit(depth) * f64::from(rect.width()) / view.size.x;
        let length = round_length(170.0 / points_per_unit);
        let (end, decimals) = (
            rect.right_bottom() - vec2(22.0, 20.0),
            (-length.log10()).ceil().clamp(0.0, 12.0) as usize,
        );
        let start = end - vec2((length * points_per_unit) as f32, 0.0);
        let bar = vec![start - vec2(0.0, 5.0), start, end, end - vec2(0.0, 5.0)];
        painter.line(bar.clone(), Stroke::new(4.0, SHADE));
        painter.line(bar, Stroke::new(1.5, INK));
        let unit = if !self.unit.is_empty() {
            self.unit
        } else if length == 1.0 {
            "unit"
        } else {
            "units"
        };
        let text = format!(
            "{}{length:.decimals$} {unit}",
            if view.is_perspective { "about " } else { "" }
        );
        tag(
            painter,
            start.lerp(end, 0.5) - vec2(0.0, 9.0),
            Align2::CENTER_BOTTOM,
            text.trim_end().into(),
            INK,
        );
    }

    fn draw_legend(&self, painter: &Painter, legend: &Legend) {
        let color = |index: usize| {
            Color32::from_rgb(
                legend.palette[index][0],
                legend.palette[index][1],
                legend.palette[index][2],
            )
        };
        let most = |name: &str| {
            self.datasets()
                .iter()
                .filter_map(|d| Some(d.metadata().attribute(name)?.max[0] as usize))
                .max()
                .unwrap_or(1)
        };
        let hidden = &self.viewport.renderer.settings.hidden_classes;
        let keys: Vec<(usize, String)> = match (&legend.mode, legend.range) {
            (_, Some(_)) => Vec::new(),
            (ColorMode::Classification, _) => self
                .classes
                .difference(hidden)
                .take(24)
                .map(|&class| (class.into(), class_name(class).into()))
                .collect(),
            (ColorMode::ReturnNumber, _) => (1..=most("return number").clamp(1, 15))
                .map(|number| (number, number.to_string()))
                .collect(),
            (ColorMode::Level, _) => (0..=usize::from(self.viewport.status.depth))
                .map(|level| (level, level.to_string()))
                .collect(),
            _ => return,
        };
        let rows = if keys.is_empty() { 9 } else { keys.len() };
        let card = Rect::from_min_size(
            self.viewport.rect.right_top() + vec2(-158.0, 10.0),
            vec2(148.0, 34.0 + 17.0 * rows as f32),
        );
        let (first, painter) = (card.min + vec2(10.0, 29.0), painter.with_clip_rect(card));
        let text = |at: Pos2, text: String| {
            painter.text(
                at,
                Align2::LEFT_CENTER,
                text,
                FontId::proportional(12.5),
                INK,
            )
        };
        painter.rect_filled(card, 5, SHADE);
        let unit = if legend.mode == ColorMode::Elevation && !["", "°"].contains(&self.unit) {
            format!(", {}", self.unit)
        } else {
            String::new()
        };
        text(card.min + vec2(10.0, 14.0), mode_name(&legend.mode) + &unit);
        for ((index, name), row) in keys.into_iter().zip(0..) {
            let at = first + vec2(0.0, 17.0 * row as f32);
            painter.rect_filled(Rect::from_min_size(at, vec2(12.0, 12.0)), 2, color(index));
            text(at + vec2(20.0, 6.0), name);
        }
        if let Some((low, high)) = legend.range {
            let (bar, decimals) = (
                Rect::from_min_size(first + vec2(0.0, 5.0), vec2(14.0, 140.0)),
                (2.0 - (high - low).log10()).clamp(0.0, 9.0) as usize,
            );
            for step in 0..70 {
                painter.rect_filled(
                    Rect::from_min_size(bar.min + vec2(0.0, 2.0 * step as f32), vec2(14.0, 2.5)),
                    0,
                    color(255 - step * 255 / 69),
                );
            }
            for share in [0.0, 0.25, 0.5, 0.75, 1.0] {
                text(
                    pos2(bar.right() + 8.0, bar.bottom() - 140.0 * share as f32),
                    format!("{:.decimals$}", low + (high - low) * share),
                );
            }
        }
    }

    fn statistics(&self) -> String {
        let (status, (splat, expansion)) =
            (&self.viewport.status, self.viewport.renderer.technique());
        [
            format!(
                "{} points in {} nodes",
                grouped(status.points),
                grouped(status.nodes)
            ),
            format!(
                "{} with inherited copies; {} nodes to come",
                grouped(status.augmented_points),
                status.pending_nodes
            ),
            format!("{splat:?} splats, {expansion:?} expansion"),
            format!(
                "{:.1} ms to draw, {:.2} ms to choose and set up",
                self.viewport.frame_time.as_secs_f64() * 1e3,
                (status.traversal_seconds + status.prepare_seconds) * 1e3
            ),
            format!(
                "{} MiB on the GPU, {} MiB cached",
                status.gpu_bytes >> 20,
                status.cpu_bytes >> 20
            ),
            self.viewport.gpu.describe(),
        ]
        .join("\n")
    }
}

fn draw_axes(painter: &Painter, center: Pos2, view: &View) {
    let mut axes = [
        (DVec3::X, "X", [240, 95, 90]),
        (DVec3::Y, "Y", [120, 205, 100]),
        (DVec3::Z, "Z", [95, 160, 255]),
    ];
    axes.sort_by(|a, b| b.0.dot(view.forward).total_cmp(&a.0.dot(view.forward)));
    painter.circle_filled(center, 37.0, Color32::from_black_alpha(110));
    for (axis, name, [r, g, b]) in axes {
        let (tip, color) = (
            center + vec2(axis.dot(view.right) as f32, -axis.dot(view.up) as f32) * 26.0,
            Color32::from_rgb(r, g, b),
        );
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
