//! The real window under Xvfb, with a mouse and keys.

use std::{
    fs,
    io::{BufRead, BufReader},
    process::{Command, Stdio},
    thread::sleep,
    time::Duration,
};

use pc_core::{Aabb, Camera, DVec3, View};
use pc_tests::{Running, Sandbox, coverage, wait_for};
use serde_json::{Value, json};

const SIZE: [u32; 2] = [800, 600];

struct Desktop<'a> {
    sandbox: &'a Sandbox,
    viewer: Option<Running>,
    display: String,
    _server: Running,
    saves: u32,
}

impl<'a> Desktop<'a> {
    fn new(sandbox: &'a Sandbox) -> Self {
        let mut command = Command::new("Xvfb");
        command.args([
            "-displayfd",
            "1",
            "-screen",
            "0",
            "1000x700x24",
            "-nolisten",
            "tcp",
            "-noreset",
        ]);
        let mut server = Running(
            command
                .stdout(Stdio::piped())
                .stderr(Stdio::null())
                .spawn()
                .unwrap(),
        );
        let number = BufReader::new(server.0.stdout.take().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap();
        Self {
            sandbox,
            viewer: None,
            display: format!(":{number}"),
            _server: server,
            saves: 0,
        }
    }

    fn xdotool(&self, line: &str) -> String {
        let output = Command::new("xdotool")
            .args(line.split(' '))
            .env("DISPLAY", &self.display)
            .output()
            .unwrap();
        String::from_utf8_lossy(&output.stdout).trim().into()
    }

    /// Starts the viewer with its panels hidden, so that the picture fills the window.
    fn start(&mut self, arguments: &str) {
        let mut command = self.sandbox.command(&format!(
            "pcview {arguments} --size {}x{}",
            SIZE[0], SIZE[1]
        ));
        self.viewer = Some(Running(
            command
                .env("DISPLAY", &self.display)
                .env_remove("WAYLAND_DISPLAY")
                .spawn()
                .unwrap(),
        ));
        wait_for("the window", || {
            Some(self.xdotool("search --onlyvisible --name pcview")).filter(|id| !id.is_empty())
        });
        self.act("search --name pcview windowfocus --sync mousemove 500 300");
        self.act("key h");
    }

    fn title(&self) -> String {
        self.xdotool("search --name pcview getwindowname")
    }

    /// The processor time that the viewer has used.
    fn ticks(&self) -> u64 {
        let stat = fs::read_to_string(format!(
            "/proc/{}/stat",
            self.viewer.as_ref().unwrap().0.id()
        ))
        .unwrap();
        stat.split(' ')
            .skip(13)
            .take(2)
            .map(|ticks| ticks.parse::<u64>().unwrap())
            .sum()
    }

    /// Does something, and waits until the viewer is idle again, which it must become.
    fn act(&self, line: &str) {
        self.xdotool(line);
        wait_for("the viewer to rest", || {
            let before = self.ticks();
            sleep(Duration::from_millis(400));
            (self.ticks() == before && !self.title().contains("working")).then_some(())
        });
    }

    fn answer(&self, keys: &str, name: &str) {
        self.act(&format!("key {keys}"));
        self.act(&format!("type {name}"));
        self.act("key Return");
    }

    fn save(&mut self) -> Value {
        self.saves += 1;
        let name = format!("{}.json", self.saves);
        self.answer("ctrl+s", &name);
        serde_json::from_slice(&wait_for(&name, || fs::read(self.sandbox.path(&name)).ok()))
            .unwrap()
    }

    fn click(&self, view: &View, point: DVec3) {
        let (pixel, _) = view.project(point);
        self.act(&format!(
            "mousemove {} {} click 1",
            pixel.x as u32, pixel.y as u32
        ));
    }
}

fn vector(value: &Value) -> DVec3 {
    DVec3::from([0, 1, 2].map(|axis| value[axis].as_f64().unwrap()))
}

fn view_of(saved: &Value) -> View {
    let camera = &saved["views"][0]["camera"];
    View::new(
        &Camera::looking_at(vector(&camera["eye"]), vector(&camera["target"])),
        SIZE,
        &Aabb::EMPTY,
    )
}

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

