//! A table that a program hands over, column by column.

use std::{fmt, panic::RefUnwindSafe, sync::Arc};

use pc_format::{Scalar, ScalarType};

use super::{
    batch::{AXES, Batch, BatchSink, Place},
    float_grid::Precision,
    memory::InMemory,
    names::{axes, canonical},
    source::{PIECE_POINTS, ReadOptions, Source},
    table::{self, Rows, Table},
};
use crate::{Error, Result};

/// One number for each point, under a name.
///
/// ```
/// use pcconv::{Column, Converter, Inputs};
/// let columns = vec![
///     Column::new("x", vec![500_000.25, 500_010.5]),
///     Column::new("y", vec![5_000_000.0, 5_000_003.0]),
///     Column::new("z", vec![250.125, 251.0]),
///     Column::new("class", vec![2u8, 6]),
/// ];
/// let mut inputs = Inputs::default();
/// inputs.add_columns("pegs", columns)?;
/// let info = Converter::default().info(&inputs)?;
/// assert_eq!(info.scale, [0.001; 3]);
/// assert_eq!(info.attributes[1].name, "classification");
/// # Ok::<(), pcconv::Error>(())
/// ```
pub struct Column {
    name: String,
    scalar: ScalarType,
    numbers: Box<dyn Numbers>,
}

/// A vector of any type of number.
trait Numbers: Send + Sync + RefUnwindSafe {
    fn bytes(&self) -> &[u8];
}

impl<T: Scalar + Send + Sync + RefUnwindSafe> Numbers for Vec<T> {
    fn bytes(&self) -> &[u8] {
        bytemuck::cast_slice(self)
    }
}

impl Column {
    /// A column of these `numbers`, which are not copied.
    pub fn new<T>(name: impl Into<String>, numbers: Vec<T>) -> Self
    where
        T: Scalar + Send + Sync + RefUnwindSafe,
    {
        Self {
            name: name.into(),
            scalar: T::TYPE,
            numbers: Box::new(numbers),
        }
    }

    fn len(&self) -> usize {
        self.numbers.bytes().len() / self.scalar.size()
    }

    /// Fills `numbers` with those from the row `first` on.
    fn read(&self, first: usize, numbers: &mut [f64]) {
        let size = self.scalar.size();
        let place = Place {
            at: 0,
            scalar: self.scalar,
        };
        place.read(&self.numbers.bytes()[first * size..], size, numbers);
    }
}

impl fmt::Debug for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} x {}", self.name, self.len(), self.scalar.name())
    }
}

#[derive(Debug)]
pub(super) struct GivenColumns {
    name: String,
    /// x, y and z come first. The names are canonical.
    columns: Vec<Column>,
}

impl GivenColumns {
    pub fn new(name: &str, mut columns: Vec<Column>) -> Result<Self> {
        check_lengths(name, &columns)?;
        let given: Vec<&str> = columns.iter().map(|column| &*column.name).collect();
        let names = canonical(&given);
        if axes(&names).contains(&None) {
            let cause = format!("x, y and z are not all among its columns {given:?}");
            return Err(Error::request(name, cause, "Name the coordinates so."));
        }
        for (column, name) in columns.iter_mut().zip(names) {
            column.name = name;
        }
        let axis = |column: &Column| ["x", "y", "z"].iter().position(|&axis| axis == column.name);
        columns.sort_by_key(|column| axis(column).unwrap_or(AXES));
        Ok(Self {
            name: name.into(),
            columns,
        })
    }

    fn precision(&self) -> Precision {
        let mut axes = self.columns[..AXES].iter();
        match axes.all(|axis| axis.scalar == ScalarType::F32) {
            true => Precision::Single,
            false => Precision::Double,
        }
    }
}

fn check_lengths(name: &str, columns: &[Column]) -> Result<()> {
    let Some(odd) = columns.iter().find(|other| other.len() != columns[0].len()) else {
        return Ok(());
    };
    let cause = format!(
        "the column '{}' has {} numbers, but '{}' has {}",
        odd.name,
        odd.len(),
        columns[0].name,
        columns[0].len()
    );
    let remedy = "Give one number for each point in every column.";
    Err(Error::request(name, cause, remedy))
}

impl InMemory for GivenColumns {
    fn name(&self) -> &str {
        &self.name
    }

    fn checksum(&self) -> u32 {
        let mut hasher = crc32fast::Hasher::new();
        for column in &self.columns {
            hasher.update(format!("{column:?}").as_bytes());
            hasher.update(column.numbers.bytes());
        }
        hasher.finalize()
    }

    fn open(self: Arc<Self>, options: &ReadOptions) -> Result<Source> {
        let declared = |column: &Column| table::Column::new(&column.name, Some(column.scalar));
        let table = Table {
            format: "columns in memory".into(),
            columns: self.columns[AXES..].iter().map(declared).collect(),
            precision: self.precision(),
            scans: Vec::new(),
            rows: Box::new(self.clone()),
        };
        table.into_source(self.name.as_ref(), options)
    }
}

impl Rows for Arc<GivenColumns> {
    fn pieces(&self) -> usize {
        self.columns[0].len().div_ceil(PIECE_POINTS as usize)
    }

    fn batches(&self, piece: usize, batch: &mut Batch, sink: BatchSink) -> Result<()> {
        let start = piece * PIECE_POINTS as usize;
        let end = self.columns[0].len().min(start + PIECE_POINTS as usize);
        for first in (start..end).step_by(batch.capacity) {
            batch.rows = batch.capacity.min(end - first);
            for (index, column) in self.columns.iter().enumerate() {
                column.read(first, batch.column_mut(index));
            }
            batch.flush(sink)?;
        }
        Ok(())
    }
}
