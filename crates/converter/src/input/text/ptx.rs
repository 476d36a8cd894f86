//! Leica's PTX: for each scan a grid's size, the scanner's pose, and one line for each cell.

use glam::{DMat4, DVec3};
use pc_format::{
    Scan,
    names::{INTENSITY, SCAN},
};

use super::{
    bad_rows::BadRows,
    dialect::number,
    lines::{Lines, Stretch},
};
use crate::{
    Result,
    input::{
        ScanFile,
        batch::{Batch, BatchSink},
        float_grid::Precision,
        source::{ReadOptions, Source},
        table::{CHANNELS, Column, RowSink, Rows, Table, batch_by_row},
    },
};

/// The numbers of `line`, into the start of `out`. Returns how many they are.
fn numbers(line: &str, out: &mut [f64]) -> Result<usize, String> {
    let mut count = 0;
    for word in line.split_ascii_whitespace() {
        let slot = out.get_mut(count).ok_or("it has too many numbers")?;
        *slot = number(word, word.contains(','))
            .ok_or_else(|| format!("'{word:.40}' is not a number"))?;
        count += 1;
    }
    Ok(count)
}

struct ScanHeader {
    cells: u64,
    world_from_scanner: DMat4,
}

fn read_header(lines: &mut Lines) -> Result<Option<ScanHeader>> {
    let mut rows = [[0.0; 4]; 10];
    for (index, row) in rows.iter_mut().enumerate() {
        let expected = [1, 1, 3, 3, 3, 3, 4, 4, 4, 4][index];
        match lines.next()?.map(|line| numbers(line, row)) {
            None if index == 0 => return Ok(None),
            Some(Ok(count))
                if count == expected && (index > 1 || row[0] >= 0.0 && row[0].fract() == 0.0) => {}
            _ => {
                return Err(lines.fault(format_args!(
                    "a scan's header needs {expected} number(s) here"
                )));
            }
        }
    }
    Ok(Some(ScanHeader {
        cells: (rows[0][0] * rows[1][0]) as u64,
        world_from_scanner: DMat4::from_cols_array_2d(&[rows[6], rows[7], rows[8], rows[9]]),
    }))
}

/// Whether the file starts with two lines of one number, which no other format does.
pub(in crate::input) fn is_ptx(file: &ScanFile) -> bool {
    Lines::open(file).is_ok_and(|mut lines| {
        (0..2).all(|_| {
            lines.next().is_ok_and(|line| {
                line.is_some_and(|line| line.trim().parse::<u64>().is_ok_and(|n| n > 0))
            })
        })
    })
}

#[derive(Clone, Copy)]
struct Piece {
    stretch: Stretch,
    /// The number of its scan.
    scan: usize,
}

#[derive(Clone, Copy)]
struct PtxScan {
    world_from_scanner: DMat4,
    /// How many numbers its points have.
    width: usize,
}

struct PtxRows {
    file: ScanFile,
    pieces: Vec<Piece>,
    scans: Vec<PtxScan>,
    bad_rows: BadRows,
}

/// How many numbers the first point has. Empty cells may lack the colour that points have.
fn width_of_points(file: &ScanFile, stretches: &[Stretch]) -> Result<usize> {
    let mut width = None;
    let mut values = [0.0; 7];
    for &stretch in stretches {
        Lines::open(file)?.for_each(stretch, &BadRows::default(), |line| {
            // A bad row is dealt with when all are read.
            if width.is_none()
                && let Ok(count) = numbers(line, &mut values)
            {
                width = (values[..3] != [0.0; 3]).then_some(count);
            }
            Ok(Ok(()))
        })?;
        if let Some(width) = width {
            return Ok(width);
        }
    }
    Ok(3)
}

pub(in crate::input) fn open(file: &ScanFile, options: &ReadOptions) -> Result<Source> {
    let path = file.path();
    let mut lines = Lines::open(file)?;
    let mut pieces = Vec::new();
    let mut scans = Vec::new();
    while let Some(ScanHeader {
        cells,
        world_from_scanner,
    }) = read_header(&mut lines)?
    {
        options.monitor.check()?;
        let stretches = lines.take(cells, "point")?;
        pieces.extend(stretches.iter().map(|&stretch| Piece {
            stretch,
            scan: scans.len(),
        }));
        scans.push(PtxScan {
            world_from_scanner,
            width: width_of_points(file, &stretches)?,
        });
    }
    let widest = scans.iter().map(|scan| scan.width).max().unwrap_or(3);
    let names = [SCAN, INTENSITY, CHANNELS[0], CHANNELS[1], CHANNELS[2]];
    let bad_rows = BadRows::new(options);
    let table = Table {
        format: format!(
            "PTX, {} scan{}",
            scans.len(),
            if scans.len() == 1 { "" } else { "s" }
        ),
        columns: names[..widest.max(3) - 2]
            .iter()
            .map(|&name| Column::new(name, None))
            .collect(),
        precision: if scans
            .iter()
            .all(|scan| scan.world_from_scanner == DMat4::IDENTITY)
        {
            Precision::Typed
        } else {
            Precision::Double
        },
        scans: scans
            .iter()
            .map(|scan| Scan::new("", Some(scan.world_from_scanner.w_axis.truncate())))
            .collect(),
        rows: Box::new(PtxRows {
            file: file.clone(),
            pieces,
            scans,
            bad_rows: bad_rows.clone(),
        }),
    };
    let source = table.into_source(path, options);
    bad_rows.warn(path, options);
    source
}

impl Rows for PtxRows {
    fn pieces(&self) -> usize {
        self.pieces.len()
    }

    fn batches(&self, piece: usize, batch: &mut Batch, sink: BatchSink) -> Result<()> {
        batch_by_row(batch, sink, |row| self.rows(piece, row))
    }
}

impl PtxRows {
    fn rows(&self, piece: usize, sink: RowSink) -> Result<()> {
        let Piece { stretch, scan } = self.pieces[piece];
        let PtxScan {
            world_from_scanner,
            width,
        } = self.scans[scan];
        Lines::open(&self.file)?.for_each(stretch, &self.bad_rows, |line| {
            let mut values = [0.0; 7];
            let count = numbers(line, &mut values)?;
            let position = DVec3::from_slice(&values);
            // A cell without a return.
            if count >= 3 && position == DVec3::ZERO {
                return Ok(Ok(()));
            }
            if count != width || ![3, 4, 7].contains(&count) {
                return Err(format!(
                    "it has {count} numbers; a point has 4, or 7 with colour, as the \
                     others of its scan"
                ));
            }
            values[2] = scan as f64;
            Ok(sink(
                (world_from_scanner * position.extend(1.0)).truncate(),
                &values[2..],
            ))
        })
    }
}
