//! Where time and memory go.

use std::{hint::black_box, time::Instant};

use anyhow::Result;
use pc_format::{
    Query,
    extended::{Lists, StoredLists},
};
use pcview::{Expansion, Headless, PassTime};
use serde_json::{Map, Value, json};

use super::{measure::resident_mb, setup::Bench};
use crate::statistics::median;

fn ms_since(start: Instant) -> f64 {
    start.elapsed().as_secs_f64() * 1e3
}

/// From opening the dataset to the first frame with points, and to the last.
pub fn start(bench: &Bench) -> Result<Value> {
    let mut first = Vec::new();
    let mut converged = Vec::new();
    let mut memory = None;
    for _ in 0..=bench.args.repeats {
        let started = Instant::now();
        let mut headless = bench.renderer(
            &bench.args.look.source(&bench.args.path).open_verbosely()?,
            bench.settings.budget,
        )?;
        loop {
            let status = headless.renderer.prepare(&bench.camera, bench.size);
            if status.points > 0 || status.converged {
                break;
            }
            std::thread::sleep(std::time::Duration::from_millis(1));
        }
        headless.draw()?;
        first.push(ms_since(started));
        headless.renderer.converge(&bench.camera, bench.size);
        headless.draw()?;
        converged.push(ms_since(started));
        memory = memory.or_else(resident_mb);
    }
    Ok(json!({
        "first_picture_ms": median(first),
        "converged_ms": median(converged),
        "resident_mb": memory,
    }))
}

/// Traversal and frame set-up while the camera circles its target, so that every cut is a new one.
fn cut(bench: &Bench, headless: &mut Headless) -> Value {
    let mut traversal = Vec::new();
    let mut set_up = Vec::new();
    let mut camera = bench.camera;
    let whole = headless.renderer.converge(&camera, bench.size);
    let mut next = || {
        camera.eye = camera.target + (camera.eye - camera.target).rotate_z(1f64.to_radians());
        camera
    };
    for _ in 0..50 {
        // Loading and uploading are not what is timed, so the lists of this cut are fetched
        // beforehand.
        let before = next();
        let asked = next();
        let timed = next();
        headless.renderer.converge(&asked, bench.size);
        headless.renderer.converge(&before, bench.size);
        headless.renderer.prepare(&asked, bench.size);
        std::thread::sleep(std::time::Duration::from_millis(10));
        let started = Instant::now();
        let status = headless.renderer.prepare(&timed, bench.size);
        set_up.push(ms_since(started));
        traversal.push(status.traversal_time.as_secs_f64() * 1e3);
    }
    let total = median(traversal.iter().zip(&set_up).map(|(a, b)| a + b).collect());
    json!({
        "points": whole.points,
        "nodes": whole.nodes,
        "traversal_ms": median(traversal),
        "set_up_ms": median(set_up),
        "total_ms": total,
    })
}

pub fn passes(bench: &Bench) -> Result<Value> {
    let mut headless = bench.renderer(&bench.cloud, bench.largest_budget())?;
    let mut report = json!({ "cut": cut(bench, &mut headless) });
    headless.renderer.settings.budget = bench.settings.budget;
    for expansion in [Expansion::Forward, Expansion::Delayed, Expansion::Compute] {
        headless.renderer.settings.expansion = Some(expansion);
        report["points"] = headless
            .renderer
            .converge(&bench.camera, bench.size)
            .points
            .into();
        headless.draw()?;
        let rounds = (0..bench.args.repeats)
            .map(|_| headless.time_passes())
            .collect::<Result<Vec<_>, _>>()?;
        let total = |round: &[PassTime], name| {
            round
                .iter()
                .filter(|pass| pass.name == name)
                .map(|pass| pass.time.as_secs_f64() * 1e3)
                .sum()
        };
        let times: Map<_, _> = rounds[0]
            .iter()
            .map(|&PassTime { name, .. }| {
                (
                    name.into(),
                    median(rounds.iter().map(|round| total(round, name)).collect()).into(),
                )
            })
            .collect();
        report["pass_ms"][format!("{expansion:?}").to_lowercase()] = times.into();
    }
    Ok(report)
}

/// One thread gets the same nodes ready for upload in both ways, up to the budget.
pub fn loading(bench: &Bench) -> Result<Value> {
    let dataset = bench.cloud.dataset();
    let extended = StoredLists::open(dataset).ok().flatten();
    let mut nodes = Vec::new();
    let mut points = 0;
    for node in dataset.nodes(Query::all()) {
        let node = node?;
        points += u64::from(node.point_count());
        nodes.push(node);
        if points >= bench.settings.budget {
            break;
        }
    }
    let mut plain = Vec::new();
    let mut mapped = Vec::new();
    for _ in 0..=bench.args.repeats {
        let started = Instant::now();
        let mut lists = Lists::built(dataset);
        for node in &nodes {
            black_box(lists.get(node)?);
        }
        plain.push(ms_since(started));
        if let Some(extended) = &extended {
            let started = Instant::now();
            nodes
                .iter()
                .try_for_each(|node| extended.read(node).map(|list| drop(black_box(list))))?;
            mapped.push(ms_since(started));
        }
    }
    let plain = median(plain);
    let mapped = median(mapped);
    Ok(json!({
        "nodes": nodes.len(),
        "points": points,
        "plain_ms": plain,
        "extended_ms": mapped,
        "speed_up": plain / mapped,
    }))
}

pub fn memory(bench: &Bench) -> Result<Value> {
    let mut headless = bench.renderer(&bench.cloud, bench.settings.budget)?;
    let laps = (0..3).map(|_| {
        let mut most = None::<f64>;
        let mut status = pcview::Status::default();
        for camera in &bench.path {
            status = headless.renderer.converge(camera, bench.size);
            most = resident_mb().map(|now| now.max(most.unwrap_or(0.0)));
        }
        headless.draw()?;
        Ok(json!({
            "peak_resident_mb": most,
            "gpu_cache_mb": status.gpu_bytes as f64 / 1e6,
            "cpu_cache_mb": status.cpu_bytes as f64 / 1e6,
        }))
    });
    Ok(json!({ "rows": laps.collect::<Result<Vec<_>>>()? }))
}
