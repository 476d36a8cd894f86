//! Points as their scanner saw them, sorted into buckets on disk.

use std::path::Path;

use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Vec3};
use pc_format::{
    Dataset, Query,
    internal::{ColorReader, IoContext, Schema, names, position_of},
};

use crate::{
    Result,
    monitor::Meter,
    partition::{Extent, Store},
};

/// How many samples all buckets together hold before they go to disk.
const BUFFERED: usize = 1 << 19;

#[derive(Debug, Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub(super) struct Sample {
    /// From the scanner.
    pub position: Vec3,
    pub intensity: f32,
    pub color: [u8; 4],
    /// In 127ths; 0 if the input has none.
    pub normal: [i8; 4],
}

/// The samples of one scan.
#[derive(Default, Clone)]
pub(super) struct Scanned {
    pub extents: Vec<Extent>,
    pub count: u64,
    pub has_color: bool,
    /// The sum of the intensities, and of their squares.
    pub intensity: [f64; 2],
}

pub(super) fn new_store(path: &Path) -> Result<Store<'static>> {
    std::fs::write(path, []).at(path)?;
    Store::open(path, size_of::<Sample>(), &mut [])
}

pub(super) fn read(
    store: &Store,
    extents: &[Extent],
    mut visit: impl FnMut(&[Sample]) -> Result<()>,
) -> Result<()> {
    store.stream(extents, &mut |bytes| visit(&bytemuck::pod_collect_to_vec(bytes)))
}

pub(super) struct Buckets<'a> {
    store: &'a Store<'static>,
    buckets: Vec<(Vec<Sample>, Vec<Extent>)>,
    buffered: usize,
}

impl<'a> Buckets<'a> {
    pub fn new(store: &'a Store<'static>, count: usize) -> Self {
        Self { store, buckets: vec![Default::default(); count], buffered: 0 }
    }

    pub fn extend(&mut self, samples: Vec<(usize, Sample)>) -> Result<()> {
        self.buffered += samples.len();
        samples.into_iter().for_each(|(bucket, sample)| self.buckets[bucket].0.push(sample));
        if self.buffered < BUFFERED { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        self.buffered = 0;
        for (samples, extents) in self.buckets.iter_mut().filter(|(samples, _)| !samples.is_empty()) {
            let samples = std::mem::take(samples);
            let at = self.store.reserve(size_of_val(&samples[..]) as u64);
            self.store.write(at, bytemuck::cast_slice(&samples))?;
            extents.push(Extent(at, samples.len() as u32));
        }
        Ok(())
    }

    /// Where each bucket's samples are.
    pub fn finish(&mut self) -> Result<Vec<Vec<Extent>>> {
        self.flush()?;
        Ok(self.buckets.drain(..).map(|(_, extents)| extents).collect())
    }
}

pub(super) fn sort_by_scan(dataset: &Dataset, store: &Store<'static>, meter: &Meter) -> Result<Vec<Scanned>> {
    let metadata = dataset.metadata();
    let field = |name| {
        let place = metadata.attributes.locate(name);
        move |record: &[u8]| place.map_or(0.0, |(at, attribute)| attribute.value(record, at, 0))
    };
    let (scan_of, intensity_of, normal_of, color) =
        (field(names::SCAN), field(names::INTENSITY), names::NORMALS.map(field), ColorReader::new(metadata));
    let (mut scans, mut buckets) =
        (vec![Scanned::default(); metadata.scans.len()], Buckets::new(store, metadata.scans.len()));
    for points in dataset.query(Query::all()) {
        let points = points?;
        let samples = points.records().filter_map(|record| {
            let index = scan_of(record) as usize;
            let position =
                (metadata.grid.world(position_of(record)) - metadata.scans.get(index)?.origin?).as_vec3();
            position.try_normalize()?;
            let ([red, green, blue], intensity) = (
                color.map_or([0; 3], |color| color.read(record)),
                Some(intensity_of(record)).filter(|i| i.is_finite()).unwrap_or(0.0),
            );
            let normal = (DVec3::from(normal_of.map(|axis| axis(record))).normalize_or_zero() * 127.0)
                .round()
                .extend(0.0)
                .as_i8vec4()
                .into();
            let scan = &mut scans[index];
            (scan.count, scan.has_color) = (scan.count + 1, scan.has_color || red | green | blue != 0);
            scan.intensity = [scan.intensity[0] + intensity, scan.intensity[1] + intensity * intensity];
            Some((
                index,
                Sample { position, intensity: intensity as f32, color: [red, green, blue, 0], normal },
            ))
        });
        buckets.extend(samples.collect())?;
        meter.advance(points.len() as u64)?;
    }
    Ok(scans.into_iter().zip(buckets.finish()?).map(|(scan, extents)| Scanned { extents, ..scan }).collect())
}
