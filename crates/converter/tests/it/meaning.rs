//! Values keep their meaning through merging and export: times, missing values, waveforms, colours.

use std::fs;

use pc_format::record::{get, put};
use pcconv::{Summary, WarningCode};

use crate::{las_input::descriptor, support::*};

const STANDARD_TIME: u8 = 1;
const TIME_OFFSET: u8 = 64;

fn one_point(format: u8, extra: usize, x: i32) -> Las {
    Las::new(format, extra, [[x, 0, 0]])
}

fn with_encoding(bits: u8, las: &Las) -> Vec<u8> {
    let mut bytes = las.bytes(false);
    bytes[6] = bits;
    bytes
}

fn convert(scratch: &Scratch, files: &[Vec<u8>], output: &str) -> Summary {
    let write = |(bytes, name)| scratch.write(name, bytes);
    let paths: Vec<_> = files.iter().zip(["a.las", "b.las"]).map(write).collect();
    pcconv::convert(&paths, scratch.path(output), &options(|_| {})).unwrap()
}

/// The file `name` as made straight from `files`, and as exported from their dataset.
fn both_ways(files: &[Vec<u8>], name: &str) -> [Vec<u8>; 2] {
    let scratch = Scratch::new();
    convert(&scratch, files, name);
    let straight = fs::read(scratch.path(name)).unwrap();
    convert(&scratch, files, "out");
    pcconv::convert(&[scratch.path("out")], scratch.path(name), &options(|_| {})).unwrap();
    [straight, fs::read(scratch.path(name)).unwrap()]
}

/// As an independent reader finds them, by x. It knows LAS 1.4, whose points are those of 1.5.
fn points_of(mut file: Vec<u8>) -> Vec<las::Point> {
    file[25] = file[25].min(4);
    let mut reader = las::Reader::new(std::io::Cursor::new(file)).unwrap();
    let all = reader.read_all().unwrap();
    let mut points: Vec<_> = all.points().map(Result::unwrap).collect();
    points.sort_by(|a, b| a.x.total_cmp(&b.x));
    points
}

/// LAS 1.5, with a time that counts from so many `millions` of GPS seconds.
fn offset_in_time(millions: u16, gps_second: f64) -> Vec<u8> {
    let mut las = one_point(6, 0, millions.into());
    las.minor = 5;
    put(
        &mut las.records[0],
        22,
        gps_second - f64::from(millions) * 1e6,
    );
    let mut bytes = with_encoding(STANDARD_TIME | TIME_OFFSET, &las);
    put(&mut bytes, 391, millions);
    bytes
}

#[test]
fn equal_instants_stay_equal_whatever_they_count_from() {
    let files = [1300, 1400].map(|millions| offset_in_time(millions, 1.4e9 + 0.5));
    for files in [&files[..], &files[..1]] {
        for file in ["all.las", "all.copc.laz"]
            .map(|name| both_ways(files, name))
            .concat()
        {
            assert_eq!(file[6] & STANDARD_TIME, STANDARD_TIME);
            let millions = match file[6] & TIME_OFFSET {
                0 => 1000,
                _ => get::<u16>(&file, 391),
            };
            for point in points_of(file) {
                assert_eq!(
                    point.gps_time.unwrap() + f64::from(millions) * 1e6,
                    1.4e9 + 0.5
                );
            }
        }
    }
}

#[test]
fn a_file_without_times_has_no_say_in_their_kind() {
    let files = [
        one_point(0, 0, 0).bytes(false),
        with_encoding(STANDARD_TIME, &one_point(1, 0, 9)),
    ];
    for file in both_ways(&files, "all.las") {
        assert_eq!(file[6] & STANDARD_TIME, STANDARD_TIME);
    }
}

#[test]
fn waveforms_of_two_files_are_warned_of() {
    let files = [0, 9].map(|x| with_encoding(2, &one_point(9, 0, x)));
    assert_warns(
        &convert(&Scratch::new(), &files, "all.las"),
        "waveform offsets",
    );
    assert_eq!(
        convert(&Scratch::new(), &files[..1], "all.las").warnings,
        [""; 0]
    );
}

/// One point with this `depth`, which declares `no_data`.
fn sounding(x: i32, depth: f32, no_data: f64) -> Vec<u8> {
    let mut described = descriptor(b"depth", 9, None);
    described[3] = 1;
    put(&mut described, 40, no_data);
    let mut las = one_point(0, 4, x);
    las.vlrs.push(("LASF_Spec", 4, described));
    put(&mut las.records[0], 20, depth);
    las.bytes(false)
}

