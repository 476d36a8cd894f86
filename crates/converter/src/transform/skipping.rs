//! Remembers which input failed, so that a job can go on without it.

use std::sync::{Arc, Mutex};

use pc_format::record::Sink;

use crate::{
    Error, ErrorKind, Result,
    input::{ReadAhead, Reader},
    lock,
};

/// The failure of one input.
pub(super) struct Failure {
    /// Its place in the list of inputs.
    pub input: usize,
    pub error: Error,
}

/// Holds the first failure of any input. Clones share it.
#[derive(Clone, Default)]
pub(super) struct Blame(Arc<Mutex<Option<Failure>>>);

impl Blame {
    /// Puts `error` down to `input`, unless the request is at fault. Returns it.
    pub fn assign(&self, input: usize, error: Error) -> Error {
        if !matches!(
            error.kind(),
            ErrorKind::InvalidRequest | ErrorKind::Cancelled
        ) {
            lock(&self.0).get_or_insert(Failure {
                input,
                error: error.clone(),
            });
        }
        error
    }

    pub fn take(&self) -> Option<Failure> {
        lock(&self.0).take()
    }

    /// `reader`, with its own failures put down to `input`.
    pub fn watch(&self, input: usize, reader: Arc<dyn Reader>) -> Arc<dyn Reader> {
        Arc::new(Watched {
            reader,
            input,
            blame: self.clone(),
        })
    }
}

struct Watched {
    reader: Arc<dyn Reader>,
    input: usize,
    blame: Blame,
}

impl Reader for Watched {
    fn pieces(&self) -> usize {
        self.reader.pieces()
    }

    fn pieces_at_once(&self, first: usize) -> usize {
        self.reader.pieces_at_once(first)
    }

    fn read(&self, piece: usize, ahead: &mut ReadAhead, sink: Sink) -> Result<()> {
        let mut has_sink_failed = false;
        let result = self.reader.read(piece, ahead, &mut |records| {
            sink(records).inspect_err(|_| has_sink_failed = true)
        });
        result.map_err(|error| {
            if has_sink_failed {
                error
            } else {
                self.blame.assign(self.input, error)
            }
        })
    }
}
