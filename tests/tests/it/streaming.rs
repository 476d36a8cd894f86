//! Datasets over HTTP.

use std::time::Duration;

use pc_tests::{
    Sandbox, expect,
    server::{Behaviour::*, Server},
};

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz plain --extended");
    sandbox.run("pcconv town.laz brotli --encoding BROTLI");
    sandbox.run("pcconv export plain town.copc.laz");
    sandbox
}

#[test]
fn every_kind_streams_from_an_unreliable_server_that_wants_a_token() {
    let sandbox = sandbox();
    // Every other request fails in some way, though never five times for one range.
    let failures = std::sync::Mutex::new(std::collections::HashMap::<String, u32>::new());
    let server = Server::start(&[&sandbox.path(".")], move |number, target| {
        let mut failures = failures.lock().unwrap();
        let count = failures.entry(target.into()).or_default();
        *count += u32::from(number % 2 == 0);
        match number % 8 {
            _ if !target.ends_with("?token=a%2Fb&x=1") => Status(403),
            _ if *count > 4 => Answer,
            0 => HangUp,
            2 => CutBody,
            4 => Status(503),
            6 => Delay(Duration::from_millis(60)),
            _ => Answer,
        }
    });
    for (local, remote) in [
        ("plain", "plain/"),
        ("brotli", "brotli/metadata.json"),
        ("town.copc.laz", "town.copc.laz"),
    ] {
        let url = format!("{}/{remote}?token=a%2Fb&x=1", server.address);
        sandbox.run(&format!(
            "pcview render {local} -o local.png --size 400x300 --splat square"
        ));
        assert_eq!(
            sandbox
                .run(&format!(
                    "pcview render {url} -o remote.png --size 400x300 --splat square"
                ))
                .1,
            ""
        );
        assert!(
            sandbox.image("local.png") == sandbox.image("remote.png"),
            "{remote}"
        );
        let (stdout, _) = sandbox.run(&format!("pcconv verify {url} --against town.laz"));
        assert!(
            !stdout.contains("token")
                && !sandbox
                    .run(&format!("pcconv info {url}"))
                    .0
                    .contains("token")
        );
    }
    assert!(server.bytes_of("augmented.bin") > 100_000);
}

#[test]
fn only_what_is_asked_for_is_fetched() {
    let sandbox = sandbox();
    let server = Server::start(&[&sandbox.path(".")], |_, _| Answer);
    let points = sandbox.json(&format!(
        "pcconv export {}/plain top.csv --level 0",
        server.address
    ))["points"]
        .as_u64()
        .unwrap();
    let fetched = server.bytes_of("");
    assert!(
        points < 30_000 && fetched < 38 * points as usize + 100_000,
        "{fetched} bytes for {points} points"
    );
}

#[test]
fn a_bad_server_is_named_as_the_cause_after_bounded_retries() {
    let mut sandbox = sandbox();
    sandbox.set("PC_HTTP_PATIENCE", 0.5);
    for (behaviour, cause, most_requests) in [
        (IgnoreRange, "ignores Range", 4),
        (ClaimGzip, "cannot be unzipped", 1),
        (Gzip, "Content-Encoding", 4),
        (Status(500), "HTTP 500, ", 8),
        (Busy(3600), "a pause of 3600 s", 1),
        (Status(401), "token", 1),
        (Status(404), "HTTP 404", 4),
        (Delay(Duration::from_secs(30)), "timeout", 5),
    ] {
        let server = Server::start(&[&sandbox.path(".")], move |_, _| behaviour);
        let mut command = sandbox.command(&format!(
            "pcconv info {}/plain?token=secret",
            server.address
        ));
        let (_, stderr) = expect(
            command
                .env(
                    "PC_HTTP_TIMEOUT",
                    if cause == "timeout" { "0.2" } else { "10" },
                )
                .output()
                .unwrap(),
            1,
        );
        assert!(
            stderr.contains(cause)
                && stderr.contains(&server.address)
                && !stderr.contains("secret"),
            "{stderr}"
        );
        assert!(server.log().len() <= most_requests, "{behaviour:?}");
    }
}

#[test]
fn odd_names_and_hosts_that_answer_everything_are_handled() {
    let sandbox = sandbox();
    // The server takes names as they come.
    std::fs::rename(sandbox.path("brotli"), sandbox.path("Z%C3%BCrich")).unwrap();
    std::fs::remove_file(sandbox.path("Z%C3%BCrich/sources.json")).unwrap();
    let server = Server::start(&[&sandbox.path(".")], |_, _| FrontPage);
    let report = sandbox.json(&format!("pcconv export {}/Zürich all.las", server.address));
    assert!(
        report["points"] == 60_000
            && report["warnings"][0]
                .as_str()
                .unwrap()
                .contains("sources.json")
    );
    sandbox.fails(
        &format!("pcconv info {}/nowhere", server.address),
        1,
        &["web page"],
    );
    sandbox.fails(
        &format!("pcconv augment {}/plain", server.address),
        1,
        &["local copy"],
    );
}
