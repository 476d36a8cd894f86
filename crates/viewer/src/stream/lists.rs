//! Gets a node's augmented list: mapped from the extended files, or built from its points and its
//! parent's list.

use std::sync::{
    Arc, Mutex, OnceLock,
    atomic::{AtomicBool, Ordering::Relaxed},
};

use pc_core::lod::Parent;
use pc_format::{
    Filter,
    extended::{AugmentedList, Channel, ExactList, ListBuilder},
};

use super::{
    cache::Cache,
    cut::{CloudNode, Cut, NodeId},
    trouble::Trouble,
};
use crate::{
    Error,
    cloud::Cloud,
    sync::lock,
    warning::{Warning, WarningKind},
};

#[derive(Clone)]
pub(super) struct Failure {
    /// The node at fault: the one asked for, or an ancestor.
    pub node: NodeId,
    pub error: Error,
}

/// Filled once, by the first loader that needs it; others wait for that one.
type Slot = Arc<OnceLock<Result<Arc<ExactList>, Failure>>>;

struct Source {
    cloud: Cloud,
    builder: ListBuilder,
    uses_extended: AtomicBool,
}

impl Source {
    fn new(cloud: &Cloud, channel: &Channel, filter: &Filter, warnings: &mut Vec<Warning>) -> Self {
        let dataset = cloud.dataset();
        let filtered = |filter| ListBuilder::filtered(dataset.clone(), channel, filter);
        let mut clips_alone = filter.clone();
        clips_alone.condition = None;
        let builder = filtered(filter).or_else(|error| {
            let message = format!("{} is drawn without {error}", dataset.metadata().name);
            warnings.push(Warning::new(WarningKind::Condition, message));
            filtered(&clips_alone)
        });
        Self {
            cloud: cloud.clone(),
            builder: builder.unwrap_or_else(|_| ListBuilder::new(dataset.clone(), channel)),
            uses_extended: AtomicBool::new(
                *channel == Channel::Intensity && filter.is_everything(),
            ),
        }
    }
}

pub(crate) struct Lists {
    sources: Vec<Source>,
    /// Built lists. Those of the extended format need no cache but the system's.
    cache: Mutex<Cache<NodeId, Slot>>,
}

impl Lists {
    pub fn new(
        clouds: &[Cloud],
        channel: &Channel,
        filter: &Filter,
        cache_bytes: u64,
        warnings: &mut Vec<Warning>,
    ) -> Self {
        let source = |cloud| Source::new(cloud, channel, filter, warnings);
        Self {
            sources: clouds.iter().map(source).collect(),
            cache: Mutex::new(Cache::new(cache_bytes)),
        }
    }

    #[cfg(test)]
    pub fn without_clouds() -> Self {
        Self::new(
            &[],
            &Channel::Intensity,
            &Filter::default(),
            0,
            &mut Vec::new(),
        )
    }

    pub fn clouds(&self) -> impl Iterator<Item = &Cloud> {
        self.sources.iter().map(|source| &source.cloud)
    }

    pub fn cloud(&self, index: usize) -> &Cloud {
        &self.sources[index].cloud
    }

    pub fn cached_bytes(&self) -> u64 {
        lock(&self.cache).bytes
    }

    /// The list of the node at `index` of `cut`.
    pub(super) fn get(
        &self,
        cut: &Cut,
        index: usize,
        warnings: &mut Vec<Warning>,
    ) -> Result<Arc<AugmentedList>, Failure> {
        let CloudNode { cloud, node } = &cut.nodes[index].node;
        let source = &self.sources[*cloud];
        if let Some(extended) = source
            .cloud
            .extended()
            .filter(|_| source.uses_extended.load(Relaxed))
        {
            match extended.read(node) {
                Ok(list) => return Ok(Arc::new(list)),
                Err(error) if Trouble::of(&error, &source.cloud) != Trouble::Lasting => {
                    let node = cut.briefs[index].id();
                    return Err(Failure { node, error });
                }
                Err(error) if source.uses_extended.swap(false, Relaxed) => {
                    warnings.push(Warning::extended_files(error))
                }
                Err(_) => {}
            }
        }
        Ok(Arc::new(self.exact(cut, index)?.pack()))
    }

    /// Starts to fetch what the nodes at `indices` of `cut` need, where their clouds are remote.
    pub(super) fn prefetch(&self, cut: &Cut, indices: &[usize]) {
        let sources = self.sources.iter().enumerate();
        for (cloud, source) in sources.filter(|(_, source)| source.cloud.dataset().is_remote()) {
            let is_lacking = |&&index: &&usize| !lock(&self.cache).contains(cut.briefs[index].id());
            let entries = indices
                .iter()
                .filter(is_lacking)
                .map(|&index| &cut.nodes[index].node);
            let own = entries.filter(|entry| entry.cloud == cloud);
            let nodes: Vec<_> = own.map(|entry| entry.node.clone()).collect();
            match source.cloud.extended() {
                Some(lists) if source.uses_extended.load(Relaxed) => lists.prefetch(&nodes),
                _ => source.cloud.dataset().prefetch(&nodes),
            }
        }
    }

    fn exact(&self, cut: &Cut, index: usize) -> Result<Arc<ExactList>, Failure> {
        let id = cut.briefs[index].id();
        let entry = &cut.nodes[index];
        let slot = lock(&self.cache).get_or_default(id);
        let list = slot.get_or_init(|| {
            let inherit =
                |parent: Parent| Ok(self.exact(cut, parent.index)?.inherited(parent.octant));
            let inherited = entry.parent.map(inherit).transpose()?;
            self.sources[id.cloud]
                .builder
                .build(&entry.node.node, inherited)
                .map(Arc::new)
                .map_err(|error| Failure { node: id, error })
        });
        let mut cache = lock(&self.cache);
        match list {
            Ok(list) => cache.resize(id, 256 + size_of_val(list.points()) as u64),
            // The next attempt may succeed.
            Err(_) => cache.remove(id),
        }
        list.clone()
    }
}
