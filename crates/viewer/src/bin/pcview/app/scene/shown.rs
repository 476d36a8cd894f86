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

    /// Each dataset that shows any point, with all that selects them but the clip box.
    pub fn parts(&self) -> impl Iterator<Item = (&Dataset, Filter)> {
        self.datasets
            .iter()
            .filter_map(|dataset| Some((dataset, self.filter_for(dataset)?)))
    }

    /// As in the picture, a condition that does not suit `dataset` is left out, and points without
    /// a class count as class 0.
    fn filter_for(&self, dataset: &Dataset) -> Option<Filter> {
        let mut filter = self.filter.clone();
        if filter.sieve(dataset.metadata()).is_err() {
            filter.condition = None;
        }
        if dataset
            .metadata()
            .attribute(names::CLASSIFICATION)
            .is_none()
        {
            return (!self.hidden_classes.contains(&0)).then_some(filter);
        }
        if !self.hidden_classes.is_empty() {
            let classes: Vec<_> = self.hidden_classes.iter().map(u8::to_string).collect();
            let hiding = format!("classification not in ({})", classes.join(", "));
            filter.condition = Some(match filter.condition {
                Some(own) => format!("({own}) and {hiding}"),
                None => hiding,
            });
        }
        Some(filter)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cloud_without_classes_is_selected_as_it_is_drawn() {
        let folder = tempfile::tempdir().unwrap();
        let convert = |name: &str, text: &str| {
            let scan = folder.path().join(name);
            std::fs::write(&scan, text).unwrap();
            pcconv::convert(&[&scan], scan.with_extension(""), &Default::default()).unwrap();
            Dataset::open(scan.with_extension("")).unwrap()
        };
        let datasets = vec![
            convert("a.csv", "x,y,z,classification\n1,2,3,2\n"),
            convert("b.xyz", "1 2 3\n"),
        ];
        let conditions = |settings: &Settings| -> Vec<_> {
            let shown = Shown::new(datasets.clone(), 0, settings);
            shown.parts().map(|(_, filter)| filter.condition).collect()
        };
        let mut settings = Settings::default();
        settings.condition = Some("classification = 2".into());
        assert_eq!(conditions(&settings), [settings.condition.clone(), None]);
        settings.hidden_classes.insert(0);
        assert_eq!(
            conditions(&settings),
            [Some(
                "(classification = 2) and classification not in (0)".into()
            )]
        );
    }
}
