//! Figure 3 of the textured-splats paper: how much of the picture survives pruning.

use anyhow::Result;
use pcview::{Camera, Cloud, DVec3, Expansion, Splat};
use serde_json::{Value, json};

use super::{
    measure::{frame_ms, mean_error},
    plot::{Axis, ERROR, lines},
    setup::Bench,
};
use crate::{output::save_png, statistics::median};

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

/// Both kinds of splat are compared with the same picture: all points in view, as flat blended
/// splats.
pub fn pruning(bench: &Bench) -> Result<Value> {
    let mut flat = bench.renderer(&bench.cloud, bench.args.baseline)?;
    let mut textured = bench.renderer(&bench.cloud, bench.args.baseline)?;
    flat.renderer.settings.splat = Some(Splat::Blend);
    flat.renderer.settings.expansion = Some(Expansion::Forward);
    textured.renderer.settings.splat = Some(Splat::Textured);
    let mut rows = Vec::new();
    let mut ratios = Vec::new();
    for (view, camera) in viewpoints(bench).iter().enumerate() {
        let save = |name: &str, picture: &[u8]| {
            save_png(
                &bench.args.output.join(format!("view{view}-{name}.png")),
                bench.size,
                picture,
            )
        };
        flat.renderer.settings.budget = bench.args.baseline;
        let all = flat.renderer.converge(camera, bench.size).points;
        let reference = flat.picture()?;
        save("full", &reference)?;
        for divisor in [10u32, 100, 1000] {
            let mut errors = Vec::new();
            for (kind, headless) in [("flat", &mut flat), ("textured", &mut textured)] {
                headless.renderer.settings.budget = (all / u64::from(divisor)).max(1);
                let points = headless.renderer.converge(camera, bench.size).points;
                let ms = frame_ms(headless, bench.args.repeats)?;
                let picture = headless.picture()?;
                save(&format!("{kind}-{divisor}"), &picture)?;
                errors.push(mean_error(&reference, &picture));
                rows.push(json!({
                    "series": format!("{kind}, view {view}"),
                    "divisor": divisor,
                    "points": points,
                    "error": errors.last(),
                    "frame_ms": ms,
                }));
            }
            ratios.push(json!({
                "view": view,
                "eye": camera.eye,
                "target": camera.target,
                "divisor": divisor,
                "error_ratio": errors[1] / errors[0],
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
