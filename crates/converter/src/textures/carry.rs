//! Takes the maps of input datasets along. They may have been edited, so they cannot just be made again.

use std::{io::Write, path::Path};

use pc_format::{
    Dataset, Error,
    internal::{IoContext, Schema, map_name, names, read_maps, write_maps},
};

use crate::{Options, Result, input::Cloud};

/// Copies them into `folder`, a dataset of `points`; or warns that they are left behind.
pub(crate) fn carry_maps(cloud: &Cloud, folder: &Path, points: u64, options: &Options) -> Result<()> {
    let mut listed = Vec::new();
    for (source, first_scan) in cloud.numbered_sources() {
        let Some(dataset) = &source.dataset else { continue };
        let all = read_maps(dataset).inspect_err(|error| options.monitor.warn("maps left out", error));
        for mut maps in all.unwrap_or_default() {
            let scan = first_scan + usize::from(maps.scan);
            let stands = cloud.attributes.locate(names::SCAN).is_some()
                && cloud.scans.get(scan).is_some_and(|scan| scan.origin == Some(maps.origin.into()));
            if options.textures.is_some() || !stands {
                let fate = if options.textures.is_some() {
                    "painted anew, without any edits"
                } else {
                    "left out, as they no longer fit; --textures makes new ones"
                };
                options.monitor.warn(dataset.name(), format_args!("its maps were {fate}"));
                break;
            }
            for (kind, name) in
                [("color", &mut maps.color), ("normal", &mut maps.normal), ("range", &mut maps.range)]
            {
                let new = map_name(scan, kind, if name.ends_with(".png") { "png" } else { "jpg" });
                copy(dataset, &std::mem::replace(name, new), &folder.join(name))?;
            }
            maps.scan = scan as u16;
            listed.push(maps);
        }
    }
    if listed.is_empty() { Ok(()) } else { write_maps(folder, points, listed) }
}

fn copy(dataset: &Dataset, name: &str, to: &Path) -> Result<()> {
    const STEP: u64 = 4 << 20;
    let missing = || {
        Error::request(
            dataset.name(),
            format_args!("its map {name} is missing"),
            "Put it back, or make new ones with --textures.",
        )
    };
    let (from, mut file) = (dataset.side_file(name)?.ok_or_else(missing)?, std::fs::File::create(to).at(to)?);
    (0..from.size())
        .step_by(STEP as usize)
        .try_for_each(|at| file.write_all(&from.read(at, STEP.min(from.size() - at))?).at(to))
}
