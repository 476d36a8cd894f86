//! The tools, and which of them gets the clicks. Each is a folder that implements [`Tool`].

mod clip;
mod measure;
mod pick;
mod profile;
mod tool;

use self::tool::{Mode, Next, Tool};
use super::{jobs::Inbox, scene::picking::Picked, workspace::Workspace};

/// Every tool, in the toolbar's order. The first is chosen when no other is.
fn registered() -> Vec<Box<dyn Tool>> {
    vec![
        Box::new(pick::Pick::default()),
        Box::new(measure::Measure::default()),
        Box::new(clip::Clip::default()),
        Box::new(profile::Profile::default()),
    ]
}

/// One mode of one tool, by their indices.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Choice {
    tool: usize,
    mode: usize,
}

pub struct Tools {
    all: Vec<Box<dyn Tool>>,
    chosen: Choice,
    picks: Inbox<Option<Picked>>,
}

impl Default for Tools {
    fn default() -> Self {
        Self {
            all: registered(),
            chosen: Choice::default(),
            picks: Inbox::default(),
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
        self.finish();
        self.chosen = choice;
        self.all[choice.tool].begin(choice.mode);
    }

    pub fn finish(&mut self) {
        self.all[self.chosen.tool].finish();
    }

    pub fn cancel(&mut self) {
        self.iter_mut().for_each(|tool| tool.cancel());
        self.choose(Choice::default());
    }

    pub fn undo(&mut self) {
        for index in std::iter::once(self.chosen.tool).chain(0..self.all.len()) {
            if self.all[index].undo() {
                break;
            }
        }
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

    pub fn handle_clicks(&mut self, response: &egui::Response, workspace: &mut Workspace) {
        if response.clicked() && !response.double_clicked() {
            let cursor = response.interact_pointer_pos();
            if let Some(click) = cursor.and_then(|cursor| workspace.scene.click_at(cursor)) {
                workspace
                    .jobs
                    .start(None, &self.picks, move |_| Ok(click.pick()?));
            }
        } else if response.secondary_clicked() {
            self.finish();
        }
    }

    /// Hands out the points that clicks have found, and lets each tool take in its jobs' results.
    pub fn update(&mut self, workspace: &mut Workspace) {
        while let Some(found) = self.picks.take() {
            let Some(point) = found else { continue };
            self.iter_mut().for_each(|tool| tool.observe_click(&point));
            if self.all[self.chosen.tool].click(&point, workspace) == Next::PutAway {
                self.choose(Choice::default());
            }
        }
        self.iter_mut().for_each(|tool| tool.update(workspace));
    }
}
