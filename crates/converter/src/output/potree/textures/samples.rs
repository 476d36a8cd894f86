//! Points as their scanner saw them, sorted into buckets on disk.

use std::path::Path;

use bytemuck::{Pod, Zeroable};
use glam::{DVec3, Vec3};
use pc_format::{
    Dataset, Metadata, Query, names,
    record::{ColorReader, Field, Schema, position_of},
};

use crate::{Result, blob::Extent, monitor::Meter, partition::PointStore};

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
    pub intensity_sum: f64,
    pub intensity_squares: f64,
}

/// A sample on its way into a bucket.
pub(super) struct Routed {
    pub bucket: usize,
    pub sample: Sample,
}

pub(super) fn new_store(path: &Path) -> Result<PointStore> {
    PointStore::create(path, size_of::<Sample>(), 0)
}

pub(super) fn read(
    store: &PointStore,
    extents: &[Extent],
    mut visit: impl FnMut(&[Sample]) -> Result<()>,
) -> Result<()> {
    store.reader().stream(extents, &mut |bytes| {
        visit(&bytemuck::pod_collect_to_vec(bytes))
    })
}

#[derive(Default, Clone)]
struct Bucket {
    waiting: Vec<Sample>,
    stored: Vec<Extent>,
}

pub(super) struct Buckets<'a> {
    store: &'a PointStore,
    buckets: Vec<Bucket>,
    buffered: usize,
}

impl<'a> Buckets<'a> {
    pub fn new(store: &'a PointStore, count: usize) -> Self {
        Self {
            store,
            buckets: vec![Bucket::default(); count],
            buffered: 0,
        }
    }

    pub fn extend(&mut self, samples: Vec<Routed>) -> Result<()> {
        self.buffered += samples.len();
        samples
            .into_iter()
            .for_each(|Routed { bucket, sample }| self.buckets[bucket].waiting.push(sample));
        if self.buffered < BUFFERED {
            Ok(())
        } else {
            self.flush()
        }
    }

    fn flush(&mut self) -> Result<()> {
        self.buffered = 0;
        for bucket in self
            .buckets
            .iter_mut()
            .filter(|bucket| !bucket.waiting.is_empty())
        {
            let samples = std::mem::take(&mut bucket.waiting);
            bucket
                .stored
                .push(self.store.spill_extent(bytemuck::cast_slice(&samples))?);
        }
        Ok(())
    }

    /// Where each bucket's samples are.
    pub fn finish(&mut self) -> Result<Vec<Vec<Extent>>> {
        self.flush()?;
        Ok(self.buckets.drain(..).map(|bucket| bucket.stored).collect())
    }
}

/// Makes samples of a dataset's records. What the dataset lacks is 0.
struct SampleReader<'a> {
    metadata: &'a Metadata,
    scan: Option<Field<'a>>,
    intensity: Option<Field<'a>>,
    normal: [Option<Field<'a>>; 3],
    color: Option<ColorReader>,
}

impl<'a> SampleReader<'a> {
    fn new(metadata: &'a Metadata) -> Self {
        let field = |name| metadata.attributes.field(name);
        Self {
            metadata,
            scan: field(names::SCAN),
            intensity: field(names::INTENSITY),
            normal: names::NORMALS.map(field),
            color: ColorReader::new(metadata),
        }
    }

    /// The sample of `record`, bound for the bucket of its scan, in whose sums it is counted.
    fn read(&self, record: &[u8], scans: &mut [Scanned]) -> Option<Routed> {
        let value = |field: Option<Field>| field.map_or(0.0, |field| field.value(record, 0));
        let bucket = value(self.scan) as usize;
        let origin = self.metadata.scans.get(bucket)?.origin?;
        let position = (self.metadata.grid.world(position_of(record)) - origin).as_vec3();
        position.try_normalize()?;
        let [red, green, blue] = self.color.map_or([0; 3], |color| color.read(record));
        let intensity = Some(value(self.intensity))
            .filter(|intensity| intensity.is_finite())
            .unwrap_or(0.0);
        let normal = (DVec3::from(self.normal.map(value)).normalize_or_zero() * 127.0).round();

        let scan = &mut scans[bucket];
        scan.count += 1;
        scan.has_color |= red | green | blue != 0;
        scan.intensity_sum += intensity;
        scan.intensity_squares += intensity * intensity;
        let normal = normal.extend(0.0).as_i8vec4().into();
        Some(Routed {
            bucket,
            sample: Sample {
                position,
                intensity: intensity as f32,
                color: [red, green, blue, 0],
                normal,
            },
        })
    }
}

pub(super) fn sort_by_scan(
    dataset: &Dataset,
    store: &PointStore,
    meter: &Meter,
) -> Result<Vec<Scanned>> {
    let reader = SampleReader::new(dataset.metadata());
    let mut scans = vec![Scanned::default(); dataset.metadata().scans.len()];
    let mut buckets = Buckets::new(store, scans.len());
    for points in dataset.query(Query::all()) {
        let points = points?;
        buckets.extend(
            points
                .records()
                .filter_map(|record| reader.read(record, &mut scans))
                .collect(),
        )?;
        meter.advance(points.len() as u64)?;
    }
    Ok(scans
        .into_iter()
        .zip(buckets.finish()?)
        .map(|(scan, extents)| Scanned { extents, ..scan })
        .collect())
}
