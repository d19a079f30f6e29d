//! What the combiners give.

use std::fmt;

use ndarray::{Array1, Array2, ArrayView2};
use num_complex::Complex64;

use crate::engine::Bounds;
use crate::sinr::{rate_accessors, write_table};
use crate::uplink::Powers;

/// Combiners, weights and powers, with the SINRs and rates that they give.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Design {
    pub(super) powers: Powers,
    pub(super) weights: Option<Array2<Complex64>>,
    pub(super) sinr: Array1<f64>,
    pub(super) rates: Array1<f64>,
    pub(super) standard_errors: Array1<f64>,
    pub(super) origin: Option<Origin>,
    pub(super) feasible: bool,
}

/// Where sampled moments come from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Origin {
    pub(crate) samples: usize,
    /// The powers that the combiners were made for, or none for a user's own samples.
    pub(crate) powers: Powers,
    /// Whether all APs act as one, which then has no weight.
    pub(crate) central: bool,
}

/// Gives a type that has a `design()` the accessors of a [`Design`].
macro_rules! accessors {
    () => {
        /// The K transmit powers.
        #[must_use]
        pub fn powers(&self) -> &Powers {
            &self.design().powers
        }

        /// The M × K complex weights, each column of unit norm. A central combiner has none.
        #[must_use]
        pub fn weights(&self) -> Option<ArrayView2<'_, Complex64>> {
            self.design().weights.as_ref().map(|weights| weights.view())
        }

        /// The powers that MMSE combiners were made for, which need not be those that are sent.
        #[must_use]
        pub fn combiner_powers(&self) -> Option<&Powers> {
            self.design().origin.as_ref().map(|origin| &origin.powers).filter(|x| !x.0.is_empty())
        }

        rate_accessors!();

        /// The standard errors of the K rates in bit/s/Hz, or zeros if nothing was sampled. They come
        /// from the scatter between batches of samples, and are themselves good to about 10 to 20%.
        #[must_use]
        pub fn rate_errors(&self) -> &Array1<f64> {
            &self.design().standard_errors
        }

        /// The number of samples, or `None` if nothing was sampled.
        #[must_use]
        pub fn samples(&self) -> Option<usize> {
            self.design().origin.as_ref().map(|origin| origin.samples)
        }
    };
}

impl Design {
    fn design(&self) -> &Self {
        self
    }

    accessors!();

    /// Whether every user is within its cap, to the rounding of `f32`.
    #[must_use]
    pub fn is_feasible(&self) -> bool {
        self.feasible
    }
}

impl fmt::Display for Design {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.feasible {
            writeln!(f, "with users above their caps")?;
        }
        if let Some(samples) = self.samples() {
            let most = self.standard_errors.fold(0.0, |max, x| x.max(max));
            writeln!(
                f,
                "from {samples} samples: each rate has a standard error of up to {most:.1e} bit/s/Hz"
            )?;
        }
        write_table(f, &self.powers.0, &self.sinr)
    }
}

/// A max-min design with its certificate. The [module's page](super) says what that proves for each
/// combiner.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Solution {
    pub(super) design: Design,
    pub(super) bounds: Bounds,
    pub(super) standard_error: f64,
    pub(super) iterations: usize,
    /// Whether the upper bound holds for all combiners.
    pub(super) combiners_are_optimal: bool,
}

impl Solution {
    /// The design, to score on fresh samples.
    pub fn design(&self) -> &Design {
        &self.design
    }

    accessors!();

    /// The bounds on the optimal level. Those of a sampled combiner hold for its samples.
    #[must_use]
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// The standard error of the optimal level, or 0 if nothing was sampled. The design
    /// [delivers less](super#what-a-sampled-number-is) than that level.
    #[must_use]
    pub fn standard_error(&self) -> f64 {
        self.standard_error
    }

    /// How many times the solver changed the powers.
    #[must_use]
    pub fn iterations(&self) -> usize {
        self.iterations
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (bounds, gap, iterations) = (self.bounds, self.bounds.gap(), self.iterations);
        writeln!(f, "max-min level in {bounds}: gap {gap:.1e} after {iterations} iterations")?;
        if let Some(samples) = self.samples() {
            let combiners = if self.combiners_are_optimal { "" } else { " and these combiners" };
            writeln!(
                f,
                "the bounds hold for these {samples} samples{combiners} only: the level has a standard error of {:.1e}",
                self.standard_error
            )?;
        }
        self.design.fmt(f)
    }
}
