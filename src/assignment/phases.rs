//! The order of a search's phases, and the share of the budget that each gets.

use super::freedom::Freedom;
use super::judge::Judge;
use super::limits::NO_LIMITS;
use super::walk::Walk;
use crate::error::Result;

/// The usual solves for each choice.
pub(super) const FOR_LINKS: f64 = 300.0;
pub(super) const FOR_APS: f64 = 400.0;
pub(super) const FOR_PILOTS: f64 = 300.0;

/// Where links or APs vary with the pilots, the shares of what is left that go to the first pilots, the first links, and the
/// pilots for those links. The last links get the rest.
const FIRST_PILOTS: f64 = 0.3;
const FIRST_LINKS: f64 = 0.4;
const LATER_PILOTS: f64 = 0.6;

impl Walk<'_> {
    /// All phases. The `usual` budget is that of a judge that solves for the powers on maximum ratio.
    pub(super) fn run(&mut self, freedom: &Freedom, usual: f64) -> Result<()> {
        /// An own score gets so many usual budgets for random changes, unless it has a budget.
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

    /// A cheaper judge finds a start: the guide for all choices, or else the uplink's max-min for the pilots.
    fn draft(&mut self, freedom: &Freedom, usual: f64) -> Result<()> {
        if let Some(guide) = self.judge.guide() {
            // Beside samples, its solves cost nothing. Beside closed forms, it gets half of the time.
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

    /// Comes down to the limits, and takes the moves that the hints favour.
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
        // Where the moves are few enough to try them all, that gets half of the budget. APs that fall asleep add swaps.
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
