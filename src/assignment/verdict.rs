//! One solve of a judge.

use ndarray::Array1;

use super::hints::{Hints, sensitivities};
use super::judge::{Front, Judge};
use crate::combining::Statistics;
use crate::downlink::{Aim, Beams, Downlink, Dual, Objective, Optimum, priorities_for};
use crate::engine::{Bounds, Memory, TOLERANCE};
use crate::error::{Error, Result};
use crate::maxmin::{self, Joint};
use crate::power::Problem;
use crate::receiver::{LowRank, ReceiverSolver};
use crate::sinr::Design;
use crate::sumrate::Wmmse;
use crate::uplink::{Powers, Receivers, Uplink};
use crate::{check, qos};

/// The share by which stationary values must differ to count as unequal.
const NOISE: f64 = 1e-6;
/// The least gain and the most turns, for the uplink's objectives that have no solver of their own.
const TURNS: (f64, usize) = (1e-9, 1000);

#[derive(Clone)]
pub(super) struct Verdict {
    /// Whether the floors can be met. If not, the value is the share of them that can.
    pub(super) is_feasible: bool,
    pub(super) value: f64,
    /// What is maximized: as reached, and as it could be within the solver's accuracy.
    pub(super) merit: Bounds,
    /// The shares of the value that one more active AP and one more link cost.
    pub(super) prices: [f64; 2],
    source: Source,
}

/// What the hints come from.
#[derive(Clone)]
enum Source {
    Fair(maxmin::Solution),
    Uplink(Design),
    Ready(Hints),
    Guide,
}

impl Verdict {
    fn new(value: f64, merit: f64, noise: f64, source: Source) -> Self {
        let merit = Bounds { lower: merit, upper: merit + noise * merit.abs() };
        Self { is_feasible: true, value, merit, prices: [0.0; 2], source }
    }

    fn fair(best: maxmin::Solution) -> Self {
        let merit = best.bounds();
        Self { merit, ..Self::new(merit.lower, 0.0, 0.0, Source::Fair(best)) }
    }

    pub(super) fn infeasible(factor: f64) -> Self {
        Self { is_feasible: false, ..Self::new(factor, factor, NOISE, Source::Guide) }
    }

    pub(super) fn beats(&self, other: &Self) -> bool {
        (self.is_feasible, self.merit.lower) > (other.is_feasible, other.merit.upper)
    }
}

impl Judge {
    /// The verdict, or `None` if a rough solve shows that it does not beat a rival. Also the work, in solves.
    pub(super) fn judge(
        &self,
        uplink: &Uplink,
        rival: Option<&Verdict>,
        memory: &mut Memory,
    ) -> Result<(Option<Verdict>, f64)> {
        /// What a rough solve typically costs.
        const SCREENING: f64 = 0.6;

        crate::threads::checkpoint()?;
        if let Some(Verdict { source: Source::Fair(best), merit, .. }) = rival {
            let mut found = best.clone();
            for tolerance in [2e-3, TOLERANCE] {
                let solver = Joint::default().tolerance(tolerance).start(found.powers());
                found = solver.solve_for(uplink, &uplink.priorities, self.fixed(uplink), memory)?;
                if found.bounds().upper() <= merit.upper {
                    return Ok((None, SCREENING));
                }
            }
            return Ok((Some(Verdict::fair(found)), SCREENING + 1.0));
        }
        match self.solve(uplink, memory) {
            Err(Error::Infeasible { factor }) => Ok((Some(Verdict::infeasible(factor)), 1.0)),
            verdict => Ok((Some(verdict?), 1.0)),
        }
    }

    pub(super) fn solve(&self, uplink: &Uplink, memory: &mut Memory) -> Result<Verdict> {
        let level =
            |bounds: Bounds| Verdict::new(bounds.lower, bounds.lower, TOLERANCE, Source::Guide);
        if let Some(own) = &self.own {
            let value = check::FINITE.scalar("the judge's value", own.0(uplink)?)?;
            return Ok(Verdict::new(value, value, TOLERANCE, Source::Guide));
        }
        match &self.front {
            _ if self.snr.is_some() => self.on_downlink(uplink),
            Front::Local(local, all) if self.is_fair() => {
                Ok(level(local.solve(uplink, all)?.bounds()))
            }
            Front::Central(central, all) if self.is_fair() => {
                Ok(level(central.solve(uplink, all)?.bounds()))
            }
            Front::Local(local, all) => self.on_statistics(uplink, &local.statistics(uplink, all)?),
            Front::Central(central, all) => {
                self.on_statistics(uplink, &central.statistics(uplink, all)?)
            }
            _ if self.is_fair() => Joint::default()
                .solve_for(uplink, &uplink.priorities, self.fixed(uplink), memory)
                .map(Verdict::fair),
            _ => self.on_uplink(uplink),
        }
    }

