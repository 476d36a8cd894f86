//! Augmented lists (Wu, Vo, Gong and Zhu 2021), and the extended format that stores them.
//!
//! A node's augmented list holds its own points and those of its ancestors that fall inside it,
//! partitioned by octant. A renderer draws an octant of a node unless a child is drawn there, so
//! each point appears once, at the size of the deepest node around it.
//! [`core::masks`](crate::core::masks) works out which octants those are.
//!
//! [`Lists`] gives the list of any node of any dataset. A streaming renderer, with threads and
//! caches of its own, uses its two halves: [`StoredLists`] and [`ListBuilder`].

mod build;
mod layout;
mod list;
mod lists;
mod read;
mod write;

pub use build::{Channel, ExactList, Inherited, IntensityScale, ListBuilder};
pub use list::{AugmentedList, ListPoint};
pub use lists::Lists;
pub use read::StoredLists;
pub use write::{IndexWriter, ListSummary, ListWriter, lists_header};

/// The name of the file that describes the lists.
pub const INDEX_FILE: &str = "augmented.idx";
/// The name of the file of lists.
pub const LISTS_FILE: &str = "augmented.bin";
