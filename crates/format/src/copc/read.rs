//! Reads COPC by node.

use std::{collections::HashMap, sync::Arc};

use pc_core::{Aabb, DVec3, NodeKey};

use super::ENTRY_SIZE;
use crate::{
    Error, Metadata, Result, Setting,
    las::{
        Description, Sources, Vlr,
        chunks::{Block, Laz},
        decode::decode,
        read::Head,
    },
    model::{
        backend::{Backend, DatasetFormat, Opened},
        bytes::get,
        node::{Entry, Span},
    },
    storage::{Blob, read_with_neighbours},
};

const MAX_PAGE_BYTES: u64 = ENTRY_SIZE << 22;
/// The part of the first record that is needed: the cube, the spacing and the root page's place.
const INFO_BYTES: usize = 56;

#[derive(Clone)]
struct Copc {
    file: Arc<dyn Blob>,
    laz: Laz,
    description: Description,
}

/// Opens the file. It is its own source.
pub(crate) fn open(file: Box<dyn Blob>) -> Result<(Opened, Sources)> {
    let ignore_warnings = &mut |_, _| {};
    let head = Head::read(&*file, ignore_warnings)?;
    let info = head
        .copc_info()
        .filter(|info| info.data.len() >= INFO_BYTES)
        .cloned();
    let (Some(info), Some(laz)) = (info, head.laz) else {
        let cause = "this scan is not a COPC file, so it has no octree";
        return Err(Error::unsupported(file.name(), cause, "Convert it first.")
            .with_setting(Setting::Convert));
    };
    let description = Description::of(head.header, head.vlrs, ignore_warnings);
    let metadata = metadata(file.name(), &description, &info);
    let mut sources = Sources::default();
    sources.add_las(&metadata.name, &description);
    let opened = Opened {
        metadata,
        root: Entry::link(
            NodeKey::ROOT,
            Span {
                offset: get(&info.data, 40),
                size: get(&info.data, 48),
            },
        ),
        stated_bounds: Some(description.claimed_bounds()),
        backend: Arc::new(Copc {
            file: file.into(),
            laz,
            description,
        }),
    };
    Ok((opened, sources))
}

fn metadata(name: &str, description: &Description, info: &Vlr) -> Metadata {
    let [x, y, z, half_side, spacing]: [f64; 5] = get(&info.data, 0);
    let cube = Aabb::new([x, y, z], [x, y, z]).grown(DVec3::splat(half_side));
    let mut metadata = Metadata::new(description.grid(), cube, description.attributes().to_vec());
    metadata.name = name.rsplit(['/', '\\']).next().unwrap_or_default().into();
    metadata.description = info.description();
    metadata.points = description.claimed_points();
    if spacing > 0.0 {
        metadata.spacing = spacing;
    }
    metadata.projection = description
        .vlrs
        .iter()
        .find(|vlr| vlr.is_wkt())
        .map(Vlr::text)
        .unwrap_or_default();
    metadata
}

impl Backend for Copc {
    fn format(&self) -> DatasetFormat {
        DatasetFormat::Copc
    }

    fn read_chunk(&self, link: &Entry) -> Result<Vec<Entry>> {
        let damaged = |cause: &str| {
            Error::damaged(
                self.file.name(),
                format_args!("the hierarchy page of node {} {cause}", link.key),
            )
        };
        if link.span.size == 0
            || link.span.size > MAX_PAGE_BYTES
            || !link.span.size.is_multiple_of(ENTRY_SIZE)
        {
            return Err(damaged("has an impossible size"));
        }
        let mut page = HashMap::new();
        for record in read_with_neighbours(&*self.file, link.span.offset, link.span.size)?
            .chunks_exact(ENTRY_SIZE as usize)
        {
            let ([level, x, y, z], points): ([u32; 4], i32) = (get(record, 0), get(record, 28));
            let key = u8::try_from(level)
                .ok()
                .and_then(|level| NodeKey::from_cell(level, [x, y, z].map(u64::from)));
            let key = key
                .filter(|&key| link.key.contains(key))
                .ok_or_else(|| damaged("holds a node that is not below it"))?;
            let span = Span {
                offset: get(record, 16),
                size: get::<u32>(record, 24).into(),
            };
            page.insert(
                key,
                Entry {
                    points: points.max(0) as u32,
                    is_link: points < 0,
                    ..Entry::link(key, span)
                },
            );
        }
        // Some writers leave out the empty nodes above others.
        for mut key in page.keys().copied().collect::<Vec<_>>() {
            while let Some(parent) = key.parent().filter(|_| key != link.key) {
                page.entry(parent)
                    .or_insert(Entry {
                        is_link: false,
                        ..Entry::link(parent, Span::default())
                    })
                    .child_mask |= 1 << key.octant();
                key = parent;
            }
        }
        let mut entries: Vec<Entry> = page.into_values().collect();
        entries.sort_by_key(|entry| (entry.key.level(), entry.key));
        if entries[0].is_link
            || entries
                .iter()
                .any(|entry| entry.is_link && entry.child_mask != 0)
        {
            return Err(damaged(
                "both describes a node and links to it, which makes a cycle",
            ));
        }
        let mut next = 1;
        for entry in &mut entries {
            entry.first_child = next;
            next += entry.child_mask.count_ones() as usize;
        }
        Ok(entries)
    }

    fn needing(&self, names: &[&str]) -> Option<Arc<dyn Backend>> {
        let mut copc = self.clone();
        copc.laz.need_only(self.description.layout.bytes_of(names));
        Some(Arc::new(copc))
    }

    fn nodes_file(&self) -> Option<&dyn Blob> {
        Some(&*self.file)
    }

    fn node_limit(&self) -> u64 {
        self.file.size()
    }

    fn read_node(&self, entry: &Entry) -> Result<Vec<u8>> {
        let mut records = Vec::new();
        let mut batch = Vec::new();
        decode(
            &*self.file,
            &self.laz,
            &Block::exact(entry.span.offset, entry.span.size, entry.points.into()),
            &mut |las| {
                self.description.layout.unpack(las, &mut batch);
                records.extend_from_slice(&batch);
                Ok(())
            },
        )?;
        Ok(records)
    }
}
