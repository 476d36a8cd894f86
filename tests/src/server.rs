//! A web server on the loopback address, with faults on request.

use std::{
    fs::File,
    io::{BufRead, BufReader, Read, Seek, SeekFrom, Write},
    net::{TcpListener, TcpStream},
    ops::Range,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
    time::{Duration, Instant, UNIX_EPOCH},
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
    /// 503, with these seconds as `Retry-After`.
    Busy(u32),
    IgnoreRange,
    /// A page of HTML in place of a missing file.
    FrontPage,
    ClaimGzip,
    /// Send the whole file as gzip.
    Gzip,
    /// Tell the version by `Last-Modified` alone.
    WithoutETag,
    /// Redirect `/old/NAME` to `/NAME`.
    Redirect,
}

#[derive(Clone)]
pub struct Exchange {
    pub target: String,
    /// The length of the body.
    pub bytes: usize,
    /// From the request until its answer began.
    pub time: Range<Instant>,
}

pub struct Server {
    /// `http://127.0.0.1:PORT`
    pub address: String,
    log: Arc<Mutex<Vec<Exchange>>>,
}

/// Starts a thread for each connection to a free port, and returns `127.0.0.1:PORT`.
pub fn listen(serve: impl Fn(usize, TcpStream) + Send + Sync + 'static) -> String {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap().to_string();
    let serve = Arc::new(serve);
    std::thread::spawn(move || {
        for (number, stream) in listener.incoming().flatten().enumerate() {
            let serve = serve.clone();
            std::thread::spawn(move || serve(number, stream));
        }
    });
    address
}

/// The lines of a request before its body.
pub fn read_head(reader: &mut impl BufRead) -> Vec<String> {
    let lines = reader.lines().map_while(Result::ok);
    lines.take_while(|line| !line.is_empty()).collect()
}

pub fn header<'a>(head: &'a [String], name: &str) -> Option<&'a str> {
    let mut fields = head.iter().filter_map(|line| line.split_once(": "));
    Some(fields.find(|(key, _)| key.eq_ignore_ascii_case(name))?.1)
}

impl Server {
    /// Serves the first of `folders` that has the file. `behave` gets each request's number and
    /// target.
    pub fn start(
        folders: &[&Path],
        behave: impl Fn(usize, &str) -> Behaviour + Send + Sync + 'static,
    ) -> Self {
        let folders: Vec<PathBuf> = folders.iter().map(PathBuf::from).collect();
        let log = Arc::<Mutex<_>>::default();
        let own_log = log.clone();
        let host = listen(move |number, stream| {
            serve(stream, &folders, |target| behave(number, target), &own_log);
        });
        Self {
            address: format!("http://{host}"),
            log,
        }
    }

    pub fn log(&self) -> Vec<Exchange> {
        self.log.lock().unwrap().clone()
    }

    /// How many bytes the requests got whose target holds `word`.
    pub fn bytes_of(&self, word: &str) -> usize {
        let log = self.log();
        let matching = log.iter().filter(|exchange| exchange.target.contains(word));
        matching.map(|exchange| exchange.bytes).sum()
    }

    /// The most requests that have waited for their answers at one time.
    pub fn most_in_flight(&self) -> usize {
        let log = self.log();
        let at = |instant| {
            log.iter()
                .filter(|other| other.time.contains(instant))
                .count()
        };
        log.iter()
            .map(|exchange| at(&exchange.time.start))
            .max()
            .unwrap_or(0)
    }

    /// The most requests of which each began after the one before was answered. A client cannot have
    /// waited for more round trips in a row.
    pub fn longest_chain(&self) -> usize {
        let mut log = self.log();
        log.sort_by_key(|exchange| exchange.time.end);
        log.dedup_by(|next, kept| next.time.start < kept.time.end);
        log.len()
    }
}

struct Response {
    status: u16,
    headers: String,
    body: Vec<u8>,
}

impl Response {
    fn new(status: u16, headers: &str, body: &[u8]) -> Self {
        Self {
            status,
            headers: headers.into(),
            body: body.into(),
        }
    }
}

