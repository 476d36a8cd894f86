//! The real window on a Wayland compositor without a screen.

use std::{
    fs,
    process::{Command, Stdio},
};

use pc_tests::{Running, Sandbox, wait_for};

#[derive(PartialEq)]
enum Outcome {
    Drawn,
    /// Weston 10's software renderer now and then crashes on a client's buffer.
    CompositorCrashed,
}

#[test]
fn the_window_draws_a_cloud_on_wayland() {
    let is_drawn = (0..5).any(|_| open_window() == Outcome::Drawn);
    assert!(is_drawn, "Weston crashed every time");
}

fn on_wayland(mut command: Command, sandbox: &Sandbox) -> Command {
    command
        .env("XDG_RUNTIME_DIR", sandbox.path(""))
        .env("WAYLAND_DISPLAY", "screen")
        .env_remove("DISPLAY");
    command
}

fn start_compositor(sandbox: &Sandbox) -> Running {
    let mut weston = on_wayland(sandbox.program("weston"), sandbox);
    weston.args(["--backend=headless-backend.so", "--use-pixman"]);
    // Only a debugging session lets any client take a screenshot.
    weston.args(["--debug", "--no-config"]);
    weston.args(["--socket=screen", "--width=1600", "--height=1000"]);
    let child = weston.stderr(Stdio::null()).spawn();
    let compositor = Running(child.expect("tests/run installs Weston"));
    wait_for("the compositor", || {
        sandbox.path("screen").exists().then_some(())
    });
    compositor
}

fn screenshot(sandbox: &Sandbox) -> Option<image::RgbImage> {
    // Without its compositor it would spin until the memory is full.
    let mut shooter = on_wayland(sandbox.program("timeout"), sandbox);
    shooter
        .args(["10", "weston-screenshooter"])
        .output()
        .unwrap();
    let mut files = sandbox.files("").into_iter();
    let (name, bytes) = files.find(|(name, _)| name.ends_with(".png"))?;
    fs::remove_file(sandbox.path(name)).unwrap();
    Some(image::load_from_memory(&bytes).ok()?.into_rgb8())
}

fn open_window() -> Outcome {
    let sandbox = Sandbox::default();
    let mut compositor = start_compositor(&sandbox);
    let command = sandbox.command("pcview town.laz --color elevation");
    let mut viewer = Running(on_wayland(command, &sandbox).spawn().unwrap());
    wait_for("colours on the grey desktop", || {
        let has_viewer_ended = viewer.0.try_wait().unwrap().is_some();
        let screen = screenshot(&sandbox);
        if compositor.0.try_wait().unwrap().is_some() {
            return Some(Outcome::CompositorCrashed);
        }
        assert!(!has_viewer_ended, "the viewer has ended");
        let is_vivid = |pixel: &&image::Rgb<u8>| {
            pixel.0.iter().max().unwrap() - pixel.0.iter().min().unwrap() > 50
        };
        (screen?.pixels().filter(is_vivid).count() > 30_000).then_some(Outcome::Drawn)
    })
}
