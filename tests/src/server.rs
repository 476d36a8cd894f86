//! A web server on the loopback address, with faults on request.

use std::{
    io::{BufRead, BufReader, Write},
    net::{TcpListener, TcpStream},
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::Duration,
};

/// What to do with a request.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Behaviour {
    Answer,
    Delay(Duration),
    /// Close without a word.
    HangUp,
    CutBody,
    Status(u16),
    IgnoreRange,
    /// A page of HTML in place of a missing file.
    FrontPage,
    ClaimGzip,
}

pub struct Server {
    /// `http://127.0.0.1:PORT`
    pub address: String,
    /// The target of each request so far, and how many bytes it got.
    pub log: Arc<Mutex<Vec<(String, usize)>>>,
}

impl Server {
    /// Serves the first of `folders` that has the file. `behave` gets each request's number and
    /// target.
    pub fn start(
        folders: &[&Path],
        behave: impl Fn(usize, &str) -> Behaviour + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self {
            address: format!("http://{}", listener.local_addr().unwrap()),
            log: Arc::default(),
        };
        let folders: Vec<PathBuf> = folders.iter().map(PathBuf::from).collect();
        let behave = Arc::new(behave);
        let log = server.log.clone();
        std::thread::spawn(move || {
            for (number, stream) in listener.incoming().flatten().enumerate() {
                let folders = folders.clone();
                let behave = behave.clone();
                let log = log.clone();
                std::thread::spawn(move || {
                    serve(stream, &folders, |target| behave(number, target), &log)
                });
            }
        });
        server
    }
}

fn serve(
    mut stream: TcpStream,
    folders: &[PathBuf],
    behave: impl Fn(&str) -> Behaviour,
    log: &Mutex<Vec<(String, usize)>>,
) -> Option<()> {
    let lines: Vec<String> = BufReader::new(&stream)
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect();
    let target = lines.first()?.split(' ').nth(1)?;
    let behaviour = behave(target);
    let path = target.split('?').next()?.trim_start_matches('/');
    let file = folders
        .iter()
        .find_map(|folder| std::fs::read(folder.join(path)).ok());
    let range = lines.iter().find_map(|line| {
        let line = line.to_lowercase();
        let (first, last) = line.strip_prefix("range: bytes=")?.split_once('-')?;
        Some((
            first.parse::<usize>().ok()?,
            last.parse::<usize>().ok()? + 1,
        ))
    });
    let (status, extra, body) = match (behaviour, &file, range) {
        (Behaviour::Status(status), ..) => (status, String::new(), &[][..]),
        (Behaviour::FrontPage, None, _) => (200, String::new(), &b"<!doctype html>"[..]),
        (Behaviour::ClaimGzip, ..) => (200, "Content-Encoding: gzip\r\n".into(), &b"\x1f\x8b"[..]),
        (_, None, _) => (404, String::new(), &[][..]),
        (Behaviour::IgnoreRange, Some(file), _) | (_, Some(file), None) => {
            (200, String::new(), &file[..])
        }
        (_, Some(file), Some((start, end))) => {
            match file
                .get(start..end.min(file.len()))
                .filter(|part| !part.is_empty())
            {
                Some(part) => (
                    206,
                    format!(
                        "Content-Range: bytes {start}-{}/{}\r\n",
                        start + part.len() - 1,
                        file.len()
                    ),
                    part,
                ),
                None => (416, String::new(), &[][..]),
            }
        }
    };
    log.lock().unwrap().push((target.into(), body.len()));
    match behaviour {
        Behaviour::HangUp => return None,
        Behaviour::Delay(delay) => std::thread::sleep(delay),
        _ => {}
    }
    let kind = [(".html", "text/html"), ("js", "text/javascript")]
        .into_iter()
        .find(|(ending, _)| {
            path.ends_with(ending) || *ending == ".html" && body.starts_with(b"<!")
        });
    let kind = kind.map_or("application/octet-stream", |(_, kind)| kind);
    write!(stream, "HTTP/1.1 {status} -\r\nContent-Type: {kind}\r\nContent-Length: {}\r\n{extra}Connection: close\r\n\r\n", body.len()).ok()?;
    stream
        .write_all(
            &body[..body.len()
                / if behaviour == Behaviour::CutBody {
                    2
                } else {
                    1
                }],
        )
        .ok()
}
