//! What each stage does.
//!
//! | Stage | Parts | Work |
//! |---|---|---|
//! | `read` | Many | Sorts a share of the inputs by grid cell |
//! | `survey` | One | Checks the cube, and finds the crowded nodes |
//! | `sort` | Many | Reads again if the cube was wrong, and splits the crowded cells |
//! | `divide` | One | Describes the tree, and gives each part a territory |
//! | `index` | Many | Builds the nodes that lie in one territory |
//! | `join` | Some | Builds those that span a few territories |
//! | `layout` | One | Builds the top, gives each task's nodes their place, and writes the hierarchy |
//! | `write` | Many | Copies a stretch of the file of nodes into the output |
//! | `seal` | One | Completes that file in a bucket, so that it can be read |
//! | `augment` | Many | Builds the augmented lists of one territory |
//! | `append` | Many | Copies a stretch of the file of lists |
//! | `finish` | One | Puts the output in place |
//! | `clean` | Many | Removes the work files |

mod augment;
mod build;
mod clean;
mod divide;
mod finish;
mod layout;
mod merged;
mod read;
mod staged;
mod survey;
mod write;

pub(super) use self::{
    clean::{clean, discard, remove_late_files, uncleaned_parts},
    finish::finish,
};
use super::{attempt::Attempt, stage::StageKind};
use crate::{Result, blob::encode};

/// Returns the result for the part's receipt. The last two stages leave none.
pub(super) fn run(attempt: &Attempt) -> Result<Vec<u8>> {
    match attempt.part.stage {
        StageKind::Read => encode(&read::read(attempt, attempt.plan.cube)?),
        StageKind::Survey => encode(&survey::survey(attempt)?),
        StageKind::Sort => encode(&survey::sort(attempt)?),
        StageKind::Divide => encode(&divide::divide(attempt)?),
        StageKind::Index => encode(&build::index(attempt)?),
        StageKind::Join => encode(&build::join(attempt)?),
        StageKind::Layout => encode(&layout::lay_out(attempt)?),
        StageKind::Write => encode(&write::write(attempt)?),
        StageKind::Seal => finish::seal(attempt).map(|()| Vec::new()),
        StageKind::Augment => encode(&augment::augment(attempt)?),
        StageKind::Append => encode(&augment::append(attempt)?),
        StageKind::Finish | StageKind::Clean => Ok(Vec::new()),
    }
}