    fn fixed(&self, uplink: &Uplink) -> Option<Receivers> {
        matches!(self.front, Front::Uniform).then(|| Receivers::uniform(uplink))
    }

    fn cost(&self, uplink: &Uplink) -> f64 {
        let mut is_active = vec![false; uplink.aps()];
        (0..uplink.users())
            .for_each(|k| uplink.support.iter(k, uplink.aps()).for_each(|m| is_active[m] = true));
        let active = is_active.into_iter().filter(|&is_active| is_active).count();
        self.costs[0] * active as f64 + self.costs[1] * uplink.links() as f64
    }

    /// The objective, with the costs in any fixed power.
    fn objective_on(&self, uplink: &Uplink) -> Objective {
        let aim = match self.objective.aim {
            Aim::Efficiency { fixed_power } => {
                Aim::Efficiency { fixed_power: fixed_power + self.cost(uplink) }
            }
            aim => aim,
        };
        Objective { aim, ..self.objective.clone() }
    }

    /// From the objective's own value, and the total power.
    fn verdict(&self, uplink: &Uplink, value: f64, power: f64, source: Source) -> Verdict {
        let (verdict, total) = match self.objective_on(uplink).aim {
            Aim::LeastPower => {
                let total = value + self.cost(uplink);
                (Verdict::new(total, -total, 10.0 * TOLERANCE, source), total)
            }
            Aim::Efficiency { fixed_power } => {
                (Verdict::new(value, value, NOISE, source), fixed_power + power)
            }
            Aim::MaxMin => (Verdict::new(value, value, TOLERANCE, source), 1.0),
            _ => (Verdict::new(value, value, NOISE, source), 1.0),
        };
        Verdict { prices: self.costs.map(|cost| cost / total), ..verdict }
    }

    /// What the sensitivities are shares of, or `None` for a level.
    fn size(&self, uplink: &Uplink, optimum: &Optimum) -> Option<f64> {
        match self.objective.aim {
            Aim::MaxMin => None,
            Aim::LeastPower => Some(optimum.value + self.cost(uplink)),
            Aim::ProportionalFair => Some(uplink.priorities().sum()),
            _ => Some(optimum.value),
        }
    }

    fn on_uplink(&self, uplink: &Uplink) -> Result<Verdict> {
        let (floors, fixed) = (Array1::from(self.floors(uplink)?), self.fixed(uplink));
        let (value, design) = match (self.objective.aim, &fixed) {
            (Aim::SumRate, _) => {
                let solver = fixed.iter().fold(Wmmse::default(), Wmmse::fixed_receivers);
                let solver =
                    self.objective.floors.iter().fold(solver, |x, _| x.floors(floors.view()));
                let best = solver.solve(uplink)?;
                (
                    Some(best.objective()).filter(|_| best.converged()).ok_or_else(unfinished)?,
                    best.design,
                )
            }
            (Aim::LeastPower, None) => {
                let design = qos::least_powers(uplink, floors.view())?;
                (design.powers().view().sum(), design)
            }
            _ => {
                let receivers = |q: &Powers| {
                    fixed.clone().map_or_else(|| LowRank::default().solve(uplink, q), Ok)
                };
                let optimum =
                    self.in_turns(uplink, |powers| Problem::new(uplink, &receivers(powers)?))?;
                let powers = optimum.powers();
                (optimum.value, crate::sinr::evaluate(uplink, &powers, &receivers(&powers)?)?)
            }
        };
        Ok(self.verdict(uplink, value, design.powers().view().sum(), Source::Uplink(design)))
    }

    fn on_statistics(&self, uplink: &Uplink, statistics: &Statistics) -> Result<Verdict> {
        let optimum =
            self.in_turns(uplink, |q| statistics.problem(statistics.optimal_weights(q)?.view()))?;
        Ok(self.verdict(uplink, optimum.value, optimum.ap_powers().sum(), Source::Guide))
    }

    fn in_turns(
        &self,
        uplink: &Uplink,
        problem: impl Fn(&Powers) -> Result<Problem>,
    ) -> Result<Optimum> {
        let turns = problem(&Powers::full(uplink))?.take_turns(
            &self.objective_on(uplink),
            TURNS,
            &problem,
        )?;
        if turns.converged { Ok(turns.optimum) } else { Err(unfinished()) }
    }

