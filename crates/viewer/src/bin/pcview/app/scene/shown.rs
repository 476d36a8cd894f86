//! The points that the picture stands for. Tools measure and export these, at full resolution.

use std::collections::BTreeSet;

use pc_format::{Dataset, Filter, Query, names};
use pcview::{Aabb, Settings};

#[derive(Clone)]
pub struct Shown {
    pub datasets: Vec<Dataset>,
    /// It changes with the datasets.
    edition: u64,
    pub clip_box: Option<Aabb>,
    filter: Filter,
    hidden_classes: BTreeSet<u8>,
}

impl PartialEq for Shown {
    fn eq(&self, other: &Self) -> bool {
        self.edition == other.edition
            && self.clip_box == other.clip_box
            && self.filter == other.filter
            && self.hidden_classes == other.hidden_classes
    }
}

impl Shown {
    pub(super) fn new(datasets: Vec<Dataset>, edition: u64, settings: &Settings) -> Self {
        Self {
            datasets,
            edition,
            clip_box: settings.clip,
            filter: settings.filter(),
            hidden_classes: settings.hidden_classes.clone(),
        }
    }

    /// The same clouds, with nothing hidden.
    pub fn unfiltered(self) -> Self {
        Self::new(self.datasets, self.edition, &Settings::default())
    }

    /// What the clip box leaves of `bounds`.
    pub fn query(&self, bounds: Aabb) -> Query {
        Query::all().within(
            self.clip_box
                .map_or(bounds, |clip| clip.intersection(&bounds)),
        )
    }

    /// All but the clip box. As in the picture, what `datasets` have no attribute for is left out.
    pub fn filter_for<'a>(&self, datasets: impl IntoIterator<Item = &'a Dataset> + Copy) -> Filter {
        let mut all = datasets.into_iter().map(Dataset::metadata);
        let mut filter = self.filter.clone();
        if all.all(|metadata| self.filter.sieve(metadata).is_err()) {
            filter.condition = None;
        }
        let has_classes = |dataset: &Dataset| {
            dataset
                .metadata()
                .attribute(names::CLASSIFICATION)
                .is_some()
        };
        if !self.hidden_classes.is_empty() && datasets.into_iter().any(has_classes) {
            let classes: Vec<_> = self.hidden_classes.iter().map(u8::to_string).collect();
            let hiding = format!("classification not in ({})", classes.join(", "));
            filter.condition = Some(match filter.condition {
                Some(own) => format!("({own}) and {hiding}"),
                None => hiding,
            });
        }
        filter
    }
}
