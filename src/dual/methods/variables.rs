//! The variables of the fast method, in which a price of 0 and a signal of 0 can be fixed points.
//!
//! They are ln q, the ln signals, and for each AP an e with `λ = unit · (exp(e) − 1)`, or 0. A user that may be
//! switched off has ln(signal + offset) instead, with q scaled alike.

use crate::dual::goal::Goal;
use crate::dual::search::Search;
use crate::dual::stop::{Outcome, Stop, ensure};
use crate::linalg::{
    Aligned, exp_in_place, ln_in_place, padded, update, update_with, update_with_both,
};

/// A price adds to its AP's load, so that load is its natural unit. But a user that saturates can make the load thousands of
/// times the budget, and each step of the price would then overshoot. So a unit times its cap is at most this many budgets.
const LARGEST_UNIT: f64 = 4.0;
/// On known channels the load is 0, and only the ratios between the prices matter. So a unit is at least this many times
/// the mean price.
const LEAST_UNIT: f64 = 1.5;
/// With free precoders, an AP's power follows its price only once that is near what the other APs leave uncancelled. A larger
/// unit makes the steps of a weak AP overshoot, so the least unit is no more than this share of that residue.
const RESIDUE_UNIT: f64 = 0.25;
/// The load and the price together are at least this share of the budget. That is too little to matter, and is not 0.
const LEAST_LOAD: f64 = 1e-16;
/// A user's offset is the signal that gives it this SINR, or less where all users are weak.
const OFFSET_SINR: f64 = 0.3;
/// A user that is off sends this share of its offset.
const OFF_SHARE: f64 = 1e-22;

pub(crate) struct Variables {
    /// All variables end to end, and padded.
    pub(crate) point: Aligned,
    pub(crate) units: Vec<f64>,
    pub(crate) offsets: Vec<f64>,
    pub(crate) ln_offsets: Vec<f64>,
    cost: f64,
    /// For each user, 1 / (1 + its dual SINR) at the start: the share of its power that filters leave uncancelled.
    uncancelled: Vec<f64>,
}

impl Variables {
    /// The variables of the search's last point, with no offsets.
    pub(crate) fn at(search: &Search<'_>, goal: Goal<'_>) -> Outcome<Self> {
        let (at, users, mut units) = (&search.at, search.users(), search.received.clone());
        let uncancelled = Vec::from_iter(
            at.powers.iter().zip(&search.demands).map(|(q, demand)| demand / (q + demand)),
        );
        set_units(search, &uncancelled, &mut units);
        let factors = at.prices.iter().zip(&units).map(|(price, unit)| 1.0 + price / unit);
        let values = at.powers.iter().chain(&at.signals).copied().chain(factors);
        let mut point = Aligned::zeros(padded(2 * users + units.len()));
        point.fill(1.0);
        point.iter_mut().zip(values).for_each(|(x, value)| *x = value);
        ensure(point.iter().all(|x| x.is_normal()), Stop::OutOfRange)?;
        ln_in_place(&mut point);
        let (offsets, ln_offsets) = (vec![0.0; users], vec![f64::NEG_INFINITY; users]);
        Ok(Self {
            point,
            units,
            offsets,
            ln_offsets,
            uncancelled,
            cost: if goal.has_cost() { at.cost } else { 0.0 },
        })
    }

    /// Moves the search to this point, and has it compute the load of the new powers. Writes the exponential of each
    /// variable, and at least 1 for a price.
    pub(crate) fn apply(
        &mut self,
        search: &mut Search<'_>,
        goal: Goal<'_>,
        values: &mut [f64],
    ) -> Outcome {
        let (users, at) = (search.users(), &mut search.at);
        values.copy_from_slice(&self.point);
        exp_in_place(values);
        let (of_users, factors) = values.split_at_mut(2 * users);
        let (powers, shifted) = of_users.split_at(users);
        at.powers.copy_from_slice(powers);
        at.signals.copy_from_slice(shifted);
        if goal.may_switch_off() {
            update_with(&mut at.signals, &self.offsets, |signal, offset| {
                (signal - offset).max(OFF_SHARE * offset)
            });
            update_with_both(&mut at.powers, &at.signals, shifted, |q, signal, shifted| {
                q * (signal / shifted)
            });
        }
        at.cost = self.cost;
        search.hear()?;
        set_units(search, &self.uncancelled, &mut self.units);
        let (least, prices) = (LEAST_LOAD * search.budget(), &mut search.at.prices);
        update(factors, |factor| factor.max(1.0));
        update_with_both(prices, &search.received, &search.inverse_ceilings, |_, load, x| {
            least * x - load
        });
        update_with_both(prices, &self.units, factors, |least, unit, factor| {
            (unit * (factor - 1.0)).max(least)
        });
        Ok(())
    }

    /// Sets the offsets for the search's interference, and moves the variables so that the point stays.
    pub(crate) fn set_offsets(&mut self, search: &Search<'_>, goal: Goal<'_>, sinr: &[f64]) {
        let users = search.users();
        let mean = sinr.iter().zip(goal.priorities).map(|(x, w)| w * x / (1.0 + x)).sum::<f64>()
            / users as f64;
        for k in (0..users).filter(|&k| goal.floors[k] == 0.0) {
            let (signal, old) = (search.at.signals[k], self.offsets[k]);
            let new = OFFSET_SINR
                * (search.interference[k] + search.noise)
                * (mean / goal.priorities[k]).min(1.0);
            (self.offsets[k], self.ln_offsets[k]) = (new, new.ln());
            let shift = ((signal + new) / (signal + old)).ln();
            [k, users + k].into_iter().for_each(|i| self.point[i] += shift);
        }
    }
}

fn set_units(search: &Search<'_>, uncancelled: &[f64], units: &mut [f64]) {
    let (cost, budget, least) =
        (search.at.cost, search.budget(), LEAST_UNIT / search.live.len() as f64);
    match search.kind.residue(&search.at.powers, uncancelled) {
        Some(residue) => update_with(units, &residue, |_, residue| RESIDUE_UNIT * residue),
        None => units.fill(f64::INFINITY),
    }
    update_with(units, &search.inverse_ceilings, |unit, inverse| {
        unit.min(least * budget * inverse)
    });
    update_with_both(units, &search.received, search.tariffs, |unit, received, w| {
        unit.max(received + cost * w)
    });
    update_with(units, &search.inverse_ceilings, |unit, inverse| {
        unit.min(LARGEST_UNIT * budget * inverse)
    });
}
