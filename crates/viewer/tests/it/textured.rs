//! Textured splats.

use std::{fs, path::Path};

use pc_core::{polar::map_coordinates, random::Random};
use pcview::{Camera, Cloud, DVec3, Expansion, Headless, Renderer, RendererOptions, Splat, wgpu};
use wgpu::util::DeviceExt;

use crate::support::*;

#[test]
fn the_shader_maps_directions_as_the_cpu_does() {
    let mut random = Random::new(1);
    let any = std::iter::repeat_with(|| {
        DVec3::from([(); 3].map(|()| random.range(-1.0, 1.0))).normalize()
    });
    let directions: Vec<_> = [
        DVec3::Z,
        -DVec3::Z,
        DVec3::X,
        DVec3::Y,
        -DVec3::X,
        -DVec3::Y,
    ]
    .into_iter()
    .chain(any)
    .take(64 * 64)
    .collect();
    let source = format!(
        "{}@group(0) @binding(0) var<storage, read_write> data: array<vec4f>;
         @compute @workgroup_size(64) fn main(@builtin(global_invocation_id) id: vec3u) {{ data[id.x] = polar_place(data[id.x].xyz).xyzz; }}",
        include_str!("../../src/draw/shaders/polar.wesl")
    );
    let device = &GPU.device;
    let module = &device.create_shader_module(wgpu::ShaderModuleDescriptor {
        label: None,
        source: wgpu::ShaderSource::Wgsl(source.into()),
    });
    let descriptor = wgpu::ComputePipelineDescriptor {
        label: None,
        layout: None,
        module,
        entry_point: None,
        compilation_options: Default::default(),
        cache: None,
    };
    let pipeline = device.create_compute_pipeline(&descriptor);
    let padded = directions
        .iter()
        .map(|d| d.as_vec3().extend(0.0))
        .collect::<Vec<_>>();
    let [data, result] = [
        wgpu::BufferUsages::STORAGE | wgpu::BufferUsages::COPY_SRC,
        wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
    ]
    .map(|usage| {
        device.create_buffer_init(&wgpu::util::BufferInitDescriptor {
            label: None,
            contents: bytemuck::cast_slice(&padded),
            usage,
        })
    });
    let entries = &[wgpu::BindGroupEntry {
        binding: 0,
        resource: data.as_entire_binding(),
    }];
    let group = device.create_bind_group(&wgpu::BindGroupDescriptor {
        label: None,
        layout: &pipeline.get_bind_group_layout(0),
        entries,
    });
    let mut encoder = device.create_command_encoder(&Default::default());
    let mut pass = encoder.begin_compute_pass(&Default::default());
    pass.set_pipeline(&pipeline);
    pass.set_bind_group(0, &group, &[]);
    pass.dispatch_workgroups(64, 1, 1);
    drop(pass);
    encoder.copy_buffer_to_buffer(&data, 0, &result, 0, None);
    GPU.queue.submit([encoder.finish()]);
    let (sender, mapped) = std::sync::mpsc::channel();
    result.map_async(wgpu::MapMode::Read, .., move |outcome| {
        sender.send(outcome).unwrap()
    });
    GPU.wait().unwrap();
    mapped.recv().unwrap().unwrap();
    for (place, direction) in
        bytemuck::pod_collect_to_vec::<u8, glam::Vec4>(&result.get_mapped_range(..).unwrap())
            .into_iter()
            .zip(directions)
    {
        // In squares; a quarter of a texel of the largest map.
        let ours = map_coordinates(direction) * glam::dvec2(6.0, 1.0);
        let theirs = glam::vec2(place.x + place.z, place.y).as_dvec2();
        assert!(
            ours.distance(theirs) < 3e-5,
            "{direction}: {ours} and {theirs}"
        );
    }
}

fn convert(scan: &Path, folder: &Path) {
    let mut options = pcconv::Options::default();
    options.textures = Some(Default::default());
    assert_eq!(
        pcconv::convert(&[scan], folder, &options).unwrap().warnings,
        [""; 0]
    );
}

/// A PTX scan from inside a sphere whose colour is its direction.
fn sphere(folder: &Path) {
    let mut text =
        String::from("360\n180\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n");
    for index in 0..360 * 180 {
        let ray = pc_core::polar::Chart::Band
            .direction(glam::dvec2(f64::from(index / 180), f64::from(index % 180) - 44.5) / 90.0);
        let [x, y, z] = (ray * 5.0).to_array();
        let [r, g, b] = (ray * 120.0 + 128.0).to_array();
        text += &format!("{x:.4} {y:.4} {z:.4} 0.5 {r:.0} {g:.0} {b:.0}\n");
    }
    fs::write(folder.join("sphere.ptx"), text).unwrap();
    convert(&folder.join("sphere.ptx"), &folder.join("out"));
}

/// The picture from the scanner, and the renderer that drew it.
struct Look {
    picture: Picture,
    renderer: Renderer,
}

