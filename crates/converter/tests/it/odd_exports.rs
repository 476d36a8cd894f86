//! What scanners' and modellers' programs write in E57, PLY and text, against the rules or within.

use std::{fs, io::Cursor};

use e57::{Record, RecordDataType, RecordName, RecordValue};
use pcconv::{Up, WarningCode};

use crate::{support::*, text_input::read};

fn whole(name: RecordName, max: i64) -> Record {
    let data_type = RecordDataType::Integer { min: 0, max };
    Record { name, data_type }
}

/// One scan far from the origin. Each row is a position and then the values of `fields`.
fn scan(fields: Vec<Record>, rows: &[([f64; 3], Vec<i64>)]) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut writer = e57::E57Writer::new(&mut bytes, "file").unwrap();
    let position = [
        Record::CARTESIAN_X_F64,
        Record::CARTESIAN_Y_F64,
        Record::CARTESIAN_Z_F64,
    ];
    let mut scan = writer
        .add_pointcloud("a", [position.into(), fields].concat())
        .unwrap();
    for (position, values) in rows {
        let values = values.iter().copied().map(RecordValue::Integer);
        let row = position.map(RecordValue::Double).into_iter().chain(values);
        scan.add_point(row.collect()).unwrap();
    }
    scan.finalize().unwrap();
    writer.finalize().unwrap();
    drop(writer);
    bytes.into_inner()
}

#[test]
fn misses_at_the_origin_do_not_move_the_real_points() {
    let real = [500_000.000_123, 5_400_000.000_456, 100.0];
    let mut rows = vec![([0.0; 3], vec![]); 50];
    rows.push((real, vec![]));
    let (rows, summary) = read(scan(vec![], &rows), None, &[]);
    assert_eq!(rows, [real]);
    assert_warns(&summary, "50 points of scan 1 lie exactly at its origin");
}

#[test]
fn points_that_must_move_are_warned_of_with_the_distance() {
    let rows = [[0.000_123, 0.0, 0.0], [5e6 + 0.000_456, 1.0, 1.0]].map(|point| (point, vec![]));
    let (_, summary) = read(scan(vec![], &rows), None, &[]);
    assert_warns(&summary, "the largest shift is 5e-3");
}

#[test]
fn full_brightness_is_the_same_in_scans_with_other_limits() {
    let scratch = Scratch::new();
    let inputs = [255, 2047].map(|max| {
        let bytes = scan(
            vec![whole(RecordName::Intensity, max)],
            &[([1.0; 3], vec![max])],
        );
        scratch.write(&format!("{max}.e57"), bytes)
    });
    pcconv::convert(&inputs, scratch.path("out"), &options(|_| {})).unwrap();
    assert_eq!(scratch.rows(&["intensity"]), [[1.0, 1.0, 1.0, 65_535.0]; 2]);
}

