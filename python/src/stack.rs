//! Spreads the drops over threads, while the caller's thread reports progress and listens for Ctrl-C.
//!
//! Every thread is started for the call and ends with it. A global pool would be dead in a forked child.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use cellfree::{Error, Warning};
use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use crate::arrays::Outputs;
use crate::tasks::Options;

/// The drops that failed, each with its message and the factor of infeasible targets. Then those that
/// have a warning, each with its first.
pub type Report = (Vec<(usize, String, Option<f64>)>, Vec<(usize, String)>);

/// What became of a drop. It may have warnings even if it failed.
pub type Outcome = (Vec<Warning>, cellfree::Result<()>);

/// Runs the jobs in order. One that `is_brief` needs no thread.
pub fn run<'a>(
    jobs: impl ExactSizeIterator<Item = (usize, Outputs<'a>)> + Send,
    work: impl Fn(usize, &mut Outputs<'a>) -> Outcome + Sync,
    options: &Options,
    is_brief: bool,
    progress: Option<&Py<PyAny>>,
) -> PyResult<Report> {
    let (count, queue, report) = (jobs.len(), Mutex::new(jobs), Mutex::new(Report::default()));
    let (finished, stop) = (AtomicUsize::new(0), AtomicBool::new(false));
    let next = || queue.lock().ok().filter(|_| !stop.load(Relaxed))?.next();
    let drain = || {
        while let Some((index, mut outputs)) = next() {
            let (warnings, result) = work(index, &mut outputs);
            let mut report = report.lock().unwrap_or_else(PoisonError::into_inner);
            report.1.extend(warnings.first().map(|warning| (index, warning.to_string())));
            if let Err(fault) = result {
                let factor =
                    if let Error::Infeasible { factor, .. } = fault { Some(factor) } else { None };
                report.0.push((index, fault.to_string(), factor));
                stop.fetch_or(!options.keep_going, Relaxed);
            }
            finished.fetch_add(1, Relaxed);
        }
    };
    let mut told = 0;
    let mut listen = || {
        Python::attach(|py| {
            py.check_signals()?;
            let new = finished.load(Relaxed) - told;
            told += new;
            progress
                .filter(|_| new > 0)
                .map_or(Ok(()), |progress| progress.call1(py, (new,)).map(drop))
        })
    };

    if is_brief {
        drain();
    } else {
        let workers = options.threads.min(count);
        on_threads(workers, options.threads / workers.max(1), &drain, &mut listen, &stop)?;
    }
    listen()?;
    Ok(report.into_inner().unwrap_or_else(PoisonError::into_inner))
}

/// Runs `drain` on several workers, each with a pool of this `size` for the crate's own forks.
fn on_threads(
    workers: usize,
    size: usize,
    drain: &(impl Fn() + Sync),
    listen: &mut impl FnMut() -> PyResult<()>,
    stop: &AtomicBool,
) -> PyResult<()> {
    std::thread::scope(|scope| {
        // Nothing is sent: the channel closes when the last worker ends.
        let (alive, ended) = channel::<()>();
        let start = |_| {
            let (alive, pool) =
                (alive.clone(), rayon::ThreadPoolBuilder::new().num_threads(size).build());
            let pool = pool.map_err(|fault| PyRuntimeError::new_err(fault.to_string()))?;
            std::thread::Builder::new()
                .spawn_scoped(scope, move || (pool.install(drain), alive).0)?;
            Ok(())
        };
        let mut outcome: PyResult<()> = (0..workers).try_for_each(start);
        drop(alive);
        while outcome.is_ok()
            && ended.recv_timeout(Duration::from_millis(50)) == Err(RecvTimeoutError::Timeout)
        {
            outcome = listen();
        }
        stop.store(true, Relaxed);
        outcome
    })
}
