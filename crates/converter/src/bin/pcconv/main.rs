//! The `pcconv` command.

mod args;
mod commands;
mod jobs;
mod peer;
mod progress;

use std::{
    io::Write,
    process::ExitCode,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use args::{Cli, spelling};
use commands::{Report, run};
use pc_format::decoder_panics;

fn main() -> ExitCode {
    let cli = Cli::read();
    hide_contained_panics();
    let (display, monitor) = progress::Display::new(cli.common.quiet);
    let job_monitor = monitor.clone().with_spelling(spelling);
    let asked_before = AtomicBool::new(false);
    // Without the handler a signal is a kill, which also leaves work that can be resumed.
    let _ = ctrlc::set_handler(move || {
        if asked_before.swap(true, Relaxed) {
            std::process::exit(1)
        } else {
            monitor.cancel();
            let _ = std::thread::Builder::new().spawn(offer_to_quit);
        }
    });

    let report = run(&cli, job_monitor, &display);
    display.clear();
    // A reader that has gone, as `head` does, is no failure of ours.
    match report {
        Ok(None) => ExitCode::SUCCESS,
        Ok(Some(Report {
            json,
            text,
            is_answer,
            failed,
        })) => {
            if cli.common.json {
                let _ = writeln!(std::io::stdout(), "{json}");
            } else if is_answer || failed || !cli.common.quiet {
                let _ = writeln!(std::io::stdout(), "{text}");
            }
            ExitCode::from(u8::from(failed))
        }
        Err(error) => {
            let message = error
                .downcast_ref::<pcconv::Error>()
                .map_or_else(|| error.to_string(), |error| error.worded(spelling));
            let _ = writeln!(std::io::stderr(), "error: {message}");
            ExitCode::FAILURE
        }
    }
}

/// A job that waits for a server notices late that it has been cancelled.
fn offer_to_quit() {
    std::thread::sleep(std::time::Duration::from_secs(3));
    let _ = writeln!(
        std::io::stderr(),
        "stopping; press Ctrl-C again to quit at once"
    );
}

/// A decoder's panic on a corrupt file becomes an error, so it should not be printed as well.
fn hide_contained_panics() {
    let print = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |info| {
        if !decoder_panics::is_contained() {
            print(info);
        }
    }));
}
