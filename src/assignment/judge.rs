//! What a search judges a network by.

use std::fmt;
use std::sync::Arc;

use ndarray::{ArrayView1, ArrayView2};

use super::links::Link;
use crate::channel::Correlation;
use crate::check::{self, Within};
use crate::combining::{Central, Local};
use crate::error::{Error, Result};
use crate::objective::{Aim, Objective};
use crate::objective::{Consumption, Each};
use crate::units::Snr;
use crate::uplink::{Powers, Uplink};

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
    /// Whether the uplink's receivers are uniform, and not optimal.
    pub(super) is_uniform: bool,
    pub(super) fixed: Option<Fixed>,
    /// The caller's own score. It takes the place of the value, and the other settings then only find a start.
    pub(super) own: Option<Own>,
    /// Whether the caller has said that this score is the same for any names of the pilots.
    pub(super) ignores_pilot_names: bool,
    /// The cost of each active AP, and the cost of each link.
    pub(super) costs: [Each; 2],
    pub(super) consumption: Option<Consumption>,
}

/// The combiners or precoders.
#[derive(Clone, Debug)]
pub(super) enum Front {
    /// The paper's closed form, for uncorrelated antennas.
    MaximumRatio,
    Local(Local, Correlation),
    Central(Central, Correlation),
}

/// Powers that follow a rule, and are not optimized.
#[derive(Clone, Debug)]
pub(super) enum Fixed {
    /// Every user of the uplink sends at its cap.
    Full,
    /// Every AP shares its cap equally among its users.
    EqualPowers,
    /// Every AP is at its cap, with one η for all its users.
    EqualEta,
    Given(Powers),
    Fractional(f64),
}

impl Fixed {
    /// The powers of an uplink's users.
    pub(super) fn powers(&self, uplink: &Uplink) -> Result<Powers> {
        match self {
            Self::Full => Ok(Powers::full(uplink)),
            Self::EqualPowers | Self::EqualEta => Err(Error::incompatible(
                "equal_powers or equal_eta",
                "an uplink",
                "they share an AP's cap, and the uplink takes full powers",
            )),
            Self::Given(powers) => Ok(powers.clone()),
            Self::Fractional(exponent) => Powers::fractional(uplink, *exponent),
        }
    }
}

/// What one more active AP and one more link cost, as shares of the value.
pub(super) struct Prices {
    costs: [Each; 2],
    scale: f64,
}

impl Prices {
    pub(super) const NONE: Self = Self { costs: [Each::All(0.0), Each::All(0.0)], scale: 0.0 };

    #[inline]
    pub(super) fn ap(&self, ap: usize) -> f64 {
        self.scale * self.costs[0].ap(ap)
    }

    #[inline]
    pub(super) fn link(&self, (m, k): Link) -> f64 {
        self.scale * self.costs[1].link(m, k)
    }

    pub(super) fn are_on_links(&self) -> bool {
        self.scale > 0.0 && self.costs[1] != Each::All(0.0)
    }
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
    /// A judge of the uplink, with optimal receivers, and with maximum ratio under the network's own correlation.
    pub fn uplink(objective: Objective) -> Self {
        let (front, costs) = (Front::MaximumRatio, [Each::All(0.0), Each::All(0.0)]);
        Self {
            objective,
            snr: None,
            caps: None,
            non_negative: false,
            front,
            is_uniform: false,
            fixed: None,
            own: None,
            ignores_pilot_names: false,
            costs,
            consumption: None,
        }
    }

    /// A judge of the downlink at this SNR, with conjugate beams.
    pub fn downlink(snr: Snr, objective: Objective) -> Self {
        Self { snr: Some(snr), ..Self::uplink(objective) }
    }

    /// Your own *score* of a network, which the search maximizes. Its values steer the search, and the rest of this judge
    /// only finds a second start. −∞, [`Error::Infeasible`] and [`Error::Unserved`] say that a network is not allowed. Any other
    /// error ends the search. The same network must always get the same score.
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

    /// Says that your [`own`](Self::own) score depends only on which users share a pilot, and not on the pilots' indices. The search
    /// then scores each such grouping once, as it does for every other judge.
    pub fn ignore_pilot_names(self) -> Self {
        Self { ignores_pilot_names: true, ..self }
    }

    /// On the uplink, each user sends at its cap, and no powers are optimized. As for all fixed powers, the value is then the
    /// objective's at those powers, and the floors must hold at them.
    pub fn full_powers(self) -> Self {
        Self { fixed: Some(Fixed::Full), ..self }
    }

    /// Fixes the uplink's powers at these, which must be within the caps.
    pub fn powers(self, powers: &Powers) -> Self {
        Self { fixed: Some(Fixed::Given(powers.clone())), ..self }
    }

