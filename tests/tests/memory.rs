//! In a process of its own, because a child's peak memory starts from that of its parent.

use std::{
    fs::File,
    io::{BufWriter, Write},
};

use pc_tests::Sandbox;
use wait4::Wait4;

#[track_caller]
fn assert_within_128m(sandbox: &Sandbox, line: &str) {
    let mut command = sandbox.command(&format!("{line} -q --overwrite --memory 128M --threads 16"));
    let ended = command.spawn().and_then(|mut child| child.wait4()).unwrap();
    assert!(
        ended.status.success() && ended.rusage.maxrss < 128 << 20,
        "{line}: {} bytes",
        ended.rusage.maxrss
    );
}

#[test]
fn memory_stays_within_the_budget_for_190_mb_of_points() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv synth town big.las --points 5M");
    for output in ["out --extended", "a.copc.laz", "a.laz", "a.ply"] {
        assert_within_128m(&sandbox, &format!("pcconv big.las -o {output}"));
    }
}

#[test]
fn so_it_does_for_150_mb_of_points_in_one_place() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv synth town pile.las --points 4M");
    let header_and_one_point = {
        let mut start = vec![0; 4096];
        std::io::Read::read_exact(
            &mut File::open(sandbox.path("pile.las")).unwrap(),
            &mut start,
        )
        .unwrap();
        start.truncate(pc_format::record::get::<u32>(&start, 96) as usize + 36);
        start
    };
    let mut file = BufWriter::new(File::create(sandbox.path("pile.las")).unwrap());
    file.write_all(&header_and_one_point).unwrap();
    let point = header_and_one_point.last_chunk::<36>().unwrap();
    (1..4_000_000).for_each(|_| file.write_all(point).unwrap());
    drop(file);

    assert_within_128m(&sandbox, "pcconv pile.las out --encoding brotli");
    assert_within_128m(&sandbox, "pcconv pile.las -o a.copc.laz");
    for dataset in ["out", "a.copc.laz"] {
        assert_within_128m(
            &sandbox,
            &format!("pcconv verify {dataset} --against pile.las"),
        );
    }
}
