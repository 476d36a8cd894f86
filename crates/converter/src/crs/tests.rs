use glam::dvec3;
use pc_core::random::Random;
use pc_format::Grid;

use super::*;
use crate::Monitor;

const ESRI: &str = r#"PROJCS["WGS_1984_UTM_Zone_33N",GEOGCS["GCS_WGS_1984",DATUM["D_WGS_1984",
    SPHEROID["WGS_1984",6378137.0,298.257223563]],PRIMEM["Greenwich",0.0],UNIT["Degree",0.0174532925199433]],
    PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",500000.0],PARAMETER["False_Northing",0.0],
    PARAMETER["Central_Meridian",15.0],PARAMETER["Scale_Factor",0.9996],PARAMETER["Latitude_Of_Origin",0.0],
    UNIT["Meter",1.0]]"#;

fn crs(text: &str) -> Crs {
    Crs::parse(text).unwrap()
}

fn means(a: &str, b: &str) -> bool {
    crs(a).means(&crs(b))
}

#[test]
fn spellings_of_one_system_agree_and_neighbours_do_not() {
    let known = crs("EPSG:32633");
    for same in [
        ESRI,
        "epsg:32633",
        "+init=epsg:32633",
        "urn:ogc:def:crs:EPSG::32633",
        "+proj=utm +zone=33 +datum=WGS84",
        &known.wkt().unwrap(),
        &known.projection(DVec3::ZERO),
    ] {
        assert!(means(same, ESRI) && crs(same).is_twin_of(&known), "{same}");
        for other in [
            "EPSG:32634",
            "EPSG:32733",
            "EPSG:25833",
            "EPSG:4326",
            "+proj=utm +zone=33 +datum=WGS84 +units=us-ft",
        ] {
            assert!(!means(same, other), "{same} and {other}");
        }
    }
}

#[test]
fn heights_count_where_both_state_them() {
    let [ngf, corsica] =
        ["EPSG:2154+5720", "EPSG:2154+5721"].map(|codes| crs(codes).wkt().unwrap());
    assert!(means(&ngf, "EPSG:2154") && means(&ngf, "EPSG:5698") && !means(&ngf, &corsica));
}

#[test]
fn every_system_of_the_registry_comes_back_from_what_we_write() {
    let mut count = 0;
    for known in registry::CODES.step_by(3).filter_map(Crs::from_epsg) {
        let back = crs(&known.wkt().unwrap());
        assert!(
            back.is_twin_of(&known) && back.doubts.is_empty(),
            "{known:?}\n{back:?}"
        );
        count += 1;
    }
    assert!(count > 2000, "{count}");
}

#[test]
fn damaged_definitions_are_not_understood_or_harmless() {
    let mut random = Random::new(3);
    let texts = [
        ESRI.to_owned(),
        crs("EPSG:7415").wkt().unwrap(),
        crs("EPSG:2056").projection(DVec3::ZERO),
    ];
    for text in texts {
        for _ in 0..700 {
            let mut bytes = text.clone().into_bytes();
            let at = random.below(bytes.len() as u64) as usize;
            bytes[at] = b"[]\",-9e0 \xC3"[random.below(10) as usize];
            bytes.truncate(if random.below(4) == 0 {
                at + 1
            } else {
                usize::MAX
            });
            if let Some(crs) = Crs::parse(&String::from_utf8_lossy(&bytes)) {
                assert!(crs.means(&crs));
                assert!(crs.is_understood() || crs.projection(DVec3::ZERO).is_empty());
            }
        }
    }
    assert!(!crs(&"A[".repeat(10_000)).is_understood());
}

#[test]
fn interpolation_keeps_within_a_tenth_of_a_millimetre() {
    let grids = &Grids::default();
    let mut random = Random::new(4);
    for (from, to, middle, step) in [
        (
            "EPSG:27700",
            "EPSG:32631",
            dvec3(434_000.0, 289_000.0, 100.0),
            0.01,
        ),
        (
            "EPSG:2229+6360",
            "EPSG:4978",
            dvec3(6_486_000.0, 1_840_000.0, 1000.0),
            0.01,
        ),
        (
            "EPSG:4978",
            "EPSG:25832",
            dvec3(4_165_850.0, 659_820.0, 4_768_830.0),
            0.001,
        ),
        ("EPSG:4326", "EPSG:3857", dvec3(179.99, 84.0, 0.0), 1e-8),
        ("EPSG:3031", "EPSG:4326", dvec3(0.0, 0.0, 2800.0), 0.001),
    ] {
        let route = Route {
            subject: from,
            from: &crs(from),
            to: &crs(to),
            middle,
            grids,
        };
        let change = Change::new(route, &Monitor::default()).unwrap();
        let grid = Grid::new([step, step, 0.001], middle);
        let mut interpolator = Interpolator::new(&change, grid);
        for _ in 0..5000 {
            let position = [0; 3].map(|_| random.range(-1.5e5, 1.5e5) as i32);
            let exact = change.apply(grid.world(position)).unwrap();
            let error = (interpolator.apply(position).unwrap() - exact) * change.metres_after();
            assert!(error.length() < 1e-4, "{from} to {to}: {error}");
        }
    }
}
