//! Line plots as SVG.

use std::convert::identity;

use anyhow::{Context, Result};
use glam::DVec2;
use plotters::prelude::*;
use serde_json::Value;

use super::setup::Bench;

#[derive(Clone, Copy)]
pub struct Axis {
    /// The key of the rows that it shows.
    pub key: &'static str,
    pub label: &'static str,
    /// What is plotted of a value.
    pub scale: fn(f64) -> f64,
}

impl Axis {
    pub const fn new(key: &'static str, label: &'static str) -> Self {
        Self {
            key,
            label,
            scale: identity,
        }
    }

    fn value_of(&self, row: &Value) -> Option<f64> {
        row[self.key].as_f64().map(self.scale)
    }
}

pub const POINTS: Axis = Axis {
    key: "points",
    label: "points drawn (millions)",
    scale: |points| points / 1e6,
};
pub const FRAME: Axis = Axis::new("frame", "frame");
pub const ERROR: Axis = Axis::new("covered_error", "mean error of covered pixels (of 255)");
pub const FRAME_TIME: Axis = Axis::new("frame_ms", "frame time (ms)");

struct Series<'a> {
    label: &'a str,
    points: Vec<DVec2>,
}

/// Groups `rows` by their value of `"series"`.
fn series_of(rows: &[Value], x: Axis, y: Axis) -> Vec<Series<'_>> {
    let mut all: Vec<Series> = Vec::new();
    for row in rows {
        let Some(label) = row["series"].as_str() else {
            continue;
        };
        let Some(point) = x.value_of(row).zip(y.value_of(row)).map(DVec2::from) else {
            continue;
        };
        match all.iter_mut().find(|series| series.label == label) {
            Some(series) => series.points.push(point),
            None => all.push(Series {
                label,
                points: vec![point],
            }),
        }
    }
    all
}

/// Writes `name.svg`, with one line for each value of `"series"` among `rows`.
pub fn lines(
    bench: &Bench,
    name: &str,
    title: &str,
    rows: &[Value],
    x: Axis,
    y: Axis,
) -> Result<()> {
    let series = series_of(rows, x, y);
    let highest = series
        .iter()
        .flat_map(|series| &series.points)
        .fold(DVec2::splat(1e-3), |highest, point| highest.max(*point));
    let path = bench.args.output.join(format!("{name}.svg"));
    let draw = || -> Result<()> {
        let canvas = SVGBackend::new(&path, (720, 420)).into_drawing_area();
        canvas.fill(&WHITE)?;
        let area = canvas.titled(title, ("sans-serif", 22))?;
        let mut chart = ChartBuilder::on(&area)
            .caption(bench.gpu.describe(), ("sans-serif", 13))
            .margin(12)
            .x_label_area_size(42)
            .y_label_area_size(60)
            .build_cartesian_2d(0.0..highest.x * 1.02, 0.0..highest.y * 1.3)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 15))
            .x_desc(x.label)
            .y_desc(y.label)
            .draw()?;
        for (Series { label, points }, color) in
            series.iter().zip(colorous::TABLEAU10.iter().cycle())
        {
            let style = RGBColor(color.r, color.g, color.b).stroke_width(2);
            let line = LineSeries::new(
                points.iter().map(|point| (point.x, point.y)),
                style.filled(),
            )
            .point_size(if points.len() < 20 { 3 } else { 0 });
            chart
                .draw_series(line)?
                .label(*label)
                .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperRight)
            .label_font(("sans-serif", 15))
            .background_style(WHITE.mix(0.8))
            .draw()?;
        Ok(canvas.present()?)
    };
    draw().with_context(|| format!("{}: the plot cannot be written", path.display()))
}
