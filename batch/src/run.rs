//! Spreads the drops over threads, while the caller's thread reports progress and listens for the end.
//!
//! Every thread is started for the call and joined at its end, so the process may fork afterwards.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use cellfree::Error;
use cellfree::limits::MAX_ENTRIES;

use crate::arguments::{Arguments, Sizes};
use crate::fault::{Fault, FaultKind, Result, Told};
use crate::job::Job;
use crate::memory;
use crate::output::{Buffer, Output, Values};

/// A single drop that needs no more bytes than this is mostly quick, and too small for the crate to fork.
const BRIEF: usize = 1 << 22;
/// How often the listener is asked.
const PERIOD: Duration = Duration::from_millis(50);

/// A callback that gets the number of drops finished since its last call, and returns whether the run goes on. It is
/// called on the caller's thread only.
pub type Listener = Arc<dyn Fn(usize) -> bool + Send + Sync>;

/// How a call runs.
#[derive(Clone, Default)]
pub struct Run {
    /// The number of threads. Default: all that the process may use.
    pub threads: Option<usize>,
    /// Whether the other drops go on after one has failed.
    pub keeps_going: bool,
    pub listener: Option<Listener>,
    /// Whether these drops are a further part of the last run's stack, and so leave its samples kept.
    pub continues: bool,
}

#[derive(Debug, Default)]
pub struct Report {
    /// The drops that failed, in order, each with its place.
    pub failures: Vec<(Vec<usize>, Fault)>,
    pub notices: Vec<Told>,
}

/// A call whose arguments fit.
pub struct Plan<'a, 'v> {
    given: &'a Arguments<'v>,
    pub sizes: Sizes,
    pub outputs: Vec<&'static Output>,
    /// Results that all drops share, even if there are none.
    pub constants: Vec<(&'static str, f64)>,
}

impl<'v> Arguments<'v> {
    /// Checks all that does not depend on a drop's values.
    pub fn plan(&self) -> Result<Plan<'_, 'v>> {
        let sizes = self.sizes();
        self.check(&sizes)?;
        let located = |fault: Fault| {
            let parameter = self.call.parameter(fault.argument);
            fault.located(parameter, None)
        };
        let constants = (self.call.prepare)(self).map_err(located)?;
        let outputs = self.call.outputs.iter().copied().flatten().filter(|x| (x.is_given)(self));
        let plan = Plan { given: self, sizes, outputs: outputs.collect(), constants };
        if let Some(output) = plan.outputs.iter().find(|output| plan.len(output) > MAX_ENTRIES) {
            let rule = format!(
                "has {} entries in a drop, above the limit of {MAX_ENTRIES}",
                plan.len(output)
            );
            return Err(Fault::new(FaultKind::Shape, output.name, rule));
        }
        Ok(plan)
    }
}

impl Plan<'_, '_> {
    pub fn drops(&self) -> usize {
        self.given.stack.iter().product()
    }

    /// An output's entries in one drop.
    pub fn len(&self, output: &Output) -> usize {
        output.axes.iter().fold(1, |len, &axis| len.saturating_mul(self.sizes.of(axis)))
    }

