//! Getting the points back.

use std::fs;

use pc_format::record::get;
use pcconv::{Aabb, Corridor, Dataset, Encoding, Selection};

use crate::{las_input::descriptor, support::*};

fn export(
    scratch: &Scratch,
    name: &str,
    change: impl FnOnce(&mut Selection),
) -> pcconv::Result<u64> {
    let mut selection = Selection::default();
    change(&mut selection);
    pcconv::export(
        &scratch.dataset(),
        scratch.path(name),
        &selection,
        &options(|_| {}),
    )
    .map(|file| file.points)
}

/// The sorted point records and the header, by an independent reader.
fn read_back(scratch: &Scratch, name: &str) -> (Vec<Vec<u8>>, las::Header) {
    let mut reader = las::Reader::from_path(scratch.path(name)).unwrap();
    let points = reader.read_all().unwrap();
    let mut records: Vec<_> = points
        .raw_bytes()
        .chunks(reader.header().point_format().len().into())
        .map(<[u8]>::to_vec)
        .collect();
    records.sort();
    (records, reader.header().clone())
}

#[test]
fn every_record_comes_back_byte_for_byte_with_the_vlrs() {
    for format in 0..=10 {
        let scratch = Scratch::new();
        let count = if format % 4 == 3 { 120_000 } else { 300 };
        let mut las = Las::new(format, 9, terrain(count, 90_000, 1));
        las.vlrs = vec![
            ("LASF_Spec", 4, descriptor(b"id", 7, None)),
            ("someone", 7, vec![0xF0; 99]),
            ("LASF_Projection", 2112, b"LOCAL_CS[\"site\"]\0".into()),
        ];
        las.evlrs
            .extend((format >= 6).then(|| ("someone", 8, vec![3; 500])));
        let mut bytes = las.bytes(false);
        bytes[4..6].copy_from_slice(&[42, 1]);
        scratch
            .convert(
                "in.las",
                &bytes,
                &options(|o| {
                    o.encoding = if format % 2 == 1 {
                        Encoding::Brotli
                    } else {
                        Encoding::Uncompressed
                    }
                }),
            )
            .unwrap();
        let (expected, original) = read_back(&scratch, "in.las");
        for name in ["back.las", "back.laz"] {
            assert_eq!(export(&scratch, name, |_| {}).unwrap(), count as u64);
            let (records, header) = read_back(&scratch, name);
            assert!(records == expected, "format {format}, {name}");
            let own = |header: &las::Header| {
                header
                    .all_vlrs()
                    .filter(|vlr| vlr.record_id != 22204)
                    .cloned()
                    .collect::<Vec<_>>()
            };
            assert_eq!(
                (own(&header), header.transforms(), header.bounds()),
                (own(&original), original.transforms(), original.bounds())
            );
            assert_eq!(
                (header.version(), header.file_source_id()),
                (original.version(), 298)
            );
        }
    }
}

#[test]
fn copc_is_read_in_place_and_upgrades_and_merges() {
    let scratch = Scratch::new();
    let las = Las::new(3, 2, terrain(70_000, 90_000, 1));
    scratch
        .convert(
            "in.las",
            las.bytes(false),
            &options(|o| o.projection = Some("EPSG:32633".into())),
        )
        .unwrap();
    let names = ["intensity", "classification", "rgb", "extra bytes"];
    let expected = scratch.rows(&names);
    export(&scratch, "a.copc.laz", |_| {}).unwrap();
    let bytes = fs::read(scratch.path("a.copc.laz")).unwrap();
    assert_eq!(
        (&bytes[377..381], bytes[104], bytes[6] & 16),
        (&b"copc"[..], 0x87, 16)
    );
    assert_eq!(read_back(&scratch, "a.copc.laz").0.len(), 70_000);
    let copc = Dataset::open(scratch.path("a.copc.laz")).unwrap();
    assert!(
        copc.kind() == "COPC"
            && copc.nodes(pc_format::Query::all()).count() > 4
            && copc.metadata().projection.contains("32633")
    );
    assert_eq!(
        pcconv::verify(
            scratch.path("a.copc.laz"),
            &[scratch.path("a.copc.laz")],
            &options(|_| {})
        )
        .unwrap()
        .faults,
        [""; 0]
    );

    pcconv::convert(
        &[scratch.path("a.copc.laz")],
        scratch.path("out"),
        &options(|_| {}),
    )
    .unwrap();
    assert!(scratch.rows(&names) == expected);
    // A dataset may be its own output.
    let tile = scratch.write("new.xyz", "499000 5000000 0");
    assert_eq!(
        pcconv::convert(
            &[scratch.path("out"), tile],
            scratch.path("out"),
            &options(|_| {})
        )
        .unwrap()
        .points,
        70_001
    );
    assert!(
        scratch.rows(&names)[1..] == expected
            && scratch
                .dataset()
                .metadata()
                .projection
                .ends_with("EPSG:32633")
    );
}

