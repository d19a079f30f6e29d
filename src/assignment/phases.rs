//! The order of a search's phases, and the share of the budget that each gets.

use super::freedom::Freedom;
use super::judge::Judge;
use super::limits::NO_LIMITS;
use super::walk::Walk;
use crate::error::Result;

/// The default budget for each choice, in solves.
pub(super) const FOR_LINKS: f64 = 300.0;
pub(super) const FOR_APS: f64 = 400.0;
pub(super) const FOR_PILOTS: f64 = 300.0;

/// Where links or APs vary with the pilots, the shares of what is left that go to the first pilots, the first links, and the
/// pilots for those links. The last links get the rest.
const FIRST_PILOTS: f64 = 0.3;
const FIRST_LINKS: f64 = 0.4;
const LATER_PILOTS: f64 = 0.6;

impl Walk<'_> {
    /// Runs all phases of the search. `usual` is the default budget of a judge that solves for the powers on maximum
    /// ratio.
    pub(super) fn run(&mut self, freedom: &Freedom, usual: f64) -> Result<()> {
        /// Unless the caller sets a budget, a search under an own score may spend this many default budgets on random
        /// changes.
        const FOR_CHANCE: f64 = 5.0;

        if self.judge.is_own() {
            // The given network is a start too, as the score may have little to do with the guide's value.
            let given = self.best.clone();
            self.draft(freedom, usual)?;
            for start in [Some(self.here.clone()), given].into_iter().flatten() {
                self.adopt(start);
                self.settle(freedom)?;
            }
            return self.explore(
                freedom,
                if self.budget.is_finite() { self.budget } else { FOR_CHANCE * usual },
            );
        }
        self.draft(freedom, usual)?;
        self.follow_hints(freedom)?;
        self.explore(freedom, self.budget)
    }

    /// Lets a cheaper judge find a start. That is the judge's guide for all choices, or else the uplink's max-min for
    /// the pilots.
    fn draft(&mut self, freedom: &Freedom, usual: f64) -> Result<()> {
        if let Some(guide) = self.judge.guide() {
            // A closed-form solve is so much cheaper than a sampled one that it is not counted. If this judge has
            // closed forms too, the cheaper one gets half of the budget.
            let is_free = self.judge.is_sampled() || self.judge.is_own();
            let budget = if is_free {
                usual
            } else {
                usual.min(0.5 * self.budget / self.judge.in_solves(1.0).max(1.0))
            };
            let mut draft = Walk::new(&guide, self.limits, self.here.uplink.clone(), budget)?;
            draft.run(freedom, usual)?;
            self.budget -= if is_free { 0.0 } else { budget * self.judge.in_solves(1.0).max(1.0) };
            self.failures += draft.failures;
            self.jump(draft.here.uplink.clone())?;
        } else if freedom.pilots && !self.judge.is_fair() {
            let (fair, budget) = (Judge::default(), self.budget.min(FOR_PILOTS));
            let mut draft = Walk::new(&fair, &NO_LIMITS, self.here.uplink.clone(), budget)?;
            draft.choose_pilots(0.0)?;
            self.budget -= self.judge.in_solves(budget);
            self.offer(draft.here.uplink.clone())?;
        }
        Ok(())
    }

    /// Removes links and APs until the limits hold, and then takes the moves that the hints favour.
    fn follow_hints(&mut self, freedom: &Freedom) -> Result<()> {
        self.return_to_best();
        let (is_drafted, has_serving) =
            (self.judge.guide().is_some(), freedom.links || freedom.aps);
        if has_serving && !is_drafted {
            if freedom.pilots && self.judge.is_fair() {
                self.choose_pilots((1.0 - FIRST_PILOTS) * self.budget)?;
            }
            self.construct(freedom)?;
        }
        // If the moves are few enough to try them all, half of the budget is kept for doing so. Each AP that falls
        // asleep adds swaps to their number.
        let swaps = if freedom.aps && self.limits.active == usize::MAX {
            (freedom.allowed.active as f64 / 2.0).powi(2)
        } else {
            0.0
        };
        let kept =
            self.count_moves(freedom, 0.5 * self.budget - swaps).map_or(0.0, |_| 0.5 * self.budget);
        let after = |walk: &Self, share: f64| kept + (1.0 - share) * (walk.budget - kept);
        if freedom.pilots {
            if has_serving {
                self.improve(freedom, after(self, FIRST_LINKS))?;
            }
            self.choose_pilots(after(self, if has_serving { LATER_PILOTS } else { 1.0 }))?;
            self.return_to_best();
        }
        if has_serving { self.improve(freedom, kept) } else { Ok(()) }
    }
}
