//! What each point holds.

use crate::bytes::{get, put};

/// The most bytes that a point may have.
pub const MAX_RECORD_SIZE: usize = 4096;
/// The most attributes that a point may have.
pub const MAX_ATTRIBUTES: usize = 1024;

/// The names that clients know attributes by.
#[allow(missing_docs)]
pub mod names {
    pub const POSITION: &str = "position";
    pub const INTENSITY: &str = "intensity";
    pub const RETURN_NUMBER: &str = "return number";
    pub const NUMBER_OF_RETURNS: &str = "number of returns";
    pub const CLASSIFICATION_FLAGS: &str = "classification flags";
    pub const SCAN_FLAGS: &str = "scan flags";
    pub const CLASSIFICATION: &str = "classification";
    pub const SCAN_ANGLE_RANK: &str = "scan angle rank";
    pub const SCAN_ANGLE: &str = "scan angle";
    pub const USER_DATA: &str = "user data";
    pub const POINT_SOURCE_ID: &str = "point source id";
    pub const GPS_TIME: &str = "gps-time";
    pub const RGB: &str = "rgb";
    pub const NIR: &str = "nir";
    pub const NORMALS: [&str; 3] = ["NormalX", "NormalY", "NormalZ"];
    pub const SCAN: &str = "scan index";
}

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
        #[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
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

            pub(crate) fn from_name(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }

            /// The element at byte `at`.
            #[doc(hidden)]
            #[inline]
            pub fn read(self, bytes: &[u8], at: usize) -> f64 {
                match self { $(Self::$variant => get::<$rust>(bytes, at) as f64),* }
            }

            /// Stores `value` at byte `at`; integers saturate.
            #[doc(hidden)]
            #[inline]
            pub fn write(self, bytes: &mut [u8], at: usize, value: f64) {
                match self { $(Self::$variant => put(bytes, at, value as $rust)),* }
            }

            /// The element at byte `at`, as the shortest text that gives it back exactly.
            fn print(self, bytes: &[u8], at: usize, out: &mut String) {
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
    /// The lowest and highest number of an integer type.
    #[doc(hidden)]
    pub fn integer_range(self) -> Option<(f64, f64)> {
        let values = 2f64.powi(8 * self.size() as i32);
        match self {
            Self::U8 | Self::U16 | Self::U32 | Self::U64 => Some((0.0, values - 1.0)),
            Self::I8 | Self::I16 | Self::I32 | Self::I64 => Some((-values / 2.0, values / 2.0 - 1.0)),
            Self::F32 | Self::F64 => None,
        }
    }
}

/// One field of every point. An element's value is the stored number times `scale`, plus `offset`.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Attribute {
    /// Unique within a dataset. Clients know `intensity`, `classification`, `rgb` and others by name.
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
    #[doc(hidden)]
    pub fn is_scaled(&self) -> bool {
        self.scale.iter().any(|&s| s != 1.0) || self.offset.iter().any(|&o| o != 0.0)
    }

    /// The value of `element`, for this attribute stored at byte `at` of `record`.
    #[doc(hidden)]
    #[inline]
    pub fn value(&self, record: &[u8], at: usize, element: usize) -> f64 {
        self.scalar.read(record, at + element * self.scalar.size()) * self.scale[element]
            + self.offset[element]
    }
}

impl Attribute {
    /// Appends the value of `element` to `text`, with every stored digit.
    #[doc(hidden)]
    pub fn print(&self, record: &[u8], at: usize, element: usize, text: &mut String) {
        if self.is_scaled() {
            // Fifteen digits drop the noise that the product leaves in the last two.
            let value = self.value(record, at, element);
            text.push_str(&format!("{value:.14e}").parse().unwrap_or(value).to_string());
        } else {
            self.scalar.print(record, at + element * self.scalar.size(), text);
        }
    }
}

/// A list of attributes, seen as the layout of a record.
pub trait Schema {
    /// Bytes a point.
    fn stride(&self) -> usize;
    /// Each attribute with its place in the record.
    fn placed(&self) -> impl Iterator<Item = (usize, &Attribute)>;
    /// The place and description of the attribute called `name`.
    fn locate(&self, name: &str) -> Option<(usize, &Attribute)> {
        self.placed().find(|(_, attribute)| attribute.name == name)
    }
    /// The names, for messages.
    fn listed(&self) -> String {
        self.placed().map(|(_, a)| format!("'{}'", a.name)).collect::<Vec<_>>().join(", ")
    }
    /// `name`, changed if a client would take it for another attribute.
    fn unused_name(&self, name: &str) -> String {
        // Potree's loaders decode these by name, whatever their declared type.
        const RESERVED: [&str; 6] = ["rgb", "rgba", "RGBA", "POSITION_CARTESIAN", "INDICES", "NORMAL"];
        let name = if name.is_empty() { "unnamed" } else { name };
        std::iter::once(name.to_owned())
            .chain((2..).map(|n| format!("{name} {n}")))
            .find(|name| self.locate(name).is_none() && !RESERVED.contains(&name.as_str()))
            .unwrap_or_default()
    }
    /// What makes this no valid layout, if anything.
    fn fault(&self) -> Option<String>;
}

impl Schema for [Attribute] {
    fn stride(&self) -> usize {
        self.iter().map(Attribute::size).sum()
    }

    fn placed(&self) -> impl Iterator<Item = (usize, &Attribute)> {
        self.iter().scan(0, |at, attribute| Some((std::mem::replace(at, *at + attribute.size()), attribute)))
    }

    fn fault(&self) -> Option<String> {
        if self.len() > MAX_ATTRIBUTES {
            return Some(format!("{} attributes are past the limit of {MAX_ATTRIBUTES}", self.len()));
        }
        if self
            .first()
            .is_none_or(|a| (&*a.name, a.scalar, a.elements) != (names::POSITION, ScalarType::I32, 3))
        {
            return Some("the first attribute must be 'position', three int32".into());
        }
        for (i, a) in self.iter().enumerate() {
            if a.elements == 0 || [&a.min, &a.max, &a.scale, &a.offset].iter().any(|v| v.len() != a.elements)
            {
                return Some(format!("attribute '{}' has a wrong number of elements", a.name));
            }
            if self[..i].iter().any(|other| other.name == a.name) {
                return Some(format!("two attributes are called '{}'", a.name));
            }
        }
        (self.stride() > MAX_RECORD_SIZE)
            .then(|| format!("{} bytes a point are past the limit of {MAX_RECORD_SIZE}", self.stride()))
    }
}
