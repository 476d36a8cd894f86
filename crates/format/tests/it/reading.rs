use pc_format::{DVec3, Dataset, ErrorKind, Query};

use crate::*;

fn all_nodes(dataset: &Dataset) -> BTreeMap<NodeKey, Vec<u8>> {
    let nodes = dataset
        .nodes(Query::all())
        .map(Result::unwrap)
        .filter(|node| node.point_count() > 0);
    nodes
        .map(|node| (node.key(), dataset.read(&node).unwrap().bytes().to_vec()))
        .collect()
}

#[test]
fn what_is_written_is_read_back_from_many_threads() {
    for seed in 0..12 {
        let folder = tempfile::tempdir().unwrap();
        let written = write_tree(folder.path(), seed, Encoding::Uncompressed);
        let dataset = Dataset::open(folder.path().join("metadata.json")).unwrap();
        assert_eq!(
            dataset.metadata().points as usize,
            written
                .values()
                .map(|records| records.len() / STRIDE)
                .sum::<usize>()
        );
        assert_eq!(dataset.metadata().depth, 11);
        std::thread::scope(|scope| {
            (0..3).for_each(|_| drop(scope.spawn(|| assert_eq!(all_nodes(&dataset), written))))
        });
    }
}

#[test]
fn the_hierarchy_is_read_only_when_it_is_walked() {
    let folder = tempfile::tempdir().unwrap();
    let deepest = *write_tree(folder.path(), 1, Encoding::Uncompressed)
        .keys()
        .max_by_key(|key| key.level())
        .unwrap();
    let dataset = Dataset::open(folder.path()).unwrap();
    let mut node = dataset.root();
    for level in 1..=11 {
        let octant = deepest.ancestor(level).octant();
        assert_eq!(
            node.loaded_child(octant).is_none(),
            level % 4 == 0,
            "level {level}"
        );
        node = dataset.child(&node, octant).unwrap().unwrap();
    }
    assert_eq!(node.key(), deepest);
}

#[test]
fn queries_select_by_box_and_level() {
    let folder = tempfile::tempdir().unwrap();
    write_tree(folder.path(), 2, Encoding::Uncompressed);
    let dataset = Dataset::open(folder.path()).unwrap();
    let positions = |query| -> Vec<DVec3> {
        dataset
            .query(query)
            .flat_map(|points| points.unwrap().positions())
            .collect()
    };
    let bounds = Aabb::new([0.0; 3], [700.0, 1024.0, 400.0]);
    let shallow = dataset
        .nodes(Query::all())
        .map(Result::unwrap)
        .filter(|node| node.key().level() <= 6);
    let shallow: Vec<_> = shallow
        .flat_map(|node| dataset.read(&node).unwrap().positions())
        .collect();
    let inside: Vec<_> = shallow
        .iter()
        .copied()
        .filter(|&p| bounds.contains(p))
        .collect();
    assert!(
        !inside.is_empty()
            && inside.len() < shallow.len()
            && shallow.len() < positions(Query::all()).len()
    );
    assert_eq!(positions(Query::all().to_level(6)), shallow);
    assert_eq!(positions(Query::all().to_level(6).within(bounds)), inside);
}

#[test]
fn columns_are_typed_and_64_bit_integers_are_declared_as_pairs() {
    let folder = tempfile::tempdir().unwrap();
    let written = write_tree(folder.path(), 3, Encoding::Uncompressed);
    let dataset = Dataset::open(folder.path()).unwrap();
    let root = dataset.read(&dataset.root()).unwrap();
    assert_eq!(
        root.column::<u64>("id").unwrap()[0].to_le_bytes(),
        written[&NodeKey::ROOT][18..26]
    );
    assert_eq!(root.column::<u16>("rgb").unwrap().len(), 3 * root.len());
    assert!(
        root.column::<u8>("rgb")
            .unwrap_err()
            .to_string()
            .contains("uint16")
    );
    assert!(
        root.values("colour")
            .unwrap_err()
            .to_string()
            .contains("'rgb', 'id'")
    );
    let json: serde_json::Value =
        serde_json::from_slice(&std::fs::read(folder.path().join("metadata.json")).unwrap())
            .unwrap();
    assert_eq!(
        (
            &json["attributes"][2]["type"],
            &json["attributes"][2]["numElements"]
        ),
        (&"uint32".into(), &2.into())
    );
}

#[test]
fn the_writer_refuses_what_would_make_a_wrong_dataset() {
    let folder = tempfile::tempdir().unwrap();
    let metadata = Metadata::new(
        Grid::new([1.0; 3], [0.0; 3]),
        Aabb::new([0.0; 3], [64.0; 3]),
        vec![Attribute::position()],
    );
    let mut writer = DatasetWriter::create(folder.path(), metadata.clone()).unwrap();
    writer.add_node(NodeKey::ROOT, &[0; 12]).unwrap();
    for (key, records) in [
        (NodeKey::ROOT, &[0; 12][..]),
        (NodeKey::ROOT.child(0), &[0; 13]),
        (NodeKey::ROOT.child(7), &[0; 12]),
    ] {
        assert_eq!(
            writer.add_node(key, records).unwrap_err().kind(),
            ErrorKind::InvalidRequest
        );
    }
    writer.finish().unwrap();
    assert!(DatasetWriter::create(folder.path(), metadata).is_err());
}
