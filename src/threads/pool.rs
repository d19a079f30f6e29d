//! The forks themselves: the only use of rayon.

use std::cell::Cell;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use rayon::prelude::*;

/// What the code that runs on a thread may do.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// It may be a user's, so a fork has to move elsewhere first.
    Guest,
    /// It is the crate's alone, and forks in place.
    Leader,
    /// All threads have work already, so it does not fork.
    Worker,
}

thread_local! {
    static ROLE: Cell<Role> = const { Cell::new(Role::Guest) };
}

/// Held while a solve has a pool of its own. One at a time, so that many solves on a user's pool do
/// not each start as many threads again.
static OWN_POOL: Mutex<()> = Mutex::new(());

fn as_role<T>(role: Role, work: impl FnOnce() -> T) -> T {
    struct Restore(Role);
    impl Drop for Restore {
        fn drop(&mut self) {
            ROLE.set(self.0);
        }
    }
    let _restore = Restore(ROLE.replace(role));
    work()
}

pub(super) fn threads() -> usize {
    if ROLE.get() == Role::Worker { 1 } else { rayon::current_num_threads() }
}

pub(super) fn enter<T: Send>(workers: usize, work: impl FnOnce() -> T + Send) -> T {
    if ROLE.get() != Role::Guest {
        return work();
    }
    if rayon::current_thread_index().is_none() {
        // Outside any pool, the caller sleeps until the global one is done.
        return rayon::scope(|_| as_role(Role::Leader, work));
    }
    let (mut work, mut result) = (Some(work), None);
    on_own_pool(workers, &mut || result = work.take().map(|work| as_role(Role::Leader, work)));
    match work {
        Some(work) => as_role(Role::Worker, work),
        None => result.expect("work that was taken has returned"),
    }
}

/// Runs `work` on a new pool while the caller sleeps, or not at all if there are no threads for it.
fn on_own_pool(workers: usize, work: &mut (dyn FnMut() + Send)) {
    let Ok(_turn) = OWN_POOL.try_lock() else { return };
    let Ok(pool) = rayon::ThreadPoolBuilder::new().num_threads(workers).build() else { return };
    std::thread::scope(|scope| {
        // `install` from a worker of another pool would run that pool's jobs while it waits.
        let go_between = std::thread::Builder::new().spawn_scoped(scope, || pool.install(work));
        if let Ok(Err(panic)) = go_between.map(|thread| thread.join()) {
            std::panic::resume_unwind(panic);
        }
    });
}

pub(super) fn for_each<S: Send, T>(
    scratch: &mut [S],
    items: impl Iterator<Item = T> + Send,
    work: impl Fn(&mut S, T) + Sync,
) {
    let queue = Mutex::new(items);
    let next = || queue.lock().ok()?.next();
    let drain = |own: &mut S| {
        as_role(Role::Worker, || std::iter::from_fn(next).for_each(|item| work(own, item)))
    };
    enter(scratch.len(), || match ROLE.get() {
        // The jobs that this thread picks up while it waits may be anyone's.
        Role::Leader => {
            as_role(Role::Guest, || scratch.par_iter_mut().with_max_len(1).for_each(drain))
        }
        _ => drain(&mut scratch[0]),
    });
}

pub(super) fn map<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let threads = rayon::current_num_threads();
    let role = if count >= threads { Role::Worker } else { ROLE.get() };
    let (next, busy) =
        (AtomicUsize::new(0), Vec::from_iter((0..threads).map(|_| AtomicBool::new(false))));
    let results: Vec<Mutex<Option<T>>> = (0..count).map(|_| Mutex::new(None)).collect();
    (0..threads.min(count)).into_par_iter().with_max_len(1).for_each(|_| {
        // A thread that waits inside `work` may pick up another of these jobs. It leaves the
        // indices to the loop that it is in already.
        let here = rayon::current_thread_index().and_then(|thread| busy.get(thread));
        if here.is_some_and(|busy| busy.swap(true, Ordering::Relaxed)) {
            return;
        }
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
        for i in indices.take_while(|&i| i < count) {
            let result = as_role(role, || work(i));
            if let Ok(mut slot) = results[i].lock() {
                *slot = Some(result);
            }
        }
    });
    results.into_iter().filter_map(|slot| slot.into_inner().ok()?).collect()
}
