//! What is open, and how it is looked at. It knows nothing of tools or panels.

pub mod classes;
mod controls;
mod navigation;
pub mod picking;
pub mod viewport;

use std::collections::BTreeSet;

use pc_format::Dataset;
use pcview::{Aabb, Camera, Cloud, DVec3, Settings, fit_camera};

use self::{controls::Controls, picking::Click, viewport::Viewport};
use crate::{
    saved::{SavedCamera, SavedView},
    source::Source,
};

pub struct Scene {
    pub viewport: Viewport,
    /// The views that the user has kept.
    pub views: Vec<SavedView>,
    /// The recorded flight: a camera for each frame.
    pub path: Vec<SavedCamera>,
    pub is_recording: bool,
    controls: Controls,
    /// Where each of the renderer's clouds came from.
    sources: Vec<Source>,
    unit: &'static str,
    classes: BTreeSet<u8>,
}

impl Scene {
    pub fn new(viewport: Viewport) -> Self {
        Self {
            viewport,
            views: Vec::new(),
            path: Vec::new(),
            is_recording: false,
            controls: Controls::default(),
            sources: Vec::new(),
            unit: "",
            classes: BTreeSet::new(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.sources.is_empty()
    }

    pub fn sources(&self) -> &[Source] {
        &self.sources
    }

    pub fn clouds(&self) -> &[Cloud] {
        self.viewport.renderer.clouds()
    }

    pub fn datasets(&self) -> Vec<Dataset> {
        self.clouds()
            .iter()
            .map(|cloud| cloud.dataset().clone())
            .collect()
    }

    /// The unit of the coordinates; empty if it is not known.
    pub fn unit(&self) -> &'static str {
        self.unit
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
        let boxes = self
            .clouds()
            .iter()
            .map(|cloud| cloud.dataset().metadata().bounds());
        let bounds = boxes.fold(Aabb::EMPTY, |all, one| all.union(&one));
        if bounds.is_empty() {
            Aabb::new(DVec3::ZERO, DVec3::ONE)
        } else {
            bounds
        }
    }

    pub fn add_cloud(&mut self, source: Source, cloud: Cloud) {
        self.viewport.renderer.add_cloud(cloud);
        self.sources.push(source);
        self.update_unit_and_classes();
    }

    pub fn remove_cloud(&mut self, index: usize) {
        self.viewport.renderer.remove_cloud(index);
        self.sources.remove(index);
        self.update_unit_and_classes();
    }

    fn update_unit_and_classes(&mut self) {
        let mut units = self
            .clouds()
            .iter()
            .map(|cloud| pcconv::projection::unit_of(&pcconv::projection::of(cloud.dataset())));
        self.unit = units.find(|unit| !unit.is_empty()).unwrap_or_default();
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
            self.settings().clip,
        );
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
            datasets: self.datasets(),
            view: self.viewport.view(),
            settings: self.settings().clone(),
            pixel: self.viewport.pixel_from_window(cursor),
        })
    }
}
