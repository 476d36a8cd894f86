//! Works out the layout of a text file from its first lines.

use std::path::Path;

use super::{
    columns::guess,
    dialect::{Dialect, FieldCount},
    layout::{Layout, count_line, ends_in_remark, header_names, is_missing, is_void},
    lines::{Lines, Stretch},
};
use crate::{
    Error, Result, Setting, WarningCode,
    input::{
        ScanFile,
        names::{axes, axis_meant, canonical, is_known},
        source::ReadOptions,
    },
    monitor::Warner,
};

/// How many lines, comments aside, the layout is judged by.
const SAMPLE_LINES: usize = 1000;
/// The points must start within this many lines.
const MAX_PREAMBLE_LINES: usize = 10_000;

pub(super) fn detect_layout(file: &ScanFile, options: &ReadOptions) -> Result<Layout> {
    let warner = options.monitor.about(file.path().display());
    let head = Head::read(file)?;
    let preamble = head.find_preamble();
    let rows = head.rows_from(preamble.first_row);

    let mut names = match &options.columns {
        Some(given) => given_names(given),
        None => head.own_names(&preamble, &rows, &warner)?,
    };
    head.check_axes(&names)?;
    head.leave_out_words(&mut names, &rows, &warner);
    head.check_width(&names, &rows, options.columns.is_some())?;

    head.warn_of_title_read_as_row(&preamble, &names, &warner);
    if let Some(header) = preamble
        .header
        .as_ref()
        .filter(|_| options.columns.is_none())
    {
        warn_of_rival_axes(&head.lines[header.index].text, &names, &warner);
    }
    if head.dialect.decimal_comma && rows.iter().flatten().all(|field| could_be_thousands(field)) {
        let message = "commas were read as decimal marks; if they group thousands, export \
         the file without them";
        warner.warn(WarningCode::LayoutGuessed, message);
    }
    Ok(head.layout(&preamble, names))
}

struct Line {
    start: Stretch,
    text: String,
}

/// The first lines of a file, and what its typical row is like.
struct Head<'a> {
    path: &'a Path,
    lines: Vec<Line>,
    dialect: Dialect,
    /// The number of fields.
    width: usize,
    /// Which fields are the first three numbers.
    leading_numbers: Vec<usize>,
}

struct Header {
    index: usize,
    names: Vec<String>,
}

/// What comes before the rows. The numbers are indices of the head's lines.
struct Preamble {
    header: Option<Header>,
    first_row: usize,
    /// Whether the first row differs from the usual ones, and so may be a title.
    starts_oddly: bool,
    /// The last line above the rows that holds anything.
    line_above: Option<usize>,
    count_line: Option<usize>,
}

/// The fields of each row.
type Rows<'a> = [Vec<&'a str>];

fn read_lines(file: &ScanFile) -> Result<Vec<Line>> {
    let mut lines = Lines::open(file)?;
    let mut head = Vec::new();
    let mut filled = 0;
    while filled < SAMPLE_LINES && head.len() < MAX_PREAMBLE_LINES {
        let start = lines.here();
        let Some(line) = lines.next_row()? else { break };
        filled += usize::from(!is_void(line) && line.bytes().any(|byte| byte.is_ascii_digit()));
        head.push(Line {
            start,
            text: line.to_owned(),
        });
    }
    Ok(head)
}

/// A row of the most usual width.
fn typical_row<'a>(sample: &[&'a str], dialect: Dialect) -> Option<&'a str> {
    let mut rows = sample.to_vec();
    rows.retain(|line| dialect.count(line).numbers >= 2);
    rows.sort_by_cached_key(|line| dialect.count(line));
    let widths = rows.chunk_by(|a, b| dialect.count(a).fields == dialect.count(b).fields);
    let usual = widths.max_by_key(|rows| rows.len())?;
    Some(usual[usual.len() / 2])
}

fn leading_numbers(line: &str, dialect: Dialect) -> Vec<usize> {
    let numbers = dialect
        .fields(line)
        .enumerate()
        .filter(|(_, field)| dialect.number(field).is_some());
    numbers.map(|(place, _)| place).take(3).collect()
}

