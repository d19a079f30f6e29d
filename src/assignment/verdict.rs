//! One solve of a judge.

use ndarray::{Array1, Array2};
use num_complex::Complex64;

use super::hints::{Hints, sensitivities};
use super::judge::{Fixed, Front, Judge};
use crate::channel::Correlation;
use crate::check;
use crate::combining::{self, Local, Statistics};
use crate::downlink::{self, Amplitudes, Beams, Downlink};
use crate::error::{Error, Index, Result};
use crate::maxmin::Joint;
use crate::maxmin::engine::{Bounds, Memory, TOLERANCE};
use crate::objective::{Aim, Objective, meets};
use crate::optimize::{Model, Optimizer};
use crate::receiver::{LowRank, ReceiverSolver};
use crate::sinr::{self, Design};
use crate::uplink::{Powers, Receivers, Uplink};

/// The share by which stationary values must differ to count as unequal.
pub(super) const NOISE: f64 = 1e-6;
/// The residual of the uplink's stationary solves. Their values are then far more exact than that share.
const RESIDUAL: f64 = 1e-6;

#[derive(Clone)]
pub(super) struct Verdict {
    /// Whether the floors can be met. If not, the value is the share of them that can.
    pub(super) is_feasible: bool,
    pub(super) value: f64,
    /// The quantity that the search maximizes. The lower end was reached, and the upper end is possible within the
    /// solver's accuracy.
    pub(super) merit: Bounds,
    /// The share of the value that a cost of 1 takes.
    pub(super) scale: f64,
    pub(super) source: Source,
}

/// What the hints come from.
#[derive(Clone)]
pub(super) enum Source {
    /// The uplink's plain max-min, whose powers also start the solves of its rivals.
    Fair(Design),
    Uplink(Design),
    Ready(Hints),
    /// Fixed powers of the users, and the SINRs.
    Fixed(Vec<f64>, Array1<f64>),
    Guide,
}

impl Verdict {
    fn new(value: f64, merit: f64, noise: f64, source: Source) -> Self {
        let merit = Bounds { lower: merit, upper: merit + noise * merit.abs().min(f64::MAX) };
        Self { is_feasible: true, value, merit, scale: 0.0, source }
    }

    fn fair(design: Design, merit: Bounds) -> Self {
        Self { merit, ..Self::new(merit.lower, 0.0, 0.0, Source::Fair(design)) }
    }

    pub(super) fn infeasible(factor: f64) -> Self {
        Self { is_feasible: false, ..Self::new(factor, factor, NOISE, Source::Guide) }
    }

    /// Whether this verdict holds no arrays, so that many of its kind can be kept.
    pub(super) fn is_small(&self) -> bool {
        matches!(self.source, Source::Guide)
    }

    pub(super) fn beats(&self, other: &Self) -> bool {
        (self.is_feasible, self.merit.lower) > (other.is_feasible, other.merit.upper)
    }
}

/// What one look at a network shows.
pub(super) enum Outcome {
    Judged(Box<Verdict>),
    /// A rough solve shows that its merit is at most this.
    AtMost(f64),
    Unserved,
}

impl Outcome {
    pub(super) fn verdict(self) -> Option<Verdict> {
        if let Self::Judged(verdict) = self { Some(*verdict) } else { None }
    }
}

