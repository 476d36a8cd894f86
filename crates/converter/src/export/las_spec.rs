//! Decides what the LAS file of a dataset is like: as its source was, wherever that is known and fits.

use pc_format::{
    Attribute, Dataset, Grid, Metadata, NodeKey, Points, ScalarType,
    internal::{
        Schema, Sources,
        las::{Header, Layout, Vlr, describe_extra_bytes, field},
        names::*,
        put,
    },
};

use super::{Compression, Draft, LasWriter, Writer, copc};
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

/// The dataset's attributes as they are to be read for `standard`, and those of them that become extra bytes.
fn match_fields(metadata: &Metadata, standard: &Layout) -> (Vec<Attribute>, Vec<Attribute>) {
    let (mut view, mut extras) = (metadata.attributes.clone(), Vec::new());
    for attribute in view.iter_mut().skip(1) {
        if attribute.name == SCAN_ANGLE_RANK
            && standard.format >= 6
            && metadata.attribute(SCAN_ANGLE).is_none()
        {
            // Whole degrees become steps of 0.006°, and would round back exactly.
            (attribute.name, attribute.scale) = (SCAN_ANGLE.into(), vec![1.0 / 0.006; attribute.elements]);
            continue;
        }
        let Some((_, field)) = standard.attributes.locate(&attribute.name) else {
            extras.push(attribute.clone());
            continue;
        };
        let most =
            if [RETURN_NUMBER, NUMBER_OF_RETURNS].contains(&&*field.name) { 15.0 } else { f64::INFINITY };
        let holds = |(low, high): (f64, f64)| {
            attribute.min.iter().all(|&min| min >= low)
                && attribute.max.iter().all(|&max| max <= high.min(most))
        };
        let is_whole = attribute.scalar.integer_range().is_some()
            && !attribute.is_scaled()
            && attribute.elements == field.elements;
        let fits = match field.scalar.integer_range() {
            Some(range) if !same_form(attribute, field) || most.is_finite() => is_whole && holds(range),
            _ => attribute.elements == field.elements,
        };
        if !fits {
            attribute.name = metadata.attributes.unused_name(&format!("source {}", attribute.name));
            extras.push(attribute.clone());
        }
    }
    (view, extras)
}

/// Writes a dataset's points as LAS, LAZ or COPC.
pub(super) struct Exporter {
    writer: LasWriter,
    remap: Option<Remap>,
    /// For intensity that LAS cannot hold: where it is, and its description. The field gets it stretched over 16 bits.
    stretched: Option<(usize, Attribute)>,
}

impl Exporter {
    pub fn create(
        file: Draft,
        dataset: &Dataset,
        compression: Compression,
        options: &Options,
    ) -> Result<Self> {
        let (metadata, sources) = (dataset.metadata(), dataset.sources()?.unwrap_or_default());
        let headers: Vec<_> = sources.files.iter().map(Sources::header_of).collect();
        let mut layout = Layout::standard(point_format(metadata, &headers, compression == Compression::Copc));
        let (view, extras) = match_fields(metadata, &layout);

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
        spec.state_crs(&metadata.projection, &|message| options.monitor.warn(dataset.name(), message));
        if compression == Compression::Copc {
            spec.vlrs.insert(0, copc::info(metadata));
        }
        let stretched = metadata
            .attributes
            .locate(INTENSITY)
            .filter(|_| view.locate(INTENSITY).is_none())
            .map(|(at, attribute)| (at, attribute.clone()));
        let remap = Remap::new((&view, metadata.grid), (&spec.layout.attributes, metadata.grid), 0);
        Ok(Self { writer: LasWriter::create(file, spec, compression)?, remap, stretched })
    }

    fn records(&self, points: &Points) -> Vec<u8> {
        let Some(remap) = &self.remap else { return points.bytes().into() };
        let mut records = Vec::new();
        remap.apply(points.bytes(), &mut records, &mut Default::default());
        if let Some((at, intensity)) = self.stretched.as_ref().filter(|_| !points.is_empty()) {
            let (stride, range) = (records.len() / points.len(), intensity.max[0] - intensity.min[0]);
            for (from, to) in points.records().zip(records.chunks_exact_mut(stride)) {
                ScalarType::U16.write(
                    to,
                    12,
                    (intensity.scalar.read(from, *at) - intensity.min[0]) / range * 65_535.0 + 0.5,
                );
            }
        }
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
