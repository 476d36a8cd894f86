//! Keeps a job's progress and warnings until Python asks, so that no worker waits for the GIL.

use std::sync::{Arc, Mutex};

use pcconv::Warning;
use pyo3::prelude::*;
use serde::Serialize;

use crate::{errors::spelling, lock, to_python};

#[derive(Clone, Serialize)]
pub struct Progress {
    pub phase: String,
    pub done: u64,
    pub total: u64,
    pub unit: &'static str,
}

impl Progress {
    /// Threads report out of order. Only a phase that starts again goes back, and that to 0.
    fn is_behind(&self, last: &Self) -> bool {
        self.phase == last.phase && (1..last.done).contains(&self.done)
    }
}

/// What has happened since Python last asked.
#[derive(Default, Serialize)]
struct News {
    /// This one stays.
    progress: Option<Progress>,
    warnings: Vec<Warning>,
}

impl News {
    fn advance(&mut self, now: Progress) {
        if !self
            .progress
            .as_ref()
            .is_some_and(|last| now.is_behind(last))
        {
            self.progress = Some(now);
        }
    }
}

#[pyclass(frozen, module = "pcconv._native")]
pub struct Monitor {
    pub inner: pcconv::Monitor,
    news: Arc<Mutex<News>>,
}

impl Monitor {
    pub fn advance(&self, now: Progress) {
        lock(&self.news).advance(now);
    }
}

#[pymethods]
impl Monitor {
    #[new]
    fn new() -> Self {
        let news = Arc::new(Mutex::new(News::default()));
        let for_progress = news.clone();
        let for_warnings = news.clone();
        let inner = pcconv::Monitor::default()
            .with_spelling(spelling)
            .on_coded_warning(move |warning| lock(&for_warnings).warnings.push(warning))
            .on_progress(move |now| {
                let now = Progress {
                    phase: now.phase.to_string(),
                    done: now.done,
                    total: now.total,
                    unit: "points",
                };
                lock(&for_progress).advance(now);
            });
        Self { inner, news }
    }

    fn cancel(&self) {
        self.inner.cancel();
    }

    fn news<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let mut kept = lock(&self.news);
        let news = News {
            progress: kept.progress.clone(),
            warnings: std::mem::take(&mut kept.warnings),
        };
        drop(kept);
        to_python(py, news)
    }
}
