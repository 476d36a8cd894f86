//! The scans' maps.

use std::fmt::Write;

use image::GenericImageView;
use pc_core::polar::map_coordinates;
use pc_format::DVec3;
use pcconv::MapFormat;

use crate::support::*;

fn direction(azimuth: f64, elevation: f64) -> DVec3 {
    (glam::DVec2::from_angle(azimuth.to_radians()) * elevation.to_radians().cos())
        .extend(elevation.to_radians().sin())
}

/// A scan from (10, 20, 30) in steps of 1.5° across and 0.5° up: a floor 2 below, a slanted panel
/// before it, and sky. Intensity is high on the panel.
fn scan() -> String {
    let mut text = String::from("x y z intensity\n");
    for (azimuth, elevation) in (0..240).flat_map(|column| {
        (0..160).map(move |row| (f64::from(column) * 1.5, f64::from(row) * 0.5 - 89.7))
    }) {
        let ray = direction(azimuth, elevation);
        let is_panel = (20.0..50.0).contains(&azimuth) && (-40.0..-20.0).contains(&elevation);
        let point =
            DVec3::new(10.0, 20.0, 30.0) + ray * if is_panel { 1.0 / ray.x } else { -2.0 / ray.z };
        writeln!(
            text,
            "{:.4} {:.4} {:.4} {}",
            point.x,
            point.y,
            point.z,
            if is_panel { 900 } else { 100 }
        )
        .unwrap();
    }
    text
}

#[test]
fn maps_follow_the_steps_fill_gaps_and_keep_edges() {
    let scratch = Scratch::new();
    let positions = scratch.write(
        "positions.txt",
        "Station;Y;X;Z\nother;0;0;0\nin;20,0;10,0;30,0\n",
    );
    let with = |threads| {
        options(|o| {
            (o.textures, o.scan_positions, o.threads) =
                (Some(MapFormat::Png), Some(positions.clone()), Some(threads))
        })
    };
    assert_eq!(
        scratch
            .convert("in.xyz", scan(), &with(1))
            .unwrap()
            .warnings,
        [""; 0]
    );
    let expected = checksums(&scratch.path("out"));
    scratch.convert("in.xyz", scan(), &with(4)).unwrap();
    assert_eq!(checksums(&scratch.path("out")), expected);

    let [color, normal] = ["color", "normal"]
        .map(|kind| image::open(scratch.path(&format!("out/scan-000-{kind}.png"))).unwrap());
    assert_eq!(color.dimensions(), (1080, 180));
    let at = |image: &image::DynamicImage, azimuth, elevation| {
        let place = map_coordinates(direction(azimuth, elevation));
        image
            .get_pixel(
                ((place.x * 1080.0) as u32).min(1079),
                (((1.0 - place.y) * 180.0) as u32).min(179),
            )
            .0
    };
    for (azimuth, elevation) in (0..515)
        .flat_map(|a| (0..257).map(move |e| (f64::from(a) * 0.7, f64::from(e) * 0.7 - 90.0)))
    {
        let [grey, _, _, alpha] = at(&color, azimuth, elevation);
        let [x, y, z, _] = at(&normal, azimuth, elevation);
        let found = (DVec3::new(x.into(), y.into(), z.into()) - 127.5).normalize();
        let is_floor = found.z > 0.97 && grey < 128;
        let is_panel = found.x < -0.97 && grey == 255;
        match elevation {
            // Every texel is wholly of one surface or the other, right up to the panel's edge.
            ..-10.7 => assert!(
                alpha == 255 && (is_floor || is_panel),
                "{azimuth}, {elevation}: {alpha}, {grey}, {found}"
            ),
            -9.0.. => assert_eq!(alpha, 0),
            _ => {}
        }
    }
    assert_eq!(at(&color, 35.0, -30.0)[0], 255);

    scratch
        .convert(
            "in.xyz",
            scan(),
            &options(|o| {
                (o.textures, o.scan_positions) = (Some(MapFormat::Jpeg), Some(positions.clone()))
            }),
        )
        .unwrap();
    assert!(
        at(
            &image::open(scratch.path("out/scan-000-color.jpg")).unwrap(),
            35.0,
            -30.0
        )[0] > 250
            && !scratch.path("out/scan-000-color.png").exists()
    );
}

