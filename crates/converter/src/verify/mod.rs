//! Checks a dataset against itself and against its inputs.

mod against;
mod digest;
mod nodes;
mod side_files;
mod spacing;
mod verdict;

use pc_format::{Dataset, DatasetFormat};
pub use verdict::Verdict;

use self::{
    against::{compare, match_names, put_in_order},
    digest::Digest,
    nodes::{check_nodes, promises_spacing},
};
use crate::{
    Inputs, Monitor, Result,
    input::{Findings, discover},
    transform::{Recipe, Target, with_cloud},
};

pub(crate) fn verify(
    dataset: &Dataset,
    inputs: Option<&Inputs>,
    monitor: &Monitor,
) -> Result<Verdict> {
    let attributes = &dataset.metadata().attributes;
    let Some(mut inputs) = inputs.cloned() else {
        return check_alone(dataset, &mut Digest::new(attributes, &[]), monitor);
    };
    let mut list = discover(&inputs.list, monitor)?;
    put_in_order(&mut list, dataset);
    // How the inputs' CRSs were settled does not matter, unless points were moved or selected by it.
    if inputs.reproject.is_none() && inputs.filter.polygon.is_none() {
        inputs.projection = Some(String::new());
    }
    with_cloud(
        list,
        &Recipe {
            inputs: &inputs,
            needs_origins: false,
            findings: Findings::default(),
            target: if dataset.format() == DatasetFormat::Copc {
                Target::Copc
            } else {
                Target::Potree
            },
            monitor,
        },
        |cloud| {
            match_names(cloud, dataset.metadata());
            let mut digest = Digest::new(attributes, &cloud.attributes);
            let mut verdict = check_alone(dataset, &mut digest, monitor)?;
            compare(dataset.metadata(), &digest, cloud, &mut verdict, monitor)?;
            Ok(verdict)
        },
    )
}

/// All checks that need no inputs. The points are added to `digest`.
fn check_alone(dataset: &Dataset, digest: &mut Digest, monitor: &Monitor) -> Result<Verdict> {
    let findings = check_nodes(dataset, digest, monitor)?;
    let mut faults = findings.faults;
    // Lists cannot be built from nodes that are damaged.
    let lists = if faults.is_empty() {
        side_files::check_lists(dataset, monitor)
    } else {
        Ok(())
    };
    monitor.check()?;
    let errors = [lists, side_files::check_maps(dataset)]
        .into_iter()
        .filter_map(Result::err);
    faults.extend(errors.map(|error| monitor.word(&error)));
    let note = "the spacing was not checked, as this sampling does not promise it";
    let notes = if promises_spacing(dataset) {
        Vec::new()
    } else {
        vec![note.into()]
    };
    Ok(Verdict {
        points: digest.points,
        nodes: findings.nodes,
        faults,
        notes,
    })
}
