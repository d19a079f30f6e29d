//! The fallback: a barrier method whose every point is a feasible design, and whose every step climbs.
//!
//! For a falling μ, it maximizes the goal's merit plus μ times the logarithm of each slack: of the
//! caps, the floors, and for max-min each user's level over the common one. The amplitudes are always
//! the best filters of the point's dual uplink, so the multipliers q and λ stand in for them, and a
//! Newton step has 2 K + M variables, not M K. [`system`](super::system) solves for it.
//!
//! In a large network few APs are at their caps. So only those that come near get a price.

use super::slacks::{Barrier, Slacks};
use super::system::{Model, Step};
use super::tighten::tighten;
use crate::dual::goal::Goal;
use crate::dual::proof::record::Record;
use crate::dual::proof::verdict;
use crate::dual::search::Search;
use crate::dual::stop::{Outcome, Stop, ensure};
use crate::dual::uplink::Point;
use crate::limits::MAX_DOWNLINK_FALLBACK;

/// The number of Newton steps after which one climb gives up. Users that are nearly alike take hundreds to trade a cap
/// between them.
const MAX_STEPS: usize = 1000;
/// A climb also gives up after this many steps in a row that have almost no length.
const JAMMED_STEPS: usize = 8;
/// A climb also gives up after this many attempts at a bound that miss the tolerance.
const MAX_PROOFS: usize = 20;
/// A climb also gives up after this many steps that do not lower an error which rounding explains.
const IDLE_STEPS: usize = 60;
/// With no more live APs than this, all have a price from the start.
const FEW_APS: usize = 48;

/// Climbs from the search's point, which must be strictly feasible, and about `gap` below the optimum.
pub(crate) fn climb(search: &mut Search<'_>, record: &mut Record<'_>, gap: f64) -> Outcome {
    let mut climber = Climber::new(search, record.goal, gap)?;
    // Counts of the steps in a row that were not centred for their μ, had almost no length, and did not lower the error.
    // The last counts the attempts at a bound.
    let (mut crawl, mut jammed, mut idle, mut proofs) = (0, 0, 0, 0);
    let (mut least_gap, mut risen, mut closest) = (0.1 * record.tolerance, 0.0, f64::INFINITY);
    for _ in 0..MAX_STEPS {
        let size = climber.barrier.priced.len() + search.users();
        ensure(size <= MAX_DOWNLINK_FALLBACK, Stop::TooLarge)?;
        search.take_step()?;
        search.fallback_steps += 1;
        let Progress { decrement, length } = climber.step(search)?;
        record.note(search);

        let (mu, count, here) = (climber.barrier.mu, climber.barrier.count(), search.at.clone());
        // A point is centred if Newton's step promises little. After three steps that were not, it may promise more.
        let is_centred = decrement <= mu * (count * if crawl >= 3 { 2.0 } else { 0.05 }).max(1.0);
        let (is_last, gain) = (mu * count <= 2.0 * least_gap, decrement * length);
        jammed = if length < 1e-5 && gain < 0.1 && !is_last { jammed + 1 } else { 0 };
        (idle, closest) =
            if record.error() < 0.9 * closest { (0, record.error()) } else { (idle + 1, closest) };
        let is_jammed = jammed == JAMMED_STEPS || climber.damping > 1e9;
        let is_idle = idle > IDLE_STEPS && record.is_excused();
        let is_due = (is_centred && is_last) || is_jammed || is_idle;
        proofs += usize::from(is_due);
        least_gap *= if is_due && proofs % 3 == 0 { 0.1 } else { 1.0 };
        let at_best = is_due && tighten(search, record) == Ok(true);
        let distance = if is_centred { mu * count } else { f64::INFINITY };
        if verdict::is_settled(search, record, at_best, distance) {
            return Ok(());
        }
        ensure(proofs < MAX_PROOFS && !is_idle, Stop::Rounding)?;
        ensure(!is_jammed, Stop::Stalled)?;
        // An attempt at a bound, or at the final amplitudes, has moved the search away from this point.
        if search.at != here || search.formed.is_some() {
            search.visit(&here)?;
        }

        (crawl, risen) = (if is_centred { 0 } else { crawl + 1 }, risen + gain);
        if is_centred {
            let fall = if length == 1.0 { 30.0 } else { 5.0 };
            climber.barrier.mu = (mu / fall).max(least_gap / count).min(mu);
        } else if (crawl % 12 == 11 || jammed > 1) && decrement > 4.0 * count * mu {
            // The point is stuck at a constraint, and a greater μ pushes it off. μ stays small against the gain so far.
            climber.barrier.mu = (mu * 10.0).min(gap.max(0.03 * risen) / count);
        }
    }
    Err(Stop::Stalled)
}

struct Climber<'a> {
    barrier: Barrier<'a>,
    /// The amount that is subtracted from the curvature where the merit is not concave.
    damping: f64,
    /// The common level of max-min, as the last step left it.
    level: Option<f64>,
    avoids_saddles: bool,
}

/// What one step achieved. Both fields are 0 if rounding hid the way up.
struct Progress {
    /// The rate at which the barrier function rose along the step.
    decrement: f64,
    length: f64,
}

