//! Times `pc-laz` beside the `laz` crate on one core, and prints a Markdown table. It also checks
//! that both give the same bytes.

use std::{hint::black_box, io::Cursor, path::PathBuf, time::Instant};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use laz::{
    LazVlr,
    record::{
        LayeredPointRecordCompressor, LayeredPointRecordDecompressor, RecordCompressor,
        RecordDecompressor, SequentialPointRecordCompressor, SequentialPointRecordDecompressor,
    },
};
use pc_laz::{Chunk, Compression, Decoder, Encoder, Format, Instructions, table};
use pc_tests::rounds::{Samples, alternate};

/// Times pc-laz beside the laz crate. Build it with --release.
#[derive(Parser)]
struct Args {
    /// LAZ files
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// How many chunks of each file to take
    #[arg(long, default_value_t = 16)]
    chunks: usize,
    /// Each codec runs this often; the median counts
    #[arg(long, default_value_t = 9, value_parser = clap::value_parser!(u32).range(1..))]
    rounds: u32,
}

/// The first chunks of a file.
struct Scene<'a> {
    format: Format,
    vlr: LazVlr,
    chunks: Vec<&'a [u8]>,
    /// Of each chunk, as `laz` decodes them.
    records: Vec<Vec<u8>>,
}

impl<'a> Scene<'a> {
    fn new(file: &'a [u8], most_chunks: usize) -> Result<Self> {
        let raw = las::raw::Header::read_from(file)?;
        let header = las::Header::new(Cursor::new(file))?;
        let record = header
            .vlrs()
            .iter()
            .find(|vlr| vlr.user_id == LazVlr::USER_ID)
            .context("it is not LAZ")?;
        let Compression {
            format, chunking, ..
        } = Compression::parse(&record.data)?;
        let (table_at, mut rest) = file[raw.offset_to_point_data as usize..]
            .split_first_chunk()
            .context("no points")?;
        let table = file
            .get(u64::from_le_bytes(*table_at) as usize..)
            .context("no chunk table")?;
        let mut scene = Self {
            format,
            vlr: LazVlr::from_buffer(&record.data)?,
            chunks: Vec::new(),
            records: Vec::new(),
        };
        let mut points_left = header.number_of_points() as usize;
        for entry in table::read(table, chunking, file.len())?
            .into_iter()
            .take(most_chunks)
        {
            let chunk = rest
                .split_off(..entry.bytes as usize)
                .context("it is cut short")?;
            let points = points_left.min(entry.points as usize);
            points_left -= points;
            if points > 0 {
                let mut records = vec![0; points * format.record_length()];
                scene.decode_with_laz(chunk, &mut records)?;
                scene.chunks.push(chunk);
                scene.records.push(records);
            }
        }
        Ok(scene)
    }

    fn decode_with_laz(&self, chunk: &[u8], records: &mut [u8]) -> Result<()> {
        let mut decompressor: Box<dyn RecordDecompressor<_>> = match self.format.point_format() {
            ..6 => Box::new(SequentialPointRecordDecompressor::new(Cursor::new(chunk))),
            6.. => Box::new(LayeredPointRecordDecompressor::new(Cursor::new(chunk))),
        };
        decompressor.set_fields_from(self.vlr.items())?;
        Ok(decompressor.decompress_many(records)?)
    }

    fn encode_with_laz(&self, records: &[u8]) -> Result<Vec<u8>> {
        let mut compressor: Box<dyn RecordCompressor<_>> = match self.format.point_format() {
            ..6 => Box::new(SequentialPointRecordCompressor::new(Vec::new())),
            6.. => Box::new(LayeredPointRecordCompressor::new(Vec::new())),
        };
        compressor.set_fields_from(self.vlr.items())?;
        compressor.compress_many(records)?;
        compressor.done()?;
        Ok(compressor.box_into_inner())
    }

    fn points(&self, chunk: usize) -> usize {
        self.records[chunk].len() / self.format.record_length()
    }

    /// Nanoseconds a point.
    fn time(&self, work: impl FnOnce() -> Result<()>) -> Result<f64> {
        let started = Instant::now();
        work()?;
        let points: usize = (0..self.chunks.len()).map(|chunk| self.points(chunk)).sum();
        Ok(started.elapsed().as_secs_f64() * 1e9 / points as f64)
    }

    /// `laz`, and then ours with `at_once` chunks in a call.
    fn time_decoding(
        &self,
        instructions: Instructions,
        at_once: usize,
        rounds: u32,
    ) -> Result<Vec<Samples>> {
        let decoder = Decoder::new(self.format).with_instructions(instructions);
        let expected = self.records.concat();
        let mut decoded = expected.clone();
        let numbers: Vec<usize> = (0..self.chunks.len()).collect();
        alternate(2, rounds, |side| {
            decoded.fill(0);
            let mut rest = &mut decoded[..];
            let time = self.time(|| {
                numbers.chunks([1, at_once][side]).try_for_each(|group| {
                    let length: usize =
                        group.iter().map(|&number| self.records[number].len()).sum();
                    let records = rest.split_off_mut(..length).context("too many records")?;
                    if side == 0 {
                        return self.decode_with_laz(self.chunks[group[0]], records);
                    }
                    let chunk =
                        |&number: &usize| Chunk::new(self.chunks[number], self.points(number));
                    Ok(decoder.decode(&group.iter().map(chunk).collect::<Vec<_>>(), records)?)
                })
            })?;
            ensure!(decoded == expected, "the decoders disagree");
            Ok(time)
        })
    }

    fn time_encoding(&self, instructions: Instructions, rounds: u32) -> Result<Vec<Samples>> {
        let encoder = Encoder::new(self.format).with_instructions(instructions);
        for records in &self.records {
            ensure!(
                encoder.encode(records)? == self.encode_with_laz(records)?,
                "the encoders disagree"
            );
        }
        alternate(2, rounds, |side| {
            self.time(|| {
                self.records.iter().try_for_each(|records| {
                    black_box(if side == 0 {
                        self.encode_with_laz(records)?
                    } else {
                        encoder.encode(records)?
                    });
                    Ok(())
                })
            })
        })
    }
}

fn main() -> Result<()> {
    let args = Args::parse();
    println!(
        "| File | Work | Instructions | `laz`, ns a point | Ours | Ratio |\n|---|---|---|---|---|---|"
    );
    for path in &args.files {
        let name = path.file_name().unwrap_or_default().display();
        let file = std::fs::read(path).with_context(|| name.to_string())?;
        let scene = Scene::new(&file, args.chunks).with_context(|| name.to_string())?;
        let print = |work: &str, instructions: Instructions, times: Vec<Samples>| {
            let [theirs, ours] = [0, 1].map(|side| times[side].median());
            let ratio = times[0].over(&times[1]);
            println!(
                "| {name} | {work} | {} | {theirs:.0} | {ours:.0} | {ratio} |",
                instructions.name()
            );
        };
        for instructions in Instructions::available().into_iter().rev() {
            print(
                "Decoding",
                instructions,
                scene.time_decoding(instructions, args.chunks, args.rounds)?,
            );
        }
        let best = Instructions::default();
        print(
            "Decoding chunk by chunk",
            best,
            scene.time_decoding(best, 1, args.rounds)?,
        );
        print("Encoding", best, scene.time_encoding(best, args.rounds)?);
    }
    Ok(())
}
