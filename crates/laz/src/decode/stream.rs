//! The arithmetic decoder, for one stream in each lane.

use std::ops::Range;

use super::search::Found;
use crate::{
    model::{BIT_PRECISION, Bank, LAST_UNIT, SYMBOL_PRECISION, Table},
    rules::models::{IntegerModels, MODELLED_BITS, MOST_RAW_BITS},
    simd::{Lanes, Vector},
};

/// A stream starts with one whole word of code.
pub const START_BYTES: usize = 4;
/// A stream is read to its last byte. Some writers may pad it by this many more.
const SLACK: u32 = 3;

/// The lanes that take part in a step, and each one's seat in the banks of models.
#[derive(Clone, Copy)]
pub struct Readers<L> {
    pub active: Vector<L>,
    pub seats: Vector<L>,
}

impl<L: Lanes> Readers<L> {
    #[inline(always)]
    pub fn only(self, mask: Vector<L>) -> Self {
        Self {
            active: self.active & mask,
            ..self
        }
    }
}

/// What is added to a prediction.
#[derive(Clone, Copy)]
pub struct Corrector<L> {
    pub value: Vector<L>,
    /// In bits.
    pub size: Vector<L>,
}

/// The reading of one symbol.
struct Step<L> {
    active: Vector<L>,
    /// Each lane's place in the bank.
    models: Vector<L>,
    precision: Vector<L>,
}

/// No input can make `value` reach `length`, so every search finds a symbol. Reading past the end
/// is harmless, and is looked for now and then.
pub struct Stream<'a, L> {
    /// The code, counted from the start of the interval.
    value: Vector<L>,
    length: Vector<L>,
    /// The next bytes, and whether two of them are still valid.
    following: Vector<L>,
    has_spare_bytes: bool,
    /// Of the next byte, and of the end.
    offset: Vector<L>,
    end: Vector<L>,
    /// The lanes that have this stream. The others take part in no step.
    present: Vector<L>,
    bytes: &'a [u8],
}

impl<'a, L: Lanes> Stream<'a, L> {
    /// Each lane reads one of `ranges`, which is empty if it has no such stream. At least four more
    /// bytes must follow the last.
    #[inline(always)]
    pub fn new(bytes: &'a [u8], ranges: &[Range<u32>]) -> Self {
        let start = Vector::of(ranges.iter().map(|range| range.start));
        let end = Vector::of(ranges.iter().map(|range| range.end));
        let present = end.exceeds(start);
        let code = start.fetch(bytes);
        Self {
            // No writer starts with the one code that lies outside the interval.
            value: code + code.equals(u32::MAX),
            length: u32::MAX.into(),
            offset: start + (present & START_BYTES as u32),
            following: Vector::zero(),
            has_spare_bytes: false,
            end,
            present,
            bytes,
        }
    }

    /// The lanes that have read past their end.
    #[inline(always)]
    pub fn overrun(&self) -> Vector<L> {
        self.offset.exceeds(self.end)
    }

    /// The lanes that have bytes left.
    #[inline(always)]
    pub fn unfinished(&self) -> Vector<L> {
        self.end.exceeds(self.offset + SLACK)
    }

    /// Makes these lanes count as having read past their end.
    #[inline(always)]
    pub fn condemn(&mut self, lanes: Vector<L>) {
        self.offset = lanes.select(self.end + 1, self.offset);
    }

    /// Those of `readers` that have this stream.
    #[inline(always)]
    pub fn among(&self, readers: Readers<L>) -> Readers<L> {
        readers.only(self.present)
    }

    /// A symbol for each reader, and 0 in the other lanes.
    #[inline(always)]
    pub fn symbol<T: Table>(
        &mut self,
        readers: Readers<L>,
        bank: &mut Bank<T>,
        context: impl Into<Vector<L>>,
    ) -> Vector<L> {
        self.symbol_of_precision(readers, bank, context.into(), SYMBOL_PRECISION.into(), None)
    }

    /// The same for a symbol that is most often the `recent` one again.
    #[inline(always)]
    pub fn steady_symbol<T: Table>(
        &mut self,
        readers: Readers<L>,
        bank: &mut Bank<T>,
        context: impl Into<Vector<L>>,
        recent: &mut Found<L>,
    ) -> Vector<L> {
        self.symbol_of_precision(
            readers,
            bank,
            context.into(),
            SYMBOL_PRECISION.into(),
            Some(recent),
        )
    }

    /// [`Self::steady_symbol`] for each reader, and `last` in the other lanes.
    #[inline(always)]
    pub fn replace_steady<T: Table>(
        &mut self,
        last: Vector<L>,
        readers: Readers<L>,
        bank: &mut Bank<T>,
        context: Vector<L>,
        recent: &mut Found<L>,
    ) -> Vector<L> {
        self.among(readers)
            .active
            .select(self.steady_symbol(readers, bank, context, recent), last)
    }

    /// A symbol for each reader, and `last` in the other lanes.
    #[inline(always)]
    pub fn replace<T: Table>(
        &mut self,
        last: Vector<L>,
        readers: Readers<L>,
        bank: &mut Bank<T>,
        context: Vector<L>,
    ) -> Vector<L> {
        self.among(readers)
            .active
            .select(self.symbol(readers, bank, context), last)
    }