#[test]
fn damaged_copc_is_an_error_and_never_a_panic() {
    let scratch = Scratch::new();
    let mut random = pc_core::random::Random::new(3);
    scratch
        .convert(
            "in.las",
            Las::new(6, 0, terrain(9, 900, 1)).bytes(false),
            &options(|_| {}),
        )
        .unwrap();
    export(&scratch, "a.copc.laz", |_| {}).unwrap();
    let whole = fs::read(scratch.path("a.copc.laz")).unwrap();
    let read = |bytes: &[u8]| {
        Dataset::open(scratch.write("b.laz", bytes))?
            .query(pc_format::Query::all())
            .try_for_each(|points| points.map(drop))
    };
    assert!(read(&whole).is_ok() && (0..whole.len()).all(|length| read(&whole[..length]).is_err()));
    for _ in 0..1500 {
        let mut bytes = whole.clone();
        bytes[random.below(whole.len() as u64) as usize] =
            [0xFF, random.bits() as u8][random.below(2) as usize];
        let _ = read(&bytes);
    }
    // The root's entry links to its own page.
    let mut cyclic = whole.clone();
    let page = get::<u64>(&whole, 469) as usize;
    pc_format::record::put(
        &mut cyclic,
        page + 16,
        [page as u64, 32 | 0xFFFF_FFFF << 32],
    );
    assert_fails(read(&cyclic), &["cycle"]);
}

#[test]
fn boxes_levels_and_corridors_select() {
    let scratch = Scratch::new();
    let las = Las::new(0, 0, terrain(70_000, 90_000, 1));
    scratch
        .convert("in.las", las.bytes(false), &options(|_| {}))
        .unwrap();
    let count = |keep: &dyn Fn([f64; 3]) -> bool| {
        las.world().into_iter().filter(|&p| keep(p)).count() as u64
    };
    let bounds = Aabb::new(
        [500_100.005, 5_000_200.005, -9.005],
        [500_700.005, 5_000_500.005, 50.005],
    );
    for name in ["a.laz", "a.copc.laz", "a.ply", "a.csv"] {
        assert_eq!(
            export(&scratch, name, |s| s.bounds = Some(bounds)).unwrap(),
            count(&|p| bounds.contains(p.into()))
        );
        assert_eq!(
            pcconv::info(scratch.path(name), &options(|_| {}))
                .unwrap()
                .points,
            count(&|p| bounds.contains(p.into()))
        );
    }
    assert_eq!(
        export(&scratch, "a.las", |s| s.max_level = Some(0)).unwrap(),
        u64::from(scratch.dataset().root().point_count())
    );
    let diagonal = Corridor::new([5e5, 5e6], [500_900.0, 5_000_900.0], 10.0);
    assert_eq!(
        export(&scratch, "a.csv", |s| s.corridor = Some(diagonal)).unwrap(),
        count(&|[x, y, _]| ((x - 5e5) - (y - 5e6)).abs() <= 50f64.sqrt())
    );

    let before = scratch.listing();
    assert_fails(
        export(&scratch, "b.las", |s| {
            s.bounds = Some(Aabb::new([0.0; 3], [1.0; 3]))
        }),
        &["no points are selected"],
    );
    assert_fails(export(&scratch, "b.obj", |_| {}), &[".copc.laz"]);
    assert_fails(
        pcconv::export(
            &scratch.dataset(),
            scratch.path("a.las"),
            &Selection::default(),
            &Default::default(),
        ),
        &["<Overwrite>"],
    );
    assert_eq!(scratch.listing(), before);
}