impl<'a> Climber<'a> {
    fn new(search: &mut Search<'_>, goal: Goal<'a>, gap: f64) -> Outcome<Self> {
        let all = search.live.len() <= FEW_APS;
        let is_priced = |&m: &usize| all || search.at.prices[m] > 0.0 || search.received[m] == 0.0;
        let priced = search.live.iter().copied().filter(is_priced).collect();
        let mut barrier = Barrier { goal, priced, mu: 0.0, strengths: Vec::new() };
        barrier.price_near(search, 0.7);
        barrier.mu = gap / barrier.count();
        // A common factor on the multipliers does not change the design. Choose it so that the marginal values add up to the slopes of
        // the barrier function: about 1 from the merit, and μ / slack from each floor.
        barrier.set_strengths(search);
        let slacks = barrier.slacks(search, None).ok_or(Stop::Rounding)?.over_floor;
        let slopes = 1.0 + slacks.iter().map(|slack| barrier.mu / slack).sum::<f64>();
        search.at.scale_multipliers(slopes / search.total_marginal_value(1.0));
        search.evaluate()?;
        Ok(Self { barrier, damping: 0.0, level: None, avoids_saddles: !goal.is_convex() })
    }

    /// Takes one step. The search is then at the new point.
    fn step(&mut self, search: &mut Search<'_>) -> Outcome<Progress> {
        self.barrier.price_near(search, 0.9);
        self.barrier.set_strengths(search);
        let (here, slacks) =
            (search.at.clone(), self.barrier.slacks(search, self.level).ok_or(Stop::Rounding)?);
        let model = Model::new(search, &self.barrier, &slacks);
        let noise = 1e-14 * (1.0 + model.total_marginal_value());
        for _ in 0..12 {
            let mut system = model.factor(self.damping);
            if system.take_if(|system| system.is_saddle && self.avoids_saddles).is_some()
                && self.damping > 10.0
            {
                // No objective curves upward by more than this damping, so the determinant's sign comes from rounding.
                (self.avoids_saddles, self.damping) = (false, 0.0);
                search.visit(&here)?;
                return self.step(search);
            }
            let step = system.as_ref().map(|system| model.solve(system, 1.0, None));
            if let (Some(system), Some(step)) = (system, step)
                && step.slope > -noise
            {
                let correct =
                    |length: f64, misses: &[f64]| model.solve(&system, length, Some(misses));
                if let Some((length, level)) =
                    self.line_search(search, (&here, &slacks), &model, &step, noise, correct)
                {
                    self.level = level;
                    self.damping = match length {
                        0.5.. if self.damping < 1e-5 => 0.0,
                        0.5.. => 0.2 * self.damping,
                        // The step was cut short, as it went far along a flat direction. More damping shortens that part.
                        _ if length < 0.1 * step.longest => {
                            (10.0 * self.damping).max(step.slope.min(1e-3))
                        }
                        _ => self.damping,
                    };
                    return Ok(Progress { decrement: step.slope, length });
                }
                if step.slope < 1e4 * noise {
                    break;
                }
            }
            self.damping = (10.0 * self.damping).max(1e-3);
        }
        (self.damping, self.level) = (0.0, None);
        search.visit(&here)?;
        Ok(Progress { decrement: 0.0, length: 0.0 })
    }

    /// Backtracks until the point is feasible and the barrier function has risen enough. The path bends
    /// with the constraints, where a straight one would crawl along them. Returns the length and the level.
    fn line_search(
        &mut self,
        search: &mut Search<'_>,
        (here, slacks): (&Point, &Slacks),
        model: &Model,
        step: &Step,
        noise: f64,
        correct: impl Fn(f64, &[f64]) -> Step,
    ) -> Option<(f64, Option<f64>)> {
        const CORRECTIONS: usize = 3;

        let mut length = step.longest;
        for _ in 0..25 {
            // Where a marginal value is far below its slope, the linear model predicts a gain that no step can give. So the gain
            // that the step must reach is capped.
            let wanted = 1e-3 * (length * step.slope).min(10.0);
            let (mut bent, mut misses, mut last_miss) =
                (None, vec![0.0; step.predicted.len()], f64::INFINITY);
            for _ in 0..=CORRECTIONS {
                match &bent {
                    None => model.take(here, step, length, &mut search.at),
                    Some(bent) => model.take(here, bent, 1.0, &mut search.at),
                }
                if search.evaluate().is_err() {
                    break;
                }
                if let Some(next) = self.barrier.slacks(search, None)
                    && next.keep_clear_of(slacks)
                    && self.barrier.rise(slacks, &next) + noise >= wanted
                {
                    return Some((length, (self.barrier.goal.has_level()).then_some(next.level)));
                }
                let miss = model.add_misses(
                    search,
                    bent.as_ref().map_or((step, length), |bent| (bent, 1.0)),
                    &mut misses,
                );
                if miss.is_nan() || miss >= std::mem::replace(&mut last_miss, miss) {
                    break;
                }
                bent = Some(correct(length, &misses));
            }
            length *= 0.4;
        }
        None
    }
}
