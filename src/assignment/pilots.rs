//! The search's simplest case.

use super::{Choice, Judge, Search};
use crate::error::Result;
use crate::estimation::Pilots;
use crate::uplink::Uplink;

/// Pilots of the same length with a high max-min level, by [`PilotSearch::default`]. **The optimum is
/// local.**
///
/// ```
/// use cellfree::{Scenario, assignment, maxmin};
///
/// let drawn = Scenario::new(100, 40).random_pilots(10).realize(1, 0)?;
/// let better = drawn.to_builder().pilots(assignment::optimize_pilots(&drawn)?).build()?;
/// assert!(maxmin::solve(&better)?.min_rate() > 1.05 * maxmin::solve(&drawn)?.min_rate());
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// As for [`PilotSearch::solve`].
pub fn optimize_pilots(uplink: &Uplink) -> Result<Pilots> {
    PilotSearch::default().solve(uplink)
}

/// Searches moves and swaps of pilots for the highest max-min level under optimal receivers and powers,
/// with the uplink's serving sets, caps and priorities. It is the [`Search`] of the pilots under the default [`Judge`].
///
/// An estimate from pairs of users judges most changes. Annealing on it proposes a few whole
/// assignments, and then it ranks the single moves and swaps. A proposal is kept only if an exact solve
/// proves it better, so the result is never worse than the uplink's own pilots.
///
/// **The optimum is local**, and has no certificate. If the budget lasts, no single move or swap raises
/// the level. If not, none of the most promising ones does. The same uplink gives the same pilots.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub struct PilotSearch {
    budget: usize,
}

impl Default for PilotSearch {
    fn default() -> Self {
        Self { budget: 300 }
    }
}

impl PilotSearch {
    /// The work to spend, in solves, at least 1. The time is about that of as many calls of
    /// [`maxmin::solve`](crate::maxmin::solve). Default: 300.
    pub fn budget(self, solves: usize) -> Self {
        Self { budget: solves }
    }

    /// The best pilots found, as indices, or the uplink's own if none are better.
    ///
    /// # Errors
    /// For a budget of 0 or more than [`MAX_DENSE`](crate::limits::MAX_DENSE) users, and as for
    /// [`maxmin::solve`](crate::maxmin::solve).
    pub fn solve(&self, uplink: &Uplink) -> Result<Pilots> {
        let search = Search::over(&[Choice::Pilots]).budget(self.budget);
        Ok(search.walk(uplink, &Judge::default())?.best.uplink.pilots().clone())
    }
}
