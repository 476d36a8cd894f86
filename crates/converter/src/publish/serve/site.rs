//! What a path stands for in the folder that is served.

use std::{
    path::{Component, Path, PathBuf},
    sync::OnceLock,
};

use pc_format::{Dataset, IoContext, potree2::METADATA_FILE, storage::is_url};
use percent_encoding::{NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};

use super::ServeOptions;
use crate::{
    Error, Monitor, Result,
    publish::{
        html::escaped,
        page::{ASSETS, Kit},
    },
};

pub(super) enum Resource {
    File(PathBuf),
    /// What is made on the fly. The name gives its type.
    Made {
        name: String,
        bytes: Vec<u8>,
    },
    /// A relative address.
    Redirect(String),
    Broken(Error),
    Missing,
}

pub(super) struct Site {
    root: PathBuf,
    pub options: ServeOptions,
    monitor: Monitor,
    kit: OnceLock<Kit>,
}

impl std::fmt::Debug for Site {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.root.fmt(f)
    }
}

/// Whether `path` only leads down, and through nothing hidden.
fn is_public(path: &Path) -> bool {
    path.components()
        .all(|part| matches!(part, Component::Normal(name) if !name.as_encoded_bytes().starts_with(b".")))
}

fn link_to(name: &str) -> String {
    const ESCAPED: &percent_encoding::AsciiSet =
        &NON_ALPHANUMERIC.remove(b'.').remove(b'-').remove(b'_');
    utf8_percent_encode(name, ESCAPED).to_string()
}

impl Site {
    pub fn new(folder: &Path, options: &ServeOptions, monitor: &Monitor) -> Result<Self> {
        if is_url(folder) || folder.is_file() {
            let name = pc_format::storage::public_name(folder);
            let remedy = "Give the folder of a dataset on this machine.";
            return Err(Error::request(
                name.display(),
                "it is not a local folder",
                remedy,
            ));
        }
        Ok(Self {
            root: folder.canonicalize().at(folder)?,
            options: options.clone(),
            monitor: monitor.clone(),
            kit: OnceLock::new(),
        })
    }

    /// Makes the first page now, so that a visitor does not wait for its libraries.
    pub fn prepare(&self) {
        self.find("/");
    }

    pub fn is_cancelled(&self) -> bool {
        self.monitor.check().is_err()
    }

    fn kit(&self) -> &Kit {
        let make = || {
            Kit::new(
                &self.root.display().to_string(),
                self.options.cdn,
                &self.monitor,
            )
        };
        self.kit.get_or_init(make)
    }

    /// `path` without links, if it exists, and they lead neither out of the folder nor into a hidden
    /// part of it.
    fn inside(&self, path: &Path) -> Option<PathBuf> {
        let real = path.canonicalize().ok()?;
        is_public(real.strip_prefix(&self.root).ok()?).then_some(real)
    }

    fn file_inside(&self, path: &Path) -> Option<PathBuf> {
        self.inside(path).filter(|real| real.is_file())
    }

    /// `target` is the path of a request.
    pub fn find(&self, target: &str) -> Resource {
        let decoded = percent_decode_str(target).decode_utf8_lossy();
        let relative = Path::new(decoded.trim_start_matches('/'));
        if !is_public(relative) {
            return Resource::Missing;
        }
        match self.inside(&self.root.join(relative)) {
            Some(folder) if folder.is_dir() && target.ends_with('/') => self.front_of(&folder),
            Some(folder) if folder.is_dir() => {
                let name = relative.file_name().unwrap_or_default().to_string_lossy();
                Resource::Redirect(format!("./{}/", link_to(&name)))
            }
            // A pipe would never end.
            Some(file) if file.is_file() => Resource::File(file),
            _ => self.asset(&decoded).unwrap_or(Resource::Missing),
        }
    }

    fn asset(&self, path: &str) -> Option<Resource> {
        let (_, name) = path.split_once(&format!("/{ASSETS}/"))?;
        let asset = self
            .kit
            .get()?
            .assets
            .iter()
            .find(|asset| asset.name == name)?;
        Some(Resource::Made {
            name: asset.name.clone(),
            bytes: asset.bytes.clone(),
        })
    }

    /// Its index, its only page, a page for its dataset, or a list of its files.
    fn front_of(&self, folder: &Path) -> Resource {
        if let Some(index) = self.file_inside(&folder.join("index.html")) {
            return Resource::File(index);
        }
        let names = self.names_in(folder);
        let pages: Vec<_> = names
            .iter()
            .filter(|name| name.ends_with(".html"))
            .collect();
        let has_dataset = self.file_inside(&folder.join(METADATA_FILE)).is_some();
        let html = match pages[..] {
            [only] if folder.join(ASSETS).is_dir() => {
                return Resource::Redirect(format!("./{}", link_to(only)));
            }
            _ if has_dataset && !(pages.len() > 1 && folder.join(ASSETS).is_dir()) => {
                Dataset::open(folder)
                    .map(|dataset| self.kit().html(&dataset, None, &Default::default()))
            }
            _ => Ok(listing(folder, &names)),
        };
        html.map_or_else(Resource::Broken, |html| Resource::Made {
            name: "index.html".into(),
            bytes: html.into(),
        })
    }

    fn names_in(&self, folder: &Path) -> Vec<String> {
        let entries = folder.read_dir().into_iter().flatten().flatten();
        let mut names: Vec<String> = entries
            .filter(|entry| {
                is_public(entry.file_name().as_ref()) && self.inside(&entry.path()).is_some()
            })
            .filter_map(|entry| entry.file_name().into_string().ok())
            .collect();
        names.sort();
        names
    }

    /// Reports a dataset that cannot be shown. Visitors are not told this machine's paths.
    pub fn report(&self, error: &Error) {
        self.monitor.warn_of_skipping(error);
    }
}

fn listing(folder: &Path, names: &[String]) -> String {
    let item = |name: &String| {
        let slash = if folder.join(name).is_dir() { "/" } else { "" };
        format!(
            "<li><a href=\"./{}{slash}\">{}{slash}</a></li>",
            link_to(name),
            escaped(name)
        )
    };
    let items: String = names.iter().map(item).collect();
    format!(
        "<!doctype html><html lang=\"en\"><meta charset=\"utf-8\"><title>Files</title><ul>{items}</ul></html>"
    )
}
