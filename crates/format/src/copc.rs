//! COPC 1.0: a LAZ file whose chunks are the nodes of an octree.

use std::collections::HashMap;

use pc_core::{Aabb, DVec3, NodeKey};

use crate::{
    Error, Metadata, Result,
    bytes::{get, text_of},
    dataset::{Backend, Opened},
    hierarchy::{Entry, Span},
    las::{Block, Header, Layout, Laz, Vlr, decode, read_vlrs},
    sources::Sources,
    storage::ReadAt,
};

const ENTRY_SIZE: u64 = 32;
const MAX_PAGE_BYTES: u64 = ENTRY_SIZE << 22;

struct Copc {
    file: Box<dyn ReadAt>,
    laz: Laz,
    layout: Layout,
    header: Vec<u8>,
    vlrs: Vec<Vlr>,
}

pub(crate) fn open(file: Box<dyn ReadAt>) -> Result<Opened> {
    let (name, header) = (file.name().to_owned(), Header::read(&*file)?);
    let (mut vlrs, _) = read_vlrs(&*file, &header, &mut drop)?;
    let info = vlrs.iter().find(|vlr| vlr.is("copc", 1) && vlr.data.len() >= 56).map(|vlr| vlr.data.clone());
    let (Some(info), Some(laz)) = (info, Laz::of(&name, &header, &vlrs)?) else {
        return Err(Error::unsupported(
            name,
            "this scan is no COPC file, so it has no octree",
            "Convert it with pcconv.",
        ));
    };
    let (layout, [x, y, z, half, spacing]) =
        (Layout::of(&header, &vlrs, &mut drop), get::<[f64; 5]>(&info, 0));
    let mut metadata = Metadata::new(
        header.grid,
        Aabb::new([x, y, z], [x, y, z]).grown(DVec3::splat(half)),
        layout.attributes.clone(),
    );
    metadata.name = name.rsplit(['/', '\\']).next().unwrap_or_default().into();
    metadata.points = header.claimed_points();
    metadata.spacing = Some(spacing).filter(|&spacing| spacing > 0.0).unwrap_or(metadata.spacing);
    metadata.projection =
        vlrs.iter().find(|vlr| vlr.is_wkt()).map(|vlr| text_of(&vlr.data)).unwrap_or_default();
    vlrs.retain(|vlr| !vlr.is_structural());
    Ok(Opened {
        metadata,
        root: Entry::link(NodeKey::ROOT, Span { offset: get(&info, 40), size: get(&info, 48) }),
        stated_bounds: Some(header.claimed_bounds()),
        backend: Box::new(Copc { file, laz, layout, header: header.bytes, vlrs }),
    })
}

impl Backend for Copc {
    fn kind(&self) -> &'static str {
        "COPC"
    }

    fn read_chunk(&self, link: &Entry) -> Result<Vec<Entry>> {
        let damaged = |cause: &str| {
            Error::damaged(self.file.name(), format_args!("the hierarchy page of node {} {cause}", link.key))
        };
        if link.span.size == 0
            || link.span.size > MAX_PAGE_BYTES
            || !link.span.size.is_multiple_of(ENTRY_SIZE)
        {
            return Err(damaged("has an impossible size"));
        }
        let mut page = HashMap::new();
        for record in self.file.read(link.span.offset, link.span.size)?.chunks_exact(ENTRY_SIZE as usize) {
            let ([level, x, y, z], points): ([u32; 4], i32) = (get(record, 0), get(record, 28));
            let key = u8::try_from(level)
                .ok()
                .and_then(|level| NodeKey::from_cell(level, [x, y, z].map(u64::from)));
            let key = key
                .filter(|&key| link.key.contains(key))
                .ok_or_else(|| damaged("holds a node that is not below it"))?;
            let span = Span { offset: get(record, 16), size: get::<u32>(record, 24).into() };
            page.insert(
                key,
                Entry { points: points.max(0) as u32, is_link: points < 0, ..Entry::link(key, span) },
            );
        }
        // Some writers leave out the empty nodes above others.
        for mut key in page.keys().copied().collect::<Vec<_>>() {
            while let Some(parent) = key.parent().filter(|_| key != link.key) {
                page.entry(parent)
                    .or_insert(Entry { is_link: false, ..Entry::link(parent, Span::default()) })
                    .child_mask |= 1 << key.octant();
                key = parent;
            }
        }
        let mut entries: Vec<Entry> = page.into_values().collect();
        entries.sort_by_key(|entry| (entry.key.level(), entry.key));
        if entries[0].is_link || entries.iter().any(|entry| entry.is_link && entry.child_mask != 0) {
            return Err(damaged("both describes a node and links to it, which makes a cycle"));
        }
        let mut next = 1;
        for entry in &mut entries {
            entry.first_child = next;
            next += entry.child_mask.count_ones() as usize;
        }
        Ok(entries)
    }

    fn node_limit(&self) -> u64 {
        self.file.size()
    }

    fn read_node(&self, entry: &Entry) -> Result<Vec<u8>> {
        let (mut records, mut batch) = (Vec::new(), Vec::new());
        decode(
            &*self.file,
            &self.laz,
            &Block::exact(entry.span.offset, entry.span.size, entry.points.into()),
            &mut |las| {
                self.layout.unpack(las, &mut batch);
                records.extend_from_slice(&batch);
                Ok(())
            },
        )?;
        Ok(records)
    }

    fn sources(&self, name: &str) -> Option<Sources> {
        let mut sources = Sources::default();
        sources.add(name.into(), self.header.clone(), self.vlrs.clone());
        Some(sources)
    }
}
