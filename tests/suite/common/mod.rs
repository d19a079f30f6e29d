//! What the tests share.

pub mod case;
pub mod plain;
pub mod random;

/// Asserts that two sequences agree, entry by entry, to a relative tolerance.
#[track_caller]
pub fn assert_close<'a, 'b>(
    what: &str,
    found: impl IntoIterator<Item = &'a f64>,
    expected: impl IntoIterator<Item = &'b f64>,
    tolerance: f64,
) {
    let (found, expected): (Vec<_>, Vec<_>) =
        (found.into_iter().collect(), expected.into_iter().collect());
    assert_eq!(found.len(), expected.len(), "{what}: lengths");
    for (i, (found, expected)) in found.into_iter().zip(expected).enumerate() {
        assert!(
            (found - expected).abs() <= tolerance * expected.abs(),
            "{what}[{i}] is {found:e}, not {expected:e}"
        );
    }
}

/// Asserts that two numbers agree to a relative tolerance.
#[track_caller]
pub fn assert_near(what: &str, found: f64, expected: f64, tolerance: f64) {
    assert_close(what, &[found], &[expected], tolerance);
}

/// Runs `work` on a pool of its own.
#[cfg(feature = "parallel")]
pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(work)
}
