//! The lowest and highest number of every attribute element, over a stream of records.
//!
//! Neighbouring integers of one type share a 16-byte window, so that one vector minimum and one
//! maximum a record serve them all. Lanes that fall on other bytes are ignored.

use pc_core::{Aabb, simd::vectorized};
use serde::{Deserialize, Serialize};

use super::{
    attribute::{Attribute, ScalarType},
    bytes::get,
    metadata::Grid,
    schema::Schema,
};

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Window {
    scalar: ScalarType,
    start: usize,
    /// Whether it is 16 bytes of integers; otherwise it is one element.
    wide: bool,
    /// Of that one element.
    no_data: Option<f64>,
    /// The lane of each element, and its index among all elements.
    lanes: Vec<(usize, usize)>,
}

/// Running bounds of every element. NaN, infinities and no-data values are passed over.
///
/// ```
/// use pc_format::{Aabb, Attribute, record::Ranges};
/// let mut ranges = Ranges::new(&[Attribute::position()]);
/// ranges.add(&[1, 2, 3, -4, 5, 6].map(i32::to_le_bytes).concat());
/// assert_eq!(ranges.steps(), Aabb::new([-4.0, 2.0, 3.0], [1.0, 5.0, 6.0]));
/// ```
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Ranges {
    stride: usize,
    windows: Vec<Window>,
    bounds: Vec<[f64; 2]>,
}

const NO_BOUNDS: [f64; 2] = [f64::INFINITY, f64::NEG_INFINITY];

impl Ranges {
    /// Bounds of no records yet.
    pub fn new(attributes: &[Attribute]) -> Self {
        let stride = attributes.stride();
        let mut windows: Vec<Window> = Vec::new();
        let elements = attributes.fields().flat_map(|field| {
            let scalar = field.attribute.scalar;
            (0..field.attribute.elements).map(move |element| {
                (
                    field.offset + element * scalar.size(),
                    scalar,
                    field.attribute.no_data.get(element).copied(),
                )
            })
        });
        let mut count = 0;
        for (at, scalar, no_data) in elements {
            let size = scalar.size();
            let shares = |w: &&mut Window| {
                w.wide
                    && no_data.is_none()
                    && w.scalar == scalar
                    && at < w.start + 16
                    && (at - w.start).is_multiple_of(size)
            };
            if let Some(window) = windows.iter_mut().find(shares) {
                window.lanes.push(((at - window.start) / size, count));
            } else {
                let start = at.checked_sub((at + 16).saturating_sub(stride).next_multiple_of(size));
                let (wide, start) = start
                    .filter(|_| size < 8 && no_data.is_none() && scalar != ScalarType::F32)
                    .map_or((false, at), |start| (true, start));
                windows.push(Window {
                    scalar,
                    start,
                    wide,
                    no_data,
                    lanes: vec![((at - start) / size, count)],
                });
            }
            count += 1;
        }
        Self {
            stride,
            windows,
            bounds: vec![NO_BOUNDS; count],
        }
    }

    /// Takes in `records`. Batches that fit the cache are fastest.
    pub fn add(&mut self, records: &[u8]) {
        vectorized(
            #[inline(always)]
            || self.scan_windows(records),
        );
    }

    #[inline(always)]
    fn scan_windows(&mut self, records: &[u8]) {
        for window in &self.windows {
            let fields = records
                .chunks_exact(self.stride)
                .map(|record| &record[window.start..]);
            macro_rules! scan {
                ($vector:ty, $lane:ty) => {{
                    let mut low = <$vector>::splat(<$lane>::MAX);
                    let mut high = <$vector>::splat(<$lane>::MIN);
                    for field in fields {
                        low = low.min(get(field, 0));
                        high = high.max(get(field, 0));
                    }
                    let low = low.to_array();
                    let high = high.to_array();
                    for &(lane, element) in window
                        .lanes
                        .iter()
                        .filter(|&&(lane, _)| low[lane] <= high[lane])
                    {
                        widen(
                            &mut self.bounds[element],
                            [low[lane].into(), high[lane].into()],
                        );
                    }
                }};
            }
            match (window.wide, window.scalar) {
                (true, ScalarType::I8) => scan!(wide::i8x16, i8),
                (true, ScalarType::U8) => scan!(wide::u8x16, u8),
                (true, ScalarType::I16) => scan!(wide::i16x8, i16),
                (true, ScalarType::U16) => scan!(wide::u16x8, u16),
                (true, ScalarType::I32) => scan!(wide::i32x4, i32),
                (true, ScalarType::U32) => scan!(wide::u32x4, u32),
                (_, ScalarType::F64) if window.no_data.is_none() => scan_one(
                    &mut self.bounds[window.lanes[0].1],
                    fields.map(|field| get(field, 0)),
                ),
                (_, scalar) => scan_one(
                    &mut self.bounds[window.lanes[0].1],
                    fields
                        .map(|field| scalar.read(field, 0))
                        .filter(|&number| Some(number) != window.no_data),
                ),
            }
        }
    }

