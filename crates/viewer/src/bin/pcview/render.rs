//! `pcview render`.

use std::{path::Path, time::Instant};

use anyhow::{Context, Result, ensure};
use pcview::Headless;
use serde_json::json;

use crate::{
    args::{Render, check_settings},
    source::{Source, crs_clash},
};

pub fn run(args: &Render) -> Result<()> {
    let (started, size) = (Instant::now(), args.look.size.unwrap_or([1920, 1080]));
    let document = args.look.document()?.unwrap_or_default();
    let sources: Vec<_> = match &args.paths[..] {
        [] => document
            .clouds
            .iter()
            .map(|saved| args.look.changed(saved))
            .collect(),
        paths => paths.iter().map(|path| args.look.source(path)).collect(),
    };
    ensure!(
        !sources.is_empty(),
        "--view: the file names no clouds. Name them on the command line."
    );
    let clouds = sources
        .iter()
        .map(Source::open_aloud)
        .collect::<Result<Vec<_>>>()?;
    let mut warnings: Vec<_> = (1..clouds.len())
        .filter_map(|i| crs_clash(&clouds[i], &clouds[..i]))
        .collect();
    let saved = document.views.first();
    let mut settings = saved.map(|view| view.settings.clone()).unwrap_or_default();
    args.look.apply(&mut settings);
    warnings.extend(check_settings(&settings, &clouds)?);
    let camera = args
        .look
        .camera(saved.map(|view| view.camera.into()), &clouds, size);

    let mut headless = Headless::new(size, args.look.options(settings.budget))?;
    headless.renderer.settings = settings;
    clouds
        .into_iter()
        .for_each(|cloud| headless.renderer.add_cloud(cloud));
    let status = headless.renderer.converge(&camera, size);
    let load_ms = started.elapsed().as_secs_f64() * 1e3;
    warnings.extend(headless.renderer.take_warnings());
    if status.drawn_points == 0 {
        warnings.push("no points are in view; check --eye, --target and --clip".into());
    }
    crate::warn(warnings.clone());
    let times = (0..args.frames)
        .map(|_| Ok(headless.draw()?.as_secs_f64() * 1e3))
        .collect::<Result<Vec<_>>>()?;
    save_png(&args.output, size, &headless.picture()?)?;

    // The first frame also compiles shaders, so of two the median takes the lower.
    let (frame_ms, adapter) = (crate::bench::median(times), headless.gpu.describe());
    let (splat, expansion) = headless.renderer.technique();
    if args.json {
        crate::print(json!({
            "points": status.points,
            "augmented_points": status.augmented_points,
            "nodes": status.nodes,
            "frame_ms": frame_ms,
            "adapter": adapter,
            "drawn_points": status.drawn_points,
            "load_ms": load_ms,
            "splat": splat,
            "expansion": expansion,
            "eye": camera.eye,
            "target": camera.target,
            "warnings": warnings,
        }));
    } else {
        crate::print(format_args!(
            "{}: {} points in {} nodes, {frame_ms:.0} ms on {adapter}",
            args.output.display(),
            status.points,
            status.nodes
        ));
    }
    Ok(())
}

/// Writes RGBA pixels as an opaque PNG.
pub fn save_png(path: &Path, [width, height]: [u32; 2], rgba: &[u8]) -> Result<()> {
    let rgb: Vec<u8> = rgba
        .chunks_exact(4)
        .flat_map(|pixel| &pixel[..3])
        .copied()
        .collect();
    let write = || -> Result<()> {
        std::fs::create_dir_all(Path::new(".").join(path.with_file_name("")))?;
        Ok(image::save_buffer_with_format(
            path,
            &rgb,
            width,
            height,
            image::ColorType::Rgb8,
            image::ImageFormat::Png,
        )?)
    };
    write().with_context(|| {
        format!(
            "{}: it cannot be written; check the path and the free space",
            path.display()
        )
    })
}
