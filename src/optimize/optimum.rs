//! The one kind of result.

use std::fmt;

use ndarray::Array1;

use crate::downlink;
use crate::engine::Bounds;
use crate::linalg::dot;
use crate::sinr::{rate, write_table};
use crate::uplink::Powers;

/// What [`optimize`](super::optimize()) found for any model and objective, with the model's own kind of design `D`. It is
/// within its caps and its floors. The [module's page](super) has an example.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Optimum<D> {
    pub(crate) design: D,
    pub(crate) powers: Powers,
    pub(crate) sinr: Array1<f64>,
    pub(super) rates: Array1<f64>,
    pub(crate) value: f64,
    pub(crate) bounds: Option<Bounds>,
    pub(crate) residual: Option<f64>,
    pub(crate) meets_tolerance: bool,
    pub(crate) iterations: usize,
    /// On the downlink: the dual powers, the prices, and the steps of the fallback.
    pub(super) dual: Option<(Array1<f64>, Array1<f64>, usize)>,
}

impl<D> Optimum<D> {
    /// A design of which nothing is claimed yet.
    pub(super) fn new(design: D, powers: Powers, sinr: Array1<f64>) -> Self {
        let (rates, value, meets_tolerance) = (sinr.mapv(rate), f64::NAN, false);
        Self {
            design,
            powers,
            sinr,
            rates,
            value,
            bounds: None,
            residual: None,
            meets_tolerance,
            iterations: 0,
            dual: None,
        }
    }

    /// The same as a max-min design with these bounds, which meet its tolerance.
    pub(super) fn certified(self, bounds: Bounds, iterations: usize) -> Self {
        Self {
            value: bounds.lower,
            bounds: Some(bounds),
            meets_tolerance: true,
            iterations,
            ..self
        }
    }

    /// The same with another form of its design.
    pub(super) fn with_design<E>(self, design: E) -> Optimum<E> {
        let Self {
            powers,
            sinr,
            rates,
            value,
            bounds,
            residual,
            meets_tolerance,
            iterations,
            dual,
            ..
        } = self;
        Optimum {
            design,
            powers,
            sinr,
            rates,
            value,
            bounds,
            residual,
            meets_tolerance,
            iterations,
            dual,
        }
    }

    /// The receivers, weights, amplitudes or precoders, with any standard errors.
    pub fn design(&self) -> &D {
        &self.design
    }

    /// The value of the design, as in the table of [`Objective`](crate::Objective).
    #[must_use]
    pub fn value(&self) -> f64 {
        self.value
    }

    /// The K powers in units of the SNR: those that the users send, or on the downlink those that all APs spend on each.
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
    #[must_use]
    pub fn residual(&self) -> Option<f64> {
        self.residual
    }

    /// Whether the gap or the residual is within the tolerance. Only rounding makes it false, as for
    /// [floors](crate::Objective::floors) near the greatest. Every other miss is an error.
    #[must_use]
    pub fn meets_tolerance(&self) -> bool {
        self.meets_tolerance
    }

    /// The steps of all its solves.
    #[must_use]
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// Those of the downlink's fallback, or else 0.
    #[must_use]
    pub fn fallback_iterations(&self) -> usize {
        self.dual.as_ref().map_or(0, |dual| dual.2)
    }

    /// On the downlink: the K [powers of the dual uplink](downlink::Optimum::dual_powers).
    #[must_use]
    pub fn dual_powers(&self) -> Option<&Array1<f64>> {
        self.dual.as_ref().map(|dual| &dual.0)
    }

    /// On the downlink: the M [prices](downlink::Optimum::prices) of the APs' powers.
    #[must_use]
    pub fn prices(&self) -> Option<&Array1<f64>> {
        self.dual.as_ref().map(|dual| &dual.1)
    }
}

impl From<downlink::Optimum> for Optimum<downlink::Design> {
    fn from(found: downlink::Optimum) -> Self {
        let powers = Powers(found.amplitudes().0.iter().map(|row| dot(row, row)).collect());
        let (sinr, dual) = (
            found.sinr().clone(),
            Some((found.dual_powers, found.prices, found.fallback_iterations)),
        );
        let downlink::Optimum {
            design, value, bounds, residual, meets_tolerance, iterations, ..
        } = found;
        Self {
            value,
            bounds,
            residual,
            meets_tolerance,
            iterations,
            dual,
            ..Self::new(design, powers, sinr)
        }
    }
}

impl<D> fmt::Display for Optimum<D> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        downlink::write_verdict(f, self.value, self.bounds, self.residual, "")?;
        let missed =
            if self.meets_tolerance { "" } else { ". That MISSES THE TOLERANCE, for rounding" };
        writeln!(f, " after {} iterations{missed}", self.iterations)?;
        write_table(f, &self.powers.0, &self.sinr)
    }
}
