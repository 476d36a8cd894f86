//! Boxes, polygons and conditions, in conversions and exports.

use pcconv::{Aabb, Options, Polygon};

use crate::{
    merging::{merge, with_keys},
    support::*,
};

/// A square of 100 m in UTM zone 32, so many metres east of the central meridian.
fn square(east: f64) -> Las {
    let las = Las {
        offset: [5e5 + east, 5e6, 0.0],
        chunk_points: 500,
        ..Las::new(6, 0, terrain(3000, 10_000, 1))
    };
    with_keys(&[[1024, 1], [3072, 32632]], &[], las)
}

fn with_polygon(geojson: &str) -> Options {
    options(|o| o.filter.polygon = Some(Polygon::from_geojson("plot", geojson).unwrap()))
}

#[test]
fn every_output_of_scans_and_of_their_dataset_has_the_same_selection() {
    let scratch = Scratch::new();
    let tiles = [square(0.0), square(100.0)];
    merge(&scratch, &tiles, &options(|_| {})).unwrap();
    let names = ["classification", "classification flags", "intensity"];
    let mut expected = scratch.rows(&names);
    expected.retain(|row| {
        let [east, north] = [row[0] - 5e5, row[1] - 5e6];
        let is_withheld = row[4] as u8 & 4 != 0;
        north < east / 2.0 - 0.001 && east <= 150.0 && row[3] < 99.0 && !is_withheld
    });
    std::fs::rename(scratch.path("out"), scratch.path("whole")).unwrap();

    let mut selecting = with_polygon(
        r#"{"type": "Polygon", "coordinates":
        [[[499980, 4999989.999], [500400, 4999989.999], [500400, 5000199.999]]]}"#,
    );
    selecting.bounds = Some(Aabb::new([0.0, 0.0, -1e3], [500_150.0, 1e7, 1e3]));
    selecting.filter.condition = Some("classification < 99 and not withheld".into());
    let scans = vec![scratch.path("a.las"), scratch.path("b.las")];
    for inputs in [scans, vec![scratch.path("whole")]] {
        for name in ["part/", "part.laz", "part.copc.laz"] {
            pcconv::convert(&inputs, scratch.path(name), &selecting).unwrap();
            pcconv::convert(&[scratch.path(name)], scratch.path("out"), &options(|_| {})).unwrap();
            assert!(
                expected.len() > 100 && scratch.rows(&names) == expected,
                "{name}"
            );
        }
    }
}

#[test]
fn a_file_that_cannot_match_is_not_decoded() {
    let scratch = Scratch::new();
    let mut damaged = square(1000.0).bytes(true);
    let middle = damaged.len() / 2;
    damaged[middle..middle + 20_000].fill(0xFF);
    let inputs = [
        scratch.write("a.laz", square(0.0).bytes(true)),
        scratch.write("b.laz", damaged),
    ];
    let convert = |condition: &str| {
        let options = options(|o| o.filter.condition = Some(condition.into()));
        pcconv::convert(&inputs, scratch.path("out"), &options)
    };
    assert_eq!(convert("x < 500500").unwrap().points, 3000);
    assert_fails(convert("x > 500500"), &["b.laz"]);
    assert_fails(convert("x < 0"), &["no points are selected"]);
    assert_fails(
        convert("colour < 0"),
        &["character 1", "gps_time", "<Where>"],
    );
}

#[test]
fn a_polygon_in_degrees_is_brought_to_the_clouds_crs() {
    let scratch = Scratch::new();
    let tile = square(-50.005);
    let east_of_meridian = tile.world().iter().filter(|point| point[0] > 5e5).count();
    let polygon = r#"{"type": "Polygon", "coordinates": [[[9, 45], [10, 45], [10, 46], [9, 46]]]}"#;
    let summary = merge(&scratch, &[tile], &with_polygon(polygon)).unwrap();
    assert_eq!(summary.points, east_of_meridian as u64);
}

#[test]
fn a_polygon_with_a_crs_over_a_cloud_without_one_gets_a_warning() {
    let scratch = Scratch::new();
    let selecting = with_polygon(
        r#"{"type": "Polygon", "crs": {"type": "name", "properties": {"name": "EPSG:3857"}},
            "coordinates": [[[0, 0], [1500, 0], [0, 1500]]]}"#,
    );
    let rows = "x,y,z\n500,500,1\n2000,2000,2\n";
    let summary = scratch.convert("in.csv", rows, &selecting).unwrap();
    assert_eq!(summary.points, 1);
    assert_warns(&summary, "the cloud has none");
}

#[test]
fn scan_angles_are_in_degrees_in_either_of_their_fields() {
    let scratch = Scratch::new();
    let old = scratch.write("old.csv", "x,y,z,scan angle rank\n1,1,1,-15\n2,2,2,30\n");
    let inputs = ["old.las", "new.copc.laz"].map(|name| scratch.path(name));
    for input in &inputs {
        pcconv::convert(&[&old], input, &options(|_| {})).unwrap();
    }
    for condition in ["scan_angle < 0", "scan_angle_rank > 20", "scan_angle = 30"] {
        let options = options(|o| {
            o.filter.condition = Some(condition.into());
            o.overwrite = true;
        });
        let summary = pcconv::convert(&inputs, scratch.path("out"), &options).unwrap();
        assert_eq!(summary.points, 2, "{condition}");
    }
}
