//! Decides what the LAS file of a dataset is like: as its source was, wherever that is known and fits.

use pc_format::{
    Attribute, Dataset, Grid, Metadata, NodeKey, Points,
    internal::{
        Sources,
        las::{Header, Layout, Vlr, describe_extra_bytes, field},
        names::*,
        put,
    },
};

use super::{
    Compression, Draft, LasWriter, Writer, copc,
    las_fields::{Fields, Fill},
};
use crate::{
    Error, Options, Result,
    input::{Remap, same_form},
};

/// The bit of the global encoding which says that the CRS is WKT.
pub(super) const WKT_BIT: u8 = 16;

/// What a LAS file is to be like.
pub(crate) struct LasSpec {
    /// The header to start from. Its counts, offsets and bounds are replaced.
    pub header: Vec<u8>,
    pub layout: Layout,
    pub grid: Grid,
    pub vlrs: Vec<Vlr>,
}

impl LasSpec {
    /// A LAS 1.4 header that says nothing but that the CRS is WKT.
    pub fn blank_header() -> Vec<u8> {
        let mut header = vec![0; Header::standard_size(4)];
        put(&mut header, 0, *b"LASF");
        put(&mut header, field::GLOBAL_ENCODING, WKT_BIT);
        put(&mut header, field::VERSION, [1u8, 4]);
        put(&mut header, field::SYSTEM, *b"OTHER");
        put(&mut header, field::SOFTWARE, *b"pcconv");
        header
    }
}

/// The point format: the sources' if they agree, or else the smallest from 6 up that has the attributes.
fn point_format(metadata: &Metadata, headers: &[Option<Header>], is_copc: bool) -> u8 {
    let has = |name| metadata.attribute(name).is_some();
    let shared = headers
        .iter()
        .map(|header| header.as_ref().map(|header| header.format))
        .reduce(|a, b| a.filter(|_| a == b))
        .flatten();
    let newest = if has(NIR) { 8 } else { 6 + u8::from(has(RGB)) };
    shared.filter(|format| !is_copc || (6..=8).contains(format)).unwrap_or(newest)
}

/// Writes a dataset's points as LAS, LAZ or COPC.
pub(super) struct Exporter {
    writer: LasWriter,
    remap: Option<Remap>,
    fills: Vec<Fill>,
}

impl Exporter {
    pub fn create(
        file: Draft,
        dataset: &Dataset,
        compression: Compression,
        options: &Options,
    ) -> Result<Self> {
        let (metadata, sources) = (dataset.metadata(), dataset.sources()?.unwrap_or_default());
        if sources.files.is_empty() && metadata.sampling.is_some() {
            options.monitor.warn(
                dataset.name(),
                "its sources.json is missing or was refused, so the original header and VLRs are lacking",
            );
        }
        let headers: Vec<_> = sources.files.iter().map(Sources::header_of).collect();
        let mut layout = Layout::standard(point_format(metadata, &headers, compression == Compression::Copc));
        let warn = &|message: &str| options.monitor.warn(dataset.name(), message);
        let Fields { view, extras, fills } = Fields::new(metadata, &layout, warn);

        // The first source with records, which are likely to hold the CRS, or else the first.
        let template = sources
            .files
            .iter()
            .zip(&headers)
            .filter_map(|(file, header)| Some((file, header.as_ref()?)))
            .min_by_key(|(file, _)| file.records.is_empty());
        let mut vlrs: Vec<Vlr> =
            template.iter().flat_map(|(file, _)| sources.records_of(file)).cloned().collect();
        let described = template.map(|(_, header)| {
            Layout::of(header, &vlrs, &mut drop)
                .attributes
                .split_off(Layout::standard(header.format).attributes.len())
        });
        let is_same = |theirs: &Vec<Attribute>| {
            theirs.len() == extras.len()
                && theirs.iter().zip(&extras).all(|(a, b)| a.name == b.name && same_form(a, b))
        };
        if !described.as_ref().is_some_and(is_same) {
            vlrs.retain(|vlr| !vlr.is("LASF_Spec", 4));
            vlrs.extend((!extras.is_empty()).then(|| describe_extra_bytes(&extras)));
        }
        let mut header = LasSpec::blank_header();
        if let Some((_, old)) = template {
            let is_enough = old.minor >= 4
                || layout.format < 6
                    && metadata.points <= u32::MAX.into()
                    && vlrs.iter().all(|vlr| !vlr.extended || old.minor == 3);
            if is_enough
                && old.bytes.len() >= Header::standard_size(old.minor)
                && compression != Compression::Copc
            {
                header.clone_from(&old.bytes);
            } else {
                [4..field::VERSION, field::SYSTEM..field::HEADER_SIZE]
                    .into_iter()
                    .for_each(|range| header[range.clone()].copy_from_slice(&old.bytes[range]));
            }
        }
        layout.attributes.extend(extras);
        let mut spec = LasSpec { header, layout, grid: metadata.grid, vlrs };
        spec.state_crs(&metadata.projection, warn);
        if compression == Compression::Copc {
            spec.vlrs.insert(0, copc::info(metadata));
        }
        let remap = Remap::new((&view, metadata.grid), (&spec.layout.attributes, metadata.grid), 0);
        Ok(Self { writer: LasWriter::create(file, spec, compression)?, remap, fills })
    }

    fn records(&self, points: &Points) -> Vec<u8> {
        let Some(remap) = &self.remap else { return points.bytes().into() };
        let mut records = Vec::new();
        remap.apply(points.bytes(), &mut records, &mut Default::default());
        self.fills.iter().for_each(|fill| fill.apply(points, &mut records));
        records
    }
}

impl Writer for Exporter {
    fn write(&mut self, parts: &[(NodeKey, Points)]) -> Result<()> {
        let parts: Vec<_> = parts
            .iter()
            .filter(|(_, points)| !points.is_empty())
            .map(|(key, points)| (*key, self.records(points)))
            .collect();
        if self.writer.compression != Compression::Copc {
            return parts.iter().try_for_each(|(_, records)| self.writer.write(records));
        }
        match parts.iter().find(|(key, _)| key.level() > copc::MAX_LEVEL) {
            Some((key, _)) => Err(Error::request(
                format_args!("node {key}"),
                "it is deeper than COPC allows",
                "Export LAZ, or leave out the far strays.",
            )),
            None => self.writer.write_nodes(&parts),
        }
    }

    fn finish(self: Box<Self>) -> Result<()> {
        self.writer.finish().map(drop)
    }
}
