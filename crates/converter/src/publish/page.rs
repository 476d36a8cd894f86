//! The web page of a Potree dataset. It lies beside the dataset, and names only relative addresses.

use std::path::{Path, PathBuf};

use pc_format::{
    Dataset, DatasetFormat,
    storage::{Folder, Storage},
};
use serde::Serialize;
use serde_json::{Value, json};

use super::{
    html::{escaped, filled, script_json},
    libraries::{self, Asset},
    tour::Tour,
};
use crate::{
    Error, FolderFormat, Monitor, Result, Setting, WarningCode,
    input::names_description,
    output::{OutputKind, Uploads},
};

/// The folder of a page's scripts. `page.html` names it too.
pub(super) const ASSETS: &str = "pcconv-page";
const TEMPLATE: &str = include_str!("../../web/page.html");
/// What tells our pages from other people's.
const SIGNATURE: &str = r#"<meta name="generator" content="pcconv" />"#;
const MOST_NAME_BYTES: usize = 200;

macro_rules! sources {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../web/", $name)))),*] };
}

const SOURCES: [(&str, &str); 16] = sources![
    "bulk.js",
    "cloud.js",
    "colors.js",
    "dom.js",
    "main.js",
    "measuring.js",
    "page.css",
    "painter.js",
    "panel.js",
    "picking.js",
    "requests.js",
    "shaders.js",
    "start.js",
    "tour.js",
    "units.js",
    "view.js"
];

/// What a web page is like. Start from `PageOptions::default()`. [`Converter::page`] has an example.
///
/// [`Converter::page`]: crate::Converter::page
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct PageOptions {
    /// The name of its file, without `.html`. By default, `index`.
    pub name: Option<String>,
    /// Its title. By default, its name if one is given, and else the dataset's.
    pub title: Option<String>,
    /// Load the libraries from a content delivery network, and do not copy them.
    pub cdn: bool,
    /// Replace a file of that name that pcconv did not make.
    pub overwrite: bool,
    /// A file that `pcview` has saved, whose views and annotations the page then offers.
    pub view: Option<PathBuf>,
}

/// A page that was written. As JSON, it is what `pcconv page --json` prints.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Page {
    /// Its file.
    pub page: String,
    /// What is odd about it.
    pub warnings: Vec<String>,
    /// The code of each warning, in the same order.
    pub warning_codes: Vec<WarningCode>,
}

impl PageOptions {
    fn stem(&self) -> Option<&str> {
        let name = self.name.as_deref()?;
        Some(name.strip_suffix(".html").unwrap_or(name))
    }

    fn file_name(&self) -> Result<String> {
        let stem = self.stem().unwrap_or("index");
        let is_odd = |letter: char| letter.is_control() || "/\\".contains(letter);
        if stem.is_empty()
            || stem.starts_with('.')
            || stem.contains(is_odd)
            || stem.len() > MOST_NAME_BYTES
        {
            let cause = format!("{stem:.60?} cannot be the name of a file");
            let remedy = "Give up to 200 bytes without a slash or a leading dot.";
            return Err(
                Error::request("the page's name", cause, remedy).with_setting(Setting::Page)
            );
        }
        Ok(format!("{stem}.html"))
    }
}

/// The files that all pages share, and how a page finds the libraries.
pub(super) struct Kit {
    pub assets: Vec<Asset>,
    imports: Value,
}

impl Kit {
    pub fn new(subject: &str, wants_cdn: bool, monitor: &Monitor) -> Self {
        let own = SOURCES.map(|(name, text)| Asset {
            name: name.into(),
            bytes: text.into(),
        });
        let mut assets = Vec::from(own);
        let host = libraries::cdn_host();
        let message = match (!wants_cdn).then(libraries::fetch) {
            Some(Ok(files)) => {
                assets.extend(files);
                let imports = libraries::local_imports(ASSETS);
                return Self { assets, imports };
            }
            Some(Err(cause)) => format!(
                "{cause}, so the page loads its libraries from {host}, which visitors must be able to \
                 reach; to copy them, make the page again where npm works"
            ),
            None => format!(
                "the page loads its libraries from {host}, which visitors must be able to reach"
            ),
        };
        monitor
            .about(subject)
            .warn(WarningCode::LibrariesFromCdn, message);
        let imports = libraries::cdn_imports();
        Self { assets, imports }
    }

    pub fn html(&self, dataset: &Dataset, title: Option<&str>, tour: &Tour) -> String {
        let named = Some(&*dataset.metadata().name).filter(|name| !name.is_empty());
        filled(TEMPLATE, |name| match name {
            "imports" => script_json(&self.imports),
            "tour" => script_json(&json!(tour)),
            _ => escaped(title.or(named).unwrap_or("Point cloud")),
        })
    }
}

fn storage_at(folder: &Path) -> Result<Box<dyn Storage>> {
    Ok(
        match Uploads::of(folder, OutputKind::Folder(FolderFormat::Potree))? {
            Some(uploads) => Box::new(uploads.bucket),
            None => Box::new(Folder::new(folder)),
        },
    )
}

/// Refuses a page that could not be written into `folder`, before any long work.
pub(crate) fn check_page(folder: &Path, options: &PageOptions) -> Result<()> {
    let Some(file) = storage_at(folder)?.open(&options.file_name()?)? else {
        return Ok(());
    };
    let start = file.read(0, file.size().min(1024))?;
    if options.overwrite || String::from_utf8_lossy(&start).contains(SIGNATURE) {
        return Ok(());
    }
    let remedy = "Choose another name, or allow replacing it.";
    Err(Error::request(
        file.name(),
        "it exists already, and pcconv did not make it",
        remedy,
    )
    .with_setting(Setting::Overwrite))
}

/// Returns the name of the page.
pub(crate) fn write_page(given: &Path, options: &PageOptions, monitor: &Monitor) -> Result<String> {
    let dataset = Dataset::open(given)?;
    if dataset.format() != DatasetFormat::Potree2 {
        let cause = format!(
            "a page needs a Potree 2.0 dataset, and this is {}",
            dataset.kind()
        );
        return Err(
            Error::unsupported(dataset.name(), cause, "Convert it to that first.")
                .with_setting(Setting::Convert),
        );
    }
    let is_description = names_description(given);
    let folder = given.parent().filter(|_| is_description).unwrap_or(given);
    check_page(folder, options)?;

    let tour = options.view.as_ref().map(|file| Tour::read(file, monitor));
    let tour = tour.transpose()?.unwrap_or_default();

    let storage = storage_at(folder)?;
    let name = options.file_name()?;
    let page = folder.join(&name).display().to_string();
    let kit = Kit::new(&page, options.cdn, monitor);
    monitor.check()?;
    for Asset { name, bytes } in &kit.assets {
        storage.put(&format!("{ASSETS}/{name}"), bytes)?;
    }
    let title = options
        .title
        .as_deref()
        .or(options.stem().filter(|&stem| stem != "index"));
    storage.put(&name, kit.html(&dataset, title, &tour).as_bytes())?;
    Ok(page)
}
