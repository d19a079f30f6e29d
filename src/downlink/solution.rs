//! What the downlink's solver returns.

use std::fmt;

use ndarray::Array1;

use super::{Amplitudes, Design};
use crate::engine::Bounds;
use crate::sinr::rate_accessors;

/// A max-min design of the downlink, with its certificate. The [module's page](super) has an example.
///
/// Every AP is within its cap. Users that do not bind, such as those of a separate island, may be
/// above the optimal level.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Solution {
    pub(crate) design: Design,
    pub(crate) bounds: Bounds,
    pub(crate) prices: Array1<f64>,
    pub(crate) dual_powers: Array1<f64>,
    pub(crate) iterations: usize,
    pub(crate) fallback_iterations: usize,
}

impl Solution {
    /// The amplitudes, powers, SINRs and rates.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The M × K amplitudes.
    #[must_use]
    pub fn amplitudes(&self) -> &Amplitudes {
        self.design.amplitudes()
    }

    /// The M powers of the APs, in units of the SNR.
    #[must_use]
    pub fn ap_powers(&self) -> &Array1<f64> {
        self.design.ap_powers()
    }

    rate_accessors!();

    /// The bounds on the optimal level. After [`non_negative`](super::Dual::non_negative), the upper
    /// one holds for non-negative amplitudes.
    #[must_use]
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// The M prices λ of the APs' powers, with Σ λ_m cap_m = 1.
    ///
    /// The optimal level rises with each cap in proportion to its price. An AP below its cap has a
    /// price of 0, to the tolerance. Where noise is negligible, no cap matters and the prices mean
    /// little.
    #[must_use]
    pub fn prices(&self) -> &Array1<f64> {
        &self.prices
    }

    /// The K powers q of the dual uplink, with Σ q_k = ρ_d. With the prices as its noise, no user's
    /// level there is above the upper bound.
    #[must_use]
    pub fn dual_powers(&self) -> &Array1<f64> {
        &self.dual_powers
    }

    /// All steps taken, the fallback's included.
    #[must_use]
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The Newton steps of the fallback: 0 if the fast iteration met the tolerance alone.
    #[must_use]
    pub fn fallback_iterations(&self) -> usize {
        self.fallback_iterations
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (bounds, gap, iterations) = (self.bounds, self.bounds.gap(), self.iterations);
        write!(f, "max-min level in {bounds}: gap {gap:.1e} after {iterations} iterations")?;
        if self.fallback_iterations > 0 {
            write!(f, ", {} of them by the fallback", self.fallback_iterations)?;
        }
        writeln!(f)?;
        self.design.fmt(f)
    }
}
