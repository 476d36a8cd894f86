//! How a file separates its fields and writes its numbers.

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Dialect {
    /// `None` for any run of white space.
    pub separator: Option<char>,
    pub decimal_comma: bool,
}

/// The shape of a line.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub(super) struct FieldCount {
    /// How many fields it has, empty ones at its end aside.
    pub fields: usize,
    /// How many of them are numbers.
    pub numbers: usize,
}

/// The number that `field` spells. Thousands may be grouped where that cannot be a decimal mark.
#[inline]
pub(in crate::input) fn number(field: &str, decimal_comma: bool) -> Option<f64> {
    if let Some(value) = field
        .parse()
        .ok()
        .filter(|_| !decimal_comma || !field.contains('.'))
    {
        return Some(value);
    }
    if let Some(value) = non_finite(field) {
        return Some(value);
    }
    let (mark, group) = if decimal_comma {
        (',', '.')
    } else {
        ('.', ',')
    };
    let field = field.replace('\u{2212}', "-");
    let (whole, fraction) = field
        .split_once(mark)
        .map_or((&*field, None), |(whole, fraction)| (whole, Some(fraction)));
    let groups: Vec<&str> = whole
        .split([group, '\'', '’', ' ', '\u{a0}', '\u{202f}'])
        .collect();
    let is_grouped = (1..=3).contains(&groups[0].trim_start_matches(['-', '+']).len())
        && groups[1..].iter().all(|digits| digits.len() == 3);
    let is_clear = fraction.is_some() || groups.len() > 2 || !whole.contains(group);
    if fraction == Some("")
        || !field.contains(|c: char| c.is_ascii_digit())
        || groups.len() > 1 && !(is_grouped && is_clear)
    {
        return None;
    }
    format!("{}.{}", groups.concat(), fraction.unwrap_or("0"))
        .parse()
        .ok()
}

/// NaN or an infinity, in the spellings of C libraries that Rust does not know: `-nan(ind)`, `NaNQ`,
/// `1.#QNAN0`, `-1.#IND00`, `1.#INF`.
fn non_finite(field: &str) -> Option<f64> {
    let word = field.trim_start_matches(['-', '+', '\u{2212}']);
    if word.len() > 40 || !word.contains(['n', 'N', '#', '∞']) {
        return None;
    }
    let word = word.to_lowercase();
    let word = word
        .split_once('(')
        .filter(|(_, rest)| rest.ends_with(')'))
        .map_or(&*word, |(word, _)| word);
    let infinity = if field.starts_with(['-', '\u{2212}']) {
        f64::NEG_INFINITY
    } else {
        f64::INFINITY
    };
    match word
        .replace(',', ".")
        .trim_end_matches("e+000")
        .trim_end_matches('0')
    {
        "nan" | "nanq" | "nans" | "qnan" | "snan" | "1.#qnan" | "1.#snan" | "1.#ind" | "1.#qo"
        | "1.#r" => Some(f64::NAN),
        "1.#inf" | "∞" => Some(infinity),
        _ => None,
    }
}

/// Whether `line` is like `1,25 300,5 4`. Cut at its commas, that would pass for numbers in
/// thousands.
fn has_decimal_commas(line: &str) -> bool {
    let numbers = || {
        line.split_whitespace()
            .filter(|word| number(word, true).is_some())
    };
    numbers().count() >= 3 && numbers().any(|word| word.contains(','))
}

impl Dialect {
    /// The dialect in which `lines` have the most numbers.
    pub fn detect(lines: &[&str]) -> Self {
        let separators = [Some('\t'), Some(';'), Some('|'), Some(','), None];
        let all = [false, true].into_iter().flat_map(|decimal_comma| {
            separators.map(|separator| Self {
                separator,
                decimal_comma,
            })
        });
        let score = |dialect: &Self| {
            let lines = lines
                .iter()
                .filter(|line| dialect.separator != Some(',') || !has_decimal_commas(line));
            lines
                .map(|line| dialect.count(line).numbers)
                .filter(|&numbers| numbers >= 2)
                .sum::<usize>()
        };
        let best = all
            .min_by_key(|dialect| std::cmp::Reverse(score(dialect)))
            .unwrap_or(Self {
                separator: None,
                decimal_comma: false,
            });
        // Runs of tabs that only line columns up would pass for empty cells.
        let loose = Self {
            separator: None,
            ..best
        };
        let is_even = |dialect: &Self| {
            lines
                .iter()
                .map(|line| dialect.count(line))
                .filter(|count| count.numbers >= 2)
                .map(|count| count.fields)
                .collect::<std::collections::HashSet<_>>()
                .len()
                == 1
        };
        if best.separator == Some('\t')
            && !is_even(&best)
            && is_even(&loose)
            && score(&loose) == score(&best)
        {
            loose
        } else {
            best
        }
    }

    pub fn count(&self, line: &str) -> FieldCount {
        let mut count = FieldCount::default();
        for (index, field) in self
            .fields(line)
            .enumerate()
            .filter(|(_, field)| !field.is_empty())
        {
            count.fields = index + 1;
            count.numbers += usize::from(self.number(field).is_some());
        }
        count
    }

    #[inline]
    pub fn number(&self, field: &str) -> Option<f64> {
        number(field, self.decimal_comma)
    }

    /// The fields of `line`, trimmed and without their quotes.
    #[inline]
    pub fn fields<'a>(&self, line: &'a str) -> impl Iterator<Item = &'a str> + use<'a> {
        let separator = self.separator.map(|c| c as u8);
        let mut rest = Some(line);
        let is_separator = move |byte: u8| {
            separator.map_or(byte == b' ' || byte == b'\t', |separator| byte == separator)
        };
        std::iter::from_fn(move || {
            let text =
                rest?.trim_start_matches(|c| c == ' ' || c == '\t' && separator != Some(b'\t'));
            if text.is_empty() && separator.is_none() {
                return None;
            }
            let mut quoted = false;
            let opens_quote = text.starts_with('"');
            let end = text.bytes().position(|byte| {
                quoted ^= opens_quote && byte == b'"';
                !quoted && is_separator(byte)
            });
            rest = end.map(|end| &text[end + 1..]);
            let field = text[..end.unwrap_or(text.len())].trim();
            Some(if opens_quote {
                field.trim_matches('"').trim()
            } else {
                field
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nan_and_infinity_have_many_spellings() {
        for nan in [
            "nan",
            "-NaN",
            "-nan(ind)",
            "nan(0x8000)",
            "NaNQ",
            "1.#QNAN0",
            "-1,#IND00",
            "1.#SNAN",
        ] {
            assert!(number(nan, false).is_some_and(f64::is_nan), "{nan}");
        }
        assert_eq!(number("-1.#INF00e+000", false), Some(f64::NEG_INFINITY));
        assert_eq!(number("nancy", false).or(number("nan(", false)), None);
    }

    #[test]
    fn numbers_are_read_only_where_they_are_clear() {
        for (field, decimal_comma) in [
            ("-1234.5", false),
            ("−1,234.5", false),
            ("-1'234.5", false),
            ("-1.234,5", true),
            ("-1 234,5", true),
            ("-1,2345e3", true),
        ] {
            assert_eq!(number(field, decimal_comma), Some(-1234.5), "{field}");
        }
        for (field, decimal_comma) in [
            ("1,234", false),
            ("1.234", true),
            ("1,", true),
            ("12,34.5", false),
            ("1 2", false),
            ("", false),
            ("-", false),
            ("1.2.3", false),
        ] {
            assert_eq!(number(field, decimal_comma), None, "{field}");
        }
    }
}
