//! Exact pixels, and agreement with a reference on the CPU.

use pc_core::random::Random;
use pcview::{Aabb, Camera, ColorMode, DVec2, DVec3, Expansion, Gpu, Settings, Splat, View};

use crate::support::*;

fn flat(points: &[Point]) -> pcview::Cloud {
    cloud([0.0; 3], 0.5, &[("r", points)])
}

fn fixed_size(settings: &mut Settings, size: f32, splat: Splat, expansion: Expansion) {
    settings.min_point_size = size;
    settings.max_point_size = size;
    settings.average_at_rest = false;
    settings.splat = Some(splat);
    settings.expansion = Some(expansion);
}

#[test]
fn the_front_point_hides_one_behind_it() {
    let cloud = flat(&[
        ([10.5, 53.5, 9.0], RED),
        ([11.5, 53.5, 1.0], BLUE),
        ([30.5, 53.5, 1.0], RED),
        ([31.5, 53.5, 9.0], BLUE),
    ]);
    for expansion in EXPANSIONS {
        for (splat, size) in [Splat::Blend, Splat::Paraboloid, Splat::Square]
            .into_iter()
            .flat_map(|splat| [(splat, 2.6), (splat, 7.0)])
        {
            let picture = render(&cloud, &from_above(), |s| {
                fixed_size(s, size, splat, expansion)
            });
            let row = [10, 11, 20, 30, 31].map(|x| picture.at(x, 10));
            assert_eq!(
                row,
                [RED, RED, BLACK, BLUE, BLUE],
                "{expansion:?}, {splat:?}, {size}"
            );
        }
    }
}

#[test]
fn splats_blend_within_the_blend_depth_and_not_beyond() {
    // At depth 32 with a focal length of 32, a pixel is a unit: the blend depth is the radius +
    // 0.32.
    let mut camera = Camera::looking_at([32.5, 31.5, 42.0], [32.5, 31.5, 0.0]);
    camera.projection = pcview::Projection::Perspective(90.0);
    for expansion in EXPANSIONS {
        for (size, behind, blends) in [
            (2.6, 1.5, true),
            (2.6, 1.9, false),
            (8.0, 4.2, true),
            (8.0, 5.3, false),
        ] {
            let at = |pixels: f64, depth: f64| {
                [
                    32.5 + pixels * depth / 32.0,
                    31.5 - 0.5625 * depth / 32.0,
                    42.0 - depth,
                ]
            };
            let cloud = flat(&[(at(-0.3125, 32.0), RED), (at(1.3125, 32.0 + behind), BLUE)]);
            let between = render(&cloud, &camera, |s| {
                fixed_size(s, size, Splat::Blend, expansion)
            })
            .at(32, 32);
            let expected: [u8; 3] = if blends { [128, 0, 128] } else { RED };
            assert!(
                between
                    .iter()
                    .zip(expected)
                    .all(|(a, b)| a.abs_diff(b) <= 1),
                "{expansion:?}, {size}, {behind}: {between:?}"
            );
        }
    }
}

#[test]
fn splat_size_halves_with_each_level_for_inherited_points_too() {
    let nodes: [(&str, &[Point]); 3] = [
        ("r", &[([48.0, 48.0, 1.0], RED), ([24.0, 24.0, 1.0], BLUE)]),
        ("r0", &[([24.0, 8.0, 1.0], [0, 255, 0])]),
        ("r00", &[([8.0, 8.0, 1.0], [9; 3])]),
    ];
    let cloud = cloud([0.0; 3], 4.0, &nodes);
    for expansion in EXPANSIONS {
        let areas = |budget| {
            let picture = render(&cloud, &from_above(), |s| {
                s.splat = Some(Splat::Square);
                s.expansion = Some(expansion);
                s.budget = budget
            });
            [RED, BLUE, [0, 255, 0]].map(|color| picture.count(color))
        };
        assert_eq!(
            (areas(2), areas(3)),
            ([64, 64, 0], [64, 16, 16]),
            "{expansion:?}"
        );
    }
}

