//! The certificate.

use std::fmt;

use crate::error::{Error, Progress, Result};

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

    /// The bounds that hold before anything is known.
    pub(crate) const NONE: Self = Self { lower: 0.0, upper: f64::INFINITY };

    /// The tighter end of both bounds on each side. An end that is NaN is ignored.
    pub(crate) fn intersect(self, other: Self) -> Self {
        Self { lower: self.lower.max(other.lower), upper: self.upper.min(other.upper) }
    }

    /// These bounds as the progress of a solver that has to stop. They are bounds on the named quantity.
    pub(crate) fn on(self, quantity: &'static str) -> Progress {
        Progress::Bounds { quantity, lower: self.lower, upper: self.upper }
    }

    /// These bounds, widened by rounding if that is needed to hold the value of a design. A value that lies further outside
    /// shows that a bound is false, and gives an error.
    pub(crate) fn around(self, value: f64) -> Result<Self> {
        /// A design may miss its floors by 1e-11, and its value has a rounding of its own.
        const ROUNDING: f64 = 2e-11;

        if value > self.upper * (1.0 + ROUNDING) || value < self.lower * (1.0 - ROUNDING) {
            let reason =
                format_args!("its bounds cross: they are {self}, and a design has {value:.10e}");
            return Err(Error::solver("the certificate", reason));
        }
        Ok(Self { lower: self.lower.min(value), upper: self.upper.max(value) })
    }

    /// These bounds with the lower end replaced by the value that a design reaches. It fails as
    /// [`around`](Self::around) does.
    pub(crate) fn reached(self, lower: f64) -> Result<Self> {
        Self { lower, ..self }.around(lower)
    }
}

impl fmt::Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "[{:.10e}, {:.10e}]", self.lower, self.upper)
    }
}

#[test]
fn a_false_bound_is_an_error_and_rounding_is_not() {
    let bounds = Bounds { lower: 2.0, upper: 3.0 };
    assert_eq!(bounds.around(3.0 + 1e-12), Ok(Bounds { lower: 2.0, upper: 3.0 + 1e-12 }));
    for value in [2.0 - 1e-9, 3.0 + 1e-9] {
        assert!(bounds.around(value).unwrap_err().to_string().contains("cross"));
    }
}
