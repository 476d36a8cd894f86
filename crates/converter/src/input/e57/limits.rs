//! The limits between which E57's colours and intensities are stretched. Files omit and misstate
//! them.

use std::{
    collections::BTreeMap,
    sync::{Arc, Mutex},
};

use e57::{PointCloud, RecordDataType, RecordName, RecordValue};

use crate::{WarningCode, lock, monitor::Warner};

#[derive(Clone, Copy, PartialEq)]
pub(super) struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    pub const EMPTY: Self = Self::new(f64::INFINITY, f64::NEG_INFINITY);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub fn union(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    fn nearly_holds(self, seen: Self) -> bool {
        let slack = SLACK * (self.high - self.low);
        seen.low >= self.low - slack && seen.high <= self.high + slack
    }
}

/// By scan, the range of each field that was stretched.
pub(super) type Seen = Arc<Mutex<BTreeMap<usize, Vec<Range>>>>;

pub(super) const COLORS: [RecordName; 3] = [
    RecordName::ColorRed,
    RecordName::ColorGreen,
    RecordName::ColorBlue,
];
/// Values may pass their limits by this share of the range, and are then cut off.
const SLACK: f64 = 0.05;

pub(super) fn number(value: &RecordValue, data_type: &RecordDataType) -> f64 {
    match (value, data_type) {
        (
            &RecordValue::ScaledInteger(raw),
            &RecordDataType::ScaledInteger { scale, offset, .. },
        ) => raw as f64 * scale + offset,
        (&RecordValue::ScaledInteger(raw) | &RecordValue::Integer(raw), _) => raw as f64,
        (&RecordValue::Single(value), _) => value.into(),
        (&RecordValue::Double(value), _) => value,
    }
}

/// The limits that the scan states for a colour or for intensity, or else those of the field's
/// type.
fn stated_limits(cloud: &PointCloud, name: &RecordName, data_type: &RecordDataType) -> Range {
    let color = cloud.color_limits.as_ref();
    let intensity = cloud.intensity_limits.as_ref();
    let stated = match name {
        RecordName::ColorRed => color.map(|c| (&c.red_min, &c.red_max)),
        RecordName::ColorGreen => color.map(|c| (&c.green_min, &c.green_max)),
        RecordName::ColorBlue => color.map(|c| (&c.blue_min, &c.blue_max)),
        _ => intensity.map(|i| (&i.intensity_min, &i.intensity_max)),
    };
    let limit = |value: &Option<RecordValue>| Some(number(value.as_ref()?, data_type));
    let stated = stated.and_then(|(low, high)| limit(low).zip(limit(high)));
    let declared = match *data_type {
        RecordDataType::Single { min, max } => {
            min.zip(max).map(|(min, max)| (min.into(), max.into()))
        }
        RecordDataType::Double { min, max } => min.zip(max),
        RecordDataType::ScaledInteger {
            min,
            max,
            scale,
            offset,
        } => Some((min as f64 * scale + offset, max as f64 * scale + offset)),
        RecordDataType::Integer { min, max } => Some((min as f64, max as f64)),
    };
    [stated, declared]
        .into_iter()
        .flatten()
        .find(|(low, high)| low < high && high - low < 1e15)
        .map_or(Range::new(0.0, 1.0), |(low, high)| Range::new(low, high))
}

/// The reader drops a limit's own scale and offset, so this takes them from the file's `xml`.
pub(super) fn apply_scales(clouds: &mut [PointCloud], xml: &str) {
    let Ok(document) = roxmltree::Document::parse(xml) else {
        return;
    };
    let lists = document
        .root_element()
        .children()
        .filter(|node| node.has_tag_name("data3D"));
    let scans = lists
        .flat_map(|list| list.children())
        .filter(|node| node.has_tag_name("vectorChild"));
    for (cloud, scan) in clouds.iter_mut().zip(scans) {
        let apply = |name: &str, limit: &mut Option<RecordValue>| {
            let node = scan.descendants().find(|node| node.has_tag_name(name));
            let stated = |key| node?.attribute(key)?.parse::<f64>().ok();
            // One that states neither is in the steps of its field.
            let has_own_steps = stated("scale").or(stated("offset")).is_some();
            if let Some(RecordValue::ScaledInteger(raw)) = *limit
                && has_own_steps
            {
                let value =
                    raw as f64 * stated("scale").unwrap_or(1.0) + stated("offset").unwrap_or(0.0);
                *limit = Some(RecordValue::Double(value));
            }
        };
        if let Some(limits) = &mut cloud.intensity_limits {
            apply("intensityMinimum", &mut limits.intensity_min);
            apply("intensityMaximum", &mut limits.intensity_max);
        }
        if let Some(limits) = &mut cloud.color_limits {
            apply("colorRedMinimum", &mut limits.red_min);
            apply("colorRedMaximum", &mut limits.red_max);
            apply("colorGreenMinimum", &mut limits.green_min);
            apply("colorGreenMaximum", &mut limits.green_max);
            apply("colorBlueMinimum", &mut limits.blue_min);
            apply("colorBlueMaximum", &mut limits.blue_max);
        }
    }
}

pub(super) struct Limits {
    /// For each field of each scan.
    pub used: Vec<Vec<Range>>,
    pub seen: Seen,
}

impl Limits {
    pub fn stated(clouds: &[PointCloud]) -> Self {
        let of = |cloud: &PointCloud| {
            cloud
                .prototype
                .iter()
                .map(|r| stated_limits(cloud, &r.name, &r.data_type))
                .collect()
        };
        Self {
            used: clouds.iter().map(of).collect(),
            seen: Seen::default(),
        }
    }

    /// Replaces the limits that the points have passed by usual ones that hold them. Returns
    /// whether any.
    pub fn mend(&mut self, clouds: &[PointCloud], warner: &Warner) -> bool {
        let mut has_mended = false;
        for (&scan, seen) in &*lock(&self.seen) {
            for (kind, names) in [
                ("colours", &COLORS[..]),
                ("intensities", &[RecordName::Intensity]),
            ] {
                let fields = (0..seen.len())
                    .filter(|&field| names.contains(&clouds[scan].prototype[field].name));
                if fields
                    .clone()
                    .all(|field| self.used[scan][field].nearly_holds(seen[field]))
                {
                    continue;
                }
                let all = fields
                    .clone()
                    .fold(Range::EMPTY, |all, field| all.union(seen[field]));
                let usual = [1.0, 255.0, 65_535.0].map(|top| Range::new(0.0, top));
                let mended = usual.into_iter().find(|usual| usual.nearly_holds(all));
                let mended = mended.unwrap_or(all.union(Range::new(0.0, 0.0)));
                fields.for_each(|field| self.used[scan][field] = mended);
                let Range { low, high } = mended;
                warner.warn(
                    WarningCode::ValuesOutOfRange,
                    format!(
                        "the {kind} of scan {} do not keep to its limits, and were taken to \
                     run from {low} to {high}",
                        scan + 1
                    ),
                );
                has_mended = true;
            }
        }
        has_mended
    }
}
