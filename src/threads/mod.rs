//! Spreads independent pieces of work over threads, or runs them in turn without `parallel`.
//!
//! No piece depends on which worker takes it, so results are the same for any number of threads.
//!
//! A rayon worker that waits for a fork runs other jobs of its pool meanwhile, and those may be the
//! very code of the user's that called us. So there is one rule: **only a thread outside every pool
//! forks**, as it sleeps while it waits. [`enter`] moves a call from a pool to such a thread.

mod cancel;
#[cfg(feature = "parallel")]
mod pool;
#[cfg(all(test, feature = "parallel"))]
mod tests;

pub use cancel::with_cancel;
pub(crate) use cancel::{checkpoint, is_cancelled};

/// The fewest links that pay for a worker in one solve.
const LINKS_PER_WORKER: usize = 1 << 19;

/// The number of workers for passes over this many links, or for as many multiplications.
pub(crate) fn workers(links: usize) -> usize {
    match links / LINKS_PER_WORKER {
        #[cfg(feature = "parallel")]
        most @ 2.. => pool::threads().min(most),
        _ => 1,
    }
}

/// The results of a user's `work` for `0..count`, in order. It is never entered twice at once on
/// one thread, even if it forks.
pub(crate) fn map<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    #[cfg(feature = "parallel")]
    return pool::map(count, work);
    #[cfg(not(feature = "parallel"))]
    (0..count).map(work).collect()
}

/// Runs `work` so that the crate's calls in it use at most `count` threads, its own included.
///
/// The others are started when a call first needs them, and have ended when this returns. Rayon's
/// global pool is left alone, so the process may fork afterwards. A [`Study`](crate::study::Study)
/// then takes its drops in turn. Results are the same for any count.
///
/// ```
/// let uplink = cellfree::Scenario::new(100, 40).realize(1, 0)?;
/// let alone = cellfree::with_threads(1, || cellfree::maxmin::solve(&uplink))?;
/// assert_eq!(alone, cellfree::maxmin::solve(&uplink)?);
/// # Ok::<(), cellfree::Error>(())
/// ```
pub fn with_threads<T: Send>(count: usize, work: impl FnOnce() -> T + Send) -> T {
    #[cfg(feature = "parallel")]
    return pool::with_threads(count, work);
    #[cfg(not(feature = "parallel"))]
    (count, work()).1
}

/// Runs a whole call, which has no code of a user's, on a thread where it can fork.
pub(crate) fn enter<T: Send>(workers: usize, work: impl FnOnce() -> T + Send) -> T {
    #[cfg(feature = "parallel")]
    if workers > 1 {
        return pool::enter(workers, work);
    }
    let _ = workers;
    work()
}

/// Calls `work` on every item, with one worker for each entry of `scratch`.
#[inline]
pub(crate) fn for_each<S: Send, T>(
    scratch: &mut [S],
    items: impl Iterator<Item = T> + Send,
    work: impl Fn(&mut S, T) + Sync,
) {
    #[cfg(feature = "parallel")]
    if scratch.len() > 1 {
        return pool::for_each(scratch, items, work);
    }
    items.for_each(|item| work(&mut scratch[0], item));
}

/// The results of the crate's own `work` for `0..count`, in order.
pub(crate) fn collect<T: Send>(
    workers: usize,
    count: usize,
    work: impl Fn(usize) -> T + Sync,
) -> Vec<T> {
    collect_with(&mut vec![(); workers.min(count).max(1)], count, |(), i| work(i))
}

/// [`collect`], with one worker for each entry of `scratch`.
pub(crate) fn collect_with<S: Send, T: Send>(
    scratch: &mut [S],
    count: usize,
    work: impl Fn(&mut S, usize) -> T + Sync,
) -> Vec<T> {
    let mut results: Vec<Option<T>> = std::iter::repeat_with(|| None).take(count).collect();
    for_each(scratch, results.iter_mut().enumerate(), |own, (i, result)| {
        *result = Some(work(own, i))
    });
    results.into_iter().flatten().collect()
}

/// Calls `work` on one part of `values` for each worker, with the place where the part starts.
/// Parts start at multiples of 64, which keeps them whole vectors and whole tiles.
#[inline]
pub(crate) fn for_parts(
    workers: usize,
    values: &mut [f64],
    work: impl Fn(usize, &mut [f64]) + Sync,
) {
    if workers == 1 {
        return work(0, values);
    }
    let len = values.len().div_ceil(workers).next_multiple_of(64);
    for_each(&mut vec![(); workers], values.chunks_mut(len).enumerate(), |(), (i, part)| {
        work(i * len, part)
    });
}
