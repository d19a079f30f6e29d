//! What every point proves, whichever method chose it, and when that is enough.

use super::goal::Goal;
use super::search::{Point, Search};
use crate::downlink::objective::Aim;
use crate::engine::Bounds;
use crate::linalg::{Rows, dot, extent, update, update_with_both};

/// Rounding moves an SINR by less than this. Near the greatest floors that can be met, even that moves
/// the optimum by more than the tolerance, and no smaller gap is asked for.
const FLOOR_ROUNDING: f64 = 1e-12;

/// The best that the points so far have shown for one goal.
pub(super) struct Referee<'a> {
    pub(super) goal: Goal<'a>,
    tolerance: f64,
    /// The merit that a design must reach, if the goal is not convex.
    bar: f64,
    /// On the value, if it is.
    pub(super) bounds: Bounds,
    /// The point of the best design. If the goal is not convex, that is the one of least residual.
    pub(super) champion: Option<Point>,
    pub(super) champion_sinr: Vec<f64>,
    pub(super) residual: f64,
    /// The point whose dual uplink proves the other bound.
    pub(super) witness: Option<Point>,
    /// What the floors cost at the last point: the merit that is lost if all rise by a factor e.
    pub(super) strain: f64,
    /// The same at the witness, which proves it.
    proved_strain: f64,
    /// Whether the methods have stalled, so that rounding may stand in for the tolerance.
    pub(super) is_cornered: bool,
    is_at_champion: bool,
    sinr: Vec<f64>,
    scratch: Vec<f64>,
}

/// A design that meets the tolerance.
pub(super) struct Verdict {
    pub(super) amplitudes: Rows,
    pub(super) ap_powers: Vec<f64>,
    pub(super) sinr: Vec<f64>,
    pub(super) value: f64,
}

fn keep(place: &mut Option<Point>, point: &Point) {
    match place {
        Some(kept) => kept.assign(point),
        None => *place = Some(point.clone()),
    }
}

impl<'a> Referee<'a> {
    pub(super) fn new(goal: Goal<'a>, tolerance: f64) -> Self {
        Self {
            goal,
            tolerance,
            bar: f64::NEG_INFINITY,
            bounds: Bounds::NONE,
            champion: None,
            champion_sinr: vec![0.0; goal.priorities.len()],
            residual: f64::INFINITY,
            witness: None,
            strain: 0.0,
            proved_strain: 0.0,
            is_cornered: false,
            is_at_champion: false,
            sinr: vec![0.0; goal.priorities.len()],
            scratch: vec![0.0; goal.priorities.len()],
        }
    }

    /// The gap or the residual to reach.
    pub(super) fn tolerance(&self) -> f64 {
        let rounding = if self.is_cornered { FLOOR_ROUNDING * self.proved_strain } else { 0.0 };
        self.tolerance.max(rounding.min(1e-2))
    }

    /// How far, relatively, a method may aim past the floors and stay within the tolerance.
    pub(super) fn margin(&self) -> f64 {
        (0.2 * self.tolerance / self.strain.max(1.0)).max(0.1 * FLOOR_ROUNDING)
    }

    /// Asks for at least this merit, of designs from now on.
    pub(super) fn raise_bar(&mut self, bar: f64) {
        (self.bar, self.residual, self.champion) = (bar, f64::INFINITY, None);
    }

    /// Takes what the search's point proves. Its design is scaled to put the busiest AP at its cap,
    /// unless power has a cost and all are below.
    pub(super) fn note(&mut self, search: &Search<'_>) {
        let goal = self.goal;
        let factor = search.busiest.max(if goal.has_cost() { 1.0 } else { 0.0 }).recip();
        search.sinr(factor, &mut self.sinr);
        let (is_feasible, power) = (goal.meets_floors(&self.sinr), search.total_power * factor);
        // The multipliers follow that scale, so that their weights q I add up as before.
        let (heard, budget) = (dot(&search.at.powers, &search.interference), search.budget());
        let unit = (heard + budget) / (heard * factor + budget);
        let is_better = match goal.aim {
            Aim::MaxMin => {
                update_with_both(&mut self.scratch, &self.sinr, goal.priorities, |_, sinr, w| {
                    sinr / w
                });
                let level = extent(&self.scratch).min;
                if goal.has_floors {
                    self.strain = self.strain_under(search, level);
                }
                let is_better = is_feasible && level > self.bounds.lower;
                self.bounds.lower = if is_better { level } else { self.bounds.lower };
                is_better
            }
            Aim::LeastPower => {
                self.strain = (heard + budget) / (search.at.cost * power);
                let is_better = is_feasible && power < self.bounds.upper;
                self.bounds.upper = if is_better { power } else { self.bounds.upper };
                is_better
            }
            _ => {
                let residual = self.first_order_residual(search, factor, unit);
                let is_better = is_feasible
                    && residual < self.residual
                    && (self.bar == f64::NEG_INFINITY
                        || goal.merit(goal.value(&self.sinr, power)) >= self.bar);
                self.residual = if is_better { residual } else { self.residual };
                is_better
            }
        };
        if is_better {
            keep(&mut self.champion, &search.at);
            self.champion_sinr.copy_from_slice(&self.sinr);
            for point in self.champion.iter_mut() {
                update(&mut point.signals, |x| x * factor);
                point.scale_multipliers(if goal.is_convex() { 1.0 } else { unit });
            }
        }
        self.note_dual(search);
        self.is_at_champion = is_better;
    }

