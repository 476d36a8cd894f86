//! The `laz` crate, as the reference.

use std::io::Cursor;

use laz::{
    LazVlr,
    record::{
        LayeredPointRecordCompressor, LayeredPointRecordDecompressor, RecordCompressor,
        RecordDecompressor, SequentialPointRecordCompressor, SequentialPointRecordDecompressor,
    },
};
use pc_laz::{Chunking, Compression, Format};

pub fn vlr(format: Format, chunking: Chunking) -> LazVlr {
    LazVlr::from_buffer(Compression::new(format, chunking).to_bytes()).unwrap()
}

pub fn encode(format: Format, records: &[u8]) -> Vec<u8> {
    let mut compressor: Box<dyn RecordCompressor<Vec<u8>>> = match format.point_format() {
        ..6 => Box::new(SequentialPointRecordCompressor::new(Vec::new())),
        6.. => Box::new(LayeredPointRecordCompressor::new(Vec::new())),
    };
    compressor
        .set_fields_from(vlr(format, Chunking::Variable).items())
        .unwrap();
    compressor.compress_many(records).unwrap();
    compressor.done().unwrap();
    compressor.box_into_inner()
}

pub fn decode(format: Format, chunk: &[u8], points: usize) -> Vec<u8> {
    let mut decompressor: Box<dyn RecordDecompressor<_>> = match format.point_format() {
        ..6 => Box::new(SequentialPointRecordDecompressor::new(Cursor::new(chunk))),
        6.. => Box::new(LayeredPointRecordDecompressor::new(Cursor::new(chunk))),
    };
    decompressor
        .set_fields_from(vlr(format, Chunking::Variable).items())
        .unwrap();
    let mut records = vec![0; points * format.record_length()];
    decompressor.decompress_many(&mut records).unwrap();
    records
}
