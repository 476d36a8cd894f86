//! Makes a LAS file state its cloud's CRS, and keeps its source's records wherever they already do.

use pc_format::las::{Description, Vlr};

use crate::{
    WarningCode,
    crs::{Crs, Records},
    monitor::Warner,
};

pub(super) fn state_crs(file: &mut Description, wanted: Option<&Crs>, warner: &Warner) {
    // A cloud that names no CRS gives no reason to drop the records.
    if let Some(crs) = wanted {
        drop_stale_records(file, crs);
        if lacks_record(file, crs) {
            add_record(file, crs, warner);
        }
    }
    // From point format 6 on, readers refuse a file that does not claim WKT.
    let has_wkt = file.minor_version() >= 4 && file.vlrs.iter().any(Vlr::is_wkt);
    file.set_claims_wkt(has_wkt || file.point_format() >= 6);
}

/// Whether `stated` says all that `wanted` does, and nothing else.
fn says(stated: Option<&Crs>, wanted: &Crs) -> bool {
    stated.is_some_and(|stated| {
        stated.means(wanted)
            && stated.doubts.is_empty()
            && (stated.surface() == wanted.surface()
                || !stated.states_heights() && !wanted.states_heights())
    })
}

fn drop_stale_records(file: &mut Description, crs: &Crs) {
    let are_keys_right = says(Records::of(&file.vlrs).keys.as_ref(), crs);
    file.vlrs.retain(|vlr| {
        if Records::is_wkt(vlr) {
            says(Crs::parse(&vlr.text()).as_ref(), crs)
        } else {
            are_keys_right || vlr.user() != "LASF_Projection"
        }
    });
}

/// LAS 1.4 needs WKT in its usual record. Before that, any record will do.
fn lacks_record(file: &Description, crs: &Crs) -> bool {
    match file.minor_version() {
        4.. => !file.vlrs.iter().any(Vlr::is_wkt),
        _ => !says(Crs::of_las(file).as_ref(), crs),
    }
}

fn add_record(file: &mut Description, crs: &Crs, warner: &Warner) {
    let keys = crs.geotiff_record().filter(|_| file.minor_version() < 4);
    match keys.or_else(|| Some(Vlr::wkt(&crs.wkt()?))) {
        Some(record) => file.vlrs.push(record),
        None => warner.warn(
            WarningCode::CrsNotStated,
            "its CRS is not understood, so it stays as GeoTIFF keys, which some readers of \
             LAS 1.4 ignore",
        ),
    }
}
