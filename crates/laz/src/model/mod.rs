//! Adaptive models: how often each symbol has occurred, and its share of the coder's interval.

mod bank;
mod tables;

pub use bank::{Bank, OpenBank};
pub use tables::{Byte, Large, Small, Table};

/// A symbol's share is in units of 2⁻¹⁵, and that of a bit in units of 2⁻¹³.
pub const SYMBOL_PRECISION: u32 = 15;
pub const BIT_PRECISION: u32 = 13;
/// The last unit of the last symbol. That symbol also gets what rounding leaves of the interval.
pub const LAST_UNIT: u32 = (1 << SYMBOL_PRECISION) - 1;
/// The coder's interval is widened a byte at a time until it is at least this long.
pub const MIN_LENGTH: u32 = 1 << 24;

/// What a model codes.
#[derive(Clone, Copy, PartialEq)]
pub enum Alphabet {
    /// Two symbols, with a precision and a pace of adaptation of their own.
    Bit,
    Symbols(u16),
}

#[derive(Clone)]
#[repr(C, align(64))]
pub struct Model<T> {
    pub table: T,
    /// The symbols between the last update and the next.
    cycle: u32,
    total: u32,
    alphabet: Alphabet,
}

impl<T: Table> Model<T> {
    fn new(alphabet: Alphabet) -> Box<Self> {
        let mut model = Box::new(Self {
            table: T::NEW,
            cycle: 4,
            total: 2,
            alphabet,
        });
        if let Alphabet::Symbols(symbols) = alphabet {
            model.total = symbols.into();
            model.cycle = (model.total + 6) / 2;
        }
        model.share();
        model
    }

    /// Notes that `symbol` has occurred. Returns whether that has changed the shares.
    #[inline(always)]
    pub fn count(&mut self, symbol: usize) -> bool {
        self.table.count(symbol);
        let countdown = self.table.countdown();
        *countdown -= 1;
        let is_due = *countdown == 0;
        if is_due {
            self.update();
        }
        is_due
    }

    /// Updates get rarer, and old counts fade by halving.
    #[cold]
    #[inline(never)]
    fn update(&mut self) {
        self.total += self.cycle;
        let longest_cycle = match self.alphabet {
            Alphabet::Bit => {
                self.fade_bit();
                64
            }
            Alphabet::Symbols(symbols) => {
                self.fade(symbols.into());
                8 * (u32::from(symbols) + 6)
            }
        };
        self.cycle = (5 * self.cycle / 4).min(longest_cycle);
        self.share();
    }

    fn fade(&mut self, symbols: usize) {
        if self.total > 1 << SYMBOL_PRECISION {
            self.table.halve(symbols);
            self.total = self.table.sum(symbols);
        }
    }

    /// A bit halves its total instead of adding its counts up, and ones always keep a share.
    fn fade_bit(&mut self) {
        if self.total > 1 << BIT_PRECISION {
            self.table.halve(2);
            self.total = self.total.div_ceil(2).max(self.table.sum(1) + 1);
        }
    }

    /// Shares the interval out by the counts, and starts the next cycle.
    fn share(&mut self) {
        let scale = (1 << 31) / self.total;
        match self.alphabet {
            Alphabet::Bit => self
                .table
                .share(2, |sum| (scale * sum) >> (31 - BIT_PRECISION)),
            Alphabet::Symbols(symbols) => self.table.share(symbols.into(), |sum| {
                (scale * sum) >> (31 - SYMBOL_PRECISION)
            }),
        }
        *self.table.countdown() = self.cycle as u16;
    }
}
