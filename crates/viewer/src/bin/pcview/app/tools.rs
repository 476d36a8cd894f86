//! What a click does.

use egui::Pos2;
use pcconv::Corridor;
use pcview::{Aabb, DVec3};

use super::{App, picking, picking::Picked};
use crate::measurement::{Kind, Measurement};

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Tool {
    Pick,
    Measure(Kind),
    Clip,
    Profile,
}

/// Each with its name and what to do. The keys 1 to 6 choose them.
pub const TOOLS: [(Tool, &str, &str); 6] = [
    (
        Tool::Pick,
        "Pick",
        "Click a point to see its coordinates and attributes",
    ),
    (
        Tool::Measure(Kind::Distance),
        "Distance",
        "Click two or more points; Enter or a right click ends the line",
    ),
    (Tool::Measure(Kind::Height), "Height", "Click two points"),
    (
        Tool::Measure(Kind::Area),
        "Area",
        "Click the corners; Enter or a right click closes the polygon",
    ),
    (Tool::Clip, "Clip", "Click two opposite corners of the box"),
    (Tool::Profile, "Profile", "Click the two ends of the line"),
];

impl App {
    /// Looks for the point at `at`, and gives it to the tool.
    pub fn click(&mut self, at: Pos2) {
        let Some(surface) = self.viewport.surface_at(at) else {
            return;
        };
        let (view, pixel, settings) = (
            self.viewport.view(),
            self.viewport.pixel(at),
            self.viewport.renderer.settings.clone(),
        );
        let datasets = self.datasets();
        self.start_job("", move |_| {
            let picked = picking::pick(&datasets, &view, &settings, pixel, surface)?;
            Ok(Box::new(|app: &mut App| {
                picked.into_iter().for_each(|picked| app.use_point(picked))
            }))
        });
    }

    fn use_point(&mut self, picked: Picked) {
        // The second click of a double click finds the same point.
        if self.tool != Tool::Pick && self.pending.last() != Some(&picked.position) {
            self.pending.push(picked.position);
        }
        self.picked = Some(picked);
        match (self.tool, &self.pending[..]) {
            (Tool::Measure(Kind::Height), [_, _]) => self.finish_tool(),
            (Tool::Clip, &[a, b]) => {
                let (corners, all) = (Aabb::around([a, b]), self.bounds());
                self.viewport.renderer.settings.clip = Some(Aabb::new(
                    corners.min.with_z(all.min.z),
                    corners.max.with_z(all.max.z),
                ));
                self.choose_tool(Tool::Pick);
            }
            (Tool::Profile, &[a, b]) => {
                let width = super::overlay::round_length(
                    a.with_z(0.0).distance(b.with_z(0.0)).max(1e-3) / 50.0,
                );
                self.set_profile(Corridor::new([a.x, a.y], [b.x, b.y], width));
                self.choose_tool(Tool::Pick);
            }
            _ => {}
        }
    }

    /// The measurement that is being made.
    pub fn unfinished(&self) -> Option<Measurement> {
        let Tool::Measure(kind) = self.tool else {
            return None;
        };
        Some(Measurement::new(kind, self.pending.clone()))
    }

    /// Keeps the measurement that is being made, if it has enough points.
    pub fn finish_tool(&mut self) {
        self.measurements
            .extend(self.unfinished().filter(Measurement::is_complete));
        self.pending.clear();
    }

    pub fn choose_tool(&mut self, tool: Tool) {
        self.finish_tool();
        self.tool = tool;
    }

    /// The box of all points.
    pub fn bounds(&self) -> Aabb {
        let bounds = self.datasets().iter().fold(Aabb::EMPTY, |all, dataset| {
            all.union(&dataset.metadata().bounds())
        });
        if bounds.is_empty() {
            Aabb::new(DVec3::ZERO, DVec3::ONE)
        } else {
            bounds
        }
    }
}
