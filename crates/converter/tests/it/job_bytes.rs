//! A job gives the bytes of one machine, and shares the work out evenly.

use std::path::PathBuf;

use pc_core::random::Random;
use pc_format::record::put;
use pcconv::{Converter, Method, Options, Polygon, Scene, Up, WarningCode, WriteOptions};

use crate::{jobs::*, octree::awkward_cloud, support::*};

/// Records so wide that a chunk has only 20,000 of them.
fn wide(positions: Vec<[i32; 3]>) -> Las {
    let mut las = Las::new(0, 0, positions);
    las.records
        .iter_mut()
        .for_each(|record| record.resize(840, 7));
    las.chunk_points = 5000;
    las
}

#[track_caller]
fn assert_same(inputs: &[PathBuf], output: &Output, parts: &[usize]) {
    let expected = Expected::of(inputs, output);
    for &parts in parts {
        let summary = Trial::plan(inputs, output, parts).assert_gives(&expected);
        assert_eq!(summary.warnings, expected.summary.warnings);
        assert_eq!(summary.skipped, expected.summary.skipped);
        assert_eq!(summary.operations, expected.summary.operations);
    }
}

#[test]
fn every_format_has_the_bytes_of_one_machine_for_any_number_of_parts() {
    let scratch = Scratch::new();
    let inputs = [scratch.write("in.las", awkward_cloud().bytes(false))];
    for output in Output::all() {
        assert_same(&inputs, &output, &[1, 3, 21]);
    }
    assert_same(
        &inputs,
        &Output::new("out", |o| o.method = Method::Random),
        &[6],
    );
}

/// Piles, lines, planes and solids of any size, one after another or shuffled.
fn clusters(random: &mut Random) -> Vec<[i32; 3]> {
    let mut points = Vec::new();
    let spread = 1 << random.below(30);
    for _ in 0..1 + random.below(4) {
        let size = 1 << random.below(28);
        let start = [(); 3].map(|()| random.below(spread));
        let sizes = [(); 3].map(|()| if random.below(3) == 0 { 1 } else { size });
        let count = [2, 9000, 30_000, 70_000][random.below(4) as usize];
        points.extend(
            (0..count)
                .map(|_| [0, 1, 2].map(|axis| (start[axis] + random.below(sizes[axis])) as i32)),
        );
    }
    if random.below(2) == 0 {
        points.sort_by_cached_key(|_| random.bits());
    }
    points
}

#[test]
fn so_has_any_cloud() {
    let mut random = Random::new(17);
    for _ in 0..12 {
        let scratch = Scratch::new();
        let points = clusters(&mut random);
        let files = points.chunks(points.len().div_ceil(1 + random.below(5) as usize));
        let write = |(number, file): (usize, &[[i32; 3]])| {
            scratch.write(&format!("{number}.las"), wide(file.into()).bytes(false))
        };
        let inputs: Vec<PathBuf> = files.enumerate().map(write).collect();
        let output = [Output::extended, Output::tiles][random.below(2) as usize]();
        assert_same(&inputs, &output, &[2 + random.below(12) as usize]);
    }
}

#[test]
fn a_pile_that_many_parts_read_becomes_the_same_chain_of_nodes() {
    let scratch = Scratch::new();
    let mut positions = vec![[700, 5, 5]; 1_100_000];
    positions.splice(500_000..500_000, terrain(3000, 1000, 1));
    let inputs = [scratch.write("in.las", Las::new(0, 0, positions).bytes(false))];
    for output in Output::all() {
        assert_same(&inputs, &output, &[5]);
    }
}

#[test]
fn wrong_bounds_in_a_header_change_nothing() {
    const BOUNDS_AT: usize = 179;
    let scratch = Scratch::new();
    let mut shifted = wide(terrain(30_000, 9000, 2));
    shifted.offset[0] += 77.005;
    let honest = scratch.write("a.las", shifted.bytes(false));
    for stated in [[500_010.0, 500_000.0], [9e6, -9e6], [f64::NAN; 2]] {
        let mut bytes = wide(terrain(50_000, 20_000, 1)).bytes(false);
        put(&mut bytes, BOUNDS_AT, stated);
        let inputs = [honest.clone(), scratch.write("b.las", bytes)];
        for output in [Output::extended(), Output::copc()] {
            let expected = Expected::of(&inputs, &output);
            let summary = Trial::plan(&inputs, &output, 3).assert_gives(&expected);
            assert!(summary.warning_codes.contains(&WarningCode::WrongBounds));
        }
    }
}

