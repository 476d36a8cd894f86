//! Stopping, resuming and replacing. Kills of the real process are among the end-to-end tests.

use std::{fs, sync::mpsc};

use pcconv::{ErrorKind, Monitor, Options, Phase, Setting, WarningCode};

use crate::{octree::awkward_cloud, support::*};

#[test]
fn a_job_stopped_in_any_phase_resumes_to_the_same_bytes() {
    let scratch = Scratch::new();
    let input = [scratch.write("in.las", awkward_cloud().bytes(false))];
    let convert = |change: &dyn Fn(&mut Options)| {
        pcconv::convert(
            &input,
            scratch.path("out"),
            &options(|o| (o.extended = true, change(o)).1),
        )
    };
    convert(&|_| {}).unwrap();
    let expected = checksums(&scratch.path("out"));
    let phases = [
        Phase::Reading,
        Phase::Splitting,
        Phase::Building,
        Phase::Finishing,
        Phase::Augmenting,
    ];
    for (index, (phase, memory)) in phases
        .into_iter()
        .flat_map(|phase| [(phase, None), (phase, TIGHT)])
        .enumerate()
    {
        scratch
            .convert(
                "old.las",
                Las::new(0, 0, [[0; 3]]).bytes(false),
                &options(|_| {}),
            )
            .unwrap();
        let old = checksums(&scratch.path("out"));
        let temp_dir = (index % 3 == 0).then(|| scratch.path("temp"));
        let error = convert(&|o| {
            (o.monitor, o.memory, o.temp_dir) = (cancel_in(phase, 0.4), memory, temp_dir.clone())
        })
        .unwrap_err();
        assert!(
            error.kind() == ErrorKind::Cancelled && error.settings().eq([Setting::Resume]),
            "{error}"
        );
        assert_eq!(
            checksums(&scratch.path("out")),
            old,
            "the old dataset must stay whole"
        );
        assert_eq!(
            scratch.path("temp").read_dir().unwrap().count(),
            usize::from(temp_dir.is_some())
        );

        // Spilled points are taken up too, so reading again would be a fault.
        let has_plan = memory.is_some() && index >= 4;
        let monitor = if has_plan {
            cancel_in(Phase::Reading, 0.0)
        } else {
            Monitor::default()
        };
        let summary = convert(&|o| {
            (o.resume, o.overwrite, o.monitor, o.threads) = (true, false, monitor.clone(), Some(3))
        })
        .unwrap();
        assert_eq!(summary.resumed_chunks > 0, index >= 4, "{phase}");
        assert_eq!(
            checksums(&scratch.path("out")),
            expected,
            "{phase}, {memory:?}"
        );
        assert_eq!(scratch.listing(), ["in.las", "old.las", "out", "temp"]);
        assert_eq!(scratch.path("temp").read_dir().unwrap().count(), 0);
    }
}

#[test]
fn work_of_other_inputs_or_options_is_refused_and_kept() {
    let scratch = Scratch::new();
    let bytes = Las::new(0, 0, terrain(100, 1000, 1)).bytes(false);
    scratch
        .convert(
            "in.las",
            &bytes,
            &options(|o| o.monitor = cancel_in(Phase::Finishing, 0.0)),
        )
        .unwrap_err();
    let resume = |name: &str, spacing| {
        pcconv::convert(
            &[scratch.path(name)],
            scratch.path("out"),
            &options(|o| (o.resume, o.spacing) = (true, spacing)),
        )
    };
    scratch.write("other.las", &bytes);
    assert_fails(resume("in.las", Some(1.0)), &["other inputs or options"]);
    assert_fails(resume("other.las", None), &["other inputs or options"]);
    assert_eq!(resume("in.las", None).unwrap().resumed_chunks, 1);
    assert_eq!(
        resume("in.las", None).unwrap().points,
        100,
        "a finished job has nothing left to do"
    );
}

#[test]
fn two_runs_on_one_output_do_not_mix() {
    let scratch = Scratch::new();
    let input = [scratch.write("in.las", Las::new(0, 0, terrain(100, 1000, 1)).bytes(false))];
    let output = scratch.path("out");
    let (sender, outcomes) = mpsc::channel();
    let second_input = input.clone();
    let second_output = output.clone();
    let monitor = Monitor::default().on_progress(move |_| {
        sender
            .send(pcconv::convert(
                &second_input,
                &second_output,
                &options(|_| {}),
            ))
            .unwrap()
    });
    assert_eq!(
        pcconv::convert(&input, output, &options(|o| o.monitor = monitor))
            .unwrap()
            .points,
        100
    );
    assert!(
        outcomes
            .try_iter()
            .map(|second| assert_fails(second, &["another pcconv"]))
            .count()
            >= 3
    );
}

#[test]
fn overwriting_needs_asking_and_spares_other_files() {
    let scratch = Scratch::new();
    let bytes = Las::new(0, 0, terrain(100, 1000, 1)).bytes(false);
    let foreign = [
        scratch.write("out/notes.txt", "mine"),
        scratch.write("out/photos/octree.bin", "mine"),
    ];
    assert_fails(
        scratch.convert("in.las", &bytes, &Options::default()),
        &["not empty", "<Overwrite>"],
    );
    for extended in [true, false] {
        scratch
            .convert("in.las", &bytes, &options(|o| o.extended = extended))
            .unwrap();
        assert_eq!(
            scratch.path("out/augmented.bin").exists(),
            extended,
            "no file of the old dataset may stay"
        );
        assert!(
            foreign
                .iter()
                .all(|path| fs::read(path).unwrap() == b"mine")
        );
        assert_eq!(scratch.listing(), ["in.las", "out"]);
    }
}

