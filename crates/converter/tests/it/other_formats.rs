//! PLY and E57.

use std::{f64::consts::FRAC_1_SQRT_2, io::Cursor};

use e57::{Record, RecordDataType, RecordName, RecordValue::*};

use crate::{support::*, text_input::read};

fn ply(encoding: &str) -> Vec<u8> {
    let header = format!(
        "ply\nformat {encoding} 1.0\ncomment made up\nelement camera 1\nproperty list uchar short view\nelement vertex 2\n\
         property double y\nproperty float x\nproperty list uchar uchar tags\nproperty int z\nproperty float nz\nproperty uchar red\n\
         property uchar green\nproperty uchar blue\nproperty short scalar_Depth\nend_header\n"
    );
    if encoding == "ascii" {
        return format!(
            "{header}2 5 6\n5000000.001 1.5 1 9 -3 1 200 100 50 -7\n5000002 2.25 0 4 -1 1 2 3 300\n"
        )
        .into();
    }
    macro_rules! fields {
        ($($value:expr),*) => { [$(if encoding.contains("big") { $value.to_be_bytes().to_vec() } else { $value.to_le_bytes().to_vec() }),*].concat() };
    }
    let first = fields!(
        2u8,
        5i16,
        6i16,
        5_000_000.001f64,
        1.5f32,
        1u8,
        9u8,
        (-3i32),
        1f32,
        200u8,
        100u8,
        50u8,
        (-7i16)
    );
    [
        header.into_bytes(),
        first,
        fields!(
            5_000_002f64,
            2.25f32,
            0u8,
            4i32,
            (-1f32),
            1u8,
            2u8,
            3u8,
            300i16
        ),
    ]
    .concat()
}

#[test]
fn ply_in_every_encoding() {
    for encoding in ["ascii", "binary_little_endian", "binary_big_endian"] {
        let (rows, summary) = read(ply(encoding), None, &["NormalZ", "rgb", "scalar_Depth"]);
        assert_eq!(
            rows,
            [
                [1.5, 5_000_000.001, -3.0, 1.0, 200.0, 100.0, 50.0, -7.0],
                [2.25, 5_000_002.0, 4.0, -1.0, 1.0, 2.0, 3.0, 300.0]
            ],
            "{encoding}"
        );
        assert_warns(&summary, "'tags' is a list");
        assert!(
            torment("in.ply", &ply(encoding), 1).len() <= if encoding == "ascii" { 3 } else { 0 }
        );
    }
}

#[test]
fn ply_counts_are_not_believed() {
    let with_count = |encoding, count: &str| {
        let mut bytes = ply(encoding);
        let at = bytes
            .windows(8)
            .position(|word| word == b"vertex 2")
            .unwrap()
            + 7;
        bytes.splice(at..at + 1, count.bytes());
        Scratch::new().convert("in.ply", bytes, &options(|_| {}))
    };
    for encoding in ["ascii", "binary_big_endian"] {
        assert_fails(with_count(encoding, "18000000000000000000"), &["truncated"]);
        assert_fails(with_count(encoding, "0"), &["no points"]);
    }
    assert_fails(with_count("ascii", "1"), &["more than the 1 vertices"]);
}

/// A posed Cartesian scan with float colour, and a spherical one with an invalid point.
fn two_scans() -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut writer = e57::E57Writer::new(&mut bytes, "file").unwrap();
    writer.set_coordinate_metadata(Some("EPSG:32633".into()));
    let colors = [
        Record::COLOR_RED_UNIT_F32,
        Record::COLOR_GREEN_UNIT_F32,
        Record::COLOR_BLUE_UNIT_F32,
    ];
    let cartesian = [
        Record::CARTESIAN_X_F64,
        Record::CARTESIAN_Y_F64,
        Record::CARTESIAN_Z_F64,
        Record::INTENSITY_UNIT_F32,
    ];
    let mut scan = writer
        .add_pointcloud("a", [&cartesian[..], &colors].concat())
        .unwrap();
    scan.set_name(Some("north".into()));
    let rotation = e57::Quaternion {
        w: FRAC_1_SQRT_2,
        x: 0.0,
        y: 0.0,
        z: FRAC_1_SQRT_2,
    };
    scan.set_transform(Some(e57::Transform {
        rotation,
        translation: e57::Translation {
            x: 10.0,
            y: 20.0,
            z: 30.0,
        },
    }));
    scan.add_point(vec![
        Double(1.0),
        Double(2.0),
        Double(3.0),
        Single(0.25),
        Single(1.0),
        Single(0.5),
        Single(0.0),
    ])
    .unwrap();
    scan.finalize().unwrap();

    let intensity = Record {
        name: RecordName::Intensity,
        data_type: RecordDataType::Integer {
            min: -100,
            max: 100,
        },
    };
    let spherical = [
        Record::SPHERICAL_RANGE_F64,
        Record::SPHERICAL_AZIMUTH_F64,
        Record::SPHERICAL_ELEVATION_F64,
        Record::SPHERICAL_INVALID_STATE,
        intensity,
    ];
    let mut scan = writer.add_pointcloud("b", spherical.into()).unwrap();
    for invalid in [0, 2] {
        scan.add_point(vec![
            Double(2.0),
            Double(90f64.to_radians()),
            Double(30f64.to_radians()),
            Integer(invalid),
            Integer(100),
        ])
        .unwrap();
    }
    scan.finalize().unwrap();
    writer.finalize().unwrap();
    drop(writer);
    bytes.into_inner()
}

