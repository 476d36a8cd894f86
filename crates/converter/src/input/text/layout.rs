//! What the start of a text file shows: where its rows begin, and what their fields mean.

use std::path::Path;

use super::{Lines, Stretch, columns::guess, dialect::Dialect};
use crate::{
    Error, Options, Result,
    input::names::{axes, axis_meant, canonical, is_known},
};

/// How many lines, comments aside, the layout is judged by.
const SAMPLE_LINES: usize = 1000;
/// The points must start within this many lines.
const MAX_PREAMBLE_LINES: usize = 10_000;
const COLUMNS_REMEDY: &str =
    "Name the columns, as in --columns x,y,z,intensity,r,g,b; 'skip' leaves one out.";

/// What follows the mark of a comment line.
fn comment(line: &str) -> Option<&str> {
    // A row whose first cell is a spreadsheet's error is no comment.
    let is_error = ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"]
        .iter()
        .any(|error| line.starts_with(error));
    ["#", "//", "%"].iter().find_map(|mark| line.strip_prefix(mark)).filter(|_| !is_error)
}

/// Whether `line` holds nothing: a comment, or a spreadsheet's empty row.
pub(super) fn is_void(line: &str) -> bool {
    comment(line).is_some() || line.bytes().all(|byte| b",;|\" \t".contains(&byte))
}

pub(super) fn is_missing(field: &str) -> bool {
    ["", "na", "n/a", "#n/a", "null", "none", "-"].iter().any(|word| field.eq_ignore_ascii_case(word))
}

pub(super) fn count_line(line: &str) -> Option<u64> {
    line.trim_matches([',', ';', '|', '"', ' ', '\t']).parse().ok()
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

/// The first lines, each with where it starts.
fn read_head(path: &Path) -> Result<Vec<(Stretch, String)>> {
    let (mut lines, mut head, mut filled) = (Lines::open(path)?, Vec::new(), 0);
    while filled < SAMPLE_LINES && head.len() < MAX_PREAMBLE_LINES {
        let (start, Some(line)) = (lines.here(), lines.next()?) else { break };
        filled += usize::from(!is_void(line) && line.bytes().any(|byte| byte.is_ascii_digit()));
        head.push((start, line.to_owned()));
    }
    Ok(head)
}

/// A row of the most usual width.
fn typical_row<'a>(sample: &[&'a str], dialect: Dialect) -> Option<&'a str> {
    let counted = sample.iter().map(|line| (dialect.count(line), *line));
    let mut rows: Vec<_> = counted.filter(|((numbers, _), _)| *numbers >= 2).collect();
    rows.sort_by_key(|((numbers, fields), _)| (*fields, *numbers));
    let usual = rows.chunk_by(|a, b| a.0.1 == b.0.1).max_by_key(|run| run.len())?;
    Some(usual[usual.len() / 2].1)
}

