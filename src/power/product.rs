//! The greatest weighted product of SINRs, by a damped Newton method in x = ln q.
//!
//! With the shares π_kj of each user in the demand of user k, Σ_k w_k ln SINR_k has the slopes
//! w_j − Σ_k w_k π_kj. Its negated Hessian is a graph Laplacian plus a diagonal from the noise, which
//! [`solve_substochastic`] solves however weak that diagonal is.

use super::{Problem, raise_to_cap};
use crate::error::{Error, Result};
use crate::linalg::{Rows, accumulate, product, solve_substochastic};
use crate::sinr::check_range;
use crate::threads;
use crate::uplink::Powers;

impl Problem {
    /// The powers within the caps that maximize Σ_k w_k ln SINR_k, for the priorities w.
    ///
    /// That is concave in ln q, so the optimum is global. At the result, the slope in each ln q_k that
    /// can move is within 1e-10 w_k of zero. Some tens of O(K³) steps are the most that is usual.
    ///
    /// ```
    /// use cellfree::{Powers, Receivers, Scenario, power::Problem};
    ///
    /// let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
    /// let problem = Problem::new(&uplink, &Receivers::uniform(&uplink))?;
    /// let best = problem.sinr(&problem.max_product()?)?;
    /// assert!(best.product() > problem.sinr(&Powers::full(&uplink))?.product());
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// [`Error::Overflow`] if a power leaves the range of `f64`, and [`Error::Solver`] rather than
    /// powers that are not optimal.
    pub fn max_product(&self) -> Result<Powers> {
        const MAX_STEPS: usize = 1000;

        let (mut powers, mut radius, mut worst) = (self.caps.clone(), 2.0, f64::INFINITY);
        for _ in 0..MAX_STEPS {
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
            worst = free.map(|j| slopes[j].abs() / self.priorities[j]).fold(0.0, f64::max);
            if worst <= 1e-10 {
                return Ok(Powers(powers));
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
        Err(Error::solver(
            "Problem::max_product",
            format_args!("a slope is still {worst:e} of its priority after {MAX_STEPS} steps"),
        ))
    }

    /// Σ_k w_k π_kj.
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
