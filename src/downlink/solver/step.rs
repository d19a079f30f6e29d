//! The plain step of the fast method, on the dual uplink and the downlink together.
//!
//! Its variables are ln q, the ln signals, and for each AP an e with `λ = unit · (exp(e) − 1)`, or 0.
//!
//! - A power q moves its dual SINR to the level or the floor, or its weight q I to the goal's slope.
//! - A signal moves its SINR to the same place.
//! - A price rises or falls with its AP's share of its cap.
//!
//! The users' steps are stretched for their [`saturation`](super::saturation). Where noise is weak, the
//! common scale of the signals and of the prices hardly moves anything, and would crawl. So
//! each step sets that scale outright, from `Σ λ cap = Σ q / ρ_d`.

use super::referee::Referee;
use super::saturation::{Saturation, Side};
use super::search::Search;
use crate::downlink::objective::Aim;
use crate::linalg::{
    Aligned, dot, exp_in_place, extent, ln_in_place, padded, update, update_with, update_with_both,
    vectorized,
};

/// The share of an AP's excess power that one step adds to its load.
const PRICE_GAIN: f64 = 0.5;
/// The greatest unit of a price, times its AP's cap, in budgets. A saturated user loads its AP with
/// thousands, and one step would hand that AP the whole budget, and the next take it away.
const LARGEST_UNIT: f64 = 4.0;
/// Stands for 0 under a logarithm.
const TINY: f64 = 1e-300;

/// The variables, and what follows from them.
pub(super) struct State {
    /// End to end, and padded.
    pub(super) point: Aligned,
    /// The plain step, each entry times how much it matters.
    pub(super) residual: Aligned,
    /// The rest of the users' steps, or nothing if all matter.
    pub(super) unheeded: Vec<f64>,
    saturation: Saturation,
    age: usize,
    /// What an AP's price is relative to: the rest of its load, up to [`LARGEST_UNIT`].
    units: Vec<f64>,
    sinr: Vec<f64>,
    dual: Vec<f64>,
    weights: Vec<f64>,
    slopes: Vec<f64>,
    cost: f64,
}

impl State {
    /// The search's last point, if that is within range.
    pub(super) fn at(search: &Search<'_>) -> Option<Self> {
        let (at, users, aps) = (&search.at, search.users(), search.caps.len());
        let by_user = || vec![0.0; users];
        let mut state = Self {
            point: Aligned::zeros(padded(2 * users + aps)),
            residual: Aligned::zeros(padded(2 * users + aps)),
            unheeded: Vec::new(),
            saturation: Saturation::new(users),
            age: 0,
            units: vec![0.0; aps],
            sinr: by_user(),
            dual: by_user(),
            weights: by_user(),
            slopes: by_user(),
            cost: at.cost,
        };
        state.set_units(search);
        let factors = at.prices.iter().zip(&state.units).map(|(price, unit)| 1.0 + price / unit);
        let values = at.powers.iter().chain(&at.signals).copied().chain(factors);
        state.point.fill(1.0);
        state.point.iter_mut().zip(values).for_each(|(x, value)| *x = value);
        state.point.iter().all(|x| x.is_normal()).then_some(())?;
        ln_in_place(&mut state.point);
        Some(state)
    }

    /// From the next step on, looks for users that saturate together. Returns whether that is new.
    pub(super) fn couple(&mut self, search: &Search<'_>) -> bool {
        let is_new = self.saturation.couple(search);
        self.age = if is_new { 0 } else { self.age };
        is_new
    }

    fn set_units(&mut self, search: &Search<'_>) {
        let (cost, budget) = (search.at.cost, search.budget());
        update_with_both(&mut self.units, &search.received, search.weights, |_, received, w| {
            received + cost * w
        });
        update_with(&mut self.units, search.caps, |unit, cap| {
            let most = LARGEST_UNIT * budget / cap;
            if unit > most {
                most
            } else if unit > 0.0 {
                unit
            } else {
                1e-12 * most
            }
        });
    }

