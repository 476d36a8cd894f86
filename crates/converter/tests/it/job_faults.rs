//! Whatever happens to the parts of a job ends in the right output or a clear error.

use std::{fs, path::PathBuf, sync::Barrier, thread};

use pcconv::{ErrorKind, Job, JobOptions, MapFormat, Phase, WarningCode};

use crate::{jobs::*, octree::awkward_cloud, support::*};

type Harm = fn(&PathBuf);

fn awkward_input(scratch: &Scratch) -> [PathBuf; 1] {
    let mut las = awkward_cloud();
    // A cell that is crowded enough for the stage `sort` to split it.
    las.records.extend_from_within(70_000..130_000);
    // Several pieces.
    las.chunk_points = 60_000;
    [scratch.write("in.laz", las.bytes(true))]
}

fn small_input(scratch: &Scratch, seed: u64) -> [PathBuf; 1] {
    [scratch.write(
        "in.las",
        Las::new(0, 0, terrain(30_000, 5000, seed)).bytes(false),
    )]
}

#[test]
fn every_part_may_run_three_times_at_once_and_again_later() {
    let scratch = Scratch::new();
    let inputs = awkward_input(&scratch);
    for output in [Output::extended(), Output::copc(), Output::tiles()] {
        let own = Scratch::new();
        pcconv::convert(
            &small_input(&own, 1),
            own.path(output.name),
            &output.options,
        )
        .unwrap();
        let trial = Trial::plan_in(own, &inputs, &output, 2);
        let stages = trial.job.outline().stages;
        let all_parts = || {
            stages
                .iter()
                .flat_map(|stage| (0..stage.parts).map(|part| (&stage.name, part)))
        };
        for (stage, part) in all_parts() {
            let start = Barrier::new(3);
            let run = || {
                start.wait();
                trial.job.run(stage, part, &trial.options).unwrap();
            };
            thread::scope(|scope| (0..3).for_each(|_| drop(scope.spawn(run))));
        }
        for (stage, part) in all_parts() {
            assert!(
                trial
                    .job
                    .run(stage, part, &trial.options)
                    .unwrap()
                    .done_before
                    || stage == "clean"
            );
        }
        trial.assert_gives(&Expected::of(&inputs, &output));
    }
}

#[test]
fn an_attempt_that_outlives_its_job_leaves_nothing_behind() {
    let scratch = Scratch::new();
    let inputs = small_input(&scratch, 1);
    let cases = [
        ("read", Output::copc()),
        ("index", Output::tiles()),
        ("write", Output::extended()),
        ("finish", Output::extended()),
    ];
    for (stage, output) in cases {
        let trial = Trial::plan(&inputs, &output, 1);
        trial.run_until(stage).unwrap();
        let job = trial.job.clone();
        let overtake = std::sync::Once::new();
        let finish_job = move || {
            for stage in job.outline().stages {
                job.run(&stage.name, 0, &options(|_| {})).unwrap();
            }
        };
        let slow = options(|o| {
            o.monitor = o.monitor.clone().on_progress(move |_| {
                overtake.call_once(|| thread::scope(|scope| drop(scope.spawn(&finish_job))));
            })
        });
        assert!(
            trial.job.run(stage, 0, &slow).unwrap().done_before,
            "{stage}"
        );
        trial.assert_gives(&Expected::of(&inputs, &output));
    }
}

