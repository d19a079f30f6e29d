//! What a search judges a network by.

use std::fmt;
use std::sync::Arc;

use ndarray::ArrayView1;

use crate::channel::Correlation;
use crate::check::{self, Within};
use crate::combining::{Central, Local};
use crate::downlink::Consumption;
use crate::error::{Error, Result};
use crate::objective::{Aim, Objective};
use crate::units::Snr;
use crate::uplink::Uplink;

/// The value of a network: the optimum of one link for one [`Objective`], with any costs. The default is the uplink's
/// max-min level. [`Search`](super::Search) has an example.
///
/// On the uplink, the powers in an objective are those of the users. A network that cannot meet the floors or
/// targets is worse than any that can.
#[derive(Clone, Debug)]
#[must_use]
pub struct Judge {
    pub(super) objective: Objective,
    /// The downlink's SNR, or `None` for the uplink.
    pub(super) snr: Option<Snr>,
    pub(super) caps: Option<Result<Vec<f64>>>,
    pub(super) non_negative: bool,
    pub(super) front: Front,
    /// It takes the place of the value, and all else then only ranks the moves.
    pub(super) own: Option<Own>,
    /// For each active AP, and for each link.
    pub(super) costs: [f64; 2],
    pub(super) consumption: Option<Consumption>,
}

/// The combiners or precoders.
#[derive(Clone, Debug)]
pub(super) enum Front {
    MaximumRatio,
    Uniform,
    Local(Local, Correlation),
    Central(Central, Correlation),
}

type Function = dyn Fn(&Uplink) -> Result<f64> + Send + Sync;

#[derive(Clone)]
pub(super) struct Own(pub(super) Arc<Function>);

impl fmt::Debug for Own {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a function")
    }
}

impl Default for Judge {
    fn default() -> Self {
        Self::uplink(Objective::max_min())
    }
}

impl Judge {
    /// The uplink, with maximum ratio and optimal receivers.
    pub fn uplink(objective: Objective) -> Self {
        let (front, costs) = (Front::MaximumRatio, [0.0; 2]);
        Self {
            objective,
            snr: None,
            caps: None,
            non_negative: false,
            front,
            own: None,
            costs,
            consumption: None,
        }
    }

    /// The downlink at this SNR, with conjugate beams.
    pub fn downlink(snr: Snr, objective: Objective) -> Self {
        Self { snr: Some(snr), ..Self::uplink(objective) }
    }

    /// Your own value, which the search maximizes. The moves are still ranked by this judge's link and objective, so
    /// choose those closest to yours. [`Error::Infeasible`] and [`Error::Unserved`] only say that a network is bad.
    ///
    /// ```
    /// use cellfree::assignment::{Choice, Judge, Search};
    /// use cellfree::{Powers, Receivers, Scenario, Uplink, sinr};
    ///
    /// let at_full_power = |x: &Uplink| Ok(sinr::evaluate(x, &Powers::full(x), &Receivers::uniform(x))?.min_rate());
    /// let uplink = Scenario::new(30, 8).random_pilots(4).realize(1, 0)?;
    /// let found = Search::over(&[Choice::Links]).solve(&uplink, &Judge::default().own(at_full_power))?;
    /// assert!(found.value() > at_full_power(&uplink)?);
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    pub fn own(self, value: impl Fn(&Uplink) -> Result<f64> + Send + Sync + 'static) -> Self {
        Self { own: Some(Own(Arc::new(value))), ..self }
    }

    /// Uniform receivers on the uplink, as in [`maxmin::baseline`](crate::maxmin::baseline).
    pub fn uniform_receivers(self) -> Self {
        Self { front: Front::Uniform, ..self }
    }

    /// This combiner on the uplink, or its beams on the downlink. Every network gets the same samples.
    ///
    /// The uplink's plain max-min is [`Local::solve`]. For all else, the combiners stay those of
    /// [`Local::statistics`].
    pub fn local(self, combiner: Local, correlation: &Correlation) -> Self {
        Self { front: Front::Local(combiner, correlation.clone()), ..self }
    }

    /// The same for a central combiner.
    pub fn central(self, combiner: Central, correlation: &Correlation) -> Self {
        Self { front: Front::Central(combiner, correlation.clone()), ..self }
    }

    /// The downlink's M caps on the powers of the APs. One with a cap of 0 stays asleep. Default: 1.
    pub fn max_power(self, caps: ArrayView1<'_, f64>) -> Self {
        let caps = check::network(caps.len(), 1).and_then(|()| check::ap_caps(caps, caps.len(), 0));
        Self { caps: Some(caps), ..self }
    }

    /// Allows no negative amplitude on the downlink.
    pub fn non_negative(self) -> Self {
        Self { non_negative: true, ..self }
    }

