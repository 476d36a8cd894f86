//! The pass over the inputs. It takes the headers' bounds as a guess, and goes round again only if the
//! points prove them wrong.

use std::{
    path::Path,
    sync::{
        Mutex,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use memmap2::MmapMut;
use pc_format::{
    Aabb, Attribute, DVec3, NodeKey,
    internal::{IoContext, Ranges, Schema, names},
};

use super::{
    Cube, Plan, Store,
    distribute::{DEPTH, Distributor, Runs},
    plan::cut,
};
use crate::{
    Error, Monitor, Phase, Result,
    input::{Cloud, Knowledge},
    lock,
};

/// What reading showed of one source.
#[derive(Clone)]
struct Tally {
    points: u64,
    ranges: Ranges,
    shift: f64,
}

/// Partitions the cloud into at most `memory` bytes and the file `spill`, and calls `build` on the result.
pub(crate) fn partition<T>(
    cloud: &mut Cloud,
    memory: u64,
    spill: &Path,
    monitor: &Monitor,
    build: impl FnOnce(&Cloud, Plan, &Store) -> Result<T>,
) -> Result<T> {
    // Huge pages halve the cost of touching fresh memory. Pages never touched cost nothing.
    let mut arena = MmapMut::map_anon(memory as usize)
        .map_err(|e| Error::request("--memory", e, "Set a lower budget."))?;
    #[cfg(target_os = "linux")]
    let _ = arena.advise(memmap2::Advice::HugePage);
    loop {
        std::fs::write(spill, []).at(spill)?;
        let store = Store::open(spill, cloud.attributes.stride(), &mut arena[..memory as usize])?;
        let cube = Cube::around(&cloud.bounds(), &cloud.grid);
        let distributor = Distributor::new(cube, &store);
        let Some((runs, tallies)) = read(cloud, &distributor, monitor)? else {
            if cloud.sources.iter().all(|source| source.knowledge == Knowledge::Measured) {
                return Err(Error::request(
                    "the inputs",
                    "they changed while they were read",
                    "Wait until they are complete.",
                ));
            }
            cloud.measure(|_| true, monitor)?;
            continue;
        };
        for (source, tally) in cloud.sources.iter_mut().zip(&tallies) {
            source.correct(tally.points, tally.ranges.world(&cloud.grid), monitor)?;
        }
        // A cube that is far too large would waste the top levels.
        if cube.side > 4.0 * Cube::around(&cloud.bounds(), &cloud.grid).side {
            cloud.measure(|_| false, monitor)?;
            continue;
        }
        warn_of_shifts(cloud, &tallies, monitor);
        warn_of_strays(cloud, &runs, monitor);
        let mut all = Ranges::new(&cloud.attributes);
        tallies.iter().for_each(|tally| all.merge(&tally.ranges));
        let plan = Plan {
            cube,
            parts: cut(&distributor, runs, monitor)?,
            ranges: with_ranges(cloud, &all).into_iter().map(|a| (a.min, a.max)).collect(),
            mixed_color_depth: has_mixed_color_depth(cloud, &tallies),
        };
        drop(distributor);
        return build(cloud, plan, &store);
    }
}

/// Stores all points as runs, or returns `None` at the first that lies outside the cube.
fn read(cloud: &Cloud, distributor: &Distributor, monitor: &Monitor) -> Result<Option<(Runs, Vec<Tally>)>> {
    let meter = monitor.begin(Phase::Reading, cloud.points())?;
    let blank = Tally { points: 0, ranges: Ranges::new(&cloud.attributes), shift: 0.0 };
    let (tallies, outside) = (Mutex::new(vec![blank.clone(); cloud.sources.len()]), AtomicBool::new(false));
    let give_up = || {
        outside.store(true, Relaxed);
        Error::damaged("the inputs", "a point lies outside the bounds")
    };
    let runs = distributor.run(NodeKey::ROOT, cloud.points(), cloud.pieces(), |piece, sink| {
        let (mut ranges, mut points) = (blank.ranges.clone(), 0);
        let shift = cloud.read(piece, &mut |records| {
            let count = (records.len() / distributor.store.stride) as u64;
            ranges.add(records);
            points += count;
            if count > 0 && !distributor.cube.holds(&ranges.steps()) {
                return Err(give_up());
            }
            sink(records)?;
            meter.advance(count)
        })?;
        if shift.overflowed {
            return Err(give_up());
        }
        let tally = &mut lock(&tallies)[cloud.source_of(piece)];
        tally.ranges.merge(&ranges);
        (tally.points, tally.shift) = (tally.points + points, tally.shift.max(shift.largest));
        Ok(())
    });
    if outside.into_inner() { Ok(None) } else { Ok(Some((runs?, std::mem::take(&mut lock(&tallies))))) }
}

fn with_ranges(cloud: &Cloud, ranges: &Ranges) -> Vec<Attribute> {
    let mut attributes = cloud.attributes.clone();
    ranges.apply(&cloud.grid, &mut attributes);
    attributes
}

fn has_mixed_color_depth(cloud: &Cloud, tallies: &[Tally]) -> bool {
    let brightest = |tally: &Tally| {
        with_ranges(cloud, &tally.ranges).locate(names::RGB)?.1.max.iter().copied().reduce(f64::max)
    };
    let peaks: Vec<f64> = tallies.iter().filter_map(brightest).collect();
    let mut datasets = cloud.sources.iter().filter_map(|source| Some(source.dataset.as_ref()?.metadata()));
    datasets.any(|metadata| metadata.mixed_color_depth && metadata.has_exact_ranges)
        || peaks.iter().any(|&peak| peak > 255.0) && peaks.iter().any(|&peak| peak > 0.0 && peak <= 255.0)
}

fn warn_of_shifts(cloud: &Cloud, tallies: &[Tally], monitor: &Monitor) {
    let worst = cloud.sources.iter().zip(tallies).max_by(|a, b| a.1.shift.total_cmp(&b.1.shift));
    if let Some((source, tally)) = worst.filter(|(_, tally)| tally.shift > 0.0) {
        let message = format!(
            "no 32-bit grid holds all inputs exactly, so points moved; the largest shift, in this file, is {:.3e}. \
             Convert the files one by one to keep them exact",
            tally.shift
        );
        monitor.warn(source.path.display(), message);
    }
}

/// Warns if all but a thousandth of the points lie within a sixteenth of the cube's side.
fn warn_of_strays(cloud: &Cloud, runs: &Runs, monitor: &Monitor) {
    if runs.depth < DEPTH {
        return;
    }
    let counts = runs.cumulative_counts();
    let place = |code: usize| {
        DVec3::from(
            [2, 1, 0]
                .map(|axis| (0..DEPTH).fold(0, |c, bit| c | (code >> (3 * bit + axis) & 1) << bit) as f64),
        )
    };
    let cells = || {
        counts.windows(2).enumerate().filter(|(_, w)| w[1] > w[0]).map(|(code, w)| (place(code), w[1] - w[0]))
    };
    let Some((densest, _)) = cells().max_by_key(|&(_, points)| points) else { return };
    let beyond = |reach: f64| -> u64 {
        let near = Aabb::new(densest - reach, densest + reach);
        cells().filter(|&(cell, _)| !near.contains(cell)).map(|(_, points)| points).sum()
    };
    let strays = beyond(4.0);
    if strays > 0 && strays <= counts[counts.len() - 1] / 1000 && beyond(16.0) > 0 {
        let subject = if let [only] = &cloud.sources[..] {
            only.path.display().to_string()
        } else {
            "the inputs".into()
        };
        let what =
            if strays == 1 { "1 stray point lies".into() } else { format!("{strays} stray points lie") };
        monitor.warn(
            subject,
            format_args!("{what} far from the rest; all points are kept, at the cost of a deeper tree"),
        );
    }
}
