//! Makes a LAS file state its dataset's CRS, and keeps its source's records wherever they already do.

use pc_format::internal::las::{Vlr, field};

use super::las_spec::{LasSpec, WKT_BIT};
use crate::crs::Crs;

fn wkt_record(crs: &Crs) -> Option<Vlr> {
    crs.whole_wkt().map(|wkt| Vlr::wkt(&wkt))
}

fn is_stated(wanted: &Crs, stated: Option<&Crs>) -> bool {
    stated.is_some_and(|stated| {
        stated.has_plan_of(wanted)
            && stated.agrees_on_heights(wanted)
            && (stated.states_heights() || !wanted.states_heights())
    })
}

impl LasSpec {
    pub(super) fn state_crs(&mut self, projection: &str, warn: &dyn Fn(&str)) {
        let (stated, wanted) = (Crs::from_vlrs(&self.vlrs, self.claims_wkt()), Crs::parse(projection));
        // A dataset that names no CRS gives no reason to drop the records.
        if let Some(crs) = wanted.as_ref().filter(|wanted| !is_stated(wanted, stated.as_ref())) {
            self.replace_crs(crs, warn);
        } else if let Some(crs) = wanted.filter(|_| self.needs_wkt() && !self.claims_wkt() && !self.has_wkt())
        {
            match wkt_record(&crs) {
                Some(record) => self.vlrs.push(record),
                None => warn(
                    "its CRS has no EPSG code and no WKT, so it stays as GeoTIFF keys, which some readers of LAS 1.4 ignore",
                ),
            }
        }
        if self.needs_wkt() {
            self.header[field::GLOBAL_ENCODING] |= WKT_BIT;
        }
    }

    fn replace_crs(&mut self, crs: &Crs, warn: &dyn Fn(&str)) {
        self.vlrs.retain(|vlr| vlr.user() != "LASF_Projection" && !vlr.is("liblas", 2112));
        match crs.geotiff_record().filter(|_| !self.needs_wkt()).or_else(|| wkt_record(crs)) {
            Some(record) => self.vlrs.push(record),
            None => warn("its CRS has no EPSG code and no WKT, so the file states none"),
        }
        self.header[field::GLOBAL_ENCODING] &= !WKT_BIT;
        if self.header[field::VERSION + 1] >= 4 && self.has_wkt() {
            self.header[field::GLOBAL_ENCODING] |= WKT_BIT;
        }
    }

    /// From point format 6 on, readers refuse a file that does not claim WKT.
    fn needs_wkt(&self) -> bool {
        self.layout.format >= 6
    }

    fn claims_wkt(&self) -> bool {
        self.header[field::GLOBAL_ENCODING] & WKT_BIT != 0
    }

    fn has_wkt(&self) -> bool {
        self.vlrs.iter().any(Vlr::is_wkt)
    }
}
