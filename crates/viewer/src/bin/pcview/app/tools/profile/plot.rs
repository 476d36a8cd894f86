//! Plots a profile's samples, and measures between two of them.

use std::ops::RangeInclusive;

use egui::{Align2, Color32, ColorImage, Pos2, Rect, Stroke, Ui, Vec2, pos2, vec2};
use egui_plot::{PlotBounds, PlotPoint, PlotTransform, PlotUi};

use super::samples::Sample;
use crate::app::{
    scene::units::Units,
    ui::{style::INK, widgets::tag},
};

/// A click takes a sample that is this near, in egui's points.
const REACH: f32 = 20.0;
const ZOOM_RATE: f32 = 0.004;
const MARK_COLOR: Color32 = Color32::from_rgb(255, 210, 60);

/// A distance along the line, and a height.
pub type Place = [f64; 2];

/// The samples as pixels, and what they were drawn for.
struct Picture {
    texture: egui::TextureHandle,
    bounds: PlotBounds,
    /// It changes when a closer look adds samples.
    count: usize,
}

#[derive(Default)]
pub struct Plot {
    picture: Option<Picture>,
    /// Whether it has been zoomed to the samples.
    is_framed: bool,
    /// Whether heights have the scale of distances.
    pub is_true_to_scale: bool,
    /// Up to two samples that the user has clicked.
    pub marks: Vec<Place>,
    /// The sample at the cursor.
    pub hovered: Option<Place>,
    /// The distances that are in view.
    pub stretch: Option<RangeInclusive<f64>>,
}

impl Plot {
    /// The next frame shows all samples.
    pub fn frame(&mut self) {
        self.is_framed = false;
    }

    pub fn forget_samples(&mut self) {
        self.picture = None;
    }

    pub fn show(&mut self, ui: &mut Ui, layers: &[&[Sample]], length: f64, units: Units) {
        let samples = || layers.iter().copied().flatten();
        let mut plot = egui_plot::Plot::new("profile")
            .allow_scroll(false)
            .allow_double_click_reset(false)
            .auto_bounds(false)
            .grid_color(Color32::from_gray(70))
            .show_x(false)
            .show_y(false);
        if self.is_true_to_scale {
            plot = plot.data_aspect(units.height_factor.recip() as f32);
        }
        let frame =
            (!std::mem::replace(&mut self.is_framed, true)).then(|| bounds_of(samples(), length));
        let shown = plot.show(ui, |plot| match frame {
            Some(bounds) => plot.set_plot_bounds(bounds),
            None => zoom_by_wheel(plot),
        });
        let transform = &shown.transform;
        self.stretch = Some(transform.bounds().range_x());
        self.paint_samples(ui, layers, transform);
        self.hovered = shown
            .response
            .hover_pos()
            .and_then(|cursor| nearest(samples(), cursor, transform));
        if shown.response.clicked() {
            self.add_mark();
        }
        self.paint_marks(ui, transform, units);
    }

    /// A third click starts anew, and one beside the samples takes the marks away.
    fn add_mark(&mut self) {
        if self.marks.len() != 1 || self.hovered.is_none() {
            self.marks.clear();
        }
        self.marks.extend(self.hovered);
    }

    fn paint_samples(&mut self, ui: &Ui, layers: &[&[Sample]], transform: &PlotTransform) {
        let rect = *transform.frame();
        let size = [rect.width(), rect.height()].map(|side| (side as usize).max(2));
        let bounds = *transform.bounds();
        let count = layers.iter().map(|layer| layer.len()).sum();
        self.picture.take_if(|last| {
            last.bounds != bounds || last.count != count || last.texture.resolution() != size
        });
        let picture = self.picture.get_or_insert_with(|| {
            let image = rasterize(layers.iter().copied().flatten(), size, transform);
            let texture = ui
                .ctx()
                .load_texture("profile", image, egui::TextureOptions::NEAREST);
            Picture {
                texture,
                bounds,
                count,
            }
        });
        let whole = Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0));
        ui.painter()
            .image(picture.texture.id(), rect, whole, Color32::WHITE);
    }

    fn paint_marks(&self, ui: &Ui, transform: &PlotTransform, units: Units) {
        let painter = ui.painter_at(*transform.frame());
        let at = |place: Place| transform.position_from_point(&place.into());
        if let [from, to] = self.marks[..] {
            painter.line_segment([at(from), at(to)], Stroke::new(1.6, MARK_COLOR));
            let above = at(from).lerp(at(to), 0.5) - vec2(0.0, 12.0);
            tag(
                &painter,
                above,
                Align2::CENTER_BOTTOM,
                difference(from, to, units),
                MARK_COLOR,
            );
        }
        for &mark in self.marks.iter().chain(&self.hovered) {
            painter.circle(at(mark), 3.5, MARK_COLOR, Stroke::new(1.0, Color32::BLACK));
        }
        let exaggeration =
            -transform.dpos_dvalue_y() / transform.dpos_dvalue_x() / units.height_factor;
        let place = self
            .hovered
            .map(|[along, height]| format!("at {along:.3}, height {height:.3};  "));
        let caption = format!("{}heights × {exaggeration:.1}", place.unwrap_or_default());
        tag(
            &painter,
            transform.frame().right_top() + vec2(-10.0, 6.0),
            Align2::RIGHT_TOP,
            caption,
            INK,
        );
    }
}

