//! Inputs and outputs in S3.

use std::{
    fs,
    process::{Command, Stdio},
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::SeqCst},
    },
};

use pc_tests::{
    Sandbox, expect,
    s3::{KEY_ID, LOST, SECRET, Store, refusal},
    server::header,
    wait_for,
};

fn set_up() -> (Sandbox, Store) {
    let mut sandbox = Sandbox::default();
    let store = Store::start(&mut sandbox);
    (sandbox, store)
}

/// Fails unless `web/NAME` has exactly the files of the local folder `NAME`.
#[track_caller]
fn assert_same(sandbox: &Sandbox, store: &Store, name: &str) -> String {
    let _ = fs::remove_dir_all(sandbox.path("fetched"));
    let listing = store.download(&format!("web/{name}"), &sandbox.path("fetched"));
    let [fetched, local] = ["fetched", name].map(|folder| sandbox.tree(folder));
    assert!(fetched.keys().eq(local.keys()), "{name}: {listing}");
    for (file, bytes) in local {
        assert!(fetched[&file] == bytes, "{name}/{file}");
    }
    listing
}

fn parts_in(log: &[Vec<String>]) -> usize {
    log.iter()
        .filter(|head| head[0].contains("partNumber="))
        .count()
}

#[test]
fn bucket_to_bucket_gives_the_bytes_of_a_local_conversion() {
    let (sandbox, store) = set_up();
    sandbox.run("pcconv synth town tiles/b/one.laz --points 600000");
    sandbox.run("pcconv town.laz -o tiles/b-ü+1%20.copc.laz");
    sandbox.run("pcconv town.laz tiles/earlier-output");
    fs::write(sandbox.path("tiles/notes.txt"), "flown in May").unwrap();
    store.upload(&sandbox.path("tiles"), "scans/tiles");
    for (name, arguments) in [
        ("plain", "tiles -o plain --extended"),
        ("brotli", "tiles/ -o brotli --encoding brotli --memory 128M"),
        ("globe", "tiles -o globe --format 3dtiles"),
        ("again", "tiles/earlier-output -o again"),
        ("files", "tiles -o files/all.copc.laz"),
        ("files", "tiles/b/one.laz -o files/one.las"),
        ("files", "tiles/b -o files/one.ply"),
    ] {
        let local = sandbox.json(&format!("pcconv {arguments}"));
        let arguments = arguments.replace("-o ", "-o s3://web/");
        let remote = sandbox.json(&format!("pcconv s3://scans/{arguments}"));
        for key in ["points", "bytes"] {
            assert_eq!(local[key], remote[key], "{arguments}: {key}");
        }
        let [local, remote] =
            [local, remote].map(|report| report["warnings"].as_array().unwrap().len());
        assert_eq!(local, remote, "{arguments}");
        assert_same(&sandbox, &store, name);
    }
    assert_eq!(store.open_uploads(), 0);
    assert!(sandbox.tree("pcconv-cache").is_empty());
    let log = store.take_log();
    let scans = log.iter().filter(|head| head[0].contains("one.laz "));
    assert!(scans.clone().count() > 0 && scans.clone().all(|head| header(head, "Range").is_some()));
    assert!(parts_in(&log) > 8);
}

#[test]
fn a_dataset_in_a_bucket_is_viewed_extended_and_given_a_page() {
    let (sandbox, store) = set_up();
    sandbox.run("pcconv synth market scans/market.e57 --points 50000");
    store.upload(&sandbox.path("scans"), "scans/day");
    for [scan, output] in [
        ["scans/market.e57", "market"],
        ["s3://scans/day/market.e57", "s3://web/market"],
    ] {
        sandbox.run(&format!("pcconv {scan} {output} --textures -p index --cdn"));
        sandbox.run(&format!("pcconv augment {output}"));
        sandbox.run(&format!(
            "pcconv verify {output}/metadata.json --against {scan}"
        ));
    }
    let listing = assert_same(&sandbox, &store, "market");
    assert!(
        listing.contains("index.html text/html") && listing.contains("main.js text/javascript")
    );

    let picture = |cloud: &str| {
        sandbox.run(&format!(
            "pcview render {cloud} -o picture.png --size 300x200 --splat square"
        ));
        sandbox.image("picture.png")
    };
    let local = picture("market");
    for cloud in [
        "s3://web/market",
        "s3://scans/day/market.e57",
        "s3://scans/day/",
    ] {
        assert!(picture(cloud) == local, "{cloud}");
    }
}

