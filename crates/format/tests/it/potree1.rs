use std::fs;

use pc_format::{Dataset, Query};

#[test]
fn nodes_are_found_across_hierarchy_files_and_positions_count_from_their_corners() {
    let folder = tempfile::tempdir().unwrap();
    let write = |name: &str, bytes: &[u8]| {
        fs::create_dir_all(folder.path().join(name).parent().unwrap()).unwrap();
        fs::write(folder.path().join(name), bytes).unwrap();
    };
    let cloud = r#"{"version": "1.7", "octreeDir": "data", "spacing": 1, "scale": 0.01, "hierarchyStepSize": 2,
        "boundingBox": {"lx": 10, "ly": 20, "lz": 30, "ux": 18.004, "uy": 28.004, "uz": 38.004},
        "pointAttributes": ["POSITION_CARTESIAN", "COLOR_PACKED", "INTENSITY", "NORMAL_OCT16"]}"#;
    write("cloud.js", cloud.as_bytes());
    write(
        "data/r/r.hrc",
        &[16, 1, 0, 0, 0, 2, 1, 0, 0, 0, 4, 1, 0, 0, 0],
    );
    write("data/r/41/r41.hrc", &[4, 1, 0, 0, 0, 0, 1, 0, 0, 0]);
    let point = [
        &[1u32, 2, 3].map(u32::to_le_bytes).concat()[..],
        &[9, 8, 7, 255, 44, 1, 255, 255],
    ]
    .concat();
    ["r", "r4", "41/r41", "41/r412"]
        .iter()
        .for_each(|name| write(&format!("data/r/{name}.bin"), &point));

    let dataset = Dataset::open(folder.path()).unwrap();
    assert_eq!(
        (dataset.kind(), dataset.metadata().points),
        ("Potree 1.x", 4)
    );
    let deepest = dataset.query(Query::all()).last().unwrap().unwrap();
    assert!(deepest.positions()[0].distance([14.012, 21.0205, 32.031].into()) < 1e-9);
    assert_eq!(
        ["rgb", "intensity", "NormalZ"].map(|name| deepest.values(name).unwrap()),
        [vec![9.0, 8.0, 7.0], vec![300.0], vec![-1.0]]
    );

    for (name, whole) in [
        ("data/r/41/r412.bin", &point[..]),
        ("data/r/41/r41.hrc", &[4, 1, 0, 0, 0, 0, 1, 0, 0, 0]),
        ("cloud.js", cloud.as_bytes()),
    ] {
        for length in 0..whole.len() {
            write(name, &whole[..length]);
            let read = Dataset::open(folder.path().join("cloud.js")).and_then(|dataset| {
                dataset
                    .query(Query::all())
                    .try_for_each(|points| points.map(drop))
            });
            assert!(
                read.unwrap_err().subject().ends_with(name),
                "{name} cut at {length}"
            );
        }
        write(name, whole);
    }

    write("data/r/41/r41.hrc", &[4, 1, 0, 0, 0, 0, 0, 0, 0, 0]);
    assert_eq!(
        Dataset::open(folder.path()).unwrap().metadata().points,
        4,
        "a count of 0 is not believed"
    );
}
