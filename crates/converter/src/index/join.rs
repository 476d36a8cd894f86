//! Builds a node above the subtrees. Large children are read several times, to choose and then to
//! write, so it holds neither them nor itself: a solid node has over a million points.

use std::ops::Range;

use pc_format::{
    record::{Sink, copy_record, position_of},
    sink::NodeRecords,
    storage::Blob,
};

use super::{
    context::{BuildContext, TaskOutput},
    report::Report,
    sample::{Choice, Sampler, Side},
    task::{Candidates, Child, Task},
};
use crate::{
    Result,
    blob::{BlobName, RecordRange, RecordReader},
};

/// A sample of up to this size is read only once.
const HELD_BYTES: u64 = 2 << 20;

/// Lets the node of `task` take from `children`, and writes what is left of them.
pub(super) fn join(
    task: &Task,
    children: &[Child],
    sampler: &mut Sampler,
    context: &BuildContext,
) -> Result<()> {
    let of_children = open_all(children, context)?;
    sampler.begin(task.key);
    for of_child in &of_children {
        of_child.read(&mut |records| {
            sampler.offer(records.chunks_exact(context.stride).map(position_of));
            Ok(())
        })?;
    }
    let choice = sampler.finish();
    let left =
        |of_child: &CandidateRecords| choice.count(of_child.numbers.clone(), Side::Left) as u64;
    let mut output = TaskOutput::create(context, task.number, of_children.iter().map(left))?;
    for (child, of_child) in children.iter().zip(&of_children) {
        Chosen {
            of_child,
            choice,
            side: Side::Taken,
        }
        .read(&mut |records| output.sample.append(records))?;
        output.add_node(
            child.key,
            &mut Chosen {
                of_child,
                choice,
                side: Side::Left,
            },
        )?;
    }
    output.finish()
}

/// Writes `children` as they are.
pub(super) fn write_root(task: &Task, children: &[Child], context: &BuildContext) -> Result<()> {
    let mut of_children = open_all(children, context)?;
    let mut output = TaskOutput::create(
        context,
        task.number,
        of_children
            .iter()
            .map(|of_child| of_child.numbers.len() as u64),
    )?;
    for (child, of_child) in children.iter().zip(&mut of_children) {
        output.add_node(child.key, of_child)?;
    }
    output.finish()
}

/// Gives the records of `candidates` to `sink`.
pub(crate) fn read_candidates(
    candidates: &Candidates,
    context: &BuildContext,
    sink: Sink,
) -> Result<()> {
    CandidateRecords::read(&CandidateRecords::open(candidates, 0, context)?, sink)
}

fn open_all<'a>(
    children: &[Child],
    context: &'a BuildContext,
) -> Result<Vec<CandidateRecords<'a>>> {
    let mut of_children: Vec<CandidateRecords> = Vec::new();
    for child in children {
        let first = of_children.last().map_or(0, |before| before.numbers.end);
        of_children.push(CandidateRecords::open(&child.candidates, first, context)?);
    }
    Ok(of_children)
}

/// The records of one child's candidates, whose checksums have been checked.
struct CandidateRecords<'a> {
    context: &'a BuildContext<'a>,
    blob: Box<dyn Blob>,
    range: RecordRange,
    held: Option<Vec<u8>>,
    /// Their numbers among the candidates of all children.
    numbers: Range<usize>,
}

impl<'a> CandidateRecords<'a> {
    fn open(candidates: &Candidates, first: usize, context: &'a BuildContext) -> Result<Self> {
        let (name, range) = match candidates {
            Candidates::Stored(range) => (BlobName::Points, range.clone()),
            Candidates::SampleOf(task) => (
                BlobName::Sample(*task),
                RecordRange::whole(vec![
                    Report::load(context.storage, *task)?.sample(context.stride),
                ]),
            ),
        };
        let blob = context.storage.require(&name.to_string())?;
        let mut of_child = Self {
            context,
            blob,
            held: None,
            numbers: first..first + range.points as usize,
            range,
        };
        if of_child.range.is_one_extent() && of_child.size() <= HELD_BYTES {
            let mut records = Vec::new();
            of_child
                .reader()
                .gather(&of_child.range.extents, &mut records)?;
            of_child.held = Some(records);
        } else {
            // The sampler trusts its positions, so damage must show before it sees any.
            CandidateRecords::read(&of_child, &mut |_| Ok(()))?;
        }
        Ok(of_child)
    }

    fn reader(&self) -> RecordReader<'_> {
        RecordReader {
            blob: &*self.blob,
            stride: self.context.stride,
        }
    }

    /// The batches are the same whether the records are held or not, as the sampler's choice
    /// depends on them.
    fn read(&self, sink: Sink) -> Result<()> {
        let checked_sink =
            &mut |records: &[u8]| self.context.monitor.check().and_then(|()| sink(records));
        match &self.held {
            Some(records) => records
                .chunks(self.reader().batch_size())
                .try_for_each(checked_sink),
            None => self.reader().stream_range(&self.range, checked_sink),
        }
    }
}

impl NodeRecords for CandidateRecords<'_> {
    fn size(&self) -> u64 {
        (self.numbers.len() * self.context.stride) as u64
    }

    fn read(&mut self, sink: Sink) -> Result<()> {
        CandidateRecords::read(self, sink)
    }
}

/// The candidates of one child that its parent took, or those that it left.
struct Chosen<'a> {
    of_child: &'a CandidateRecords<'a>,
    choice: &'a Choice,
    side: Side,
}

impl NodeRecords for Chosen<'_> {
    fn size(&self) -> u64 {
        (self.choice.count(self.of_child.numbers.clone(), self.side) * self.of_child.context.stride)
            as u64
    }

    fn read(&mut self, sink: Sink) -> Result<()> {
        let stride = self.of_child.context.stride;
        let mut first = self.of_child.numbers.start;
        let mut chosen = vec![0; self.of_child.reader().batch_size()];
        self.of_child.read(&mut |records| {
            let numbers = first..first + records.len() / stride;
            let mut filled = 0;
            self.choice.for_each(numbers.clone(), self.side, |number| {
                copy_record(
                    &mut chosen[filled..],
                    &records[(number - first) * stride..][..stride],
                );
                filled += stride;
            });
            first = numbers.end;
            sink(&chosen[..filled])
        })
    }
}
