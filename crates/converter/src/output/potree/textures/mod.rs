//! Makes each scan's polar-capped colour, normal and range maps from a finished dataset.
//!
//! Points are sorted on disk by scan, and each scan's by strip of its map. Memory holds one strip a
//! thread, however many and large the scans are.

mod canvas;
mod carry;
mod encode;
mod normals;
mod paint;
mod samples;
mod steps;

use std::sync::Mutex;

pub(super) use carry::carry_maps;
use pc_format::{
    Dataset,
    maps::{self, MapFormat, ScanMaps},
    storage::Folder,
};
use rayon::prelude::*;

use self::{
    encode::{Raster, Texels},
    paint::Sheet,
    samples::{Buckets, Routed, Scanned},
};
use crate::{
    Monitor, Phase, Result, Setting, WarningCode, lock, output::Staging, partition::PointStore,
};

/// A scan is suspect when this share of its points lies behind others of its own.
const HIDDEN_SHARE: f64 = 0.12;

/// Writes the maps of the staged `dataset`, and their list.
pub(super) fn write_textures(
    dataset: &Dataset,
    format: MapFormat,
    staging: &Staging,
    monitor: &Monitor,
) -> Result<()> {
    let meter = monitor.begin(Phase::Texturing, 2 * dataset.metadata().points)?;
    let by_scan = samples::new_store(&staging.temp.join("scans"))?;
    let painter = Painter {
        dataset,
        format,
        staging,
        by_scan: &by_scan,
        monitor,
    };
    let mut listed = Vec::new();
    for (index, scanned) in samples::sort_by_scan(dataset, &by_scan, &meter)?
        .iter()
        .enumerate()
    {
        if scanned.count > 0 {
            listed.push(painter.write_maps(index, scanned)?);
            by_scan.release(&scanned.extents);
            meter.advance(scanned.count)?;
        }
    }
    maps::write(
        &Folder::new(&staging.folder),
        dataset.metadata().points,
        listed,
    )
}

struct Painter<'a> {
    dataset: &'a Dataset,
    format: MapFormat,
    staging: &'a Staging,
    by_scan: &'a PointStore,
    monitor: &'a Monitor,
}

impl Painter<'_> {
    fn write_maps(&self, index: usize, scanned: &Scanned) -> Result<ScanMaps> {
        let Staging { folder, temp, .. } = self.staging;
        let scan = &self.dataset.metadata().scans[index];
        let origin = scan.origin.unwrap_or_default();
        let survey = steps::survey(self.by_scan, scanned)?;
        let sheet = Sheet::new(survey.steps, scanned);
        let mut maps = ScanMaps::new(index as u16, origin, sheet.side, self.format);
        maps.steps = survey.steps;
        maps.reach = survey.reach;

        let rasters = [
            Raster::create(&temp.join("color"), sheet.side, Texels::Rgba)?,
            Raster::create(&temp.join("normal"), sheet.side, Texels::Rgb)?,
            Raster::create(&temp.join("range"), sheet.side, Texels::Grey16)?,
        ];
        let hidden = self.paint_strips(&sheet, scanned, &rasters)?;
        rasters
            .par_iter()
            .zip(maps.files())
            .try_for_each(|(raster, name)| raster.encode(&folder.join(name)))?;
        if survey.is_uneven || hidden as f64 > HIDDEN_SHARE * scanned.count as f64 {
            let message = format!(
                "its points do not look as if seen from {origin:.3}, so its maps will \
                 be poor; check the origin, or give the right one"
            );
            let warner = self.monitor.about(format_args!("scan '{}'", scan.name));
            warner.advise(
                WarningCode::DoubtfulScanPosition,
                message,
                &[Setting::ScanPositions],
            );
        }
        Ok(maps)
    }

    /// Fills `rasters`, and returns how many points were hidden behind others.
    fn paint_strips(&self, sheet: &Sheet, scanned: &Scanned, rasters: &[Raster]) -> Result<u64> {
        let monitor = self.monitor;
        let by_strip = &samples::new_store(&self.staging.temp.join("strips"))?;
        let buckets = Mutex::new(Buckets::new(by_strip, sheet.strips()));
        scanned.extents.par_iter().try_for_each(|extent| {
            samples::read(self.by_scan, &[*extent], |samples| {
                let routed = samples.iter().flat_map(|&sample| {
                    sheet
                        .strips_of(sample)
                        .map(move |bucket| Routed { bucket, sample })
                });
                let routed = routed.collect();
                lock(&buckets).extend(routed).and_then(|()| monitor.check())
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
                .try_for_each(|(raster, texels)| {
                    raster.put(painted.corner, painted.width, texels)
                })?;
            monitor.check().map(|()| painted.hidden)
        });
        hidden.sum()
    }
}
