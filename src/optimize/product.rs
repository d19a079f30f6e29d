//! The greatest weighted product of SINRs, by a damped Newton method in x = ln q.
//!
//! With the shares π_kj of each user in the demand of user k, Σ_k w_k ln SINR_k has the slopes
//! w_j − Σ_k w_k π_kj. Its negated Hessian is a graph Laplacian plus a diagonal from the noise, which
//! [`solve_substochastic`] solves however weak that diagonal is.

use crate::error::Result;
use crate::linalg::{Rows, accumulate, product, solve_substochastic};
use crate::maxmin::engine::StopRule;
use crate::power::{Problem, raise_to_cap};
use crate::sinr::check_range;
use crate::threads;
use crate::uplink::Powers;

/// The residual that the method reaches, unless the caller asks for less. Its last steps are quadratic, and cost little.
const RESIDUAL: f64 = 1e-10;
const MAX_STEPS: usize = 1000;

/// Where the method ended.
pub(super) struct Product {
    pub(super) powers: Powers,
    /// The greatest slope in an ln q_k that can move, over that user's priority.
    pub(super) residual: f64,
    pub(super) iterations: usize,
}

impl Problem {
    /// The powers within the caps that maximize Σ_k w_k ln SINR_k. That is concave in ln q, so the optimum is global.
    pub(super) fn max_product(&self, start: Option<&Powers>, rule: StopRule) -> Result<Product> {
        let mut powers = start.map_or(&self.caps, |start| &start.0).clone();
        let mut radius = 2.0;
        let mut iterations = 0;
        loop {
            iterations += 1;
            threads::checkpoint()?;
            // The fixed-point step never loses, and puts the users that belong there at their caps.
            let costs = self.costs(&self.shares(&powers));
            for (j, q) in powers.iter_mut().enumerate() {
                *q = (*q * (self.priorities[j] / costs[j])).min(self.caps[j]);
            }
            raise_to_cap(&mut powers, &self.caps);
            check_range("the power", &powers, f64::MIN_POSITIVE)?;

            let shares = self.shares(&powers);
            let mut slopes: Vec<f64> =
                self.priorities.iter().zip(self.costs(&shares)).map(|(w, cost)| w - cost).collect();
            let held = |j: usize| slopes[j] > 0.0 && powers[j] == self.caps[j];
            let free = (0..self.users()).filter(|&j| !held(j));
            let residual = free.map(|j| slopes[j].abs() / self.priorities[j]).fold(0.0, f64::max);
            if residual <= RESIDUAL.min(rule.tolerance)
                || iterations >= MAX_STEPS.min(rule.max_iterations)
            {
                return Ok(Product { powers: Powers(powers), residual, iterations });
            }
            // A slope that is only rounding would send the step far along a flat direction.
            slopes
                .iter_mut()
                .zip(&self.priorities)
                .for_each(|(slope, w)| *slope *= f64::from(slope.abs() > 1e-14 * w));

            let step = self.newton_step(&powers, &shares, &slopes, radius);
            if self.gains(&shares, &step) {
                powers.iter_mut().zip(step).for_each(|(q, x)| *q *= x.exp());
                radius = (2.0 * radius).min(16.0);
            } else {
                radius = (radius / 4.0).max(1e-6);
            }
        }
    }

    /// The marginal cost Σ_k w_k π_kj of each user's ln q_j.
    fn costs(&self, shares: &Rows) -> Vec<f64> {
        let mut costs = vec![0.0; shares.width()];
        accumulate(shares.all(), &self.priorities, &mut costs);
        costs
    }

    /// The change of x. Damping holds each entry to the radius. Users that would pass their caps stop
    /// there, and the others' changes are found anew.
    fn newton_step(&self, powers: &[f64], shares: &Rows, slopes: &[f64], radius: f64) -> Vec<f64> {
        let users = self.users();
        let weighted =
            Rows::from_fn(users, users + 1, |k, j| self.priorities[k] * shares.row(k)[j]);
        let links = product(weighted.transposed(), shares.plain());
        let room: Vec<f64> = self.caps.iter().zip(powers).map(|(cap, q)| (cap / q).ln()).collect();
        let mut stopped = Vec::from_iter((0..users).map(|j| room[j] == 0.0 && slopes[j] > 0.0));
        loop {
            let mut system = Rows::zeros(users, users + 2);
            for (j, row) in system.iter_mut().enumerate() {
                if stopped[j] {
                    (row[users], row[users + 1]) = (1.0, room[j]);
                } else {
                    row[..=users].copy_from_slice(&links.row(j)[..=users]);
                    row[users] += slopes[j].abs() / radius + 1e-30 * self.priorities[j];
                    (row[j], row[users + 1]) = (0.0, slopes[j]);
                }
            }
            solve_substochastic(&mut system);
            let step: Vec<f64> = system.iter().map(|row| row[users + 1]).collect();
            let passing = Vec::from_iter((0..users).filter(|&j| !stopped[j] && step[j] > room[j]));
            if passing.is_empty() {
                return step;
            }
            passing.into_iter().for_each(|j| stopped[j] = true);
        }
    }

    /// Whether a change of x raises the objective, or changes it by no more than rounding.
    fn gains(&self, shares: &Rows, step: &[f64]) -> bool {
        let growth: Vec<f64> = step.iter().map(|x| x.exp_m1()).collect();
        let (mut gain, mut scale) = (0.0, 0.0);
        for ((row, x), w) in shares.iter().zip(step).zip(&self.priorities) {
            let loss =
                row.iter().zip(&growth).map(|(share, more)| share * more).sum::<f64>().ln_1p();
            (gain, scale) = (gain + w * (x - loss), scale + w * (x.abs() + loss.abs()));
        }
        gain >= -1e-14 * scale
    }
}
