//! Holes and false texture, on a flat grey field seen from head height.

use std::{fmt::Write, path::Path};

use anyhow::{Context, Result};
use pc_core::random::Random;
use pcview::{Camera, Cloud, Settings};
use serde_json::{Value, json};

use super::setup::Bench;

/// In metres.
const SIDE: f64 = 120.0;
const POINTS_PER_SQUARE_METRE: f64 = 10.0;
const EYE_HEIGHT: f64 = 1.7;
/// The near ground ends this far ahead.
const NEAR: f64 = 20.0;
const GREY: u8 = 128;
const BACKGROUND: [u8; 3] = [0, 0, 255];

/// Points at random places, up to `noise` above or below the ground.
fn field(folder: &Path, noise: f64) -> Result<Cloud> {
    let mut random = Random::new(1);
    let mut rows = String::from("x,y,z,r,g,b\n");
    for _ in 0..(SIDE * SIDE * POINTS_PER_SQUARE_METRE) as u32 {
        let [x, y] = [(); 2].map(|()| random.range(0.0, SIDE));
        let z = noise * random.range(-1.0, 1.0);
        writeln!(rows, "{x:.3},{y:.3},{z:.3},{GREY},{GREY},{GREY}")?;
    }
    let scan = folder.with_extension("csv");
    let cannot_write = || format!("{}: it cannot be written; check the path", scan.display());
    std::fs::write(&scan, rows).with_context(cannot_write)?;
    let mut options = pcconv::Options::default();
    options.overwrite = true;
    pcconv::convert(&[&scan], folder, &options)?;
    std::fs::remove_file(&scan).with_context(cannot_write)?;
    Ok(Cloud::open(folder)?)
}

/// The default settings of a window, but for the flags.
pub fn close_up(bench: &Bench) -> Result<Value> {
    let middle = SIDE / 2.0;
    let camera = Camera::looking_at([middle, middle, EYE_HEIGHT], [middle, middle + 10.0, 0.0]);
    let mut rows = Vec::new();
    for (series, noise) in [("level", 0.0), ("noisy", 0.03)] {
        let cloud = field(&bench.args.output.join(format!("field-{series}")), noise)?;
        let mut settings = Settings::default();
        settings.eye_dome = 1.0;
        bench.args.look.apply(&mut settings);
        settings.background = Some(BACKGROUND);
        let mut headless = bench.renderer(&cloud, settings.budget)?;
        headless.renderer.settings = settings;
        headless.renderer.converge(&camera, bench.size);
        let picture = headless.picture()?;
        bench.save(&format!("field-{series}"), &picture)?;

        let view = headless.renderer.view(&camera, bench.size);
        let (far_end, _) = view.project([middle, middle + NEAR, 0.0].into());
        let first_row = (far_end.y as usize).min(bench.size[1] as usize - 1);
        let near = picture
            .chunks_exact(4)
            .skip(first_row * bench.size[0] as usize);
        let ground = near.clone().filter(|pixel| pixel[..3] != BACKGROUND);
        let covered = ground.clone().count() as f64;
        let squares = ground.map(|pixel| f64::from(pixel[0].abs_diff(GREY)).powi(2));
        rows.push(json!({
            "series": series,
            "holes_percent": 100.0 * (1.0 - covered / near.count() as f64),
            "false_texture": (squares.sum::<f64>() / covered).sqrt(),
        }));
    }
    Ok(json!({ "rows": rows }))
}
