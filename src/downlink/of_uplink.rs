//! Every objective on an uplink's power problem, and in turns with its receivers.
//!
//! A power problem is a downlink in which each user has an AP and a central beam of its own.

use ndarray::{Array2, Axis};

use super::objective::Aim;
use super::{Beams, Dual, Objective, Optimum};
use crate::error::{Error, Result};
use crate::power::Problem;
use crate::units::Snr;
use crate::uplink::Powers;

/// A user without a floor has this share of the least one as its priority, where max-min looks for room.
const NEGLIGIBLE: f64 = 1e-20;

/// Priorities under which max-min meets these floors, if anything does. `None` if all are 0.
pub(crate) fn priorities_for(floors: &[f64]) -> Option<Vec<f64>> {
    let least = floors.iter().copied().filter(|&floor| floor > 0.0).reduce(f64::min)?;
    Some(floors.iter().map(|floor| floor.max(NEGLIGIBLE * least)).collect())
}

/// Where the turns ended. The powers are those of the optimum's APs.
pub(crate) struct Turns {
    pub(crate) optimum: Optimum,
    /// The value after each turn that gained.
    pub(crate) history: Vec<f64>,
    pub(crate) converged: bool,
}

impl Problem {
    pub(crate) fn optimize(&self, solver: &Dual, objective: &Objective) -> Result<Optimum> {
        solver.optimize(&self.beams()?, objective)
    }

    pub(crate) fn beams(&self) -> Result<Beams> {
        let (signal, own) = (self.coupling.noise().mapv(f64::recip), Array2::eye(self.users()));
        let interference = &self.coupling.matrix().t() * &signal.view().insert_axis(Axis(0));
        Beams::central(signal.view(), interference.view(), own.view())
            .snr(Snr::linear(1.0))
            .max_power(self.max_power())
            .priorities(self.priorities())
            .build()
    }

    /// The best powers and the best receivers in turn, until a turn gains less than this share. `next` gives the
    /// problem under the best receivers for some powers. Those raise every SINR, so floors keep holding.
    pub(crate) fn take_turns(
        mut self,
        objective: &Objective,
        (least_gain, max_turns): (f64, usize),
        mut next: impl FnMut(&Powers) -> Result<Self>,
    ) -> Result<Turns> {
        let checked = objective.check(self.users(), self.users())?;
        if let Some(priorities) = priorities_for(&checked.floors) {
            self = self.with_most_room(&priorities, &mut next)?;
        }
        let sign = if checked.aim == Aim::LeastPower { -1.0 } else { 1.0 };
        let optimum = self.optimize(&Dual::default(), objective)?;
        let mut turns = Turns { history: vec![optimum.value], optimum, converged: false };
        while !turns.converged && turns.history.len() <= max_turns {
            let (last, solver) = (turns.optimum.value, Dual::default().start_from(&turns.optimum));
            let found = match next(&turns.optimum.powers())?.optimize(&solver, objective) {
                // The floors are the greatest to rounding, which leaves nothing to choose.
                Err(Error::Infeasible { .. }) => None,
                found => Some(found?).filter(|found| sign * found.value > sign * last),
            };
            turns.converged =
                found.as_ref().is_none_or(|x| (x.value - last).abs() <= least_gain * last.abs());
            if let Some(optimum) = found {
                turns.history.push(optimum.value);
                turns.optimum = optimum;
            }
        }
        Ok(turns)
    }

    /// The problem under the receivers of max-min with these priorities. Each turn is a step of Newton's method.
    fn with_most_room(
        mut self,
        priorities: &[f64],
        next: &mut impl FnMut(&Powers) -> Result<Self>,
    ) -> Result<Self> {
        let (mut powers, mut level) = (Powers(self.caps.clone()), 0.0);
        loop {
            let fair = Self { priorities: priorities.to_vec(), ..self.clone() };
            fair.equalize(&mut powers.0)?;
            let reached = fair.level(&powers)?;
            if reached <= std::mem::replace(&mut level, reached) * (1.0 + 1e-13) {
                return Ok(self);
            }
            self = next(&powers)?;
        }
    }
}

impl Optimum {
    /// The users' powers, where this is the optimum of a power problem.
    pub(crate) fn powers(&self) -> Powers {
        Powers(self.ap_powers().to_vec())
    }
}
