//! The models of one kind of symbol.

use super::{Alphabet, Model, Table};

/// One model for each context and seat. A seat is a chunk, or one scanner channel of a chunk. Most
/// models are never used, so each is made when it first is.
pub struct Bank<T> {
    models: Vec<Option<Box<Model<T>>>>,
    shape: Shape,
}

struct Shape {
    seats: usize,
    alphabet_of: fn(usize) -> Alphabet,
}

impl<T: Table> Bank<T> {
    /// `alphabet_of` is given the context.
    pub fn new(contexts: usize, seats: usize, alphabet_of: fn(usize) -> Alphabet) -> Self {
        Self {
            models: vec![None; contexts * seats],
            shape: Shape { seats, alphabet_of },
        }
    }

    #[inline(always)]
    pub fn seats(&self) -> usize {
        self.shape.seats
    }

    /// A view that a loop can keep in registers.
    #[inline(always)]
    pub fn open(&mut self) -> OpenBank<'_, T> {
        OpenBank {
            models: &mut self.models,
            shape: &self.shape,
        }
    }
}

pub struct OpenBank<'a, T> {
    models: &'a mut [Option<Box<Model<T>>>],
    shape: &'a Shape,
}

impl<T: Table> OpenBank<'_, T> {
    /// The model at `context * seats + seat`.
    #[inline(always)]
    pub fn model(&mut self, index: usize) -> &mut Model<T> {
        match &mut self.models[index] {
            Some(model) => model,
            empty => self.shape.fill(empty, index),
        }
    }
}

impl Shape {
    #[cold]
    #[inline(never)]
    fn fill<'a, T: Table>(
        &self,
        place: &'a mut Option<Box<Model<T>>>,
        index: usize,
    ) -> &'a mut Model<T> {
        place.insert(Model::new((self.alphabet_of)(index / self.seats)))
    }
}
