//! The fallback: a barrier method whose every point is a feasible design, and whose every step climbs.
//!
//! For a falling μ, it maximizes the goal's merit plus μ times the logarithm of each slack: of the
//! caps, the floors, and for max-min each user's level over the common one. The amplitudes are always
//! the best filters of the point's dual uplink, so the multipliers q and λ stand in for them, and a
//! Newton step has 2 K + M variables, not M K. [`system`](super::system) solves for it.
//!
//! In a large network few APs are at their caps. So only those that come near get a price.

use super::proof;
use super::referee::{Referee, Verdict};
use super::search::{Point, Search};
use super::slacks::{Barrier, Slacks};
use super::system::{Model, Step};
use crate::downlink::objective::Aim;
use crate::limits::MAX_DOWNLINK_FALLBACK;

/// The Newton steps after which one climb gives up. Near twins take hundreds to trade a cap between them.
const MAX_STEPS: usize = 1000;

/// With no more live APs than this, all have a price from the start.
const FEW_APS: usize = 48;

/// Climbs from the search's point, which must be strictly feasible, and about `gap` below the optimum.
pub(super) fn climb(
    search: &mut Search<'_>,
    referee: &mut Referee<'_>,
    gap: f64,
) -> Option<Verdict> {
    let all = search.live.iter().filter(|&&live| live).count() <= FEW_APS;
    let is_priced = |m: usize| search.at.prices[m] > 0.0 || search.received[m] == 0.0;
    let priced =
        (0..search.live.len()).filter(|&m| search.live[m] && (all || is_priced(m))).collect();
    let mut barrier = Barrier { goal: referee.goal, priced, mu: 0.0, weights: Vec::new() };
    barrier.price_near(search, 0.7);
    barrier.mu = gap / barrier.count() as f64;
    let avoids_saddles = !referee.goal.is_convex();
    let mut climber = Climber { barrier, damping: 0.0, level: None, avoids_saddles };
    let (mut crawl, mut jammed, mut stalls, mut least_gap) = (0, 0, 0, 0.1 * referee.tolerance());
    let mut risen = 0.0;
    for _ in 0..MAX_STEPS {
        if climber.barrier.priced.len() + search.users() > MAX_DOWNLINK_FALLBACK {
            return None;
        }
        search.take_step()?;
        search.fallback_steps += 1;
        let progress = climber.step(search)?;
        referee.note(search);

        let count = climber.barrier.count() as f64;
        let (mu, here) = (climber.barrier.mu, search.at.clone());
        // Steps that stay near the path without closing in on it are near enough.
        let near = if crawl >= 3 { 2.0 * count } else { 0.05 * count };
        let is_centred = progress.decrement <= mu * near.max(1.0) || progress.is_stuck;
        let is_last = mu * count
            <= 2.0
                * least_gap.max(
                    0.1 * referee.tolerance() * f64::from(referee.goal.is_convex() && stalls == 0),
                );
        if is_centred && is_last {
            proof::tighten(search, referee);
        }
        if let Some(found) = referee.certify(search) {
            return Some(found);
        }
        if is_centred && is_last {
            stalls += 1;
            referee.is_cornered |= stalls > 6;
            least_gap *= if stalls % 3 == 0 { 0.1 } else { 1.0 };
            (stalls < 20).then_some(())?;
        }
        // Another start is cheaper than a way out of here.
        jammed = if progress.length < 1e-5 && !is_last { jammed + 1 } else { 0 };
        if jammed == 8 || climber.damping > 1e9 {
            proof::tighten(search, referee);
            return referee.certify(search);
        }
        crawl = if is_centred { 0 } else { crawl + 1 };
        risen += progress.decrement * progress.length;
        if (crawl % 12 == 11 || jammed > 1) && progress.decrement > 4.0 * count * mu {
            // It is jammed against the constraints, and a greater μ frees it. That may cost what it gained.
            climber.barrier.mu = (mu * 10.0).min(gap.max(0.03 * risen) / count);
        }
        if is_centred {
            let fall = if progress.length == 1.0 { 30.0 } else { 5.0 };
            climber.barrier.mu = (mu / fall).max(least_gap / count).min(mu);
        }
        if is_last || referee.is_met() {
            search.visit(&here)?;
        }
    }
    None
}

struct Climber<'a> {
    barrier: Barrier<'a>,
    /// What is taken from the curvature where the merit is not concave.
    damping: f64,
    /// The common level of max-min, as the last step left it.
    level: Option<f64>,
    avoids_saddles: bool,
}

struct Progress {
    /// The rate at which the barrier function rose along the step.
    decrement: f64,
    length: f64,
    /// Whether rounding hid the way up.
    is_stuck: bool,
}

impl Climber<'_> {
    /// Takes one step. The search is then at the new point.
    fn step(&mut self, search: &mut Search<'_>) -> Option<Progress> {
        self.barrier.price_near(search, 0.9);
        self.barrier.weigh(search);
        let (here, slacks) = (search.at.clone(), self.barrier.slacks(search, self.level)?);
        let model = Model::new(search, &self.barrier, &slacks);
        let noise = 1e-14 * (1.0 + model.total_weight());
        for _ in 0..12 {
            let mut system = model.factor(self.damping);
            if system.take_if(|system| system.is_saddle && self.avoids_saddles).is_some()
                && self.damping > 10.0
            {
                // No merit curves up so much, and the sign is that of rounding.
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
                        // A long way in a flat direction leaves no room for the rest of the step.
                        _ if length < 0.1 * step.longest => {
                            (10.0 * self.damping).max(step.slope.min(1e-3))
                        }
                        _ => self.damping,
                    };
                    return Some(Progress { decrement: step.slope, length, is_stuck: false });
                }
                if step.slope < 1e4 * noise {
                    break;
                }
            }
            self.damping = (10.0 * self.damping).max(1e-3);
        }
        (self.damping, self.level) = (0.0, None);
        search.visit(&here)?;
        Some(Progress { decrement: 0.0, length: 0.0, is_stuck: true })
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
            // A weight that is decades below its slope promises as many times what any step gives.
            let wanted = 1e-3 * (length * step.slope).min(10.0);
            let (mut bent, mut misses, mut last_miss) =
                (None, vec![0.0; step.predicted.len()], f64::INFINITY);
            for _ in 0..=CORRECTIONS {
                match &bent {
                    None => model.take(here, step, length, &mut search.at),
                    Some(bent) => model.take(here, bent, 1.0, &mut search.at),
                }
                if search.evaluate().is_none() {
                    break;
                }
                if let Some(next) = self.barrier.slacks(search, None)
                    && next.keep_clear_of(slacks)
                    && self.barrier.rise(slacks, &next) + noise >= wanted
                {
                    return Some((
                        length,
                        (self.barrier.goal.aim == Aim::MaxMin).then_some(next.level),
                    ));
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