impl Layout {
    pub fn detect(path: &Path, options: &Options) -> Result<Self> {
        let (head, name) = (read_head(path)?, path.display());
        let warn = &|message: String| options.monitor.warn(&name, message);
        let sample: Vec<_> = head.iter().map(|(_, line)| &**line).filter(|line| !is_void(line)).collect();
        let dialect = Dialect::detect(&sample);
        let Some(typical) = typical_row(&sample, dialect) else {
            let has_header =
                head.iter().any(|(_, line)| count_line(line).is_some() || header_names(line, None).is_some());
            let remedy = "pcconv reads LAS, LAZ, COPC, E57, PLY, PTX, PTS and text with one point a line.";
            return Err(if has_header {
                Error::empty(name)
            } else {
                Error::unsupported(name, "no line of it holds coordinates", remedy)
            });
        };
        let width = dialect.count(typical).1;
        let first_numbers = |line| {
            let places =
                dialect.fields(line).enumerate().filter(|(_, field)| dialect.number(field).is_some());
            places.map(|(place, _)| place).take(3).collect::<Vec<_>>()
        };
        // A first row that is merely damaged must count as a row, to be reported.
        let is_usual_row = |line: &str| {
            let (numbers, fields) = dialect.count(line);
            !is_void(line) && numbers >= 2 && (fields == width || numbers == fields)
        };
        let usual = head.iter().position(|(_, line)| is_usual_row(line)).unwrap_or(0);
        let header = head[..usual]
            .iter()
            .enumerate()
            .rev()
            .find_map(|(index, (_, line))| Some((index, line, header_names(line, dialect.separator)?)));
        let typical_numbers = first_numbers(typical);
        // So must one with a remark, unless it stands above the header.
        let is_row = |line| is_usual_row(line) || !is_void(line) && first_numbers(line) == typical_numbers;
        let first = (header.as_ref().map_or(0, |(index, ..)| index + 1)..usual)
            .find(|&i| is_row(&head[i].1))
            .unwrap_or(usual);
        let last = head[..first].iter().rposition(|(_, line)| !is_void(line));
        let count_at = last.filter(|&index| count_line(&head[index].1).is_some());
        // After a header, only a line of units may come before the rows.
        let after_header = header.as_ref().and_then(|(index, ..)| {
            (index + 1..first).find(|&i| !is_void(&head[i].1) && dialect.count(&head[i].1).0 > 0)
        });

        let rows = head[first..].iter().filter(|(_, line)| is_row(line));
        let rows: Vec<Vec<&str>> = rows.map(|(_, line)| dialect.fields(line).collect()).collect();
        let unclear = |cause: String| Error::request(&name, cause, COLUMNS_REMEDY);
        let mut names = match (&options.columns, &header) {
            (Some(given), _) => {
                let kept =
                    given.iter().map(|n| if ["skip", "_", "-"].contains(&n.trim()) { "" } else { n.trim() });
                canonical(&kept.collect::<Vec<_>>())
            }
            (None, Some((.., names))) => names.clone(),
            (None, None) => {
                if let Some(line) =
                    last.map(|index| &head[index].1).filter(|line| dialect.count(line) == (0, width))
                {
                    if dialect.separator.is_some() {
                        return Err(unclear(format!("its header '{line:.80}' names no x and y")));
                    }
                    warn(format!(
                        "'{line:.80}' was taken for a title; if it names the columns, use --columns"
                    ));
                }
                let numbers =
                    |row: &Vec<&str>| row.iter().take(width).map(|cell| dialect.number(cell)).collect();
                guess(&rows.iter().map(numbers).collect::<Vec<_>>(), width, count_at.is_some())
                    .map_err(unclear)?
            }
        };
        if axes(&names).contains(&None) {
            return Err(unclear(format!("x, y and z are not all among the columns '{}'", names.join(","))));
        }
        leave_out_words(&mut names, &rows, dialect, warn);
        let has_remark = ends_in_remark(&names);
        let (widest, needed) =
            (rows.iter().map(Vec::len).max().unwrap_or(width), names.len() - usize::from(has_remark));
        if names.len() < width && !has_remark || options.columns.is_some() && needed > widest {
            return Err(unclear(format!("{} columns are named, but its rows have {width}", names.len())));
        }
        if header.is_none() && first < usual && has_remark && dialect.count(&head[first].1).1 > names.len() {
            warn(format!("'{:.80}' was read as a point; if it is a title, start it with #", head[first].1));
        }
        if let Some((_, line, _)) = header.as_ref().filter(|_| options.columns.is_none()) {
            rivals(line, &names).for_each(|(name, axis)| {
                warn(format!(
                    "the column '{name}' could be {axis} too, but another was taken; --columns chooses"
                ))
            });
        }
        if dialect.decimal_comma && rows.iter().flatten().all(|field| could_be_thousands(field)) {
            warn(
                "commas were read as decimal marks; if they group thousands, export the file without them"
                    .into(),
            );
        }
        let start = after_header.or(count_at).unwrap_or(first);
        let mut layout = Self {
            dialect,
            start: head[start].0,
            has_counts: count_at.is_some(),
            header: header.map(|(_, line, _)| line.clone()),
            names,
            commented_rows: 0,
        };
        layout.commented_rows =
            head[..start].iter().filter(|(_, line)| layout.is_commented_row(line)).count() as u64;
        Ok(layout)
    }