#[test]
fn a_job_that_cannot_fit_is_refused_before_it_starts() {
    let (scratch, mut bytes) = (Scratch::new(), Las::new(6, 0, [[1; 3]]).bytes(false));
    pc_format::record::put(&mut bytes, 247, 500_000_000_000u64);
    // A sparse file, which takes no room itself.
    let path = scratch.write("huge.las", bytes);
    fs::File::options()
        .write(true)
        .open(&path)
        .unwrap()
        .set_len(375 + 30 * 500_000_000_000)
        .unwrap();
    assert_fails(
        pcconv::convert(&[path], scratch.path("out"), &Options::default()),
        &["needs at least", "<TempDir>"],
    );
}

#[test]
fn a_finished_job_is_not_taken_for_another_of_the_same_name_and_size() {
    let scratch = Scratch::new();
    let [a, b] = [1, 2].map(|seed| {
        scratch.write(
            &format!("{seed}/in.las"),
            Las::new(0, 0, terrain(9000, 1000, seed)).bytes(false),
        )
    });
    let resume = |input| {
        pcconv::convert(&[input], scratch.path("out"), &options(|o| o.resume = true)).unwrap()
    };
    resume(&a);
    assert_warns(&resume(&a), "already finished");
    resume(&b);
    assert_eq!(
        pcconv::verify(scratch.path("out"), &[b], &options(|_| {}))
            .unwrap()
            .faults,
        [""; 0]
    );
}

#[test]
fn files_that_only_have_a_datasets_names_are_not_overwritten() {
    for name in ["out/metadata.json", "out/scan-1-color.jpg"] {
        let scratch = Scratch::new();
        let path = scratch.write(name, "mine");
        assert_fails(
            scratch.convert("in.xyz", "1 2 3", &options(|_| {})),
            &[name, "belongs to no dataset"],
        );
        assert_eq!(fs::read(path).unwrap(), b"mine");
    }
}

#[test]
fn a_temporary_folder_inside_the_output_does_not_block_resuming() {
    let scratch = Scratch::new();
    let mut options = Options::default();
    let input = [scratch.write("in.xyz", "1 2 3")];
    options.temp_dir = Some(scratch.path("out/temp"));
    options.monitor = cancel_in(Phase::Finishing, 0.0);
    pcconv::convert(&input, scratch.path("out"), &options).unwrap_err();
    options.resume = true;
    options.monitor = Monitor::default();
    assert_eq!(
        pcconv::convert(&input, scratch.path("out"), &options)
            .unwrap()
            .points,
        1
    );
}

/// Flips one bit in the middle of the file at `path`.
fn damage(path: &std::path::Path) {
    let mut bytes = fs::read(path).unwrap();
    let middle = bytes.len() / 2;
    bytes[middle] ^= 1;
    fs::write(path, bytes).unwrap();
}

#[test]
fn resuming_does_again_what_fails_its_checksum() {
    let scratch = Scratch::new();
    let input = [scratch.write("in.las", awkward_cloud().bytes(false))];
    let convert = |change: &dyn Fn(&mut Options)| {
        pcconv::convert(&input, scratch.path("out"), &options(change))
    };
    convert(&|_| {}).unwrap();
    let expected = checksums(&scratch.path("out"));
    for memory in [None, TIGHT] {
        for name in ["dataset/octree.bin", "tasks/sample-0", "tasks/report-0"] {
            convert(&|o| (o.monitor, o.memory) = (cancel_in(Phase::Finishing, 0.0), memory))
                .unwrap_err();
            damage(&scratch.path(&format!(".out.pcconv-work/{name}")));
            let summary = convert(&|o| (o.resume, o.memory) = (true, memory)).unwrap();
            assert!(
                summary.warning_codes.contains(&WarningCode::WorkRedone),
                "{name}"
            );
            assert!(
                summary.resumed_chunks + 1 >= summary.chunks,
                "{name}: the other tasks are kept"
            );
            assert_eq!(
                checksums(&scratch.path("out")),
                expected,
                "{name}, {memory:?}"
            );
        }
    }
}

#[test]
fn resuming_reads_the_inputs_again_if_the_sorted_points_are_damaged() {
    let scratch = Scratch::new();
    let input = [scratch.write(
        "in.las",
        Las::new(1, 0, terrain(60_000, 90_000, 1)).bytes(false),
    )];
    let convert = |change: &dyn Fn(&mut Options)| {
        pcconv::convert(&input, scratch.path("out"), &options(change))
    };
    convert(&|_| {}).unwrap();
    let expected = checksums(&scratch.path("out"));
    for name in ["points", "tasks/plan"] {
        convert(&|o| (o.monitor, o.memory) = (cancel_in(Phase::Building, 0.0), TIGHT)).unwrap_err();
        damage(&scratch.path(&format!(".out.pcconv-work/{name}")));
        convert(&|o| o.resume = true).unwrap();
        assert_eq!(checksums(&scratch.path("out")), expected, "{name}");
    }
}
