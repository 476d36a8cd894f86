//! Makes a LAS file state its cloud's CRS, and keeps its source's records wherever they already do.

use pc_format::las::{Description, Vlr};

use crate::{WarningCode, crs::Crs, monitor::Warner};

pub(super) fn state_crs(file: &mut Description, wanted: Option<&Crs>, warner: &Warner) {
    // A cloud that names no CRS gives no reason to drop the records.
    if let Some(crs) = wanted {
        if !states(file, crs) {
            replace_records(file, crs, warner);
        } else if needs_wkt(file) && !file.claims_wkt() && !has_wkt(file) {
            add_wkt_to_keys(file, crs, warner);
        }
    }
    if needs_wkt(file) {
        file.set_claims_wkt(true);
    }
}

/// Whether the records say all that `wanted` does.
fn states(file: &Description, wanted: &Crs) -> bool {
    Crs::of_las(file).is_some_and(|stated| {
        stated.has_plan_of(wanted)
            && stated.agrees_on_heights(wanted)
            && (stated.states_heights() || !wanted.states_heights())
    })
}

fn replace_records(file: &mut Description, crs: &Crs, warner: &Warner) {
    file.vlrs
        .retain(|vlr| vlr.user() != "LASF_Projection" && !vlr.is("liblas", 2112));
    match crs
        .geotiff_record()
        .filter(|_| !needs_wkt(file))
        .or_else(|| wkt_record(crs))
    {
        Some(record) => file.vlrs.push(record),
        None => warner.warn(
            WarningCode::CrsNotStated,
            "its CRS has no EPSG code and no WKT, so the file states none",
        ),
    }
    file.set_claims_wkt(file.minor_version() >= 4 && has_wkt(file));
}

fn add_wkt_to_keys(file: &mut Description, crs: &Crs, warner: &Warner) {
    match wkt_record(crs) {
        Some(record) => file.vlrs.push(record),
        None => warner.warn(
            WarningCode::CrsNotStated,
            "its CRS has no EPSG code and no WKT, so it stays as GeoTIFF keys, \
             which some readers of LAS 1.4 ignore",
        ),
    }
}

fn wkt_record(crs: &Crs) -> Option<Vlr> {
    crs.whole_wkt().map(|wkt| Vlr::wkt(&wkt))
}

/// From point format 6 on, readers refuse a file that does not claim WKT.
fn needs_wkt(file: &Description) -> bool {
    file.point_format() >= 6
}

fn has_wkt(file: &Description) -> bool {
    file.vlrs.iter().any(Vlr::is_wkt)
}
