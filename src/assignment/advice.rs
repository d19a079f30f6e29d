//! From a verdict to its hints.

use ndarray::Array1;

use super::hints::{Hints, sensitivities, shares};
use super::judge::Judge;
use super::verdict::{NOISE, Source, Verdict};
use crate::error::Result;
use crate::objective::{Aim, Objective, priorities_for};
use crate::optimize::Optimizer;
use crate::power::Problem;
use crate::uplink::Uplink;

impl Judge {
    /// The hints of a verdict, which rank the next moves. A verdict that has none of its own gets those of maximum
    /// ratio, or, if that cannot meet the floors, those of the design that comes closest.
    pub(super) fn hints(&self, uplink: &Uplink, verdict: &Verdict) -> Result<Hints> {
        match &verdict.source {
            Source::Ready(hints) => Ok(hints.clone()),
            Source::Fixed(powers, sinr) => {
                let (aim, priorities) = match priorities_for(&self.floors(uplink)?) {
                    Some(floors)
                        if !verdict.is_feasible || self.objective.aim == Aim::LeastPower =>
                    {
                        (Aim::MaxMin, floors)
                    }
                    _ => (self.objective.aim, uplink.priorities.clone()),
                };
                Ok(Hints::of_uplink(uplink, powers, shares(aim, sinr, &priorities)))
            }
            Source::Fair(best) => {
                let sensitivities =
                    Problem::new(uplink, best.receivers())?.sensitivities(&best.powers().0);
                Ok(Hints::of_uplink(uplink, &best.powers().0, sensitivities))
            }
            Source::Uplink(design)
                if self.objective.aim == Aim::SumRate && self.objective.floors.is_none() =>
            {
                Ok(Hints::of_uplink(
                    uplink,
                    &design.powers().0,
                    shares(Aim::SumRate, design.sinr(), &uplink.priorities),
                ))
            }
            Source::Uplink(design) => {
                let beams = Problem::new(uplink, design.receivers())?.beams()?;
                // Rounding may leave the floors just out of reach under these receivers.
                let floors = Array1::from(self.floors(uplink)?) * (1.0 - NOISE);
                let objective =
                    Objective { targets: None, ..self.objective_on(uplink) }.floors(floors.view());
                let optimum = Optimizer::default().tolerance(1e-3).solve(&beams, &objective)?;
                let sensitivities =
                    sensitivities(&beams, &optimum, self.size(uplink, optimum.value));
                Ok(Hints::of_uplink(uplink, &optimum.powers().0, sensitivities))
            }
            Source::Guide => {
                if let Some(guide) = self.guide().filter(|_| verdict.is_feasible)
                    && let Ok(verdict) = guide.solve(uplink)
                {
                    return guide.hints(uplink, &verdict);
                }
                let (mut uplink, plain) =
                    (uplink.clone(), self.guide().unwrap_or_else(|| self.clone()));
                uplink.priorities =
                    priorities_for(&self.floors(&uplink)?).unwrap_or(uplink.priorities);
                let fair = Self { objective: Objective::max_min(), consumption: None, ..plain };
                fair.hints(&uplink, &fair.solve(&uplink)?)
            }
        }
    }
}
