//! LAZ chunks are decoded many at a time, and only in the layers that are needed.

use pc_format::{Dataset, Query, las::Reader, storage::LocalFile};

use crate::support::*;

/// Eleven chunks, of which the last is short.
fn cloud(format: u8) -> Las {
    Las::new(format, 2, terrain(520_000, 100_000, 1))
}

#[test]
fn laz_gives_the_tree_and_the_file_that_las_does_on_any_number_of_threads() {
    for format in [3, 8] {
        let scratch = Scratch::new();
        let las = scratch.write("in.las", cloud(format).bytes(false));
        let laz = scratch.write("in.laz", cloud(format).bytes(true));
        for (output, file) in [("out", "out/octree.bin"), ("out.ply", "out.ply")] {
            let convert = |input, threads| {
                let options = options(|o| o.threads = Some(threads));
                pcconv::convert(&[input], scratch.path(output), &options).unwrap();
                crc32fast::hash(&std::fs::read(scratch.path(file)).unwrap())
            };
            let expected = convert(&las, 2);
            assert_eq!(
                [1, 2, 7].map(|threads| convert(&laz, threads)),
                [expected; 3],
                "{format} {output}"
            );
        }
    }
}

#[test]
fn damage_in_one_of_many_chunks_is_an_error() {
    for format in [1, 7] {
        let mut bytes = cloud(format).bytes(true);
        let middle = bytes.len() / 2;
        bytes[middle..middle + 500].fill(0x55);
        let result = Scratch::new().convert("in.laz", bytes, &options(|o| o.threads = Some(1)));
        assert_fails(result, &["in.laz", "corrupt"]);
    }
}

#[test]
fn each_attribute_is_right_when_it_alone_is_kept() {
    let scratch = Scratch::new();
    let cloud = Las::new(8, 2, terrain(3000, 1000, 1));
    let las = scratch.write("in.las", cloud.bytes(false));
    let laz = scratch.write("in.laz", cloud.bytes(true));
    let file = LocalFile::open(&laz).unwrap();
    for attribute in Reader::open(&file).unwrap().description().attributes() {
        let options = options(|o| o.attributes = Some(vec![attribute.name.to_uppercase()]));
        let [expected, found] = [&las, &laz].map(|input| {
            pcconv::convert(&[input], scratch.path("out"), &options).unwrap();
            std::fs::read(scratch.path("out/octree.bin")).unwrap()
        });
        assert!(found == expected, "{}", attribute.name);
    }
}

#[test]
fn copc_skips_the_layers_that_a_query_does_not_need() {
    let scratch = Scratch::new();
    let input = scratch.write(
        "in.las",
        Las::new(7, 0, terrain(3000, 1000, 1)).bytes(false),
    );
    let path = scratch.path("out.copc.laz");
    pcconv::convert(&[input], &path, &options(|_| {})).unwrap();
    let whole = Dataset::open(path).unwrap();
    let [all, some] = [whole.clone(), whole.needing(&["intensity"])]
        .map(|dataset| dataset.query(Query::all()).next().unwrap().unwrap());
    assert_eq!(
        some.column::<u16>("intensity").unwrap(),
        all.column::<u16>("intensity").unwrap()
    );
    assert_eq!(
        some.column::<i32>("position").unwrap(),
        all.column::<i32>("position").unwrap()
    );
    assert_ne!(
        some.column::<u16>("rgb").unwrap(),
        all.column::<u16>("rgb").unwrap()
    );
}
