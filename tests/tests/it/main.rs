//! End-to-end tests, which drive the two binaries as a user would.

#[cfg(unix)]
mod buckets;
mod converting;
#[cfg(unix)]
mod coordinate_systems;
#[cfg(unix)]
mod copc_readers;
mod ecosystem;
#[cfg(unix)]
mod faults;
mod first_picture;
#[cfg(unix)]
mod jobs;
#[cfg(unix)]
mod las_readers;
#[cfg(unix)]
mod manual;
#[cfg(unix)]
mod many_tiles;
mod outside_example;
#[cfg(unix)]
mod page;
mod released;
#[cfg(unix)]
mod remote_reading;
mod rendering;
#[cfg(unix)]
mod serving;
#[cfg(target_os = "linux")]
mod slurm;
mod streaming;
#[cfg(target_os = "linux")]
mod syncing;
#[cfg(unix)]
mod tiles;
#[cfg(unix)]
mod web_client;
#[cfg(target_os = "linux")]
mod window;
