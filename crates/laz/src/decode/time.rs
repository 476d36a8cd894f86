//! Reads GPS times.

use super::{
    batch::Row,
    channels::Switch,
    input::Input,
    search::Found,
    stream::{Readers, Stream},
};
use crate::{
    format::TIME_BYTES,
    record::time_at,
    rules::{
        models::TimeModels,
        time::{
            BANDS, Clock, Dialect, FIRST_STEP, LAST_MULTIPLE, MISSES_TO_ADOPT, MOST_FORWARD,
            RESTART, Sequence, UNCHANGED,
        },
    },
    simd::{Lanes, Vector},
};

/// A writer moves straight to the right sequence. A stream that tries them all is corrupt.
const MOST_MOVES: usize = 4;

/// The current sequence of each lane. Its place in the lane's clock is stale meanwhile.
struct Sequences<L> {
    /// The halves of the time.
    low: Vector<L>,
    high: Vector<L>,
    step: Vector<L>,
    misses: Vector<L>,
}

impl<L: Lanes> Sequences<L> {
    #[inline(always)]
    fn get(&self, lane: usize) -> Sequence {
        Sequence {
            time: i64::from(self.high.get(lane)) << 32 | i64::from(self.low.get(lane)),
            step: self.step.get(lane) as i32,
            misses: self.misses.get(lane) as u8,
        }
    }

    #[inline(always)]
    fn set(&mut self, lane: usize, sequence: Sequence) {
        self.low.set(lane, sequence.time as u32);
        self.high.set(lane, (sequence.time >> 32) as u32);
        self.step.set(lane, sequence.step as u32);
        self.misses.set(lane, sequence.misses.into());
    }

    /// A code above [`FIRST_STEP`] with no corrector changes nothing.
    #[inline(always)]
    fn advance(&mut self, codes: Vector<L>, correctors: Vector<L>) {
        const SIGN: u32 = 1 << 31;
        let multiple = codes
            .exceeds(MOST_FORWARD)
            .select(Vector::from(MOST_FORWARD) - codes, codes);
        let difference = (multiple & codes.is_below(FIRST_STEP)) * self.step + correctors;
        self.low = self.low + difference;
        let carries = (self.low ^ SIGN).is_below(difference ^ SIGN);
        self.high = self.high + (carries & 1) - (difference >> 31);

        let is_extreme = codes.equals(0) | codes.equals(MOST_FORWARD) | codes.equals(LAST_MULTIPLE);
        let misses = self.misses + (is_extreme & 1);
        let adopts = misses.equals(u32::from(MISSES_TO_ADOPT)) | codes.equals(FIRST_STEP);
        self.step = adopts.select(difference, self.step);
        self.misses = misses & !(adopts | codes.equals(1));
    }
}

pub struct TimeReader<L> {
    dialect: Dialect,
    /// The field's place in a record.
    at: usize,
    models: TimeModels,
    /// By seat. Those of channels that have had no point are made when they get one.
    clocks: Vec<Clock>,
    /// The seat of each lane's current clock.
    seats: Vector<L>,
    current: Sequences<L>,
    recent_code: Found<L>,
}

impl<L: Lanes> TimeReader<L> {
    #[inline(always)]
    pub fn new(
        input: &Input,
        dialect: Dialect,
        at: usize,
        first_seats: Vector<L>,
        seats: usize,
    ) -> Self {
        let clock_of = |seat: usize| {
            let first = input.first_records.get(seat % L::COUNT);
            Clock::new(first.map_or(0, |record| time_at(record, at)))
        };
        Self {
            dialect,
            at,
            models: TimeModels::new(dialect, seats),
            clocks: (0..seats).map(clock_of).collect(),
            seats: first_seats,
            recent_code: Found::nothing(),
            current: Sequences {
                low: input.first_word(at),
                high: input.first_word(at + 4),
                step: Vector::zero(),
                misses: Vector::zero(),
            },
        }
    }

