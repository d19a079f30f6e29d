//! The best that the points so far have shown for one goal, whichever method chose them.

use super::{certificate, rounding, stationarity};
use crate::downlink::Measured;
use crate::dual::goal::Goal;
use crate::dual::search::Search;
use crate::dual::uplink::Point;
use crate::linalg::{dot, extent, update};
use crate::maxmin::engine::Bounds;

/// The least that a method aims past the floors, relatively. Rounding would hide less.
const LEAST_MARGIN: f64 = 1e-13;

/// A test of whether a rough solve may end. It gets the record, and the method's own estimate of the distance that is
/// left.
pub(crate) type Enough<'a> = &'a dyn Fn(&Record<'_>, f64) -> bool;

pub(crate) struct Record<'a> {
    pub(crate) goal: Goal<'a>,
    /// The gap to reach, or the residual if the goal is not convex.
    pub(crate) tolerance: f64,
    /// How far, relatively, the floors could rise and still be met.
    pub(crate) room: f64,
    pub(crate) enough: Option<Enough<'a>>,
    /// The point of the best design. If the goal is not convex, that is the one of least residual.
    pub(crate) best: Option<Point>,
    pub(crate) value: f64,
    pub(crate) best_sinr: Vec<f64>,
    pub(crate) residual: f64,
    /// The least merit that a design must have to count.
    pub(crate) bar: f64,
    /// The best bound on the value, and the point that proves it.
    pub(crate) bound: f64,
    pub(crate) proof: Option<Point>,
    /// The merit that is lost if all floors rise by a factor e, at the point of the proof and at the last point.
    proof_floor_cost: f64,
    floor_cost: f64,
    sinr: Vec<f64>,
    scratch: Vec<f64>,
}

impl<'a> Record<'a> {
    pub(crate) fn new(goal: Goal<'a>, tolerance: f64) -> Self {
        let [best_sinr, sinr, scratch] = [(); 3].map(|()| vec![0.0; goal.priorities.len()]);
        let ([value, bound], residual) = (goal.extremes(), f64::INFINITY);
        let (enough, best, proof, floor_cost, bar) = (None, None, None, 0.0, f64::NEG_INFINITY);
        Self {
            goal,
            tolerance,
            room: f64::INFINITY,
            enough,
            best,
            value,
            best_sinr,
            residual,
            bar,
            bound,
            proof,
            proof_floor_cost: 0.0,
            floor_cost,
            sinr,
            scratch,
        }
    }

    /// A record whose design only serves as a start, so its amplitudes are never computed.
    pub(crate) fn rough(goal: Goal<'a>, tolerance: f64, enough: Option<Enough<'a>>) -> Self {
        Self { enough: enough.or(Some(&|_, _| false)), ..Self::new(goal, tolerance) }
    }

    /// A record for the same goal and tolerance, with nothing found yet.
    pub(crate) fn blank(&self) -> Self {
        Self { room: self.room, enough: self.enough, ..Self::new(self.goal, self.tolerance) }
    }

    pub(crate) fn bounds(&self) -> Bounds {
        self.goal.bounds(self.value, self.bound)
    }

    pub(crate) fn merit(&self) -> f64 {
        self.goal.merit(self.value)
    }

    /// The gap between the bounds, or the residual if the goal is not convex.
    pub(crate) fn error(&self) -> f64 {
        if self.goal.is_convex() { self.bounds().gap() } else { self.residual }
    }

    pub(crate) fn is_met(&self) -> bool {
        self.error() <= self.tolerance
    }

    /// Whether the rounding of the floors explains the gap or the residual.
    pub(crate) fn is_excused(&self) -> bool {
        self.merit().is_finite()
            && self.error() <= rounding::explained(self.room, self.proof_floor_cost)
    }

    /// Whether a gap may be left as it is: rounding explains it, and it is narrow.
    pub(crate) fn is_as_narrow_as_due(&self) -> bool {
        self.goal.is_convex() && self.error() < 1e-4 && self.is_excused()
    }

    /// From now on, counts only designs of at least this merit. A rough record has another goal, and so keeps all.
    pub(crate) fn raise_bar(&mut self, bar: f64) {
        if self.enough.is_none() && self.merit() < bar {
            (self.best, self.residual) = (None, f64::INFINITY);
            self.bar = bar;
        }
    }

    /// How far, relatively, a method may aim past the floors. That costs a fifth of the tolerance in the downlink, and as much in the dual uplink.
    pub(crate) fn margin(&self) -> f64 {
        (0.2 * self.tolerance / self.floor_cost.max(1.0)).max(LEAST_MARGIN)
    }

    /// Takes the search's design, fitted to the caps, and its bound. Returns whether that design is the best.
    pub(crate) fn note(&mut self, search: &Search<'_>) -> bool {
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
                best.scale_multipliers(
                    search.total_marginal_value(1.0) / search.total_marginal_value(factor),
                );
            }
        }
        self.note_bound(search);
        is_best
    }

    /// Takes the bound that the dual uplink alone proves.
    pub(crate) fn note_bound(&mut self, search: &Search<'_>) {
        if self.goal.is_convex()
            && let Some(bound) = certificate::bound(self.goal, search, &mut self.scratch)
            && self.goal.is_better(self.bound, bound)
        {
            (self.bound, self.proof_floor_cost) = (bound, self.floor_cost);
            self.proof.get_or_insert_default().assign(&search.at);
        }
    }

    /// Replaces what is known of the best design by what its amplitudes give. The search has formed them.
    pub(crate) fn correct(&mut self, search: &Search<'_>, measured: &Measured) {
        let (goal, sinr) = (self.goal, measured.sinr(search.noise));
        if !goal.is_convex() {
            // The filters were computed anew and differ in their last digits, and the residual changes by all of that
            // difference.
            self.residual = stationarity::residual(goal, search, (1.0, &sinr), &mut self.scratch).0;
        }
        self.value = goal.value(&sinr, dot(&measured.powers, search.tariffs));
        let is_feasible = goal.meets_floors(&sinr)
            && (self.value + extent(&sinr).sum).is_finite()
            && measured.powers.iter().zip(search.caps).all(|(power, cap)| power <= cap);
        self.best_sinr = sinr;
        if !is_feasible || self.residual.is_nan() {
            (self.value, self.residual) = (goal.extremes()[0], f64::INFINITY);
        }
    }
}
