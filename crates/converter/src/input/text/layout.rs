//! Where the rows of a text file begin, what their fields mean, and which lines are not rows.

use super::{dialect::Dialect, lines::Stretch};
use crate::input::names::{axes, canonical};

/// What follows the mark of a comment line.
fn comment(line: &str) -> Option<&str> {
    // A row whose first cell is a spreadsheet's error is not a comment.
    let is_error = [
        "#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!",
    ]
    .iter()
    .any(|error| line.starts_with(error));
    ["#", "//", "%"]
        .iter()
        .find_map(|mark| line.strip_prefix(mark))
        .filter(|_| !is_error)
}

/// Whether `line` holds nothing: a comment, or a spreadsheet's empty row.
pub(super) fn is_void(line: &str) -> bool {
    comment(line).is_some() || line.bytes().all(|byte| b",;|\" \t".contains(&byte))
}

pub(super) fn is_missing(field: &str) -> bool {
    ["", "na", "n/a", "#n/a", "null", "none", "-"]
        .iter()
        .any(|word| field.eq_ignore_ascii_case(word))
}

pub(super) fn count_line(line: &str) -> Option<u64> {
    line.trim_matches([',', ';', '|', '"', ' ', '\t'])
        .parse()
        .ok()
}

pub(super) struct Layout {
    pub dialect: Dialect,
    /// Where the points start, with their count line if there is one.
    pub start: Stretch,
    pub has_counts: bool,
    /// A header that joined files may repeat.
    pub header: Option<String>,
    /// For each field; empty for one that is left out.
    pub names: Vec<String>,
    /// How many of the comments before `start` look like rows.
    pub commented_rows: u64,
}

impl Layout {
    #[inline]
    pub fn skips(&self, line: &str) -> bool {
        !line.starts_with(|c: char| c.is_ascii_digit() || c == '-')
            && (is_void(line) || self.header.as_deref() == Some(line))
    }

    /// Between spaces, a row without its remark looks like one that lacks a number and has a
    /// numeric remark.
    pub fn lacks_remark(&self, line: &str) -> bool {
        ends_in_remark(&self.names)
            && self.dialect.separator.is_none()
            && self.dialect.fields(line).count() < self.names.len()
    }

    /// Whether a comment could be a row whose name starts with the mark, as `#12` does.
    pub fn is_commented_row(&self, line: &str) -> bool {
        let is_number =
            |field: Option<&str>| field.and_then(|field| self.dialect.number(field)).is_some();
        comment(line).is_some()
            && axes(&self.names)
                .iter()
                .flatten()
                .all(|&axis| is_number(self.dialect.fields(line).nth(axis)))
    }
}

/// Whether the last column is left out, as a remark is, which a row may lack or spread over several
/// fields.
pub(super) fn ends_in_remark(names: &[String]) -> bool {
    names.last().is_some_and(String::is_empty)
}

/// The names in `line`, if it is a header. Its separator may differ from the rows'.
pub(super) fn header_names(line: &str, separator: Option<char>) -> Option<Vec<String>> {
    let line = comment(line).unwrap_or(line);
    [separator, Some(','), Some(';'), None]
        .into_iter()
        .find_map(|separator| {
            let mut given: Vec<&str> = Dialect {
                separator,
                decimal_comma: false,
            }
            .fields(line)
            .collect();
            // Between spaces, a unit in brackets is not a column of its own.
            given.retain(|field| separator.is_some() || !field.starts_with(['(', '[']));
            let given: Vec<String> = given
                .iter()
                .zip(1..)
                .map(|(name, n)| {
                    if name.is_empty() {
                        format!("column {n}")
                    } else {
                        (*name).into()
                    }
                })
                .collect();
            Some(canonical(
                &given[..Dialect {
                    separator,
                    decimal_comma: false,
                }
                .count(line)
                .fields
                .min(given.len())],
            ))
            .filter(|names| axes(names).iter().flatten().count() >= 2)
        })
}
