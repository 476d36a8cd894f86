//! LAS and LAZ as they are found: every format, and headers that lie.

use pc_format::record::{get, put};

use crate::support::*;

fn small(format: u8, extra: usize, count: usize) -> Las {
    Las {
        chunk_points: 100,
        ..Las::new(format, extra, terrain(count, 50_000, 1))
    }
}

/// The converted records, sorted.
fn records(scratch: &Scratch) -> Vec<Vec<u8>> {
    let mut records: Vec<_> = scratch
        .points()
        .iter()
        .flat_map(|points| points.records().map(<[u8]>::to_vec))
        .collect();
    records.sort();
    records
}

#[test]
fn every_format_agrees_with_an_independent_reader() {
    let scratch = Scratch::new();
    for (format, compressed) in (0..=10).flat_map(|format| [(format, false), (format, true)]) {
        let mut las = small(format, 0, 250);
        // The other reader turns class 12 into a flag.
        let class_at = if format < 6 { 15 } else { 16 };
        las.records
            .iter_mut()
            .for_each(|record| record[class_at] |= 1);
        let summary = scratch
            .convert("in", las.bytes(compressed), &options(|_| {}))
            .unwrap();
        assert_eq!(summary.warnings, [""; 0]);
        let theirs = las::Reader::from_path(scratch.path("in"))
            .unwrap()
            .read_all()
            .unwrap()
            .points()
            .map(|p| {
                let p = p.unwrap();
                let flags = [p.is_synthetic, p.is_key_point, p.is_withheld, p.is_overlap]
                    .iter()
                    .rev()
                    .fold(0, |all, &bit| all << 1 | u8::from(bit));
                let direction =
                    u8::from(p.scan_direction == las::point::ScanDirection::LeftToRight);
                let scan_flags = p.scanner_channel << 4
                    | direction << 6
                    | u8::from(p.is_edge_of_flight_line) << 7;
                let mut row = vec![p.x, p.y, p.z, p.intensity.into(), p.point_source_id.into()];
                row.extend(
                    [
                        p.return_number,
                        p.number_of_returns,
                        p.classification.into(),
                        flags,
                        scan_flags,
                        p.user_data,
                    ]
                    .map(f64::from),
                );
                row.extend(
                    p.color
                        .iter()
                        .flat_map(|c| [c.red, c.green, c.blue])
                        .map(f64::from),
                );
                row
            })
            .collect();
        let mut names = vec![
            "intensity",
            "point source id",
            "return number",
            "number of returns",
            "classification",
            "classification flags",
            "scan flags",
            "user data",
        ];
        names.extend(scratch.dataset().metadata().attribute("rgb").map(|_| "rgb"));
        assert_eq!(
            scratch.rows(&names),
            sorted(theirs),
            "format {format}, compressed: {compressed}"
        );
    }
}

#[test]
fn every_version_is_read_whatever_the_name() {
    let scratch = Scratch::new();
    for minor in 0..=5 {
        let las = Las {
            minor,
            ..small(1, 0, 30)
        };
        assert_eq!(
            scratch
                .convert(
                    "ü ber/scan.txt",
                    las.bytes(minor % 2 == 0),
                    &options(|_| {})
                )
                .unwrap()
                .points,
            30
        );
    }
}

#[test]
fn headers_that_lie_cost_no_point() {
    type Lie = fn(&mut Vec<u8>);
    fn count(bytes: &mut [u8], count: u32) {
        if bytes[25] >= 4 {
            put(bytes, 247, u64::from(count))
        } else {
            put(bytes, 107, count)
        }
    }
    let lies: [(Lie, &str); 11] = [
        (|b| put(b, 179, [0.0f64; 6]), "bounds"),
        (|b| put(b, 179, [f64::NAN; 6]), "bounds"),
        (|b| put(b, 179, [1e300f64, -1e300]), "bounds"),
        (|b| put(b, 179, 5e5f64 + 100.0), "bounds"),
        (|b| put(b, 179, 9e5f64), "bounds"),
        (|b| count(b, 0), "point count"),
        (|b| count(b, 120), "point count"),
        (|b| count(b, 240), "point count"),
        (|b| count(b, 4_000_000_000), "point count"),
        (|b| put(b, 100, u32::MAX), "variable-length"),
        (|b| put(b, 100, 0u32), "variable-length"),
    ];
    let scratch = Scratch::new();
    for (format, compressed) in [(3, false), (3, true), (7, false), (7, true)] {
        let honest = Las {
            vlrs: vec![("LASF_Spec", 3, b"text".into())],
            ..small(format, 0, 250)
        }
        .bytes(compressed);
        scratch.convert("in", &honest, &options(|_| {})).unwrap();
        let expected = records(&scratch);
        for (index, (lie, warning)) in lies.iter().enumerate() {
            let mut bytes = honest.clone();
            lie(&mut bytes);
            let summary = scratch
                .convert("in", bytes, &options(|_| {}))
                .unwrap_or_else(|e| panic!("lie {index}, format {format}: {e}"));
            assert_warns(&summary, warning);
            assert!(
                records(&scratch) == expected,
                "lie {index}, format {format}, compressed: {compressed}"
            );
        }
    }
}

