//! What max-min on conjugate beams returns.

use std::fmt;

use ndarray::Array1;

use super::optimum::{Optimum, optimum_accessors};
use super::{Amplitudes, Design};
use crate::engine::Bounds;
use crate::sinr::rate_accessors;

/// A max-min design of the downlink, with its certificate. The [module's page](super) has an example.
///
/// Every AP is within its cap. Users that do not bind, such as those of a separate island, may be
/// above the optimal level.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Solution(pub(crate) Optimum);

impl Solution {
    fn optimum(&self) -> &Optimum {
        &self.0
    }

    optimum_accessors!();

    /// The bounds on the optimal level. After [`non_negative`](super::Dual::non_negative), the upper
    /// one holds for non-negative amplitudes.
    #[must_use]
    pub fn bounds(&self) -> Bounds {
        self.0.bounds.unwrap_or(Bounds::NONE)
    }

    /// The M prices λ of the APs' powers, with Σ λ_m cap_m = 1.
    ///
    /// The optimal level rises with each cap in proportion to its price. An AP below its cap has a
    /// price of 0, to the tolerance. Where noise is negligible, no cap matters and the prices mean
    /// little.
    #[must_use]
    pub fn prices(&self) -> &Array1<f64> {
        &self.0.prices
    }

    /// The K powers q of the dual uplink, with Σ q_k = ρ_d. With the prices as its noise, no user's
    /// level there is above the upper bound.
    #[must_use]
    pub fn dual_powers(&self) -> &Array1<f64> {
        &self.0.dual_powers
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "max-min level in {}: gap {:.1e}", self.bounds(), self.bounds().gap())?;
        self.0.write_rest(f)
    }
}
