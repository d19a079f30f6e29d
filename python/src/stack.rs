//! Spreads the drops over threads, while the caller's thread reports progress and listens for Ctrl-C.
//!
//! Every thread is started for the call and joined at its end, so the process may fork afterwards.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};

use cellfree::Error;
use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;

use crate::arrays::{Job, Output};
use crate::interrupt::{Interrupt, PERIOD};

/// The drops that failed, each with its message and the factor of infeasible targets. Then those that
/// have a warning, each with its first.
pub type Report = (Vec<(usize, String, Option<f64>)>, Vec<(usize, String)>);

/// A single drop that needs no more bytes than this is mostly quick, and too small for the crate to fork.
const BRIEF: usize = 1 << 22;

/// Python's `Call`.
#[derive(FromPyObject)]
pub struct Call<'py> {
    shape: Vec<usize>,
    rows: HashMap<String, Output<'py>>,
    threads: Option<usize>,
    keep_going: bool,
    progress: Bound<'py, PyAny>,
    /// `None`, or a function that raises if the call is to end.
    poll: Bound<'py, PyAny>,
    /// The most bytes that the crate takes for one drop.
    memory: usize,
    #[pyo3(default)]
    is_slow: bool,
}

impl Call<'_> {
    /// Marks work whose time has no bound by its memory, as that of sampling.
    pub fn slow(self) -> Self {
        Self { is_slow: true, ..self }
    }

    /// Runs `work` on the drops in C order, without the GIL.
    pub fn each(
        mut self,
        work: impl Fn(&mut Job<'_>) -> cellfree::Result<()> + Sync,
    ) -> PyResult<Report> {
        let mut outputs = Vec::new();
        for (name, output) in &mut self.rows {
            outputs.push((&**name, output.rows()?));
        }
        let (shape, count) = (&self.shape, self.shape.iter().product());
        let jobs = (0..count).map(|index| {
            let rows = outputs.iter_mut().filter_map(|(name, rows)| Some((*name, rows.next()?)));
            (index, Job { place: place(index, shape), rows: rows.collect(), warnings: Vec::new() })
        });
        let (queue, report) = (Mutex::new(jobs), Mutex::new(Report::default()));
        let (finished, stop) = (AtomicUsize::new(0), AtomicBool::new(false));
        let next = || queue.lock().ok().filter(|_| !stop.load(Relaxed))?.next();
        let drain = || {
            while let Some((index, mut job)) = next() {
                let result = work(&mut job);
                let mut report = report.lock().unwrap_or_else(PoisonError::into_inner);
                report.1.extend(job.warnings.first().map(|warning| (index, warning.to_string())));
                if let Err(fault) = result {
                    let factor = if let Error::Infeasible { factor, .. } = fault {
                        Some(factor)
                    } else {
                        None
                    };
                    report.0.push((index, fault.to_string(), factor));
                    stop.fetch_or(!self.keep_going, Relaxed);
                }
                finished.fetch_add(1, Relaxed);
            }
        };
        let (progress, mut told) = (self.progress.as_unbound(), 0);
        let interrupt = Arc::new(Interrupt::new(self.poll.unbind()));
        let mut listen = || {
            Python::attach(|py| {
                interrupt.check(py)?;
                let new = finished.load(Relaxed) - told;
                told += new;
                if new > 0 && !progress.is_none(py) {
                    progress.call1(py, (new,))?;
                }
                Ok(())
            })
        };

        self.progress.py().detach(|| {
            if count == 1 && self.memory <= BRIEF && !self.is_slow {
                check_memory(self.memory)?;
                let interrupt = interrupt.clone();
                cellfree::with_cancel(
                    move || interrupt.has_come(),
                    || cellfree::with_threads(1, drain),
                );
            } else {
                let threads = self.threads.unwrap_or_else(available_threads);
                on_threads(threads, count, self.memory, &drain, &mut listen, &stop)?;
            }
            listen()
        })?;
        Ok(report.into_inner().unwrap_or_else(PoisonError::into_inner))
    }
}

/// It honours the processor affinity and a container's quota.
#[pyfunction]
pub fn available_threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The place along each axis of the drop with this index in C order.
fn place(mut index: usize, shape: &[usize]) -> Vec<usize> {
    let mut place = shape.to_vec();
    for len in place.iter_mut().rev() {
        (*len, index) = (index % *len, index / *len);
    }
    place
}

/// An allocation that fails in Rust aborts the process, so the memory is asked for beforehand.
fn check_memory(bytes: usize) -> PyResult<()> {
    let mut probe = Vec::<u8>::new();
    let outcome = probe.try_reserve_exact(bytes);
    std::hint::black_box(probe);
    outcome.map_err(|_| {
        PyMemoryError::new_err(format!(
            "the drops in progress may need {} MiB, which cannot be had: try threads=1",
            bytes >> 20
        ))
    })
}

/// Runs `drain` on a worker for each thread or each drop. They share the other threads out, for the
/// crate's own forks.
fn on_threads(
    threads: usize,
    drops: usize,
    memory: usize,
    drain: &(impl Fn() + Sync),
    listen: &mut impl FnMut() -> PyResult<()>,
    stop: &AtomicBool,
) -> PyResult<()> {
    /// The address space of a thread's stack, and of the heap that the allocator may give it.
    const THREAD: usize = 68 << 20;

    let workers = threads.min(drops);
    check_memory(memory.saturating_add(THREAD).saturating_mul(workers))?;
    let is_cancelled = Arc::new(AtomicBool::new(false));
    std::thread::scope(|scope| {
        // Nothing is sent: the channel closes when the last worker ends.
        let ((alive, ended), mut handles) = (channel::<()>(), Vec::new());
        let mut outcome = (0..workers).try_for_each(|_| {
            let (alive, is_cancelled) = (alive.clone(), is_cancelled.clone());
            let work = move || {
                let work = || cellfree::with_threads(threads / workers, drain);
                (cellfree::with_cancel(move || is_cancelled.load(Relaxed), work), alive).0
            };
            handles.push(std::thread::Builder::new().spawn_scoped(scope, work)?);
            Ok(())
        });
        drop(alive);
        while outcome.is_ok() && ended.recv_timeout(PERIOD) == Err(RecvTimeoutError::Timeout) {
            outcome = listen();
        }
        stop.store(true, Relaxed);
        is_cancelled.store(true, Relaxed);
        // The scope alone would not wait for the threads themselves to end.
        for handle in handles {
            handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
        outcome
    })
}
