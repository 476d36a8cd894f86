//! Takes the maps of input datasets along. They may have been edited, so they cannot just be made
//! again.

use pc_format::{
    Dataset,
    maps::{self, MapFormat, ScanMaps},
    names,
    record::Schema,
    storage::Storage,
};

use crate::{Error, Monitor, Result, Setting, WarningCode, transform::Cloud};

/// Copies them into `storage`, a dataset of `points`, or warns that they are left behind.
pub(in crate::output) fn carry_maps(
    cloud: &Cloud,
    storage: &dyn Storage,
    points: u64,
    are_repainted: bool,
    monitor: &Monitor,
) -> Result<()> {
    let mut listed = Vec::new();
    for (source, first_scan) in cloud.numbered_sources() {
        let Some(dataset) = &source.dataset else {
            continue;
        };
        let warn = |error: &Error| {
            monitor
                .about("maps left out")
                .warn(WarningCode::MapsNotKept, monitor.word(error))
        };
        let warner = monitor.about(dataset.name());
        for old in maps::read(dataset).inspect_err(warn).unwrap_or_default() {
            let scan = first_scan + usize::from(old.scan);
            if are_repainted {
                warner.warn(
                    WarningCode::MapsNotKept,
                    "its maps were painted again, without any edits",
                );
            } else if still_fit(&old, scan, cloud) {
                listed.push(copy_maps(dataset, &old, scan as u16, storage)?);
            } else {
                let message = "its maps were left out, as they no longer fit; make new ones";
                warner.advise(WarningCode::MapsNotKept, message, &[Setting::Textures]);
                break;
            }
        }
    }
    if listed.is_empty() {
        Ok(())
    } else {
        maps::write(storage, points, listed)
    }
}

fn still_fit(maps: &ScanMaps, scan: usize, cloud: &Cloud) -> bool {
    cloud.attributes.field(names::SCAN).is_some()
        && cloud
            .scans
            .get(scan)
            .is_some_and(|scan| scan.origin == Some(maps.origin.into()))
}

/// Copies the three files under the names that the number `scan` gives them.
fn copy_maps(
    dataset: &Dataset,
    old: &ScanMaps,
    scan: u16,
    storage: &dyn Storage,
) -> Result<ScanMaps> {
    let named_like = |name: &str| {
        let format = if name.ends_with(".png") {
            MapFormat::Png
        } else {
            MapFormat::Jpeg
        };
        ScanMaps::new(scan, old.origin.into(), old.side, format)
    };
    let mut new = old.clone();
    new.scan = scan;
    new.color = named_like(&old.color).color;
    new.normal = named_like(&old.normal).normal;
    new.range = named_like(&old.range).range;
    old.files()
        .into_iter()
        .zip(new.files())
        .try_for_each(|(from, to)| copy(dataset, from, storage, to))?;
    Ok(new)
}

fn copy(dataset: &Dataset, old_name: &str, storage: &dyn Storage, new_name: &str) -> Result<()> {
    const STEP: u64 = 4 << 20;
    let old = dataset.side_file(old_name)?.ok_or_else(|| {
        Error::request(
            dataset.name(),
            format_args!("its map {old_name} is missing"),
            "Put it back, or make new maps.",
        )
        .with_setting(Setting::Textures)
    })?;
    let mut new = storage.create(new_name, Some(old.size()))?;
    for at in (0..old.size()).step_by(STEP as usize) {
        new.write(&old.read(at, STEP.min(old.size() - at))?)?;
    }
    new.finish()
}
