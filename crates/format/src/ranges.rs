//! The lowest and highest number of every attribute element, over a stream of records.
//!
//! Neighbouring elements of one type share a 16-byte window, so that one vector minimum and one
//! maximum a record serve them all. Lanes that fall on other bytes are ignored.

use bytemuck::Pod;
use pc_core::Aabb;

use crate::{Attribute, Grid, ScalarType, attribute::Schema, bytes::get, simd::vectorized};

#[derive(Debug, Clone)]
struct Window {
    scalar: ScalarType,
    start: usize,
    /// Whether 16 bytes fit here; otherwise the window is one element.
    wide: bool,
    /// The lane of each element, and its index among all elements.
    lanes: Vec<(usize, usize)>,
}

/// Running bounds of every element. NaN and infinities are passed over.
#[derive(Debug, Clone)]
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
        let elements = attributes
            .placed()
            .flat_map(|(at, a)| (0..a.elements).map(move |e| (at + e * a.scalar.size(), a.scalar)));
        let mut count = 0;
        for (at, scalar) in elements {
            let size = scalar.size();
            let shares = |w: &&mut Window| {
                w.wide && w.scalar == scalar && at < w.start + 16 && (at - w.start) % size == 0
            };
            if let Some(window) = windows.iter_mut().find(shares) {
                window.lanes.push(((at - window.start) / size, count));
            } else {
                let start = at.checked_sub((at + 16).saturating_sub(stride).next_multiple_of(size));
                let (wide, start) = start.filter(|_| size < 8).map_or((false, at), |start| (true, start));
                windows.push(Window { scalar, start, wide, lanes: vec![((at - start) / size, count)] });
            }
            count += 1;
        }
        Self { stride, windows, bounds: vec![NO_BOUNDS; count] }
    }

    /// Takes in `records`. Batches that fit the cache are fastest.
    pub fn add(&mut self, records: &[u8]) {
        for window in &self.windows {
            macro_rules! scan {
                ($type:ty, $lanes:literal, $usable:expr) => {{
                    let extremes = [<$type>::MIN, <$type>::MAX];
                    let mut note = |low: &[$type], high: &[$type]| {
                        for &(lane, element) in window.lanes.iter().filter(|(l, _)| low[*l] <= high[*l]) {
                            widen(&mut self.bounds[element], [low[lane] as f64, high[lane] as f64]);
                        }
                    };
                    if window.wide {
                        let (low, high) =
                            scan::<$type, $lanes>(records, self.stride, window.start, extremes, $usable);
                        note(&low, &high);
                    } else {
                        let (low, high) =
                            scan::<$type, 1>(records, self.stride, window.start, extremes, $usable);
                        note(&low, &high);
                    }
                }};
            }
            match window.scalar {
                ScalarType::I8 => scan!(i8, 16, |_| true),
                ScalarType::U8 => scan!(u8, 16, |_| true),
                ScalarType::I16 => scan!(i16, 8, |_| true),
                ScalarType::U16 => scan!(u16, 8, |_| true),
                ScalarType::I32 => scan!(i32, 4, |_| true),
                ScalarType::U32 => scan!(u32, 4, |_| true),
                ScalarType::I64 => scan!(i64, 2, |_| true),
                ScalarType::U64 => scan!(u64, 2, |_| true),
                ScalarType::F32 => scan!(f32, 4, f32::is_finite),
                ScalarType::F64 => scan!(f64, 2, f64::is_finite),
            }
        }
    }

    /// Takes in the bounds of other records of the same layout.
    pub fn merge(&mut self, other: &Self) {
        self.bounds.iter_mut().zip(&other.bounds).for_each(|(ours, theirs)| widen(ours, *theirs));
    }

    /// Forgets all records.
    pub fn clear(&mut self) {
        self.bounds.fill(NO_BOUNDS);
    }

    /// The tight box in grid steps.
    pub fn steps(&self) -> Aabb {
        let corner = |side: usize| [0, 1, 2].map(|axis| self.bounds[axis][side]);
        Aabb::new(corner(0), corner(1))
    }

    /// The tight box in world coordinates.
    pub fn world(&self, grid: &Grid) -> Aabb {
        let steps = self.steps();
        Aabb::new(steps.min * grid.scale + grid.offset, steps.max * grid.scale + grid.offset)
    }

    /// Sets `min` and `max` of the attributes that this was made for; 0 where no number was seen.
    pub fn apply(&self, grid: &Grid, attributes: &mut [Attribute]) {
        let mut bounds =
            self.bounds.iter().map(|&[low, high]| if low <= high { (low, high) } else { (0.0, 0.0) });
        for attribute in attributes.iter_mut() {
            (attribute.min, attribute.max) = bounds.by_ref().take(attribute.elements).unzip();
        }
        let world = self.world(grid);
        if !world.is_empty() {
            (attributes[0].min, attributes[0].max) =
                (world.min.to_array().into(), world.max.to_array().into());
        }
    }
}

fn widen(bounds: &mut [f64; 2], [low, high]: [f64; 2]) {
    // Adding 0 turns -0 into +0, which would otherwise win or lose by the order of arrival.
    *bounds = [bounds[0].min(low + 0.0), bounds[1].max(high + 0.0)];
}

fn scan<T: Pod + PartialOrd, const N: usize>(
    records: &[u8],
    stride: usize,
    start: usize,
    [least, greatest]: [T; 2],
    usable: impl Fn(T) -> bool,
) -> ([T; N], [T; N]) {
    vectorized(
        #[inline(always)]
        || {
            let (mut low, mut high) = ([greatest; N], [least; N]);
            for record in records.chunks_exact(stride) {
                let values: [T; N] = get(record, start);
                for lane in 0..N {
                    let value = values[lane];
                    let (down, up) = if usable(value) { (value, value) } else { (greatest, least) };
                    low[lane] = if down < low[lane] { down } else { low[lane] };
                    high[lane] = if up > high[lane] { up } else { high[lane] };
                }
            }
            (low, high)
        },
    )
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
                let scalar = [I8, U8, I16, U16, I32, U32, I64, U64, F32, F64][random.below(10) as usize];
                attributes.push(Attribute::new(format!("a{i}"), scalar, 1 + random.below(3) as usize));
            }
            let stride = attributes.stride();
            let records: Vec<u8> = (0..stride * 300).map(|_| random.bits() as u8).collect();
            let mut ranges = Ranges::new(&attributes);
            ranges.add(&records);
            ranges.apply(&Grid::new([1.0; 3], [0.0; 3]), &mut attributes);
            for (at, a) in attributes.placed() {
                for e in 0..a.elements {
                    let values = records.chunks(stride).map(|r| a.value(r, at, e)).filter(|v| v.is_finite());
                    assert_eq!(Some(a.min[e]), values.clone().reduce(f64::min));
                    assert_eq!(Some(a.max[e]), values.reduce(f64::max));
                }
            }
        }
    }
}
