//! The last resort for max-min, which converges from anywhere: bisection on the dual. A level t is an
//! upper bound if
//!
//! ```text
//! q_k / max(w_k t, floor_k) < demand_k(q, λ)   and   spent = ρ_d Σ λ_m cap_m < Σ q_k
//! ```
//!
//! for some positive q and λ. The demands are concave, so for each t this is a convex set, without the
//! plateaus that a climb meets where noise is negligible. A *probe* fixes t between the bounds, and
//! maximizes Σ q for spent < 1. It ends with a proof that t is too high, or with multipliers that reach t
//! as the users' signals. Either about halves the gap.

use super::tighten::tighten;
use crate::dual::proof::record::Record;
use crate::dual::proof::verdict;
use crate::dual::search::Search;
use crate::dual::stop::{Outcome, Stop, ensure};
use crate::dual::uplink::Derivatives;
use crate::interior::{Constraints, Path, Point};
use crate::limits::MAX_DOWNLINK_FALLBACK;
use crate::linalg::{Rows, dot, extent, update_with};
use crate::receiver::Optimizer;

/// The number of Newton steps after which the test of one level gives up.
const MAX_STEPS: usize = 300;

/// How far down the gap a probe is, by the number before it that moved no bound. A probe fails at
/// the very level at which an island saturates, and those are often round numbers.
const SHARES: [f64; 3] = [0.47, 0.71, 0.23];

pub(crate) fn bisect(search: &mut Search<'_>, record: &mut Record<'_>) -> Outcome {
    let (live, goal, mut futile) = (search.live.clone(), record.goal, 0);
    ensure(goal.has_level(), Stop::Skipped)?;
    ensure(live.len() + search.users() <= MAX_DOWNLINK_FALLBACK, Stop::TooLarge)?;
    record.note(search);
    while let Some(&share) = SHARES.get(futile) {
        let bounds = record.bounds();
        let level = (bounds.lower / bounds.upper).max(1e-6).powf(share) * bounds.upper;
        let targets =
            goal.floors.iter().zip(goal.priorities).map(|(floor, w)| floor.max(w * level));
        let probed = Probe { search, record, live: &live, targets: targets.collect() }.run(level);
        let is_due = record.error() < 1e-3 || record.bounds() == bounds;
        let at_best = is_due && tighten(search, record) == Ok(true);
        if verdict::is_settled(search, record, at_best, 0.0) {
            return Ok(());
        }
        probed.or_else(|stop| ensure(!stop.is_final(), stop))?;
        futile = if record.error() < 0.9 * bounds.gap() || record.bound < level {
            0
        } else {
            futile + 1
        };
    }
    Err(Stop::Rounding)
}

/// The convex problem that tests one level. Its variables are q, then λ at the live APs, and a t above 1 / Σ q that is
/// minimized.
struct Probe<'p, 's, 'r> {
    search: &'p mut Search<'s>,
    record: &'p mut Record<'r>,
    live: &'p [usize],
    /// The dual SINRs that the users must stay below.
    targets: Vec<f64>,
}

