//! All inputs as one cloud, with one layout and one grid.

use std::{path::PathBuf, sync::Mutex};

use pc_format::{
    Aabb, Attribute, Grid,
    internal::{Ranges, Schema, Sources, las::Header},
};
use rayon::prelude::*;

use super::{
    Sink, Source,
    grid::common_grid,
    remap::{Remap, Shift, unite},
};
use crate::{Error, Monitor, Options, Phase, Result, lock};

pub(crate) struct Cloud {
    pub sources: Vec<Source>,
    /// The headers and records of the sources.
    pub kept: Sources,
    pub attributes: Vec<Attribute>,
    pub grid: Grid,
    remaps: Vec<Option<Remap>>,
    /// The number of pieces before each source, and in all.
    first_pieces: Vec<usize>,
}

impl Cloud {
    /// Opens and checks every file, before any long work starts.
    pub fn open(files: &[PathBuf], options: &Options) -> Result<Self> {
        let (mut sources, mut kept) = (Vec::new(), Sources::default());
        // In batches, so that the records that tiles share are soon held only once.
        for batch in files.chunks(64) {
            options.monitor.check()?;
            for source in batch.par_iter().map(|path| Source::open(path, options)).collect::<Vec<_>>() {
                let mut source = source?;
                let name = source.path.file_name().unwrap_or_default().to_string_lossy().into_owned();
                kept.add(name, source.header.clone(), std::mem::take(&mut source.vlrs));
                sources.push(source);
            }
        }
        let attributes = unite(&mut sources);
        if let Some(cause) = attributes.fault() {
            return Err(Error::unsupported(
                "the inputs together",
                cause,
                "Convert fewer kinds of file at once.",
            ));
        }
        let first_pieces = sources.iter().fold(vec![0], |mut firsts, source| {
            firsts.push(firsts[firsts.len() - 1] + source.reader.pieces());
            firsts
        });
        let mut cloud =
            Self { grid: sources[0].grid, sources, kept, attributes, remaps: Vec::new(), first_pieces };
        // No points can lie in such bounds, so there is nothing to gain by trying them.
        let impossible = |s: &Source| {
            s.bounds.is_empty() || [s.bounds.min, s.bounds.max].iter().any(|&c| s.grid.nearest(c).is_none())
        };
        cloud.measure(impossible, &options.monitor)?;
        Ok(cloud)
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

    /// Makes [`Self::read`] give this layout on this grid.
    pub fn target(&mut self, attributes: Vec<Attribute>, grid: Grid) {
        self.remaps =
            self.sources.iter().map(|s| Remap::new((&s.attributes, s.grid), (&attributes, grid))).collect();
        (self.attributes, self.grid) = (attributes, grid);
    }

    /// Reads the chosen sources to learn their true bounds, and chooses the grid anew.
    pub fn measure(&mut self, chosen: impl Fn(&Source) -> bool, monitor: &Monitor) -> Result<()> {
        let chosen: Vec<&mut Source> = self.sources.iter_mut().filter(|s| !s.measured && chosen(s)).collect();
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

impl Source {
    /// Replaces the header's claims by what the points showed, and warns where it was wrong.
    pub fn correct(&mut self, points: u64, bounds: Aabb, monitor: &Monitor) -> Result<()> {
        let name = self.path.display();
        if points == 0 {
            return Err(Error::empty(name));
        }
        if !self.measured {
            let claimed = Header::parse("", &self.header).ok().filter(|header| header.compressed);
            if let Some(claimed) =
                claimed.map(|header| header.claimed_points()).filter(|&claimed| claimed != points)
            {
                monitor.warn(&name, format_args!("the header's point count is {claimed}, but the file holds {points}, which were all read"));
            }
            let allowed = self.bounds.grown(self.grid.scale * 1.5);
            let loose = self.bounds.size().max_element()
                > 4.0 * (bounds.size() + 2.0 * self.grid.scale).max_element();
            if loose || !allowed.contains(bounds.min) || !allowed.contains(bounds.max) {
                monitor.warn(&name, "the header's bounds are wrong; those of the points were used");
            }
        }
        (self.points, self.bounds, self.measured) = (points, bounds, true);
        Ok(())
    }
}
