//! What a file's records say of its CRS, and datum shifts with and without grids. The expected
//! positions are PROJ's.

use std::fs;

use pc_format::record::put;
use pcconv::{Options, Summary, WarningCode};

use crate::{merging::with_keys, support::*};

const BRITISH_ESRI: &str = r#"PROJCS["British_National_Grid",GEOGCS["GCS_OSGB_1936",
DATUM["D_OSGB_1936",SPHEROID["Airy_1830",6377563.396,299.3249646]],PRIMEM["Greenwich",0.0],
UNIT["Degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],
PARAMETER["False_Easting",400000.0],PARAMETER["False_Northing",-100000.0],
PARAMETER["Central_Meridian",-2.0],PARAMETER["Scale_Factor",0.9996012717],
PARAMETER["Latitude_Of_Origin",49.0],UNIT["Meter",1.0]]"#;

/// UTM on WGS 84, whose code means metres whatever `unit` is.
fn utm_wkt(zone: i32, unit: f64) -> String {
    format!(
        r#"PROJCS["UTM",GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],
        PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]],PROJECTION["Transverse_Mercator"],
        PARAMETER["central_meridian",{}],PARAMETER["scale_factor",0.9996],
        PARAMETER["false_easting",{}],UNIT["unit",{unit}],AUTHORITY["EPSG","{}"]]"#,
        6 * zone - 183,
        5e5 / unit,
        32600 + zone
    )
}

fn at(point: [f64; 3]) -> Las {
    Las {
        minor: 4,
        scale: [0.001; 3],
        offset: point,
        ..Las::new(0, 0, [[0; 3]])
    }
}

fn with_wkt(id: u16, wkt: &str, mut las: Las) -> Las {
    las.vlrs.push(("LASF_Projection", id, wkt.into()));
    las
}

fn coded(code: u16, point: [f64; 3]) -> Las {
    with_keys(&[[1024, 1], [3072, code]], &[], at(point))
}

/// The file, with the bit that says that its WKT counts.
fn claiming_wkt(las: &Las) -> Vec<u8> {
    let mut bytes = las.bytes(false);
    bytes[6] |= 16;
    bytes
}

/// To `target`, with the grids of the scratch folder.
fn to(target: &str, scratch: &Scratch) -> Options {
    options(|o| {
        o.reproject = Some(target.into());
        o.grids = vec![scratch.path("")];
    })
}

#[track_caller]
fn assert_lands(scratch: &Scratch, bytes: Vec<u8>, target: &str, expected: [f64; 3]) -> Summary {
    let summary = scratch
        .convert("in.las", bytes, &to(target, scratch))
        .unwrap();
    let found = &scratch.rows(&[])[0];
    let is_near = (0..3).all(|axis| (found[axis] - expected[axis]).abs() < 0.01);
    assert!(is_near, "{found:?} is not {expected:?}: {summary:?}");
    summary
}

/// A grid in the format of NOAA, whose geoid is `height` above the ellipsoid all over the world.
fn flat_geoid(height: f32) -> Vec<u8> {
    let mut bytes = [-90.0f64, -180.0, 90.0, 90.0]
        .map(f64::to_be_bytes)
        .concat();
    bytes.extend([3i32, 5].map(i32::to_be_bytes).concat());
    bytes.extend(height.to_be_bytes().repeat(15));
    bytes
}

/// An NTv2 grid over Germany that moves every place one second north and two west.
fn even_shift() -> Vec<u8> {
    let entry = |name: &str, value: [u8; 8]| [format!("{name:8}").as_bytes(), &value].concat();
    let count = |name, count: u64| entry(name, count.to_le_bytes());
    let number = |name, number: f64| entry(name, number.to_le_bytes());
    let degrees = |name, degrees: f64| number(name, degrees * 3600.0);
    let text = |name, text: &str| entry(name, format!("{text:8}").as_bytes().try_into().unwrap());
    let mut parts = vec![
        count("NUM_OREC", 11),
        count("NUM_SREC", 11),
        count("NUM_FILE", 1),
    ];
    parts.extend([text("GS_TYPE", "SECONDS"), text("VERSION", "NTv2.0")]);
    parts.extend(["SYSTEM_F", "SYSTEM_T"].map(|name| text(name, "")));
    parts.extend(["MAJOR_F", "MINOR_F", "MAJOR_T", "MINOR_T"].map(|name| number(name, 6.4e6)));
    parts.extend(["SUB_NAME", "PARENT", "CREATED", "UPDATED"].map(|name| text(name, "NONE")));
    // Longitudes count westward.
    parts.extend([degrees("S_LAT", 47.0), degrees("N_LAT", 57.0)]);
    parts.extend([degrees("E_LONG", -15.0), degrees("W_LONG", -5.0)]);
    parts.extend([
        degrees("LAT_INC", 5.0),
        degrees("LONG_INC", 5.0),
        count("GS_COUNT", 9),
    ]);
    parts.push(
        [1f32, 2.0, 0.0, 0.0]
            .map(f32::to_le_bytes)
            .concat()
            .repeat(9),
    );
    parts.push(text("END", ""));
    parts.concat()
}

