//! Compares a dataset with its inputs.

use std::sync::Mutex;

use std::collections::HashMap;

use pc_format::{Attribute, Dataset, Metadata, names, record::Schema};

use super::{digest::Digest, verdict::Verdict};
use crate::{
    Monitor, Phase, Result,
    input::Input,
    output::{EXACT_PREFIX, STEPS_A_DEGREE},
    transform::Cloud,
};
use crate::{lock, transform::for_each_piece};

/// Scans are numbered in the order in which the dataset was given its files.
pub(super) fn put_in_order(list: &mut [Input], dataset: &Dataset) {
    let Ok(Some(sources)) = dataset.sources() else {
        return;
    };
    let places: HashMap<&str, usize> = sources.names().zip(0..).collect();
    let place = |input: &Input| places.get(input.path().file_name()?.to_str()?).copied();
    // Where names repeat, or an input is itself a dataset, the list cannot tell.
    if places.len() == sources.names().len()
        && list.iter().filter_map(place).count() == places.len()
    {
        list.sort_by_cached_key(place);
    }
}

/// Gives the attributes that a LAS file keeps under another name that name.
pub(super) fn match_names(cloud: &mut Cloud, dataset: &Metadata) {
    let given = cloud.attributes.clone();
    let has_moved_to =
        |name: &str| dataset.attribute(name).is_some() && given.field(name).is_none();
    let rename = |attribute: &mut Attribute| {
        let exact_name = format!("{EXACT_PREFIX}{}", attribute.name);
        if has_moved_to(&exact_name) {
            attribute.name = exact_name;
        } else if attribute.name == names::SCAN_ANGLE_RANK && has_moved_to(names::SCAN_ANGLE) {
            attribute.name = names::SCAN_ANGLE.into();
            attribute.scale.fill(STEPS_A_DEGREE);
        }
    };
    let own = cloud
        .sources
        .iter_mut()
        .flat_map(|source| &mut source.attributes);
    own.chain(&mut cloud.attributes).for_each(rename);
}

/// Adds to `verdict` how the points of `cloud` differ from those of the dataset, whose digest is
/// `ours`.
pub(super) fn compare(
    dataset: &Metadata,
    ours: &Digest,
    cloud: &mut Cloud,
    verdict: &mut Verdict,
    monitor: &Monitor,
) -> Result<()> {
    let blank = Digest::new(&dataset.attributes, &cloud.attributes);
    let dropped: Vec<_> = cloud
        .attributes
        .iter()
        .filter(|given| dataset.attribute(&given.name).is_none())
        .cloned()
        .collect();
    if !dropped.is_empty() {
        verdict.notes.push(format!(
            "the dataset lacks these attributes of the inputs: {}",
            dropped.listed()
        ));
    }
    let could_be_exact = cloud.is_exact();
    cloud.target(dataset.attributes.clone(), dataset.grid);
    if !cloud.is_exact() {
        let list = if could_be_exact {
            &mut verdict.faults
        } else {
            &mut verdict.notes
        };
        list.push("coordinates were moved off the inputs' grid".into());
    }
    let theirs = digest_of(cloud, &blank, monitor)?;
    if ours.points != theirs.points {
        verdict.faults.push(format!(
            "the dataset holds {} points, but the inputs hold {}",
            ours.points, theirs.points
        ));
    } else if let Some(name) = ours.first_difference(&theirs) {
        verdict
            .faults
            .push(format!("'{name}' differs from the inputs"));
    }
    Ok(())
}

fn digest_of<'a>(cloud: &Cloud, blank: &Digest<'a>, monitor: &Monitor) -> Result<Digest<'a>> {
    let meter = monitor.begin(Phase::Reading, cloud.points())?;
    let all = Mutex::new(blank.clone());
    for_each_piece(cloud.bundles(cloud.pieces()), |piece, ahead| {
        let mut digest = blank.clone();
        cloud.read(piece, ahead, &mut |records| {
            digest.add(records);
            Ok(())
        })?;
        lock(&all).merge(&digest);
        meter.advance(digest.points)
    })?;
    Ok(lock(&all).clone())
}