    /// Fixes the powers at the fractional ones of each network, on the [uplink](Powers::fractional) or the
    /// [downlink](crate::downlink::Beams::fractional_powers).
    pub fn fractional_powers(self, exponent: f64) -> Self {
        Self { fixed: Some(Fixed::Fractional(exponent)), ..self }
    }

    /// Fixes the downlink's powers: each AP gives its users [equal shares](crate::downlink::Beams::equal_powers) of its cap.
    pub fn equal_powers(self) -> Self {
        Self { fixed: Some(Fixed::EqualPowers), ..self }
    }

    /// Fixes the downlink's powers as Ngo et al. do: each AP is at its cap, with [one η](crate::downlink::Amplitudes::equal_eta)
    /// for all its users. It needs conjugate beams on uncorrelated antennas.
    pub fn equal_eta(self) -> Self {
        Self { fixed: Some(Fixed::EqualEta), ..self }
    }

    /// Uses uniform receivers on the uplink, as [`maxmin::baseline`](crate::maxmin::baseline) does. They go with any
    /// local combiner.
    pub fn uniform_receivers(self) -> Self {
        Self { is_uniform: true, ..self }
    }

    /// Uses this local combiner on the uplink, or its beams on the downlink. Every network gets the same samples.
    ///
    /// The uplink's plain max-min with optimal receivers is [`Local::solve`]. For all else, the combiners stay those of
    /// [`Local::statistics`].
    pub fn local(self, combiner: Local, correlation: &Correlation) -> Self {
        Self { front: Front::Local(combiner, correlation.clone()), ..self }
    }