    #[inline]
    pub fn skips(&self, line: &str) -> bool {
        !line.starts_with(|c: char| c.is_ascii_digit() || c == '-')
            && (is_void(line) || self.header.as_deref() == Some(line))
    }

    /// Between spaces, a row without its remark looks like one that lacks a number and has a numeric remark.
    pub fn lacks_remark(&self, line: &str) -> bool {
        ends_in_remark(&self.names)
            && self.dialect.separator.is_none()
            && self.dialect.fields(line).count() < self.names.len()
    }

    /// Whether a comment could be a row whose name starts with the mark, as `#12` does.
    pub fn is_commented_row(&self, line: &str) -> bool {
        let is_number = |field: Option<&str>| field.and_then(|field| self.dialect.number(field)).is_some();
        comment(line).is_some()
            && axes(&self.names).iter().flatten().all(|&axis| is_number(self.dialect.fields(line).nth(axis)))
    }
}

/// Whether the last column is left out, as a remark is, which a row may lack or spread over several fields.
pub(super) fn ends_in_remark(names: &[String]) -> bool {
    names.last().is_some_and(String::is_empty)
}

/// The columns that could have been an axis, with that axis, unless `header` spells it out.
fn rivals<'a>(header: &'a str, names: &'a [String]) -> impl Iterator<Item = (&'a String, &'static str)> {
    let spells =
        |axis| header.split(|c: char| !c.is_alphanumeric()).any(|word| word.eq_ignore_ascii_case(axis));
    names
        .iter()
        .filter_map(move |name| Some((name, axis_meant(name).filter(|axis| axis != name && !spells(axis))?)))
}

/// Empties the names of the columns that hold words.
fn leave_out_words(names: &mut [String], rows: &[Vec<&str>], dialect: Dialect, warn: &dyn Fn(String)) {
    let axes = axes(names);
    for (index, name) in names.iter_mut().enumerate() {
        let mut cells = rows.iter().filter_map(|row| row.get(index)).filter(|cell| !is_missing(cell));
        let word = cells.clone().find(|cell| dialect.number(cell).is_none());
        // Among the numbers of a known column, a word is a bad row.
        let is_bad_row =
            axes.contains(&Some(index)) || is_known(name) && cells.any(|cell| dialect.number(cell).is_some());

        if let Some(word) = word.filter(|_| !is_bad_row && !name.is_empty()) {
            warn(format!(
                "the column '{name}' holds text such as '{word:.40}', which a point cannot keep; it was left out"
            ));
            name.clear();
        }
    }
}

fn could_be_thousands(field: &str) -> bool {
    let parts = field.trim_start_matches('-').split_once(',');
    parts.is_none_or(|(whole, rest)| whole.len() <= 3 && !whole.starts_with('0') && rest.len() == 3)
}

/// The names in `line`, if it is a header. Its separator may differ from the rows'.
pub(super) fn header_names(line: &str, separator: Option<char>) -> Option<Vec<String>> {
    let line = comment(line).unwrap_or(line);
    [separator, Some(','), Some(';'), None].into_iter().find_map(|separator| {
        let mut given: Vec<&str> = Dialect { separator, decimal_comma: false }.fields(line).collect();
        // Between spaces, a unit in brackets is no column of its own.
        given.retain(|field| separator.is_some() || !field.starts_with(['(', '[']));
        let given: Vec<String> = given
            .iter()
            .zip(1..)
            .map(|(name, n)| if name.is_empty() { format!("column {n}") } else { (*name).into() })
            .collect();
        Some(canonical(&given[..Dialect { separator, decimal_comma: false }.count(line).1.min(given.len())]))
            .filter(|names| axes(names).iter().flatten().count() >= 2)
    })
}