    /// [`run`](Self::run) into memory of its own.
    pub fn collect(&self, run: &Run) -> Result<(Vec<(&'static Output, Values)>, Report)> {
        let len = |output| self.len(output).saturating_mul(self.drops());
        let entries = self.outputs.iter().fold(0, |sum: usize, x| sum.saturating_add(len(x)));
        memory::check(entries.saturating_mul(16), "the results", "solve fewer drops in one call")?;
        let mut all =
            Vec::from_iter(self.outputs.iter().map(|&x| (x, Values::zeros(x.kind, len(x)))));
        let report = self.run(all.iter_mut().map(|(_, values)| values.buffer()).collect(), run)?;
        Ok((all, report))
    }

    /// Works on the drops in C order, and fills a buffer for each output.
    pub fn run(&self, mut buffers: Vec<Buffer<'_>>, run: &Run) -> Result<Report> {
        static RUNS: AtomicU64 = AtomicU64::new(0);

        if let Some(threads) = run.threads.filter(|threads| !(1..=1024).contains(threads)) {
            let rule = "it must be between 1 and 1024";
            return Err(Fault::invalid("threads", (&[], &[]), threads as f64, rule));
        }
        let (given, sizes, step) = (self.given, self.sizes, u64::from(!run.continues));
        let this_run = RUNS.fetch_add(step, Relaxed) + step;
        let jobs = (0..self.drops()).map(|number| {
            let rows = self.outputs.iter().zip(&mut buffers);
            let rows = rows.filter_map(|(&x, all)| Some((x, all.next(self.len(x))?))).collect();
            let (place, notices) = (place(number, &given.stack), Vec::new());
            Job { given, sizes, run: this_run, number, place, active: None, rows, notices }
        });
        let (queue, report) = (Mutex::new(jobs), Mutex::new(Report::default()));
        let (finished, stop) = (Arc::new(AtomicUsize::new(0)), AtomicBool::new(false));
        let next = || queue.lock().ok().filter(|_| !stop.load(Relaxed))?.next();
        let drain = || {
            while let Some(mut job) = next() {
                let outcome = job.work();
                stop.fetch_or(outcome.is_err() && !run.keeps_going, Relaxed);
                report.lock().unwrap_or_else(PoisonError::into_inner).add(job, outcome);
                finished.fetch_add(1, Relaxed);
            }
        };
        let (listener, new) = (run.listener.clone(), finished.clone());
        let goes_on =
            move || listener.as_ref().is_none_or(|listener| listener(new.swap(0, Relaxed)));

        let bytes = memory::of_one_drop(given, &sizes);
        let is_whole =
            if self.drops() == 1 && bytes <= BRIEF && !given.is_sampled() && !given.has("channels")
            {
                on_this_thread(drain, goes_on.clone())
            } else {
                let threads = run.threads.unwrap_or_else(available_threads);
                on_threads(threads, self.drops(), bytes, &drain, &goes_on, &stop)?
            };
        if !(is_whole && goes_on()) {
            return Err(Error::Cancelled.into());
        }
        let mut report = report.into_inner().unwrap_or_else(PoisonError::into_inner);
        report.failures.sort_by(|a, b| a.0.cmp(&b.0));
        report.notices.sort_by_key(|told| std::cmp::Reverse(told.notice.topic()));
        Ok(report)
    }
}

impl Report {
    fn add(&mut self, job: Job<'_, '_>, outcome: Result<()>) {
        for notice in job.notices {
            let first = |drops| Told { drops, place: job.place.clone(), notice };
            match self.notices.iter_mut().find(|told| told.notice.topic() == notice.topic()) {
                Some(told) if job.place < told.place => *told = first(told.drops + 1),
                Some(told) => told.drops += 1,
                None => self.notices.push(first(1)),
            }
        }
        self.failures.extend(outcome.err().map(|fault| (job.place, fault)));
    }
}

/// The number of threads that the process may use, given its processor affinity and any container's quota.
pub fn available_threads() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The place along each axis of the drop with this number in C order.
fn place(mut number: usize, stack: &[usize]) -> Vec<usize> {
    let mut place = stack.to_vec();
    for len in place.iter_mut().rev() {
        (*len, number) = (number % *len, number / *len);
    }
    place
}

/// Works on the calling thread, and asks `goes_on` from inside the solve. Returns whether that always said yes.
fn on_this_thread(
    drain: impl FnOnce() + Send,
    goes_on: impl Fn() -> bool + Send + Sync + 'static,
) -> bool {
    let (asked, has_ended) = (Mutex::new(Instant::now()), Arc::new(AtomicBool::new(false)));
    let ends = has_ended.clone();
    let should_stop = move || {
        let mut asked = asked.lock().unwrap_or_else(PoisonError::into_inner);
        if asked.elapsed() >= PERIOD {
            ends.store(!goes_on(), Relaxed);
            *asked = Instant::now();
        }
        ends.load(Relaxed)
    };
    cellfree::with_cancel(should_stop, || cellfree::with_threads(1, drain));
    !has_ended.load(Relaxed)
}

/// Runs `drain` on a worker for each thread or each drop. They share the other threads out, for the crate's own
/// forks. Returns whether `goes_on` always said yes.
fn on_threads(
    threads: usize,
    drops: usize,
    bytes: usize,
    drain: &(impl Fn() + Sync),
    goes_on: &impl Fn() -> bool,
    stop: &AtomicBool,
) -> Result<bool> {
    /// The bytes of a thread's stack. glibc also reserves the addresses of a heap for it, which other systems would
    /// count as memory.
    const THREAD: usize =
        if cfg!(all(target_os = "linux", target_env = "gnu")) { 68 << 20 } else { 2 << 20 };

    // Results are the same for any number of workers, so fewer are used where memory is short.
    let fits = |workers: usize| {
        let all = bytes.saturating_add(THREAD).saturating_mul(workers);
        memory::check(all, "one drop", "the network is too large for this machine")
    };
    let mut workers = threads.min(drops);
    while workers > 1 && fits(workers).is_err() {
        workers /= 2;
    }
    fits(workers)?;
    let is_cancelled = Arc::new(AtomicBool::new(false));
    std::thread::scope(|scope| {
        // Nothing is sent: the channel closes when the last worker ends.
        let ((alive, ended), mut handles) = (channel::<()>(), Vec::new());
        let started = (0..workers).try_for_each(|_| {
            let (alive, is_cancelled) = (alive.clone(), is_cancelled.clone());
            let work = move || {
                let work = || cellfree::with_threads(threads / workers, drain);
                (cellfree::with_cancel(move || is_cancelled.load(Relaxed), work), alive).0
            };
            std::thread::Builder::new().spawn_scoped(scope, work).map(|handle| handles.push(handle))
        });
        drop(alive);
        let mut is_whole = started.is_ok();
        while is_whole && ended.recv_timeout(PERIOD) == Err(RecvTimeoutError::Timeout) {
            is_whole = goes_on();
        }
        stop.store(true, Relaxed);
        is_cancelled.store(true, Relaxed);
        // The scope alone would not wait for the threads themselves to end.
        for handle in handles {
            handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        }
        let no_thread =
            |cause| Fault::new(FaultKind::Memory, "", format!("a thread cannot start: {cause}"));
        started.map(|()| is_whole).map_err(no_thread)
    })
}
