//! The stationary designs of the uplink, by alternating between the powers and the receivers.
//!
//! A *round* makes the best receivers for some powers, and then finds the best powers for those receivers with the downlink's solver.
//! Better receivers raise every SINR, so the floors keep holding. After the first round, the cheaper [steps](super::steps) mostly
//! finish the job.

use ndarray::Array1;

use super::proved::with_room;
use super::steps::Task;
use super::uplink::UplinkModel;
use crate::check;
use crate::downlink::Beams;
use crate::dual::{self, Settings, Solution};
use crate::error::{Error, Result};
use crate::limits::MAX_DENSE;
use crate::linalg::{Anderson, padded};
use crate::maxmin::engine::StopRule;
use crate::objective::{Checked, Optimum, meets};
use crate::uplink::Powers;

/// The residual of the first round. Its receivers are about to change, so a smaller one would be wasted.
const ROUGH: f64 = 1e-3;

/// After this many rounds without progress, only rounding errors are left to remove.
const PATIENCE: usize = 20;

/// A design, and how much its value would improve with each user's ln SINR, if the rounds themselves found it.
pub(super) type WithSlopes<D> = (Optimum<D>, Option<Vec<f64>>);

/// Takes rounds until the powers are stationary under their own best receivers.
pub(super) fn solve<M: UplinkModel>(
    model: &M,
    objective: &Checked,
    start: Option<&Powers>,
    rule: StopRule,
) -> Result<WithSlopes<M::Design>> {
    let users = objective.floors.len() as u128;
    check::at_most("the number of users", users, MAX_DENSE, " for this objective on the uplink")?;
    let mut rounds = Rounds::first(model, objective, start, rule)?;
    if let Some(found) = rounds.try_steps()? {
        return Ok((found, None));
    }
    while !rounds.converged && rounds.count < rule.max_iterations {
        rounds.next()?;
    }
    let Rounds { last, change, iterations, converged, .. } = rounds;
    let residual = last.residual.unwrap_or(0.0).max(change);
    let found = model.score(powers(&last))?.stationary(residual, iterations, converged, rule)?;
    Ok((found, Some(last.slopes)))
}

/// The state between two rounds.
struct Rounds<'a, M> {
    model: &'a M,
    /// The objective of each round's power problem, in which every user counts as an AP.
    objective: Checked,
    rule: StopRule,
    /// Whether the floors are within [`ROUGH`] of the greatest that can be met.
    is_tight: bool,
    /// The solution of the last round's power problem.
    last: Solution,
    /// The residual to which the next round solves its power problem. It falls with the changes, down to the caller's tolerance.
    tolerance: f64,
    /// How far the last round moved the design.
    change: f64,
    extrapolation: Extrapolation,
    stagnation: Stagnation,
    /// The number of rounds after the first.
    count: usize,
    /// The steps of all solves so far.
    iterations: usize,
    converged: bool,
}

impl<'a, M: UplinkModel> Rounds<'a, M> {
    /// Takes the first round, which is the only one if the receivers are fixed.
    fn first(
        model: &'a M,
        objective: &Checked,
        start: Option<&Powers>,
        rule: StopRule,
    ) -> Result<Self> {
        let floors = objective.floors.clone();
        let has_floors = floors.iter().any(|&floor| floor > 0.0);
        let room = has_floors.then(|| with_room(model, &floors, start, rule)).transpose()?;
        let is_tight = room.as_ref().is_some_and(|room| room.value < 1.0 + ROUGH);
        let is_final = model.has_fixed_receivers() || is_tight;
        let tolerance = if is_final { rule.tolerance } else { ROUGH.max(rule.tolerance) };

        // The first receivers must let the floors be met. Those of the caller's start do if the start itself meets them.
        let scored = start.map(|start| model.score(start.clone())).transpose()?;
        let feasible =
            scored.as_ref().filter(|start| meets(&start.sinr, &floors)).or(room.as_ref());
        let full = Powers(model.caps().to_vec());
        let beams = model.problem(feasible.map_or(&full, |design| &design.powers))?.beams()?;

        let objective = Checked { aim: objective.aim, tariffs: vec![1.0; floors.len()], floors };
        let near = start.map(|start| beams.measure_powers(&start.0));
        let settings =
            Settings { near: near.as_ref(), ..Settings::new(StopRule { tolerance, ..rule }) };
        let last = dual::solve(&beams, &objective, &settings)?;
        Ok(Self {
            model,
            objective,
            rule,
            is_tight,
            tolerance,
            change: 0.0,
            extrapolation: Extrapolation::default(),
            stagnation: Stagnation {
                best_value: last.value,
                least_change: f64::INFINITY,
                rounds: 0,
            },
            count: 0,
            iterations: last.iterations + room.map_or(0, |room| room.iterations),
            converged: model.has_fixed_receivers(),
            last,
        })
    }

