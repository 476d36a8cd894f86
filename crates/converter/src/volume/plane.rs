//! The plane that a volume is measured against.
//!
//! All points lie inside the polygon, where a pile has already begun to rise. So the fit has a
//! fourth term, the rise with the distance from the rim, and the plane is what remains at the rim.

use std::collections::BTreeMap;

use glam::{DMat4, DVec2, DVec4};
use pc_format::{DVec3, Error, Result};

use super::{cells::Cells, outline::Outline};

/// The width of the band along the rim, in distances between points.
const BAND_SPACINGS: f64 = 2.0;
/// A point farther from the plane than so many standard deviations is a bush or noise.
const OUTLIER_DEVIATIONS: f64 = 2.5;
const ROUNDS: usize = 3;
/// The points of the rim must spread over this share of the polygon's extent in every direction.
const LEAST_SPREAD: f64 = 0.1;

pub(super) struct Base {
    /// A point of the plane.
    pub origin: DVec3,
    /// Its rise along x and along y.
    pub slope: DVec2,
    /// The root mean square distance of the rim from it, if it was fitted.
    pub deviation: Option<f64>,
}

/// A place near the rim.
struct Sample {
    /// 1, x and y from the polygon's middle, and the distance from the rim.
    terms: DVec4,
    height: f64,
}

impl Sample {
    fn residual(&self, fit: DVec4) -> f64 {
        self.height - self.terms.dot(fit)
    }
}

impl Base {
    pub fn level(origin: DVec3) -> Self {
        Self {
            origin,
            slope: DVec2::ZERO,
            deviation: None,
        }
    }

    pub fn fitted_to_rim(outline: &Outline, cells: &Cells) -> Result<Self> {
        let spacing = (outline.area / cells.points() as f64).sqrt();
        let band = BAND_SPACINGS * spacing.max(cells.layout.side);
        let mut samples = rim_samples(outline, cells, band);
        if !go_around(&samples, outline) {
            let cause = "too little of its rim has points to fit a plane to";
            let remedy = "Draw it on the ground within the scan, or give the height of the base.";
            return Err(Error::request(&outline.name, cause, remedy));
        }
        let mut fit = least_squares(&samples, band);
        for _ in 0..ROUNDS {
            let limit = OUTLIER_DEVIATIONS * deviation(&samples, fit);
            samples.retain(|sample| sample.residual(fit).abs() <= limit);
            fit = least_squares(&samples, band);
        }
        Ok(Self {
            origin: outline.middle().extend(fit.x),
            slope: DVec2::new(fit.y, fit.z),
            deviation: Some(deviation(&samples, fit)),
        })
    }

    /// How far `point` lies above it.
    pub fn height_of(&self, point: DVec3) -> f64 {
        let from_origin = point - self.origin;
        from_origin.z - self.slope.dot(from_origin.truncate())
    }
}

/// The cells with points that lie within `band` of the rim.
fn rim_samples(outline: &Outline, cells: &Cells, band: f64) -> Vec<Sample> {
    let step = cells.layout.side / 2.0;
    let reach = (band / step).ceil() as i64;
    let mut distances = BTreeMap::new();
    for [from, to] in outline.rim() {
        let (direction, length) = (to - from).normalize_and_length();
        for along in 0..=(length / step) as i64 {
            for aside in -reach..=reach {
                let offset = direction.rotate(DVec2::new(along as f64, aside as f64) * step);
                let index = cells.layout.index_at(from + offset);
                let Some(mean) = cells.mean(index) else {
                    continue;
                };
                let place = mean.position.truncate() - from;
                let distance = place.distance(direction * direction.dot(place).clamp(0.0, length));
                let least = distances.entry(index).or_insert(distance);
                *least = distance.min(*least);
            }
        }
    }
    let sample = |(index, distance): (usize, f64)| {
        let position = cells.mean(index)?.position;
        let place = position.truncate() - outline.middle();
        (distance <= band).then_some(Sample {
            terms: DVec4::new(1.0, place.x, place.y, distance),
            height: position.z,
        })
    };
    distances.into_iter().filter_map(sample).collect()
}

/// Whether `samples` reach far enough around the polygon to hold a plane.
fn go_around(samples: &[Sample], outline: &Outline) -> bool {
    let spread = |along: DVec2, places: &mut dyn Iterator<Item = DVec2>| {
        let ends = |(low, high): (f64, f64), at: f64| (low.min(at), high.max(at));
        let (low, high) = places
            .map(|place| place.dot(along))
            .fold((f64::MAX, f64::MIN), ends);
        high - low
    };
    (0..180).all(|degrees| {
        let along = DVec2::from_angle(f64::from(degrees).to_radians());
        let mut places = samples
            .iter()
            .map(|sample| DVec2::new(sample.terms.y, sample.terms.z));
        let mut corners = outline.rim().map(|[from, _]| from);
        spread(along, &mut places) > LEAST_SPREAD * spread(along, &mut corners)
    })
}

fn least_squares(samples: &[Sample], band: f64) -> DVec4 {
    let mut normal = DMat4::ZERO;
    let mut right = DVec4::ZERO;
    for Sample { terms, height } in samples {
        let [a, b, c, d] = terms.to_array().map(|term| terms * term);
        normal += DMat4::from_cols(a, b, c, d);
        right += terms * height;
    }
    // Points that all lie equally far from the rim say nothing of the rise, which is then 0.
    let damping = 1e-5 * band * band * samples.len() as f64;
    (normal + DMat4::from_diagonal(DVec4::new(0.0, 1e-9, 1e-9, 1.0) * damping)).inverse() * right
}

fn deviation(samples: &[Sample], fit: DVec4) -> f64 {
    let squares = samples.iter().map(|sample| sample.residual(fit).powi(2));
    (squares.sum::<f64>() / samples.len() as f64).sqrt()
}
