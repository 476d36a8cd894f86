//! The first pass over a delimited file, which cuts it into pieces and counts its blocks' rows.
//!
//! Threads outline spans of the file at once, each from a guess at where its first line starts. A
//! span whose guess proves wrong is done again, from where the one before it ended.

use std::path::Path;

use rayon::prelude::*;

use super::{
    layout::{Layout, count_line, ends_in_remark},
    lines::{Lines, Stretch},
};
use crate::{
    Error, Monitor, Result, WarningCode,
    input::{ScanFile, source::PIECE_POINTS},
};

const SPAN_BYTES: u64 = 8 << 20;

#[derive(Clone, Copy)]
pub(super) struct Piece {
    pub stretch: Stretch,
    /// How many count lines come before it.
    pub counts_before: usize,
}

/// The rows after one count line.
struct Block {
    stated: u64,
    found: u64,
}

/// What a pass over some lines found.
#[derive(Default)]
pub(super) struct Outline {
    start: Stretch,
    end: Stretch,
    pub pieces: Vec<Piece>,
    /// The rows before the first count line, which belong to an earlier span's block.
    leading_rows: u64,
    blocks: Vec<Block>,
    commented_rows: u64,
    joined_rows: u64,
    /// How many rows lack a field, and the first that does.
    short_rows: u64,
    first_short_row: Option<String>,
    ends_in_line_break: bool,
}

impl Outline {
    pub fn of(scan: &ScanFile, layout: &Layout, monitor: &Monitor) -> Result<Self> {
        let size = Lines::open(scan)?.size();
        let starts: Vec<u64> = (layout.start.offset..size)
            .step_by(SPAN_BYTES as usize)
            .collect();
        let guess = |&start: &u64| {
            let is_worth_it = start > layout.start.offset && monitor.check().is_ok();
            let lines = Lines::open(scan).ok().filter(|_| is_worth_it)?;
            Self::of_span(lines.near(start)?, start + SPAN_BYTES, layout).ok()
        };
        let guesses: Vec<Option<Self>> = starts.par_iter().map(guess).collect();
        let mut whole = Self {
            end: layout.start,
            commented_rows: layout.commented_rows,
            ..Self::default()
        };
        for (start, guess) in starts.into_iter().zip(guesses) {
            monitor.check()?;
            let span = match guess.filter(|guess| guess.start.offset == whole.end.offset) {
                Some(guess) => guess,
                None => {
                    Self::of_span(Lines::open(scan)?.at(whole.end), start + SPAN_BYTES, layout)?
                }
            };
            whole.append(span);
        }
        Ok(whole)
    }

    /// Of those of `lines` that start before the byte `end`.
    fn of_span(mut lines: Lines, end: u64, layout: &Layout) -> Result<Self> {
        let mut outline = Self {
            start: lines.here(),
            ..Self::default()
        };
        let mut is_piece_open = false;
        while lines.offset() < end {
            if is_piece_open && outline.take_sure_row(&mut lines, layout) {
                continue;
            }
            let start = lines.here();
            let Some(line) = lines.next_row()? else { break };
            if let Some(stated) = count_line(line).filter(|_| layout.has_counts) {
                outline.blocks.push(Block { stated, found: 0 });
                is_piece_open = false;
                continue;
            }
            outline.count(line, layout);
            match outline.piece_with_room().filter(|_| is_piece_open) {
                Some(piece) => piece.stretch.rows += 1,
                None => outline.pieces.push(Piece {
                    stretch: Stretch { rows: 1, ..start },
                    counts_before: outline.blocks.len(),
                }),
            }
            is_piece_open = true;
        }
        Ok(Self {
            end: lines.here(),
            ends_in_line_break: lines.was_complete,
            joined_rows: lines.joined_rows,
            ..outline
        })
    }

    /// Adds the next `span`, whose lines and blocks are numbered on from ours.
    fn append(&mut self, span: Self) {
        if span.end.offset == span.start.offset {
            return;
        }
        let lines_before = self.end.line;
        let renumber = |stretch: Stretch| Stretch {
            line: lines_before + (stretch.line - span.start.line),
            ..stretch
        };
        self.pieces.extend(span.pieces.iter().map(|piece| Piece {
            stretch: renumber(piece.stretch),
            counts_before: self.blocks.len() + piece.counts_before,
        }));
        self.end = renumber(span.end);
        self.count_rows(span.leading_rows);
        self.blocks.extend(span.blocks);
        self.commented_rows += span.commented_rows;
        self.joined_rows += span.joined_rows;
        self.short_rows += span.short_rows;
        self.first_short_row = self.first_short_row.take().or(span.first_short_row);
        self.ends_in_line_break = span.ends_in_line_break;
    }

    /// The number of count lines.
    pub fn blocks(&self) -> usize {
        self.blocks.len()
    }

    fn piece_with_room(&mut self) -> Option<&mut Piece> {
        self.pieces
            .last_mut()
            .filter(|piece| piece.stretch.rows < PIECE_POINTS)
    }

    /// Adds the next line to the last piece, if it is surely a row and there is room.
    fn take_sure_row(&mut self, lines: &mut Lines, layout: &Layout) -> bool {
        let may_lack_remark = ends_in_remark(&layout.names) && layout.dialect.separator.is_none();
        let Some(piece) = self.piece_with_room().filter(|_| !may_lack_remark) else {
            return false;
        };
        // A count line has one number, and no fraction.
        let is_taken = lines.take_numeric(|line| !layout.has_counts || line.contains(&b'.'));
        piece.stretch.rows += u64::from(is_taken);
        self.count_rows(is_taken.into());
        is_taken
    }

    fn count_rows(&mut self, rows: u64) {
        match self.blocks.last_mut() {
            Some(block) => block.found += rows,
            None => self.leading_rows += rows,
        }
    }

    fn count(&mut self, line: &str, layout: &Layout) {
        if layout.skips(line) {
            self.commented_rows += u64::from(layout.is_commented_row(line));
            return;
        }
        self.count_rows(1);
        if layout.lacks_remark(line) {
            self.short_rows += 1;
            self.first_short_row.get_or_insert_with(|| line.to_owned());
        }
    }

    /// Warns of doubtful rows and wrong counts, and refuses a file that is surely truncated.
    pub fn check(&self, path: &Path, monitor: &Monitor) -> Result<()> {
        let warner = monitor.about(path.display());
        if let Some(line) = &self.first_short_row {
            let count = self.short_rows;
            let message = format!(
                "{count} row(s) lack a field, such as '{line:.80}'; it was taken to be the last"
            );
            warner.warn(WarningCode::LayoutGuessed, message);
        }
        if self.joined_rows > 0 {
            let count = self.joined_rows;
            let message = format!("{count} row(s) go on over several lines, within quotes");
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
