//! The list of what a job reads. Arrays are copied, so Python may change them while the job runs.

use std::path::PathBuf;

use numpy::{Element, PyArrayMethods, PyReadonlyArray1};
use pc_format::Scalar;
use pcconv::Column;
use pyo3::{exceptions::PyTypeError, prelude::*, types::PyDict};

use crate::{errors::exception, octree::Octree, options::Options};

#[pyclass(module = "pcconv._native")]
pub struct Inputs {
    pub inner: pcconv::Inputs,
}

#[pymethods]
impl Inputs {
    #[new]
    fn new(options: &Options) -> Self {
        let mut inner = options.inner.inputs(&[] as &[PathBuf]);
        inner.selection.max_level = options.level;
        Self { inner }
    }

    fn add_path(&mut self, path: PathBuf) {
        self.inner.add_path(path);
    }

    fn add_octree(&mut self, octree: &Octree) {
        self.inner.add_dataset(octree.dataset.clone());
    }

    fn add_file(&mut self, name: &str, bytes: PyReadonlyArray1<'_, u8>) -> PyResult<()> {
        self.inner.add_file(name, bytes.to_vec()?);
        Ok(())
    }

    fn add_columns(&mut self, name: &str, arrays: &Bound<'_, PyDict>) -> PyResult<()> {
        let columns = arrays
            .iter()
            .map(|(name, array)| column(&name.extract::<String>()?, &array));
        self.inner
            .add_columns(name, columns.collect::<PyResult<_>>()?)
            .map_err(exception)
    }
}

fn column(name: &str, array: &Bound<'_, PyAny>) -> PyResult<Column> {
    let types = [
        column_of::<f64>,
        column_of::<f32>,
        column_of::<u8>,
        column_of::<u16>,
        column_of::<u32>,
        column_of::<u64>,
        column_of::<i8>,
        column_of::<i16>,
        column_of::<i32>,
        column_of::<i64>,
    ];
    let column = types.iter().find_map(|attempt| attempt(name, array));
    column.ok_or_else(|| PyTypeError::new_err(format!("the column '{name}' is not of numbers")))
}

fn column_of<T>(name: &str, array: &Bound<'_, PyAny>) -> Option<Column>
where
    T: Element + Scalar + std::panic::RefUnwindSafe,
{
    let array: PyReadonlyArray1<'_, T> = array.extract().ok()?;
    Some(Column::new(name, array.to_vec().ok()?))
}
