//! E57 (ASTM E2807). Each scan is one piece, as its packets can only be read in order.

mod limits;
mod routes;
mod rows;

use e57::{E57Reader, PointCloud};
use pc_format::{Scan, decoder_panics, las::Vlr, names, record::get};

use self::{
    limits::{Limits, apply_scales},
    routes::Router,
    rows::{E57Rows, ScanReader, damaged},
};
use super::{
    file::ScanFile,
    float_grid::Precision,
    source::{ReadOptions, Source},
    table::Table,
};
use crate::{Error, Result, crs::Crs};

pub(super) fn open(scan: &ScanFile, options: &ReadOptions) -> Result<Source> {
    let file = scan.open()?;
    let name = file.name();
    let length: u64 = get(&file.read(0, 48)?, 16);
    if length > file.size() {
        return Err(Error::truncated(
            name,
            format_args!("it has {} of {length} bytes", file.size()),
        ));
    }
    let reader = decoder_panics::contain(name, || {
        E57Reader::new(scan.reader()?).map_err(|error| damaged(scan.path(), error))
    })?;
    let mut clouds = reader.pointclouds();
    apply_scales(&mut clouds, reader.xml());
    clouds.retain(|cloud| cloud.records > 0);

    let mut limits = Limits::stated(&clouds);
    let mut source = survey(scan, &clouds, &limits, options)?;
    if limits.mend(&clouds, &options.monitor.about(name)) {
        source = survey(scan, &clouds, &limits, options)?;
    }
    let crs_text = reader.coordinate_metadata();
    source.crs = crs_text.and_then(Crs::parse);
    if let Some(text) = crs_text.filter(|_| source.crs.is_some()) {
        source.kept.add_other(&source.name(), &[Vlr::wkt(text)]);
    }
    Ok(source)
}

/// Lays the scans' fields out as columns, and reads all points once.
fn survey(
    file: &ScanFile,
    clouds: &[PointCloud],
    limits: &Limits,
    options: &ReadOptions,
) -> Result<Source> {
    let path = file.path();
    let mut router = Router::new(clouds, limits, options.stretches_intensity);
    let scans = clouds
        .iter()
        .zip(&limits.used)
        .map(|(cloud, limits)| ScanReader::new(path, cloud.clone(), router.routes(cloud, limits)));
    let scans = scans.collect::<Result<Vec<_>>>()?;
    let columns = router.columns;
    let normals =
        match names::NORMALS.map(|name| columns.iter().position(|column| column.name == name)) {
            [Some(x), Some(y), Some(z)] => Some([x, y, z]),
            _ => None,
        };
    let describe = |scan: &ScanReader| {
        Scan::new(
            scan.cloud.name.clone().unwrap_or_default(),
            Some(scan.pose.translation),
        )
    };
    let table = Table {
        format: format!(
            "E57, {} scan{}",
            scans.len(),
            if scans.len() == 1 { "" } else { "s" }
        ),
        precision: if scans.iter().all(ScanReader::gives_stored_singles) {
            Precision::Single
        } else {
            Precision::Double
        },
        scans: scans.iter().map(describe).collect(),
        rows: Box::new(E57Rows {
            file: file.clone(),
            scans,
            columns: columns.len(),
            normals,
            seen: limits.seen.clone(),
            monitor: options.monitor.clone(),
        }),
        columns,
    };
    Ok(Source {
        intensity_limits: router.kept_limits.map(|limits| [limits.low, limits.high]),
        ..table.into_source(path, options)?
    })
}
