//! The forks themselves: the only use of rayon.
//!
//! They take their jobs as `dyn`, or the code that starts threads would be compiled for every caller.

use std::cell::{OnceCell, RefCell};
use std::error::Error;
use std::panic::resume_unwind;
use std::rc::Rc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{LazyLock, Mutex};
use std::thread::{Builder, JoinHandle};

use rayon::prelude::*;
use rayon::{Scope, ThreadPool, ThreadPoolBuilder};

use super::cancel::{Finally, Watch};

/// The threads that one thread's forks may use, in place of rayon's global pool.
struct Team {
    /// The number of threads, with the leading thread itself.
    size: usize,
    /// The pool of the other threads, from the first fork on. It is `None` if the system refused them.
    pool: OnceCell<Option<ThreadPool>>,
    handles: RefCell<Vec<JoinHandle<()>>>,
}

impl Team {
    fn pool(&self) -> Option<&ThreadPool> {
        let start = || {
            let builder = ThreadPoolBuilder::new().num_threads(self.size - 1);
            let builder = builder.spawn_handler(|thread| {
                self.handles.borrow_mut().push(Builder::new().spawn(|| thread.run())?);
                Ok(())
            });
            builder.build().ok()
        };
        self.pool.get_or_init(start).as_ref()
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        drop(self.pool.take());
        self.handles.take().into_iter().for_each(|handle| drop(handle.join()));
    }
}

thread_local! {
    static TEAM: RefCell<Option<Rc<Team>>> = const { RefCell::new(None) };
}

fn team() -> Option<Rc<Team>> {
    TEAM.with_borrow(Clone::clone)
}

fn is_in_a_pool() -> bool {
    rayon::current_thread_index().is_some()
}

fn as_team<T>(size: usize, work: impl FnOnce() -> T) -> T {
    let team = Team { size, pool: OnceCell::new(), handles: RefCell::default() };
    let mut before = TEAM.replace(Some(Rc::new(team)));
    let _restore = Finally(move || drop(TEAM.replace(before.take())));
    work()
}

/// Whether this thread's pool, or else the global one, can be used. Rayon would panic if the system refused the global pool
/// its threads, so it is started here.
fn has_pool() -> bool {
    // Only the error of a refusal by the system has a source. The other error says that the pool is running already.
    static IS_RUNNING: LazyLock<bool> = LazyLock::new(|| {
        ThreadPoolBuilder::new().build_global().err().is_none_or(|error| error.source().is_none())
    });
    // On WebAssembly, rayon's own start takes the calling thread if there are no others.
    cfg!(target_family = "wasm") || is_in_a_pool() || *IS_RUNNING
}

pub(super) fn threads() -> usize {
    match team() {
        Some(team) => team.size,
        None if has_pool() => rayon::current_num_threads(),
        None => 1,
    }
}

pub(super) fn with_threads<T: Send>(count: usize, work: impl FnOnce() -> T + Send) -> T {
    if count <= 1 || !is_in_a_pool() {
        return as_team(count.max(1), work);
    }
    let (mut work, mut result) = (Some(work), None);
    lead(count, &mut || result = work.take().map(|work| work()));
    result.expect("the job has run once")
}

/// Runs `job` once, on a new thread that leads a team. If the system refuses one, it runs here alone.
fn lead(count: usize, job: &mut (dyn FnMut() + Send)) {
    let watch = Watch::current();
    let moved = std::thread::scope(|scope| {
        let leader =
            Builder::new().spawn_scoped(scope, || watch.over(|| as_team(count, &mut *job)));
        leader.ok().map(|leader| leader.join().unwrap_or_else(|panic| resume_unwind(panic)))
    });
    moved.unwrap_or_else(|| as_team(1, job));
}

pub(super) fn enter<T: Send>(workers: usize, work: impl FnOnce() -> T + Send) -> T {
    /// Only one call at a time leaves its pool, as many such calls would each start a whole team of threads.
    static IS_TAKEN: AtomicBool = AtomicBool::new(false);

    if team().is_some() || !is_in_a_pool() {
        return work();
    }
    if IS_TAKEN.swap(true, Ordering::Acquire) {
        return as_team(1, work);
    }
    let _release = Finally(|| IS_TAKEN.store(false, Ordering::Release));
    with_threads(workers, work)
}

pub(super) fn for_each<S: Send, T>(
    scratch: &mut [S],
    items: impl Iterator<Item = T> + Send,
    work: impl Fn(&mut S, T) + Sync,
) {
    let queue = Mutex::new(items);
    let next = || queue.lock().ok()?.next();
    let count = scratch.len();
    let scratch = Mutex::new(scratch.iter_mut());
    fork(count, &|| {
        let Some(own) = scratch.lock().ok().and_then(|mut all| all.next()) else { return };
        std::iter::from_fn(next).for_each(|item| work(own, item));
    });
}

/// Runs `job` on up to `count` threads at once, this one among them. It does not fork again.
fn fork<'a>(count: usize, job: &'a (dyn Fn() + Sync)) {
    let (team, count) = (team(), if is_in_a_pool() { 1 } else { count.min(threads()) });
    let spread = |scope: &Scope<'a>| {
        for watch in std::iter::repeat_n(Watch::current(), count - 1) {
            scope.spawn(move |_| watch.over(|| as_team(1, job)));
        }
        as_team(1, job);
    };
    match team.as_deref() {
        _ if count == 1 => as_team(1, job),
        Some(team) => {
            team.pool().map_or_else(|| as_team(1, job), |pool| pool.in_place_scope(spread))
        }
        None => rayon::in_place_scope(spread),
    }
}

pub(super) fn map<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    if team().is_some() || !has_pool() {
        return (0..count).map(work).collect();
    }
    let results: Vec<Mutex<Option<T>>> = (0..count).map(|_| Mutex::new(None)).collect();
    let watch = Watch::current();
    share(count, &|i| {
        let result = watch.over(|| work(i));
        if let Ok(mut slot) = results[i].lock() {
            *slot = Some(result);
        }
    });
    results.into_iter().filter_map(|slot| slot.into_inner().ok()?).collect()
}

/// Runs `job` for `0..count` on the current pool, never twice at once on one thread.
fn share(count: usize, job: &(dyn Fn(usize) + Sync)) {
    let threads = rayon::current_num_threads();
    let (next, busy) =
        (AtomicUsize::new(0), Vec::from_iter((0..threads).map(|_| AtomicBool::new(false))));
    (0..threads.min(count)).into_par_iter().with_max_len(1).for_each(|_| {
        // A thread that waits inside `job` may pick up another of these loops. It leaves the
        // indices to the loop that it is in already.
        let here = rayon::current_thread_index().and_then(|thread| busy.get(thread));
        if here.is_some_and(|busy| busy.swap(true, Ordering::Relaxed)) {
            return;
        }
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for i in indices.take_while(|&i| i < count) {
            if count >= threads { as_team(1, || job(i)) } else { job(i) }
        }
    });
}
