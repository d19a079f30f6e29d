//! A search whose score the host works out, in its own thread and its own loop.
//!
//! The host opens a *session*, and `search_prepare` adds a *task* for each drop. `search_step` then runs a task on a thread
//! of its own, up to the next network that needs a score, and the host passes that score to the next step. At last `search`
//! collects the results. Closing the session ends its threads, so an error in the host's function leaks nothing.

use std::collections::BTreeMap;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use cellfree::assignment::{Found, Judge, Search};
use cellfree::ndarray::Array2;
use cellfree::{Error, Uplink};

use super::Call;
use super::uplink::PILOTS;
use crate::arguments::Arguments;
use crate::fault::{Fault, FaultKind, Result};
use crate::job::Job;
use crate::output::output;
use crate::parameter::{BY_LINK, Kind, Parameter, setting};

pub(super) const SESSION: Parameter = setting("session", Kind::Count);

/// A step returns after this long, so that the host can see Ctrl-C.
const PATIENCE: Duration = Duration::from_millis(50);

static SESSIONS: Mutex<BTreeMap<u64, Vec<Arc<Mutex<Task>>>>> = Mutex::new(BTreeMap::new());

struct Task {
    /// The active users, or `None` if all are active.
    active: Option<Vec<usize>>,
    waiting: Option<(Search, Uplink, Judge)>,
    running: Option<Running>,
    outcome: Option<cellfree::Result<Found>>,
}

struct Running {
    networks: Inbox<Uplink>,
    scores: Sender<f64>,
    is_cancelled: Arc<AtomicBool>,
    thread: JoinHandle<cellfree::Result<Found>>,
}

impl Running {
    fn start((search, uplink, judge): (Search, Uplink, Judge)) -> Result<Self> {
        let ((ask, networks), (scores, answers), is_cancelled) =
            (Inbox::channel(), Inbox::channel(), Arc::new(AtomicBool::new(false)));
        let (answers, ends) = (Mutex::new(answers), is_cancelled.clone());
        let judge = judge.own(move |uplink| {
            ask.send(uplink.clone())
                .ok()
                .and_then(|()| lock(&answers).receive(Duration::MAX).ok())
                .ok_or(Error::Cancelled)
        });
        let work = move || {
            cellfree::with_cancel(
                move || ends.load(Relaxed),
                || cellfree::with_threads(1, || search.solve(&uplink, &judge)),
            )
        };
        let thread = std::thread::Builder::new().spawn(work);
        let thread = thread.map_err(|cause| {
            Fault::new(FaultKind::Memory, "", format!("a thread cannot start: {cause}"))
        })?;
        Ok(Self { networks, scores, is_cancelled, thread })
    }
}

