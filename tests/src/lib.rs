//! What the end-to-end tests share.

pub mod desktop;
pub mod rounds;
pub mod s3;
pub mod server;
pub mod slurm;
pub mod trace;

use std::{
    collections::BTreeMap,
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
    process::{Command, Output, Stdio},
};

use pc_format::storage::{Folder, Storage};
use serde_json::Value;

/// A scratch folder in which the binaries run.
pub struct Sandbox {
    folder: tempfile::TempDir,
    /// Environment variables for its commands.
    variables: Vec<(String, String)>,
}

/// A file of the repository.
pub fn in_repository(path: &str) -> String {
    format!("{}/../{path}", env!("CARGO_MANIFEST_DIR"))
}

/// A file of the `fixtures` folder.
pub fn fixture(name: &str) -> String {
    in_repository(&format!("fixtures/{name}"))
}

/// Takes away all settings of this machine that could send a request elsewhere.
fn isolate(command: &mut Command) {
    for (name, _) in std::env::vars_os() {
        let upper = name.to_string_lossy().to_uppercase();
        let prefixes = ["AWS_", "SBATCH_", "SLURM_", "SSL_CERT_"];
        if prefixes.iter().any(|prefix| upper.starts_with(prefix)) || upper.ends_with("_PROXY") {
            command.env_remove(name);
        }
    }
    command
        // Without it, Slurm's programs would ask DNS for a controller.
        .env("SLURM_CONF", "/dev/null")
        // Nor may a file dialog open on this machine's desktop.
        .env("DBUS_SESSION_BUS_ADDRESS", "disabled:")
        .env("PCVIEW_DIALOG", "built-in")
        .env("AWS_ENDPOINT_URL", "http://127.0.0.1:9")
        .env("AWS_EC2_METADATA_DISABLED", "true");
}

/// The command for a script of `tests/python`.
pub fn python_command(script: &str) -> Command {
    let mut command = Command::new(in_repository("tests/python/.venv/bin/python"));
    isolate(command.arg(in_repository(&format!("tests/python/{script}"))));
    command
}

/// Runs a script of `tests/python`, which must succeed, and returns what it prints.
#[track_caller]
pub fn python(script: &str, arguments: &[&Path]) -> String {
    let output = python_command(script).args(arguments).output();
    expect(output.expect("tests/run installs the Python packages"), 0).0
}

/// The same for a script of `tests/web`, which prints JSON.
#[track_caller]
pub fn node(script: &str, arguments: &[&str]) -> Value {
    let mut command = Command::new("node");
    isolate(command.arg(in_repository(&format!("tests/web/{script}"))));
    let output = command.args(arguments).output();
    serde_json::from_str(&expect(output.expect("tests/run installs Node"), 0).0).unwrap()
}

/// Starts a server that prints a line once it listens, and returns that line.
pub fn start(command: &mut Command) -> (Running, String) {
    let mut server = Running(command.stdout(Stdio::piped()).spawn().unwrap());
    let mut line = String::new();
    let mut output = BufReader::new(server.0.stdout.as_mut().unwrap());
    output.read_line(&mut line).unwrap();
    assert!(!line.is_empty(), "{command:?} did not start");
    (server, line.trim().into())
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
        let sandbox = Self {
            folder: tempfile::tempdir().unwrap(),
            variables: Vec::new(),
        };
        std::fs::copy(fixture("town.laz"), sandbox.path("town.laz")).unwrap();
        sandbox
    }
}

impl Sandbox {
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    /// A command line of one of our binaries, split at spaces.
    pub fn command(&self, line: &str) -> Command {
        let mut words = line.split_whitespace();
        let mut command = self.program(binary(words.next().unwrap()));
        command.args(words);
        command
    }

    /// Any program, in this folder and with its variables.
    pub fn program(&self, program: impl AsRef<std::ffi::OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.folder.path())
            .env("PCVIEW_CACHE", self.path("cache"));
        // The machine's own geodetic grids must not change a result.
        for variable in ["PROJ_DATA", "XDG_DATA_HOME", "HOME"] {
            command.env(variable, self.path("home"));
        }
        isolate(command.env("PCCONV_CACHE", self.path("pcconv-cache")));
        command.envs(self.variables.clone());
        command
    }

    /// Sets an environment variable for all later commands.
    pub fn set(&mut self, name: &str, value: impl ToString) {
        self.variables.push((name.into(), value.to_string()));
    }

    /// The contents of all files in and below a folder, by their relative names.
    pub fn tree(&self, folder: &str) -> BTreeMap<String, Vec<u8>> {
        let names = Folder::new(self.path(folder)).list().unwrap();
        let read = |name: String| {
            let bytes = std::fs::read(self.path(folder).join(&name)).unwrap();
            (name, bytes)
        };
        names.into_iter().map(read).collect()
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