    /// A cost for each AP that serves anyone, in units of the SNR. Least power adds it, and efficiency counts it in its
    /// fixed power, which may then be 0. No other objective takes it.
    pub fn ap_cost(self, cost: f64) -> Self {
        Self { costs: [cost, self.costs[1]], ..self }
    }

    /// The same for each link that serves.
    pub fn link_cost(self, cost: f64) -> Self {
        Self { costs: [self.costs[0], cost], ..self }
    }

    /// Makes the value of the downlink's efficiency its bits per joule, in place of the objective's fixed power.
    /// [`Consumption::asleep`] and [`Consumption::links`] then give the costs.
    pub fn consumption(self, consumption: Consumption) -> Self {
        Self { consumption: Some(consumption), ..self }
    }

    /// Refuses settings that would have no effect.
    pub(super) fn check(&self, uplink: &Uplink) -> Result<()> {
        let is_efficiency = matches!(self.objective.aim, Aim::Efficiency { .. });
        for (name, cost) in ["ap_cost", "link_cost"].into_iter().zip(self.costs) {
            Within(0.0, 1e30).scalar(name, cost)?;
            let counts = (is_efficiency || self.objective.aim == Aim::LeastPower)
                && self.consumption.is_none();
            if cost > 0.0 && (!counts || self.is_own()) {
                let rule = "only least power, and efficiency without a consumption, count costs: use a limit";
                return Err(Error::invalid(name, crate::Index::Scalar, cost, rule));
            }
        }
        let (argument, reason) = if self.consumption.is_some() && !is_efficiency {
            ("the objective of efficiency", "no other takes a consumption, so leave that out")
        } else if self.snr.is_none() && self.caps.is_some() {
            ("a downlink", "max_power is for its APs, and the uplink has the network's own caps")
        } else if self.snr.is_none() && (self.non_negative || self.consumption.is_some()) {
            (
                "a downlink",
                "non_negative and a consumption are for its amplitudes, so leave them out on the uplink",
            )
        } else if self.snr.is_some() && matches!(self.front, Front::Uniform) {
            ("an uplink", "a downlink has no uniform receivers, so leave them out")
        } else {
            let caps = self.caps.clone().transpose()?;
            caps.iter().try_for_each(|caps| {
                check::ap_caps(caps.into(), uplink.aps(), uplink.users()).map(drop)
            })?;
            return self.floors(uplink).map(drop);
        };
        Err(Error::needs(argument, reason))
    }

    /// The floors and targets together, with 0 for none.
    pub(super) fn floors(&self, uplink: &Uplink) -> Result<Vec<f64>> {
        let plain = Objective { aim: Aim::MaxMin, ..self.objective.clone() };
        Ok(plain.check(uplink.aps(), uplink.users())?.floors)
    }

    pub(super) fn may_wake(&self, ap: usize) -> bool {
        !matches!(&self.caps, Some(Ok(caps)) if caps[ap] == 0.0)
    }

    /// Whether it is the uplink's max-min without floors.
    pub(super) fn is_fair(&self) -> bool {
        self.snr.is_none() && self.objective.aim == Aim::MaxMin && self.objective.floors.is_none()
    }

    /// The same on maximum ratio, if this one is slow or gives no hints.
    pub(super) fn guide(&self) -> Option<Self> {
        let is_plain = matches!(self.front, Front::MaximumRatio | Front::Uniform);
        let front = if is_plain { self.front.clone() } else { Front::MaximumRatio };
        (!is_plain || self.is_own()).then(|| Self { front, own: None, ..self.clone() })
    }

    pub(super) fn is_own(&self) -> bool {
        self.own.is_some()
    }

    pub(super) fn is_sampled(&self) -> bool {
        match &self.front {
            _ if self.is_own() => false,
            Front::Local(local, _) => local.is_sampled(),
            front => matches!(front, Front::Central(..)),
        }
    }

    /// The same on new samples, if it has any.
    pub(super) fn resampled(&self) -> Option<Self> {
        let front = match self.front.clone() {
            _ if self.is_own() => return None,
            Front::Local(local, all) if local.is_sampled() => Front::Local(local.resampled(), all),
            Front::Central(central, all) => Front::Central(central.resampled(), all),
            _ => return None,
        };
        Some(Self { front, ..self.clone() })
    }

    /// Work that takes so many of the uplink's max-min solves, in solves of this judge.
    pub(super) fn in_solves(&self, work: f64) -> f64 {
        const OTHER: f64 = 7.0;
        const SAMPLED: f64 = 1000.0;

        work / if self.is_sampled() {
            SAMPLED
        } else if self.is_fair() {
            1.0
        } else {
            OTHER
        }
    }
}
