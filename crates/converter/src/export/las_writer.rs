//! Writes LAS and LAZ, compressing chunks in parallel.

use laz::{
    LazVlr, LazVlrBuilder,
    laszip::{ChunkTable, ChunkTableEntry},
    record::{LayeredPointRecordCompressor, RecordCompressor, SequentialPointRecordCompressor},
};
use pc_format::{
    Grid,
    internal::{
        IoContext, Ranges, Schema,
        las::{Header, Layout, Vlr, field},
        names, put,
    },
};
use rayon::prelude::*;

use super::Draft;
use crate::{Error, Result};

const CHUNK_POINTS: usize = 50_000;

/// What a LAS file is to be like.
pub(crate) struct LasSpec {
    /// The header to start from. Its counts, offsets and bounds are replaced.
    pub header: Vec<u8>,
    pub layout: Layout,
    pub grid: Grid,
    pub vlrs: Vec<Vlr>,
}

impl LasSpec {
    /// A LAS 1.`minor` header that says nothing else.
    pub fn blank_header(minor: u8) -> Vec<u8> {
        let mut header = vec![0; Header::standard_size(minor)];
        put(&mut header, 0, *b"LASF");
        put(&mut header, field::VERSION, [1, minor]);
        put(&mut header, field::SYSTEM, *b"OTHER");
        put(&mut header, field::SOFTWARE, *b"pcconv");
        header
    }
}

pub(crate) struct LasWriter {
    file: Draft,
    spec: LasSpec,
    laz: Option<LazVlr>,
    /// The length of the file so far.
    end: u64,
    points_at: u64,
    /// LAS records that are yet to be compressed.
    pending: Vec<u8>,
    table: ChunkTable,
    ranges: Ranges,
    by_return: [u64; 16],
}

impl LasWriter {
    pub fn create(mut file: Draft, mut spec: LasSpec, compress: bool) -> Result<Self> {
        let extra = spec.layout.record_length() - Layout::standard(spec.layout.format).record_length();
        let mut laz = None;
        if compress {
            let builder = LazVlrBuilder::default().with_point_format(spec.layout.format, extra as u16);
            let vlr = builder
                .map_err(|e| Error::damaged(file.path.display(), e))?
                .with_fixed_chunk_size(CHUNK_POINTS as u32)
                .build();
            let mut data = Vec::new();
            vlr.write_to(&mut data).at(&file.path)?;
            spec.vlrs.push(Vlr::new(LazVlr::USER_ID, LazVlr::RECORD_ID, "pcconv", data));
            laz = Some(vlr);
        }
        let mut start = spec.header.clone();
        start.extend(spec.vlrs.iter().filter(|vlr| !vlr.extended).flat_map(Vlr::to_bytes));
        if spec.header[field::VERSION + 1] == 0 {
            // LAS 1.0 marks the start of the points.
            start.extend([0xDD, 0xCC]);
        }
        let points_at = start.len() as u64;
        // The place of the chunk table follows when it is known.
        start.extend(laz.iter().flat_map(|_| [0; 8]));
        file.put(&start)?;
        let (ranges, end) = (Ranges::new(&spec.layout.attributes), start.len() as u64);
        Ok(Self {
            file,
            spec,
            laz,
            end,
            points_at,
            pending: Vec::new(),
            table: ChunkTable::default(),
            ranges,
            by_return: [0; 16],
        })
    }

    /// Adds `records`, which are laid out as the layout's attributes.
    pub fn write(&mut self, records: &[u8]) -> Result<()> {
        let layout = &self.spec.layout;
        self.ranges.add(records);
        records
            .chunks_exact(layout.attributes.stride())
            .for_each(|record| self.by_return[usize::from(record[14] & 15)] += 1);
        layout.pack(records, &mut self.pending);
        let batch = 2 * rayon::current_num_threads() * CHUNK_POINTS * layout.record_length();
        self.flush(self.pending.len() / batch * batch)
    }

    fn flush(&mut self, length: usize) -> Result<()> {
        let (records, record_length) = (&self.pending[..length], self.spec.layout.record_length());
        if let Some(laz) = &self.laz {
            let chunks = records
                .par_chunks(CHUNK_POINTS * record_length)
                .map(|chunk| (chunk.len(), compress(laz, chunk)));
            for (length, bytes) in chunks.collect::<Vec<_>>() {
                let bytes = bytes.map_err(|error| Error::damaged(self.file.path.display(), error))?;
                self.table.push(ChunkTableEntry {
                    point_count: (length / record_length) as u64,
                    byte_count: bytes.len() as u64,
                });
                self.file.put(&bytes)?;
                self.end += bytes.len() as u64;
            }
        } else {
            self.file.put(records)?;
            self.end += length as u64;
        }
        self.pending.drain(..length);
        Ok(())
    }

