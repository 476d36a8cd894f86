//! The CRS in the records of a LAS file, which may state it twice.

use pc_format::las::{Description, Vlr};

use super::{Crs, geotiff};

/// The record that later versions of LAS keep WKT 2 in.
const WKT_2_ID: u16 = 4224;

/// What each kind of record says.
pub(crate) struct Records {
    pub keys: Option<Crs>,
    pub wkt: Option<Crs>,
}

impl Records {
    pub fn of(vlrs: &[Vlr]) -> Self {
        let texts = vlrs.iter().filter(|vlr| Self::is_wkt(vlr));
        let vagueness = |crs: &Crs| [!crs.is_understood(), !crs.states_heights()];
        Self {
            keys: geotiff::parse(vlrs),
            wkt: texts
                .filter_map(|vlr| Crs::parse(&vlr.text()))
                .min_by_key(vagueness),
        }
    }

    /// In any of the records that writers use for it.
    pub fn is_wkt(vlr: &Vlr) -> bool {
        vlr.is_wkt() || vlr.is("LASF_Projection", WKT_2_ID) || vlr.is("liblas", 2112)
    }
}

impl Crs {
    /// The header says whether the WKT or the GeoTIFF keys count. The others fill gaps.
    pub fn of_las(description: &Description) -> Option<Self> {
        let Records { keys, wkt } = Records::of(&description.vlrs);
        let (Some(keys), Some(wkt)) = (keys.clone(), wkt.clone()) else {
            return keys.or(wkt);
        };
        Some(
            if description.claims_wkt() || description.point_format() >= 6 {
                wkt.backed_by(keys, "its WKT", "its GeoTIFF keys")
            } else {
                keys.backed_by(wkt, "its GeoTIFF keys", "its WKT")
            },
        )
    }

    fn backed_by(mut self, mut other: Self, ours: &str, theirs: &str) -> Self {
        if !other.is_understood() {
            return self;
        }
        if !self.is_understood() {
            let doubt =
                format!("the CRS in {ours} is not understood, so that in {theirs} was taken");
            other.doubts.push(doubt);
            return other;
        }
        let has_two_heights = self.states_heights() && other.states_heights();
        if !self.has_plan_of(&other) || has_two_heights && !self.agrees_on_heights(&other) {
            self.doubts.push(format!(
                "it states {} in {ours}, and {} in {theirs}; the first was taken, as its header says",
                self.full_label(),
                other.full_label()
            ));
            return self;
        }
        let says_less = !self.states_heights() && other.states_heights();
        let vertical = if says_less { &other } else { &self }.vertical.clone();
        Self {
            vertical,
            ..if self.has_code() { self } else { other }
        }
    }
}
