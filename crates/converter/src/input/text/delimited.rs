//! XYZ, TXT, ASC, CSV and PTS: one point a line, after any titles, comments and header. A line with
//! one whole number counts the points of the block that follows, as in PTS.

use std::path::{Path, PathBuf};

use pc_format::{DVec3, Scan, names::SCAN, storage::LocalFile};

use super::{
    detect::detect_layout,
    layout::{Layout, count_line, ends_in_remark, is_missing},
    lines::{Lines, Stretch},
    plain,
};
use crate::{
    Error, Monitor, Result, Setting, WarningCode,
    input::{
        float_grid::Precision,
        names::axes,
        source::{PIECE_POINTS, ReadOptions, Source},
        table::{Column, RowSink, Rows, Table},
    },
};

#[derive(Clone, Copy)]
struct Piece {
    stretch: Stretch,
    /// The number of its block.
    block: usize,
}

/// The rows after one count line.
struct Block {
    stated: u64,
    found: u64,
}

/// What a pass over all lines found.
#[derive(Default)]
struct Outline {
    pieces: Vec<Piece>,
    blocks: Vec<Block>,
    commented_rows: u64,
    /// How many rows lack a field, and the first that does.
    short_rows: u64,
    first_short_row: Option<String>,
    ends_in_line_break: bool,
}

struct DelimitedRows {
    path: PathBuf,
    layout: Layout,
    pieces: Vec<Piece>,
    /// For each field, where its value goes: 0 to 2 for the position, and then the columns.
    slots: Vec<Option<usize>>,
    /// The last of which is the block, if there are several.
    columns: usize,
    has_blocks: bool,
}

pub(in crate::input) fn open(
    path: &Path,
    _file: &LocalFile,
    options: &ReadOptions,
) -> Result<Source> {
    let layout = detect_layout(path, options)?;
    let outline = Outline::of(path, &layout, &options.monitor)?;
    outline.check(path, &options.monitor)?;
    let blocks = outline.blocks.len();
    let axes = axes(&layout.names);
    let mut columns = Vec::new();
    let slots = layout.names.iter().enumerate().map(|(field, name)| {
        axes.iter()
            .position(|&axis| axis == Some(field))
            .or_else(|| {
                columns.extend((!name.is_empty()).then(|| Column::new(name, None)));
                (!name.is_empty()).then(|| 2 + columns.len())
            })
    });
    let slots = slots.collect();
    columns.extend((blocks > 1).then(|| Column::new(SCAN, None)));
    if layout.header.as_ref().is_some_and(|header| {
        ["lon", "lat"]
            .iter()
            .all(|word| header.to_lowercase().contains(word))
    }) && !options.has_stated_crs
    {
        options.monitor.about(path.display()).advise(
            WarningCode::GeographicCoordinates,
            "if x and y are longitude and latitude, state the CRS as EPSG:4326 and \
             reproject to utm",
            &[Setting::Projection, Setting::Reproject],
        );
    }
    let table = Table {
        format: if layout.has_counts { "PTS" } else { "text" }.into(),
        precision: Precision::Typed,
        scans: if blocks > 1 {
            vec![Scan::new("", None); blocks]
        } else {
            Vec::new()
        },
        rows: Box::new(DelimitedRows {
            path: path.into(),
            layout,
            pieces: outline.pieces,
            slots,
            columns: columns.len(),
            has_blocks: blocks > 1,
        }),
        columns,
    };
    table.into_source(path, &options.monitor)
}

impl Outline {
    /// Cuts the file into pieces, and counts the rows of its blocks.
    fn of(path: &Path, layout: &Layout, monitor: &Monitor) -> Result<Self> {
        let mut lines = Lines::open(path)?.at(layout.start);
        let mut outline = Self {
            commented_rows: layout.commented_rows,
            ..Self::default()
        };
        let mut is_piece_open = false;
        loop {
            if is_piece_open {
                outline.extend_piece(&mut lines, layout);
            }
            let start = lines.here();
            let Some(line) = lines.next()? else { break };
            if let Some(stated) = count_line(line).filter(|_| layout.has_counts) {
                outline.blocks.push(Block { stated, found: 0 });
                is_piece_open = false;
                continue;
            }
            outline.count(line, layout);
            match outline
                .pieces
                .last_mut()
                .filter(|piece| is_piece_open && piece.stretch.rows < PIECE_POINTS)
            {
                Some(piece) => piece.stretch.rows += 1,
                None => {
                    monitor.check()?;
                    let block = outline.blocks.len().saturating_sub(1);
                    outline.pieces.push(Piece {
                        stretch: Stretch { rows: 1, ..start },
                        block,
                    });
                    is_piece_open = true;
                }
            }
        }
        Ok(Self {
            ends_in_line_break: lines.was_complete,
            ..outline
        })
    }

