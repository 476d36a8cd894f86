//! The arithmetic encoder.

use std::hint::select_unpredictable;

use crate::{
    model::{BIT_PRECISION, Bank, LAST_UNIT, MIN_LENGTH, SYMBOL_PRECISION, Table},
    rules::models::{IntegerModels, MODELLED_BITS, MOST_RAW_BITS},
};

/// The finished bytes that stay in the register beside the code, where a carry reaches them without
/// a branch. The buffer starts with as many that are not part of the stream.
const HELD_BYTES: usize = 4;

pub struct Stream {
    /// The last four finished bytes, and then the start of the interval.
    low: u64,
    length: u32,
    /// Where `low` belongs in `bytes`.
    offset: u32,
    bytes: Vec<u8>,
}

impl Default for Stream {
    fn default() -> Self {
        Self {
            low: 0,
            length: u32::MAX,
            offset: 0,
            bytes: Vec::new(),
        }
    }
}

/// Which model of a bank.
#[derive(Clone, Copy)]
pub struct Choice {
    pub context: u32,
    pub seat: usize,
}

/// The model of `context` for `seat`.
#[inline(always)]
pub fn at(seat: usize, context: impl Into<u32>) -> Choice {
    Choice {
        context: context.into(),
        seat,
    }
}

impl Stream {
    #[inline(always)]
    pub fn symbol<T: Table>(&mut self, bank: &mut Bank<T>, choice: Choice, symbol: impl Into<u32>) {
        self.symbol_of_precision(bank, choice, symbol.into() as usize, SYMBOL_PRECISION);
    }

    #[inline(always)]
    fn symbol_of_precision<T: Table>(
        &mut self,
        bank: &mut Bank<T>,
        choice: Choice,
        symbol: usize,
        precision: u32,
    ) {
        let index = choice.context as usize * bank.seats() + choice.seat;
        let mut bank = bank.open();
        let model = bank.model(index);
        let span = model.table.span(symbol);
        model.count(symbol);
        let unit_length = self.length >> precision;
        let start = (((span.before >> 16) + 1) & LAST_UNIT) * unit_length;
        let last_unit = span.after >> 16;
        let end = (last_unit + 1).wrapping_mul(unit_length);
        self.narrow(
            start,
            select_unpredictable(last_unit == LAST_UNIT, self.length, end) - start,
        );
    }

    /// Moves to a part of the interval, and widens that by shifting finished bytes out.
    #[inline(always)]
    fn narrow(&mut self, start: u32, length: u32) {
        let (low, overflows) = self.low.overflowing_add(start.into());
        if overflows {
            carry(&mut self.bytes[..self.offset as usize]);
        }
        let offset = self.offset as usize;
        match self.bytes.get_mut(offset..offset + size_of::<u64>()) {
            Some(bytes) => bytes.copy_from_slice(&low.to_be_bytes()),
            None => grow_and_write(&mut self.bytes, offset, low),
        }
        let shift = length.leading_zeros() & 24;
        self.low = low << shift;
        self.length = length << shift;
        self.offset += shift / 8;
    }

    /// A `number` of `bits` bits, all equally likely.
    #[inline(always)]
    pub fn raw(&mut self, mut bits: u32, mut number: u32) {
        if bits > MOST_RAW_BITS {
            self.raw_part(16, number & 0xFFFF);
            bits -= 16;
            number >>= 16;
        }
        self.raw_part(bits, number);
    }

    #[inline(always)]
    fn raw_part(&mut self, bits: u32, number: u32) {
        let length = self.length >> bits;
        self.narrow(number * length, length);
    }

    /// Returns the corrector's size in bits.
    #[inline(always)]
    pub fn corrector(
        &mut self,
        models: &mut IntegerModels,
        choice: Choice,
        corrector: impl Into<i32>,
    ) -> u32 {
        let corrector = corrector.into();
        // Sizes lie evenly about 1/2, so this has the same size on both sides.
        let shifted = corrector.wrapping_sub(1);
        let sign = select_unpredictable(corrector > 0, 0, -1);
        let size = u32::BITS - (shifted ^ sign).leading_zeros();
        self.symbol(&mut models.sizes, choice, size);
        if size == 32 {
            return size;
        }
        let number = select_unpredictable(
            size == 0,
            corrector as u32,
            shifted as u32 & ((1 << size) - 1),
        );
        let precision = select_unpredictable(size == 0, BIT_PRECISION, SYMBOL_PRECISION);
        let raw_bits = size.saturating_sub(MODELLED_BITS);
        let top = (number >> raw_bits) as u8;
        self.symbol_of_precision(
            &mut models.correctors,
            at(choice.seat, size),
            top.into(),
            precision,
        );
        if raw_bits > 0 {
            self.raw(raw_bits, number & ((1 << raw_bits) - 1));
        }
        size
    }

    /// Moves the bytes that no carry can reach any more to `out`.
    pub fn drain(&mut self, out: &mut Vec<u8>) {
        let finished = &self.bytes[..self.offset as usize];
        let settled = finished.iter().rposition(|&byte| byte != 0xFF);
        if let Some(settled) = settled.filter(|&settled| settled > HELD_BYTES) {
            out.extend(self.bytes.drain(HELD_BYTES..settled));
            self.offset -= (settled - HELD_BYTES) as u32;
        }
    }

    /// Ends on the shortest code that lies well inside the interval, and pads it to the four bytes
    /// that a decoder reads ahead.
    pub fn finish(mut self, out: &mut Vec<u8>) {
        let end = HELD_BYTES + self.offset as usize + 4;
        if self.length > 2 * MIN_LENGTH {
            self.narrow(MIN_LENGTH, MIN_LENGTH >> 1);
        } else {
            self.narrow(MIN_LENGTH >> 1, MIN_LENGTH >> 9);
        }
        self.bytes[HELD_BYTES + self.offset as usize..end].fill(0);
        out.extend_from_slice(&self.bytes[HELD_BYTES..end]);
    }
}

#[cold]
fn carry(finished: &mut [u8]) {
    for byte in finished.iter_mut().rev() {
        *byte = byte.wrapping_add(1);
        if *byte != 0 {
            break;
        }
    }
}

#[cold]
fn grow_and_write(bytes: &mut Vec<u8>, offset: usize, low: u64) {
    bytes.resize(2 * offset + 1024, 0);
    crate::record::put(bytes, offset, low.to_be_bytes());
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Real data needs billions of symbols to get there.
    #[test]
    fn a_carry_passes_through_more_bytes_than_the_register_holds() {
        let mut stream = Stream::default();
        // Just below the middle, ever more closely, and then across it.
        stream.narrow(0x7FFF_FFFF, 2);
        (0..3).for_each(|_| stream.narrow(0x00FF_FFFF, 2));
        assert_eq!(stream.bytes[HELD_BYTES..][..4], [0x7F, 0xFF, 0xFF, 0xFF]);
        stream.narrow(0x0100_0000, 1 << 24);
        let mut bytes = Vec::new();
        stream.finish(&mut bytes);
        assert_eq!(bytes[..13], [0x80, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]);
    }
}
