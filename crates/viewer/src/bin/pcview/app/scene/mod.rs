//! What is open, and how it is looked at. It knows nothing of tools or panels.

pub mod classes;
mod controls;
pub mod hold;
mod navigation;
pub mod picking;
pub mod shown;
pub mod units;
pub mod viewport;

use std::collections::BTreeSet;

use pcview::{Aabb, Camera, Cloud, DVec3, Settings, fit_camera};

use self::{controls::Controls, picking::Click, shown::Shown, units::Units, viewport::Viewport};
use crate::{
    placement::Placement,
    saved::{SavedCamera, SavedView},
    source::Source,
};

/// Where one of the renderer's clouds came from.
pub enum Origin {
    Whole(Source),
    Preview(Unconverted),
}

/// Scans of which only a sample is shown so far.
#[derive(Clone)]
pub struct Unconverted {
    pub sources: Vec<Source>,
    /// The box of each file.
    pub outlines: Vec<Aabb>,
    pub points: u64,
}

impl Origin {
    pub fn sources(&self) -> &[Source] {
        match self {
            Self::Whole(source) => std::slice::from_ref(source),
            Self::Preview(unconverted) => &unconverted.sources,
        }
    }
}

pub struct Scene {
    pub viewport: Viewport,
    /// The views that the user has kept.
    pub views: Vec<SavedView>,
    /// The recorded flight: a camera for each frame.
    pub path: Vec<SavedCamera>,
    pub is_recording: bool,
    /// The clouds of a saved file that did not open. Saving keeps them, as they may come back.
    pub missing: Vec<Source>,
    controls: Controls,
    origins: Vec<Origin>,
    /// It rises whenever a cloud comes or goes.
    edition: u64,
    placement: Placement,
    units: Units,
    classes: BTreeSet<u8>,
}