#[test]
fn a_datum_that_is_only_named_is_shifted_and_the_operation_is_told() {
    let scratch = Scratch::new();
    let british = with_wkt(2112, BRITISH_ESRI, at([434_000.0, 289_000.0, 100.0]));
    let summary = assert_lands(
        &scratch,
        claiming_wkt(&british),
        "utm",
        [601_785.462, 5_817_469.701, 100.0],
    );
    let operation = &summary.operations[0];
    assert_eq!(
        (&*operation.name, operation.accuracy),
        ("OSGB36 to WGS 84 (6)", Some(2.0))
    );
    assert_warns(&summary, "OSTN15");

    let tokyo = coded(30169, [-12_000.0, -33_000.0, 5.0]).bytes(false);
    assert_lands(
        &scratch,
        tokyo,
        "EPSG:6677",
        [-12_293.154, -32_644.237, 5.0],
    );
}

#[test]
fn an_unknown_datum_is_named_in_a_warning() {
    let scratch = Scratch::new();
    let wkt = BRITISH_ESRI
        .replace("OSGB_1936", "Atlantis")
        .replace("British", "Sunken");
    let bytes = claiming_wkt(&with_wkt(2112, &wkt, at([434_000.0, 289_000.0, 0.0])));
    for options in [to("utm", &scratch), options(|_| {})] {
        let summary = scratch.convert("in.las", &bytes, &options).unwrap();
        assert_eq!(summary.warning_codes, [WarningCode::DoubtfulDatumShift]);
        assert_warns(&summary, "Atlantis");
    }
}

#[test]
fn a_stated_unit_outranks_that_of_the_code() {
    let in_feet = at([1e6, 1e7, 1000.0]);
    let keyed = with_keys(
        &[[1024, 1], [3072, 32632], [3076, 9002]],
        &[],
        in_feet.clone(),
    );
    let spelled = with_wkt(2112, &utm_wkt(32, 0.3048), in_feet);
    for bytes in [keyed.bytes(false), claiming_wkt(&spelled)] {
        let summary = assert_lands(
            &Scratch::new(),
            bytes,
            "EPSG:32632",
            [304_800.0, 3_048_000.0, 304.8],
        );
        assert_warns(&summary, "its unit is ft");
    }
    let fathoms = with_keys(&[[3072, 32632], [4099, 9014]], &[], at([5e5, 5e6, -10.0]));
    assert_lands(
        &Scratch::new(),
        fathoms.bytes(false),
        "utm",
        [5e5, 5e6, -18.288],
    );
}

#[test]
fn the_wkt_bit_decides_between_two_records_and_exports_have_only_the_winner() {
    for id in [2112, 4224] {
        let both = with_wkt(id, &utm_wkt(33, 1.0), coded(32632, [5e5, 5e6, 0.0]));
        for (bytes, code) in [(both.bytes(false), "32632"), (claiming_wkt(&both), "32633")] {
            let scratch = Scratch::new();
            let input = scratch.write("in.las", bytes);
            let summary = pcconv::convert(&[input], scratch.path("a.copc.laz"), &options(|_| {}));
            assert_warns(&summary.unwrap(), "as its header says");
            let copc = pc_format::Dataset::open(scratch.path("a.copc.laz")).unwrap();
            assert!(
                copc.metadata()
                    .projection
                    .ends_with(&format!("\"{code}\"]]"))
            );
        }
    }
}

