//! Checks a dataset against itself and against its inputs.

mod digest;
mod side_files;
mod spacing;

use std::{
    collections::HashMap,
    path::{Path, PathBuf},
    sync::Mutex,
};

use pc_format::{
    Aabb, Dataset, Node, Query,
    internal::{Ranges, Schema},
};
use rayon::prelude::*;
use serde::Serialize;

use self::digest::Digest;
use crate::{
    Options, Phase, Result,
    input::{Cloud, culprit, discover},
    lock,
    resources::Resources,
};

/// More faults than this tell nothing new.
const MAX_FAULTS: usize = 20;

/// What checking found. As JSON, it is what `pcconv verify --json` prints.
#[derive(Debug, Clone, Default, Serialize)]
#[non_exhaustive]
pub struct Verdict {
    /// The points that were read.
    pub points: u64,
    /// The nodes that were read.
    pub nodes: u64,
    /// What is wrong, up to 20 findings. The dataset is sound if there are none.
    pub faults: Vec<String>,
    /// What was not checked, and why.
    pub notes: Vec<String>,
}

/// Checks a dataset's structure, that every point lies in its node, and that inner nodes hold their
/// spacing, and that extended files and scan maps belong to it. If `inputs` are given, also that it
/// holds exactly their points.
///
/// Fails only if the dataset or an input cannot be opened; damage is listed in the verdict.
pub fn verify(dataset: impl AsRef<Path>, inputs: &[impl AsRef<Path>], options: &Options) -> Result<Verdict> {
    let dataset = Dataset::open(dataset)?;
    let mut files = if inputs.is_empty() { Vec::new() } else { discover(inputs, &options.monitor)? };
    put_in_order(&mut files, &dataset);
    Resources::new(options)?.pool.install(|| {
        // How the inputs' CRSs were settled does not matter, unless the points were moved.
        let projection =
            if options.reproject.is_some() { options.projection.clone() } else { Some(String::new()) };
        let reading = Options { projection, ..options.clone() };
        loop {
            let cloud = (!files.is_empty()).then(|| Cloud::open(&files, &reading)).transpose();
            match cloud.and_then(|cloud| check(&dataset, cloud, options)) {
                Err(error) if let Some(index) = culprit(&files, &error, options) => {
                    options.monitor.warn("skipped", error);
                    files.remove(index);
                }
                verdict => return verdict,
            }
        }
    })
}

/// Scans are numbered in the order in which the dataset was given its files.
fn put_in_order(files: &mut [PathBuf], dataset: &Dataset) {
    let Ok(Some(sources)) = dataset.sources() else { return };
    let places: HashMap<&str, usize> = sources.files.iter().map(|file| &*file.name).zip(0..).collect();
    let place = |path: &PathBuf| places.get(path.file_name()?.to_str()?).copied();
    // Where names repeat, or an input is itself a dataset, the list cannot tell.
    if places.len() == sources.files.len() && files.iter().filter_map(place).count() == places.len() {
        files.sort_by_cached_key(place);
    }
}

fn check(dataset: &Dataset, cloud: Option<Cloud>, options: &Options) -> Result<Verdict> {
    let metadata = dataset.metadata();
    let in_inputs = |name: &str| cloud.as_ref().is_some_and(|cloud| cloud.attributes.locate(name).is_some());
    let compared: Vec<bool> = metadata.attributes.iter().map(|a| in_inputs(&a.name)).collect();
    let blank = Digest::new(&metadata.attributes, &compared);
    let meter = options.monitor.begin(Phase::Verifying, metadata.points)?;
    let state = Mutex::new((Verdict::default(), blank.clone(), Ranges::new(&metadata.attributes)));
    dataset.nodes(Query::all()).par_bridge().try_for_each(|node| {
        let (mut digest, mut ranges) = (blank.clone(), Ranges::new(&metadata.attributes));
        let fault = node.and_then(|node| check_node(dataset, &node, &mut digest, &mut ranges));
        let fault = fault.unwrap_or_else(|error| Some(error.to_string()));
        let (verdict, all, all_ranges) = &mut *lock(&state);
        verdict.nodes += 1;
        verdict.faults.extend(fault.filter(|_| verdict.faults.len() < MAX_FAULTS));
        all_ranges.merge(&ranges);
        let points = digest.points;
        *all = digest.merge(all);
        meter.advance(points)
    })?;
    let (mut verdict, digest, ranges) = lock(&state).clone();
    verdict.faults.sort();
    verdict.points = digest.points;
    if verdict.points != metadata.points {
        verdict.faults.push(format!(
            "the metadata counts {} points, but the nodes hold {}",
            metadata.points, verdict.points
        ));
    }
    let (stated, found) = (metadata.bounds().grown(metadata.grid.scale * 2.0), ranges.world(&metadata.grid));
    if sticks_out(&found, &stated) {
        verdict.faults.push("points lie outside the bounds that the metadata states".into());
    }
    // Lists cannot be built from nodes that are damaged.
    let lists = verdict.faults.is_empty().then(|| side_files::check_lists(dataset, &options.monitor));
    options.monitor.check()?;
    let outcomes = lists.into_iter().chain([side_files::check_maps(dataset)]);
    verdict.faults.extend(outcomes.filter_map(|outcome| Some(outcome.err()?.to_string())));
    if !promises_spacing(dataset) {
        verdict.notes.push("the spacing was not checked, as this sampling does not promise it".into());
    }
    if let Some(cloud) = cloud {
        compare(dataset, cloud, &digest, &blank, &mut verdict, options)?;
    }
    Ok(verdict)
}

