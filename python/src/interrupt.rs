//! Listens for Ctrl-C, also from inside a solve that runs on the caller's own thread.

use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use pyo3::prelude::*;

/// How often Python is asked.
pub const PERIOD: Duration = Duration::from_millis(50);

pub struct Interrupt {
    /// `None`, or a function that raises if the call is to end. Signals reach only the main thread.
    poll: Py<PyAny>,
    /// When Python was last asked from inside a solve, and what it raised.
    last: Mutex<(Instant, Option<PyErr>)>,
}

impl Interrupt {
    pub fn new(poll: Py<PyAny>) -> Self {
        Self { poll, last: Mutex::new((Instant::now(), None)) }
    }

    /// Raises what has ended the call, if anything has.
    pub fn check(&self, py: Python<'_>) -> PyResult<()> {
        let raised = self.last.lock().unwrap_or_else(PoisonError::into_inner).1.take();
        raised.map_or_else(|| py.check_signals(), Err)?;
        if self.poll.is_none(py) { Ok(()) } else { self.poll.call0(py).map(drop) }
    }

    /// The question for a solve. It keeps what was raised for the next [`check`](Self::check).
    pub fn has_come(&self) -> bool {
        let last = || self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if last().0.elapsed() >= PERIOD {
            let raised = Python::attach(|py| self.check(py)).err();
            *last() = (Instant::now(), raised);
        }
        last().1.is_some()
    }
}
