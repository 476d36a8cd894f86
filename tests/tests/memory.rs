//! In a process of its own, because a child's peak memory starts from that of its parent.

use std::{
    fs::File,
    io::{BufWriter, Seek, SeekFrom, Write},
};

use pc_core::random::Random;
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
fn each_part_of_a_job_keeps_to_the_budget_too() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv synth town big.las --points 8M");
    let plan = sandbox.json("pcconv job plan big.las out --extended --work work --parts 2");
    for stage in plan["stages"].as_array().unwrap() {
        let name = stage["name"].as_str().unwrap();
        for part in 0..stage["parts"].as_u64().unwrap() {
            assert_within_128m(
                &sandbox,
                &format!("pcconv job run work --stage {name} --part {part}"),
            );
        }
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

/// A file of point format 6 with `extra` bytes, in chunks of these numbers of points. Each record is
/// `noise` random bytes and then zeros.
fn write_laz(sandbox: &Sandbox, name: &str, extra: usize, noise: usize, chunks: &[u32]) {
    use pc_format::{Attribute, Grid, ScalarType, las, record::put};
    let bytes = vec![Attribute::new("bytes", ScalarType::U8, extra)];
    let description = las::Description::new(6, bytes, Grid::new([0.01; 3], [0.0; 3])).unwrap();
    let empty = las::Writer::new(
        name,
        std::io::Cursor::new(Vec::new()),
        description,
        las::Compression::Laz,
    );
    let mut head = empty.unwrap().finish().unwrap().into_inner();
    head.truncate(pc_format::record::get::<u32>(&head, 96) as usize);
    // The last record is LASzip's, with two items. This says that chunks vary in size.
    let chunk_size_at = head.len() - 34;
    put(&mut head, chunk_size_at, u32::MAX);
    put(&mut head, 179, [[655.35, 0.0f64]; 3]);
    put(&mut head, 247, u64::from(chunks.iter().sum::<u32>()));

    let encoder = pc_laz::Encoder::new(pc_laz::Format::new(6, 30 + extra as u16).unwrap());
    let mut random = Random::new(1);
    let mut file = File::create(sandbox.path(name)).unwrap();
    file.write_all(&[&head[..], &[0; 8]].concat()).unwrap();
    let mut table = Vec::new();
    for &points in chunks {
        let mut records = vec![0; points as usize * (30 + extra)];
        for record in records.chunks_exact_mut(30 + extra) {
            record[..noise].fill_with(|| random.bits() as u8);
            put(record, 0, [0; 3].map(|_| random.below(1 << 16) as i32));
        }
        let chunk = encoder.encode(&records).unwrap();
        table.push(pc_laz::table::Entry::new(points, chunk.len() as u32));
        file.write_all(&chunk).unwrap();
    }
    let table_at = file.stream_position().unwrap();
    file.write_all(&pc_laz::table::write(&table, pc_laz::Chunking::Variable))
        .unwrap();
    file.seek(SeekFrom::Start(head.len() as u64)).unwrap();
    file.write_all(&table_at.to_le_bytes()).unwrap();
}

#[test]
fn and_for_laz_whose_chunks_vary_or_hardly_shrink_or_have_long_records() {
    let sandbox = Sandbox::default();
    let varying = (0..6)
        .flat_map(|small| [vec![55_000; small as usize], vec![930_000 - 55_000 * small]].concat());
    write_laz(&sandbox, "varying.laz", 6, 0, &varying.collect::<Vec<_>>());
    write_laz(&sandbox, "noisy.laz", 12, 42, &[50_000; 20]);
    write_laz(&sandbox, "long.laz", 1200, 0, &[10_000; 6]);
    for input in ["varying.laz", "noisy.laz", "long.laz"] {
        for output in ["out/", "a.laz"] {
            assert_within_128m(&sandbox, &format!("pcconv {input} -o {output}"));
        }
    }
}
