//! What the numbers of LAS's flag bytes and scan angles stand for.

use super::{
    attribute::{Attribute, ScalarType},
    names::{CLASSIFICATION_FLAGS, SCAN_ANGLE, SCAN_ANGLE_RANK, SCAN_FLAGS},
    schema::Field,
};

const DEGREES_A_STEP: f64 = 0.006;

/// A part of one of LAS's flag bytes.
pub(crate) struct Flag {
    pub name: &'static str,
    pub attribute: &'static str,
    pub mask: u8,
}

const fn flag(name: &'static str, attribute: &'static str, mask: u8) -> Flag {
    Flag {
        name,
        attribute,
        mask,
    }
}

pub(crate) const FLAGS: [Flag; 7] = [
    flag("synthetic", CLASSIFICATION_FLAGS, 1),
    flag("key_point", CLASSIFICATION_FLAGS, 2),
    flag("withheld", CLASSIFICATION_FLAGS, 4),
    flag("overlap", CLASSIFICATION_FLAGS, 8),
    flag("scanner_channel", SCAN_FLAGS, 0x30),
    flag("scan_direction", SCAN_FLAGS, 0x40),
    flag("edge_of_flight_line", SCAN_FLAGS, 0x80),
];

impl Attribute {
    /// For a scan angle, the degrees that a value of 1 stands for.
    pub fn degrees_a_unit(&self) -> Option<f64> {
        match self.name.as_str() {
            SCAN_ANGLE if self.scalar == ScalarType::I16 && !self.is_scaled() => {
                Some(DEGREES_A_STEP)
            }
            SCAN_ANGLE | SCAN_ANGLE_RANK => Some(1.0),
            _ => None,
        }
    }
}

impl Field<'_> {
    /// For one of LAS's flag bytes, those that are set in `record`, named as in a condition. A
    /// part of several bits has its number.
    ///
    /// ```
    /// use pc_format::{Attribute, ScalarType, record::Schema};
    /// let attributes = [Attribute::new("scan flags", ScalarType::U8, 1)];
    /// let flags = attributes.fields().find_map(|field| field.flags(&[0xA0]));
    /// assert_eq!(flags.unwrap(), ["scanner_channel 2", "edge_of_flight_line"]);
    /// ```
    pub fn flags(&self, record: &[u8]) -> Option<Vec<String>> {
        let is_own = |flag: &&Flag| flag.attribute == self.attribute.name;
        FLAGS.iter().find(is_own)?;
        let describe =
            |flag: &Flag| match (record[self.offset] & flag.mask) >> flag.mask.trailing_zeros() {
                0 => None,
                _ if flag.mask.is_power_of_two() => Some(flag.name.into()),
                number => Some(format!("{} {number}", flag.name)),
            };
        Some(FLAGS.iter().filter(is_own).filter_map(describe).collect())
    }
}
