//! Where a dataset is: a path, or an address with a query that every request keeps.

use std::path::{Path, PathBuf};

use crate::{
    Result,
    storage::{LocalFile, ReadAt},
};

#[derive(Debug, Clone)]
pub(crate) enum Location {
    Local(PathBuf),
    Remote { address: String, query: String },
}

/// Whether `path` is an HTTP or HTTPS address.
pub fn is_url(path: &Path) -> bool {
    path.to_str()
        .and_then(|text| text.split_once("://"))
        .is_some_and(|(scheme, _)| ["http", "https"].contains(&&*scheme.to_lowercase()))
}

impl Location {
    pub fn new(path: &Path) -> Self {
        let text = path.to_string_lossy();
        if !is_url(path) {
            return Self::Local(path.into());
        }
        let escaped =
            |byte: u8| if byte.is_ascii_graphic() { char::from(byte).into() } else { format!("%{byte:02X}") };
        let url: String = text.split('#').next().unwrap_or_default().bytes().map(escaped).collect();
        let (address, query) = url.split_at(url.find('?').unwrap_or(url.len()));
        Self::Remote { address: address.trim_end_matches('/').into(), query: query.into() }
    }

    /// For messages: without the query and the password, which may be secrets.
    pub fn name(&self) -> String {
        match self {
            Self::Local(path) => path.display().to_string(),
            Self::Remote { address, .. } => {
                let (scheme, rest) = address.split_once("://").unwrap_or_default();
                format!(
                    "{scheme}://{}",
                    &rest[rest.split('/').next().and_then(|host| host.rfind('@')).map_or(0, |at| at + 1)..]
                )
            }
        }
    }

    /// The folder, if the last part of this is `name`.
    pub fn folder_of(&self, name: &str) -> Option<Self> {
        match self {
            Self::Local(path) => {
                path.parent().filter(|_| path.ends_with(name)).map(|folder| Self::Local(folder.into()))
            }
            Self::Remote { address, query } => Some(Self::Remote {
                address: address.strip_suffix(name)?.strip_suffix('/')?.into(),
                query: query.clone(),
            }),
        }
    }

    /// The relative path `name` inside this folder.
    pub fn join(&self, name: &str) -> Self {
        match self {
            Self::Local(path) => Self::Local(path.join(name)),
            Self::Remote { address, query } => {
                Self::Remote { address: format!("{address}/{name}"), query: query.clone() }
            }
        }
    }

    /// Opens the file here. If it is `optional` and missing, gives `None`.
    fn open_if(&self, optional: bool) -> Result<Option<Box<dyn ReadAt>>> {
        match self {
            Self::Local(path) if optional && !path.exists() => Ok(None),
            Self::Local(path) => Ok(Some(Box::new(LocalFile::open(path)?))),
            #[cfg(feature = "http")]
            Self::Remote { address, query } => {
                Ok(crate::http::HttpFile::open(format!("{address}{query}"), self.name(), optional)?
                    .map(|file| Box::new(file) as _))
            }
            #[cfg(not(feature = "http"))]
            Self::Remote { .. } => Err(crate::Error::lacks_feature(self.name(), "http")),
        }
    }

    pub fn open(&self) -> Result<Box<dyn ReadAt>> {
        self.open_if(false)?
            .ok_or_else(|| crate::Error::io(self.name(), &std::io::ErrorKind::NotFound.into()))
    }

    /// Opens a file that need not exist.
    pub fn try_open(&self) -> Result<Option<Box<dyn ReadAt>>> {
        self.open_if(true)
    }
}
