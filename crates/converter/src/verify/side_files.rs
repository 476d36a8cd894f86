//! Checks the extended files and the scan maps against the dataset.

use pc_format::{
    Dataset,
    extended::{LISTS_FILE, StoredLists},
    maps,
};

use crate::{
    Error, ErrorKind, Monitor, Result, Setting, output::potree::for_each_list, partition::Territory,
};

/// The same for the same points in any order.
fn digest(list: &[u8]) -> u64 {
    list.chunks(16)
        .map(|point| u64::from(crc32fast::hash(point)))
        .sum()
}

/// Builds the lists again, as only that shows points which were edited in place.
pub(super) fn check_lists(dataset: &Dataset, monitor: &Monitor) -> Result<()> {
    let Some(stored) = StoredLists::open(dataset)? else {
        return Ok(());
    };
    for_each_list(dataset, &Territory::WHOLE, |node, built| {
        if digest(stored.read(node)?.bytes()) == digest(built.bytes()) {
            return monitor.check();
        }
        let cause = format!("the list of node {} is stale", node.key());
        Err(Error::new(
            ErrorKind::Damaged,
            LISTS_FILE,
            cause,
            "Build the extended files again.",
        )
        .with_setting(Setting::Augment))
    })
}

/// Each map must be there, up to its format's end mark. Its pixels are the user's to change.
pub(super) fn check_maps(dataset: &Dataset) -> Result<()> {
    for name in maps::read(dataset)?
        .into_iter()
        .flat_map(|maps| [maps.color, maps.normal, maps.range])
    {
        let fault = |cause| {
            Error::new(
                ErrorKind::Damaged,
                &name,
                cause,
                "Put it back, or convert again with new maps.",
            )
            .with_setting(Setting::Textures)
        };
        let file = dataset
            .side_file(&name)?
            .ok_or_else(|| fault("the map is missing"))?;
        let length = file.size().min(1 << 16);
        let mark: &[u8] = if file.read(0, length.min(4))? == b"\x89PNG" {
            b"IEND"
        } else {
            b"\xFF\xD9"
        };
        if !file
            .read(file.size() - length, length)?
            .windows(mark.len())
            .any(|bytes| bytes == mark)
        {
            return Err(fault("the map is truncated"));
        }
    }
    Ok(())
}