#[test]
fn sizes_are_clamped_to_2_and_24_pixels() {
    for (spacing, area) in [(0.01, 4), (30.0, 576)] {
        let cloud = cloud(
            [0.0; 3],
            spacing,
            &[
                ("r", &[([48.0, 48.0, 1.0], RED)]),
                ("r0", &[([1.0; 3], BLUE)]),
            ],
        );
        for expansion in EXPANSIONS {
            assert_eq!(
                render(&cloud, &from_above(), |s| {
                    s.splat = Some(Splat::Square);
                    s.expansion = Some(expansion);
                })
                .count(RED),
                area
            );
        }
    }
}

#[test]
fn a_millimetre_grid_far_from_the_origin_does_not_jitter() {
    let grid: Vec<Point> = (0..25)
        .map(|i| {
            (
                [
                    40.0 + f64::from(i % 5) * 0.001,
                    40.0 + f64::from(i / 5) * 0.001,
                    1.0,
                ],
                RED,
            )
        })
        .collect();
    let cloud = cloud(
        [500_000.0, 5_000_000.0, 0.0],
        0.5,
        &[("r", &[&grid[..], &[([0.0; 3], BLUE)]].concat())],
    );
    for (expansion, step) in EXPANSIONS
        .into_iter()
        .flat_map(|expansion| (0..4).map(move |step| (expansion, step)))
    {
        // A millimetre is 8 pixels, and each step moves the camera by one.
        let eye = DVec3::new(500_040.002, 5_000_040.002 + f64::from(step) / 8000.0, 1.004);
        let mut camera = Camera::looking_at(eye, eye - DVec3::Z);
        camera.projection = pcview::Projection::Perspective(90.0);
        let picture = render(&cloud, &camera, |s| {
            fixed_size(s, 2.0, Splat::Square, expansion)
        });
        for (x, y) in (0..64).flat_map(|x| (0..64).map(move |y| (x, y))) {
            let is_on = |c: i32| (15..49).contains(&c) && (c + 1) % 8 < 2;
            assert_eq!(
                picture.at(x as usize, y as usize) == RED,
                is_on(x) && is_on(y - step),
                "{expansion:?}, step {step}: {x}, {y}"
            );
        }
    }
}

/// A point on screen.
struct Projected {
    pixel: DVec2,
    depth: f64,
    color: DVec3,
}

/// What a splat gives to one pixel.
struct Fragment {
    /// From the splat's centre, in radii.
    offset: DVec2,
    depth: f64,
    world_radius: f64,
    color: DVec3,
}

/// The splatting of the paper, one pixel at a time.
fn reference(points: &[Point], view: &View, radius: f64, splat: Splat, delayed: bool) -> Picture {
    let project = |&(at, color): &Point| {
        let (pixel, depth) = view.project(at.into());
        Projected {
            pixel,
            depth,
            color: color.map(f64::from).into(),
        }
    };
    let mut splats: Vec<_> = points.iter().map(project).collect();
    if delayed {
        splats.sort_by(|a, b| a.depth.total_cmp(&b.depth));
        let mut taken = std::collections::HashSet::new();
        splats.retain(|point| taken.insert(point.pixel.floor().as_ivec2()));
        for point in &mut splats {
            point.pixel = ((point.pixel * 8.0).floor() + 0.5) / 8.0;
        }
    }
    let pixel = |index: u32| {
        let center = glam::uvec2(index % 64, index / 64).as_dvec2() + 0.5;
        let fragments = splats.iter().map(|point| Fragment {
            offset: (center - point.pixel) / radius,
            depth: point.depth,
            world_radius: radius * point.depth / view.focal,
            color: point.color,
        });
        let covers = |fragment: &Fragment| match splat {
            Splat::Blend => fragment.offset.length() <= 1.0,
            _ => fragment.offset.abs().max_element() <= 1.0,
        };
        let color = resolve(&fragments.filter(covers).collect::<Vec<_>>(), splat);
        color.round().extend(255.0).to_array().map(|c| c as u8)
    };
    Picture::new((0..64 * 64).flat_map(pixel).collect())
}

