//! Decides what the octree is like: its name, its cube and its spacing.

use pc_format::{Metadata, storage::is_url};

use crate::{
    Error, Method, Monitor, OctreeOptions, Result, Setting,
    crs::Crs,
    index::{MAX_SPACINGS, Sampling},
    input::with_name,
    output::Properties,
    partition::{Cube, Outline},
    transform::{Cloud, Target},
};

/// The most points that a chosen spacing may put into the root of a surface.
const MAX_ROOT_POINTS: f64 = 16e6;

fn refuse_spacing(cause: String, remedy: String) -> Error {
    Error::request("the spacing", cause, remedy).with_setting(Setting::Spacing)
}

/// What can be checked before any point is read.
pub(super) fn check_spacing(options: &OctreeOptions) -> Result<()> {
    match options.spacing {
        Some(spacing) if !(spacing > 0.0 && spacing < 1e30) => Err(refuse_spacing(
            format!("{spacing} is not a distance"),
            "Give a positive number.".into(),
        )),
        _ => Ok(()),
    }
}

fn root_spacing(cube: &Cube, points: u64, options: &OctreeOptions) -> Result<f64> {
    let Some(spacing) = options.spacing else {
        return Ok(cube.side / 128.0);
    };
    let least = cube.side
        / if points as f64 > MAX_ROOT_POINTS {
            MAX_ROOT_POINTS.sqrt()
        } else {
            MAX_SPACINGS
        };
    if spacing < least {
        let cause = format!(
            "{spacing} would put too much of a cloud {:.6} wide into the root",
            cube.side
        );
        return Err(refuse_spacing(
            cause,
            format!("Give at least {:.3e}.", least * 1.001),
        ));
    }
    Ok(spacing)
}

/// The name of the one input, or of the first one's folder.
fn dataset_name(cloud: &Cloud) -> String {
    let path = &cloud.sources[0].path;
    let folder = || {
        path.canonicalize()
            .ok()
            .or_else(|| is_url(path).then(|| path.clone()))?
            .parent()?
            .file_name()
            .map(ToOwned::to_owned)
    };
    let name = if cloud.sources.len() > 1 {
        folder()
    } else {
        with_name(path).file_stem().map(ToOwned::to_owned)
    };
    name.unwrap_or_default().to_string_lossy().into_owned()
}

pub(super) fn describe_tree(
    cloud: &Cloud,
    outline: &Outline,
    format: &Properties,
    options: &OctreeOptions,
) -> Result<Metadata> {
    let mut metadata = Metadata::new(
        outline.cube.grid(),
        outline.cube.bounds(),
        outline.attributes.clone(),
    );
    metadata.name = dataset_name(cloud);
    metadata.points = outline.points;
    metadata.spacing = root_spacing(&outline.cube, metadata.points, options)?;
    metadata.projection = cloud.projection();
    metadata.wkt = cloud.crs.as_ref().and_then(Crs::wkt).unwrap_or_default();
    metadata.scans.clone_from(&cloud.scans);
    metadata.sampling = Some(options.method.name().into());
    metadata.mixed_color_depth = outline.mixed_color_depth;
    metadata.encoding = format.encoding;
    Ok(metadata)
}

pub(super) fn sampling_of(
    tree: &Metadata,
    cube: Cube,
    format: &Properties,
    method: Method,
) -> Sampling {
    Sampling {
        method,
        cube,
        spacing: tree.spacing,
        leaf_points: format.leaf_points(tree.points),
    }
}

/// Tiles are drawn on the globe, whatever the CRS.
pub(super) fn warn_of_distortion(cloud: &Cloud, format: &Properties, monitor: &Monitor) {
    if format.target != Target::Tiles || cloud.crs.as_ref().is_none_or(Crs::is_geographic) {
        cloud.warn_of_distortion(monitor);
    }
}