fn promises_spacing(dataset: &Dataset) -> bool {
    dataset
        .metadata()
        .sampling
        .as_deref()
        .map_or(dataset.kind() == "Potree 2.0", |method| method == "poisson")
}

fn check_node(
    dataset: &Dataset,
    node: &Node,
    digest: &mut Digest,
    ranges: &mut Ranges,
) -> Result<Option<String>> {
    let (metadata, key) = (dataset.metadata(), node.key());
    let is_spaced = node.child_mask() != 0 && promises_spacing(dataset);
    let mut positions = Vec::new();
    for part in dataset.read_in_parts(node) {
        let part = part?;
        digest.add(part.bytes());
        ranges.add(part.bytes());
        if is_spaced {
            positions.extend(part.positions());
        }
    }
    // Other converters round points to their grid after placing them.
    let steps = if metadata.sampling.is_some() { 1e-3 } else { 2.0 };
    let slack = metadata.grid.scale * steps
        + 8.0 * f64::EPSILON * metadata.cube.min.abs().max(metadata.cube.max.abs());
    let (allowed, found): (Aabb, Aabb) =
        (dataset.node_bounds(node).grown(slack), ranges.world(&metadata.grid));
    if sticks_out(&found, &allowed) {
        return Ok(Some(format!("node {key} has points outside its box")));
    }
    let spacing = metadata.spacing_at(key.level());
    let close = spacing::too_close(&positions, spacing - slack.length());
    Ok(close.map(|distance| {
        format!("node {key} has points {distance:.6} apart, closer than its spacing of {spacing:.6}")
    }))
}

fn compare(
    dataset: &Dataset,
    mut cloud: Cloud,
    ours: &Digest,
    blank: &Digest,
    verdict: &mut Verdict,
    options: &Options,
) -> Result<()> {
    let metadata = dataset.metadata();
    let dropped: Vec<_> =
        cloud.attributes.iter().filter(|a| metadata.attribute(&a.name).is_none()).cloned().collect();
    if !dropped.is_empty() {
        verdict.notes.push(format!("the dataset lacks these attributes of the inputs: {}", dropped.listed()));
    }
    let could_be_exact = cloud.is_exact();
    cloud.target(metadata.attributes.clone(), metadata.grid);
    if !cloud.is_exact() {
        let list = if could_be_exact { &mut verdict.faults } else { &mut verdict.notes };
        list.push("coordinates were moved off the inputs' grid".into());
    }
    let meter = options.monitor.begin(Phase::Reading, cloud.points())?;
    let theirs = (0..cloud.pieces())
        .into_par_iter()
        .map(|piece| {
            let mut digest = blank.clone();
            cloud.read(piece, &mut |records| {
                digest.add(records);
                Ok(())
            })?;
            meter.advance(digest.points).map(|()| digest)
        })
        .try_reduce(|| blank.clone(), |a, b| Ok(a.merge(&b)))?;
    if ours.points != theirs.points {
        verdict
            .faults
            .push(format!("the dataset holds {} points, but the inputs hold {}", ours.points, theirs.points));
    } else if let Some(name) = ours.first_difference(&theirs) {
        verdict.faults.push(format!("'{name}' differs from the inputs"));
    }
    Ok(())
}

fn sticks_out(inner: &Aabb, outer: &Aabb) -> bool {
    !(inner.is_empty() || outer.contains(inner.min) && outer.contains(inner.max))
}
