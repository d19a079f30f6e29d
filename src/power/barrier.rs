//! P4 as a geometric program, solved by a barrier method in the log domain.
//!
//! The method is that of Boyd and Vandenberghe, "Convex Optimization", chapter 11.

use super::{PowerSolver, Problem};
use crate::check;
use crate::error::Result;
use crate::linalg::{Cholesky, Rows, dot, extent, product};
use crate::uplink::Powers;

/// Solves P4 as the paper does: as a geometric program. In x = ln q and y = ln t it is convex:
///
/// ```text
/// maximize y   subject to   ln(Σ_j F_kj exp(x_j) + n_k) + ln w_k − x_k + y ≤ 0,   x_k ≤ ln cap_k
/// ```
///
/// Newton's method with a backtracking line search centres each barrier problem, until the duality
/// gap meets the tolerance. That takes some tens of O(K³) steps. A barrier leaves users that do not
/// bind at arbitrary powers, so the solver finishes as [`Direct`](super::Direct) does, with the
/// least powers for the level reached. It takes up to [`MAX_DENSE`](crate::limits::MAX_DENSE)
/// users.
///
/// ```
/// use cellfree::power::{Barrier, PowerSolver, Problem};
///
/// let uplink = cellfree::Scenario::new(30, 8).realize(1, 0)?;
/// let problem = Problem::new(&uplink, &cellfree::Receivers::uniform(&uplink))?;
/// let powers = Barrier::default().tolerance(1e-6).solve(&problem)?;
/// assert!(powers.view().iter().any(|&power| power == 1.0));
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub struct Barrier {
    tolerance: f64,
}

impl Default for Barrier {
    fn default() -> Self {
        Self { tolerance: 1e-9 }
    }
}

impl Barrier {
    /// The duality gap in ln t at which the barrier stops, between 1e-12 and 0.5. Default: 1e-9.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// Follows the central path, and returns strictly feasible powers near its end.
    fn follow_path(&self, problem: &Problem) -> Result<Vec<f64>> {
        /// The factor by which the objective's weight grows between centrings. A larger one leaves
        /// the next centre so far off that Newton's method crawls along the boundary, the
        /// more so with more users.
        const GROWTH: f64 = 10.0;

        let constraints = 2.0 * problem.users() as f64;
        let mut point = Point::start(problem)?;
        let mut weight = constraints;
        // Centring fails only where rounding hides the descent, and then more weight cannot help.
        while point.centre(problem, weight) && constraints / weight > self.tolerance {
            weight *= GROWTH;
        }
        Ok(point.powers)
    }
}

impl PowerSolver for Barrier {
    fn solve(&self, problem: &Problem) -> Result<Powers> {
        check::TOLERANCE.scalar("tolerance", self.tolerance)?;
        check::dense("the number of users", problem.users())?;
        let mut powers = self.follow_path(problem)?;
        problem.equalize(&mut powers)?;
        Ok(Powers(powers))
    }
}

/// A strictly feasible point. It holds q and t, not their logarithms, which keeps the slacks
/// accurate.
struct Point {
    powers: Vec<f64>,
    level: f64,
    /// F q + n.
    demands: Vec<f64>,
    /// The slacks of the K level constraints, then of the K caps, in the log domain.
    slacks: Vec<f64>,
}

impl Point {
    fn new(problem: &Problem, powers: Vec<f64>, level: f64) -> Self {
        let demands = problem.coupling.demands(&powers);
        let of_levels =
            (0..powers.len()).map(|k| powers[k] / demands[k] / problem.weights[k] / level);
        let of_caps = problem.caps.iter().zip(&powers).map(|(cap, q)| cap / q);
        let slacks = of_levels.chain(of_caps).map(f64::ln).collect();
        Self { powers, level, demands, slacks }
    }

    fn start(problem: &Problem) -> Result<Self> {
        let mut powers = problem.caps.clone();
        let levels = problem.smooth(&mut powers)?;
        powers.iter_mut().for_each(|q| *q *= 0.5);
        Ok(Self::new(problem, powers, 0.25 * extent(&levels).min))
    }

    /// Minimizes −weight · y − Σ ln slack. Returns whether it got there.
    fn centre(&mut self, problem: &Problem, weight: f64) -> bool {
        /// The squared Newton decrement at which a point counts as centred.
        const CENTRED: f64 = 1e-2;
        const MAX_STEPS: usize = 200;

        for _ in 0..MAX_STEPS {
            let (gradient, hessian) = self.derivatives(problem, weight);
            let Some(step) = newton_step(&gradient, &hessian) else { return false };
            let decrement = -dot(&gradient, &step);
            if decrement <= CENTRED {
                return true;
            }
            let Some(next) = self.line_search(problem, weight, &step, decrement) else {
                return false;
            };
            *self = next;
        }
        false
    }

