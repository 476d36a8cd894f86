//! What z means.

use serde::{Deserialize, Serialize};

use std::sync::LazyLock;

use proj_core::{VerticalCrsDef, lookup_vertical_epsg};

use super::{
    method::plain,
    registry::CODES,
    units::{describe, is_same_unit},
};

static SYSTEMS: LazyLock<Vec<Vertical>> =
    LazyLock::new(|| CODES.filter_map(Vertical::from_epsg).collect());

/// What heights are measured from.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) enum Surface {
    Unstated,
    Ellipsoid,
    /// A vertical datum, by its own code.
    Datum(u32),
    /// One that the registry does not know, or depths.
    Named(String),
}

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Vertical {
    pub surface: Surface,
    /// Metres in a unit of height.
    pub unit: f64,
    pub epsg: Option<u32>,
}

impl Vertical {
    /// With the code of the system that has this surface and this unit, if there is one.
    pub fn new(surface: Surface, unit: f64) -> Self {
        let is_same = |known: &&Self| known.surface == surface && is_same_unit(known.unit, unit);
        let known = match surface {
            Surface::Unstated | Surface::Ellipsoid => None,
            _ => SYSTEMS.iter().find(is_same),
        };
        Self {
            epsg: known.and_then(|known| known.epsg),
            surface,
            unit,
        }
    }

    pub(super) fn of(system: &VerticalCrsDef) -> Self {
        let surface = match system.vertical_datum_epsg() {
            None => Surface::Ellipsoid,
            Some(_) if is_depth(system.name()) => Surface::Named(system.name().into()),
            Some(datum) => Surface::Datum(datum),
        };
        Self {
            epsg: (surface != Surface::Ellipsoid).then(|| system.epsg()),
            surface,
            unit: system.linear_unit_to_meter(),
        }
    }

    pub(super) fn from_epsg(code: u32) -> Option<Self> {
        lookup_vertical_epsg(code).as_ref().map(Self::of)
    }

    /// A unit that a file states outranks that of its code.
    pub(super) fn in_unit(self, unit: Option<f64>) -> Self {
        match unit {
            Some(unit) if !is_same_unit(unit, self.unit) => Self::new(self.surface, unit),
            _ => self,
        }
    }

    /// The registry's name, or else its surface's.
    pub fn name(&self) -> String {
        let known = self.epsg.and_then(lookup_vertical_epsg);
        known.map_or_else(|| self.surface.name(), |known| known.name().into())
    }

    /// For messages.
    pub fn describe(&self) -> String {
        match (self.epsg, &self.surface) {
            (Some(code), _) => format!("EPSG:{code}"),
            (None, Surface::Unstated) => describe(self.unit),
            (None, surface) => format!("{}, as {}", describe(self.unit), surface.name()),
        }
    }
}

pub(super) fn is_depth(name: &str) -> bool {
    name.to_lowercase().contains("depth")
}

impl Surface {
    /// The vertical datum of this code, if heights are measured from it.
    pub(super) fn coded(datum: u32) -> Option<Self> {
        let surface = Self::Datum(datum);
        SYSTEMS
            .iter()
            .any(|known| known.surface == surface)
            .then_some(surface)
    }

    /// The datum that one of `names` stands for. The registry's systems go by abbreviations, as in
    /// `NAVD88 height`, and files by those or by the datum's whole name.
    pub(super) fn named(names: &[&str]) -> Option<Self> {
        let keys: Vec<String> = names.iter().flat_map(|name| abbreviations(name)).collect();
        let heights = || {
            SYSTEMS
                .iter()
                .filter(|known| matches!(known.surface, Self::Datum(_)))
        };
        keys.iter()
            .filter(|key| key.len() >= 3)
            .find_map(|key| heights().find(|known| stem(&known.name()) == *key))
            .map(|known| known.surface.clone())
    }

    /// The same for heights, if this is for depths below a known datum.
    pub(super) fn upward(&self) -> Option<Self> {
        match self {
            Self::Named(name) if is_depth(name) => {
                let name = name.to_lowercase().replace("depth", "height");
                Self::named(&[&name])
            }
            _ => None,
        }
    }

    /// The reverse of [`Self::upward`].
    pub(super) fn downward(&self) -> Self {
        Self::Named(format!("{} depth", self.name().trim_end_matches(" height")))
    }

    pub fn name(&self) -> String {
        match self {
            Self::Unstated => "unknown".into(),
            Self::Ellipsoid => "ellipsoidal height".into(),
            Self::Named(name) => name.clone(),
            Self::Datum(code) => {
                let known = SYSTEMS.iter().find(|known| known.surface == *self);
                known.map_or(format!("EPSG:{code}"), Vertical::name)
            }
        }
    }
}

/// A name up to where it speaks of heights, geoids or units.
fn stem(name: &str) -> String {
    let name = name.to_lowercase().replace('_', " ");
    let ends = [" height", " geoid", "(", " - "].map(|end| name.find(end));
    plain(&name[..ends.into_iter().flatten().min().unwrap_or(name.len())])
}

/// `North American Vertical Datum of 1988` gives `navd1988` and `navd88` among others.
fn abbreviations(name: &str) -> Vec<String> {
    let words = name.split(|letter: char| !letter.is_alphanumeric());
    let initials: String = words
        .filter(|word| !word.eq_ignore_ascii_case("of"))
        .flat_map(|word| {
            let is_number = word.starts_with(|letter: char| letter.is_ascii_digit());
            word.chars().take(if is_number { word.len() } else { 1 })
        })
        .collect();
    let spellings = [stem(name), plain(&initials)].into_iter();
    spellings
        .flat_map(|whole| [whole.clone(), whole.replacen("19", "", 1)])
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn datums_are_known_by_their_usual_names() {
        for (name, code) in [
            ("NAVD_1988", 5703),
            ("NAVD88 - Geoid12B (Meters)", 5703),
            ("North_American_Vertical_Datum_1988", 5703),
            ("Canadian Geodetic Vertical Datum of 2013", 6647),
            ("DHHN2016_(height)", 7837),
            ("Normaal_Amsterdams_Peil", 5709),
            ("Australian Height Datum", 5711),
            ("EGM96_Geoid", 5773),
        ] {
            let surface = Surface::named(&[name]).expect(name);
            assert_eq!(Vertical::new(surface, 1.0).epsg, Some(code), "{name}");
        }
        assert_eq!(Surface::named(&["Site benchmark 7", "unknown", ""]), None);
    }
}