    /// Tries to finish with the cheap [steps](super::steps). Returns `None` if they do not apply, give up, or end lower.
    fn try_steps(&mut self) -> Result<Option<Optimum<M::Design>>> {
        if self.model.has_fixed_receivers() || self.is_tight {
            return Ok(None);
        }
        let task = Task {
            aim: self.objective.aim,
            priorities: self.model.priorities(),
            floors: &self.objective.floors,
            caps: self.model.caps(),
            tolerance: self.rule.tolerance,
            max_steps: self.rule.max_iterations,
        };
        let start = powers(&self.last);
        let end = match self
            .model
            .with_interference(|model| task.run(model, &start.0, &mut self.iterations))
        {
            Ok(Some(end)) if end.value >= self.last.value => end,
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            _ => return Ok(None),
        };
        let found = self.model.score(end.powers)?.stationary(
            end.residual,
            self.iterations,
            true,
            self.rule,
        )?;
        Ok(meets(&found.sinr, task.floors).then_some(found))
    }

    /// Takes one more round. Only a plain one can show that the powers are stationary, so the last rounds are plain.
    fn next(&mut self) -> Result<()> {
        let is_moving = self.change > self.rule.tolerance && !self.stagnation.has_set_in();
        match self.extrapolation.next(&self.last).filter(|_| is_moving) {
            Some(powers) => self.extrapolated_round(powers),
            None => self.plain_round(),
        }
    }

    /// A round with the best receivers for the last powers.
    fn plain_round(&mut self) -> Result<()> {
        let made_for = powers(&self.last);
        let next = match self.solve_powers(self.model.problem(&made_for)?.beams(), self.tolerance) {
            // The floors are the greatest to rounding, which leaves nothing to choose.
            Err(Error::Infeasible { .. }) if self.is_tight => {
                self.converged = true;
                return Ok(());
            }
            next => next?,
        };
        // A solve that ends at its first point has found that point stationary. Where noise is negligible, the powers can
        // drift without any effect, so SINRs that stay the same show it too.
        self.change = if next.iterations == 1 && next.meets_tolerance {
            0.0
        } else {
            let of_powers = distance(&made_for.0, next.design.ap_powers(), &next);
            of_powers.min(distance(self.last.design.sinr(), next.design.sinr(), &next))
        };
        self.stagnation.note(next.value, self.change);
        let is_stuck = (self.stagnation.has_set_in() && self.change <= self.tolerance.sqrt())
            || (!next.meets_tolerance && next.value <= self.last.value);
        self.converged =
            self.tolerance == self.rule.tolerance && (self.change <= self.tolerance || is_stuck);
        self.accept(made_for, next);
        Ok(())
    }

    /// A round with the best receivers for extrapolated powers. It is dropped if it fails or lowers the value.
    fn extrapolated_round(&mut self, made_for: Powers) -> Result<()> {
        let tolerance = (1e-2 * self.change).min(self.tolerance).max(1e-12);
        match self.solve_powers(self.model.problem(&made_for)?.beams(), tolerance) {
            Ok(next) if next.value >= self.last.value - 1e-13 * self.last.value.abs() => {
                self.change = distance(&made_for.0, next.design.ap_powers(), &next);
                self.stagnation.note(next.value, f64::INFINITY);
                self.accept(made_for, next);
            }
            Err(Error::Cancelled) => return Err(Error::Cancelled),
            _ => self.extrapolation = Extrapolation::default(),
        }
        Ok(())
    }