fn lacks_rows(path: &Path, lines: &[Line]) -> Error {
    if lines
        .iter()
        .any(|line| count_line(&line.text).is_some() || header_names(&line.text, None).is_some())
    {
        return Error::empty(path.display());
    }
    let remedy = "pcconv reads LAS, LAZ, COPC, E57, PLY, PTX, PTS and text with one point a line.";
    Error::unsupported(path.display(), "no line of it holds coordinates", remedy)
}

impl<'a> Head<'a> {
    fn read(file: &'a ScanFile) -> Result<Self> {
        let path = file.path();
        let lines = read_lines(file)?;
        let sample: Vec<&str> = lines
            .iter()
            .map(|line| &*line.text)
            .filter(|line| !is_void(line))
            .collect();
        let dialect = Dialect::detect(&sample);
        let typical = typical_row(&sample, dialect).ok_or_else(|| lacks_rows(path, &lines))?;
        let width = dialect.count(typical).fields;
        Ok(Self {
            path,
            dialect,
            width,
            leading_numbers: leading_numbers(typical, dialect),
            lines,
        })
    }

    /// A row that is merely damaged counts too, so that it is reported.
    fn is_usual_row(&self, line: &str) -> bool {
        let FieldCount { fields, numbers } = self.dialect.count(line);
        !is_void(line) && numbers >= 2 && (fields == self.width || numbers == fields)
    }

    /// A row with a remark counts too.
    fn is_row(&self, line: &str) -> bool {
        self.is_usual_row(line)
            || !is_void(line) && leading_numbers(line, self.dialect) == self.leading_numbers
    }

    fn find_preamble(&self) -> Preamble {
        let text = |index: usize| &*self.lines[index].text;
        let first_usual = self
            .lines
            .iter()
            .position(|line| self.is_usual_row(&line.text))
            .unwrap_or(0);
        let header = (0..first_usual).rev().find_map(|index| {
            Some(Header {
                index,
                names: header_names(text(index), self.dialect.separator)?,
            })
        });
        let below_header = header.as_ref().map_or(0, |header| header.index + 1);
        let first_row = (below_header..first_usual)
            .find(|&index| self.is_row(text(index)))
            .unwrap_or(first_usual);
        let line_above = (0..first_row).rfind(|&index| !is_void(text(index)));
        Preamble {
            header,
            first_row,
            starts_oddly: first_row < first_usual,
            line_above,
            count_line: line_above.filter(|&index| count_line(text(index)).is_some()),
        }
    }

    fn rows_from(&self, first: usize) -> Vec<Vec<&str>> {
        let rows = self.lines[first..]
            .iter()
            .filter(|line| self.is_row(&line.text));
        rows.map(|line| self.dialect.fields(&line.text).collect())
            .collect()
    }

    fn unclear(&self, cause: String) -> Error {
        let remedy = "Name the columns, as in x,y,z,intensity,r,g,b, where 'skip' leaves one out.";
        Error::request(self.path.display(), cause, remedy).with_setting(Setting::Columns)
    }

    /// The names in the header, or else those that the numbers suggest.
    fn own_names(&self, preamble: &Preamble, rows: &Rows, warner: &Warner) -> Result<Vec<String>> {
        if let Some(header) = &preamble.header {
            return Ok(header.names.clone());
        }
        let above = preamble.line_above.map(|index| &self.lines[index].text);
        if let Some(line) = above.filter(|line| {
            self.dialect.count(line)
                == FieldCount {
                    fields: self.width,
                    numbers: 0,
                }
        }) {
            if self.dialect.separator.is_some() {
                return Err(self.unclear(format!("its header '{line:.80}' names no x and y")));
            }
            let message =
                format!("'{line:.80}' was taken for a title; if it is a header, name the columns");
            warner.advise(WarningCode::LayoutGuessed, message, &[Setting::Columns]);
        }
        let numbers = |row: &Vec<&str>| {
            row.iter()
                .take(self.width)
                .map(|cell| self.dialect.number(cell))
                .collect()
        };
        let rows: Vec<_> = rows.iter().map(numbers).collect();
        guess(&rows, self.width, preamble.count_line.is_some()).map_err(|cause| self.unclear(cause))
    }

    fn check_axes(&self, names: &[String]) -> Result<()> {
        if axes(names).contains(&None) {
            return Err(self.unclear(format!(
                "x, y and z are not all among the columns '{}'",
                names.join(",")
            )));
        }
        Ok(())
    }

