//! Conversions to and from the types of the `las` crate.

use ::las::{PointData, PointDataBuilder, Transform, Vector, point::Format};

use super::{Description, Vlr, header::Header, layout::Layout};
use crate::{
    Attribute, Error, Grid, Points, Result,
    model::{
        names,
        schema::{Field, Schema},
    },
};

const SUBJECT: &str = "las::Point";

fn failure(error: ::las::Error) -> Error {
    Error::request(
        SUBJECT,
        &error,
        "Make the points and the point format agree.",
    )
    .with_source(error)
}

impl Description {
    /// What a header of the `las` crate describes.
    pub fn from_las(header: &::las::Header) -> Result<Self> {
        let mut bytes = Vec::new();
        header
            .clone()
            .into_raw()
            .and_then(|raw| raw.write_to(&mut bytes))
            .map_err(failure)?;
        let convert = |vlr: &::las::Vlr| {
            Vlr::new(
                &vlr.user_id,
                vlr.record_id,
                &vlr.description,
                vlr.data.clone(),
            )
        };
        let mut vlrs: Vec<Vlr> = header
            .vlrs()
            .iter()
            .chain(header.evlrs())
            .map(convert)
            .collect();
        vlrs[header.vlrs().len()..]
            .iter_mut()
            .for_each(|vlr| vlr.extended = true);
        Ok(Self::of(
            Header::parse("las::Header", &bytes)?,
            vlrs,
            &mut |_, _| {},
        ))
    }

    /// What a `las::Reader` of a file with this description has read, with every bit kept.
    pub fn points_from_las(&self, data: &PointData) -> Result<Points> {
        if data.record_len() != self.layout.record_length()
            || *data.transforms() != transforms(self.grid())
        {
            let cause = "the points have another format or grid than the header";
            return Err(Error::request(
                SUBJECT,
                cause,
                "Give the header of their own file.",
            ));
        }
        let mut records = Vec::new();
        self.layout.unpack(data.raw_bytes(), &mut records);
        Points::from_records(self.grid(), self.attributes().to_vec(), records)
    }
}

impl Points {
    /// Points of the `las` crate, on the grid and with the point format and extra bytes of
    /// `header`.
    ///
    /// ```
    /// let header = las::Header::from((1, 4));
    /// let point = las::Point { x: 1.5, y: 2.0, z: 3.25, intensity: 700, ..Default::default() };
    /// let points = pc_format::Points::from_las(&header, [point.clone()])?;
    /// assert_eq!(points.column::<u16>("intensity")?, [700]);
    /// assert_eq!(points.to_las()?, [point]);
    /// # Ok::<(), pc_format::Error>(())
    /// ```
    pub fn from_las(
        header: &::las::Header,
        points: impl IntoIterator<Item = ::las::Point>,
    ) -> Result<Self> {
        let points: Vec<_> = points.into_iter().collect();
        if let Some(index) = points
            .iter()
            .position(|point| !point.matches(header.point_format()))
        {
            let cause = format!(
                "point {index} does not have the fields of {}",
                header.point_format()
            );
            return Err(Error::request(
                SUBJECT,
                cause,
                "Make the points and the point format agree.",
            ));
        }
        let data = PointDataBuilder::new()
            .for_header(header)
            .build_from_points(points)
            .map_err(failure)?;
        Description::from_las(header)?.points_from_las(&data)
    }

    /// The same points for the `las` crate. An attribute with the name and the type of a LAS field
    /// fills that field. All others become `extra_bytes`, in order.
    pub fn to_las(&self) -> Result<Vec<::las::Point>> {
        let attributes = &self.metadata().attributes;
        let layout = layout_for(attributes);
        let records = self.rearranged(&layout.attributes);
        let mut las = Vec::new();
        layout.pack(&records, &mut las);
        let mut back = Vec::new();
        layout.unpack(&las, &mut back);
        if back != records {
            let cause = format!(
                "a return number, a class or a flag is too large for point format {}",
                layout.format
            );
            return Err(Error::request(
                SUBJECT,
                cause,
                "Read those attributes as columns.",
            ));
        }

        let mut format = Format::new(layout.format).map_err(failure)?;
        format.extra_bytes = layout.record_length() as u16 - format.len();
        let builder = PointDataBuilder::new()
            .with_format(format)
            .with_transforms(transforms(self.metadata().grid));
        let data = builder.build_from_bytes(las).map_err(failure)?;
        let has_time = attributes
            .iter()
            .any(|ours| ours.name == names::GPS_TIME && is_in(&layout.attributes, ours));
        let finish = |point: ::las::Point| ::las::Point {
            gps_time: point.gps_time.filter(|_| has_time),
            ..point
        };
        data.points()
            .map(|point| point.map(finish).map_err(failure))
            .collect()
    }

    /// The records laid out as `wanted`, with zeros for what they lack.
    fn rearranged(&self, wanted: &[Attribute]) -> Vec<u8> {
        let mut records = vec![0; self.len() * wanted.stride()];
        for to in wanted.fields() {
            let is_source =
                |from: &Field| is_in(std::slice::from_ref(to.attribute), from.attribute);
            let Some(from) = self.metadata().attributes.fields().find(is_source) else {
                continue;
            };
            for (new, old) in records
                .chunks_exact_mut(wanted.stride())
                .zip(self.records())
            {
                new[to.offset..][..to.attribute.size()].copy_from_slice(from.bytes(old));
            }
        }
        records
    }
}

fn is_in(attributes: &[Attribute], wanted: &Attribute) -> bool {
    attributes
        .iter()
        .any(|attribute| attribute.name == wanted.name && attribute.has_form_of(wanted))
}

/// The smallest point format with fields for the most of `attributes`, and the rest as extra bytes.
fn layout_for(attributes: &[Attribute]) -> Layout {
    let extra_bytes = |layout: &Layout| -> Vec<Attribute> {
        attributes
            .iter()
            .filter(|attribute| !is_in(&layout.attributes, attribute))
            .cloned()
            .collect()
    };
    // The newer formats come first, as they hold every class and return number.
    let candidates = [6, 7, 8, 9, 10, 0, 1, 2, 3, 4, 5].map(Layout::standard);
    let best = candidates
        .into_iter()
        .min_by_key(|layout| extra_bytes(layout).len());
    let mut layout = best.unwrap_or_else(|| Layout::standard(6));
    layout.attributes.extend(extra_bytes(&layout));
    layout
}

fn transforms(grid: Grid) -> Vector<Transform> {
    let along = |axis: usize| Transform {
        scale: grid.scale[axis],
        offset: grid.offset[axis],
    };
    Vector {
        x: along(0),
        y: along(1),
        z: along(2),
    }
}
