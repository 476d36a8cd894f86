//! An input that has been opened and checked.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
    time::SystemTime,
};

use pc_format::{
    Aabb, Attribute, Dataset, Filter, Grid, Scan,
    las::{Clock, Description, Sources},
    names,
    record::{Ranges, Sink},
};

use super::{ahead::ReadAhead, findings::Findings, with_name};
use crate::{
    Error, ErrorKind, Monitor, Result, Selection, WarningCode,
    crs::{Crs, Grids},
};

/// About how many points a piece should have.
pub(crate) const PIECE_POINTS: u64 = 100_000;

/// What opening an input depends on.
#[derive(Clone)]
pub(crate) struct ReadOptions {
    /// What the columns of a text file hold.
    pub columns: Option<Vec<String>>,
    /// The attributes that will be kept, as the caller spells them; or `None` for all.
    pub attributes: Option<Vec<String>>,
    /// Whether the caller has named the CRS.
    pub has_stated_crs: bool,
    /// Lets an octree skip nodes. Points are not filtered here.
    pub selection: Selection,
    /// The same, with the grids that may bring its polygon to the octree's CRS.
    pub filter: Filter,
    pub grids: Grids,
    pub skip_bad_rows: bool,
    /// Whether intensities that have stated limits must fill 16 bits, to agree with other files.
    pub stretches_intensity: bool,
    pub findings: Findings,
    pub monitor: Monitor,
}

impl ReadOptions {
    pub(super) fn may_skip_nodes(&self) -> bool {
        !self.selection.is_everything() || !self.filter.is_everything()
    }

    /// Those of `attributes` that may be needed, or `None` for all. A name that merging changes
    /// still starts as it did.
    pub(super) fn needed<'a>(&self, attributes: &'a [Attribute]) -> Option<Vec<&'a str>> {
        let wanted = self.attributes.as_ref()?;
        let is_needed = |name: &&str| {
            *name == names::SCAN
                || wanted
                    .iter()
                    .any(|wanted| loosely(wanted).starts_with(&loosely(name)))
        };
        Some(
            attributes
                .iter()
                .map(|attribute| &*attribute.name)
                .filter(is_needed)
                .collect(),
        )
    }
}

/// An attribute's name without what callers may spell as they like.
pub(crate) fn loosely(name: &str) -> String {
    name.to_lowercase().replace(['_', '-'], " ")
}

/// Gives a file's points, in pieces that threads read independently. It holds no file open between
/// calls, as there may be thousands.
pub(crate) trait Reader: Send + Sync {
    fn pieces(&self) -> usize;

    /// How many pieces from `first` on are read faster together than apart.
    fn pieces_at_once(&self, _first: usize) -> usize {
        1
    }

    /// Gives the records of one piece to `sink`, laid out as the source's attributes.
    fn read(&self, piece: usize, ahead: &mut ReadAhead, sink: Sink) -> Result<()>;
}

/// What a sink returns to stop a reader early. It is never shown.
pub(crate) fn enough() -> Error {
    Error::new(ErrorKind::Cancelled, "", "", "")
}

/// How a source's point count and bounds are known.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Knowledge {
    /// They are a guess, and nobody is at fault if they are wrong.
    Guessed,
    /// From a header, which says that there are this many points.
    Claimed(u64),
    /// From the points themselves.
    Measured,
}

pub(crate) struct Source {
    pub path: PathBuf,
    /// When the file of a scan was written.
    pub modified: Option<SystemTime>,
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
    /// Whether its points are LAS records, and so fit LAS's fields.
    pub is_las: bool,
    /// Whether they ever were, and so have LAS's conventions.
    pub is_from_las: bool,
    /// Whether the attributes' `min` and `max` are those of all points.
    pub has_ranges: bool,
    /// Whether some of its colours have 8 bits and others 16.
    pub has_mixed_colors: bool,
    /// Whether its reader gives other coordinates than its file has.
    pub is_moved: bool,
    pub clock: Option<Clock>,
    /// The darkest and the brightest intensity that its file allows, if it states them.
    pub intensity_limits: Option<[f64; 2]>,
    /// The dataset that it is, if it is one.
    pub dataset: Option<Dataset>,
    pub findings: Findings,
    pub reader: Arc<dyn Reader>,
}

impl Source {
    pub(super) fn new(
        path: &Path,
        format: String,
        grid: Grid,
        attributes: Vec<Attribute>,
        reader: Arc<dyn Reader>,
    ) -> Self {
        Self {
            path: path.into(),
            modified: None,
            format,
            points: 0,
            bounds: Aabb::EMPTY,
            knowledge: Knowledge::Guessed,
            grid,
            attributes,
            crs: None,
            scans: Vec::new(),
            kept: Sources::default(),
            is_las: false,
            is_from_las: false,
            has_ranges: false,
            has_mixed_colors: false,
            is_moved: false,
            clock: None,
            intensity_limits: None,
            dataset: None,
            findings: Findings::default(),
            reader,
        }
    }

    /// Takes the CRS of a LAS file, and keeps its header and records.
    pub(super) fn describe_as_las(&mut self, description: &Description) {
        self.crs = Crs::of_las(description);
        self.is_las = true;
        self.is_from_las = true;
        self.clock = description.clock();
        self.kept.add_las(&self.name(), description);
    }

    /// Shows `visit` the first records of `piece`; or all, if `is_whole`.
    pub fn glance(&self, piece: usize, is_whole: bool, mut visit: impl FnMut(&[u8])) -> Result<()> {
        let mut has_enough = false;
        let outcome = self
            .reader
            .read(piece, &mut ReadAhead::default(), &mut |records| {
                visit(records);
                has_enough = !is_whole && !records.is_empty();
                if has_enough { Err(enough()) } else { Ok(()) }
            });
        outcome.or_else(|error| if has_enough { Ok(()) } else { Err(error) })
    }

    /// The ranges of the first points of `piece`; or of all, if `is_whole`.
    pub fn peek(&self, piece: usize, is_whole: bool) -> Result<Ranges> {
        let mut ranges = Ranges::new(&self.attributes);
        self.glance(piece, is_whole, |records| ranges.add(records))?;
        Ok(ranges)
    }

    /// Makes the values of an attribute so many times larger, plus `addend`. The records stay as they
    /// are, until the cloud brings them to its own layout.
    pub fn rescale(&mut self, name: &str, factor: f64, addend: f64) {
        for attribute in self
            .attributes
            .iter_mut()
            .filter(|attribute| attribute.name == name)
        {
            attribute
                .scale
                .iter_mut()
                .for_each(|scale| *scale *= factor);
            attribute
                .offset
                .iter_mut()
                .for_each(|offset| *offset = *offset * factor + addend);
        }
    }

    /// One warning for any number of `sources`.
    pub fn warn_of_all(sources: &[&Self], code: WarningCode, message: &str, monitor: &Monitor) {
        match sources {
            [] => {}
            [only] => monitor.about(only.path.display()).warn(code, message),
            [first, others @ ..] => {
                let subject = format!("{} and {} more", first.path.display(), others.len());
                monitor.about(subject).warn(code, message);
            }
        }
    }

    /// The file's name, without its folder.
    pub fn name(&self) -> String {
        with_name(&self.path)
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }
}
