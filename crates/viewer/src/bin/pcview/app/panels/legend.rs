//! What the colours mean.

use egui::{Align2, Color32, FontId, Painter, Pos2, Rect, pos2, vec2};
use pc_format::names;
use pcview::{ColorMode, Legend};

use crate::{
    app::{
        scene::{Scene, classes::class_name},
        ui::{
            style::{INK, SHADE},
            text::mode_name,
        },
    },
    checks::attribute_of,
};

const ROW_HEIGHT: f32 = 17.0;
const RAMP_ROWS: usize = 9;

/// A colour of the palette, and what it stands for.
struct Swatch {
    index: usize,
    label: String,
}

pub fn draw(painter: &Painter, scene: &Scene) {
    let Some(legend) = &scene.viewport.legend else {
        return;
    };
    let swatches = swatches(&legend.mode, scene);
    let rows = if legend.range.is_some() {
        RAMP_ROWS
    } else {
        swatches.len()
    };
    if rows == 0 {
        return;
    }
    let card = Rect::from_min_size(
        scene.viewport.rect.right_top() + vec2(-158.0, 10.0),
        vec2(148.0, 34.0 + ROW_HEIGHT * rows as f32),
    );
    let painter = &painter.with_clip_rect(card);
    painter.rect_filled(card, 5, SHADE);
    write(
        painter,
        card.min + vec2(10.0, 14.0),
        title(&legend.mode, scene),
    );
    let first_row = card.min + vec2(10.0, 29.0);
    for (row, swatch) in swatches.into_iter().enumerate() {
        let at = first_row + vec2(0.0, ROW_HEIGHT * row as f32);
        painter.rect_filled(
            Rect::from_min_size(at, vec2(12.0, 12.0)),
            2,
            color(legend, swatch.index),
        );
        write(painter, at + vec2(20.0, 6.0), swatch.label);
    }
    draw_ramp(painter, first_row + vec2(0.0, 5.0), legend);
}

fn title(mode: &ColorMode, scene: &Scene) -> String {
    let units = scene.units();
    // Heights are never in degrees.
    let has_unit = !["", "°"].contains(&units.symbol) && units.height_factor == 1.0;
    match mode {
        ColorMode::Elevation if has_unit => format!("{}, {}", mode_name(mode), units.symbol),
        ColorMode::Attribute(name)
            if [names::SCAN_ANGLE, names::SCAN_ANGLE_RANK].contains(&&**name) =>
        {
            format!("{name}, °")
        }
        _ => mode_name(mode),
    }
}

fn swatches(mode: &ColorMode, scene: &Scene) -> Vec<Swatch> {
    let numbered = |index: usize| Swatch {
        index,
        label: index.to_string(),
    };
    match mode {
        ColorMode::Classification => {
            let shown = scene.classes().difference(&scene.settings().hidden_classes);
            shown
                .take(24)
                .map(|&class| Swatch {
                    index: class.into(),
                    label: class_name(class).into(),
                })
                .collect()
        }
        ColorMode::ReturnNumber => {
            let attributes = scene
                .clouds()
                .iter()
                .filter_map(|cloud| cloud.dataset().metadata().attribute(attribute_of(mode)?));
            let highest = attributes.map(|attribute| attribute.max[0] as usize).max();
            (1..=highest.unwrap_or(1).clamp(1, 15))
                .map(numbered)
                .collect()
        }
        ColorMode::Level => (0..=scene.viewport.status.depth.into())
            .map(numbered)
            .collect(),
        _ => Vec::new(),
    }
}

fn draw_ramp(painter: &Painter, top_left: Pos2, legend: &Legend) {
    let Some((low, high)) = legend.range else {
        return;
    };
    let bar = Rect::from_min_size(top_left, vec2(14.0, 140.0));
    // The palette's first colour may stand for missing values.
    for step in 0..70 {
        let strip = Rect::from_min_size(bar.min + vec2(0.0, 2.0 * step as f32), vec2(14.0, 2.5));
        painter.rect_filled(strip, 0, color(legend, 255 - step * 254 / 69));
    }
    let decimals = (2.0 - (high - low).log10()).clamp(0.0, 9.0) as usize;
    for share in [0.0, 0.25, 0.5, 0.75, 1.0] {
        let at = pos2(
            bar.right() + 8.0,
            bar.bottom() - bar.height() * share as f32,
        );
        write(
            painter,
            at,
            format!("{:.decimals$}", low + (high - low) * share),
        );
    }
}

fn color(legend: &Legend, index: usize) -> Color32 {
    let [r, g, b] = legend.palette[index];
    Color32::from_rgb(r, g, b)
}

fn write(painter: &Painter, at: Pos2, text: String) {
    painter.text(
        at,
        Align2::LEFT_CENTER,
        text,
        FontId::proportional(12.5),
        INK,
    );
}
