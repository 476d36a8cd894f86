//! Keeps users' text from becoming markup.

use serde_json::Value;

/// `text` as it may stand in an element or an attribute.
pub(super) fn escaped(text: &str) -> String {
    let escape = |letter: char| match letter {
        '&' | '<' | '>' | '"' | '\'' => format!("&#{};", u32::from(letter)),
        _ => letter.into(),
    };
    text.chars().map(escape).collect()
}

/// `value` as it may stand in a script element.
pub(super) fn script_json(value: &Value) -> String {
    value.to_string().replace('<', "\\u003c")
}

/// `template` with each `{{name}}` replaced. What is put in is not searched again.
pub(super) fn filled(template: &str, value_of: impl Fn(&str) -> String) -> String {
    let mut parts = template.split("{{");
    let mut text = parts.next().unwrap_or_default().to_owned();
    for (name, rest) in parts.filter_map(|part| part.split_once("}}")) {
        text += &value_of(name);
        text += rest;
    }
    text
}
