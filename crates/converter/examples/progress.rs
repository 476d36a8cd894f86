//! Converts with a progress callback, and cancels when Enter is pressed.
//!
//!     cargo run --release -p pcconv --example progress -- SCAN OUT

use pcconv::{Converter, ErrorKind, Inputs, Monitor, PotreeOptions};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let [_, scan, output] = &std::env::args().collect::<Vec<_>>()[..] else {
        return Err("usage: progress SCAN OUT".into());
    };
    let mut options = PotreeOptions::default();
    options.octree.resume = true;
    let mut converter = Converter::default();
    converter.monitor = Monitor::default()
        .on_progress(|progress| {
            eprint!(
                "\r{:<10} {:>12} of {:<12}",
                progress.phase, progress.done, progress.total
            )
        })
        .on_warning(|warning| eprintln!("\r{warning}"));

    let monitor = converter.monitor.clone();
    std::thread::spawn(move || std::io::stdin().lines().next().map(|_| monitor.cancel()));
    match converter.to_potree(&Inputs::new([scan]), output, &options) {
        Ok(summary) => println!("\n{} points in {:.1} s", summary.points, summary.seconds),
        Err(error) if error.kind() == ErrorKind::Cancelled => {
            println!("\nstopped; run it again to carry on")
        }
        Err(error) => return Err(error.into()),
    }
    Ok(())
}
