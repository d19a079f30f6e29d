//! Linear systems `(I − A) x = b` with `A ≥ 0`, solved without a single subtraction.
//!
//! This is the elimination of Grassmann, Taksar and Heyman: each pivot is rebuilt from its row's
//! deficit, so every entry of `x` is accurate however close to singular the system is. A pivoted LU
//! loses the small entries, which here are the powers of the strong users.

use crate::linalg::{Rows, vectorized};

/// The number of finished rows that are applied together, so that a row is written only once for all of them.
const PIVOTS: usize = 4;

/// The number of rows that are eliminated together, so that each finished row is read only once for all of them.
const BAND: usize = 4 * PIVOTS;

/// Solves in place. Row `i` of `system` holds row `i` of the `n × n` matrix `A`, then the deficit
/// `1 − Σ_j A_ij > 0`, then entry `i` of each right-hand side `b ≥ 0`, which becomes that of `x`.
pub(crate) fn solve_substochastic(system: &mut Rows) {
    let (n, len, width) = (system.count(), system.len(), system.width());
    let data = system.flat_mut();
    vectorized(
        #[inline(always)]
        || {
            for first in (0..n).step_by(BAND) {
                let (finished, band) =
                    data[..n.min(first + BAND) * width].split_at_mut(first * width);
                for (k, pivots) in (0..).step_by(PIVOTS).zip(finished.chunks_exact(PIVOTS * width))
                {
                    eliminate::<PIVOTS>(k, pivots, band);
                }
                for (i, k) in (first..n.min(first + BAND)).enumerate() {
                    let (pivot, below) = band[i * width..].split_at_mut(width);
                    let scale = pivot[k + 1..=n].iter().sum::<f64>().recip();
                    pivot[..=k].fill(0.0);
                    pivot.iter_mut().for_each(|x| *x *= scale);
                    eliminate::<1>(k, pivot, below);
                }
            }
        },
    );
    for k in (0..n).rev() {
        let (row, solved) = data[k * width..].split_at_mut(width);
        let (factors, sides) = row[k + 1..len].split_at_mut(n - k);
        for (factor, other) in factors.iter().zip(solved.chunks_exact(width)) {
            sides.iter_mut().zip(&other[n + 1..]).for_each(|(x, y)| *x += factor * y);
        }
    }
}

/// Eliminates the `N` columns from `k` on from the rows, with the finished rows of those numbers.
#[inline(always)]
fn eliminate<const N: usize>(k: usize, pivots: &[f64], rows: &mut [f64]) {
    // The work covers whole vectors, starting with the one that holds the first entry.
    let (width, start) = (pivots.len() / N, (k + N) / 8 * 8);
    let vectors: [_; N] =
        std::array::from_fn(|i| pivots[i * width..][start..width].as_chunks::<8>().0);
    for row in rows.chunks_exact_mut(width) {
        let mut factors = [0.0; N];
        for i in 0..N {
            factors[i] = (0..i).fold(row[k + i], |x, j| x + factors[j] * pivots[j * width + k + i]);
        }
        for (place, x) in row[start..].as_chunks_mut::<8>().0.iter_mut().enumerate() {
            let mut sum = *x;
            for (factor, pivot) in factors.iter().zip(vectors) {
                sum = std::array::from_fn(|i| sum[i] + factor * pivot[place][i]);
            }
            *x = sum;
        }
    }
}
