//! The figures of the UnityPIC paper's section 5.

use std::{convert::identity, time::Instant};

use anyhow::Result;
use pcview::{Expansion, Splat};
use serde_json::{Value, json};

use super::{
    Bench,
    measure::{flip, frame_ms, mean_error},
    path::top_and_grazing,
    plot::{ERROR, FRAME, FRAME_TIME, POINTS, lines},
};
use crate::render::save_png;

/// At most this many frames of the path are compared with a baseline, which each must wait for.
const COMPARED_FRAMES: usize = 30;

fn name(of: impl std::fmt::Debug) -> String {
    format!("{of:?}").to_lowercase()
}

/// Figure 6. Each kind of splat has its own baseline, and all points are splatted.
pub fn convergence(bench: &Bench) -> Result<Value> {
    let (mut headless, mut rows) = (
        bench.renderer(&bench.cloud, bench.args.baseline)?,
        Vec::new(),
    );
    let (mut baseline_points, [_, (_, camera)]) = (0, top_and_grazing(&bench.cloud));
    for splat in [Splat::Blend, Splat::Paraboloid] {
        let mut picture = |budget| {
            let settings = &mut headless.renderer.settings;
            (settings.budget, settings.splat, settings.expansion) =
                (budget, Some(splat), Some(Expansion::Forward));
            let points = headless.renderer.converge(&camera, bench.size).points;
            headless.picture().map(|picture| (points, picture))
        };
        let baseline;
        (baseline_points, baseline) = picture(bench.args.baseline)?;
        for &budget in &bench.args.budgets {
            let (points, picture) = picture(budget)?;
            rows.push(json!({ "series": name(splat), "budget": budget, "points": points, "error": mean_error(&baseline, &picture) }));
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
    let (mut headless, mut rows) = (
        bench.renderer(&bench.cloud, bench.largest_budget())?,
        Vec::new(),
    );
    for &budget in &bench.args.budgets {
        headless.renderer.settings.budget = budget;
        for (frame, camera) in bench.path.iter().enumerate() {
            let status = headless.renderer.converge(camera, bench.size);
            let percent = 100.0 * (status.augmented_points as f64 / status.points as f64 - 1.0);
            rows.push(json!({ "series": format!("{}M", budget as f64 / 1e6), "frame": frame, "points": status.points, "inherited_percent": percent }));
        }
    }
    lines(
        bench,
        "overhead",
        "Inherited copies in augmented lists",
        &rows,
        FRAME,
        ("inherited_percent", "% of the original points", identity),
    )?;
    Ok(json!({ "rows": rows }))
}

/// Figures 8 and 9.
pub fn expansion(bench: &Bench) -> Result<Value> {
    let mut headless = bench.renderer(&bench.cloud, bench.largest_budget())?;
    let mut compare = |camera, budget, timed: bool| {
        let each = [Expansion::Forward, Expansion::Delayed, Expansion::Compute].map(|expansion| {
            (
                headless.renderer.settings.budget,
                headless.renderer.settings.expansion,
            ) = (budget, Some(expansion));
            let points = headless.renderer.converge(camera, bench.size).points;
            let ms = if timed {
                frame_ms(&mut headless, bench.args.repeats)?
            } else {
                f64::NAN
            };
            Ok((name(expansion), points, ms, headless.picture()?))
        });
        each.into_iter().collect::<Result<Vec<_>>>()
    };
    let mut rows = Vec::new();
    for &budget in &bench.args.budgets {
        let results = compare(&bench.camera, budget, true)?;
        let (.., forward_ms, forward) = &results[0];
        rows.extend(results.iter().map(|(series, points, ms, picture)| {
            json!({ "series": series, "budget": budget, "points": points, "frame_ms": ms, "speed_up": forward_ms / ms, "error": mean_error(forward, picture) })
        }));
    }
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
        ("speed_up", "times as fast", identity),
    )?;

    let (views, mut differences) = (top_and_grazing(&bench.cloud), Vec::new());
    for (view, camera) in &views {
        let results = compare(camera, bench.settings.budget, false)?;
        let forward = &results[0].3;
        save_png(
            &bench.args.output.join(format!("{view}.png")),
            bench.size,
            forward,
        )?;
        for (series, points, _, picture) in &results[1..] {
            let (mean, map) = flip(forward, picture, bench.size)?;
            save_png(
                &bench.args.output.join(format!("{view}-flip-{series}.png")),
                bench.size,
                &map,
            )?;
            differences.push(json!({ "view": view, "series": series, "points": points, "flip": mean, "error": mean_error(forward, picture) }));
        }
    }
    Ok(json!({ "rows": rows, "differences": differences }))
}

/// Figure 10. The camera moves one step a frame however long the frame takes, so a slow adapter sees
/// the same path; what limits streaming then is the upload cap.
pub fn streaming(bench: &Bench) -> Result<Value> {
    let every = bench.path.len().div_ceil(COMPARED_FRAMES);
    let (mut headless, mut rows, mut pictures) = (
        bench.renderer(&bench.cloud, bench.settings.budget)?,
        Vec::new(),
        Vec::new(),
    );
    let series = name(headless.renderer.technique().1);
    headless.renderer.converge(&bench.path[0], bench.size);
    headless.draw()?;
    for (frame, camera) in bench.path.iter().enumerate() {
        let started = Instant::now();
        let status = headless.renderer.prepare(camera, bench.size);
        headless.draw()?;
        let frame_ms = started.elapsed().as_secs_f64() * 1e3;
        rows.push(json!({ "series": series, "frame": frame, "points": status.points, "frame_ms": frame_ms }));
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
    Ok(
        json!({ "largest_error": rows.iter().filter_map(|row| row["error"].as_f64()).reduce(f64::max), "rows": rows }),
    )
}
