//! Which files of a folder are an output's own. All others are left alone.

use pc_format::{
    extended::{INDEX_FILE, LISTS_FILE},
    las::Sources,
    maps::{MAPS_FILE, is_map_name},
    potree2::{HIERARCHY_FILE, METADATA_FILE, OCTREE_FILE},
    tiles3d::TILESET_FILE,
};

use super::tiles::job_of_folder;
use crate::FolderFormat;

impl FolderFormat {
    /// The file that readers open first, and that therefore appears last.
    pub(crate) fn description(self) -> &'static str {
        match self {
            Self::Potree => METADATA_FILE,
            Self::Tiles3d => TILESET_FILE,
        }
    }

    /// Whether an entry of this name shows that the folder holds such an output.
    pub(crate) fn is_shown_by(self, name: &str) -> bool {
        match self {
            Self::Potree => [OCTREE_FILE, HIERARCHY_FILE].contains(&name),
            Self::Tiles3d => job_of_folder(name).is_some(),
        }
    }

    /// Whether such an output may own an entry of this name.
    pub(crate) fn owns(self, name: &str) -> bool {
        let is_side_file =
            [Sources::FILE, INDEX_FILE, LISTS_FILE, MAPS_FILE].contains(&name) || is_map_name(name);
        name == self.description() || self.is_shown_by(name) || self == Self::Potree && is_side_file
    }
}
