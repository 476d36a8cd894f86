//! Consecutive points mostly share a cell, as scanners sweep. Sorting whole stretches of them turns
//! most of a counting sort into block copies.

use std::ops::Range;

use pc_core::simd::vectorized;

/// Consecutive points in one cell.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stretch {
    pub cell: u32,
    pub length: u32,
}

#[derive(Default)]
pub(crate) struct Stretches(Vec<Stretch>);

impl Stretches {
    /// Appends points that lie in these cells.
    #[inline(always)]
    pub fn extend(&mut self, cells: impl Iterator<Item = u32>) {
        vectorized(
            #[inline(always)]
            || {
                let mut current = self.0.pop().unwrap_or_default();
                for cell in cells {
                    if cell != current.cell {
                        if current.length > 0 {
                            self.0.push(current);
                        }
                        current = Stretch { cell, length: 0 };
                    }
                    current.length += 1;
                }
                self.0.extend((current.length > 0).then_some(current));
            },
        );
    }

    pub fn iter(&self) -> impl Iterator<Item = Stretch> {
        self.0.iter().copied()
    }

    pub fn clear(&mut self) {
        self.0.clear();
    }

    /// Copies `from` to `to`, each stretch to its cell's slot, which moves on.
    pub fn scatter<T: Copy>(&self, slots: &mut [u32], from: &[T], to: &mut [T]) {
        self.for_each_move(slots, |old, new| to[new].copy_from_slice(&from[old]));
    }

    /// The same for the points' numbers.
    pub fn number(&self, slots: &mut [u32], to: &mut [u32]) {
        self.for_each_move(slots, |old, new| {
            for (slot, number) in to[new].iter_mut().zip(old) {
                *slot = number as u32;
            }
        });
    }

    /// Visits the old and the new places of each stretch.
    fn for_each_move(&self, slots: &mut [u32], mut visit: impl FnMut(Range<usize>, Range<usize>)) {
        let mut old = 0;
        for Stretch { cell, length } in self.iter() {
            let new = slots[cell as usize] as usize;
            slots[cell as usize] += length;
            let length = length as usize;
            visit(old..old + length, new..new + length);
            old += length;
        }
    }
}