impl Judge {
    /// Judges a network, and returns the outcome with the work that it took, in solves. A rough solve is enough if it shows that
    /// the network does not beat the rival.
    pub(super) fn judge(
        &self,
        uplink: &Uplink,
        rival: Option<&Verdict>,
        memory: &mut Memory,
    ) -> Result<(Outcome, f64)> {
        /// The typical cost of a rough solve, as a share of an exact one.
        const SCREENING: f64 = 0.6;

        if let Some(Verdict { source: Source::Fair(best), merit, .. }) = rival {
            let mut solve = |tolerance: f64, start: &Design| {
                let solver = Joint::default().tolerance(tolerance).start(start.powers());
                solver.solve_for(uplink, &uplink.priorities, self.receivers(uplink), memory)
            };
            let rough = solve(2e-3, best)?;
            if rough.bounds.upper <= merit.upper {
                return Ok((Outcome::AtMost(rough.bounds.upper), SCREENING));
            }
            let exact = solve(TOLERANCE, &rough.design)?;
            let is_better = exact.bounds.upper > merit.upper;
            return Ok((
                Outcome::Judged(Verdict::fair(exact.design, exact.bounds).into()),
                SCREENING + f64::from(is_better),
            ));
        }
        let verdict = match self.solve(uplink) {
            Err(Error::Infeasible { factor }) => Verdict::infeasible(factor),
            verdict => verdict?,
        };
        Ok((Outcome::Judged(verdict.into()), 1.0))
    }

    pub(super) fn solve(&self, uplink: &Uplink) -> Result<Verdict> {
        let level = |level: f64| Verdict::new(level, level, TOLERANCE, Source::Guide);
        if let Some(own) = &self.own {
            return Ok(match own.0(uplink)? {
                f64::NEG_INFINITY => Verdict::infeasible(f64::NEG_INFINITY),
                value if value.is_finite() => Verdict::new(value, value, TOLERANCE, Source::Guide),
                value => {
                    let rule = "it must be finite, or -inf for a network that is not allowed";
                    return Err(Error::invalid("the score", Index::Scalar, value, rule));
                }
            });
        }
        if let Some(rule) = self.fixed.as_ref().filter(|_| self.snr.is_none()) {
            return self.at_fixed_powers(uplink, rule);
        }
        match &self.front {
            _ if self.snr.is_some() => self.on_downlink(uplink).map(|(verdict, _)| verdict),
            Front::Local(local, all) if self.is_fair() && !self.is_uniform => {
                Ok(level(local.solve(uplink, all)?.value))
            }
            Front::Central(central, all) if self.is_fair() => {
                Ok(level(central.solve(uplink, all)?.value))
            }
            Front::Local(local, all) => self
                .on_statistics(uplink, &local.statistics(uplink, all)?)
                .map(|(verdict, _)| verdict),
            Front::Central(central, all) => self
                .on_statistics(uplink, &central.statistics(uplink, all)?)
                .map(|(verdict, _)| verdict),
            Front::MaximumRatio => {
                let (verdict, design) = match self.receivers(uplink) {
                    Some(uniform) => self.on_uplink(uplink, (uplink, &uniform))?,
                    None => self.on_uplink(uplink, uplink)?,
                };
                let source =
                    if self.is_fair() { Source::Fair(design) } else { Source::Uplink(design) };
                Ok(Verdict { source, ..verdict })
            }
        }
    }

    fn receivers(&self, uplink: &Uplink) -> Option<Receivers> {
        self.is_uniform.then(|| Receivers::uniform(uplink))
    }

    /// A local combiner's weights for these powers.
    fn weights(&self, statistics: &Statistics, powers: &Powers) -> Result<Array2<Complex64>> {
        if self.is_uniform {
            return Ok(Array2::ones((statistics.aps(), statistics.users())));
        }
        statistics.optimal_weights(powers)
    }

    fn cost(&self, uplink: &Uplink) -> f64 {
        let (mut is_active, mut links) = (vec![false; uplink.aps()], 0.0);
        for k in 0..uplink.users() {
            for m in uplink.support.iter(k, uplink.aps()) {
                (is_active[m], links) = (true, links + self.costs[1].link(m, k));
            }
        }
        (0..uplink.aps()).filter(|&m| is_active[m]).map(|m| self.costs[0].ap(m)).sum::<f64>()
            + links
    }

