//! Keeps the last value of a field for each scanner channel.

use crate::{
    rules::models::CHANNELS,
    simd::{Lanes, Vector},
};

/// How the lanes move between channels on the way to a point.
#[derive(Clone, Copy)]
pub struct Switch<L> {
    /// The channel whose values were last in use.
    leaving: Vector<L>,
    /// The channel whose values the point is predicted from.
    source: Vector<L>,
    /// Whether any lane moves. In most files none ever does.
    pub is_needed: bool,
}

impl<L: Lanes> Switch<L> {
    #[inline(always)]
    pub fn none() -> Self {
        Self {
            leaving: Vector::zero(),
            source: Vector::zero(),
            is_needed: false,
        }
    }

    #[inline(always)]
    pub fn source(&self) -> &Vector<L> {
        &self.source
    }
}

/// Follows the channel of each lane.
pub struct Channels<L> {
    pub current: Vector<L>,
    /// The channel under which the last point's values are kept.
    keeper: Vector<L>,
    /// A bit for each channel that has had a point.
    seen: Vector<L>,
    /// Version 3 of the coding takes up a known channel's colour and extra bytes one point late.
    is_late: bool,
}

impl<L: Lanes> Channels<L> {
    #[inline(always)]
    pub fn new(first: Vector<L>, is_late: bool) -> Self {
        Self {
            current: first,
            keeper: first,
            seen: Vector::from(1) << first,
            is_late,
        }
    }

    /// A channel's first point is predicted from the channel before it.
    #[inline(always)]
    pub fn move_to(&mut self, channel: Vector<L>) -> Switch<L> {
        if !(!(channel.equals(self.current) & channel.equals(self.keeper))).any() {
            return Switch::none();
        }
        let bit = Vector::from(1) << channel;
        let is_new = (self.seen & bit).equals(0);
        let known = if self.is_late { self.current } else { channel };
        let switch = Switch {
            leaving: self.keeper,
            source: is_new.select(self.current, known),
            is_needed: true,
        };
        self.keeper = is_new.select(channel, known);
        self.current = channel;
        self.seen = self.seen | bit;
        switch
    }

    /// Each lane's seat in the banks of models.
    #[inline(always)]
    pub fn seats(&self, lane_numbers: Vector<L>) -> Vector<L> {
        self.current * L::COUNT as u32 + lane_numbers
    }
}

/// The last value of a field.
#[derive(Clone, Copy)]
pub struct Last<L> {
    /// In the current channel.
    pub value: Vector<L>,
    others: [Vector<L>; CHANNELS],
}

impl<L: Lanes> Last<L> {
    #[inline(always)]
    pub fn new(value: Vector<L>) -> Self {
        Self {
            value,
            others: [value; CHANNELS],
        }
    }

    /// The value that the next point is predicted from.
    #[inline(always)]
    pub fn after(&mut self, switch: &Switch<L>) -> Vector<L> {
        if switch.is_needed {
            let left = self.value;
            for (channel, other) in (0..).zip(&mut self.others) {
                *other = switch.leaving.equals(channel).select(left, *other);
                self.value = switch.source.equals(channel).select(*other, self.value);
            }
        }
        self.value
    }
}
