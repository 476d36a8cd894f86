//! What reprojection does with strays, the date line, depths, normals and geoids that a CRS names.

use pcconv::{Summary, WarningCode};

use crate::support::*;

/// Converts `rows` of CSV, with a geoid that lies 40 m above the ellipsoid everywhere.
fn reproject(scratch: &Scratch, rows: &str, from: &str, to: &str) -> Summary {
    let header = [-90.0f64, -180.0, 90.0, 0.25]
        .map(f64::to_be_bytes)
        .concat();
    let grid = [
        header,
        [3i32, 1440].map(i32::to_be_bytes).concat(),
        40f32.to_be_bytes().repeat(3 * 1440),
    ];
    scratch.write("egm96_15.gtx", grid.concat());
    let options = options(|o| {
        o.projection = Some(from.into());
        o.reproject = Some(to.into());
        o.grids = vec![scratch.path("")];
        o.overwrite = true;
    });
    pcconv::convert(
        &[scratch.write("in.csv", rows)],
        scratch.path("out"),
        &options,
    )
    .unwrap()
}

fn height(scratch: &Scratch) -> f64 {
    scratch.rows(&[])[0][2]
}

#[test]
fn a_stray_changes_neither_the_zone_nor_the_outcome() {
    let scratch = Scratch::new();
    let norfolk = "x,y,z\n0,0,0\n620000.01,310000,5\n620010,310010,6\n620020,310005,7\n";
    reproject(&scratch, norfolk, "EPSG:27700", "utm");
    assert!(scratch.dataset().metadata().projection.contains("zone=31"));

    let far = "x,y,z\n0,0,0\n412102.36,5310140.7,5\n412112,5310141,6\n412122,5310150,7\n";
    let summary = reproject(&scratch, far, "EPSG:25832", "utm");
    assert!(summary.points == 4 && summary.warning_codes.contains(&WarningCode::PointsMoved));
}

#[test]
fn one_file_may_cross_the_date_line() {
    let scratch = Scratch::new();
    let fiji = "x,y,z\n179.9990001,-16.8,5\n-179.999,-16.8,5\n179.998,-16.801,5\n";
    reproject(&scratch, fiji, "EPSG:4326+5773", "EPSG:32760+5773");
    assert!(scratch.dataset().metadata().bounds().size().x < 400.0);
    reproject(&scratch, fiji, "EPSG:4326+5773", "EPSG:4978");
    reproject(
        &scratch,
        "x,y,z\n819700.01,8140100,5\n819900,8140100,5\n",
        "EPSG:32760",
        "EPSG:4326",
    );
    assert!(scratch.dataset().metadata().bounds().size().x > 359.0);
}

#[test]
fn depths_and_heights_differ_by_their_sign() {
    let scratch = Scratch::new();
    let rows = "x,y,z\n500000,4500000,12.5\n";
    for (from, to, expected) in [
        ("EPSG:26918+6357", "EPSG:26918+5703", -12.5),
        ("EPSG:26918+5703", "EPSG:26918+6357", -12.5),
        ("EPSG:32618+5715", "EPSG:32618+5714", -12.5),
        ("EPSG:32618+5715", "EPSG:32617", 12.5),
    ] {
        assert_eq!(
            reproject(&scratch, rows, from, to).warnings,
            [""; 0],
            "{from}"
        );
        assert!((height(&scratch) - expected).abs() < 1e-6, "{from} to {to}");
    }
}

#[test]
fn a_geoid_that_a_crs_names_is_used() {
    let scratch = Scratch::new();
    let wkt = r#"COMPD_CS["both",PROJCS["UTM",AUTHORITY["EPSG","32632"]],VERT_CS["unknown",
        VERT_DATUM["unknown",2005,EXTENSION["PROJ4_GRIDS","egm96_15.gtx"]],UNIT["metre",1]]]"#;
    for from in [
        wkt,
        "+proj=utm +zone=32 +datum=WGS84 +geoidgrids=@egm96_15.gtx",
    ] {
        reproject(&scratch, "x,y,z\n500000,5000000,100\n", from, "EPSG:4979");
        assert!((height(&scratch) - 140.0).abs() < 1e-3, "{from}");
    }
}

#[test]
fn a_change_of_the_ellipsoid_under_the_heights_gets_a_warning() {
    let summary = reproject(
        &Scratch::new(),
        "x,y,z\n9.0000001,50,100\n",
        "EPSG:4979",
        "EPSG:23032",
    );
    assert!(
        summary
            .warnings
            .iter()
            .any(|warning| warning.contains("changed them by -4")),
        "{summary:?}"
    );
}

#[test]
fn normals_turn_with_their_points() {
    let scratch = Scratch::new();
    // On the equator, the x axis points up and the y axis east.
    let rows = "x,y,z,nx,ny,nz\n6378137,0,0,1.0001,0,0\n6378137,0,10,0,1.0001,0\n";
    reproject(&scratch, rows, "EPSG:4978", "utm");
    let found = sorted(scratch.rows(&pc_format::names::NORMALS));
    assert!(
        found.iter().any(|row| row[5] > 0.999) && found.iter().any(|row| row[3] > 0.999),
        "{found:?}"
    );
}
