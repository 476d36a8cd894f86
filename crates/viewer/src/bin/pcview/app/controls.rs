//! From the mouse and the keys to the camera.

use egui::{Key, PointerButton, Pos2, Response};
use glam::DVec2;
use pcview::DVec3;

use super::{navigation, viewport::Viewport};

/// Radians for each of egui's points that the mouse moves.
const TURN_RATE: f64 = 0.006;
const ZOOM_RATE: f64 = 0.004;
/// Flying covers this share of the distance to the target in a second.
const FLY_RATE: f64 = 0.8;

#[derive(Default)]
pub struct Controls {
    /// The point that a drag or a run of the wheel began on, and where the cursor was.
    anchor: Option<(Pos2, DVec3)>,
    /// Where the drag was in the last frame.
    dragged_to: Option<Pos2>,
}

impl Controls {
    /// The point that the camera is being moved about.
    pub fn pivot(&self) -> Option<DVec3> {
        self.dragged_to.and(self.anchor).map(|(_, point)| point)
    }

    pub fn apply(&mut self, response: &Response, viewport: &mut Viewport) {
        let (shift, scroll, pinch, origin) = response.ctx.input(|i| {
            (
                i.modifiers.shift,
                i.smooth_scroll_delta().y,
                i.zoom_delta(),
                i.pointer.press_origin(),
            )
        });
        let is_zooming = response.hovered() && (scroll != 0.0 || pinch != 1.0);
        if let Some(at) = response
            .interact_pointer_pos()
            .filter(|_| response.dragged() || response.drag_stopped())
        {
            let from = self.dragged_to.or(origin).unwrap_or(at);
            if self.dragged_to.replace(at).is_none() {
                self.anchor = None;
            }
            let (anchor, view) = (
                self.anchor(self.anchor.map_or(from, |(start, _)| start), viewport),
                viewport.view(),
            );
            let is_primary = response.dragged_by(PointerButton::Primary)
                || response.drag_stopped_by(PointerButton::Primary);
            if is_primary && !shift {
                navigation::orbit(
                    &mut viewport.camera,
                    &view,
                    anchor,
                    DVec2::new((at.x - from.x).into(), (at.y - from.y).into()) * TURN_RATE,
                );
            } else {
                let pixels = viewport.pixel(at) - viewport.pixel(from);
                navigation::pan(&mut viewport.camera, &view, anchor, pixels);
            }
        } else if let Some(at) = response.hover_pos().filter(|_| is_zooming) {
            let anchor = self.anchor(at, viewport);
            navigation::zoom(
                &mut viewport.camera,
                anchor,
                (-ZOOM_RATE * f64::from(scroll)).exp() / f64::from(pinch),
            );
        } else {
            self.anchor = None;
        }
        self.dragged_to.take_if(|_| !response.dragged());

        if let Some(point) = response
            .interact_pointer_pos()
            .filter(|_| response.double_clicked())
            .and_then(|at| viewport.surface_at(at))
        {
            let view = viewport.view();
            navigation::settle_on(&mut viewport.camera, &view, point);
            let offset = point - viewport.camera.target;
            navigation::translate(&mut viewport.camera, offset);
            navigation::zoom(&mut viewport.camera, point, 0.5);
        }
        if !response.ctx.text_edit_focused() {
            fly(&response.ctx, viewport);
        }
    }

    /// The surface at `at`; over the background, the spot there that is as far away as the target.
    fn anchor(&mut self, at: Pos2, viewport: &mut Viewport) -> DVec3 {
        self.anchor.take_if(|(start, _)| *start != at);
        let find = || {
            let (view, camera) = (viewport.view(), viewport.camera);
            let point = viewport.surface_at(at).unwrap_or_else(|| {
                view.unproject(viewport.pixel(at), camera.eye.distance(camera.target))
            });
            navigation::settle_on(&mut viewport.camera, &view, point);
            (at, point)
        };
        self.anchor.get_or_insert_with(find).1
    }
}

fn fly(context: &egui::Context, viewport: &mut Viewport) {
    let (push, seconds, modifiers) = context.input(|input| {
        // A tap that is over within one slow frame counts too.
        let is_down = |keys: [Key; 2]| {
            f64::from(
                keys.iter()
                    .any(|&key| input.key_down(key) || input.key_pressed(key)),
            )
        };
        let push = DVec3::new(
            is_down([Key::D, Key::ArrowRight]) - is_down([Key::A, Key::ArrowLeft]),
            is_down([Key::W, Key::ArrowUp]) - is_down([Key::S, Key::ArrowDown]),
            is_down([Key::E, Key::PageUp]) - is_down([Key::Q, Key::PageDown]),
        );
        (push, f64::from(input.stable_dt.min(0.2)), input.modifiers)
    });
    if push == DVec3::ZERO || modifiers.command {
        return;
    }
    let (view, camera) = (viewport.view(), &mut viewport.camera);
    let share = FLY_RATE * seconds * if modifiers.shift { 4.0 } else { 1.0 };
    let ahead = if view.is_perspective {
        view.forward * push.y
    } else {
        DVec3::ZERO
    };
    navigation::translate(
        camera,
        (view.right * push.x + ahead + DVec3::Z * push.z)
            * share
            * camera.eye.distance(camera.target),
    );
    if !view.is_perspective {
        // Without perspective, moving ahead would show no change.
        navigation::zoom(camera, camera.target, (-share * push.y).exp());
    }
    context.request_repaint();
}
