//! The certificate.

use std::fmt;

use crate::error::Error;

/// The certificate: an interval that holds the optimal level, a linear SINR over its priority. For the
/// [least power](crate::Objective::least_power), it holds that power.
///
/// Both ends are computed in `f64`, and hold to its rounding.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl Bounds {
    /// The level that the solution reaches, or a power that no design can stay below.
    #[must_use]
    pub fn lower(self) -> f64 {
        self.lower
    }

    /// The level that no design can exceed, or the power that the solution takes. For the
    /// [`baseline`](crate::maxmin::baseline), no design with its receivers can exceed it.
    #[must_use]
    pub fn upper(self) -> f64 {
        self.upper
    }

    /// The relative gap, upper / lower − 1.
    #[must_use]
    pub fn gap(self) -> f64 {
        self.upper / self.lower - 1.0
    }

    /// What is known before any design is.
    pub(crate) const NONE: Self = Self { lower: 0.0, upper: f64::INFINITY };

    /// The tighter end of each. An end that is NaN counts for nothing.
    pub(crate) fn intersect(self, other: Self) -> Self {
        Self { lower: self.lower.max(other.lower), upper: self.upper.min(other.upper) }
    }

    /// The error of a solver that ended with these bounds.
    pub(crate) fn not_certified(
        self,
        solver: &'static str,
        quantity: &'static str,
        tolerance: f64,
        iterations: usize,
        reason: String,
    ) -> Error {
        let Self { lower, upper } = self;
        Error::NotCertified { solver, tolerance, iterations, quantity, lower, upper, reason }
    }

    /// The bounds for a design that reaches `lower`. Rounding must not put the upper one below it.
    pub(crate) fn reached(self, lower: f64) -> Self {
        Self { lower, upper: self.upper.max(lower) }
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{:.10e}, {:.10e}]", self.lower, self.upper)
    }
}
