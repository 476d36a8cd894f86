//! Predicts a position: x and y by the median of recent steps, and z by the last like return.

use crate::rules::returns::{GROUPS, LEVELS, ReturnKind};

/// The decoder's median of five, laid out for one chunk.
#[derive(Clone, Copy)]
#[repr(C, align(32))]
struct Median {
    /// The four values that stay, in rising order, between the two ends of the number line.
    kept: [i32; 6],
    middle: i32,
    /// 1 if the lowest value was pushed out, and 0 if the highest was.
    dropped_lowest: u32,
}

impl Median {
    const ZERO: Self = Self {
        kept: [i32::MIN, 0, 0, 0, 0, i32::MAX],
        middle: 0,
        dropped_lowest: 0,
    };

    /// Inserting into a sorted list is clamping between each pair of neighbours, with no branch.
    #[inline(always)]
    fn add(&mut self, value: i32) {
        let drops_lowest =
            i64::from(value) >= i64::from(self.middle) + i64::from(self.dropped_lowest);
        let pairs = &self.kept[usize::from(drops_lowest)..][..5];
        let kept: [i32; 4] =
            std::array::from_fn(|place| value.max(pairs[place]).min(pairs[place + 1]));
        self.middle = value.max(self.kept[2]).min(self.kept[3]);
        self.kept[1..5].copy_from_slice(&kept);
        self.dropped_lowest = drops_lowest.into();
    }
}

#[derive(Clone)]
pub struct Predictor {
    /// In x and y, by return group.
    steps: [[Median; 2]; GROUPS],
    /// By return level.
    heights: [i32; LEVELS],
    last: [i32; 3],
}

impl Predictor {
    pub fn new(first: [i32; 3]) -> Self {
        Self {
            steps: [[Median::ZERO; 2]; GROUPS],
            heights: [first[2]; LEVELS],
            last: first,
        }
    }

    /// Point formats 0 to 3 do not use the first point's height.
    pub fn pointwise([x, y, _]: [i32; 3]) -> Self {
        Self::new([x, y, 0])
    }

    #[inline(always)]
    fn predict(&self, kind: ReturnKind) -> [i32; 3] {
        let [x, y] = &self.steps[usize::from(kind.group) % GROUPS];
        [
            self.last[0].wrapping_add(x.middle),
            self.last[1].wrapping_add(y.middle),
            self.heights[usize::from(kind.level) % LEVELS],
        ]
    }

    #[inline(always)]
    fn learn(&mut self, kind: ReturnKind, position: [i32; 3]) {
        let [x, y] = &mut self.steps[usize::from(kind.group) % GROUPS];
        x.add(position[0].wrapping_sub(self.last[0]));
        y.add(position[1].wrapping_sub(self.last[1]));
        self.heights[usize::from(kind.level) % LEVELS] = position[2];
        self.last = position;
    }

    /// What must be added to the prediction to get `position`.
    #[inline(always)]
    pub fn correctors(&mut self, kind: ReturnKind, position: [i32; 3]) -> [i32; 3] {
        let mut correctors = self.predict(kind);
        for axis in 0..3 {
            correctors[axis] = position[axis].wrapping_sub(correctors[axis]);
        }
        self.learn(kind, position);
        correctors
    }
}
