//! Some rows of a table, column by column, so that each step is a tight loop over one column.

use pc_format::{
    DVec3,
    ScalarType::{self, *},
    record::{get, put},
};

use crate::Result;

/// The columns of x, y and z, which come before the table's own.
pub(super) const AXES: usize = 3;
/// A batch has about this many numbers, which stay in the cache.
const NUMBERS: usize = 16 << 10;

pub(super) type BatchSink<'a> = &'a mut dyn FnMut(&mut Batch) -> Result<()>;

pub(super) struct Batch {
    numbers: Vec<f64>,
    /// With the axes.
    columns: usize,
    /// The most rows. It is odd, so that the columns do not compete for the same sets of the cache.
    pub capacity: usize,
    pub rows: usize,
}

impl Batch {
    /// For a table with this many `columns` beside the position.
    pub fn new(columns: usize) -> Self {
        let capacity = (NUMBERS / (AXES + columns)) | 1;
        Self {
            numbers: vec![0.0; capacity * (AXES + columns)],
            columns: AXES + columns,
            capacity,
            rows: 0,
        }
    }

    #[inline]
    pub fn column(&self, column: usize) -> &[f64] {
        &self.numbers[column * self.capacity..][..self.rows]
    }

    #[inline]
    pub fn column_mut(&mut self, column: usize) -> &mut [f64] {
        &mut self.numbers[column * self.capacity..][..self.rows]
    }

    /// Adds a row, and hands the batch on if that fills it. Values beyond the columns are ignored.
    #[inline]
    pub fn push(&mut self, position: DVec3, values: &[f64], sink: BatchSink) -> Result<()> {
        for axis in 0..AXES {
            self.numbers[axis * self.capacity + self.rows] = position[axis];
        }
        for (column, &value) in (AXES..self.columns).zip(values) {
            self.numbers[column * self.capacity + self.rows] = value;
        }
        self.rows += 1;
        if self.rows == self.capacity {
            self.flush(sink)
        } else {
            Ok(())
        }
    }

    /// Hands the batch on, and empties it.
    pub fn flush(&mut self, sink: BatchSink) -> Result<()> {
        sink(self)?;
        self.rows = 0;
        Ok(())
    }

    /// Removes the rows whose position is NaN or infinite, and returns their number.
    #[inline(always)]
    pub fn drop_unplaced(&mut self) -> usize {
        let is_all_finite = |axis| {
            self.column(axis)
                .iter()
                .fold(true, |all, number| all & number.is_finite())
        };
        if (0..AXES).all(is_all_finite) {
            return 0;
        }
        let is_placed = |row: &usize| (0..AXES).all(|axis| self.column(axis)[*row].is_finite());
        let placed: Vec<usize> = (0..self.rows).filter(is_placed).collect();
        for column in self.numbers.chunks_exact_mut(self.capacity) {
            placed
                .iter()
                .enumerate()
                .for_each(|(to, &from)| column[to] = column[from]);
        }
        std::mem::replace(&mut self.rows, placed.len()) - placed.len()
    }
}

/// Expands `$body` with `$name` as the Rust type of `$scalar`, so that its loop tests no type.
macro_rules! with_type {
    ($scalar:expr, $name:ident => $body:expr) => {
        with_type!($scalar, $name => $body; I8 i8, U8 u8, I16 i16, U16 u16, I32 i32, U32 u32, I64 i64, U64 u64, F32 f32)
    };
    ($scalar:expr, $name:ident => $body:expr; $($variant:ident $rust:ty),*) => {
        match $scalar {
            $($variant => {
                type $name = $rust;
                $body
            })*
            _ => {
                type $name = f64;
                $body
            }
        }
    };
}

/// Where one number lies in each of some records.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub at: usize,
    pub scalar: ScalarType,
}

impl Place {
    /// Fills `numbers` from little-endian `records`.
    pub fn read(self, records: &[u8], stride: usize, numbers: &mut [f64]) {
        let pairs = numbers.iter_mut().zip(records.chunks_exact(stride));
        with_type!(self.scalar, Stored => {
            pairs.for_each(|(number, record)| *number = get::<Stored>(record, self.at) as f64)
        })
    }

    /// Stores `numbers` in `records`. Integers saturate.
    pub fn write(self, numbers: &[f64], records: &mut [u8], stride: usize) {
        let pairs = numbers.iter().zip(records.chunks_exact_mut(stride));
        with_type!(self.scalar, Stored => {
            pairs.for_each(|(&number, record)| put(record, self.at, number as Stored))
        })
    }
}
