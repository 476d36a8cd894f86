//! Rows of nothing but plain decimal numbers, which nearly all rows are. Whatever else a line holds
//! makes this give up, and the general parser takes the line.

use super::dialect::Dialect;

/// The powers of ten that a double holds exactly.
const POWERS: [f64; 20] = [
    1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15, 1e16,
    1e17, 1e18, 1e19,
];
/// More digits could overflow 64 bits.
const MOST_DIGITS: usize = 19;

struct Cursor<'a> {
    line: &'a [u8],
    at: usize,
}

impl Cursor<'_> {
    #[inline(always)]
    fn eat(&mut self, byte: u8) -> bool {
        let is_there = self.line.get(self.at) == Some(&byte);
        self.at += usize::from(is_there);
        is_there
    }

    /// Appends at least one digit to `number`, and returns how many.
    #[inline(always)]
    fn digits(&mut self, number: &mut u64) -> Option<usize> {
        let start = self.at;
        while let Some(&byte @ b'0'..=b'9') = self.line.get(self.at) {
            *number = number.wrapping_mul(10).wrapping_add((byte - b'0').into());
            self.at += 1;
        }
        Some(self.at - start).filter(|&count| count > 0)
    }

    /// One division of two exact numbers rounds as a full parser does.
    #[inline(always)]
    fn number(&mut self, mark: u8) -> Option<f64> {
        let start = self.at;
        let is_negative = self.eat(b'-');
        let mut digits = 0;
        let whole = self.digits(&mut digits)?;
        let decimals = if self.eat(mark) {
            self.digits(&mut digits)?
        } else {
            0
        };
        if whole + decimals > MOST_DIGITS || digits > 1 << f64::MANTISSA_DIGITS {
            return str::from_utf8(&self.line[start..self.at])
                .ok()?
                .parse()
                .ok();
        }
        let size = if decimals == 0 {
            digits as i64 as f64
        } else {
            digits as i64 as f64 / POWERS[decimals]
        };
        Some(if is_negative { -size } else { size })
    }

    #[inline(always)]
    fn skip_separator(&mut self, separator: Option<u8>) -> Option<()> {
        let is_there = match separator {
            Some(separator) => self.eat(separator),
            None => self.eat(b' ') || self.eat(b'\t'),
        };
        while self.line.get(self.at) == Some(&b' ') {
            self.at += 1;
        }
        is_there.then_some(())
    }
}

/// Puts each field of `line` into its slot of `values`, if it has one. `None` says that the line is
/// not exactly so many plain numbers.
#[inline]
pub(super) fn parse(
    line: &[u8],
    dialect: Dialect,
    slots: &[Option<usize>],
    values: &mut [f64],
) -> Option<()> {
    let separator = dialect.separator.map(|separator| separator as u8);
    let mark = if dialect.decimal_comma { b',' } else { b'.' };
    if separator == Some(mark) {
        return None;
    }
    let mut cursor = Cursor { line, at: 0 };
    for (field, slot) in slots.iter().enumerate() {
        if field > 0 {
            cursor.skip_separator(separator)?;
        }
        let number = cursor.number(mark)?;
        if let Some(slot) = *slot {
            values[slot] = number;
        }
    }
    (cursor.at == line.len()).then_some(())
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
            "900719925474099",
            "9007199254740993",
            "1",
            "",
        ];
        let mut accepted = 0;
        for _ in 0..20_000 {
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
                        line.as_bytes(),
                        dialect,
                        &[Some(0), Some(1), Some(2)],
                        &mut values,
                    )
                    .is_some()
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
