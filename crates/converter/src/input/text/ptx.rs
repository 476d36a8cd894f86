//! Leica's PTX: for each scan a grid's size, the scanner's pose, and one line for each cell.

use std::path::{Path, PathBuf};

use glam::{DMat4, DVec3};
use pc_format::{
    Scan,
    internal::names::{INTENSITY, SCAN},
};

use super::{Lines, Stretch, number};
use crate::{
    Options, Result,
    input::{
        Source,
        float_grid::Precision,
        table::{CHANNELS, Column, RowSink, Rows, Table},
    },
};

/// The numbers of `line`, into the start of `out`. Returns how many they are.
fn numbers(line: &str, out: &mut [f64]) -> Result<usize, String> {
    let mut count = 0;
    for word in line.split_ascii_whitespace() {
        let slot = out.get_mut(count).ok_or("it has too many numbers")?;
        *slot = number(word, word.contains(',')).ok_or_else(|| format!("'{word:.40}' is no number"))?;
        count += 1;
    }
    Ok(count)
}

/// The number of cells, and the matrix from the scanner's coordinates to the world's.
fn read_header(lines: &mut Lines) -> Result<Option<(u64, DMat4)>> {
    let mut rows = [[0.0; 4]; 10];
    for (index, row) in rows.iter_mut().enumerate() {
        let expected = [1, 1, 3, 3, 3, 3, 4, 4, 4, 4][index];
        match lines.next()?.map(|line| numbers(line, row)) {
            None if index == 0 => return Ok(None),
            Some(Ok(count)) if count == expected && (index > 1 || row[0] >= 0.0 && row[0].fract() == 0.0) => {
            }
            _ => return Err(lines.fault(format_args!("a scan's header needs {expected} number(s) here"))),
        }
    }
    Ok(Some((
        (rows[0][0] * rows[1][0]) as u64,
        DMat4::from_cols_array_2d(&[rows[6], rows[7], rows[8], rows[9]]),
    )))
}

/// Whether the file starts with two lines of one number, which no other format does.
pub(super) fn is_ptx(path: &Path) -> bool {
    Lines::open(path).is_ok_and(|mut lines| {
        (0..2).all(|_| {
            lines
                .next()
                .is_ok_and(|line| line.is_some_and(|line| line.trim().parse::<u64>().is_ok_and(|n| n > 0)))
        })
    })
}

struct PtxRows {
    path: PathBuf,
    /// Each with the number of its scan.
    pieces: Vec<(Stretch, usize)>,
    /// Each scan's matrix, and how many numbers its points have.
    scans: Vec<(DMat4, usize)>,
}

pub(super) fn open(path: &Path, options: &Options) -> Result<Source> {
    let (mut lines, mut pieces, mut scans) = (Lines::open(path)?, Vec::new(), Vec::new());
    while let Some((cells, matrix)) = read_header(&mut lines)? {
        options.monitor.check()?;
        let (stretches, mut width) = (lines.take(cells, "point")?, 3);
        // Empty cells may lack the colour that points have, so look for a point.
        for &stretch in &stretches {
            let (mut values, mut found) = ([0.0; 7], None);
            Lines::open(path)?.for_each(stretch, |line| {
                found = found.map_or_else(
                    || numbers(line, &mut values).map(|count| (values[..3] != [0.0; 3]).then_some(count)),
                    |found| Ok(Some(found)),
                )?;
                Ok(Ok(()))
            })?;
            if let Some(found) = found {
                width = found;
                break;
            }
        }
        pieces.extend(stretches.into_iter().map(|stretch| (stretch, scans.len())));
        scans.push((matrix, width));
    }
    let widest = scans.iter().map(|&(_, width)| width).max().unwrap_or(3);
    let names = [SCAN, INTENSITY, CHANNELS[0], CHANNELS[1], CHANNELS[2]];
    let table = Table {
        format: format!("PTX, {} scan{}", scans.len(), if scans.len() == 1 { "" } else { "s" }),
        columns: names[..widest.max(3) - 2].iter().map(|&name| Column::new(name, None)).collect(),
        precision: if scans.iter().all(|(matrix, _)| *matrix == DMat4::IDENTITY) {
            Precision::Typed
        } else {
            Precision::Double
        },
        scans: scans.iter().map(|(matrix, _)| Scan::new("", Some(matrix.w_axis.truncate()))).collect(),
        rows: Box::new(PtxRows { path: path.into(), pieces, scans }),
    };
    table.into_source(path, options)
}

impl Rows for PtxRows {
    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    fn rows(&self, piece: usize, sink: RowSink) -> Result<()> {
        let (stretch, scan) = self.pieces[piece];
        let (matrix, width) = self.scans[scan];
        Lines::open(&self.path)?.for_each(stretch, |line| {
            let mut values = [0.0; 7];
            let (count, position) = (numbers(line, &mut values)?, DVec3::from_slice(&values));
            // A cell without a return.
            if count >= 3 && position == DVec3::ZERO {
                return Ok(Ok(()));
            }
            if count != width || ![3, 4, 7].contains(&count) {
                return Err(format!(
                    "it has {count} numbers; a point has 4, or 7 with colour, as the others of its scan"
                ));
            }
            values[2] = scan as f64;
            Ok(sink((matrix * position.extend(1.0)).truncate(), &values[2..]))
        })
    }
}
