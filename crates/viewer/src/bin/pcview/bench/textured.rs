//! Figure 3 of the textured-splats paper: how much of the picture survives pruning.

use anyhow::Result;
use pcview::{Camera, Cloud, DVec3, Expansion, Headless, Splat};
use serde_json::{Value, json};

use super::{
    measure::mean_error,
    plot::{Axis, ERROR, lines},
    quality::Shot,
    setup::Bench,
};
use crate::statistics::median;

/// Where a viewpoint lies from its scanner, as shares of the distance to the target.
struct Offset {
    right: f64,
    up: f64,
}

const OFFSETS: [Offset; 3] = [
    Offset {
        right: 0.3,
        up: 0.15,
    },
    Offset {
        right: -0.32,
        up: 0.08,
    },
    Offset {
        right: 0.1,
        up: 0.32,
    },
];

/// The median of each coordinate, which lies where the scans are densest.
fn median_point(cloud: &Cloud) -> DVec3 {
    let bulk = cloud.bulk_bounds();
    let sample = cloud.sample().iter().flat_map(|points| points.positions());
    let points: Vec<DVec3> = sample.filter(|&point| bulk.contains(point)).collect();
    if points.is_empty() {
        return bulk.center();
    }
    DVec3::from([0, 1, 2].map(|axis| median(points.iter().map(|point| point[axis]).collect())))
}

/// Three viewpoints beside and above the scanners, a third of their distance to the middle away
/// from them.
fn viewpoints(bench: &Bench) -> Vec<Camera> {
    if bench.args.look.eye.is_some() {
        return vec![bench.camera];
    }
    let target = median_point(&bench.cloud);
    let origins = bench
        .cloud
        .dataset()
        .metadata()
        .scans
        .iter()
        .filter_map(|scan| scan.origin)
        .cycle();
    origins
        .zip(OFFSETS)
        .map(|(origin, offset)| {
            let ahead = target - origin;
            let right = ahead.cross(DVec3::Z) * offset.right;
            let up = DVec3::Z * ahead.length() * offset.up;
            Camera::looking_at(origin + right + up, target)
        })
        .collect()
}

/// One kind of splat, with some of the points.
struct Pruned {
    points: u64,
    picture: Vec<u8>,
    frame_ms: f64,
}

/// Flat and textured splats at one `budget`. Their frames take turns, so that a change in the
/// machine's speed affects both.
fn prune(
    bench: &Bench,
    mut renderers: [&mut Headless; 2],
    camera: &Camera,
    budget: u64,
) -> Result<Vec<Pruned>> {
    let mut shots = Vec::new();
    for headless in &mut renderers {
        shots.push(Shot::take(headless, camera, bench.size, budget)?);
    }
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..bench.args.repeats {
        for (headless, times) in renderers.iter_mut().zip(&mut times) {
            times.push(headless.draw()?.as_secs_f64() * 1e3);
        }
    }
    let pruned = shots.into_iter().zip(times).map(|(shot, times)| Pruned {
        points: shot.points,
        picture: shot.picture,
        frame_ms: median(times),
    });
    Ok(pruned.collect())
}

/// Both kinds of splat are compared with the same picture: all points in view, as flat blended
/// splats that are expanded forward.
pub fn pruning(bench: &Bench) -> Result<Value> {
    let mut flat = bench.renderer(&bench.cloud, bench.args.baseline)?;
    let mut textured = bench.renderer(&bench.cloud, bench.args.baseline)?;
    flat.renderer.settings.splat = Some(Splat::Blend);
    textured.renderer.settings.splat = Some(Splat::Textured);
    let mut rows = Vec::new();
    let mut ratios = Vec::new();
    for (view, camera) in viewpoints(bench).iter().enumerate() {
        flat.renderer.settings.expansion = Some(Expansion::Forward);
        let full = Shot::take(&mut flat, camera, bench.size, bench.args.baseline)?;
        flat.renderer.settings.expansion = bench.settings.expansion;
        bench.save(&format!("view{view}-full"), &full.picture)?;
        for divisor in [10u32, 100, 1000] {
            let budget = (full.points / u64::from(divisor)).max(1);
            let both = prune(bench, [&mut flat, &mut textured], camera, budget)?;
            for (kind, pruned) in ["flat", "textured"].into_iter().zip(&both) {
                bench.save(&format!("view{view}-{kind}-{divisor}"), &pruned.picture)?;
                let mut row = json!({
                    "series": format!("{kind}, view {view}"),
                    "divisor": divisor,
                    "points": pruned.points,
                    "frame_ms": pruned.frame_ms,
                });
                bench.add_errors(&mut row, &full.picture, &pruned.picture);
                rows.push(row);
            }
            let error = |pruned: &Pruned| mean_error(&full.picture, &pruned.picture);
            ratios.push(json!({
                "view": view,
                "eye": camera.eye,
                "target": camera.target,
                "divisor": divisor,
                "error_ratio": error(&both[1]) / error(&both[0]),
                "time_ratio": both[1].frame_ms / both[0].frame_ms,
            }));
        }
    }
    lines(
        bench,
        "textured",
        "Error against the full cloud",
        &rows,
        Axis {
            key: "divisor",
            label: "points divided by 10 to the power of",
            scale: f64::log10,
        },
        ERROR,
    )?;
    Ok(json!({ "ratios": ratios, "rows": rows }))
}
