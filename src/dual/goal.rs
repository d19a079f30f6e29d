//! An objective in the solver's terms: a function of the SINRs and the total power, with no scale.

use std::f64::consts::LOG2_E;

use crate::downlink::beams::Reach;
use crate::limits::MAX_USERS;
use crate::linalg::extent;
use crate::maxmin::engine::Bounds;
use crate::objective::{Aim, Checked, meets};

#[derive(Clone, Copy)]
pub(crate) struct Goal<'a> {
    pub(crate) aim: Aim,
    pub(crate) priorities: &'a [f64],
    /// Each user's floor, or 0 if it has none. The targets of least power are floors too.
    pub(crate) floors: &'a [f64],
    pub(crate) has_floors: bool,
}

impl<'a> Goal<'a> {
    pub(crate) fn new(objective: &'a Checked, priorities: &'a [f64]) -> Self {
        let Checked { aim, floors, .. } = objective;
        Self { aim: *aim, priorities, floors, has_floors: extent(floors).max > 0.0 }
    }

    /// The goal of max-min without floors.
    pub(crate) fn max_min(priorities: &'a [f64]) -> Self {
        static NONE: [f64; MAX_USERS] = [0.0; MAX_USERS];
        Self { aim: Aim::MaxMin, priorities, floors: &NONE[..priorities.len()], has_floors: false }
    }

    pub(crate) fn proportional_fair(self) -> Self {
        Self { aim: Aim::ProportionalFair, ..self }
    }

    /// Whether all designs that meet the first-order conditions are optimal.
    pub(crate) fn is_convex(self) -> bool {
        self.aim.is_convex()
    }

    pub(crate) fn has_cost(self) -> bool {
        matches!(self.aim, Aim::LeastPower | Aim::Efficiency { .. })
    }

    /// Whether the value is a level that the users share.
    pub(crate) fn has_level(self) -> bool {
        self.aim == Aim::MaxMin
    }

    pub(crate) fn may_switch_off(self) -> bool {
        self.aim.may_switch_off()
    }

    /// The name of the quantity that this goal's bounds enclose.
    pub(crate) fn quantity(self) -> &'static str {
        if self.aim == Aim::LeastPower { "the least power" } else { "the optimal level" }
    }

    pub(crate) fn is_better(self, value: f64, other: f64) -> bool {
        if self.aim == Aim::LeastPower { value < other } else { value > other }
    }

    /// The value and the bound before any point is known.
    pub(crate) fn extremes(self) -> [f64; 2] {
        match self.aim {
            Aim::LeastPower => [f64::INFINITY, 0.0],
            aim if aim.is_logarithmic() => [f64::NEG_INFINITY, f64::INFINITY],
            _ => [0.0, f64::INFINITY],
        }
    }

    pub(crate) fn bounds(self, reached: f64, proved: f64) -> Bounds {
        let (lower, upper) =
            if self.aim == Aim::LeastPower { (proved, reached) } else { (reached, proved) };
        Bounds { lower, upper }
    }

    pub(crate) fn meets_floors(self, sinr: &[f64]) -> bool {
        !self.has_floors || meets(sinr, self.floors)
    }

    /// The value that users see.
    pub(crate) fn value(self, sinr: &[f64], power: f64) -> f64 {
        self.aim.value(sinr, self.priorities, power)
    }

    /// What is maximized: a logarithm of the value, so that differences are relative.
    pub(crate) fn merit(self, value: f64) -> f64 {
        match self.aim {
            Aim::LeastPower => -value.ln(),
            aim if aim.is_logarithmic() => value / self.unit(value),
            _ => value.ln(),
        }
    }

    /// How much the merit rises from one value to another, without the rounding of a difference.
    pub(crate) fn rise(self, from: f64, to: f64) -> f64 {
        self.merit(if self.aim.is_logarithmic() { to - from } else { to / from })
    }

    /// The change of the value for a unit of merit.
    pub(crate) fn unit(self, value: f64) -> f64 {
        self.aim.unit(value, self.priorities)
    }

    pub(crate) fn cost(self, power: f64) -> f64 {
        self.aim.cost(power)
    }

    pub(crate) fn slopes(self, sinr: &[f64], slopes: &mut [f64]) {
        self.aim.slopes(sinr, self.priorities, slopes);
    }

    /// An upper bound on the merit that one user can reach alone. If that is below `height`, some lower merit may be
    /// returned.
    pub(crate) fn most_alone(self, user: usize, reach: Reach, height: f64) -> f64 {
        let rate = |power: f64| self.priorities[user] * reach.sinr(power).ln_1p() * LOG2_E;
        let Aim::Efficiency { fixed_power } = self.aim else { return rate(f64::INFINITY).ln() };
        // Dinkelbach's method: the power at which the rate's slope is the best efficiency so far.
        let mut best = height.exp();
        loop {
            let power = reach.power_at_slope(best / (self.priorities[user] * LOG2_E));
            let found = rate(power) / (fixed_power + power);
            if found <= std::mem::replace(&mut best, found) || found.is_nan() {
                return found.ln();
            }
        }
    }

    /// The derivative of a user's ln slope by its ln SINR.
    pub(crate) fn bend(self, sinr: f64) -> f64 {
        let share = match self.aim {
            Aim::Product => 1.0,
            Aim::ProportionalFair => sinr / sinr.ln_1p(),
            _ => 0.0,
        };
        (1.0 - share) / (1.0 + sinr)
    }
}
