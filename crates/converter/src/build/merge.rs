//! Builds a node above the chunks. It streams its children twice, to choose and then to write, so it
//! holds neither them nor itself: a solid node has over a million points.

use pc_format::{NodeKey, internal::position_of};

use super::{Site, journal::PlacedNode, tasks::Offer};
use crate::{Result, partition::Extent, sample::Sampler};

/// Lets `parent` take from `children`, and writes what is left of them. Returns those nodes, and the
/// parent's points.
pub(super) fn merge(
    site: &Site,
    parent: Option<(&mut Sampler, NodeKey)>,
    task: usize,
    children: &[(NodeKey, Offer)],
) -> Result<(Vec<PlacedNode>, Extent)> {
    let stride = site.points.stride;
    let offers = children.iter().map(|(_, offer)| site.offered(offer)).collect::<Result<Vec<_>>>()?;
    let mut choice = None;
    if let Some((sampler, key)) = parent {
        sampler.begin(key);
        for (store, extents) in &offers {
            store.stream(extents, &mut |records| {
                sampler.offer(records.chunks_exact(stride).map(position_of));
                site.meter.advance(0)
            })?;
        }
        choice = Some(sampler.finish());
    }

    let (mut nodes, mut first, mut taken) = (Vec::new(), 0, 0);
    for ((key, _), (_, extents)) in children.iter().zip(&offers) {
        let offered = Extent::points(extents) as usize;
        let gone = choice.map_or(0, |choice| choice.count(first..first + offered));
        nodes.push((*key, (offered - gone) as u32));
        (first, taken) = (first + offered, taken + gone);
    }
    let sample = Extent(site.samples.reserve((taken * stride) as u64), taken as u32);
    let (mut sample_end, mut candidate, mut sides) = (sample.0, 0, [Vec::new(), Vec::new()]);
    let placed = site.output.write(task, &nodes, |child, sink| {
        offers[child].0.stream(&offers[child].1, &mut |records| {
            sides.iter_mut().for_each(Vec::clear);
            for record in records.chunks_exact(stride) {
                sides[usize::from(choice.is_some_and(|choice| choice.is_taken(candidate)))]
                    .extend_from_slice(record);
                candidate += 1;
            }
            let [left, taken] = &sides;
            site.samples.write(sample_end, taken)?;
            sample_end += taken.len() as u64;
            sink(left)
        })
    })?;
    Ok((placed, sample))
}
