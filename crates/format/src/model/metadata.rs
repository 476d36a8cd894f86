//! What a dataset says of itself.

use pc_core::{Aabb, DVec3};
use serde::{Deserialize, Serialize};

use super::{attribute::Attribute, schema::Schema};

/// How a node's points are stored.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Encoding {
    /// Plain interleaved records.
    #[default]
    Uncompressed,
    /// Each node is one Brotli stream of columns. It needs the `brotli` feature.
    Brotli,
}

/// The lattice that positions lie on: world = integer x `scale` + `offset`.
///
/// ```
/// use pc_format::{DVec3, Grid};
/// let grid = Grid::new([0.25; 3], [500_000.0, 5_000_000.0, 0.0]);
/// let position = grid.nearest(DVec3::new(500_001.3, 5_000_002.0, 30.0));
/// assert_eq!(position, Some([5, 8, 120]));
/// assert_eq!(grid.world([5, 8, 120]).x, 500_001.25);
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Grid {
    /// The step along each axis.
    pub scale: DVec3,
    /// The world position of (0, 0, 0).
    pub offset: DVec3,
}

impl Grid {
    /// The lattice with these steps and this origin.
    pub fn new(scale: impl Into<DVec3>, offset: impl Into<DVec3>) -> Self {
        Self {
            scale: scale.into(),
            offset: offset.into(),
        }
    }

    /// The world position of a lattice point.
    #[inline]
    pub fn world(&self, position: [i32; 3]) -> DVec3 {
        DVec3::from(position.map(f64::from)) * self.scale + self.offset
    }

    /// The lattice point nearest to `world`, unless it lies beyond the reach of 32 bits.
    #[inline]
    pub fn nearest(&self, world: DVec3) -> Option<[i32; 3]> {
        let steps = ((world - self.offset) / self.scale).round();
        Aabb::new([f64::from(i32::MIN); 3], [f64::from(i32::MAX); 3])
            .contains(steps)
            .then(|| steps.as_ivec3().to_array())
    }

    /// How many decimals print each axis exactly, at most 12.
    pub fn decimals(&self) -> [usize; 3] {
        std::array::from_fn(|axis| {
            let whole = |value: f64, decimals: usize| {
                let shifted = value * 10f64.powi(decimals as i32);
                (shifted - shifted.round()).abs() <= 1e-9 + 4.0 * f64::EPSILON * shifted.abs()
            };
            let scale = self.scale[axis];
            let offset = self.offset[axis];
            let coarsest = (-scale.log10() - 1e-9).ceil().clamp(0.0, 12.0) as usize;
            (coarsest..12)
                .find(|&d| whole(scale, d) && whole(offset, d))
                .unwrap_or(12)
        })
    }

    /// Whether the steps are positive, and all numbers small enough to calculate with.
    pub fn is_valid(&self) -> bool {
        // The bounds keep every product of two coordinates finite.
        Aabb::new([1e-30; 3], [1e30; 3]).contains(self.scale)
            && self.offset.abs().cmplt(DVec3::splat(1e30)).all()
    }
}

/// One set-up of a terrestrial scanner.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Scan {
    /// Its name in its file, or the file's.
    pub name: String,
    /// Where the scanner stood, if that is known.
    pub origin: Option<DVec3>,
}

impl Scan {
    /// A scan of this name and origin.
    pub fn new(name: impl Into<String>, origin: Option<DVec3>) -> Self {
        Self {
            name: name.into(),
            origin,
        }
    }
}

/// The description of a dataset.
///
/// ```
/// use pc_format::{Aabb, Attribute, Grid, Metadata};
/// let cube = Aabb::new([0.0; 3], [256.0; 3]);
/// let grid = Grid::new([0.001; 3], [0.0; 3]);
/// let metadata = Metadata::new(grid, cube, vec![Attribute::position()]);
/// assert_eq!(metadata.spacing_at(0), 2.0);
/// assert_eq!(metadata.spacing_at(3), 0.25);
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Metadata {
    /// A short name.
    pub name: String,
    /// Free text.
    pub description: String,
    /// The number of points in all nodes.
    pub points: u64,
    /// The coordinate reference system as a PROJ string or WKT; empty if unknown.
    pub projection: String,
    /// The same as WKT, if that is known too. It can say more, as of datums and heights.
    pub wkt: String,
    /// The lattice of positions.
    pub grid: Grid,
    /// The root node's box.
    pub cube: Aabb,
    /// The least distance between the root's points. It halves at each level.
    pub spacing: f64,
    /// The deepest level; some converters leave it 0.
    pub depth: u8,
    /// How nodes are stored.
    pub encoding: Encoding,
    /// The fields of a record, in order, starting with `position`.
    pub attributes: Vec<Attribute>,
    /// The sampling method, if `pcconv` made the dataset: `poisson` or `random`.
    pub sampling: Option<String>,
    /// Whether some points may have 8-bit colour and others 16-bit, as after merging such files.
    pub mixed_color_depth: bool,
    /// Whether the attributes' `min` and `max` are those of all points. Potree 1.x and COPC keep
    /// none, so theirs come from the top nodes.
    pub has_exact_ranges: bool,
    /// The scans that the attribute `scan index` numbers.
    pub scans: Vec<Scan>,
}

impl Metadata {
    /// The description of an empty dataset, with Potree's usual spacing: the cube's side / 128.
    pub fn new(grid: Grid, cube: Aabb, attributes: Vec<Attribute>) -> Self {
        Self {
            name: String::new(),
            description: String::new(),
            points: 0,
            projection: String::new(),
            wkt: String::new(),
            grid,
            cube,
            spacing: cube.size().x / 128.0,
            depth: 0,
            encoding: Encoding::default(),
            attributes,
            sampling: None,
            mixed_color_depth: false,
            has_exact_ranges: true,
            scans: Vec::new(),
        }
    }

    /// The tight box of the points, or the cube if the dataset states none.
    pub fn bounds(&self) -> Aabb {
        let stated = self.attributes.first().and_then(|a| {
            Some(Aabb::new(
                <[f64; 3]>::try_from(&a.min[..]).ok()?,
                <[f64; 3]>::try_from(&a.max[..]).ok()?,
            ))
        });
        stated
            .filter(|b| {
                !b.intersection(&self.cube).is_empty()
                    && (b.min != b.max || self.sampling.is_some())
            })
            .unwrap_or(self.cube)
    }

    /// The attribute called `name`.
    pub fn attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes.iter().find(|a| a.name == name)
    }

    /// Bytes a point.
    pub fn record_size(&self) -> usize {
        self.attributes.stride()
    }

    /// The least distance between the points of an inner node at `level`.
    pub fn spacing_at(&self, level: u8) -> f64 {
        self.spacing / 2f64.powi(level.into())
    }

    /// Why a dataset cannot have this description, if it cannot.
    pub(crate) fn fault(&self) -> Option<String> {
        if !self.grid.is_valid() {
            Some("the scale must be positive and the offset finite".into())
        } else if !self.cube.size().is_finite() || self.cube.is_empty() {
            Some("the bounding box is not finite, or its min lies above its max".into())
        } else if !(self.spacing.is_finite() && self.spacing >= 0.0) {
            Some(format!("the spacing is {}", self.spacing))
        } else {
            self.attributes.fault()
        }
    }
}
