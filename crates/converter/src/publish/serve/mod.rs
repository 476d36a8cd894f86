//! A web server for one folder. It only reads.

mod answers;
mod site;

use std::{
    convert::Infallible,
    net::{IpAddr, Ipv4Addr, SocketAddr, TcpListener},
    path::Path,
    sync::Arc,
    time::Duration,
};

use hyper::{server::conn::http1, service::service_fn};
use hyper_util::rt::{TokioIo, TokioTimer};

use self::site::Site;
use crate::{Error, ErrorKind, Monitor, Result, Setting};

/// Without a port of the caller's, the first free one of these is taken.
const USUAL_PORTS: std::ops::Range<u16> = 8080..8100;
/// How often the server looks whether it has been cancelled.
const PATIENCE: Duration = Duration::from_millis(100);

/// How a [`Server`] listens. Start from `ServeOptions::default()`.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct ServeOptions {
    /// By default 127.0.0.1, which only this machine can reach.
    pub bind: IpAddr,
    /// By default, the first free one from 8080. With 0, the system chooses.
    pub port: Option<u16>,
    /// Let pages of any other origin read the files.
    pub cors: bool,
    /// As [`PageOptions::cdn`](crate::PageOptions::cdn), for pages that are made on the fly.
    pub cdn: bool,
}

impl Default for ServeOptions {
    fn default() -> Self {
        Self {
            bind: Ipv4Addr::LOCALHOST.into(),
            port: None,
            cors: false,
            cdn: false,
        }
    }
}

/// Serves the files of a folder, and a page for each Potree dataset in it that has none.
///
/// It needs the feature `serve`.
///
/// ```
/// use pcconv::{Monitor, ServeOptions, Server};
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen");
/// let mut options = ServeOptions::default();
/// options.port = Some(0);
/// let monitor = Monitor::default();
/// let server = Server::bind(folder, &options, &monitor)?;
/// assert!(server.url().starts_with("http://127.0.0.1:"));
/// monitor.cancel();
/// server.run()?;
/// # Ok::<(), pcconv::Error>(())
/// ```
#[derive(Debug)]
pub struct Server {
    listener: TcpListener,
    address: SocketAddr,
    site: Arc<Site>,
}

fn listen(options: &ServeOptions) -> Result<TcpListener> {
    let ports = options
        .port
        .map_or_else(|| USUAL_PORTS.collect(), |port| vec![port]);
    let addresses: Vec<_> = ports
        .iter()
        .map(|&port| SocketAddr::new(options.bind, port))
        .collect();
    TcpListener::bind(&addresses[..]).map_err(|error| {
        let remedy = "Choose an address of this machine, and a port that is free.";
        Error::new(ErrorKind::Io, addresses[0], &error, remedy)
            .with_setting(Setting::Port)
            .with_source(error)
    })
}

impl Server {
    /// Starts to listen. It serves until `monitor` is cancelled.
    pub fn bind(
        folder: impl AsRef<Path>,
        options: &ServeOptions,
        monitor: &Monitor,
    ) -> Result<Self> {
        let site = Site::new(folder.as_ref(), options, monitor)?;
        let listener = listen(options)?;
        let address = listener
            .local_addr()
            .map_err(|error| Error::io(options.bind, error))?;
        site.prepare();
        Ok(Self {
            listener,
            address,
            site: Arc::new(site),
        })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// What a browser on this machine opens.
    pub fn url(&self) -> String {
        match self.address {
            any if any.ip().is_unspecified() => format!("http://localhost:{}/", any.port()),
            address => format!("http://{address}/"),
        }
    }

    /// Answers requests until the monitor is cancelled.
    pub fn run(self) -> Result<()> {
        let address = self.address;
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build();
        let outcome = runtime.and_then(|runtime| runtime.block_on(self.accept_all()));
        outcome.map_err(|error| Error::io(address, error))
    }

    async fn accept_all(self) -> std::io::Result<()> {
        self.listener.set_nonblocking(true)?;
        let listener = tokio::net::TcpListener::from_std(self.listener)?;
        while !self.site.is_cancelled() {
            match tokio::time::timeout(PATIENCE, listener.accept()).await {
                Ok(Ok((stream, _))) => drop(tokio::spawn(converse(stream, self.site.clone()))),
                // Most likely too many files are open, until other visitors leave.
                Ok(Err(_)) => tokio::time::sleep(PATIENCE).await,
                Err(_) => {}
            }
        }
        Ok(())
    }
}

async fn converse(stream: tokio::net::TcpStream, site: Arc<Site>) {
    let _ = stream.set_nodelay(true);
    let answer = |request| {
        let site = site.clone();
        async { Ok::<_, Infallible>(answers::answer(site, request).await) }
    };
    // A visitor who leaves in the middle is no fault of ours.
    let _ = http1::Builder::new()
        .timer(TokioTimer::new())
        .serve_connection(TokioIo::new(stream), service_fn(answer))
        .await;
}