fn look(folder: &Path, toward: DVec3, budget: u64) -> Look {
    let cloud = Cloud::open(folder.join("out")).unwrap();
    let mut headless = headless(&GPU, &cloud, SIZE, RendererOptions::default());
    headless.renderer.settings.budget = budget;
    headless
        .renderer
        .converge(&Camera::looking_at(DVec3::ZERO, toward), SIZE);
    Look {
        picture: Picture::new(headless.picture().unwrap()),
        renderer: headless.renderer,
    }
}

#[test]
fn seams_and_poles_do_not_show_even_with_few_points() {
    let folder = tempfile::tempdir().unwrap();
    sphere(folder.path());
    for toward in [
        DVec3::Z,
        -DVec3::Z,
        DVec3::X,
        DVec3::new(1.0, 0.0, 1.0),
        DVec3::new(0.0, -1.0, -1.0),
    ] {
        let Look { picture, renderer } = look(folder.path(), toward, 3000);
        let view = renderer.view(&Camera::looking_at(DVec3::ZERO, toward), SIZE);
        assert_eq!(renderer.technique().splat, Splat::Textured);
        for (x, y) in (0..64).flat_map(|x| (0..64).map(move |y| (x, y))) {
            let expected = view
                .unproject(glam::dvec2(x as f64 + 0.5, y as f64 + 0.5), 1.0)
                .normalize()
                * 120.0
                + 128.0;
            let error = (DVec3::from(picture.at(x, y).map(f64::from)) - expected)
                .abs()
                .max_element();
            assert!(error < 3.0, "toward {toward}, at {x}, {y}: {error}");
        }
    }
}

#[test]
fn a_device_that_refuses_compute_draws_textured_splats_forward_and_says_so() {
    let folder = tempfile::tempdir().unwrap();
    sphere(folder.path());
    let weak = limited_gpu(pcview::wgpu::Limits {
        max_compute_invocations_per_workgroup: 32,
        ..Default::default()
    });
    let cloud = Cloud::open(folder.path().join("out")).unwrap();
    let mut renderer = headless(&weak, &cloud, SIZE, Default::default()).renderer;
    renderer.converge(&Camera::looking_at(DVec3::ZERO, DVec3::X), SIZE);
    let warnings = renderer.take_warnings();
    assert!(
        warnings[0].contains("forward expansion takes the place of compute"),
        "{warnings:?}"
    );
}

#[test]
fn an_edited_map_shows_and_a_damaged_one_falls_back() {
    let folder = tempfile::tempdir().unwrap();
    sphere(folder.path());
    let path = folder.path().join("out/scan-000-color.png");
    let own_color = look(folder.path(), DVec3::X, 100_000).picture.at(32, 32);
    // At another size, as an editor might save it: blue below the horizon, and erased above.
    image::RgbaImage::from_fn(1200, 200, |_, y| {
        image::Rgba([0, 0, 255, if y < 100 { 0 } else { 255 }])
    })
    .save(&path)
    .unwrap();
    let Look { picture, .. } = look(folder.path(), DVec3::X, 100_000);
    assert_eq!([picture.at(32, 28), picture.at(32, 36)], [BLACK, BLUE]);

    let damages: [(&dyn Fn(), &str); 2] = [
        (
            &|| fs::write(&path, &fs::read(&path).unwrap()[..200]).unwrap(),
            "cannot be decoded",
        ),
        (&|| fs::remove_file(&path).unwrap(), "missing"),
    ];
    for (damage, cause) in damages {
        damage();
        let Look {
            picture,
            mut renderer,
        } = look(folder.path(), DVec3::X, 100_000);
        let warnings = renderer.take_warnings();
        assert!(!warnings[0].contains("--"), "the library names no flag");
        assert!(
            warnings.len() == 1
                && warnings[0].contains("scan-000-color.png")
                && warnings[0].contains(cause),
            "{warnings:?}"
        );
        assert!(
            picture
                .at(32, 32)
                .iter()
                .zip(own_color)
                .all(|(a, b)| a.abs_diff(b) < 4)
        );
    }
}