impl Probe<'_, '_, '_> {
    /// Takes Newton steps until the level is outside the bounds.
    fn run(mut self, level: f64) -> Outcome {
        // No demand is below that of a user alone, so these powers stay short of the targets.
        let (users, noise) = (self.targets.len(), self.search.noise);
        let share = 0.25 * noise / self.live.len() as f64;
        let prices = self.live.iter().map(|&m| share / self.search.caps[m]);
        let mut u = Vec::from_iter(std::iter::repeat_n(1e-130 * noise, users).chain(prices));
        self.receive(&u)?;
        (0..users).for_each(|k| u[k] = 0.5 * self.targets[k] * self.search.demands[k]);
        let t = 2.0 / self.totals(&u).0;
        let mut path = Path::new(Point { slacks: self.slacks(&u, t), u, t });
        for _ in 0..MAX_STEPS {
            if level <= self.record.value || self.record.bound <= level {
                return Ok(());
            }
            self.search.take_step()?;
            self.search.fallback_steps += 1;
            self.lift(&mut path.point)?;
            path.step(&mut self, 1e-14).ok_or(Stop::Rounding)?;
            update_with(&mut self.search.at.signals, &path.multipliers(), |_, signal| signal);
            self.search.transmit()?;
            self.record.note(self.search);
        }
        Err(Stop::Stalled)
    }

    /// Raises the powers of users far below their targets, which Newton steps would only double. That
    /// raises every demand, so the point stays feasible.
    fn lift(&mut self, point: &mut Point) -> Outcome {
        let mut u = point.u.clone();
        for (q, (target, demand)) in u.iter_mut().zip(self.targets.iter().zip(&self.search.demands))
        {
            let wanted = 0.3 * target * demand;
            *q = if wanted > 3.0 * *q { wanted } else { *q };
        }
        if u != point.u {
            let t = point.t * self.totals(&point.u).0 / self.totals(&u).0;
            *point = Point { slacks: self.slacks(&u, t), u, t };
        }
        ensure(point.slacks.iter().all(|&slack| slack > 0.0), Stop::Rounding)
    }

    fn receive(&mut self, u: &[f64]) -> Outcome {
        let (at, (powers, prices)) = (&mut self.search.at, u.split_at(self.targets.len()));
        at.powers.copy_from_slice(powers);
        self.live.iter().zip(prices).for_each(|(&m, &price)| at.prices[m] = price);
        self.search.hear()?;
        self.search.receive(Optimizer::EXACT)
    }

    /// The sum of the dual powers q, and what the prices spend on the caps.
    fn totals(&self, u: &[f64]) -> (f64, f64) {
        let (powers, prices) = u.split_at(self.targets.len());
        let caps = Vec::from_iter(self.live.iter().map(|&m| self.search.caps[m]));
        (extent(powers).sum, dot(prices, &caps) / self.search.noise)
    }
}

impl Constraints for Probe<'_, '_, '_> {
    fn slacks(&mut self, u: &[f64], t: f64) -> Vec<f64> {
        let (fault, (total, spent)) = (self.receive(u).map_or(f64::NAN, |()| 0.0), self.totals(u));
        let users = self.search.demands.iter().zip(&self.targets).zip(u);
        let of_users = users.map(|((demand, target), q)| demand - q / target + fault);
        of_users.chain([(total * t).ln(), 1.0 - spent]).collect()
    }

    fn derivatives(&mut self, point: &Point, multipliers: &[f64]) -> (Rows, Rows) {
        let (users, total) = (self.targets.len(), self.totals(&point.u).0);
        let (search, (powers, prices)) = (&mut *self.search, point.u.split_at(users));
        let priced = Vec::from_iter(self.live.iter().copied().zip(prices.iter().copied()));
        search.at.signals.copy_from_slice(&multipliers[..users]);
        // Power has no cost, so the last variable is free for t.
        let Derivatives { jacobian, mut hessian } = search.derivatives(&priced, 0.0);
        let shares = Vec::from_iter(powers.iter().map(|q| q / total));
        let mut rows = Rows::zeros(users + 2, point.u.len() + 1);
        for (k, share) in shares.iter().enumerate() {
            update_with(rows.row_mut(k), jacobian.row(k), |_, x| x / multipliers[k]);
            rows.row_mut(k)[k] -= powers[k] / self.targets[k];
            // The slope and the curvature of ln Σ q.
            rows.row_mut(users)[k] = *share;
            update_with(hessian.row_mut(k), &shares, |h, other| {
                h + multipliers[users] * share * other
            });
        }
        rows.row_mut(users)[point.u.len()] = 1.0;
        let spent = &mut rows.row_mut(users + 1)[users..];
        update_with(spent, &priced, |_, (m, price)| -price * search.caps[m] / search.noise);
        (rows, hessian)
    }
}
