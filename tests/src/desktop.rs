//! A virtual screen with a mouse and keys, for the real window.

use std::{
    fs,
    process::{Command, Stdio},
    thread::sleep,
    time::Duration,
};

use image::RgbImage;

use crate::{Running, Sandbox, start, wait_for};

pub struct Desktop<'a> {
    pub sandbox: &'a Sandbox,
    pub viewer: Option<Running>,
    display: String,
    _server: Running,
}

impl<'a> Desktop<'a> {
    pub fn new(sandbox: &'a Sandbox) -> Self {
        let mut command = sandbox.program("Xvfb");
        command.args([
            "-displayfd",
            "1",
            "-screen",
            "0",
            "1280x800x24",
            "-fbdir",
            ".",
        ]);
        command.args(["-nolisten", "tcp", "-noreset"]);
        let (server, number) = start(command.stderr(Stdio::null()));
        Self {
            sandbox,
            viewer: None,
            display: format!(":{number}"),
            _server: server,
        }
    }

    /// Starts a command line of `pcview`, and does not wait for it.
    pub fn launch(&mut self, mut command: Command) {
        if self.viewer.take().is_some() {
            wait_for("the last window to go", || {
                self.title().is_empty().then_some(())
            });
        }
        command
            .env("DISPLAY", &self.display)
            .env_remove("WAYLAND_DISPLAY");
        self.viewer = Some(Running(command.spawn().unwrap()));
    }

    /// Waits for the window, and gives it the keyboard.
    pub fn focus(&self) {
        wait_for("the window", || {
            Some(self.xdotool("search --onlyvisible --name pcview")).filter(|id| !id.is_empty())
        });
        self.xdotool("search --name pcview windowfocus --sync mousemove 500 300");
    }

    /// Runs xdotool's commands, which are split at spaces.
    pub fn xdotool(&self, line: &str) -> String {
        self.xdotool_with(&line.split(' ').collect::<Vec<_>>())
    }

    fn xdotool_with(&self, arguments: &[&str]) -> String {
        let mut command = Command::new("xdotool");
        let output = command
            .args(arguments)
            .env("DISPLAY", &self.display)
            .output();
        String::from_utf8_lossy(&output.unwrap().stdout)
            .trim()
            .into()
    }

    pub fn title(&self) -> String {
        self.xdotool("search --name pcview getwindowname")
    }

    /// The processor time that the viewer has used.
    fn ticks(&self) -> u64 {
        let process = self.viewer.as_ref().unwrap().0.id();
        let stat = fs::read_to_string(format!("/proc/{process}/stat")).unwrap();
        let user_and_system = stat.split(' ').skip(13).take(2);
        user_and_system
            .map(|ticks| ticks.parse::<u64>().unwrap())
            .sum()
    }

    /// Waits until the viewer is idle, which it must become.
    pub fn rest(&self) {
        wait_for("the viewer to rest", || {
            let before = self.ticks();
            sleep(Duration::from_millis(400));
            (self.ticks() == before && !self.title().contains("working")).then_some(())
        });
    }

    pub fn act(&self, line: &str) {
        self.xdotool(line);
        self.rest();
    }

    pub fn type_text(&self, text: &str) {
        self.xdotool_with(&["type", "--", text]);
        self.rest();
    }

    /// What the screen shows. Xvfb keeps it in a file of the XWD format, whose pixels come last.
    pub fn screen(&self) -> RgbImage {
        let bytes = fs::read(self.sandbox.path("Xvfb_screen0")).unwrap();
        let pixels = bytes[bytes.len() - 1280 * 800 * 4..].as_chunks().0;
        let channels = pixels
            .iter()
            .flat_map(|&[blue, green, red, _]| [red, green, blue]);
        RgbImage::from_raw(1280, 800, channels.collect()).unwrap()
    }

    /// The pixels of strong colour in the middle of a window of the screen's size, where neither
    /// panels nor cards lie.
    pub fn vivid_pixels(&self) -> usize {
        let middle = image::imageops::crop_imm(&self.screen(), 400, 80, 700, 560).to_image();
        let is_vivid = |pixel: &&image::Rgb<u8>| {
            pixel.0.iter().max().unwrap() - pixel.0.iter().min().unwrap() > 50
        };
        middle.pixels().filter(is_vivid).count()
    }
}
