//! The models of the uplink, whose design is a power for each user and the receivers for those powers.

use super::ascent::{self, InterferenceFunction, LocalOptimum};
use super::descent;
use crate::combining::{self, Statistics};
use crate::error::{Progress, Result};
use crate::linalg::extent;
use crate::maxmin::Joint;
use crate::maxmin::engine::{Bounds, Engine, Memory, StopRule};
use crate::objective::Optimum;
use crate::power::Problem;
use crate::receiver::{LowRank, ReceiverSolver};
use crate::sinr;
use crate::uplink::{Powers, Receivers, Uplink};

/// What the objectives need of a model of the uplink. If its receivers are fixed, "the best receivers" are always those. A `start`
/// has positive powers within the caps.
pub(super) trait UplinkModel {
    type Design: Clone;

    fn caps(&self) -> &[f64];

    fn priorities(&self) -> &[f64];

    fn has_fixed_receivers(&self) -> bool;

    /// The power problem under the best receivers for these powers.
    fn problem(&self, powers: &Powers) -> Result<Problem>;

    /// The design of these powers with their best receivers.
    fn score(&self, powers: Powers) -> Result<Optimum<Self::Design>>;

    /// The max-min optimum for any priorities.
    fn max_min(
        &self,
        priorities: &[f64],
        start: Option<&Powers>,
        rule: StopRule,
    ) -> Result<Optimum<Self::Design>>;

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

    /// Runs `work` on the model's interference function. Returns `None` if the model has no quick way to evaluate that.
    fn with_interference<T>(
        &self,
        _work: impl FnOnce(&mut dyn InterferenceFunction) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        Ok(None)
    }

    /// The stationary design of the sum rate without floors, if the model can find it by WMMSE.
    fn sum_rate(
        &self,
        _start: Option<&Powers>,
        _: StopRule,
    ) -> Result<Option<Optimum<Self::Design>>> {
        Ok(None)
    }
}

impl<D> Optimum<D> {
    /// This design as the end of a solve without bounds. It is an error if that solve has not converged, unless the rule allows it.
    pub(super) fn stationary(
        self,
        residual: f64,
        iterations: usize,
        converged: bool,
        rule: StopRule,
    ) -> Result<Self> {
        if !converged {
            rule.missed(iterations, Progress::Residual(residual))?;
        }
        let meets_tolerance = converged && residual <= rule.tolerance;
        Ok(Self { residual: Some(residual), meets_tolerance, iterations, ..self })
    }

    /// This design as the end of a climb by WMMSE.
    fn climbed(self, end: LocalOptimum, rule: StopRule) -> Result<Self> {
        let iterations = end.history.len() - 1;
        Self { history: end.history, ..self }.stationary(
            end.residual,
            iterations,
            end.converged,
            rule,
        )
    }
}

/// The paper's uplink, with the best receivers or with fixed ones.
pub(super) struct WithReceivers<'a> {
    pub(super) uplink: &'a Uplink,
    pub(super) fixed: Option<&'a Receivers>,
}

impl WithReceivers<'_> {
    fn receivers(&self, powers: &Powers) -> Result<Receivers> {
        self.fixed.cloned().map_or_else(|| LowRank::default().solve(self.uplink, powers), Ok)
    }
}

impl UplinkModel for WithReceivers<'_> {
    type Design = sinr::Design;

    fn caps(&self) -> &[f64] {
        &self.uplink.caps
    }

    fn priorities(&self) -> &[f64] {
        &self.uplink.priorities
    }

    fn has_fixed_receivers(&self) -> bool {
        self.fixed.is_some()
    }

    fn problem(&self, powers: &Powers) -> Result<Problem> {
        Problem::new(self.uplink, &self.receivers(powers)?)
    }

    fn score(&self, powers: Powers) -> Result<Optimum<sinr::Design>> {
        sinr::evaluate(self.uplink, &powers, &self.receivers(&powers)?).map(Optimum::of_uplink)
    }

    fn max_min(
        &self,
        priorities: &[f64],
        start: Option<&Powers>,
        rule: StopRule,
    ) -> Result<Optimum<sinr::Design>> {
        let best = Joint::new(rule, start).solve_for(
            self.uplink,
            priorities,
            self.fixed.cloned(),
            &mut Memory::default(),
        )?;
        let found = Optimum { history: best.history, ..Optimum::of_uplink(best.design) };
        Ok(found.certified(best.bounds, rule.tolerance, best.iterations))
    }

    fn lower(&self, targets: &[f64], level: f64, powers: Powers, accuracy: f64) -> Result<Powers> {
        let mut memory = Memory::default();
        let mut engine = Engine::new(self.uplink, self.fixed.cloned(), &mut memory)?;
        engine.set_powers(&powers.0);
        Ok(descent::descend(self.uplink, engine, targets, level, accuracy)?.powers)
    }

    fn with_interference<T>(
        &self,
        work: impl FnOnce(&mut dyn InterferenceFunction) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        work(&mut Engine::new(self.uplink, self.fixed.cloned(), &mut Memory::default())?)
    }

    fn sum_rate(
        &self,
        start: Option<&Powers>,
        rule: StopRule,
    ) -> Result<Option<Optimum<sinr::Design>>> {
        let (design, end) = ascent::climb(self.uplink, self.fixed, start, rule)?;
        Optimum::of_uplink(design).climbed(end, rule).map(Some)
    }
}

impl UplinkModel for Statistics {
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
        self.evaluate(&powers, self.optimal_weights(&powers)?.view()).map(Optimum::of_statistics)
    }

    fn max_min(
        &self,
        priorities: &[f64],
        start: Option<&Powers>,
        rule: StopRule,
    ) -> Result<Optimum<combining::Design>> {
        self.solve_for(priorities, start.map_or(&self.caps, |start| &start.0), rule)
    }
}

impl UplinkModel for Problem {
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

    fn max_min(
        &self,
        priorities: &[f64],
        start: Option<&Powers>,
        rule: StopRule,
    ) -> Result<Optimum<Powers>> {
        let problem = Self { priorities: priorities.to_vec(), ..self.clone() };
        let mut powers = start.map_or(&self.caps, |start| &start.0).clone();
        problem.equalize(&mut powers)?;
        // With a user at its cap, the least and the greatest level are the certificate.
        let levels = extent(&problem.levels(&powers));
        let bounds = Bounds { lower: levels.min, upper: levels.max };
        Ok(self.score(Powers(powers))?.certified(bounds, rule.tolerance, 1))
    }

    fn sum_rate(&self, start: Option<&Powers>, rule: StopRule) -> Result<Option<Optimum<Powers>>> {
        let end = self.climb(start, rule)?;
        self.score(Powers(end.powers.clone()))?.climbed(end, rule).map(Some)
    }
}