    /// Adds to the last piece the lines that are surely rows, as far as it has room.
    fn extend_piece(&mut self, lines: &mut Lines, layout: &Layout) {
        let may_lack_remark = ends_in_remark(&layout.names) && layout.dialect.separator.is_none();
        let Some(piece) = self.pieces.last_mut().filter(|_| !may_lack_remark) else {
            return;
        };
        // A count line has one number, and no fraction.
        let is_row = |line: &[u8]| !layout.has_counts || line.contains(&b'.');
        let before = piece.stretch.rows;
        while piece.stretch.rows < PIECE_POINTS && lines.take_numeric(is_row) {
            piece.stretch.rows += 1;
        }
        if let Some(block) = self.blocks.last_mut() {
            block.found += piece.stretch.rows - before;
        }
    }

    fn count(&mut self, line: &str, layout: &Layout) {
        if layout.skips(line) {
            self.commented_rows += u64::from(layout.is_commented_row(line));
            return;
        }
        if let Some(block) = self.blocks.last_mut() {
            block.found += 1;
        }
        if layout.lacks_remark(line) {
            self.short_rows += 1;
            self.first_short_row.get_or_insert_with(|| line.to_owned());
        }
    }

    /// Warns of doubtful rows and wrong counts, and refuses a file that is surely truncated.
    fn check(&self, path: &Path, monitor: &Monitor) -> Result<()> {
        let warner = monitor.about(path.display());
        if let Some(line) = &self.first_short_row {
            let count = self.short_rows;
            let message = format!(
                "{count} row(s) lack a field, such as '{line:.80}'; it was taken to be the last"
            );
            warner.warn(WarningCode::LayoutGuessed, message);
        }
        if self.commented_rows > 0 {
            let count = self.commented_rows;
            let message = format!(
                "{count} line(s) that look like points start with #, // or %, and were \
                 taken for comments"
            );
            warner.warn(WarningCode::RowsLeftOut, message);
        }
        if let Some(Block { stated, found }) =
            self.blocks.iter().find(|block| block.stated != block.found)
        {
            if found < stated && !self.ends_in_line_break {
                return Err(Error::truncated(
                    path.display(),
                    format_args!("it ends after {found} of {stated} points"),
                ));
            }
            let guess = if found < stated {
                "; it may be truncated"
            } else {
                ""
            };
            let message = format!(
                "a count line says {stated} points, but {found} follow, which were all read{guess}"
            );
            warner.warn(WarningCode::WrongPointCount, message);
        }
        Ok(())
    }
}

struct BadRow {
    cause: String,
    is_too_wide: bool,
}

impl From<String> for BadRow {
    fn from(cause: String) -> Self {
        Self {
            cause,
            is_too_wide: false,
        }
    }
}

impl DelimitedRows {
    /// Reads the next line, whatever it is like. Returns whether it was a row.
    fn read_row(&self, lines: &mut Lines, values: &mut [f64]) -> Result<bool> {
        let parsed = match lines.next()? {
            Some(line) if self.layout.skips(line) => return Ok(false),
            Some(line) => self.parse(line, values),
            None => Err(String::from("the file has changed while it was read").into()),
        };
        parsed
            .map(|()| true)
            .map_err(|BadRow { cause, is_too_wide }| match lines.fault(cause) {
                error if is_too_wide => error
                    .advise("Or name or skip more columns.")
                    .with_setting(Setting::Columns),
                error => error,
            })
    }

    fn parse(&self, line: &str, values: &mut [f64]) -> Result<(), BadRow> {
        let Layout { dialect, names, .. } = &self.layout;
        let has_remark = ends_in_remark(names);
        let mut fields = dialect.fields(line);
        for (slot, name) in self
            .slots
            .iter()
            .zip(&names[..names.len() - usize::from(has_remark)])
        {
            let field = fields
                .next()
                .ok_or_else(|| format!("'{line:.80}' has fewer than {} fields", names.len()))?;
            let Some(slot) = *slot else { continue };
            values[slot] = match dialect.number(field) {
                Some(value) => value,
                None if slot >= 3 && is_missing(field) => f64::NAN,
                None => {
                    return Err(
                        format!("'{field:.40}' is not a number, in the column '{name}'").into(),
                    );
                }
            };
        }
        // A number where the remark should start is the sign of a row whose fields have shifted.
        let is_remark = has_remark
            && fields
                .next()
                .is_some_and(|first| dialect.number(first).is_none());
        if is_remark || fields.all(str::is_empty) {
            Ok(())
        } else {
            Err(BadRow {
                cause: format!("'{line:.80}' has more than {} fields", names.len()),
                is_too_wide: true,
            })
        }
    }
}

impl Rows for DelimitedRows {
    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    fn rows(&self, piece: usize, sink: RowSink) -> Result<()> {
        let Piece { stretch, block } = self.pieces[piece];
        let mut values = vec![0.0; 3 + self.columns];
        if self.has_blocks {
            values[2 + self.columns] = block as f64;
        }
        let mut lines = Lines::open(&self.path)?.at(stretch);
        let has_remark = ends_in_remark(&self.layout.names);
        for _ in 0..stretch.rows {
            let is_plain = |line: &[u8]| {
                plain::parse(line, self.layout.dialect, &self.slots, &mut values).is_some()
            };
            if !has_remark && lines.take_numeric(is_plain)
                || self.read_row(&mut lines, &mut values)?
            {
                sink(DVec3::from_slice(&values), &values[3..])?;
            }
        }
        Ok(())
    }
}
