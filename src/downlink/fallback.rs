//! The method that converges from anywhere: a barrier on the dual. A level t is an upper bound if
//!
//! ```text
//! q_k / (w_k t) < I_k(q, λ)   and   spent = ρ_d Σ λ_m cap_m < Σ q_k
//! ```
//!
//! for some positive q and λ. The demands I are concave, so for each t this is a convex set in K + M
//! variables. The multipliers of the first K constraints are the users' signals in the downlink.
//!
//! A *descent* lowers t along with q and λ, and usually ends at the optimum. But it cannot pass the
//! level at which an island saturates, where that island's q must fall by many decades at once. Then
//! a *probe* fixes t midway between the bounds, and maximizes Σ q for spent < 1. That convex problem
//! ends with amplitudes that reach t, or with a start for the next descent. Both about halve the gap.
//!
//! In a dense network few APs are at their caps. So a large one first prices only a *working set*.
//! The others keep λ = 0, which leaves both bounds valid, and join the set if they near their caps.

use super::curvature::Variables;
use super::search::{Certified, Search};
use crate::interior::{Constraints, Path, Point};
use crate::limits::MAX_DOWNLINK_FALLBACK;
use crate::linalg::{Rows, dot, extent};
use crate::receiver::Optimizer;

/// The Newton steps after which a descent or a probe gives up.
const MAX_STEPS: usize = 300;

/// How far down the gap a probe is, by the number before it that moved no bound. A probe fails at
/// the very level at which an island saturates, and those are often round numbers.
const SHARES: [f64; 3] = [0.47, 0.71, 0.23];

/// With more live APs than this, a working set is tried first.
const FEW_APS: usize = 200;

pub(super) fn run(search: &mut Search<'_>) -> Option<Certified> {
    let aps: Vec<usize> = (0..search.live.len()).filter(|&m| search.live[m]).collect();
    let mut program = Program { search, priced: aps.len(), aps, task: Task::Probe(0.0) };
    if program.aps.len() > FEW_APS
        && let Some(found) = program.descend_on_working_sets()
    {
        return Some(found);
    }
    program.price(|_| true)?;
    let (mut start, mut futile) = (program.balanced_start(), 0);
    for _ in 0..100 {
        if let Some((u, ceiling)) = start
            && let Some(found) = program.descend(u, ceiling)
        {
            return Some(found);
        }
        let (bounds, &share) = (program.search.bounds, SHARES.get(futile)?);
        let level = (bounds.lower / bounds.upper).max(1e-6).powf(share) * bounds.upper;
        start = program.probe(level).map(|u| (u, level));
        if let Some(found) = program.search.certify() {
            return Some(found);
        }
        futile = if program.search.bounds == bounds { futile + 1 } else { 0 };
        if futile == 1
            && let Some(found) = program.search.polish()
        {
            return Some(found);
        }
    }
    None
}

#[derive(Clone, Copy)]
enum Task {
    /// Minimize the level t below this ceiling, for Σ q < 1.
    Descent(f64),
    /// At this level, minimize t > 1 / Σ q.
    Probe(f64),
}

/// The constraints. The variables are q, and then λ at the priced APs.
struct Program<'s, 'a> {
    search: &'s mut Search<'a>,
    /// The live APs, of which the first so many are priced.
    aps: Vec<usize>,
    priced: usize,
    task: Task,
}

impl Program<'_, '_> {
    fn users(&self) -> usize {
        self.search.dual_levels.len()
    }

    /// Gives a price to these APs alone, if there are some and not too many.
    fn price(&mut self, is_chosen: impl Fn(usize) -> bool) -> Option<()> {
        self.aps.sort_by_key(|&m| (!is_chosen(m), m));
        self.priced = self.aps.partition_point(|&m| is_chosen(m));
        (self.priced > 0 && self.priced + self.users() <= MAX_DOWNLINK_FALLBACK).then_some(())
    }

    /// Descends on a growing set of APs, from those that have a price so far.
    fn descend_on_working_sets(&mut self) -> Option<Certified> {
        let mut chosen = Vec::from_iter(self.search.best_prices().iter().map(|&price| price > 0.0));
        loop {
            self.price(|m| chosen[m])?;
            let (u, ceiling) = self.balanced_start()?;
            if let Some(found) = self.descend(u, ceiling) {
                return Some(found);
            }
            let ((inside, outside), usage) = (self.aps.split_at(self.priced), &self.search.usage);
            let busiest = inside.iter().map(|&m| usage[m]).fold(0.0, f64::max);
            outside.iter().find(|&&m| usage[m] > busiest)?;
            outside.iter().for_each(|&m| chosen[m] = usage[m] > 0.5 * busiest);
        }
    }

