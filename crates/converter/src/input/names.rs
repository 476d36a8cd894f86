//! The usual names of columns and properties.

use pc_format::names::*;

/// Ours first, then other spellings in lower case without spaces or punctuation.
const SPELLINGS: [(&str, &[&str]); 21] = [
    (
        "x",
        &[
            "east",
            "easting",
            "e",
            "lon",
            "long",
            "lng",
            "longitude",
            "rechtswert",
            "ostwert",
            "xcoord",
            "xcoordinate",
            "pointx",
            "posx",
        ],
    ),
    (
        "y",
        &[
            "north",
            "northing",
            "n",
            "lat",
            "latitude",
            "hochwert",
            "nordwert",
            "ycoord",
            "ycoordinate",
            "pointy",
            "posy",
        ],
    ),
    (
        "z",
        &[
            "elevation",
            "elev",
            "height",
            "h",
            "alt",
            "altitude",
            "höhe",
            "hoehe",
            "zcoord",
            "zcoordinate",
            "pointz",
            "posz",
        ],
    ),
    (
        INTENSITY,
        &["i", "int", "intensität", "intensité", "intensidad"],
    ),
    ("red", &["r", "rf", "diffusered", "colorred"]),
    ("green", &["g", "gf", "diffusegreen", "colorgreen"]),
    ("blue", &["b", "bf", "diffuseblue", "colorblue"]),
    (NORMALS[0], &["nx"]),
    (NORMALS[1], &["ny"]),
    (NORMALS[2], &["nz"]),
    (CLASSIFICATION, &["class"]),
    (RETURN_NUMBER, &["return"]),
    (NUMBER_OF_RETURNS, &["numreturns", "returns"]),
    (GPS_TIME, &[]),
    (POINT_SOURCE_ID, &[]),
    (USER_DATA, &[]),
    (SCAN_ANGLE_RANK, &[]),
    (CLASSIFICATION_FLAGS, &[]),
    (SCAN_FLAGS, &[]),
    (SCAN, &[]),
    (NIR, &["infrared"]),
];

/// These yield to any other spelling: a height may be the antenna's, and degrees come second to a
/// grid.
const VAGUE: [&str; 10] = [
    "height",
    "h",
    "alt",
    "altitude",
    "lon",
    "long",
    "lng",
    "longitude",
    "lat",
    "latitude",
];

fn plain(name: &str) -> String {
    name.to_lowercase()
        .chars()
        .filter(|c| c.is_alphanumeric())
        .collect()
}

/// What a column's name means.
#[derive(Clone, Copy)]
struct Meaning {
    /// Our name for it.
    ours: &'static str,
    /// How far the spelling is from ours: 0 is the same, and 2 is a vague word.
    distance: u8,
}

/// Our name for a column, and its rank: 0 if it was spelled as we do.
fn recognize(name: &str) -> Option<Meaning> {
    // As our exports spell it in PLY. Other spellings hold degrees, and not LAS's steps.
    if name == "scan_angle" {
        return Some(Meaning {
            ours: SCAN_ANGLE,
            distance: 1,
        });
    }
    // Without a unit in brackets, and without the prefix that CloudCompare adds.
    let name = plain(name.split(['(', '[']).next().unwrap_or(name));
    let name = name.strip_prefix("scalar").unwrap_or(&name);
    let name = ["m", "ft"]
        .iter()
        .find_map(|unit| {
            name.strip_suffix(unit)
                .filter(|axis| ["x", "y", "z"].contains(axis))
        })
        .unwrap_or(name);
    SPELLINGS.iter().find_map(|(ours, others)| {
        let distance = if plain(ours) == name {
            0
        } else if others.contains(&name) {
            1 + u8::from(VAGUE.contains(&name))
        } else {
            return None;
        };
        Some(Meaning { ours, distance })
    })
}

/// The same for the columns of one table. There, `r` may be a range and `b` a bearing, unless
/// there are all three colours.
fn recognize_all(given: &[impl AsRef<str>]) -> Vec<Option<Meaning>> {
    const COLORS: [&str; 3] = ["red", "green", "blue"];
    let mut known: Vec<_> = given.iter().map(|name| recognize(name.as_ref())).collect();
    let is_there = |color| known.iter().flatten().any(|meaning| meaning.ours == color);
    if !COLORS.into_iter().all(is_there) {
        for meaning in &mut known {
            meaning.take_if(|meaning| meaning.distance > 0 && COLORS.contains(&meaning.ours));
        }
    }
    known
}

/// `given` with the names that we know replaced by ours. Of several with one meaning, the closest
/// spelling gets it: `z` before `height`.
pub(super) fn canonical(given: &[impl AsRef<str>]) -> Vec<String> {
    let known = recognize_all(given);
    let closest = |ours: &str| {
        let meanings = known
            .iter()
            .enumerate()
            .filter_map(|(index, meaning)| Some((index, (*meaning)?)));
        let rivals = meanings.filter(|(_, meaning)| meaning.ours == ours);
        rivals
            .min_by_key(|(_, meaning)| meaning.distance)
            .map(|(index, _)| index)
    };
    let name = |index: usize| match known[index].map(|meaning| meaning.ours) {
        Some(ours) if closest(ours) == Some(index) => ours.into(),
        Some(ours) if ours == given[index].as_ref() => format!("{ours} {}", index + 1),
        _ => given[index].as_ref().into(),
    };
    (0..known.len()).map(name).collect()
}

/// The axis that a column of this name could be.
pub(super) fn axis_meant(name: &str) -> Option<&'static str> {
    recognize(name)
        .map(|meaning| meaning.ours)
        .filter(|ours| ["x", "y", "z"].contains(ours))
}

/// Whether a canonical name has a meaning.
pub(super) fn is_known(name: &str) -> bool {
    SPELLINGS.iter().any(|(ours, _)| *ours == name)
}

/// Where x, y and z are among canonical names.
pub(super) fn axes(names: &[String]) -> [Option<usize>; 3] {
    ["x", "y", "z"].map(|axis| names.iter().position(|name| name == axis))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_letter_is_a_colour_only_beside_the_other_two() {
        assert_eq!(canonical(&["X", "r", "b"]), ["x", "r", "b"]);
        assert_eq!(canonical(&["R", "G", "Blue"]), ["red", "green", "blue"]);
    }
}
