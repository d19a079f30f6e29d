//! When a solver stops.

use super::TOLERANCE;
use crate::check;
use crate::error::{OUT_OF_STEPS, Progress, ROUNDING, Result};

/// The tolerance that ends a solve, and what happens if the solver cannot meet it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct StopRule {
    /// The relative gap between the bounds, or the residual of a solver without bounds.
    pub(crate) tolerance: f64,
    pub(crate) max_iterations: usize,
    /// Whether a design that misses the tolerance is returned in place of an error.
    pub(crate) best_effort: bool,
}

impl StopRule {
    /// The default gap, to be met within this many iterations.
    pub(crate) const fn within(max_iterations: usize) -> Self {
        Self { tolerance: TOLERANCE, max_iterations, best_effort: false }
    }

    /// Checks the caller's settings.
    pub(crate) fn check(self) -> Result<()> {
        check::stop_rule(self.tolerance, self.max_iterations)
    }

    /// Reports that a solver stopped short of the tolerance. That is an error, unless the caller asked for a best effort.
    pub(crate) fn missed(self, iterations: usize, progress: Progress) -> Result<()> {
        if self.best_effort {
            return Ok(());
        }
        let reason = if iterations < self.max_iterations { ROUNDING } else { OUT_OF_STEPS };
        Err(progress.short_of(self.tolerance, iterations, reason))
    }
}