#[test]
fn a_part_reads_its_own_inputs_as_merging_all_of_them_decided() {
    let scratch = Scratch::new();
    let converter = Converter::default();
    let [town, market, dataset] =
        ["town.laz", "market.e57", "mixed"].map(|name| scratch.path(name));
    for (scene, file) in [(Scene::Town, &town), (Scene::Market, &market)] {
        converter
            .synthesize(scene, file, 150_000, 1, WriteOptions::default())
            .unwrap();
    }
    let row = |n: u32| {
        format!(
            "{} 5000003.25 {} {} 9 9 {}\n",
            500_000 + n % 97,
            n / 97,
            n % 200,
            f64::from(n) / 8.0
        )
    };
    let text = scratch.write(
        "wall.csv",
        format!(
            "x y z red green blue depth\n{}",
            (0..9000).map(row).collect::<String>()
        ),
    );
    let mut far = Las::new(3, 2, terrain(20_000, 9000, 3));
    far.offset[0] += 3000.0;
    let far = scratch.write("far.las", far.bytes(false));
    pcconv::convert(&[&text, &far], &dataset, &options(|_| {})).unwrap();
    let broken = scratch.write("broken.las", b"LASF");
    let inputs = [text, town, broken, far, dataset, market];

    let triangle = vec![
        [499_990.0, 4_999_990.0],
        [500_090.0, 4_999_990.0],
        [500_000.0, 5_400_900.0],
    ];
    let changes: [&dyn Fn(&mut Options); 4] = [
        &|o| o.up = Up::Y,
        &|o| o.reproject = Some("EPSG:23032".into()),
        &|o| o.filter.polygon = Some(Polygon::new(vec![vec![triangle.clone()]]).unwrap()),
        &|o| {
            o.filter.condition = Some("depth > 30 or classification = 2".into());
            o.attributes = Some(vec!["rgb".into(), "scan index".into()]);
        },
    ];
    for (change, name) in changes
        .into_iter()
        .zip(["out", "out", "out.copc.laz", "out.copc.laz"])
    {
        let output = Output::new(name, |o| {
            o.skip_bad = true;
            o.projection = Some("EPSG:32632".into());
            change(o);
        });
        assert_same(&inputs, &output, &[7]);
    }
}

#[test]
fn one_laz_with_nearly_all_points_in_a_corner_is_shared_evenly() {
    const PARTS: usize = 4;
    let scratch = Scratch::new();
    let mut positions = terrain(1_200_000, 3000, 1);
    positions.extend(terrain(12_000, 100_000_000, 2));
    // Chunks of 100,000 points.
    let mut las = Las::new(0, 0, positions);
    las.records
        .iter_mut()
        .for_each(|record| record.resize(160, 0));
    let inputs = [scratch.write("in.laz", las.bytes(true))];
    let output = Output::new("out", |_| {});
    let trial = Trial::plan(&inputs, &output, PARTS);
    trial.run_until("finish").unwrap();

    // A share of the input is whole pieces, of which a part has three.
    for (stage, slack) in [("read-", 3), ("sort-", 3), ("index-", 6)] {
        let spools = trial
            .files(stage)
            .into_iter()
            .filter(|file| !file.parent().unwrap().ends_with("done"));
        let sizes: Vec<u64> = spools.map(|file| file.metadata().unwrap().len()).collect();
        let fair = sizes.iter().sum::<u64>() / PARTS as u64;
        assert!(
            sizes.len() == PARTS
                && sizes
                    .iter()
                    .all(|size| size.abs_diff(fair) < fair / slack + fair / 50),
            "{stage} {sizes:?}"
        );
    }
    let work_files = trial.files("").len();
    let summary = trial.assert_gives(&Expected::of(&inputs, &output));
    assert!(
        summary.chunks > 4 * PARTS && work_files <= 10 * PARTS,
        "{work_files} files"
    );
}
