//! Room for lists in a few large buffers. It only counts, so it is tested without a GPU.

use std::{collections::BTreeMap, ops::Range};

use pc_core::augmented::GpuPoint;

pub(crate) const POINT_BYTES: u64 = size_of::<GpuPoint>() as u64;

/// The first page, in points. Each further page is twice the last, so a small cloud takes little.
const FIRST_PAGE: u32 = 1 << 20;

/// Points in one page.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Slot {
    pub page: usize,
    pub points: Range<u32>,
}

struct Page {
    /// The number of points that the page holds.
    size: u32,
    /// The end of each free range, by its start.
    free: BTreeMap<u32, u32>,
}

impl Page {
    fn new(size: u32) -> Self {
        let free = BTreeMap::from([(0, size)]);
        Self { size, free }
    }
}

pub(crate) struct Pool {
    pages: Vec<Page>,
    /// How many more points' worth of pages may be added.
    unspent: u64,
    largest_page: u32,
}

impl Pool {
    pub fn new(budget: u64, largest_page: u32) -> Self {
        Self {
            pages: Vec::new(),
            unspent: budget,
            largest_page,
        }
    }

    pub fn in_one_page(size: u32) -> Self {
        Self {
            pages: vec![Page::new(size)],
            unspent: 0,
            largest_page: size,
        }
    }

    pub fn page_sizes(&self) -> impl Iterator<Item = u32> {
        self.pages.iter().map(|page| page.size)
    }

    pub fn bytes(&self) -> u64 {
        self.page_sizes()
            .map(|points| u64::from(points) * POINT_BYTES)
            .sum()
    }

    /// The first range that fits `count` points, in a new page if the budget allows one.
    pub fn allocate(&mut self, count: u32) -> Option<Slot> {
        if count == 0 {
            return Some(Slot {
                page: 0,
                points: 0..0,
            });
        }
        for (page, Page { free, .. }) in self.pages.iter_mut().enumerate() {
            if let Some((&start, &end)) = free.iter().find(|(start, end)| *end - *start >= count) {
                free.remove(&start);
                if start + count < end {
                    free.insert(start + count, end);
                }
                return Some(Slot {
                    page,
                    points: start..start + count,
                });
            }
        }
        let doubled = self
            .pages
            .last()
            .map_or(FIRST_PAGE, |page| page.size.saturating_mul(2));
        let size = u64::from(doubled.max(count).min(self.largest_page)).min(self.unspent) as u32;
        if size < count {
            return None;
        }
        self.unspent -= u64::from(size);
        self.pages.push(Page::new(size));
        self.allocate(count)
    }

    pub fn free(&mut self, Slot { page, points }: Slot) {
        if points.is_empty() {
            return;
        }
        let free = &mut self.pages[page].free;
        let end = free.remove(&points.end).unwrap_or(points.end);
        let before = free
            .range(..points.start)
            .next_back()
            .filter(|(_, end)| **end == points.start);
        free.insert(before.map_or(points.start, |(start, _)| *start), end);
    }
}

#[cfg(test)]
mod tests {
    use pc_core::random::Random;

    use super::*;

    #[test]
    fn slots_never_overlap_and_all_room_comes_back() {
        let mut random = Random::new(6);
        let mut pool = Pool::new(2500, 1000);
        let mut held = Vec::<Slot>::new();
        for _ in 0..5000 {
            if let Some(slot) = pool.allocate(random.below(200) as u32) {
                let overlaps = |other: &Slot| {
                    other.page == slot.page
                        && other.points.start < slot.points.end
                        && slot.points.start < other.points.end
                };
                assert!(!held.iter().any(overlaps));
                held.push(slot);
            } else {
                pool.free(held.swap_remove(random.below(held.len() as u64) as usize));
            }
        }
        held.into_iter().for_each(|slot| pool.free(slot));
        assert_eq!(pool.page_sizes().collect::<Vec<_>>(), [1000, 1000, 500]);
        assert_eq!(
            [1001, 1000, 1000, 500, 1].map(|count| pool.allocate(count).is_some()),
            [false, true, true, true, false]
        );
    }
}