    /// Equal powers, and the same λ · cap at every priced AP, with Σ q = ½ and spent = ¼.
    fn even_point(&self) -> Vec<f64> {
        let (link, users) = (self.search.link, self.users());
        let share = 0.25 * link.noise() / self.priced as f64;
        std::iter::repeat_n(0.5 / users as f64, users)
            .chain(self.aps[..self.priced].iter().map(|&m| share / link.caps[m]))
            .collect()
    }

    /// A point whose levels are not far apart, and a ceiling above them.
    fn balanced_start(&mut self) -> Option<(Vec<f64>, f64)> {
        let (mut u, users) = (self.even_point(), self.users());
        for round in 0.. {
            self.receive(&u)?;
            let levels = extent(&self.search.dual_levels);
            if levels.max < 1.5 * levels.min || round == 30 {
                break;
            }
            u.iter_mut()
                .zip(&self.search.dual_levels)
                .for_each(|(q, level)| *q *= levels.min.sqrt() / level.sqrt());
            let total = extent(&u[..users]).sum;
            u[..users].iter_mut().for_each(|q| *q *= 0.5 / total);
        }
        Some((u, 10.0 * extent(&self.search.dual_levels).max))
    }

    /// Descends from a point whose levels are below the ceiling, until it is done or stuck.
    fn descend(&mut self, u: Vec<f64>, ceiling: f64) -> Option<Certified> {
        self.task = Task::Descent(ceiling);
        self.receive(&u)?;
        let t = (extent(&self.search.dual_levels).max / ceiling).sqrt() * ceiling;
        let mut path = Path::new(Point { slacks: self.slacks(&u, t), u, t });
        for _ in 0..MAX_STEPS {
            self.step(&mut path)?;
            if let Some(found) = self.search.certify() {
                return Some(found);
            }
            if self.search.bounds.gap().ln_1p() > 1e4 * path.nominal_gap() {
                break;
            }
        }
        None
    }

    /// Returns a point that proves `level` an upper bound, or `None` once amplitudes reach it.
    fn probe(&mut self, level: f64) -> Option<Vec<f64>> {
        self.task = Task::Probe(level);
        let (mut u, users, uplink) = (self.even_point(), self.users(), self.search.link.uplink());
        // No demand is below that of a user alone, so these powers stay short of the level.
        let mut noise = vec![f64::INFINITY; uplink.aps()];
        self.aps.iter().zip(&u[users..]).for_each(|(&m, &price)| noise[m] = price);
        for (k, q) in u[..users].iter_mut().enumerate() {
            let heard =
                |m: usize| uplink.fading().of_user(k)[m] * uplink.estimator().whitening(k)[m];
            let gain: f64 = uplink
                .support
                .iter(k, uplink.aps())
                .map(|m| heard(m) * (heard(m) / noise[m]))
                .sum();
            *q = 0.5 * level * uplink.priorities[k] / (uplink.coherent_gain(k) * gain);
        }
        let t = 2.0 / extent(&u[..users]).sum;
        let mut path = Path::new(Point { slacks: self.slacks(&u, t), u, t });
        for _ in 0..MAX_STEPS {
            let (total, spent) = self.totals(&path.point.u);
            if total > spent {
                return Some(path.point.u.iter().map(|x| 0.5 * x / total).collect());
            }
            if self.step(&mut path)? >= level {
                break;
            }
        }
        None
    }

    /// Takes a Newton step, and returns the level that its multipliers reach in the downlink.
    fn step(&mut self, path: &mut Path) -> Option<f64> {
        self.search.take_step()?;
        self.lift(&mut path.point);
        path.step(self, 5e-5 * self.search.tolerance)?;
        Some(self.search.transmit(&path.multipliers()[..self.users()]))
    }

