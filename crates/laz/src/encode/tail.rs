//! Writes the fields that follow the core of a record: colour, near infrared and extra bytes.

use super::stream::{Stream, at};
use crate::{
    Format,
    format::{COLOR_BYTES, INFRARED_BYTES},
    record::get,
    rules::{changes::color::NOT_GREY, models::TailModels},
};

/// A record, and the one that it is predicted from.
#[derive(Clone, Copy)]
pub struct Pair<'a> {
    pub last: &'a [u8],
    pub record: &'a [u8],
    pub seat: usize,
}

pub struct TailWriter(TailModels);

impl TailWriter {
    pub fn new(format: Format, seats: usize) -> Self {
        Self(TailModels::new(format.extra_bytes().len(), seats))
    }

    /// Green is expected to change as red did, and blue by the mean of both. Low and high bytes are
    /// coded apart.
    #[inline(always)]
    pub fn write_color(&mut self, stream: &mut Stream, pair: Pair, field: usize) {
        let last: [u8; COLOR_BYTES] = get(pair.last, field);
        let color: [u8; COLOR_BYTES] = get(pair.record, field);
        let is_colored = (color[..2] != color[2..4]) | (color[..2] != color[4..]);
        let changes = changed_bytes(last, color) | (u32::from(is_colored) * NOT_GREY);
        stream.symbol(&mut self.0.color_changes, at(pair.seat, 0u8), changes);

        let step = |byte: usize| i32::from(color[byte]) - i32::from(last[byte]);
        for red in [0, 1] {
            self.write_color_byte(stream, pair.seat, changes, red, step(red) as u8);
        }
        if is_colored {
            for red in [0, 1] {
                let green = red + 2;
                let blue = red + 4;
                let corrector = |byte: usize, expected_step: i32| {
                    color[byte]
                        .wrapping_sub((i32::from(last[byte]) + expected_step).clamp(0, 255) as u8)
                };
                self.write_color_byte(
                    stream,
                    pair.seat,
                    changes,
                    green,
                    corrector(green, step(red)),
                );
                let mean_step = (step(red) + step(green)) / 2;
                self.write_color_byte(stream, pair.seat, changes, blue, corrector(blue, mean_step));
            }
        }
    }

    #[inline(always)]
    fn write_color_byte(
        &mut self,
        stream: &mut Stream,
        seat: usize,
        changes: u32,
        byte: usize,
        corrector: u8,
    ) {
        if changes & 1 << byte != 0 {
            stream.symbol(&mut self.0.color, at(seat, byte as u32), corrector);
        }
    }

    #[inline(always)]
    pub fn write_infrared(&mut self, stream: &mut Stream, pair: Pair, field: usize) {
        let last: [u8; INFRARED_BYTES] = get(pair.last, field);
        let value: [u8; INFRARED_BYTES] = get(pair.record, field);
        stream.symbol(
            &mut self.0.infrared_changes,
            at(pair.seat, 0u8),
            changed_bytes(last, value),
        );
        for half in [0, 1] {
            if value[half] != last[half] {
                let step = value[half].wrapping_sub(last[half]);
                stream.symbol(&mut self.0.infrared, at(pair.seat, half as u32), step);
            }
        }
    }

    /// Extra byte `number`, which lies at `field`.
    #[inline(always)]
    pub fn write_extra_byte(
        &mut self,
        stream: &mut Stream,
        pair: Pair,
        number: usize,
        field: usize,
    ) {
        let step = pair.record[field].wrapping_sub(pair.last[field]);
        stream.symbol(&mut self.0.extra_bytes, at(pair.seat, number as u32), step);
    }
}

/// A bit for each byte that differs.
#[inline(always)]
fn changed_bytes<const N: usize>(last: [u8; N], value: [u8; N]) -> u32 {
    let mut changes = 0;
    for byte in 0..N {
        changes |= u32::from(last[byte] != value[byte]) << byte;
    }
    changes
}