    /// Takes in the bounds of other records of the same layout.
    pub fn merge(&mut self, other: &Self) {
        self.bounds
            .iter_mut()
            .zip(&other.bounds)
            .for_each(|(ours, theirs)| widen(ours, *theirs));
    }

    /// The tight box in grid steps.
    pub fn steps(&self) -> Aabb {
        let corner = |side: usize| [0, 1, 2].map(|axis| self.bounds[axis][side]);
        Aabb::new(corner(0), corner(1))
    }

    /// The tight box in world coordinates.
    pub fn world(&self, grid: &Grid) -> Aabb {
        let steps = self.steps();
        Aabb::new(
            steps.min * grid.scale + grid.offset,
            steps.max * grid.scale + grid.offset,
        )
    }

    /// Sets `min` and `max` of the attributes that this was made for; 0 where no number was seen.
    pub fn apply(&self, grid: &Grid, attributes: &mut [Attribute]) {
        let mut bounds = self
            .bounds
            .iter()
            .map(|&[low, high]| if low <= high { (low, high) } else { (0.0, 0.0) });
        for attribute in attributes.iter_mut() {
            (attribute.min, attribute.max) = bounds.by_ref().take(attribute.elements).unzip();
        }
        let world = self.world(grid);
        if !world.is_empty() {
            attributes[0].min = world.min.to_array().into();
            attributes[0].max = world.max.to_array().into();
        }
    }
}

fn widen(bounds: &mut [f64; 2], [low, high]: [f64; 2]) {
    // Adding 0 turns -0 into +0, which would otherwise win or lose by the order of arrival.
    *bounds = [bounds[0].min(low + 0.0), bounds[1].max(high + 0.0)];
}

#[inline(always)]
fn scan_one(bounds: &mut [f64; 2], values: impl Iterator<Item = f64>) {
    let [mut low, mut high] = NO_BOUNDS;
    for value in values {
        // This turns infinities into NaN, which loses both comparisons.
        let value = value + value * 0.0;
        low = if value < low { value } else { low };
        high = if value > high { value } else { high };
    }
    widen(bounds, [low, high]);
}

#[cfg(test)]
mod tests {
    use pc_core::random::Random;

    use super::{ScalarType::*, *};

    #[test]
    fn windows_agree_with_one_element_at_a_time() {
        let mut random = Random::new(7);
        for _ in 0..200 {
            let mut attributes = vec![Attribute::position()];
            for i in 0..random.below(7) {
                let scalar =
                    [I8, U8, I16, U16, I32, U32, I64, U64, F32, F64][random.below(10) as usize];
                attributes.push(Attribute::new(
                    format!("a{i}"),
                    scalar,
                    1 + random.below(3) as usize,
                ));
            }
            let stride = attributes.stride();
            let records: Vec<u8> = (0..stride * 300).map(|_| random.bits() as u8).collect();
            let mut ranges = Ranges::new(&attributes);
            ranges.add(&records);
            ranges.apply(&Grid::new([1.0; 3], [0.0; 3]), &mut attributes);
            for field in attributes.fields() {
                let a = field.attribute;
                for e in 0..a.elements {
                    let values = records
                        .chunks(stride)
                        .map(|r| field.value(r, e))
                        .filter(|v| v.is_finite());
                    assert_eq!(Some(a.min[e]), values.clone().reduce(f64::min));
                    assert_eq!(Some(a.max[e]), values.reduce(f64::max));
                }
            }
        }
    }
}
