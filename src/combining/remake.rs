//! Combiners that follow the powers.

use super::{Solution, Statistics};
use crate::error::Result;

/// Solves, makes the combiners anew for the powers found, and so on. That need not help every time,
/// so it returns the best.
pub(super) fn remake(
    start: &[f64],
    statistics: impl Fn(&[f64]) -> Result<Statistics>,
) -> Result<Solution> {
    const MAX_REMAKES: usize = 6;
    /// The relative change of the level that is not worth another round.
    const SETTLED: f64 = 1e-3;

    let mut best = statistics(start)?.solve()?;
    let (mut last, mut iterations) = (best.clone(), best.iterations);
    for _ in 0..MAX_REMAKES {
        let next = statistics(&last.powers().0)?.solve_from(&last.powers().0)?;
        let change = next.bounds.lower / last.bounds.lower - 1.0;
        iterations += next.iterations;
        if next.bounds.lower > best.bounds.lower {
            best = next.clone();
        }
        if change.abs() < SETTLED {
            break;
        }
        last = next;
    }
    Ok(Solution { iterations, ..best })
}
