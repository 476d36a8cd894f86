//! Undo and redo. A step is all that the user has made, as a saved file would hold it.

use anyhow::Result;
use pcview::{Aabb, Clip};

use super::{scene::Scene, tools::Tools};
use crate::saved::{SavedView, ToolStates};

const MOST_STEPS: usize = 200;

#[derive(Clone, Default, PartialEq)]
pub struct Work {
    tools: ToolStates,
    clip_box: Option<Aabb>,
    clips: Vec<Clip>,
    condition: Option<String>,
    views: Vec<SavedView>,
}

impl Work {
    pub fn of(scene: &Scene, tools: &Tools) -> Result<Self> {
        let settings = scene.settings();
        let mut states = ToolStates::default();
        for tool in tools.iter().filter(|tool| tool.holds_work()) {
            tool.save(&mut states, scene)?;
        }
        Ok(Self {
            tools: states,
            clip_box: settings.clip,
            clips: settings.clips.clone(),
            condition: settings.condition.clone(),
            views: scene.views.clone(),
        })
    }

    fn restore(&self, scene: &mut Scene, tools: &mut Tools) -> Result<()> {
        scene.views.clone_from(&self.views);
        let settings = scene.settings_mut();
        settings.clip = self.clip_box;
        settings.clips.clone_from(&self.clips);
        settings.condition.clone_from(&self.condition);
        let mut working = tools.iter_mut().filter(|tool| tool.holds_work());
        working.try_for_each(|tool| tool.restore(&self.tools, scene))
    }
}

#[derive(Default)]
pub struct History {
    /// The last is how things stand.
    done: Vec<Work>,
    undone: Vec<Work>,
}

impl History {
    pub fn record(&mut self, work: &Work) {
        if self.done.last() != Some(work) {
            self.done.push(work.clone());
            self.done
                .drain(..self.done.len().saturating_sub(MOST_STEPS));
            self.undone.clear();
        }
    }

    pub fn undo(&mut self, scene: &mut Scene, tools: &mut Tools) -> Result<()> {
        if self.done.len() > 1 {
            self.undone.extend(self.done.pop());
        }
        self.go_to_last(scene, tools)
    }

    pub fn redo(&mut self, scene: &mut Scene, tools: &mut Tools) -> Result<()> {
        self.done.extend(self.undone.pop());
        self.go_to_last(scene, tools)
    }

    fn go_to_last(&mut self, scene: &mut Scene, tools: &mut Tools) -> Result<()> {
        if let Some(last) = self.done.last_mut() {
            last.restore(scene, tools)?;
            // Figures follow the clouds that are open now, and that is no new step.
            *last = Work::of(scene, tools)?;
        }
        Ok(())
    }
}