#[test]
fn text_and_ply_keep_every_value_and_names_stay_text() {
    let scratch = Scratch::new();
    scratch.convert("in.csv", "x;y;z;intensity;r;g;b;=SUM(A1,B1)\n500000.001;5000000.25;-3;-0.1;1;2;3;7\n500001;5000002;4;0.7;4;5;6;8\n", &options(|_| {})).unwrap();
    export(&scratch, "a.csv", |_| {}).unwrap();
    let text = fs::read_to_string(scratch.path("a.csv")).unwrap();
    assert!(
        text.starts_with(
            "x,y,z,intensity,red,green,blue,\"'=SUM(A1,B1)\"\n500000.001,5000000.250,-3.000,-0.1,1,2,3,7\n"
        ),
        "{text}"
    );

    let expected = scratch.rows(&["intensity", "rgb", "=SUM(A1,B1)"]);
    export(&scratch, "a.ply", |_| {}).unwrap();
    export(&scratch, "a.laz", |_| {}).unwrap();
    for (name, intensity, depth) in [
        ("a.ply", "intensity", 1.0),
        ("a.laz", "source intensity", 257.0),
    ] {
        pcconv::convert(&[scratch.path(name)], scratch.path("out"), &options(|_| {})).unwrap();
        let mut expected = expected.clone();
        let channels = expected.iter_mut().flat_map(|row| &mut row[4..7]);
        channels.for_each(|channel| *channel *= depth);
        assert_eq!(
            scratch.rows(&[intensity, "rgb", "=SUM(A1,B1)"]),
            expected,
            "{name}"
        );
    }
    assert_eq!(
        scratch
            .rows(&["intensity"])
            .iter()
            .map(|row| row[3])
            .collect::<Vec<_>>(),
        [0.0, 65_535.0]
    );
}

/// The points of the dataset as an independent reader finds them in LAS, by x; and the warnings.
fn as_las(scratch: &Scratch) -> (Vec<las::Point>, String) {
    let file = pcconv::export(
        &scratch.dataset(),
        scratch.path("all.las"),
        &Selection::default(),
        &options(|_| {}),
    )
    .unwrap();
    let data = las::Reader::from_path(file.output)
        .unwrap()
        .read_all()
        .unwrap();
    let mut points: Vec<_> = data.points().map(Result::unwrap).collect();
    points.sort_by(|a, b| a.x.total_cmp(&b.x));
    (points, file.warnings.join("\n"))
}

#[test]
fn standard_fields_get_the_values_that_fit_them() {
    let scratch = Scratch::new();
    scratch
        .convert(
            "in.csv",
            "x,y,z,class,intensity\n1,0,0,,100\n2,0,0,2,\n3,0,0,6,200",
            &options(|_| {}),
        )
        .unwrap();
    let (points, warnings) = as_las(&scratch);
    let fields: Vec<_> = points
        .iter()
        .map(|point| (u8::from(point.classification), point.intensity))
        .collect();
    assert_eq!(fields, [(0, 100), (2, 0), (6, 200)]);
    assert!(
        warnings.contains("'source classification'") && warnings.contains("'source intensity'"),
        "{warnings}"
    );
}

#[test]
fn old_and_new_point_formats_merge_into_one_scan_angle() {
    let [mut old, mut new] = [(3, 0), (7, 1)].map(|(format, x)| Las::new(format, 0, [[x, 0, 0]]));
    [&mut old, &mut new]
        .into_iter()
        .for_each(|las| las.records[0][12..].fill(0));
    old.records[0][16] = 15;
    old.records[0][28] = 200;
    new.records[0][18] = 250;
    new.records[0][31] = 200;
    let scratch = Scratch::new();
    crate::merging::merge(&scratch, &[old, new], &options(|_| {})).unwrap();
    let (points, warnings) = as_las(&scratch);
    assert_eq!([points[0].scan_angle, points[1].scan_angle], [15.0, 1.5]);
    assert!(warnings.contains("8-bit and 16-bit"), "{warnings}");
}

#[test]
fn the_fields_of_las_are_known_again_in_our_ply() {
    let scratch = Scratch::new();
    scratch
        .convert(
            "in.las",
            Las::new(6, 0, terrain(50, 900, 1)).bytes(false),
            &options(|_| {}),
        )
        .unwrap();
    let names = || {
        scratch
            .dataset()
            .metadata()
            .attributes
            .iter()
            .map(|a| a.name.clone())
            .collect::<Vec<_>>()
    };
    let before = names();
    export(&scratch, "all.ply", |_| {}).unwrap();
    pcconv::convert(
        &[scratch.path("all.ply")],
        scratch.path("out"),
        &options(|_| {}),
    )
    .unwrap();
    assert_eq!(names(), before);
}
