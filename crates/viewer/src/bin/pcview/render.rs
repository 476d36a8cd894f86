//! `pcview render`.

use std::{path::PathBuf, time::Instant};

use anyhow::{Result, ensure};
use pcview::{Cloud, Headless};
use serde_json::json;

use crate::{
    checks::check_frame,
    look::Look,
    output::{print, save_png, warn},
    saved::Document,
    source::{Source, crs_warnings},
    statistics::median,
    warning::{add_to_report, take_warnings},
};

#[derive(clap::Args)]
pub struct Args {
    /// Datasets, scans or addresses to draw together
    #[arg(value_name = "PATH|URL", required_unless_present = "view")]
    pub paths: Vec<PathBuf>,
    /// The PNG file to write
    #[arg(short, long, value_name = "OUT.png")]
    pub output: PathBuf,
    /// Draw the converged frame this many times, each in full, and report the median time
    #[arg(
        long,
        value_name = "N",
        default_value_t = 1,
        value_parser = clap::value_parser!(u32).range(1..)
    )]
    pub frames: u32,
    /// Print one JSON object: points, augmented_points, nodes, frame_ms, adapter and more
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub look: Look,
}

pub fn run(args: &Args) -> Result<()> {
    let started = Instant::now();
    let size = args.look.size.unwrap_or([1920, 1080]);
    let document = args.look.document()?.unwrap_or_default();
    let clouds = open_clouds(args, &document)?;
    let mut warnings: Vec<_> = (0..clouds.len())
        .flat_map(|i| crs_warnings(&clouds[i], &clouds[..i]))
        .collect();

    let saved = document.views.first();
    let mut settings = saved.map(|view| view.settings.clone()).unwrap_or_default();
    args.look.apply(&mut settings);
    warnings.extend(args.look.complete(&mut settings, &clouds)?);
    let camera = args.look.camera(
        saved.map(|view| view.camera.into()),
        &clouds,
        &settings,
        size,
    );

    let mut headless = Headless::new(size, args.look.options(settings.budget))?;
    headless.renderer.settings = settings;
    clouds
        .into_iter()
        .for_each(|cloud| headless.renderer.add_cloud(cloud));
    let status = headless.renderer.converge(&camera, size);
    let load_ms = started.elapsed().as_secs_f64() * 1e3;
    warnings.extend(take_warnings(&mut headless.renderer));
    warnings.extend(check_frame(&headless.renderer, &status));
    warnings.iter().for_each(warn);

    // Frames are timed as a moving camera has them. Averaging happens only once, at rest.
    let averages = std::mem::take(&mut headless.renderer.settings.average_at_rest);
    headless.renderer.converge(&camera, size);
    let frame_ms = median_frame_ms(&mut headless, args.frames)?;
    headless.renderer.settings.average_at_rest = averages;
    headless.renderer.converge(&camera, size);
    save_png(&args.output, size, &headless.picture()?)?;

    let adapter = headless.gpu.describe();
    let technique = headless.renderer.technique();
    if args.json {
        let mut report = json!({
            "points": status.points,
            "augmented_points": status.augmented_points,
            "nodes": status.nodes,
            "frame_ms": frame_ms,
            "adapter": adapter,
            "drawn_points": status.drawn_points,
            "load_ms": load_ms,
            "splat": technique.splat,
            "expansion": technique.expansion,
            "eye": camera.eye,
            "target": camera.target,
        });
        add_to_report(&warnings, &mut report);
        print(report);
    } else {
        print(format_args!(
            "{}: {} points in {} nodes, {frame_ms:.0} ms on {adapter}",
            args.output.display(),
            status.points,
            status.nodes
        ));
    }
    Ok(())
}

fn open_clouds(args: &Args, document: &Document) -> Result<Vec<Cloud>> {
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
    sources.iter().map(Source::open_verbosely).collect()
}

/// The first frame also compiles shaders; of two, the median takes the faster.
fn median_frame_ms(headless: &mut Headless, frames: u32) -> Result<f64> {
    let times = (0..frames).map(|_| Ok(headless.draw()?.as_secs_f64() * 1e3));
    Ok(median(times.collect::<Result<_>>()?))
}
