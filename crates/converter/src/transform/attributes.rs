//! One list of attributes for all inputs.

use pc_format::{Attribute, ScalarType, names, record::Schema};

use crate::{
    Error, Result, Setting,
    input::{Source, loosely},
};

/// The attributes of all sources, by name. Where one name has several forms, it takes a type that
/// holds them all; if there is none, the later form is renamed in its source.
pub(super) fn unite(sources: &mut [Source], has_scans: bool) -> Vec<Attribute> {
    let mut all: Vec<Attribute> = Vec::new();
    for Source { attributes, .. } in sources {
        for index in 0..attributes.len() {
            let mut attribute = attributes[index].clone();
            for attempt in 2.. {
                let is_taken = attributes
                    .iter()
                    .enumerate()
                    .any(|(place, other)| place != index && other.name == attribute.name);
                if !is_taken && take_in(&mut all, &attribute) {
                    break;
                }
                attribute.name = format!("{} {attempt}", attributes[index].name);
            }
            attributes[index] = attribute;
        }
    }
    if has_scans && all.field(names::SCAN).is_none() {
        all.push(Attribute::new(names::SCAN, ScalarType::U16, 1));
    }
    all
}

/// Makes `all` hold `attribute` under its name, if it can.
fn take_in(all: &mut Vec<Attribute>, attribute: &Attribute) -> bool {
    let fits_double =
        |attribute: &Attribute| !matches!(attribute.scalar, ScalarType::I64 | ScalarType::U64);
    match all.iter_mut().find(|known| known.name == attribute.name) {
        None => all.push(attribute.clone()),
        Some(known) if known.has_form_of(attribute) => {}
        // A file that declares no such value is likely to have it all the same.
        Some(known) if differ_in_declaring(known, attribute) => {
            known.no_data.extend(&attribute.no_data);
            known.no_data.truncate(known.elements);
        }
        Some(known)
            if known.elements == attribute.elements
                && fits_double(known)
                && fits_double(attribute) =>
        {
            *known = widened(known, attribute);
        }
        Some(_) => return false,
    }
    true
}

/// Whether they have one form, but that only one declares a no-data value.
fn differ_in_declaring(a: &Attribute, b: &Attribute) -> bool {
    let mut undeclared = [a.clone(), b.clone()];
    undeclared
        .iter_mut()
        .for_each(|attribute| attribute.no_data.clear());
    a.no_data.is_empty() != b.no_data.is_empty() && undeclared[0].has_form_of(&undeclared[1])
}

/// An attribute that holds the values of both. Its no-data value is one that neither can have.
fn widened(a: &Attribute, b: &Attribute) -> Attribute {
    if a.no_data.is_empty() && b.no_data.is_empty() {
        return Attribute::new(&a.name, smallest_type_for(a, b), a.elements);
    }
    let mut wide = Attribute::new(&a.name, ScalarType::F64, a.elements);
    wide.no_data = vec![-1e300; a.elements];
    wide
}

fn smallest_type_for(a: &Attribute, b: &Attribute) -> ScalarType {
    use ScalarType::*;
    let holds = |wide: ScalarType, attribute: &Attribute| match (
        wide.integer_range(),
        attribute.scalar.integer_range(),
    ) {
        _ if attribute.is_scaled() => false,
        (Some(wide), Some(narrow)) => wide.contains(narrow.start()) && wide.contains(narrow.end()),
        _ => wide == F32 && (attribute.scalar == F32 || attribute.scalar.size() <= 2),
    };
    [U16, I16, U32, I32, F32]
        .into_iter()
        .find(|&wide| holds(wide, a) && holds(wide, b))
        .unwrap_or(F64)
}

/// The position and the `wanted` attributes, or all if none are named.
pub(super) fn choose(
    all: Vec<Attribute>,
    wanted: Option<&[String]>,
    needs_scans: bool,
) -> Result<Vec<Attribute>> {
    let mut chosen = all.clone();
    if let Some(wanted) = wanted {
        let mut kept = wanted
            .iter()
            .map(|name| find(&all, name))
            .collect::<Result<Vec<_>>>()?;
        kept.push(names::POSITION);
        kept.extend(needs_scans.then_some(names::SCAN));
        chosen.retain(|attribute| kept.contains(&&*attribute.name));
    }
    match chosen.fault() {
        Some(cause) => {
            Err(
                Error::unsupported("the inputs together", cause, "Keep fewer attributes.")
                    .with_setting(Setting::Attributes),
            )
        }
        None => Ok(chosen),
    }
}

/// The attribute's own spelling of `name`.
fn find<'a>(all: &'a [Attribute], name: &str) -> Result<&'a str> {
    let names = || all.iter().map(|attribute| &*attribute.name);
    names()
        .find(|own| *own == name)
        .or_else(|| names().find(|own| loosely(own) == loosely(name)))
        .ok_or_else(|| {
            Error::request(
                "the inputs",
                format_args!("they have no '{name}'"),
                format_args!("Choose from {}.", all.listed()),
            )
            .with_setting(Setting::Attributes)
        })
}