    /// Uses this central combiner on the uplink, or its beams on the downlink. Every network gets the same samples.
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
        self.with_costs(0, Each::All(cost))
    }

    /// A separate [`ap_cost`](Self::ap_cost) for each of the M APs, in place of one for all.
    pub fn ap_costs(self, costs: ArrayView1<'_, f64>) -> Self {
        self.with_costs(0, Each::of_aps(costs.iter().copied()))
    }

    /// A cost for each link that serves, as for the [APs](Self::ap_cost).
    pub fn link_cost(self, cost: f64) -> Self {
        self.with_costs(1, Each::All(cost))
    }

    /// A separate [`link_cost`](Self::link_cost) for each of the M × K links, in place of one for all.
    pub fn link_costs(self, costs: ArrayView2<'_, f64>) -> Self {
        self.with_costs(1, Each::of_links(costs, |cost| cost))
    }

    fn with_costs(mut self, place: usize, costs: Each) -> Self {
        self.costs[place] = costs;
        self
    }

    /// On the downlink: makes the value of least power its watts, and that of efficiency its bits per joule, in place of the
    /// objective's fixed power. [`Consumption::asleep`] and [`Consumption::links`] then give the costs.
    pub fn consumption(self, consumption: Consumption) -> Self {
        Self { consumption: Some(consumption), ..self }
    }

    /// Refuses settings that would have no effect.
    pub(super) fn check(&self, uplink: &Uplink) -> Result<()> {
        let counts_power = matches!(self.objective.aim, Aim::Efficiency { .. } | Aim::LeastPower);
        for (names, costs) in
            [["ap_cost", "ap_costs"], ["link_cost", "link_costs"]].into_iter().zip(&self.costs)
        {
            let name = names[usize::from(!matches!(costs, Each::All(_)))];
            let most = costs.check(name, Within(0.0, 1e30), (uplink.aps(), uplink.users()))?;
            if most > 0.0 && (!counts_power || self.consumption.is_some() || self.is_own()) {
                let rule = "only least power and efficiency count costs, without a consumption or a score: use a limit";
                return Err(Error::invalid(name, crate::Index::Scalar, most, rule));
            }
        }
        if let Some(rule) = self.fixed.as_ref().filter(|_| self.snr.is_none()) {
            let powers = rule.powers(uplink)?;
            check::user_count("powers", powers.0.len(), uplink.users())?;
            if let Some(k) = (0..uplink.users())
                .find(|&k| powers.0[k] > uplink.caps[k] * (1.0 + check::CAP_ROUNDING))
            {
                let rule =
                    format!("it must be at most that user's max_power of {}", uplink.caps[k]);
                return Err(Error::invalid("powers", crate::Index::Vector(k), powers.0[k], rule));
            }
        }
        self.check_combinations(counts_power)?;
        if let Some(caps) = self.caps.clone().transpose()? {
            check::ap_caps((&caps).into(), uplink.aps(), uplink.users())?;
        }
        self.floors(uplink).map(drop)
    }

    /// Refuses two settings that do not fit each other.
    fn check_combinations(&self, counts_power: bool) -> Result<()> {
        let is_uplink = self.snr.is_none();
        let (argument, other, reason) = if self.consumption.is_some() && !counts_power {
            (
                "consumption",
                "this objective",
                "only efficiency and least power take one, so leave it out",
            )
        } else if !is_uplink && matches!(self.fixed, Some(Fixed::Given(_) | Fixed::Full)) {
            (
                "powers",
                "a downlink",
                "full and given powers are an uplink's, and a downlink takes equal_eta, equal_powers or fractional ones",
            )
        } else if matches!(self.fixed, Some(Fixed::EqualEta))
            && !matches!(self.front, Front::MaximumRatio)
        {
            (
                "equal_eta",
                "a combiner, a correlation or hardware",
                "only conjugate beams on uncorrelated antennas have an η, so take equal_powers",
            )
        } else if is_uplink && self.caps.is_some() {
            (
                "max_power",
                "an uplink",
                "it is for a downlink's APs, and the uplink has the network's own caps",
            )
        } else if is_uplink && self.non_negative {
            ("non_negative", "an uplink", "it is for the amplitudes of a downlink, so leave it out")
        } else if is_uplink && self.consumption.is_some() {
            ("consumption", "an uplink", "it counts the watts of a downlink's APs, so leave it out")
        } else if !is_uplink && self.is_uniform {
            ("uniform_receivers", "a downlink", "only an uplink has receivers, so leave them out")
        } else if self.is_uniform && matches!(self.front, Front::Central(..)) {
            (
                "uniform_receivers",
                "a central combiner",
                "only a local one has receivers, so leave them out",
            )
        } else {
            return Ok(());
        };
        Err(Error::incompatible(argument, other, reason))
    }

    /// Each user's least allowed SINR, from the floors and the targets together. A user that has neither gets 0.
    pub(super) fn floors(&self, uplink: &Uplink) -> Result<Vec<f64>> {
        let plain = Objective { aim: Aim::MaxMin, ..self.objective.clone() };
        Ok(plain.check(uplink.aps(), uplink.users())?.floors)
    }

    pub(super) fn may_wake(&self, ap: usize) -> bool {
        !matches!(&self.caps, Some(Ok(caps)) if caps[ap] == 0.0)
    }

    /// Whether this judge solves the uplink's max-min problem without floors.
    pub(super) fn is_fair(&self) -> bool {
        self.snr.is_none()
            && self.objective.aim == Aim::MaxMin
            && self.objective.floors.is_none()
            && self.fixed.is_none()
    }

    /// A cheaper judge that can guide this one: it has the same objective, with optimal powers on maximum ratio.
    /// Returns `None` if this judge already is of that kind.
    pub(super) fn guide(&self) -> Option<Self> {
        let is_plain = matches!(self.front, Front::MaximumRatio);
        (!is_plain || self.is_own() || self.fixed.is_some()).then(|| Self {
            front: Front::MaximumRatio,
            own: None,
            fixed: None,
            ..self.clone()
        })
    }

    /// The judge that gives uncorrelated networks the value that this one gives them under a correlation. The search itself
    /// then works on uncorrelated ones, whose closed form ranks the moves.
    pub(super) fn under(&self, correlation: &Correlation) -> Self {
        let (judge, correlation) = (self.clone(), correlation.clone());
        match (self.own.clone(), &self.front) {
            _ if correlation.is_none() => judge,
            (Some(Own(score)), _) => {
                judge.own(move |uplink| score(&uplink.with_correlation(correlation.clone())))
            }
            (None, Front::MaximumRatio) => judge.local(Local::maximum_ratio(), &correlation),
            (None, _) => judge,
        }
    }

    /// Whether more links never lower the optimum.
    pub(super) fn is_monotone(&self) -> bool {
        let is_free =
            self.consumption.is_none() && self.costs.iter().all(|costs| *costs == Each::All(0.0));
        is_free && self.objective.aim.is_convex() && self.guide().is_none() && !self.is_uniform
    }

    /// The prices of APs and links in a network with `aps` APs. `scale` is the share of the value that a cost of 1
    /// takes.
    pub(super) fn prices(&self, aps: usize, scale: f64) -> Prices {
        Prices {
            costs: self
                .consumption
                .as_ref()
                .map_or_else(|| self.costs.clone(), |watts| watts.of_choices(aps)),
            scale,
        }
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

    /// This judge with new samples, or `None` if it does not sample.
    pub(super) fn resampled(&self) -> Option<Self> {
        let front = match self.front.clone() {
            _ if self.is_own() => return None,
            Front::Local(local, all) if local.is_sampled() => Front::Local(local.resampled(), all),
            Front::Central(central, all) => Front::Central(central.resampled(), all),
            _ => return None,
        };
        Some(Self { front, ..self.clone() })
    }

    /// Converts work from max-min solves of the uplink into solves of this judge, which may be dearer or cheaper.
    pub(super) fn in_solves(&self, work: f64) -> f64 {
        work / match () {
            () if self.is_sampled() => 1000.0,
            () if self.fixed.is_some() => 0.3,
            () if self.is_fair() => 1.0,
            () => 7.0,
        }
    }
}
