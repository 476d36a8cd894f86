//! Opens whatever the user names. A raw scan is converted into a cache of bounded size, and found
//! there the next time.

use std::{
    fs,
    path::{Path, PathBuf},
    time::{Duration, SystemTime},
};

use anyhow::{Context, Result};
use pc_format::{
    Dataset, is_potree, is_potree_description,
    potree2::METADATA_FILE,
    storage::{Blob, Bucket, Storage, is_in_bucket, is_url, open_file, public_name},
};
use pcconv::{ErrorKind, Options, Setting, Up};
use pcview::Cloud;

const DEFAULT_SIZE: u64 = 20 << 30;
/// In each entry. Its time is that of the last use, and only a folder that has it is ever removed.
const STAMP: &str = "pcview-used";
const DATASET: &str = "dataset";
/// Raised when the converter comes to read the same input otherwise, so that no stale entry is found.
const REVISION: u32 = 2;

/// Whether `path`, which gave `error` as a dataset, is worth converting.
fn is_raw_scan(path: &Path, error: &pcconv::Error) -> bool {
    let is_folder_of_scans = || {
        let entries = Bucket::new(path)
            .and_then(|bucket| bucket.entries())
            .unwrap_or_default();
        !entries.is_empty()
            && !entries
                .iter()
                .any(|entry| is_potree_description(&entry.name))
    };
    match error.kind() {
        ErrorKind::Unsupported if is_url(path) => pcconv::has_scan_extension(&public_name(path)),
        ErrorKind::Unsupported => !is_potree(path),
        _ => is_in_bucket(path) && is_folder_of_scans(),
    }
}

/// Opens a dataset or a COPC file where it is, and anything else through the cache.
pub fn open(path: &Path, options: &Options) -> Result<Cloud> {
    match open_in_place(path, options)? {
        Some(cloud) => Ok(cloud),
        None => open_through(&root(), size()?, path, options),
    }
}

/// The same, but `None` where that would have to convert.
pub fn find(path: &Path, options: &Options) -> Result<Option<Cloud>> {
    if let Some(cloud) = open_in_place(path, options)? {
        return Ok(Some(cloud));
    }
    let is_cached = is_potree(&root().join(key(path, options)).join(DATASET));
    is_cached
        .then(|| open_through(&root(), size()?, path, options))
        .transpose()
}

fn open_in_place(path: &Path, options: &Options) -> Result<Option<Cloud>> {
    let moves_points = options.reproject.is_some() || options.up != Up::Z;
    match Cloud::open(path) {
        Err(error) if is_raw_scan(path, &error) => Ok(None),
        Err(error) => Err(error.into()),
        Ok(cloud) => Ok(Some(cloud)
            .filter(|cloud| !moves_points && (options.textures.is_none() || cloud.has_maps()))),
    }
}

fn root() -> PathBuf {
    let usual = || {
        dirs::cache_dir()
            .unwrap_or_else(std::env::temp_dir)
            .join("pcview")
    };
    std::env::var_os("PCVIEW_CACHE").map_or_else(usual, PathBuf::from)
}

fn size() -> Result<u64> {
    let Ok(text) = std::env::var("PCVIEW_CACHE_SIZE") else {
        return Ok(DEFAULT_SIZE);
    };
    let size = pcconv::parse::bytes(&text).map_err(anyhow::Error::msg);
    size.context("PCVIEW_CACHE_SIZE")
}

