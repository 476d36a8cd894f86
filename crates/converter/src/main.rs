//! The `pcconv` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    // Windows's shells leave wildcards to the program.
    let arguments = wild::args_os().collect();
    ExitCode::from(pcconv::cli::main(arguments, std::env::current_exe().ok()))
}
