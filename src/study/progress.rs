//! Calls a user's progress callback from many threads, none of which ever waits for it.

use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};

pub(super) struct Progress<F> {
    finished: AtomicU64,
    /// The last count that was reported, and the callback.
    reporter: Mutex<(u64, F)>,
}

impl<F: FnMut(u64)> Progress<F> {
    pub(super) fn new(report: F) -> Self {
        Self { finished: AtomicU64::new(0), reporter: Mutex::new((0, report)) }
    }

    pub(super) fn count_one(&self) {
        self.finished.fetch_add(1, Ordering::Relaxed);
        self.catch_up();
    }

    /// Reports every count that is due, unless another call is doing so.
    pub(super) fn catch_up(&self) {
        let Ok(mut reporter) = self.reporter.try_lock() else { return };
        let (reported, report) = &mut *reporter;
        while *reported < self.finished.load(Ordering::Relaxed) {
            *reported += 1;
            report(*reported);
        }
    }
}
