//! Finds and loads the grid files of datum shifts and geoids.

use std::{
    collections::BTreeMap,
    env, fs,
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use pc_format::IoContext;
use proj_core::{
    GridDefinition, GridError, GridFormat, GridHandle, GridId, GridInterpolation, GridProvider,
};

use crate::{Error, Result, Setting, lock};

/// A grid is held in memory. The largest that PROJ publishes is a quarter of this.
const MAX_BYTES: u64 = 1 << 30;

const FORMATS: [(&str, GridFormat); 4] = [
    ("tif", GridFormat::GeoTiff),
    ("tiff", GridFormat::GeoTiff),
    ("gsb", GridFormat::Ntv2),
    ("gtx", GridFormat::Gtx),
];

/// The grid files on this machine.
#[derive(Clone, Default)]
pub(crate) struct Grids {
    /// By [`key`].
    files: Arc<BTreeMap<String, PathBuf>>,
    loaded: Arc<Mutex<BTreeMap<PathBuf, GridHandle>>>,
}

/// Where PROJ looks.
fn usual_folders() -> Vec<PathBuf> {
    let below = |variable, rest| Some(Path::new(&env::var_os(variable)?).join(rest));
    let own = [
        below("XDG_DATA_HOME", "proj"),
        below("HOME", ".local/share/proj"),
        below("HOME", "Library/Application Support/proj"),
        below("LOCALAPPDATA", "proj"),
    ];
    let shared: Vec<PathBuf> = match env::var_os("PROJ_DATA").or(env::var_os("PROJ_LIB")) {
        Some(list) => env::split_paths(&list).collect(),
        None => ["/usr/local", "/opt/homebrew", "/usr"]
            .map(|prefix| Path::new(prefix).join("share/proj"))
            .into(),
    };
    own.into_iter().flatten().chain(shared).collect()
}

/// A file's name without what differs between a grid's forms: `us_nga_egm96_15.tif` is
/// `egm96_15.gtx`.
pub(super) fn key(name: &str) -> String {
    let name = name.to_lowercase();
    let (stem, ending) = name.rsplit_once('.').unwrap_or((&name, ""));
    match stem.splitn(3, '_').collect::<Vec<_>>()[..] {
        [country, _agency, rest] if country.len() <= 3 && ending == "tif" => rest.into(),
        _ => stem.into(),
    }
}

fn format_of(path: &Path) -> Option<GridFormat> {
    let ending = path.extension()?;
    let known = FORMATS
        .iter()
        .find(|(known, _)| ending.eq_ignore_ascii_case(known));
    known.map(|&(_, format)| format)
}

impl Grids {
    /// Those in `folders`; or, if that is empty, in PROJ's usual ones.
    pub fn find(folders: &[PathBuf]) -> Result<Self> {
        for folder in folders {
            let listing = folder.read_dir().at(folder);
            listing.map_err(|error| error.with_setting(Setting::Grids))?;
        }
        let folders = if folders.is_empty() {
            &usual_folders()
        } else {
            folders
        };
        let mut files = BTreeMap::new();
        for listing in folders.iter().filter_map(|folder| folder.read_dir().ok()) {
            let mut paths: Vec<PathBuf> = listing.flatten().map(|entry| entry.path()).collect();
            paths.sort();
            for path in paths.into_iter().filter(|path| format_of(path).is_some()) {
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                files.entry(key(&name)).or_insert(path);
            }
        }
        Ok(Self {
            files: files.into(),
            ..Self::default()
        })
    }

    /// Tells one choice of grids from another.
    pub fn names(&self) -> Vec<&str> {
        self.files.keys().map(String::as_str).collect()
    }

    /// The grid that goes by one of `names`, if it is here.
    pub(super) fn load(&self, names: &[String]) -> Result<Option<GridHandle>> {
        let Some(path) = names.iter().find_map(|name| self.files.get(&key(name))) else {
            return Ok(None);
        };
        let mut loaded = lock(&self.loaded);
        if !loaded.contains_key(path) {
            loaded.insert(path.clone(), read(path)?);
        }
        Ok(loaded.get(path).cloned())
    }
}

fn read(path: &Path) -> Result<GridHandle> {
    if path.metadata().at(path)?.len() > MAX_BYTES {
        let cause = "the grid is past the limit of 1 GiB";
        return Err(Error::unsupported(
            path.display(),
            cause,
            "Cut it to the area of the survey.",
        ));
    }
    let definition = GridDefinition {
        id: GridId(0),
        name: path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into(),
        format: format_of(path).unwrap_or(GridFormat::Unsupported),
        interpolation: GridInterpolation::Bilinear,
        area_of_use: None,
        resource_names: Default::default(),
    };
    let bytes = fs::read(path).at(path)?;
    pc_format::decoder_panics::contain(&path.display().to_string(), || {
        GridHandle::from_bytes(definition, &bytes)
            .map_err(|error| Error::damaged(path.display(), error))
    })
}

/// Gives `proj-core` its grids, and notes one that it cannot have.
pub(super) struct Provider {
    grids: Grids,
    /// Its name, or the damage to its file.
    lacking: Mutex<Option<Result<String>>>,
}

impl Provider {
    pub fn new(grids: &Grids) -> Arc<Self> {
        Arc::new(Self {
            grids: grids.clone(),
            lacking: Mutex::default(),
        })
    }

    /// Since the last call.
    pub fn missing_grid(&self) -> Result<Option<String>> {
        lock(&self.lacking).take().transpose()
    }
}

impl GridProvider for Provider {
    fn definition(&self, grid: &GridDefinition) -> Result<Option<GridDefinition>, GridError> {
        Ok(Some(grid.clone()))
    }

    /// It fails for a missing grid, or `proj-core` would fall back on a coarse one of its own.
    fn load(&self, grid: &GridDefinition) -> Result<Option<GridHandle>, GridError> {
        *lock(&self.lacking) = match self.grids.load(&grid.resource_names) {
            Ok(Some(handle)) => return Ok(Some(handle)),
            Ok(None) => Some(Ok(grid.name.clone())),
            Err(error) => Some(Err(error)),
        };
        Err(GridError::Unavailable(grid.name.clone()))
    }
}