    /// Takes up the clocks of the channels in which `readers` now sit.
    #[inline(always)]
    pub fn follow(&mut self, switch: &Switch<L>, readers: Readers<L>) {
        if !switch.is_needed {
            return;
        }
        for lane in (!readers.seats.equals(self.seats)).lanes() {
            let left = *self.put_back(lane).current();
            let seat = readers.seats.get(lane) as usize;
            if switch.source().get(lane) as usize != seat / L::COUNT {
                self.clocks[seat] = Clock::new(left.time);
            }
            self.current.set(lane, *self.clocks[seat].current());
        }
        self.seats = readers.seats;
    }

    /// The clock of `lane`, brought up to date.
    #[inline(always)]
    fn put_back(&mut self, lane: usize) -> &mut Clock {
        let clock = &mut self.clocks[self.seats.get(lane) as usize];
        *clock.current() = self.current.get(lane);
        clock
    }

    /// Writes the time of each reader. It is read in the lanes of `is_coded`, and else stays.
    #[inline(always)]
    pub fn read(
        &mut self,
        stream: &mut Stream<L>,
        readers: Readers<L>,
        is_coded: Vector<L>,
        row: &mut Row,
    ) {
        let readers = stream.among(readers);
        if !readers.active.any() {
            return;
        }
        let codes = self.read_codes(stream, readers.only(is_coded));
        let mut context = Vector::zero();
        for band in &BANDS {
            context = codes
                .is_below(band.first_code)
                .select(context, band.context);
        }
        let changing = readers.only(!codes.equals(UNCHANGED));
        let correctors = stream
            .corrector(changing, &mut self.models.differences, context)
            .value;
        let restarts = codes.equals(RESTART);
        if restarts.any() {
            self.restart(stream, readers.only(restarts), correctors);
        }
        self.current.advance(codes, correctors & !restarts);
        row.put::<TIME_BYTES, L>(self.at, &[self.current.low, self.current.high]);
    }

    /// Makes the moves between sequences, and returns the codes that follow them.
    #[inline(always)]
    fn read_codes(&mut self, stream: &mut Stream<L>, mut pending: Readers<L>) -> Vector<L> {
        let mut codes = Vector::from(UNCHANGED);
        for _ in 0..MOST_MOVES {
            let has_step = !self.current.step.equals(0);
            let symbols = stream.steady_symbol(
                pending,
                &mut self.models.codes,
                has_step & 1,
                &mut self.recent_code,
            );
            codes = pending
                .active
                .select(self.codes_of(symbols, has_step), codes);
            pending = pending.only(codes.exceeds(RESTART));
            if !pending.active.any() {
                return codes;
            }
            for lane in pending.active.lanes() {
                let clock = self.put_back(lane);
                clock.move_on(codes.get(lane) - RESTART);
                let sequence = *clock.current();
                self.current.set(lane, sequence);
            }
        }
        stream.condemn(pending.active);
        pending.active.select(UNCHANGED, codes)
    }

    #[inline(always)]
    fn codes_of(&self, symbols: Vector<L>, has_step: Vector<L>) -> Vector<L> {
        let [stepless_restart, stepped_restart] = self.dialect.restart_symbols();
        let restart = has_step.select(stepped_restart, stepless_restart);
        let stepless = symbols
            .equals(stepless_restart - 1)
            .select(FIRST_STEP, UNCHANGED);
        let stepped = symbols.is_below(FIRST_STEP).select(symbols, UNCHANGED);
        symbols.is_below(restart).select(
            has_step.select(stepped, stepless),
            symbols - restart + RESTART,
        )
    }

    /// A whole time is a corrector to the high half of the last one, and a raw low half.
    #[inline(always)]
    fn restart(&mut self, stream: &mut Stream<L>, readers: Readers<L>, correctors: Vector<L>) {
        let low = stream.raw(readers.active & 32);
        for lane in readers.active.lanes() {
            let clock = self.put_back(lane);
            let high =
                ((clock.current().time >> 32) as i32).wrapping_add_unsigned(correctors.get(lane));
            clock.restart(i64::from(high) << 32 | i64::from(low.get(lane)));
            let sequence = *clock.current();
            self.current.set(lane, sequence);
        }
    }
}
