//! Moving, picking, saving and coming back.

use std::fs;

use pc_core::DVec3;
use pc_tests::{Sandbox, coverage};
use serde_json::json;

use super::{User, vector, view_of};

/// A slope of 31 x 31 points a metre apart, each off by some millimetres of its own.
fn point(x: i32, y: i32) -> DVec3 {
    DVec3::new(
        f64::from(500_000_000 + 1001 * x),
        f64::from(1002 * y) + 5e9,
        f64::from(100_000 + 203 * x + 7 * y),
    ) / 1000.0
}

#[test]
fn a_surveyors_session() {
    let sandbox = Sandbox::default();
    let row = |i: i32| {
        format!(
            "{:.3},{:.3},{:.3},{i}\n",
            point(i % 31, i / 31).x,
            point(i % 31, i / 31).y,
            point(i % 31, i / 31).z
        )
    };
    fs::write(
        sandbox.path("slope.csv"),
        format!(
            "x,y,z,intensity\n{}",
            (0..31 * 31).map(row).collect::<String>()
        ),
    )
    .unwrap();
    sandbox.run("pcconv slope.csv slope --projection EPSG:32633");
    sandbox.run("pcconv export slope slope.laz");

    let mut user = User::new(&sandbox);
    user.start("slope.laz --reproject EPSG:32633");
    assert_eq!(user.title(), "slope.laz - pcview");
    let first = user.save();
    assert_eq!(first["clouds"][0]["reproject"], "EPSG:32633");
    let first = view_of(&first);

    // Orbiting turns the view about the point under the cursor, which stays where it was.
    let (pivot, _) = first.project(point(14, 16));
    let [x, y] = [pivot.x as u32, pivot.y as u32];
    user.act(&format!("mousemove {x} {y} mousedown 1"));
    user.act(&format!("mousemove {} {}", x - 60, y + 70));
    user.act("mouseup 1");
    let orbited = view_of(&user.save());
    assert!(
        orbited.forward.dot(first.forward) < 0.95
            && orbited.project(point(14, 16)).0.distance(pivot) < 12.0
    );

    user.click(&orbited, point(12, 17));
    let picked = user.save()["picked"]["fields"].clone();
    assert_eq!(
        picked.as_array().unwrap()[..4],
        [
            json!(["X", "500012.012"]),
            json!(["Y", "5000017.034"]),
            json!(["Z", "102.555"]),
            json!(["intensity", "539"])
        ]
    );

    let a = point(10, 12);
    let b = point(19, 18);
    for tool in ["key 2", "key 5"] {
        user.act(tool);
        [a, b]
            .into_iter()
            .for_each(|point| user.click(&orbited, point));
    }
    user.click(&orbited, point(25, 25));
    user.answer("ctrl+e", "clip.las");
    assert_eq!(sandbox.json("pcconv info clip.las")["points"], 10 * 7);
    user.answer("p", "shot.png");
    let saved = user.save();
    assert!((saved["measurements"][0]["value"].as_f64().unwrap() - a.distance(b)).abs() < 1e-6);
    assert!(
        vector(&saved["picked"]["position"]).distance(b) < 1e-6,
        "a clipped point cannot be picked"
    );

    user.sketch("6", &orbited, &[point(11, 15), point(18, 15)]);
    user.answer("ctrl+p", "profile.csv");
    assert_eq!(
        fs::read_to_string(sandbox.path("profile.csv"))
            .unwrap()
            .lines()
            .count(),
        1 + 8
    );
    let with_profile = user.save();

    // The device is destroyed, and nothing else goes with it.
    user.answer("p", "before.png");
    user.act("key F9");
    assert_eq!(user.title(), "slope.laz - pcview");
    user.answer("p", "after.png");
    let before = sandbox.image("before.png");
    let after = sandbox.image("after.png");
    // Large splats are blended in any order, which may change the rounding.
    assert!(
        before.len() == after.len() && before.iter().zip(&*after).all(|(a, b)| a.abs_diff(*b) <= 2)
    );
    assert_eq!(user.save(), with_profile);
    user.quit();

    // Everything comes back, in the window and without one.
    user.start("");
    user.answer("ctrl+o", "5.json");
    assert_eq!(user.save(), with_profile);
    sandbox.run("pcview render --view 4.json -o again.png --size 800x600");
    let shot = sandbox.image("shot.png");
    let again = sandbox.image("again.png");
    assert!(
        coverage(&shot) > 0.01
            && shot
                .iter()
                .zip(again.iter())
                .all(|(a, b)| a.abs_diff(*b) <= 1)
    );
    assert_eq!(sandbox.path("cache").read_dir().unwrap().count(), 1);

    // The wheel, the keys, a bad file and resizing.
    let before = view_of(&with_profile);
    user.act("mousemove 400 200 click 4 click 4 key w");
    assert!((view_of(&user.save()).eye - before.eye).dot(before.forward) > 1.0);
    user.act("key t key o search --name pcview windowsize 40 30");
    user.act("search --name pcview windowsize 900 650");
    let camera = user.save()["views"][0]["camera"].clone();
    assert!(
        camera["height"].is_f64()
            && (vector(&camera["eye"]) - vector(&camera["target"]))
                .normalize()
                .z
                > 0.999_999
    );
    user.answer("ctrl+o", "missing.laz");
    assert_eq!(user.title(), "slope.laz - pcview (error)");
}
