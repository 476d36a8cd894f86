//! All inputs as one cloud, with one layout and one grid.

use std::{path::PathBuf, sync::Mutex};

use pc_format::{
    Aabb, Attribute, Grid, Scan,
    internal::{Ranges, Schema, Sources, las::field, names},
};
use rayon::prelude::*;

use super::{
    Knowledge, Sink, Source,
    grid::common_grid,
    remap::{Remap, Shift, unite},
};
use crate::{
    Error, ErrorKind, Monitor, Options, Phase, Result,
    crs::{self, Crs},
    lock,
};

pub(crate) struct Cloud {
    pub sources: Vec<Source>,
    /// The headers and records of the sources.
    pub kept: Sources,
    /// The files that were left out.
    pub skipped: Vec<PathBuf>,
    pub crs: Option<Crs>,
    pub scans: Vec<Scan>,
    pub attributes: Vec<Attribute>,
    pub grid: Grid,
    remaps: Vec<Option<Remap>>,
    /// The number of pieces before each source, and in all.
    first_pieces: Vec<usize>,
}

impl Cloud {
    /// Opens and checks every file, before any long work starts.
    pub fn open(files: &[PathBuf], options: &Options) -> Result<Self> {
        let stated = options.projection.as_deref().map(crs::chosen).transpose()?;
        let (mut sources, kept, skipped) = open_all(files, options)?;
        name_scans(&mut sources, options.textures.is_some() || options.scan_positions.is_some())?;
        crate::textures::assign_origins(&mut sources, options)?;
        if let Some(stated) = &stated {
            sources.iter_mut().for_each(|source| source.crs.clone_from(stated));
        }
        let crs = match &options.reproject {
            Some(target) => Some(crs::reproject(&mut sources, target, &options.monitor)?),
            None => crs::common(&sources, &options.monitor)?,
        };
        if crs.as_ref().is_some_and(Crs::is_geographic) {
            let message = "x and y are longitude and latitude, so the cloud will look like a needle; add --reproject utm to get metres";
            options.monitor.warn(sources[0].path.display(), message);
        }
        if crs.as_ref().is_some_and(Crs::has_two_units) {
            let message = "heights are in another unit than x and y, so the cloud will look stretched; --reproject brings them to one";
            options.monitor.warn(sources[0].path.display(), message);
        }
        warn_of_two_clocks(&kept, &options.monitor);
        let mut scans: Vec<Scan> = sources.iter().flat_map(|source| source.scans.clone()).collect();
        let attributes = select(unite(&mut sources, !scans.is_empty()), options)?;
        if scans.len() > 1 && attributes.locate(names::SCAN).is_none() {
            scans.clear();
        }
        if let Some(cause) = attributes.fault() {
            return Err(Error::unsupported("the inputs together", cause, "Choose fewer with --attributes."));
        }
        let first_pieces = sources.iter().fold(vec![0], |mut firsts, source| {
            firsts.push(firsts[firsts.len() - 1] + source.reader.pieces());
            firsts
        });
        let mut cloud = Self {
            grid: sources[0].grid,
            sources,
            kept,
            skipped,
            attributes,
            crs,
            scans,
            remaps: Vec::new(),
            first_pieces,
        };
        // No points can lie in such bounds, so there is nothing to gain by trying them.
        let impossible = |s: &Source| {
            s.bounds.is_empty() || [s.bounds.min, s.bounds.max].iter().any(|&c| s.grid.nearest(c).is_none())
        };
        cloud.measure(impossible, &options.monitor)?;
        Ok(cloud)
    }

    /// The CRS as `metadata.json` gives it.
    pub fn projection(&self) -> String {
        self.crs.as_ref().map(Crs::projection).unwrap_or_default()
    }

    pub fn points(&self) -> u64 {
        self.sources.iter().fold(0, |sum, source| sum.saturating_add(source.points))
    }

    pub fn bounds(&self) -> Aabb {
        self.sources.iter().fold(Aabb::EMPTY, |all, source| all.union(&source.bounds))
    }

    pub fn pieces(&self) -> usize {
        self.first_pieces[self.sources.len()]
    }

