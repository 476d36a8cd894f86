//! Writes a Brotli stream (RFC 7932) of columns. Each column gets prefix codes of its own.

use super::{
    bits::Bits,
    command::{COMMAND_SYMBOLS, Command, DISTANCE_SYMBOLS},
    matches::{Matcher, WINDOW_BITS},
    prefix_code::write_code,
};

pub(super) struct Stream {
    out: Bits,
    matcher: Matcher,
}

impl Stream {
    pub fn new() -> Self {
        let mut out = Bits::default();
        out.put(4, u64::from(WINDOW_BITS - 17) << 1 | 1);
        Self {
            out,
            matcher: Matcher::default(),
        }
    }

    /// Compresses a `block` of up to 16 MiB of values that are `width` bytes wide, and returns the bytes that are
    /// ready.
    pub fn add(&mut self, block: &[u8], width: usize) -> &[u8] {
        if !block.is_empty() {
            pc_core::simd::vectorized(
                #[inline(always)]
                || {
                    // A local stays in registers.
                    let mut out = std::mem::take(&mut self.out);
                    write_header(block.len(), &mut out);
                    write_commands(block, &self.matcher.commands(block, width).list, &mut out);
                    self.out = out;
                },
            );
        }
        self.out.take()
    }

    /// The last bytes.
    pub fn finish(&mut self) -> &[u8] {
        // A last block that is empty.
        self.out.put(2, 0b11);
        self.out.pad();
        self.out.take()
    }
}

fn write_header(length: usize, out: &mut Bits) {
    let nibbles = (usize::BITS - (length - 1).leading_zeros())
        .div_ceil(4)
        .max(4);
    // It is not the last block.
    out.put(1, 0);
    out.put(2, u64::from(nibbles) - 4);
    out.put(4 * nibbles, length as u64 - 1);
    // It is compressed, with one code of each kind and the plainest distances.
    out.put(14, 0);
}

#[inline(always)]
fn write_commands(block: &[u8], commands: &[Command], out: &mut Bits) {
    let mut literal_counts = [0; 256];
    let mut command_counts = [0; COMMAND_SYMBOLS];
    let mut distance_counts = [0; DISTANCE_SYMBOLS];
    for command in commands {
        command_counts[usize::from(command.symbol)] += 1;
        for &byte in command.literals(block) {
            literal_counts[usize::from(byte)] += 1;
        }
        if let Some(distance) = command.distance() {
            distance_counts[distance.symbol] += 1;
        }
    }
    let literal_words = write_code(&literal_counts, out);
    let command_words = write_code(&command_counts, out);
    let distance_words = write_code(&distance_counts, out);
    for command in commands {
        command_words[usize::from(command.symbol)].write(out);
        out.put(command.extra_bits.into(), command.extra);
        for &byte in command.literals(block) {
            literal_words[usize::from(byte)].write(out);
        }
        if let Some(distance) = command.distance() {
            distance_words[distance.symbol].write(out);
            out.put(distance.extra_bits, distance.extra.into());
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use pc_core::random::Random;

    use super::*;

    /// Runs and noise of every length, with bytes that are even or very uneven.
    fn column(width: usize, random: &mut Random) -> Vec<u8> {
        let mut below = |bound: u64| random.bits() % bound;
        let mut bytes: Vec<u8> = Vec::new();
        let spread = below(3);
        for _ in 0..below(12) {
            let size = below(18);
            let is_run = below(2) == 0;
            for _ in 0..=below(1 << size) {
                let noise =
                    [below(256), below(1 << 40).trailing_zeros().into(), 7][spread as usize];
                let before = bytes.len().checked_sub(width).filter(|_| is_run);
                bytes.push(before.map_or(noise as u8, |at| bytes[at]));
            }
        }
        bytes
    }

    fn few_values(width: usize, random: &mut Random) -> Vec<u8> {
        let values: Vec<u8> = (0..300 * width).map(|_| random.bits() as u8).collect();
        let count = random.bits() % 400_000 / width as u64;
        (0..count)
            .flat_map(|_| &values[random.bits() as usize % 300 * width..][..width])
            .copied()
            .collect()
    }

    #[test]
    fn a_column_of_few_values_costs_under_two_bytes_each() {
        let column = few_values(8, &mut Random::new(2));
        assert!(column.len() > 80_000);
        assert!(Stream::new().add(&column, 8).len() < column.len() / 4);
    }

    #[test]
    fn the_reference_decoder_gives_any_columns_back() {
        let mut random = Random::new(1);
        for _ in 0..150 {
            let mut stream = Stream::new();
            let mut encoded = Vec::new();
            let mut raw = Vec::new();
            for _ in 0..random.bits() % 4 {
                let width = [1, 2, 3, 8, 16, 100, 4, 4096][random.bits() as usize % 8];
                let column = match random.bits() % 4 {
                    0 => few_values(width, &mut random),
                    _ => column(width, &mut random),
                };
                encoded.extend_from_slice(stream.add(&column, width));
                raw.extend(column);
            }
            encoded.extend_from_slice(stream.finish());
            let mut decoded = Vec::new();
            brotli_decompressor::Decompressor::new(&encoded[..], 4096)
                .read_to_end(&mut decoded)
                .unwrap();
            assert!(decoded == raw);
        }
    }
}
