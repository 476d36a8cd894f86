//! 3D Tiles: a file of glTF for each node, placed on the globe.

mod globe;

use std::{path::Path, sync::Arc};

use pc_format::{
    Encoding, Metadata, NodeKey, names,
    sink::{NodeEncoder, OctreeIndex},
    storage::open_file,
    tiles3d::{self, LocalFrame, Overview, Placement, TILESET_FILE},
};

use self::globe::Globe;
use super::traits::{Contents, Finished, NodeFiles, OctreeFormat, OutputKind, Properties};
use crate::{
    FolderFormat, Monitor, Operation, Result, Setting, WarningCode,
    crs::{Crs, Grids, Surface},
    partition::CubeFit,
    transform::Target,
};

/// Each job's tiles have a folder of their own, so that no reader and no cache can mix two jobs'.
const FOLDER_PREFIX: &str = "tiles-";
/// Every node costs a request and a draw call, so small leaves are slow.
const MOST_LEAF_POINTS: usize = 100_000;
const KEPT: [&str; 4] = [
    names::POSITION,
    names::RGB,
    names::INTENSITY,
    names::CLASSIFICATION,
];

fn folder_of_job(job: u32) -> String {
    format!("{FOLDER_PREFIX}{job:08x}")
}

pub(super) fn job_of_folder(name: &str) -> Option<u32> {
    let job = u32::from_str_radix(name.strip_prefix(FOLDER_PREFIX)?, 16).ok();
    job.filter(|&job| folder_of_job(job) == name)
}

pub(crate) struct Tiles {
    pub grids: Grids,
}

fn usable_crs(metadata: &Metadata) -> Option<Crs> {
    Crs::of_metadata(metadata).filter(Crs::is_understood)
}

impl Tiles {
    fn globe(&self, metadata: &Metadata, monitor: &Monitor) -> Result<Option<Globe>> {
        let place = |crs| Globe::new(metadata, &crs, &self.grids, monitor);
        usable_crs(metadata).map(place).transpose()
    }

    fn placement(&self, metadata: &Metadata, monitor: &Monitor) -> Result<Arc<dyn Placement>> {
        Ok(match self.globe(metadata, monitor)? {
            Some(globe) => Arc::new(globe),
            None => Arc::new(LocalFrame::new(metadata)),
        })
    }
}

fn warn_of_doubtful_place(contents: &Contents) {
    let (code, message) = match usable_crs(contents.metadata) {
        None => (
            WarningCode::CrsNotStated,
            "it has no known CRS, so the tiles have a local frame and no place on the globe; if it \
             has one, state it",
        ),
        Some(crs) if crs.surface() == Surface::Unstated => (
            WarningCode::CrsAssumed,
            "it states no vertical datum, so its heights were taken as above the ellipsoid; if they \
             are above sea level, the tiles are up to 100 m too high or too low, so state its CRS as \
             EPSG:N+M",
        ),
        Some(_) => return,
    };
    contents
        .warner()
        .advise(code, message, &[Setting::Projection]);
}

fn warn_of_lost_attributes(contents: &Contents) {
    let attributes = contents.metadata.attributes.iter();
    // One that is the same for all points tells nothing.
    let lost = attributes.filter(|attribute| attribute.min != attribute.max);
    let lost: Vec<&str> = lost
        .map(|attribute| &*attribute.name)
        .filter(|name| !KEPT.contains(name))
        .collect();
    if !lost.is_empty() {
        let message = format!(
            "3D Tiles keep only the colour, the intensity and the class, and not {}",
            lost.join(", ")
        );
        contents.warner().warn(WarningCode::DataLeftOut, message);
    }
}

impl OctreeFormat for Tiles {
    fn properties(&self) -> Properties {
        Properties {
            kind: OutputKind::Folder(FolderFormat::Tiles3d),
            target: Target::Tiles,
            node_files: NodeFiles::Each(|job, key| tiles3d::content_name(&folder_of_job(job), key)),
            encoding: Encoding::default(),
            cube_fit: CubeFit::Roomy,
            // Viewers take a node whole.
            chain_depth: Some(NodeKey::MAX_LEVEL),
            most_leaf_points: MOST_LEAF_POINTS,
            needs_origins: false,
            settings: format!("3D Tiles {:?}", self.grids.names()),
        }
    }

    fn least_size(&self, points: u64, _stride: usize) -> u64 {
        points.saturating_mul(size_of::<[f32; 3]>() as u64)
    }

    fn encoder(&self, metadata: &Metadata, monitor: &Monitor) -> Result<Box<dyn NodeEncoder>> {
        Ok(Box::new(tiles3d::encoder(
            metadata,
            self.placement(metadata, monitor)?,
        )))
    }

    fn index(&self, contents: &Contents, job: u32) -> Result<Box<dyn OctreeIndex>> {
        warn_of_doubtful_place(contents);
        warn_of_lost_attributes(contents);
        // The encoder has given the warnings.
        let placement = self.placement(contents.metadata, &Monitor::default())?;
        Ok(Box::new(tiles3d::index(
            contents.metadata,
            placement,
            &folder_of_job(job),
        )))
    }

    fn operations(&self, metadata: &Metadata) -> Vec<Operation> {
        let globe = self.globe(metadata, &Monitor::default()).ok().flatten();
        globe.map(|globe| globe.operations()).unwrap_or_default()
    }

    fn finished(&self, output: &Path) -> Option<Finished> {
        let overview = Overview::read(&*open_file(output.join(TILESET_FILE)).ok()?).ok()?;
        Some(Finished {
            job: job_of_folder(&overview.folder)?,
            points: overview.points,
            nodes: overview.nodes,
            depth: overview.depth,
            spacing: overview.spacing,
            scale: overview.scale,
        })
    }
}
