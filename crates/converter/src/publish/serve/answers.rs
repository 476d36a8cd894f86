//! Turns requests into responses. `tower-http` does the ranges and the ETags of files.

use std::{io, net::IpAddr, path::Path, sync::Arc};

use http_body_util::{BodyExt, Full, combinators::UnsyncBoxBody};
use hyper::{
    Method, Request, Response, StatusCode,
    body::{Bytes, Incoming},
    header::{self, HeaderName, HeaderValue},
    http::uri::Authority,
};
use pc_format::storage::media_type;
use tower_http::services::ServeFile;

use super::site::{Resource, Site};

type Answer = Response<UnsyncBoxBody<Bytes, io::Error>>;

const METHODS: &str = "GET, HEAD, OPTIONS";
const READ_BYTES: usize = 512 << 10;

fn with(mut answer: Answer, name: HeaderName, value: &str) -> Answer {
    if let Ok(value) = HeaderValue::from_str(value) {
        answer.headers_mut().insert(name, value);
    }
    answer
}

fn whole(status: StatusCode, name: &str, bytes: Vec<u8>) -> Answer {
    let body = Full::from(bytes).map_err(|never| match never {});
    let mut answer = Response::new(body.boxed_unsync());
    *answer.status_mut() = status;
    with(answer, header::CONTENT_TYPE, media_type(name))
}

fn message(status: StatusCode, text: &str) -> Answer {
    whole(status, "message.txt", text.into())
}

/// A foreign page can point a name of its own at 127.0.0.1, and then read from there.
fn names_this_machine(request: &Request<Incoming>) -> bool {
    let Some(host) = request.headers().get(header::HOST) else {
        return true;
    };
    Authority::try_from(host.as_bytes()).is_ok_and(|authority| {
        let name = authority.host().trim_matches(['[', ']']).to_lowercase();
        name == "localhost" || name.ends_with(".localhost") || name.parse::<IpAddr>().is_ok()
    })
}

async fn file(path: &Path, mut request: Request<Incoming>) -> Answer {
    // The crate refuses several ranges at once, where a server should send the whole file.
    let asked = request.headers().get(header::RANGE);
    if asked.is_some_and(|ranges| ranges.as_bytes().contains(&b',')) {
        request.headers_mut().remove(header::RANGE);
    }
    let mut service = ServeFile::new(path).with_buf_chunk_size(READ_BYTES);
    let Ok(response) = service.try_call(request).await else {
        return message(
            StatusCode::INTERNAL_SERVER_ERROR,
            "The file cannot be read.",
        );
    };
    let answer = response.map(BodyExt::boxed_unsync);
    match media_type(&path.to_string_lossy()) {
        // The crate knows more endings, but names no character set.
        unknown if unknown == media_type("") || !answer.status().is_success() => answer,
        known => with(answer, header::CONTENT_TYPE, known),
    }
}

async fn content(site: Arc<Site>, request: Request<Incoming>) -> Answer {
    let target = request.uri().path().to_owned();
    let searcher = site.clone();
    match tokio::task::spawn_blocking(move || searcher.find(&target)).await {
        Ok(Resource::File(path)) => file(&path, request).await,
        Ok(Resource::Made { name, bytes }) => whole(StatusCode::OK, &name, bytes),
        Ok(Resource::Redirect(address)) => {
            with(message(StatusCode::FOUND, ""), header::LOCATION, &address)
        }
        Ok(Resource::Broken(error)) => {
            site.report(&error);
            let text = "The dataset cannot be opened. The server's terminal says why.";
            message(StatusCode::INTERNAL_SERVER_ERROR, text)
        }
        Ok(Resource::Missing) | Err(_) => message(StatusCode::NOT_FOUND, "There is no such file."),
    }
}

pub(super) async fn answer(site: Arc<Site>, request: Request<Incoming>) -> Answer {
    let allows_others = site.options.cors;
    let answer = match *request.method() {
        _ if site.options.bind.is_loopback() && !names_this_machine(&request) => {
            let text = "This server answers only to localhost. To serve other names, bind another address.";
            message(StatusCode::FORBIDDEN, text)
        }
        Method::GET | Method::HEAD => content(site, request).await,
        Method::OPTIONS => with(message(StatusCode::NO_CONTENT, ""), header::ALLOW, METHODS),
        _ => with(
            message(StatusCode::METHOD_NOT_ALLOWED, "This server only reads."),
            header::ALLOW,
            METHODS,
        ),
    };
    // A dataset may be converted again while it is served.
    let always = [
        (header::CACHE_CONTROL, "no-cache"),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    ];
    let for_others = [
        (header::ACCESS_CONTROL_ALLOW_ORIGIN, "*"),
        (header::ACCESS_CONTROL_ALLOW_METHODS, METHODS),
        (header::ACCESS_CONTROL_ALLOW_HEADERS, "*"),
        (
            header::ACCESS_CONTROL_EXPOSE_HEADERS,
            "Accept-Ranges, Content-Range, ETag",
        ),
    ];
    let headers = always
        .into_iter()
        .chain(for_others.into_iter().filter(|_| allows_others));
    headers.fold(answer, |answer, (name, value)| with(answer, name, value))
}