    /// The objective for this network. For efficiency, the costs of its APs and links are added to the fixed power.
    pub(super) fn objective_on(&self, uplink: &Uplink) -> Objective {
        let aim = match self.objective.aim {
            Aim::Efficiency { fixed_power } => {
                Aim::Efficiency { fixed_power: fixed_power + self.cost(uplink) }
            }
            aim => aim,
        };
        Objective { aim, ..self.objective.clone() }
    }

    /// The verdict on a value that has these bounds and takes this total power, once the costs of APs and links are
    /// added.
    pub(super) fn verdict(
        &self,
        uplink: &Uplink,
        value: f64,
        bounds: Option<Bounds>,
        power: f64,
        source: Source,
    ) -> Verdict {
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
        Verdict { scale: total.max(f64::MIN_POSITIVE).recip(), ..verdict }
    }

    /// The size of the value, of which the sensitivities are shares. A max-min level needs none.
    pub(super) fn size(&self, uplink: &Uplink, value: f64) -> Option<f64> {
        match self.objective.aim {
            Aim::MaxMin => None,
            Aim::LeastPower => Some(value + self.cost(uplink)),
            aim if aim.is_logarithmic() => Some(uplink.priorities().sum()),
            _ => Some(value),
        }
    }

    /// Optimizes a model of the uplink, and returns the verdict and the design. The verdict has no hints of its own.
    fn on_uplink<M: Model>(&self, uplink: &Uplink, model: M) -> Result<(Verdict, M::Design)> {
        let tolerance = if self.objective.aim.is_convex() { TOLERANCE } else { RESIDUAL };
        let optimum =
            Optimizer::default().tolerance(tolerance).solve(model, &self.objective_on(uplink))?;
        let power = optimum.powers().view().sum();
        Ok((
            self.verdict(uplink, optimum.value, optimum.bounds, power, Source::Guide),
            optimum.design,
        ))
    }

    pub(super) fn on_statistics(
        &self,
        uplink: &Uplink,
        statistics: &Statistics,
    ) -> Result<(Verdict, combining::Design)> {
        if self.is_uniform {
            return self.on_uplink(
                uplink,
                (statistics, self.weights(statistics, &Powers::full(uplink))?.view()),
            );
        }
        self.on_uplink(uplink, statistics)
    }

    /// What a local combiner gives at fixed powers, for which it is also made.
    pub(super) fn local_design(
        &self,
        uplink: &Uplink,
        local: &Local,
        correlation: &Correlation,
        powers: &Powers,
    ) -> Result<combining::Design> {
        let statistics = local.for_powers(powers).statistics(uplink, correlation)?;
        statistics.evaluate(powers, self.weights(&statistics, powers)?.view())
    }

    fn at_fixed_powers(&self, uplink: &Uplink, rule: &Fixed) -> Result<Verdict> {
        let powers = rule.powers(uplink)?;
        let sinr = match &self.front {
            Front::Local(local, all) => self.local_design(uplink, local, all, &powers)?.sinr,
            Front::Central(central, all) => central.evaluate(uplink, all, &powers)?.sinr().clone(),
            _ => {
                let receivers = self
                    .receivers(uplink)
                    .map_or_else(|| LowRank::default().solve(uplink, &powers), Ok)?;
                sinr::evaluate(uplink, &powers, &receivers)?.sinr
            }
        };
        let total = powers.view().sum();
        self.scored(uplink, &self.objective_on(uplink), (powers.0, sinr), total)
    }

    /// The verdict on SINRs at fixed powers. The users' powers come with them, as the hints need those.
    fn scored(
        &self,
        uplink: &Uplink,
        objective: &Objective,
        (powers, sinr): (Vec<f64>, Array1<f64>),
        total: f64,
    ) -> Result<Verdict> {
        let floors = objective.check(uplink.aps(), uplink.users())?.floors;
        let (all, is_feasible) = (sinr.to_vec(), meets(&sinr, &floors));
        let source = Source::Fixed(powers, sinr);
        if !is_feasible {
            return Ok(Verdict {
                source,
                ..Verdict::infeasible(Aim::MaxMin.value(&all, &floors, 0.0))
            });
        }
        let value = check::FINITE.scalar(
            "the objective at these powers",
            objective.aim.value(&all, &uplink.priorities, total),
        )?;
        Ok(self.verdict(uplink, value, None, total, source))
    }

