//! LAS and LAZ. A file is like its source, wherever that is known and fits.

mod crs;
mod fields;

use std::time::SystemTime;

pub(super) use fields::FieldMap;
pub(crate) use fields::{EXACT_PREFIX, STEPS_A_DEGREE};
use pc_format::{
    Attribute,
    las::{Compression, Description, Writer, standard_attributes},
    names,
    record::Schema,
};

use super::{
    draft::Draft,
    traits::{Contents, FileWriter, FlatFormat},
};
use crate::{
    Result, WarningCode,
    transform::{Cloud, Target},
};

pub(super) const LAS: FlatFormat = FlatFormat {
    target: Target::Las,
    needs_ranges,
    create: |file, contents| create(file, contents, Compression::None),
};
pub(super) const LAZ: FlatFormat = FlatFormat {
    target: Target::Las,
    needs_ranges,
    create: |file, contents| create(file, contents, Compression::Laz),
};

/// The smallest point format from 6 up that has the colours among `attributes`.
pub(super) fn modern_point_format(attributes: &[Attribute]) -> u8 {
    match (attributes.field(names::RGB), attributes.field(names::NIR)) {
        (_, Some(_)) => 8,
        (Some(_), None) => 7,
        (None, None) => 6,
    }
}

/// The sources' point format if they agree.
fn point_format(cloud: &Cloud) -> u8 {
    let formats = cloud
        .kept
        .descriptions()
        .map(|description| Some(description?.point_format()));
    let shared = formats.reduce(|a, b| a.filter(|_| a == b)).flatten();
    shared.unwrap_or(modern_point_format(&cloud.attributes))
}

/// Values that come from LAS's own fields are sure to fit them.
fn needs_ranges(cloud: &Cloud) -> bool {
    let standard = standard_attributes(point_format(cloud)).unwrap_or_default();
    let differs = |ours: &Attribute| {
        standard
            .field(&ours.name)
            .is_some_and(|field| !field.attribute.has_form_of(ours))
    };
    !cloud.sources.iter().all(|source| source.is_las) || cloud.attributes.iter().any(differs)
}

/// The header and the records of a file with `contents`. It warns of what that cannot hold.
pub(super) fn describe(contents: &Contents, map: &FieldMap) -> Description {
    let cloud = contents.cloud;
    let warner = contents.warner();
    map.warnings
        .iter()
        .for_each(|message| warner.warn(WarningCode::ValuesRounded, message));
    warn_of_missing_sources(contents);

    let mut description = map.description.clone();
    // The first source with records, which are likely to hold the CRS, or else the first.
    if let Some(source) = cloud
        .kept
        .descriptions()
        .flatten()
        .min_by_key(|source| source.vlrs.is_empty())
    {
        description.inherit(&source, contents.metadata.points);
    } else {
        // Not today's, so that the same input gives the same bytes.
        let first = &cloud.sources[0];
        let changed = first
            .modified
            .or_else(|| first.path.metadata().ok()?.modified().ok());
        description.set_date(changed.unwrap_or_else(SystemTime::now));
    }
    if let Some(clock) = cloud.kept.clock() {
        description.set_clock(clock);
    }
    crs::state_crs(&mut description, cloud.crs.as_ref(), &warner);
    description
}

fn warn_of_missing_sources(contents: &Contents) {
    for dataset in contents
        .cloud
        .sources
        .iter()
        .filter_map(|source| source.dataset.as_ref())
    {
        if dataset.metadata().sampling.is_some() && matches!(dataset.sources(), Ok(None)) {
            let message = "its sources.json is missing or was refused, so the original header \
             and VLRs are lacking";
            contents
                .monitor
                .about(dataset.name())
                .warn(WarningCode::MissingSources, message);
        }
    }
}

struct LasWriter {
    writer: Writer<Draft>,
    map: FieldMap,
    mapped: Vec<u8>,
}

fn create(
    file: Draft,
    contents: &Contents,
    compression: Compression,
) -> Result<Box<dyn FileWriter>> {
    let map = FieldMap::new(contents.metadata, point_format(contents.cloud))?;
    let name = file.path.display().to_string();
    let writer = Writer::new(&name, file, describe(contents, &map), compression)?;
    Ok(Box::new(LasWriter {
        writer,
        map,
        mapped: Vec::new(),
    }))
}

impl FileWriter for LasWriter {
    fn write(&mut self, records: &[u8]) -> Result<()> {
        self.writer.write(self.map.apply(records, &mut self.mapped))
    }

    fn finish(self: Box<Self>) -> Result<Draft> {
        self.writer.finish()
    }
}
