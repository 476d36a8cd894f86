//! The preview of a survey that is yet to be converted.

use std::fs::File;

use pc_tests::{Sandbox, wait_for};

use super::{User, view_of};

/// The place of a card's last button, in a window of the screen's size.
const CANCEL: &str = "mousemove 975 726 click 1";

/// Holds the cache's entry as another viewer would, so that the conversion cannot start.
fn block_conversion(sandbox: &Sandbox) -> File {
    sandbox.run("pcview render tiles -o unused.png --size 9x9");
    let entry = sandbox
        .path("cache")
        .read_dir()
        .unwrap()
        .next()
        .unwrap()
        .unwrap()
        .path();
    std::fs::remove_dir_all(entry.join("dataset")).unwrap();
    let stamp = File::open(entry.join("pcview-used")).unwrap();
    stamp.lock().unwrap();
    stamp
}

#[test]
fn a_preview_fills_in_can_be_cancelled_and_gives_way_to_the_octree() {
    let sandbox = Sandbox::default();
    std::fs::create_dir(sandbox.path("tiles")).unwrap();
    for tile in 0..12 {
        let [west, east] = [tile, tile + 1].map(|edge| 500_000 + 8 * edge);
        sandbox.run(&format!(
            "pcconv town.laz -o tiles/{tile}.laz --box {west},0,{east}.0,9e6"
        ));
    }
    let blocker = block_conversion(&sandbox);
    let mut user = User::new(&sandbox);
    user.launch("tiles --color elevation");
    // The first look has one point of each tile.
    wait_for("the preview to fill in", || {
        (user.vivid_pixels() > 50_000).then_some(())
    });
    assert_eq!(user.title(), "tiles - pcview (working)");

    user.act(CANCEL);
    assert_eq!(user.title(), "tiles - pcview (preview)");
    user.act("mousemove 800 400 click 4");
    let moved = user.save();
    assert_eq!(moved["clouds"][0]["location"], "tiles");

    drop(blocker);
    user.answer("ctrl+l", "tiles");
    assert_eq!(user.title(), "tiles - pcview");
    assert_eq!(view_of(&user.save()), view_of(&moved));
    assert!(user.vivid_pixels() > 50_000);
}