fn asked_range(head: &[String]) -> Option<Range<u64>> {
    let (first, last) = header(head, "Range")?
        .strip_prefix("bytes=")?
        .split_once('-')?;
    Some(first.parse().ok()?..last.parse::<u64>().ok()? + 1)
}

fn from_file(mut file: File, range: Option<Range<u64>>, behaviour: Behaviour) -> Option<Response> {
    let facts = file.metadata().ok().filter(|facts| facts.is_file())?;
    let size = facts.len();
    let changed = facts
        .modified()
        .ok()?
        .duration_since(UNIX_EPOCH)
        .ok()?
        .as_nanos();
    let mut headers = match behaviour {
        // Clients only compare it.
        Behaviour::WithoutETag => format!("Last-Modified: {changed}\r\n"),
        _ => format!("ETag: \"{changed}\"\r\n"),
    };
    let range = range.filter(|_| !matches!(behaviour, Behaviour::IgnoreRange | Behaviour::Gzip));
    let Range { start, end } = range.clone().unwrap_or(0..size);
    let mut body = Vec::new();
    file.seek(SeekFrom::Start(start)).ok()?;
    file.take(end - start).read_to_end(&mut body).ok()?;
    if behaviour == Behaviour::Gzip {
        headers += "Content-Encoding: gzip\r\n";
        let mut encoder = flate2::write::GzEncoder::new(Vec::new(), Default::default());
        encoder.write_all(&body).ok()?;
        body = encoder.finish().ok()?;
    }
    let status = match range {
        None => 200,
        Some(_) if body.is_empty() => 416,
        Some(_) => {
            headers += &format!(
                "Content-Range: bytes {start}-{}/{size}\r\n",
                end.min(size) - 1
            );
            206
        }
    };
    Some(Response {
        status,
        headers,
        body,
    })
}

fn respond(head: &[String], path: &str, folders: &[PathBuf], behaviour: Behaviour) -> Response {
    let from_folder = |folder: &PathBuf| {
        from_file(
            File::open(folder.join(path)).ok()?,
            asked_range(head),
            behaviour,
        )
    };
    match (behaviour, folders.iter().find_map(from_folder)) {
        (Behaviour::Status(status), _) => Response::new(status, "", b""),
        (Behaviour::Busy(seconds), _) => {
            Response::new(503, &format!("Retry-After: {seconds}\r\n"), b"")
        }
        (Behaviour::Redirect, _) => {
            let place = path.trim_start_matches("old/");
            Response::new(302, &format!("Location: /{place}\r\n"), b"")
        }
        (Behaviour::ClaimGzip, _) => Response::new(200, "Content-Encoding: gzip\r\n", b"\x1f\x8b"),
        (Behaviour::FrontPage, None) => Response::new(200, "", b"<!doctype html>"),
        (_, found) => found.unwrap_or(Response::new(404, "", b"")),
    }
}

fn serve(
    mut stream: TcpStream,
    folders: &[PathBuf],
    behave: impl Fn(&str) -> Behaviour,
    log: &Mutex<Vec<Exchange>>,
) -> Option<()> {
    let head = read_head(&mut BufReader::new(&stream));
    let started = Instant::now();
    let target = head.first()?.split(' ').nth(1)?;
    let behaviour = behave(target);
    let path = target.split('?').next()?.trim_start_matches('/');
    let Response {
        status,
        headers,
        body,
    } = respond(&head, path, folders, behaviour);
    let delay = match behaviour {
        Behaviour::Delay(delay) => delay,
        _ => Duration::ZERO,
    };
    log.lock().unwrap().push(Exchange {
        target: target.into(),
        bytes: body.len(),
        time: started..Instant::now() + delay,
    });
    std::thread::sleep(delay);
    let sent = match behaviour {
        Behaviour::HangUp => return None,
        Behaviour::CutBody => body.len() / 2,
        _ => body.len(),
    };
    let kind = pc_format::storage::media_type(if body.starts_with(b"<!") {
        ".html"
    } else {
        path
    });
    let length = body.len();
    let head = format!(
        "HTTP/1.1 {status} -\r\nContent-Type: {kind}\r\nContent-Length: {length}\r\n{headers}\
         Connection: close\r\n\r\n"
    );
    stream.write_all(head.as_bytes()).ok()?;
    stream.write_all(&body[..sent]).ok()
}