/// The colour of a pixel that `fragments` cover.
fn resolve(fragments: &[Fragment], splat: Splat) -> DVec3 {
    let depth_of = |fragment: &Fragment| match splat {
        Splat::Paraboloid => {
            fragment.depth + fragment.world_radius * fragment.offset.length_squared()
        }
        _ => fragment.depth,
    };
    let Some(front) = fragments
        .iter()
        .min_by(|a, b| depth_of(a).total_cmp(&depth_of(b)))
    else {
        return DVec3::ZERO;
    };
    if splat != Splat::Blend {
        return front.color;
    }
    let blends = |fragment: &&Fragment| {
        fragment.depth - fragment.world_radius - 0.01 * fragment.depth <= front.depth
    };
    let weighted = |fragment: &Fragment| {
        fragment.color.extend(1.0) * ((1.0 - fragment.offset.length_squared()).powi(2) + 0.002)
    };
    let sum: glam::DVec4 = fragments.iter().filter(blends).map(weighted).sum();
    sum.truncate() / sum.w
}

#[test]
fn every_technique_agrees_with_the_reference_with_and_without_64_bit_atomics() {
    let mut random = Random::new(8);
    let mut point = || {
        (
            [64_000, 64_000, 9000].map(|range| random.below(range) as f64 / 1000.0),
            [(); 3].map(|()| random.bits() as u8),
        )
    };
    let points: Vec<Point> = (0..5000).map(|_| point()).collect();
    let cloud = flat(&points);
    let camera = Camera::looking_at([25.0, 5.0, 40.0], [32.0, 30.0, 0.0]);
    let view = View::new(&camera, SIZE, &Aabb::new([0.0; 3], [64.0; 3]));
    let plain = Gpu::headless(pcview::wgpu::Features::empty()).unwrap();
    assert!(
        GPU.device
            .features()
            .contains(pcview::wgpu::Features::SHADER_INT64_ATOMIC_MIN_MAX)
            || std::env::var(DEVICE_VARIABLE).is_ok(),
        "both paths must run on the default device"
    );
    for (splat, size) in [Splat::Blend, Splat::Paraboloid, Splat::Square]
        .into_iter()
        .flat_map(|splat| [(splat, 2.0), (splat, 6.0)])
    {
        for expansion in EXPANSIONS {
            let expected = reference(
                &points,
                &view,
                f64::from(size) / 2.0,
                splat,
                expansion != Expansion::Forward,
            );
            let [full, basic] = [&*GPU, &plain].map(|gpu| {
                render_on(gpu, &cloud, &camera, |s| {
                    fixed_size(s, size, splat, expansion)
                })
            });
            // Rounding changes a few pixels at the edges of splats.
            assert!(
                full.error(&expected) < 0.5,
                "{splat:?}, {size}, {expansion:?}: {}",
                full.error(&expected)
            );
            // Only blending differs, by its half floats.
            assert!(
                full.error(&basic) <= if splat == Splat::Blend { 0.2 } else { 0.0 },
                "{splat:?}, {size}, {expansion:?}"
            );
        }
    }
}

#[test]
fn at_rest_a_pixel_shows_the_mean_of_the_points_that_blend_however_many_they_are() {
    for pairs in [3, 2000] {
        let pair = |n| {
            let x = 10.1 + 0.8 * f64::from(n) / f64::from(pairs);
            [
                ([x, 53.5, 9.0], [250, 0, 40]),
                ([x, 53.4, 8.9], [250, 0, 240]),
            ]
        };
        let mut points: Vec<Point> = (0..pairs).flat_map(pair).collect();
        points.push(([10.5, 53.5, 1.0], [0, 255, 0]));
        let cloud = flat(&points);
        let color = |averages| {
            let picture = render(&cloud, &from_above(), |settings| {
                fixed_size(settings, 2.0, Splat::Blend, Expansion::Compute);
                settings.average_at_rest = averages;
            });
            picture.at(10, 10)
        };
        assert_eq!(color(false), [250, 0, 40]);
        assert_eq!(color(true), [250, 0, 140], "{pairs}");
    }
}

