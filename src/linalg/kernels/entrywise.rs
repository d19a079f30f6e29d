//! A short formula on every entry of a slice, compiled to whole vectors.

use crate::linalg::vectorized;

/// `values[i] = formula(values[i])`.
#[inline(always)]
pub(crate) fn update(values: &mut [f64], formula: impl Fn(f64) -> f64) {
    vectorized(
        #[inline(always)]
        || values.iter_mut().for_each(|x| *x = formula(*x)),
    );
}

/// `values[i] = formula(values[i], a[i])`, as far as both reach.
#[inline(always)]
pub(crate) fn update_with<A: Copy>(values: &mut [f64], a: &[A], formula: impl Fn(f64, A) -> f64) {
    vectorized(
        #[inline(always)]
        || values.iter_mut().zip(a).for_each(|(x, &a)| *x = formula(*x, a)),
    );
}

/// `values[i] = formula(values[i], a[i], b[i])`, as far as all reach.
#[inline(always)]
pub(crate) fn update_with_both(
    values: &mut [f64],
    a: &[f64],
    b: &[f64],
    formula: impl Fn(f64, f64, f64) -> f64,
) {
    vectorized(
        #[inline(always)]
        || values.iter_mut().zip(a.iter().zip(b)).for_each(|(x, (&a, &b))| *x = formula(*x, a, b)),
    );
}
