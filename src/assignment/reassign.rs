//! The search's moves among the pilots, as the hints favour them.

use super::conflicts::Conflicts;
use super::walk::Walk;
use crate::error::Result;
use crate::estimation::Pilots;
use crate::random::{Purpose, Seed};
use crate::uplink::Uplink;

impl Walk<'_> {
    /// Changes the pilots until the budget is down to `reserve`.
    pub(super) fn choose_pilots(&mut self, reserve: f64) -> Result<()> {
        if self.here.uplink.overlap().partial.is_some() {
            // Pilots that overlap in part are not an assignment of indices, so they only set the value to beat.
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

    /// The number of pilots to choose from.
    pub(super) fn pilot_count(&self) -> usize {
        self.here.uplink.pilots().length().min(self.here.uplink.users())
    }

    /// What it costs to find the conflicts, in O(M K²) time.
    fn conflicts_cost(&self) -> f64 {
        self.judge.in_solves(1.0 + self.here.uplink.users() as f64 / 10.0)
    }

    /// What one annealing costs, in O(K²) time.
    fn annealing_cost(&self) -> f64 {
        let uplink = &self.here.uplink;
        self.judge.in_solves(2.0 + 10.0 * uplink.users() as f64 / uplink.aps().max(100) as f64)
    }

    /// Tries whole assignments of pilots, which simulated annealing proposes.
    fn anneal(&mut self, pilots: &mut Vec<usize>, reserve: f64) -> Result<()> {
        let (mut stream, mut failures) = (Seed::new(0, 0).stream(Purpose::PilotSearch), 0);
        // Once proposals keep failing, further ones are unlikely to be new, however large the budget is.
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

    /// Takes the first change of a pilot that helps, and repeats that until none does.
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

    pub(super) fn with_pilots(&self, pilots: &[usize]) -> Result<Uplink> {
        let mut uplink = self.here.uplink.clone();
        uplink.set_pilots(Pilots::from_indices(uplink.pilots().length(), pilots)?);
        Ok(uplink)
    }
}