#[test]
fn e57_has_poses_spherical_points_and_limits() {
    let rows = read(
        two_scans(),
        None,
        &["scan index", "intensity", "raw intensity", "rgb"],
    )
    .0;
    assert_eq!(
        rows[0],
        [0.0, 1.732_051, 1.0, 1.0, 65_535.0, 100.0, 0.0, 0.0, 0.0]
    );
    assert_eq!(
        rows[1..],
        [[
            8.0, 21.0, 33.0, 0.0, 16_384.0, 0.25, 65_535.0, 32_768.0, 0.0
        ]]
    );
    assert_eq!(torment("in.e57", &two_scans(), 1), [0; 0]);
}

#[test]
fn scans_are_numbered_across_files() {
    let scratch = Scratch::new();
    let inputs = [
        scratch.write("a.e57", two_scans()),
        scratch.write("b.xyz", "100 0 0"),
        scratch.write("c.e57", two_scans()),
    ];
    pcconv::convert(&inputs, scratch.path("out"), &options(|_| {})).unwrap();
    assert_eq!(
        scratch
            .rows(&["scan index"])
            .iter()
            .map(|row| row[3])
            .collect::<Vec<_>>(),
        [1.0, 4.0, 0.0, 3.0, 2.0]
    );
    let metadata = scratch.dataset().metadata().clone();
    assert_eq!(
        metadata
            .scans
            .iter()
            .map(|scan| &*scan.name)
            .collect::<Vec<_>>(),
        ["north", "a.e57 2", "b.xyz", "north", "c.e57 2"]
    );
    assert!(
        metadata.scans[3].origin == Some([10.0, 20.0, 30.0].into())
            && metadata.projection.contains("+zone=33")
    );
    assert_eq!(
        pcconv::verify(scratch.path("out"), &inputs, &options(|_| {}))
            .unwrap()
            .faults,
        [""; 0]
    );
}

#[test]
fn e57_with_valid_checksums_and_mutated_contents_never_panics() {
    let crc32c = |bytes: &[u8]| {
        !bytes.iter().fold(!0u32, |crc, &byte| {
            (0..8).fold(crc ^ u32::from(byte), |crc, _| {
                (crc >> 1) ^ ((crc & 1) * 0x82F6_3B78)
            })
        })
    };
    let scratch = Scratch::new();
    let mut random = pc_core::random::Random::new(2);
    let mut converted = 0;
    for round in 0..400 {
        let mut bytes = two_scans();
        let at = random.below(if round % 2 == 0 {
            300
        } else {
            bytes.len() as u64
        }) as usize;
        bytes[at] = [b'9', 0xFF, 0, random.bits() as u8][random.below(4) as usize];
        for page in bytes.chunks_mut(1024) {
            let crc = crc32c(&page[..1020]);
            page[1020..].copy_from_slice(&crc.to_be_bytes());
        }
        converted += usize::from(
            scratch
                .convert("in.e57", bytes, &options(|o| o.threads = Some(1)))
                .is_ok(),
        );
    }
    assert!((50..390).contains(&converted), "{converted}");
}

#[test]
fn a_binary_ply_with_more_vertices_than_it_counts_is_refused() {
    let header = "ply\nformat binary_little_endian 1.0\nelement vertex 1\nproperty float x\nproperty float y\nproperty float z\nend_header\n";
    let convert = |bytes: usize, fill: u8| {
        Scratch::new().convert(
            "in.ply",
            [header.as_bytes(), &vec![fill; bytes]].concat(),
            &options(|_| {}),
        )
    };
    assert_eq!(convert(12 + 2, 1).unwrap().points, 1);
    assert_fails(convert(24, 1), &["in.ply", "12 bytes follow"]);
    let padded = convert(4096, 0).unwrap();
    assert_eq!(padded.points, 1);
    assert!(padded.warnings[0].contains("all zeros"), "{padded:?}");
}

