//! The picture without any flags is useful, whatever noise and gaps the cloud has.

use std::fs;

use image::RgbImage;
use pc_core::random::Random;
use pc_tests::{Sandbox, coverage};
use serde_json::json;

/// A field of 100 m that rises by 10 m to the east. `rest` gives the other cells of a row, by x.
fn field(columns: &str, rest: impl Fn(f64) -> String) -> String {
    let mut random = Random::new(1);
    let mut text = format!("x,y,z,{columns}\n");
    for _ in 0..40_000 {
        let [x, y] = [(); 2].map(|()| random.range(0.0, 100.0));
        text += &format!("{x:.2},{y:.2},{:.2},{}\n", x / 10.0, rest(x));
    }
    text
}

fn picture(text: &str, flags: &str) -> RgbImage {
    let sandbox = Sandbox::default();
    fs::write(sandbox.path("in.csv"), text).unwrap();
    sandbox.run(&format!(
        "pcview render in.csv -o a.png --size 240x160 {flags}"
    ));
    sandbox.image("a.png")
}

/// The share of the pixels that differ clearly.
fn difference(a: &RgbImage, b: &RgbImage) -> f64 {
    let pairs = a.pixels().zip(b.pixels());
    let differing =
        pairs.filter(|(a, b)| (0..3).any(|channel| a[channel].abs_diff(b[channel]) > 40));
    differing.count() as f64 / a.pixels().len() as f64
}

const FROM_ABOVE: &str = "--eye 50,49.9,90 --target 50,50,0";

#[test]
fn two_percent_of_noise_take_neither_the_frame_nor_the_ramp() {
    let clean = field("intensity", |_| "1".into());
    let mut random = Random::new(2);
    let mut stray = |_| {
        let [x, y] = [(); 2].map(|()| random.range(0.0, 100.0));
        format!("{x:.2},{y:.2},{:.2},1\n", random.range(-900.0, 2000.0))
    };
    let noisy = clean.clone() + &(0..800).map(&mut stray).collect::<String>();
    let [clean, noisy] = [clean, noisy].map(|text| picture(&text, "--max-point-size 4"));
    assert!(coverage(&clean) > 0.3 && difference(&clean, &noisy) < 0.1);
}

#[test]
fn a_range_sets_the_ends_of_each_ramp() {
    let text = field("intensity,depth", |x| format!("{:.0},{x:.2}", x * 10.0));
    for (mode, western_half) in [
        ("elevation", "0,5"),
        ("intensity", "0,500"),
        ("depth", "0,50"),
    ] {
        let image = picture(
            &text,
            &format!("{FROM_ABOVE} --color {mode} --range {western_half}"),
        );
        let [west, middle, east, far_east] = [60, 100, 130, 180].map(|x| image.get_pixel(x, 80));
        assert!(
            west != middle && middle != east && east == far_east,
            "{mode}"
        );
    }
    let sandbox = Sandbox::default();
    let render = "pcview render town.laz -o a.png --size 9x9 --range";
    sandbox.fails(&format!("{render} 5,-5"), 2, &["the lower first"]);
    let report = sandbox.json(&format!("{render} -5,5"));
    assert_eq!(report["warning_codes"], json!(["range_unused"]));
}

#[test]
fn values_that_mean_no_data_leave_the_ramp_to_the_others() {
    let text = field("depth", |x| match x < 20.0 {
        true => "-9999".into(),
        false => format!("{:.2}", x / 10.0),
    });
    let [fitted, chosen] =
        ["", "--range 2,10"].map(|range| picture(&text, &format!("--color depth {range}")));
    assert!(difference(&fitted, &chosen) < 0.01);
}

#[test]
fn points_that_are_all_black_or_all_white_show_their_intensity() {
    let with_color = |color: &dyn Fn(f64) -> &'static str| {
        let text = field("intensity,r,g,b", |x| {
            format!("{:.0},{}", x * 10.0, color(x))
        });
        picture(&text, FROM_ABOVE)
    };
    let grey = picture(
        &field("intensity", |x| format!("{:.0}", x * 10.0)),
        FROM_ABOVE,
    );
    assert!(with_color(&|_| "255,255,255") == grey);
    for blank in ["0,0,0", "255,255,255"] {
        let half = with_color(&|x| if x < 50.0 { "200,0,0" } else { blank });
        assert_eq!(half.get_pixel(80, 80).0, [200, 0, 0]);
        assert_eq!(half.get_pixel(160, 80), grey.get_pixel(160, 80));
    }
}

#[test]
fn a_dataset_in_degrees_gets_advice_once_whenever_it_is_opened() {
    let sandbox = Sandbox::default();
    let text = "x,y,z\n11.0000001,48.0000001,500\n11.0010001,48.0010001,530\n";
    fs::write(sandbox.path("in.csv"), text).unwrap();
    sandbox.run("pcconv in.csv out --projection EPSG:4326");
    for cloud in ["in.csv", "in.csv", "out"] {
        let (report, warnings) =
            sandbox.run(&format!("pcview render {cloud} -o a.png --size 9x9 --json"));
        assert!(report.contains("geographic_coordinates"), "{report}");
        assert_eq!(warnings.matches("--reproject").count(), 1, "{warnings}");
    }
}

#[test]
fn an_intensity_that_rises_across_the_cloud_is_not_saturated() {
    let sandbox = Sandbox::default();
    let rows = (0..400_000).map(|row| format!("{},{},0,{}\n", row % 1000, row / 1000, row % 1000));
    fs::write(
        sandbox.path("in.csv"),
        format!("x,y,z,intensity\n{}", String::from_iter(rows)),
    )
    .unwrap();
    sandbox.run("pcview render in.csv -o a.png --size 1000x500");
    let picture = sandbox.image("a.png");
    let white = picture.pixels().filter(|pixel| pixel[0] > 250).count() as f64;
    assert!(white < 0.05 * coverage(&picture) * picture.pixels().len() as f64);
}
