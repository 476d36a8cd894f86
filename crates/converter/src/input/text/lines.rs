//! The lines of a text file, in any usual encoding and with any line ends.

use std::{fmt::Display, sync::Arc};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use pc_format::storage::Blob;

use super::bad_rows::BadRows;
use crate::{
    Error, ErrorKind, Result,
    input::{ScanFile, source::PIECE_POINTS},
};

const MAX_LINE_BYTES: usize = 1 << 16;
/// Control characters in these first lines show that a file is not text.
const CHECKED_LINES: u64 = 16;
/// Of a row that goes on over several lines.
const MAX_JOINED_BYTES: usize = 1 << 13;
const BUFFER_BYTES: u64 = 1 << 18;

/// Some rows of a file: where they start, the number of the line before, and how many they are.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::input) struct Stretch {
    pub offset: u64,
    pub line: u64,
    pub rows: u64,
}

/// In bytes.
#[derive(Clone, Copy)]
struct LineSize {
    length: usize,
    /// Of the line break after it.
    end: usize,
}

#[derive(PartialEq)]
enum Quoting {
    Closed,
    /// It ends within a cell in quotes.
    Open,
    /// Something follows the closing quote of a cell.
    Faulty,
}

fn quoting(line: &str) -> Quoting {
    let is_separator = |letter: char| ",;|\t ".contains(letter);
    let mut rest = line;
    while let Some((before, mut inside)) = rest.split_once('"') {
        if !before.is_empty() && !before.ends_with(is_separator) {
            rest = inside.trim_start_matches('"');
            continue;
        }
        rest = loop {
            match inside
                .split_once('"')
                .map(|(_, after)| (after, after.strip_prefix('"')))
            {
                None => return Quoting::Open,
                Some((_, Some(after_pair))) => inside = after_pair,
                Some((after, None)) if after.is_empty() || after.starts_with(is_separator) => {
                    break after;
                }
                Some(_) => return Quoting::Faulty,
            }
        };
    }
    Quoting::Closed
}

pub(in crate::input) struct Lines {
    file: Arc<dyn Blob>,
    /// UTF-8 stands for every encoding whose line ends are single bytes.
    encoding: &'static Encoding,
    buffer: Vec<u8>,
    /// Where `buffer` starts in the file, and how much of it has been read.
    start: u64,
    at: usize,
    number: u64,
    text: String,
    /// Whether the last line had a line end.
    pub was_complete: bool,
    /// How many rows [`Self::next_row`] has made of several lines.
    pub joined_rows: u64,
}

impl Lines {
    pub fn open(scan: &ScanFile) -> Result<Self> {
        let file = scan.open()?;
        let head = file.read(0, file.size().min(8))?;
        let (encoding, start) = Encoding::for_bom(&head).unwrap_or(match head[..] {
            [1..=126, 0, 1..=126, 0, ..] => (UTF_16LE, 0),
            [0, 1..=126, 0, 1..=126, ..] => (UTF_16BE, 0),
            _ => (UTF_8, 0),
        });
        Ok(Self {
            file,
            encoding,
            buffer: Vec::new(),
            start: start as u64,
            at: 0,
            number: 0,
            text: String::new(),
            was_complete: true,
            joined_rows: 0,
        })
    }

    pub fn name(&self) -> &str {
        self.file.name()
    }

    /// The size of the file.
    pub fn size(&self) -> u64 {
        self.file.size()
    }

    /// The number of the last line, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Where the next line starts.
    pub fn offset(&self) -> u64 {
        self.start + self.at as u64
    }

    /// No rows yet, from the next line on.
    pub fn here(&self) -> Stretch {
        Stretch {
            offset: self.offset(),
            line: self.number,
            rows: 0,
        }
    }

    /// An error at the last line.
    pub fn fault(&self, cause: impl Display) -> Error {
        let remedy = if self.was_complete {
            "Correct or remove that line."
        } else {
            "It is the last line: the file may be truncated."
        };
        Error::new(
            ErrorKind::Damaged,
            self.name(),
            format_args!("line {}: {}", self.number, self.true_cause(cause)),
            remedy,
        )
    }

    /// `cause`, unless the last line has a byte that explains it and that editors do not show.
    pub fn true_cause(&self, cause: impl Display) -> String {
        match self.text.contains('\0') {
            true => "it has a NUL byte, as a crash or a faulty copy leaves them".into(),
            false => cause.to_string(),
        }
    }

