//! Describes a scan or a dataset.

use std::{fmt, path::Path};

use pc_format::{
    Aabb, Attribute, Dataset, Grid, Query,
    internal::{is_potree, is_url},
};
use serde::Serialize;

use crate::{
    Options, Result,
    input::{Cloud, discover},
};

/// One attribute of an [`Info`].
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct AttributeInfo {
    /// Its name, as `--attributes` and `--color` take it.
    pub name: String,
    /// The type of its elements.
    pub r#type: &'static str,
    /// Elements a point.
    pub elements: usize,
    /// The lowest number of each element. Only Potree 2.0 datasets know it.
    pub min: Option<Vec<f64>>,
    /// The highest number of each element. Only Potree 2.0 datasets know it.
    pub max: Option<Vec<f64>>,
}

/// What a scan or a dataset holds. It prints for people; as JSON, it is what `pcconv info --json` prints.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Info {
    /// What was described.
    pub path: String,
    /// The format, for people.
    pub format: String,
    /// The number of points.
    pub points: u64,
    /// The lowest coordinates. For LAS and LAZ, the header's claim.
    pub min: [f64; 3],
    /// The highest coordinates. For LAS and LAZ, the header's claim.
    pub max: [f64; 3],
    /// The step of the positions' grid.
    pub scale: [f64; 3],
    /// The origin of the positions' grid.
    pub offset: [f64; 3],
    /// The coordinate reference system; empty if unknown.
    pub projection: String,
    /// The fields of each point.
    pub attributes: Vec<AttributeInfo>,
    /// A dataset's number of nodes.
    pub nodes: Option<u64>,
    /// A dataset's deepest level.
    pub depth: Option<u8>,
    /// A dataset's root spacing.
    pub spacing: Option<f64>,
    /// What is odd about it.
    pub warnings: Vec<String>,
}

/// Describes a scan, a folder of scans or a dataset.
pub fn info(path: impl AsRef<Path>, options: &Options) -> Result<Info> {
    let path = path.as_ref();
    if is_url(path) || is_potree(path) {
        let dataset = Dataset::open(path)?;
        let metadata = dataset.metadata();
        let (nodes, depth) = dataset.nodes(Query::all()).try_fold((0, 0), |(nodes, depth), node| {
            node.map(|node| (nodes + 1, node.key().level().max(depth)))
        })?;
        return Ok(Info {
            format: format!(
                "{}{}",
                dataset.kind(),
                if metadata.encoding == crate::Encoding::Brotli { ", Brotli" } else { "" }
            ),
            points: metadata.points,
            projection: metadata.projection.clone(),
            nodes: Some(nodes),
            depth: Some(depth),
            spacing: Some(metadata.spacing),
            ..Info::new(
                dataset.name().as_ref(),
                metadata.bounds(),
                metadata.grid,
                &metadata.attributes,
                metadata.has_exact_ranges,
            )
        });
    }
    let options = &options.for_new_job();
    let cloud = Cloud::open(&discover(&[path], &options.monitor)?, options)?;
    Ok(Info {
        format: if let [only] = &cloud.sources[..] {
            only.format.clone()
        } else {
            format!("{} files", cloud.sources.len())
        },
        points: cloud.points(),
        projection: cloud.projection(),
        warnings: options.monitor.warnings(),
        ..Info::new(path, cloud.bounds(), cloud.grid, &cloud.attributes, false)
    })
}

impl Info {
    fn new(path: &Path, bounds: Aabb, grid: Grid, attributes: &[Attribute], has_ranges: bool) -> Self {
        let describe = |a: &Attribute| AttributeInfo {
            name: a.name.clone(),
            r#type: a.scalar.name(),
            elements: a.elements,
            min: has_ranges.then(|| a.min.clone()),
            max: has_ranges.then(|| a.max.clone()),
        };
        Self {
            path: path.display().to_string(),
            format: String::new(),
            points: 0,
            min: bounds.min.into(),
            max: bounds.max.into(),
            scale: grid.scale.into(),
            offset: grid.offset.into(),
            projection: String::new(),
            attributes: attributes.iter().map(describe).collect(),
            nodes: None,
            depth: None,
            spacing: None,
            warnings: Vec::new(),
        }
    }
}

impl fmt::Display for Info {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |values: &[f64]| values.iter().map(f64::to_string).collect::<Vec<_>>().join(", ");
        let decimals = Grid::new(self.scale, self.offset).decimals();
        let corner = |c: [f64; 3]| [0, 1, 2].map(|axis| format!("{:.*}", decimals[axis], c[axis])).join(", ");
        writeln!(f, "{}\n  format      {}\n  points      {}", self.path, self.format, self.points)?;
        writeln!(f, "  min         {}\n  max         {}", corner(self.min), corner(self.max))?;
        writeln!(f, "  scale       {}\n  offset      {}", list(&self.scale), list(&self.offset))?;
        writeln!(f, "  projection  {}", if self.projection.is_empty() { "none" } else { &self.projection })?;
        if let (Some(nodes), Some(depth), Some(spacing)) = (self.nodes, self.depth, self.spacing) {
            writeln!(f, "  octree      {nodes} nodes, depth {depth}, spacing {spacing:.4}")?;
        }
        write!(f, "  attributes")?;
        for (index, a) in self.attributes.iter().enumerate() {
            let form =
                if a.elements == 1 { a.r#type.into() } else { format!("{} x {}", a.elements, a.r#type) };
            match (&a.min, &a.max) {
                (Some(min), Some(max)) if index > 0 => {
                    write!(f, "\n    {:<24} {form:<11} {} to {}", a.name, list(min), list(max))?
                }
                _ => write!(f, "\n    {:<24} {form}", a.name)?,
            }
        }
        Ok(())
    }
}
