//! Describes a scan or a dataset.

use std::fmt;

use pc_format::{
    Aabb, Attribute, Dataset, Encoding, Grid, Query, is_potree,
    storage::{is_url, public_name},
};
use serde::Serialize;

use crate::{
    Inputs, Monitor, Result, WarningCode,
    crs::Crs,
    input::{Input, discover},
    transform::{Cloud, Recipe, with_cloud},
};

/// One attribute of an [`Info`].
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct AttributeInfo {
    /// Its name.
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

/// What a scan or a dataset holds. It prints for people; as JSON, it is what `pcconv info --json`
/// prints.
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
    /// The same as WKT, which can say more; empty if it cannot be written so.
    pub wkt: String,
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
    /// The code of each warning, in the same order.
    pub warning_codes: Vec<WarningCode>,
}

pub(crate) fn describe(inputs: &Inputs, monitor: &Monitor) -> Result<Info> {
    let is_dataset = |input: &Input| is_potree(input.path()) && !is_url(input.path());
    let list = match &inputs.list[..] {
        [only] if is_dataset(only) => inputs.list.clone(),
        all => discover(all, monitor)?,
    };
    match &list[..] {
        _ if !inputs.are_taken_whole() || inputs.reproject.is_some() => {}
        [Input::Dataset(dataset)] => return describe_dataset(dataset),
        [Input::Path(path)] if is_potree(path) => {
            return describe_dataset(&Dataset::open(path)?);
        }
        _ => {}
    }
    let paths: Vec<String> = inputs
        .list
        .iter()
        .map(|input| public_name(input.path()).display().to_string())
        .collect();
    let recipe = Recipe::for_reading(inputs, monitor);
    with_cloud(list, &recipe, |cloud| {
        describe_cloud(paths.join(", "), cloud, monitor)
    })
}

fn describe_dataset(dataset: &Dataset) -> Result<Info> {
    let metadata = dataset.metadata();
    let mut nodes = 0;
    let mut depth = 0;
    for node in dataset.nodes(Query::all()) {
        nodes += 1;
        depth = node?.key().level().max(depth);
    }
    let encoding = if metadata.encoding == Encoding::Brotli {
        ", Brotli"
    } else {
        ""
    };
    Ok(Info {
        format: format!("{}{encoding}", dataset.kind()),
        points: metadata.points,
        projection: crate::projection::of(dataset),
        wkt: wkt_of(Crs::of_dataset(dataset).as_ref()),
        nodes: Some(nodes),
        depth: Some(depth),
        spacing: Some(metadata.spacing),
        ..Info::new(
            dataset.name().into(),
            metadata.bounds(),
            metadata.grid,
            &metadata.attributes,
            metadata.has_exact_ranges,
        )
    })
}

fn describe_cloud(path: String, cloud: &mut Cloud, monitor: &Monitor) -> Result<Info> {
    // No header knows how many points a selection has.
    if cloud.is_selection() {
        cloud.measure(|_| true, monitor)?;
        cloud.choose_grid();
    }
    cloud.warn_of_distortion(monitor);
    cloud.warn_of_lost_projection(monitor);
    let warnings = monitor.warnings();
    Ok(Info {
        format: match &cloud.sources[..] {
            [only] => only.format.clone(),
            all => format!("{} files", all.len()),
        },
        points: cloud.points(),
        projection: cloud.projection(),
        wkt: wkt_of(cloud.crs.as_ref()),
        warnings: warnings.messages,
        warning_codes: warnings.codes,
        ..Info::new(path, cloud.bounds(), cloud.grid, &cloud.attributes, false)
    })
}

fn wkt_of(crs: Option<&Crs>) -> String {
    crs.and_then(Crs::wkt).unwrap_or_default()
}

impl Info {
    fn new(
        path: String,
        bounds: Aabb,
        grid: Grid,
        attributes: &[Attribute],
        has_ranges: bool,
    ) -> Self {
        let describe = |a: &Attribute| AttributeInfo {
            name: a.name.clone(),
            r#type: a.scalar.name(),
            elements: a.elements,
            min: has_ranges.then(|| a.min.clone()),
            max: has_ranges.then(|| a.max.clone()),
        };
        Self {
            path,
            format: String::new(),
            points: 0,
            min: bounds.min.into(),
            max: bounds.max.into(),
            scale: grid.scale.into(),
            offset: grid.offset.into(),
            projection: String::new(),
            wkt: String::new(),
            attributes: attributes.iter().map(describe).collect(),
            nodes: None,
            depth: None,
            spacing: None,
            warnings: Vec::new(),
            warning_codes: Vec::new(),
        }
    }
}

impl fmt::Display for Info {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |values: &[f64]| {
            values
                .iter()
                // Adding zero takes the sign off -0.
                .map(|value| (value + 0.0).to_string())
                .collect::<Vec<_>>()
                .join(", ")
        };
        let decimals = Grid::new(self.scale, self.offset).decimals();
        let corner = |c: [f64; 3]| {
            [0, 1, 2]
                .map(|axis| format!("{:.*}", decimals[axis], c[axis]))
                .join(", ")
        };
        writeln!(
            f,
            "{}\n  format      {}\n  points      {}",
            self.path, self.format, self.points
        )?;
        writeln!(
            f,
            "  min         {}\n  max         {}",
            corner(self.min),
            corner(self.max)
        )?;
        writeln!(
            f,
            "  scale       {}\n  offset      {}",
            list(&self.scale),
            list(&self.offset)
        )?;
        writeln!(
            f,
            "  projection  {}",
            if self.projection.is_empty() {
                "none"
            } else {
                &self.projection
            }
        )?;
        if let (Some(nodes), Some(depth), Some(spacing)) = (self.nodes, self.depth, self.spacing) {
            writeln!(
                f,
                "  octree      {nodes} nodes, depth {depth}, spacing {spacing:.4}"
            )?;
        }
        write!(f, "  attributes")?;
        for (index, a) in self.attributes.iter().enumerate() {
            let form = if a.elements == 1 {
                a.r#type.into()
            } else {
                format!("{} x {}", a.elements, a.r#type)
            };
            match (&a.min, &a.max) {
                (Some(min), Some(max)) if index > 0 => write!(
                    f,
                    "\n    {:<24} {form:<11} {} to {}",
                    a.name,
                    list(min),
                    list(max)
                )?,
                _ => write!(f, "\n    {:<24} {form}", a.name)?,
            }
        }
        Ok(())
    }
}