    let mut desktop = Desktop::new(&sandbox);
    desktop.start("slope.laz --reproject EPSG:32633");
    assert_eq!(desktop.title(), "slope.laz - pcview");
    let first = desktop.save();
    assert_eq!(first["clouds"][0]["reproject"], "EPSG:32633");
    let first = view_of(&first);

    // Orbiting turns the view about the point under the cursor, which stays where it was.
    let (pivot, _) = first.project(point(14, 16));
    let [x, y] = [pivot.x as u32, pivot.y as u32];
    desktop.act(&format!("mousemove {x} {y} mousedown 1"));
    desktop.act(&format!("mousemove {} {}", x - 60, y + 70));
    desktop.act("mouseup 1");
    let orbited = view_of(&desktop.save());
    assert!(
        orbited.forward.dot(first.forward) < 0.95
            && orbited.project(point(14, 16)).0.distance(pivot) < 12.0
    );

    desktop.click(&orbited, point(12, 17));
    let picked = desktop.save()["picked"]["fields"].clone();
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
        desktop.act(tool);
        [a, b]
            .into_iter()
            .for_each(|point| desktop.click(&orbited, point));
    }
    desktop.click(&orbited, point(25, 25));
    desktop.answer("ctrl+e", "clip.las");
    assert_eq!(sandbox.json("pcconv info clip.las")["points"], 10 * 7);
    desktop.answer("p", "shot.png");
    let saved = desktop.save();
    assert!((saved["measurements"][0]["value"].as_f64().unwrap() - a.distance(b)).abs() < 1e-6);
    assert!(
        vector(&saved["picked"]["position"]).distance(b) < 1e-6,
        "a clipped point cannot be picked"
    );

    desktop.act("key 6");
    [point(11, 15), point(18, 15)]
        .into_iter()
        .for_each(|point| desktop.click(&orbited, point));
    desktop.answer("ctrl+p", "profile.csv");
    assert_eq!(
        fs::read_to_string(sandbox.path("profile.csv"))
            .unwrap()
            .lines()
            .count(),
        1 + 8
    );
    let with_profile = desktop.save();

    // The device is destroyed, and nothing else goes with it.
    desktop.answer("p", "before.png");
    desktop.act("key F9");
    assert_eq!(desktop.title(), "slope.laz - pcview");
    desktop.answer("p", "after.png");
    let before = sandbox.image("before.png");
    let after = sandbox.image("after.png");
    // Large splats are blended in any order, which may change the rounding.
    assert!(
        before.len() == after.len() && before.iter().zip(&*after).all(|(a, b)| a.abs_diff(*b) <= 2)
    );
    assert_eq!(desktop.save(), with_profile);
    desktop.xdotool("key ctrl+q");
    assert!(
        wait_for("the viewer to quit", || desktop
            .viewer
            .as_mut()
            .unwrap()
            .0
            .try_wait()
            .unwrap())
        .success()
    );

    // Everything comes back, in the window and without one.
    desktop.start("");
    desktop.answer("ctrl+o", "5.json");
    assert_eq!(desktop.save(), with_profile);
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
    desktop.act("mousemove 400 200 click 4 click 4 key w");
    assert!((view_of(&desktop.save()).eye - before.eye).dot(before.forward) > 1.0);
    desktop.act("key t key o search --name pcview windowsize 40 30");
    desktop.act("search --name pcview windowsize 900 650");
    let camera = desktop.save()["views"][0]["camera"].clone();
    assert!(
        camera["height"].is_f64()
            && (vector(&camera["eye"]) - vector(&camera["target"]))
                .normalize()
                .z
                > 0.999_999
    );
    desktop.answer("ctrl+o", "missing.laz");
    assert_eq!(desktop.title(), "slope.laz - pcview (error)");
}