fn open_through(root: &Path, size: u64, path: &Path, options: &Options) -> Result<Cloud> {
    let entry = root.join(key(path, options));
    let dataset = entry.join(DATASET);
    let _lock = loop {
        let stamp = fs::create_dir_all(&entry).and_then(|()| fs::File::create(entry.join(STAMP)));
        let stamp = stamp
            .and_then(|file| file.set_modified(SystemTime::now()).map(|()| file))
            .with_context(|| {
                format!(
                    "{}: the cache cannot be written; set PCVIEW_CACHE to another folder",
                    root.display()
                )
            })?;
        if !matches!(stamp.try_lock(), Err(fs::TryLockError::WouldBlock)) {
            break stamp;
        }
        // Another viewer is making this very entry.
        options.monitor.check()?;
        std::thread::sleep(Duration::from_millis(100));
    };
    if let Ok(cloud) = Cloud::open(&dataset) {
        return Ok(cloud);
    }
    if let Err(error) = convert(path, &dataset, options) {
        // A cancelled conversion is resumed, and another viewer may be making this one, on a file
        // system without locks.
        if error.kind() == ErrorKind::Cancelled {
            trim(root, size, &entry);
        } else if Path::new(error.subject()) != dataset {
            let _ = fs::remove_dir_all(&entry);
        }
        return Err(error.into());
    }
    trim(root, size, &entry);
    Ok(Cloud::open(dataset)?)
}

