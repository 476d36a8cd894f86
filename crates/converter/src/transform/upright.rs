//! Turns inputs whose y points up, as in computer graphics, so that z does.

use std::sync::Arc;

use pc_format::{
    Aabb, DVec3, Grid,
    record::{Schema, Sink, position_of, put},
};

use super::normals::Normal;
use crate::{
    Error, Result, Setting,
    input::{ReadAhead, Reader, Source},
};

/// A quarter turn about x, which mirrors nothing.
fn turned(point: DVec3) -> DVec3 {
    DVec3::new(point.x, 0.0 - point.z, point.y)
}

pub(super) fn turn(source: &mut Source) {
    source.reader = Arc::new(Turned {
        reader: source.reader.clone(),
        name: source.path.display().to_string(),
        attributes: source.attributes.clone(),
    });
    source.grid = Grid::new(turned(source.grid.scale).abs(), turned(source.grid.offset));
    if !source.bounds.is_empty() {
        source.bounds = Aabb::around([source.bounds.min, source.bounds.max].map(turned));
    }
    for scan in &mut source.scans {
        scan.origin = scan.origin.map(turned);
    }
    source.is_moved = true;
}

struct Turned {
    reader: Arc<dyn Reader>,
    name: String,
    attributes: Vec<pc_format::Attribute>,
}

impl Reader for Turned {
    fn pieces(&self) -> usize {
        self.reader.pieces()
    }

    fn pieces_at_once(&self, first: usize) -> usize {
        self.reader.pieces_at_once(first)
    }

    fn read(&self, piece: usize, ahead: &mut ReadAhead, sink: Sink) -> Result<()> {
        let normal = Normal::among(&self.attributes);
        let mut moved = Vec::new();
        self.reader.read(piece, ahead, &mut |records| {
            records.clone_into(&mut moved);
            for record in moved.chunks_exact_mut(self.attributes.stride()) {
                let [x, y, z] = position_of(record);
                let Some(north) = z.checked_neg() else {
                    let cause =
                        "a point lies at the very end of its 32-bit grid, and cannot be turned";
                    return Err(Error::request(&self.name, cause, "Leave it as it is.")
                        .with_setting(Setting::Up));
                };
                put(record, 0, [x, north, y]);
                if let Some(normal) = &normal {
                    normal.write(record, turned(normal.read(record)));
                }
            }
            sink(&moved)
        })
    }
}
