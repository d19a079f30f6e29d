//! Linear systems `(I − A) x = b` with `A ≥ 0`, solved without a single subtraction.
//!
//! This is the elimination of Grassmann, Taksar and Heyman: each pivot is rebuilt from its row's
//! deficit, so every entry of `x` is accurate however close to singular the system is. A pivoted LU
//! loses the small entries, which here are the powers of the strong users.

use crate::linalg::{Rows, vectorized};

/// The rows eliminated together, so that each finished row is read once for all of them.
const BAND: usize = 16;

/// Solves in place. Row `i` of `system` holds row `i` of the `n × n` matrix `A`, then the deficit
/// `1 − Σ_j A_ij > 0`, then entry `i` of each right-hand side `b ≥ 0`, which becomes that of `x`.
pub(crate) fn solve_substochastic(system: &mut Rows) {
    let (n, len, width) = (system.count(), system.len(), system.width());
    let data = system.flat_mut();
    vectorized(
        #[inline(always)]
        || {
            for first in (0..n).step_by(BAND) {
                let end = n.min(first + BAND);
                for k in 0..end {
                    let (above, below) = data[..end * width].split_at_mut(first.max(k + 1) * width);
                    let pivot_row = &mut above[k * width..][..width];
                    if k >= first {
                        let scale = pivot_row[k + 1..=n].iter().sum::<f64>().recip();
                        pivot_row[..=k].fill(0.0);
                        pivot_row.iter_mut().for_each(|x| *x *= scale);
                    }
                    // Whole vectors, from the one that holds the first entry.
                    let start = (k + 1) / 8 * 8;
                    let pivots = pivot_row[start..].as_chunks::<8>().0;
                    for row in below.chunks_exact_mut(width) {
                        let factor = row[k];
                        for (x, p) in row[start..].as_chunks_mut::<8>().0.iter_mut().zip(pivots) {
                            *x = std::array::from_fn(|i| x[i] + factor * p[i]);
                        }
                    }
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
