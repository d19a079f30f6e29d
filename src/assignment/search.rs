//! The search for pilots with a high max-min level.

use super::conflicts::Conflicts;
use crate::check;
use crate::error::Result;
use crate::estimation::Pilots;
use crate::limits::MAX_DENSE;
use crate::maxmin::{Joint, Solution, Workspace};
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
/// with the uplink's serving sets, caps and priorities.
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
    /// For a budget of 0 or more than [`MAX_DENSE`] users, and as for [`Joint::solve`].
    pub fn solve(&self, uplink: &Uplink) -> Result<Pilots> {
        check::at_least("budget", self.budget, 1)?;
        check::at_most(
            "the number of users",
            uplink.users() as u128,
            MAX_DENSE,
            " for the pilot search",
        )?;
        crate::threads::enter(uplink.workers(), || self.search(uplink))
    }

    fn search(&self, uplink: &Uplink) -> Result<Pilots> {
        let mut search = Search::new(uplink, self.budget)?;
        let own = search.best.bounds().upper();
        if uplink.overlap().partial.is_some() {
            // Such pilots are no assignment, so they only set the level to beat.
            search.move_to(&Vec::from_iter((0..uplink.users()).map(|k| k % search.count)))?;
        }
        search.anneal()?;
        search.descend()?;
        Ok(if search.best.bounds().lower() > own {
            search.uplink.pilots()
        } else {
            uplink.pilots()
        }
        .clone())
    }
}

struct Search {
    /// The uplink with the best pilots so far, their indices, and its optimum.
    uplink: Uplink,
    pilots: Vec<usize>,
    best: Solution,
    /// The pilots to choose from.
    count: usize,
    /// The work that is left, in solves.
    budget: f64,
    workspace: Workspace,
}

impl Search {
    /// What a rough solve typically costs, in solves.
    const SCREENING: f64 = 0.6;

    /// The same for the conflicts, which take O(M K²) time,
    fn conflicts_cost(&self) -> f64 {
        1.0 + self.uplink.users() as f64 / 10.0
    }

    /// and for one annealing, which takes O(K²).
    fn annealing_cost(&self) -> f64 {
        2.0 + 10.0 * self.uplink.users() as f64 / self.uplink.aps().max(100) as f64
    }

    fn new(uplink: &Uplink, budget: usize) -> Result<Self> {
        Ok(Self {
            uplink: uplink.clone(),
            pilots: uplink.overlap().group_of.clone(),
            best: Joint::default().solve(uplink)?,
            count: uplink.pilots().length().min(uplink.users()),
            budget: budget as f64 - 1.0,
            workspace: Workspace::default(),
        })
    }

    /// Spends half of the budget, or less, on whole assignments.
    fn anneal(&mut self) -> Result<()> {
        let mut stream = Seed::new(0, 0).stream(Purpose::PilotSearch);
        let (reserve, mut failures) = (0.5 * self.budget, 0);
        // Proposals that keep failing have nothing new, however large the budget.
        while self.budget >= reserve + self.conflicts_cost() + self.annealing_cost()
            && failures < 30
        {
            let conflicts = self.conflicts()?;
            while self.budget >= reserve + self.annealing_cost() && failures < 30 {
                self.budget -= self.annealing_cost();
                if self.offer(&conflicts.anneal(&self.pilots, self.count, &mut stream))? {
                    break;
                }
                failures += 1;
            }
        }
        Ok(())
    }

    /// Takes the first change that helps, again and again.
    fn descend(&mut self) -> Result<()> {
        'improved: while self.budget > self.conflicts_cost() {
            for change in self.conflicts()?.ranked(&self.pilots, self.count) {
                if self.budget <= 0.0 {
                    break;
                }
                if self.offer(&change.applied(&self.pilots))? {
                    continue 'improved;
                }
            }
            break;
        }
        Ok(())
    }

    fn conflicts(&mut self) -> Result<Conflicts> {
        self.budget -= self.conflicts_cost();
        Conflicts::new(&self.uplink, &self.best)
    }

    /// Takes these pilots if their lower bound is above the present upper one, and says whether it did.
    fn offer(&mut self, pilots: &[usize]) -> Result<bool> {
        let (uplink, level) = (self.with(pilots)?, self.best.bounds().upper());
        self.budget -= Self::SCREENING;
        let mut found = self.best.clone();
        // A rough solve rules out most.
        for tolerance in [2e-3, 1e-9] {
            found = Joint::default()
                .tolerance(tolerance)
                .start(found.powers())
                .solve_in(&uplink, &mut self.workspace)?;
            if found.bounds().upper() <= level {
                return Ok(false);
            }
        }
        self.budget -= 1.0;
        let is_better = found.bounds().lower() > level;
        if is_better {
            (self.uplink, self.pilots, self.best) = (uplink, pilots.to_vec(), found);
        }
        Ok(is_better)
    }

    fn move_to(&mut self, pilots: &[usize]) -> Result<()> {
        (self.uplink, self.pilots) = (self.with(pilots)?, pilots.to_vec());
        self.best = Joint::default().solve(&self.uplink)?;
        Ok(())
    }

    fn with(&self, pilots: &[usize]) -> Result<Uplink> {
        let mut uplink = self.uplink.clone();
        uplink.set_pilots(Pilots::from_indices(uplink.pilots().length(), pilots)?);
        Ok(uplink)
    }
}
