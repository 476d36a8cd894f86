//! Finds each lane's symbol in its own model.

use crate::{
    model::{LAST_UNIT, OpenBank, Table},
    simd::{LaneNumbers, Lanes, Vector},
};

/// No model has this number.
const NO_MODEL: u32 = u32::MAX;

/// Each lane's symbol, and the boundaries on both sides of it.
///
/// Where one symbol nearly always wins, as with classes and flags, a reader keeps the last one. All
/// lanes try it at once, and only those where it fails are searched.
#[derive(Clone, Copy)]
pub struct Found<L> {
    pub symbols: Vector<L>,
    before: Vector<L>,
    after: Vector<L>,
    /// The models in which the boundaries hold.
    models: Vector<L>,
}

impl<L: Lanes> Found<L> {
    #[inline(always)]
    pub fn nothing() -> Self {
        let boundary = Vector::from(LAST_UNIT << 16 | LAST_UNIT);
        Self {
            symbols: Vector::zero(),
            before: boundary,
            after: boundary,
            models: NO_MODEL.into(),
        }
    }

    #[inline(always)]
    pub fn first_unit<T: Table>(&self) -> Vector<L> {
        (if T::HAS_GROUPS {
            self.before >> 16
        } else {
            self.after
        } + 1)
            & LAST_UNIT
    }

    #[inline(always)]
    pub fn last_unit(&self) -> Vector<L> {
        self.after >> 16
    }

    /// The lanes whose symbol, in these `models`, does not own these `units`.
    #[inline(always)]
    pub fn misses<T: Table>(&self, models: Vector<L>, units: Vector<L>) -> Vector<L> {
        !models.equals(self.models)
            | self.first_unit::<T>().exceeds(units)
            | units.exceeds(self.last_unit())
    }

    /// Replaces the symbols of `lanes` by those that own `units`.
    #[inline(always)]
    pub fn search<T: Table>(
        &mut self,
        lanes: LaneNumbers,
        bank: &mut OpenBank<T>,
        models: &Vector<L>,
        units: Vector<L>,
    ) {
        let keys = units << 16;
        // Finding all groups first lets their lines load side by side.
        let mut groups = Vector::<L>::zero();
        if T::HAS_GROUPS {
            for lane in lanes {
                let table = &bank.model(models.get(lane) as usize).table;
                groups.set(lane, table.find_group::<L>(keys.get(lane)) as u32);
            }
        }
        for lane in lanes {
            let table = &bank.model(models.get(lane) as usize).table;
            let symbol = table.find::<L>(groups.get(lane) as usize, keys.get(lane));
            let span = table.span(symbol);
            self.symbols.set(lane, symbol as u32);
            self.after.set(lane, span.after);
            if T::HAS_GROUPS {
                self.before.set(lane, span.before);
            }
        }
    }

    /// Counts the symbols of the `active` lanes. It is a pass of its own, because a store to a place
    /// that a search gives would hold up the next lane's loads.
    #[inline(always)]
    pub fn count<T: Table>(
        &mut self,
        active: Vector<L>,
        bank: &mut OpenBank<T>,
        models: &Vector<L>,
    ) {
        self.models = active.select(*models, self.models);
        for lane in active.lanes() {
            if bank
                .model(models.get(lane) as usize)
                .count(self.symbols.get(lane) as usize)
            {
                self.models.set(lane, NO_MODEL);
            }
        }
    }
}
