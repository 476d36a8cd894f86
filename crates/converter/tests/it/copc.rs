//! COPC in one step. Other libraries' readers are among the end-to-end tests.

use std::fs;

use pc_format::Query;
use pcconv::{Dataset, ErrorKind, Options, Phase, WarningCode};

use crate::{octree::awkward_cloud, support::*};

#[test]
fn copc_holds_every_field_of_every_point_format() {
    for format in 0..=10 {
        let scratch = Scratch::new();
        let input = [scratch.write(
            "in.las",
            Las::new(format, 3, terrain(30_000, 90_000, 1)).bytes(false),
        )];
        let summary =
            pcconv::convert(&input, scratch.path("out.copc.laz"), &options(|_| {})).unwrap();
        assert_eq!(
            summary.bytes,
            scratch.path("out.copc.laz").metadata().unwrap().len()
        );
        let verdict =
            pcconv::verify(scratch.path("out.copc.laz"), &input, &options(|_| {})).unwrap();
        assert!(
            verdict.faults.is_empty() && !verdict.notes.concat().contains("lacks"),
            "format {format}: {verdict:?}"
        );
        assert_eq!([verdict.points, verdict.nodes], [30_000, summary.nodes]);
        assert_eq!(scratch.listing(), ["in.las", "out.copc.laz"]);
    }
}

#[test]
fn the_bytes_do_not_depend_on_threads_memory_or_a_stop() {
    let scratch = Scratch::new();
    let input = [scratch.write("in.las", awkward_cloud().bytes(false))];
    let output = scratch.path("out.copc.laz");
    let convert =
        |change: &dyn Fn(&mut Options)| pcconv::convert(&input, &output, &options(change));
    convert(&|o| o.threads = Some(1)).unwrap();
    let expected = fs::read(&output).unwrap();
    assert_eq!(
        pcconv::verify(&output, &input, &options(|_| {}))
            .unwrap()
            .faults,
        [""; 0]
    );

    fs::write(&output, "the old file").unwrap();
    let stopped = convert(&|o| (o.memory, o.monitor) = (TIGHT, cancel_in(Phase::Building, 0.4)));
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(fs::read(&output).unwrap(), b"the old file");
    let resumed =
        convert(&|o| (o.resume, o.overwrite, o.threads) = (true, false, Some(3))).unwrap();
    assert!(resumed.resumed_chunks > 0 && fs::read(&output).unwrap() == expected);
    assert_eq!(scratch.listing(), ["in.las", "out.copc.laz"]);

    let again = convert(&|o| o.resume = true).unwrap();
    assert_eq!(
        (&again.warning_codes[..], again.nodes),
        (&[WarningCode::AlreadyFinished][..], resumed.nodes)
    );
    assert_fails(
        convert(&|o| o.overwrite = false),
        &["exists already", "<Overwrite>"],
    );
}

#[test]
fn duplicates_are_spread_over_nodes_that_a_reader_can_hold() {
    let scratch = Scratch::new();
    let positions = std::iter::repeat_n([7, 7, 7], 1_300_000).chain(terrain(100, 1000, 1));
    let input = [scratch.write("in.las", Las::new(0, 0, positions).bytes(false))];
    pcconv::convert(&input, scratch.path("out.copc.laz"), &options(|_| {})).unwrap();
    let dataset = Dataset::open(scratch.path("out.copc.laz")).unwrap();
    let counts: Vec<u32> = dataset
        .nodes(Query::all())
        .map(|node| node.unwrap().point_count())
        .collect();
    assert!(counts.iter().all(|&count| count <= 400_000), "{counts:?}");
    assert_eq!(
        pcconv::verify(scratch.path("out.copc.laz"), &input, &options(|_| {}))
            .unwrap()
            .faults,
        [""; 0]
    );
}