/// Carries on with what a cancelled conversion has left, unless the converter cannot use that.
fn convert(path: &Path, dataset: &Path, options: &Options) -> pcconv::Result<pcconv::Summary> {
    let attempt = |resume| {
        let mut options = options.clone();
        options.overwrite = true;
        options.resume = resume;
        pcconv::convert(&[path], dataset, &options)
    };
    // A dataset that is there did not open, so it must not count as finished work.
    attempt(!dataset.exists()).or_else(|error| {
        let is_other_work = error.kind() == ErrorKind::InvalidRequest
            && error.settings().any(|setting| setting == Setting::Resume);
        if is_other_work {
            attempt(false)
        } else {
            Err(error)
        }
    })
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct FileFacts {
    path: PathBuf,
    bytes: u64,
    modified: Option<SystemTime>,
}

/// The files at or below `path`.
fn files(path: &Path, depth: u32) -> Vec<FileFacts> {
    let facts = |file: fs::Metadata| FileFacts {
        path: path.into(),
        bytes: file.len(),
        modified: file.modified().ok(),
    };
    match path.read_dir() {
        Ok(entries) if depth < 16 => entries
            .flatten()
            .flat_map(|entry| files(&entry.path(), depth + 1))
            .collect(),
        _ => path.metadata().into_iter().map(facts).collect(),
    }
}

/// The same for an address.
fn remote_files(address: &Path) -> Vec<FileFacts> {
    let facts = |file: Box<dyn Blob>| FileFacts {
        path: file.name().into(),
        // Times on a server are coarse.
        bytes: file.size() ^ u64::from(crc32fast::hash(file.version().as_bytes())) << 32,
        modified: file.modified(),
    };
    let description = || Dataset::open(address).ok()?.side_file(METADATA_FILE).ok()?;
    let objects = || {
        let bucket = Bucket::new(address).ok()?;
        bucket
            .list()
            .ok()?
            .iter()
            .map(|name| bucket.require(name).ok())
            .collect()
    };
    let file = description().or_else(|| open_file(address).ok());
    let files: Option<Vec<_>> = file.map(|file| vec![file]).or_else(objects);
    files.into_iter().flatten().map(facts).collect()
}

/// A name that changes whenever the conversion's result would.
fn key(path: &Path, options: &Options) -> String {
    let mut inputs = if is_url(path) {
        remote_files(path)
    } else {
        files(&path.canonicalize().unwrap_or(path.into()), 0)
    };
    inputs.sort();
    let settings = (
        env!("CARGO_PKG_VERSION"),
        REVISION,
        &options.textures,
        &options.columns,
        &options.projection,
        &options.reproject,
        options
            .grids
            .iter()
            .map(|folder| files(folder, 0))
            .collect::<Vec<_>>(),
        options.up,
        options.skip_bad_rows,
    );
    let name: String = public_name(path)
        .file_name()
        .unwrap_or_default()
        .to_string_lossy()
        .chars()
        .filter(char::is_ascii_alphanumeric)
        .take(40)
        .collect();
    let places: Vec<_> = inputs.iter().map(|file| &file.path).collect();
    format!(
        "{name}-{:08x}{:08x}",
        crc32fast::hash(format!("{places:?}").as_bytes()),
        crc32fast::hash(format!("{inputs:?}{settings:?}").as_bytes())
    )
}

/// Removes the entries that were used longest ago until the rest fit `size`. `keep` stays
/// regardless.
fn trim(root: &Path, size: u64, keep: &Path) {
    let entries = root
        .read_dir()
        .into_iter()
        .flatten()
        .flatten()
        .map(|entry| entry.path());
    let last_use = |entry: &Path| entry.join(STAMP).metadata().ok()?.modified().ok();
    let mut entries: Vec<_> = entries.filter(|entry| last_use(entry).is_some()).collect();
    entries.sort_by_cached_key(|entry| (entry == keep, last_use(entry)));
    let mut total = 0;
    for entry in entries.into_iter().rev() {
        total += files(&entry, 0).iter().map(|file| file.bytes).sum::<u64>();
        if total > size && entry != keep {
            let _ = fs::remove_dir_all(entry);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn two_viewers_of_one_scan_share_its_conversion() {
        let scratch = tempfile::tempdir().unwrap();
        let root = scratch.path().join("cache");
        let scan = scratch.path().join("a.xyz");
        fs::write(&scan, "1 2 3\n".repeat(50_000)).unwrap();
        std::thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| open_through(&root, 1 << 30, &scan, &Options::default()).unwrap());
            }
        });
        assert_eq!(root.read_dir().unwrap().count(), 1);
    }

    #[test]
    fn a_cancelled_conversion_is_resumed() {
        let scratch = tempfile::tempdir().unwrap();
        let scan = scratch.path().join("town.laz");
        pcconv::synthesize(
            pcconv::Scene::Town,
            &scan,
            2_000_000,
            1,
            &Options::default(),
        )
        .unwrap();
        let mut options = Options::default();
        options.threads = Some(1);
        let canceller = options.monitor.clone();
        options.monitor = canceller.clone().on_progress(move |now| {
            if now.phase == pcconv::Phase::Building && now.done > now.total / 2 {
                canceller.cancel();
            }
        });
        let root = scratch.path().join("cache");
        assert!(open_through(&root, 1 << 30, &scan, &options).is_err());
        let dataset = root.join(key(&scan, &options)).join(DATASET);
        let summary = convert(&scan, &dataset, &Options::default()).unwrap();
        assert!(summary.resumed_chunks > 0 && summary.points == 2_000_000);
    }

    #[test]
    fn entries_are_reused_follow_their_scan_and_make_way() {
        let scratch = tempfile::tempdir().unwrap();
        let root = scratch.path().join("cache");
        let mut stopped = Options::default();
        stopped.monitor.cancel();
        let open = |name: &str, options: &Options| {
            open_through(&root, 7000, &scratch.path().join(name), options)
                .map(|cloud| cloud.dataset().metadata().points)
        };
        let write = |name: &str, points: usize| {
            fs::write(scratch.path().join(name), "1 2 3\n".repeat(points)).unwrap()
        };
        fs::create_dir_all(root.join("not ours")).unwrap();
        ["a", "b", "c"]
            .into_iter()
            .for_each(|name| write(name, 150));
        assert!(open("a", &stopped).is_err());

        for name in ["a", "b", "a", "c"] {
            assert_eq!(open(name, &Options::default()).unwrap(), 150);
        }
        // Only an entry that needs no conversion opens with a cancelled job.
        assert_eq!(
            ["a", "b", "c"].map(|name| open(name, &stopped).is_ok()),
            [true, false, true]
        );
        write("a", 3);
        stopped.monitor = Default::default();
        assert!(open("a", &stopped).unwrap() == 3 && root.join("not ours").exists());
    }
}
