//! What a max-min solver returns.

use std::fmt;

use crate::error::Result;
use crate::maxmin::engine::{Bounds, StopRule};
use crate::sinr::{Design, design_accessors};

/// A max-min design with its certificate. [`solve`](super::solve) has an example.
///
/// Its `Display` is a summary and a table of the users, which `{:#}` prints in full.
#[derive(Clone, Debug, PartialEq)]
#[must_use]
pub struct Solution {
    pub(crate) design: Design,
    pub(crate) bounds: Bounds,
    pub(crate) iterations: usize,
    pub(crate) history: Vec<f64>,
}

impl Solution {
    design_accessors!();

    /// The powers, receivers, SINRs and rates, in the type that all objectives share.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The bounds on the optimal level.
    #[must_use]
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// How many times the solver changed the powers.
    #[must_use]
    pub fn iterations(&self) -> usize {
        self.iterations
    }

    /// The best level so far each time that the solver took its bounds, beginning with the start
    /// point. It never falls.
    ///
    /// For [`Alternating`](super::Alternating), entry i is the level after iteration i.
    /// [`Joint`](super::Joint) takes several iterations between two entries.
    #[must_use]
    pub fn history(&self) -> &[f64] {
        &self.history
    }

    /// The solution if its bounds meet the tolerance, or if the caller asked for a best effort.
    pub(super) fn certify(self, rule: StopRule) -> Result<Self> {
        if self.bounds.gap() <= rule.tolerance {
            return Ok(self);
        }
        rule.missed(self.iterations, self.bounds.on("the optimal level")).map(|()| self)
    }
}

impl fmt::Display for Solution {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (bounds, gap, iterations) = (self.bounds, self.bounds.gap(), self.iterations);
        writeln!(f, "max-min level in {bounds}: gap {gap:.1e} after {iterations} iterations")?;
        self.design.fmt(f)
    }
}

/// Appends the best level so far.
pub(super) fn record(history: &mut Vec<f64>, level: f64) {
    history.push(history.last().map_or(level, |best| best.max(level)));
}
