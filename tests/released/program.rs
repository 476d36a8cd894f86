//! A program written against the first release, which uses all that it documented. It is never
//! changed: if it stops compiling or passing, so do our users' programs.

use std::{
    collections::BTreeSet,
    panic::{RefUnwindSafe, UnwindSafe},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::Duration,
};

use pc_format::{
    Aabb, Attribute, DVec3, Dataset, DatasetWriter, Encoding, Error, ErrorKind, Grid, Metadata,
    Node, NodeKey, Points, Query, Scalar, ScalarType, Scan,
};
use pcconv::{
    AttributeInfo, Augmented, Corridor, Info, MapFormat, Method, Monitor, Options, Phase, Progress,
    Scene, Selection, Summary, Verdict, Written,
};
use pcview::{
    Camera, Cloud, ColorMode, DVec2, Expansion, Gpu, Headless, Legend, Projection, Renderer,
    RendererOptions, Settings, Splat, Status, Target, View, wgpu,
};

fn is_shareable<T: Clone + Send + Sync + std::fmt::Debug + 'static>() {}
fn is_error<T: std::error::Error + UnwindSafe + RefUnwindSafe>() {}

fn write_dataset(folder: &Path) -> pc_format::Result<()> {
    let grid = Grid::new([0.25; 3], DVec3::ZERO);
    let mut depth = Attribute::new("depth", <u16 as Scalar>::TYPE, 1);
    depth.description = "below the surface".into();
    depth.scale = vec![0.5];
    assert!(
        depth.is_scaled()
            && depth.size() == ScalarType::U16.size()
            && depth.scalar.name() == "uint16"
    );
    let mut metadata = Metadata::new(
        grid,
        Aabb::new([0.0; 3], [8.0; 3]),
        vec![Attribute::position(), depth],
    );
    metadata.name = "two points".into();
    metadata.encoding = Encoding::Brotli;
    metadata.scans = vec![Scan::new("north", Some(DVec3::Z))];

    let record = |world: DVec3| {
        [
            grid.nearest(world)
                .unwrap()
                .map(i32::to_le_bytes)
                .as_flattened(),
            &[6, 0],
        ]
        .concat()
    };
    let mut writer = DatasetWriter::create(folder, metadata)?;
    writer.add_node(NodeKey::ROOT, &record(DVec3::ONE))?;
    writer.add_node("r4".parse().unwrap(), &record(DVec3::new(5.0, 1.0, 1.0)))?;
    writer.finish()
}

#[test]
fn the_format_library() -> pc_format::Result<()> {
    is_shareable::<(Dataset, Node, Points, Query, Metadata, Error)>();
    is_error::<Error>();
    let folder = tempfile::tempdir().unwrap();
    write_dataset(folder.path())?;

    let dataset = Dataset::open(folder.path())?;
    let metadata: &Metadata = dataset.metadata();
    assert_eq!(
        (
            dataset.kind(),
            metadata.points,
            metadata.depth,
            metadata.record_size()
        ),
        ("Potree 2.0", 2, 1, 14)
    );
    assert!(!dataset.name().is_empty() && metadata.has_exact_ranges && !metadata.mixed_color_depth);
    assert!(
        metadata.sampling.is_none()
            && metadata.projection.is_empty()
            && metadata.description.is_empty()
    );
    assert_eq!(metadata.spacing_at(1), metadata.spacing / 2.0);
    assert_eq!(metadata.bounds().size(), DVec3::new(4.0, 0.0, 0.0));
    assert_eq!(
        metadata
            .attribute("depth")
            .map(|depth| (depth.elements, &depth.min, &depth.max)),
        Some((1, &vec![6.0], &vec![6.0]))
    );
    assert_eq!(
        (metadata.grid.decimals(), metadata.grid.world([4, 4, 4])),
        ([2; 3], DVec3::ONE)
    );

    let child: Node = dataset.child(&dataset.root(), 4)?.unwrap();
    assert_eq!(
        (
            child.key().level(),
            child.key().octant(),
            child.point_count(),
            child.child_mask()
        ),
        (1, 4, 1, 0)
    );
    assert_eq!(
        (child.key().parent(), child.key().cell()),
        (Some(NodeKey::ROOT), [1, 0, 0])
    );
    assert_eq!(dataset.node_bounds(&child), metadata.cube.octant(4));
    assert_eq!(
        (
            dataset.children(&dataset.root())?.len(),
            dataset.nodes(Query::all().to_level(0)).count()
        ),
        (1, 1)
    );

    let mut points: Points = dataset.read(&child)?;
    assert_eq!(
        (points.column::<u16>("depth")?, points.values("depth")?),
        (vec![6], vec![3.0])
    );
    assert_eq!(
        (
            points.len(),
            points.bytes().len(),
            points.records().count(),
            points.metadata().points
        ),
        (1, 14, 1, 2)
    );
    points.retain(|position| position.x < 2.0);
    assert!(points.is_empty() && dataset.read_in_parts(&child).count() == 1);
    let near: Vec<Points> = dataset
        .query(Query::all().within(Aabb::around([DVec3::ONE])))
        .collect::<Result<_, _>>()?;
    assert_eq!(
        near.iter().flat_map(Points::positions).collect::<Vec<_>>(),
        [DVec3::ONE]
    );

    let error = Dataset::open("no/such/folder").unwrap_err();
    assert_eq!(
        (error.kind(), error.subject()),
        (ErrorKind::Io, "no/such/folder")
    );
    Ok(())
}

