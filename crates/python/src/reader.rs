//! Fills arrays that NumPy has made with a stream of points.

use std::sync::Mutex;

use numpy::PyReadwriteArray1;
use pc_format::{Attribute, Points};
use pcconv::Result;
use pyo3::prelude::*;

use crate::{
    columns::{Column, Records},
    inputs::Inputs,
    lock,
    options::Options,
    released, to_python,
};

#[pyclass(frozen, module = "pcconv._native")]
pub struct Reader {
    columns: Vec<Column>,
    #[pyo3(get)]
    stated_points: Option<u64>,
    cursor: Mutex<Cursor>,
}

struct Cursor {
    batches: Box<dyn Iterator<Item = Result<Points>> + Send>,
    batch: Option<Points>,
    /// How many points of `batch` have been taken.
    taken: usize,
}

/// A column, and the bytes of the array that it goes to.
struct Target<'a> {
    column: &'a Column,
    bytes: &'a mut [u8],
}

impl Reader {
    fn new(
        attributes: &[Attribute],
        stated_points: Option<u64>,
        batches: impl Iterator<Item = Result<Points>> + Send + 'static,
    ) -> Self {
        Self {
            columns: Column::all_of(attributes),
            stated_points,
            cursor: Mutex::new(Cursor {
                batches: Box::new(batches),
                batch: None,
                taken: 0,
            }),
        }
    }

    pub fn of_points(points: Points) -> Self {
        let attributes = points.metadata().attributes.clone();
        let count = points.len() as u64;
        Self::new(&attributes, Some(count), std::iter::once(Ok(points)))
    }
}

#[pymethods]
impl Reader {
    #[new]
    fn open(py: Python<'_>, inputs: &Inputs, options: &Options) -> PyResult<Self> {
        let stream = released(py, || options.inner.converter().read(&inputs.inner))?;
        let attributes = stream.attributes().to_vec();
        Ok(Self::new(&attributes, stream.stated_points(), stream))
    }

    fn columns<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        to_python(py, &self.columns)
    }

    fn has_more(&self, py: Python<'_>) -> PyResult<bool> {
        released(py, || lock(&self.cursor).advance())
    }

    fn fill(
        &self,
        py: Python<'_>,
        mut arrays: Vec<Option<PyReadwriteArray1<'_, u8>>>,
    ) -> PyResult<usize> {
        let mut targets = Vec::new();
        for (column, array) in self.columns.iter().zip(&mut arrays) {
            if let Some(array) = array {
                let bytes = array.as_slice_mut()?;
                targets.push(Target { column, bytes });
            }
        }
        released(py, || lock(&self.cursor).fill(&mut targets))
    }
}

impl Cursor {
    /// Goes on to a batch that has points left, and says whether there is one.
    fn advance(&mut self) -> Result<bool> {
        while self
            .batch
            .as_ref()
            .is_none_or(|batch| self.taken == batch.len())
        {
            self.batch = self.batches.next().transpose()?;
            self.taken = 0;
            if self.batch.is_none() {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns how many points there were room and supply for.
    fn fill(&mut self, targets: &mut [Target]) -> Result<usize> {
        let room = |target: &Target| target.bytes.len() / target.column.size();
        let capacity = targets.iter().map(room).min().unwrap_or(0);
        let mut filled = 0;
        while filled < capacity
            && self.advance()?
            && let Some(batch) = &self.batch
        {
            let count = (batch.len() - self.taken).min(capacity - filled);
            let stride = batch.metadata().record_size();
            let records = Records {
                bytes: &batch.bytes()[self.taken * stride..][..count * stride],
                stride,
                grid: &batch.metadata().grid,
            };
            for Target { column, bytes } in targets.iter_mut() {
                column.fill(records, &mut bytes[filled * column.size()..]);
            }
            self.taken += count;
            filled += count;
        }
        Ok(filled)
    }
}
