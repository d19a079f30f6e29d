//! One solve of a judge.

use ndarray::Array1;

use super::hints::{Hints, sensitivities};
use super::judge::{Front, Judge};
use crate::check;
use crate::downlink::{self, Beams, Downlink};
use crate::engine::{Bounds, Memory, TOLERANCE};
use crate::error::{Error, Result};
use crate::maxmin::Joint;
use crate::objective::{Aim, Objective, priorities_for};
use crate::optimize::{Model, Optimizer, Optimum};
use crate::power::Problem;
use crate::sinr::Design;
use crate::uplink::{Receivers, Uplink};

/// The share by which stationary values must differ to count as unequal.
const NOISE: f64 = 1e-6;
/// The residual of the uplink's stationary solves. Their values are then far more exact than that share.
const RESIDUAL: f64 = 1e-6;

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
    /// The uplink's plain max-min, whose powers also start the solves of its rivals.
    Fair(Design),
    Uplink(Design),
    Ready(Hints),
    Guide,
}

impl Verdict {
    fn new(value: f64, merit: f64, noise: f64, source: Source) -> Self {
        let merit = Bounds { lower: merit, upper: merit + noise * merit.abs() };
        Self { is_feasible: true, value, merit, prices: [0.0; 2], source }
    }

    fn fair(design: Design, merit: Bounds) -> Self {
        Self { merit, ..Self::new(merit.lower, 0.0, 0.0, Source::Fair(design)) }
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
            let mut solve = |tolerance: f64, start: &Design| {
                let solver = Joint::default().tolerance(tolerance).start(start.powers());
                solver.solve_for(uplink, &uplink.priorities, self.fixed(uplink), memory)
            };
            let rough = solve(2e-3, best)?;
            if rough.bounds.upper <= merit.upper {
                return Ok((None, SCREENING));
            }
            let exact = solve(TOLERANCE, &rough.design)?;
            let is_better = exact.bounds.upper > merit.upper;
            return Ok((
                is_better.then(|| Verdict::fair(exact.design, exact.bounds)),
                SCREENING + f64::from(is_better),
            ));
        }
        match self.solve(uplink) {
            Err(Error::Infeasible { factor }) => Ok((Some(Verdict::infeasible(factor)), 1.0)),
            verdict => Ok((Some(verdict?), 1.0)),
        }
    }

    pub(super) fn solve(&self, uplink: &Uplink) -> Result<Verdict> {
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
            Front::Local(local, all) => {
                self.on_uplink(uplink, &local.statistics(uplink, all)?, |_| Source::Guide)
            }
            Front::Central(central, all) => {
                self.on_uplink(uplink, &central.statistics(uplink, all)?, |_| Source::Guide)
            }
            front => {
                let source = if self.is_fair() { Source::Fair } else { Source::Uplink };
                match front {
                    Front::Uniform => {
                        self.on_uplink(uplink, (uplink, &Receivers::uniform(uplink)), source)
                    }
                    _ => self.on_uplink(uplink, uplink, source),
                }
            }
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

    /// Adds the costs to an optimum with this total power.
    fn verdict<D>(
        &self,
        uplink: &Uplink,
        optimum: Optimum<D>,
        power: f64,
        source: impl FnOnce(D) -> Source,
    ) -> Verdict {
        let (value, bounds, source) = (optimum.value, optimum.bounds, source(optimum.design));
        let (verdict, total) = match self.objective_on(uplink).aim {
            Aim::LeastPower => {
                let total = value + self.cost(uplink);
                (Verdict::new(total, -total, 10.0 * TOLERANCE, source), total)
            }
            Aim::Efficiency { fixed_power } => {
                (Verdict::new(value, value, NOISE, source), fixed_power + power)
            }
            _ => {
                let verdict = Verdict::new(value, value, NOISE, source);
                (Verdict { merit: bounds.unwrap_or(verdict.merit), ..verdict }, 1.0)
            }
        };
        Verdict { prices: self.costs.map(|cost| cost / total), ..verdict }
    }

    /// What the sensitivities are shares of, or `None` for a level.
    fn size(&self, uplink: &Uplink, value: f64) -> Option<f64> {
        match self.objective.aim {
            Aim::MaxMin => None,
            Aim::LeastPower => Some(value + self.cost(uplink)),
            aim if aim.is_logarithmic() => Some(uplink.priorities().sum()),
            _ => Some(value),
        }
    }

    fn on_uplink<M: Model>(
        &self,
        uplink: &Uplink,
        model: M,
        source: impl FnOnce(M::Design) -> Source,
    ) -> Result<Verdict> {
        let tolerance = if self.objective.aim.is_convex() { TOLERANCE } else { RESIDUAL };
        let optimum =
            Optimizer::default().tolerance(tolerance).solve(model, &self.objective_on(uplink))?;
        let power = optimum.powers().view().sum();
        Ok(self.verdict(uplink, optimum, power, source))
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
        let solver = if self.non_negative {
            Optimizer::default().non_negative()
        } else {
            Optimizer::default()
        };
        let optimum = solver.solve(&beams, &objective)?;

        let (power, tariffs) =
            (optimum.design.ap_powers(), objective.check(uplink.aps(), uplink.users())?.tariffs);
        let cost = match objective.aim {
            Aim::LeastPower => 1.0,
            Aim::Efficiency { fixed_power } => {
                optimum.value / (fixed_power + power.dot(&Array1::from(tariffs.clone())))
            }
            _ => 0.0,
        };
        let source = if self.guide().is_some() {
            Source::Guide
        } else {
            let costs = Vec::from_iter(tariffs.iter().map(|tariff| tariff * cost));
            let sensitivities = sensitivities(&beams, &optimum, self.size(uplink, optimum.value));
            Source::Ready(Hints::of_downlink(uplink, &optimum, &costs, sensitivities))
        };
        let Some(watts) = &self.consumption else {
            let power = power.sum();
            return Ok(self.verdict(uplink, optimum, power, |_: downlink::Design| source));
        };
        let (value, prices) = watts.account(optimum.design(), beams.counts())?;
        Ok(Verdict { prices, ..Verdict::new(value, value, NOISE, source) })
    }

    /// A verdict without hints of its own gets those of maximum ratio. If that cannot meet the floors, they are the hints
    /// of the design that comes closest.
    pub(super) fn hints(&self, uplink: &Uplink, verdict: &Verdict) -> Result<Hints> {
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
