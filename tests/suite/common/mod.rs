//! What the tests share.

pub mod beams;
pub mod case;
pub mod channels;
pub mod plain;
pub mod random;
pub mod spatial;

/// Runs `work` on a pool of its own.
#[cfg(feature = "parallel")]
pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}
