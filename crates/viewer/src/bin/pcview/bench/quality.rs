//! The figures of the UnityPIC paper's section 5.

use std::time::Instant;

use anyhow::Result;
use pcview::{Camera, Expansion, Headless, Splat};
use serde_json::{Value, json};

use super::{
    path::grazing_view,
    plot::{Axis, ERROR, FRAME, FRAME_TIME, POINTS, lines},
    setup::Bench,
};

/// At most this many frames of the path are compared with a baseline, which each must wait for.
const COMPARED_FRAMES: usize = 30;

pub fn name(of: impl std::fmt::Debug) -> String {
    format!("{of:?}").to_lowercase()
}

/// A converged picture.
pub struct Shot {
    pub points: u64,
    pub picture: Vec<u8>,
}

impl Shot {
    pub fn take(
        headless: &mut Headless,
        camera: &Camera,
        size: [u32; 2],
        budget: u64,
    ) -> Result<Self> {
        headless.renderer.settings.budget = budget;
        let points = headless.renderer.converge(camera, size).points;
        Ok(Self {
            points,
            picture: headless.picture()?,
        })
    }
}

/// Figure 6. Each kind of splat has its own baseline, and all points are splatted.
pub fn convergence(bench: &Bench) -> Result<Value> {
    let mut headless = bench.renderer(&bench.cloud, bench.args.baseline)?;
    let mut rows = Vec::new();
    let mut baseline_points = 0;
    let camera = grazing_view(&bench.cloud);
    headless.renderer.settings.expansion = Some(Expansion::Forward);
    for splat in [Splat::Blend, Splat::Paraboloid] {
        headless.renderer.settings.splat = Some(splat);
        let baseline = Shot::take(&mut headless, &camera, bench.size, bench.args.baseline)?;
        baseline_points = baseline.points;
        for &budget in &bench.args.budgets {
            let shot = Shot::take(&mut headless, &camera, bench.size, budget)?;
            let mut row = json!({
                "series": name(splat),
                "budget": budget,
                "points": shot.points,
            });
            bench.add_errors(&mut row, &baseline.picture, &shot.picture);
            rows.push(row);
        }
    }
    lines(
        bench,
        "convergence",
        &format!(
            "Convergence to a baseline of {:.1}M points",
            baseline_points as f64 / 1e6
        ),
        &rows,
        POINTS,
        ERROR,
    )?;
    Ok(json!({ "baseline_points": baseline_points, "rows": rows }))
}

/// Figure 7.
pub fn overhead(bench: &Bench) -> Result<Value> {
    let mut headless = bench.renderer(&bench.cloud, bench.largest_budget())?;
    let mut rows = Vec::new();
    for &budget in &bench.args.budgets {
        headless.renderer.settings.budget = budget;
        for (frame, camera) in bench.path.iter().enumerate() {
            let status = headless.renderer.converge(camera, bench.size);
            let percent = 100.0 * (status.augmented_points as f64 / status.points as f64 - 1.0);
            rows.push(json!({
                "series": format!("{}M", budget as f64 / 1e6),
                "frame": frame,
                "points": status.points,
                "inherited_percent": percent,
            }));
        }
    }
    lines(
        bench,
        "overhead",
        "Inherited copies in augmented lists",
        &rows,
        FRAME,
        Axis::new("inherited_percent", "% of the original points"),
    )?;
    Ok(json!({ "rows": rows }))
}

/// Figure 10. The camera moves one step a frame however long the frame takes, so a slow adapter
/// sees the same path; what limits streaming then is the upload cap.
pub fn streaming(bench: &Bench) -> Result<Value> {
    let every = bench.path.len().div_ceil(COMPARED_FRAMES);
    let mut headless = bench.renderer(&bench.cloud, bench.settings.budget)?;
    let mut rows = Vec::new();
    let mut pictures = Vec::new();
    let series = name(headless.renderer.technique().expansion);
    headless.renderer.converge(&bench.path[0], bench.size);
    headless.draw()?;
    for (frame, camera) in bench.path.iter().enumerate() {
        let started = Instant::now();
        let status = headless.renderer.prepare(camera, bench.size);
        headless.draw()?;
        let frame_ms = started.elapsed().as_secs_f64() * 1e3;
        rows.push(json!({
            "series": series,
            "frame": frame,
            "points": status.points,
            "frame_ms": frame_ms,
        }));
        if frame % every == 0 {
            pictures.push((frame, headless.picture()?));
        }
    }
    headless = bench.renderer(&bench.cloud, bench.args.baseline)?;
    for (frame, picture) in pictures {
        rows[frame]["baseline_points"] = headless
            .renderer
            .converge(&bench.path[frame], bench.size)
            .points
            .into();
        bench.add_errors(&mut rows[frame], &headless.picture()?, &picture);
    }
    lines(
        bench,
        "streaming-error",
        "Error against the baseline while streaming",
        &rows,
        FRAME,
        ERROR,
    )?;
    lines(
        bench,
        "streaming-points",
        "Points while streaming",
        &rows,
        FRAME,
        POINTS,
    )?;
    lines(
        bench,
        "streaming-time",
        "Frame time while streaming",
        &rows,
        FRAME,
        FRAME_TIME,
    )?;
    let largest = |key: &str| {
        rows.iter()
            .filter_map(|row| row[key].as_f64())
            .reduce(f64::max)
    };
    Ok(json!({
        "paced_by": "frames",
        "largest_error": largest("error"),
        "largest_covered_error": largest("covered_error"),
        "rows": rows,
    }))
}
