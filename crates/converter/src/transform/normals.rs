//! Turns the normals of points along with their positions.

use glam::DMat3;
use pc_format::{
    Attribute, DVec3, names,
    record::{Field, Schema},
};

/// The three fields of a normal.
pub(super) struct Normal<'a>([Field<'a>; 3]);

impl<'a> Normal<'a> {
    pub fn among(attributes: &'a [Attribute]) -> Option<Self> {
        let [x, y, z] = names::NORMALS.map(|name| attributes.field(name));
        Some(Self([x?, y?, z?]))
    }

    pub fn read(&self, record: &[u8]) -> DVec3 {
        self.0.map(|field| field.value(record, 0)).into()
    }

    pub fn write(&self, record: &mut [u8], normal: DVec3) {
        for (
            Field {
                offset, attribute, ..
            },
            value,
        ) in self.0.into_iter().zip(normal.to_array())
        {
            let stored = (value - attribute.offset[0]) / attribute.scale[0];
            let is_whole = attribute.scalar.integer_range().is_some();
            attribute.scalar.write(
                record,
                offset,
                if is_whole { stored.round() } else { stored },
            );
        }
    }

    pub fn turn(&self, record: &mut [u8], rotation: DMat3) {
        self.write(record, rotation * self.read(record));
    }
}
