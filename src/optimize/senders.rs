//! The models of the uplink, whose design is a power for each user and the receivers for those powers.

use super::Optimum;
use crate::combining::{self, Statistics};
use crate::engine::{Bounds, Engine, Memory};
use crate::error::{Error, OUT_OF_STEPS, Result};
use crate::linalg::extent;
use crate::maxmin::Joint;
use crate::objective::Aim;
use crate::power::Problem;
use crate::receiver::{LowRank, ReceiverSolver};
use crate::sumrate::{Terrain, Wmmse};
use crate::uplink::{Powers, Receivers, Uplink};
use crate::{qos, sinr};

/// Where a solve starts, and when it ends.
#[derive(Clone, Copy)]
pub(super) struct Course<'a> {
    /// Positive powers within the caps.
    pub(super) start: Option<&'a Powers>,
    pub(super) tolerance: f64,
    pub(super) max_iterations: usize,
}

impl Course<'_> {
    /// The error where the steps have run out, in this state.
    pub(super) fn unfinished(self, state: impl std::fmt::Display) -> Error {
        Error::Unfinished { tolerance: self.tolerance, state: format!("{state}. {OUT_OF_STEPS}") }
    }

    /// A design whose climb ended with this residual, after so many steps.
    pub(super) fn climbed<D>(
        self,
        found: Optimum<D>,
        residual: f64,
        iterations: usize,
        converged: bool,
    ) -> Result<Optimum<D>> {
        if !converged {
            return Err(self.unfinished(format_args!(
                "the residual is {residual:e} after {iterations} iterations"
            )));
        }
        Ok(Optimum {
            residual: Some(residual),
            meets_tolerance: residual <= self.tolerance,
            iterations,
            ..found
        })
    }
}

/// What the objectives need of such a model. "The best receivers" are its own, where those are fixed.
pub(super) trait Senders {
    type Design: Clone;

    fn caps(&self) -> &[f64];

    fn priorities(&self) -> &[f64];

    fn has_fixed_receivers(&self) -> bool;

    /// The power problem under the best receivers for these powers.
    fn problem(&self, powers: &Powers) -> Result<Problem>;

    /// These powers with their best receivers.
    fn score(&self, powers: Powers) -> Result<Optimum<Self::Design>>;

    /// The max-min optimum for any priorities.
    fn max_min(&self, priorities: &[f64], course: Course<'_>) -> Result<Optimum<Self::Design>>;

    /// Lowers powers that reach `level` times the targets to the least that do, by Newton's method.
    fn lower(
        &self,
        targets: &[f64],
        level: f64,
        mut powers: Powers,
        accuracy: f64,
    ) -> Result<Powers> {
        for _ in 0..100 {
            let before = powers.clone();
            Problem { priorities: targets.to_vec(), ..self.problem(&before)? }
                .lower_to(level, &mut powers.0);
            if self.has_fixed_receivers()
                || before.0.iter().zip(&powers.0).all(|(old, new)| old / new - 1.0 <= accuracy)
            {
                break;
            }
        }
        Ok(powers)
    }

    /// Runs `walk` on the demands under the best receivers, if the model has a quick way to those.
    fn walk<T>(
        &self,
        _walk: impl FnOnce(&mut dyn Terrain) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        Ok(None)
    }

    /// The stationary design without floors, if the model has a faster way to it than [rounds](super::rounds).
    fn climb(&self, _: Aim, _: Course<'_>) -> Result<Option<Optimum<Self::Design>>> {
        Ok(None)
    }
}

/// An uplink with the best receivers, or with these.
pub(super) struct Received<'a>(pub(super) &'a Uplink, pub(super) Option<&'a Receivers>);

impl Received<'_> {
    fn receivers(&self, powers: &Powers) -> Result<Receivers> {
        self.1.cloned().map_or_else(|| LowRank::default().solve(self.0, powers), Ok)
    }
}

fn of_design(design: sinr::Design) -> Optimum<sinr::Design> {
    let (powers, sinr) = (design.powers.clone(), design.sinr.clone());
    Optimum::new(design, powers, sinr)
}