#[test]
fn an_output_replaces_only_its_own_files_and_only_if_allowed() {
    let (sandbox, store) = set_up();
    sandbox.run("pcconv town.laz out --extended");
    sandbox.run("pcconv town.laz out --overwrite --format 3dtiles");
    fs::write(sandbox.path("out/notes.txt"), "mine").unwrap();
    store.upload(&sandbox.path("out"), "web/out");
    sandbox.fails(
        "pcconv town.laz s3://web/out",
        1,
        &["s3://web/out", "--overwrite"],
    );
    store.take_log();
    for arguments in ["--encoding brotli", "--format 3dtiles --spacing 2"] {
        for output in ["out", "s3://web/out"] {
            sandbox.run(&format!("pcconv town.laz {output} --overwrite {arguments}"));
        }
        assert_same(&sandbox, &store, "out");
    }
    // The description is away from before the nodes change until all else is there.
    let log = store.take_log();
    let place = |start: &str| {
        log.iter()
            .rposition(|head| head[0].starts_with(start))
            .unwrap()
    };
    let order = [
        "DELETE /web/out/metadata.json",
        "POST /web/out/octree.bin?uploadId",
        "PUT /web/out/hierarchy.bin",
        "PUT /web/out/metadata.json",
    ];
    assert!(order.map(place).is_sorted());

    sandbox.run("pcconv town.laz -o s3://web/a.laz");
    sandbox.fails("pcconv town.laz -o s3://web/a.laz", 1, &["exists already"]);
    sandbox.fails(
        "pcconv s3://web/a.laz -o s3://web/a.laz --overwrite",
        1,
        &["also an input"],
    );
    let again = sandbox.json("pcconv town.laz s3://web/out --resume --encoding brotli");
    assert_eq!(again["warning_codes"][0], "already_finished");
}

/// A rule by which the store refuses every part after the first `count`.
fn refusing_parts_after(count: usize) -> impl Fn(&str) -> Option<String> {
    let parts = AtomicUsize::new(0);
    move |line| {
        let is_late = line.contains("partNumber=") && parts.fetch_add(1, SeqCst) >= count;
        refusal(503, "SlowDown", "").filter(|_| is_late)
    }
}

#[test]
fn a_failed_upload_leaves_the_old_dataset_and_no_parts_and_resumes() {
    let (mut sandbox, store) = set_up();
    sandbox.set("PC_HTTP_PATIENCE", 0.3);
    sandbox.run("pcconv synth town large.laz --points 1M");
    sandbox.run("pcconv large.laz out");
    sandbox.run("pcconv town.laz s3://web/out");
    let job = "pcconv large.laz s3://web/out --overwrite --memory 128M";
    store.set_rule(refusing_parts_after(2));
    sandbox.fails(job, 1, &["s3://web/out/octree.bin", "SlowDown", "--resume"]);
    sandbox.fails("pcconv large.laz -o s3://web/large.las", 1, &["SlowDown"]);
    assert_eq!(store.open_uploads(), 0);
    sandbox.run("pcconv verify s3://web/out --against town.laz");

    // Readers now find no dataset, and the nodes are not sent a second time.
    store.set_rule(|line| {
        refusal(500, "InternalError", "").filter(|_| line.starts_with("PUT /web/out/hier"))
    });
    sandbox.fails(
        &format!("{job} --resume"),
        1,
        &["hierarchy.bin", "earlier output is gone"],
    );
    sandbox.fails("pcconv info s3://web/out", 1, &["no metadata.json"]);
    sandbox.fails("pcconv info s3://web/out/metadata.json", 1, &["NoSuchKey"]);
    store.set_rule(|_| None);
    store.take_log();
    sandbox.run(&format!("{job} --resume"));
    assert_eq!(parts_in(&store.take_log()), 0);
    assert_same(&sandbox, &store, "out");
}

#[test]
fn the_parts_of_a_killed_job_are_used_or_removed_by_the_next() {
    let (sandbox, store) = set_up();
    sandbox.run("pcconv synth town large.laz --points 2M");
    sandbox.run("pcconv large.laz out");
    let job = "pcconv large.laz s3://web/out --memory 128M --overwrite";
    let mut parts_sent = Vec::new();
    for next in ["", "--resume"] {
        let refusals = Arc::new(AtomicUsize::new(0));
        let rule = refusing_parts_after(5);
        let counter = refusals.clone();
        store.set_rule(move |line| rule(line).inspect(|_| _ = counter.fetch_add(1, SeqCst)));
        let mut child = sandbox.command(job).stderr(Stdio::null()).spawn().unwrap();
        let receipts = || {
            sandbox
                .tree("pcconv-cache")
                .into_keys()
                .filter(|name| name.contains("/part-"))
                .count()
        };
        wait_for("a stalled upload", || {
            (refusals.load(SeqCst) > 8 && receipts() == 5).then_some(())
        });
        child.kill().and_then(|()| child.wait()).unwrap();
        assert_eq!(store.open_uploads(), 1);

        store.set_rule(|_| None);
        store.take_log();
        sandbox.run(&format!("{job} {next}"));
        parts_sent.push(parts_in(&store.take_log()));
        assert_eq!(store.open_uploads(), 0);
        assert_same(&sandbox, &store, "out");
    }
    assert_eq!(parts_sent[1], parts_sent[0] - 5);
}

