//! The plain step of the fast method, on the dual uplink and the downlink together.
//!
//! - A power q moves its dual SINR to the level or the floor, or its marginal value q I to the goal's slope.
//! - A signal moves its SINR to the same place.
//! - A price rises or falls with its AP's share of its cap.
//!
//! The users' steps are stretched for their [`saturation`](super::saturation). Where noise is weak, the
//! common scale of the signals and of the prices hardly moves anything, and would crawl. So
//! each step sets that scale outright, from `Σ λ cap = Σ q / ρ_d`.

use super::saturation::{Saturation, Side};
use super::variables::Variables;
use crate::dual::proof::record::Record;
use crate::dual::search::Search;
use crate::dual::stop::Outcome;
use crate::linalg::{
    Aligned, dot, extent, ln_in_place, update, update_with, update_with_both, vectorized,
};

/// The share of an AP's excess power that one step adds to its load, and the most excess that counts.
const PRICE_GAIN: f64 = 0.5;
const MOST_EXCESS: f64 = 3.0;
/// All users step at once, so each takes its own Newton step shortened by this factor. The second constant is the
/// longest step.
const DAMPING: f64 = 1.2;
const LONGEST_STEP: f64 = 2.0;
/// The variable of a user that is off rests this far below the one that gives 0, so that small errors do not
/// switch it on.
const OFF_DEPTH: f64 = 0.1;
/// Measuring the saturation anew, or moving the offsets, makes the steps that the acceleration remembers useless. So both
/// happen only every so many steps, and only while the plain step is longer than these.
const REFRESH_STEPS: usize = 8;
const GAINS_DISTANCE: f64 = 1e-3;
const OFFSETS_DISTANCE: f64 = 1.0;
/// The number that stands for 0 under a logarithm.
const TINY: f64 = 1e-300;

/// The variables, and what follows from them.
pub(crate) struct State {
    pub(crate) variables: Variables,
    /// The plain step.
    pub(crate) residual: Aligned,
    /// Whether the offsets have changed, so that the last steps are in other variables.
    pub(crate) is_shifted: bool,
    saturation: Saturation,
    age: usize,
    sinr: Vec<f64>,
    dual: Vec<f64>,
    marginal_values: Vec<f64>,
    slopes: Vec<f64>,
}

impl State {
    pub(crate) fn new(variables: Variables) -> Self {
        let (residual, users) = (variables.point.clone(), variables.offsets.len());
        let ([sinr, dual, marginal_values, slopes], saturation) =
            ([(); 4].map(|()| vec![0.0; users]), Saturation::new(users));
        Self {
            variables,
            residual,
            is_shifted: false,
            saturation,
            age: 0,
            sinr,
            dual,
            marginal_values,
            slopes,
        }
    }

    /// Looks for users that saturate together, from the next step on. Returns whether it did not do so before.
    pub(crate) fn couple(&mut self, search: &Search<'_>) -> bool {
        let is_new = self.saturation.couple(search);
        self.age = if is_new { 0 } else { self.age };
        is_new
    }

    /// Notes the point and writes the plain step. Returns its length, which will be about `distance`, and
    /// whether the design is the best so far.
    pub(crate) fn evaluate(
        &mut self,
        search: &mut Search<'_>,
        record: &mut Record<'_>,
        distance: f64,
    ) -> Outcome<(f64, bool)> {
        self.variables.apply(search, record.goal, &mut self.residual)?;
        // The filters' error, the root of this accuracy, is an error of the step and of the residual.
        let error = 1e-2 * distance.min(30.0 * record.residual);
        search.receive((error * error).clamp(1e-24, 1e-6))?;
        search.transmit()?;
        let is_best = record.note(search);

        search.sinr(1.0, &mut self.sinr);
        let is_due = |least: f64| {
            self.age == 0 || (self.age.is_multiple_of(REFRESH_STEPS) && distance > least)
        };
        self.is_shifted = record.goal.may_switch_off() && is_due(OFFSETS_DISTANCE);
        if is_due(GAINS_DISTANCE) {
            self.saturation.refresh(search);
        }
        if self.is_shifted {
            self.variables.set_offsets(search, record.goal, &self.sinr);
        }
        self.age += 1;
        let length = vectorized(
            #[inline(always)]
            || self.plain_step(search, record),
        );
        Ok((length, is_best))
    }

    #[inline(always)]
    fn plain_step(&mut self, search: &Search<'_>, record: &Record<'_>) -> f64 {
        let (first, aps, powers) = (2 * search.users(), search.caps.len(), &search.at.powers);
        update_with_both(&mut self.dual, powers, &search.demands, |_, q, demand| q / demand);
        update_with_both(&mut self.marginal_values, powers, &search.interference, |_, q, rest| {
            q * (rest + search.noise)
        });
        self.saturation.follow(&self.sinr, &self.dual);

        let (factors, padding) = self.residual[first..].split_at_mut(aps);
        let scale = if record.goal.has_cost() {
            1.0
        } else {
            common_scale(search, &self.variables.units, factors)
        };
        update_with(factors, &search.usage, |factor, usage| {
            (factor * (1.0 + PRICE_GAIN * (scale * usage - 1.0).min(MOST_EXCESS))).max(1.0)
        });
        padding.fill(1.0);
        if record.goal.has_level() {
            self.step_to_level(record, scale.ln());
        } else {
            self.step_to_slopes(search, record, scale.ln());
        }
        update_with(&mut self.residual[first..], &self.variables.point[first..], |new, old| {
            new - old
        });
        dot(&self.residual, &self.residual).sqrt()
    }

