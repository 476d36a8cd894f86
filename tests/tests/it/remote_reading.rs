//! Servers that are slow, busy, moved or secure, and datasets that change while they are read.

use std::{
    fs,
    io::{self, BufReader, Write},
    net::TcpStream,
    path::PathBuf,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
};

use pc_tests::{
    Sandbox, python_command,
    server::{Behaviour::*, Server, listen, read_head},
    start, wait_for,
};
use pcview::{Cloud, Headless, WarningKind};

const SIZE: [u32; 2] = [400, 300];

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv town.laz plain");
    sandbox
}

/// Gives `file` other points of the same size, and a new version.
fn spoil(file: PathBuf) {
    let mut bytes = fs::read(&file).unwrap();
    bytes.reverse();
    fs::write(file, bytes).unwrap();
}

#[test]
fn a_dataset_that_is_replaced_during_an_export_is_not_mixed() {
    for behaviour in [Answer, WithoutETag] {
        let sandbox = sandbox();
        let octree = sandbox.path("plain/octree.bin");
        let requests = AtomicUsize::new(0);
        let server = Server::start(&[&sandbox.path(".")], move |_, target| {
            if target.ends_with("octree.bin") && requests.fetch_add(1, SeqCst) == 1 {
                spoil(octree.clone());
            }
            behaviour
        });
        let export = format!("pcconv export {}/plain all.las", server.address);
        sandbox.fails(&export, 1, &["octree.bin", "was replaced"]);
        assert!(!sandbox.path("all.las").exists());
    }
}

#[test]
fn a_dataset_that_is_replaced_between_two_of_its_files_is_not_opened() {
    for file in ["hierarchy.bin", "sources.json"] {
        let sandbox = sandbox();
        let description = sandbox.path("plain/metadata.json");
        let server = Server::start(&[&sandbox.path(".")], move |_, target| {
            if target.ends_with(file) {
                fs::write(&description, fs::read(&description).unwrap()).unwrap();
            }
            Answer
        });
        let export = format!("pcconv export {}/plain all.las", server.address);
        sandbox.fails(&export, 1, &["was replaced"]);
    }
}

fn viewer_of(address: &str) -> (Headless, pcview::Camera) {
    let cloud = Cloud::open(address).unwrap();
    let camera = pcview::overview(std::slice::from_ref(&cloud), SIZE);
    let mut headless = Headless::new(SIZE, Default::default()).unwrap();
    headless.renderer.add_cloud(cloud);
    headless.renderer.settings.min_spacing = 1e-3;
    (headless, camera)
}

#[test]
fn the_viewer_reloads_a_dataset_that_was_replaced() {
    let sandbox = sandbox();
    let server = Server::start(&[&sandbox.path(".")], |_, _| Answer);
    let (mut headless, camera) = viewer_of(&format!("{}/plain", server.address));
    let kept = sandbox.json("pcconv town.laz plain --overwrite --where intensity>9000");
    let status = headless.renderer.converge(&camera, SIZE);
    assert!(
        status.points < 60_000 && kept["points"] == status.points,
        "{status:?}"
    );
    let warnings = headless.renderer.take_typed_warnings();
    let kinds: Vec<_> = warnings.iter().map(pcview::Warning::kind).collect();
    assert_eq!(kinds, [WarningKind::Reloaded]);
}

#[test]
fn the_viewer_asks_again_for_nodes_that_a_server_refused() {
    let sandbox = sandbox();
    let is_down = Arc::new(AtomicBool::new(false));
    let switch = is_down.clone();
    // Nobody waits so long, so the nodes fail at once.
    let behave = move |_, _: &str| {
        if is_down.load(SeqCst) {
            Busy(3600)
        } else {
            Answer
        }
    };
    let server = Server::start(&[&sandbox.path(".")], behave);
    let (mut headless, camera) = viewer_of(&format!("{}/plain", server.address));
    switch.store(true, SeqCst);
    assert!(headless.renderer.converge(&camera, SIZE).points < 60_000);
    assert_eq!(headless.renderer.take_warnings().len(), 1);
    switch.store(false, SeqCst);
    wait_for("all nodes", || {
        (headless.renderer.converge(&camera, SIZE).points == 60_000).then_some(())
    });
}

#[test]
fn a_busy_server_is_waited_for_as_long_as_it_asks() {
    let sandbox = sandbox();
    let server = Server::start(&[&sandbox.path(".")], |number, _| match number {
        0 => Busy(2),
        1..=6 => Status(503),
        _ => Answer,
    });
    let export = format!("pcconv export {}/plain all.las", server.address);
    assert_eq!(sandbox.json(&export)["points"], 60_000);
    let log = server.log();
    assert!(log[1].time.start - log[0].time.start >= Duration::from_secs(2));
}

#[test]
fn requests_are_merged_and_overlap_even_on_one_thread() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv synth town large.las --points 1M");
    let nodes = sandbox.json("pcconv large.las large")["nodes"]
        .as_u64()
        .unwrap();
    for command in [
        "pcconv export ADDRESS/large all.las --threads 1 --overwrite",
        "pcconv verify ADDRESS/large --threads 1",
        "pcconv ADDRESS/large.las again --threads 1",
        "pcview render ADDRESS/large -o all.png --splat square",
    ] {
        let server = Server::start(&[&sandbox.path(".")], |_, _| {
            Delay(Duration::from_millis(300))
        });
        sandbox.run(&command.replace("ADDRESS", &server.address));
        let requests = server.log().len() as u64;
        assert!(
            requests < nodes / 2,
            "{command}: {requests} requests for {nodes} nodes"
        );
        assert!(server.most_in_flight() >= 6, "{command}");
        let size = fs::metadata(sandbox.path("large/octree.bin"))
            .unwrap()
            .len() as usize;
        assert!(server.bytes_of("") < size * 5 / 4, "{command}");
    }
}

