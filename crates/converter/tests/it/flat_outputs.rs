//! LAS, LAZ, PLY and CSV straight from any input, and which name gives which output.

use std::{fmt::Write, fs};

use pc_format::record::put;
use pcconv::{Aabb, Converter, Encoding, Inputs, Method, Options, WarningCode, WriteOptions};

use crate::support::*;

fn records_of(scratch: &Scratch, name: &str) -> Vec<u8> {
    las::Reader::from_path(scratch.path(name))
        .unwrap()
        .read_all()
        .unwrap()
        .raw_bytes()
        .into()
}

#[test]
fn las_goes_to_laz_and_back_in_its_own_order() {
    for format in [1, 7] {
        let scratch = Scratch::new();
        let las = Las::new(format, 2, terrain(450_000, 90_000, 1));
        scratch.write("in.las", las.bytes(false));
        for (from, to) in [("in.las", "a.laz"), ("a.laz", "b.las")] {
            let summary =
                pcconv::convert(&[scratch.path(from)], scratch.path(to), &options(|_| {})).unwrap();
            assert_eq!([summary.points, summary.nodes], [450_000, 0]);
            assert!(records_of(&scratch, to) == las.records.concat(), "{to}");
        }
    }
}

#[test]
fn every_input_goes_to_every_file_with_the_same_points() {
    let scratch = Scratch::new();
    let text = "x,y,z,intensity,r,g,b\n1.5,2,3,40,1,2,3\n4,5.25,6,50,200,0,9\n";
    scratch.convert("in.csv", text, &options(|_| {})).unwrap();
    let shallow = scratch.rows(&["intensity", "rgb"]);
    let mut deep = shallow.clone();
    let channels = deep.iter_mut().flat_map(|row| &mut row[4..]);
    channels.for_each(|channel| *channel *= 257.0);
    let is_las = |path: &std::path::Path| {
        path.extension()
            .is_some_and(|ending| ending == "las" || ending == "laz")
    };
    let endings = ["las", "laz", "copc.laz", "ply", "csv"];
    for first in endings.map(|ending| scratch.path(&format!("a.{ending}"))) {
        pcconv::convert(&[scratch.path("in.csv")], &first, &options(|_| {})).unwrap();
        for second in endings.map(|ending| scratch.path(&format!("b.{ending}"))) {
            pcconv::convert(&[&first], &second, &options(|_| {})).unwrap();
            pcconv::convert(&[&second], scratch.path("out"), &options(|_| {})).unwrap();
            let has_passed_las = is_las(&first) || is_las(&second);
            assert_eq!(
                &scratch.rows(&["intensity", "rgb"]),
                if has_passed_las { &deep } else { &shallow },
                "{first:?} to {second:?}"
            );
        }
    }
    assert!(
        String::from_utf8_lossy(&fs::read(scratch.path("b.ply")).unwrap()).contains("uchar red")
    );
}

#[test]
fn a_piece_too_large_to_hold_keeps_its_place() {
    let scratch = Scratch::new();
    let columns: String = (0..30).map(|column| format!(",c{column}")).collect();
    let mut text = format!("x,y,z{columns}\n");
    (0..60_000).for_each(|x| writeln!(text, "{x},0,0{}", ",0.1".repeat(30)).unwrap());
    let inputs = [
        scratch.write("a.xyz", "-1 0 0"),
        scratch.write("b.csv", text),
        scratch.write("c.xyz", "60000 0 0"),
    ];
    assert_eq!(
        pcconv::convert(&inputs, scratch.path("all.csv"), &options(|_| {}))
            .unwrap()
            .points,
        60_002
    );
    let all = fs::read_to_string(scratch.path("all.csv")).unwrap();
    let xs = all
        .lines()
        .skip(1)
        .map(|line| line.split(',').next().unwrap().parse::<i32>().unwrap());
    assert!(xs.eq(-1..=60_000));
}

