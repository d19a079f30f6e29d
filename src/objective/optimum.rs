//! The one kind of result.

use std::fmt;

use ndarray::Array1;

use crate::maxmin::engine::Bounds;
use crate::sinr::{self, rate, write_table};
use crate::uplink::Powers;

/// What a solver found for any model and objective, with the model's own kind of design `D`. The design is within its caps and
/// its floors. The [module's page](mod@crate::optimize) has an example.
///
/// Its `Display` says what is proved, and has a table of the users, which `{:#}` prints in full.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Optimum<D> {
    pub(crate) design: D,
    pub(crate) powers: Powers,
    pub(crate) sinr: Array1<f64>,
    pub(crate) rates: Array1<f64>,
    pub(crate) value: f64,
    pub(crate) bounds: Option<Bounds>,
    pub(crate) residual: Option<f64>,
    pub(crate) meets_tolerance: bool,
    pub(crate) iterations: usize,
    pub(crate) history: Vec<f64>,
    pub(crate) standard_error: f64,
    pub(crate) scope: Scope,
    pub(crate) dual: Option<DualVariables>,
}

/// What the value and the bounds of an optimum hold for.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(
    feature = "serde",
    derive(serde::Serialize, serde::Deserialize),
    serde(rename_all = "snake_case")
)]
pub(crate) enum Scope {
    /// The model is exact, as nothing was sampled.
    Exact,
    /// They hold only for the model's samples.
    Samples,
    /// They hold only for the model's samples, and for the combiners that made its statistics.
    SamplesAndCombiners,
}

/// What the downlink's solver gives beside the design.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct DualVariables {
    pub(crate) powers: Array1<f64>,
    pub(crate) prices: Array1<f64>,
    pub(crate) fallback_iterations: usize,
}

impl<D> Optimum<D> {
    /// A design of which nothing is claimed yet.
    pub(crate) fn new(design: D, powers: Powers, sinr: Array1<f64>) -> Self {
        Self {
            design,
            powers,
            rates: sinr.mapv(rate),
            sinr,
            value: f64::NAN,
            bounds: None,
            residual: None,
            meets_tolerance: false,
            iterations: 0,
            history: Vec::new(),
            standard_error: 0.0,
            scope: Scope::Exact,
            dual: None,
        }
    }

    /// This design as the result of a max-min solve that was asked for `tolerance`, and ended with these bounds.
    pub(crate) fn certified(self, bounds: Bounds, tolerance: f64, iterations: usize) -> Self {
        let meets_tolerance = bounds.gap() <= tolerance;
        Self { value: bounds.lower, bounds: Some(bounds), meets_tolerance, iterations, ..self }
    }

    /// This optimum with its design in another form.
    pub(crate) fn map_design<E>(self, convert: impl FnOnce(D) -> E) -> Optimum<E> {
        Optimum {
            design: convert(self.design),
            powers: self.powers,
            sinr: self.sinr,
            rates: self.rates,
            value: self.value,
            bounds: self.bounds,
            residual: self.residual,
            meets_tolerance: self.meets_tolerance,
            iterations: self.iterations,
            history: self.history,
            standard_error: self.standard_error,
            scope: self.scope,
            dual: self.dual,
        }
    }

    /// The receivers, weights, amplitudes or precoders, with the standard errors of the rates if the model is sampled.
    pub fn design(&self) -> &D {
        &self.design
    }

    /// The value of the design, as in the table of [`Objective`](crate::Objective). That of max-min is a linear SINR over its
    /// priority, and not a rate.
    #[must_use]
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The standard error of the value as an estimate of the optimum over infinitely many samples, or 0 if nothing was sampled.
    /// The design itself [delivers less](crate::combining#what-a-sampled-number-is) than the value.
    ///
    /// It is the first-order effect of the samples' scatter on the optimum. For central beams, it takes the APs' shares of each
    /// beam's power as exact.
    #[must_use]
    pub fn standard_error(&self) -> f64 {
        self.standard_error
    }

    /// The K powers in units of the SNR: those that the users send, or on the downlink those that all APs spend on each user.
    #[must_use]
    pub fn powers(&self) -> &Powers {
        &self.powers
    }

    /// The K linear SINRs.
    #[must_use]
    pub fn sinr(&self) -> &Array1<f64> {
        &self.sinr
    }

