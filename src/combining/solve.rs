//! Algorithm 1 over any best receivers.

use num_complex::Complex64;

use crate::engine::{Bounds, TOLERANCE};
use crate::error::Result;
use crate::linalg::extent;
use crate::power::{Problem, raise_to_cap};
use crate::sinr::check_range;

/// The weights of each user, for its links and in their scale.
pub(super) type Weights = Vec<Vec<Complex64>>;

/// The best receivers for some powers.
pub(super) struct Step {
    pub(super) weights: Weights,
    pub(super) problem: Problem,
    /// How far, relatively, the optimal SINRs can be above theirs.
    pub(super) shortfall: f64,
}

/// Powers at which the bounds meet.
pub(super) struct Optimum {
    pub(super) powers: Vec<f64>,
    pub(super) step: Step,
    pub(super) bounds: Bounds,
    pub(super) iterations: usize,
}

/// Receivers and powers in turn. Also returns what came with the last receivers.
pub(super) fn alternate<T>(
    solver: &'static str,
    caps: &[f64],
    start: &[f64],
    mut best_receivers: impl FnMut(&[f64]) -> Result<(Step, T)>,
) -> Result<(Optimum, T)> {
    const MAX_ITERATIONS: usize = 500;
    /// The iterations without a smaller gap that show that rounding has stopped the progress.
    const PATIENCE: usize = 20;

    let mut powers: Vec<f64> =
        start.iter().zip(caps).map(|(q, cap)| if *q > 0.0 { *q } else { *cap }).collect();
    raise_to_cap(&mut powers, caps);
    let (mut known, mut closest, mut iterations) = (Bounds::NONE, (f64::INFINITY, 0), 0);
    loop {
        let (step, extra) = best_receivers(&powers)?;
        let levels = step.problem.levels(&powers);
        check_range("the level", &levels, f64::MIN_POSITIVE)?;
        let range = extent(&levels);
        let bounds = Bounds { lower: range.min, upper: range.max * (1.0 + step.shortfall) };
        if bounds.gap() <= TOLERANCE {
            return Ok((Optimum { powers, step, bounds, iterations }, extra));
        }
        known = known.intersect(bounds);
        if bounds.gap() < 0.99 * closest.0 {
            closest = (bounds.gap(), iterations);
        }
        if iterations >= MAX_ITERATIONS.min(closest.1 + PATIENCE) {
            let (bounds, reason) =
                (known.reached(known.lower), "Rounding hides the rest of the way");
            return Err(bounds.not_certified(
                solver,
                "the optimal level",
                TOLERANCE,
                iterations,
                reason.into(),
            ));
        }
        step.problem.equalize(&mut powers)?;
        iterations += 1;
    }
}
