//! The search without hints: every move is solved, so the judge's own values steer it.

use super::freedom::{Freedom, Neighbours, Step};
use super::links::Links;
use super::moves::Move;
use super::walk::Walk;
use crate::channel::Fading;
use crate::error::Result;
use crate::random::{Purpose, Seed, Stream};

impl<'a> Walk<'a> {
    /// Takes every move that gains, until none does or the budget ends. Exchanges wait until no single move gains.
    /// The last network counts as a local optimum only if the solves of all its moves succeeded.
    pub(super) fn settle(&mut self, freedom: &Freedom) -> Result<()> {
        let (fading, mut are_exchanges) = (self.here.uplink.fading().clone(), false);
        let mut earlier_failures = self.failures;
        loop {
            if !are_exchanges {
                earlier_failures = self.failures;
            }
            let (mut now, mut has_gained) = (self.neighbours(freedom, &fading), false);
            for step in self.neighbours(freedom, &fading).steps(are_exchanges) {
                let is_better = match &step {
                    Step::Links(change) if !self.is_valid(&mut now.links, change) => continue,
                    _ if self.budget < 1.0 => return Ok(()),
                    Step::Links(change) => self.offer_links(&changed(now.links.clone(), change))?,
                    Step::Pilots(change) => {
                        self.offer(self.with_pilots(&change.applied(&now.pilots))?)?
                    }
                };
                if is_better {
                    (now, has_gained) = (self.neighbours(freedom, &fading), true);
                }
            }
            if are_exchanges && !has_gained {
                if self.failures == earlier_failures {
                    self.note_settled();
                }
                return Ok(());
            }
            are_exchanges = !has_gained;
        }
    }

    /// Tries every move from the best network until none gains, and then does the same from random changes of it. It
    /// stops after about the given number of solves.
    pub(super) fn explore(&mut self, freedom: &Freedom, allowance: f64) -> Result<()> {
        /// The search ends after this many random changes in a row that lead to nothing better.
        const PATIENCE: usize = 100;

        self.return_to_best();
        self.settle(freedom)?;
        let (mut stream, end, mut idle) =
            (Seed::new(0, 3).stream(Purpose::PilotSearch), self.spent + allowance, 0);
        while idle < PATIENCE {
            self.return_to_best();
            let (left, before) = (self.budget.min(end - self.spent), self.here.clone());
            // A descent that the budget cuts short could leave a best network whose moves were not all tried.
            let is_hopeless = !before.verdict.is_feasible && left >= 1.0;
            if !is_hopeless && self.count_moves(freedom, left / 2.0).is_none() {
                break;
            }
            if self.shake(freedom, idle, &mut stream)?
                && self.here.verdict.value > f64::NEG_INFINITY
            {
                self.settle(freedom)?;
            }
            idle = if self.best.as_ref().is_some_and(|best| best.verdict.beats(&before.verdict)) {
                0
            } else {
                idle + 1
            };
        }
        self.return_to_best();
        Ok(())
    }

    /// The number of moves from here, if that is at most `most`.
    pub(super) fn count_moves(&self, freedom: &Freedom, most: f64) -> Option<f64> {
        let all = self.neighbours(freedom, self.here.uplink.fading());
        let mut links = all.links.clone();
        let steps = all.steps(false).chain(all.steps(true));
        let valid = steps.filter(
            |step| !matches!(step, Step::Links(change) if !self.is_valid(&mut links, change)),
        );
        Some(valid.take((most as usize).saturating_add(1)).count() as f64)
            .filter(|&count| count <= most)
    }

    /// Jumps to another network by some random moves. It takes more of them the more tries have been `idle`, that is,
    /// without gain.
    fn shake(&mut self, freedom: &Freedom, idle: usize, stream: &mut Stream) -> Result<bool> {
        let fading = self.here.uplink.fading().clone();
        let mut all = self.neighbours(freedom, &fading);
        // If only a few sets of APs serve every user, there may be no chain of single swaps from one of them to
        // another.
        if idle % 2 == 1 && !freedom.links && freedom.aps && all.links.active == self.limits.active
        {
            return freedom
                .allowed
                .random_cover(self.limits.active, 500, stream)
                .map_or(Ok(false), |links| self.jump_to(&links));
        }
        // A score that allows no network near this one gives no direction. Such a score most often wants fewer links.
        let is_lost = self.here.verdict.value == f64::NEG_INFINITY;
        let (is_thinning, reach) = (
            is_lost && idle.is_multiple_of(2),
            if is_lost { all.links.iter().count() } else { 3 + idle / 4 },
        );
        for _ in 0..2 + stream.below(reach.min(1000)) {
            let (mut links, first) = (all.links.clone(), !is_thinning && stream.below(2) == 1);
            let mut is_wanted = |step: &Step| match step {
                Step::Links(change) => {
                    (!is_thinning || change.on.is_empty()) && self.is_valid(&mut links, change)
                }
                Step::Pilots(_) => !is_thinning,
            };
            let mut steps = Vec::from_iter(all.steps(first).filter(&mut is_wanted).take(10_000));
            if steps.is_empty() {
                steps.extend(all.steps(!first).filter(is_wanted).take(10_000));
            }
            match (!steps.is_empty()).then(|| steps.swap_remove(stream.below(steps.len()))) {
                Some(Step::Links(change)) => all.links = changed(all.links, &change),
                Some(Step::Pilots(change)) => all.pilots = change.applied(&all.pilots),
                None => break,
            }
        }
        let uplink = if all.pilots.is_empty() {
            self.here.uplink.clone()
        } else {
            self.with_pilots(&all.pilots)?
        };
        uplink.with_serving(all.links.mask).map_or(Ok(false), |uplink| self.jump(uplink))
    }

    fn neighbours<'n>(&self, freedom: &'n Freedom, fading: &'n Fading) -> Neighbours<'n>
    where
        'a: 'n,
    {
        let uplink = &self.here.uplink;
        let has_pilots = freedom.pilots && uplink.overlap().partial.is_none();
        let pilots = if has_pilots { self.pilots_of(uplink).to_vec() } else { Vec::new() };
        Neighbours {
            freedom,
            limits: self.limits,
            fading,
            links: Links::of(uplink),
            pilots,
            count: self.pilot_count(),
        }
    }

    /// Whether a move can be made, keeps the limits and leaves no user unserved. The links are left as they were.
    fn is_valid(&self, links: &mut Links, change: &Move) -> bool {
        change.fits(links) && {
            make(links, change, true);
            let holds = self.limits.still_hold(links, &change.off, &change.on);
            make(links, change, false);
            holds
        }
    }
}

/// Makes a move, or else undoes it.
fn make(links: &mut Links, change: &Move, is_made: bool) {
    change.on.iter().for_each(|&link| links.set(link, is_made));
    change.off.iter().for_each(|&link| links.set(link, !is_made));
}

fn changed(mut links: Links, change: &Move) -> Links {
    make(&mut links, change, true);
    links
}