    /// Takes the bound that the dual uplink alone proves.
    pub(super) fn note_dual(&mut self, search: &Search<'_>) {
        self.is_at_champion = false;
        if !self.goal.is_convex() {
            return;
        }
        let (goal, at) = (self.goal, &search.at);
        let (budget, spent) = (search.budget(), dot(&at.prices, search.caps));
        // Max-min needs Σ λ cap ≤ Σ q / ρ. Scaling the noise down by a factor raises no SINR by more.
        let excess = if goal.aim == Aim::MaxMin { (spent / budget).max(1.0) } else { 1.0 };
        let most = (1.0 + search.shortfall) * excess;
        // Under wild prices q / demand alone can underflow.
        update_with_both(&mut self.scratch, &at.powers, &search.demands, |_, q, demand| {
            q / (demand / most)
        });
        // A user below its floor in the dual uplink takes no part in the bound.
        update_with_both(&mut self.scratch, goal.floors, goal.priorities, |sinr, floor, w| {
            if sinr < floor { 0.0 } else { sinr / w }
        });
        let levels = extent(&self.scratch);
        if goal.aim == Aim::MaxMin {
            if levels.sum.is_normal() && levels.max < self.bounds.upper {
                self.bounds.upper = levels.max;
                keep(&mut self.witness, at);
                self.proved_strain = self.strain;
            }
        } else if levels.sum == 0.0
            && at.cost > 0.0
            && (budget - spent) / at.cost > self.bounds.lower
        {
            self.bounds.lower = (budget - spent) / at.cost;
            keep(&mut self.witness, at);
            self.proved_strain = self.strain;
        }
    }

    /// For max-min: the weight q I of the users whose floors are above the level, over that of the rest.
    fn strain_under(&self, search: &Search<'_>, level: f64) -> f64 {
        let mut weights = [0.0; 2];
        for (k, (q, rest)) in search.at.powers.iter().zip(&search.interference).enumerate() {
            weights[usize::from(self.goal.floors[k] > level * self.goal.priorities[k])] +=
                q * (rest + search.noise);
        }
        if weights[0] > 0.0 { weights[1] / weights[0] } else { 0.0 }
    }

    /// The greatest violation of the first-order conditions, with the point's powers and prices as
    /// the multipliers. A user's counts as the gradient in its amplitudes does: with the root of its
    /// weight.
    fn first_order_residual(&mut self, search: &Search<'_>, factor: f64, unit: f64) -> f64 {
        let (goal, at, power) = (self.goal, &search.at, search.total_power * factor);
        let cost = goal.slopes(&self.sinr, power, &mut self.scratch);
        // With a cost, that sets the scale of the multipliers.
        let scale = if goal.has_cost() { at.cost / cost } else { unit.recip() };
        update(&mut self.scratch, |slope| slope * scale);
        let total = dot(&at.powers, &search.interference) * factor + search.budget();
        self.strain = if goal.has_floors {
            (total - extent(&self.scratch).sum).max(0.0) / scale
        } else {
            0.0
        };
        let mut worst = 0f64;
        for k in 0..search.users() {
            let weight = at.powers[k] * (search.interference[k] * factor + search.noise);
            let (harm, slope) = (at.signals[k] * factor * search.demands[k], self.scratch[k]);
            let slack = if weight > slope { 1.0 - goal.floors[k] / self.sinr[k] } else { 1.0 };
            let error =
                (weight - harm).abs() + (weight - slope).abs() * slack + harm * search.shortfall;
            let square = (error / weight.max(harm).max(slope)) * (error / total);
            worst = if square > worst || square.is_nan() { square } else { worst };
        }
        let idle = (0..at.prices.len())
            .map(|m| at.prices[m] * search.caps[m] * (1.0 - search.usage[m] * factor));
        let of_power = idle.sum::<f64>() / total;
        if !total.is_normal() {
            f64::NAN
        } else if worst.sqrt() < of_power {
            of_power
        } else {
            worst.sqrt()
        }
    }

    pub(super) fn is_met(&self) -> bool {
        (if self.goal.is_convex() { self.bounds.gap() } else { self.residual }) <= self.tolerance()
    }

    /// If the tolerance is met: forms the champion's amplitudes, and judges it by those alone.
    pub(super) fn certify(&mut self, search: &mut Search<'_>) -> Option<Verdict> {
        let champion = self.champion.as_ref().filter(|_| self.is_met())?;
        if !self.is_at_champion {
            search.visit(champion)?;
            if !self.goal.is_convex() {
                // The filters come out a little different, and the residual is of first order in them.
                self.residual = f64::INFINITY;
                self.note(search);
            }
        }
        self.is_at_champion = false;
        let champion = self.champion.as_ref()?;
        let mut signals = champion.signals.clone();
        let busiest = search.busiest * (signals[0] / search.at.signals[0]);
        update(&mut signals, |signal| signal / busiest.max(1.0));
        let measured = search.kind.measure(&signals);
        let sinr = measured.sinr(search.noise);
        let value = self.goal.value(&sinr, dot(&measured.powers, search.weights));
        let is_feasible = self.goal.meets_floors(&sinr)
            && (value + extent(&sinr).sum).is_finite()
            && measured.powers.iter().zip(search.caps).all(|(power, cap)| power <= cap);
        match self.goal.aim {
            Aim::MaxMin => self.bounds.lower = if is_feasible { value } else { 0.0 },
            Aim::LeastPower => self.bounds.upper = if is_feasible { value } else { f64::INFINITY },
            _ if !is_feasible => self.residual = f64::INFINITY,
            _ => {}
        }
        self.is_met().then(|| Verdict {
            amplitudes: search.kind.take_amplitudes(),
            ap_powers: measured.powers,
            sinr,
            value,
        })
    }
}
