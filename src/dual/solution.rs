//! What one solve finds, and what a later solve can start from.

use ndarray::{Array1, Array4};
use num_complex::Complex64;

use crate::downlink::{Amplitudes, Design};
use crate::maxmin::engine::Bounds;
use crate::objective::{DualVariables, Optimum, Scope};

/// A design within its caps and floors, with its multipliers. The fields mean what those of an [`Optimum`] do.
#[derive(Clone, Debug)]
pub(crate) struct Solution {
    pub(crate) design: Design,
    pub(crate) value: f64,
    pub(crate) bounds: Option<Bounds>,
    pub(crate) residual: Option<f64>,
    pub(crate) meets_tolerance: bool,
    pub(crate) prices: Array1<f64>,
    pub(crate) dual_powers: Array1<f64>,
    pub(crate) iterations: usize,
    pub(crate) fallback_iterations: usize,
    /// How much the optimal value would improve with each user's ln SINR.
    pub(crate) slopes: Vec<f64>,
    /// How much the optimal value would suffer from a unit more of each AP's power.
    pub(crate) ap_costs: Vec<f64>,
}

impl Solution {
    /// The result for the caller, whose value has this standard error.
    pub(super) fn into_optimum(self, standard_error: f64) -> Optimum<Design> {
        let (powers, prices) = (self.dual_powers, self.prices);
        Optimum {
            value: self.value,
            bounds: self.bounds,
            residual: self.residual,
            meets_tolerance: self.meets_tolerance,
            iterations: self.iterations,
            standard_error,
            scope: if standard_error > 0.0 { Scope::Samples } else { Scope::Exact },
            dual: Some(DualVariables {
                powers,
                prices,
                fallback_iterations: self.fallback_iterations,
            }),
            ..Optimum::of_downlink(self.design)
        }
    }

    /// The start of a solve that continues from here, and must not lose this progress to another start.
    pub(crate) fn to_firm_start(&self) -> Warm {
        Warm {
            design: Earlier::Amplitudes(self.design.amplitudes().clone()),
            dual_powers: self.dual_powers.to_vec(),
            prices: self.prices.to_vec(),
            value: self.value,
            is_firm: true,
        }
    }
}

/// What a warm start needs of an earlier optimum.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Warm {
    pub(crate) design: Earlier,
    pub(crate) dual_powers: Vec<f64>,
    pub(crate) prices: Vec<f64>,
    pub(crate) value: f64,
    /// Whether every method is tried from this start. Otherwise the solver turns to its own starts once the fast method fails.
    pub(crate) is_firm: bool,
}

/// The design of an earlier optimum.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Earlier {
    Amplitudes(Amplitudes),
    Precoders(Array4<Complex64>),
}
