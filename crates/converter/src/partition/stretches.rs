//! Consecutive points mostly share a cell, as scanners sweep. Sorting whole stretches of them turns
//! most of a counting sort into block copies.

use pc_format::internal::vectorized;

/// Each stretch's cell and length, in order.
#[derive(Default)]
pub(crate) struct Stretches(pub Vec<(u32, u32)>);

impl Stretches {
    /// Appends points that lie in these cells.
    #[inline(always)]
    pub fn extend(&mut self, cells: impl Iterator<Item = u32>) {
        vectorized(
            #[inline(always)]
            || {
                let (mut current, mut length) = self.0.pop().unwrap_or((0, 0));
                for cell in cells {
                    if cell != current {
                        if length > 0 {
                            self.0.push((current, length));
                        }
                        (current, length) = (cell, 0);
                    }
                    length += 1;
                }
                self.0.extend((length > 0).then_some((current, length)));
            },
        );
    }

    /// Copies `from` to `to`, each stretch to its cell's slot, which moves on. A point is `width` elements.
    pub fn scatter<T: Copy>(&self, slots: &mut [u32], width: usize, mut from: &[T], to: &mut [T]) {
        for &(cell, length) in &self.0 {
            let (slot, stretch) =
                (&mut slots[cell as usize], from.split_off(..length as usize * width).unwrap_or_default());
            to[*slot as usize * width..][..stretch.len()].copy_from_slice(stretch);
            *slot += length;
        }
    }
}
