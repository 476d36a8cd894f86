//! A file or a folder on a web server.

use std::{io, path::Path};

use super::{Blob, Need, Storage};
use crate::{Error, Result};

/// Whether `location` is an HTTP or HTTPS address, and not a local path.
pub fn is_url(location: &Path) -> bool {
    location
        .to_str()
        .and_then(|text| text.split_once("://"))
        .is_some_and(|(scheme, _)| ["http", "https"].contains(&&*scheme.to_lowercase()))
}

/// An address, with a query that every request keeps.
#[derive(Debug, Clone)]
pub(crate) struct Address {
    base: String,
    query: String,
    /// Without the query and the password, which may be secrets.
    name: String,
}

impl Address {
    pub fn parse(text: &str) -> Self {
        let escaped = |byte: u8| {
            if byte.is_ascii_graphic() {
                char::from(byte).into()
            } else {
                format!("%{byte:02X}")
            }
        };
        let url: String = text
            .split('#')
            .next()
            .unwrap_or_default()
            .bytes()
            .map(escaped)
            .collect();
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

    /// The folder, if the last part of this address is `name`.
    pub fn folder_of(&self, name: &str) -> Option<Self> {
        Some(Self::new(
            self.base.strip_suffix(name)?.strip_suffix('/')?,
            &self.query,
        ))
    }

    fn join(&self, name: &str) -> Self {
        Self::new(&format!("{}/{name}", self.base), &self.query)
    }

    /// Opens the file at this very address.
    pub fn open_file(&self) -> Result<Box<dyn Blob>> {
        self.fetch(Need::Required)?
            .ok_or_else(|| Error::io(&self.name, io::ErrorKind::NotFound.into()))
    }

    #[cfg(feature = "http")]
    fn fetch(&self, need: Need) -> Result<Option<Box<dyn Blob>>> {
        let url = format!("{}{}", self.base, self.query);
        let file = super::http::HttpFile::open(url, self.name.clone(), need)?;
        Ok(file.map(|file| Box::new(file) as _))
    }

    #[cfg(not(feature = "http"))]
    fn fetch(&self, _need: Need) -> Result<Option<Box<dyn Blob>>> {
        Err(Error::lacks_feature(&self.name, "http"))
    }
}

impl Storage for Address {
    fn name(&self) -> &str {
        &self.name
    }

    fn open(&self, name: &str) -> Result<Option<Box<dyn Blob>>> {
        self.join(name).fetch(Need::Optional)
    }

    fn require(&self, name: &str) -> Result<Box<dyn Blob>> {
        self.join(name).open_file()
    }
}
