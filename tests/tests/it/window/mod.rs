//! The real window, with a mouse and keys.

mod habits;
mod opening;
mod session;
mod tools;
mod wayland;

use std::{fs, ops::Deref};

use pc_core::{Aabb, Camera, DVec3, View};
use pc_tests::{Sandbox, desktop::Desktop, wait_for};
use serde_json::Value;

const SIZE: [u32; 2] = [800, 600];

/// A desktop, and what a user does on it again and again.
struct User<'a> {
    desktop: Desktop<'a>,
    saves: u32,
}

impl<'a> Deref for User<'a> {
    type Target = Desktop<'a>;

    fn deref(&self) -> &Desktop<'a> {
        &self.desktop
    }
}

impl<'a> User<'a> {
    fn new(sandbox: &'a Sandbox) -> Self {
        Self {
            desktop: Desktop::new(sandbox),
            saves: 0,
        }
    }

    fn launch(&mut self, arguments: &str) {
        let command = self.sandbox.command(&format!("pcview {arguments}"));
        self.desktop.launch(command);
        self.focus();
    }

    /// Starts the viewer with its panels hidden, so that the picture fills the window.
    fn start(&mut self, arguments: &str) {
        self.launch(&format!("{arguments} --size {}x{}", SIZE[0], SIZE[1]));
        self.rest();
        self.act("key h");
    }

    fn quit(&mut self) {
        self.xdotool("key ctrl+q");
        let viewer = &mut self.desktop.viewer.as_mut().unwrap().0;
        assert!(wait_for("the viewer to quit", || viewer.try_wait().unwrap()).success());
    }

    /// Opens a file dialog by its `keys`, and names a file.
    fn answer(&self, keys: &str, name: &str) {
        self.act(&format!("key {keys}"));
        self.type_text(&format!("{name}\r"));
    }

    fn written(&self, keys: &str, name: &str) -> String {
        self.answer(keys, name);
        wait_for(name, || fs::read_to_string(self.sandbox.path(name)).ok())
    }

    fn save(&mut self) -> Value {
        self.saves += 1;
        serde_json::from_str(&self.written("ctrl+s", &format!("{}.json", self.saves))).unwrap()
    }

    fn click(&self, view: &View, point: DVec3) {
        self.act(&format!("{} click 1", move_to(view, point)));
    }

    /// Chooses a tool by its `key`, clicks `points`, and ends the sketch.
    fn sketch(&self, key: &str, view: &View, points: &[DVec3]) {
        self.act(&format!("key {key}"));
        points.iter().for_each(|&point| self.click(view, point));
        self.act("key Return");
    }

    /// The pixels of the screen that have this colour, nearly.
    fn pixels_of(&self, color: [u8; 3]) -> Vec<[u32; 2]> {
        let screen = self.screen();
        let is_near = |pixel: &image::Rgb<u8>| {
            (0..3).all(|channel| pixel[channel].abs_diff(color[channel]) < 40)
        };
        let pixels = screen
            .enumerate_pixels()
            .filter(|(.., pixel)| is_near(pixel));
        pixels.map(|(x, y, _)| [x, y]).collect()
    }
}

fn move_to(view: &View, point: DVec3) -> String {
    let (pixel, _) = view.project(point);
    format!("mousemove {} {}", pixel.x as u32, pixel.y as u32)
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