    /// The error for a last line that has control characters.
    fn binary(&self) -> Error {
        let is_text = |letter: char| !letter.is_control() || "\0\t".contains(letter);
        let is_near_start = self.offset() < self.at as u64 + 4;
        let follows_numbers =
            !is_near_start || self.buffer[..self.at].iter().any(u8::is_ascii_digit);
        if follows_numbers && self.text.contains('\0') && self.text.chars().all(is_text) {
            self.fault("")
        } else {
            self.foreign()
        }
    }

    fn foreign(&self) -> Error {
        let remedy = "pcconv reads LAS, LAZ, COPC, E57, PLY, PTX, PTS and text columns; \
         unpack archives first.";
        Error::unsupported(
            self.name(),
            "this is not a LAS or LAZ file, nor in another known point cloud format",
            remedy,
        )
    }

    /// The line at the start of `bytes`, if all of it and its end are there.
    fn measure_line(&self, bytes: &[u8], is_all: bool) -> Option<LineSize> {
        let unit = if self.encoding == UTF_8 { 1 } else { 2 };
        let low = usize::from(self.encoding == UTF_16BE);
        let is = |at: usize, byte: u8| {
            bytes
                .get(at..at + unit)
                .is_some_and(|code| code[low] == byte && (unit == 1 || code[1 - low] == 0))
        };
        let mut ends = memchr::memchr2_iter(b'\n', b'\r', bytes)
            .filter(|at| at % unit == low)
            .map(|at| at - low);
        match ends.find(|&at| is(at, b'\n') || is(at, b'\r')) {
            Some(at) if is_all || at + 2 * unit <= bytes.len() => {
                let is_pair = is(at, b'\r') && is(at + unit, b'\n');
                Some(LineSize {
                    length: at,
                    end: if is_pair { 2 * unit } else { unit },
                })
            }
            _ => is_all.then_some(LineSize {
                length: bytes.len(),
                end: 0,
            }),
        }
    }

    /// Passes over the next line if it starts as a number does and `accept` takes its bytes. It is
    /// much quicker than [`Self::next`], which must be called where this returns false.
    #[inline]
    pub fn take_numeric(&mut self, accept: impl FnOnce(&[u8]) -> bool) -> bool {
        self.take_parsed(|text| {
            let starts_number = matches!(text.first(), Some(b'0'..=b'9' | b'-'));
            let length = memchr::memchr3(b'\n', b'\r', b'"', text)?;
            (starts_number && accept(&text[..length])).then_some(length)
        })
    }

    /// The same if `parse`, given the bytes from the next line on, returns that line's length.
    #[inline]
    pub fn take_parsed(&mut self, parse: impl FnOnce(&[u8]) -> Option<usize>) -> bool {
        if self.encoding != UTF_8 || self.number < CHECKED_LINES {
            return false;
        }
        let text = &self.buffer[self.at..];
        let Some(length) = parse(text).filter(|&length| length <= MAX_LINE_BYTES) else {
            return false;
        };
        self.at += match text[length..] {
            [b'\n', ..] => length + 1,
            [b'\r', b'\n', ..] => length + 2,
            _ => return false,
        };
        self.number += 1;
        self.was_complete = true;
        true
    }

    /// The next line that is not blank, trimmed.
    pub fn next(&mut self) -> Result<Option<&str>> {
        while self.offset() < self.file.size() {
            let rest = &self.buffer[self.at..];
            let found = self.measure_line(
                rest,
                self.start + self.buffer.len() as u64 == self.file.size(),
            );
            let line = &rest[..found.map_or(rest.len(), |size| size.length)];
            if line.len() > MAX_LINE_BYTES {
                self.number += 1;
                self.text = String::from_utf8_lossy(line).into();
                return Err(if self.text.contains('\0') {
                    self.binary()
                } else {
                    self.fault("it is past the limit of 65,536 bytes")
                });
            }
            let Some(LineSize { length, end }) = found else {
                self.start = self.offset();
                self.at = 0;
                self.buffer = self
                    .file
                    .read(self.start, BUFFER_BYTES.min(self.file.size() - self.start))?;
                continue;
            };
            // Only names can be other than ASCII, so a wrong guess at the code page changes no
            // number.
            let text = match std::str::from_utf8(line) {
                Ok(text) if self.encoding == UTF_8 => text.into(),
                _ => {
                    if self.encoding == UTF_8 {
                        WINDOWS_1252
                    } else {
                        self.encoding
                    }
                    .decode_without_bom_handling(line)
                    .0
                }
            };
            self.text.clear();
            self.text.push_str(text.trim_matches(|c: char| {
                c.is_whitespace() && c != '\t' || c == '\u{feff}' || c == '\x1a'
            }));
            self.at = self.at + length + end;
            self.number += 1;
            self.was_complete = end > 0;
            if self.number <= CHECKED_LINES
                && self
                    .text
                    .bytes()
                    .any(|byte| byte < b'\t' || (14..26).contains(&byte))
            {
                return Err(self.binary());
            }
            if !self.text.trim_start().is_empty() {
                return Ok(Some(&self.text));
            }
        }
        Ok(None)
    }

