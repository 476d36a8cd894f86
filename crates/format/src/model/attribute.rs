//! What each point holds.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use super::{
    bytes::{get, put},
    names,
};

mod sealed {
    pub trait Sealed: bytemuck::Pod {}
}

/// A Rust type that attribute elements can be read as.
pub trait Scalar: sealed::Sealed {
    /// The stored type that this reads.
    const TYPE: ScalarType;
}

macro_rules! scalar_types {
    ($($variant:ident $rust:ident $name:literal),*) => {
        /// The type of an attribute's elements.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
        #[non_exhaustive]
        pub enum ScalarType {
            $(#[doc = concat!("`", stringify!($rust), "`")] $variant),*
        }

        impl ScalarType {
            /// Bytes an element.
            pub fn size(self) -> usize {
                match self { $(Self::$variant => size_of::<$rust>()),* }
            }

            /// The type's name in `metadata.json`.
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            /// The type that has this [`name`](Self::name).
            pub fn from_name(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }

            /// The element at byte `at`.
            #[inline]
            pub fn read(self, bytes: &[u8], at: usize) -> f64 {
                match self { $(Self::$variant => get::<$rust>(bytes, at) as f64),* }
            }

            /// Stores `value` at byte `at`; integers saturate.
            #[inline]
            pub fn write(self, bytes: &mut [u8], at: usize, value: f64) {
                match self { $(Self::$variant => put(bytes, at, value as $rust)),* }
            }

            /// The element at byte `at`, as the shortest text that gives it back exactly.
            pub(super) fn print(self, bytes: &[u8], at: usize, out: &mut String) {
                use std::fmt::Write;
                let _ = match self { $(Self::$variant => write!(out, "{}", get::<$rust>(bytes, at))),* };
            }
        }

        $(
            impl sealed::Sealed for $rust {}
            impl Scalar for $rust {
                const TYPE: ScalarType = ScalarType::$variant;
            }
        )*
    };
}

scalar_types!(
    I8 i8 "int8", U8 u8 "uint8", I16 i16 "int16", U16 u16 "uint16", I32 i32 "int32", U32 u32 "uint32",
    I64 i64 "int64", U64 u64 "uint64", F32 f32 "float", F64 f64 "double"
);

impl ScalarType {
    /// The numbers that an integer type can hold.
    pub fn integer_range(self) -> Option<RangeInclusive<f64>> {
        let values = 2f64.powi(8 * self.size() as i32);
        match self {
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => Some(0.0..=values - 1.0),
            Self::I8 | Self::I16 | Self::I32 | Self::I64 => {
                Some(-values / 2.0..=values / 2.0 - 1.0)
            }
            Self::F32 | Self::F64 => None,
        }
    }
}

/// One field of every point. An element's value is the stored number times `scale`, plus `offset`.
///
/// ```
/// use pc_format::{Attribute, ScalarType};
/// let mut depth = Attribute::new("depth", ScalarType::I16, 1);
/// depth.scale = vec![0.01];
/// assert!(depth.is_scaled() && depth.size() == 2);
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Attribute {
    /// Unique within a dataset. Clients know `intensity`, `classification`, `rgb` and others by
    /// name.
    pub name: String,
    /// Free text.
    pub description: String,
    /// The type of each element.
    pub scalar: ScalarType,
    /// Elements a point: 3 for `rgb`, 1 for most.
    pub elements: usize,
    /// The lowest stored number of each element; for `position`, in world coordinates.
    pub min: Vec<f64>,
    /// The highest stored number of each element; for `position`, in world coordinates.
    pub max: Vec<f64>,
    /// The factor of each element.
    pub scale: Vec<f64>,
    /// The addend of each element.
    pub offset: Vec<f64>,
    /// For each element, the stored number that stands for no value; or nothing. `min` and `max` pass
    /// over it.
    pub no_data: Vec<f64>,
}

impl Attribute {
    /// An unscaled attribute. Writers fill in `min` and `max`.
    pub fn new(name: impl Into<String>, scalar: ScalarType, elements: usize) -> Self {
        let zeros = vec![0.0; elements];
        Self {
            name: name.into(),
            description: String::new(),
            scalar,
            elements,
            min: zeros.clone(),
            max: zeros.clone(),
            scale: vec![1.0; elements],
            offset: zeros,
            no_data: Vec::new(),
        }
    }

    /// The first attribute of every point: three integers on the dataset's [`Grid`](crate::Grid).
    pub fn position() -> Self {
        Self::new(names::POSITION, ScalarType::I32, 3)
    }

    /// Bytes a point.
    pub fn size(&self) -> usize {
        self.elements * self.scalar.size()
    }

    /// Whether stored numbers differ from values.
    pub fn is_scaled(&self) -> bool {
        self.scale.iter().any(|&s| s != 1.0) || self.offset.iter().any(|&o| o != 0.0)
    }

    /// Whether the same bytes mean the same values in both. Names and ranges do not count.
    pub fn has_form_of(&self, other: &Self) -> bool {
        self.scalar == other.scalar
            && self.elements == other.elements
            && self.scale == other.scale
            && self.offset == other.offset
            && self.no_data == other.no_data
    }
}