#[test]
fn a_tenth_of_the_market_keeps_its_detail_within_a_small_budget_of_maps() {
    let folder = tempfile::tempdir().unwrap();
    let size = [480, 270];
    pcconv::synthesize(
        pcconv::Scene::Market,
        folder.path().join("market.e57"),
        600_000,
        1,
        &Default::default(),
    )
    .unwrap();
    convert(
        &folder.path().join("market.e57"),
        &folder.path().join("out"),
    );
    let cloud = Cloud::open(folder.path().join("out")).unwrap();
    let mut camera = Camera::looking_at([-5.0, -7.5, 3.0], [2.0, 2.0, 2.0]);
    let with_maps_of = |bytes: u64| {
        let mut options = RendererOptions::default();
        options.map_cache = bytes;
        options.gpu_cache = 16 << 20;
        headless(&GPU, &cloud, size, options)
    };
    let draw = |headless: &mut Headless, splat, budget| {
        headless.renderer.settings.splat = Some(splat);
        headless.renderer.settings.budget = budget;
        let status = headless.renderer.converge(&camera, size);
        assert!(status.points <= budget);
        status
    };
    let picture = |headless: &mut Headless| Picture::new(headless.picture().unwrap());
    let mut headless = with_maps_of(8 << 20);
    let all = draw(&mut headless, Splat::Blend, 600_000).points;
    let full = picture(&mut headless);
    draw(&mut headless, Splat::Blend, all / 10);
    let flat_error = picture(&mut headless).error(&full);

    let mut roomy = with_maps_of(16 << 20);
    draw(&mut roomy, Splat::Textured, all / 10);
    let ratio = picture(&mut roomy).error(&full) / flat_error;
    assert!(ratio < 0.7, "{ratio} with every map");

    // 8 MiB cannot hold every level of the four scans.
    assert!(draw(&mut headless, Splat::Textured, all / 10).gpu_bytes <= 24 << 20);
    let ratio = picture(&mut headless).error(&full) / flat_error;
    assert!(ratio < 0.7, "{ratio} without some levels");

    // A moving camera gets coarse levels, and all of them again once it rests.
    let resting = draw(&mut headless, Splat::Textured, 600_000);
    assert!(resting.gpu_bytes <= 24 << 20);
    let moving = std::iter::repeat_with(|| {
        camera.eye.z += 1e-9;
        headless.renderer.prepare(&camera, size)
    });
    assert!(
        moving
            .take(1_000_000)
            .any(|status| status.is_reduced && status.points <= 60_000)
    );
    assert_eq!(
        headless.renderer.converge(&camera, size).points,
        resting.points
    );
}

/// A PTX scan of a red pole 5 m from the scanner, in front of a blue wall at 10 m.
fn pole(folder: &Path) -> Cloud {
    let mut text =
        String::from("300\n200\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n");
    for index in 0..300 * 200 {
        let azimuth = 0.004 * (f64::from(index / 200) - 149.5);
        let elevation = 0.004 * (f64::from(index % 200) - 99.5);
        let off_axis = 5.0 * azimuth.sin();
        let (level_range, color) = if off_axis.abs() < POLE_RADIUS {
            let inside = (POLE_RADIUS.powi(2) - off_axis.powi(2)).sqrt();
            (5.0 * azimuth.cos() - inside, "255 0 0")
        } else {
            (10.0 / azimuth.cos(), "0 0 255")
        };
        let ray = DVec3::new(azimuth.cos(), azimuth.sin(), elevation.tan());
        let [x, y, z] = (ray * level_range).to_array();
        text += &format!("{x:.4} {y:.4} {z:.4} 0.5 {color}\n");
    }
    fs::write(folder.join("pole.ptx"), text).unwrap();
    convert(&folder.join("pole.ptx"), &folder.join("out"));
    Cloud::open(folder.join("out")).unwrap()
}

const POLE_RADIUS: f64 = 0.05;

#[test]
fn a_pole_has_no_discs_sticking_out_of_it() {
    let folder = tempfile::tempdir().unwrap();
    let cloud = pole(folder.path());
    // From the side, with 2 cm to a pixel.
    let mut camera = Camera::looking_at([3.0, -3.0, 0.0], [5.0, 0.0, 0.0]);
    camera.projection = pcview::Projection::Orthographic(1.28);
    for expansion in [Expansion::Forward, Expansion::Compute] {
        let picture = render(&cloud, &camera, |settings| {
            settings.budget = 3000;
            settings.expansion = Some(expansion);
        });
        let red_in = |x| (0..64).filter(|&y| picture.at(x, y)[0] > 128).count();
        let columns: Vec<_> = (0..64).filter(|&x| red_in(x) > 0).collect();
        assert!(
            columns.iter().all(|x| (26..=36).contains(x)),
            "{expansion:?}: {columns:?}"
        );
        assert!(columns.iter().any(|&x| red_in(x) == 64), "{expansion:?}");
    }
}

#[test]
fn a_cloud_without_maps_hides_textured_splats_and_is_hidden_by_them() {
    const GREEN: [u8; 3] = [0, 255, 0];
    let folder = tempfile::tempdir().unwrap();
    let scan = pole(folder.path());
    let sheet = (0..40 * 40).map(|n| {
        (
            [
                7.0,
                0.05 * f64::from(n % 40) - 1.0,
                0.05 * f64::from(n / 40) - 1.0,
            ],
            GREEN,
        )
    });
    let sheet = converted(&sheet.collect::<Vec<_>>());
    for expansion in EXPANSIONS {
        let mut headless = headless(&GPU, &scan, SIZE, RendererOptions::default());
        headless.renderer.add_cloud(sheet.clone());
        headless.renderer.settings.expansion = Some(expansion);
        let mut camera = Camera::looking_at(DVec3::ZERO, DVec3::X);
        camera.projection = pcview::Projection::Perspective(25.0);
        headless.renderer.converge(&camera, SIZE);
        let picture = Picture::new(headless.picture().unwrap());
        assert_eq!(
            [32, 42, 62].map(|x| picture.at(x, 32)),
            [RED, GREEN, BLUE],
            "{expansion:?}"
        );
        let is_computed = headless.renderer.technique().expansion == Expansion::Compute;
        assert_eq!(is_computed, expansion == Expansion::Compute);
    }
}
