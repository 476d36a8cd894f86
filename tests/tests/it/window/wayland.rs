//! The real window on a Wayland compositor without a screen.

use std::{
    fs,
    process::{Command, Stdio},
};

use pc_tests::{Running, Sandbox, wait_for};

#[test]
fn the_window_draws_a_cloud_on_wayland() {
    let sandbox = Sandbox::default();
    let mut compositor = start_compositor(&sandbox);
    // The screen is one vivid colour until the desktop is drawn.
    wait_for("the grey desktop", || {
        (vivid_pixels(&screenshot(&sandbox)?) == 0).then_some(())
    });

    let command = sandbox.command("pcview town.laz --color elevation");
    let mut viewer = Running(on_wayland(command, &sandbox).spawn().unwrap());
    wait_for("colours on the grey desktop", || {
        assert_eq!(compositor.0.try_wait().unwrap(), None, "Weston has ended");
        assert_eq!(viewer.0.try_wait().unwrap(), None, "the viewer has ended");
        let vivid = vivid_pixels(&screenshot(&sandbox)?);
        (30_000..800_000).contains(&vivid).then_some(())
    });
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
    // Weston 10's other renderer, Pixman, often crashes on a client's buffer.
    weston.args(["--backend=headless-backend.so", "--use-gl"]);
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

fn vivid_pixels(screen: &image::RgbImage) -> usize {
    let is_vivid = |pixel: &&image::Rgb<u8>| {
        pixel.0.iter().max().unwrap() - pixel.0.iter().min().unwrap() > 50
    };
    screen.pixels().filter(is_vivid).count()
}
