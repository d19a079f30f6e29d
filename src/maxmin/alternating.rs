//! The paper's Algorithm 1.

use super::Solution;
use super::solution::record;
use crate::check;
use crate::error::{Error, Result};
use crate::maxmin::engine::{Bounds, Engine, Memory, StopRule};
use crate::power::{Barrier, PowerSolver, Problem, raise_to_cap};
use crate::receiver::{Optimizer, ReceiverSolver, Whitened};
use crate::sinr::{self, Design};
use crate::uplink::{Powers, Uplink};

/// How far a power solver's level may be below the optimum, and its powers above the caps,
/// relatively, for its answer to count as optimal. It admits the accuracy of general-purpose conic
/// solvers.
const SOLVER_ACCURACY: f64 = 1e-4;

/// The paper's Algorithm 1: receivers (P2) and powers (P4) in turn, by any solvers, your own
/// included.
///
/// By default these are [`Whitened`] and [`Barrier`]. It needs about five iterations, and takes up
/// to [`MAX_DENSE`](crate::limits::MAX_DENSE) users.
///
/// No solver is trusted. The lower bound is Theorem 1 for what they return, and the upper bound
/// comes from the crate's own optimal receivers. Powers within 1e-4 of the best level for their
/// receivers are finished to equal levels, without which the gap could not close. Others are taken
/// as they are, so solvers that stay short of the optimum end in [`Error::NotConverged`].
///
/// ```
/// use cellfree::{Scenario, maxmin::Alternating, power, receiver};
///
/// let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
/// let paper = Alternating::default().solve(&uplink)?;
/// assert!(paper.history()[1] > paper.history()[0]);
///
/// let quick = Alternating::default()
///     .receiver_solver(receiver::LowRank::default())
///     .power_solver(power::Direct::default())
///     .solve(&uplink)?;
/// assert!((quick.min_rate() - paper.min_rate()).abs() < 1e-8);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Alternating<R = Whitened, P = Barrier> {
    receiver_solver: R,
    power_solver: P,
    rule: StopRule,
    start: Option<Powers>,
}

impl Default for Alternating {
    fn default() -> Self {
        Self {
            receiver_solver: Whitened,
            power_solver: Barrier::default(),
            rule: StopRule::within(200),
            start: None,
        }
    }
}

impl<R: ReceiverSolver, P: PowerSolver> Alternating<R, P> {
    /// Solves P2 with this solver.
    pub fn receiver_solver<T: ReceiverSolver>(self, receiver_solver: T) -> Alternating<T, P> {
        let Self { power_solver, rule, start, .. } = self;
        Alternating { receiver_solver, power_solver, rule, start }
    }

    /// Solves P4 with this solver.
    pub fn power_solver<T: PowerSolver>(self, power_solver: T) -> Alternating<R, T> {
        let Self { receiver_solver, rule, start, .. } = self;
        Alternating { receiver_solver, power_solver, rule, start }
    }

    /// The relative gap between the bounds at which to stop, between 1e-12 and 0.5. Default: 1e-9.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.rule.tolerance = tolerance;
        self
    }

    /// The most calls of the power solver, at least 1. Default: 200.
    pub fn max_iterations(mut self, max_iterations: usize) -> Self {
        self.rule.max_iterations = max_iterations;
        self
    }

    /// Returns the best design so far if the solver stops short of the tolerance, which is otherwise an error. Use it to limit
    /// the iterations on purpose. The [bounds](Solution::bounds) still hold, and their gap says how good the design is.
    pub fn best_effort(mut self) -> Self {
        self.rule.best_effort = true;
        self
    }

    /// Starts from these powers, positive and within the caps, after scaling them up until one is
    /// at its cap. Default: full power.
    pub fn start(self, powers: &Powers) -> Self {
        Self { start: Some(powers.clone()), ..self }
    }

    /// Finds the optimum.
    ///
    /// # Errors
    /// - [`Error::NotConverged`], with the bounds that were reached, if the iterations run out or the
    ///   powers stop moving.
    /// - [`Error::Solver`] if a solver returns the wrong shape, powers that are zero or above the
    ///   caps, or unusable receivers. A solver's own error is passed on.
    /// - [`Error::TooLarge`] past the limit of the dense solvers.
    /// - [`Error::Invalid`] or [`Error::Shape`] for a bad setting.
    pub fn solve(&self, uplink: &Uplink) -> Result<Solution> {
        self.rule.check()?;
        check::dense("the number of users", uplink.users())?;
        let mut powers = match &self.start {
            Some(start) => start.start_within(&uplink.caps)?,
            None => uplink.caps.clone(),
        };
        raise_to_cap(&mut powers, &uplink.caps);

        let (mut history, mut referee) = (Vec::new(), Memory::default());
        let mut current = self.receiver_step(uplink, powers, &mut referee)?;
        let mut best = current.clone();
        loop {
            record(&mut history, current.1.lower);
            if current.1.gap() <= self.rule.tolerance {
                best = current;
                break;
            }
            if history.len() > self.rule.max_iterations {
                break;
            }
            let powers = self.power_step(uplink, &current.0)?;
            if powers == current.0.powers.0 {
                break;
            }
            current = self.receiver_step(uplink, powers, &mut referee)?;

            let upper = best.1.upper.min(current.1.upper);
            if current.1.lower >= best.1.lower {
                best = current.clone();
            }
            best.1 = Bounds { upper, ..best.1 }.around(best.1.lower)?;
        }
        let (design, bounds) = best;
        Solution { design, bounds, iterations: history.len() - 1, history }.certify(self.rule)
    }

    /// Step 4: the receivers for these powers, and the certificate.
    fn receiver_step(
        &self,
        uplink: &Uplink,
        powers: Vec<f64>,
        referee: &mut Memory,
    ) -> Result<(Design, Bounds)> {
        let powers = Powers(powers);
        let receivers = self.receiver_solver.solve(uplink, &powers)?;
        let design = sinr::evaluate(uplink, &powers, &receivers).map_err(blame::<R>)?;
        let levels: Vec<f64> = design
            .sinr
            .iter()
            .zip(&uplink.priorities)
            .map(|(sinr, priority)| sinr / priority)
            .collect();

        let mut referee = Engine::new(uplink, None, referee)?;
        referee.set_powers(&powers.0);
        referee.update_receivers(Optimizer::EXACT)?;
        let bounds = referee.bounds(&uplink.priorities)?;
        sinr::check_range("the level", &levels, f64::MIN_POSITIVE).map_err(blame::<R>)?;
        let lower = levels.into_iter().fold(f64::INFINITY, f64::min);
        Ok((design, bounds.reached(lower)?))
    }

    /// Step 5: the powers for these receivers.
    fn power_step(&self, uplink: &Uplink, design: &Design) -> Result<Vec<f64>> {
        let problem = Problem::new(uplink, design.receivers())?;
        let answer = self.power_solver.solve(&problem)?;
        let mut powers =
            answer.feasible("powers", &uplink.caps, SOLVER_ACCURACY).map_err(blame::<P>)?.to_vec();
        let reached = problem.level(&answer)?;
        raise_to_cap(&mut powers, &uplink.caps);

        let mut finished = Powers(powers.clone());
        problem.equalize(&mut finished.0)?;
        Ok(if reached >= problem.level(&finished)? * (1.0 - SOLVER_ACCURACY) {
            finished.0
        } else {
            powers
        })
    }
}

/// Turns a fault in a solver's answer into an error that names that solver.
fn blame<S>(fault: Error) -> Error {
    Error::solver(std::any::type_name::<S>(), fault)
}
