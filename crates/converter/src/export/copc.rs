//! The two records that make a LAZ file COPC 1.0.

use std::collections::BTreeMap;

use pc_format::{
    Metadata, NodeKey,
    internal::{las::Vlr, put},
};

/// Deeper nodes have coordinates that COPC's 32 bits cannot hold.
pub(super) const MAX_LEVEL: u8 = 31;

/// Where each node's chunk lies: its offset, its size, and its number of points.
#[derive(Default)]
pub(super) struct Hierarchy(BTreeMap<NodeKey, (u64, u32, u32)>);

impl Hierarchy {
    pub fn add(&mut self, key: NodeKey, offset: u64, size: u32, points: u32) {
        self.0.insert(key, (offset, size, points));
        // Readers find a node only through its ancestors.
        std::iter::successors(key.parent(), |key| key.parent())
            .for_each(|ancestor| _ = self.0.entry(ancestor).or_default());
    }

    /// One page with every node.
    pub fn record(&self) -> Vlr {
        let entries = self.0.iter().flat_map(|(key, &(offset, size, points))| {
            let ([x, y, z], mut entry) = (key.cell().map(|c| c as u32), [0; 32]);
            put(&mut entry, 0, [key.level().into(), x, y, z]);
            put(&mut entry, 16, offset);
            put(&mut entry, 24, [size, points]);
            entry
        });
        let mut record = Vlr::new("copc", 1000, "EPT hierarchy", entries.collect());
        record.extended = true;
        record
    }
}

/// The record that must come first. Its place of the hierarchy and its times are set by [`complete`].
pub(super) fn info(metadata: &Metadata) -> Vlr {
    let (center, mut data) = (metadata.cube.center(), vec![0; 160]);
    put(
        &mut data,
        0,
        [center.x, center.y, center.z, metadata.cube.size().max_element() / 2.0, metadata.spacing],
    );
    Vlr::new("copc", 1, "COPC info", data)
}

pub(super) fn complete(info: &Vlr, [page_at, page_size]: [u64; 2], times: [f64; 2]) -> Vlr {
    let mut data = info.data.to_vec();
    put(&mut data, 40, [page_at, page_size]);
    put(&mut data, 56, times);
    Vlr::new("copc", 1, "COPC info", data)
}