impl Scene {
    pub fn new(viewport: Viewport) -> Self {
        Self {
            viewport,
            views: Vec::new(),
            path: Vec::new(),
            is_recording: false,
            missing: Vec::new(),
            controls: Controls::default(),
            origins: Vec::new(),
            edition: 0,
            placement: Placement::default(),
            units: Units::of(""),
            classes: BTreeSet::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.origins.is_empty()
    }

    /// One for each cloud.
    pub fn origins(&self) -> &[Origin] {
        &self.origins
    }

    pub fn sources(&self) -> impl Iterator<Item = &Source> {
        self.origins.iter().flat_map(Origin::sources)
    }

    pub fn clouds(&self) -> &[Cloud] {
        self.viewport.renderer.clouds()
    }

    /// What is shown, previews included.
    pub fn shown_so_far(&self) -> Shown {
        let datasets = self.clouds().iter().map(|cloud| cloud.dataset().clone());
        Shown::new(datasets.collect(), self.edition, self.settings())
    }

    /// What is shown, once every point of it can be read.
    pub fn shown(&self) -> Option<Shown> {
        let is_whole = |origin: &Origin| matches!(origin, Origin::Whole(_));
        (!self.is_empty() && self.origins.iter().all(is_whole)).then(|| self.shown_so_far())
    }

    pub fn placement(&self) -> &Placement {
        &self.placement
    }

    pub fn units(&self) -> Units {
        self.units
    }

    pub fn classes(&self) -> &BTreeSet<u8> {
        &self.classes
    }

    pub fn settings(&self) -> &Settings {
        &self.viewport.renderer.settings
    }

    pub fn settings_mut(&mut self) -> &mut Settings {
        &mut self.viewport.renderer.settings
    }

    /// The box of all points.
    pub fn bounds(&self) -> Aabb {
        let bounds_of = |(origin, cloud): (&Origin, &Cloud)| match origin {
            Origin::Whole(_) => vec![cloud.dataset().metadata().bounds()],
            Origin::Preview(unconverted) => unconverted.outlines.clone(),
        };
        let boxes = self.origins.iter().zip(self.clouds()).flat_map(bounds_of);
        let all = boxes.reduce(|all, one| all.union(&one));
        all.unwrap_or(Aabb::new(DVec3::ZERO, DVec3::ONE))
    }

    /// The box of the bulk of the points, which leaves out far noise.
    pub fn bulk_bounds(&self) -> Aabb {
        let boxes = self.clouds().iter().map(Cloud::bulk_bounds);
        boxes
            .reduce(|all, one| all.union(&one))
            .unwrap_or_else(|| self.bounds())
    }

    pub fn add_cloud(&mut self, origin: Origin, cloud: Cloud) {
        self.viewport.renderer.add_cloud(cloud);
        self.origins.push(origin);
        self.note_other_clouds();
    }

    pub fn remove_cloud(&mut self, index: usize) {
        self.viewport.renderer.remove_cloud(index);
        self.origins.remove(index);
        self.note_other_clouds();
    }

    pub fn remove_all_clouds(&mut self) {
        self.missing.clear();
        for index in (0..self.origins.len()).rev() {
            self.remove_cloud(index);
        }
    }

    fn note_other_clouds(&mut self) {
        self.edition += 1;
        let grids: Vec<_> = self
            .sources()
            .flat_map(|source| source.raw.grids.clone())
            .collect();
        self.placement = Placement::new(self.clouds(), &grids);
        self.units = Units::of(&self.placement.projection);
        self.classes = self.clouds().iter().flat_map(classes::classes_of).collect();
    }

    pub fn current_view(&self, name: String) -> SavedView {
        SavedView {
            name,
            camera: self.viewport.camera.into(),
            settings: self.settings().clone(),
        }
    }

    pub fn show_view(&mut self, view: &SavedView) {
        self.viewport.camera = view.camera.into();
        *self.settings_mut() = view.settings.clone();
    }

    /// Frames the points: from the direction `from`, or as they are seen now.
    pub fn fit(&mut self, from: Option<DVec3>) {
        let mut like = from.map_or(self.viewport.camera, |from| {
            Camera::looking_at(from, DVec3::ZERO)
        });
        like.projection = self.viewport.camera.projection;
        self.viewport.camera = fit_camera(
            self.clouds(),
            self.viewport.size(),
            &like,
            self.settings().clipped_bounds(),
        );
    }

    /// Steps back from a view that frames previews, as a few points span less than their cloud does.
    pub fn leave_room_for_previews(&mut self) {
        let clouds = self.origins.iter().zip(self.clouds());
        let previews = clouds.filter(|(origin, _)| matches!(origin, Origin::Preview(_)));
        if let Some(points) = previews
            .map(|(_, cloud)| cloud.dataset().metadata().points)
            .min()
        {
            let camera = &mut self.viewport.camera;
            navigation::zoom(camera, camera.target, 1.0 + 1.5 / (points as f64).sqrt());
        }
    }

    pub fn switch_projection(&mut self) {
        let view = self.viewport.view();
        navigation::switch_projection(&mut self.viewport.camera, &view);
    }

    /// Moves the camera as the mouse and the keys say.
    pub fn navigate(&mut self, response: &egui::Response) {
        self.controls.apply(response, &mut self.viewport);
    }

    /// The point that the camera is being moved about.
    pub fn pivot(&self) -> Option<DVec3> {
        self.controls.pivot()
    }

    /// Adds the camera to the path, if that is being recorded.
    pub fn record_camera(&mut self) {
        let camera = self.viewport.camera.into();
        if self.is_recording && self.path.last() != Some(&camera) {
            self.path.push(camera);
        }
    }

    /// Returns `None` if the cursor is over the background.
    pub fn click_at(&self, cursor: egui::Pos2) -> Option<Click> {
        Some(Click {
            surface: self.viewport.surface_at(cursor)?,
            shown: self.shown_so_far(),
            view: self.viewport.view(),
            pixel: self.viewport.pixel_from_window(cursor),
        })
    }
}
