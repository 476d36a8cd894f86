//! XYZ, TXT, ASC, CSV and PTS: one point a line, after any titles, comments and header. A line with
//! one whole number counts the points of the block that follows, as in PTS.

use std::path::{Path, PathBuf};

use pc_format::{DVec3, Scan, internal::names::SCAN};

use super::{
    Lines, Stretch,
    layout::{Layout, count_line, ends_in_remark, is_missing},
};
use crate::{
    Error, Options, Result,
    input::{
        PIECE_POINTS, Source,
        float_grid::Precision,
        names::axes,
        table::{Column, RowSink, Rows, Table},
    },
};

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
    let (mut commented_rows, mut short_rows) = (layout.commented_rows, None);
    while let (start, Some(line)) = (lines.here(), lines.next()?) {
        if let Some(count) = count_line(line).filter(|_| layout.has_counts) {
            blocks.push((count, 0));
            is_open = false;
            continue;
        }
        if layout.skips(line) {
            commented_rows += u64::from(layout.is_commented_row(line));
        } else {
            blocks.last_mut().into_iter().for_each(|(_, rows)| *rows += 1);
            if layout.lacks_remark(line) {
                short_rows.get_or_insert_with(|| (0, line.to_owned())).0 += 1;
            }
        }
        match pieces.last_mut().filter(|(piece, _)| is_open && piece.rows < PIECE_POINTS) {
            Some((piece, _)) => piece.rows += 1,
            None => {
                options.monitor.check()?;
                pieces.push((Stretch { rows: 1, ..start }, blocks.len().saturating_sub(1)));
                is_open = true;
            }
        }
    }
    if let Some((count, line)) = short_rows {
        let message =
            format!("{count} row(s) lack a field, such as '{line:.80}'; it was taken to be the last");
        options.monitor.warn(path.display(), message);
    }
    if commented_rows > 0 {
        let message = format!(
            "{commented_rows} line(s) that look like points start with #, // or %, and were taken for comments"
        );
        options.monitor.warn(path.display(), message);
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

impl DelimitedRows {
    fn parse(&self, line: &str, values: &mut [f64]) -> Result<(), String> {
        let Layout { dialect, names, .. } = &self.layout;
        let has_remark = ends_in_remark(names);
        let mut fields = dialect.fields(line);
        for (slot, name) in self.slots.iter().zip(&names[..names.len() - usize::from(has_remark)]) {
            let field =
                fields.next().ok_or_else(|| format!("'{line:.80}' has fewer than {} fields", names.len()))?;
            let Some(slot) = *slot else { continue };
            values[slot] = match dialect.number(field) {
                Some(value) => value,
                None if slot >= 3 && is_missing(field) => f64::NAN,
                None => return Err(format!("'{field:.40}' is no number, in the column '{name}'")),
            };
        }
        // A number where the remark should start is the sign of a row whose fields have shifted.
        let is_remark = has_remark && fields.next().is_some_and(|first| dialect.number(first).is_none());
        if is_remark || fields.all(str::is_empty) {
            Ok(())
        } else {
            Err(format!(
                "'{line:.80}' has more than {} fields (--columns can name or skip more)",
                names.len()
            ))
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