#[test]
fn a_missing_value_is_declared_and_given_to_points_that_lack_the_attribute() {
    for second in [one_point(0, 0, 9).bytes(false), sounding(9, -1.0, -1.0)] {
        let files = [sounding(0, 2.5, -9999.0), second];
        for file in both_ways(&files, "all.las") {
            let name = file.windows(5).position(|word| word == b"depth").unwrap();
            let is_double = file[name - 2] == 10;
            assert_eq!(file[name - 1] & 1, 1, "it declares a missing value");
            let missing = get::<f64>(&file, name + 36);
            let depth = |point: &las::Point| match is_double {
                true => get::<f64>(&point.extra_bytes, 0),
                false => get::<f32>(&point.extra_bytes, 0).into(),
            };
            assert_eq!(
                points_of(file).iter().map(depth).collect::<Vec<_>>(),
                [2.5, missing]
            );
            assert!(is_double || missing == -9999.0);
        }
        for file in both_ways(&files, "all.csv") {
            let text = String::from_utf8(file).unwrap();
            let mut depths: Vec<_> = text
                .lines()
                .filter_map(|row| row.rsplit(',').next())
                .collect();
            depths.sort();
            assert_eq!(depths, ["", "2.5", "depth"]);
        }
    }
}

#[test]
fn white_is_white_in_a_merge_of_two_depths_of_colour() {
    let files = [255u16, 65_535].map(|white| {
        let mut las = one_point(2, 0, white.into());
        put(&mut las.records[0], 20, [white; 3]);
        las.bytes(false)
    });
    for file in both_ways(&files, "all.las") {
        assert!(
            points_of(file)
                .iter()
                .all(|point| point.color.unwrap().red == 65_535)
        );
    }
    let scratch = Scratch::new();
    let summary = convert(&scratch, &files, "all.copc.laz");
    assert_eq!(summary.warning_codes, [WarningCode::ValuesHarmonized]);
}

#[test]
fn a_repeated_descriptor_does_not_displace_those_after_it() {
    let amplitude = descriptor(b"Amplitude", 3, None);
    let both = [amplitude.clone(), descriptor(b"Distance", 9, None)].concat();
    let mut las = one_point(0, 6, 0);
    las.vlrs = vec![("LASF_Spec", 4, amplitude), ("LASF_Spec", 4, both)];
    put(&mut las.records[0], 22, 1.5f32);
    let scratch = Scratch::new();
    assert_warns(&convert(&scratch, &[las.bytes(false)], "out"), "twice");
    assert_eq!(scratch.rows(&["Distance"])[0][3], 1.5);
}

#[test]
fn long_names_stay_apart_in_las() {
    let scratch = Scratch::new();
    let stem = "Surface variation of the whole neighbourhood";
    let text =
        format!("x,y,z,{stem} (1),{stem} (2),a {stem} b {stem},a {stem} c {stem}\n1,2,3,4,5,6,7\n");
    let input = scratch.write("in.csv", text);
    let summary = pcconv::convert(&[input], scratch.path("a.las"), &options(|_| {})).unwrap();
    assert_warns(&summary, "cannot hold the name");
    let file = fs::read(scratch.path("a.las")).unwrap();
    let descriptors = file[375 + 54..].chunks(192).take(4);
    let names: std::collections::BTreeSet<_> = descriptors.map(|bytes| &bytes[4..36]).collect();
    assert_eq!(names.len(), 4);
}

#[test]
fn tables_get_adjusted_standard_time() {
    let scratch = Scratch::new();
    let scan = scratch.write("a.las", offset_in_time(1300, 1.4e9 + 0.5));
    pcconv::convert(&[scan], scratch.path("a.csv"), &options(|_| {})).unwrap();
    let text = std::fs::read_to_string(scratch.path("a.csv")).unwrap();
    assert!(text.contains("400000000.5"), "{text}");
}

#[test]
fn ply_says_that_it_cannot_declare_a_missing_value() {
    let scratch = Scratch::new();
    let scan = scratch.write("a.las", sounding(0, -9999.0, -9999.0));
    let summary = pcconv::convert(&[scan], scratch.path("a.ply"), &options(|_| {})).unwrap();
    let is_told = |warning: &String| warning.contains("-9999.0 means no data in 'depth'");
    assert!(summary.warnings.iter().any(is_told), "{summary:?}");
}