/// How far `to` lies beyond `from`, and above it.
pub fn run_and_rise(from: Place, to: Place, units: Units) -> [f64; 2] {
    [
        (to[0] - from[0]).abs(),
        (to[1] - from[1]) * units.height_factor,
    ]
}

pub fn difference(from: Place, to: Place, units: Units) -> String {
    let [run, rise] = run_and_rise(from, to, units);
    let direction = if rise < 0.0 { "down" } else { "up" };
    let slope = rise.abs().atan2(run).to_degrees();
    format!(
        "{} along, {} {direction}, {slope:.1}°",
        units.length(run),
        units.length(rise.abs())
    )
}

/// As in the picture. The plot itself wants Ctrl held down.
fn zoom_by_wheel(plot: &mut PlotUi) {
    let wheel = plot.ctx().input(|input| input.smooth_scroll_delta().y);
    if wheel != 0.0 && plot.response().hovered() {
        plot.zoom_bounds_around_hovered(Vec2::splat((ZOOM_RATE * wheel).exp()));
    }
}

fn bounds_of<'a>(samples: impl Iterator<Item = &'a Sample> + Clone, length: f64) -> PlotBounds {
    let heights = samples.map(|sample| sample.height);
    let low = heights.clone().reduce(f64::min).unwrap_or(0.0);
    let high = heights.reduce(f64::max).unwrap_or(1.0);
    let margin = (0.1 * (high - low)).max(1e-3 * length);
    PlotBounds::from_min_max(
        [-0.02 * length, low - margin],
        [1.02 * length, high + margin],
    )
}

fn position_of(sample: &Sample, transform: &PlotTransform) -> Pos2 {
    transform.position_from_point(&PlotPoint::new(sample.along, sample.height))
}

fn nearest<'a>(
    samples: impl Iterator<Item = &'a Sample>,
    cursor: Pos2,
    transform: &PlotTransform,
) -> Option<Place> {
    let with_distance =
        samples.map(|sample| (sample, position_of(sample, transform).distance_sq(cursor)));
    let (sample, squared) = with_distance.min_by(|(_, a), (_, b)| a.total_cmp(b))?;
    (squared <= REACH * REACH).then_some([sample.along, sample.height])
}

/// Each sample is two pixels square. As shapes of the plot, so many would take too long.
fn rasterize<'a>(
    samples: impl Iterator<Item = &'a Sample>,
    size: [usize; 2],
    transform: &PlotTransform,
) -> ColorImage {
    let mut image = ColorImage::filled(size, Color32::TRANSPARENT);
    let rect = transform.frame();
    for sample in samples {
        let at = position_of(sample, transform);
        if !rect.contains(at) {
            continue;
        }
        let x = ((at.x - rect.min.x - 0.5) as usize).min(size[0] - 2);
        let y = ((at.y - rect.min.y - 0.5) as usize).min(size[1] - 2);
        let [r, g, b] = match sample.color {
            None | Some([0, 0, 0]) => [120, 200, 255],
            // Lifted, so that dark points show on the dark panel.
            Some(color) => color.map(|channel| 64 + channel / 4 * 3),
        };
        for pixel in [(x, y), (x + 1, y), (x, y + 1), (x + 1, y + 1)] {
            image[pixel] = Color32::from_rgb(r, g, b);
        }
    }
    image
}
