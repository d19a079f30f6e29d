//! The search's moves among the pilots.

use super::conflicts::Conflicts;
use super::walk::Walk;
use super::{Choice, Judge, Search};
use crate::error::Result;
use crate::estimation::Pilots;
use crate::random::{Purpose, Seed};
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
        Ok(search.walk(uplink, &Judge::default())?.0.uplink.pilots().clone())
    }
}

impl Walk<'_> {
    /// Changes the pilots until the budget is down to `reserve`.
    pub(super) fn choose_pilots(&mut self, reserve: f64) -> Result<()> {
        if self.here.uplink.overlap().partial.is_some() {
            // Such pilots are no assignment, so they only set the value to beat.
            let (count, budget) = (self.pilot_count(), self.budget);
            self.jump(
                self.with_pilots(&Vec::from_iter(
                    (0..self.here.uplink.users()).map(|k| k % count),
                ))?,
            )?;
            self.budget = budget;
        }
        let mut pilots = self.here.uplink.overlap().group_of.clone();
        self.anneal(&mut pilots, reserve + 0.5 * (self.budget - reserve))?;
        self.descend(&mut pilots, reserve)
    }

    /// The pilots to choose from.
    fn pilot_count(&self) -> usize {
        self.here.uplink.pilots().length().min(self.here.uplink.users())
    }

    /// What the conflicts cost, which take O(M K²) time,
    fn conflicts_cost(&self) -> f64 {
        self.judge.in_solves(1.0 + self.here.uplink.users() as f64 / 10.0)
    }

    /// and one annealing, which takes O(K²).
    fn annealing_cost(&self) -> f64 {
        let uplink = &self.here.uplink;
        self.judge.in_solves(2.0 + 10.0 * uplink.users() as f64 / uplink.aps().max(100) as f64)
    }

    /// Tries whole assignments.
    fn anneal(&mut self, pilots: &mut Vec<usize>, reserve: f64) -> Result<()> {
        let (mut stream, mut failures) = (Seed::new(0, 0).stream(Purpose::PilotSearch), 0);
        // Proposals that keep failing have nothing new, however large the budget.
        while self.budget >= reserve + self.conflicts_cost() + self.annealing_cost()
            && failures < 30
        {
            let conflicts = self.conflicts()?;
            while self.budget >= reserve + self.annealing_cost() && failures < 30 {
                self.budget -= self.annealing_cost();
                let proposal = conflicts.anneal(pilots, self.pilot_count(), &mut stream);
                if self.offer(self.with_pilots(&proposal)?)? {
                    *pilots = proposal;
                    break;
                }
                failures += 1;
            }
        }
        Ok(())
    }

    /// Takes the first change that helps, again and again.
    fn descend(&mut self, pilots: &mut Vec<usize>, reserve: f64) -> Result<()> {
        'improved: while self.budget > reserve + self.conflicts_cost() {
            for change in self.conflicts()?.ranked(pilots, self.pilot_count()) {
                if self.budget <= reserve {
                    break;
                }
                let changed = change.applied(pilots);
                if self.offer(self.with_pilots(&changed)?)? {
                    *pilots = changed;
                    continue 'improved;
                }
            }
            break;
        }
        Ok(())
    }

    fn conflicts(&mut self) -> Result<Conflicts> {
        self.budget -= self.conflicts_cost();
        let hints = self.hints()?;
        Ok(Conflicts::new(&self.here.uplink, &hints))
    }

    fn with_pilots(&self, pilots: &[usize]) -> Result<Uplink> {
        let mut uplink = self.here.uplink.clone();
        uplink.set_pilots(Pilots::from_indices(uplink.pilots().length(), pilots)?);
        Ok(uplink)
    }
}
