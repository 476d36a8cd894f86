//! A number for each cell of a node's grid.

use std::collections::HashMap;

/// The side of the largest grid that is stored whole: 10 MB, of which a surface touches little.
const MAX_DENSE_SIDE: usize = 137;

pub(super) struct Table {
    side: usize,
    dense: Vec<u32>,
    /// The cells of `dense` that were written, so that clearing costs no more than filling did.
    touched: Vec<u32>,
    /// Serves instead when a tiny spacing makes the grid huge.
    sparse: HashMap<[u32; 3], u32>,
}

impl Table {
    pub fn new(side: usize) -> Self {
        let dense = if side <= MAX_DENSE_SIDE {
            vec![0; side.pow(3)]
        } else {
            Vec::new()
        };
        Self {
            side,
            dense,
            touched: Vec::new(),
            sparse: HashMap::new(),
        }
    }

    #[inline(always)]
    fn index(&self, [x, y, z]: [u32; 3]) -> usize {
        // Surfaces are mostly level, so z varies slowest.
        (z as usize * self.side + y as usize) * self.side + x as usize
    }

    /// The number of `cell`; 0 until it is set.
    #[inline(always)]
    pub fn get(&self, cell: [u32; 3]) -> u32 {
        match self.dense.get(self.index(cell)) {
            Some(&number) => number,
            None => self.get_sparse(cell),
        }
    }

    #[cold]
    fn get_sparse(&self, cell: [u32; 3]) -> u32 {
        self.sparse.get(&cell).copied().unwrap_or(0)
    }

    /// The number of `cell`, which the caller sets to something other than 0.
    #[inline(always)]
    pub fn entry(&mut self, cell: [u32; 3]) -> &mut u32 {
        let index = self.index(cell);
        match self.dense.get_mut(index) {
            Some(number) => {
                if *number == 0 {
                    self.touched.push(index as u32);
                }
                number
            }
            None => self.sparse.entry(cell).or_default(),
        }
    }

    pub fn clear(&mut self) {
        self.touched
            .drain(..)
            .for_each(|index| self.dense[index as usize] = 0);
        self.sparse.clear();
    }
}
