//! The tools, and which of them gets the clicks. Each is a folder that implements [`Tool`].

mod annotate;
mod clip;
mod computed;
mod grip;
mod measure;
mod overlay;
mod pick;
mod profile;
mod tool;
mod volume;

use std::{collections::VecDeque, path::Path};

use pcview::DVec3;

use self::{
    grip::Grip,
    tool::{Clicks, Mode, Next, Tool},
};
use super::{
    features::Feature,
    jobs::{Inbox, Ticket},
    scene::{Scene, picking::Picked},
    ui::pen::Pen,
    workspace::Workspace,
};

/// Every tool, in the toolbar's order. The first is chosen when no other is.
fn registered() -> Vec<Box<dyn Tool>> {
    vec![
        Box::new(pick::Pick::default()),
        Box::new(measure::Measure::default()),
        Box::new(volume::Volumes::default()),
        Box::new(profile::Profile::default()),
        Box::new(clip::Clipping::default()),
        Box::new(annotate::Annotations::default()),
        Box::new(overlay::Overlays::default()),
    ]
}

/// One mode of one tool, by their indices.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Choice {
    tool: usize,
    mode: usize,
}

/// What the user has done. A click takes a job to find its point, and what follows must wait for it.
enum Input {
    Click {
        ticket: Ticket,
        found: Inbox<Option<Picked>>,
    },
    Finish,
    Choose(Choice),
}

pub struct Tools {
    all: Vec<Box<dyn Tool>>,
    chosen: Choice,
    /// The points that have been clicked for the chosen mode.
    sketch: Vec<DVec3>,
    inputs: VecDeque<Input>,
    grip: Grip,
}

impl Default for Tools {
    fn default() -> Self {
        Self {
            all: registered(),
            chosen: Choice::default(),
            sketch: Vec::new(),
            inputs: VecDeque::new(),
            grip: Grip::default(),
        }
    }
}

impl Tools {
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Box<dyn Tool>> {
        self.all.iter()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Box<dyn Tool>> {
        self.all.iter_mut()
    }

    pub fn choices(&self) -> Vec<Choice> {
        let of_tool =
            |tool: usize| (0..self.all[tool].modes().len()).map(move |mode| Choice { tool, mode });
        (0..self.all.len()).flat_map(of_tool).collect()
    }

    pub fn mode(&self, choice: Choice) -> Mode {
        self.all[choice.tool].modes()[choice.mode]
    }

    pub fn chosen(&self) -> Choice {
        self.chosen
    }

    /// What to click, unless the default tool is chosen.
    pub fn hint(&self) -> Option<&'static str> {
        (self.chosen != Choice::default()).then(|| self.mode(self.chosen).shortcut.meaning)
    }

    pub fn choose(&mut self, choice: Choice) {
        self.inputs.extend([Input::Finish, Input::Choose(choice)]);
    }

    /// Ends the sketch, which is dropped if it has too few points.
    pub fn finish(&mut self) {
        self.inputs.push_back(Input::Finish);
    }

    pub fn cancel(&mut self) {
        self.iter_mut().for_each(|tool| tool.cancel());
        self.inputs.clear();
        self.sketch.clear();
        self.chosen = Choice::default();
    }

    /// Returns whether the sketch had a point to take back.
    pub fn take_back_click(&mut self) -> bool {
        self.sketch.pop().is_some()
    }

    pub fn is_moving_a_point(&self) -> bool {
        self.grip.is_busy()
    }

    pub fn open(&mut self, file: &Path) {
        self.iter_mut().for_each(|tool| tool.open(file));
    }

    pub fn features(&self, scene: &Scene) -> Vec<Feature> {
        self.iter().flat_map(|tool| tool.features(scene)).collect()
    }

    pub fn handle_keys(&mut self, context: &egui::Context, workspace: &mut Workspace) {
        for tool in &mut self.all {
            tool.handle_keys(context, workspace);
        }
        for choice in self.choices() {
            if self.mode(choice).shortcut.consume(context) {
                self.choose(choice);
            }
        }
    }

    /// Returns whether a point is being dragged, so that the camera must stay.
    pub fn handle_mouse(&mut self, response: &egui::Response, workspace: &mut Workspace) -> bool {
        if response.clicked() && !response.double_clicked() {
            let cursor = response.interact_pointer_pos();
            if let Some(click) = cursor.and_then(|cursor| workspace.scene.click_at(cursor)) {
                let found = Inbox::default();
                let ticket = workspace
                    .jobs
                    .start(None, &found, move |_| Ok(click.pick()?));
                self.inputs.push_back(Input::Click { ticket, found });
            }
        } else if response.secondary_clicked() {
            self.finish();
        }
        let handles = self.all.iter_mut().flat_map(|tool| tool.handles());
        self.grip.update(response, handles.collect(), workspace)
    }

    /// Acts on the user's input, and lets each tool see to its jobs.
    pub fn update(&mut self, workspace: &mut Workspace) {
        let is_due = |input: &mut Input| !matches!(input, Input::Click { ticket, .. } if ticket.is_running());
        while let Some(input) = self.inputs.pop_front_if(is_due) {
            match input {
                Input::Click { found, .. } => {
                    if let Some(point) = found.take().flatten() {
                        self.add_click(&point, &mut workspace.scene);
                    }
                }
                Input::Finish => self.complete(&mut workspace.scene),
                Input::Choose(choice) => self.chosen = choice,
            }
            // The panels of this frame were laid out before.
            workspace.jobs.context().request_repaint();
        }
        self.iter_mut().for_each(|tool| tool.update(workspace));
    }

    fn add_click(&mut self, point: &Picked, scene: &mut Scene) {
        self.iter_mut().for_each(|tool| tool.observe_click(point));
        // The second click of a double click finds the same point.
        if self.sketch.last() != Some(&point.position) {
            self.sketch.push(point.position);
        }
        if self.mode(self.chosen).clicks == Clicks::Exactly(self.sketch.len()) {
            self.complete(scene);
        }
    }

    fn complete(&mut self, scene: &mut Scene) {
        let mut points = std::mem::take(&mut self.sketch);
        let clicks = self.mode(self.chosen).clicks;
        // A ring may have been closed by a click on its first corner.
        if clicks == Clicks::Ring && points.first() == points.last() {
            points.pop();
        }
        let Choice { tool, mode } = self.chosen;
        if points.len() >= clicks.least()
            && self.all[tool].complete(mode, points, scene) == Next::PutAway
        {
            self.chosen = Choice::default();
        }
    }

    pub fn draw(&self, pen: &Pen, scene: &Scene) {
        // Backwards, so that the picked point lies on top.
        self.iter().rev().for_each(|tool| tool.draw(pen, scene));
        let Mode { clicks, color, .. } = self.mode(self.chosen);
        match clicks {
            Clicks::Ring => pen.ring(&self.sketch, color),
            _ => pen.line(&self.sketch, color),
        }
        pen.dots(&self.sketch, color);
        if self.sketch.len() >= clicks.least() {
            let label =
                self.all[self.chosen.tool].sketch_label(self.chosen.mode, &self.sketch, scene);
            pen.label(&self.sketch, "", &label, color);
        }
    }
}
