//! A file or a folder on a web server, and what tells an address from a path.

use std::{
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{Blob, Bucket, LocalFile, Need, Storage};
use crate::{Error, Result};

fn scheme_of(location: &Path) -> Option<String> {
    Some(location.to_str()?.split_once("://")?.0.to_lowercase())
}

/// Whether `location` is an HTTP, HTTPS or `s3://` address, and not a local path.
pub fn is_url(location: &Path) -> bool {
    scheme_of(location).is_some_and(|scheme| ["http", "https", "s3"].contains(&&*scheme))
}

/// Whether `location` is an `s3://` address.
pub fn is_in_bucket(location: &Path) -> bool {
    scheme_of(location).is_some_and(|scheme| scheme == "s3")
}

/// `location` as messages may show it: an address without its password and its query.
///
/// ```
/// let name = pc_format::storage::public_name("https://example.com/a.laz?token=1".as_ref());
/// assert_eq!(name.to_str(), Some("https://example.com/a.laz"));
/// ```
pub fn public_name(location: &Path) -> PathBuf {
    if is_url(location) && !is_in_bucket(location) {
        Address::parse(&location.to_string_lossy()).name.into()
    } else {
        location.into()
    }
}

/// Opens the file at a path or an address.
///
/// ```
/// # let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/town.laz");
/// assert_eq!(pc_format::storage::open_file(path)?.read(0, 4)?, b"LASF");
/// # Ok::<(), pc_format::Error>(())
/// ```
pub fn open_file(location: impl AsRef<Path>) -> Result<Box<dyn Blob>> {
    let location = location.as_ref();
    if !is_url(location) {
        return Ok(Box::new(LocalFile::open(location)?));
    }
    if !is_in_bucket(location) {
        return Address::parse(&location.to_string_lossy()).fetch_required(Query::Own);
    }
    Bucket::new(location)?.require_itself()
}

/// The folder at an address.
pub(crate) fn folder_at(address: &Path) -> Result<Arc<dyn Storage>> {
    Ok(if is_in_bucket(address) {
        Arc::new(Bucket::new(address)?)
    } else {
        Arc::new(Address::parse(&address.to_string_lossy()))
    })
}

/// The folder that holds the file at `address`, if that file is called `name`.
pub(crate) fn folder_around(address: &Path, name: &str) -> Result<Option<Arc<dyn Storage>>> {
    let text = address.to_string_lossy();
    let end = text.find(['?', '#']).filter(|_| !is_in_bucket(address));
    let (path, query) = text.split_at(end.unwrap_or(text.len()));
    let folder = path.trim_end_matches('/').strip_suffix(&format!("/{name}"));
    folder
        .map(|folder| folder_at(format!("{folder}{query}").as_ref()))
        .transpose()
}

/// `text` as it may stand in a request.
pub(super) fn escaped(text: &str) -> String {
    let escape = |byte: u8| {
        if byte.is_ascii_graphic() {
            char::from(byte).into()
        } else {
            format!("%{byte:02X}")
        }
    };
    let without_fragment = text.split('#').next().unwrap_or_default();
    without_fragment.bytes().map(escape).collect()
}

/// Which file the query of an address was given for.
#[derive(PartialEq)]
enum Query {
    Own,
    OfAnother,
}

/// A web address, with a query that every request keeps.
#[derive(Debug, Clone)]
struct Address {
    base: String,
    query: String,
    /// Without the query and the password, which may be secrets.
    name: String,
}

impl Address {
    fn parse(text: &str) -> Self {
        let url = escaped(text);
        let (base, query) = url.split_at(url.find('?').unwrap_or(url.len()));
        Self::new(base.trim_end_matches('/'), query)
    }

    fn new(base: &str, query: &str) -> Self {
        let (scheme, rest) = base.split_once("://").unwrap_or_default();
        let authority = rest.split('/').next().unwrap_or_default();
        let host_start = authority.rfind('@').map_or(0, |at| at + 1);
        Self {
            base: base.into(),
            query: query.into(),
            name: format!("{scheme}://{}", &rest[host_start..]),
        }
    }

    fn join(&self, name: &str) -> Self {
        Self::new(&format!("{}/{name}", self.base), &self.query)
    }

    fn fetch_required(&self, query: Query) -> Result<Box<dyn Blob>> {
        self.fetch(Need::Required, query)?
            .ok_or_else(|| Error::io(&self.name, io::ErrorKind::NotFound.into()))
    }

    #[cfg(feature = "http")]
    fn fetch(&self, need: Need, query: Query) -> Result<Option<Box<dyn Blob>>> {
        use super::remote::{RemoteFile, web::WebFile};
        let url = format!("{}{}", self.base, self.query);
        let is_borrowed = query == Query::OfAnother && !self.query.is_empty();
        RemoteFile::open(WebFile::new(url, is_borrowed), &self.name, need)
    }

    #[cfg(not(feature = "http"))]
    fn fetch(&self, _need: Need, _query: Query) -> Result<Option<Box<dyn Blob>>> {
        Err(Error::lacks_feature(&self.name, "http"))
    }
}

impl Storage for Address {
    fn name(&self) -> &str {
        &self.name
    }

    fn open(&self, name: &str) -> Result<Option<Box<dyn Blob>>> {
        self.join(name).fetch(Need::Optional, Query::Own)
    }

    fn require(&self, name: &str) -> Result<Box<dyn Blob>> {
        // It is the file that describes a dataset whose address people pass on.
        let is_description = name.ends_with(".json") || name.ends_with(".js");
        self.join(name).fetch_required(if is_description {
            Query::Own
        } else {
            Query::OfAnother
        })
    }
}