#[test]
fn intensity_spans_two_deviations_each_way_and_stands_in_for_missing_colour() {
    // The mean is 150 and the deviation 50.
    let two = flat(&[
        ([10.5, 53.5, 1.0], [100, 0, 0]),
        ([30.5, 53.5, 1.0], [200, 0, 0]),
    ]);
    let picture = render(&two, &from_above(), |s| s.color = ColorMode::Intensity);
    assert_eq!(
        [picture.at(10, 10), picture.at(30, 10)],
        [[64; 3], [191; 3]]
    );

    let mut headless = headless(
        &GPU,
        &flat(&[([1.0; 3], BLACK), ([9.0; 3], BLACK)]),
        SIZE,
        Default::default(),
    );
    headless.renderer.converge(&from_above(), SIZE);
    assert_eq!(
        headless.renderer.legend().unwrap().mode,
        ColorMode::Elevation
    );
}

#[test]
fn clipping_classes_and_attributes_work_in_every_expansion() {
    let cloud = flat(&[
        ([10.5, 53.5, 1.0], [9, 200, 0]),
        ([30.5, 53.5, 1.0], [50, 2, 0]),
        ([50.5, 53.5, 1.0], [90, 2, 0]),
    ]);
    for expansion in EXPANSIONS {
        let row = |change: &dyn Fn(&mut Settings)| {
            let picture = render(&cloud, &from_above(), |s| {
                fixed_size(s, 2.0, Splat::Blend, expansion);
                change(s);
            });
            [10, 30, 50].map(|x| picture.at(x, 10))
        };
        assert_eq!(
            row(&|s| s.hidden_classes = [200].into()),
            [BLACK, [50, 2, 0], [90, 2, 0]]
        );
        assert_eq!(
            row(&|s| s.clip = Some(Aabb::new([0.0; 3], [40.0, 64.0, 9.0]))),
            [[9, 200, 0], [50, 2, 0], BLACK]
        );
        assert_eq!(
            row(&|s| s.color = ColorMode::Classification)[1],
            [170, 125, 80]
        );
        let [high, low, same] = row(&|s| s.color = ColorMode::Attribute("classification".into()));
        assert!(
            low == same && high[1] > 200 && low[1] < 50,
            "{high:?}, {low:?}"
        );
    }
}

#[test]
fn a_far_stray_leaves_a_level_orthographic_view_its_depths() {
    let folder = tempfile::tempdir().unwrap();
    let wall = |y: f64, color: &'static str| {
        (0..40_000).map(move |i| format!("{}e-1,{y},{}e-1,{color}\n", i % 200, i / 200))
    };
    // The back wall's colour wins where depths cannot be told apart.
    let rows: String = wall(5e6, "0,0,255")
        .chain(wall(5e6 + 1.5, "255,0,0"))
        .collect();
    let scan = folder.path().join("in.csv");
    let output = folder.path().join("out");
    std::fs::write(&scan, format!("x,y,z,r,g,b\n{rows}0,0,0,9,9,9\n")).unwrap();
    pcconv::convert(&[scan], &output, &Default::default()).unwrap();
    let mut camera = Camera::looking_at([9.5, 5e6 - 30.0, 9.5], [9.5, 5e6, 9.5]);
    camera.projection = pcview::Projection::Orthographic(16.0);
    let picture = render(&pcview::Cloud::open(output).unwrap(), &camera, |s| {
        fixed_size(s, 7.0, Splat::Blend, Expansion::Compute)
    });
    assert_eq!(picture.count(BLUE), 64 * 64);
}
