//! Sends one HTTP request, with the system's certificates and the user's proxy.

use std::{
    collections::BTreeSet,
    io::{self, Read},
    path::Path,
    sync::{Arc, LazyLock, Mutex, PoisonError},
    time::{Duration, SystemTime},
};

use ureq::{
    Agent, AsSendBody, Body, Proxy,
    http::{HeaderMap, Method, Request, Response, Uri},
    tls::{Certificate, RootCerts, TlsConfig},
};

use super::{
    cache::REQUESTS_IN_FLIGHT,
    failure::{Failure, Refusal},
    retry::seconds_in,
};

/// A body may take as long as it would at this many bytes a second.
const SLOWEST: u64 = 10_000;
/// A store may think for a while before it confirms a large upload.
const LONGER_FOR_WRITES: u32 = 12;

/// How long a server may be silent.
static TIMEOUT: LazyLock<Duration> =
    LazyLock::new(|| seconds_in("PC_HTTP_TIMEOUT", 10.0).max(Duration::from_millis(10)));

/// The hosts that have answered.
static KNOWN_HOSTS: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());

/// The first of these environment variables that is not empty.
pub(in crate::storage) fn variable(names: &[&str]) -> Option<String> {
    let mut values = names.iter().filter_map(|name| std::env::var(name).ok());
    values.find(|value| !value.is_empty())
}

/// The system's certificates, or those that `SSL_CERT_FILE` and `SSL_CERT_DIR` name.
fn roots() -> Result<RootCerts, Failure> {
    let mut found = rustls_native_certs::load_native_certs().certs;
    if found.is_empty() && variable(&["SSL_CERT_FILE", "SSL_CERT_DIR"]).is_some() {
        let cause = "no certificate can be read from SSL_CERT_FILE or SSL_CERT_DIR";
        return Err(Failure::settled(cause, "Name a PEM file, or unset them."));
    }
    if let Some(bundle) = variable(&["AWS_CA_BUNDLE"]) {
        let bundle = Some(Path::new(&bundle));
        found.extend(rustls_native_certs::load_certs_from_paths(bundle, None).certs);
    }
    if found.is_empty() {
        return Ok(RootCerts::WebPki);
    }
    Ok(found
        .iter()
        .map(|der| Certificate::from_der(der).to_owned())
        .into())
}

/// Whether `list`, as in `NO_PROXY`, names `host` or a domain above it.
fn is_exempt(host: &str, list: &str) -> bool {
    let host = host.trim_matches(['[', ']']).to_lowercase();
    list.to_lowercase().split([',', ' ']).any(|entry| {
        let without_port = entry.split_once(':').filter(|_| !host.contains(':'));
        let domain = without_port.map_or(entry, |(domain, _)| domain);
        let domain = domain.trim_start_matches(['*', '.']);
        entry == "*" || host == domain || host.ends_with(&format!(".{domain}"))
    })
}

fn proxy_for(uri: &Uri) -> Result<Option<Proxy>, Failure> {
    let exempt = variable(&["no_proxy", "NO_PROXY"]).unwrap_or_default();
    if is_exempt(uri.host().unwrap_or_default(), &exempt) {
        return Ok(None);
    }
    let names = match uri.scheme_str() {
        Some("https") => ["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"],
        _ => ["http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"],
    };
    let parse = |text: String| {
        let proxy = Proxy::new(&text)
            .ok()
            .filter(|_| !text.starts_with("socks"));
        proxy.ok_or_else(|| {
            let cause = format!("{} or ALL_PROXY does not name an HTTP proxy", names[1]);
            Failure::settled(cause, "Set it to http://HOST:PORT, or unset it.")
        })
    };
    variable(&names).map(parse).transpose()
}

static AGENT: LazyLock<Agent> = LazyLock::new(|| new_agent(RootCerts::WebPki));
static SECURE_AGENT: LazyLock<Result<Agent, Failure>> = LazyLock::new(|| roots().map(new_agent));

fn new_agent(roots: RootCerts) -> Agent {
    Agent::config_builder()
        .http_status_as_error(false)
        .user_agent(concat!("pc-format/", env!("CARGO_PKG_VERSION")))
        .tls_config(TlsConfig::builder().root_certs(roots).build())
        .max_redirects(0)
        .max_idle_connections(4 * REQUESTS_IN_FLIGHT)
        .max_idle_connections_per_host(2 * REQUESTS_IN_FLIGHT)
        .timeout_resolve(Some(*TIMEOUT))
        .timeout_connect(Some(*TIMEOUT))
        .build()
        .into()
}

