//! What to optimize.

use std::f64::consts::LOG2_E;

use ndarray::{Array1, ArrayView1};

use crate::check::{self, Within};
use crate::error::Result;
use crate::linalg::{dot, extent, ln_1p, update_with, update_with_both};

/// What [`optimize`](crate::optimize()) is to find, with the model's priorities w. P is the total power: that of the users
/// on the uplink, and that of the APs on the downlink.
///
/// | objective | value | the result is |
/// | --- | --- | --- |
/// | [`max_min`](Self::max_min) | min_k SINR_k / w_k | the global optimum, with bounds |
/// | [`least_power`](Self::least_power) | P | the global optimum, with bounds |
/// | [`product`](Self::product) | Σ_k w_k ln SINR_k | global under fixed receivers, and else stationary |
/// | [`sum_rate`](Self::sum_rate) | Σ_k w_k log2(1 + SINR_k) | stationary |
/// | [`proportional_fair`](Self::proportional_fair) | Σ_k w_k ln log2(1 + SINR_k) | stationary |
/// | [`efficiency`](Self::efficiency) | that sum rate / (fixed + P) | stationary |
///
/// A *stationary* design meets the first-order conditions. It has a
/// [residual](crate::optimize::Optimum::residual), and no bounds: a better one may exist.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Objective {
    pub(crate) aim: Aim,
    pub(crate) targets: Option<Result<Vec<f64>>>,
    pub(crate) floors: Option<Result<Vec<f64>>>,
    /// What a unit of each AP's power counts in the total, if they differ.
    pub(crate) tariffs: Option<Vec<f64>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Aim {
    MaxMin,
    LeastPower,
    Product,
    SumRate,
    ProportionalFair,
    Efficiency { fixed_power: f64 },
}

impl Aim {
    /// Whether every design that meets the first-order conditions is optimal, which bounds then prove.
    pub(crate) fn is_convex(self) -> bool {
        matches!(self, Self::MaxMin | Self::LeastPower)
    }

    /// Whether the best design can leave a user without power.
    pub(crate) fn may_switch_off(self) -> bool {
        matches!(self, Self::SumRate | Self::Efficiency { .. })
    }

    /// Whether the value is a sum of logarithms, so that its differences are relative already.
    pub(crate) fn is_logarithmic(self) -> bool {
        matches!(self, Self::Product | Self::ProportionalFair)
    }

    /// The value of these SINRs at a total power.
    pub(crate) fn value(self, sinr: &[f64], priorities: &[f64], power: f64) -> f64 {
        let rates = || {
            let mut nats = vec![0.0; sinr.len()];
            ln_1p(sinr, &mut nats);
            nats.into_iter().zip(priorities).map(|(nats, w)| (nats * LOG2_E, w))
        };
        let sum_rate = || rates().map(|(rate, w)| w * rate).sum::<f64>();
        match self {
            Self::MaxMin => {
                sinr.iter().zip(priorities).map(|(x, w)| x / w).fold(f64::INFINITY, f64::min)
            }
            Self::LeastPower => power,
            Self::Product => sinr.iter().zip(priorities).map(|(x, w)| w * x.ln()).sum(),
            Self::SumRate => sum_rate(),
            Self::ProportionalFair => rates().map(|(rate, w)| w * rate.ln()).sum(),
            Self::Efficiency { fixed_power } => sum_rate() / (fixed_power + power),
        }
    }

    /// How much the value rises with a unit of the merit, for a design with this value.
    pub(crate) fn unit(self, value: f64, priorities: &[f64]) -> f64 {
        if self.is_logarithmic() { extent(priorities).sum } else { value }
    }

    /// How much the *merit* falls with a unit of power. The merit is the logarithm of the value, or for a sum of
    /// logarithms their mean.
    pub(crate) fn cost(self, power: f64) -> f64 {
        match self {
            Self::LeastPower => power.recip(),
            Self::Efficiency { fixed_power } => (fixed_power + power).recip(),
            _ => 0.0,
        }
    }

    /// Writes the merit's slope in each ln SINR. The level of max-min has none, and is left to each method.
    pub(crate) fn slopes(self, sinr: &[f64], priorities: &[f64], slopes: &mut [f64]) {
        if self.is_convex() {
            return slopes.fill(0.0);
        } else if self == Self::Product {
            let unit = extent(priorities).sum.recip();
            return update_with(slopes, priorities, |_, w| unit * w);
        }
        ln_1p(sinr, slopes);
        let is_fair = self == Self::ProportionalFair;
        let unit = if is_fair { extent(priorities).sum } else { dot(slopes, priorities) }.recip();
        update_with_both(slopes, sinr, priorities, |rate, x, w| {
            unit * w * (x / (1.0 + x) / if is_fair { rate } else { 1.0 })
        });
    }
}

/// Whether each SINR is at least its floor.
pub(crate) fn meets<'a>(sinr: impl IntoIterator<Item = &'a f64>, floors: &[f64]) -> bool {
    sinr.into_iter().zip(floors).all(|(sinr, floor)| sinr >= floor)
}

/// Scales each user's influence on a max-min `level` into the level's slope in that user's ln SINR, and returns the factor.
/// Only the users at the level follow it, while the others stay at their floors.
pub(crate) fn scale_to_level(
    influence: &mut [f64],
    level: f64,
    priorities: &[f64],
    floors: &[f64],
) -> f64 {
    let follows = |&k: &usize| floors[k] <= level * priorities[k] * (1.0 + 1e-6);
    let factor = level / (0..floors.len()).filter(follows).map(|k| influence[k]).sum::<f64>();
    let factor = if factor.is_finite() { factor } else { 0.0 };
    influence.iter_mut().for_each(|x| *x *= factor);
    factor
}

