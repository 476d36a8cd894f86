//! Conditions and polygons.

use pc_format::{
    Clip, DVec3, Dataset, Filter, Keep, Points, Polygon, Query, Region, RotatedBox, Strip,
};

use crate::*;

const TOWN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");

fn with_condition(condition: &str) -> Filter {
    let mut filter = Filter::default();
    filter.condition = Some(condition.into());
    filter
}

/// What a condition may speak of.
struct Point {
    position: DVec3,
    class: f64,
    intensity: f64,
    green: f64,
}

fn listed(parts: impl Iterator<Item = pc_format::Result<Points>>) -> Vec<Point> {
    let mut list = Vec::new();
    for points in parts.map(Result::unwrap) {
        let [classes, intensities, colors] =
            ["classification", "intensity", "rgb"].map(|name| points.values(name).unwrap());
        list.extend(
            points
                .positions()
                .into_iter()
                .enumerate()
                .map(|(index, position)| Point {
                    position,
                    class: classes[index],
                    intensity: intensities[index],
                    green: colors[3 * index + 1],
                }),
        );
    }
    list
}

#[track_caller]
fn assert_selects(filter: &Filter, is_wanted: impl Fn(&Point) -> bool) {
    let town = Dataset::open(TOWN).unwrap();
    let all = listed(town.query(Query::all()));
    let found = listed(town.filtered(Query::all(), filter).unwrap());
    let wanted = all.iter().filter(|point| is_wanted(point)).count();
    assert!(wanted > 0 && wanted < all.len(), "{filter:?} tells nothing");
    assert!(found.iter().all(is_wanted), "{filter:?}");
    assert_eq!(found.len(), wanted, "{filter:?}");
}

#[test]
fn conditions_mean_what_they_say() {
    let middle = Dataset::open(TOWN)
        .unwrap()
        .metadata()
        .bounds()
        .center()
        .x
        .round();
    let check = |text: &str, is_wanted: &dyn Fn(&Point) -> bool| {
        assert_selects(&with_condition(text), is_wanted);
    };
    check("classification in (2, 6)", &|p| {
        [2.0, 6.0].contains(&p.class)
    });
    check("Classification NOT IN (2) && !withheld", &|p| {
        p.class != 2.0
    });
    check(
        "classification = 6 or classification == 2 and green > intensity",
        &|p| p.class == 6.0 || p.class == 2.0 && p.green > p.intensity,
    );
    check("not (rgb[1] - 2 * -1000 < 60000 / 2)", &|p| {
        p.green >= 28_000.0
    });
    check(&format!("{middle} <= x"), &|p| p.position.x >= middle);
    check(
        &format!("not (x >= {middle} or 'classification' <> 2)"),
        &|p| p.position.x < middle && p.class == 2.0,
    );
}

#[test]
fn a_wrong_condition_is_pointed_at_and_the_names_are_listed() {
    let town = Dataset::open(TOWN).unwrap();
    for (text, words) in [
        ("z > 1 and colour = 3", "character 11"),
        ("classification = 2 or 6", "compared with nothing"),
        ("z >", "at its end"),
        ("(z > 1", "')' is missing"),
        ("z > 1,5", "character 6"),
        ("1 < z < 3", "character 7"),
        ("(z > 1) & (z < 3)", "'and' in place of '&'"),
        ("rgb > 3", "rgb"),
        ("", "at its end"),
        (&"(".repeat(33), "limit of 32"),
        (&"not ".repeat(10_000), "limit of 32"),
        (&format!("z{} > 0", "+1".repeat(10_000)), "limit of 32"),
    ] {
        let error = with_condition(text).sieve(town.metadata()).unwrap_err();
        let error = error.to_string();
        assert!(
            error.contains(words) && error.contains("intensity, return_number"),
            "{error}"
        );
    }
}

#[test]
fn no_mix_of_words_panics() {
    let town = Dataset::open(TOWN).unwrap();
    let root = town.read(&town.root()).unwrap();
    let words: Vec<&str> = "z rgb [ ] ( ) , 1 1e999 . - * / < = not and or in withheld ' é 0"
        .split(' ')
        .collect();
    let mut random = Random::new(5);
    let mut accepted = 0;
    for _ in 0..40_000 {
        let length = 1 + random.below(6);
        let pick = |_| words[random.below(words.len() as u64) as usize];
        let text = (0..length).map(pick).collect::<Vec<_>>().join(" ");
        if let Ok(sieve) = with_condition(&text).sieve(town.metadata()) {
            let is_any_kept = root.records().take(50).any(|record| sieve.keeps(record));
            assert!(
                !is_any_kept || sieve.may_match(&town.metadata().bounds()),
                "{text}"
            );
            accepted += 1;
        }
    }
    assert!(accepted > 100, "{accepted}");
}

#[test]
fn integers_of_64_bits_are_compared_with_all_their_digits() {
    let folder = tempfile::tempdir().unwrap();
    let nodes = write_tree(folder.path(), 1, Encoding::Uncompressed);
    let id = u64::from_le_bytes(nodes[&NodeKey::ROOT][18..26].try_into().unwrap());
    let dataset = Dataset::open(folder.path()).unwrap();
    let count = |id: u64| -> usize {
        let parts = dataset.filtered(Query::all(), &with_condition(&format!("id = {id}")));
        parts.unwrap().map(|points| points.unwrap().len()).sum()
    };
    assert_eq!([count(id), count(id + 1)], [1, 0]);
}

