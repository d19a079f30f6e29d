//! The search's way among the links and the active APs: down to the limits, and then by the moves that the hints favour.

use std::collections::{HashMap, HashSet};
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

use super::freedom::Freedom;
use super::hints::Hints;
use super::judge::Prices;
use super::limits::{Limit, NO_LIMITS};
use super::links::{Link, Links};
use super::moves::{Draft, Move, best};
use super::walk::Walk;
use super::worth::worth;
use crate::error::{Error, Index, Result};
use crate::linalg::Rows;
use crate::random::{Purpose, Seed};

/// What a descent remembers: the networks that were solved, and how often each move has failed.
#[derive(Default)]
struct Past {
    seen: HashSet<u64>,
    failures: HashMap<u64, usize>,
}

fn hash(value: impl std::hash::Hash) -> u64 {
    BuildHasherDefault::<DefaultHasher>::default().hash_one(value)
}

impl Past {
    fn is_new(&mut self, links: &Links) -> bool {
        let bytes =
            links.mask.as_slice_memory_order().unwrap_or_default().iter().map(|&x| u8::from(x));
        self.seen.insert(hash(Vec::from_iter(bytes)))
    }
}

impl Walk<'_> {
    /// Goes from all links that are allowed to a network that keeps the limits, whatever the budget.
    pub(super) fn construct(&mut self, freedom: &Freedom) -> Result<()> {
        if freedom.links && self.limits.users != Limit::NONE {
            self.try_rules(freedom)?;
            self.try_matchings(freedom)?;
        }
        let mut links = freedom.allowed.clone();
        // Each step cuts this share of the links or APs above the limits, so that all steps together take at most a
        // third of the budget.
        let steps = self.budget / (3.0 * (1.0 + self.model_cost()));
        let share =
            ((links.of_user.iter().sum::<usize>() as f64).ln() / steps.max(1.0)).clamp(0.1, 1.0);
        while !self.limits.are_kept_by(&links) {
            self.jump_to(&links)?;
            let (hints, worth) = self.model()?;
            let mut draft = Draft::new(links, &worth, &hints.sensitivities, &Prices::NONE);
            if !self.prune(&mut draft, share) {
                self.force(&mut draft, freedom)?;
            }
            links = draft.links;
        }
        self.jump_to(&links)?;
        self.return_to_best();
        Ok(())
    }

    /// The field's rules: each AP takes its strongest users, or those of whose gain it has the greatest share.
    fn try_rules(&mut self, freedom: &Freedom) -> Result<()> {
        let (fading, allowed) = (self.here.uplink.fading().clone(), &freedom.allowed);
        for is_by_share in [false, true] {
            let total = |k: usize| if is_by_share { fading.summaries()[k].total } else { 1.0 };
            let score = |(m, k): Link| fading.of_user(k)[m] / total(k);
            let of_ap = |m: usize| {
                best(
                    allowed.users_of(m).map(|k| (score((m, k)), (m, k))).collect(),
                    self.limits.users.at(m),
                )
            };
            let mut links = Links::new(allowed.mask.dim(), (0..fading.aps()).flat_map(of_ap));
            if links.serve_all(allowed, self.limits, score) == 0 && self.limits.are_kept_by(&links)
            {
                self.jump_to(&links)?;
            }
        }
        Ok(())
    }

    /// Where the APs have little room for users, tries networks in which each user first gets one AP from a least-cost
    /// matching. The costs are 1 / gain, and its square.
    fn try_matchings(&mut self, freedom: &Freedom) -> Result<()> {
        /// If the APs have room for more than this many links for each user, cutting links does better than a matching.
        const SCARCE: usize = 2;

        let (fading, allowed) = (self.here.uplink.fading().clone(), &freedom.allowed);
        let of_ap =
            |m: usize| std::iter::repeat_n(m, self.limits.users.at(m).min(allowed.of_ap[m]));
        let places =
            Vec::from_iter((0..fading.aps()).flat_map(of_ap).take(SCARCE * fading.users() + 1));
        let is_scarce = places.len() <= SCARCE * fading.users();
        for exponent in [-1, -2].into_iter().filter(|_| is_scarce) {
            let links = allowed.matching(&places, |(m, k)| fading.of_user(k)[m].powi(exponent));
            if let Some(links) = links.filter(|links| self.limits.are_kept_by(links)) {
                self.jump_to(&links)?;
            }
        }
        Ok(())
    }

    /// Cuts a share of what is above the limits, the APs first. It leaves no user unserved, and returns whether it cut any.
    fn prune(&self, draft: &mut Draft<'_>, share: f64) -> bool {
        let (limits, part) =
            (self.limits, |surplus: usize| (share * surplus as f64).ceil() as usize);
        let mut cuts = 0;
        if draft.links.active > limits.active {
            let wanted = part(draft.links.active - limits.active);
            let sleeps = draft.ap_moves(&Links::new(draft.links.mask.dim(), []), None, 0);
            let ranked = sleeps
                .into_iter()
                .filter_map(|x| Some((draft.try_move(&x, &NO_LIMITS, |_| false)?, x)));
            for sleep in best(ranked.collect(), usize::MAX) {
                cuts += usize::from(
                    cuts < wanted && draft.try_move(&sleep, &NO_LIMITS, |_| true).is_some(),
                );
            }
            return cuts > 0;
        }
        let surplus = |counts: &[usize], limit: &Limit| {
            counts
                .iter()
                .enumerate()
                .map(|(place, count)| count.saturating_sub(limit.at(place)))
                .sum::<usize>()
        };
        let wanted = part(
            surplus(&draft.links.of_ap, &limits.users)
                .max(surplus(&draft.links.of_user, &limits.aps)),
        );
        let is_spare = |links: &Links, link: Link| {
            links.of_user[link.1] > 1 && limits.are_exceeded(links, link)
        };
        let spare = draft.links.iter().filter(|&link| is_spare(&draft.links, link));
        for link in best(spare.map(|link| (draft.toggled(link), link)).collect(), 2 * wanted) {
            if cuts < wanted && is_spare(&draft.links, link) {
                draft.toggle(link);
                cuts += 1;
            }
        }
        cuts > 0
    }

    /// Brings links within the limits when only the last links of some users exceed them. It cuts those links, and
    /// serves their users from other APs.
    fn force(&self, draft: &mut Draft<'_>, freedom: &Freedom) -> Result<()> {
        let (links, limits, gains) =
            (&mut draft.links, self.limits, self.here.uplink.fading().view());
        let stream = &mut Seed::new(0, 2).stream(Purpose::PilotSearch);
        let unmet = || {
            let rule = "no network was found with so few that serves every user";
            Error::invalid("active_aps", Index::Scalar, limits.active as f64, rule)
        };
        if links.active > limits.active {
            *links = freedom
                .allowed
                .cover(limits, freedom.links, stream, |link| gains[link])
                .ok_or_else(unmet)?;
            return Ok(());
        }
        for m in 0..links.of_ap.len() {
            let users = best(links.users_of(m).map(|k| (gains[[m, k]], k)).collect(), usize::MAX);
            users.skip(limits.users.at(m)).for_each(|k| links.set((m, k), false));
        }
        match links.serve_all(&freedom.allowed, limits, |link| gains[link]) {
            0 => Ok(()),
            _ if limits.active < freedom.allowed.active => {
                *links = freedom
                    .allowed
                    .cover(limits, true, stream, |link| gains[link])
                    .ok_or_else(unmet)?;
                Ok(())
            }
            left => {
                let rule = format!("the APs that hear the users have too few places, by {left}");
                Err(limits.users.invalid("users_per_ap", 0, rule))
            }
        }
    }

    /// Takes improving moves until the budget is down to `reserve`. What is left of it goes to descents from random
    /// changes of the best network.
    pub(super) fn improve(&mut self, freedom: &Freedom, reserve: f64) -> Result<()> {
        /// The search ends after this many random changes in a row that lead to no new network.
        const PATIENCE: usize = 50;

        let (mut past, mut stream, mut idle) =
            (Past::default(), Seed::new(0, 1).stream(Purpose::PilotSearch), 0);
        past.is_new(&Links::of(&self.here.uplink));
        // Links with a cost are cut in large batches, which a single overrated move of an AP would spoil.
        if freedom.links && freedom.aps && self.prices().are_on_links() {
            let only_links = Freedom { allowed: freedom.allowed.clone(), aps: false, ..*freedom };
            self.descend_links(&only_links, &mut past, 0.5 * (self.budget + reserve))?;
        }
        self.descend_links(freedom, &mut past, reserve)?;
        while self.budget > reserve + 1.0 && idle < PATIENCE {
            self.return_to_best();
            let (hints, worth) = self.model()?;
            let mut draft = Draft::new(
                Links::of(&self.here.uplink),
                &worth,
                &hints.sensitivities,
                &Prices::NONE,
            );
            let moves = self.moves(&draft, freedom);
            let is_fresh = |_: &usize| {
                let mut draft = draft.clone();
                for _ in 0..moves.len().min(2 + stream.below(3)) {
                    draft.try_move(&moves[stream.below(moves.len())], self.limits, |_| true);
                }
                past.is_new(&draft.links).then_some(draft.links)
            };
            let Some(links) = Vec::from_iter(0..PATIENCE).iter().find_map(is_fresh) else { break };
            draft.links = links;
            idle += 1;
            let before = self.best.clone();
            if self.jump_to(&draft.links)? {
                self.descend_links(freedom, &mut past, reserve)?;
            }
            if self
                .best
                .as_ref()
                .zip(before)
                .is_some_and(|(now, before)| now.verdict.beats(&before.verdict))
            {
                idle = 0;
            }
        }
        self.return_to_best();
        Ok(())
    }

    /// Offers the most promising moves, many at once for as long as that works, and then one by one.
    fn descend_links(&mut self, freedom: &Freedom, past: &mut Past, reserve: f64) -> Result<()> {
        /// The number of single moves that may fail in a row.
        const PATIENCE: usize = 40;

        let mut batch = 2;
        'moved: while self.budget > reserve + self.model_cost() {
            let ((hints, worth), prices) = (self.model()?, self.prices());
            let mut start =
                Draft::new(Links::of(&self.here.uplink), &worth, &hints.sensitivities, &prices);
            let mut ranked = Vec::new();
            for change in self.moves(&start, freedom) {
                let failures = past.failures.get(&hash(&change)).copied().unwrap_or(0);
                ranked.extend(
                    start
                        .try_move(&change, self.limits, |_| false)
                        .map(|gain| (failures, gain, change)),
                );
            }
            // Each time that a move has failed halves its estimated gain, or doubles its estimated loss.
            let promise = |failures: usize, gain: f64| {
                gain * if gain > 0.0 { 0.5f64 } else { 2.0 }.powi(failures as i32)
            };
            let ranked = Vec::from_iter(best(
                ranked.into_iter().map(|(n, gain, x)| (promise(n, gain), x)).collect(),
                usize::MAX,
            ));
            while batch > 1 && self.budget > reserve {
                let (mut draft, mut made) = (start.clone(), 0);
                for change in &ranked {
                    let is_wanted = |gain: f64| gain > 0.0;
                    made += usize::from(
                        made < batch
                            && draft
                                .try_move(change, self.limits, is_wanted)
                                .is_some_and(is_wanted),
                    );
                }
                if made > 1 && past.is_new(&draft.links) && self.offer_links(&draft.links)? {
                    batch = 2 * made;
                    continue 'moved;
                }
                batch = made / 2;
            }
            let mut tries = 0;
            for change in &ranked {
                if self.budget <= reserve || tries == PATIENCE {
                    break;
                }
                let mut draft = start.clone();
                draft.try_move(change, self.limits, |_| true);
                if !past.is_new(&draft.links) {
                    continue;
                } else if self.offer_links(&draft.links)? {
                    batch = if tries == 0 { 2 } else { 1 };
                    continue 'moved;
                }
                *past.failures.entry(hash(change)).or_default() += 1;
                tries += 1;
            }
            break;
        }
        Ok(())
    }

    fn moves(&self, draft: &Draft<'_>, freedom: &Freedom) -> Vec<Move> {
        const SWAPS: usize = 50;

        let (mut moves, allowed) = (Vec::new(), &freedom.allowed);
        if freedom.links {
            // Without a limit or a price, there may be many links to cut at once.
            let count = SWAPS + draft.links.of_user.iter().sum::<usize>() / 4;
            moves = draft.link_moves(allowed, self.limits, count);
            if moves.len() < SWAPS {
                moves.extend(draft.exchanges(allowed, self.limits, SWAPS));
            }
        }
        if freedom.aps {
            moves.extend(draft.ap_moves(allowed, freedom.links.then_some(self.limits), SWAPS));
        }
        moves
    }

    fn prices(&self) -> Prices {
        self.judge.prices(self.here.uplink.aps(), self.here.verdict.scale)
    }

    /// The cost, in solves, of computing the hints and the worth of all links, and of ranking the moves.
    fn model_cost(&self) -> f64 {
        self.judge.in_solves(4.0)
    }

    fn model(&mut self) -> Result<(Hints, Rows)> {
        self.budget -= self.model_cost();
        let (hints, uplink) = (self.hints()?, &self.here.uplink);
        let worth = worth(uplink, &Links::of(uplink), &hints, self.judge.is_uniform);
        Ok((hints, worth))
    }
}
