//! The pass over the inputs. It takes the headers' bounds as a guess, and goes round again only if
//! the points prove them wrong.

use std::path::Path;

use pc_format::NodeKey;

use super::{
    cube::{Cube, CubeFit},
    distribute::Distributor,
    plan::{Plan, cut},
    runs::Runs,
    store::PointStore,
    strays::warn_of_strays,
};
use crate::{
    Monitor, Phase, Result,
    transform::{Cloud, Pass},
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
        let cube = Cube::around(&cloud.bounds(), &cloud.grid, fit);
        let distributor = Distributor::new(cube, &store);
        let pass = Pass::new(cloud, monitor.begin(Phase::Reading, cloud.points())?);
        let runs = sort(cloud, &pass, &distributor);
        let Some(tallies) = pass.finish() else {
            cloud.measure_after_wrong_bounds(monitor)?;
            continue;
        };
        let runs = runs?;
        let survey = cloud.settle(&tallies, monitor)?;
        if !cube.is_as_good_as(&Cube::around(&cloud.bounds(), &cloud.grid, fit)) {
            cloud.choose_grid();
            continue;
        }
        survey.warn_of_shifts(monitor);
        warn_of_strays(&cloud.name(), &runs, monitor);
        let parts = cut(&distributor, runs, monitor)?;
        drop(distributor);
        let plan = Plan {
            cube,
            parts,
            attributes: survey.attributes,
            mixed_color_depth: survey.mixed_color_depth,
        };
        return Ok(Partition { plan, store });
    }
}

/// Stores all points as runs. The pass stops at the first that lies outside the cube.
fn sort(cloud: &Cloud, pass: &Pass, distributor: &Distributor) -> Result<Runs> {
    distributor.run(
        NodeKey::ROOT,
        cloud.points(),
        cloud.bundles(),
        |piece, ahead, sink| pass.read(piece, ahead, |steps| distributor.cube.holds(steps), sink),
    )
}
