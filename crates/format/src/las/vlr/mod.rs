//! Variable-length records, before and after the points.

#[cfg(feature = "laz")]
pub(super) mod read;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::model::bytes::text_of;

/// The user of the records that state a coordinate system.
const PROJECTION_USER: &str = "LASF_Projection";
/// The id of the record of well-known text.
const WKT_ID: u16 = 2112;

/// The bytes before the payload of a record that stands before the points, and of one after them.
#[cfg(feature = "laz")]
const SHORT_HEAD: usize = 54;
#[cfg(feature = "laz")]
pub(crate) const LONG_HEAD: usize = 60;

/// Bytes as Base64 text.
pub(super) mod base64_bytes {
    use base64::prelude::*;
    use serde::{Deserialize, Deserializer, Serializer, de::Error};

    pub fn serialize<S: Serializer>(bytes: &[u8], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&BASE64_STANDARD.encode(bytes))
    }

    pub fn deserialize<'a, D: Deserializer<'a>, T: From<Vec<u8>>>(
        deserializer: D,
    ) -> Result<T, D::Error> {
        BASE64_STANDARD
            .decode(String::deserialize(deserializer)?)
            .map(T::from)
            .map_err(D::Error::custom)
    }
}

/// A variable-length record, byte for byte.
///
/// ```
/// let vlr = pc_format::las::Vlr::wkt(r#"LOCAL_CS["site"]"#);
/// assert!(vlr.is("LASF_Projection", 2112));
/// assert_eq!(vlr.text(), r#"LOCAL_CS["site"]"#);
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Vlr {
    /// Who defined the record: 16 bytes.
    #[serde(with = "base64_bytes")]
    user: Vec<u8>,
    /// The record's number among that user's.
    pub id: u16,
    #[serde(with = "base64_bytes")]
    description: Vec<u8>,
    /// Whether it stands after the points.
    pub extended: bool,
    /// The payload.
    #[serde(with = "base64_bytes")]
    pub data: Arc<[u8]>,
}

impl Vlr {
    /// The record that states a CRS as well-known text.
    pub fn wkt(text: &str) -> Self {
        Self::new(PROJECTION_USER, WKT_ID, "", format!("{text}\0").into())
    }

    /// Whether this is such a record.
    pub fn is_wkt(&self) -> bool {
        self.is(PROJECTION_USER, WKT_ID)
    }

    /// A new record, to stand before the points if it fits there.
    pub fn new(user: &str, id: u16, description: &str, data: Vec<u8>) -> Self {
        Self {
            user: user.into(),
            id,
            description: description.into(),
            extended: data.len() > 65_535,
            data: data.into(),
        }
    }

    /// Who defined the record.
    pub fn user(&self) -> String {
        text_of(&self.user)
    }

    /// Its description.
    pub fn description(&self) -> String {
        text_of(&self.description)
    }

    /// The payload as text, up to its first zero byte.
    pub fn text(&self) -> String {
        text_of(&self.data)
    }

    /// Whether this is record `id` of `user`.
    pub fn is(&self, user: &str, id: u16) -> bool {
        self.id == id && self.user() == user
    }

    /// Whether it describes how this very file is stored, and would be wrong in any other.
    pub(crate) fn is_structural(&self) -> bool {
        matches!(self.user().as_str(), "laszip encoded" | "copc")
            || self.is("entwine", 1)
            || self.is("LAStools", 30)
    }

    pub(super) fn describes_extra_bytes(&self) -> bool {
        self.is("LASF_Spec", 4)
    }

    #[cfg(feature = "laz")]
    pub(super) fn holds_waveforms(&self) -> bool {
        self.is("LASF_Spec", 65_535)
    }

    /// The record as a file holds it.
    #[cfg(feature = "laz")]
    pub(super) fn to_bytes(&self) -> Vec<u8> {
        [&self.head(self.data.len() as u64)[..], &self.data].concat()
    }

    /// What comes before its data, if that has `length` bytes.
    #[cfg(feature = "laz")]
    pub(crate) fn head(&self, length: u64) -> Vec<u8> {
        let size = if self.extended { LONG_HEAD } else { SHORT_HEAD };
        let mut bytes = vec![0; size];
        bytes[2..18]
            .iter_mut()
            .zip(&self.user)
            .for_each(|(to, from)| *to = *from);
        bytes[18..20].copy_from_slice(&self.id.to_le_bytes());
        bytes[20..size - 32].copy_from_slice(&length.to_le_bytes()[..size - 52]);
        bytes[size - 32..]
            .iter_mut()
            .zip(&self.description)
            .for_each(|(to, from)| *to = *from);
        bytes
    }
}
