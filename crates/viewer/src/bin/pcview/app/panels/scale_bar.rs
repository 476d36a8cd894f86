//! The scale bar. In perspective it holds for the surface in the middle of the picture, and is left
//! out without one.

use egui::{Align2, Painter, Stroke, vec2};

use crate::app::{
    scene::{Scene, viewport::Viewport},
    ui::{
        style::{INK, SHADE},
        text::round_length,
        widgets::tag,
    },
};

/// The greatest width of the bar, in egui's points.
const WIDEST: f64 = 170.0;

struct ScaleBar {
    /// The length that the bar stands for, in world units.
    length: f64,
    /// The bar's width on screen, in egui's points.
    width: f64,
    is_approximate: bool,
}

impl ScaleBar {
    fn of(viewport: &Viewport) -> Option<Self> {
        let view = viewport.view();
        let depth = if view.is_perspective {
            viewport.middle_depth?
        } else {
            1.0
        };
        let points_per_unit =
            view.pixels_per_unit(depth) * f64::from(viewport.rect.width()) / view.size.x;
        let length = round_length(WIDEST / points_per_unit);
        Some(Self {
            length,
            width: length * points_per_unit,
            is_approximate: view.is_perspective,
        })
    }

    fn label(&self, unit: &str) -> String {
        let unit = match unit {
            "" if self.length == 1.0 => "unit",
            "" => "units",
            known => known,
        };
        let about = if self.is_approximate { "about " } else { "" };
        let decimals = (-self.length.log10()).ceil().clamp(0.0, 12.0) as usize;
        format!("{about}{:.decimals$} {unit}", self.length)
    }
}

pub fn draw(painter: &Painter, scene: &Scene) {
    let Some(bar) = ScaleBar::of(&scene.viewport) else {
        return;
    };
    let end = scene.viewport.rect.right_bottom() - vec2(22.0, 20.0);
    let start = end - vec2(bar.width as f32, 0.0);
    let outline = vec![start - vec2(0.0, 5.0), start, end, end - vec2(0.0, 5.0)];
    painter.line(outline.clone(), Stroke::new(4.0, SHADE));
    painter.line(outline, Stroke::new(1.5, INK));
    tag(
        painter,
        start.lerp(end, 0.5) - vec2(0.0, 9.0),
        Align2::CENTER_BOTTOM,
        bar.label(scene.units().symbol),
        INK,
    );
}

#[cfg(test)]
mod tests {
    use pcview::{Camera, Cloud, Gpu, Renderer};

    use super::*;

    #[test]
    fn it_holds_for_the_surface_and_not_for_the_cameras_target() {
        let folder = tempfile::tempdir().unwrap();
        let scan = folder.path().join("floor.xyz");
        let dataset = folder.path().join("floor");
        let rows = (0..41 * 41).map(|i| format!("{} {} 0\n", i % 41 - 20, i / 41 - 20));
        std::fs::write(&scan, rows.collect::<String>()).unwrap();
        pcconv::convert(&[scan], &dataset, &Default::default()).unwrap();
        let gpu = Gpu::headless(Gpu::OPTIONAL_FEATURES).unwrap();
        let mut viewport = Viewport::new(
            &gpu,
            Renderer::new(&gpu.device, &gpu.queue, Default::default()),
        );
        viewport.renderer.add_cloud(Cloud::open(dataset).unwrap());
        viewport.place(
            egui::Rect::from_min_size(egui::Pos2::ZERO, vec2(200.0, 200.0)),
            1.0,
        );
        let mut bar_from_50_up = |target_height: f64| {
            viewport.camera = Camera::looking_at([0.0, 0.0, 50.0], [0.0, 0.0, target_height]);
            viewport
                .renderer
                .converge(&viewport.camera, viewport.size());
            viewport.render(&gpu, false).unwrap();
            ScaleBar::of(&viewport)
        };

        // With 60° of view, 200 points span 57.7 units of the floor.
        let bar = bar_from_50_up(45.0).unwrap();
        assert_eq!(bar.label("m"), "about 20 m");
        assert!((bar.width - 69.3).abs() < 0.1, "{}", bar.width);
        assert!(bar_from_50_up(60.0).is_none(), "the sky has no scale");
    }
}
