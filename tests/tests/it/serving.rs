//! `pcconv serve`, as any client meets it.

use std::{
    fs,
    io::{BufReader, Read, Write},
    net::TcpStream,
    os::unix::fs::symlink,
};

use pc_tests::{
    Running, Sandbox,
    server::{header, read_head},
    start,
};
use serde_json::Value;

pub struct Served {
    pub url: String,
    _server: Running,
}

struct Answer {
    status: u16,
    head: Vec<String>,
    body: Vec<u8>,
}

impl Served {
    pub fn start(sandbox: &Sandbox, arguments: &str) -> Self {
        let (server, line) =
            start(&mut sandbox.command(&format!("pcconv serve {arguments} --port 0 --json")));
        let report: Value = serde_json::from_str(&line).unwrap();
        Self {
            url: report["url"].as_str().unwrap().into(),
            _server: server,
        }
    }

    fn host(&self) -> &str {
        self.url.trim_start_matches("http://").trim_end_matches('/')
    }

    /// Sends the request exactly as it is written.
    fn ask(&self, line: &str, headers: &str) -> Answer {
        let mut stream = TcpStream::connect(self.host()).unwrap();
        write!(
            stream,
            "{line} HTTP/1.1\r\n{headers}Connection: close\r\n\r\n"
        )
        .unwrap();
        let mut reader = BufReader::new(stream);
        let head = read_head(&mut reader);
        let mut body = Vec::new();
        reader.read_to_end(&mut body).unwrap();
        Answer {
            status: head[0].split(' ').nth(1).unwrap().parse().unwrap(),
            head,
            body,
        }
    }
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz site/town");
    sandbox
}

#[test]
fn files_have_ranges_versions_and_types() {
    let sandbox = sandbox();
    let served = Served::start(&sandbox, "site");
    assert!(served.url.starts_with("http://127.0.0.1:"));
    let part = served.ask("GET /town/octree.bin", "Range: bytes=100-199\r\n");
    assert_eq!(part.status, 206);
    assert_eq!(
        part.body,
        fs::read(sandbox.path("site/town/octree.bin")).unwrap()[100..200]
    );
    assert_eq!(header(&part.head, "Access-Control-Allow-Origin"), None);
    assert_eq!(
        served
            .ask("GET /town/octree.bin", "Range: bytes=999999999-\r\n")
            .status,
        416
    );

    assert_eq!(
        served
            .ask("GET /town/hierarchy.bin", "Range: bytes=0-1,5-6\r\n")
            .status,
        200
    );

    let description = served.ask("HEAD /town/metadata.json", "");
    assert_eq!(
        header(&description.head, "Content-Type"),
        Some("application/json")
    );
    let condition = format!(
        "If-None-Match: {}\r\n",
        header(&description.head, "ETag").unwrap()
    );
    assert_eq!(
        served.ask("GET /town/metadata.json", &condition).status,
        304
    );
    sandbox.run("pcconv town.laz site/town --overwrite");
    assert_eq!(
        served.ask("GET /town/metadata.json", &condition).status,
        200
    );
    sandbox.run(&format!(
        "pcconv verify {}town --against town.laz",
        served.url
    ));

    let shared = Served::start(&sandbox, "site --cors");
    for request in ["OPTIONS /town/octree.bin", "GET /town/metadata.json"] {
        let answer = shared.ask(request, "Origin: https://example.org\r\n");
        assert!(
            answer.status < 300 && header(&answer.head, "Access-Control-Allow-Origin") == Some("*")
        );
    }
}

#[test]
fn nothing_is_written_and_nothing_outside_is_served() {
    let sandbox = sandbox();
    fs::write(sandbox.path("site/.env"), "hidden").unwrap();
    fs::write(sandbox.path("site/<b>.txt"), "odd").unwrap();
    symlink(sandbox.path("town.laz"), sandbox.path("site/link.laz")).unwrap();
    symlink(sandbox.path("."), sandbox.path("site/up")).unwrap();
    symlink(".env", sandbox.path("site/shown")).unwrap();
    symlink("town", sandbox.path("site/alias")).unwrap();
    let before = sandbox.tree("site/town");
    let served = Served::start(&sandbox, "site --cdn");
    let absolute = format!("/{}", sandbox.path("town.laz").display());
    for path in [
        "/../town.laz",
        "/town/../../town.laz",
        "/%2e%2e/town.laz",
        "/town%2f..%2f..%2ftown.laz",
        "/..%5ctown.laz",
        "/link.laz",
        "/up/town.laz",
        "/up/",
        "/.env",
        "/shown",
        "/a%00b",
        &absolute,
    ] {
        assert_eq!(served.ask(&format!("GET {path}"), "").status, 404, "{path}");
    }
    assert_eq!(served.ask("GET /alias/metadata.json", "").status, 200);
    for method in ["PUT", "POST", "DELETE"] {
        assert_eq!(
            served
                .ask(&format!("{method} /town/metadata.json"), "")
                .status,
            405
        );
    }
    assert_eq!(
        served
            .ask("GET /town/metadata.json", "Host: example.org\r\n")
            .status,
        403
    );

    let listing = String::from_utf8(served.ask("GET /", "").body).unwrap();
    assert!(
        listing.contains("./town/") && listing.contains("&#60;b&#62;.txt"),
        "{listing}"
    );
    assert!(
        ["link.laz", ".env", "<b>"]
            .iter()
            .all(|word| !listing.contains(word)),
        "{listing}"
    );
    assert_eq!(
        header(&served.ask("GET /town", "").head, "Location"),
        Some("./town/")
    );
    assert!(
        served
            .ask("GET /town/", "")
            .body
            .starts_with(b"<!doctype html>")
    );
    assert_eq!(served.ask("GET /town/pcconv-page/main.js", "").status, 200);
    assert!(before == sandbox.tree("site/town"));
}

#[test]
fn a_taken_port_and_a_missing_folder_are_named() {
    let sandbox = sandbox();
    let served = Served::start(&sandbox, "site");
    let port = served.host().rsplit(':').next().unwrap();
    sandbox.fails(
        &format!("pcconv serve site --port {port}"),
        1,
        &[port, "--port"],
    );
    sandbox.fails("pcconv serve nowhere", 1, &["nowhere"]);
    sandbox.fails("pcconv serve town.laz", 1, &["not a local folder"]);
}
