//! The height profile along a line.

use egui::{Align2, Color32, ColorImage, FontId, Pos2, Rect, Sense, Stroke, pos2, vec2};
use pc_format::{Dataset, Node, internal::ColorReader};
use pcconv::{Corridor, Monitor, Selection};

use super::{App, dialog::Purpose, overlay::round_length};

/// The plot stops at the first level past either; an export has every point.
const PLOTTED_POINTS: usize = 200_000;
const READ_POINTS: u64 = 20_000_000;

/// Distance along the line, height, and the scanned colour.
type Dot = (f64, f64, Option<[u8; 3]>);

pub struct Profile {
    pub corridor: Corridor,
    dots: Vec<Dot>,
    /// The plot, once it has been drawn at its size.
    picture: Option<egui::TextureHandle>,
}

fn gather(
    datasets: &[Dataset],
    selection: &Selection,
    corridor: &Corridor,
    monitor: &Monitor,
) -> pcconv::Result<Vec<Dot>> {
    let mut nodes: Vec<(&Dataset, Node)> = Vec::new();
    for dataset in datasets {
        nodes.extend(
            selection
                .nodes(dataset)
                .map(|node| node.map(|node| (dataset, node)))
                .collect::<pcconv::Result<Vec<_>>>()?,
        );
    }
    nodes.sort_by_key(|(_, node)| node.key().level());
    let (mut dots, mut read) = (Vec::new(), 0);
    for level in nodes.chunk_by(|a, b| a.1.key().level() == b.1.key().level()) {
        for (dataset, node) in level {
            let color = ColorReader::new(dataset.metadata());
            for points in dataset.read_in_parts(node) {
                let points = selection.filter(points?);
                dots.extend(points.records().zip(points.positions()).map(|(record, p)| {
                    (
                        corridor.place(p)[0],
                        p.z,
                        color.map(|color| color.read(record)),
                    )
                }));
            }
            read += u64::from(node.point_count());
            monitor.check()?;
        }
        if dots.len() > PLOTTED_POINTS || read > READ_POINTS {
            break;
        }
    }
    Ok(dots)
}

impl App {
    /// What the profile holds. It keeps to the clip box.
    pub fn profile_selection(&self) -> Selection {
        let mut selection = Selection::default();
        (selection.bounds, selection.corridor) = (
            self.viewport.renderer.settings.clip,
            self.profile.as_ref().map(|profile| profile.corridor),
        );
        selection
    }

    pub fn set_profile(&mut self, corridor: Corridor) {
        self.profile = Some(Profile {
            corridor,
            dots: Vec::new(),
            picture: None,
        });
        let (datasets, selection) = (self.datasets(), self.profile_selection());
        self.start_job("Reading the profile", move |monitor| {
            let dots = gather(&datasets, &selection, &corridor, &monitor)?;
            Ok(Box::new(move |app: &mut App| {
                if let Some(profile) = app
                    .profile
                    .as_mut()
                    .filter(|profile| profile.corridor == corridor)
                {
                    (profile.dots, profile.picture) = (dots, None);
                }
            }))
        });
    }

    pub fn profile_panel(&mut self, ui: &mut egui::Ui) {
        let Some(mut corridor) = self.profile.as_ref().map(|profile| profile.corridor) else {
            return;
        };
        ui.add_space(4.0);
        ui.horizontal(|ui| {
            ui.strong("Profile");
            ui.label(format!("{:.3} {} long, and", corridor.length(), self.unit));
            let speed = corridor.width / 50.0;
            let width = ui.add(
                egui::DragValue::new(&mut corridor.width)
                    .speed(speed)
                    .range(1e-4..=1e6)
                    .suffix(format!(" {} wide", self.unit)),
            );
            self.profile
                .iter_mut()
                .for_each(|profile| profile.corridor = corridor);
            if width.drag_stopped() || width.changed() && !width.dragged() {
                self.set_profile(corridor);
            }
            if ui
                .button("Export…")
                .on_hover_text("Every point of the profile, at full resolution")
                .clicked()
            {
                self.ask(Purpose::ExportProfile);
            }
            if ui.button("Close").clicked() {
                self.profile = None;
            }
        });
        self.profile.iter_mut().for_each(|profile| profile.plot(ui));
    }
}

