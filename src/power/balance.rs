//! Power control without a matrix: the fixed point in ln q, with Anderson acceleration and a
//! safeguard.

use super::raise_to_cap;
use crate::linalg::{Aligned, Anderson, exp_in_place, extent, ln_in_place, padded, vectorized};
use crate::sinr::Interference;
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
    best_powers: Vec<f64>,
    best_demands: Vec<f64>,
}

impl Balancer {
    pub(crate) fn reset(&mut self, users: usize) {
        self.anderson.reset(users);
        self.step.reset(padded(users));
        self.best_powers.resize(users, 0.0);
        self.best_demands.resize(users, 0.0);
    }

    /// Moves the powers, given with their demands, until `enough` accepts them and their distance
    /// from the goal, as a logarithm. Each step costs one unit of `budget`. Returns the
    /// accepted distance; without one, the powers are the closest that it saw.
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
        const SETBACK: f64 = 4.0;
        /// Until a setback, steps are this much longer: the plain one typically goes two thirds of
        /// the way.
        const STRETCH: f64 = 1.5;

        self.anderson.unlink();
        let mut best = f64::INFINITY;
        // The plain steps to take before accelerating again, which double with every setback.
        let (mut plain, mut penalty) = (0, 1);
        loop {
            let distance = self.residual(goal, powers, demands);
            if enough(powers, distance) {
                return Some(distance);
            }
            if distance < best {
                best = distance;
                self.best_powers.copy_from_slice(powers);
                self.best_demands.copy_from_slice(demands);
            } else if best == f64::INFINITY {
                return None;
            } else if distance > SETBACK * best || distance.is_nan() || *budget == 0 {
                powers.copy_from_slice(&self.best_powers);
                demands.copy_from_slice(&self.best_demands);
                self.residual(goal, powers, demands);
                (plain, penalty) = (penalty, 2 * penalty);
            }
            if *budget == 0 {
                return None;
            }
            *budget -= 1;

            if plain > 0 {
                plain -= 1;
                self.anderson.forget();
            }
            self.anderson.accelerate(&mut self.step, if penalty == 1 { STRETCH } else { 1.0 });
            self.take_step(uplink, goal, powers);
            map.apply(uplink, powers, demands);
        }
    }

    /// Writes the plain step, ln(goal / level). Returns the distance from the goal in the same
    /// unit, or NaN if a level is out of range.
    fn residual(&mut self, goal: Goal<'_>, powers: &[f64], demands: &[f64]) -> f64 {
        let users = powers.len();
        // Any common level serves as the reference. One of the users' keeps the logarithms small
        // and exact.
        let reference = goal.level.unwrap_or(powers[0] / (demands[0] * goal.priorities[0]));
        let terms = powers.iter().zip(demands).zip(goal.priorities);
        vectorized(
            #[inline(always)]
            || {
                self.step
                    .iter_mut()
                    .zip(terms)
                    .for_each(|(x, ((q, demand), w))| *x = demand * w / q * reference)
            },
        );
        let ratios = extent(&self.step[..users]);
        if !(ratios.min >= f64::MIN_POSITIVE && ratios.sum.is_finite()) {
            return f64::NAN;
        }
        self.step[users..].fill(1.0);
        ln_in_place(&mut self.step);
        let range = extent(&self.step[..users]);
        if goal.level.is_some() {
            return range.max.max(-range.min);
        }
        let mean = range.sum / users as f64;
        vectorized(
            #[inline(always)]
            || self.step[..users].iter_mut().for_each(|x| *x -= mean),
        );
        range.max - range.min
    }

    fn take_step(&mut self, uplink: &Uplink, goal: Goal<'_>, powers: &mut [f64]) {
        exp_in_place(&mut self.step);
        vectorized(
            #[inline(always)]
            || {
                powers.iter_mut().zip(self.step.iter()).for_each(|(q, factor)| *q *= factor);
                match goal.level {
                    None => raise_to_cap(powers, &uplink.caps),
                    Some(_) => {
                        powers.iter_mut().zip(&uplink.caps).for_each(|(q, cap)| *q = q.min(*cap))
                    }
                }
            },
        );
    }
}
