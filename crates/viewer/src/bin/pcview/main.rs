//! The `pcview` command.

mod app;
mod args;
mod bench;
mod cache;
mod checks;
mod errors;
mod look;
mod output;
mod placement;
mod render;
mod saved;
mod source;
mod statistics;
mod values;
mod warning;

use std::process::ExitCode;

use args::{Cli, Command};
use clap::{CommandFactory, Parser};

fn main() -> ExitCode {
    // Windows's shells leave wildcards to the program.
    let cli = Cli::parse_from(wild::args_os());
    pc_format::decoder_panics::hide();
    // Mesa otherwise looks for a Wayland desktop to rank adapters by, and prints an error if there
    // is none.
    if std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        #[allow(unsafe_code)]
        // SAFETY: no other thread has started.
        unsafe {
            std::env::set_var("NODEVICE_SELECT", "1");
        }
    }
    let result = match cli.command {
        Some(Command::Render(args)) => render::run(&args),
        Some(Command::Bench(args)) => bench::run(&args),
        Some(Command::Completions { shell }) => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "pcview", &mut script);
            String::from_utf8(script)
                .map(output::print)
                .map_err(Into::into)
        }
        None => app::run(cli.paths, cli.look),
    };
    result.map_or_else(
        |error| {
            eprintln!("error: {}", errors::describe(&error));
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}