impl Task {
    /// The search's result, which is an error if it has not ended yet.
    fn end(&mut self) -> Option<cellfree::Result<Found>> {
        let Running { scores, is_cancelled, thread, .. } = self.running.take()?;
        is_cancelled.store(true, Relaxed);
        drop(scores);
        Some(thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    }
}

/// Opens a session, or closes the one that is given.
pub(super) const OPEN_OR_CLOSE: Call = Call::new(
    "search_session",
    &[&[SESSION]],
    &[&[output("session", &[]).of(Kind::Count)]],
    |job| {
        static OPENED: AtomicU64 = AtomicU64::new(1);

        if let Some(session) = job.given.whole("session") {
            let tasks = lock(&SESSIONS).remove(&session);
            tasks.into_iter().flatten().for_each(|task| drop(lock(&task).end()));
        } else {
            let session = OPENED.fetch_add(1, Relaxed);
            lock(&SESSIONS).insert(session, Vec::new());
            job.put_one("session", session as i64);
        }
        Ok(())
    },
);

/// Takes the score of the last network, if one was handed out. A network that keeps its sequences has no indices.
pub(super) const STEP: Call = Call::new(
    "search_step",
    &[&[
        SESSION.required(),
        setting("task", Kind::Count).required(),
        setting("aps", Kind::Count),
        setting("users", Kind::Count),
        setting("score", Kind::Real),
    ]],
    &[&[
        output("has_ended", &[]).of(Kind::Flag),
        output("has_network", &[]).of(Kind::Flag),
        output("has_indices", &[]).of(Kind::Flag),
        output("serving", BY_LINK).of(Kind::Flag).reversed(),
        PILOTS,
    ]],
    |job| {
        let task = task(job.given, job.given.count("task").unwrap_or(0))?;
        let mut task = lock(&task);
        if let Some(waiting) = task.waiting.take() {
            task.running = Some(Running::start(waiting)?);
        }
        let running = task.running.as_mut().ok_or_else(gone)?;
        job.given.number("score").into_iter().for_each(|score| _ = running.scores.send(score));
        let next = running.networks.receive(PATIENCE);
        let has_indices = next.as_ref().is_ok_and(|uplink| uplink.pilots().indices().is_some());
        if matches!(next, Err(RecvTimeoutError::Disconnected)) {
            task.outcome = task.end();
        }
        job.put_one("has_ended", task.outcome.is_some());
        job.put_one("has_network", next.is_ok());
        job.put_one("has_indices", has_indices);
        let Ok(uplink) = next else { return Ok(()) };
        job.active.clone_from(&task.active);
        let all = || Array2::from_elem((uplink.aps(), uplink.users()), true);
        job.put("serving", uplink.serving().map_or_else(all, |mask| mask.to_owned()).view());
        if has_indices { job.put_pilots(uplink.pilots()) } else { Ok(()) }
    },
);

/// Adds a task to the job's session, and returns its number, from 1.
pub(super) fn add(
    job: &Job<'_, '_>,
    search: Search,
    uplink: Uplink,
    judge: Judge,
) -> Result<usize> {
    let mut sessions = lock(&SESSIONS);
    let tasks = job
        .given
        .whole("session")
        .and_then(|session| sessions.get_mut(&session))
        .ok_or_else(gone)?;
    tasks.push(Arc::new(Mutex::new(Task {
        active: job.active.clone(),
        waiting: Some((search, uplink, judge)),
        running: None,
        outcome: None,
    })));
    Ok(tasks.len())
}

/// What a task has found.
pub(super) fn outcome(given: &Arguments<'_>, number: usize) -> Result<cellfree::Result<Found>> {
    lock(&*task(given, number)?).outcome.take().ok_or_else(gone)
}

fn task(given: &Arguments<'_>, number: usize) -> Result<Arc<Mutex<Task>>> {
    let (sessions, session) = (lock(&SESSIONS), given.whole("session").unwrap_or(0));
    sessions
        .get(&session)
        .and_then(|tasks| tasks.get(number.checked_sub(1)?))
        .cloned()
        .ok_or_else(gone)
}

/// The end of a channel that stays awake for a quick message, as waking a thread takes longer than a quick score does.
struct Inbox<T> {
    receiver: Receiver<T>,
    /// The number of coming waits that sleep at once. Staying awake is in vain if the sender is slow, or has no core of its own.
    sleeps: usize,
}

impl<T> Inbox<T> {
    fn channel() -> (Sender<T>, Self) {
        let (sender, receiver) = channel();
        (sender, Self { receiver, sleeps: 0 })
    }

    fn receive(&mut self, limit: Duration) -> std::result::Result<T, RecvTimeoutError> {
        const AWAKE: Duration = Duration::from_micros(200);
        const SLEEPS: usize = 64;

        let start = Instant::now();
        while self.sleeps == 0 && start.elapsed() < AWAKE {
            if let Ok(message) = self.receiver.try_recv() {
                return Ok(message);
            }
            std::hint::spin_loop();
        }
        self.sleeps = self.sleeps.checked_sub(1).unwrap_or(SLEEPS);
        self.receiver.recv_timeout(limit)
    }
}

fn gone() -> Fault {
    Fault::new(FaultKind::Invalid, "session", "has no such task")
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
