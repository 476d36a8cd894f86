//! What the experiments share.

use std::{
    cell::RefCell,
    ops::{Deref, DerefMut},
};

use anyhow::{Result, ensure};
use pcview::{Camera, Cloud, Gpu, Headless, Settings, Splat};
use serde_json::Value;

use super::{
    args::{Args, Experiment},
    measure::{covered_error, mean_error},
    path,
};
use crate::{
    output::{save_png, warn},
    warning::{Warning, take_warnings},
};

pub struct Bench<'a> {
    pub args: &'a Args,
    pub gpu: Gpu,
    pub cloud: Cloud,
    pub size: [u32; 2],
    pub settings: Settings,
    /// The camera of the experiments that keep still.
    pub camera: Camera,
    pub path: Vec<Camera>,
    /// Each warning once, sorted by its text.
    pub warnings: RefCell<Vec<Warning>>,
}

/// A renderer whose warnings reach the report: a figure measured in spite of one may be wrong.
pub struct Watched<'a> {
    headless: Headless,
    bench: &'a Bench<'a>,
}

impl Deref for Watched<'_> {
    type Target = Headless;

    fn deref(&self) -> &Headless {
        &self.headless
    }
}

impl DerefMut for Watched<'_> {
    fn deref_mut(&mut self) -> &mut Headless {
        &mut self.headless
    }
}

impl Drop for Watched<'_> {
    fn drop(&mut self) {
        self.bench.warn(take_warnings(&mut self.headless.renderer));
    }
}

impl<'a> Bench<'a> {
    pub fn new(args: &'a Args) -> Result<Self> {
        let cloud = args.look.source(&args.path).open_verbosely()?;
        let size = args.look.size.unwrap_or([1920, 1080]);
        // As in the paper, the budget alone decides what is drawn.
        let mut settings = Settings::default();
        settings.budget = 10_000_000;
        settings.min_spacing = 0.0;
        settings.splat = Some(Splat::Blend);
        let saved = args
            .look
            .document()?
            .and_then(|document| document.views.into_iter().next());
        saved
            .iter()
            .for_each(|view| settings.clone_from(&view.settings));
        args.look.apply(&mut settings);
        // Frames are timed as a moving camera has them. The one at rest has a row of its own.
        settings.average_at_rest = false;
        let warnings = args
            .look
            .complete(&mut settings, std::slice::from_ref(&cloud))?;
        ensure!(
            cloud.has_maps() || !args.only.contains(&Experiment::Textured),
            "{}: it has no maps for the textured experiment. pcconv --textures makes them.",
            cloud.dataset().name()
        );
        let bench = Self {
            gpu: Gpu::headless(Gpu::OPTIONAL_FEATURES)?,
            camera: args.look.camera(
                saved.map(|view| view.camera.into()),
                std::slice::from_ref(&cloud),
                &settings,
                size,
            ),
            path: path::spread(
                &args
                    .camera_path
                    .as_deref()
                    .map_or_else(|| Ok(path::flight(&cloud, size)), path::read)?,
                args.frames,
            ),
            args,
            cloud,
            size,
            settings,
            warnings: RefCell::default(),
        };
        bench.warn(warnings);
        Ok(bench)
    }

    /// A renderer with empty caches.
    pub fn renderer(&self, cloud: &Cloud, budget: u64) -> Result<Watched<'_>> {
        let mut headless =
            Headless::on(self.gpu.clone(), self.size, self.args.look.options(budget))?;
        headless.renderer.add_cloud(cloud.clone());
        headless.renderer.settings = self.settings.clone();
        headless.renderer.settings.budget = budget;
        Ok(Watched {
            headless,
            bench: self,
        })
    }

    fn warn(&self, warnings: Vec<Warning>) {
        let mut known = self.warnings.borrow_mut();
        for warning in warnings {
            if let Err(place) = known.binary_search_by(|other| other.text.cmp(&warning.text)) {
                warn(&warning);
                known.insert(place, warning);
            }
        }
    }

    /// Adds the errors of `picture` against `reference` to a row of the report.
    pub fn add_errors(&self, row: &mut Value, reference: &[u8], picture: &[u8]) {
        let background = self.settings.background.unwrap_or_default();
        row["error"] = mean_error(reference, picture).into();
        row["covered_error"] = covered_error(reference, picture, background).into();
    }

    /// Writes `name.png` into the report's folder.
    pub fn save(&self, name: &str, picture: &[u8]) -> Result<()> {
        let path = self.args.output.join(format!("{name}.png"));
        save_png(&path, self.size, picture)
    }

    pub fn largest_budget(&self) -> u64 {
        self.args
            .budgets
            .iter()
            .copied()
            .max()
            .unwrap_or(self.settings.budget)
    }
}