/// The `Authorization` header of a request that `sandbox` makes.
fn authorization(sandbox: &Sandbox, store: &Store) -> Option<String> {
    store.take_log();
    sandbox.fails(
        "pcconv info s3://scans/none.laz",
        1,
        &["s3://scans/none.laz"],
    );
    header(&store.take_log()[0], "Authorization").map(String::from)
}

#[test]
fn credentials_come_from_variables_a_profile_or_a_program_or_are_left_out() {
    let (mut sandbox, store) = set_up();
    fs::create_dir_all(sandbox.path("home/.aws")).unwrap();
    let config = format!(
        "[default]\nendpoint_url = {0}\n[profile lab]\nregion = eu-west-3\nendpoint_url = {0}\n\
         [profile vault]\nendpoint_url = {0}\ncredential_process = cat keys.json\n[profile sso]\nsso_session = x\n",
        store.endpoint
    );
    let credentials = "[lab]\naws_access_key_id = LAB\naws_secret_access_key = s\n";
    fs::write(sandbox.path("home/.aws/config"), config).unwrap();
    fs::write(sandbox.path("home/.aws/credentials"), credentials).unwrap();
    fs::write(
        sandbox.path("keys.json"),
        r#"{"AccessKeyId": "VAULT", "SecretAccessKey": "s"}"#,
    )
    .unwrap();
    assert!(authorization(&sandbox, &store).unwrap().contains(KEY_ID));

    for variable in [
        "AWS_ACCESS_KEY_ID",
        "AWS_SECRET_ACCESS_KEY",
        "AWS_EC2_METADATA_DISABLED",
    ] {
        sandbox.set(variable, "");
    }
    // If the instance's service were asked, the log would show it.
    sandbox.set("AWS_EC2_METADATA_SERVICE_ENDPOINT", &store.endpoint);
    sandbox.run("pcconv info town.laz");
    assert_eq!(authorization(&sandbox, &store), None);
    store.set_rule(|_| refusal(403, "AccessDenied", ""));
    sandbox.fails(
        "pcconv info s3://scans/a.laz",
        1,
        &["unsigned", "AWS_PROFILE"],
    );
    assert!(
        store
            .take_log()
            .iter()
            .all(|head| head[0].starts_with("GET /scans"))
    );

    sandbox.set("AWS_ENDPOINT_URL", "");
    sandbox.set("AWS_PROFILE", "lab");
    let signed = authorization(&sandbox, &store).unwrap();
    assert!(
        signed.contains("=LAB/") && signed.contains("/eu-west-3/"),
        "{signed}"
    );
    sandbox.set("AWS_PROFILE", "vault");
    assert!(authorization(&sandbox, &store).unwrap().contains("=VAULT/"));

    sandbox.set("AWS_ENDPOINT_URL", &store.endpoint);
    for (profile, cause) in [("sso", "export-credentials"), ("typo", "AWS_PROFILE")] {
        sandbox.set("AWS_PROFILE", profile);
        sandbox.fails("pcconv info s3://scans/a.laz", 1, &[profile, cause]);
    }
}

