//! The default solver: an inexact Newton method on the shared structure.

use super::solution::record;
use super::{Bounds, Solution, TOLERANCE, Workspace};
use crate::check;
use crate::error::Result;
use crate::power::{Goal, raise_to_cap};
use crate::threads;
use crate::uplink::{Powers, Receivers, Uplink};

/// The fast max-min solver, and the one behind [`solve`](super::solve).
///
/// It optimizes the receivers three or four times, by the [low-rank](crate::receiver::LowRank)
/// method. In between it equalizes the levels by Anderson-accelerated fixed-point iterations, each
/// of which is two passes over an M × K matrix. A step that goes wrong is replaced by the plain
/// one. Where even that is too slow, as in a network of nearly separate islands, the
/// [direct](crate::power::Direct) solver takes over, with O(K²) memory.
///
/// For G users on a pilot the time is O(M K G), and the memory is that of the receivers. From a
/// million links on, a solve uses the rayon pool, with the same result for any number of threads.
///
/// ```
/// use cellfree::{Scenario, maxmin::Joint};
///
/// let uplink = Scenario::new(100, 40).random_pilots(20).realize(1, 0)?;
/// let rough = Joint::default().tolerance(1e-3).solve(&uplink)?;
/// assert!(rough.bounds().gap() <= 1e-3);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Joint {
    tolerance: f64,
    max_iterations: usize,
    start: Option<Powers>,
}

impl Default for Joint {
    fn default() -> Self {
        Self { tolerance: TOLERANCE, max_iterations: 100_000, start: None }
    }
}

impl Joint {
    /// The relative gap between the bounds at which to stop, between 1e-12 and 0.5. Default: 1e-9.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.tolerance = tolerance;
        self
    }

    /// The most changes of the powers, at least 1. Default: 100,000. Some tens are usual.
    pub fn max_iterations(mut self, max_iterations: usize) -> Self {
        self.max_iterations = max_iterations;
        self
    }

    /// Starts from these powers, positive and within the caps: those of a similar network save
    /// iterations. By default the solver guesses from the gains.
    pub fn start(mut self, powers: &Powers) -> Self {
        self.start = Some(powers.clone());
        self
    }

    /// Finds the optimum.
    ///
    /// # Errors
    /// - [`Error::NotConverged`](crate::Error::NotConverged), with the best solution found, if the
    ///   iterations run out.
    /// - [`Error::Invalid`](crate::Error::Invalid) or [`Error::Shape`](crate::Error::Shape) for a
    ///   bad setting.
    /// - [`Error::Overflow`](crate::Error::Overflow) if a level leaves the range of `f64`.
    pub fn solve(&self, uplink: &Uplink) -> Result<Solution> {
        self.solve_in(uplink, &mut Workspace::default())
    }

    /// [`solve`](Self::solve) in memory that is kept between calls.
    ///
    /// Once the workspace has seen a network of the same structure, only the returned solution is
    /// allocated. Iterations allocate nothing, unless the direct solver has to take over.
    ///
    /// ```
    /// use cellfree::maxmin::{Joint, Workspace};
    /// use cellfree::{Scenario, Snr};
    ///
    /// let (mut solver, mut workspace) = (Joint::default(), Workspace::default());
    /// for db in [110.0, 110.5, 111.0] {
    ///     let uplink = Scenario::new(100, 40).data_snr(Snr::db(db)).realize(1, 0)?;
    ///     let best = solver.solve_in(&uplink, &mut workspace)?;
    ///     solver = solver.start(best.powers());
    /// }
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// As for [`solve`](Self::solve).
    pub fn solve_in(&self, uplink: &Uplink, workspace: &mut Workspace) -> Result<Solution> {
        self.solve_for(uplink, &uplink.weights, None, workspace)
    }

    /// Solves for any priorities, and for fixed receivers if there are some.
    pub(crate) fn solve_for(
        &self,
        uplink: &Uplink,
        weights: &[f64],
        fixed: Option<Receivers>,
        state: &mut Workspace,
    ) -> Result<Solution> {
        check::stop_rule(self.tolerance, self.max_iterations)?;
        let start = self
            .start
            .as_ref()
            .map(|powers| powers.feasible("start", &uplink.caps, 0.0))
            .transpose()?;
        threads::enter(uplink.workers(), || {
            state.prepare(uplink, fixed)?;
            let iterations = match start {
                Some(powers) => {
                    state.powers.copy_from_slice(powers);
                    0
                }
                None => state.guess(uplink, weights, self.max_iterations),
            };
            raise_to_cap(&mut state.powers, &uplink.caps);
            self.iterate(uplink, weights, state, iterations)?.certify(self.tolerance)
        })
    }

    fn iterate(
        &self,
        uplink: &Uplink,
        weights: &[f64],
        state: &mut Workspace,
        mut iterations: usize,
    ) -> Result<Solution> {
        let goal = Goal { weights, level: None };
        let exact = 1e-3 * self.tolerance;
        let mut budget = Workspace::budget(uplink).min(self.max_iterations - iterations);
        let mut history = Vec::with_capacity(Workspace::INEXACT_ROUNDS + 2);
        let (mut best, mut accuracy) = (Bounds { lower: 0.0, upper: f64::INFINITY }, 1e-2);
        let bounds = loop {
            // P2: the best receivers for these powers.
            state.update_receivers(uplink, accuracy)?;
            let bounds = state.bounds(weights)?;
            record(&mut history, bounds.lower);
            if bounds.gap() <= self.tolerance {
                break bounds;
            }
            if bounds.lower > best.lower {
                state.best_powers.copy_from_slice(&state.powers);
            }
            best =
                Bounds { lower: best.lower.max(bounds.lower), upper: best.upper.min(bounds.upper) };
            if iterations >= self.max_iterations || history.len() > Workspace::MAX_ROUNDS {
                state.powers.copy_from_slice(&state.best_powers);
                state.update_receivers(uplink, exact)?;
                let last = state.bounds(weights)?;
                break Bounds { upper: last.upper.min(best.upper).max(last.lower), ..last };
            }

            // P3: equal levels under these receivers, for as long as they stay nearly optimal.
            if budget > 0 && history.len() <= Workspace::INEXACT_ROUNDS {
                let before = budget;
                let distance = state.balance(uplink, goal, self.tolerance, &mut budget);
                iterations += before - budget;
                accuracy =
                    distance.map_or(exact, |distance| (0.03 * distance * distance).max(exact));
                match distance {
                    // The old receivers may be so nearly optimal that the certificate needs no new
                    // ones.
                    Some(distance) if distance <= self.tolerance => {
                        let bounds = state.bounds(weights)?;
                        if bounds.gap() <= self.tolerance {
                            record(&mut history, bounds.lower);
                            break bounds;
                        }
                    }
                    Some(_) => {}
                    None => budget = 0,
                }
            } else {
                state.problem(uplink, weights)?.equalize(&mut state.powers)?;
                (iterations, accuracy) = (iterations + 1, exact);
            }
        };
        Ok(Solution { design: state.finish(uplink), bounds, iterations, history })
    }
}