    /// Writes the users' steps for max-min. It also takes the logarithm of the whole residual.
    #[inline(always)]
    fn step_to_level(&mut self, record: &Record<'_>, scale: f64) {
        let Self { residual, saturation, sinr, dual, marginal_values, slopes: floors, .. } = self;
        let (users, goal, margin) = (sinr.len(), record.goal, record.margin());
        // Taking one of the levels as the reference keeps the logarithms small and exact.
        let reference = dual[0] / goal.priorities[0];
        for (steps, sinr) in residual.chunks_mut(users).zip([dual, sinr]) {
            update_with_both(steps, sinr, goal.priorities, |_, sinr, w| reference * w / sinr);
        }
        ln_in_place(residual);
        for (steps, (side, aim, shift)) in residual
            .chunks_mut(users)
            .zip([(Side::Dual, 1.0 - margin, 0.0), (Side::Downlink, 1.0 + margin, scale)])
        {
            // The mean of the ln levels, by their marginal values, is the optimal one to first order.
            let level = -dot(steps, marginal_values) / extent(marginal_values).sum;
            if goal.has_floors {
                update_with_both(floors, goal.floors, goal.priorities, |_, floor, w| {
                    (aim * floor / (w * reference)).max(TINY)
                });
                ln_in_place(floors);
                let level = level_over(floors, marginal_values, level);
                update_with(steps, floors, |step, floor| step + level.max(floor));
            } else {
                update(steps, |step| step + level);
            }
            saturation.stretch(side, steps);
            update(steps, |step| step + shift);
        }
    }

    /// Writes the users' steps for the goals other than max-min. It also takes the logarithm of the whole residual.
    #[inline(always)]
    fn step_to_slopes(&mut self, search: &Search<'_>, record: &Record<'_>, scale: f64) {
        let Self { variables, residual, saturation, sinr, dual, marginal_values, slopes, .. } =
            self;
        let (users, goal, margin) = (sinr.len(), record.goal, record.margin());
        goal.slopes(sinr, slopes);
        // All multipliers may share any factor. With this one, the cost of power need not change.
        let unit =
            if goal.has_cost() { search.at.cost / goal.cost(search.total_power) } else { 1.0 };
        // The bound of least power needs the dual SINRs below the targets.
        let above = if goal.is_convex() { 2.0 * margin } else { 0.0 };
        update_with_both(&mut residual[..users], goal.floors, dual, |_, floor, dual| {
            (floor * (1.0 + margin - above) / dual).max(TINY)
        });
        update_with_both(&mut residual[users..2 * users], dual, sinr, |_, dual, sinr| dual / sinr);
        update_with(slopes, marginal_values, |slope, marginal_value| {
            (unit * slope / marginal_value).max(TINY)
        });
        ln_in_place(slopes);
        ln_in_place(residual);

        let (of_powers, of_signals) = residual[..2 * users].split_at_mut(users);
        let total = extent(marginal_values).sum;
        let mean = if goal.has_cost() { 0.0 } else { dot(of_signals, marginal_values) / total };
        update(of_signals, |step| step - mean + above);
        saturation.stretch(Side::Downlink, of_signals);
        if goal.has_floors {
            update_with(of_powers, goal.floors, |step, floor| if floor > 0.0 { step } else { 0.0 });
            saturation.stretch(Side::Dual, of_powers);
        }
        if goal.is_convex() {
            // Least power has no slopes, and every user goes to its floor.
            return update_with(of_signals, of_powers, |signal, power| signal + power);
        }
        let Variables { point, offsets, ln_offsets, .. } = variables;
        let [own, signals, sinr, slopes, floors, point, offsets, ln_offsets] = [
            saturation.shares(),
            &search.at.signals,
            sinr,
            slopes,
            goal.floors,
            &point[users..],
            offsets,
            ln_offsets,
        ]
        .map(|x| &x[..users]);
        for (k, (of_power, of_signal)) in of_powers.iter_mut().zip(of_signals).enumerate() {
            // Newton's method on the user's own two equations. Its variable moves by `on` for a unit of ln signal.
            let on = signals[k] / (signals[k] + offsets[k]);
            let curvature =
                ((1.0 + own[k] - goal.bend(sinr[k]) * (1.0 - own[k])) / on).clamp(0.0, 3.0);
            let free = ((slopes[k] + *of_signal) / (DAMPING * curvature).max(1.0))
                .clamp(-LONGEST_STEP, LONGEST_STEP);
            // These are the step that switches the user off and the step of q that reaches its floor. The steps that it
            // takes follow from them.
            let to_off = ln_offsets[k] - point[k];
            let to_floor = if floors[k] > 0.0 { *of_power } else { f64::NEG_INFINITY };
            let power = (free + slopes[k] - curvature * free.max(to_off.min(0.0))).max(to_floor);
            let signal = free.max(to_floor + *of_signal);
            *of_signal = (signal + on * scale + to_off.max(0.0)).max(to_off - OFF_DEPTH);
            *of_power = *of_signal + (power - signal - scale);
        }
    }
}

/// The level t at which the weighted mean of max(t, floor) is `mean`. All are logarithms.
fn level_over(floors: &[f64], marginal_values: &[f64], mean: f64) -> f64 {
    let (mut level, total) = (mean, extent(marginal_values).sum);
    loop {
        let (mut excess, mut free) = (0.0, 0.0);
        for (&floor, marginal_value) in floors.iter().zip(marginal_values) {
            if floor > level {
                excess += marginal_value * (floor - mean)
            } else {
                free += marginal_value
            }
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
