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

/// The point that a drag or a run of the wheel began on.
#[derive(Clone, Copy)]
struct Anchor {
    cursor: Pos2,
    point: DVec3,
}

#[derive(Default)]
pub struct Controls {
    anchor: Option<Anchor>,
    /// Where the drag was in the last frame.
    dragged_to: Option<Pos2>,
}

impl Controls {
    /// The point that the camera is being moved about.
    pub fn pivot(&self) -> Option<DVec3> {
        self.dragged_to.and(self.anchor).map(|anchor| anchor.point)
    }

    pub fn apply(&mut self, response: &Response, viewport: &mut Viewport) {
        let pressed_at = response.interact_pointer_pos();
        let zoom = zoom_factor(&response.ctx);
        if let Some(cursor) = pressed_at
            && (response.dragged() || response.drag_stopped())
        {
            self.drag(response, cursor, viewport);
        } else if let Some(cursor) = response.hover_pos()
            && response.hovered()
            && zoom != 1.0
        {
            let anchor = self.anchor_at(cursor, viewport);
            navigation::zoom(&mut viewport.camera, anchor, zoom);
        } else {
            self.anchor = None;
        }
        if !response.dragged() {
            self.dragged_to = None;
        }
        if let Some(cursor) = pressed_at
            && response.double_clicked()
        {
            focus(cursor, viewport);
        }
        if !response.ctx.text_edit_focused() {
            fly(&response.ctx, viewport);
        }
    }

    /// Orbits or pans.
    fn drag(&mut self, response: &Response, cursor: Pos2, viewport: &mut Viewport) {
        let origin = response.ctx.input(|input| input.pointer.press_origin());
        let from = self.dragged_to.or(origin).unwrap_or(cursor);
        if self.dragged_to.replace(cursor).is_none() {
            self.anchor = None;
        }
        let start = self.anchor.map_or(from, |anchor| anchor.cursor);
        let anchor = self.anchor_at(start, viewport);
        let view = viewport.view();
        let is_primary = response.dragged_by(PointerButton::Primary)
            || response.drag_stopped_by(PointerButton::Primary);
        if is_primary && !response.ctx.input(|input| input.modifiers.shift) {
            let moved = cursor - from;
            let angles = DVec2::new(moved.x.into(), moved.y.into()) * TURN_RATE;
            navigation::orbit(&mut viewport.camera, &view, anchor, angles);
        } else {
            let pixels = viewport.pixel_from_window(cursor) - viewport.pixel_from_window(from);
            navigation::pan(&mut viewport.camera, &view, anchor, pixels);
        }
    }

    /// The surface at `cursor`; over the background, the spot there that is as far away as the
    /// target.
    fn anchor_at(&mut self, cursor: Pos2, viewport: &mut Viewport) -> DVec3 {
        self.anchor.take_if(|anchor| anchor.cursor != cursor);
        let find = || {
            let view = viewport.view();
            let distance = viewport.camera.eye.distance(viewport.camera.target);
            let point = viewport
                .surface_at(cursor)
                .unwrap_or_else(|| view.unproject(viewport.pixel_from_window(cursor), distance));
            navigation::settle_on(&mut viewport.camera, &view, point);
            Anchor { cursor, point }
        };
        self.anchor.get_or_insert_with(find).point
    }
}

/// What the wheel or a pinch multiplies distances by in this frame.
fn zoom_factor(context: &egui::Context) -> f64 {
    context.input(|input| {
        (-ZOOM_RATE * f64::from(input.smooth_scroll_delta().y)).exp()
            / f64::from(input.zoom_delta())
    })
}

/// Centres the surface at `cursor`, and halves the distance to it.
fn focus(cursor: Pos2, viewport: &mut Viewport) {
    let Some(point) = viewport.surface_at(cursor) else {
        return;
    };
    let view = viewport.view();
    let camera = &mut viewport.camera;
    navigation::settle_on(camera, &view, point);
    navigation::translate(camera, point - camera.target);
    navigation::zoom(camera, point, 0.5);
}

fn fly(context: &egui::Context, viewport: &mut Viewport) {
    let push = context.input(|input| {
        // A tap that is over within one slow frame counts too.
        let is_down = |keys: [Key; 2]| {
            f64::from(
                keys.iter()
                    .any(|&key| input.key_down(key) || input.key_pressed(key)),
            )
        };
        DVec3::new(
            is_down([Key::D, Key::ArrowRight]) - is_down([Key::A, Key::ArrowLeft]),
            is_down([Key::W, Key::ArrowUp]) - is_down([Key::S, Key::ArrowDown]),
            is_down([Key::E, Key::PageUp]) - is_down([Key::Q, Key::PageDown]),
        )
    });
    let seconds = f64::from(context.input(|input| input.stable_dt).min(0.2));
    let modifiers = context.input(|input| input.modifiers);
    if push == DVec3::ZERO || modifiers.command {
        return;
    }
    let view = viewport.view();
    let camera = &mut viewport.camera;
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
