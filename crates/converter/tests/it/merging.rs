//! Several inputs as one cloud: grids, attributes and CRSs.

use pc_format::record::put;
use pcconv::{Options, Summary};

use crate::{las_input::descriptor, support::*};

pub fn merge(scratch: &Scratch, tiles: &[Las], options: &Options) -> pcconv::Result<Summary> {
    let paths: Vec<_> = tiles
        .iter()
        .zip(["a.las", "b.las", "c.las"])
        .map(|(tile, name)| scratch.write(name, tile.bytes(false)))
        .collect();
    pcconv::convert(&paths, scratch.path("out"), options)
}

pub fn tile(format: u8, scale: f64, offset: f64) -> Las {
    Las {
        scale: [scale; 3],
        offset: [offset, 5e6, 0.0],
        ..Las::new(format, 0, terrain(200, 9000, format.into()))
    }
}

pub fn with_keys(keys: &[[u16; 2]], doubles: &[(u16, f64)], las: Las) -> Las {
    let entries = keys.iter().map(|&[key, value]| [key, 0, 1, value]).chain(
        doubles
            .iter()
            .zip(0..)
            .map(|(&(key, _), at)| [key, 34736, 1, at]),
    );
    let directory: Vec<u16> = [[1, 1, 0, (keys.len() + doubles.len()) as u16]]
        .into_iter()
        .chain(entries)
        .flatten()
        .collect();
    let values = doubles
        .iter()
        .flat_map(|(_, value)| value.to_le_bytes())
        .collect();
    Las {
        vlrs: vec![
            (
                "LASF_Projection",
                34735,
                bytemuck::cast_slice(&directory).into(),
            ),
            ("LASF_Projection", 34736, values),
        ],
        ..las
    }
}

#[test]
fn different_grids_and_formats_merge_without_moving_a_point() {
    let scratch = Scratch::new();
    let tiles = [
        tile(1, 0.01, 5e5),
        tile(7, 0.001, 500_100.0),
        tile(0, 0.01, 500_200.000_5),
    ];
    let summary = merge(&scratch, &tiles, &options(|_| {})).unwrap();
    assert_eq!(
        (summary.scale, summary.warnings),
        ([0.0005, 0.001, 0.001], vec![])
    );
    let micrometres = |rows: Vec<Vec<f64>>| {
        sorted(
            rows.iter()
                .map(|row| row.iter().map(|c| (c * 1e6).round()).collect())
                .collect(),
        )
    };
    assert_eq!(
        micrometres(scratch.rows(&[])),
        micrometres(tiles.iter().flat_map(Las::world).map(Vec::from).collect())
    );
    assert!(
        ["gps-time", "rgb", "scan angle", "scan angle rank"]
            .iter()
            .all(|name| scratch.dataset().metadata().attribute(name).is_some())
    );

    let summary = merge(
        &scratch,
        &[tile(0, 0.01, 0.0), tile(0, 0.01, std::f64::consts::PI)],
        &options(|_| {}),
    )
    .unwrap();
    assert_warns(&summary, "largest shift, in this file, is 1.593e-3");
}

#[test]
fn one_name_with_two_types_keeps_both_values_and_colour_depths_stay() {
    let with = |code, bytes: &[u8], color: u16| {
        let mut las = Las {
            vlrs: vec![("LASF_Spec", 4, descriptor(b"v", code, None))],
            ..Las::new(2, bytes.len(), [[code.into(); 3]])
        };
        put(&mut las.records[0], 20, [color; 3]);
        las.records[0][26..].copy_from_slice(bytes);
        las
    };
    let scratch = Scratch::new();
    merge(
        &scratch,
        &[
            with(1, &[200], 200),
            with(4, &[0xFF; 2], 51_400),
            with(7, &[1; 8], 0),
        ],
        &options(|_| {}),
    )
    .unwrap();
    let rows = scratch.rows(&["v", "v 2", "rgb"]);
    assert_eq!(
        [&rows[0][3..6], &rows[1][3..6]],
        [[200.0, 0.0, 200.0], [-1.0, 0.0, 51_400.0]]
    );
    assert_eq!(
        scratch.points()[0]
            .column::<u64>("v 2")
            .unwrap()
            .iter()
            .max(),
        Some(&0x0101_0101_0101_0101)
    );
    let color = pc_format::record::ColorReader::new(scratch.dataset().metadata()).unwrap();
    assert_eq!(
        scratch.points()[0]
            .records()
            .filter(|record| color.read(record) == [200; 3])
            .count(),
        2
    );
}

#[test]
fn attributes_can_be_chosen() {
    let scratch = Scratch::new();
    let choose = |names: &[&str]| {
        options(|o| o.attributes = Some(names.iter().map(|&name| name.into()).collect()))
    };
    merge(
        &scratch,
        &[tile(3, 0.01, 0.0)],
        &choose(&["RGB", "gps_time"]),
    )
    .unwrap();
    assert_eq!(
        scratch
            .dataset()
            .metadata()
            .attributes
            .iter()
            .map(|a| &*a.name)
            .collect::<Vec<_>>(),
        ["position", "gps-time", "rgb"]
    );
    assert_fails(
        merge(&scratch, &[tile(3, 0.01, 0.0)], &choose(&["intensty"])),
        &["'intensty'", "'intensity', 'return number'"],
    );
}