#[test]
fn damage_to_any_work_file_is_named_and_mended_by_running_what_is_left() {
    let scratch = Scratch::new();
    let inputs = awkward_input(&scratch);
    let output = Output::extended();
    let expected = Expected::of(&inputs, &output);
    let trial = Trial::plan(&inputs, &output, 2);
    let harms: [Harm; 3] = [
        |file| {
            fs::write(
                file,
                fs::read(file)
                    .unwrap()
                    .iter()
                    .map(|byte| !byte)
                    .collect::<Vec<_>>(),
            )
            .unwrap()
        },
        |file| {
            let mut bytes = fs::read(file).unwrap();
            let places = (bytes.len() / 3..bytes.len() * 2 / 3).step_by(5000);
            places.for_each(|place| bytes[place] ^= 1);
            fs::write(file, bytes).unwrap()
        },
        |file| fs::remove_file(file).unwrap(),
    ];
    // The stage whose spools or receipts are harmed, the first that must notice, and how.
    let cases = [
        ("read", "survey", 2),
        ("survey", "sort", 0),
        ("read", "sort", 1),
        ("divide", "index", 1),
        ("sort", "index", 1),
        ("index", "join", 0),
        ("join", "layout", 2),
        ("layout", "write", 0),
        ("index", "write", 1),
        ("augment", "append", 1),
        ("append", "finish", 1),
    ];
    for (stage, reader, harm) in cases {
        trial.run_until(reader).unwrap();
        let files_of = |stage| -> (Vec<_>, Vec<_>) {
            (trial.files(&format!("{stage}-")).into_iter())
                .partition(|file| file.parent().unwrap().ends_with("done"))
        };
        // The case before may have run the reader already.
        for receipt in files_of(reader).0 {
            fs::remove_file(receipt).unwrap();
        }
        let (receipts, spools) = files_of(stage);
        if spools.is_empty() {
            &receipts
        } else {
            &spools
        }
        .iter()
        .for_each(harms[harm]);
        let stages = trial.job.outline().stages;
        let next = &stages[1 + stages
            .iter()
            .position(|stage| stage.name == reader)
            .unwrap()]
        .name;
        let mut errors = Vec::new();
        while let Err(error) = trial.run_until(next) {
            let status = trial.job.status().unwrap();
            assert!(status.stages.iter().any(|stage| !stage.failed.is_empty()));
            errors.push(error.to_string());
            assert!(
                error.kind() == ErrorKind::Damaged && errors.len() < 6,
                "{errors:?}"
            );
        }
        let blame = format!("of the stage '{stage}' wrote is damaged or missing");
        assert!(
            errors.first().is_some_and(|error| error.contains(&blame)),
            "{stage}, {reader}: {errors:?}"
        );
    }
    trial.assert_gives(&expected);
}

#[test]
fn a_damaged_plan_and_one_of_another_build_are_refused() {
    let scratch = Scratch::new();
    let inputs = small_input(&scratch, 1);
    let output = Output::copc();
    let trial = Trial::plan(&inputs, &output, 2);
    let work = trial.scratch.path("work");
    fs::write(&trial.files("plan")[0], "x").unwrap();
    assert_fails(
        trial.run_until(""),
        &["the plan is damaged", "Plan the job again"],
    );

    let manifest = work.join("pcconv-job.json");
    let text = fs::read_to_string(&manifest).unwrap();
    for (old, new, words) in [
        ("\"parts\": 2", "\"parts\": 3", "it is damaged"),
        ("\"format\": 1", "\"format\": 2", "plans of version 2"),
        ("\"program\": \"", "\"program\": \"9", "planned by pcconv 9"),
    ] {
        fs::write(&manifest, text.replace(old, new)).unwrap();
        assert_fails(Job::open(&work), &[words]);
    }
    Trial::plan_in(trial.scratch, &inputs, &output, 1)
        .assert_gives(&Expected::of(&inputs, &output));
}

#[test]
fn an_input_that_changes_stops_the_job_at_any_stage_that_reads_it() {
    for stage in ["read", "survey", "divide", "layout"] {
        let scratch = Scratch::new();
        let inputs = small_input(&scratch, 1);
        let trial = Trial::plan(&inputs, &Output::copc(), 1);
        trial.run_until(stage).unwrap();
        let planned = inputs[0].metadata().unwrap().modified().unwrap();
        small_input(&scratch, 2);
        if stage == "read" {
            // Even its time is the same.
            fs::File::open(&inputs[0])
                .unwrap()
                .set_modified(planned)
                .unwrap();
        }
        assert_fails(
            trial.run_until(""),
            &["in.las", "changed since the job was planned"],
        );
        fs::remove_file(&inputs[0]).unwrap();
        assert_fails(trial.run_until(""), &["in.las", "at the same paths"]);
        assert!(!trial.output.exists());
    }
}

