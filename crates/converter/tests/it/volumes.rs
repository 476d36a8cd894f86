//! Volumes of shapes whose size is known.

use std::f64::consts::{PI, TAU};

use glam::DVec2;
use pc_core::random::Random;
use pcconv::{
    Converter, DVec3, Grid, Inputs, Points, Polygon, Result, Volume, VolumeOptions, WarningCode,
};

use crate::support::assert_fails;

/// Far from the origin, as surveys are.
const MIDDLE: DVec2 = DVec2::new(500_000.0, 5_000_000.0);

fn sloping_ground(place: DVec2) -> f64 {
    200.0 + 0.1 * place.x - 0.05 * place.y
}

/// A scan of 30 m square around the middle, with a centimetre of noise. `height` is `None` in a gap.
fn scan(points: usize, height: impl Fn(DVec2) -> Option<f64>) -> Inputs {
    let mut random = Random::new(7);
    let mut point = |_| {
        let place = DVec2::from([(); 2].map(|()| random.range(-15.0, 15.0)));
        Some((MIDDLE + place).extend(height(place)? + random.range(-0.01, 0.01)))
    };
    let positions: Vec<DVec3> = (0..points).filter_map(&mut point).collect();
    let grid = Grid::new([0.001; 3], MIDDLE.extend(0.0));
    let mut inputs = Inputs::default();
    inputs.add_points("scan", Points::from_positions(grid, &positions).unwrap());
    inputs
}

fn circle(center: DVec2, radius: f64) -> Vec<[f64; 2]> {
    let corner =
        |step: i32| MIDDLE + center + DVec2::from_angle(f64::from(step) * TAU / 360.0) * radius;
    (0..360).map(|step| corner(step).into()).collect()
}

fn square(half: f64) -> Vec<[f64; 2]> {
    let corners = [[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]];
    corners
        .map(|corner| (MIDDLE + DVec2::from(corner) * half).into())
        .into()
}

fn measure(inputs: &Inputs, parts: Vec<Vec<Vec<[f64; 2]>>>, base: Option<f64>) -> Result<Volume> {
    let mut inputs = inputs.clone();
    inputs.filter.polygon = Some(Polygon::new(parts)?);
    let mut options = VolumeOptions::default();
    options.base = base;
    Converter::default().volume(&inputs, options)
}

fn cone(place: DVec2, radius: f64, height: f64) -> f64 {
    height * (1.0 - place.length() / radius).max(0.0)
}

#[track_caller]
fn assert_near(measured: f64, expected: f64) {
    assert!(
        (measured / expected - 1.0).abs() < 0.01,
        "{measured} for {expected}"
    );
}

#[test]
fn piles_and_pits_on_a_slope_are_within_one_percent() {
    let pyramid = |place: DVec2| 5.0 * (1.0 - place.abs().max_element() / 9.0).max(0.0);
    let bowl = |place: DVec2| -(100.0 - place.length_squared()).max(0.0) / 25.0;
    for points in [20_000, 500_000] {
        let on_slope = |shape: &dyn Fn(DVec2) -> f64| {
            scan(points, |place| Some(sloping_ground(place) + shape(place)))
        };
        // The polygon lies right at the foot, or well outside it.
        for margin in [0.0, 2.5] {
            let round = || vec![vec![circle(DVec2::ZERO, 10.0 + margin)]];
            let pile = measure(&on_slope(&|place| cone(place, 10.0, 6.0)), round(), None).unwrap();
            assert_near(pile.cut, PI * 100.0 * 6.0 / 3.0);
            assert_near(pile.area, PI * (10.0 + margin).powi(2));
            assert!(
                pile.fill < 0.01 * pile.cut && pile.warnings.is_empty(),
                "{pile:?}"
            );
            assert!((pile.parts[0].base_slope[0] - 0.1).abs() < 1e-3);
            assert_near(
                measure(&on_slope(&bowl), round(), None).unwrap().fill,
                PI * 100.0 * 4.0 / 2.0,
            );
            let pointed = measure(&on_slope(&pyramid), vec![vec![square(9.0 + margin)]], None);
            assert_near(pointed.unwrap().cut, 18.0 * 18.0 * 5.0 / 3.0);
        }
    }
}

#[test]
fn a_level_base_divides_a_slope_into_cut_and_fill_and_a_hole_is_left_out() {
    let slope = scan(100_000, |place| Some(200.0 + 0.2 * place.x));
    let volume = measure(&slope, vec![vec![square(10.0), square(4.0)]], Some(200.0)).unwrap();
    let wedge = |half: f64| 0.2 * half.powi(3);
    assert_near(volume.cut, wedge(10.0) - wedge(4.0));
    assert_near(volume.fill, wedge(10.0) - wedge(4.0));
    assert_eq!(volume.area, 400.0 - 64.0);
}

