//! XYZ, TXT, ASC, CSV and PTS: one point a line, after any titles, comments and header. A line with
//! one whole number counts the points of the block that follows, as in PTS.

use pc_format::{DVec3, Scan, names::SCAN};

use super::{
    bad_rows::BadRows,
    detect::detect_layout,
    layout::{Layout, ends_in_remark, is_missing},
    lines::Lines,
    outline::{Outline, Piece},
    plain,
};
use crate::{
    Result, Setting, WarningCode,
    input::{
        ScanFile,
        batch::{Batch, BatchSink},
        float_grid::Precision,
        names::axes,
        source::{ReadOptions, Source},
        table::{Column, RowSink, Rows, Table, batch_by_row},
    },
};

struct DelimitedRows {
    file: ScanFile,
    layout: Layout,
    pieces: Vec<Piece>,
    /// For each field, where its value goes: 0 to 2 for the position, and then the columns.
    slots: Vec<Option<usize>>,
    /// The last of which is the block, if there are several.
    columns: usize,
    has_blocks: bool,
    bad_rows: BadRows,
}

pub(in crate::input) fn open(file: &ScanFile, options: &ReadOptions) -> Result<Source> {
    let path = file.path();
    let layout = detect_layout(file, options)?;
    let outline = Outline::of(file, &layout, &options.monitor)?;
    outline.check(path, &options.monitor)?;
    let blocks = outline.blocks();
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
    let bad_rows = BadRows::new(options);
    let table = Table {
        format: if layout.has_counts { "PTS" } else { "text" }.into(),
        precision: Precision::Typed,
        scans: if blocks > 1 {
            vec![Scan::new("", None); blocks]
        } else {
            Vec::new()
        },
        rows: Box::new(DelimitedRows {
            file: file.clone(),
            layout,
            pieces: outline.pieces,
            slots,
            columns: columns.len(),
            has_blocks: blocks > 1,
            bad_rows: bad_rows.clone(),
        }),
        columns,
    };
    let source = table.into_source(path, options);
    bad_rows.warn(path, options);
    source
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
        let parsed = match lines.next_row()? {
            Some(line) if self.layout.skips(line) => return Ok(false),
            Some(line) => self.parse(line, values),
            None => return Err(lines.fault("the file has changed while it was read")),
        };
        let Err(BadRow { cause, is_too_wide }) = parsed else {
            return Ok(true);
        };
        match self.bad_rows.note(lines, cause) {
            Err(error) if is_too_wide => Err(error
                .advise("Or name or skip more columns.")
                .with_setting(Setting::Columns)),
            noted => noted.map(|()| false),
        }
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

    fn batches(&self, piece: usize, batch: &mut Batch, sink: BatchSink) -> Result<()> {
        batch_by_row(batch, sink, |row| self.rows(piece, row))
    }
}

impl DelimitedRows {
    fn rows(&self, piece: usize, sink: RowSink) -> Result<()> {
        let Piece {
            stretch,
            counts_before,
        } = self.pieces[piece];
        let mut values = vec![0.0; 3 + self.columns];
        if self.has_blocks {
            values[2 + self.columns] = counts_before.saturating_sub(1) as f64;
        }
        let mut lines = Lines::open(&self.file)?.at(stretch);
        let has_remark = ends_in_remark(&self.layout.names);
        for _ in 0..stretch.rows {
            let parse =
                |text: &[u8]| plain::parse(text, self.layout.dialect, &self.slots, &mut values);
            if !has_remark && lines.take_parsed(parse) || self.read_row(&mut lines, &mut values)? {
                sink(DVec3::from_slice(&values), &values[3..])?;
            }
        }
        Ok(())
    }
}
