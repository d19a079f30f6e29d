//! The state of a search: where it stands, the best that it has seen, and what it may still spend.

use std::sync::Arc;

use super::Judge;
use super::hints::Hints;
use super::known::Known;
use super::limits::{Limits, NO_LIMITS};
use super::links::Links;
use super::verdict::{Outcome, Verdict};
use crate::error::{Error, Result};
use crate::maxmin::engine::Memory;
use crate::uplink::Uplink;

/// A network that was judged.
#[derive(Clone)]
pub(super) struct Point {
    pub(super) uplink: Uplink,
    pub(super) verdict: Verdict,
}

pub(super) struct Walk<'a> {
    pub(super) judge: &'a Judge,
    pub(super) limits: &'a Limits,
    /// The current network. It may break the limits, and may be worse than the best one.
    pub(super) here: Arc<Point>,
    /// The best network so far that keeps the limits.
    pub(super) best: Option<Arc<Point>>,
    /// The work that is left, in solves.
    pub(super) budget: f64,
    /// The number of networks that were passed over because their solve failed.
    pub(super) failures: usize,
    /// The last best point from which no move gained.
    settled: Option<Arc<Point>>,
    /// The number of solves so far.
    pub(super) spent: f64,
    pub(super) known: Known,
    memory: Memory,
}

impl<'a> Walk<'a> {
    pub(super) fn new(
        judge: &'a Judge,
        limits: &'a Limits,
        uplink: Uplink,
        budget: f64,
    ) -> Result<Self> {
        let (mut memory, mut known) = (Memory::default(), Known::new(judge));
        let mut verdict = Verdict::infeasible(f64::NEG_INFINITY);
        // An own score sees only networks that keep the limits.
        if !judge.is_own() || limits.are_kept_by(&Links::of(&uplink)) {
            let (outcome, _) = judge.judge(&uplink, None, &mut memory)?;
            known.insert(&uplink, &outcome);
            verdict = outcome.verdict().unwrap_or(verdict);
        }
        let here = Arc::new(Point { uplink, verdict });
        let mut walk = Self {
            judge,
            limits,
            here,
            best: None,
            budget: budget - 1.0,
            failures: 0,
            settled: None,
            spent: 1.0,
            known,
            memory,
        };
        walk.note();
        Ok(walk)
    }

    /// Goes to a network if its solve proves it better than this one, and says whether it did.
    pub(super) fn offer(&mut self, uplink: Uplink) -> Result<bool> {
        self.visit(uplink, Some(self.here.clone()))
    }

    /// Goes to any network that can be solved.
    pub(super) fn jump(&mut self, uplink: Uplink) -> Result<bool> {
        self.visit(uplink, None)
    }

    /// Goes to a network that another walk under the same judge has found.
    pub(super) fn adopt(&mut self, point: Arc<Point>) {
        self.here = point;
        self.note();
    }

    /// Notes that no move from here gains.
    pub(super) fn note_settled(&mut self) {
        if self.best.as_ref().is_some_and(|best| Arc::ptr_eq(best, &self.here)) {
            self.settled = self.best.clone();
        }
    }

    /// Whether every move from the best network was tried, and none gained.
    pub(super) fn has_converged(&self) -> bool {
        self.best
            .as_ref()
            .zip(self.settled.as_ref())
            .is_some_and(|(best, settled)| Arc::ptr_eq(best, settled))
    }

    pub(super) fn return_to_best(&mut self) {
        self.here = self.best.as_ref().unwrap_or(&self.here).clone();
    }

    pub(super) fn hints(&mut self) -> Result<Hints> {
        let Point { uplink, verdict } = &*self.here;
        match self.judge.hints(uplink, verdict) {
            Err(Error::Cancelled) => Err(Error::Cancelled),
            // Hints only put the moves in order, so any hints will do if the real ones cannot be had.
            found => Ok(found.unwrap_or_else(|_| {
                self.failures += 1;
                Hints::of_uplink(uplink, &uplink.caps, vec![1.0; uplink.users()])
            })),
        }
    }

