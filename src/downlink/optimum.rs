//! What the solver returns for any objective.

use std::fmt;

use ndarray::{Array1, Array4};
use num_complex::Complex64;

use super::{Amplitudes, Design};
use crate::engine::Bounds;
use crate::sinr::rate_accessors;

/// The design that [`Dual::optimize`](super::Dual::optimize) found, with what is known of it. It is
/// within its caps and its floors. The [module's page](super) has an example.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Optimum {
    pub(crate) design: Design,
    pub(crate) value: f64,
    pub(crate) bounds: Option<Bounds>,
    pub(crate) residual: Option<f64>,
    pub(crate) meets_tolerance: bool,
    pub(crate) prices: Array1<f64>,
    pub(crate) dual_powers: Array1<f64>,
    pub(crate) iterations: usize,
    pub(crate) fallback_iterations: usize,
}

/// What a start needs of an earlier optimum.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Warm {
    pub(super) design: Earlier,
    pub(super) dual_powers: Vec<f64>,
    pub(super) prices: Vec<f64>,
    pub(super) value: f64,
    /// Whether it goes up the ladder of methods, and is not left for other starts as soon as the fast one fails.
    pub(super) is_firm: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Earlier {
    Amplitudes(Amplitudes),
    Precoders(Array4<Complex64>),
}

/// Gives a type that has an `optimum()` the accessors that do not depend on the objective.
macro_rules! optimum_accessors {
    () => {
        /// The amplitudes, powers, SINRs and rates.
        pub fn design(&self) -> &Design {
            &self.optimum().design
        }

        /// The M × K amplitudes, or 1 × K for central beams.
        #[must_use]
        pub fn amplitudes(&self) -> &Amplitudes {
            self.design().amplitudes()
        }

        /// The M powers of the APs, in units of the SNR.
        #[must_use]
        pub fn ap_powers(&self) -> &Array1<f64> {
            self.design().ap_powers()
        }

        rate_accessors!();

        /// Whether the gap or the residual is within the tolerance that was asked for. Only floors or targets
        /// near the greatest can make it false, as
        /// [`Objective::floors`](super::Objective::floors) explains.
        #[must_use]
        pub fn meets_tolerance(&self) -> bool {
            self.optimum().meets_tolerance
        }

        /// All steps taken, the fallback's included.
        #[must_use]
        pub fn iterations(&self) -> usize {
            self.optimum().iterations
        }

        /// The Newton steps of the fallback: 0 if the fast iteration met the tolerance alone.
        #[must_use]
        pub fn fallback_iterations(&self) -> usize {
            self.optimum().fallback_iterations
        }
    };
}
pub(super) use optimum_accessors;

impl Optimum {
    fn optimum(&self) -> &Self {
        self
    }

    optimum_accessors!();

    /// The value of the design, as in the table of [`Objective`](super::Objective).
    #[must_use]
    pub fn value(&self) -> f64 {
        self.value
    }

    /// For max-min and least power: bounds on the global optimum. One of them is the value, unless the
    /// design misses its [floors](super::Objective::floors) by rounding. The value is then between them.
    ///
    /// After [`non_negative`](super::Dual::non_negative) they hold for such amplitudes, and for sampled
    /// beams they hold for those samples.
    #[must_use]
    pub fn bounds(&self) -> Option<Bounds> {
        self.bounds
    }

    /// For the other objectives: how far, relatively, the design is from the first-order conditions. It
    /// bounds nothing.
    ///
    /// It is the greatest imbalance between what a user's signal is worth and what it costs, each times
    /// the root of that user's share of the whole, or the share of the value that unused caps and floors lose.
    #[must_use]
    pub fn residual(&self) -> Option<f64> {
        self.residual
    }

    /// The M prices λ: what a unit more of each cap would improve the value by. Those of max-min are in
    /// proportion to that, with Σ λ_m cap_m = 1. An AP below its cap has a price of 0, to the tolerance.
    #[must_use]
    pub fn prices(&self) -> &Array1<f64> {
        &self.prices
    }

    /// The K powers q of the dual uplink. With the prices they prove the bound, as the
    /// [module's page](super#the-certificates) says, or are the multipliers of the residual.
    #[must_use]
    pub fn dual_powers(&self) -> &Array1<f64> {
        &self.dual_powers
    }

    /// Ends a first line, and writes the design.
    pub(super) fn write_rest(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, " after {} iterations", self.iterations)?;
        if self.fallback_iterations > 0 {
            write!(f, ", {} of them by the fallback", self.fallback_iterations)?;
        }
        if !self.meets_tolerance {
            write!(
                f,
                ". That MISSES THE TOLERANCE, as rounding in the floors moves the optimum by more"
            )?;
        }
        writeln!(f)?;
        fmt::Display::fmt(&self.design, f)
    }
}

impl fmt::Display for Optimum {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let samples = if self.design.is_sampled() { " for these samples" } else { "" };
        write_verdict(f, self.value, self.bounds, self.residual, samples)?;
        self.write_rest(f)
    }
}

/// Writes a value with what is known of it. The bounds may have a `scope`.
pub(crate) fn write_verdict(
    f: &mut fmt::Formatter<'_>,
    value: f64,
    bounds: Option<Bounds>,
    residual: Option<f64>,
    scope: &str,
) -> fmt::Result {
    write!(f, "value {value:.10e}")?;
    if let Some(bounds) = bounds {
        write!(f, ", and the optimum{scope} in {bounds}: gap {:.1e}", bounds.gap())?;
    }
    residual.map_or(Ok(()), |residual| {
        write!(f, " at a stationary point, with no bounds: residual {residual:.1e}")
    })
}