    /// Judges the point, writes the plain step, and returns its length. `distance` is about what that
    /// will be.
    pub(super) fn evaluate(
        &mut self,
        search: &mut Search<'_>,
        referee: &mut Referee<'_>,
        distance: f64,
    ) -> Option<f64> {
        let users = search.users();
        self.residual.copy_from_slice(&self.point);
        exp_in_place(&mut self.residual);
        search.at.powers.copy_from_slice(&self.residual[..users]);
        search.at.signals.copy_from_slice(&self.residual[users..2 * users]);
        search.at.cost = if referee.goal.has_cost() { self.cost } else { 0.0 };
        search.hear()?;
        self.set_units(search);
        let factors = &mut self.residual[2 * users..];
        update(factors, |factor| factor.max(1.0));
        update_with_both(&mut search.at.prices, &self.units, factors, |_, unit, factor| {
            unit * (factor - 1.0)
        });
        // The filters' error, the root of this accuracy, is an error of the step and of the residual.
        let error = 1e-2 * distance.min(30.0 * referee.residual);
        search.receive((error * error).clamp(1e-24, 1e-6))?;
        search.transmit()?;
        referee.note(search);

        // A change of the gains disturbs the acceleration, so they stay as they are near the end.
        if self.age == 0 || (self.age.is_multiple_of(8) && distance > 1e-3) {
            self.saturation.refresh(search);
        }
        self.age += 1;
        search.sinr(1.0, &mut self.sinr);
        Some(vectorized(
            #[inline(always)]
            || self.plain_step(search, referee),
        ))
    }

    #[inline(always)]
    fn plain_step(&mut self, search: &Search<'_>, referee: &Referee<'_>) -> f64 {
        let (first, aps, powers) = (2 * search.users(), search.caps.len(), &search.at.powers);
        update_with_both(&mut self.dual, powers, &search.demands, |_, q, demand| q / demand);
        update_with_both(&mut self.weights, powers, &search.interference, |_, q, rest| {
            q * (rest + search.noise)
        });
        self.saturation.follow(&self.sinr, &self.dual);

        let (factors, padding) = self.residual[first..].split_at_mut(aps);
        let scale =
            if referee.goal.has_cost() { 1.0 } else { common_scale(search, &self.units, factors) };
        update_with(factors, &search.usage, |factor, usage| {
            (factor * (1.0 + PRICE_GAIN * ((scale * usage).min(4.0) - 1.0))).max(1.0)
        });
        padding.fill(1.0);
        if referee.goal.aim == Aim::MaxMin {
            self.step_to_level(referee, scale.ln());
        } else {
            self.step_to_slopes(search, referee, scale.ln());
        }
        update_with(&mut self.residual[first..], &self.point[first..], |new, old| new - old);
        dot(&self.residual, &self.residual).sqrt()
    }

    /// The users' steps for max-min. Like the next, it takes the logarithm of the whole residual.
    #[inline(always)]
    fn step_to_level(&mut self, referee: &Referee<'_>, scale: f64) {
        let Self { residual, saturation, sinr, dual, weights, slopes: floors, .. } = self;
        let (users, goal, margin) = (sinr.len(), referee.goal, referee.margin());
        // One of the levels as the reference keeps the logarithms small and exact.
        let reference = dual[0] / goal.priorities[0];
        for (steps, sinr) in residual.chunks_mut(users).zip([dual, sinr]) {
            update_with_both(steps, sinr, goal.priorities, |_, sinr, w| reference * w / sinr);
        }
        ln_in_place(residual);
        for (steps, (side, aim, shift)) in residual
            .chunks_mut(users)
            .zip([(Side::Dual, 1.0 - margin, 0.0), (Side::Downlink, 1.0 + margin, scale)])
        {
            // With the weights q I, the error of this mean is of second order.
            let level = -dot(steps, weights) / extent(weights).sum;
            if goal.has_floors {
                update_with_both(floors, goal.floors, goal.priorities, |_, floor, w| {
                    (aim * floor / (w * reference)).max(TINY)
                });
                ln_in_place(floors);
                let level = level_over(floors, weights, level);
                update_with(steps, floors, |step, floor| step + level.max(floor));
            } else {
                update(steps, |step| step + level);
            }
            saturation.stretch(side, steps);
            update(steps, |step| step + shift);
        }
    }

