use std::fs;

use pc_format::{Dataset, Query, Result};

use crate::*;

fn read_everything(folder: &Path) -> Result<usize> {
    Dataset::open(folder)?
        .query(Query::all())
        .map(|points| points.map(|points| points.len()))
        .sum()
}

fn record(kind: u8, mask: u8, count: u32, offset: u64, size: u64) -> Vec<u8> {
    [
        &[kind, mask][..],
        &count.to_le_bytes(),
        &offset.to_le_bytes(),
        &size.to_le_bytes(),
    ]
    .concat()
}

/// The error that reading gives with these hierarchy chunks.
fn error_with(chunks: &[Vec<u8>]) -> String {
    let folder = tempfile::tempdir().unwrap();
    write_tree(folder.path(), 1, Encoding::Uncompressed);
    let path = folder.path().join("metadata.json");
    let mut json: serde_json::Value = serde_json::from_slice(&fs::read(&path).unwrap()).unwrap();
    json["hierarchy"]["firstChunkSize"] = chunks[0].len().into();
    fs::write(path, json.to_string()).unwrap();
    fs::write(folder.path().join("hierarchy.bin"), chunks.concat()).unwrap();
    read_everything(folder.path()).unwrap_err().to_string()
}

#[test]
fn a_wrong_hierarchy_is_named() {
    let links = |mask: u8, offset, size| {
        [
            record(0, mask, 0, 0, 0),
            record(2, 0, 0, offset, size).repeat(mask.count_ones() as usize),
        ]
        .concat()
    };
    // Each chunk links eight times to the next, which would be 8³⁰ nodes.
    let mut fan: Vec<_> = (1..=30)
        .map(|next| links(0xFF, next * 198, if next < 30 { 198 } else { 22 }))
        .collect();
    fan.push(record(1, 0, 0, 0, 0));
    for (chunks, expected) in [
        (vec![links(1, 0, 44)], "cycle"),
        (vec![links(1, 44, 44), links(2, 44, 44)], "cycle"),
        (fan, "many times"),
        (vec![links(1, 44, 22 << 40)], "impossible size"),
        (vec![links(1, u64::MAX - 9, 22)], "truncated"),
        (
            vec![record(1, 0, u32::MAX, 0, 26)],
            "bytes for 4294967295 points",
        ),
        (
            vec![record(1, 0, u32::MAX, 0, 26 * u64::from(u32::MAX))],
            "truncated",
        ),
        (vec![record(0, 3, 0, 0, 0)], "fewer nodes"),
        (vec![record(1, 0, 0, 0, 0).repeat(2)], "more nodes"),
        (
            vec![[record(0, 1, 0, 0, 0).repeat(60), record(1, 0, 0, 0, 0)].concat()],
            "deeper",
        ),
    ] {
        let error = error_with(&chunks);
        assert!(
            error.contains(expected),
            "expected '{expected}' in: {error}"
        );
    }
}

#[test]
fn every_truncation_is_an_error_and_no_mutation_is_a_panic() {
    truncate_and_mutate(
        Encoding::Uncompressed,
        &["metadata.json", "hierarchy.bin", "octree.bin"],
    );
    #[cfg(feature = "brotli")]
    truncate_and_mutate(Encoding::Brotli, &["octree.bin"]);
}

fn truncate_and_mutate(encoding: Encoding, names: &[&str]) {
    let folder = tempfile::tempdir().unwrap();
    let mut random = Random::new(9);
    write_tree(folder.path(), 4, encoding);
    for name in names {
        let path = folder.path().join(name);
        let whole = fs::read(&path).unwrap();
        let points = read_everything(folder.path()).unwrap();
        for length in 0..whole.len() {
            fs::write(&path, &whole[..length]).unwrap();
            match read_everything(folder.path()) {
                Err(error) => assert!(error.subject().ends_with(name), "{name} cut at {length}"),
                // The last byte is the stream of the empty nodes, which is never read.
                Ok(found) => {
                    assert!(
                        encoding == Encoding::Brotli
                            && found == points
                            && whole.len() - length == 1
                    )
                }
            }
        }
        for _ in 0..400 {
            let mut bytes = whole.clone();
            bytes[random.below(whole.len() as u64) as usize] =
                [b'9', b'-', 0xFF, random.bits() as u8][random.below(4) as usize];
            fs::write(&path, bytes).unwrap();
            let _ = read_everything(folder.path());
        }
        fs::write(&path, whole).unwrap();
    }
}
