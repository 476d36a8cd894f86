//! Makes each scan's polar-capped colour, normal and range maps from a finished dataset.
//!
//! Points are sorted on disk by scan, and each scan's by strip of its map. Memory holds one strip a
//! thread, however many and large the scans are.

mod carry;
mod encode;
mod origins;
mod paint;
mod samples;
mod steps;

use std::{path::Path, sync::Mutex};

pub(crate) use carry::carry_maps;
pub(crate) use origins::assign_origins;
use pc_format::{
    Dataset,
    internal::{ScanMaps, map_name, write_maps},
};
use rayon::prelude::*;

use self::{
    encode::Raster,
    paint::Sheet,
    samples::{Buckets, Scanned},
};
use crate::{MapFormat, Monitor, Phase, Result, lock, partition::Store, workspace::Workspace};

/// A scan is suspect when this share of its points lies behind others of its own.
const HIDDEN_SHARE: f64 = 0.12;

/// Writes the maps of `dataset` and their list into `folder`.
pub(crate) fn write_textures(
    dataset: &Dataset,
    folder: &Path,
    format: MapFormat,
    workspace: &Workspace,
    monitor: &Monitor,
) -> Result<()> {
    let meter = monitor.begin(Phase::Texturing, 2 * dataset.metadata().points)?;
    let by_scan = samples::new_store(&workspace.temp_file("scans"))?;
    let mut listed = Vec::new();
    for (index, scanned) in samples::sort_by_scan(dataset, &by_scan, &meter)?
        .iter()
        .enumerate()
        .filter(|(_, scan)| scan.count > 0)
    {
        let (scan, survey) = (&dataset.metadata().scans[index], steps::survey(&by_scan, scanned)?);
        let sheet = Sheet::new(survey.steps, scanned);
        let extension = if format == MapFormat::Jpeg { "jpg" } else { "png" };
        let [color, normal, range] = [("color", extension), ("normal", extension), ("range", "png")]
            .map(|(kind, ext)| map_name(index, kind, ext));
        let rasters = [("color", 4), ("normal", 3), ("range", 2)]
            .map(|(kind, bytes)| Raster::create(&workspace.temp_file(kind), sheet.side, bytes));
        let rasters = rasters.into_iter().collect::<Result<Vec<_>>>()?;

        let by_strip = samples::new_store(&workspace.temp_file("strips"))?;
        let hidden = paint_strips(&sheet, scanned, [&by_scan, &by_strip], &rasters, monitor)?;
        rasters
            .par_iter()
            .zip([&color, &normal, &range])
            .try_for_each(|(raster, name)| raster.encode(&folder.join(name)))?;
        let origin = scan.origin.unwrap_or_default();
        if survey.is_uneven || hidden as f64 > HIDDEN_SHARE * scanned.count as f64 {
            let message = format!(
                "its points do not look as if seen from {origin:.3}, so its maps will be poor; check the origin, or give it with --scan-positions"
            );
            monitor.warn(format_args!("scan '{}'", scan.name), message);
        }
        listed.push(ScanMaps {
            scan: index as u16,
            origin: origin.into(),
            side: sheet.side,
            steps: survey.steps,
            reach: survey.reach,
            color,
            normal,
            range,
        });
        by_scan.release(&scanned.extents);
        meter.advance(scanned.count)?;
    }
    write_maps(folder, dataset.metadata().points, listed)
}

/// Fills `rasters`, and returns how many points were hidden behind others.
fn paint_strips(
    sheet: &Sheet,
    scanned: &Scanned,
    [by_scan, by_strip]: [&Store<'static>; 2],
    rasters: &[Raster],
    monitor: &Monitor,
) -> Result<u64> {
    let buckets = Mutex::new(Buckets::new(by_strip, sheet.strips()));
    scanned.extents.par_iter().try_for_each(|extent| {
        samples::read(by_scan, &[*extent], |samples| {
            let placed: Vec<_> = samples
                .iter()
                .flat_map(|sample| sheet.strips_of(sample).map(|strip| (strip, *sample)))
                .collect();
            lock(&buckets).extend(placed).and_then(|()| monitor.check())
        })
    })?;
    let strips = lock(&buckets).finish()?;
    let hidden = strips.par_iter().enumerate().map(|(strip, extents)| {
        let painted = sheet.paint(strip, &|visit| {
            samples::read(by_strip, extents, |samples| {
                samples.iter().for_each(&mut *visit);
                Ok(())
            })
        })?;
        rasters
            .iter()
            .zip(&painted.layers)
            .try_for_each(|(raster, texels)| raster.put(painted.corner, painted.width, texels))?;
        monitor.check().map(|()| painted.hidden)
    });
    hidden.sum()
}
