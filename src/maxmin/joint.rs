//! The default solver: an inexact Newton method on the shared structure.

use super::solution::record;
use super::{Solution, Workspace};
use crate::check;
use crate::error::Result;
use crate::maxmin::engine::{Bounds, Engine, Memory, Pace, StopRule};
use crate::power::Goal;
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
    rule: StopRule,
    start: Option<Powers>,
}

impl Default for Joint {
    fn default() -> Self {
        Self { rule: StopRule::within(100_000), start: None }
    }
}

impl Joint {
    /// The solver with this rule, from these powers if there are some.
    pub(crate) fn new(rule: StopRule, start: Option<&Powers>) -> Self {
        Self { rule, start: start.cloned() }
    }

    /// The relative gap between the bounds at which to stop, between 1e-12 and 0.5. Default: 1e-9.
    pub fn tolerance(mut self, tolerance: f64) -> Self {
        self.rule.tolerance = tolerance;
        self
    }

    /// The most changes of the powers, at least 1. Default: 100,000, where some tens are usual.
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

    /// Starts from these powers, positive and within the caps: those of a similar network save
    /// iterations. By default the solver guesses from the gains.
    pub fn start(mut self, powers: &Powers) -> Self {
        self.start = Some(powers.clone());
        self
    }

    /// Finds the optimum.
    ///
    /// # Errors
    /// - [`Error::NotConverged`](crate::Error::NotConverged), with the bounds that were reached, if the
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
        self.solve_for(uplink, &uplink.priorities, None, &mut workspace.0)
    }

    /// Solves for any priorities, and for fixed receivers if there are some.
    pub(crate) fn solve_for(
        &self,
        uplink: &Uplink,
        priorities: &[f64],
        fixed: Option<Receivers>,
        memory: &mut Memory,
    ) -> Result<Solution> {
        self.rule.check()?;
        let start = self
            .start
            .as_ref()
            .map(|powers| powers.feasible("start", &uplink.caps, check::CAP_ROUNDING))
            .transpose()?;
        threads::enter(uplink.workers(), || {
            let engine = Engine::new(uplink, fixed, memory)?;
            self.iterate(uplink, engine, priorities, start)?.certify(self.rule)
        })
    }

    fn iterate(
        &self,
        uplink: &Uplink,
        mut engine: Engine<'_>,
        priorities: &[f64],
        start: Option<&[f64]>,
    ) -> Result<Solution> {
        // 1. Guess.
        let guesses = match start {
            Some(powers) => {
                engine.set_powers(powers);
                0
            }
            None => engine.guess(priorities, self.rule.max_iterations),
        };
        engine.raise_to_cap();

        let goal = Goal { priorities, level: None };
        let mut pace = Pace::new(uplink, self.rule.tolerance, guesses, self.rule.max_iterations);
        let mut progress = BestSoFar::new(priorities);
        let bounds = loop {
            // 2. Receivers: the best for these powers.
            engine.update_receivers(pace.accuracy())?;
            let bounds = progress.note(&mut engine)?;
            if bounds.gap() <= self.rule.tolerance {
                break bounds;
            }
            if pace.is_exhausted() {
                break progress.return_to_best(&mut engine, &pace)?;
            }

            // 3. Powers: equal levels under these receivers, for as long as they stay nearly optimal.
            if pace.needs_fallback() {
                engine.balance_directly(goal, &mut pace)?;
            } else if engine
                .balance(goal, self.rule.tolerance, &mut pace)
                .is_some_and(|left| left <= self.rule.tolerance)
            {
                // 4. Certificate: the old receivers may be so nearly optimal that it needs no new ones.
                let bounds = engine.bounds(priorities)?;
                if bounds.gap() <= self.rule.tolerance {
                    record(&mut progress.history, bounds.lower);
                    break bounds;
                }
            }
        };
        let (iterations, history) = (pace.iterations(), progress.history);
        Ok(Solution { design: engine.finish(), bounds, iterations, history })
    }
}

/// The best that a solve has seen. The engine saves the powers.
struct BestSoFar<'a> {
    priorities: &'a [f64],
    best: Bounds,
    history: Vec<f64>,
}

impl<'a> BestSoFar<'a> {
    fn new(priorities: &'a [f64]) -> Self {
        Self { priorities, best: Bounds::NONE, history: Vec::with_capacity(Pace::CHEAP_ROUNDS + 2) }
    }

    /// Reads the engine's bounds, and remembers them and its powers if they are the best so far.
    fn note(&mut self, engine: &mut Engine<'_>) -> Result<Bounds> {
        let bounds = engine.bounds(self.priorities)?;
        record(&mut self.history, bounds.lower);
        if bounds.lower > self.best.lower {
            engine.save_powers();
        }
        self.best = self.best.intersect(bounds);
        Ok(bounds)
    }

    /// Puts the engine back at the best powers, and returns the bounds that hold there.
    fn return_to_best(&self, engine: &mut Engine<'_>, pace: &Pace) -> Result<Bounds> {
        engine.restore_powers();
        engine.update_receivers(pace.final_accuracy())?;
        let last = engine.bounds(self.priorities)?;
        self.best.intersect(last).reached(last.lower)
    }
}
