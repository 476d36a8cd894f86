//! The lists of any dataset, whether they are stored or have to be built.

use pc_core::NodeKey;

use super::{AugmentedList, Channel, ExactList, ListBuilder, StoredLists};
use crate::{Dataset, Error, Node, Result};

/// The augmented lists of a dataset: read from the extended files if it has them, and built
/// otherwise.
///
/// This draws every point of a dataset exactly once. An octant is left to the child that lies in
/// it, since that child has inherited its points.
///
/// ```
/// use pc_format::{Dataset, Query, extended::Lists};
/// # let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/../../fixtures/frozen/plain");
/// let dataset = Dataset::open(folder)?;
/// let mut lists = Lists::open(&dataset)?;
/// let mut drawn = 0;
/// for node in dataset.nodes(Query::all()) {
///     let node = node?;
///     let list = lists.get(&node)?;
///     let inheritance = list.info().occupancy & !node.child_mask();
///     drawn += list.points(inheritance).count() as u64;
/// }
/// assert!(lists.are_stored());
/// assert_eq!(drawn, dataset.metadata().points);
/// # Ok::<(), pc_format::Error>(())
/// ```
#[derive(Debug)]
pub struct Lists {
    dataset: Dataset,
    stored: Option<StoredLists>,
    builder: ListBuilder,
    /// From the root down to the node that was built last.
    path: Vec<Built>,
}

#[derive(Debug)]
struct Built {
    node: Node,
    list: ExactList,
}

impl Lists {
    /// Fails if the dataset has extended files that are stale or damaged; [`Self::built`] ignores
    /// them.
    pub fn open(dataset: &Dataset) -> Result<Self> {
        Ok(Self {
            stored: StoredLists::open(dataset)?,
            ..Self::built(dataset)
        })
    }

    /// Lists that are all built from the dataset's points.
    pub fn built(dataset: &Dataset) -> Self {
        let builder = ListBuilder::new(dataset.clone(), &Channel::Intensity);
        Self {
            dataset: dataset.clone(),
            stored: None,
            builder,
            path: Vec::new(),
        }
    }

    /// Whether the lists come from the extended files.
    pub fn are_stored(&self) -> bool {
        self.stored.is_some()
    }

    /// The list of `node`. Building one needs those of its ancestors, which are kept from call to
    /// call, so a depth-first order is fastest.
    pub fn get(&mut self, node: &Node) -> Result<AugmentedList> {
        if let Some(stored) = &self.stored {
            return stored.read(node);
        }
        let key = node.key();
        self.path.retain(|built| built.node.key().contains(key));
        for level in self.path.len() as u8..=key.level() {
            let built = self.build_next(key.ancestor(level))?;
            self.path.push(built);
        }
        Ok(self.path[usize::from(key.level())].list.pack())
    }

    /// Builds the list of the root, or of a child of the last node on the path.
    fn build_next(&self, key: NodeKey) -> Result<Built> {
        let Some(parent) = self.path.last() else {
            let node = self.dataset.root();
            return Ok(Built {
                list: self.builder.build(&node, None)?,
                node,
            });
        };
        let node = self
            .dataset
            .child(&parent.node, key.octant())?
            .ok_or_else(|| {
                Error::request(
                    self.dataset.name(),
                    format_args!("it has no node {key}"),
                    "Give one of its own nodes.",
                )
            })?;
        Ok(Built {
            list: self
                .builder
                .build(&node, Some(parent.list.inherited(key.octant())))?,
            node,
        })
    }
}