#[test]
fn wrong_extended_records_cost_no_point() {
    let scratch = Scratch::new();
    let honest = Las {
        evlrs: vec![("one", 1, vec![1; 30]), ("two", 2, vec![2; 30])],
        ..small(6, 0, 50)
    }
    .bytes(false);
    let first = get::<u64>(&honest, 235) as usize;
    for (at, value) in [(243, 0), (243, u32::MAX), (first + 90 + 24, u32::MAX)] {
        let mut bytes = honest.clone();
        put(&mut bytes, at, value);
        let summary = scratch.convert("in", bytes, &options(|_| {})).unwrap();
        assert_warns(&summary, "extended variable-length");
        assert_eq!(summary.points, 50);
    }
}

#[test]
fn a_file_without_its_chunk_table_is_read() {
    let scratch = Scratch::new();
    for (format, placeholder) in [(3, None), (3, Some(-1i64)), (7, None), (7, Some(0))] {
        let mut bytes = small(format, 0, 250).bytes(true);
        scratch.convert("in", &bytes, &options(|_| {})).unwrap();
        let expected = records(&scratch);
        let start = get::<u32>(&bytes, 96) as usize;
        bytes.truncate(get::<u64>(&bytes, start) as usize);
        placeholder
            .into_iter()
            .for_each(|offset| put(&mut bytes, start, offset));
        assert_warns(
            &scratch.convert("in", bytes, &options(|_| {})).unwrap(),
            "chunk table",
        );
        assert_eq!(records(&scratch), expected);
    }
}

#[test]
fn the_earliest_laz_has_no_chunks() {
    let scratch = Scratch::new();
    let mut bytes = small(3, 0, 90).bytes(true);
    scratch.convert("in", &bytes, &options(|_| {})).unwrap();
    let expected = records(&scratch);
    let start = get::<u32>(&bytes, 96) as usize;
    bytes.truncate(get::<u64>(&bytes, start) as usize);
    bytes.drain(start..start + 8);
    put(&mut bytes, 227 + 54, 1u16);
    scratch.convert("in", bytes, &options(|_| {})).unwrap();
    assert_eq!(records(&scratch), expected);
}

pub fn descriptor(name: &[u8], code: u8, scale_and_offset: Option<(f64, f64)>) -> Vec<u8> {
    let mut bytes = vec![0; 192];
    bytes[2] = code;
    bytes[4..4 + name.len()].copy_from_slice(name);
    if let Some((scale, offset)) = scale_and_offset {
        bytes[3] = 24;
        put(&mut bytes, 112, [[scale; 3], [offset; 3]]);
    }
    bytes
}

#[test]
fn extra_bytes_of_every_kind_are_kept() {
    let described = [
        descriptor(b"H\xf6he", 4, Some((0.5, 7.0))),
        descriptor(b"id", 7, None),
        descriptor(b"rgb", 29, None),
        descriptor(b"intensity", 2, None),
    ];
    let record = vec![("LASF_Spec", 4, described.concat())];
    for las in [
        Las {
            vlrs: record.clone(),
            ..small(6, 28, 1)
        },
        Las {
            evlrs: record,
            ..small(6, 28, 1)
        },
    ] {
        let scratch = Scratch::new();
        scratch
            .convert("in", las.bytes(true), &options(|_| {}))
            .unwrap();
        let points = &scratch.points()[0];
        let extra = &las.records[0][30..];
        assert_eq!(
            points.values("Höhe").unwrap(),
            [f64::from(get::<i16>(extra, 0)) * 0.5 + 7.0]
        );
        assert_eq!(points.column::<u64>("id").unwrap(), [get::<u64>(extra, 2)]);
        assert_eq!(
            bytemuck::cast_slice::<f32, u8>(&points.column("rgb 2").unwrap()),
            &extra[10..22]
        );
        assert_eq!(
            points.column::<i8>("intensity 2").unwrap(),
            [extra[22] as i8]
        );
        assert_eq!(points.column::<u8>("extra bytes").unwrap(), extra[23..]);
    }
}

#[test]
fn bad_files_are_named_and_leave_nothing() {
    let scratch = Scratch::new();
    let las = small(3, 0, 250);
    let mut no_points = las.bytes(false)[..227].to_vec();
    put(&mut no_points, 107, 0u32);
    let mut corrupt = las.bytes(true);
    corrupt[1000..1400].fill(0);
    for (bytes, cause) in [
        (vec![], "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0".into(), "not a LAS"),
        (no_points, "no points"),
        (las.bytes(false)[..5000].into(), "truncated"),
        (las.bytes(true)[..5000].into(), "truncated"),
        (corrupt, "corrupt"),
        (small(0, 5000, 1).bytes(false), "limit of 4096"),
    ] {
        assert_fails(
            scratch.convert("bad.laz", bytes, &options(|_| {})),
            &["bad.laz", cause],
        );
        assert_eq!(scratch.listing(), ["bad.laz"]);
    }
}

#[test]
fn truncations_and_mutations_never_panic() {
    let plain = small(0, 0, 6).bytes(false);
    // Cut between two records, a file cannot be told from one whose count is too high.
    assert_eq!(torment("in.las", &plain, 1), [247, 267, 287, 307, 327]);
    for format in [3, 8] {
        let bytes = Las {
            chunk_points: 4,
            ..small(format, 2, 6)
        }
        .bytes(true);
        let table_at = get::<u64>(&bytes, get::<u32>(&bytes, 96) as usize) as usize;
        assert_eq!(
            torment("in.laz", &bytes, 1),
            (table_at..bytes.len()).collect::<Vec<_>>()
        );
    }
}
