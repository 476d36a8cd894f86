//! The nodes of a dataset, and their augmented lists.

use std::{path::PathBuf, sync::Mutex};

use pc_format::{
    Dataset, Grid, Points, Result,
    extended::{AugmentedList, ListPoint, Lists},
    names,
};
use pcconv::{ErrorKind, projection};
use pyo3::prelude::*;
use serde_json::json;

use crate::{errors::exception, lock, reader::Reader, released, to_python};

#[pyclass(frozen, module = "pcconv._native")]
pub struct Octree {
    pub dataset: Dataset,
    /// Opened when the first list is asked for.
    lists: Mutex<Option<Lists>>,
}

#[pyclass(frozen, module = "pcconv._native")]
pub struct Node(pc_format::Node);

impl Octree {
    fn list(&self, node: &Node) -> Result<AugmentedList> {
        match &mut *lock(&self.lists) {
            Some(lists) => lists.get(&node.0),
            unopened => unopened.insert(Lists::open(&self.dataset)?).get(&node.0),
        }
    }
}

#[pymethods]
impl Octree {
    /// `None` says that `location` should be opened as scans, which gives the better error too.
    #[staticmethod]
    fn find(py: Python<'_>, location: PathBuf) -> PyResult<Option<Self>> {
        match py.detach(|| Dataset::open(&location)) {
            Ok(dataset) => Ok(Some(Self {
                dataset,
                lists: Mutex::default(),
            })),
            // Asking a server again would only double the wait.
            Err(error) if is_outage(&error, &location) => Err(exception(error)),
            Err(_) => Ok(None),
        }
    }

    fn describe<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let metadata = self.dataset.metadata();
        let bounds = metadata.bounds();
        let description = json!({
            "path": self.dataset.name(),
            "format": self.dataset.kind(),
            "points": metadata.points,
            "min": bounds.min,
            "max": bounds.max,
            "wkt": py.detach(|| projection::in_full(&self.dataset)),
            "projection": metadata.projection,
            "attributes": metadata.attributes,
        });
        to_python(py, description)
    }

    fn is_remote(&self) -> bool {
        self.dataset.is_remote()
    }

    fn root(&self) -> Node {
        Node(self.dataset.root())
    }

    fn children(&self, py: Python<'_>, node: &Node) -> PyResult<Vec<Node>> {
        let children = released(py, || self.dataset.children(&node.0))?;
        Ok(children.into_iter().map(Node).collect())
    }

    fn describe_node<'py>(&self, py: Python<'py>, node: &Node) -> PyResult<Bound<'py, PyAny>> {
        let key = node.0.key();
        let cube = self.dataset.node_bounds(&node.0);
        let description = json!({
            "name": key.to_string(),
            "level": key.level(),
            "cell": key.cell(),
            "points": node.0.point_count(),
            "child_mask": node.0.child_mask(),
            "spacing": self.dataset.metadata().spacing / f64::from(key.level()).exp2(),
            "min": cube.min,
            "max": cube.max,
        });
        to_python(py, description)
    }

    fn read(&self, py: Python<'_>, node: &Node) -> PyResult<Reader> {
        released(py, || self.dataset.read(&node.0)).map(Reader::of_points)
    }

    fn augmented_list<'py>(
        &self,
        py: Python<'py>,
        node: &Node,
    ) -> PyResult<(Bound<'py, PyAny>, Reader)> {
        let list = released(py, || self.list(node))?;
        let info = list.info();
        let description = json!({
            "counts": info.counts,
            "occupancy": info.occupancy,
            "radius": info.radius,
        });
        let points = released(py, || as_points(&list, self.dataset.metadata().grid))?;
        Ok((to_python(py, description)?, Reader::of_points(points)))
    }
}

/// A prefix of a bucket that holds scans is no dataset, and fails in another way.
fn is_outage(error: &pcconv::Error, location: &std::path::Path) -> bool {
    error.kind() == ErrorKind::Io && location.to_string_lossy().starts_with("http")
}

fn as_points(list: &AugmentedList, grid: Grid) -> Result<Points> {
    let points: Vec<ListPoint> = list.points(u8::MAX).collect();
    let positions = each(&points, |point| point.position);
    let colors = each(&points, |point| point.color);
    Points::from_positions(grid, &positions)?
        .with_column(names::INTENSITY, &each(&points, |point| point.intensity))?
        .with_column(
            names::RETURN_NUMBER,
            &each(&points, |point| point.return_number),
        )?
        .with_column(
            names::CLASSIFICATION,
            &each(&points, |point| point.classification),
        )?
        .with_column(names::RGB, colors.as_flattened())
}

fn each<T>(points: &[ListPoint], field: fn(&ListPoint) -> T) -> Vec<T> {
    points.iter().map(field).collect()
}
