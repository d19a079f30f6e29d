//! What the combiners give.

use std::fmt;

use ndarray::{Array1, Array2, ArrayView2};
use num_complex::Complex64;

use crate::objective::{Optimum, Scope};
use crate::sinr::{rate_accessors, write_table};
use crate::uplink::Powers;

/// Combiners, weights and powers, with the SINRs and rates that they give.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Design {
    pub(crate) powers: Powers,
    pub(crate) weights: Option<Array2<Complex64>>,
    pub(crate) sinr: Array1<f64>,
    pub(crate) rates: Array1<f64>,
    pub(crate) standard_errors: Array1<f64>,
    pub(crate) origin: Option<Origin>,
    pub(crate) feasible: bool,
}

/// Where sampled moments come from.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Origin {
    pub(crate) samples: usize,
    /// The powers that the combiners were made for. The list is empty for a caller's own samples.
    pub(crate) powers: Powers,
    /// Whether all APs act as one, which then has no weight.
    pub(crate) central: bool,
}

impl Design {
    fn design(&self) -> &Self {
        self
    }

    /// The K transmit powers.
    #[must_use]
    pub fn powers(&self) -> &Powers {
        &self.powers
    }

    /// The M × K complex weights, each column of unit norm. A central combiner has none.
    #[must_use]
    pub fn weights(&self) -> Option<ArrayView2<'_, Complex64>> {
        self.weights.as_ref().map(|weights| weights.view())
    }

    /// The powers that MMSE combiners were made for, which need not be those that are sent.
    #[must_use]
    pub fn combiner_powers(&self) -> Option<&Powers> {
        self.origin.as_ref().map(|origin| &origin.powers).filter(|x| !x.0.is_empty())
    }

    rate_accessors!();

    /// The standard errors of the K rates in bit/s/Hz, or zeros if nothing was sampled. They come
    /// from the scatter between batches of samples, and are themselves good to about 10 to 20%.
    #[must_use]
    pub fn rate_errors(&self) -> &Array1<f64> {
        &self.standard_errors
    }

    /// The number of samples, or `None` if nothing was sampled.
    #[must_use]
    pub fn samples(&self) -> Option<usize> {
        self.origin.as_ref().map(|origin| origin.samples)
    }

    /// What an optimum with this design holds for.
    pub(crate) fn scope(&self) -> Scope {
        if self.origin.is_some() { Scope::SamplesAndCombiners } else { Scope::Exact }
    }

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

impl Optimum<Design> {
    /// Weights and powers of which nothing is claimed yet.
    pub(crate) fn of_statistics(design: Design) -> Self {
        let scope = design.scope();
        let (powers, sinr) = (design.powers.clone(), design.sinr.clone());
        Self { scope, ..Self::new(design, powers, sinr) }
    }
}