#[test]
fn a_redirect_is_followed_once_and_a_gzipped_description_is_read() {
    let sandbox = sandbox();
    let server = Server::start(&[&sandbox.path(".")], |_, target| match target {
        _ if target.starts_with("/old/") => Redirect,
        _ if target.ends_with(".json") => Gzip,
        _ => Answer,
    });
    sandbox.run(&format!(
        "pcconv verify {}/old/plain --against town.laz",
        server.address
    ));
    let count = |target| {
        server
            .log()
            .iter()
            .filter(|exchange| exchange.target == target)
            .count()
    };
    assert!(count("/old/plain/octree.bin") * 2 <= count("/plain/octree.bin"));
}

#[test]
fn the_smaller_of_the_nodes_and_the_extended_files_is_fetched() {
    let sandbox = Sandbox::default();
    for (encoding, uses_lists) in [("brotli", false), ("uncompressed", true)] {
        sandbox.run(&format!(
            "pcconv town.laz {encoding} --extended --encoding {encoding}"
        ));
        let server = Server::start(&[&sandbox.path(".")], |_, _| Answer);
        let cloud = Cloud::open(format!("{}/{encoding}", server.address)).unwrap();
        assert_eq!(cloud.is_extended(), uses_lists);
        assert!(Cloud::open(sandbox.path(encoding)).unwrap().is_extended());
    }
}

#[test]
fn a_signature_that_covers_one_file_is_named_as_the_cause() {
    let sandbox = sandbox();
    let server = Server::start(&[&sandbox.path(".")], |_, target| {
        if target.contains("metadata.json") {
            Answer
        } else {
            Status(403)
        }
    });
    let info = format!(
        "pcconv info {}/plain/metadata.json?X-Amz-Signature=abc",
        server.address
    );
    sandbox.fails(&info, 1, &["signed address covers one file", "COPC"]);
}

#[test]
fn scans_of_every_format_are_read_from_an_address() {
    let sandbox = Sandbox::default();
    sandbox.run("pcconv synth market town.e57 --points 50000");
    for ending in ["las", "ply", "csv"] {
        sandbox.run(&format!("pcconv town.laz -o town.{ending}"));
    }
    let server = Server::start(&[&sandbox.path(".")], |_, _| Answer);
    for ending in ["laz", "las", "e57", "ply", "csv"] {
        sandbox.run(&format!("pcconv town.{ending} local --overwrite"));
        let remote = format!(
            "pcconv {}/town.{ending}?token=secret remote --overwrite",
            server.address
        );
        sandbox.run(&remote);
        assert!(sandbox.tree("local") == sandbox.tree("remote"), "{ending}");
    }
}

/// A proxy that notes where it is asked to connect, and connects only to this machine.
fn start_proxy() -> (String, Arc<Mutex<Vec<String>>>) {
    let log = Arc::<Mutex<Vec<String>>>::default();
    let own_log = log.clone();
    let address = listen(move |_, mut client| {
        let head = read_head(&mut BufReader::new(&client));
        let target = head[0].split(' ').nth(1).unwrap();
        assert!(target.starts_with("127.0.0.1:"));
        own_log.lock().unwrap().push(target.into());
        let server = TcpStream::connect(target).unwrap();
        client.write_all(b"HTTP/1.1 200 OK\r\n\r\n").unwrap();
        std::thread::scope(|scope| {
            scope.spawn(|| io::copy(&mut &client, &mut &server));
            let _ = io::copy(&mut &server, &mut &client);
            let _ = client.shutdown(std::net::Shutdown::Both);
        });
    });
    (format!("http://{address}"), log)
}

#[test]
fn https_trusts_the_named_authority_and_goes_through_the_proxy() {
    let mut sandbox = sandbox();
    let server = Server::start(&[&sandbox.path(".")], |_, _| Answer);
    let port = server.address.rsplit(':').next().unwrap();
    let (_front, port) = start(
        python_command("tls_front.py")
            .arg(port)
            .arg(sandbox.path(".")),
    );
    let verify = format!("pcconv verify https://127.0.0.1:{port}/plain --against town.laz");
    sandbox.fails(&verify, 1, &["certificate", "SSL_CERT_FILE"]);
    sandbox.set("SSL_CERT_FILE", "town.laz");
    sandbox.fails(&verify, 1, &["no certificate can be read"]);

    // The system's roots are a folder, unless a variable names another.
    fs::create_dir(sandbox.path("roots")).unwrap();
    fs::copy(
        sandbox.path("authority.pem"),
        sandbox.path("roots/0badcafe.0"),
    )
    .unwrap();
    assert!(
        sandbox
            .command(&verify)
            .env("SSL_CERT_DIR", "roots")
            .output()
            .unwrap()
            .status
            .success()
    );

    sandbox.set("SSL_CERT_FILE", "authority.pem");
    let (proxy, log) = start_proxy();
    sandbox.set("HTTP_PROXY", &proxy);
    sandbox.run(&verify);
    assert!(log.lock().unwrap().is_empty());
    sandbox.set("HTTPS_PROXY", &proxy);
    sandbox.run(&verify);
    assert!(!std::mem::take(&mut *log.lock().unwrap()).is_empty());
    sandbox.set("NO_PROXY", "example.org,127.0.0.1");
    sandbox.run(&verify);
    assert!(log.lock().unwrap().is_empty());
}
