//! The checks of a user's own second moments across the APs, for combiners and for precoders.

use num_complex::Complex64;

use crate::check::Within;
use crate::error::{Error, Index, Result};
use crate::linalg::Matrix;

pub(crate) const SECOND_MOMENTS: &str = "second_moments";
/// Two thresholds, relative to the diagonal: the entry that counts as 0, and the error that single precision may have
/// added.
pub(crate) const NOTHING: f64 = 1e-14;
const ROUNDING: f64 = 1e-5;

/// Takes the matrix on some `rows` of the first two axes, at (k, j) of the other two. Returns the roots of its
/// diagonal, and the matrix less the products of a `mean`, divided by those roots.
pub(crate) fn centred_correlation(
    rows: &[usize],
    (k, j): (usize, usize),
    mean: &[Complex64],
    second: impl Fn([usize; 4]) -> Complex64,
) -> Result<(Vec<f64>, Matrix)> {
    let (size, at) = (rows.len(), |a: usize, b: usize| second([rows[a], rows[b], k, j]));
    let index = |a: usize, b: usize| Index::Array4(rows[a], rows[b], k, j);
    let diagonal = (0..size)
        .map(|a| Within(0.0, 1e100).at(SECOND_MOMENTS, index(a, a), at(a, a).re).map(f64::sqrt));
    let (roots, mut rest) = (diagonal.collect::<Result<Vec<_>>>()?, Matrix::zeros(size, size));
    for (a, b) in ndarray::indices((size, size)) {
        let (entry, unit, square) = (at(a, b), roots[a] * roots[b], mean[a] * mean[b].conj());
        let rule = if entry.is_nan() || entry.norm() > unit * (1.0 + ROUNDING) {
            "no entry of a semi-definite matrix is above the root of its two diagonal entries"
        } else if (entry - at(b, a).conj()).norm() > ROUNDING * unit {
            "the matrix over the first two axes must be symmetric, or Hermitian if it is complex"
        } else if a == b && square.re > entry.re * (1.0 + ROUNDING) {
            "a second moment is not below the square of its mean: it is not a variance"
        } else {
            let share = (0.5 * (entry + at(b, a).conj()) - square) / unit;
            rest[(a, b)] =
                if share.norm() > NOTHING && unit > 0.0 { share } else { Complex64::ZERO };
            continue;
        };
        return Err(Error::invalid(
            SECOND_MOMENTS,
            index(a, b),
            if entry.is_nan() { f64::NAN } else { entry.re },
            rule,
        ));
    }
    Ok((roots, rest))
}

/// Refuses a matrix of second moments of this size if its least eigenvalue is further below 0 than rounding explains.
pub(crate) fn check_least_eigenvalue(
    least: f64,
    size: usize,
    (k, j): (usize, usize),
) -> Result<()> {
    if least >= -ROUNDING * size as f64 {
        return Ok(());
    }
    let rule = "it must be positive semi-definite, also less its user's own squared mean";
    Err(Error::invalid("the least eigenvalue of second_moments", Index::Matrix(k, j), least, rule))
}
