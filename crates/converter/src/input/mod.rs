//! Reading scans, behind one interface.

mod cloud;
mod dataset;
mod discover;
mod e57;
mod e57_limits;
mod float_grid;
mod grid;
mod las;
mod names;
mod ply;
mod remap;
mod table;
mod text;

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

pub(crate) use cloud::Cloud;
pub(crate) use dataset::warn_of_shortfall;
pub(crate) use discover::{culprit, discover};
pub use discover::{has_scan_extension, scan_in};
pub(crate) use pc_format::internal::las::Sink;
use pc_format::{
    Aabb, Attribute, Dataset, Grid, Scan,
    internal::{LocalFile, ReadAt, Schema, Sources, is_potree, is_url},
};
pub(crate) use remap::{Remap, same_form};
pub(crate) use text::read_positions;

use crate::{Error, ErrorKind, Monitor, Options, Result, crs::Crs};

/// About how many points a piece should have.
pub(crate) const PIECE_POINTS: u64 = 100_000;

/// Gives a file's points, in pieces that threads read independently. It holds no file open between
/// calls, as there may be thousands.
pub(crate) trait Reader: Send + Sync {
    fn pieces(&self) -> usize;

    /// Gives the records of one piece to `sink`, laid out as the source's attributes.
    fn read(&self, piece: usize, sink: Sink) -> Result<()>;
}

/// How a source's point count and bounds are known.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Knowledge {
    None,
    /// From a header, which says that there are this many points.
    Claimed(u64),
    /// From the points themselves.
    Measured,
}

/// An input that has been opened and checked.
pub(crate) struct Source {
    pub path: PathBuf,
    /// The format, for people.
    pub format: String,
    pub points: u64,
    pub bounds: Aabb,
    pub knowledge: Knowledge,
    pub grid: Grid,
    pub attributes: Vec<Attribute>,
    pub crs: Option<Crs>,
    /// What the attribute `scan index` numbers.
    pub scans: Vec<Scan>,
    /// The headers and records of the files behind it, for export.
    pub kept: Sources,
    /// The dataset that it is, if it is one.
    pub dataset: Option<Dataset>,
    pub reader: Arc<dyn Reader>,
}

impl Source {
    fn new(
        path: &Path,
        format: String,
        grid: Grid,
        attributes: Vec<Attribute>,
        reader: Arc<dyn Reader>,
    ) -> Self {
        let (bounds, knowledge, scans, kept) = (Aabb::EMPTY, Knowledge::None, Vec::new(), Sources::default());
        Self {
            path: path.into(),
            format,
            points: 0,
            bounds,
            knowledge,
            grid,
            attributes,
            crs: None,
            scans,
            kept,
            dataset: None,
            reader,
        }
    }

    /// The file's name, without its folder.
    pub fn name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }

    /// Opens a dataset or a file, knowing its format by its content.
    pub fn open(path: &Path, options: &Options) -> Result<Self> {
        if is_url(path) || is_potree(path) {
            return dataset::open(path, &options.monitor);
        }
        let file = LocalFile::open(path)?;
        let source = match &file.read(0, file.size().min(8))?[..] {
            [] => {
                return Err(Error::new(
                    ErrorKind::Damaged,
                    file.name(),
                    "the file is empty",
                    "Check the copy or export that made it.",
                ));
            }
            [b'L', b'A', b'S', b'F', ..] => las::open(path, &file, options),
            b"ASTM-E57" => e57::open(path, &file, options),
            _ => text::open(path, &file, options),
        }?;
        match source.attributes.fault() {
            Some(cause) => {
                Err(Error::unsupported(file.name(), cause, "Export it again with fewer attributes."))
            }
            None => Ok(source),
        }
    }

    /// Replaces the header's claims by what the points showed, and warns where it was wrong.
    pub fn correct(&mut self, points: u64, bounds: Aabb, monitor: &Monitor) -> Result<()> {
        let name = self.path.display();
        if points == 0 {
            return Err(Error::empty(name));
        }
        if let Knowledge::Claimed(claimed) = self.knowledge {
            if claimed != points {
                monitor.warn(&name, format_args!("the header's point count is {claimed}, but the file holds {points}, which were all read"));
            }
            let allowed = self.bounds.grown(self.grid.scale * 1.5);
            let loose = self.bounds.size().max_element()
                > 4.0 * (bounds.size() + 2.0 * self.grid.scale).max_element();
            if loose || !allowed.contains(bounds.min) || !allowed.contains(bounds.max) {
                monitor.warn(&name, "the header's bounds are wrong; those of the points were used");
            }
        }
        (self.points, self.bounds, self.knowledge) = (points, bounds, Knowledge::Measured);
        Ok(())
    }
}