#[test]
fn wrong_bounds_in_a_header_move_no_point_of_a_merged_file() {
    let scratch = Scratch::new();
    let mut fine = Las::new(0, 0, [[10, 0, 0]]);
    fine.scale = [0.001; 3];
    let mut lying = Las::new(0, 0, [[0, 0, 0], [300_000_000, 0, 0]]).bytes(false);
    put(&mut lying, 179, 500_001.0);
    let inputs = [
        scratch.write("a.las", fine.bytes(false)),
        scratch.write("b.las", lying),
    ];
    let summary = pcconv::convert(&inputs, scratch.path("all.las"), &options(|_| {})).unwrap();
    assert_eq!(summary.warning_codes, [WarningCode::WrongBounds]);
    let all = las::Reader::from_path(scratch.path("all.las"))
        .unwrap()
        .read_all()
        .unwrap();
    let millimetres: Vec<f64> = all
        .points()
        .map(|point| (point.unwrap().x * 1e3).round())
        .collect();
    assert_eq!(millimetres, [500_000_010.0, 5e8, 3.5e9]);
}

#[test]
fn an_input_that_fails_half_way_is_left_out_whole() {
    let scratch = Scratch::new();
    let good = Las::new(0, 0, terrain(10, 900, 1));
    let mut bad = Las::new(6, 0, terrain(160_000, 900, 2)).bytes(true);
    let end = bad.len() - 100;
    bad[end - 400_000..end].fill(0xFF);
    let inputs = [
        scratch.write("bad.laz", bad),
        scratch.write("good.las", good.bytes(false)),
    ];
    assert_fails(
        pcconv::convert(&inputs, scratch.path("all.las"), &options(|_| {})),
        &["bad.laz"],
    );
    assert_eq!(scratch.listing(), ["bad.laz", "good.las"]);
    let summary = pcconv::convert(
        &inputs,
        scratch.path("all.las"),
        &options(|o| o.skip_bad = true),
    )
    .unwrap();
    assert!(summary.skipped.len() == 1 && records_of(&scratch, "all.las") == good.records.concat());
}

#[test]
fn a_box_selects_from_scans_in_the_crs_of_the_output() {
    let scratch = Scratch::new();
    let files = [
        scratch.write("a.xyz", "15 45 7\n15.01 45 8"),
        scratch.write("b.xyz", "15.5 45 9"),
    ];
    let mut inputs = Inputs::new(files);
    inputs.projection = Some("EPSG:4326".into());
    inputs.reproject = Some("utm".into());
    inputs.selection.bounds = Some(Aabb::new([500_100.0, 0.0, 0.0], [501_000.0, 1e7, 99.0]));
    let export = |inputs: &Inputs, name: &str| {
        Converter::default().export(inputs, scratch.path(name), WriteOptions::default())
    };
    for name in ["part.las", "part.copc.laz"] {
        assert_eq!(export(&inputs, name).unwrap().points, 1);
        assert_eq!(
            pcconv::info(scratch.path(name), &options(|_| {}))
                .unwrap()
                .max[2],
            8.0
        );
    }
    inputs.selection.max_level = Some(1);
    assert_fails(
        export(&inputs, "top.las"),
        &["a.xyz", "no levels", "<Level>"],
    );
}

#[test]
fn a_file_never_replaces_its_own_input() {
    let scratch = Scratch::new();
    let bytes = Las::new(0, 0, terrain(10, 900, 1)).bytes(false);
    for name in ["tiles/a.las", "tiles/b.copc.laz"] {
        let file = scratch.write(name, &bytes);
        for input in [
            file.clone(),
            scratch.path("tiles"),
            scratch.path(&format!("tiles/../{name}")),
        ] {
            assert_fails(
                pcconv::convert(&[input], &file, &options(|_| {})),
                &[name, "also an input"],
            );
        }
        assert_eq!(fs::read(file).unwrap(), bytes);
    }
}