/// One point at the origin, with these further fields.
fn one_point(fields: Vec<(RecordName, f32)>, crs: Option<&str>) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    let mut writer = e57::E57Writer::new(&mut bytes, "file").unwrap();
    writer.set_coordinate_metadata(crs.map(Into::into));
    writer
        .register_extension(e57::Extension::new("ext", "urn:test"))
        .unwrap();
    let position = [
        RecordName::CartesianX,
        RecordName::CartesianY,
        RecordName::CartesianZ,
    ]
    .map(|name| (name, 0.0));
    let (names, values): (Vec<_>, Vec<_>) = position
        .into_iter()
        .chain(fields)
        .map(|(name, value)| (name, Single(value)))
        .unzip();
    let data_type = RecordDataType::Single {
        min: None,
        max: None,
    };
    let prototype = names
        .into_iter()
        .map(|name| Record {
            name,
            data_type: data_type.clone(),
        })
        .collect();
    let mut scan = writer.add_pointcloud("a", prototype).unwrap();
    scan.add_point(values).unwrap();
    scan.finalize().unwrap();
    writer.finalize().unwrap();
    drop(writer);
    bytes.into_inner()
}

#[test]
fn e57_values_past_their_limits_are_not_cut_off() {
    use RecordName::*;
    let fields = vec![
        (ColorRed, 200.0),
        (ColorGreen, 1.0),
        (ColorBlue, 0.0),
        (Intensity, 900.0),
    ];
    let (rows, summary) = read(one_point(fields, None), None, &["rgb", "intensity"]);
    assert_eq!(rows[0][3..], [200.0 * 257.0, 257.0, 0.0, 900.0]);
    assert_warns(&summary, "colours of scan 1 do not keep to its limits");
}

#[test]
fn e57_extensions_replace_no_field_and_a_strange_crs_is_kept() {
    let extension = |name: &str| RecordName::Unknown {
        namespace: "ext".into(),
        name: name.into(),
    };
    let fields = vec![
        (RecordName::Intensity, 1.0),
        (extension("intensity"), 7.0),
        (extension("height"), 8.0),
        (extension("class"), 2.0),
    ];
    let scratch = Scratch::new();
    scratch
        .convert(
            "in.e57",
            one_point(fields, Some("Site grid")),
            &options(|_| {}),
        )
        .unwrap();
    assert_eq!(
        scratch.rows(&["intensity", "field 5", "ext:height", "classification"])[0][3..],
        [65_535.0, 7.0, 8.0, 2.0]
    );
    let sources: serde_json::Value =
        serde_json::from_slice(&std::fs::read(scratch.path("out/sources.json")).unwrap()).unwrap();
    assert_eq!(
        sources["records"][0]["data"], "U2l0ZSBncmlkAA==",
        "'Site grid' in Base64"
    );
}

#[test]
fn the_list_of_scans_goes_with_their_index() {
    let scratch = Scratch::new();
    scratch
        .convert(
            "in.e57",
            two_scans(),
            &options(|o| o.attributes = Some(vec!["rgb".into()])),
        )
        .unwrap();
    assert_eq!(scratch.dataset().metadata().scans, []);
}

#[test]
fn e57_limits_of_a_scaled_field_are_scaled_too() {
    let mut bytes = Cursor::new(Vec::new());
    let mut writer = e57::E57Writer::new(&mut bytes, "file").unwrap();
    let data_type = RecordDataType::ScaledInteger {
        min: 0,
        max: 4000,
        scale: 0.001,
        offset: 0.0,
    };
    let intensity = Record {
        name: RecordName::Intensity,
        data_type,
    };
    let prototype = vec![
        Record::CARTESIAN_X_F32,
        Record::CARTESIAN_Y_F32,
        Record::CARTESIAN_Z_F32,
        intensity,
    ];
    let mut scan = writer.add_pointcloud("a", prototype).unwrap();
    scan.set_intensity_limits(Some(e57::IntensityLimits {
        intensity_min: Some(ScaledInteger(0)),
        intensity_max: Some(ScaledInteger(2000)),
    }));
    scan.add_point(vec![
        Single(1.0),
        Single(2.0),
        Single(3.0),
        ScaledInteger(500),
    ])
    .unwrap();
    scan.finalize().unwrap();
    writer.finalize().unwrap();
    drop(writer);

    let (rows, summary) = read(bytes.into_inner(), None, &["intensity", "raw intensity"]);
    assert_eq!(rows[0][3..], [16_384.0, 0.5]);
    assert_eq!(summary.warnings, [""; 0]);
}
