//! P4 as a geometric program, solved by a barrier method in the log domain.
//!
//! The variables of [`interior`](crate::interior) are u = ln(cap / q), and the inverse of the level.

use super::{PowerSolver, Problem};
use crate::check;
use crate::error::{Progress, Result};
use crate::interior::{Constraints, Path, Point};
use crate::linalg::{Rows, extent, normal_matrix};
use crate::threads;
use crate::uplink::Powers;

/// Solves P4 as the paper does: as a geometric program. In x = ln q and y = ln t it is convex:
///
/// ```text
/// maximize y   subject to   ln(Σ_j F_kj exp(x_j) + n_k) + ln w_k − x_k + y ≤ 0,   x_k ≤ ln cap_k
/// ```
///
/// A primal-dual barrier method follows the central path until the duality gap meets the
/// tolerance, in a few tens of O(K³) Newton steps at any size. A barrier leaves users that do not
/// bind at arbitrary powers, so the solver finishes as [`Direct`](super::Direct) does, with equal
/// levels. **That finish may raise the level by the tolerance at most**: a path that ended further
/// from the optimum is an [`Error::NotConverged`](crate::Error::NotConverged). It takes up to
/// [`MAX_DENSE`](crate::limits::MAX_DENSE) users.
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

    /// Follows the central path. Returns strictly feasible powers near its end, and the steps taken.
    fn follow_path(&self, problem: &Problem) -> Result<(Vec<f64>, usize)> {
        const MAX_STEPS: usize = 500;

        let mut program = Program { problem, powers: problem.caps.clone(), demands: Vec::new() };
        let mut path = Path::new(program.start()?);
        // The gap is exact only on the central path itself, so the method aims a little below the tolerance.
        let (goal, mut steps) = (0.7 * self.tolerance, 0);
        while path.gap().is_none_or(|gap| gap > goal)
            && steps < MAX_STEPS
            && path.step(&mut program, 0.9 * goal).is_some()
        {
            threads::checkpoint()?;
            steps += 1;
        }
        program.move_to(&path.point.u);
        Ok((program.powers, steps))
    }

    /// Makes the levels equal. It fails if that gains more than the tolerance, as it would then hide that the barrier
    /// method fell short.
    fn finish(&self, problem: &Problem, mut powers: Vec<f64>, steps: usize) -> Result<Powers> {
        let reached = extent(&problem.levels(&powers)).min;
        problem.equalize(&mut powers)?;
        let shortfall = (extent(&problem.levels(&powers)).min / reached).ln();
        if shortfall <= self.tolerance {
            return Ok(Powers(powers));
        }
        let progress = Progress::Bounds {
            quantity: "the optimal level",
            lower: reached,
            upper: reached * shortfall.exp(),
        };
        Err(progress.short_of(self.tolerance, steps, "The barrier's path ended below the optimum"))
    }
}

impl PowerSolver for Barrier {
    fn solve(&self, problem: &Problem) -> Result<Powers> {
        check::TOLERANCE.scalar("tolerance", self.tolerance)?;
        check::dense("the number of users", problem.users())?;
        let (powers, steps) = self.follow_path(problem)?;
        self.finish(problem, powers, steps)
    }
}

/// The level constraints ln(level_k · t) > 0, at the last powers.
struct Program<'a> {
    problem: &'a Problem,
    powers: Vec<f64>,
    /// The demands F q + n.
    demands: Vec<f64>,
}

impl Program<'_> {
    fn start(&mut self) -> Result<Point> {
        let t = 4.0 / extent(&self.problem.smooth(&mut self.powers)?).min;
        let u: Vec<f64> = self
            .problem
            .caps
            .iter()
            .zip(&self.powers)
            .map(|(cap, q)| (2.0 * cap / q).ln())
            .collect();
        Ok(Point { slacks: self.slacks(&u, t), u, t })
    }

    fn move_to(&mut self, u: &[f64]) {
        self.powers = self.problem.caps.iter().zip(u).map(|(cap, u)| cap * (-u).exp()).collect();
    }
}

impl Constraints for Program<'_> {
    fn slacks(&mut self, u: &[f64], t: f64) -> Vec<f64> {
        self.move_to(u);
        self.demands = self.problem.coupling.demands(&self.powers);
        let level = |k: usize| self.powers[k] / self.demands[k] / self.problem.priorities[k];
        (0..u.len()).map(|k| (level(k) * t).ln()).collect()
    }

    /// With the shares π_kj = F_kj q_j / (F q + n)_k, constraint k has the gradient π_k − e_k in u,
    /// and the Hessian π_k π_kᵀ − diag(π_k).
    fn derivatives(&mut self, point: &Point, multipliers: &[f64]) -> (Rows, Rows) {
        let (users, u) = (self.problem.users(), &point.u);
        let (mut jacobian, mut curved) =
            (Rows::zeros(users, users + 1), Rows::zeros(users, users + 1));
        let mut diagonal = vec![0.0; users];
        for (k, (row, curved)) in jacobian.iter_mut().zip(curved.iter_mut()).enumerate() {
            let coupling = &self.problem.coupling.matrix.row(k)[..users];
            let (inverse, root) = (self.demands[k].recip(), multipliers[k].sqrt());
            for j in 0..users {
                row[j] = coupling[j] * self.powers[j] * inverse * u[j];
                curved[j] = row[j] * root;
                diagonal[j] += multipliers[k] * row[j] * u[j];
            }
            row[k] -= u[k];
            row[users] = 1.0;
        }
        let mut hessian = normal_matrix(&curved);
        hessian.flat_mut().iter_mut().for_each(|x| *x = -*x);
        diagonal.iter().enumerate().for_each(|(j, x)| hessian.row_mut(j)[j] += x);
        (jacobian, hessian)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::power::Direct;
    use crate::{Receivers, Scenario};

    #[test]
    fn the_path_alone_meets_its_duality_gap() -> Result<()> {
        for (drop, users) in (0..).zip([20; 20].into_iter().chain([120, 400])) {
            let uplink = Scenario::new(3 * users, users)
                .random_pilots(5 + drop as usize)
                .realize(3, drop)?;
            let problem = Problem::new(&uplink, &Receivers::uniform(&uplink))?;
            let optimum = problem.level(&Direct.solve(&problem)?)?;
            for tolerance in [1e-3, 1e-6, 1e-9] {
                let (powers, steps) =
                    Barrier::default().tolerance(tolerance).follow_path(&problem)?;
                assert!(steps <= 60, "drop {drop}: {steps} steps");
                let powers = Powers(powers);
                let shortfall = (optimum / problem.level(&powers)?).ln();
                assert!(
                    0.0 < shortfall && shortfall <= tolerance,
                    "drop {drop}: {shortfall:e} at {tolerance:e}"
                );
            }
        }
        Ok(())
    }

    #[test]
    fn the_finish_does_not_repair_a_path_that_stopped_early() -> Result<()> {
        let uplink = Scenario::new(30, 8).realize(1, 0)?;
        let problem = Problem::new(&uplink, &Receivers::uniform(&uplink))?;
        let (early, _) = Barrier::default().tolerance(1e-6).follow_path(&problem)?;
        let refusal = Barrier::default().finish(&problem, early, 0).unwrap_err();
        assert!(refusal.to_string().contains("below the optimum"), "{refusal}");
        Ok(())
    }
}