    /// The K rates log2(1 + SINR) in bit/s/Hz.
    #[must_use]
    pub fn rates(&self) -> &Array1<f64> {
        &self.rates
    }

    /// The worst user's rate.
    #[must_use]
    pub fn min_rate(&self) -> f64 {
        self.rates.fold(f64::INFINITY, |least, rate| rate.min(least))
    }

    /// The sum of the rates, without priorities.
    #[must_use]
    pub fn sum_rate(&self) -> f64 {
        self.rates.sum()
    }

    /// For max-min and least power: bounds on the global optimum, with the value between them. They hold for the model as
    /// it was given: for its fixed receivers, for non-negative amplitudes, or for its samples.
    #[must_use]
    pub fn bounds(&self) -> Option<Bounds> {
        self.bounds
    }

    /// For the other objectives: how far, relatively, the design is from the first-order conditions. It bounds nothing.
    ///
    /// It measures the imbalance between what each user's signal adds to the value and what it costs the others.
    #[must_use]
    pub fn residual(&self) -> Option<f64> {
        self.residual
    }

    /// Whether the gap or the residual is within the tolerance. It is false only after a
    /// [best effort](crate::optimize::Optimizer::best_effort), or if rounding is in the way, as for
    /// [floors](crate::Objective::floors) near the greatest that can be met.
    #[must_use]
    pub fn meets_tolerance(&self) -> bool {
        self.meets_tolerance
    }

    /// The number of steps that all solves behind this result took.
    #[must_use]
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The values on the way to this one, which never fall. They are recorded for max-min on an [`Uplink`](crate::Uplink), and for
    /// the sum rate on an `Uplink` or a [`Problem`](crate::power::Problem), unless floors bind. Otherwise the list is empty.
    #[must_use]
    pub fn history(&self) -> &[f64] {
        &self.history
    }

    /// How many of the iterations the downlink's slower fallback methods took. It is 0 on the uplink.
    #[must_use]
    pub fn fallback_iterations(&self) -> usize {
        self.dual.as_ref().map_or(0, |dual| dual.fallback_iterations)
    }

    /// On the downlink: the K powers q of the dual uplink. With the prices they
    /// [prove the bound](crate::downlink#the-certificates), or are the multipliers of the residual.
    #[must_use]
    pub fn dual_powers(&self) -> Option<&Array1<f64>> {
        self.dual.as_ref().map(|dual| &dual.powers)
    }

    /// On the downlink: the M prices λ, which say how much a unit more of each AP's cap would improve the value. Those of max-min
    /// are in proportion to that, with Σ λ_m cap_m = 1. An AP below its cap has a price of 0, to the tolerance.
    #[must_use]
    pub fn prices(&self) -> Option<&Array1<f64>> {
        self.dual.as_ref().map(|dual| &dual.prices)
    }
}

impl Optimum<sinr::Design> {
    /// Powers and receivers of which nothing is claimed yet.
    pub(crate) fn of_uplink(design: sinr::Design) -> Self {
        let (powers, sinr) = (design.powers.clone(), design.sinr.clone());
        Self::new(design, powers, sinr)
    }
}

impl<D> fmt::Display for Optimum<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "value {:.10e}", self.value)?;
        if let Some(bounds) = self.bounds {
            write!(f, ", and the optimum in {bounds}: gap {:.1e}", bounds.gap())?;
        }
        if let Some(residual) = self.residual {
            let place = if self.meets_tolerance { " at a stationary point" } else { "" };
            write!(f, "{place}, with no bounds: residual {residual:.1e}")?;
        }
        write!(f, " after {} iterations", self.iterations)?;
        if self.fallback_iterations() > 0 {
            write!(f, ", {} of them by the fallback", self.fallback_iterations())?;
        }
        writeln!(f, "{}", if self.meets_tolerance { "" } else { ". That MISSES THE TOLERANCE" })?;
        if self.scope != Scope::Exact {
            let combiners = if self.scope == Scope::Samples { "" } else { " and these combiners" };
            let error = self.standard_error;
            writeln!(
                f,
                "this holds only for these samples{combiners}: the value has a standard error of {error:.1e}"
            )?;
        }
        write_table(f, &self.powers.0, &self.sinr)
    }
}