#[test]
fn a_name_is_a_folder_unless_it_is_a_files() {
    let scratch = Scratch::new();
    let input = [scratch.write("in.xyz", "1 2 3")];
    let convert = |name: &str| pcconv::convert(&input, scratch.path(name), &options(|_| {}));
    for name in ["a.laz/", "a.laz", "site.v2"] {
        convert(name).unwrap();
        assert!(scratch.path(name).join("metadata.json").exists(), "{name}");
    }
    convert("B.LAZ").unwrap();
    assert!(scratch.path("B.LAZ").is_file());
    assert_eq!(
        convert("c.e57").unwrap().warning_codes,
        [WarningCode::FolderNamedAsFile]
    );
    assert!(scratch.path("c.e57/metadata.json").exists());
    assert_fails(convert("B.LAZ/"), &["B.LAZ", "a file, not a folder"]);
}

#[test]
fn settings_that_an_output_cannot_honour_are_refused() {
    let scratch = Scratch::new();
    let input = [scratch.write("in.xyz", "1 2 3")];
    let refuses = |name: &str, change: &dyn Fn(&mut Options), setting: &str| {
        assert_fails(
            pcconv::convert(&input, scratch.path(name), &options(change)),
            &[name, setting],
        );
    };
    refuses("a.copc.laz", &|o| o.extended = true, "<Extended>");
    refuses(
        "a.copc.laz",
        &|o| o.encoding = Encoding::Brotli,
        "<Encoding>",
    );
    refuses(
        "a.ply",
        &|o| o.textures = Some(Default::default()),
        "<Textures>",
    );
    refuses("a.laz", &|o| o.spacing = Some(1.0), "<Spacing>");
    refuses("a.laz", &|o| o.method = Method::Random, "<Method>");
    refuses("a.csv", &|o| o.resume = true, "<Resume>");
    assert_eq!(scratch.listing(), ["in.xyz"]);
}

#[test]
fn a_file_that_appears_during_the_job_is_not_replaced() {
    for name in ["out.copc.laz", "out.csv"] {
        let scratch = Scratch::new();
        let input = [scratch.write("in.xyz", "1 2 3")];
        let path = scratch.path(name);
        let taken = path.clone();
        let mut options = Options::default();
        options.monitor = pcconv::Monitor::default().on_progress(move |progress| {
            if matches!(
                progress.phase,
                pcconv::Phase::Building | pcconv::Phase::Writing
            ) {
                fs::write(&taken, "precious").unwrap();
            }
        });
        assert_fails(
            pcconv::convert(&input, &path, &options),
            &[name, "exists already"],
        );
        assert_eq!(fs::read(path).unwrap(), b"precious");
    }
}

#[cfg(unix)]
#[test]
fn a_link_is_replaced_and_its_target_kept() {
    for name in ["link.copc.laz", "link.laz"] {
        let scratch = Scratch::new();
        let input = [scratch.write("in.xyz", "1 2 3")];
        let target = scratch.write("target", "precious");
        std::os::unix::fs::symlink(&target, scratch.path(name)).unwrap();
        pcconv::convert(&input, scratch.path(name), &options(|o| o.overwrite = true)).unwrap();
        assert_eq!(fs::read(target).unwrap(), b"precious");
    }
}

#[test]
fn the_draft_of_a_killed_job_is_cleared_and_an_output_among_its_inputs_is_pointed_out() {
    let scratch = Scratch::new();
    scratch.write("in.xyz", "1 2 3");
    let draft = scratch.write(".all.csv.pcconv-draft", "x,y");
    let summary = pcconv::convert(
        &[scratch.path("")],
        scratch.path("all.csv"),
        &options(|_| {}),
    )
    .unwrap();
    assert_eq!(summary.warning_codes, [WarningCode::OutputAmongInputs]);
    assert!(!draft.exists());
}
