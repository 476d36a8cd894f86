//! Every set of instructions gives the bytes that `laz` does, in both directions.

use laz::laszip::{ChunkTable, ChunkTableEntry};
use pc_laz::{
    Chunk, Chunking, Compression, Decoder, Encoder, ErrorKind, Format, Instructions, table,
};

use crate::{
    oracle,
    points::{Random, Sample, formats, records},
};

#[track_caller]
fn check(sample: &Sample) {
    let format = sample.format;
    for instructions in Instructions::available() {
        let encoder = Encoder::new(format).with_instructions(instructions);
        for (records, chunk) in sample.records.iter().zip(&sample.chunks) {
            assert!(
                encoder.encode(records).unwrap() == *chunk,
                "{format:?} {instructions:?}"
            );
        }
        let decoded = sample.decode(&Decoder::new(format).with_instructions(instructions));
        assert!(
            decoded.unwrap() == sample.records.concat(),
            "{format:?} {instructions:?}"
        );
    }
}

#[test]
fn chunks_of_like_size_go_in_step() {
    let mut random = Random(1);
    for format in formats() {
        for chunks in [16, 37] {
            let counts: Vec<usize> = (0..chunks).map(|_| 500 + random.below(60)).collect();
            check(&Sample::new(format, &counts, &mut random));
        }
    }
}

#[test]
fn chunks_of_any_size_come_out_in_their_order() {
    let mut random = Random(2);
    for format in formats() {
        check(&Sample::new(
            format,
            &[1, 3000, 2, 1, 40, 1, 41, 38, 42, 1, 39, 40, 3],
            &mut random,
        ));
        check(&Sample::new(format, &[1; 16], &mut random));
        (0..8).for_each(|_| check(&Sample::new(format, &[700], &mut random)));
    }
}

/// Counts are halved once a model has seen 2¹⁵ symbols.
#[test]
fn long_chunks_fade_their_counts() {
    let mut random = Random(3);
    for format in [Format::new(3, 35), Format::new(8, 39)] {
        check(&Sample::new(format.unwrap(), &[150_000], &mut random));
    }
    let constant = vec![0; 20 * 200_000];
    let format = Format::new(0, 20).unwrap();
    check(&Sample {
        format,
        chunks: vec![oracle::encode(format, &constant)],
        records: vec![constant],
    });
}

#[test]
fn the_largest_correctors_survive() {
    let format = Format::new(6, 30).unwrap();
    let mut records = vec![0; 30 * 60];
    for (record, x) in records
        .chunks_exact_mut(30)
        .zip([0, i32::MIN, 0, i32::MAX, -1, 1].iter().cycle())
    {
        record[..12].copy_from_slice(&x.to_le_bytes().repeat(3));
        record[12..14].copy_from_slice(&((x >> 16) as i16).to_le_bytes());
    }
    let chunks = vec![oracle::encode(format, &records); 16];
    check(&Sample {
        format,
        records: vec![records; 16],
        chunks,
    });
}

/// `laz` compares times as numbers, and so turns -0 into 0. Its decoder keeps what ours writes.
#[test]
fn any_bits_of_a_time_survive() {
    let mut random = Random(4);
    let format = Format::new(6, 30).unwrap();
    let mut records = records(format, 200, &mut random);
    for record in records.chunks_exact_mut(30) {
        let time = random.pick(&[0.0, -0.0, f64::NAN, -f64::NAN, f64::INFINITY, 1.0]);
        record[22..].copy_from_slice(&time.to_le_bytes());
    }
    let chunk = Encoder::new(format).encode(&records).unwrap();
    assert_eq!(oracle::decode(format, &chunk, 200), records);
    let sample = Sample {
        format,
        records: vec![records.clone()],
        chunks: vec![chunk],
    };
    assert_eq!(sample.decode(&Decoder::new(format)).unwrap(), records);
}