fn every_option(temp_dir: PathBuf, monitor: Monitor) -> Options {
    let mut options = Options::default();
    options.extended = true;
    options.textures = Some(MapFormat::Jpeg);
    options.scan_positions = None;
    options.encoding = pcconv::Encoding::Uncompressed;
    options.method = Method::Random;
    options.spacing = Some(0.5);
    options.attributes = Some(vec!["rgb".into()]);
    options.projection = Some("EPSG:32633".into());
    options.reproject = None;
    options.columns = None;
    options.skip_bad = true;
    options.threads = Some(2);
    options.memory = Some(1 << 30);
    options.temp_dir = Some(temp_dir);
    options.overwrite = true;
    options.resume = true;
    options.monitor = monitor;
    options
}

#[test]
fn the_converter_library() -> pcconv::Result<()> {
    is_shareable::<(
        Options,
        Summary,
        Info,
        Verdict,
        Written,
        Augmented,
        Selection,
    )>();
    let scratch = tempfile::tempdir().unwrap();
    let [scan, out, part] =
        ["market.e57", "out", "part.copc.laz"].map(|name| scratch.path().join(name));
    let phases = Arc::new(Mutex::new(Vec::new()));
    let seen = phases.clone();
    let monitor = Monitor::default()
        .on_progress(
            move |Progress {
                      phase,
                      done: _,
                      total: _,
                      ..
                  }| seen.lock().unwrap().push(phase),
        )
        .on_warning(|_: String| {});
    // One set of options serves every call, and each ignores what does not concern it.
    let options = every_option(scratch.path().join("temp"), monitor.clone());

    let Written {
        output,
        points,
        warnings,
        ..
    } = pcconv::synthesize(Scene::Market, &scan, 20_000, 1, &options)?;
    assert!(output.ends_with("market.e57") && warnings.is_empty());
    assert!(
        pcconv::has_scan_extension(&scan) && pcconv::scan_in(scratch.path()) == Some(scan.clone())
    );
    let summary: Summary = pcconv::convert(&[&scan], &out, &options)?;
    assert_eq!(
        (
            summary.points,
            summary.inputs,
            summary.spacing,
            summary.resumed_chunks
        ),
        (points, 1, 0.5, 0)
    );
    assert!(summary.spilled_bytes <= summary.bytes);
    assert!(
        summary.nodes > 0
            && summary.chunks > 0
            && summary.bytes > 0
            && summary.seconds > 0.0
            && summary.skipped.is_empty()
    );
    assert!(
        [Phase::Reading, Phase::Building, Phase::Texturing]
            .iter()
            .all(|phase| phases.lock().unwrap().contains(phase))
    );

    let info: Info = pcconv::info(&out, &options)?;
    assert_eq!(
        (info.nodes, info.depth, info.scale),
        (Some(summary.nodes), Some(summary.depth), summary.scale)
    );
    assert!(
        matches!(&info.attributes[2], AttributeInfo { name, r#type: "uint16", elements: 3, min: Some(_), max: Some(_), .. } if name == "rgb")
    );
    let verdict: Verdict = pcconv::verify(&out, &[&scan], &options)?;
    assert!(
        verdict.points == points
            && verdict.nodes == summary.nodes
            && verdict.faults.is_empty()
            && verdict.notes.len() == 1
    );
    let made: Augmented = pcconv::augment(&out, &options)?;
    assert!(made.points == points && made.augmented_points >= points && made.bytes > 0);

    let mut selection = Selection::default();
    selection.bounds = Some(pcconv::Aabb::new(info.min, info.max));
    selection.max_level = Some(9);
    selection.corridor = Some(Corridor::new([-9.0, 0.0], [9.0, 0.0], 4.0))
        .filter(|corridor| corridor.length() == 18.0);
    let selected =
        pcconv::export(&pcconv::Dataset::open(&out)?, &part, &selection, &options)?.points;
    assert!((1..points).contains(&selected) && Dataset::open(&part)?.kind() == "COPC");

    monitor.cancel();
    let stopped: pcconv::Error =
        pcconv::convert(&[&scan], scratch.path().join("other"), &options).unwrap_err();
    assert_eq!(stopped.kind(), pcconv::ErrorKind::Cancelled);
    Ok(())
}

fn set_everything(settings: &mut Settings, clip: Aabb) {
    settings.budget = 1_000_000;
    settings.min_spacing = 1.0;
    settings.min_weight_xy = 0.5;
    settings.min_weight_z = 0.5;
    settings.upload_cap = 1_000_000;
    settings.target_fps = Some(30.0);
    settings.skip_occluded = false;
    settings.min_point_size = 1.0;
    settings.max_point_size = 9.0;
    settings.point_scale = 1.0;
    settings.blend_depth = 1.0;
    settings.splat = Some(Splat::Square);
    settings.expansion = Some(Expansion::Forward);
    settings.color = ColorMode::Elevation;
    settings.eye_dome = 0.0;
    settings.shade = false;
    settings.clip = Some(clip);
    settings.hidden_classes = BTreeSet::from([7]);
    settings.background = Some([0, 0, 0]);
}

/// How a host draws. It is only compiled.
#[allow(dead_code)]
fn embed(gpu: &Gpu, color: &wgpu::TextureView, depth: &wgpu::TextureView) -> pcview::Result<()> {
    let mut options = RendererOptions::default();
    options.color_format = wgpu::TextureFormat::Rgba8Unorm;
    options.depth_format = Some(wgpu::TextureFormat::Depth32Float);
    options.reversed_depth = true;
    [options.gpu_cache, options.cpu_cache, options.map_cache] = [1 << 28; 3];
    options.loaders = 1;
    options.wake = Some(Arc::new(|| {}));
    let mut renderer = Renderer::new(&gpu.device, &gpu.queue, options);
    let mut encoder = gpu.device.create_command_encoder(&Default::default());
    renderer.draw(&mut encoder, &Target::new(color).with_depth(depth));
    renderer.report_frame_time(Duration::from_millis(16));
    renderer.invalidate();
    gpu.wait().and_then(|()| gpu.check())
}

#[test]
fn the_viewer_library() -> pcview::Result<()> {
    const SIZE: [u32; 2] = [64, 48];
    let cloud = Cloud::new(Dataset::open(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/../fixtures/frozen/plain"
    ))?)?;
    assert!(cloud.is_extended() && !cloud.has_maps());
    let overview = pcview::overview(std::slice::from_ref(&cloud), SIZE);
    let mut camera = Camera::looking_at(overview.eye, overview.target);
    camera.projection = Projection::Perspective(50.0);
    camera.depth_range = Some((0.1, 1e4));

    let gpu = Gpu::headless(Gpu::OPTIONAL_FEATURES)?;
    assert!(!gpu.describe().is_empty());
    let mut headless = Headless::on(gpu, SIZE, RendererOptions::default())?;
    let renderer = &mut headless.renderer;
    set_everything(&mut renderer.settings, cloud.dataset().metadata().cube);
    renderer.add_cloud(cloud.clone());
    renderer.prepare(&camera, SIZE);
    let status: Status = renderer.converge(&camera, SIZE);
    assert!(
        status.converged
            && status.is_uploading == (status.uploaded_points > 0)
            && status.pending_nodes == 0
            && status.nodes > 0
            && status.gpu_bytes > 0
    );
    assert!(
        status.augmented_points >= status.points
            && status.drawn_points > 0
            && renderer.can_draw(SIZE)
    );
    assert!(
        matches!(renderer.legend(), Some(Legend { mode: ColorMode::Elevation, range: Some((low, high)), .. }) if low < high)
    );
    assert_eq!(
        (renderer.take_warnings(), renderer.clouds().len()),
        (Vec::<String>::new(), 1)
    );

    let view: View = renderer.view(&camera, SIZE);
    let (pixel, depth): (DVec2, f64) = view.project(camera.target);
    assert!(view.unproject(pixel, depth).distance(camera.target) < 1e-6);
    let _: Duration = headless.draw()?;
    assert!(
        headless
            .picture()?
            .chunks(4)
            .any(|pixel| pixel[..3] != [0; 3])
    );
    let surface = headless.renderer.surface_at([32, 24], 8).unwrap();
    assert!(
        cloud
            .bulk_bounds()
            .grown(DVec3::splat(5.0))
            .contains(surface)
            && headless.renderer.remove_cloud(0).is_some()
    );
    Ok(())
}
