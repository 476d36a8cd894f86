//! `moto` as an S3 server on the loopback address, behind a gate that fails on request.

use std::{
    io::{self, BufReader, Read, Write},
    net::TcpStream,
    path::Path,
    process::Stdio,
    sync::{Arc, Mutex},
};

use crate::{
    Running, Sandbox, python, python_command,
    server::{header, listen, read_head},
    start,
};

pub const KEY_ID: &str = "AKIAPCCONVTESTKEY";
pub const SECRET: &str = "wJalr/very+secret/KEY";

/// Gets the first line of each request, and may give a whole response in place of the server's.
type Rule = Arc<dyn Fn(&str) -> Option<String> + Send + Sync>;

/// What a rule gives for a request that is carried out, but whose answer is lost.
pub const LOST: &str = "";

pub struct Store {
    /// The gate's `http://127.0.0.1:PORT`.
    pub endpoint: String,
    direct: String,
    rule: Arc<Mutex<Rule>>,
    log: Arc<Mutex<Vec<Vec<String>>>>,
    _server: Running,
}

/// A response as S3 gives it, which quotes the caller's key.
pub fn refusal(status: u16, code: &str, headers: &str) -> Option<String> {
    let body =
        format!("<Error><Code>{code}</Code><AWSAccessKeyId>{KEY_ID}</AWSAccessKeyId></Error>");
    let length = body.len();
    Some(format!(
        "HTTP/1.1 {status} -\r\nContent-Length: {length}\r\n{headers}Connection: close\r\n\r\n{body}"
    ))
}

fn relay(
    mut client: TcpStream,
    server: &str,
    judge: impl Fn(&[String]) -> Option<String>,
) -> io::Result<()> {
    let mut reader = BufReader::new(client.try_clone()?);
    let head = read_head(&mut reader);
    let length = header(&head, "Content-Length").and_then(|length| length.parse().ok());
    let mut body = vec![0; length.unwrap_or(0)];
    reader.read_exact(&mut body)?;
    if head.is_empty() {
        return Ok(());
    }
    let verdict = judge(&head);
    if let Some(response) = verdict.as_ref().filter(|response| *response != LOST) {
        return client.write_all(response.as_bytes());
    }
    let mut upstream = TcpStream::connect(server)?;
    upstream.write_all(format!("{}\r\nConnection: close\r\n\r\n", head.join("\r\n")).as_bytes())?;
    upstream.write_all(&body)?;
    match verdict {
        Some(_) => io::copy(&mut upstream, &mut io::sink()).map(drop),
        None => io::copy(&mut upstream, &mut client).map(drop),
    }
}

impl Store {
    /// A store with the empty buckets `scans` and `web`, which the commands of `sandbox` then use.
    pub fn start(sandbox: &mut Sandbox) -> Self {
        let (server, direct) = start(
            python_command("store.py")
                .arg("serve")
                .stderr(Stdio::null()),
        );
        let rule = Arc::new(Mutex::new(Arc::new(|_: &str| None) as Rule));
        let log = Arc::<Mutex<Vec<_>>>::default();
        let judge = {
            let rule = rule.clone();
            let log = log.clone();
            move |head: &[String]| {
                log.lock().unwrap().push(head.to_vec());
                let rule = rule.lock().unwrap().clone();
                rule(&head[0])
            }
        };
        let upstream = direct.clone();
        let gate = listen(move |_, client| drop(relay(client, &upstream, &judge)));
        let endpoint = format!("http://{gate}");
        sandbox.set("AWS_ENDPOINT_URL", &endpoint);
        sandbox.set("AWS_ACCESS_KEY_ID", KEY_ID);
        sandbox.set("AWS_SECRET_ACCESS_KEY", SECRET);
        Self {
            endpoint,
            direct,
            rule,
            log,
            _server: server,
        }
    }

    pub fn set_rule(&self, rule: impl Fn(&str) -> Option<String> + Send + Sync + 'static) {
        *self.rule.lock().unwrap() = Arc::new(rule);
    }

    /// The heads of the requests since the last call.
    pub fn take_log(&self) -> Vec<Vec<String>> {
        std::mem::take(&mut self.log.lock().unwrap())
    }

    fn script(&self, command: &str, address: &str, path: &Path) -> String {
        python(
            "store.py",
            &[
                command.as_ref(),
                self.direct.as_ref(),
                address.as_ref(),
                path,
            ],
        )
    }

    /// Uploads the files in and below `folder` to `BUCKET/PREFIX`, with an independent client.
    pub fn upload(&self, folder: &Path, address: &str) {
        self.script("upload", address, folder);
    }

    /// The reverse. Returns a line for each object, with its name and its type.
    pub fn download(&self, address: &str, folder: &Path) -> String {
        self.script("download", address, folder)
    }

    /// How many uploads in `web` are neither complete nor aborted.
    pub fn open_uploads(&self) -> usize {
        self.script("open-uploads", "web", Path::new("."))
            .trim()
            .parse()
            .unwrap()
    }
}
