//! What to optimize.

use ndarray::ArrayView1;

use crate::check;
use crate::error::Result;

/// An objective for [`Dual::optimize`](super::Dual::optimize), with the beams' priorities w.
///
/// | objective | value | the result is |
/// | --- | --- | --- |
/// | [`max_min`](Self::max_min) | min_k SINR_k / w_k | the global optimum, with bounds |
/// | [`least_power`](Self::least_power) | Σ_m P_m | the global optimum, with bounds |
/// | [`sum_rate`](Self::sum_rate) | Σ_k w_k log2(1 + SINR_k) | stationary |
/// | [`proportional_fair`](Self::proportional_fair) | Σ_k w_k ln log2(1 + SINR_k) | stationary |
/// | [`efficiency`](Self::efficiency) | that sum rate / (fixed + Σ_m P_m) | stationary |
///
/// A *stationary* design meets the first-order conditions. It has a
/// [residual](super::Optimum::residual), and no bounds: a better one may exist.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Objective {
    pub(crate) aim: Aim,
    pub(crate) targets: Option<Result<Vec<f64>>>,
    pub(crate) floors: Option<Result<Vec<f64>>>,
    /// The weight of each AP's power in the total, if they differ.
    pub(crate) weights: Option<Vec<f64>>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Aim {
    MaxMin,
    LeastPower,
    SumRate,
    ProportionalFair,
    Efficiency { fixed_power: f64 },
}

/// An objective that fits some beams.
pub(crate) struct Checked {
    pub(crate) aim: Aim,
    /// With the targets.
    pub(crate) floors: Vec<f64>,
    pub(crate) weights: Vec<f64>,
}

impl Objective {
    fn new(aim: Aim) -> Self {
        Self { aim, targets: None, floors: None, weights: None }
    }

    /// The greatest least level, SINR_k / w_k.
    pub fn max_min() -> Self {
        Self::new(Aim::MaxMin)
    }

    /// The least total power, in units of the SNR, that gives each of the K users its linear SINR
    /// target, within 1e±40. Priorities play no part.
    pub fn least_power(targets: ArrayView1<'_, f64>) -> Self {
        let targets = check::FACTOR.per_user("targets", targets, targets.len());
        Self { targets: Some(targets), ..Self::new(Aim::LeastPower) }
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
    /// of the SNR. That is within 1e±40. [`Consumption`](super::Consumption) makes it from watts.
    pub fn efficiency(fixed_power: f64) -> Self {
        Self::new(Aim::Efficiency { fixed_power })
    }

    /// K linear SINRs that the users must reach, each 0 or within 1e±40.
    ///
    /// A design meets them exactly, like the targets of least power. Only those within 1e-11 of the greatest
    /// that can be met may be missed, by less than that.
    ///
    /// Near the greatest, as at the SINRs of a max-min design, rounding moves the optimum by more than the
    /// tolerance. The result is then still `Ok`, but [does not meet it](super::Optimum::meets_tolerance). Its
    /// bounds are for the floors as given, however wide that makes them.
    pub fn floors(self, floors: ArrayView1<'_, f64>) -> Self {
        let floors =
            check::users(floors.len()).and_then(|()| check::FACTOR.each_or_zero("floors", floors));
        Self { floors: Some(floors), ..self }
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
        let weights = self.weights.clone().unwrap_or_else(|| vec![1.0; aps]);
        check::count("amplifier_efficiencies", weights.len(), aps, "APs")?;
        Ok(Checked { aim: self.aim, floors, weights })
    }
}
