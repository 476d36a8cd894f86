//! Addresses of octree nodes.

use std::{cmp::Ordering, fmt, str::FromStr};

use glam::DVec3;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error as _};

use crate::Aabb;

/// Where a node lies in its octree.
///
/// Octants are numbered as in Potree: `4x + 2y + z`. Keys sort depth-first, a parent before its
/// children, and print as Potree's node names.
///
/// ```
/// use pc_core::NodeKey;
/// let key = NodeKey::ROOT.child(4).child(1);
/// assert_eq!((key.to_string().as_str(), key.level(), key.cell()), ("r41", 2, [2, 0, 1]));
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct NodeKey {
    /// The octants from the root down, three bits each, behind a leading one.
    path: u128,
}

impl NodeKey {
    /// The node that spans the whole cube.
    pub const ROOT: Self = Self { path: 1 };
    /// The deepest level that a key can address.
    pub const MAX_LEVEL: u8 = 42;

    /// The node at `level` with the given integer coordinates, if they lie inside the cube.
    pub fn from_cell(level: u8, cell: [u64; 3]) -> Option<Self> {
        (level <= Self::MAX_LEVEL && cell.iter().all(|c| c >> level == 0)).then(|| {
            (0..level).rev().fold(Self::ROOT, |key, bit| {
                key.child(
                    cell.iter()
                        .fold(0, |octant, c| octant << 1 | (c >> bit & 1) as u8),
                )
            })
        })
    }

    /// The depth; the root's is 0.
    pub fn level(self) -> u8 {
        ((127 - self.path.leading_zeros()) / 3) as u8
    }

    /// The child in `octant`.
    ///
    /// # Panics
    /// If `octant` is over 7, or this key is at [`Self::MAX_LEVEL`].
    pub fn child(self, octant: u8) -> Self {
        assert!(
            octant < 8 && self.level() < Self::MAX_LEVEL,
            "{self} has no child {octant}"
        );
        Self {
            path: self.path << 3 | u128::from(octant),
        }
    }

    /// The node above; the root has none.
    pub fn parent(self) -> Option<Self> {
        (self != Self::ROOT).then_some(Self {
            path: self.path >> 3,
        })
    }

    /// The ancestor at `level`, or the node itself if it lies no deeper.
    pub fn ancestor(self, level: u8) -> Self {
        Self {
            path: self.path >> (3 * self.level().saturating_sub(level)),
        }
    }

    /// Whether `other` is this node or lies below it.
    pub fn contains(self, other: Self) -> bool {
        other.ancestor(self.level()) == self
    }

    /// Which child of its parent this is; 0 for the root.
    pub fn octant(self) -> u8 {
        if self == Self::ROOT {
            0
        } else {
            (self.path & 7) as u8
        }
    }

    /// The integer coordinates among the nodes of this level.
    pub fn cell(self) -> [u64; 3] {
        [2, 1, 0].map(|axis| {
            (0..self.level()).fold(0, |cell, bit| {
                cell | ((self.path >> (3 * bit + axis)) as u64 & 1) << bit
            })
        })
    }

    /// The node's box, given the root's.
    pub fn bounds(self, root: &Aabb) -> Aabb {
        let size = root.size() / (1u64 << self.level()) as f64;
        let cell = DVec3::from(self.cell().map(|c| c as f64));
        Aabb::new(root.min + cell * size, root.min + (cell + 1.0) * size)
    }
}

impl Ord for NodeKey {
    fn cmp(&self, other: &Self) -> Ordering {
        let rank = |key: &Self| (key.path << key.path.leading_zeros(), key.level());
        rank(self).cmp(&rank(other))
    }
}

impl PartialOrd for NodeKey {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Display for NodeKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "r{}", &format!("{:o}", self.path)[1..])
    }
}

impl fmt::Debug for NodeKey {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl FromStr for NodeKey {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        name.strip_prefix('r')
            .filter(|digits| digits.len() <= usize::from(Self::MAX_LEVEL))
            .and_then(|digits| u128::from_str_radix(&format!("1{digits}"), 8).ok())
            .map(|path| Self { path })
            .ok_or_else(|| format!("'{name}' is not a node name such as r or r047"))
    }
}

/// As its name.
impl Serialize for NodeKey {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&self.to_string())
    }
}

impl<'de> Deserialize<'de> for NodeKey {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        name.parse().map_err(D::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::random::Random;

    fn any_key(random: &mut Random) -> NodeKey {
        (0..random.below(43)).fold(NodeKey::ROOT, |key, _| key.child(random.below(8) as u8))
    }

    #[test]
    fn names_cells_and_order_agree() {
        let mut random = Random::new(1);
        for _ in 0..2000 {
            let a = any_key(&mut random);
            let b = any_key(&mut random);
            assert_eq!(a.to_string().parse(), Ok(a));
            assert_eq!(NodeKey::from_cell(a.level(), a.cell()), Some(a));
            assert_eq!(a.cmp(&b), a.to_string().cmp(&b.to_string()));
            assert_eq!(a.contains(b), b.to_string().starts_with(&a.to_string()));
        }
    }

    #[test]
    fn octant_four_is_the_high_half_in_x() {
        let bounds = NodeKey::ROOT
            .child(4)
            .bounds(&Aabb::new([0.0; 3], [2.0; 3]));
        assert_eq!(bounds, Aabb::new([1.0, 0.0, 0.0], [2.0, 1.0, 1.0]));
    }

    #[test]
    fn bad_names_are_refused() {
        for name in ["", "0", "r8", "r-1", &format!("r{}", "0".repeat(43))] {
            assert!(name.parse::<NodeKey>().is_err(), "{name}");
        }
    }
}
