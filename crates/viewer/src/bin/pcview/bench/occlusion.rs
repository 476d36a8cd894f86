//! What skipping the nodes that the last frame hid gains, and what it changes.

use anyhow::Result;
use pcview::{Camera, Expansion, Headless};
use serde_json::{Value, json};

use super::{
    measure::mean_error,
    path::{on_foot, spread},
    setup::Bench,
};
use crate::statistics::median;

/// A frame's step to the side, as a share of the distance to the target. Sideways uncovers the
/// most.
const STEP: f64 = 0.005;

pub fn skipping(bench: &Bench) -> Result<Value> {
    let mut headless = bench.renderer(&bench.cloud, bench.settings.budget)?;
    headless.renderer.settings.expansion = Some(Expansion::Compute);
    let mut rows = Vec::new();
    for (series, stops) in [
        ("path", spread(&bench.path, 6)),
        ("on foot", on_foot(&bench.cloud)?),
    ] {
        for camera in stops {
            let mut times = [Vec::new(), Vec::new()];
            let mut pictures = [Vec::new(), Vec::new()];
            // The two ways take turns, so that a change in the machine's speed affects both. The
            // first round warms up.
            for round in 0..=bench.args.repeats {
                for skips in [false, true] {
                    headless.renderer.settings.skip_occluded = skips;
                    step(&mut headless, &camera, bench.size)?;
                    let ms = headless.draw()?.as_secs_f64() * 1e3;
                    times[usize::from(skips)].extend((round > 0).then_some(ms));
                    pictures[usize::from(skips)] = headless.picture()?;
                }
            }
            let [all_ms, skipping_ms] = times.map(median);
            let error = mean_error(&pictures[0], &pictures[1]);
            step(&mut headless, &camera, bench.size)?;
            let test = headless
                .time_passes()?
                .into_iter()
                .find(|pass| pass.name == "occlusion");
            let test_ms = test.map(|pass| pass.time.as_secs_f64() * 1e3);
            rows.push(json!({
                "series": series,
                "all_ms": all_ms,
                "skipping_ms": skipping_ms,
                "test_ms": test_ms,
                "speed_up": all_ms / skipping_ms,
                "error": error,
            }));
        }
    }
    Ok(json!({ "rows": rows }))
}

/// Prepares the frame after the one at `camera`.
fn step(headless: &mut Headless, camera: &Camera, size: [u32; 2]) -> Result<()> {
    let right = headless.renderer.view(camera, size).right;
    let mut next = *camera;
    next.eye += right * STEP * camera.eye.distance(camera.target);
    headless.renderer.converge(camera, size);
    headless.draw()?;
    // The cut is settled first, so that both ways draw the same one. A last nudge counts as moving.
    headless.renderer.converge(&next, size);
    next.eye += right * STEP * 1e-6;
    headless.renderer.prepare(&next, size);
    Ok(())
}