#[test]
fn a_scaled_limit_has_its_own_scale() {
    let mut file = Cursor::new(Vec::new());
    let mut writer = e57::E57Writer::new(&mut file, "file").unwrap();
    let position = [
        Record::CARTESIAN_X_F32,
        Record::CARTESIAN_Y_F32,
        Record::CARTESIAN_Z_F32,
    ];
    let fields = [&position[..], &[Record::INTENSITY_UNIT_F32]].concat();
    let mut scan = writer.add_pointcloud("a", fields).unwrap();
    scan.set_intensity_limits(Some(e57::IntensityLimits {
        intensity_min: Some(RecordValue::Single(0.0)),
        intensity_max: Some(RecordValue::ScaledInteger(500)),
    }));
    scan.add_point(vec![RecordValue::Single(0.5); 4]).unwrap();
    scan.finalize().unwrap();
    let with_scale = |xml: String| {
        let tag = r#"<intensityMaximum type="ScaledInteger""#;
        Ok(xml.replace(tag, &format!(r#"{tag} scale="0.001""#)))
    };
    writer.finalize_customized_xml(with_scale).unwrap();
    drop(writer);
    assert_eq!(
        read(file.into_inner(), None, &["intensity"]).0[0][3],
        65_535.0
    );
}

#[test]
fn las_from_e57_follows_the_specification() {
    use RecordName::*;
    let mut fields = vec![whole(ReturnIndex, 3), whole(ReturnCount, 4)];
    fields.extend([ColorRed, ColorGreen, ColorBlue].map(|name| whole(name, 255)));
    let rows = [0, 1].map(|index| ([1.0; 3], vec![index, 2, 255, 1, 0]));
    let scratch = Scratch::new();
    let input = scratch.write("in.e57", scan(fields, &rows));
    pcconv::convert(&[&input], scratch.path("a.las"), &options(|_| {})).unwrap();
    let mut reader = las::Reader::from_path(scratch.path("a.las")).unwrap();
    assert!(reader.header().date().is_some());
    let all = reader.read_all().unwrap();
    let points: Vec<_> = all.points().map(Result::unwrap).collect();
    let returns = |point: &las::Point| [point.return_number, point.number_of_returns];
    assert_eq!(
        points.iter().map(returns).collect::<Vec<_>>(),
        [[1, 2], [2, 2]]
    );
    assert_eq!(points[0].color, Some(las::Color::new(65_535, 257, 0)));
}

fn ascii_ply(properties: &[&str], rows: &[&str]) -> String {
    let lines: String = properties
        .iter()
        .map(|name| format!("property float {name}\n"))
        .collect();
    let count = rows.len();
    format!(
        "ply\nformat ascii 1.0\nelement vertex {count}\n{lines}end_header\n{}\n",
        rows.join("\n")
    )
}

#[test]
fn every_spelling_of_nan_is_a_row_without_a_position() {
    for nan in [
        "nan",
        "-NaN",
        "-nan(ind)",
        "nan(snan)",
        "1.#QNAN0",
        "-1.#IND00",
        "NaNQ",
        "1.#INF",
    ] {
        let row = format!("{nan} {nan} {nan}");
        let ply = ascii_ply(&["x", "y", "z"], &["1 2 3", &row]);
        for text in [ply, format!("x y z\n1 2 3\n{row}\n")] {
            let (rows, summary) = read(text, None, &[]);
            assert_eq!(rows, [[1.0, 2.0, 3.0]]);
            assert_warns(&summary, "no position");
        }
    }
}

#[test]
fn spherical_harmonics_give_the_colour() {
    let ply = ascii_ply(
        &["x", "y", "z", "f_dc_0", "f_dc_1", "f_dc_2"],
        &["1 2 3 0 1 -9"],
    );
    let color = &read(ply, None, &["rgb"]).0[0][3..];
    for (channel, share) in color.iter().zip([0.5, 0.7821, 0.0]) {
        assert!((channel / 65_535.0 - share).abs() < 1e-4, "{color:?}");
    }
}

#[test]
fn y_can_point_up_and_normals_turn_with_it() {
    let scratch = Scratch::new();
    let ply = ascii_ply(&["x", "y", "z", "nx", "ny", "nz"], &["1 2 3 0 1 0"]);
    scratch
        .convert("in.ply", ply, &options(|o| o.up = Up::Y))
        .unwrap();
    let normal = ["NormalX", "NormalY", "NormalZ"];
    assert_eq!(scratch.rows(&normal), [[1.0, -3.0, 2.0, 0.0, 0.0, 1.0]]);
}

#[test]
fn a_quoted_cell_may_hold_newlines() {
    let text =
        "x,y,z,remark,intensity\r\n1,2,3,\"one\r\n4,5,6,\"\"two\"\",9\n\",7\r\n8,8,8,plain,9\r\n";
    let (rows, _) = read(text, None, &["intensity"]);
    assert_eq!(rows, [[1.0, 2.0, 3.0, 7.0], [8.0, 8.0, 8.0, 9.0]]);
}

#[test]
fn bad_rows_can_be_left_out_and_are_counted_and_listed() {
    let scratch = Scratch::new();
    let mut lines: Vec<String> = (0..3000).map(|row| format!("{row},5,6,7")).collect();
    for (line, bad) in [(3, "1,,3,4"), (2000, "1,2"), (2500, "1,2,\0\0\0,4")] {
        lines[line - 2] = bad.into();
    }
    let text = format!("x,y,z,intensity\n{}\n", lines.join("\n"));
    let strict = scratch.convert("in.csv", &text, &options(|_| {}));
    assert_fails(strict, &["line 3", "<SkipBadRows>"]);

    let summary = scratch
        .convert("in.csv", &text, &options(|o| o.skip_bad_rows = true))
        .unwrap();
    assert_eq!(
        (summary.points, &summary.warning_codes[..]),
        (2997, &[WarningCode::RowsLeftOut][..])
    );
    for words in [
        "3 bad row",
        "line 3 (",
        "line 2000 (",
        "line 2500 (it has a NUL",
    ] {
        assert_warns(&summary, words);
    }
    assert_eq!(fs::read_to_string(scratch.path("in.csv")).unwrap(), text);
}

#[test]
fn a_nul_in_text_is_named_as_the_cause() {
    for text in ["1 2 3\n4 5\0 6\n7 8 9\n", "x,y,z\n1,2,3\n\0\0\0\0"] {
        let result = Scratch::new().convert("in.txt", text, &options(|_| {}));
        assert_fails(result, &["in.txt", "line ", "NUL byte"]);
    }
}
