//! Combiners that follow the powers.

use super::{Design, Statistics};
use crate::error::Result;
use crate::objective::Optimum;

/// Solves for the powers, makes the combiners anew for them, and repeats. A repeat need not help, so the best design is
/// returned.
pub(super) fn remake(
    start: &[f64],
    statistics: impl Fn(&[f64]) -> Result<Statistics>,
) -> Result<Optimum<Design>> {
    const MAX_REMAKES: usize = 6;
    /// The relative change of the level that is not worth another round.
    const SETTLED: f64 = 1e-3;

    let mut best = statistics(start)?.solve()?;
    let (mut last, mut iterations) = (best.clone(), best.iterations);
    for _ in 0..MAX_REMAKES {
        let next = statistics(&last.powers().0)?.solve_from(&last.powers().0)?;
        let change = next.value / last.value - 1.0;
        iterations += next.iterations;
        if next.value > best.value {
            best = next.clone();
        }
        if change.abs() < SETTLED {
            break;
        }
        last = next;
    }
    Ok(Optimum { iterations, ..best })
}