#[test]
fn each_part_has_a_base_of_its_own() {
    let centers = [DVec2::new(-7.0, 0.0), DVec2::new(7.0, 0.0)];
    let terraces = scan(200_000, |place| {
        let side = usize::from(place.x > 0.0);
        Some([200.0, 203.0][side] + cone(place - centers[side], 5.0, 3.0))
    });
    let volume = measure(
        &terraces,
        centers.map(|center| vec![circle(center, 6.0)]).into(),
        None,
    )
    .unwrap();
    assert_near(volume.cut, 2.0 * PI * 25.0);
    assert!((volume.parts[1].base[2] - 203.0).abs() < 0.01);
}

#[test]
fn a_gap_is_bridged_and_reported() {
    let is_in_gap = |place: DVec2| place.distance(DVec2::new(5.0, 0.0)) < 3.0;
    let shadowed = scan(300_000, |place| {
        (!is_in_gap(place)).then(|| 200.0 + cone(place, 10.0, 6.0))
    });
    let volume = measure(&shadowed, vec![vec![circle(DVec2::ZERO, 11.0)]], None).unwrap();
    assert_near(volume.cut, PI * 200.0);
    assert!(
        (0.9..1.02).contains(&(volume.empty_area / (PI * 9.0))),
        "{volume:?}"
    );
    assert_eq!(volume.warning_codes, [WarningCode::AreaWithoutPoints]);
}

#[test]
fn what_is_clipped_away_is_not_made_up() {
    let mut half = scan(300_000, |place| Some(200.0 + cone(place, 10.0, 6.0)));
    half.selection.bounds = Some(pcconv::Aabb::new([0.0; 3], [MIDDLE.x, 1e7, 1e3]));
    let volume = measure(&half, vec![vec![square(12.0)]], None).unwrap();
    assert_near(volume.cut, PI * 100.0);
    assert!(volume.warnings[0].contains("no volume was counted"));
}

#[test]
fn the_sparse_side_of_a_terrestrial_scan_counts_in_full() {
    let is_seen = |place: DVec2| place.x < 0.0 || (place.y * 1e4).fract().abs() < 0.02;
    let lopsided = scan(1_000_000, |place| {
        is_seen(place).then(|| 200.0 + cone(place, 10.0, 6.0))
    });
    assert_near(
        measure(&lopsided, vec![vec![square(12.0)]], None)
            .unwrap()
            .cut,
        PI * 200.0,
    );
}

#[test]
fn trees_get_a_warning_and_a_condition_removes_them() {
    let is_leaf = |place: DVec2| place.length() < 6.0 && (place.x * 1e4).fract().abs() < 0.3;
    let mut wooded = scan(200_000, |place| {
        Some(if is_leaf(place) {
            215.0
        } else {
            200.0 + cone(place, 10.0, 6.0)
        })
    });
    let outline = || vec![vec![circle(DVec2::ZERO, 11.0)]];
    assert_eq!(
        measure(&wooded, outline(), None).unwrap().warning_codes,
        [WarningCode::DoubtfulSurface]
    );
    wooded.filter.condition = Some("z < 210".into());
    assert_near(measure(&wooded, outline(), None).unwrap().cut, PI * 200.0);
}

#[test]
fn heights_in_feet_are_brought_to_the_unit_of_the_plan() {
    let mut block = scan(20_000, |_| Some(210.0));
    block.projection = Some("EPSG:26910+8228".into());
    let volume = measure(&block, vec![vec![square(5.0)]], Some(200.0)).unwrap();
    assert_near(volume.cut, 304.8);
    assert!(volume.unit == "m" && volume.warnings.is_empty());
}

#[test]
fn web_mercator_gets_a_warning_with_its_scale() {
    let mut block = scan(20_000, |_| Some(210.0));
    block.projection = Some("EPSG:3857".into());
    let volume = measure(&block, vec![vec![square(5.0)]], Some(200.0)).unwrap();
    assert_eq!(volume.warning_codes, [WarningCode::MapScale]);
    assert!(volume.warnings[0].contains("volumes 1.7"), "{volume:?}");
}

#[test]
fn what_has_no_volume_is_refused() {
    let mut flat = scan(20_000, |_| Some(200.0));
    let mut bow = square(5.0);
    bow.swap(0, 1);
    bow[0][0] += 3.0;
    assert_fails(measure(&flat, vec![vec![bow]], None), &["crosses itself"]);
    let stray_hole = vec![square(5.0), circle(DVec2::X * 9.0, 0.2)];
    assert_fails(measure(&flat, vec![stray_hole], None), &["hole outside"]);
    assert_fails(
        measure(&flat, vec![vec![square(40.0)]], None),
        &["rim", "height of the base"],
    );
    assert_fails(
        measure(&flat, vec![vec![circle(DVec2::X * 90.0, 5.0)]], None),
        &["no points"],
    );
    flat.filter.polygon = Some(Polygon::new(vec![vec![square(5.0)]]).unwrap());
    let mut options = VolumeOptions::default();
    options.cell = Some(1e-9);
    assert_fails(
        Converter::default().volume(&flat, options),
        &["cell", "Give one from"],
    );
    flat.projection = Some("EPSG:4978".into());
    assert_fails(
        Converter::default().volume(&flat, VolumeOptions::default()),
        &["level coordinates"],
    );
}
