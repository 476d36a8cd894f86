//! Dragging the tools' points over the cloud.

use egui::{CursorIcon, PointerButton, Pos2, Response};
use pcview::DVec3;

use crate::app::{
    jobs::{Inbox, Ticket},
    scene::picking::Picked,
    workspace::Workspace,
};

/// A press this near to a point, in egui's points, takes hold of it.
const REACH: f32 = 9.0;

/// The point that is being moved.
struct Held {
    /// Its place among all handles.
    index: usize,
    /// Where it goes back to, if it is let go over nothing.
    from: DVec3,
    /// Once it has been let go, a job looks for the stored point there.
    settling: Option<Ticket>,
}

#[derive(Default)]
pub struct Grip {
    held: Option<Held>,
    picks: Inbox<Option<Picked>>,
}

impl Grip {
    pub fn is_busy(&self) -> bool {
        self.held.is_some()
    }

    /// Returns whether it has used the mouse, which then must not move the camera.
    pub fn update(
        &mut self,
        response: &Response,
        mut handles: Vec<&mut DVec3>,
        workspace: &mut Workspace,
    ) -> bool {
        let viewport = &workspace.scene.viewport;
        let handle_at = |cursor: Pos2| {
            let places = handles
                .iter()
                .map(|handle| viewport.window_from_world(**handle));
            let distances = places.map(|at| at.map_or(f32::MAX, |at| at.distance(cursor)));
            let (index, distance) = distances
                .enumerate()
                .min_by(|(_, a), (_, b)| a.total_cmp(b))?;
            (distance <= REACH).then_some(index)
        };
        if self.held.is_some() || response.hover_pos().and_then(handle_at).is_some() {
            response.ctx.set_cursor_icon(CursorIcon::Grab);
        }
        if self.held.is_none() && response.drag_started_by(PointerButton::Primary) {
            let origin = response.ctx.input(|input| input.pointer.press_origin());
            self.held = origin.and_then(handle_at).map(|index| Held {
                index,
                from: *handles[index],
                settling: None,
            });
        }
        match self
            .held
            .as_ref()
            .and_then(|held| handles.get_mut(held.index))
        {
            Some(handle) => self.carry(handle, response, workspace),
            None => {
                self.held = None;
                false
            }
        }
    }

    fn carry(
        &mut self,
        handle: &mut DVec3,
        response: &Response,
        workspace: &mut Workspace,
    ) -> bool {
        let Some(held) = &mut self.held else {
            return false;
        };
        if let Some(ticket) = &held.settling {
            if !ticket.is_running() {
                *handle = self
                    .picks
                    .take()
                    .flatten()
                    .map_or(held.from, |picked| picked.position);
                self.held = None;
            }
            return false;
        }
        let cursor = response.ctx.input(|input| input.pointer.latest_pos());
        let click = cursor.and_then(|cursor| workspace.scene.click_at(cursor));
        *handle = click.as_ref().map_or(held.from, |click| click.surface);
        if !response.dragged() {
            let pick = move |_| Ok(click.map(|click| click.pick()).transpose()?.flatten());
            held.settling = Some(workspace.jobs.start(None, &self.picks, pick));
        }
        true
    }
}