    fn link(&self, uplink: &Uplink) -> Result<Downlink> {
        let mut link = Downlink::builder(uplink);
        if let Some(snr) = self.snr {
            link = link.snr(snr);
        }
        if let Some(Ok(caps)) = &self.caps {
            link = link.max_power(caps.into());
        }
        link.build()
    }

    pub(super) fn beams(&self, uplink: &Uplink) -> Result<Beams> {
        let link = self.link(uplink)?;
        match &self.front {
            Front::Local(local, all) => local.beams(&link, all),
            Front::Central(central, all) => central.beams(&link, all),
            Front::MaximumRatio => Ok(Beams::conjugate(&link)),
        }
    }

    pub(super) fn on_downlink(&self, uplink: &Uplink) -> Result<(Verdict, downlink::Design)> {
        let beams = self.beams(uplink)?;
        let objective = match &self.consumption {
            Some(watts) if self.objective.aim == Aim::LeastPower => {
                watts.in_watts(&self.objective, &beams)?
            }
            Some(watts) => {
                Objective { floors: self.objective.floors.clone(), ..watts.objective(&beams)? }
            }
            None => self.objective_on(uplink),
        };
        let (verdict, design) = match &self.fixed {
            None => self.best_amplitudes(uplink, &beams, &objective)?,
            Some(rule) => {
                let design = beams.evaluate(&match rule {
                    Fixed::Fractional(exponent) => beams.fractional_powers(*exponent)?,
                    Fixed::EqualEta => Amplitudes::equal_eta(&self.link(uplink)?),
                    _ => beams.equal_powers(),
                })?;
                let rates = (uplink.caps.clone(), design.sinr().clone());
                (self.scored(uplink, &objective, rates, design.ap_powers().sum())?, design)
            }
        };
        let verdict =
            if verdict.is_feasible { self.in_watts(verdict, &design, &beams)? } else { verdict };
        Ok((verdict, design))
    }

    /// The verdict in watts or in bits per joule, if there is a consumption.
    pub(super) fn in_watts(
        &self,
        verdict: Verdict,
        design: &downlink::Design,
        beams: &Beams,
    ) -> Result<Verdict> {
        let Some(consumption) = &self.consumption else { return Ok(verdict) };
        let (efficiency, watts) = consumption.account(beams, design)?;
        let (value, merit) = if self.objective.aim == Aim::LeastPower {
            (watts, -watts)
        } else {
            (efficiency, efficiency)
        };
        Ok(Verdict { scale: watts.recip(), ..Verdict::new(value, merit, NOISE, verdict.source) })
    }

    fn best_amplitudes(
        &self,
        uplink: &Uplink,
        beams: &Beams,
        objective: &Objective,
    ) -> Result<(Verdict, downlink::Design)> {
        let solver = if self.non_negative {
            Optimizer::default().non_negative()
        } else {
            Optimizer::default()
        };
        let optimum = solver.solve(beams, objective)?;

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
            let size = match &self.consumption {
                // This converts the watts to the unit of the optimum's value.
                Some(watts) if objective.aim == Aim::LeastPower => {
                    Some(watts.account(beams, optimum.design())?.1 / watts.unit(beams)?)
                }
                _ => self.size(uplink, optimum.value),
            };
            let sensitivities = sensitivities(beams, &optimum, size);
            Source::Ready(Hints::of_downlink(uplink, &optimum, &costs, sensitivities))
        };
        Ok((
            self.verdict(uplink, optimum.value, optimum.bounds, power.sum(), source),
            optimum.design,
        ))
    }
}
