//! The thread that previews scans while they are converted.

use std::{
    sync::mpsc,
    time::{Duration, Instant},
};

use anyhow::Result;
use pcconv::Monitor;
use pcview::{Cloud, View};

use crate::{
    app::{
        jobs::{Inbox, work_in_background},
        scene::Unconverted,
    },
    source::Source,
};

/// A conversion that is this quick needs no preview.
const PATIENCE: Duration = Duration::from_millis(250);
/// A view gets its first new points after this much reading. Each further step is twice as long,
/// as every one costs a new octree.
const FIRST_STEP: Duration = Duration::from_millis(250);

pub struct PreviewCloud {
    pub unconverted: Unconverted,
    pub cloud: Cloud,
}

/// The thread ends when this is dropped.
pub struct Previewer {
    views: mpsc::Sender<View>,
    last_view: Option<View>,
    previews: Inbox<PreviewCloud>,
    monitor: Monitor,
}

impl Previewer {
    pub fn start(sources: Vec<Source>, context: &egui::Context) -> Self {
        let (sender, views) = mpsc::channel();
        let previewer = Self {
            views: sender,
            last_view: None,
            previews: Inbox::default(),
            monitor: Monitor::default(),
        };
        let previews = previewer.previews.sender();
        let monitor = previewer.monitor.clone();
        let context = context.clone();
        let deliver = move |so_far| {
            let _ = previews.send(so_far);
            context.request_repaint();
        };
        // The conversion meets the same faults, and reports them.
        std::thread::spawn(move || _ = run(sources, &views, monitor, deliver));
        previewer
    }

    pub fn look(&mut self, view: View) {
        if self.last_view.replace(view) != Some(view) {
            let _ = self.views.send(view);
        }
    }

    pub fn latest(&self) -> Option<PreviewCloud> {
        std::iter::from_fn(|| self.previews.take()).last()
    }
}

impl Drop for Previewer {
    fn drop(&mut self) {
        self.monitor.cancel();
    }
}

fn run(
    sources: Vec<Source>,
    views: &mpsc::Receiver<View>,
    monitor: Monitor,
    deliver: impl Fn(PreviewCloud),
) -> Result<()> {
    let started = Instant::now();
    // One preview reads all its files in one way.
    let alike = sources.iter().filter(|source| source.raw == sources[0].raw);
    let paths: Vec<_> = alike.map(|source| &source.location).collect();
    let mut preview = pcconv::preview(&paths, &sources[0].options(monitor)?)?;
    let unconverted = Unconverted {
        outlines: preview.outlines(),
        points: preview.total_points(),
        sources,
    };
    let so_far = |preview: &pcconv::Preview| -> Result<PreviewCloud> {
        Ok(PreviewCloud {
            unconverted: unconverted.clone(),
            cloud: Cloud::new(preview.dataset()?)?,
        })
    };
    let first = so_far(&preview)?;
    std::thread::sleep(PATIENCE.saturating_sub(started.elapsed()));
    deliver(first);
    work_in_background();

    let mut view = views.recv()?;
    let mut step = FIRST_STEP;
    loop {
        let mut next_view = views.try_iter().last();
        if next_view.is_none() {
            if preview.fill_in(&view, step)? {
                deliver(so_far(&preview)?);
                step *= 2;
            } else {
                next_view = Some(views.recv()?);
            }
        }
        if let Some(next) = next_view {
            view = next;
            step = FIRST_STEP;
        }
    }
}
