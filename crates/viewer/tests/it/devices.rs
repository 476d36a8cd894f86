//! Devices that are weak, that fail, or that have small pixels.

use pcview::{Cloud, ColorMode, Expansion, Gpu, Headless, Splat, WarningKind, wgpu};

use crate::support::*;

fn one_point(color: [u8; 3]) -> Cloud {
    cloud([0.0; 3], 0.5, &[("r", &[([32.0, 32.0, 1.0], color)])])
}

fn red_grid() -> Cloud {
    let grid = (0..64).map(|i| ([f64::from(i % 8) * 4.0, f64::from(i / 8) * 4.0, 1.0], RED));
    converted(&grid.collect::<Vec<_>>())
}

fn picture_of(headless: &mut Headless) -> Picture {
    headless.renderer.converge(&from_above(), SIZE);
    Picture::new(headless.picture().unwrap())
}

fn warnings_of(headless: &mut Headless) -> Vec<WarningKind> {
    let warnings = headless.renderer.take_typed_warnings();
    warnings.iter().map(pcview::Warning::kind).collect()
}

#[test]
fn a_device_that_refuses_the_compute_shaders_gets_delayed_expansion_and_the_cause() {
    let weak = limited_gpu(wgpu::Limits {
        max_compute_invocations_per_workgroup: 32,
        ..Default::default()
    });
    let mut headless = headless(&weak, &one_point(RED), SIZE, Default::default());
    assert_eq!(picture_of(&mut headless).at(32, 32), RED);
    assert_eq!(headless.renderer.technique().expansion, Expansion::Delayed);
    let warnings = headless.renderer.take_warnings();
    let words = [
        "refused",
        "workgroup",
        "delayed expansion takes the place of compute",
    ];
    assert!(
        warnings.len() == 1 && words.iter().all(|word| warnings[0].contains(word)),
        "{warnings:?}"
    );
}

/// Loses the device, and carries on with another.
fn lose_device(mut headless: Headless) -> Headless {
    assert!(!headless.gpu.is_lost());
    headless.gpu.device.destroy();
    assert!(headless.gpu.is_lost());
    let error = headless.gpu.check().unwrap_err().to_string();
    assert!(
        error.contains("was lost") && error.contains("update the driver"),
        "{error}"
    );
    headless.renderer.release_device();
    assert!(headless.renderer.converge(&from_above(), SIZE).points == 0);
    let mut next = Headless::new(SIZE, Default::default()).unwrap();
    next.renderer = headless.renderer;
    next.renderer.move_to(&next.gpu.device, &next.gpu.queue);
    next
}

#[test]
fn losses_in_a_row_cost_budget_then_speed_and_at_last_the_points() {
    let gpu = Gpu::headless(Gpu::OPTIONAL_FEATURES).unwrap();
    let mut headless = headless(&gpu, &red_grid(), SIZE, Default::default());
    headless.renderer.settings.budget = 64;
    let red = picture_of(&mut headless).count(RED);
    for (budget, expansion) in [
        (64, Expansion::Compute),
        (16, Expansion::Compute),
        (4, Expansion::Delayed),
    ] {
        headless = lose_device(headless);
        assert!(picture_of(&mut headless).count(RED) > 0);
        assert_eq!(
            headless.renderer.converge(&from_above(), SIZE).points,
            budget
        );
        assert_eq!(headless.renderer.technique().expansion, expansion);
        let warnings = headless.renderer.take_warnings();
        assert!(warnings[0].contains(&gpu.adapter.get_info().name));
    }
    headless = lose_device(headless);
    assert_eq!(picture_of(&mut headless).count(RED), 0);
    assert_eq!(warnings_of(&mut headless), [WarningKind::DeviceReplaced]);

    let Gpu { device, queue, .. } = &headless.gpu;
    headless.renderer.restart_on(device, queue);
    assert_eq!(picture_of(&mut headless).count(RED), red);
    assert_eq!(headless.renderer.technique().expansion, Expansion::Compute);
    assert_eq!(warnings_of(&mut headless), []);
}

/// Compute's frame has surfels, which delayed expansion cannot draw.
#[test]
fn the_first_frame_after_a_fallback_is_built_for_the_simpler_expansion() {
    let weak = limited_gpu(wgpu::Limits {
        max_compute_invocations_per_workgroup: 32,
        ..Default::default()
    });
    let mut headless = headless(&weak, &red_grid(), SIZE, Default::default());
    headless.renderer.settings.expansion = Some(Expansion::Forward);
    picture_of(&mut headless);
    headless.renderer.settings.expansion = None;
    headless.renderer.prepare(&from_above(), SIZE);
    let first = Picture::new(headless.picture().unwrap());
    assert!(!headless.renderer.prepare(&from_above(), SIZE).changed);
    assert!(first.count(RED) > 0);
}

#[test]
fn a_refused_command_is_not_put_down_to_the_budget() {
    let gpu = limited_gpu(wgpu::Limits::default());
    drop(gpu.device.create_buffer(&wgpu::BufferDescriptor {
        label: None,
        size: 1 << 40,
        usage: wgpu::BufferUsages::STORAGE,
        mapped_at_creation: false,
    }));
    let error = gpu.check().unwrap_err().to_string();
    assert!(
        error.contains("maximum buffer size") && !error.contains("budget") && !error.contains('\n'),
        "{error}"
    );
    assert!(gpu.check().is_ok() && !gpu.is_lost());
}

#[test]
fn point_sizes_are_logical_pixels() {
    for (ratio, pixels) in [(1.0, 4 * 4), (2.0, 8 * 8)] {
        let mut headless = headless(&GPU, &one_point(RED), SIZE, Default::default());
        headless.renderer.pixel_ratio = ratio;
        let settings = &mut headless.renderer.settings;
        settings.splat = Some(Splat::Square);
        settings.min_point_size = 4.0;
        settings.max_point_size = 4.0;
        assert_eq!(picture_of(&mut headless).count(RED), pixels);
    }
}

/// Its record would be all ones, as an empty one is.
#[test]
fn a_white_splat_of_the_largest_size_is_drawn() {
    for expansion in EXPANSIONS {
        let picture = render(&one_point([255; 3]), &from_above(), |settings| {
            settings.expansion = Some(expansion);
            settings.point_scale = 1000.0;
            settings.color = ColorMode::Rgb;
        });
        assert!(
            picture.at(40, 32).iter().all(|&channel| channel >= 254),
            "{expansion:?}"
        );
    }
}

#[test]
fn the_surface_is_found_within_reach_and_at_the_pictures_edge() {
    let corner = cloud([0.0; 3], 0.5, &[("r", &[([63.5, 0.5, 7.0], RED)])]);
    let mut headless = headless(&GPU, &corner, SIZE, Default::default());
    picture_of(&mut headless);
    let height_at = |pixel, reach| {
        headless
            .renderer
            .surface_at(pixel, reach)
            .map(|point| point.z.round())
    };
    assert_eq!(
        [
            height_at([63, 63], 0),
            height_at([50, 58], 14),
            height_at([70, 70], 9)
        ],
        [Some(7.0); 3]
    );
    assert_eq!([height_at([50, 58], 5), height_at([70, 70], 2)], [None; 2]);
}
