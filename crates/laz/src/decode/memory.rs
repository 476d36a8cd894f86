//! Values that are remembered by the kind of return, for each scanner channel.

use super::channels::{Channels, Switch};
use crate::{
    rules::models::CHANNELS,
    simd::{Lanes, Vector},
};

/// The lanes of a mask, in sets that have the same key. Neighbouring chunks are alike, so there is
/// often only one.
pub struct ByKey<L> {
    keys: Vector<L>,
    pending: Vector<L>,
}

pub struct Alike<L> {
    pub key: usize,
    pub lanes: Vector<L>,
}

impl<L: Lanes> ByKey<L> {
    #[inline(always)]
    pub fn new(keys: Vector<L>, active: Vector<L>) -> Self {
        Self {
            keys,
            pending: active,
        }
    }
}

impl<L: Lanes> Iterator for ByKey<L> {
    type Item = Alike<L>;

    #[inline(always)]
    fn next(&mut self) -> Option<Alike<L>> {
        let key = self.keys.get(self.pending.lanes().next()?);
        let lanes = self.pending & self.keys.equals(key);
        self.pending = self.pending ^ lanes;
        Some(Alike {
            key: key as usize,
            lanes,
        })
    }
}

/// The last value of each of `KINDS` kinds of return, which predicts the next.
pub struct Memory<L, const KINDS: usize> {
    /// By channel and kind.
    values: Vec<Vector<L>>,
    /// Of whatever kind and channel.
    latest: Vector<L>,
}

impl<L: Lanes, const KINDS: usize> Memory<L, KINDS> {
    #[inline(always)]
    pub fn new(first: Vector<L>) -> Self {
        Self {
            values: vec![first; CHANNELS * KINDS],
            latest: first,
        }
    }

    /// A channel starts from the point before its first.
    #[inline(always)]
    pub fn follow(&mut self, switch: &Switch<L>, channels: &Channels<L>) {
        if switch.is_needed {
            let is_new = !switch.source().equals(channels.current);
            for Alike {
                key: channel,
                lanes,
            } in ByKey::new(channels.current, is_new)
            {
                for value in &mut self.values[channel * KINDS..][..KINDS] {
                    *value = lanes.select(self.latest, *value);
                }
            }
        }
    }

    /// Adds `corrector` to the value of each lane's kind, and returns the sums.
    #[inline(always)]
    pub fn correct(
        &mut self,
        active: Vector<L>,
        channel: Vector<L>,
        kind: Vector<L>,
        corrector: Vector<L>,
    ) -> Vector<L> {
        for Alike { key, lanes } in ByKey::new(channel * KINDS as u32 + kind, active) {
            let value = &mut self.values[key];
            *value = *value + (corrector & lanes);
            self.latest = lanes.select(*value, self.latest);
        }
        self.latest
    }
}
