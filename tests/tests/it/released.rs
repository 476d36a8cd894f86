//! What was released keeps working: its functions and types, its flags, and its JSON keys.

#[path = "../../released/program.rs"]
mod program;

use pc_tests::Sandbox;
use serde_json::Value;

/// Each line has a command, and the flags that it took.
const FLAGS: &str = include_str!("../../released/flags.txt");
/// Each line has a command line, and its JSON with the name of each value's type in place of the
/// value.
const JSON: &str = include_str!("../../released/json.txt");
const MANUAL: &str = include_str!("../../../docs/json.md");

#[test]
fn every_released_flag_is_still_taken() {
    let sandbox = Sandbox::default();
    for (command, flags) in FLAGS.lines().map(|line| line.split_once(": ").unwrap()) {
        let (help, _) = sandbox.run(&format!("{command} -h"));
        let listings = help
            .lines()
            .map(str::trim_start)
            .filter(|line| line.starts_with('-'));
        let listed: Vec<&str> = listings
            .flat_map(|line| line.split([' ', ',']).take(3))
            .collect();
        let unwrapped = help.split_whitespace().collect::<Vec<_>>().join(" ");
        for flag in flags.split(' ') {
            let is_alias = unwrapped.contains(&format!("[alias: {flag}]"));
            assert!(
                listed.contains(&flag) || is_alias,
                "{command} has lost {flag}"
            );
        }
    }
}

fn has_shape(value: &Value, shape: &Value) -> bool {
    match (value, shape) {
        (Value::Object(fields), Value::Object(shapes)) => shapes
            .iter()
            .all(|(key, shape)| fields.get(key).is_some_and(|value| has_shape(value, shape))),
        (Value::Array(items), Value::Array(shapes)) => shapes
            .first()
            .is_none_or(|shape| items.first().is_some_and(|item| has_shape(item, shape))),
        (Value::Null, name) => name == "null",
        (Value::Number(_), name) => name == "number",
        (Value::String(_), name) => name == "string",
        _ => false,
    }
}

#[test]
fn every_released_json_key_has_its_type_and_every_key_is_documented() {
    let sandbox = Sandbox::default();
    for (line, shape) in JSON.lines().map(|line| line.split_once(": ").unwrap()) {
        let report = sandbox.json(line);
        assert!(
            has_shape(&report, &serde_json::from_str(shape).unwrap()),
            "{line}: {report}"
        );
        pc_tests::assert_documented(&report, MANUAL);
    }
}
