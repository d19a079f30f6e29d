//! Algorithm 1 over any best receivers.

use num_complex::Complex64;

use crate::error::Result;
use crate::linalg::extent;
use crate::maxmin::engine::{Bounds, StopRule, TOLERANCE};
use crate::power::{Problem, raise_to_cap};
use crate::receiver::Staleness;
use crate::sinr::check_range;

/// The default gap, and the most changes of the powers.
pub(super) const LIMITS: StopRule = StopRule::within(500);

/// The weights of each user, for its links and in their scale.
pub(super) type Weights = Vec<Vec<Complex64>>;

/// The best receivers for some powers.
pub(super) struct Step {
    pub(super) weights: Weights,
    pub(super) problem: Problem,
    /// How far, relatively, the optimal SINRs can be above those of these receivers.
    pub(super) shortfall: f64,
}

impl Step {
    /// The certificate of powers with a user at its cap, at which the best receivers gain at most `shortfall`.
    fn bounds(&self, powers: &[f64], shortfall: f64) -> Result<Bounds> {
        let levels = self.problem.levels(powers);
        check_range("the level", &levels, f64::MIN_POSITIVE)?;
        let range = extent(&levels);
        Ok(Bounds { lower: range.min, upper: range.max * (1.0 + shortfall) })
    }
}

/// Powers at which the bounds meet.
pub(super) struct Balanced {
    pub(super) powers: Vec<f64>,
    pub(super) step: Step,
    pub(super) bounds: Bounds,
    pub(super) iterations: usize,
}

/// Receivers and powers in turn. Also returns what came with the last receivers. If those `are_exact` but for their
/// shortfall, they are kept for a last move of the powers that is too small to outdate them. Otherwise only new receivers
/// can show that rounding has not spoiled them.
pub(super) fn alternate<T>(
    caps: &[f64],
    start: &[f64],
    are_exact: bool,
    rule: StopRule,
    mut best_receivers: impl FnMut(&[f64]) -> Result<(Step, T)>,
) -> Result<(Balanced, T)> {
    /// The iterations without a smaller gap that show that rounding has stopped the progress.
    const PATIENCE: usize = 20;
    /// The most that old receivers may lose and still be kept. They lose this much if the powers have moved by 6.3e-6.
    const NEGLIGIBLE: f64 = 1e-2 * TOLERANCE;

    let StopRule { tolerance, max_iterations, .. } = rule;
    let mut powers: Vec<f64> =
        start.iter().zip(caps).map(|(q, cap)| if *q > 0.0 { *q } else { *cap }).collect();
    raise_to_cap(&mut powers, caps);
    let (mut known, mut closest, mut iterations) = (Bounds::NONE, (f64::INFINITY, 0), 0);
    loop {
        let (step, extra) = best_receivers(&powers)?;
        let bounds = step.bounds(&powers, step.shortfall)?;
        if bounds.gap() <= tolerance {
            return Ok((Balanced { powers, step, bounds, iterations }, extra));
        }
        known = known.intersect(bounds);
        if bounds.gap() < 0.99 * closest.0 {
            closest = (bounds.gap(), iterations);
        }
        if iterations >= max_iterations.min(closest.1 + PATIENCE) {
            // At SINRs near 1e27, rounding can make the bounds of different steps cross. Those of the last step do not.
            let known = known.around(known.lower).unwrap_or(bounds);
            rule.missed(iterations, known.on("the optimal level"))?;
            return Ok((Balanced { powers, step, bounds, iterations }, extra));
        }
        let mut staleness = Staleness::default();
        staleness.anchor(&powers, step.shortfall);
        step.problem.equalize(&mut powers)?;
        iterations += 1;
        let shortfall = staleness.shortfall(&powers);
        if are_exact && shortfall <= NEGLIGIBLE {
            let bounds = step.bounds(&powers, shortfall)?;
            if bounds.gap() <= tolerance {
                return Ok((Balanced { powers, step, bounds, iterations }, extra));
            }
        }
    }
}