#[test]
fn a_part_that_is_too_early_unknown_or_cancelled_does_not_count_as_failed() {
    let scratch = Scratch::new();
    let inputs = small_input(&scratch, 1);
    let trial = Trial::plan(&inputs, &Output::copc(), 2);
    let run = |stage, part| trial.job.run(stage, part, &trial.options);
    run("read", 0).unwrap();
    for stage in ["survey", "index", "clean"] {
        assert_fails(
            run(stage, 0),
            &["cannot run yet", "part 1 of the stage 'read' is not done"],
        );
    }
    assert_fails(run("read", 2), &["no part 2", "from 0 to 1"]);
    assert_fails(run("augment", 0), &["no stage 'augment'", "read, survey"]);
    let cancelled = options(|o| o.monitor = cancel_in(Phase::Reading, 0.0));
    assert_eq!(
        trial.job.run("read", 1, &cancelled).unwrap_err().kind(),
        ErrorKind::Cancelled
    );
    let status = trial.job.status().unwrap();
    assert!(status.stages.iter().all(|stage| stage.failed.is_empty()));
    assert_eq!(
        (status.stages[0].done, &status.stages[0].left[..]),
        (1, &[1][..])
    );
    assert_eq!(trial.files("read-").len(), 2);
}

#[test]
fn planning_again_resumes_the_same_job_and_discards_any_other() {
    let scratch = Scratch::new();
    let inputs = small_input(&scratch, 1);
    let output = Output::extended();
    let trial = Trial::plan(&inputs, &output, 2);
    trial.run_until("index").unwrap();
    let plan = |name: &str, parts, change: fn(&mut pcconv::Options)| {
        let mut options = output.options.clone();
        change(&mut options);
        Job::plan(
            &inputs,
            trial.scratch.path(name),
            &sharing(&trial.scratch, parts),
            &options,
        )
    };
    assert_eq!(
        plan("out", 2, |o| o.resume = true)
            .unwrap()
            .status()
            .unwrap()
            .stages[2]
            .done,
        2
    );
    assert_fails(
        plan("out", 3, |o| o.resume = true),
        &["has 2 parts", "<Resume>"],
    );
    assert_fails(
        plan("out", 2, |o| (o.resume, o.extended) = (true, false)),
        &["other inputs or options"],
    );
    assert_fails(
        plan("other", 2, |_| {}),
        &["unfinished job that writes", "<Work>"],
    );

    let job = plan("out", 3, |_| {}).unwrap();
    assert_eq!(job.outline().warning_codes, [WarningCode::WorkDiscarded]);
    assert_fails(
        trial.job.run("index", 0, &trial.options),
        &["planned again"],
    );
    let trial = Trial { job, ..trial };
    trial.assert_gives(&Expected::of(&inputs, &output));

    let resume = options(|o| (o.resume, o.extended) = (true, true));
    let ended = Job::plan(&inputs, &trial.output, &JobOptions::new(2), &resume).unwrap();
    assert_eq!(
        ended.outline().warning_codes,
        [WarningCode::AlreadyFinished]
    );
    assert!(ended.status().unwrap().finished);
}

#[test]
fn only_the_jobs_own_files_go_and_nothing_is_replaced_unasked() {
    let scratch = Scratch::new();
    let inputs = small_input(&scratch, 1);
    let own = Scratch::new();
    pcconv::convert(
        &small_input(&own, 2),
        own.path("out"),
        &Output::extended().options,
    )
    .unwrap();
    let kept = [
        "work/job.json",
        "work/0/a",
        "work/pcconv-work/logs/mine.log",
        "out/notes.txt",
    ]
    .map(|name| own.write(name, "mine"));
    let careful = Output::new("out", |o| o.overwrite = false);
    assert_fails(
        Job::plan(
            &inputs,
            own.path("out"),
            &sharing(&own, 2),
            &careful.options,
        ),
        &["not empty"],
    );
    let trial = Trial::plan_in(own, &inputs, &Output::new("out", |_| {}), 2);
    trial.run_until("").unwrap();
    assert!(kept.iter().all(|file| fs::read(file).unwrap() == b"mine"));
    assert_eq!(trial.files("").len(), 4);
    assert!(!trial.output.join("augmented.idx").exists());

    let trial = Trial::plan(&inputs, &careful, 1);
    let latecomer = trial.scratch.write("out/metadata.json", "mine");
    assert_fails(trial.run_until(""), &["exists already"]);
    assert_eq!(fs::read(latecomer).unwrap(), b"mine");
    // The error's own remedy keeps the work.
    let allowed = options(|o| o.resume = true);
    Job::plan(
        &inputs,
        &trial.output,
        &sharing(&trial.scratch, 1),
        &allowed,
    )
    .unwrap();
    trial.assert_gives(&Expected::of(&inputs, &Output::new("out", |_| {})));
}