    #[inline(always)]
    fn symbol_of_precision<T: Table>(
        &mut self,
        readers: Readers<L>,
        bank: &mut Bank<T>,
        context: Vector<L>,
        precision: Vector<L>,
        recent: Option<&mut Found<L>>,
    ) -> Vector<L> {
        let Readers { active, seats } = self.among(readers);
        if !active.any() {
            return Vector::zero();
        }
        let step = Step {
            active,
            models: context * bank.seats() as u32 + seats,
            precision,
        };
        match recent {
            _ if L::COUNT == 1 => self.step(&step, bank, recent),
            Some(recent) => self.steady_step_apart(&step, bank, recent),
            None => self.step_apart(&step, bank),
        }
    }

    /// One copy of the wide code serves all fields, which spares the cache and the compiler.
    #[inline(never)]
    fn step_apart<T: Table>(&mut self, step: &Step<L>, bank: &mut Bank<T>) -> Vector<L> {
        L::with_features(
            #[inline(always)]
            || self.step(step, bank, None),
        )
    }

    #[inline(never)]
    fn steady_step_apart<T: Table>(
        &mut self,
        step: &Step<L>,
        bank: &mut Bank<T>,
        recent: &mut Found<L>,
    ) -> Vector<L> {
        L::with_features(
            #[inline(always)]
            || self.step(step, bank, Some(recent)),
        )
    }

    /// The arithmetic is done for all lanes at once, and only the search in a lane's own model for
    /// each in turn. Those searches do not depend on each other, so the processor overlaps them.
    #[inline(always)]
    fn step<T: Table>(
        &mut self,
        step: &Step<L>,
        bank: &mut Bank<T>,
        recent: Option<&mut Found<L>>,
    ) -> Vector<L> {
        let Step {
            active,
            ref models,
            precision,
        } = *step;
        let unit_length = self.length >> precision;
        let units = self.value.divide(unit_length).min(LAST_UNIT);
        // A symbol takes at most two bytes, so one fetch serves two.
        if L::COUNT == 1 || !self.has_spare_bytes {
            self.following = self.offset.fetch(self.bytes);
        }
        self.has_spare_bytes = !self.has_spare_bytes;

        let unknown = match &recent {
            Some(recent) => active & recent.misses::<T>(*models, units),
            None => active,
        };
        let mut fresh = Found::nothing();
        let found = recent.unwrap_or(&mut fresh);
        let mut bank = bank.open();
        found.search(unknown.lanes(), &mut bank, models, units);
        // The other lanes keep their whole interval.
        let start = (found.first_unit::<T>() * unit_length) & active;
        let is_last = found.last_unit().equals(LAST_UNIT) | !active;
        let end = is_last.select(self.length, (found.last_unit() + 1) * unit_length);
        self.narrow(start, end - start);
        found.count(active, &mut bank, models);
        found.symbols & active
    }

    /// Moves to a part of the interval, and widens that by shifting in the `following` bytes.
    #[inline(always)]
    fn narrow(&mut self, start: Vector<L>, length: Vector<L>) {
        let shift = length.leading_zero_bytes_in_bits();
        self.value =
            (self.value - start) << shift | (self.following >> 8) >> (Vector::from(24) - shift);
        self.length = length << shift;
        self.following = self.following << shift;
        self.offset = self.offset + (shift >> 3);
    }

    /// A number of `bits` bits, all equally likely. A lane that reads none gets 0.
    #[inline(always)]
    pub fn raw(&mut self, bits: Vector<L>) -> Vector<L> {
        if L::COUNT == 1 {
            self.raw_in_parts(bits)
        } else {
            self.raw_apart(&bits)
        }
    }

    #[inline(never)]
    fn raw_apart(&mut self, bits: &Vector<L>) -> Vector<L> {
        L::with_features(
            #[inline(always)]
            || self.raw_in_parts(*bits),
        )
    }

    #[inline(always)]
    fn raw_in_parts(&mut self, bits: Vector<L>) -> Vector<L> {
        let is_split = bits.exceeds(MOST_RAW_BITS);
        if !is_split.any() {
            return self.raw_part(bits);
        }
        let low_bits = is_split & 16;
        let low = self.raw_part(low_bits);
        low | self.raw_part(bits - low_bits) << low_bits
    }

    #[inline(always)]
    fn raw_part(&mut self, bits: Vector<L>) -> Vector<L> {
        let length = self.length >> bits;
        let number = self.value.divide(length) & bits.exceeds(0);
        self.following = self.offset.fetch(self.bytes);
        self.has_spare_bytes = false;
        self.narrow(number * length, length);
        number
    }

    /// A corrector for each reader, and 0 in the other lanes.
    #[inline(always)]
    pub fn corrector(
        &mut self,
        readers: Readers<L>,
        models: &mut IntegerModels,
        context: impl Into<Vector<L>>,
    ) -> Corrector<L> {
        if !self.among(readers).active.any() {
            return Corrector {
                value: Vector::zero(),
                size: Vector::zero(),
            };
        }
        let size = self.symbol(readers, &mut models.sizes, context);
        let is_bit = size.equals(0);
        let is_least = size.equals(32);
        let precision = is_bit.select(BIT_PRECISION, SYMBOL_PRECISION);
        let mut number = self.symbol_of_precision(
            readers.only(!is_least),
            &mut models.correctors,
            size,
            precision,
            None,
        );
        let raw_bits = (size - MODELLED_BITS).max(0) & !is_least;
        if raw_bits.exceeds(0).any() {
            number = number << raw_bits | self.raw(raw_bits);
        }
        // The upper half of a size's numbers are its positive correctors, and the lower half its
        // negative ones.
        let count = Vector::from(1) << (size & 31);
        let value = number + 1 - (number.is_below(count >> 1) & count);
        Corrector {
            value: is_bit.select(number, is_least.select(1 << 31, value)),
            size,
        }
    }
}