    /// Empties the names of the columns that hold words.
    fn leave_out_words(&self, names: &mut [String], rows: &Rows, warner: &Warner) {
        let axes = axes(names);
        let is_number = |cell: &&str| self.dialect.number(cell).is_some();
        for (index, name) in names.iter_mut().enumerate() {
            let mut cells = rows
                .iter()
                .filter_map(|row| row.get(index))
                .filter(|cell| !is_missing(cell));
            let word = cells.clone().find(|cell| !is_number(cell));
            // Among the numbers of a known column, a word is a bad row.
            let is_bad_row = axes.contains(&Some(index)) || is_known(name) && cells.any(is_number);
            if let Some(word) = word.filter(|_| !is_bad_row && !name.is_empty()) {
                let message = format!(
                    "the column '{name}' holds text such as '{word:.40}', which a point \
                     cannot keep; it was left out"
                );
                warner.warn(WarningCode::DataLeftOut, message);
                name.clear();
            }
        }
    }

    fn check_width(&self, names: &[String], rows: &Rows, are_given: bool) -> Result<()> {
        let has_remark = ends_in_remark(names);
        let widest = rows.iter().map(Vec::len).max().unwrap_or(self.width);
        let too_few = names.len() < self.width && !has_remark;
        let too_many = are_given && names.len() - usize::from(has_remark) > widest;
        if too_few || too_many {
            return Err(self.unclear(format!(
                "{} columns are named, but its rows have {}",
                names.len(),
                self.width
            )));
        }
        Ok(())
    }

    fn warn_of_title_read_as_row(&self, preamble: &Preamble, names: &[String], warner: &Warner) {
        let line = &self.lines[preamble.first_row].text;
        let is_too_wide = self.dialect.count(line).fields > names.len();
        if preamble.header.is_none()
            && preamble.starts_oddly
            && ends_in_remark(names)
            && is_too_wide
        {
            let message =
                format!("'{line:.80}' was read as a point; if it is a title, start it with #");
            warner.warn(WarningCode::LayoutGuessed, message);
        }
    }

    fn layout(&self, preamble: &Preamble, names: Vec<String>) -> Layout {
        // After a header, only a line of units may come before the rows.
        let has_numbers = |line: &str| !is_void(line) && self.dialect.count(line).numbers > 0;
        let after_header = preamble.header.as_ref().and_then(|header| {
            (header.index + 1..preamble.first_row)
                .find(|&index| has_numbers(&self.lines[index].text))
        });
        let start = after_header
            .or(preamble.count_line)
            .unwrap_or(preamble.first_row);
        let layout = Layout {
            dialect: self.dialect,
            start: self.lines[start].start,
            has_counts: preamble.count_line.is_some(),
            header: preamble
                .header
                .as_ref()
                .map(|header| self.lines[header.index].text.clone()),
            names,
            commented_rows: 0,
        };
        let commented = self.lines[..start]
            .iter()
            .filter(|line| layout.is_commented_row(&line.text));
        Layout {
            commented_rows: commented.count() as u64,
            ..layout
        }
    }
}

fn given_names(given: &[String]) -> Vec<String> {
    let names = given.iter().map(|name| name.trim()).map(|name| {
        if ["skip", "_", "-"].contains(&name) {
            ""
        } else {
            name
        }
    });
    canonical(&names.collect::<Vec<_>>())
}

/// Warns of each column that could have been an axis, unless `header` spells that axis out.
fn warn_of_rival_axes(header: &str, names: &[String], warner: &Warner) {
    let spells = |axis| {
        header
            .split(|c: char| !c.is_alphanumeric())
            .any(|word| word.eq_ignore_ascii_case(axis))
    };
    for name in names {
        if let Some(axis) = axis_meant(name).filter(|axis| axis != name && !spells(axis)) {
            let message = format!(
                "the column '{name}' could be {axis} too, but another was taken; name \
                 the columns to choose"
            );
            warner.advise(WarningCode::LayoutGuessed, message, &[Setting::Columns]);
        }
    }
}

fn could_be_thousands(field: &str) -> bool {
    let parts = field.trim_start_matches('-').split_once(',');
    parts.is_none_or(|(whole, rest)| whole.len() <= 3 && !whole.starts_with('0') && rest.len() == 3)
}
