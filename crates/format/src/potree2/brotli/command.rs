//! A stream is a list of commands, each with one symbol for two lengths (RFC 7932, section 5).

use std::ops::Range;

pub(super) const COMMAND_SYMBOLS: usize = 704;
pub(super) const DISTANCE_SYMBOLS: usize = 64;

/// The lengths of insertions and of copies are coded as one of 24 ranges, with extra bits.
struct Ranges {
    starts: [u32; 24],
    extra_bits: [u8; 24],
    /// The range of each short length.
    of_short: [u8; 64],
}

impl Ranges {
    const fn new(least: u32, extra_bits: [u8; 24]) -> Self {
        let mut ranges = Self {
            starts: [least; 24],
            extra_bits,
            of_short: [0; 64],
        };
        let mut range = 1;
        while range < 24 {
            ranges.starts[range] = ranges.starts[range - 1] + (1 << extra_bits[range - 1]);
            let mut length = ranges.starts[range] as usize;
            while length < 64 {
                ranges.of_short[length] = range as u8;
                length += 1;
            }
            range += 1;
        }
        ranges
    }

    #[inline(always)]
    fn code(&self, length: usize) -> Coded {
        let range = match self.of_short.get(length) {
            Some(&range) => usize::from(range),
            None => {
                self.starts
                    .partition_point(|&start| start as usize <= length)
                    - 1
            }
        };
        Coded {
            symbol: range,
            extra_bits: self.extra_bits[range].into(),
            extra: length as u32 - self.starts[range],
        }
    }
}

static INSERTIONS: Ranges = Ranges::new(
    0,
    [
        0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10, 12, 14, 24,
    ],
);
static COPIES: Ranges = Ranges::new(
    2,
    [
        0, 0, 0, 0, 0, 0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 10, 24,
    ],
);
/// The first symbol of the commands that state a distance, by eighths of both ranges. The symbols
/// below these repeat the last distance.
const CELLS: [[usize; 3]; 3] = [[128, 192, 384], [256, 320, 512], [448, 576, 640]];

/// A symbol, and the bits that follow it.
#[derive(Clone, Copy)]
pub(super) struct Coded {
    pub symbol: usize,
    pub extra_bits: u32,
    pub extra: u32,
}

/// Some bytes as they are, and then a copy.
pub(super) struct Command {
    /// Those of both lengths.
    pub extra: u64,
    start: u32,
    inserted: u32,
    pub symbol: u16,
    pub extra_bits: u8,
    /// If the symbol does not imply it. 0 is the last one again.
    distance: Option<u32>,
}

impl Command {
    #[inline(always)]
    pub fn literals<'a>(&self, block: &'a [u8]) -> &'a [u8] {
        &block[self.start as usize..][..self.inserted as usize]
    }

    #[inline(always)]
    pub fn distance(&self) -> Option<Coded> {
        Some(match self.distance? {
            0 => Coded {
                symbol: 0,
                extra_bits: 0,
                extra: 0,
            },
            distance => {
                let shifted = distance + 3;
                let extra_bits = shifted.ilog2() - 1;
                let symbol = (14 + 2 * extra_bits + (shifted >> extra_bits & 1)) as usize;
                Coded {
                    symbol,
                    extra_bits,
                    extra: shifted % (1 << extra_bits),
                }
            }
        })
    }
}

/// The commands of one block.
#[derive(Default)]
pub(super) struct Commands {
    pub list: Vec<Command>,
    /// The bytes that they cover, and how many of those are copied.
    covered: usize,
    pub copied: usize,
    last_distance: usize,
}

impl Commands {
    pub fn clear(&mut self) {
        self.list.clear();
        *self = Self {
            list: std::mem::take(&mut self.list),
            ..Self::default()
        };
    }

    /// Inserts the bytes up to `range`, and copies those in it from `distance` before.
    #[inline(always)]
    pub fn copy(&mut self, range: Range<usize>, distance: usize) {
        let inserted = range.start - self.covered;
        let insertion = INSERTIONS.code(inserted);
        let copy = COPIES.code(range.len().max(2));
        let is_new = std::mem::replace(&mut self.last_distance, distance) != distance;
        let is_implied = !is_new && insertion.symbol < 8 && copy.symbol < 16;
        let cell = if is_implied {
            copy.symbol / 8 * 64
        } else {
            CELLS[insertion.symbol / 8][copy.symbol / 8]
        };
        self.list.push(Command {
            extra: u64::from(insertion.extra) | u64::from(copy.extra) << insertion.extra_bits,
            start: self.covered as u32,
            inserted: inserted as u32,
            symbol: (cell + insertion.symbol % 8 * 8 + copy.symbol % 8) as u16,
            extra_bits: (insertion.extra_bits + copy.extra_bits) as u8,
            distance: (!is_implied && !range.is_empty()).then_some(if is_new {
                distance as u32
            } else {
                0
            }),
        });
        self.covered = range.end;
        self.copied += range.len();
    }

    /// Inserts the rest of a block of `length` bytes. A decoder ignores the copy after its end.
    pub fn finish(&mut self, length: usize) {
        if self.covered < length {
            self.copy(length..length, 0);
        }
    }
}