#[test]
fn copc_has_the_wkt_bit_even_when_only_keys_can_state_the_crs() {
    let keys = [
        [1024, 1],
        [2048, 4326],
        [3072, 32767],
        [3075, 1],
        [3076, 9001],
    ];
    let scratch = Scratch::new();
    let local = with_keys(&keys, &[(3080, 14.3)], tile(0, 0.01, 5e5));
    merge(&scratch, &[local], &options(|_| {})).unwrap();
    let path = scratch.path("a.copc.laz");
    pcconv::export(
        &scratch.dataset(),
        &path,
        &Default::default(),
        &options(|_| {}),
    )
    .unwrap();
    assert_eq!(std::fs::read(&path).unwrap()[6] & 16, 16);
    let copc = pcconv::Dataset::open(path).unwrap();
    let wkt = &copc.metadata().projection;
    assert!(wkt.contains(r#""central_meridian",14.3]"#), "{wkt}");
    let again = scratch.path("again.laz");
    pcconv::export(&copc, &again, &Default::default(), &options(|_| {})).unwrap();
    pcconv::convert(&[again], scratch.path("out"), &options(|_| {})).unwrap();
    assert!(
        scratch
            .dataset()
            .metadata()
            .projection
            .contains("+lon_0=14.3")
    );
}

#[test]
fn one_crs_in_any_spelling_merges_and_two_are_refused() {
    let coded = |code| with_keys(&[[1024, 1], [3072, code]], &[], tile(0, 0.01, 5e5));
    let spelled = with_keys(
        &[
            [1024, 1],
            [2048, 4326],
            [3072, 32767],
            [3075, 1],
            [3076, 9001],
        ],
        &[(3080, 15.0), (3082, 5e5), (3092, 0.9996)],
        tile(1, 0.01, 5e5),
    );
    let scratch = Scratch::new();
    merge(
        &scratch,
        &[spelled.clone(), tile(2, 0.01, 5e5), coded(32633)],
        &options(|_| {}),
    )
    .unwrap();
    assert!(
        scratch
            .dataset()
            .metadata()
            .projection
            .starts_with("+proj=utm +zone=33 +datum=WGS84")
    );
    let in_feet = with_keys(
        &[[1024, 1], [3072, 32633], [3076, 9002]],
        &[],
        tile(0, 0.01, 5e5),
    );
    for other in [coded(32634), in_feet] {
        let tiles = [spelled.clone(), other];
        assert_fails(
            merge(&scratch, &tiles, &options(|o| o.skip_bad = true)),
            &["a.las", "b.las", "<Projection>"],
        );
        merge(
            &scratch,
            &tiles,
            &options(|o| o.projection = Some("EPSG:25833".into())),
        )
        .unwrap();
        assert!(
            scratch
                .dataset()
                .metadata()
                .projection
                .ends_with("EPSG:25833")
        );
    }
    assert_fails(
        merge(
            &scratch,
            &[coded(1)],
            &options(|o| o.projection = Some("EPSG:1".into())),
        ),
        &["<Projection>", "not understood"],
    );
}

#[test]
fn a_false_origin_is_understood_in_feet_and_in_metres() {
    let oregon = |false_easting| {
        let parameters = [
            (3078, 43.0),
            (3079, 45.5),
            (3084, -120.5),
            (3085, 41.75),
            (3086, false_easting),
        ];
        with_keys(
            &[[1024, 1], [2048, 4152], [3075, 8], [3076, 9002]],
            &parameters,
            tile(0, 0.01, 5e5),
        )
    };
    let tiles = [
        oregon(1_312_335.958),
        oregon(400_000.0),
        with_keys(&[[3072, 2994]], &[], tile(0, 0.01, 5e5)),
    ];
    assert_eq!(
        merge(&Scratch::new(), &tiles, &options(|_| {}))
            .unwrap()
            .points,
        600
    );
}

#[test]
fn longitude_and_latitude_are_warned_of_and_reprojected() {
    let las = Las {
        scale: [1e-7, 1e-7, 0.01],
        offset: [0.0; 3],
        ..Las::new(
            0,
            0,
            [
                [150_000_000, 450_000_000, 1234],
                [160_000_000, 450_000_000, 0],
            ],
        )
    };
    let scratch = Scratch::new();
    let tiles = [with_keys(&[[1024, 2], [2048, 4326]], &[], las.clone())];
    assert_warns(
        &merge(&scratch, &tiles, &options(|_| {})).unwrap(),
        "<Reproject>",
    );
    for target in ["utm", "EPSG:32633"] {
        assert_eq!(
            merge(
                &scratch,
                &tiles,
                &options(|o| o.reproject = Some(target.into()))
            )
            .unwrap()
            .warnings,
            [""; 0]
        );
        // The meridian arc to 45° on WGS 84 is 4,984,944.378 m, and UTM scales it by 0.9996.
        let rows = scratch.rows(&[]);
        assert!(
            rows[0]
                .iter()
                .zip([500_000.0, 4_982_950.400, 12.34])
                .all(|(a, b)| (a - b).abs() < 1e-3),
            "{rows:?}"
        );
        assert!(
            (rows[1][0] - 578_815.303).abs() < 2e-3
                && scratch.dataset().metadata().projection.contains("+zone=33"),
            "{rows:?}"
        );
    }
    assert_fails(
        merge(
            &scratch,
            &[las],
            &options(|o| o.reproject = Some("utm".into())),
        ),
        &["no CRS", "<Projection>"],
    );
}

#[test]
fn bad_inputs_stop_the_job_at_once_or_are_skipped_and_listed() {
    let scratch = Scratch::new();
    let good = Las {
        chunk_points: 50,
        ..tile(3, 0.01, 0.0)
    }
    .bytes(true);
    let mut corrupt = good.clone();
    corrupt[1000..1400].fill(0);
    let inputs = [
        scratch.write("in/a.laz", &good),
        scratch.write("in/b.laz", corrupt),
        scratch.write("in/c.laz", &good[..900]),
    ];
    let monitor = pcconv::Monitor::default()
        .on_progress(|progress| panic!("{progress:?} came before the check"));
    assert_fails(
        pcconv::convert(
            &inputs,
            scratch.path("out"),
            &options(|o| o.monitor = monitor),
        ),
        &["c.laz", "truncated", "<SkipBad>"],
    );
    scratch.write("in/notes.txt", "1 2 3");
    scratch.write("in/oddly named", &good);
    let summary = pcconv::convert(
        &[scratch.path("in")],
        scratch.path("out"),
        &options(|o| o.skip_bad = true),
    )
    .unwrap();
    assert_eq!(
        (summary.points, &summary.skipped),
        (
            400,
            &inputs[1..]
                .iter()
                .map(|path| path.display().to_string())
                .collect()
        )
    );
    assert_warns(&summary, "notes.txt");
}

#[test]
fn a_dataset_among_scans_is_never_passed_over_in_silence() {
    let scratch = Scratch::new();
    let bytes = tile(0, 0.01, 0.0).bytes(false);
    let scan = scratch.write("tiles/a.las", &bytes);
    let tiles = scratch.path("tiles");
    pcconv::convert(&[&scan], tiles.join("old"), &options(|_| {})).unwrap();
    assert_warns(
        &pcconv::convert(&[&tiles], &tiles, &options(|_| {})).unwrap(),
        "old: this dataset was not read",
    );
    assert_fails(
        pcconv::convert(&[&tiles], &tiles, &options(|_| {})),
        &["both a dataset and scans", "a.las"],
    );
    scratch.write("tiles/old/export.las", &bytes);
    let summary =
        pcconv::convert(&[tiles.join("old")], scratch.path("out"), &options(|_| {})).unwrap();
    assert_warns(&summary, "only the dataset was read");
    let both = [scan, tiles.join("metadata.json")];
    assert_eq!(
        pcconv::convert(&both, scratch.path("out"), &options(|_| {}))
            .unwrap()
            .points,
        400
    );
}

#[test]
fn two_kinds_of_gps_time_are_warned_of() {
    let scratch = Scratch::new();
    let mut bytes = tile(1, 0.01, 0.0).bytes(false);
    let week = scratch.write("week.las", &bytes);
    bytes[6] = 1;
    let inputs = [week, scratch.write("standard.las", bytes)];
    assert_warns(
        &pcconv::convert(&inputs, scratch.path("out"), &options(|_| {})).unwrap(),
        "GPS times",
    );
}

#[test]
fn an_exported_file_keeps_its_scans_apart_in_a_merge() {
    let scratch = Scratch::new();
    let pts = scratch.write("in.pts", "1\n1.5 2 3\n1\n2.5 2 3\n");
    pcconv::convert(&[&pts], scratch.path("out"), &options(|_| {})).unwrap();
    for name in ["all.laz", "all.ply"] {
        pcconv::export(
            &scratch.dataset(),
            scratch.path(name),
            &Default::default(),
            &options(|_| {}),
        )
        .unwrap();
    }
    let inputs = [scratch.path("all.laz"), scratch.path("all.ply"), pts];
    pcconv::convert(&inputs, scratch.path("out"), &options(|_| {})).unwrap();
    let scans: Vec<_> = scratch
        .rows(&["scan index"])
        .iter()
        .map(|row| row[3])
        .collect();
    assert_eq!(scans, [0.0, 2.0, 4.0, 1.0, 3.0, 5.0]);
}
