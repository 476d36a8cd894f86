//! The figures of the UnityPIC paper's section 5.

use std::time::Instant;

use anyhow::Result;
use pcview::{Camera, Expansion, Headless, Splat};
use serde_json::{Value, json};

use super::{
    measure::{Flip, flip, frame_ms, mean_error},
    path::{grazing_view, top_view},
    plot::{Axis, ERROR, FRAME, FRAME_TIME, POINTS, lines},
    setup::Bench,
};
use crate::output::save_png;

/// At most this many frames of the path are compared with a baseline, which each must wait for.
const COMPARED_FRAMES: usize = 30;

fn name(of: impl std::fmt::Debug) -> String {
    format!("{of:?}").to_lowercase()
}

/// A converged picture.
struct Shot {
    points: u64,
    picture: Vec<u8>,
}

impl Shot {
    fn take(headless: &mut Headless, camera: &Camera, size: [u32; 2], budget: u64) -> Result<Self> {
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
            rows.push(json!({
                "series": name(splat),
                "budget": budget,
                "points": shot.points,
                "error": mean_error(&baseline.picture, &shot.picture),
            }));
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

/// Figures 8 and 9.
pub fn expansion(bench: &Bench) -> Result<Value> {
    let mut headless = bench.renderer(&bench.cloud, bench.largest_budget())?;
    let rows = expansion_speeds(bench, &mut headless)?;
    lines(
        bench,
        "expansion-error",
        "Error against forward splatting",
        &rows,
        POINTS,
        ERROR,
    )?;
    lines(
        bench,
        "expansion-speed",
        "Speed-up over forward splatting",
        &rows,
        POINTS,
        Axis::new("speed_up", "times as fast"),
    )?;
    let differences = expansion_differences(bench, &mut headless)?;
    Ok(json!({ "rows": rows, "differences": differences }))
}

fn expansion_speeds(bench: &Bench, headless: &mut Headless) -> Result<Vec<Value>> {
    let mut rows = Vec::new();
    for &budget in &bench.args.budgets {
        let mut forward_ms = f64::NAN;
        let mut forward_picture = Vec::new();
        for expansion in [Expansion::Forward, Expansion::Delayed, Expansion::Compute] {
            headless.renderer.settings.expansion = Some(expansion);
            let shot = Shot::take(headless, &bench.camera, bench.size, budget)?;
            let ms = frame_ms(headless, bench.args.repeats)?;
            if expansion == Expansion::Forward {
                forward_ms = ms;
                forward_picture.clone_from(&shot.picture);
            }
            rows.push(json!({
                "series": name(expansion),
                "budget": budget,
                "points": shot.points,
                "frame_ms": ms,
                "speed_up": forward_ms / ms,
                "error": mean_error(&forward_picture, &shot.picture),
            }));
        }
    }
    Ok(rows)
}

fn expansion_differences(bench: &Bench, headless: &mut Headless) -> Result<Vec<Value>> {
    let save = |name: &str, picture: &[u8]| {
        save_png(
            &bench.args.output.join(format!("{name}.png")),
            bench.size,
            picture,
        )
    };
    let mut rows = Vec::new();
    for (view, camera) in [
        ("top", top_view(&bench.cloud)),
        ("grazing", grazing_view(&bench.cloud)),
    ] {
        let mut shoot = |expansion| {
            headless.renderer.settings.expansion = Some(expansion);
            Shot::take(headless, &camera, bench.size, bench.settings.budget)
        };
        let forward = shoot(Expansion::Forward)?.picture;
        save(view, &forward)?;
        for expansion in [Expansion::Delayed, Expansion::Compute] {
            let shot = shoot(expansion)?;
            let Flip { mean, map } = flip(&forward, &shot.picture, bench.size)?;
            save(&format!("{view}-flip-{}", name(expansion)), &map)?;
            rows.push(json!({
                "view": view,
                "series": name(expansion),
                "points": shot.points,
                "flip": mean,
                "error": mean_error(&forward, &shot.picture),
            }));
        }
    }
    Ok(rows)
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
        rows[frame]["error"] = mean_error(&headless.picture()?, &picture).into();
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
    let errors = rows.iter().filter_map(|row| row["error"].as_f64());
    Ok(json!({ "largest_error": errors.reduce(f64::max), "rows": rows }))
}