    /// The gradient and the Hessian in (x, y).
    ///
    /// With the shares π_kj = F_kj q_j / (F q + n)_k, level constraint k has the gradient
    /// g = (π_k − e_k, 1) and the Hessian diag(π_k) − π_k π_kᵀ.
    fn derivatives(&self, problem: &Problem, weight: f64) -> (Vec<f64>, Rows) {
        let users = problem.users();
        let (mut gradient, mut diagonal) = (vec![0.0; users + 1], vec![0.0; users]);
        let (mut steep, mut curved) =
            (Rows::zeros(users, users + 1), Rows::zeros(users, users + 1));
        gradient[users] = -weight;
        for (k, (steep, curved)) in steep.iter_mut().zip(curved.iter_mut()).enumerate() {
            let (multiplier, coupling) =
                (self.slacks[k].recip(), &problem.coupling.matrix.row(k)[..users]);
            let (inverse, root) = (self.demands[k].recip(), multiplier.sqrt());
            for j in 0..users {
                let share = coupling[j] * self.powers[j] * inverse;
                (steep[j], curved[j]) = (share * multiplier, share * root);
                diagonal[j] += steep[j];
            }
            steep[k] -= multiplier;
            steep[users] = multiplier;
            gradient.iter_mut().zip(&*steep).for_each(|(sum, g)| *sum += g);
        }
        let mut hessian = product(steep.transposed(), steep.plain());
        let concave = product(curved.transposed(), curved.plain());
        hessian.flat_mut().iter_mut().zip(concave.flat()).for_each(|(h, c)| *h -= c);
        for (k, slack) in self.slacks[users..].iter().enumerate() {
            gradient[k] += slack.recip();
            hessian.row_mut(k)[k] += diagonal[k] + slack.powi(-2);
        }
        (gradient, hessian)
    }

    /// Backtracks until the point is feasible and the barrier function has fallen enough.
    fn line_search(
        &self,
        problem: &Problem,
        weight: f64,
        step: &[f64],
        decrement: f64,
    ) -> Option<Self> {
        let (users, longest) = (problem.users(), step.iter().fold(0.0, |max, x| x.abs().max(max)));
        let mut length = (20.0 / longest).min(1.0);
        for _ in 0..50 {
            let powers =
                self.powers.iter().zip(step).map(|(q, dx)| q * (length * dx).exp()).collect();
            let next = Self::new(problem, powers, self.level * (length * step[users]).exp());
            if next.slacks.iter().all(|&slack| slack > 0.0 && slack.is_finite()) {
                let widening: f64 =
                    next.slacks.iter().zip(&self.slacks).map(|(new, old)| (new / old).ln()).sum();
                if weight * (next.level / self.level).ln() + widening >= 0.1 * length * decrement {
                    return Some(next);
                }
            }
            length *= 0.5;
        }
        None
    }
}

/// Solves H step = −gradient. Where noise is negligible the scale of q is barely determined, and H
/// is singular to rounding: a growing ridge then restores it.
fn newton_step(gradient: &[f64], hessian: &Rows) -> Option<Vec<f64>> {
    let factor = [0.0, 1e-14, 1e-11, 1e-8].into_iter().find_map(|ridge| {
        let mut damped = hessian.clone();
        damped.iter_mut().enumerate().for_each(|(i, row)| row[i] *= 1.0 + ridge);
        Cholesky::new(damped)
    })?;
    let mut step = Rows::from_fn(1, gradient.len(), |_, i| -gradient[i]);
    factor.forward(&mut step);
    factor.backward(&mut step);
    Some(step.row(0)[..gradient.len()].to_vec())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::power::Direct;
    use crate::{Receivers, Scenario};

    /// The finish would hide a barrier that stops early, so the path is checked without it.
    #[test]
    fn the_path_alone_meets_its_duality_gap() -> Result<()> {
        for (drop, users) in (0..).zip([20; 20].into_iter().chain([120, 400])) {
            let uplink = Scenario::new(3 * users, users)
                .random_pilots(5 + drop as usize)
                .realize(3, drop)?;
            let problem = Problem::new(&uplink, &Receivers::uniform(&uplink))?;
            let optimum = problem.level(&Direct.solve(&problem)?)?;
            for tolerance in [1e-3, 1e-6, 1e-9] {
                let powers = Powers(Barrier::default().tolerance(tolerance).follow_path(&problem)?);
                let shortfall = (optimum / problem.level(&powers)?).ln();
                assert!(
                    0.0 < shortfall && shortfall <= tolerance,
                    "drop {drop}: {shortfall:e} at {tolerance:e}"
                );
            }
        }
        Ok(())
    }
}