/// Sends `request`, which is expected to move about `bytes` in all. It follows no redirect.
pub(in crate::storage) fn send(
    request: Request<impl AsSendBody>,
    bytes: u64,
) -> Result<Response<Body>, Failure> {
    let uri = request.uri();
    let agent = match uri.scheme_str() {
        Some("https") => SECURE_AGENT.as_ref().map_err(Clone::clone)?,
        _ => &AGENT,
    };
    let proxy = proxy_for(uri)?;
    let host = format!("{:?} {:?}", uri.host(), uri.port_u16());
    let has_proxy = proxy.is_some();
    let silence = match *request.method() {
        Method::GET => *TIMEOUT,
        _ => *TIMEOUT * LONGER_FOR_WRITES,
    };
    let request = agent
        .configure_request(request)
        .proxy(proxy)
        .timeout_per_read(Some(silence))
        .timeout_per_write(Some(silence))
        .timeout_global(Some(silence * 3 + Duration::from_secs(bytes / SLOWEST)))
        .build();
    let outcome = agent.run(request);
    let mut known = KNOWN_HOSTS.lock().unwrap_or_else(PoisonError::into_inner);
    if outcome.is_ok() {
        known.insert(host.clone());
    }
    outcome.map_err(|error| classify(error, known.contains(&host), has_proxy))
}

/// Only errors that cannot quote the address are passed on, as it may hold a token.
fn classify(error: ureq::Error, is_known_host: bool, has_proxy: bool) -> Failure {
    use ureq::Error::{BadUri, ConnectProxyFailed, HostNotFound, Http, Io, Rustls};
    let is_absent = match &error {
        Io(error) => error.kind() == io::ErrorKind::ConnectionRefused || is_lookup(error),
        other => matches!(other, HostNotFound | ConnectProxyFailed(_)),
    };
    let is_tls = match &error {
        Io(error) => error.kind() == io::ErrorKind::InvalidData,
        other => matches!(other, Rustls(_)),
    };
    if is_tls && !is_known_host {
        let remedy = "Check the address. To trust a private authority, name its certificate in \
                      SSL_CERT_FILE.";
        let cause = format!("no secure connection can be made: {}", error.into_io());
        return Failure::settled(cause, remedy);
    }
    if matches!(error, BadUri(_) | Http(_)) {
        return invalid_address();
    }
    let error = match error.into_io() {
        error if has_proxy => io::Error::new(error.kind(), format!("{error}, by way of the proxy")),
        error => error,
    };
    if is_absent && !is_known_host {
        Failure::Unreachable(Arc::new(error))
    } else {
        Failure::Connection(Arc::new(error))
    }
}

/// The standard library has no kind of error for a name that is not found.
fn is_lookup(error: &io::Error) -> bool {
    error.to_string().contains("failed to lookup address")
}

pub(in crate::storage) fn invalid_address() -> Failure {
    Failure::settled("this is not a valid address", "Check its spelling.")
}

pub(in crate::storage) fn header<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}

/// The body of a response, up to one byte past `limit`.
pub(in crate::storage) fn read_body(body: &mut Body, limit: u64) -> Result<Vec<u8>, Failure> {
    let expected = body.content_length().unwrap_or(0).min(limit).min(4 << 20);
    let mut bytes = Vec::with_capacity(expected as usize);
    body.as_reader()
        .take(limit.saturating_add(1))
        .read_to_end(&mut bytes)
        .map_err(|error| Failure::Connection(Arc::new(error)))?;
    Ok(bytes)
}

fn retry_after(text: &str) -> Option<Duration> {
    let until = || {
        let date = httpdate::parse_http_date(text).ok()?;
        date.duration_since(SystemTime::now()).ok()
    };
    text.parse().ok().map(Duration::from_secs).or_else(until)
}

/// What a response that is not a success says. Its body may quote keys, so only a code is kept.
pub(in crate::storage) fn refusal(mut response: Response<Body>) -> Failure {
    let body = read_body(response.body_mut(), 1 << 14).unwrap_or_default();
    let body = String::from_utf8_lossy(&body);
    let element = |name: &str| {
        let (_, rest) = body.split_once(&format!("<{name}>"))?;
        Some(rest.split_once('<')?.0)
    };
    let word = |text: Option<&str>| {
        let is_plain = |letter: u8| letter.is_ascii_alphanumeric() || letter == b'-';
        text.filter(|text| text.len() < 50 && text.bytes().all(is_plain))
            .map(String::from)
    };
    let headers = response.headers();
    Failure::Refused(Refusal {
        status: response.status().as_u16(),
        retry_after: header(headers, "Retry-After").and_then(retry_after),
        code: word(element("Code")),
        region: word(header(headers, "x-amz-bucket-region").or(element("Region"))),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_proxy_names_hosts_and_the_domains_above_them() {
        for list in [
            "*",
            "a.org, data.example.com",
            ".example.com",
            "EXAMPLE.com:443",
        ] {
            assert!(is_exempt("data.example.com", list), "{list}");
        }
        for list in ["", "ample.com", "a.org,,", "www.data.example.com"] {
            assert!(!is_exempt("data.example.com", list), "{list}");
        }
        assert!(is_exempt("[::1]", "localhost,::1"));
    }

    #[test]
    fn a_pause_is_given_in_seconds_or_as_a_date() {
        assert_eq!(retry_after("7"), Some(Duration::from_secs(7)));
        let later = httpdate::fmt_http_date(SystemTime::now() + Duration::from_secs(600));
        assert!(retry_after(&later).is_some_and(|pause| (500..=600).contains(&pause.as_secs())));
        assert_eq!(retry_after("soon"), None);
    }
}