    /// The index of the source that `piece` belongs to.
    pub fn source_of(&self, piece: usize) -> usize {
        self.first_pieces.partition_point(|&first| first <= piece) - 1
    }

    /// Whether every point keeps its place on the common grid.
    pub fn is_exact(&self) -> bool {
        self.remaps.iter().flatten().all(Remap::is_exact)
    }

    /// Gives the records of `piece` to `sink`, in the common layout.
    pub fn read(&self, piece: usize, sink: Sink) -> Result<Shift> {
        let index = self.source_of(piece);
        let (reader, piece) = (&self.sources[index].reader, piece - self.first_pieces[index]);
        let (mut shift, mut remapped) = (Shift::default(), Vec::new());
        match &self.remaps[index] {
            None => reader.read(piece, sink)?,
            Some(remap) => reader.read(piece, &mut |records| {
                remap.apply(records, &mut remapped, &mut shift);
                sink(&remapped)
            })?,
        }
        Ok(shift)
    }

    /// Each source with the number that its first scan has in the cloud.
    pub fn numbered_sources(&self) -> impl Iterator<Item = (&Source, usize)> {
        self.sources
            .iter()
            .scan(0, |next, source| Some((source, std::mem::replace(next, *next + source.scans.len()))))
    }

    /// Makes [`Self::read`] give this layout on this grid.
    pub fn target(&mut self, attributes: Vec<Attribute>, grid: Grid) {
        self.remaps = self
            .numbered_sources()
            .map(|(s, first)| Remap::new((&s.attributes, s.grid), (&attributes, grid), first as u16))
            .collect();
        (self.attributes, self.grid) = (attributes, grid);
    }

    /// Reads the chosen sources to learn their true bounds, and chooses the grid anew.
    pub fn measure(&mut self, chosen: impl Fn(&Source) -> bool, monitor: &Monitor) -> Result<()> {
        let chosen: Vec<&mut Source> =
            self.sources.iter_mut().filter(|s| s.knowledge != Knowledge::Measured && chosen(s)).collect();
        if !chosen.is_empty() {
            let meter = monitor.begin(Phase::Measuring, chosen.iter().map(|source| source.points).sum())?;
            chosen.into_par_iter().try_for_each(|source| {
                let (stride, total) = (source.attributes.stride(), Mutex::new((0, Aabb::EMPTY)));
                (0..source.reader.pieces()).into_par_iter().try_for_each(|piece| {
                    let (mut ranges, mut points) = (Ranges::new(&source.attributes), 0);
                    source.reader.read(piece, &mut |records| {
                        ranges.add(records);
                        points += (records.len() / stride) as u64;
                        meter.advance((records.len() / stride) as u64)
                    })?;
                    let mut total = lock(&total);
                    *total = (total.0 + points, total.1.union(&ranges.world(&source.grid)));
                    Ok(())
                })?;
                let (points, bounds) = *lock(&total);
                source.correct(points, bounds, monitor)
            })?;
        }
        let grids: Vec<Grid> = self.sources.iter().map(|source| source.grid).collect();
        self.target(self.attributes.clone(), common_grid(&grids, &self.bounds()));
        Ok(())
    }
}

/// The sources that have points, what is kept of their headers, and the files that were skipped.
fn open_all(files: &[PathBuf], options: &Options) -> Result<(Vec<Source>, Sources, Vec<PathBuf>)> {
    let (mut sources, mut kept, mut failures) = (Vec::new(), Sources::default(), Vec::new());
    // In batches, so that the records that tiles share are soon held only once.
    for batch in files.chunks(64) {
        options.monitor.check()?;
        for (path, source) in
            batch.par_iter().map(|path| (path, Source::open(path, options))).collect::<Vec<_>>()
        {
            match source {
                Ok(mut source) => {
                    let own = std::mem::take(&mut source.kept);
                    own.files.iter().for_each(|file| {
                        kept.add(file.name.clone(), file.header.clone(), own.records_of(file).cloned())
                    });
                    if own.files.is_empty() {
                        kept.add(source.name(), Vec::new(), []);
                    }
                    sources.push(source);
                }
                // A tile without points loses nothing.
                Err(error)
                    if error.kind() == ErrorKind::Empty
                        || options.skip_bad && error.kind() != ErrorKind::Cancelled =>
                {
                    failures.push((path.clone(), error))
                }
                Err(error) if files.len() > 1 && error.kind() != ErrorKind::Cancelled => {
                    return Err(error.advise("--skip-bad goes on without it."));
                }
                Err(error) => return Err(error),
            }
        }
    }
    if sources.is_empty() {
        return Err(failures.into_iter().next().map_or(Error::empty("the inputs"), |(_, error)| error));
    }
    failures.iter().for_each(|(_, error)| options.monitor.warn("skipped", error));
    Ok((sources, kept, failures.into_iter().map(|(path, _)| path).collect()))
}

