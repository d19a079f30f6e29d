//! Power control without a matrix: Jacobi's iteration in ln q, with Anderson acceleration and a
//! safeguard.
//!
//! A user's own power is a large part of its demand, and nearly all of it for a user with one or two
//! APs. So a step solves for that part exactly. With y = w · demand / q and its own part d = w F_kk,
//!
//! ```text
//! q ← q (y − d) / (s − d)
//! ```
//!
//! where 1 / s is the level: the given one, or the highest that keeps the new powers within the caps.

use super::raise_to_cap;
use crate::linalg::{
    Aligned, Anderson, exp_in_place, extent, ln_in_place, padded, update_with, vectorized,
};
use crate::sinr::Interference;
use crate::threads;
use crate::uplink::Uplink;

/// Where the levels SINR_k / priority_k are to meet.
#[derive(Clone, Copy)]
pub(crate) struct Goal<'a> {
    pub(crate) priorities: &'a [f64],
    /// A given level, or `None` for the highest that the caps allow.
    pub(crate) level: Option<f64>,
}

/// The memory of the iteration.
#[derive(Default)]
pub(crate) struct Balancer {
    anderson: Anderson<8>,
    step: Aligned,
    /// The diagonal of F as of some recent receivers, or nothing.
    diagonal: Vec<f64>,
    /// Each user's interference with itself, d, and the rest of its demand, y − d.
    own: Aligned,
    rest: Aligned,
    best_powers: Vec<f64>,
    best_demands: Vec<f64>,
    /// The number of steps since the distance last halved, the distance at that time, and how many steps may pass
    /// without its halving.
    idle: usize,
    milestone: f64,
    patience: usize,
}

impl Balancer {
    pub(crate) fn reset(&mut self, users: usize) {
        self.anderson.reset(users);
        [&mut self.step, &mut self.own, &mut self.rest]
            .into_iter()
            .for_each(|values| values.reset(padded(users)));
        self.diagonal.clear();
        // The direct solver that follows a stall is dearer for more users, so the iteration is more patient with them.
        (self.idle, self.milestone, self.patience) = (0, f64::INFINITY, 8 + users.max(40) / 8);
        self.best_powers.resize(users, 0.0);
        self.best_demands.resize(users, 0.0);
    }

    /// Moves the powers, given with their demands, until `enough` accepts them and their distance
    /// from the goal, as a logarithm. Each step costs one unit of `budget`. Returns the
    /// accepted distance. If the budget runs out or the steps stall, the powers are the closest that it
    /// saw.
    pub(crate) fn run(
        &mut self,
        uplink: &Uplink,
        map: &mut Interference,
        goal: Goal<'_>,
        (powers, demands): (&mut [f64], &mut [f64]),
        mut enough: impl FnMut(&[f64], f64) -> bool,
        budget: &mut usize,
    ) -> Option<f64> {
        /// An accelerated step may widen the gap by this factor before it is undone.
        const SETBACK: f64 = 30.0;

        // Only a user near saturation needs the diagonal to follow the receivers.
        let is_saturated = |k: usize| self.diagonal[k] * powers[k] > 0.8 * demands[k];
        if self.diagonal.is_empty() || (0..powers.len()).any(is_saturated) {
            self.diagonal.resize(powers.len(), 0.0);
            map.diagonal(uplink, &mut self.diagonal);
        }

        self.anderson.unlink();
        let mut best = f64::INFINITY;
        // This is the number of plain steps to take before accelerating again. It doubles with every setback.
        let (mut plain, mut penalty) = (0, 1);
        // Plain steps may widen the gap on their way.
        let mut was_plain = false;
        loop {
            let distance = self.residual(uplink, goal, powers, demands);
            if enough(powers, distance) {
                return Some(distance);
            }
            if distance < 0.5 * self.milestone {
                (self.idle, self.milestone) = (0, distance);
            }
            let is_over = *budget == 0 || self.idle >= self.patience || threads::is_cancelled();
            if distance < best {
                best = distance;
                self.best_powers.copy_from_slice(powers);
                self.best_demands.copy_from_slice(demands);
            } else if best == f64::INFINITY {
                return None;
            } else if (distance > SETBACK * best && !was_plain) || distance.is_nan() || is_over {
                powers.copy_from_slice(&self.best_powers);
                demands.copy_from_slice(&self.best_demands);
                self.residual(uplink, goal, powers, demands);
                if was_plain {
                    return None;
                }
                (plain, penalty) = (penalty, 2 * penalty);
            }
            if is_over {
                return None;
            }
            (*budget, self.idle) = (*budget - 1, self.idle + 1);

            was_plain = plain > 0;
            if was_plain {
                plain -= 1;
                self.anderson.forget();
            }
            // Whole steps can swing between two users that mostly hear each other.
            self.anderson.accelerate(&mut self.step, if penalty == 1 { 1.0 } else { 0.7 });
            self.take_step(uplink, goal, powers);
            map.apply(uplink, powers, demands);
        }
    }

