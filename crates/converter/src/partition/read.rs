//! The pass over the inputs. It takes the headers' bounds as a guess, and goes round again only if
//! the points prove them wrong.

use std::{ops::Range, path::Path};

use pc_format::NodeKey;

use super::{
    cells::CellExtent,
    cube::{Cube, CubeFit},
    distribute::{Distributor, GridCells, RunStore},
    plan::{Cutter, Outline, Plan},
    runs::{ROOT_DEPTH, Runs},
    store::PointStore,
    strays::warn_of_strays,
    territory::Territory,
};
use crate::{
    Monitor, Phase, Result,
    transform::{Cloud, Pass, Reading},
};

/// Where the sorted points may wait.
pub(crate) struct Space<'a> {
    /// Bytes of memory, which are used first.
    pub memory: u64,
    pub spill_file: &'a Path,
}

/// The sorted points, and where each part's are.
pub(crate) struct Partition {
    pub plan: Plan,
    pub store: PointStore,
}

pub(crate) fn partition(
    cloud: &mut Cloud,
    fit: CubeFit,
    space: &Space,
    monitor: &Monitor,
) -> Result<Partition> {
    loop {
        let store = PointStore::create(space.spill_file, cloud.stride(), space.memory)?;
        let cube = cube_of(cloud, fit);
        let pass = Pass::new(cloud, monitor.begin(Phase::Reading, cloud.points())?);
        let runs = sort(&pass, cloud.pieces(), cube, &store)?;
        let reading = pass.finish();
        let Some(outline) = judge(cloud, &reading, &cube, fit, monitor)? else {
            continue;
        };
        warn_of_strays(&cloud.name(), &runs.counts(), monitor);
        let cutter = Cutter::new(cube, &store);
        let parts = cutter.refine(cutter.group(runs), &Territory::WHOLE, monitor)?;
        drop(cutter);
        let plan = Plan { outline, parts };
        return Ok(Partition { plan, store });
    }
}

/// The cube around the points, as far as their bounds are known.
pub(crate) fn cube_of(cloud: &Cloud, fit: CubeFit) -> Cube {
    Cube::around(&cloud.bounds_on_grid(), &cloud.grid, fit)
}

/// Tells `cloud` what reading all of it into `cube` showed. `None` says that this cube will not do, so
/// that the points must be read again.
pub(crate) fn judge(
    cloud: &mut Cloud,
    reading: &Reading,
    cube: &Cube,
    fit: CubeFit,
    monitor: &Monitor,
) -> Result<Option<Outline>> {
    let Some(survey) = cloud.settle(reading, monitor)? else {
        return Ok(None);
    };
    if !cube.is_as_good_as(&cube_of(cloud, fit)) {
        cloud.choose_grid();
        return Ok(None);
    }
    survey.warn_of_shifts(monitor);
    Ok(Some(Outline {
        cube: *cube,
        points: cloud.points(),
        attributes: survey.attributes,
        mixed_color_depth: survey.mixed_color_depth,
    }))
}

/// Stores the points of `pieces` as runs, up to the first that lies outside the cube.
fn sort(pass: &Pass, pieces: Range<usize>, cube: Cube, store: &dyn RunStore) -> Result<Runs> {
    let cloud = pass.cloud;
    let cells = GridCells::<ROOT_DEPTH> {
        cube,
        region: NodeKey::ROOT,
    };
    Distributor::new(store, cloud.stride()).run(
        &cells,
        cloud.points_in(&pieces),
        cloud.bundles(pieces),
        |piece, ahead, sink| pass.read(piece, ahead, |steps| cube.holds(steps), sink),
    )
}

/// The same for runs that other machines will read.
pub(crate) fn sort_by_root_cell(
    pass: &Pass,
    pieces: Range<usize>,
    cube: Cube,
    store: &dyn RunStore,
) -> Result<Vec<CellExtent>> {
    let runs = sort(pass, pieces, cube, store)?;
    Ok(runs.cell_extents(|place| runs.key_of(place)))
}