    /// Solves a round's power problem, starting from the last solution.
    fn solve_powers(&mut self, beams: Result<Beams>, tolerance: f64) -> Result<Solution> {
        let start = self.last.to_firm_start();
        let settings =
            Settings { start: Some(&start), ..Settings::new(StopRule { tolerance, ..self.rule }) };
        let next = dual::solve(&beams?, &self.objective, &settings)?;
        self.iterations += next.iterations;
        Ok(next)
    }

    /// Moves on to the solution of a round whose receivers were made for these powers.
    fn accept(&mut self, made_for: Powers, next: Solution) {
        let wanted = if self.stagnation.has_set_in() { 0.0 } else { 0.1 * self.change };
        self.tolerance = wanted.min(self.tolerance).max(self.rule.tolerance);
        self.extrapolation.made_for = Some(made_for);
        self.last = next;
        self.count += 1;
    }
}

/// Counts the rounds since the last one that made progress.
struct Stagnation {
    best_value: f64,
    least_change: f64,
    rounds: usize,
}

impl Stagnation {
    /// The last gains are below the rounding of the value, so a change that is smaller than all before it is progress too.
    fn note(&mut self, value: f64, change: f64) {
        let is_progress = value > self.best_value || change < self.least_change;
        self.rounds = if is_progress { 0 } else { self.rounds + 1 };
        self.best_value = self.best_value.max(value);
        self.least_change = self.least_change.min(change);
    }

    fn has_set_in(&self) -> bool {
        self.rounds >= PATIENCE
    }
}

/// The users' powers in the solution of a power problem, whose APs stand for the users.
fn powers(solution: &Solution) -> Powers {
    Powers(solution.design.ap_powers().to_vec())
}

/// How much each user counts in a distance: the root of its share of the sum rate's slopes. A user that is off does not count.
fn importance(solution: &Solution) -> Array1<f64> {
    let slopes = solution.design.sinr().mapv(|sinr| sinr / (1.0 + sinr));
    (&slopes / slopes.sum()).sqrt()
}

/// The greatest relative change from a user's old number to its new one, times that user's importance in a solution.
fn distance<'a>(
    old: impl IntoIterator<Item = &'a f64>,
    new: &Array1<f64>,
    solution: &Solution,
) -> f64 {
    let changes = old.into_iter().zip(new).map(|(old, new)| (old - new).abs() / old.max(*new));
    changes
        .zip(importance(solution))
        .map(|(change, importance)| change * importance)
        .fold(0.0, f64::max)
}

/// Predicts the powers to which the rounds are heading, by Anderson's extrapolation of their logarithms. Plain rounds converge
/// slowly where the receivers depend much on the powers, and receivers for the predicted powers skip many of them.
#[derive(Default)]
struct Extrapolation {
    anderson: Anderson<8>,
    /// The powers for which the last round's receivers were made.
    made_for: Option<Powers>,
    /// The users' importances in the first round. They weigh the steps, and must not change between them.
    scales: Vec<f64>,
}

impl Extrapolation {
    /// The powers for the next receivers, once two rounds show a direction.
    fn next(&mut self, last: &Solution) -> Option<Powers> {
        /// The most by which the logarithm of a power may be extrapolated.
        const MAX_STEP: f64 = 3.0;

        let made_for = self.made_for.take()?.0;
        let reached = last.design.ap_powers();
        let users = made_for.len();
        let is_first = self.scales.is_empty();
        if is_first {
            self.scales = importance(last).iter().map(|x| x.max(1e-30)).collect();
            self.anderson.reset(users);
        }
        let plain = Vec::from_iter(
            made_for.iter().zip(reached).map(|(old, new)| (new.max(1e-300) / old.max(1e-300)).ln()),
        );
        let mut step = vec![0.0; padded(users)];
        (0..users).for_each(|k| step[k] = plain[k] * self.scales[k]);
        self.anderson.accelerate(&mut step, 1.0);
        let beyond =
            |k: usize| (step[k] / self.scales[k] - plain[k]).clamp(-MAX_STEP, MAX_STEP).exp();
        let powers = Vec::from_iter((0..users).map(|k| reached[k] * beyond(k)));
        (!is_first && powers.iter().all(|q| q.is_finite())).then_some(Powers(powers))
    }
}