impl Senders for Received<'_> {
    type Design = sinr::Design;

    fn caps(&self) -> &[f64] {
        &self.0.caps
    }

    fn priorities(&self) -> &[f64] {
        &self.0.priorities
    }

    fn has_fixed_receivers(&self) -> bool {
        self.1.is_some()
    }

    fn problem(&self, powers: &Powers) -> Result<Problem> {
        Problem::new(self.0, &self.receivers(powers)?)
    }

    fn score(&self, powers: Powers) -> Result<Optimum<sinr::Design>> {
        sinr::evaluate(self.0, &powers, &self.receivers(&powers)?).map(of_design)
    }

    fn max_min(&self, priorities: &[f64], course: Course<'_>) -> Result<Optimum<sinr::Design>> {
        let solver =
            Joint::default().tolerance(course.tolerance).max_iterations(course.max_iterations);
        let solver = course.start.into_iter().fold(solver, Joint::start);
        let best = solver.solve_for(self.0, priorities, self.1.cloned(), &mut Memory::default())?;
        Ok(of_design(best.design).certified(best.bounds, best.iterations))
    }

    fn lower(&self, targets: &[f64], level: f64, powers: Powers, accuracy: f64) -> Result<Powers> {
        let mut memory = Memory::default();
        let mut engine = Engine::new(self.0, self.1.cloned(), &mut memory)?;
        engine.set_powers(&powers.0);
        Ok(qos::descend(self.0, engine, targets, level, accuracy)?.powers)
    }

    fn walk<T>(
        &self,
        walk: impl FnOnce(&mut dyn Terrain) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        walk(&mut Engine::new(self.0, self.1.cloned(), &mut Memory::default())?)
    }

    fn climb(&self, aim: Aim, course: Course<'_>) -> Result<Option<Optimum<sinr::Design>>> {
        if aim != Aim::SumRate {
            return Ok(None);
        }
        let solver =
            Wmmse::default().tolerance(course.tolerance).max_iterations(course.max_iterations);
        let solver = self.1.into_iter().fold(solver, Wmmse::fixed_receivers);
        let (best, residual) = course.start.into_iter().fold(solver, Wmmse::start).climb(self.0)?;
        let (iterations, converged) = (best.iterations(), best.converged);
        course.climbed(of_design(best.design), residual, iterations, converged).map(Some)
    }
}

impl Senders for Statistics {
    type Design = combining::Design;

    fn caps(&self) -> &[f64] {
        &self.caps
    }

    fn priorities(&self) -> &[f64] {
        &self.priorities
    }

    fn has_fixed_receivers(&self) -> bool {
        self.aps == 1
    }

    fn problem(&self, powers: &Powers) -> Result<Problem> {
        self.best_problem(&powers.0)
    }

    fn score(&self, powers: Powers) -> Result<Optimum<combining::Design>> {
        let design = self.evaluate(&powers, self.optimal_weights(&powers)?.view())?;
        let sinr = design.sinr().clone();
        Ok(Optimum::new(design, powers, sinr))
    }

    fn max_min(
        &self,
        priorities: &[f64],
        course: Course<'_>,
    ) -> Result<Optimum<combining::Design>> {
        let start = course.start.map_or(&self.caps, |start| &start.0);
        let best = self.solve_for(priorities, start, (course.tolerance, course.max_iterations))?;
        let found = Optimum::new(best.design().clone(), best.powers().clone(), best.sinr().clone());
        Ok(found.certified(best.bounds(), best.iterations()))
    }
}

impl Senders for Problem {
    type Design = Powers;

    fn caps(&self) -> &[f64] {
        &self.caps
    }

    fn priorities(&self) -> &[f64] {
        &self.priorities
    }

    fn has_fixed_receivers(&self) -> bool {
        true
    }

    fn problem(&self, _: &Powers) -> Result<Problem> {
        Ok(self.clone())
    }

    fn score(&self, powers: Powers) -> Result<Optimum<Powers>> {
        Ok(Optimum::new(powers.clone(), powers.clone(), self.sinr(&powers)?))
    }

    fn max_min(&self, priorities: &[f64], course: Course<'_>) -> Result<Optimum<Powers>> {
        let problem = Self { priorities: priorities.to_vec(), ..self.clone() };
        let mut powers = course.start.map_or(&self.caps, |start| &start.0).clone();
        problem.equalize(&mut powers)?;
        // With a user at its cap, the least and the greatest level are the certificate.
        let levels = extent(&problem.levels(&powers));
        Ok(self
            .score(Powers(powers))?
            .certified(Bounds { lower: levels.min, upper: levels.max }, 1))
    }

    fn climb(&self, aim: Aim, course: Course<'_>) -> Result<Option<Optimum<Powers>>> {
        if aim != Aim::SumRate {
            return Ok(None);
        }
        let summit = self.climb(course.start, course.tolerance, course.max_iterations)?;
        let found = self.score(Powers(summit.powers))?;
        course.climbed(found, summit.residual, summit.history.len() - 1, summit.converged).map(Some)
    }
}