/// Priorities under which max-min meets these floors if any design does. Returns `None` if all floors are 0.
pub(crate) fn priorities_for(floors: &[f64]) -> Option<Vec<f64>> {
    /// A user without a floor gets this share of the least floor as its priority.
    const NEGLIGIBLE: f64 = 1e-20;

    let least = floors.iter().copied().filter(|&floor| floor > 0.0).reduce(f64::min)?;
    Some(floors.iter().map(|floor| floor.max(NEGLIGIBLE * least)).collect())
}

/// An objective that was checked against the size of a model.
pub(crate) struct Checked {
    pub(crate) aim: Aim,
    /// Each user's floor or target, whichever is greater.
    pub(crate) floors: Vec<f64>,
    pub(crate) tariffs: Vec<f64>,
}

impl Objective {
    fn new(aim: Aim) -> Self {
        Self { aim, targets: None, floors: None, tariffs: None }
    }

    /// The highest level for the worst user. A user's level is its SINR over its priority, SINR_k / w_k.
    pub fn max_min() -> Self {
        Self::new(Aim::MaxMin)
    }

    /// The least total power, in units of the SNR, that gives each of the K users its linear SINR
    /// target, within 1e±40. Priorities play no part.
    pub fn least_power(targets: ArrayView1<'_, f64>) -> Self {
        let targets = check::FACTOR.per_user("targets", targets, targets.len());
        Self { targets: Some(targets), ..Self::new(Aim::LeastPower) }
    }

    /// The greatest product of the SINRs, each to the power of its priority. The value is its logarithm.
    ///
    /// Under fixed receivers this is concave in the logarithms of the powers, so the optimum is global. Unless floors bind, its
    /// residual is then at most 1e-10: the slope in each ln q_k that can move is within 1e-10 w_k of zero.
    pub fn product() -> Self {
        Self::new(Aim::Product)
    }

    /// The greatest sum of the rates in bit/s/Hz, each times its priority. It may switch users off.
    pub fn sum_rate() -> Self {
        Self::new(Aim::SumRate)
    }

    /// The greatest sum of the logarithms of the rates, each times its priority.
    pub fn proportional_fair() -> Self {
        Self::new(Aim::ProportionalFair)
    }

    /// The greatest [`sum_rate`](Self::sum_rate) over the total power and a `fixed_power`, both in units
    /// of the SNR. That is within 1e±40. [`Consumption`](crate::downlink::Consumption) makes it from watts.
    pub fn efficiency(fixed_power: f64) -> Self {
        Self::new(Aim::Efficiency { fixed_power })
    }

    /// K linear SINRs that the users must reach, each 0 or within 1e±40.
    ///
    /// A design meets them exactly, like the targets of least power. They may be missed by less than 1e-11 if they are that
    /// close to the greatest that can be met.
    ///
    /// Near the greatest, as at the SINRs of a max-min design, rounding moves the optimum by more than the
    /// tolerance. The result is then still `Ok`, but [does not meet it](crate::optimize::Optimum::meets_tolerance). Its
    /// bounds are for the floors as given, however wide that makes them.
    pub fn floors(self, floors: ArrayView1<'_, f64>) -> Self {
        let floors =
            check::users(floors.len()).and_then(|()| check::FACTOR.each_or_zero("floors", floors));
        Self { floors: Some(floors), ..self }
    }

    /// The linear SINRs 2^rate − 1 that give these rates in bit/s/Hz, for use as targets or floors. For net rates, divide by
    /// 1 − τ / τ_c first.
    ///
    /// ```
    /// let targets = cellfree::Objective::targets_from_rates(cellfree::ndarray::array![2.0].view())?;
    /// assert!((targets[0] - 3.0).abs() < 1e-12);
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// If there are no rates or more than the [`limits`](crate::limits) allow, or one is not positive
    /// or is above 100 bit/s/Hz.
    pub fn targets_from_rates(rates: ArrayView1<'_, f64>) -> Result<Array1<f64>> {
        check::not_empty("rates", rates.shape())?;
        let rates = Within(1e-39, 100.0).per_user("rates in bit/s/Hz", rates, rates.len())?;
        Ok(rates.into_iter().map(|rate| (rate * std::f64::consts::LN_2).exp_m1()).collect())
    }

    pub(crate) fn check(&self, aps: usize, users: usize) -> Result<Checked> {
        if let Aim::Efficiency { fixed_power } = self.aim {
            check::FACTOR.scalar("fixed_power", fixed_power)?;
        }
        let mut floors = vec![0f64; users];
        for (argument, given) in [("targets", &self.targets), ("floors", &self.floors)] {
            let Some(given) = given.clone().transpose()? else { continue };
            check::user_count(argument, given.len(), users)?;
            floors.iter_mut().zip(given).for_each(|(floor, x)| *floor = floor.max(x));
        }
        let tariffs = self.tariffs.clone().unwrap_or_else(|| vec![1.0; aps]);
        check::count("amplifier_efficiencies", tariffs.len(), aps, "APs")?;
        Ok(Checked { aim: self.aim, floors, tariffs })
    }
}