    /// The users' steps for the other goals.
    #[inline(always)]
    fn step_to_slopes(&mut self, search: &Search<'_>, referee: &Referee<'_>, scale: f64) {
        let Self { residual, unheeded, saturation, sinr, dual, weights, slopes, .. } = self;
        let (users, goal, margin) = (sinr.len(), referee.goal, referee.margin());
        let cost = goal.slopes(sinr, search.total_power, slopes);
        // The objective's scale is free, and this one keeps the cost as it is.
        let unit = if goal.has_cost() { search.at.cost / cost } else { 1.0 };
        // The bound of least power needs the dual SINRs below the targets.
        let above = if goal.is_convex() { 2.0 * margin } else { 0.0 };
        update_with_both(&mut residual[..users], goal.floors, dual, |_, floor, dual| {
            (floor * (1.0 + margin - above) / dual).max(TINY)
        });
        update_with_both(&mut residual[users..2 * users], dual, sinr, |_, dual, sinr| dual / sinr);
        update_with(slopes, weights, |slope, weight| (unit * slope / weight).max(TINY));
        ln_in_place(slopes);
        ln_in_place(residual);

        let (of_powers, of_signals) = residual[..2 * users].split_at_mut(users);
        let (total, may_drop) = (extent(weights).sum, goal.aim != Aim::ProportionalFair);
        let mean = if goal.has_cost() { 0.0 } else { dot(of_signals, weights) / total };
        update(of_signals, |step| step - mean + above);
        saturation.stretch(Side::Downlink, of_signals);
        if goal.has_floors {
            update_with(of_powers, goal.floors, |step, floor| if floor > 0.0 { step } else { 0.0 });
            saturation.stretch(Side::Dual, of_powers);
        }
        unheeded.resize(2 * users, 0.0);
        for k in 0..users {
            let to_floor = if goal.floors[k] > 0.0 { of_powers[k] } else { f64::NEG_INFINITY };
            let (change, share) = (to_floor.max(slopes[k]), weights[k] * (users as f64 / total));
            // A user that is being switched off has no fixed point, and counts ever less.
            let is_off = may_drop && change < 0.0 && goal.floors[k] == 0.0;
            let matters = if is_off { (3.0 * share.sqrt()).min(1.0) } else { 1.0 };
            let change = if is_off && share < 1e-22 { 0.0 } else { change };
            let signal = of_signals[k] + change + scale;
            (of_powers[k], of_signals[k]) = (matters * change, matters * signal);
            (unheeded[k], unheeded[users + k]) = (change - of_powers[k], signal - of_signals[k]);
        }
    }
}

/// The level t at which the weighted mean of max(t, floor) is `mean`. All are logarithms.
fn level_over(floors: &[f64], weights: &[f64], mean: f64) -> f64 {
    let (mut level, total) = (mean, extent(weights).sum);
    loop {
        let (mut excess, mut free) = (0.0, 0.0);
        for (&floor, weight) in floors.iter().zip(weights) {
            if floor > level { excess += weight * (floor - mean) } else { free += weight }
        }
        let next = (mean - excess / free.max(1e-3 * total)).max(mean - 1.0);
        if next >= level || next.is_nan() {
            return level;
        }
        level = next;
    }
}

/// The factor for all signals at which the next prices spend the budget.
#[inline(always)]
fn common_scale(search: &Search<'_>, units: &[f64], factors: &[f64]) -> f64 {
    let (budget, mut scale) = (search.budget(), search.busiest.recip());
    // Newton's method on a convex, piecewise linear function: from the right, it ends at the root.
    for _ in 0..20 {
        let (mut spent, mut slope) = (0.0, 0.0);
        for (((factor, unit), cap), usage) in
            factors.iter().zip(units).zip(search.caps).zip(&search.usage)
        {
            let rate = factor * PRICE_GAIN * usage;
            let excess = factor * (1.0 - PRICE_GAIN) - 1.0 + rate * scale;
            let size = if excess > -1e-14 { unit * cap } else { 0.0 };
            (spent, slope) = (spent + size * excess, slope + size * rate);
        }
        let change = (spent - budget) / slope;
        scale -= change;
        if change.is_nan() || change.abs() <= 1e-14 * scale {
            break;
        }
    }
    scale.clamp(0.1 / search.busiest, 10.0 / search.busiest)
}
