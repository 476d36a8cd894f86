//! XYZ, TXT, ASC, CSV and PTS: one point a line, after any titles, comments and header. A line with
//! one whole number counts the points of the block that follows, as in PTS.

use std::path::{Path, PathBuf};

use pc_format::{DVec3, Scan, internal::names::SCAN};

use super::{Lines, Stretch, columns::guess, dialect::Dialect};
use crate::{
    Error, Options, Result,
    input::{
        PIECE_POINTS, Source,
        float_grid::Precision,
        names::{axes, canonical},
        table::{Column, RowSink, Rows, Table},
    },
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

fn is_missing(field: &str) -> bool {
    ["", "na", "n/a", "#n/a", "null", "none", "-"].iter().any(|word| field.eq_ignore_ascii_case(word))
}

fn count_line(line: &str) -> Option<u64> {
    line.trim_matches([',', ';', '|', '"', ' ', '\t']).parse().ok()
}

/// What the start of the file shows.
struct Layout {
    dialect: Dialect,
    /// Where the points start, with their count line if there is one.
    start: Stretch,
    has_counts: bool,
    /// A header that joined files may repeat.
    header: Option<String>,
    /// For each field; empty for one that is left out.
    names: Vec<String>,
}

impl Layout {
    fn detect(path: &Path, options: &Options) -> Result<Self> {
        let (mut lines, mut head, mut filled) = (Lines::open(path)?, Vec::new(), 0);
        while filled < SAMPLE_LINES && head.len() < MAX_PREAMBLE_LINES {
            let (start, Some(line)) = (lines.here(), lines.next()?) else { break };
            filled += usize::from(!is_void(line) && line.bytes().any(|byte| byte.is_ascii_digit()));
            head.push((start, line.to_owned()));
        }
        let (name, sample) = (
            path.display(),
            head.iter().map(|(_, line)| &**line).filter(|line| !is_void(line)).collect::<Vec<_>>(),
        );
        let dialect = Dialect::detect(&sample);
        let mut widths: Vec<usize> = sample
            .iter()
            .map(|line| dialect.count(line))
            .filter(|count| count.0 >= 2)
            .map(|count| count.1)
            .collect();
        widths.sort_unstable();
        let Some(width) = widths.chunk_by(|a, b| a == b).max_by_key(|run| run.len()).map(|run| run[0]) else {
            let has_header =
                head.iter().any(|(_, line)| count_line(line).is_some() || header_names(line, None).is_some());
            let remedy = "pcconv reads LAS, LAZ, COPC, E57, PLY, PTX, PTS and text with one point a line.";
            return Err(if has_header {
                Error::empty(name)
            } else {
                Error::unsupported(name, "no line of it holds coordinates", remedy)
            });
        };
        // A first row that is merely damaged must count as a row, to be reported.
        let is_row = |line: &str| {
            let (numbers, fields) = dialect.count(line);
            !is_void(line) && numbers >= 2 && (fields == width || numbers == fields)
        };
        let first = head.iter().position(|(_, line)| is_row(line)).unwrap_or(0);
        let header = head[..first]
            .iter()
            .enumerate()
            .rev()
            .find_map(|(index, (_, line))| Some((index, line, header_names(line, dialect.separator)?)));
        let last = head[..first].iter().rposition(|(_, line)| !is_void(line));
        let count_at = last.filter(|&index| count_line(&head[index].1).is_some());
        // After a header, only a line of units may come before the rows.
        let after_header = header.as_ref().and_then(|(index, ..)| {
            (index + 1..first).find(|&i| !is_void(&head[i].1) && dialect.count(&head[i].1).0 > 0)
        });

        let rows = head[first..].iter().filter(|(_, line)| is_row(line));
        let numbers: Vec<Vec<Option<f64>>> = rows
            .clone()
            .map(|(_, line)| dialect.fields(line).take(width).map(|field| dialect.number(field)).collect())
            .collect();
        let unclear = |cause: String| Error::request(&name, cause, COLUMNS_REMEDY);
        let mut names = match (&options.columns, &header) {
            (Some(given), _) => canonical(
                &given
                    .iter()
                    .map(|n| if ["skip", "_", "-"].contains(&n.trim()) { "" } else { n.trim() })
                    .collect::<Vec<_>>(),
            ),
            (None, Some((.., names))) => names.clone(),
            (None, None) => {
                match last.map(|index| &head[index].1).filter(|line| dialect.count(line) == (0, width)) {
                    Some(line) if dialect.separator.is_some() => {
                        return Err(unclear(format!("its header '{line:.80}' names no x and y")));
                    }
                    title => {
                        title.inspect(|line| options.monitor.warn(&name, format_args!("'{line:.80}' was taken for a title; if it names the columns, use --columns")));
                        guess(&numbers, width, count_at.is_some()).map_err(unclear)?
                    }
                }
            }
        };
        if axes(&names).contains(&None) {
            return Err(unclear(format!("x, y and z are not all among the columns '{}'", names.join(","))));
        }
        if names.len() < width || options.columns.is_some() && names.len() > width {
            return Err(unclear(format!("{} columns are named, but its rows have {width}", names.len())));
        }
        for (index, column) in names
            .iter_mut()
            .enumerate()
            .filter(|(_, column)| !column.is_empty() && !crate::input::names::is_known(column))
        {
            let mut cells = rows.clone().filter_map(|(_, line)| dialect.fields(line).nth(index));
            if let Some(text) = cells.find(|cell| !is_missing(cell) && dialect.number(cell).is_none()) {
                options.monitor.warn(&name, format_args!("the column '{column}' holds text such as '{text:.40}', which a point cannot keep; it was left out"));
                column.clear();
            }
        }
        let could_be_thousands = |field: &str| {
            field
                .trim_start_matches('-')
                .split_once(',')
                .is_none_or(|(a, b)| a.len() <= 3 && !a.starts_with('0') && b.len() == 3)
        };
        if dialect.decimal_comma && rows.flat_map(|(_, line)| dialect.fields(line)).all(could_be_thousands) {
            options.monitor.warn(
                &name,
                "commas were read as decimal marks; if they group thousands, export the file without them",
            );
        }
        let start = head[after_header.or(count_at).unwrap_or(first)].0;
        Ok(Self {
            dialect,
            start,
            has_counts: count_at.is_some(),
            header: header.map(|(_, line, _)| line.clone()),
            names,
        })
    }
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

struct DelimitedRows {
    path: PathBuf,
    layout: Layout,
    /// Each with the number of its block.
    pieces: Vec<(Stretch, usize)>,
    /// For each field, where its value goes: 0 to 2 for the position, and then the columns.
    slots: Vec<Option<usize>>,
    /// The last of which is the block, if there are several.
    columns: usize,
    has_blocks: bool,
}

pub(super) fn open(path: &Path, options: &Options) -> Result<Source> {
    let layout = Layout::detect(path, options)?;
    let (pieces, blocks) = split(path, &layout, options)?;
    let (axes, mut columns) = (axes(&layout.names), Vec::new());
    let slots = layout.names.iter().enumerate().map(|(field, name)| {
        axes.iter().position(|&axis| axis == Some(field)).or_else(|| {
            columns.extend((!name.is_empty()).then(|| Column::new(name, None)));
            (!name.is_empty()).then(|| 2 + columns.len())
        })
    });
    let slots = slots.collect();
    columns.extend((blocks > 1).then(|| Column::new(SCAN, None)));
    if layout
        .header
        .as_ref()
        .is_some_and(|header| ["lon", "lat"].iter().all(|word| header.to_lowercase().contains(word)))
        && options.projection.is_none()
    {
        options.monitor.warn(
            path.display(),
            "if x and y are longitude and latitude, add --projection EPSG:4326 --reproject utm",
        );
    }
    let table = Table {
        format: if layout.has_counts { "PTS" } else { "text" }.into(),
        precision: Precision::Typed,
        scans: if blocks > 1 { vec![Scan::new("", None); blocks] } else { Vec::new() },
        rows: Box::new(DelimitedRows {
            path: path.into(),
            layout,
            pieces,
            slots,
            columns: columns.len(),
            has_blocks: blocks > 1,
        }),
        columns,
    };
    table.into_source(path, options)
}

/// Cuts the file into pieces, and checks the counts of its blocks. Returns the number of blocks too.
fn split(path: &Path, layout: &Layout, options: &Options) -> Result<(Vec<(Stretch, usize)>, usize)> {
    let mut lines = Lines::open(path)?.at(layout.start);
    let (mut pieces, mut blocks, mut is_open) =
        (Vec::<(Stretch, usize)>::new(), Vec::<(u64, u64)>::new(), false);
    while let (start, Some(line)) = (lines.here(), lines.next()?) {
        if let Some(count) = count_line(line).filter(|_| layout.has_counts) {
            blocks.push((count, 0));
            is_open = false;
            continue;
        }
        blocks.last_mut().into_iter().for_each(|(_, rows)| *rows += u64::from(!layout.skips(line)));
        match pieces.last_mut().filter(|(piece, _)| is_open && piece.rows < PIECE_POINTS) {
            Some((piece, _)) => piece.rows += 1,
            None => {
                options.monitor.check()?;
                pieces.push((Stretch { rows: 1, ..start }, blocks.len().saturating_sub(1)));
                is_open = true;
            }
        }
    }
    if let Some(&(count, rows)) = blocks.iter().find(|(count, rows)| count != rows) {
        if rows < count && !lines.was_complete {
            return Err(Error::truncated(
                path.display(),
                format_args!("it ends after {rows} of {count} points"),
            ));
        }
        let guess = if rows < count { "; it may be truncated" } else { "" };
        options.monitor.warn(
            path.display(),
            format_args!("a count line says {count} points, but {rows} follow, which were all read{guess}"),
        );
    }
    Ok((pieces, blocks.len()))
}

impl Layout {
    #[inline]
    fn skips(&self, line: &str) -> bool {
        !line.starts_with(|c: char| c.is_ascii_digit() || c == '-')
            && (is_void(line) || self.header.as_deref() == Some(line))
    }
}

impl DelimitedRows {
    fn parse(&self, line: &str, values: &mut [f64]) -> Result<(), String> {
        let Layout { dialect, names, .. } = &self.layout;
        let mut fields = dialect.fields(line);
        for (slot, name) in self.slots.iter().zip(names) {
            let field =
                fields.next().ok_or_else(|| format!("'{line:.80}' has fewer than {} fields", names.len()))?;
            let Some(slot) = *slot else { continue };
            values[slot] = match dialect.number(field) {
                Some(value) => value,
                None if slot >= 3 && is_missing(field) => f64::NAN,
                None => return Err(format!("'{field:.40}' is no number, in the column '{name}'")),
            };
        }
        if fields.all(str::is_empty) {
            Ok(())
        } else {
            Err(format!("'{line:.80}' has more than {} fields", names.len()))
        }
    }
}

impl Rows for DelimitedRows {
    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    fn rows(&self, piece: usize, sink: RowSink) -> Result<()> {
        let ((stretch, block), mut values) = (self.pieces[piece], vec![0.0; 3 + self.columns]);
        if self.has_blocks {
            values[2 + self.columns] = block as f64;
        }
        Lines::open(&self.path)?.for_each(stretch, |line| match self.layout.skips(line) {
            true => Ok(Ok(())),
            false => self.parse(line, &mut values).map(|()| sink(DVec3::from_slice(&values), &values[3..])),
        })
    }
}
