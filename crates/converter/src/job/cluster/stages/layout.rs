//! The stage `layout`: the top of the tree, the place of every node, and the files that describe them.

use std::{ops::Range, path::Path};

use pc_format::{
    IoContext,
    sink::{Frame, OctreeIndex, Totals},
    storage::{Folder, Storage},
};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use super::{
    build::{Built, join_up},
    divide::Tree,
    merged::{MergedNodes, Origin},
    read::SortedShare,
    survey::settle,
    write::{SEGMENTS_A_PAGE, Segment},
};
use crate::{
    Result, Summary,
    job::cluster::{
        attempt::Attempt,
        notes::{NoteWriter, Notes, Pages, Span, SpoolName, Stored},
        stage::StageKind,
    },
    job::finished::size_on_disk,
    output::{Contents, NodeFiles, Staging},
    partition::Territory,
    transform::Cloud,
};

const COPY_BYTES: u64 = 4 << 20;

/// A small file of the output, which waits in the layout's spool.
#[derive(Serialize, Deserialize)]
pub(super) struct SideFile {
    pub name: String,
    pub bytes: Span,
}

/// What the file of nodes is made of.
#[derive(Serialize, Deserialize)]
pub(super) struct NodeFileLayout {
    pub size: u64,
    pub head: Stored<Vec<u8>>,
    /// All bytes after the head, from [`Layout::spools`].
    pub segments: Pages<Segment, Range<u64>>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Layout {
    /// It has the nodes at the top of the tree.
    top: SpoolName,
    /// It has the values and the side files that the fields below refer to.
    pub spool: SpoolName,
    pub node_file: NodeFileLayout,
    /// The bytes of the files in subfolders of the output, such as tiles.
    pub nested_bytes: u64,
    pub side_files: Stored<Vec<SideFile>>,
    pub summary: Stored<Summary>,
}

impl Layout {
    /// The spools that segments refer to.
    pub fn spools(&self, attempt: &Attempt) -> Result<Vec<Notes>> {
        let stages =
            [StageKind::Index, StageKind::Join].map(|stage| attempt.results_of::<Built>(stage));
        let built: Vec<Vec<Built>> = stages.into_iter().collect::<Result<_>>()?;
        let names = built.iter().flatten().map(|built| &built.spool);
        Ok(names
            .chain([&self.top, &self.spool])
            .map(|name| attempt.open(name))
            .collect())
    }
}

/// The parts that have built nodes: those of `index`, those of `join`, and this one.
struct Origins {
    all: Vec<Origin>,
    stages: Vec<Range<usize>>,
}

impl Origins {
    fn add_stage(&mut self, parts: Vec<Built>, attempt: &Attempt) {
        self.stages
            .push(self.all.len()..self.all.len() + parts.len());
        self.all.extend(parts.into_iter().map(|built| Origin {
            notes: attempt.open(&built.spool),
            built,
        }));
    }
}

pub(super) fn lay_out(attempt: &Attempt) -> Result<Layout> {
    let tree = Tree::load(attempt)?;
    let joined: Vec<Built> = attempt.results_of(StageKind::Join)?;
    let top = join_up(&joined, &Territory::WHOLE, &tree, attempt)?;
    let top_spool = top.spool.clone();
    let mut origins = Origins {
        all: Vec::new(),
        stages: Vec::new(),
    };
    for parts in [attempt.results_of(StageKind::Index)?, joined, vec![top]] {
        origins.add_stage(parts, attempt);
    }

    attempt.with_cloud(|cloud| {
        settle(cloud, attempt)?;
        let temp = attempt.temp_folder()?;
        let notes = attempt.create_notes()?;
        let contents = Contents {
            cloud,
            metadata: &tree.metadata,
            strip: attempt.inputs.strip(),
            monitor: attempt.monitor,
        };
        let index = attempt.format.index(&contents, attempt.plan.checksum)?;
        let (node_file, frame) = write_index(&origins, &*index, temp.path(), &notes)?;
        attempt.manifest.destination.check_size(node_file.size)?;
        let staging = Staging {
            folder: temp.path().into(),
            temp: temp.path().into(),
            uploads: None,
        };
        attempt
            .format
            .add_side_files(&contents, attempt.plan.checksum, &staging)?;
        Ok(Layout {
            nested_bytes: nested_bytes(&origins, temp.path(), attempt)?,
            side_files: notes.put(&keep_side_files(temp.path(), &notes, attempt)?)?,
            summary: notes.put(&summarize(cloud, &tree, &frame, &origins, attempt)?)?,
            spool: notes.finish()?,
            top: top_spool.clone(),
            node_file,
        })
    })
}

/// Writes the index's own files into `folder`.
fn write_index(
    origins: &Origins,
    index: &dyn OctreeIndex,
    folder: &Path,
    notes: &NoteWriter,
) -> Result<(NodeFileLayout, Frame)> {
    let mut segments = notes.pages(SEGMENTS_A_PAGE, Segment::place);
    let nodes = MergedNodes::new(
        &origins.all,
        origins.stages.clone(),
        index.head_size(),
        |merged, to| {
            segments.push(Segment {
                to,
                spool: merged.origin,
                bytes: merged.task.bytes,
            })
        },
    )?;
    let mut totals = Totals::default();
    origins
        .all
        .iter()
        .for_each(|origin| totals.add(&origin.built.totals));

    let mut size = nodes.end;
    let frame = index.write(&nodes, &totals, &Folder::new(folder), &mut |tail| {
        let to = size;
        size += tail.len() as u64;
        segments.push(Segment {
            to,
            spool: origins.all.len(),
            bytes: notes.append(tail)?,
        })
    })?;
    let file = NodeFileLayout {
        size,
        head: notes.put(&frame.head)?,
        segments: segments.finish()?,
    };
    Ok((file, frame))
}

/// Adds up the nodes that are files of their own, and the side files in the subfolders of `folder`.
fn nested_bytes(origins: &Origins, folder: &Path, attempt: &Attempt) -> Result<u64> {
    let mut bytes = size_on_disk(folder, &|name| folder.join(name).is_dir()).at(folder)?;
    if let NodeFiles::Each(_) = attempt.format.properties().node_files {
        for Origin { built, notes } in &origins.all {
            for node in notes.items(built.nodes) {
                bytes += node?.size;
            }
        }
    }
    Ok(bytes)
}

/// The files in subfolders go to the output now, as no reader finds them without the others. Those go
/// into `notes`.
fn keep_side_files(folder: &Path, notes: &NoteWriter, attempt: &Attempt) -> Result<Vec<SideFile>> {
    let written = Folder::new(folder);
    let (nested, at_top): (Vec<_>, Vec<_>) = written
        .list()?
        .into_iter()
        .partition(|name| name.contains('/'));
    if !nested.is_empty() {
        let output = attempt.manifest.destination.storage()?;
        nested
            .par_iter()
            .try_for_each(|name| output.put(name, &written.require(name)?.read_all(u64::MAX)?))?;
        attempt.manifest.destination.sync()?;
    }
    let keep = |name: String| {
        let file = written.require(&name)?;
        let bytes = notes.append_stream(|sink| {
            let mut offsets = (0..file.size()).step_by(COPY_BYTES as usize);
            offsets.try_for_each(|offset| {
                sink(&file.read(offset, COPY_BYTES.min(file.size() - offset))?)
            })
        })?;
        Ok(SideFile { name, bytes })
    };
    at_top.into_iter().map(keep).collect()
}

fn summarize(
    cloud: &Cloud,
    tree: &Tree,
    frame: &Frame,
    origins: &Origins,
    attempt: &Attempt,
) -> Result<Summary> {
    let holdings: Vec<SortedShare> = attempt.results_of(StageKind::Sort)?;
    Ok(Summary {
        output: attempt.manifest.output.clone(),
        points: tree.metadata.points,
        nodes: frame.nodes,
        depth: frame.depth,
        spacing: tree.metadata.spacing,
        spilled_bytes: holdings
            .iter()
            .flat_map(SortedShare::spools)
            .map(|spool| spool.size)
            .sum(),
        chunks: origins.all.iter().map(|origin| origin.built.chunks).sum(),
        operations: [
            cloud.operations.clone(),
            attempt.format.operations(&tree.metadata),
        ]
        .concat(),
        ..Summary::of(cloud)
    })
}
