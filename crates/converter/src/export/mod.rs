//! Writing scan files: a dataset's points, whole or in part.

mod copc;
mod csv;
mod draft;
mod las_crs;
mod las_fields;
mod las_spec;
mod las_writer;
mod ply;
mod selection;

use std::path::Path;

pub(crate) use draft::Draft;
pub(crate) use las_spec::LasSpec;
pub(crate) use las_writer::{Compression, LasWriter};
use pc_format::{Dataset, NodeKey, Points};
use rayon::prelude::*;
pub use selection::{Corridor, Selection};

use crate::{Error, Options, Phase, Result, resources::Resources};

/// About how many points are read and encoded at once.
const BATCH_POINTS: u64 = 400_000;

/// Takes points in batches; each part of a batch has the key of its node.
trait Writer {
    fn write(&mut self, parts: &[(NodeKey, Points)]) -> Result<()>;
    fn finish(self: Box<Self>) -> Result<()>;
}

/// A file that was written. As JSON, it is what `pcconv export --json` and `pcconv synth --json` print.
#[derive(Debug, Clone, Default, serde::Serialize)]
#[non_exhaustive]
pub struct Written {
    /// The file.
    pub output: String,
    /// The number of points in it.
    pub points: u64,
    /// What its format could not hold as it was.
    pub warnings: Vec<String>,
}

impl Written {
    /// Runs `write`, which returns the number of points, as a job of its own.
    pub(crate) fn by(
        output: &Path,
        options: &Options,
        write: impl FnOnce(&Options) -> Result<u64> + Send,
    ) -> Result<Self> {
        let options = &options.for_new_job();
        let points = Resources::new(options)?.pool.install(|| write(options))?;
        Ok(Self { output: output.display().to_string(), points, warnings: options.monitor.warnings() })
    }
}

/// Writes the points of `dataset` that `selection` picks to `output`.
///
/// The name's ending gives the format: `.las`, `.laz`, `.copc.laz`, `.ply` or `.csv`. The file appears
/// whole or not at all, and memory use does not grow with the points.
pub fn export(
    dataset: &Dataset,
    output: impl AsRef<Path>,
    selection: &Selection,
    options: &Options,
) -> Result<Written> {
    let (output, metadata) = (output.as_ref(), dataset.metadata());
    let name = output.to_string_lossy().to_lowercase();
    let ending =
        [".copc.laz", ".laz", ".las", ".ply", ".csv"].into_iter().find(|ending| name.ends_with(ending));
    let ending = ending.ok_or_else(|| {
        Error::request(
            output.display(),
            "the format is not known",
            "End the name in .las, .laz, .copc.laz, .ply or .csv.",
        )
    })?;
    let file = Draft::create(output, options.overwrite)?;
    Written::by(output, options, |options| {
        let mut writer: Box<dyn Writer> = match ending {
            ".csv" => Box::new(csv::CsvWriter::create(file, metadata, selection.corridor)?),
            ".ply" => Box::new(ply::PlyWriter::create(file, metadata)?),
            ".las" => Box::new(las_spec::Exporter::create(file, dataset, Compression::None, options)?),
            ".laz" => Box::new(las_spec::Exporter::create(file, dataset, Compression::Laz, options)?),
            _ => Box::new(las_spec::Exporter::create(file, dataset, Compression::Copc, options)?),
        };
        let total = selection
            .nodes(dataset)
            .map(|node| node.map(|node| u64::from(node.point_count())))
            .sum::<Result<u64>>()?;
        if selection.bounds.is_none() && selection.corridor.is_none() && selection.max_level.is_none() {
            crate::input::warn_of_shortfall(dataset, total, &options.monitor);
        }
        let (meter, mut nodes, mut written) =
            (options.monitor.begin(Phase::Writing, total)?, selection.nodes(dataset).peekable(), 0);
        let mut put = |parts: Vec<(NodeKey, Points)>| {
            written += parts.iter().map(|(_, points)| points.len() as u64).sum::<u64>();
            writer.write(&parts).and_then(|()| options.monitor.check())
        };
        while nodes.peek().is_some() {
            let (mut batch, mut points) = (Vec::new(), 0);
            while let Some(node) = nodes.next_if(|_| points < BATCH_POINTS).transpose()? {
                points += u64::from(node.point_count());
                batch.push(node);
            }
            // A pile goes in parts, except to COPC, where a node is one chunk.
            let pile =
                batch.pop_if(|node| u64::from(node.point_count()) > BATCH_POINTS && ending != ".copc.laz");
            put(batch
                .par_iter()
                .map(|node| Ok((node.key(), selection.filter(dataset.read(node)?))))
                .collect::<Result<_>>()?)?;
            for node in pile.iter() {
                dataset
                    .read_in_parts(node)
                    .try_for_each(|part| put(vec![(node.key(), selection.filter(part?))]))?;
            }
            meter.advance(points)?;
        }
        if written == 0 {
            let bounds = metadata.bounds();
            return Err(Error::new(
                crate::ErrorKind::Empty,
                dataset.name(),
                "no points are selected",
                format_args!("Its points lie between {:.3} and {:.3}.", bounds.min, bounds.max),
            ));
        }
        writer.finish().map(|()| written)
    })
}