#[test]
fn a_missing_origin_is_an_error_and_a_wrong_one_a_warning() {
    let scratch = Scratch::new();
    let convert = |positions: Option<&str>| {
        let file = positions.map(|text| scratch.write("positions.txt", text));
        scratch.convert(
            "in.xyz",
            scan(),
            &options(|o| (o.textures, o.scan_positions) = (Some(MapFormat::Png), file)),
        )
    };
    assert_fails(convert(None), &["in.xyz", "<ScanPositions>"]);
    assert_fails(
        convert(Some("a 1 2 3\nb 4 5 6")),
        &["positions.txt", "names none"],
    );
    assert_fails(
        convert(Some("in 1 2 3\nb 4 five 6")),
        &["positions.txt", "line 2"],
    );
    for wrong in ["0 0 0", "14 22 31", "500000 5000000 0"] {
        assert_warns(
            &convert(Some(wrong)).unwrap(),
            "do not look as if seen from",
        );
    }
}

#[test]
fn positions_find_their_scans_by_folder_and_whole_name() {
    let scratch = Scratch::new();
    let origins = |names: [&str; 2], positions: &str| {
        let inputs = names.map(|name| scratch.write(name, "1 2 3"));
        let file = scratch.write("at.txt", positions);
        let summary = pcconv::convert(
            &inputs,
            scratch.path("out"),
            &options(|o| o.scan_positions = Some(file)),
        )?;
        let xs: Vec<_> = scratch
            .dataset()
            .metadata()
            .scans
            .iter()
            .map(|scan| scan.origin.map(|origin| origin.x))
            .collect();
        Ok((xs, summary))
    };
    let twins = ["a/scan.xyz", "b/scan.xyz"];
    assert_eq!(
        origins(twins, "b/scan.xyz 2 0 0\na/scan.xyz 1 0 0")
            .unwrap()
            .0,
        [Some(1.0), Some(2.0)]
    );
    assert_fails(
        origins(twins, "scan.xyz 2 0 0\nscan.xyz 1 0 0"),
        &["at.txt", "several"],
    );
    let (xs, summary) = origins(["Job.001", "Job.002"], "Job.001 1 0 0\nJob.003 3 0 0").unwrap();
    assert_eq!(xs, [Some(1.0), None]);
    assert_warns(&summary, "'Job.003' names no scan");
}

#[test]
fn maps_go_along_with_their_dataset_and_are_verified() {
    let (scratch, no_inputs) = (Scratch::new(), [""; 0]);
    let out = scratch.path("out");
    let positions = scratch.write("positions.txt", "10 20 30");
    scratch
        .convert(
            "in.xyz",
            scan(),
            &options(|o| (o.textures, o.scan_positions) = (Some(MapFormat::Png), Some(positions))),
        )
        .unwrap();
    let edited = std::fs::read(out.join("scan-000-normal.png")).unwrap();
    scratch.write("out/scan-000-color.png", &edited);
    pcconv::convert(
        &[scratch.write("more.xyz", "1 2 3"), out.clone()],
        &out,
        &options(|_| {}),
    )
    .unwrap();
    assert_eq!(
        std::fs::read(out.join("scan-001-color.png")).unwrap(),
        edited
    );

    let faults = || {
        pcconv::verify(&out, &no_inputs, &options(|_| {}))
            .unwrap()
            .faults
            .join("\n")
    };
    assert_eq!(faults(), "");
    scratch.write("out/scan-001-color.png", &edited[..edited.len() / 2]);
    assert!(
        faults().contains("scan-001-color.png: the map is truncated"),
        "{}",
        faults()
    );
    let list = std::fs::read_to_string(out.join("textures.json")).unwrap();
    scratch.write("out/textures.json", list.replace("20.0", "21.0"));
    assert!(faults().contains("stale"), "{}", faults());
}
