//! `verify` must catch each kind of damage.

use std::{fs, path::Path};

use pc_format::record::{get, put};

use crate::support::*;

#[test]
fn each_kind_of_damage_is_found() {
    fn json(bytes: &mut Vec<u8>, change: impl FnOnce(&mut serde_json::Value)) {
        let mut value = serde_json::from_slice(bytes).unwrap();
        change(&mut value);
        *bytes = value.to_string().into();
    }
    type Damage = fn(&mut Vec<u8>);
    // Records have 23 bytes. A leaf comes first in octree.bin, and the root last.
    let damages: [(&str, Damage, &str); 11] = [
        ("octree.bin", |b| put(b, 0, 99_000), "outside its box"),
        (
            "octree.bin",
            |b| {
                let end = b.len();
                b.copy_within(end - 23..end - 11, end - 46)
            },
            "closer than its spacing",
        ),
        ("octree.bin", |b| b[0] ^= 1, "'position' differs"),
        ("octree.bin", |b| b[12] ^= 1, "'intensity' differs"),
        ("octree.bin", |b| b[13] ^= 1, "is stale"),
        (
            "octree.bin",
            |b| b[16] ^= 1,
            "'classification flags' differs",
        ),
        (
            "hierarchy.bin",
            |b| {
                let count = get::<u32>(b, 24);
                put(b, 24, count - 1)
            },
            "bytes for",
        ),
        ("hierarchy.bin", |b| put(b, 28, 1u64 << 40), "truncated"),
        (
            "metadata.json",
            |b| json(b, |m| m["points"] = 5.into()),
            "counts 5 points",
        ),
        (
            "metadata.json",
            |b| json(b, |m| m["offset"][2] = 0.001.into()),
            "moved off",
        ),
        (
            "augmented.bin",
            |b| b[100] ^= 1,
            "list of node r is damaged",
        ),
    ];
    let scratch = Scratch::new();
    let las = Las::new(0, 0, terrain(50_000, 100_000, 1));
    scratch
        .convert("in.las", las.bytes(false), &options(|o| o.extended = true))
        .unwrap();
    let faults = |inputs: &[&Path]| {
        pcconv::verify(scratch.path("out"), inputs, &options(|_| {}))
            .unwrap()
            .faults
            .join("\n")
    };
    let input = scratch.path("in.las");
    assert_eq!(faults(&[&input]), "");
    for (name, damage, expected) in damages {
        let path = scratch.path("out").join(name);
        let whole = fs::read(&path).unwrap();
        let mut bytes = fs::read(&path).unwrap();
        damage(&mut bytes);
        fs::write(&path, bytes).unwrap();
        assert!(
            faults(&[&input]).contains(expected),
            "expected '{expected}' in: {}",
            faults(&[&input])
        );
        fs::write(&path, whole).unwrap();
    }
    let fewer = scratch.write(
        "fewer.las",
        Las {
            records: las.records[1..].into(),
            ..las
        }
        .bytes(false),
    );
    assert!(faults(&[&fewer]).contains("the inputs hold 49999"));
}

#[test]
fn inputs_may_come_in_another_order_and_bad_ones_are_skipped_again() {
    let scratch = Scratch::new();
    let mut corrupt = Las {
        chunk_points: 50,
        ..Las::new(3, 0, terrain(200, 9000, 3))
    }
    .bytes(true);
    corrupt[1000..1400].fill(0);
    let mut inputs = [
        scratch.write("a.pts", "1\n1.5 2 3\n1\n2.5 2 3\n"),
        scratch.write("b.laz", corrupt),
        scratch.write("c.xyz", "4.5 5 6"),
    ];
    let options = options(|o| o.skip_bad = true);
    assert_eq!(
        pcconv::convert(&inputs, scratch.path("out"), &options)
            .unwrap()
            .points,
        3
    );
    inputs.reverse();
    assert_eq!(
        pcconv::verify(scratch.path("out"), &inputs, &options)
            .unwrap()
            .faults,
        [""; 0]
    );
}

#[test]
fn a_dataset_that_lacks_points_is_not_passed_on_in_silence() {
    let scratch = Scratch::new();
    let options = options(|_| {});
    scratch
        .convert(
            "in.las",
            Las::new(0, 0, terrain(50_000, 100_000, 1)).bytes(false),
            &options,
        )
        .unwrap();
    let mut hierarchy = fs::read(scratch.path("out/hierarchy.bin")).unwrap();
    put(&mut hierarchy, 22 + 14, 0u64);
    scratch.write("out/hierarchy.bin", hierarchy);
    assert_warns(
        &pcconv::convert(&[scratch.path("out")], scratch.path("again"), &options).unwrap(),
        "states 50000",
    );
    let file = pcconv::export(
        &scratch.dataset(),
        scratch.path("all.las"),
        &Default::default(),
        &options,
    )
    .unwrap();
    assert!(file.warnings[0].contains("states 50000"));
}
