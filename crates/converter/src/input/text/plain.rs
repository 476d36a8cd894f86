//! Rows of nothing but plain decimal numbers, which nearly all rows are. Whatever else a line holds
//! makes this give up, and the general parser takes the line.

use pc_core::simd::vectorized;

use super::dialect::Dialect;
use crate::input::float_grid::POWERS;

/// More digits could overflow 64 bits.
const MOST_DIGITS: usize = 19;
/// Digits are read a word at a time, so that their number costs no branch.
const WORD: usize = size_of::<u64>();

const WHOLE_POWERS: [u64; WORD + 1] = [
    1,
    10,
    100,
    1_000,
    10_000,
    100_000,
    1_000_000,
    10_000_000,
    100_000_000,
];

const fn in_each_byte(byte: u8) -> u64 {
    u64::from_le_bytes([byte; WORD])
}

/// The number whose eight decimal digits are the bytes of `digits`, the highest first in memory.
#[inline(always)]
fn number_from(digits: u64) -> u64 {
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00FF_00FF_00FF_00FF;
    let fours = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_FFFF_0000_FFFF;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// Some digits in a row.
#[derive(Clone, Copy)]
struct Digits {
    /// It has wrapped if they are more than [`MOST_DIGITS`].
    number: u64,
    count: usize,
}

impl Digits {
    /// Those at the start of `word`.
    #[inline(always)]
    fn leading(word: [u8; WORD]) -> Self {
        let digits = u64::from_le_bytes(word) ^ in_each_byte(b'0');
        let other_bytes = digits.wrapping_add(in_each_byte(0x80 - 10)) | digits;
        let count = (other_bytes & in_each_byte(0x80)).trailing_zeros() / 8;
        Self {
            number: number_from(digits.unbounded_shl(u64::BITS - 8 * count)),
            count: count as usize,
        }
    }

    #[inline(always)]
    fn followed_by(self, more: Self) -> Self {
        let shifted = self.number.wrapping_mul(WHOLE_POWERS[more.count]);
        Self {
            number: shifted.wrapping_add(more.number),
            count: self.count + more.count,
        }
    }
}

/// The text that is still to be read.
struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    #[inline(always)]
    fn eat(&mut self, byte: u8) -> bool {
        match self.0 {
            [first, rest @ ..] if *first == byte => self.0 = rest,
            _ => return false,
        }
        true
    }

    /// Up to a word of digits.
    #[inline(always)]
    fn word(&mut self) -> Option<Digits> {
        let digits = Digits::leading(*self.0.first_chunk()?);
        self.0 = &self.0[digits.count..];
        Some(digits)
    }

    /// Appends to `digits` all that follow.
    #[inline(always)]
    fn more(&mut self, mut digits: Digits) -> Option<Digits> {
        loop {
            let next = self.word()?;
            digits = digits.followed_by(next);
            if next.count < WORD {
                return Some(digits);
            }
        }
    }

    #[inline(always)]
    fn number(&mut self, mark: u8) -> Option<f64> {
        let start = self.0;
        let is_negative = self.eat(b'-');
        let whole = match self.word()? {
            Digits { count: 0, .. } => return None,
            digits @ Digits { count: WORD, .. } => self.more(digits)?,
            digits => digits,
        };
        let size = if whole.count < WORD && self.0.first() != Some(&mark) {
            whole.number as i64 as f64
        } else {
            let all = match self.eat(mark) {
                true => self.more(whole).filter(|all| all.count > whole.count)?,
                false => whole,
            };
            if all.count > MOST_DIGITS || all.number > 1 << f64::MANTISSA_DIGITS {
                return parse_long(&start[..start.len() - self.0.len()]);
            }
            // One division of two exact numbers rounds as a full parser does.
            all.number as i64 as f64 / POWERS[all.count - whole.count]
        };
        Some(if is_negative { -size } else { size })
    }

    #[inline(always)]
    fn skip_separator(&mut self, separator: Option<u8>) -> Option<()> {
        let is_there = match separator {
            Some(separator) => self.eat(separator),
            None => self.eat(b' ') || self.eat(b'\t'),
        };
        while self.eat(b' ') {}
        is_there.then_some(())
    }
}

#[inline(never)]
fn parse_long(number: &[u8]) -> Option<f64> {
    str::from_utf8(number).ok()?.parse().ok()
}

/// Puts each field at the start of `text` into its slot of `values`, if it has one, and returns their
/// length in bytes. `None` says that they are not so many plain numbers, or that `text` ends too soon
/// after them to tell.
#[inline]
pub(super) fn parse(
    text: &[u8],
    dialect: Dialect,
    slots: &[Option<usize>],
    values: &mut [f64],
) -> Option<usize> {
    let separator = dialect.separator.map(|separator| separator as u8);
    let mark = if dialect.decimal_comma { b',' } else { b'.' };
    if separator == Some(mark) {
        return None;
    }
    vectorized(
        #[inline(always)]
        || {
            let mut cursor = Cursor(text);
            for (field, slot) in slots.iter().enumerate() {
                if field > 0 {
                    cursor.skip_separator(separator)?;
                }
                let number = cursor.number(mark)?;
                if let Some(slot) = *slot {
                    values[slot] = number;
                }
            }
            Some(text.len() - cursor.0.len())
        },
    )
}

#[cfg(test)]
mod tests {
    use pc_core::random::Random;

    use super::*;

    #[test]
    fn what_it_accepts_the_general_parser_reads_to_the_same_bits() {
        let mut random = Random::new(1);
        let mut pick = |choices: &[&'static str]| choices[random.bits() as usize % choices.len()];
        let digits = [
            "0",
            "7",
            "000",
            "123",
            "99999999",
            "1234567",
            "9:",
            "/0",
            "900719925474099",
            "9007199254740993",
            "1",
            "",
        ];
        let mut accepted = 0;
        for _ in 0..40_000 {
            let separator = pick(&[",", ";", "\t", " ", " ", ", ", "  ", " ,"]);
            let mark = pick(&[".", ".", ",", "", "e"]);
            let fields =
                [0; 3].map(|_| [pick(&["", "-"]), pick(&digits), mark, pick(&digits)].concat());
            let line = fields.join(separator);
            for separator in [None, Some(','), Some(';'), Some('\t')] {
                for dialect in [false, true].map(|decimal_comma| Dialect {
                    separator,
                    decimal_comma,
                }) {
                    let mut values = [0.0; 3];
                    if parse(
                        format!("{line}\n12345678").as_bytes(),
                        dialect,
                        &[Some(0), Some(1), Some(2)],
                        &mut values,
                    ) == Some(line.len())
                    {
                        let general = dialect
                            .fields(&line)
                            .map(|field| dialect.number(field).map(f64::to_bits));
                        assert!(
                            general.eq(values.map(|value| Some(value.to_bits()))),
                            "{line} {dialect:?}"
                        );
                        accepted += 1;
                    }
                }
            }
        }
        assert!(accepted > 5000, "{accepted}");
    }
}
