//! The libraries that a page uses. They are pinned, fetched through npm, and kept in a cache.

use std::{
    fs,
    path::Path,
    process::{Command, Stdio},
};

use base64::{Engine, prelude::BASE64_STANDARD};
use pc_format::storage::{Folder, Storage};
use serde_json::{Map, Value, json};
use sha2::{Digest, Sha384};

use crate::cache::cache_folder;

const CDN: &str = "https://cdn.jsdelivr.net/npm";
/// `tests/web/package.json` pins the same versions.
const THREE: &str = "three@0.187.0";
const POTREE_CORE: &str = "potree-core@2.0.15";

struct LibraryFile {
    package: &'static str,
    path: &'static str,
    /// What scripts import it as.
    specifier: Option<&'static str>,
    sha384: &'static str,
}

const FILES: [LibraryFile; 6] = [
    LibraryFile {
        package: THREE,
        path: "build/three.module.js",
        specifier: Some("three"),
        sha384: "T/E3B9AvPtLn5PKD7aTSFqizQcA4kHDfU0lub7u0fvM4w9BMGcSb3yI7r5LqMAMn",
    },
    LibraryFile {
        package: THREE,
        path: "build/three.core.js",
        specifier: None,
        sha384: "drH6BueSlcvoXCwAqWkNJvXwu2Ax3mnGOmZnIXaomedIw+uXSP9Bf/XIUINgLUW+",
    },
    LibraryFile {
        package: THREE,
        path: "examples/jsm/controls/OrbitControls.js",
        specifier: Some("three/addons/controls/OrbitControls.js"),
        sha384: "ZVBN/wmVxgX0mUGjFJXakzzdZrAF4g4aHfKyusbjoF0WsVXSoGpeM/qRaVnXtaFo",
    },
    LibraryFile {
        package: THREE,
        path: "LICENSE",
        specifier: None,
        sha384: "dZIEXnc8kDiJUEWlKdsN+V7yvZT/HbLEL7IFgYWNSRkA0ErUhU5jIL71XpYCHvDY",
    },
    LibraryFile {
        package: POTREE_CORE,
        path: "dist/index.js",
        specifier: Some("potree-core"),
        sha384: "gz8br7V4QfwnM1g8aC/VHWziwXOGJh6j4Ol+6ilutI4YykWPnXo6MdFRtPGUemLQ",
    },
    LibraryFile {
        package: POTREE_CORE,
        path: "LICENSE",
        specifier: None,
        sha384: "Ks8WBd20gjbtn8lUHPjFBsyKiONnWaTqHl8zOrgaCHUzS4v/80/xksixdnNXh1PB",
    },
];

/// A file of a page's folder.
pub(super) struct Asset {
    pub name: String,
    pub bytes: Vec<u8>,
}

impl LibraryFile {
    /// Its name in the cache and in a page's folder. Some hosts treat an `@` in an address specially.
    fn name(&self) -> String {
        format!("{}/{}", self.package.replace('@', "-"), self.path)
    }

    /// What is at `path`, if that is exactly this file.
    fn read(&self, path: &Path) -> Option<Asset> {
        let bytes = fs::read(path).ok()?;
        (BASE64_STANDARD.encode(Sha384::digest(&bytes)) == self.sha384).then(|| Asset {
            name: self.name(),
            bytes,
        })
    }
}

/// The files through npm; or else why that failed.
fn download() -> Result<Vec<Asset>, String> {
    let scratch =
        tempfile::tempdir().map_err(|error| format!("npm has no folder to work in ({error})"))?;
    let npm = if cfg!(windows) { "npm.cmd" } else { "npm" };
    let outcome = Command::new(npm)
        .args([
            "install",
            "--ignore-scripts",
            "--no-audit",
            "--no-fund",
            "--no-save",
        ])
        .args([
            "--no-update-notifier",
            "--prefer-offline",
            "--fetch-retries=0",
            "--fetch-timeout=20000",
        ])
        .arg("--prefix")
        .arg(scratch.path())
        .args([THREE, POTREE_CORE])
        .stdin(Stdio::null())
        .output();
    match outcome {
        Err(_) => return Err("npm is not installed".into()),
        // Its messages may quote a registry's token.
        Ok(output) if !output.status.success() => {
            return Err(format!("'npm install {THREE} {POTREE_CORE}' failed"));
        }
        Ok(_) => {}
    }
    let installed = |file: &LibraryFile| {
        let package = file.package.split('@').next().unwrap_or_default();
        file.read(
            &scratch
                .path()
                .join("node_modules")
                .join(package)
                .join(file.path),
        )
        .ok_or_else(|| format!("npm's copy of {} fails its checksum", file.name()))
    };
    FILES.iter().map(installed).collect()
}

/// All files of the libraries, with their licences; or else why they cannot be had.
pub(super) fn fetch() -> Result<Vec<Asset>, String> {
    let cache = cache_folder("libraries");
    let cached = FILES.iter().map(|file| file.read(&cache.join(file.name())));
    if let Some(assets) = cached.collect() {
        return Ok(assets);
    }
    let assets = download()?;
    for Asset { name, bytes } in &assets {
        // Without a cache, the next page only takes longer.
        let _ = Folder::new(&cache).put(name, bytes);
    }
    Ok(assets)
}

fn imports(address_of: impl Fn(&LibraryFile) -> String) -> Map<String, Value> {
    let entry = |file: &LibraryFile| Some((file.specifier?.into(), address_of(file).into()));
    FILES.iter().filter_map(entry).collect()
}

/// The import map for copies in `folder`.
pub(super) fn local_imports(folder: &str) -> Value {
    json!({"imports": imports(|file| format!("./{folder}/{}", file.name()))})
}

pub(super) fn cdn_imports() -> Value {
    let address_of = |file: &LibraryFile| format!("{CDN}/{}/{}", file.package, file.path);
    let scripts = FILES.iter().filter(|file| file.path.ends_with(".js"));
    let integrity: Map<String, Value> = scripts
        .map(|file| (address_of(file), format!("sha384-{}", file.sha384).into()))
        .collect();
    json!({"imports": imports(address_of), "integrity": integrity})
}

pub(super) fn cdn_host() -> &'static str {
    CDN.split('/').nth(2).unwrap_or(CDN)
}
