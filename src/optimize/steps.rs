//! The fast way from a rough round to the optimum: each step moves the powers a little, and renews the receivers.
//!
//! A user's *marginal value* s is the merit's slope in its ln SINR, or more where its floor binds. With the demands I = F q + n, its
//! *marginal cost* is h = q (Fᵀ (s / I) + cost). At a stationary point, the two are equal unless the user is at its cap. So a step is
//!
//! ```text
//! s ← max(slope, max(h, s q / cap) floor / SINR)        q ← min(cap, q s / h)
//! ```
//!
//! with Anderson's acceleration. The variables are ln(q / cap) and ln(s / slope) before they are clipped at 0. Nothing makes
//! these steps converge, and they cannot switch a user off. Where they give up, the [rounds](super::rounds) go on.

use super::ascent::InterferenceFunction;
use crate::error::Result;
use crate::linalg::{Anderson, dot, exp_in_place, extent, ln_in_place, padded, update_with};
use crate::objective::{Aim, meets};
use crate::uplink::Powers;

/// The steps give up after this many of them have not halved their least length.
const PATIENCE: usize = 100;
/// The steps also give up if an SINR is below this share of the greatest, as that user is being switched off.
const OFF: f64 = 1e-6;
/// The most by which a variable may change.
const REACH: f64 = 2.0;
/// The most that a rejected accelerated step still adds to a variable.
const NUDGE: f64 = 0.2;

pub(super) struct Task<'a> {
    pub(super) aim: Aim,
    pub(super) priorities: &'a [f64],
    pub(super) floors: &'a [f64],
    pub(super) caps: &'a [f64],
    pub(super) tolerance: f64,
    pub(super) max_steps: usize,
}

/// Powers that meet the floors, with their value and their residual.
pub(super) struct Arrival {
    pub(super) powers: Powers,
    pub(super) value: f64,
    pub(super) residual: f64,
}

impl Task<'_> {
    /// Takes steps from some powers, and adds their number to `steps`. Returns `None` if they give up.
    pub(super) fn run(
        &self,
        interference: &mut dyn InterferenceFunction,
        start: &[f64],
        steps: &mut usize,
    ) -> Result<Option<Arrival>> {
        let Self { aim, priorities, floors, caps, tolerance, max_steps } = *self;
        let (users, mut anderson) = (caps.len(), Anderson::<8>::default());
        anderson.reset(2 * users);
        let [mut point, mut plain, mut step] = [(); 3].map(|()| vec![0.0; padded(2 * users)]);
        (0..users).for_each(|k| point[k] = (start[k] / caps[k]).ln());
        let [mut powers, mut sinr, mut slopes, mut marginal_values, mut prices, mut costs] =
            [(); 6].map(|()| vec![0.0; users]);
        let (mut least, mut idle) = (f64::INFINITY, 0);
        for _ in 0..max_steps {
            *steps += 1;
            update_with(&mut step, &point, |_, x| x);
            exp_in_place(&mut step);
            (0..users).for_each(|k| powers[k] = caps[k] * step[k].min(1.0));
            let demands = interference.demands(&powers)?;
            (0..users).for_each(|k| sinr[k] = powers[k] / demands[k]);
            aim.slopes(&sinr, priorities, &mut slopes);
            (0..users).for_each(|k| marginal_values[k] = slopes[k] * step[users + k].max(1.0));
            (0..users).for_each(|k| prices[k] = marginal_values[k] / demands[k]);
            interference.costs(&prices, &mut costs);

            let (power, total, mut worst) =
                (extent(&powers).sum, extent(&marginal_values).sum, 0f64);
            // The steps aim a little above the floors, which costs a fifth of the tolerance.
            let (cost, margin) = (aim.cost(power), 1.0 + 0.2 * tolerance / total.max(1.0));
            plain.fill(1.0);
            for k in 0..users {
                let (marginal_value, marginal_cost, load) =
                    (marginal_values[k], powers[k] * (costs[k] + cost), powers[k] / caps[k]);
                let next = (marginal_cost.max(marginal_value * load) * margin * floors[k]
                    / sinr[k]
                    / slopes[k])
                    .max(0.5);
                (plain[k], plain[users + k]) =
                    (load * slopes[k] * next.max(1.0) / marginal_cost, next);
                // As on the downlink, a violation counts with the root of the user's share of all marginal values.
                let unbalanced = if load < 1.0 {
                    (marginal_value - marginal_cost).abs()
                } else {
                    (marginal_cost - marginal_value).max(0.0)
                };
                let error =
                    unbalanced + (marginal_value - slopes[k]) * (1.0 - floors[k] / sinr[k]).abs();
                worst = worst.max(error / marginal_value.max(marginal_cost) * (error / total));
            }
            ln_in_place(&mut plain);
            update_with(&mut plain, &point, |target, x| target - x);
            let (residual, range, distance) =
                (worst.sqrt(), extent(&sinr), dot(&plain, &plain).sqrt());
            (least, idle) = if distance < 0.5 * least { (distance, 0) } else { (least, idle + 1) };
            if !distance.is_finite() || range.min < OFF * range.max || idle > PATIENCE {
                break;
            } else if residual <= tolerance && meets(&sinr, floors) {
                return Ok(Some(Arrival {
                    value: aim.value(&sinr, priorities, power),
                    powers: Powers(powers),
                    residual,
                }));
            }

            step.copy_from_slice(&plain);
            anderson.accelerate(&mut step, 1.0);
            let (is_backward, length) =
                (dot(&step, &plain) < 0.0, extent(&step).max.max(-extent(&step).min));
            if is_backward || length > REACH {
                // A step against the plain one heads for a saddle, which plain steps would leave only slowly. So a little of its
                // opposite is added to the plain step, as is a little of a step that is too long.
                let share = (NUDGE / length).min(1.0) * if is_backward { -1.0 } else { 1.0 };
                update_with(&mut step, &plain, |own, plain| plain + share * own);
                anderson.restart(&plain, &step);
            }
            update_with(&mut point, &step, |x, step| x + step);
        }
        Ok(None)
    }
}
