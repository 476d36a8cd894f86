//! What the end-to-end tests share.

pub mod rounds;
pub mod server;
pub mod trace;

use std::{
    path::{Path, PathBuf},
    process::{Command, Output},
};

use serde_json::Value;

/// A scratch folder in which the binaries run.
pub struct Sandbox(tempfile::TempDir);

/// A file of the repository.
pub fn in_repository(path: &str) -> String {
    format!("{}/../{path}", env!("CARGO_MANIFEST_DIR"))
}

/// A file of the `fixtures` folder.
pub fn fixture(name: &str) -> String {
    in_repository(&format!("fixtures/{name}"))
}

/// Runs a script of `tests/python`, which must succeed, and returns what it prints.
#[track_caller]
pub fn python(script: &str, arguments: &[&Path]) -> String {
    let output = Command::new(in_repository("tests/python/.venv/bin/python"))
        .arg(in_repository(&format!("tests/python/{script}")))
        .args(arguments)
        .output();
    expect(output.expect("tests/run installs the Python packages"), 0).0
}

/// Every key of `report`, at any depth, must stand in `manual` as code.
#[track_caller]
pub fn assert_documented(report: &Value, manual: &str) {
    match report {
        Value::Object(fields) => {
            for (key, value) in fields {
                assert!(
                    manual.contains(&format!("`{key}`")),
                    "the manual does not list `{key}`"
                );
                assert_documented(value, manual);
            }
        }
        Value::Array(items) => items
            .iter()
            .for_each(|item| assert_documented(item, manual)),
        _ => {}
    }
}

/// Where one of our binaries was built.
pub fn binary(name: &str) -> PathBuf {
    std::env::current_exe()
        .unwrap()
        .ancestors()
        .nth(2)
        .unwrap()
        .join(name)
}

impl Default for Sandbox {
    /// A sandbox that holds the fixture `town.laz`.
    fn default() -> Self {
        let sandbox = Self(tempfile::tempdir().unwrap());
        std::fs::copy(fixture("town.laz"), sandbox.path("town.laz")).unwrap();
        sandbox
    }
}

impl Sandbox {
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    /// A command line of one of our binaries, split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = Command::new(binary(words.next().unwrap()));
        command
            .args(words)
            .current_dir(self.0.path())
            .env("PCVIEW_CACHE", self.path("cache"));
        // The machine's own geodetic grids must not change a result.
        for variable in ["PROJ_DATA", "XDG_DATA_HOME", "HOME"] {
            command.env(variable, self.path("home"));
        }
        command
            .env("NO_PROXY", "127.0.0.1")
            .env("no_proxy", "127.0.0.1");
        command
    }

    /// Runs a command line that must succeed, and returns its stdout and stderr.
    #[track_caller]
    pub fn run(&self, line: &str) -> (String, String) {
        expect(self.command(line).output().unwrap(), 0)
    }

    /// Runs a command line with `--json`, and returns the one object that it prints.
    #[track_caller]
    pub fn json(&self, line: &str) -> Value {
        serde_json::from_str(&self.run(&format!("{line} --json")).0).unwrap()
    }

    /// Runs a command line that must exit with `code` and say all of `words` on stderr.
    #[track_caller]
    pub fn fails(&self, line: &str, code: i32, words: &[&str]) {
        let (_, stderr) = expect(self.command(line).output().unwrap(), code);
        assert!(
            words.iter().all(|word| stderr.contains(word)),
            "{line}: expected {words:?} in: {stderr}"
        );
    }

    /// The names and contents of the files in a folder.
    pub fn files(&self, folder: &str) -> Vec<(String, Vec<u8>)> {
        let entries = self
            .path(folder)
            .read_dir()
            .unwrap()
            .map(Result::unwrap)
            .filter(|entry| entry.path().is_file());
        let mut files: Vec<_> = entries
            .map(|entry| {
                (
                    entry.file_name().into_string().unwrap(),
                    std::fs::read(entry.path()).unwrap(),
                )
            })
            .collect();
        files.sort();
        files
    }

    pub fn image(&self, name: &str) -> image::RgbImage {
        image::open(self.path(name)).unwrap().into_rgb8()
    }
}

/// Checks the exit code, and returns stdout and stderr.
#[track_caller]
pub fn expect(output: Output, code: i32) -> (String, String) {
    let [stdout, stderr] =
        [output.stdout, output.stderr].map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
    assert_eq!(output.status.code(), Some(code), "{stdout}{stderr}");
    (stdout, stderr)
}

/// A child process, which ends with the test.
pub struct Running(pub std::process::Child);

impl Drop for Running {
    fn drop(&mut self) {
        // Asked first, so that it takes its own children and its lock files with it.
        let _ = Command::new("sh")
            .args(["-c", &format!("kill {} 2>/dev/null", self.0.id())])
            .status();
        let _ = self.0.wait();
    }
}

/// Polls until `ready` yields something. The limit only ends a test that would hang.
#[track_caller]
pub fn wait_for<T>(what: &str, mut ready: impl FnMut() -> Option<T>) -> T {
    let started = std::time::Instant::now();
    loop {
        if let Some(value) = ready() {
            return value;
        }
        assert!(
            started.elapsed().as_secs() < 120,
            "gave up waiting for {what}"
        );
        std::thread::sleep(std::time::Duration::from_millis(50));
    }
}

/// The share of a picture that differs from its top left pixel.
pub fn coverage(image: &image::RgbImage) -> f64 {
    image
        .pixels()
        .filter(|pixel| *pixel != image.get_pixel(0, 0))
        .count() as f64
        / image.pixels().len() as f64
}