#[test]
fn a_polygon_leaves_out_its_holes() {
    let bounds = Dataset::open(TOWN).unwrap().metadata().bounds();
    let center = bounds.center() + 0.000_123;
    let mut random = Random::new(6);
    for _ in 0..5 {
        let outer = bounds.size().x * random.range(0.2, 0.6);
        let inner = outer * random.range(0.1, 0.8);
        let diamond = |reach: f64| {
            [
                [reach, 0.0],
                [0.0, reach],
                [-reach, 0.0],
                [0.0, -reach],
                [reach, 0.0],
            ]
            .map(|[x, y]| [center.x + x, center.y + y])
        };
        let text = format!(
            r#"{{"type": "FeatureCollection", "features": [{{"type": "Feature",
            "geometry": {{"type": "MultiPolygon", "coordinates": [{:?}]}}}}]}}"#,
            [diamond(outer), diamond(inner)]
        );
        let mut filter = Filter::default();
        filter.polygon = Some(Polygon::from_geojson("ring", &text).unwrap());
        assert_selects(&filter, |point| {
            let distance = (point.position - center).abs().truncate().element_sum();
            (inner..outer).contains(&distance)
        });
    }
}

#[test]
fn what_is_not_a_polygon_is_refused_by_name() {
    for (text, cause) in [
        ("x,y\n1,2", "not JSON"),
        (
            r#"{"type": "LineString", "coordinates": []}"#,
            "encloses nothing",
        ),
        (
            r#"{"type": "FeatureCollection", "features": []}"#,
            "no polygon",
        ),
        (
            r#"{"type": "Polygon", "coordinates": [[[0, 0], [1, 1]]]}"#,
            "fewer than three",
        ),
        (
            r#"{"type": "Polygon", "coordinates": [[["0", 0]]]}"#,
            "not a pair",
        ),
        (&"[".repeat(100_000), "not JSON"),
    ] {
        let error = Polygon::from_geojson("yard.json", text)
            .unwrap_err()
            .to_string();
        assert!(
            error.starts_with("yard.json") && error.contains(cause),
            "{error}"
        );
    }
}

#[test]
fn nodes_that_cannot_match_are_not_read() {
    let folder = tempfile::tempdir().unwrap();
    write_tree(folder.path(), 2, Encoding::Uncompressed);
    let dataset = Dataset::open(folder.path()).unwrap();
    let mut far = Filter::default();
    far.polygon = Some(Polygon::new(vec![vec![vec![[2e3, 0.0], [3e3, 0.0], [3e3, 9.0]]]]).unwrap());
    // Reading any node now fails.
    std::fs::write(folder.path().join("octree.bin"), []).unwrap();
    let fails = |filter: &Filter| {
        let mut parts = dataset.filtered(Query::all(), filter).unwrap();
        parts.any(|points| points.is_err())
    };
    assert!(fails(&with_condition("z < 2000")));
    assert!(!fails(&with_condition("z > 2000")) && !fails(&far));
}

#[test]
fn clips_and_strips_take_what_a_test_of_every_point_does() {
    let dataset = Dataset::open(TOWN).unwrap();
    let middle = dataset.metadata().bounds().center();
    let place = |x: f64, y: f64| [middle.x + x, middle.y + y];
    let all = listed(dataset.query(Query::all()));
    let check = |filter: &Filter, is_wanted: &dyn Fn(DVec3) -> bool| {
        let wanted = all
            .iter()
            .filter(|point| is_wanted(point.position - middle))
            .count();
        assert_eq!(
            listed(dataset.filtered(Query::all(), filter).unwrap()).len(),
            wanted
        );
        assert!(wanted > 20 && wanted < all.len());
    };

    let diamond = Region::Box(RotatedBox::new(middle, [30.0, 30.0, 1e3], 45.0));
    let is_in_diamond = |point: DVec3| point.x.abs() + point.y.abs() <= 30.0 / 2f64.sqrt();
    let east = vec![
        place(1e-4, -1e3),
        place(1e3, -1e3),
        place(1e3, 1e3),
        place(1e-4, 1e3),
    ];
    let east = Region::Polygon(Polygon::new(vec![vec![east]]).unwrap());
    let mut filter = Filter::default();
    filter.clips = vec![
        Clip::new(diamond, Keep::Inside),
        Clip::new(east, Keep::Inside),
    ];
    check(&filter, &|point| is_in_diamond(point) || point.x > 1e-4);
    filter.clips[1].keep = Keep::Outside;
    check(&filter, &|point| is_in_diamond(point) && point.x < 1e-4);
    filter.clips[0].keep = Keep::Outside;
    check(&filter, &|point| !is_in_diamond(point) && point.x < 1e-4);

    filter = Filter::default();
    let line = vec![
        place(-30.0, 0.0),
        place(0.0, 0.0),
        place(0.0, 0.0),
        place(0.0, 25.0),
    ];
    filter.strip = Some(Strip::new(line, 8.0));
    check(&filter, &|DVec3 { x, y, .. }| {
        let is_along_first = (-30.0..=0.0).contains(&x) && y.abs() <= 4.0;
        let is_along_second = (0.0..=25.0).contains(&y) && x.abs() <= 4.0;
        is_along_first || is_along_second || x.hypot(y) <= 4.0
    });
}