    /// Goes to the network with these links, if it can be solved. Links that are too weak for `f64` cannot be.
    pub(super) fn jump_to(&mut self, links: &Links) -> Result<bool> {
        self.here
            .uplink
            .with_serving(links.mask.clone())
            .map_or(Ok(false), |uplink| self.jump(uplink))
    }

    pub(super) fn offer_links(&mut self, links: &Links) -> Result<bool> {
        self.here
            .uplink
            .with_serving(links.mask.clone())
            .map_or(Ok(false), |uplink| self.offer(uplink))
    }

    /// The pilots of a network: their names if the judge can tell those apart, and else only their groups.
    pub(super) fn pilots_of<'u>(&self, uplink: &'u Uplink) -> &'u [usize] {
        self.known.names(uplink).unwrap_or(&uplink.overlap().group_of)
    }

    /// The verdict on a network. It is `None` if the solve fails, or shows that the network does not beat the rival. A
    /// network that was judged under other names of its pilots gets those names.
    fn verdict(
        &mut self,
        uplink: &mut Uplink,
        mut rival: Option<&Verdict>,
    ) -> Result<Option<Verdict>> {
        crate::threads::checkpoint()?;
        if let Some(entry) = self.known.get(uplink) {
            if !entry.may_beat(rival) {
                return Ok(None);
            } else if let Some((verdict, pilots)) = entry.kept.as_deref() {
                if pilots != uplink.pilots() {
                    uplink.set_pilots(pilots.clone());
                }
                return Ok(Some(verdict.clone()));
            }
            // Only a bound is known, which another rough solve would not improve.
            rival = None;
        }
        let (outcome, work) = match self.judge.judge(uplink, rival, &mut self.memory) {
            Ok(found) => found,
            Err(Error::Unserved { .. }) => (Outcome::Unserved, 1.0),
            Err(error) if matches!(error, Error::Cancelled) || self.judge.is_own() => {
                return Err(error);
            }
            Err(_) => {
                // Nothing is remembered, so that a later try of this network counts as a failure too.
                self.failures += 1;
                (self.budget, self.spent) = (self.budget - 1.0, self.spent + 1.0);
                return Ok(None);
            }
        };
        (self.budget, self.spent) = (self.budget - work, self.spent + work);
        self.known.insert(uplink, &outcome);
        Ok(outcome.verdict())
    }

    fn visit(&mut self, mut uplink: Uplink, rival: Option<Arc<Point>>) -> Result<bool> {
        let rival = rival.as_ref().map(|rival| &rival.verdict);
        let Some(verdict) =
            self.verdict(&mut uplink, rival)?.filter(|x| rival.is_none_or(|rival| x.beats(rival)))
        else {
            return Ok(false);
        };
        self.here = Arc::new(Point { uplink, verdict });
        self.note();
        Ok(true)
    }

    fn note(&mut self) {
        let is_better =
            self.best.as_ref().is_none_or(|best| self.here.verdict.beats(&best.verdict));
        if is_better
            && (*self.limits == NO_LIMITS || self.limits.are_kept_by(&Links::of(&self.here.uplink)))
        {
            self.best = Some(self.here.clone());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Objective, Result, Scenario};

    #[test]
    fn no_grouping_of_the_users_is_solved_twice() -> Result<()> {
        let uplink = Scenario::new(12, 5).random_pilots(3).realize(1, 0)?;
        for judge in [Judge::default(), Judge::uplink(Objective::sum_rate())] {
            let mut walk = Walk::new(&judge, &NO_LIMITS, uplink.clone(), f64::INFINITY)?;
            for code in 0..3usize.pow(5) {
                let pilots = Vec::from_iter((0..5).map(|k| code / 3usize.pow(k) % 3));
                assert!(walk.jump(walk.with_pilots(&pilots)?)?);
            }
            // Five users have 1 + 15 + 25 groupings on up to three pilots.
            assert_eq!(walk.spent, 41.0);
        }
        Ok(())
    }
}
