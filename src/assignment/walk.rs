//! The state of a search: where it stands, the best that it has seen, and what it may still spend.

use std::sync::Arc;

use super::Judge;
use super::hints::Hints;
use super::links::{Limits, Links};
use super::verdict::Verdict;
use crate::engine::Memory;
use crate::error::{Error, Result};
use crate::uplink::Uplink;

/// A network that was judged.
#[derive(Clone)]
pub(super) struct Point {
    pub(super) uplink: Uplink,
    pub(super) verdict: Verdict,
}

pub(super) struct Walk<'a> {
    pub(super) judge: &'a Judge,
    pub(super) limits: Limits,
    /// It may break the limits, and be worse than the best.
    pub(super) here: Arc<Point>,
    /// The best that keeps them.
    pub(super) best: Option<Arc<Point>>,
    /// The work that is left, in solves.
    pub(super) budget: f64,
    /// The networks that were passed over because their solve failed.
    pub(super) failures: usize,
    memory: Memory,
}

impl<'a> Walk<'a> {
    pub(super) fn new(
        judge: &'a Judge,
        limits: Limits,
        uplink: Uplink,
        budget: f64,
    ) -> Result<Self> {
        let mut memory = Memory::default();
        let verdict =
            judge.judge(&uplink, None, &mut memory)?.0.unwrap_or(Verdict::infeasible(0.0));
        let here = Arc::new(Point { uplink, verdict });
        let mut walk =
            Self { judge, limits, here, best: None, budget: budget - 1.0, failures: 0, memory };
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

    pub(super) fn return_to_best(&mut self) {
        self.here = self.best.as_ref().unwrap_or(&self.here).clone();
    }

    pub(super) fn hints(&mut self) -> Result<Hints> {
        let Point { uplink, verdict } = &*self.here;
        match self.judge.hints(uplink, verdict) {
            Err(Error::Cancelled) => Err(Error::Cancelled),
            // Hints only order the moves, so any will do.
            found => Ok(found.unwrap_or_else(|_| {
                self.failures += 1;
                Hints::of_uplink(uplink, &uplink.caps, vec![1.0; uplink.users()])
            })),
        }
    }

    fn visit(&mut self, uplink: Uplink, rival: Option<Arc<Point>>) -> Result<bool> {
        let rival = rival.as_ref().map(|rival| &rival.verdict);
        let (verdict, work) = match self.judge.judge(&uplink, rival, &mut self.memory) {
            Ok(found) => found,
            Err(Error::Unserved { .. }) => (None, 1.0),
            Err(error) if matches!(error, Error::Cancelled) || self.judge.is_own() => {
                return Err(error);
            }
            Err(_) => {
                self.failures += 1;
                (None, 1.0)
            }
        };
        self.budget -= work;
        let Some(verdict) = verdict.filter(|x| rival.is_none_or(|rival| x.beats(rival))) else {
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
            && (self.limits == Limits::NONE
                || self.limits.are_kept_by(&Links::of(&self.here.uplink)))
        {
            self.best = Some(self.here.clone());
        }
    }
}
