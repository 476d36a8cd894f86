//! The nearest neighbours of a point, from a k-d tree over one list.

use glam::Vec3;

const LEAF_POINTS: usize = 16;

/// A plane that parts the points of a branch into halves.
#[derive(Clone, Copy, Default)]
struct Split {
    axis: usize,
    at: f32,
}

#[derive(Clone, Copy)]
struct Entry {
    position: Vec3,
    index: u32,
}

pub(super) struct Tree {
    /// Each branch is a range of these, halved at its middle.
    entries: Vec<Entry>,
    /// The root is at 1, and the children of `n` are at `2 n` and `2 n + 1`.
    splits: Vec<Split>,
}

/// The neighbours found so far, the nearest first.
struct Nearest<const COUNT: usize> {
    /// The bits of a squared distance, which order as it does, above the index of the point.
    keys: [u64; COUNT],
    center: Vec3,
}

impl<const COUNT: usize> Nearest<COUNT> {
    fn reach_squared(&self) -> f32 {
        f32::from_bits((self.keys[COUNT - 1] >> 32) as u32)
    }

    /// Without branches, as they would seldom be predicted.
    fn insert(&mut self, distance_squared: f32, index: u32) {
        let mut key = u64::from(distance_squared.to_bits()) << 32 | u64::from(index);
        for kept in &mut self.keys {
            let farther = key.max(*kept);
            *kept = key.min(*kept);
            key = farther;
        }
    }
}

impl Tree {
    pub fn new(points: &[Vec3]) -> Self {
        let entry = |(&position, index)| Entry { position, index };
        let mut entries: Vec<_> = points.iter().zip(0..).map(entry).collect();
        let branches = points.len().div_ceil(LEAF_POINTS).next_power_of_two();
        let mut splits = vec![Split::default(); branches];
        divide(&mut entries, 1, &mut splits);
        Self { entries, splits }
    }

    /// The indices of the `COUNT` points nearest to `center`, the nearest first. Points at `center`
    /// itself are left out. `None` if there are not so many.
    pub fn nearest<const COUNT: usize>(&self, center: Vec3) -> Option<[u32; COUNT]> {
        let none = u64::from(f32::INFINITY.to_bits()) << 32;
        let mut nearest = Nearest {
            keys: [none; COUNT],
            center,
        };
        self.search(1, 0..self.entries.len(), &mut nearest);
        (nearest.keys[COUNT - 1] != none).then(|| nearest.keys.map(|key| key as u32))
    }

    fn search<const COUNT: usize>(
        &self,
        branch: usize,
        range: std::ops::Range<usize>,
        nearest: &mut Nearest<COUNT>,
    ) {
        if range.len() <= LEAF_POINTS {
            for &Entry { position, index } in &self.entries[range] {
                let distance_squared = position.distance_squared(nearest.center);
                if distance_squared < nearest.reach_squared() && distance_squared > 0.0 {
                    nearest.insert(distance_squared, index);
                }
            }
            return;
        }
        let Split { axis, at } = self.splits[branch];
        let middle = range.start + range.len() / 2;
        let halves = [range.start..middle, middle..range.end];
        let beyond = nearest.center[axis] - at;
        let own = usize::from(beyond >= 0.0);
        self.search(2 * branch + own, halves[own].clone(), nearest);
        if beyond * beyond < nearest.reach_squared() {
            self.search(2 * branch + 1 - own, halves[1 - own].clone(), nearest);
        }
    }
}

fn divide(entries: &mut [Entry], branch: usize, splits: &mut [Split]) {
    if entries.len() <= LEAF_POINTS {
        return;
    }
    let positions = entries.iter().map(|entry| entry.position);
    let low = positions.clone().fold(Vec3::MAX, Vec3::min);
    let high = positions.fold(Vec3::MIN, Vec3::max);
    let axis = (high - low).max_position();
    let middle = entries.len() / 2;
    entries.select_nth_unstable_by(middle, |a, b| a.position[axis].total_cmp(&b.position[axis]));
    let at = entries[middle].position[axis];
    splits[branch] = Split { axis, at };
    let (lower, upper) = entries.split_at_mut(middle);
    divide(lower, 2 * branch, splits);
    divide(upper, 2 * branch + 1, splits);
}

#[cfg(test)]
mod tests {
    use pc_core::random::Random;

    use super::*;

    #[test]
    fn the_tree_finds_what_a_full_search_finds() {
        let mut random = Random::new(3);
        for count in [0, 1, 5, 16, 17, 33, 700] {
            // A coarse grid gives ties and duplicates.
            let point = |_| Vec3::from([30, 30, 3].map(|side| random.below(side) as f32));
            let points: Vec<_> = (0..count).map(point).collect();
            let tree = Tree::new(&points);
            for &center in &points {
                let distances = points.iter().map(|point| point.distance(center));
                let mut expected: Vec<_> = distances.filter(|&distance| distance > 0.0).collect();
                expected.sort_by(f32::total_cmp);
                let distance = |index: u32| points[index as usize].distance(center);
                let found = tree
                    .nearest::<8>(center)
                    .map(|indices| indices.map(distance));
                assert_eq!(found.as_ref(), expected.first_chunk());
            }
        }
    }
}
