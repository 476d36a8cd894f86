//! Points that a program takes from any input, in order.

use pcconv::{Converter, ErrorKind, Inputs, Phase, Result};

use crate::support::*;

/// Many small chunks, so that threads finish them out of order.
fn scan(seed: u64) -> Las {
    let mut las = Las::new(6, 0, terrain(200_000, 90_000, seed));
    las.chunk_points = 3000;
    las
}

fn positions(converter: &Converter, inputs: &Inputs) -> Result<Vec<[f64; 3]>> {
    let mut all = Vec::new();
    for points in converter.read(inputs)? {
        all.extend(points?.positions().into_iter().map(<[f64; 3]>::from));
    }
    Ok(all)
}

#[test]
fn files_on_disk_and_in_memory_come_in_order_and_each_on_its_own_grid() {
    let scratch = Scratch::new();
    let first = scan(1);
    let mut second = scan(2);
    second.scale = [0.0007; 3];
    second.offset = [9e7, 0.000_01, 0.0];
    let mut inputs = Inputs::new([scratch.write("first.laz", first.bytes(true))]);
    inputs.add_file("second", second.bytes(true));
    let expected = [first.world(), second.world()].concat();
    for threads in [1, 2, 5] {
        let mut converter = Converter::default();
        converter.threads = Some(threads);
        assert!(positions(&converter, &inputs).unwrap() == expected);
    }
}

#[test]
fn a_cancelled_stream_ends_with_one_error() {
    let mut inputs = Inputs::default();
    inputs.add_file("scan", scan(1).bytes(true));
    let mut converter = Converter::default();
    converter.monitor = cancel_in(Phase::Reading, 0.3);
    let stream = converter.read(&inputs).unwrap();
    let after_the_points: Vec<_> = stream.skip_while(Result::is_ok).collect();
    let [Err(error)] = &after_the_points[..] else {
        panic!("{after_the_points:?}")
    };
    assert_eq!(error.kind(), ErrorKind::Cancelled);
}

#[test]
fn a_file_in_memory_that_is_cut_short_is_named_in_the_error() {
    let mut bytes = scan(1).bytes(true);
    bytes.truncate(bytes.len() / 2);
    let mut inputs = Inputs::default();
    inputs.add_file("the upload", bytes);
    assert_fails(positions(&Converter::default(), &inputs), &["the upload"]);
}