    /// The same, but a cell in quotes may go on over several lines, whose breaks become spaces. A quote
    /// that is not closed as a cell's would be is taken for plain text.
    pub fn next_row(&mut self) -> Result<Option<&str>> {
        let Some(line) = self.next()? else {
            return Ok(None);
        };
        if quoting(line) != Quoting::Open {
            return Ok(Some(&self.text));
        }
        let first = self.text.clone();
        let after_first = self.here();
        let mut row = first.clone();
        while let Ok(Some(line)) = self.next() {
            row = format!("{row} {line}");
            // A line without quotes changes nothing.
            match if line.contains('"') {
                quoting(&row)
            } else {
                Quoting::Open
            } {
                Quoting::Open if row.len() <= MAX_JOINED_BYTES => {}
                Quoting::Closed => {
                    self.joined_rows += 1;
                    self.text = row;
                    return Ok(Some(&self.text));
                }
                _ => break,
            }
        }
        self.go_back(after_first);
        self.text = first;
        Ok(Some(&self.text))
    }

    fn go_back(&mut self, Stretch { offset, line, .. }: Stretch) {
        if offset < self.start {
            self.start = offset;
            self.buffer.clear();
        }
        self.at = (offset - self.start) as usize;
        self.number = line;
    }

    /// Passes over the next `count` lines that are not blank, each one `what`, and returns them in
    /// pieces.
    pub fn take(&mut self, count: u64, what: &str) -> Result<Vec<Stretch>> {
        let mut pieces = Vec::new();
        for row in 0..count {
            if row.is_multiple_of(PIECE_POINTS) {
                pieces.push(Stretch {
                    rows: PIECE_POINTS.min(count - row),
                    ..self.here()
                });
            }
            if !self.take_numeric(|_| true) && self.next()?.is_none() {
                return Err(Error::truncated(
                    self.name(),
                    format_args!("it ends after {row} of {count} {what} lines"),
                ));
            }
        }
        Ok(pieces)
    }

    /// Moves to the start of `stretch`.
    pub fn at(self, stretch: Stretch) -> Self {
        Self {
            start: stretch.offset,
            at: 0,
            number: stretch.line,
            buffer: Vec::new(),
            ..self
        }
    }

    /// Moves to what is likely the first line that starts at `offset` or later. Lines are numbered
    /// on from an arbitrary number.
    pub fn near(self, offset: u64) -> Option<Self> {
        let length = (MAX_LINE_BYTES as u64).min(self.size().checked_sub(offset)?);
        let bytes = self.file.read(offset - 1, length).ok()?;
        let offset = offset + memchr::memchr(b'\n', &bytes)? as u64;
        (self.encoding == UTF_8).then(|| {
            self.at(Stretch {
                offset,
                line: CHECKED_LINES,
                rows: 0,
            })
        })
    }

    /// Calls `visit` with each line of `stretch`. Its outer error says what is wrong with the line.
    pub fn for_each(
        mut self,
        stretch: Stretch,
        bad_rows: &BadRows,
        mut visit: impl FnMut(&str) -> Result<Result<()>, String>,
    ) -> Result<()> {
        self = self.at(stretch);
        for _ in 0..stretch.rows {
            let Some(line) = self.next()? else {
                return Err(self.fault("the file has changed while it was read"));
            };
            visit(line).unwrap_or_else(|cause| bad_rows.note(&self, cause))?;
        }
        Ok(())
    }
}
