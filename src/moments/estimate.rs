//! A number that comes from samples.

use std::fmt;

/// A simulated quantity with its standard error.
///
/// The error is itself estimated, and the signals have heavy tails: trust it from about 1,000
/// samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    pub(crate) value: f64,
    pub(crate) standard_error: f64,
}

impl Estimate {
    /// The estimated value.
    #[must_use]
    pub fn value(self) -> f64 {
        self.value
    }

    /// Its standard error, which falls as 1 / √samples.
    #[must_use]
    pub fn standard_error(self) -> f64 {
        self.standard_error
    }

    pub(crate) fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, standard_error: self.standard_error * factor }
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.5e} ± {:.1e}", self.value, self.standard_error)
    }
}