    fn on_downlink(&self, uplink: &Uplink) -> Result<Verdict> {
        let link = self.snr.into_iter().fold(Downlink::builder(uplink), |link, snr| link.snr(snr));
        let link = self
            .caps
            .iter()
            .flatten()
            .fold(link, |link, caps| link.max_power(caps.into()))
            .build()?;
        let beams = match &self.front {
            Front::Local(local, all) => local.beams(&link, all)?,
            Front::Central(central, all) => central.beams(&link, all)?,
            _ => Beams::conjugate(&link),
        };
        let objective = match &self.consumption {
            Some(watts) => {
                Objective { floors: self.objective.floors.clone(), ..watts.objective(&beams)? }
            }
            None => self.objective_on(uplink),
        };
        let solver =
            if self.non_negative { Dual::default().non_negative() } else { Dual::default() };
        let optimum = solver.optimize(&beams, &objective)?;

        let (power, weights) =
            (optimum.ap_powers(), objective.check(uplink.aps(), uplink.users())?.weights);
        let cost = match objective.aim {
            Aim::LeastPower => 1.0,
            Aim::Efficiency { fixed_power } => {
                optimum.value / (fixed_power + power.dot(&Array1::from(weights.clone())))
            }
            _ => 0.0,
        };
        let source = if self.guide().is_some() {
            Source::Guide
        } else {
            let costs = Vec::from_iter(weights.iter().map(|weight| weight * cost));
            let sensitivities = sensitivities(&beams, &optimum, self.size(uplink, &optimum));
            Source::Ready(Hints::of_downlink(uplink, &optimum, &costs, sensitivities))
        };
        let Some(watts) = &self.consumption else {
            let verdict = self.verdict(uplink, optimum.value, power.sum(), source);
            let level = optimum.bounds.filter(|_| objective.aim == Aim::MaxMin);
            return Ok(Verdict { merit: level.unwrap_or(verdict.merit), ..verdict });
        };
        let (value, prices) = watts.account(optimum.design(), beams.counts())?;
        Ok(Verdict { prices, ..Verdict::new(value, value, NOISE, source) })
    }

    /// A verdict without hints of its own gets those of maximum ratio. If that cannot meet the floors, they are the hints
    /// of the design that comes closest.
    pub(super) fn hints(
        &self,
        uplink: &Uplink,
        verdict: &Verdict,
        memory: &mut Memory,
    ) -> Result<Hints> {
        match &verdict.source {
            Source::Ready(hints) => Ok(hints.clone()),
            Source::Fair(best) => {
                let sensitivities =
                    Problem::new(uplink, best.receivers())?.sensitivities(&best.powers().0);
                Ok(Hints::of_uplink(uplink, &best.powers().0, sensitivities))
            }
            Source::Uplink(design)
                if self.objective.aim == Aim::SumRate && self.objective.floors.is_none() =>
            {
                let slopes = design.sinr().mapv(|x| x / (1.0 + x) * std::f64::consts::LOG2_E)
                    * uplink.priorities();
                Ok(Hints::of_uplink(uplink, &design.powers().0, (slopes / verdict.value).to_vec()))
            }
            Source::Uplink(design) => {
                let beams = Problem::new(uplink, design.receivers())?.beams()?;
                // Rounding may leave the floors just out of reach under these receivers.
                let floors = Array1::from(self.floors(uplink)?) * (1.0 - NOISE);
                let objective =
                    Objective { targets: None, ..self.objective_on(uplink) }.floors(floors.view());
                let optimum = Dual::default().tolerance(1e-3).optimize(&beams, &objective)?;
                let sensitivities = sensitivities(&beams, &optimum, self.size(uplink, &optimum));
                Ok(Hints::of_uplink(uplink, &optimum.powers().0, sensitivities))
            }
            Source::Guide => {
                if let Some(guide) = self.guide().filter(|_| verdict.is_feasible)
                    && let Ok(verdict) = guide.solve(uplink, memory)
                {
                    return guide.hints(uplink, &verdict, memory);
                }
                let (mut uplink, plain) =
                    (uplink.clone(), self.guide().unwrap_or_else(|| self.clone()));
                uplink.priorities =
                    priorities_for(&self.floors(&uplink)?).unwrap_or(uplink.priorities);
                let fair = Self { objective: Objective::max_min(), consumption: None, ..plain };
                fair.hints(&uplink, &fair.solve(&uplink, memory)?, memory)
            }
        }
    }
}

fn unfinished() -> Error {
    Error::solver("assignment::Judge", "the iterations ran out before a local optimum")
}
