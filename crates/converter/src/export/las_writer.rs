//! Writes LAS, LAZ and COPC, compressing chunks in parallel.

use laz::{
    LazVlr, LazVlrBuilder,
    laszip::{ChunkTable, ChunkTableEntry},
    record::{LayeredPointRecordCompressor, RecordCompressor, SequentialPointRecordCompressor},
};
use pc_format::{
    NodeKey,
    internal::{
        IoContext, Ranges, Schema,
        las::{Layout, Vlr, field},
        names, put,
    },
};
use rayon::prelude::*;

use super::{Draft, LasSpec, copc};
use crate::{Error, Result};

const CHUNK_POINTS: usize = 50_000;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Compression {
    None,
    Laz,
    /// LAZ with one chunk a node. The first record must be COPC's.
    Copc,
}

pub(crate) struct LasWriter {
    file: Draft,
    spec: LasSpec,
    pub compression: Compression,
    hierarchy: copc::Hierarchy,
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
    pub fn create(mut file: Draft, mut spec: LasSpec, compression: Compression) -> Result<Self> {
        let extra = spec.layout.record_length() - Layout::standard(spec.layout.format).record_length();
        let mut laz = None;
        if compression != Compression::None {
            let builder = LazVlrBuilder::default().with_point_format(spec.layout.format, extra as u16);
            let builder = builder.map_err(|e| Error::damaged(file.path.display(), e))?;
            let vlr = if compression == Compression::Copc {
                builder.with_variable_chunk_size()
            } else {
                builder.with_fixed_chunk_size(CHUNK_POINTS as u32)
            }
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
            compression,
            hierarchy: Default::default(),
            laz,
            end,
            points_at,
            pending: Vec::new(),
            table: ChunkTable::default(),
            ranges,
            by_return: [0; 16],
        })
    }

    /// Counts `records`, which are laid out as the layout's attributes, and appends them to `las`.
    fn pack(&mut self, records: &[u8], las: &mut Vec<u8>) {
        self.ranges.add(records);
        records
            .chunks_exact(self.spec.layout.attributes.stride())
            .for_each(|record| self.by_return[usize::from(record[14] & 15)] += 1);
        self.spec.layout.pack(records, las);
    }

    /// Adds `records`, which are laid out as the layout's attributes.
    pub fn write(&mut self, records: &[u8]) -> Result<()> {
        let mut pending = std::mem::take(&mut self.pending);
        self.pack(records, &mut pending);
        let chunk = CHUNK_POINTS * self.spec.layout.record_length();
        if pending.len() >= 2 * rayon::current_num_threads() * chunk {
            self.put_chunks(&pending.chunks_exact(chunk).collect::<Vec<_>>())?;
            pending.drain(..pending.len() / chunk * chunk);
        }
        self.pending = pending;
        Ok(())
    }

    /// Adds the records of COPC nodes.
    pub fn write_nodes(&mut self, nodes: &[(NodeKey, Vec<u8>)]) -> Result<()> {
        let mut chunks = vec![Vec::new(); nodes.len()];
        nodes.iter().zip(&mut chunks).for_each(|((_, records), las)| self.pack(records, las));
        let (mut offset, first) = (self.end, self.table.len());
        self.put_chunks(&chunks.iter().map(Vec::as_slice).collect::<Vec<_>>())?;
        for ((key, _), entry) in nodes.iter().zip(&self.table[first..]) {
            self.hierarchy.add(*key, offset, entry.byte_count as u32, entry.point_count as u32);
            offset += entry.byte_count;
        }
        Ok(())
    }

    fn put_chunks(&mut self, chunks: &[&[u8]]) -> Result<()> {
        let encode =
            |&chunk: &&[u8]| self.laz.as_ref().map_or(Ok(chunk.to_vec()), |laz| compress(laz, chunk));
        for (chunk, bytes) in chunks.iter().zip(chunks.par_iter().map(encode).collect::<Vec<_>>()) {
            let bytes = bytes.map_err(|error| Error::damaged(self.file.path.display(), error))?;
            self.table.push(ChunkTableEntry {
                point_count: (chunk.len() / self.spec.layout.record_length()) as u64,
                byte_count: bytes.len() as u64,
            });
            self.file.put(&bytes)?;
            self.end += bytes.len() as u64;
        }
        Ok(())
    }

    /// The earliest and latest GPS time.
    fn times(&self) -> [f64; 2] {
        let mut attributes = self.spec.layout.attributes.clone();
        self.ranges.apply(&self.spec.grid, &mut attributes);
        attributes.locate(names::GPS_TIME).map_or([0.0; 2], |(_, time)| [time.min[0], time.max[0]])
    }

    /// Completes and publishes the file. Returns its number of points.
    pub fn finish(mut self) -> Result<u64> {
        let pending = std::mem::take(&mut self.pending);
        self.put_chunks(
            &pending.chunks(CHUNK_POINTS * self.spec.layout.record_length()).collect::<Vec<_>>(),
        )?;
        let mut tail = Vec::new();
        if let Some(laz) = &self.laz {
            self.table.write_to(&mut tail, laz).at(&self.file.path)?;
        }
        let evlrs_at = self.end + tail.len() as u64;
        if self.compression == Compression::Copc {
            let page = self.hierarchy.record();
            self.spec.vlrs[0] =
                copc::complete(&self.spec.vlrs[0], [evlrs_at + 60, page.data.len() as u64], self.times());
            self.spec.vlrs.insert(1, page);
        }
        let mut start = self.header(evlrs_at)?;
        for vlr in &self.spec.vlrs {
            (if vlr.extended { &mut tail } else { &mut start }).extend(vlr.to_bytes());
        }
        self.file.put(&tail)?;
        self.file.patch(0, &start)?;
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
        if minor >= 5 {
            put(&mut header, field::TIME_BOUNDS, [self.times()[1], self.times()[0]]);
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