#[test]
fn the_region_is_found_and_errors_name_their_cause_but_no_secret() {
    let (mut sandbox, store) = set_up();
    sandbox.run("pcconv town.laz -o s3://scans/town.laz");
    let requests = AtomicUsize::new(0);
    store.set_rule(move |_| {
        refusal(
            301,
            "PermanentRedirect",
            "x-amz-bucket-region: ap-south-1\r\n",
        )
        .filter(|_| requests.fetch_add(1, SeqCst) == 0)
    });
    sandbox.run("pcconv info s3://scans/town.laz");
    assert!(
        header(store.take_log().last().unwrap(), "Authorization")
            .unwrap()
            .contains("ap-south-1")
    );

    sandbox.fails("pcconv info s3://absent/a.laz", 1, &["NoSuchBucket"]);
    sandbox.fails("pcconv town.laz s3://absent/out", 1, &["NoSuchBucket"]);
    sandbox.fails(
        "pcconv s3://scans/nothing/ out",
        1,
        &["s3://scans/nothing", "no further scans"],
    );
    sandbox.set("AWS_SESSION_TOKEN", SECRET);
    store.set_rule(|_| refusal(403, "SignatureDoesNotMatch", ""));
    for line in [
        "pcconv s3://scans/town.laz out".into(),
        "pcconv town.laz s3://web/out".into(),
        "pcview render s3://web/out -o a.png".into(),
        format!("pcconv info s3://{KEY_ID}:{SECRET}@scans/town.laz"),
    ] {
        let (stdout, stderr) = expect(sandbox.command(&line).output().unwrap(), 1);
        assert!(stderr.contains("credentials"), "{stderr}");
        assert!(
            [KEY_ID, SECRET]
                .iter()
                .all(|secret| !(stdout.clone() + &stderr).contains(secret)),
            "{stderr}"
        );
    }
}

#[test]
fn a_job_that_is_cancelled_during_its_last_parts_replaces_nothing() {
    let (sandbox, store) = set_up();
    for output in ["s3://web/out", "s3://web/out.las"] {
        sandbox.run(&format!("pcconv town.laz -o {output} --where z>235"));
        let before = sandbox.json(&format!("pcconv info {output}"));
        let is_stalled = Arc::new(AtomicUsize::new(0));
        let refusals = is_stalled.clone();
        store.set_rule(move |line| {
            let is_refused = line.contains("partNumber=") && refusals.fetch_add(1, SeqCst) < 1000;
            refusal(503, "SlowDown", "").filter(|_| is_refused)
        });
        let mut command = sandbox.command(&format!("pcconv town.laz -o {output} --overwrite"));
        let child = command.stderr(Stdio::piped()).spawn().unwrap();
        wait_for("a part", || (is_stalled.load(SeqCst) > 0).then_some(()));
        Command::new("sh")
            .args(["-c", &format!("kill {}", child.id())])
            .status()
            .unwrap();
        let seen = is_stalled.load(SeqCst);
        wait_for("more attempts", || {
            (is_stalled.load(SeqCst) > seen + 2).then_some(())
        });
        store.set_rule(|_| None);
        let (_, stderr) = expect(child.wait_with_output().unwrap(), 1);
        assert!(stderr.contains("Nothing was replaced"), "{stderr}");
        assert_eq!(sandbox.json(&format!("pcconv info {output}")), before);
        assert_eq!(store.open_uploads(), 0);
    }
}

#[test]
fn a_store_that_fails_in_part_loses_nothing_silently() {
    let (mut sandbox, store) = set_up();
    sandbox.set("PC_HTTP_PATIENCE", 0.5);
    sandbox.run("pcconv town.laz -o tiles/a.laz");
    fs::copy(sandbox.path("town.laz"), sandbox.path("tiles/scan2")).unwrap();
    store.upload(&sandbox.path("tiles"), "scans/tiles");
    store.set_rule(|line| refusal(503, "SlowDown", "").filter(|_| line.contains("scan2")));
    sandbox.fails("pcconv s3://scans/tiles out", 1, &["scan2", "SlowDown"]);

    // A key that may not delete, and a confirmation that is lost.
    let confirmations = AtomicUsize::new(0);
    store.set_rule(move |line| match line.split(' ').next() {
        Some("DELETE") => refusal(403, "AccessDenied", ""),
        Some("POST") if line.contains("uploadId") => match confirmations.fetch_add(1, SeqCst) {
            0 => Some(LOST.into()),
            _ => refusal(404, "NoSuchUpload", ""),
        },
        _ => None,
    });
    sandbox.run("pcconv town.laz s3://web/out");
    sandbox.run("pcconv verify s3://web/out --against town.laz");

    let tiles = "pcconv town.laz s3://web/globe --format 3dtiles --overwrite";
    sandbox.run(tiles);
    store.set_rule(|line| refusal(503, "SlowDown", "").filter(|_| line.starts_with("PUT")));
    sandbox.fails(tiles, 1, &["SlowDown"]);
    sandbox.fails(
        "pcconv info s3://web/globe",
        1,
        &["3D Tiles cannot be read"],
    );

    for typo in ["gs://web/out", "s3:/web/out"] {
        sandbox.fails(&format!("pcconv town.laz {typo}"), 1, &[typo, "s3://"]);
    }
}
