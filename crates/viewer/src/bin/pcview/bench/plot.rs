//! Line plots as SVG.

use std::convert::identity;

use anyhow::{Context, Result};
use plotters::prelude::*;
use serde_json::Value;

use super::Bench;

/// A key of the rows, its axis's label, and what is plotted of its values.
pub type Axis<'a> = (&'a str, &'a str, fn(f64) -> f64);

pub const POINTS: Axis = ("points", "points drawn (millions)", |points| points / 1e6);
pub const FRAME: Axis = ("frame", "frame", identity);
pub const ERROR: Axis = ("error", "mean pixel error (of 255)", identity);
pub const FRAME_TIME: Axis = ("frame_ms", "frame time (ms)", identity);

/// Writes `name.svg`, with one line for each value of `"series"` among `rows`.
pub fn lines(
    bench: &Bench,
    name: &str,
    title: &str,
    rows: &[Value],
    x: Axis,
    y: Axis,
) -> Result<()> {
    let mut series: Vec<(&str, Vec<(f64, f64)>)> = Vec::new();
    for row in rows {
        let (Some(label), Some(point)) = (
            row["series"].as_str(),
            row[x.0].as_f64().map(x.2).zip(row[y.0].as_f64().map(y.2)),
        ) else {
            continue;
        };
        match series.iter_mut().find(|(known, _)| *known == label) {
            Some((_, points)) => points.push(point),
            None => series.push((label, vec![point])),
        }
    }
    let (right, top) = series
        .iter()
        .flat_map(|(_, points)| points)
        .fold((1e-3f64, 1e-3f64), |(right, top), p| {
            (right.max(p.0), top.max(p.1))
        });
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
            .build_cartesian_2d(0.0..right * 1.02, 0.0..top * 1.3)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.1))
            .label_style(("sans-serif", 15))
            .x_desc(x.1)
            .y_desc(y.1)
            .draw()?;
        for ((label, points), color) in series.iter().zip(colorous::TABLEAU10.iter().cycle()) {
            let style = RGBColor(color.r, color.g, color.b).stroke_width(2);
            let line = LineSeries::new(points.iter().copied(), style.filled())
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
