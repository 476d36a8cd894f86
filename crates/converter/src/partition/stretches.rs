//! Consecutive points mostly share a cell, as scanners sweep. Sorting whole stretches of them turns
//! most of a counting sort into block copies.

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

    /// Copies `from` to `to`, each stretch to its cell's slot, which moves on. A point is `width`
    /// elements.
    pub fn scatter<T: Copy>(&self, slots: &mut [u32], width: usize, mut from: &[T], to: &mut [T]) {
        for Stretch { cell, length } in self.iter() {
            let slot = &mut slots[cell as usize];
            let points = from
                .split_off(..length as usize * width)
                .unwrap_or_default();
            to[*slot as usize * width..][..points.len()].copy_from_slice(points);
            *slot += length;
        }
    }
}
