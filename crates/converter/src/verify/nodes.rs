//! Checks each node's points against its box and its spacing, and all of them against the metadata.

use std::sync::Mutex;

use pc_format::{Aabb, Dataset, DatasetFormat, Node, Query, record::Ranges};
use rayon::prelude::*;

use super::{digest::Digest, spacing::too_close};
use crate::{Error, ErrorKind, Monitor, Phase, Result, lock};

/// More faults than this tell nothing new.
const MAX_FAULTS: usize = 20;

#[derive(Default)]
pub(super) struct Findings {
    pub nodes: u64,
    pub faults: Vec<String>,
}

/// What is known of some points.
#[derive(Clone)]
struct Totals<'a> {
    digest: Digest<'a>,
    ranges: Ranges,
}

/// Reads all nodes, and adds their points to `digest`, which must be blank.
pub(super) fn check_nodes(
    dataset: &Dataset,
    digest: &mut Digest,
    monitor: &Monitor,
) -> Result<Findings> {
    let metadata = dataset.metadata();
    let meter = monitor.begin(Phase::Verifying, metadata.points)?;
    let blank = Totals {
        digest: digest.clone(),
        ranges: Ranges::new(&metadata.attributes),
    };
    let all = Mutex::new(blank.clone());
    let findings = Mutex::new(Findings::default());
    dataset
        .prefetching(dataset.nodes(Query::all()))
        .par_bridge()
        .try_for_each(|node| {
            let mut own = blank.clone();
            let fault = node.and_then(|node| check_node(dataset, &node, &mut own));
            let fault = match fault {
                // What the network does says nothing of the dataset.
                Err(error) if dataset.is_remote() && is_of_network(&error) => return Err(error),
                fault => fault.unwrap_or_else(|error| Some(monitor.word(&error))),
            };
            let Findings { nodes, faults } = &mut *lock(&findings);
            *nodes += 1;
            faults.extend(fault.filter(|_| faults.len() < MAX_FAULTS));
            let mut all = lock(&all);
            all.ranges.merge(&own.ranges);
            all.digest.merge(&own.digest);
            meter.advance(own.digest.points)
        })?;

    let all = lock(&all);
    let mut findings = std::mem::take(&mut *lock(&findings));
    findings.faults.sort();
    digest.merge(&all.digest);
    if digest.points != metadata.points {
        findings.faults.push(format!(
            "the metadata counts {} points, but the nodes hold {}",
            metadata.points, digest.points
        ));
    }
    if sticks_out(
        &all.ranges.world(&metadata.grid),
        &metadata.bounds().grown(metadata.grid.scale * 2.0),
    ) {
        findings
            .faults
            .push("points lie outside the bounds that the metadata states".into());
    }
    Ok(findings)
}

fn is_of_network(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Io | ErrorKind::Changed)
}

pub(super) fn promises_spacing(dataset: &Dataset) -> bool {
    match &dataset.metadata().sampling {
        Some(method) => method == crate::Method::Poisson.name(),
        None => dataset.format() == DatasetFormat::Potree2,
    }
}

/// What is wrong with `node`, if anything.
fn check_node(dataset: &Dataset, node: &Node, totals: &mut Totals) -> Result<Option<String>> {
    let metadata = dataset.metadata();
    let key = node.key();
    let is_spaced = node.child_mask() != 0 && promises_spacing(dataset);
    let mut positions = Vec::new();
    for part in dataset.read_in_parts(node) {
        let part = part?;
        totals.digest.add(part.bytes());
        totals.ranges.add(part.bytes());
        if is_spaced {
            positions.extend(part.positions());
        }
    }
    // Other converters round points to their grid after placing them.
    let steps = if metadata.sampling.is_some() {
        1e-3
    } else {
        2.0
    };
    let slack = metadata.grid.scale * steps
        + 8.0 * f64::EPSILON * metadata.cube.min.abs().max(metadata.cube.max.abs());
    if sticks_out(
        &totals.ranges.world(&metadata.grid),
        &dataset.node_bounds(node).grown(slack),
    ) {
        return Ok(Some(format!("node {key} has points outside its box")));
    }
    let spacing = metadata.spacing_at(key.level());
    let close = too_close(&positions, spacing - slack.length());
    Ok(close.map(|distance| {
        format!(
            "node {key} has points {distance:.6} apart, closer than its spacing of {spacing:.6}"
        )
    }))
}

fn sticks_out(inner: &Aabb, outer: &Aabb) -> bool {
    !(inner.is_empty() || outer.contains(inner.min) && outer.contains(inner.max))
}