    /// Completes and publishes the file. Returns its number of points.
    pub fn finish(mut self) -> Result<u64> {
        self.flush(self.pending.len())?;
        let mut tail = Vec::new();
        if let Some(laz) = &self.laz {
            self.table.write_to(&mut tail, laz).at(&self.file.path)?;
        }
        let header = self.header(self.end + tail.len() as u64)?;
        tail.extend(self.spec.vlrs.iter().filter(|vlr| vlr.extended).flat_map(Vlr::to_bytes));
        self.file.put(&tail)?;
        self.file.patch(0, &header)?;
        if self.laz.is_some() {
            self.file.patch(self.points_at, &self.end.to_le_bytes())?;
        }
        self.file.publish().map(|()| self.by_return.iter().sum())
    }

    fn header(&self, evlrs_at: u64) -> Result<Vec<u8>> {
        let LasSpec { header, layout, grid, vlrs } = &self.spec;
        let (mut header, points): (_, u64) = (header.clone(), self.by_return.iter().sum());
        let (size, evlrs) = (header.len(), vlrs.iter().filter(|vlr| vlr.extended));
        let minor = header[field::VERSION + 1];
        put(&mut header, field::HEADER_SIZE, size as u16);
        put(&mut header, field::POINTS_AT, self.points_at as u32);
        put(&mut header, field::VLR_COUNT, (vlrs.len() - evlrs.clone().count()) as u32);
        put(&mut header, field::FORMAT, layout.format | if self.laz.is_some() { 0x80 } else { 0 });
        put(&mut header, field::RECORD_LENGTH, layout.record_length() as u16);
        put(&mut header, field::SCALE, grid.scale.to_array());
        put(&mut header, field::OFFSET, grid.offset.to_array());
        let bounds = self.ranges.world(grid);
        put(
            &mut header,
            field::BOUNDS,
            [0, 1, 2].map(|axis| if points == 0 { [0.0; 2] } else { [bounds.max[axis], bounds.min[axis]] }),
        );

        let has_legacy_counts = layout.format < 6 && points <= u32::MAX.into();
        let legacy = |count: u64| if has_legacy_counts { count as u32 } else { 0 };
        put(&mut header, field::LEGACY_COUNT, legacy(points));
        put(
            &mut header,
            field::LEGACY_BY_RETURN,
            [1, 2, 3, 4, 5].map(|number| legacy(self.by_return[number])),
        );
        if minor >= 3 {
            let starts = evlrs.clone().scan(evlrs_at, |at, vlr| {
                Some((std::mem::replace(at, *at + 60 + vlr.data.len() as u64), vlr))
            });
            let waveforms_at = starts.filter(|(_, vlr)| vlr.is("LASF_Spec", 65_535)).map(|(at, _)| at).next();
            put(&mut header, field::WAVEFORMS_AT, waveforms_at.unwrap_or(0));
            if waveforms_at.is_none() {
                header[field::GLOBAL_ENCODING] &= !2;
            }
        }
        if minor >= 4 {
            let count = evlrs.count() as u32;
            put(&mut header, field::EVLRS_AT, if count == 0 { 0 } else { evlrs_at });
            put(&mut header, field::EVLR_COUNT, count);
            put(&mut header, field::COUNT, points);
            header[field::BY_RETURN..][..120].copy_from_slice(bytemuck::cast_slice(&self.by_return[1..]));
        } else if !has_legacy_counts {
            let cause = format!("LAS 1.{minor} cannot count {points} points");
            return Err(Error::request(self.file.path.display(), cause, "Export smaller parts with --box."));
        }
        let mut attributes = layout.attributes.clone();
        self.ranges.apply(grid, &mut attributes);
        if let Some((_, time)) = attributes.locate(names::GPS_TIME).filter(|_| minor >= 5) {
            put(&mut header, field::TIME_BOUNDS, [time.max[0], time.min[0]]);
        }
        Ok(header)
    }
}

/// One LAZ chunk.
fn compress(laz: &LazVlr, records: &[u8]) -> laz::Result<Vec<u8>> {
    fn run(
        mut compressor: impl RecordCompressor<Vec<u8>>,
        laz: &LazVlr,
        records: &[u8],
    ) -> laz::Result<Vec<u8>> {
        compressor.set_fields_from(laz.items())?;
        compressor.compress_many(records)?;
        compressor.done()?;
        Ok(compressor.into_inner())
    }
    match laz.items().first().map(laz::LazItem::version) {
        Some(3..) => run(LayeredPointRecordCompressor::new(Vec::new()), laz, records),
        _ => run(SequentialPointRecordCompressor::new(Vec::new()), laz, records),
    }
}
