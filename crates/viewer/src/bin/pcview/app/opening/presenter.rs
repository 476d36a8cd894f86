//! Puts what has been opened into the scene, and sets the first view.

use pcview::Camera;

use super::{Arrival, Attempt, Pending, conversion::Delivery};
use crate::{
    app::{document::restore, scene::Origin, tools::Tools, workspace::Workspace},
    look::Look,
    source::crs_warnings,
};

pub struct Presenter<'a> {
    pub look: &'a mut Look,
    pub workspace: &'a mut Workspace,
    pub tools: &'a mut Tools,
    pub has_restored: bool,
}

impl Presenter<'_> {
    /// Returns whether there is more to come.
    pub(super) fn advance(
        &mut self,
        Pending {
            conversion,
            arrival,
            is_project,
        }: &mut Pending,
        is_at_rest: bool,
    ) -> bool {
        conversion.collect();
        let place = conversion.place_in(&self.workspace.scene);
        // The user has removed the preview, or cancelled before there was one.
        if place.is_none() && (arrival.is_none() || conversion.is_stopped()) {
            arrival
                .take()
                .into_iter()
                .for_each(|arrival| self.present(arrival, None));
            return false;
        }
        if place.is_some() && !is_at_rest {
            return true;
        }
        let Some(delivery) = conversion.delivery.take() else {
            place.inspect(|_| conversion.follow(&self.workspace.scene));
            return true;
        };
        let is_preview = matches!(delivery, Delivery::Preview(_));
        if let Delivery::Whole(attempts) = &delivery
            && *is_project
        {
            self.note_missing(attempts);
        }
        place.inspect(|&index| self.workspace.scene.remove_cloud(index));
        match arrival.take() {
            Some(arrival) => self.present(arrival, Some(delivery)),
            None => self.add(delivery),
        }
        self.workspace.jobs.context().request_repaint();
        is_preview
    }

    pub(super) fn present(
        &mut self,
        Arrival { request, ready }: Arrival,
        delivery: Option<Delivery>,
    ) {
        let clouds_before = self.workspace.scene.clouds().len();
        if request.is_project() {
            self.note_missing(&ready);
        }
        self.add(Delivery::Whole(ready));
        delivery.into_iter().for_each(|delivery| self.add(delivery));
        self.has_restored |= request.document.is_some();
        let saved_camera = request
            .document
            .and_then(|document| restore(document, self.workspace, self.tools));
        request
            .overlays
            .iter()
            .for_each(|file| self.tools.open(file));
        if request.keeps_view || self.workspace.scene.clouds().len() == clouds_before {
            return;
        }
        if clouds_before == 0 {
            self.apply_flags(saved_camera);
            // They are about the first view, and not about a later project.
            *self.look = self.look.without_view();
        } else if saved_camera.is_none() {
            self.workspace.scene.fit(None);
        }
    }

    fn note_missing(&mut self, attempts: &[Attempt]) {
        let missing = &mut self.workspace.scene.missing;
        for Attempt { source, .. } in attempts.iter().filter(|attempt| attempt.outcome.is_err()) {
            missing.retain(|other| !other.is_same_as(source));
            missing.push(source.clone());
        }
    }

    fn add(&mut self, delivery: Delivery) {
        let Workspace {
            scene,
            messages,
            preferences,
            ..
        } = &mut *self.workspace;
        let attempts = match delivery {
            Delivery::Preview(so_far) => {
                return scene.add_cloud(Origin::Preview(so_far.unconverted), so_far.cloud);
            }
            Delivery::Whole(attempts) => attempts,
        };
        for Attempt { source, outcome } in attempts {
            let source = source.absolute();
            let Some(cloud) = messages.report(outcome) else {
                continue;
            };
            if scene.sources().any(|open| open.is_same_as(&source)) {
                continue;
            }
            for warning in crs_warnings(&cloud, scene.clouds()) {
                messages.warn(warning.text);
            }
            scene.missing.retain(|other| !other.is_same_as(&source));
            preferences.note_recent(&source.location);
            scene.add_cloud(Origin::Whole(source), cloud);
        }
    }

    /// The command line has the last word on the first view.
    fn apply_flags(&mut self, saved_camera: Option<Camera>) {
        let Workspace {
            scene, messages, ..
        } = &mut *self.workspace;
        let mut settings = scene.settings().clone();
        self.look.apply(&mut settings);
        let warnings = messages.report(self.look.complete(&mut settings, scene.clouds()));
        for warning in warnings.unwrap_or_default() {
            messages.warn(warning.text);
        }
        let size = scene.viewport.size();
        scene.viewport.camera = self
            .look
            .camera(saved_camera, scene.clouds(), &settings, size);
        *scene.settings_mut() = settings;
        if saved_camera.is_none() && self.look.eye.is_none() {
            scene.leave_room_for_previews();
        }
    }
}
