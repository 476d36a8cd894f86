//! Tells one conversion from another, for `--resume`.

use std::path::{Path, PathBuf};

use pc_format::{
    Dataset,
    internal::{LocalFile, METADATA_FILE, ReadAt},
};

use crate::{Options, Summary};

/// This many stretches of each input, of this many bytes, stand for its content.
const SAMPLES: u64 = 16;
const SAMPLE_BYTES: u64 = 4096;

/// A file that cannot be read is reported when it is opened.
fn sample(path: &Path, digest: &mut crc32fast::Hasher) {
    let Ok(file) = LocalFile::open(&if path.is_dir() { path.join(METADATA_FILE) } else { path.into() })
    else {
        return;
    };
    let length = SAMPLE_BYTES.min(file.size());
    for index in 0..SAMPLES.min(file.size().div_ceil(SAMPLE_BYTES)) {
        let offset = (file.size() / SAMPLES).max(SAMPLE_BYTES) * index;
        digest.update(&file.read(offset.min(file.size() - length), length).unwrap_or_default());
    }
}

/// Digests of what a job's output depends on.
pub(crate) struct Job {
    /// Of names, sizes and samples, and so the same on every machine. The dataset keeps it.
    pub portable: u32,
    /// Also of where the files are and when they changed.
    pub exact: String,
    newest_input: Option<std::time::SystemTime>,
}

impl Job {
    pub fn identify(files: &[PathBuf], options: &Options) -> Self {
        let [mut portable, mut exact] = [0, 1].map(|_| crc32fast::Hasher::new());
        portable.update(options.signature().as_bytes());
        let mut newest_input = None;
        for path in files {
            let (size, changed) =
                path.metadata().map_or((0, None), |file| (file.len(), file.modified().ok()));
            portable.update(format!("{} {size}", path.file_name().unwrap_or_default().display()).as_bytes());
            sample(path, &mut portable);
            exact.update(format!("{:?} {changed:?}", path.canonicalize().ok()).as_bytes());
            newest_input = newest_input.max(changed);
        }
        let portable = portable.finalize();
        Self {
            portable,
            exact: format!("{} {portable:08x}{:08x}", env!("CARGO_PKG_VERSION"), exact.finalize()),
            newest_input,
        }
    }

    /// The summary of the dataset at `output`, if `--resume` finds that this job has already made it.
    pub fn already_done(&self, output: &Path, options: &Options) -> Option<Summary> {
        let dataset = options.resume.then(|| Dataset::open(output))?.ok()?;
        let sources = dataset.sources().ok()??;
        let written = output.join(METADATA_FILE).metadata().ok()?.modified().ok();
        (sources.job == self.portable && written >= self.newest_input).then_some(())?;
        let nodes =
            dataset.nodes(pc_format::Query::all()).try_fold(0, |count, node| node.map(|_| count + 1)).ok()?;
        Some(Summary { nodes, ..Summary::of(output, dataset.metadata(), sources.files.len()).ok()? })
    }
}
