//! Plots a profile's samples.

use egui::{
    Align2, Color32, ColorImage, FontId, Painter, Pos2, Rect, Sense, Stroke, Ui, pos2, vec2,
};

use super::samples::Sample;
use crate::app::ui::text::round_length;

const FONT: FontId = FontId::proportional(11.0);

#[derive(Default)]
pub struct Plot {
    samples: Vec<Sample>,
    /// The samples, once they have been drawn at the plot's size.
    picture: Option<egui::TextureHandle>,
}

impl Plot {
    pub fn new(samples: Vec<Sample>) -> Self {
        Self {
            samples,
            picture: None,
        }
    }

    pub fn show(&mut self, ui: &mut Ui, length: f64) {
        let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::hover());
        let rect = Rect::from_min_max(
            response.rect.min + vec2(56.0, 6.0),
            response.rect.max - vec2(16.0, 20.0),
        );
        if self.samples.is_empty() || !rect.is_positive() {
            return;
        }
        let axes = Axes::around(&self.samples, length, rect);
        let ink = ui.visuals().text_color();
        axes.draw_grid(&painter, ink);

        let size = [rect.width(), rect.height()].map(|side| (side as usize).max(2));
        self.picture.take_if(|picture| picture.resolution() != size);
        let picture = self.picture.get_or_insert_with(|| {
            ui.ctx().load_texture(
                "profile",
                axes.rasterize(&self.samples, size),
                egui::TextureOptions::NEAREST,
            )
        });
        painter.image(
            picture.id(),
            rect,
            Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0)),
            Color32::WHITE,
        );
        painter.text(
            rect.right_top(),
            Align2::RIGHT_TOP,
            axes.caption(response.hover_pos()),
            FONT,
            ink,
        );
    }
}

/// The part of the profile's plane that `rect` shows.
struct Axes {
    rect: Rect,
    length: f64,
    lowest: f64,
    height_span: f64,
}

impl Axes {
    fn around(samples: &[Sample], length: f64, rect: Rect) -> Self {
        let heights = samples.iter().map(|sample| sample.height);
        let low = heights.clone().fold(f64::MAX, f64::min);
        let high = heights.fold(f64::MIN, f64::max);
        let margin = (0.06 * (high - low)).max(1e-3);
        Self {
            rect,
            length: length.max(1e-6),
            lowest: low - margin,
            height_span: high - low + 2.0 * margin,
        }
    }

    fn window_from_profile(&self, along: f64, height: f64) -> Pos2 {
        let up = (height - self.lowest) / self.height_span;
        self.rect
            .lerp_inside(vec2((along / self.length) as f32, 1.0 - up as f32))
    }

    fn draw_grid(&self, painter: &Painter, ink: Color32) {
        let stroke = Stroke::new(1.0, Color32::from_gray(52));
        for tick in ticks(0.0, self.length, self.rect.width() / 70.0) {
            let at = self.window_from_profile(tick.value, self.lowest);
            painter.vline(at.x, self.rect.y_range(), stroke);
            painter.text(
                at + vec2(0.0, 3.0),
                Align2::CENTER_TOP,
                tick.label,
                FONT,
                ink,
            );
        }
        for tick in ticks(self.lowest, self.height_span, self.rect.height() / 24.0) {
            let at = self.window_from_profile(0.0, tick.value);
            painter.hline(self.rect.x_range(), at.y, stroke);
            painter.text(
                at - vec2(5.0, 0.0),
                Align2::RIGHT_CENTER,
                tick.label,
                FONT,
                ink,
            );
        }
    }

    /// Each sample is two pixels square.
    fn rasterize(&self, samples: &[Sample], size: [usize; 2]) -> ColorImage {
        let mut image = ColorImage::filled(size, Color32::TRANSPARENT);
        for sample in samples {
            let at = self.window_from_profile(sample.along, sample.height) - self.rect.min;
            let x = (at.x as usize).min(size[0] - 2);
            let y = (at.y as usize).min(size[1] - 2);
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

    /// The vertical exaggeration, after the place under the cursor.
    fn caption(&self, cursor: Option<Pos2>) -> String {
        let aspect = f64::from(self.rect.height() / self.rect.width());
        let exaggeration = format!("heights × {:.1}", aspect * self.length / self.height_span);
        let Some(cursor) = cursor.filter(|&cursor| self.rect.contains(cursor)) else {
            return exaggeration;
        };
        let share = (cursor - self.rect.min) / self.rect.size();
        let along = f64::from(share.x) * self.length;
        let height = self.lowest + f64::from(1.0 - share.y) * self.height_span;
        format!("at {along:.3}, height {height:.3};  {exaggeration}")
    }
}

struct Tick {
    value: f64,
    label: String,
}

/// About `count` round values within `span` of `from`.
fn ticks(from: f64, span: f64, count: f32) -> impl Iterator<Item = Tick> {
    let step = round_length(span / f64::from(count.max(1.0)) * 2.0);
    let decimals = (-step.log10()).ceil().max(0.0) as usize;
    let multiples = (from / step).ceil() as i64..=((from + span) / step).floor() as i64;
    multiples.map(move |multiple| {
        let value = multiple as f64 * step;
        Tick {
            value,
            label: format!("{value:.decimals$}"),
        }
    })
}