    /// Raises the powers of users far below the level, which Newton steps would only double. That
    /// raises every demand, so the point stays feasible.
    fn lift(&mut self, point: &mut Point) {
        let (goal, users) = (self.level(point.t), self.users());
        let room = match self.task {
            Task::Descent(_) => 0.1 * (1.0 - self.totals(&point.u).0) / users as f64,
            Task::Probe(_) => f64::INFINITY,
        };
        let mut lifted = point.clone();
        for (q, level) in lifted.u.iter_mut().zip(&self.search.dual_levels) {
            let target = (0.3 * *q * (goal / level)).min(room);
            *q = if target > 3.0 * *q { target } else { *q };
        }
        if lifted.u != point.u {
            if let Task::Probe(_) = self.task {
                lifted.t *= self.totals(&point.u).0 / self.totals(&lifted.u).0;
            }
            lifted.slacks = self.slacks(&lifted.u, lifted.t);
            if lifted.slacks.iter().all(|&slack| slack > 0.0) {
                *point = lifted;
            }
        }
    }

    fn receive(&mut self, u: &[f64]) -> Option<()> {
        let (powers, prices) = u.split_at(self.users());
        self.search.receive(powers, Optimizer::EXACT, |_, all| {
            all.fill(0.0);
            self.aps.iter().zip(prices).for_each(|(&m, &price)| all[m] = price)
        })
    }

    /// Σ q, and spent.
    fn totals(&self, u: &[f64]) -> (f64, f64) {
        let ((powers, prices), link) = (u.split_at(self.users()), self.search.link);
        let caps: Vec<f64> = self.aps[..self.priced].iter().map(|&m| link.caps[m]).collect();
        (extent(powers).sum, dot(prices, &caps) / link.noise())
    }

    fn level(&self, t: f64) -> f64 {
        match self.task {
            Task::Descent(_) => t,
            Task::Probe(level) => level,
        }
    }

    /// The constraints after the first K: each one's slack, and its derivatives by Σ q, spent and ln t.
    fn others(&self, u: &[f64], t: f64) -> Vec<(f64, [f64; 3])> {
        let (total, spent) = self.totals(u);
        match self.task {
            Task::Descent(ceiling) => vec![
                (total - spent, [1.0, -1.0, 0.0]),
                (1.0 - total, [-1.0, 0.0, 0.0]),
                ((ceiling / t).ln(), [0.0, 0.0, -1.0]),
            ],
            Task::Probe(_) => {
                vec![((total * t).ln(), [total.recip(), 0.0, 1.0]), (1.0 - spent, [0.0, -1.0, 0.0])]
            }
        }
    }
}

impl Constraints for Program<'_, '_> {
    fn slacks(&mut self, u: &[f64], t: f64) -> Vec<f64> {
        let (fault, goal) = (self.receive(u).map_or(f64::NAN, |()| 0.0), self.level(t));
        let users = self.search.engine.demands().iter().zip(&self.search.dual_levels);
        let of_levels = users.map(|(demand, level)| demand * ((goal - level) / goal) + fault);
        of_levels.chain(self.others(u, t).into_iter().map(|(slack, _)| slack)).collect()
    }

    fn derivatives(&mut self, point: &Point, multipliers: &[f64]) -> (Rows, Rows) {
        let (link, users, last) = (self.search.link, self.users(), point.u.len());
        let ((powers, prices), others) = (point.u.split_at(users), self.others(&point.u, point.t));
        if self.search.powers != powers {
            self.receive(&point.u);
        }
        let (mut jacobian, mut hessian) =
            Variables::new(self.search, powers, &self.aps, self.priced)
                .derivatives(multipliers, others.len());
        for (k, &q) in powers.iter().enumerate() {
            let wanted = q / (link.uplink().priorities[k] * self.level(point.t));
            jacobian.row_mut(k)[k] -= wanted;
            if let Task::Descent(_) = self.task {
                jacobian.row_mut(k)[last] = wanted;
                hessian.row_mut(last)[last] += multipliers[k] * wanted;
            }
        }
        for (row, (_, [by_total, by_spent, by_t])) in jacobian.iter_mut().skip(users).zip(others) {
            let spent = self
                .aps
                .iter()
                .zip(prices)
                .map(|(&m, price)| by_spent * price * link.caps[m] / link.noise());
            let entries = powers.iter().map(|q| by_total * q).chain(spent).chain([by_t]);
            row.iter_mut().zip(entries).for_each(|(x, entry)| *x = entry);
        }
        if let Task::Probe(_) = self.task {
            // The curvature of ln Σ q.
            let shares = &jacobian.row(users)[..users];
            for (row, share) in hessian.iter_mut().zip(shares) {
                row.iter_mut()
                    .zip(shares)
                    .for_each(|(h, other)| *h += multipliers[users] * share * other);
            }
        }
        (jacobian, hessian)
    }
}
