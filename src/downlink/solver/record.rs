//! The best that the points so far have shown for one goal, whichever method chose them.

use super::goal::Goal;
use super::search::Search;
use super::{certificate, stationarity};
use crate::downlink::design::Measured;
use crate::downlink::dual_uplink::Point;
use crate::engine::Bounds;
use crate::linalg::{dot, extent, update};

/// The least that a method aims past the floors, relatively. Rounding would hide less.
const LEAST_MARGIN: f64 = 1e-13;
/// Rounding and that margin move an SINR by less than this, which explains a gap up to the second.
const SINR_ROUNDING: f64 = 1e-12;
const MOST_EXCUSED: f64 = 1e-2;

/// When a rough solve may end, by its record and the method's own measure of the way that is left.
pub(super) type Enough<'a> = &'a dyn Fn(&Record<'_>, f64) -> bool;

pub(super) struct Record<'a> {
    pub(super) goal: Goal<'a>,
    /// The gap to reach, or the residual if the goal is not convex.
    pub(super) tolerance: f64,
    /// The greater one that rounding explains, where the floors are near the greatest that can be met.
    pub(super) excused: f64,
    pub(super) enough: Option<Enough<'a>>,
    /// The point of the best design. If the goal is not convex, that is the one of least residual.
    pub(super) best: Option<Point>,
    pub(super) value: f64,
    pub(super) best_sinr: Vec<f64>,
    pub(super) residual: f64,
    /// A design of less merit does not count.
    pub(super) bar: f64,
    /// The best bound on the value, and the point that proves it.
    pub(super) bound: f64,
    pub(super) proof: Option<Point>,
    /// The gap that rounding explains by what the floors cost there, as for a user that saturates.
    proof_excuses: f64,
    /// At the last point: the merit that is lost if all floors rise by a factor e.
    floor_cost: f64,
    sinr: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> Record<'a> {
    pub(super) fn new(goal: Goal<'a>, tolerance: f64) -> Self {
        let [best_sinr, sinr, scratch] = [(); 3].map(|()| vec![0.0; goal.priorities.len()]);
        let ([value, bound], residual) = (goal.extremes(), f64::INFINITY);
        let (enough, best, proof, floor_cost, bar) = (None, None, None, 0.0, f64::NEG_INFINITY);
        Self {
            goal,
            tolerance,
            excused: 0.0,
            enough,
            best,
            value,
            best_sinr,
            residual,
            bar,
            bound,
            proof,
            proof_excuses: 0.0,
            floor_cost,
            sinr,
            scratch,
        }
    }

    /// A record whose design is only a start, and is never formed.
    pub(super) fn rough(goal: Goal<'a>, tolerance: f64, enough: Option<Enough<'a>>) -> Self {
        Self { enough: enough.or(Some(&|_, _| false)), ..Self::new(goal, tolerance) }
    }

    /// The same task, with nothing found yet.
    pub(super) fn blank(&self) -> Self {
        Self { excused: self.excused, enough: self.enough, ..Self::new(self.goal, self.tolerance) }
    }

    pub(super) fn bounds(&self) -> Bounds {
        self.goal.bounds(self.value, self.bound)
    }

    pub(super) fn merit(&self) -> f64 {
        self.goal.merit(self.value)
    }

    /// The gap, or the residual.
    pub(super) fn error(&self) -> f64 {
        if self.goal.is_convex() { self.bounds().gap() } else { self.residual }
    }

    pub(super) fn is_met(&self) -> bool {
        self.error() <= self.tolerance
    }

    pub(super) fn is_excused(&self) -> bool {
        self.merit().is_finite() && self.error() <= self.excused.max(self.proof_excuses)
    }

    /// From now on, counts only the designs of this merit. A rough record is of another goal.
    pub(super) fn raise_bar(&mut self, bar: f64) {
        if self.enough.is_none() && self.merit() < bar {
            (self.best, self.residual) = (None, f64::INFINITY);
            self.bar = bar;
        }
    }

    /// How far, relatively, a method may aim past the floors. On each link that takes a fifth of the tolerance.
    pub(super) fn margin(&self) -> f64 {
        (0.2 * self.tolerance / self.floor_cost.max(1.0)).max(LEAST_MARGIN)
    }

    /// Takes the search's design, fitted to the caps, and its bound. Returns whether that design is the best.
    pub(super) fn note(&mut self, search: &Search<'_>) -> bool {
        let goal = self.goal;
        let factor = search.fit(goal.has_cost());
        search.sinr(factor, &mut self.sinr);
        let value = || goal.value(&self.sinr, search.total_power * factor);
        let (residual, is_better);
        if goal.is_convex() {
            let value = value();
            self.floor_cost = certificate::floor_cost(goal, search, value);
            (residual, is_better) = (self.residual, goal.is_better(value, self.value));
        } else {
            (residual, self.floor_cost) =
                stationarity::residual(goal, search, (factor, &self.sinr), &mut self.scratch);
            is_better = residual < self.residual
                && (self.bar == f64::NEG_INFINITY || goal.merit(value()) >= self.bar);
        }
        let is_best = is_better && goal.meets_floors(&self.sinr);
        if is_best {
            (self.value, self.residual) = (value(), residual);
            self.best_sinr.copy_from_slice(&self.sinr);
            let best = self.best.get_or_insert_default().assign(&search.at);
            update(&mut best.signals, |signal| signal * factor);
            if !goal.is_convex() {
                best.scale_multipliers(search.total_weight(1.0) / search.total_weight(factor));
            }
        }
        self.note_bound(search);
        is_best
    }

    /// Takes the bound that the dual uplink alone proves.
    pub(super) fn note_bound(&mut self, search: &Search<'_>) {
        if self.goal.is_convex()
            && let Some(bound) = certificate::bound(self.goal, search, &mut self.scratch)
            && self.goal.is_better(self.bound, bound)
        {
            (self.bound, self.proof_excuses) =
                (bound, (SINR_ROUNDING * self.floor_cost).min(MOST_EXCUSED));
            self.proof.get_or_insert_default().assign(&search.at);
        }
    }

    /// Replaces what is known of the best design by what its amplitudes give. The search has formed them.
    pub(super) fn correct(&mut self, search: &Search<'_>, measured: &Measured) {
        let (goal, sinr) = (self.goal, measured.sinr(search.noise));
        if !goal.is_convex() {
            // The filters have come out a little different, and the residual is of first order in them.
            self.residual = stationarity::residual(goal, search, (1.0, &sinr), &mut self.scratch).0;
        }
        self.value = goal.value(&sinr, dot(&measured.powers, search.weights));
        let is_feasible = goal.meets_floors(&sinr)
            && (self.value + extent(&sinr).sum).is_finite()
            && measured.powers.iter().zip(search.caps).all(|(power, cap)| power <= cap);
        self.best_sinr = sinr;
        if !is_feasible || self.residual.is_nan() {
            (self.value, self.residual) = (goal.extremes()[0], f64::INFINITY);
        }
    }
}
