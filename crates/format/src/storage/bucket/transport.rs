//! Carries the requests of `object_store` over the same client as all other requests.
//!
//! It blocks, so the crate's futures finish on the calling thread and need no runtime.

use http_body_util::BodyExt;
use object_store::{
    ClientOptions,
    client::{
        HttpClient, HttpConnector, HttpError, HttpErrorKind, HttpRequest, HttpResponse, HttpService,
    },
};
use ureq::http::{Method, Request, request::Parts};

use crate::storage::remote::{
    MAX_TEXT_BYTES,
    agent::{header, read_body, refusal, send},
    failure::Failure,
};

#[derive(Debug)]
pub(super) struct Transport;

impl HttpConnector for Transport {
    fn connect(&self, _options: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(Self))
    }
}

#[async_trait::async_trait]
impl HttpService for Transport {
    async fn call(&self, request: HttpRequest) -> Result<HttpResponse, HttpError> {
        let (head, body) = request.into_parts();
        let body = body.collect().await?.to_bytes();
        exchange(head, &body).map_err(|failure| HttpError::new(HttpErrorKind::Unknown, failure))
    }
}

fn range_length(head: &Parts) -> Option<u64> {
    let range = header(&head.headers, "Range")?.strip_prefix("bytes=")?;
    let (first, last) = range.split_once('-')?;
    (last.parse::<u64>().ok()? + 1).checked_sub(first.parse().ok()?)
}

/// Every answer but a success becomes a [`Failure`], which the caller finds again among the sources
/// of the crate's error.
fn exchange(head: Parts, body: &[u8]) -> Result<HttpResponse, Failure> {
    let asked = range_length(&head);
    let bytes = asked.unwrap_or(1 << 20) + body.len() as u64;
    let mut response = match head.method {
        Method::PUT | Method::POST => send(Request::from_parts(head, body), bytes),
        _ => send(Request::from_parts(head, ()), bytes),
    }?;
    if !response.status().is_success() {
        return Err(refusal(response));
    }
    let limit = asked.unwrap_or(MAX_TEXT_BYTES);
    let bytes = read_body(response.body_mut(), limit)?;
    match asked {
        _ if bytes.len() as u64 <= limit => Ok(response.map(|_| bytes.into())),
        Some(_) => Err(Failure::ignored_range()),
        None => Err(Failure::TooLarge),
    }
}
