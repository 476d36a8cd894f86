//! Our output in a real web client: the npm package `potree-core`, under headless Chromium.

use std::{
    os::unix::fs::MetadataExt,
    path::Path,
    process::{Command, Stdio},
};

use pc_format::{
    Attribute, Dataset, DatasetWriter, Grid, Metadata, NodeKey, Query, ScalarType,
    record::{ColorReader, get},
};
use pc_tests::{
    Running, Sandbox,
    server::{Behaviour, Server},
    wait_for,
};

/// Two tight clusters far apart, with negative coordinates and a 64-bit attribute. The nodes
/// between the root and the clusters are left without points.
fn write_islands(folder: &Path) {
    let fields = [
        ("intensity", ScalarType::U16, 1),
        ("rgb", ScalarType::U16, 3),
        ("pulse id", ScalarType::U64, 1),
    ];
    let attributes = [Attribute::position()]
        .into_iter()
        .chain(fields.map(|(name, scalar, elements)| Attribute::new(name, scalar, elements)));
    let metadata = Metadata::new(
        Grid::new([0.01; 3], [0.0; 3]),
        pc_format::Aabb::new([-1e4; 3], [1e4; 3]),
        attributes.collect(),
    );
    let record = |i: i32| {
        let position = [
            i % 200 + if i % 2 == 0 { -900_000 } else { 800_000 },
            i / 200,
            i % 7,
        ]
        .map(i32::to_le_bytes)
        .concat();
        [
            position,
            [i as u16, i as u16 % 256, 0, 0]
                .map(u16::to_le_bytes)
                .concat(),
            ((1 << 60) + i as u64).to_le_bytes().into(),
        ]
        .concat()
    };
    let mut writer = DatasetWriter::create(folder, metadata).unwrap();
    writer
        .add_node(
            NodeKey::ROOT,
            &(0..60_000).flat_map(record).collect::<Vec<_>>(),
        )
        .unwrap();
    writer.finish().unwrap();
}

/// What `load.js` must find.
fn sums(dataset: &Dataset) -> [f64; 6] {
    let (mut sums, color) = ([0.0; 6], ColorReader::new(dataset.metadata()).unwrap());
    for points in dataset.query(Query::all()).map(Result::unwrap) {
        for (record, position) in points.records().zip(points.positions()) {
            let local = position - dataset.metadata().cube.min;
            let values = [
                1.0,
                local.x,
                local.y,
                local.z,
                get::<u16>(record, 12).into(),
                color.read(record)[0].into(),
            ];
            sums.iter_mut()
                .zip(values)
                .for_each(|(sum, value)| *sum += value);
        }
    }
    sums
}

#[test]
fn potree_core_sees_every_point() {
    let sandbox = Sandbox::default();
    write_islands(&sandbox.path("source"));
    let datasets = [
        ("plain", "town.laz"),
        ("brotli", "town.laz --encoding brotli"),
        ("extended", "town.laz --extended"),
        ("islands", "source"),
        ("islands-brotli", "source --encoding brotli"),
    ];
    datasets
        .iter()
        .for_each(|(name, arguments)| drop(sandbox.run(&format!("pcconv {arguments} -o {name}"))));
    let islands = Dataset::open(sandbox.path("islands-brotli")).unwrap();
    assert!(
        islands
            .nodes(Query::all())
            .any(|node| node.unwrap().point_count() == 0)
            && islands.metadata().depth > 8
    );

    let web = Path::new(env!("CARGO_MANIFEST_DIR")).join("web");
    assert!(
        web.join("node_modules/potree-core").exists(),
        "tests/run installs potree-core"
    );
    let server = Server::start(&[&web, &sandbox.path(".")], |_, _| Behaviour::Answer);
    let mut chromium = Command::new(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()));
    chromium.args([
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--no-proxy-server",
        "--disable-sync",
    ]);
    chromium.args([
        "--disable-background-networking",
        "--disable-component-update",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]);
    // Chromium's sandbox refuses to run as root.
    chromium.args((sandbox.path(".").metadata().unwrap().uid() == 0).then_some("--no-sandbox"));
    chromium.arg(format!(
        "--user-data-dir={}",
        sandbox.path("profile").display()
    ));
    chromium.arg(format!(
        "{}/index.html?{}",
        server.address,
        datasets.map(|(name, _)| name).join(",")
    ));
    let _running = Running(
        chromium
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap(),
    );

    for (name, _) in datasets {
        let find = || {
            server.log().iter().find_map(|exchange| {
                Some(
                    exchange
                        .target
                        .strip_prefix(&format!("/report/{name}?"))?
                        .to_owned(),
                )
            })
        };
        let report = wait_for(name, find);
        let expected = sums(&Dataset::open(sandbox.path(name)).unwrap());
        let found: Vec<f64> = report
            .split(',')
            .filter_map(|number| number.parse().ok())
            .collect();
        // Positions are 32-bit floats there; all else is exact.
        let agrees = |index: usize| {
            (found[index] - expected[index]).abs()
                <= if (1..4).contains(&index) {
                    1e-5 * expected[0]
                } else {
                    0.0
                }
        };
        assert!(
            found.len() == 6 && (0..6).all(agrees),
            "{name}: {report}, not {expected:?}"
        );
    }
}