    /// Writes the plain step. Returns the distance from the goal, as the logarithm of a ratio of
    /// levels, or NaN if a level is out of range.
    fn residual(
        &mut self,
        uplink: &Uplink,
        goal: Goal<'_>,
        powers: &[f64],
        demands: &[f64],
    ) -> f64 {
        let (users, most) = (powers.len(), goal.level.map_or(f64::INFINITY, f64::recip));
        let Self { step, own, rest, diagonal, .. } = self;
        let (step, own, rest) = (&mut step[..users], &mut own[..users], &mut rest[..users]);
        let range = vectorized(
            #[inline(always)]
            || {
                split(powers, demands, goal.priorities, diagonal, most, step, own, rest);
                let range = extent(step);
                let mut inverse_level = most;
                if goal.level.is_none() {
                    let terms = own.iter().zip(&*rest).zip(powers.iter().zip(&uplink.caps));
                    step.iter_mut()
                        .zip(terms)
                        .for_each(|(x, ((own, rest), (q, cap)))| *x = own + rest * (q / cap));
                    inverse_level = extent(step).max;
                }
                // The bound is for a user whose room below its cap is lost in rounding.
                step.iter_mut()
                    .zip(own.iter().zip(&*rest))
                    .for_each(|(x, (own, rest))| *x = least(rest / (inverse_level - own), 1e12));
                range
            },
        );
        if !(range.min >= f64::MIN_POSITIVE && range.sum.is_finite()) {
            return f64::NAN;
        }
        self.step[users..].fill(1.0);
        ln_in_place(&mut self.step);
        let ratio = goal.level.map_or(range.max / range.min, |level| {
            (range.max * level).max((range.min * level).recip())
        });
        if ratio < 1.001 { ratio - 1.0 } else { ratio.ln() }
    }

    fn take_step(&mut self, uplink: &Uplink, goal: Goal<'_>, powers: &mut [f64]) {
        exp_in_place(&mut self.step);
        update_with(powers, &self.step, |q, factor| q * factor);
        match goal.level {
            None => raise_to_cap(powers, &uplink.caps),
            Some(_) => update_with(powers, &uplink.caps, least),
        }
    }
}

/// Writes y, d and y − d, with d below both y and `most`.
#[allow(clippy::too_many_arguments, reason = "as arguments, the slices are known not to overlap")]
#[inline(always)]
fn split(
    powers: &[f64],
    demands: &[f64],
    priorities: &[f64],
    diagonal: &[f64],
    most: f64,
    whole: &mut [f64],
    own: &mut [f64],
    rest: &mut [f64],
) {
    let users = powers.iter().zip(demands).zip(priorities.iter().zip(diagonal));
    for (((q, demand), (w, diagonal)), (whole, (own, rest))) in
        users.zip(whole.iter_mut().zip(own.iter_mut().zip(rest)))
    {
        *whole = demand * w / q;
        *own = least(diagonal * w, least(*whole, most) * (1.0 - 1e-9));
        *rest = *whole - *own;
    }
}

/// The lesser of two numbers, or `b` if one is NaN. It compiles to one vector instruction.
#[inline(always)]
fn least(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}
