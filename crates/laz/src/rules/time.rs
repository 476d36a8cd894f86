//! Predicts GPS times. A clock follows four sequences at once, as flight lines may be interleaved,
//! and expects each to go on by a multiple of its usual step.
//!
//! A code says how a time is predicted. Codes 0 to 500 are that many steps, and 501 to 510 are 1 to
//! 10 steps back. The rest are named below.

/// The most steps forward and back that a code stands for.
pub const MOST_FORWARD: u32 = 500;
pub const MOST_BACK: u32 = 10;
pub const LAST_MULTIPLE: u32 = MOST_FORWARD + MOST_BACK;
/// The sequence has no step yet, and this difference becomes it.
pub const FIRST_STEP: u32 = LAST_MULTIPLE + 1;
pub const UNCHANGED: u32 = LAST_MULTIPLE + 2;
/// A new sequence starts with a whole time. The three codes above it move on by one to three
/// sequences, and another code follows.
pub const RESTART: u32 = LAST_MULTIPLE + 3;

/// The two families of formats number the codes differently.
#[derive(Clone, Copy, PartialEq)]
pub enum Dialect {
    Pointwise,
    /// It needs no code for an unchanged time, which the first layer tells.
    Layered,
}

impl Dialect {
    /// The symbol of [`RESTART`] in a sequence without a step, and in one with a step. The moves
    /// come after it. Before it comes [`FIRST_STEP`] without a step, and before that [`UNCHANGED`].
    /// With a step, the multiples come first, and then [`UNCHANGED`].
    #[inline(always)]
    pub fn restart_symbols(self) -> [u32; 2] {
        match self {
            Self::Pointwise => [2, LAST_MULTIPLE + 2],
            Self::Layered => [1, LAST_MULTIPLE + 1],
        }
    }
}

/// A run of codes whose correctors share a context.
pub struct Band {
    pub first_code: u32,
    pub context: u32,
}

pub const BANDS: [Band; 9] = [
    Band {
        first_code: 0,
        context: 7,
    },
    Band {
        first_code: 1,
        context: 1,
    },
    Band {
        first_code: 2,
        context: 2,
    },
    Band {
        first_code: 10,
        context: 3,
    },
    Band {
        first_code: MOST_FORWARD,
        context: 4,
    },
    Band {
        first_code: MOST_FORWARD + 1,
        context: 5,
    },
    Band {
        first_code: LAST_MULTIPLE,
        context: 6,
    },
    Band {
        first_code: FIRST_STEP,
        context: 0,
    },
    Band {
        first_code: RESTART,
        context: 8,
    },
];

/// After this many extreme differences with no single step between, the last one becomes the step.
pub const MISSES_TO_ADOPT: u8 = 4;

#[derive(Clone, Copy, Default)]
pub struct Sequence {
    pub time: i64,
    /// 0 if there is none yet.
    pub step: i32,
    pub misses: u8,
}

const SEQUENCES: usize = 4;

#[derive(Clone, Copy, Default)]
pub struct Clock {
    sequences: [Sequence; SEQUENCES],
    current: usize,
    newest: usize,
}

impl Clock {
    pub fn new(time: i64) -> Self {
        let mut clock = Self::default();
        clock.sequences[0].time = time;
        clock
    }

    #[inline(always)]
    pub fn current(&mut self) -> &mut Sequence {
        &mut self.sequences[self.current % SEQUENCES]
    }

    /// The time of the sequence that lies `places` after the current one.
    #[inline(always)]
    pub fn time_ahead(&self, places: u32) -> i64 {
        self.sequences[(self.current + places as usize) % SEQUENCES].time
    }

    #[inline(always)]
    pub fn move_on(&mut self, places: u32) {
        self.current = (self.current + places as usize) % SEQUENCES;
    }

    /// Replaces the oldest sequence.
    #[inline(always)]
    pub fn restart(&mut self, time: i64) {
        self.newest = (self.newest + 1) % SEQUENCES;
        self.current = self.newest;
        *self.current() = Sequence {
            time,
            step: 0,
            misses: 0,
        };
    }
}
