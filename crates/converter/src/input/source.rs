//! An input that has been opened and checked.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use pc_format::{
    Aabb, Attribute, Dataset, Grid, Scan,
    las::{Description, Sources},
    names,
    record::{Schema, Sink, position_of},
};

use super::ahead::ReadAhead;
use crate::{Error, ErrorKind, Monitor, Result, Selection, crs::Crs};

/// About how many points a piece should have.
pub(crate) const PIECE_POINTS: u64 = 100_000;

/// What opening an input depends on.
pub(crate) struct ReadOptions {
    /// What the columns of a text file hold.
    pub columns: Option<Vec<String>>,
    /// The attributes that will be kept, as the caller spells them; or `None` for all.
    pub attributes: Option<Vec<String>>,
    /// Whether the caller has named the CRS.
    pub has_stated_crs: bool,
    /// Lets an octree skip nodes. Points are not filtered here.
    pub selection: Selection,
    pub monitor: Monitor,
}

impl ReadOptions {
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
    /// The dataset that it is, if it is one.
    pub dataset: Option<Dataset>,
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
            dataset: None,
            reader,
        }
    }

    /// Takes the CRS of a LAS file, and keeps its header and records.
    pub(super) fn describe_as_las(&mut self, description: &Description) {
        self.crs = Crs::of_las(description);
        self.is_las = true;
        self.kept.add_las(&self.name(), description);
    }

    /// The box, in world coordinates, of the first points of `piece`; or of all, if `is_whole`.
    pub fn peek(&self, piece: usize, is_whole: bool) -> Result<Aabb> {
        let stride = self.attributes.stride();
        let mut bounds = Aabb::EMPTY;
        let mut has_enough = false;
        let outcome = self
            .reader
            .read(piece, &mut ReadAhead::default(), &mut |records| {
                let positions = records.chunks_exact(stride).map(position_of);
                bounds = bounds.union(&Aabb::around(
                    positions.map(|position| self.grid.world(position)),
                ));
                has_enough = !is_whole && !records.is_empty();
                if has_enough { Err(enough()) } else { Ok(()) }
            });
        outcome.or_else(|error| if has_enough { Ok(()) } else { Err(error) })?;
        Ok(bounds)
    }

    /// The file's name, without its folder.
    pub fn name(&self) -> String {
        self.path
            .file_name()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    }
}
