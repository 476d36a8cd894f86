//! Sets and edits what is cut away: the clip box, polygons, rotated boxes and the condition. They
//! are settings of the renderer.

mod editors;

use egui::{Color32, Key, Label, RichText, TextEdit, Ui};
use pcview::{Aabb, Clip, DVec3, Keep, Polygon, Region, RotatedBox};

use super::tool::{Clicks, Mode, Next, Tool};
use crate::{
    app::{
        scene::Scene,
        ui::{
            pen::Pen,
            shortcut::Shortcut,
            style::SELECTION,
            widgets::{Starts, section},
        },
        workspace::Workspace,
    },
    checks::check_condition,
};

const MODES: [Mode; 3] = [
    Mode {
        name: "Clip box",
        shortcut: Shortcut::plain(Key::Num5, "Click two opposite corners of the box"),
        clicks: Clicks::Exactly(2),
        color: SELECTION,
    },
    Mode {
        name: "Rotated box",
        shortcut: Shortcut::plain(
            Key::Num8,
            "Click the two ends of one side, and then a point of the opposite side",
        ),
        clicks: Clicks::Exactly(3),
        color: SELECTION,
    },
    Mode {
        name: "Clip polygon",
        shortcut: Shortcut::plain(
            Key::Num9,
            "Click the corners of what is to stay; Enter closes the polygon",
        ),
        clicks: Clicks::Ring,
        color: SELECTION,
    },
];
/// What each of the modes makes.
const SHAPES: [Shape; 3] = [Shape::ClipBox, Shape::RotatedBox, Shape::Polygon];
const REMOVE: Shortcut = Shortcut::plain(Key::C, "Remove all clips");
const FLIP: Shortcut = Shortcut::plain(
    Key::X,
    "Keep the other side of the last rotated box or polygon",
);
const FILTER: Shortcut = Shortcut::plain(Key::Slash, "Type a condition");
const EXPORT: Shortcut = Shortcut::ctrl(Key::E, "Export the points that are shown");
const CUT_AWAY: Color32 = Color32::from_rgb(255, 110, 100);

#[derive(Clone, Copy)]
enum Shape {
    ClipBox,
    RotatedBox,
    Polygon,
}

#[derive(Default)]
pub struct Clipping {
    /// The clips during a drag. They take effect at its end, as that loads the points again.
    draft: Option<Vec<Clip>>,
    /// The condition as it is being typed, or with its fault.
    typed: Option<String>,
    fault: Option<String>,
    wants_keyboard: bool,
}

/// From `first` to `second`, as wide as it takes to reach `third`, and as high as `all`.
fn rotated_box([first, second, third]: [DVec3; 3], all: Aabb) -> RotatedBox {
    let (along, length) = (second - first).truncate().normalize_and_length();
    let width = along.perp_dot((third - first).truncate());
    let middle = first.midpoint(second).truncate() + along.perp() * width / 2.0;
    let size = [length, width.abs(), all.size().z];
    RotatedBox::new(
        middle.extend(all.center().z),
        size,
        along.to_angle().to_degrees(),
    )
}

impl Clipping {
    fn show_clips(&mut self, ui: &mut Ui, workspace: &mut Workspace) {
        let scene_size = workspace.scene.bounds().size();
        let settings = workspace.scene.settings_mut();
        let mut clips = self.draft.take().unwrap_or_else(|| settings.clips.clone());
        let mut index = 0;
        clips.retain_mut(|clip| {
            index += 1;
            !ui.push_id(index, |ui| editors::show_clip(ui, clip, scene_size))
                .inner
        });
        if ui.input(|input| input.pointer.any_down()) && clips != settings.clips {
            self.draft = Some(clips);
        } else {
            settings.clips = clips;
        }
    }

    fn show_condition(&mut self, ui: &mut Ui, scene: &mut Scene) {
        let in_effect = || scene.settings().condition.clone().unwrap_or_default();
        let mut text = self.typed.take().unwrap_or_else(in_effect);
        let field = TextEdit::singleline(&mut text).hint_text("where, as in: intensity > 200");
        let field = ui
            .add(field.desired_width(f32::INFINITY))
            .on_hover_text(FILTER.tooltip());
        if std::mem::take(&mut self.wants_keyboard) {
            field.request_focus();
            field.scroll_to_me(None);
        }
        if field.lost_focus() {
            let mut settings = scene.settings().clone();
            settings.condition = Some(text.trim().to_owned()).filter(|text| !text.is_empty());
            self.fault = check_condition(&settings, scene.clouds())
                .err()
                .map(|error| error.to_string());
            if self.fault.is_none() {
                *scene.settings_mut() = settings;
            }
        }
        self.typed = (field.has_focus() || self.fault.is_some()).then_some(text);
        if let Some(fault) = &self.fault {
            ui.add(Label::new(RichText::new(fault).color(ui.visuals().error_fg_color)).wrap());
        }
    }
}

