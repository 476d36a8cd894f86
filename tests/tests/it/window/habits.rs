//! What one window leaves for the next, and the system's file dialog.

use std::{fs, os::unix::fs::PermissionsExt};

use pc_tests::{Sandbox, fixture};
use serde_json::json;

use super::{
    User,
    tools::{look_at_yard, measure_a_fence, yard},
};

#[test]
fn unsaved_measurements_survive_a_crash() {
    let sandbox = yard();
    let (mut user, view) = look_at_yard(&sandbox);
    measure_a_fence(&user, &view);
    assert!(!sandbox.files("home/pcview/unsaved").is_empty());
    user.desktop.viewer.as_mut().unwrap().0.kill().unwrap();

    user.start("");
    user.act("key ctrl+r");
    user.act("key BackSpace");
    assert_eq!(user.title(), "yard - pcview");
    assert_eq!(user.save()["measurements"][0]["value"], 6.0);
    assert_eq!(sandbox.files("home/pcview/unsaved"), []);
}

#[test]
fn another_project_brings_its_clouds_and_costs_no_work() {
    let sandbox = yard();
    let write = |name, document: serde_json::Value| {
        fs::write(sandbox.path(name), document.to_string()).unwrap()
    };
    write(
        "town.json",
        json!({ "version": 2, "clouds": ["town.laz", "gone.laz"] }),
    );
    let road = [[500_001, 5_000_001], [500_030, 5_000_030]];
    write(
        "road.json",
        json!({ "version": 1, "type": "LineString", "coordinates": road }),
    );
    let (mut user, view) = look_at_yard(&sandbox);
    measure_a_fence(&user, &view);
    user.answer("ctrl+o", "road.json");

    user.answer("ctrl+o", "town.json");
    let town = user.save();
    assert_eq!(
        [0, 1].map(|index| &town["clouds"][index]["location"]),
        ["town.laz", "gone.laz"]
    );
    assert!(town["clouds"][2].is_null() && town["measurements"] == json!([]));

    user.act("key ctrl+r");
    let yard = user.save();
    assert!(yard["clouds"][0]["location"] == "yard" && yard["clouds"][1].is_null());
    assert!(
        yard["measurements"][0]["value"] == 6.0 && yard["overlays"][0]["location"] == "road.json"
    );
}

#[test]
fn a_project_keeps_a_scan_that_cannot_be_converted_and_reloading_tries_it_again() {
    let sandbox = yard();
    let write = |name, bytes: &[u8]| fs::write(sandbox.path(name), bytes).unwrap();
    let scan = fs::read(sandbox.path("town.laz")).unwrap();
    write("site.laz", &scan[..300]);
    write(
        "both.json",
        br#"{"version": 2, "clouds": ["yard", "site.laz"]}"#,
    );
    write("alone.json", br#"{"version": 2, "clouds": ["site.laz"]}"#);
    let mut user = User::new(&sandbox);
    user.start("");
    user.answer("ctrl+o", "both.json");
    assert_eq!(user.save()["clouds"][1]["location"], "site.laz");

    user.answer("ctrl+o", "alone.json");
    assert_eq!(user.title(), "pcview (error)");
    write("site.laz", &scan);
    user.act("key F5");
    // The earlier error is still shown.
    assert_eq!(user.title(), "site.laz - pcview (error)");
}

#[test]
fn the_size_the_settings_and_recent_files_are_remembered_but_no_flag_is() {
    let sandbox = yard();
    let mut user = User::new(&sandbox);
    user.launch("yard --budget 20K");
    user.rest();
    user.act("search --name pcview windowsize 900 640");
    user.act("key l");
    user.quit();

    user.launch("");
    user.rest();
    assert!(
        user.xdotool("search --name pcview getwindowgeometry")
            .contains("900x640")
    );
    user.act("mousemove 25 14 click 1");
    // The first entry below the menu's six commands.
    user.act("mousemove 30 196 click 1");
    let saved = user.save();
    let settings = &saved["views"][0]["settings"];
    assert_eq!(saved["clouds"][0]["location"], "yard");
    assert_eq!(
        [&settings["eye_dome"], &settings["budget"]],
        [&json!(0.0), &json!(5_000_000)]
    );
}

#[test]
fn a_file_of_version_1_opens_whole_from_another_folder() {
    let sandbox = Sandbox::default();
    let file = fixture("frozen/views.json");
    let frozen: serde_json::Value = serde_json::from_slice(&fs::read(&file).unwrap()).unwrap();
    let mut user = User::new(&sandbox);
    user.start(&file);
    let saved = user.save();
    assert_eq!(user.title(), "plain - pcview");
    for key in ["measurements", "picked"] {
        assert_eq!(saved[key], frozen[key]);
    }
    for key in ["from", "to", "width"] {
        assert_eq!(saved["profile"][key], frozen["profile"][key]);
    }
    assert_eq!(saved["views"][0]["camera"], frozen["views"][0]["camera"]);
}

#[test]
fn the_systems_dialog_is_asked_and_ours_stands_in_where_there_is_none() {
    let sandbox = yard();
    // Without a portal, the system's dialog is the program zenity.
    let zenity = sandbox.path("bin/zenity");
    fs::create_dir(sandbox.path("bin")).unwrap();
    fs::write(
        &zenity,
        "#!/bin/sh\ncase \"$*\" in *--directory*) echo \"$PWD/yard\";; esac\n",
    )
    .unwrap();
    fs::set_permissions(&zenity, fs::Permissions::from_mode(0o755)).unwrap();
    let mut user = User::new(&sandbox);
    let mut command = sandbox.command("pcview");
    command
        .env("PATH", sandbox.path("bin"))
        .env_remove("PCVIEW_DIALOG");
    user.desktop.launch(command);
    user.focus();
    user.rest();
    user.act("key ctrl+shift+o");
    assert_eq!(user.title(), "yard - pcview");

    fs::remove_file(zenity).unwrap();
    assert_eq!(user.save()["version"], 2);
}
