//! Spreads independent pieces of work over the rayon pool, or runs them in turn without `parallel`.
//!
//! No piece depends on which worker takes it, so results are the same for any number of threads.

#[cfg(feature = "parallel")]
use rayon::prelude::*;

/// The fewest links that pay for a worker in one solve.
#[cfg(feature = "parallel")]
const LINKS_PER_WORKER: usize = 1 << 19;

/// The number of workers for passes over this many links.
pub(crate) fn workers(links: usize) -> usize {
    #[cfg(feature = "parallel")]
    if links >= 2 * LINKS_PER_WORKER {
        return rayon::current_num_threads().min(links / LINKS_PER_WORKER);
    }
    let _ = links;
    1
}

/// The results of `work` for `0..count`, in order.
pub(crate) fn map<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    #[cfg(feature = "parallel")]
    let indices = (0..count).into_par_iter().with_max_len(4);
    #[cfg(not(feature = "parallel"))]
    let indices = 0..count;
    indices.map(work).collect()
}

/// Runs `work` inside the pool if it has several workers. Forks from there neither sleep nor
/// allocate.
pub(crate) fn enter<T: Send>(workers: usize, work: impl FnOnce() -> T + Send) -> T {
    #[cfg(feature = "parallel")]
    if workers > 1 {
        return rayon::scope(|_| work());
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
        let queue = std::sync::Mutex::new(items);
        let next = || queue.lock().ok()?.next();
        return scratch.par_iter_mut().with_max_len(1).for_each(|own| {
            while let Some(item) = next() {
                work(own, item);
            }
        });
    }
    items.for_each(|item| work(&mut scratch[0], item));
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