#[test]
fn a_field_is_decoded_only_if_it_is_needed() {
    let mut random = Random(5);
    let format = Format::new(8, 41).unwrap();
    let fields = [
        8..12,
        12..14,
        16..17,
        17..18,
        18..20,
        20..22,
        22..30,
        30..36,
        36..38,
        39..40,
    ];
    for counts in [&[300; 16][..], &[300]] {
        let sample = Sample::new(format, counts, &mut random);
        for needed in &fields {
            let decoded = sample
                .decode(&Decoder::new(format).needing([needed.clone()]))
                .unwrap();
            for (decoded, original) in decoded.chunks(300 * 41).zip(&sample.records) {
                for (found, whole) in decoded.chunks(41).zip(original.chunks(41)) {
                    assert_eq!((&found[..8], found[14]), (&whole[..8], whole[14]));
                    for field in &fields {
                        let expected = if field == needed { whole } else { original };
                        assert_eq!(
                            found[field.clone()],
                            expected[field.clone()],
                            "{needed:?} {field:?}"
                        );
                    }
                }
            }
        }
    }
}

#[test]
fn tables_and_records_are_those_of_laz() {
    let mut random = Random(6);
    let format = Format::new(7, 40).unwrap();
    let builder = || {
        laz::LazVlrBuilder::default()
            .with_point_format(7, 4)
            .unwrap()
    };
    for (chunking, vlr) in [
        (
            Chunking::Fixed(5000),
            builder().with_fixed_chunk_size(5000).build(),
        ),
        (
            Chunking::Variable,
            builder().with_variable_chunk_size().build(),
        ),
    ] {
        let mut record = Vec::new();
        vlr.write_to(&mut record).unwrap();
        assert_eq!(Compression::new(format, chunking).to_bytes(), record);
        assert_eq!(
            Compression::parse(&record),
            Ok(Compression::new(format, chunking))
        );
        for count in [0, 1, 900] {
            let mut theirs = ChunkTable::default();
            let mut ours = Vec::new();
            for _ in 0..count {
                let points = if chunking == Chunking::Variable {
                    random.bits() as u32 >> 8
                } else {
                    5000
                };
                let bytes = random.bits() as u32 >> (1 + random.below(30));
                theirs.push(ChunkTableEntry {
                    point_count: points.into(),
                    byte_count: bytes.into(),
                });
                ours.push(table::Entry::new(points, bytes));
            }
            let mut bytes = Vec::new();
            theirs.write_to(&mut bytes, &vlr).unwrap();
            assert_eq!(table::write(&ours, chunking), bytes);
            assert_eq!(table::read(&bytes, chunking, count).unwrap(), ours);
            assert!(
                (0..bytes.len())
                    .step_by(7)
                    .all(|end| table::read(&bytes[..end], chunking, count).is_err())
            );
        }
    }
}

#[test]
fn what_is_rare_or_does_not_fit_is_refused() {
    let mut waveforms = Vec::new();
    let vlr = laz::LazVlrBuilder::default()
        .with_point_format(9, 0)
        .unwrap()
        .build();
    vlr.write_to(&mut waveforms).unwrap();
    assert_eq!(
        Compression::parse(&waveforms).unwrap_err().kind(),
        ErrorKind::Unsupported
    );
    assert_eq!(
        Compression::parse(&waveforms[..35]).unwrap_err().kind(),
        ErrorKind::Damaged
    );
    assert_eq!(
        Format::new(4, 57).unwrap_err().kind(),
        ErrorKind::Unsupported
    );
    assert_eq!(Format::new(7, 35).unwrap_err().kind(), ErrorKind::Request);

    let format = Format::new(0, 20).unwrap();
    assert_eq!(
        Encoder::new(format).encode(&[0; 30]).unwrap_err().kind(),
        ErrorKind::Request
    );
    let decoder = Decoder::new(format);
    let too_small = decoder.decode(&[Chunk::new(&[], 2)], &mut [0; 20]);
    assert_eq!(too_small.unwrap_err().kind(), ErrorKind::Request);
    let too_many = decoder.decode_with(&[Chunk::new(&[], usize::MAX)], |_, _| {
        Ok::<(), pc_laz::Error>(())
    });
    assert_eq!(too_many.unwrap_err().kind(), ErrorKind::Unsupported);
}
