//! The `pcconv` command as a function, for programs that install it in another form.

mod args;
mod commands;
mod jobs;
mod peer;
mod progress;

use std::{
    ffi::OsString,
    io::Write,
    path::PathBuf,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

use args::{Cli, spelling};
use commands::{Report, run};
use pc_format::decoder_panics;

/// Runs the command line `arguments`, of which the first is the command's name, and returns the
/// exit status. `program` is the file that starts this command, for a cluster to run.
///
/// It acts as a whole program does: it prints, handles Ctrl-C, and may end the process.
pub fn main(arguments: Vec<OsString>, program: Option<PathBuf>) -> u8 {
    let cli = Cli::read(&arguments, program);
    decoder_panics::hide();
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
        Ok(None) => 0,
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
            u8::from(failed)
        }
        Err(error) => {
            let message = error
                .downcast_ref::<crate::Error>()
                .map_or_else(|| error.to_string(), |error| error.worded(spelling));
            let _ = writeln!(std::io::stderr(), "error: {message}");
            1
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