#[test]
fn what_a_job_cannot_do_is_refused_at_planning() {
    let scratch = Scratch::new();
    let inputs = small_input(&scratch, 1);
    let plan = |name, parts, options| {
        Job::plan(
            &inputs,
            scratch.path(name),
            &sharing(&scratch, parts),
            &options,
        )
    };
    assert_fails(plan("a.laz", 2, options(|_| {})), &["octrees only"]);
    assert_fails(
        plan("a.copc.laz", 2, options(|o| o.extended = true)),
        &["<Extended>"],
    );
    assert_fails(
        plan("out", 2, options(|o| o.textures = Some(MapFormat::Png))),
        &["<Textures>"],
    );
    assert_fails(
        plan("out", 2, options(|o| o.page = Some(Default::default()))),
        &["<Page>"],
    );
    for parts in [0, 10_001] {
        assert_fails(
            plan("out", parts, options(|_| {})),
            &["1 to 10,000", "<Parts>"],
        );
    }
    assert_fails(
        plan("work", 2, options(|_| {})),
        &["the output itself", "<Work>"],
    );
    #[cfg(unix)]
    {
        use std::{ffi::OsStr, os::unix::ffi::OsStrExt};
        let odd = scratch.path("").join(OsStr::from_bytes(b"caf\xe9"));
        assert_fails(
            Job::plan(&inputs, odd, &JobOptions::new(2), &options(|_| {})),
            &["caf", "UTF-8"],
        );
    }
    assert_eq!(scratch.listing(), ["in.las"]);
}

#[test]
fn an_output_that_is_lost_or_cut_short_never_replaces_the_old_one() {
    let scratch = Scratch::new();
    let inputs = small_input(&scratch, 1);
    let harms: [(&str, Harm); 3] = [
        ("finish", |file| fs::remove_file(file).unwrap()),
        ("finish", |file| {
            fs::write(file, &fs::read(file).unwrap()[..1000]).unwrap()
        }),
        ("index", |file| {
            fs::remove_dir_all(file.parent().unwrap()).unwrap()
        }),
    ];
    for output in [Output::new("out", |_| {}), Output::copc(), Output::tiles()] {
        for (stage, harm) in harms {
            let own = Scratch::new();
            pcconv::convert(
                &small_input(&own, 2),
                own.path(output.name),
                &output.options,
            )
            .unwrap();
            let trial = Trial::plan_in(own, &inputs, &output, 2);
            let old = contents(&trial.output);
            trial.run_until(stage).unwrap();
            let listing = trial.scratch.listing();
            let staging = listing
                .iter()
                .find(|name| name.starts_with(".pcconv-output-"))
                .unwrap();
            let staged = trial.scratch.path(staging).join("new");
            let files = contents(&staged).into_keys().next();
            harm(&staged.join(files.as_deref().unwrap_or("none yet")));
            assert_fails(
                trial.run_until(""),
                &["missing or cut short", "Plan the job again"],
            );
            assert_eq!(contents(&trial.output), old);
        }
    }
}

#[test]
fn the_lost_lists_of_a_part_without_nodes_are_made_again() {
    let scratch = Scratch::new();
    let inputs = small_input(&scratch, 1);
    let output = Output::extended();
    let trial = Trial::plan(&inputs, &output, 3);
    trial.run_until("finish").unwrap();
    let mut spools = trial.files("augment-");
    spools.retain(|file| file.parent().unwrap().ends_with("2"));
    fs::remove_file(&spools[0]).unwrap();
    assert_fails(
        trial.run_until(""),
        &["part 2 of the stage 'augment' wrote is damaged"],
    );
    trial.assert_gives(&Expected::of(&inputs, &output));
}

#[test]
fn resuming_gives_the_summary_of_the_job_that_wrote_the_output() {
    let scratch = Scratch::new();
    let output = Output::new("out", |_| {});
    let trial = Trial::plan(&small_input(&scratch, 1), &output, 1);
    trial.run_until("").unwrap();
    let fewer = [scratch.write(
        "few.las",
        Las::new(0, 0, terrain(100, 5000, 1)).bytes(false),
    )];
    pcconv::convert(&fewer, &trial.output, &output.options).unwrap();
    let resume = options(|o| o.resume = true);
    let job = Job::plan(&fewer, &trial.output, &sharing(&trial.scratch, 1), &resume).unwrap();
    assert_eq!(job.status().unwrap().summary.unwrap().points, 100);
}
