//! A short list of named positions.

use std::path::Path;

use pc_format::DVec3;

use super::{
    dialect::{Dialect, FieldCount},
    layout::{header_names, is_void},
    lines::Lines,
};
use crate::{
    Result,
    input::{ScanFile, names::axes},
};

const MAX_LINES: usize = 100_000;

pub(crate) struct NamedPosition {
    /// May be empty.
    pub name: String,
    pub position: DVec3,
}

/// One for each line. The position is the last three fields, unless a header says where x, y and z
/// are.
pub(crate) fn read_positions(path: &Path) -> Result<Vec<NamedPosition>> {
    let mut lines = Lines::open(&ScanFile::new(path))?;
    let mut all = Vec::new();
    while let Some(line) = lines.next()?.filter(|_| all.len() < MAX_LINES) {
        all.push(line.to_owned());
    }
    let dialect = Dialect::detect(
        &all.iter()
            .map(|line| &**line)
            .filter(|line| !is_void(line))
            .collect::<Vec<_>>(),
    );
    let mut lines = Lines::open(&ScanFile::new(path))?;
    let mut positions = Vec::new();
    let mut columns = None;
    for line in &all {
        lines.next()?;
        let FieldCount {
            numbers,
            fields: width,
        } = dialect.count(line);
        if is_void(line) || numbers < 2 && positions.is_empty() {
            columns = header_names(line, dialect.separator)
                .map(|names| axes(&names))
                .or(columns);
            continue;
        }
        let fields: Vec<_> = dialect.fields(line).collect();
        let places = columns.unwrap_or([3, 2, 1].map(|back| width.checked_sub(back)));
        let [Some(x), Some(y), Some(z)] = places.map(|place| {
            dialect
                .number(fields.get(place?)?)
                .filter(|value| value.is_finite())
        }) else {
            return Err(lines.fault(format_args!("'{line:.80}' is not NAME X Y Z, or X Y Z")));
        };
        if columns.is_none()
            && width > 4
            && dialect.number(fields[width - 4]).is_some()
            && numbers > 4
        {
            return Err(lines.fault("it has more numbers than X Y Z, and no header names them"));
        }
        let first = places.into_iter().flatten().min().unwrap_or(0);
        let name = if first > 0 {
            fields[..first].join(" ")
        } else {
            fields
                .get(3)
                .filter(|_| columns.is_some())
                .copied()
                .unwrap_or_default()
                .into()
        };
        positions.push(NamedPosition {
            name,
            position: DVec3::new(x, y, z),
        });
    }
    Ok(positions)
}
