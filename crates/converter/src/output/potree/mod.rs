//! Potree 2.0, with the extended files and the scans' maps beside it.

mod extended;
mod textures;

use std::path::Path;

pub use extended::Augmented;
pub(crate) use extended::{for_each_list, write_lists};
use pc_format::{
    Encoding, Metadata,
    core::augmented::GpuPoint,
    maps::MapFormat,
    potree2,
    sink::{NodeEncoder, OctreeIndex},
    storage::Folder,
};

use super::{
    staging::Staging,
    traits::{Contents, Finished, NodeFiles, OctreeFormat, OutputKind, Properties},
};
use crate::{FolderFormat, Monitor, Result, partition::CubeFit, transform::Target};

#[derive(Default)]
pub(crate) struct Potree {
    pub encoding: Encoding,
    pub extended: bool,
    pub textures: Option<MapFormat>,
}

impl OctreeFormat for Potree {
    fn properties(&self) -> Properties {
        Properties {
            kind: OutputKind::Folder(FolderFormat::Potree),
            target: Target::Potree,
            node_files: NodeFiles::One(potree2::OCTREE_FILE),
            encoding: self.encoding,
            cube_fit: CubeFit::Roomy,
            chain_depth: None,
            most_leaf_points: crate::partition::LEAF_POINTS,
            needs_origins: self.textures.is_some(),
            settings: format!("{:?}, {:?}", self.extended, self.textures),
        }
    }

    fn least_size(&self, points: u64, stride: usize) -> u64 {
        let records = points.saturating_mul(stride as u64);
        let nodes = if self.encoding == Encoding::Uncompressed {
            records
        } else {
            records / 10
        };
        let lists = if self.extended {
            points.saturating_mul(size_of::<GpuPoint>() as u64)
        } else {
            0
        };
        nodes.saturating_add(lists)
    }

    fn encoder(&self, metadata: &Metadata, _monitor: &Monitor) -> Result<Box<dyn NodeEncoder>> {
        Ok(Box::new(potree2::encoder(
            metadata.attributes.clone(),
            self.encoding,
        )))
    }

    fn index(&self, contents: &Contents, _job: u32) -> Result<Box<dyn OctreeIndex>> {
        contents.cloud.warn_of_lost_projection(contents.monitor);
        Ok(Box::new(potree2::index(contents.metadata.clone())))
    }

    fn add_side_files(&self, contents: &Contents, job: u32, staging: &Staging) -> Result<()> {
        let Contents {
            cloud,
            metadata,
            monitor,
            ..
        } = *contents;
        let storage = Folder::new(&staging.folder);
        let mut sources = cloud.kept.clone();
        sources.job = job;
        sources.write(&storage)?;
        if self.extended {
            write_lists(&staging.dataset()?, staging, monitor)?;
        }
        textures::carry_maps(
            cloud,
            &storage,
            metadata.points,
            self.textures.is_some(),
            monitor,
        )?;
        if let Some(format) = self.textures {
            textures::write_textures(&staging.dataset()?, format, staging, monitor)?;
        }
        Ok(())
    }

    fn finished(&self, output: &Path) -> Option<Finished> {
        Finished::of_dataset(output, |dataset| Some(dataset.sources().ok()??.job))
    }
}