impl Profile {
    fn plot(&mut self, ui: &mut egui::Ui) {
        let (response, painter) = ui.allocate_painter(ui.available_size(), Sense::hover());
        let rect = Rect::from_min_max(
            response.rect.min + vec2(56.0, 6.0),
            response.rect.max - vec2(16.0, 20.0),
        );
        if self.dots.is_empty() || !rect.is_positive() {
            return;
        }
        let (low, high) = self
            .dots
            .iter()
            .fold((f64::MAX, f64::MIN), |(low, high), dot| {
                (low.min(dot.1), high.max(dot.1))
            });
        let margin = (0.06 * (high - low)).max(1e-3);
        let (low, height, length) = (
            low - margin,
            high - low + 2.0 * margin,
            self.corridor.length().max(1e-6),
        );
        let place = |along: f64, z: f64| {
            rect.lerp_inside(vec2(
                (along / length) as f32,
                1.0 - ((z - low) / height) as f32,
            ))
        };

        let (grid, text, font) = (
            Stroke::new(1.0, Color32::from_gray(52)),
            ui.visuals().text_color(),
            FontId::proportional(11.0),
        );
        let ticks = |from: f64, span: f64, count: f32| {
            let step = round_length(span / f64::from(count.max(1.0)) * 2.0);
            let decimals = (-step.log10()).ceil().max(0.0) as usize;
            ((from / step).ceil() as i64..=((from + span) / step).floor() as i64).map(move |tick| {
                (
                    tick as f64 * step,
                    format!("{:.decimals$}", tick as f64 * step),
                )
            })
        };
        for (along, label) in ticks(0.0, length, rect.width() / 70.0) {
            painter.vline(place(along, low).x, rect.y_range(), grid);
            painter.text(
                place(along, low) + vec2(0.0, 3.0),
                Align2::CENTER_TOP,
                label,
                font.clone(),
                text,
            );
        }
        for (z, label) in ticks(low, height, rect.height() / 24.0) {
            painter.hline(rect.x_range(), place(0.0, z).y, grid);
            painter.text(
                place(0.0, z) - vec2(5.0, 0.0),
                Align2::RIGHT_CENTER,
                label,
                font.clone(),
                text,
            );
        }

        let size = [rect.width(), rect.height()].map(|side| (side as usize).max(2));
        self.picture.take_if(|picture| picture.resolution() != size);
        let picture = self.picture.get_or_insert_with(|| {
            let mut image = ColorImage::filled(size, Color32::TRANSPARENT);
            for &(along, z, color) in &self.dots {
                let at = place(along, z) - rect.min;
                let (x, y) = (
                    (at.x as usize).min(size[0] - 2),
                    (at.y as usize).min(size[1] - 2),
                );
                // Lifted, so that dark points show on the dark panel.
                let [r, g, b] = color
                    .filter(|&color| color != [0; 3])
                    .map_or([120, 200, 255], |color| color.map(|c| 64 + c / 4 * 3));
                [(0, 0), (1, 0), (0, 1), (1, 1)]
                    .into_iter()
                    .for_each(|(dx, dy)| image[(x + dx, y + dy)] = Color32::from_rgb(r, g, b));
            }
            ui.ctx()
                .load_texture("profile", image, egui::TextureOptions::NEAREST)
        });
        painter.image(
            picture.id(),
            rect,
            Rect::from_min_max(Pos2::ZERO, pos2(1.0, 1.0)),
            Color32::WHITE,
        );
        let stretch = f64::from(rect.height() / rect.width()) * length / height;
        let cursor = response
            .hover_pos()
            .filter(|&at| rect.contains(at))
            .map(|at| {
                let share = (at - rect.min) / rect.size();
                format!(
                    "at {:.3}, height {:.3};  ",
                    f64::from(share.x) * length,
                    low + f64::from(1.0 - share.y) * height
                )
            });
        painter.text(
            rect.right_top(),
            Align2::RIGHT_TOP,
            format!("{}heights × {stretch:.1}", cursor.unwrap_or_default()),
            font,
            text,
        );
    }
}
