//! An objective in the solver's terms: a function of the SINRs and the total power, with no scale.

use std::f64::consts::LOG2_E;

use crate::downlink::objective::Aim;
use crate::linalg::{extent, update_with_both};

#[derive(Clone, Copy)]
pub(super) struct Goal<'a> {
    pub(super) aim: Aim,
    pub(super) priorities: &'a [f64],
    /// The targets of least power are floors too. A user without one has 0.
    pub(super) floors: &'a [f64],
    pub(super) has_floors: bool,
}

impl Goal<'_> {
    /// Whether all designs that meet the first-order conditions are optimal.
    pub(super) fn is_convex(self) -> bool {
        matches!(self.aim, Aim::MaxMin | Aim::LeastPower)
    }

    pub(super) fn has_cost(self) -> bool {
        matches!(self.aim, Aim::LeastPower | Aim::Efficiency { .. })
    }

    pub(super) fn meets_floors(self, sinr: &[f64]) -> bool {
        !self.has_floors || sinr.iter().zip(self.floors).all(|(sinr, floor)| sinr >= floor)
    }

    /// The value that users see.
    pub(super) fn value(self, sinr: &[f64], power: f64) -> f64 {
        let users = || sinr.iter().zip(self.priorities);
        let rate = || users().map(|(sinr, w)| w * sinr.ln_1p()).sum::<f64>() * LOG2_E;
        match self.aim {
            Aim::MaxMin => users().map(|(sinr, w)| sinr / w).fold(f64::INFINITY, f64::min),
            Aim::LeastPower => power,
            Aim::SumRate => rate(),
            Aim::ProportionalFair => {
                users().map(|(sinr, w)| w * (sinr.ln_1p() * LOG2_E).ln()).sum()
            }
            Aim::Efficiency { fixed_power } => rate() / (fixed_power + power),
        }
    }

    /// What is maximized: a logarithm of the value, so that differences are relative.
    pub(super) fn merit(self, value: f64) -> f64 {
        match self.aim {
            Aim::LeastPower => -value.ln(),
            Aim::ProportionalFair => value / self.unit(value),
            _ => value.ln(),
        }
    }

    /// The change of the value for a unit of merit.
    pub(super) fn unit(self, value: f64) -> f64 {
        if self.aim == Aim::ProportionalFair { extent(self.priorities).sum } else { value }
    }

    /// Writes the merit's slope in each ln SINR, and returns what it loses with a unit of power. The
    /// level of max-min has no slope, and is left to each method.
    pub(super) fn slopes(self, sinr: &[f64], power: f64, slopes: &mut [f64]) -> f64 {
        if self.is_convex() {
            slopes.fill(0.0);
            return if self.has_cost() { power.recip() } else { 0.0 };
        }
        crate::linalg::ln_1p(sinr, slopes);
        if self.aim == Aim::ProportionalFair {
            let unit = self.unit(0.0).recip();
            update_with_both(slopes, sinr, self.priorities, |rate, x, w| {
                unit * w * (x / (1.0 + x) / rate)
            });
            return 0.0;
        }
        let unit = crate::linalg::dot(slopes, self.priorities).recip();
        update_with_both(slopes, sinr, self.priorities, |_, x, w| unit * w * (x / (1.0 + x)));
        if let Aim::Efficiency { fixed_power } = self.aim {
            (fixed_power + power).recip()
        } else {
            0.0
        }
    }

    /// The derivative of a user's ln slope by its ln SINR.
    pub(super) fn bend(self, sinr: f64) -> f64 {
        let share = if self.aim == Aim::ProportionalFair { sinr / sinr.ln_1p() } else { 0.0 };
        (1.0 - share) / (1.0 + sinr)
    }
}