/// Names every scan. If any source has scans, or they are `needed`, each source without counts as one.
fn name_scans(sources: &mut [Source], needed: bool) -> Result<()> {
    if !needed && sources.iter().all(|source| source.scans.is_empty()) {
        return Ok(());
    }
    for source in sources.iter_mut() {
        let (name, count) = (source.name(), count_scans(source)?);
        source.scans.resize(count, Scan::new("", None));
        for (scan, number) in source.scans.iter_mut().zip(1..).filter(|(scan, _)| scan.name.is_empty()) {
            scan.name = if count == 1 { name.clone() } else { format!("{name} {number}") };
        }
    }
    match sources.iter().map(|source| source.scans.len()).sum::<usize>() {
        ..=65_536 => Ok(()),
        count => Err(Error::unsupported(
            "the inputs together",
            format_args!("{count} scans are past the limit of 65,536"),
            "Convert them in parts.",
        )),
    }
}

/// An exported file numbers its points' scans, but has no list of them.
fn count_scans(source: &Source) -> Result<usize> {
    let Some((at, index)) = source.attributes.locate(names::SCAN).filter(|_| source.scans.is_empty()) else {
        return Ok(source.scans.len().max(1));
    };
    let (stride, pieces) = (source.attributes.stride(), (0..source.reader.pieces()).into_par_iter());
    let counts = pieces.map(|piece| {
        let mut last = 0;
        source.reader.read(piece, &mut |records| {
            last = records
                .chunks_exact(stride)
                .fold(last, |last, record| last.max(index.value(record, at, 0) as u16));
            Ok(())
        })?;
        Ok(usize::from(last) + 1)
    });
    counts.try_reduce(|| 1, |a, b| Ok(a.max(b)))
}

/// GPS time is of the week or since 1980, by a bit of the header, and only the week could unite the two.
fn warn_of_two_clocks(kept: &Sources, monitor: &Monitor) {
    let headers = kept.files.iter().filter_map(|file| Some((&file.name, Sources::header_of(file)?)));
    let timed = headers.filter(|(_, header)| ![0, 2].contains(&header.format));
    let mut clocks = timed.map(|(name, header)| (name, header.bytes[field::GLOBAL_ENCODING] & 1));
    if let Some((first, clock)) = clocks.next()
        && let Some((other, _)) = clocks.find(|(_, other)| *other != clock)
    {
        monitor.warn(other, format_args!("its GPS times and those of {first} differ in kind (week time and standard time), and were kept as they are"));
    }
}

/// The attributes that `--attributes` names, with the position.
fn select(all: Vec<Attribute>, options: &Options) -> Result<Vec<Attribute>> {
    let Some(wanted) = &options.attributes else { return Ok(all) };
    let plain = |name: &str| name.to_lowercase().replace(['_', '-'], " ");
    let find = |name: &String| {
        let found = all
            .iter()
            .position(|a| a.name == *name)
            .or_else(|| all.iter().position(|a| plain(&a.name) == plain(name)));
        found.ok_or_else(|| {
            Error::request(
                "--attributes",
                format_args!("the inputs have no '{name}'"),
                format_args!("Choose from {}.", all.listed()),
            )
        })
    };
    let mut chosen = wanted.iter().map(find).collect::<Result<Vec<_>>>()?;
    chosen.extend(all.iter().position(|a| a.name == names::SCAN && options.textures.is_some()));
    Ok(all
        .into_iter()
        .enumerate()
        .filter(|(index, _)| *index == 0 || chosen.contains(index))
        .map(|(_, attribute)| attribute)
        .collect())
}
