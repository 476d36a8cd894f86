//! The stages `augment` and `append`, which make the extended files of the dataset that is staged.

use std::{fs::File, path::Path};

use pc_format::{
    Dataset, IoContext, Query,
    extended::{IndexWriter, LISTS_FILE, ListSummary, lists_header},
};
use serde::{Deserialize, Serialize};

use super::{
    divide::Tree,
    staged::Staged,
    write::{Contents, SEGMENTS_A_PAGE, Segment, Stretch, Written},
};
use crate::{
    Error, Phase, Result,
    job::cluster::{
        attempt::Attempt,
        notes::{Notes, Pages, Span, SpoolName},
        stage::StageKind,
    },
    output::potree::for_each_list,
};

const SUMMARIES_A_PAGE: usize = 16 << 10;
/// Lists are copied in segments of about this size.
const SEGMENT_BYTES: usize = 4 << 20;

/// The lists of one territory, depth first.
#[derive(Serialize, Deserialize)]
pub(super) struct Lists {
    spool: SpoolName,
    bytes: u64,
    segments: Pages<Span>,
    summaries: Pages<ListSummary>,
}

pub(super) fn augment(attempt: &Attempt) -> Result<Lists> {
    let notes = attempt.create_notes()?;
    let mut segments = notes.pages(SEGMENTS_A_PAGE, |_| ());
    let mut summaries = notes.pages(SUMMARIES_A_PAGE, |_| ());
    let mut pending = Vec::new();
    let mut bytes = 0;
    if let Some(assignment) = Tree::load(attempt)?.assignments[attempt.part.number] {
        let meter = attempt.monitor.begin(Phase::Augmenting, 0)?;
        for_each_list(
            &staged_dataset(attempt)?,
            &assignment.territory,
            |node, list| {
                summaries.push(ListSummary::of(list))?;
                bytes += list.bytes().len() as u64;
                pending.extend_from_slice(list.bytes());
                if pending.len() >= SEGMENT_BYTES {
                    segments.push(notes.append(&pending)?)?;
                    pending.clear();
                }
                meter.advance(node.point_count().into())
            },
        )?;
    }
    segments.push(notes.append(&pending)?)?;
    Ok(Lists {
        bytes,
        segments: segments.finish()?,
        summaries: summaries.finish()?,
        spool: notes.finish()?,
    })
}

pub(super) fn append(attempt: &Attempt) -> Result<Written> {
    let parts: Vec<Lists> = attempt.results_of(StageKind::Augment)?;
    let bytes = parts.iter().map(|lists| lists.bytes).sum();
    let head = lists_header(&staged_dataset(attempt)?, bytes)?;
    let size = head.len() as u64 + bytes;
    attempt.manifest.destination.check_size(size)?;
    let stretch = Stretch::new(attempt, LISTS_FILE, size);
    let wanted = stretch.bytes();

    let spools: Vec<Notes> = parts
        .iter()
        .map(|lists| attempt.open(&lists.spool))
        .collect();
    let mut segments = Vec::new();
    let mut start = head.len() as u64;
    for (spool, lists) in parts.iter().enumerate() {
        if start < wanted.end && start + lists.bytes > wanted.start {
            let mut to = start;
            for bytes in spools[spool].items(lists.segments) {
                let segment = Segment {
                    to,
                    spool,
                    bytes: bytes?,
                };
                to = segment.place().end;
                segments.push(segment);
            }
        }
        start += lists.bytes;
    }
    stretch.write(&Contents {
        head,
        segments,
        spools,
    })
}

/// Writes the index of the lists to `path`.
pub(super) fn write_index(path: &Path, attempt: &Attempt) -> Result<()> {
    let dataset = staged_dataset(attempt)?;
    let mut index = IndexWriter::new(&dataset, File::create(path).at(path)?)?;
    let mut nodes = dataset.nodes(Query::all());
    let disagreement = || Error::damaged(dataset.name(), "its nodes are not those that have lists");
    for lists in attempt.results_of::<Lists>(StageKind::Augment)? {
        for summary in attempt.open(&lists.spool).items(lists.summaries) {
            // Damage comes first, as it explains any disagreement.
            let summary = summary?;
            index.add(&nodes.next().ok_or_else(disagreement)??, &summary)?;
        }
    }
    match nodes.next() {
        Some(_) => Err(disagreement()),
        None => index.finish().map(drop),
    }
}

fn staged_dataset(attempt: &Attempt) -> Result<Dataset> {
    Dataset::from_storage(Staged::new(attempt)?)
}