impl Tool for Clipping {
    fn modes(&self) -> &'static [Mode] {
        &MODES
    }

    fn complete(&mut self, mode: usize, points: Vec<DVec3>, scene: &mut Scene) -> Next {
        let all = scene.bounds();
        let settings = scene.settings_mut();
        let inside = |region| Clip::new(region, Keep::Inside);
        match (SHAPES[mode], &points[..]) {
            (Shape::ClipBox, &[first, second]) => {
                settings.clip = Some(Aabb::around([
                    first.with_z(all.min.z),
                    second.with_z(all.max.z),
                ]));
            }
            (Shape::RotatedBox, &[first, second, third]) => {
                settings.clips.push(inside(Region::Box(rotated_box(
                    [first, second, third],
                    all,
                ))));
            }
            _ => {
                let ring = points.iter().map(|point| [point.x, point.y]).collect();
                settings.clips.extend(
                    Polygon::new(vec![vec![ring]])
                        .map(Region::Polygon)
                        .map(inside),
                );
            }
        }
        Next::PutAway
    }

    fn shortcuts(&self) -> &'static [Shortcut] {
        &[REMOVE, FLIP, FILTER, EXPORT]
    }

    fn handle_keys(&mut self, context: &egui::Context, workspace: &mut Workspace) {
        let settings = workspace.scene.settings_mut();
        if REMOVE.consume(context) {
            settings.clip = None;
            settings.clips.clear();
        }
        if FLIP.consume(context)
            && let Some(last) = settings.clips.last_mut()
        {
            last.keep = if last.keep == Keep::Inside {
                Keep::Outside
            } else {
                Keep::Inside
            };
        }
        self.wants_keyboard = FILTER.consume(context);
        if EXPORT.consume(context) {
            workspace.ask_to_export(None);
        }
    }

    fn show_settings(&mut self, ui: &mut Ui, workspace: &mut Workspace) {
        section(ui, "Clips and filter", Starts::Open, |ui| {
            self.show_condition(ui, &mut workspace.scene);
            show_clip_box(ui, &mut workspace.scene);
            self.show_clips(ui, workspace);
            if ui
                .button("Export what is shown…")
                .on_hover_text("Every such point, at full resolution")
                .clicked()
            {
                workspace.ask_to_export(None);
            }
        });
    }

    fn draw(&self, pen: &Pen, scene: &Scene) {
        let settings = scene.settings();
        if let Some(clip) = settings.clip {
            // A side may lie at infinity.
            let surroundings = scene.bounds().grown(scene.bounds().size());
            pen.edges(
                clip.intersection(&surroundings).corners(),
                SELECTION.gamma_multiply(0.7),
            );
        }
        for clip in self.draft.as_ref().unwrap_or(&settings.clips) {
            let color = if clip.keep == Keep::Inside {
                SELECTION
            } else {
                CUT_AWAY
            }
            .gamma_multiply(0.7);
            match &clip.region {
                Region::Box(rotated) => pen.edges(rotated.corners(), color),
                Region::Polygon(polygon) => draw_prism(pen, polygon, scene.bulk_bounds(), color),
                _ => {}
            }
        }
    }
}

/// At the bottom and at the top of `bulk`, joined if there are few corners.
fn draw_prism(pen: &Pen, polygon: &Polygon, bulk: Aabb, color: Color32) {
    for ring in polygon.parts().iter().flatten() {
        let at_height = |z| -> Vec<_> {
            ring.iter()
                .chain(ring.first())
                .map(|&[x, y]| DVec3::new(x, y, z))
                .collect()
        };
        let [bottom, top] = [bulk.min.z, bulk.max.z].map(at_height);
        pen.long_line(&bottom, color);
        pen.long_line(&top, color);
        for (&low, &high) in bottom.iter().zip(&top).filter(|_| ring.len() <= 24) {
            pen.line(&[low, high], color);
        }
    }
}

fn show_clip_box(ui: &mut Ui, scene: &mut Scene) {
    let all = scene.bounds();
    let clip = &mut scene.settings_mut().clip;
    let mut is_on = clip.is_some();
    if ui.checkbox(&mut is_on, "Clip box").changed() {
        let middle_part = all.grown(all.size() * DVec3::new(-0.2, -0.2, 0.0));
        *clip = is_on.then_some(middle_part);
    }
    if let Some(clip) = clip {
        editors::show_limits(ui, clip, all.size());
    }
}
