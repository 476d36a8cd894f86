//! Reads the correctors of a position, and adds them to its prediction.

use super::{
    channels::{Channels, Last, Switch},
    input::Input,
    memory::{Alike, ByKey, Memory},
    stream::{Readers, Stream},
};
use crate::{
    record::{X, Y},
    rules::{
        models::{CHANNELS, LAST_Y_CONTEXT, LAST_Z_CONTEXT, PositionModels},
        returns::{GROUPS, LEVELS, ReturnKind},
    },
    simd::{Lanes, Vector},
};

/// The correctors of x and y, and the context that they give z.
pub struct Planar<L> {
    pub x: Vector<L>,
    pub y: Vector<L>,
    pub z_context: Vector<L>,
}

#[inline(always)]
pub fn read_planar<L: Lanes>(
    stream: &mut Stream<L>,
    readers: Readers<L>,
    models: &mut PositionModels,
    return_count: Vector<L>,
) -> Planar<L> {
    let single = return_count.equals(1) & 1;
    let x = stream.corrector(readers, &mut models.x, single);
    let y = stream.corrector(
        readers,
        &mut models.y,
        single + (x.size & !1).min(LAST_Y_CONTEXT),
    );
    let mean_size = (x.size + y.size) >> 1;
    Planar {
        x: x.value,
        y: y.value,
        z_context: single + (mean_size & !1).min(LAST_Z_CONTEXT),
    }
}

/// The middle of five values. Each new value pushes out the highest or the lowest, and the side
/// changes when a value falls on it, so the five follow a drift.
#[derive(Clone, Copy)]
struct Median<L> {
    /// The four values that stay, in rising order.
    kept: [Vector<L>; 4],
    middle: Vector<L>,
    dropped_lowest: Vector<L>,
}

impl<L: Lanes> Median<L> {
    /// Takes in the median plus `corrector` in these `lanes`, and returns that, or else 0.
    #[inline(always)]
    fn correct(&mut self, lanes: Vector<L>, corrector: Vector<L>) -> Vector<L> {
        let value = self.middle + corrector;
        let drops_lowest = value.exceeds(self.middle) | corrector.equals(0) & !self.dropped_lowest;
        let [a, b, c, d] = self.kept;
        let five = [
            value.min(a),
            value.max(a).min(b),
            value.max(b).min(c),
            value.max(c).min(d),
            value.max(d),
        ];
        for (place, kept) in self.kept.iter_mut().enumerate() {
            *kept = lanes.select(drops_lowest.select(five[place + 1], five[place]), *kept);
        }
        self.middle = lanes.select(five[2], self.middle);
        self.dropped_lowest = lanes.select(drops_lowest, self.dropped_lowest);
        value & lanes
    }
}

/// Predicts x and y by the median of recent steps, and z by the last like return.
pub struct Predictor<L> {
    /// In x and y, by channel and return group.
    steps: Vec<[Median<L>; 2]>,
    x: Last<L>,
    y: Last<L>,
    heights: Memory<L, LEVELS>,
}

impl<L: Lanes> Predictor<L> {
    #[inline(always)]
    pub fn new(input: &Input, first_height: Vector<L>) -> Self {
        let zero = Vector::zero();
        let median = Median {
            kept: [zero; 4],
            middle: zero,
            dropped_lowest: zero,
        };
        Self {
            steps: vec![[median; 2]; CHANNELS * GROUPS],
            x: Last::new(input.first_word(X)),
            y: Last::new(input.first_word(Y)),
            heights: Memory::new(first_height),
        }
    }

    #[inline(always)]
    pub fn follow(&mut self, switch: &Switch<L>, channels: &Channels<L>) {
        self.x.after(switch);
        self.y.after(switch);
        self.heights.follow(switch, channels);
    }

    /// The position that `correctors` make of the prediction. `kind_of` is given a lane's `returns`.
    #[inline(always)]
    pub fn restore(
        &mut self,
        active: Vector<L>,
        channel: Vector<L>,
        returns: Vector<L>,
        kind_of: impl Fn(usize) -> ReturnKind,
        [x, y, z]: [Vector<L>; 3],
    ) -> Restored<L> {
        let mut groups = Vector::zero();
        let mut levels = Vector::zero();
        for Alike { key, lanes } in ByKey::new(returns, active) {
            let kind = kind_of(key);
            groups = lanes.select(u32::from(kind.group), groups);
            levels = lanes.select(u32::from(kind.level), levels);
        }
        for Alike { key, lanes } in ByKey::new(channel * GROUPS as u32 + groups, active) {
            let [x_steps, y_steps] = &mut self.steps[key];
            self.x.value = self.x.value + x_steps.correct(lanes, x);
            self.y.value = self.y.value + y_steps.correct(lanes, y);
        }
        Restored {
            position: [
                self.x.value,
                self.y.value,
                self.heights.correct(active, channel, levels, z),
            ],
            groups,
        }
    }
}

pub struct Restored<L> {
    pub position: [Vector<L>; 3],
    /// Each lane's return group.
    pub groups: Vector<L>,
}