#[test]
fn copc_with_only_keys_shows_its_crs_in_place() {
    let scratch = Scratch::new();
    let las = with_wkt(2112, &utm_wkt(32, 1.0), at([5e5, 5e6, 0.0]));
    let input = scratch.write("in.las", claiming_wkt(&las));
    pcconv::convert(&[input], scratch.path("a.copc.laz"), &options(|_| {})).unwrap();
    // The WKT's record becomes one of keys, as other writers leave it.
    let mut bytes = fs::read(scratch.path("a.copc.laz")).unwrap();
    let text = bytes.windows(6).position(|word| word == b"PROJCS").unwrap();
    put(&mut bytes, text - 36, 34735u16);
    put(&mut bytes, text, [1u16, 1, 0, 1, 3072, 0, 1, 2263]);
    let copc = pc_format::Dataset::open(scratch.write("b.copc.laz", bytes)).unwrap();
    assert_eq!(
        pcconv::projection::unit_of(&pcconv::projection::of(&copc)),
        "US ft"
    );
}

#[test]
fn a_geoid_is_applied_if_its_grid_is_there_and_else_named() {
    let scratch = Scratch::new();
    // On the equator at 9° east, 1,000 feet above the geoid of EGM96.
    let keys = [[1024, 1], [3072, 32632], [4096, 5773], [4099, 9002]];
    let bytes = with_keys(&keys, &[], at([5e5, 0.0, 1000.0])).bytes(false);
    let geocentric = |height: f64| {
        let (sine, cosine) = 9f64.to_radians().sin_cos();
        [cosine, sine, 0.0].map(|share| share * (6_378_137.0 + height))
    };
    let summary = assert_lands(&scratch, bytes.clone(), "EPSG:4978", geocentric(304.8));
    assert_warns(&summary, "us_nga_egm96_15.tif");

    scratch.write("egm96_15.gtx", flat_geoid(47.0));
    let summary = assert_lands(&scratch, bytes.clone(), "EPSG:4978", geocentric(351.8));
    assert!(summary.operations[0].name.contains("EGM96"), "{summary:?}");
    let back = to("EPSG:32632+5773", &scratch);
    pcconv::convert(&[scratch.path("out")], scratch.path("out"), &back).unwrap();
    assert!((scratch.rows(&[])[0][2] - 304.8).abs() < 0.002);

    scratch.write("egm96_15.gtx", &flat_geoid(47.0)[..70]);
    assert_fails(
        scratch.convert("in.las", bytes, &to("EPSG:4978", &scratch)),
        &["egm96_15.gtx"],
    );
}

#[test]
fn an_ntv2_grid_outranks_the_seven_parameters() {
    let scratch = Scratch::new();
    let place = Las {
        scale: [1e-9, 1e-9, 0.001],
        ..at([9.0, 50.0, 7.0])
    };
    let bytes = with_keys(&[[1024, 2], [2048, 4314]], &[], place).bytes(false);
    let convert = || {
        scratch
            .convert("in.las", &bytes, &to("EPSG:4258", &scratch))
            .unwrap()
    };
    assert!(convert().warning_codes.contains(&WarningCode::MissingGrid));

    scratch.write("BETA2007.gsb", even_shift());
    let summary = convert();
    assert_eq!(summary.operations[0].name, "DHDN to ETRS89 (8)");
    let row = &scratch.rows(&[])[0];
    let seconds = [row[0] - 9.0, row[1] - 50.0].map(|degrees| (degrees * 3600e3).round() / 1e3);
    assert_eq!((seconds, row[2]), ([-2.0, 1.0], 7.0));
}

#[test]
fn coordinates_that_look_like_degrees_or_geocentric_ones_get_advice() {
    let degrees = Las {
        scale: [1e-7, 1e-7, 0.01],
        offset: [11.0, 48.0, 500.0],
        ..Las::new(0, 0, terrain(500, 20_000, 1))
    };
    let geocentric = at([4_165_850.0, 659_820.0, 4_768_830.0]);
    for (las, code) in [
        (degrees, WarningCode::GeographicCoordinates),
        (geocentric, WarningCode::GeocentricCoordinates),
    ] {
        let summary = Scratch::new()
            .convert("in.las", las.bytes(false), &options(|_| {}))
            .unwrap();
        assert_eq!(summary.warning_codes, [code]);
        assert_warns(&summary, "<Reproject>");
    }
}
