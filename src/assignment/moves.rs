//! The changes of links and of active APs, and what each promises.

use super::judge::Prices;
use super::limits::{Limit, Limits};
use super::links::{Link, Links};
use crate::linalg::Rows;

/// A change of the network: the links that stop serving, and the links that start.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub(super) struct Move {
    pub(super) off: Vec<Link>,
    pub(super) on: Vec<Link>,
}

impl Move {
    /// The move in which two users take each other's AP.
    pub(super) fn exchange((m, k): Link, (n, j): Link) -> Self {
        Self { off: vec![(m, k), (n, j)], on: vec![(m, j), (n, k)] }
    }

    /// Whether the links that this move stops are serving, and those that it starts are not.
    pub(super) fn fits(&self, links: &Links) -> bool {
        self.off.iter().all(|&link| links.has(link)) && !self.on.iter().any(|&link| links.has(link))
    }
}

/// A set of links that is changed without solving the network, with an estimate of each user's SINR.
///
/// If a user's SINR becomes x times the solved one, the value loses the share π (1 / x − 1), for that user's
/// [sensitivity](super::hints) π. That is exact to first order. It also makes a large loss of one user dear, as it is at a max-min optimum.
#[derive(Clone)]
pub(super) struct Draft<'a> {
    pub(super) links: Links,
    pub(super) worth: &'a Rows,
    sensitivities: &'a [f64],
    prices: &'a Prices,
    /// Each user's estimated SINR over its solved one.
    factors: Vec<f64>,
}

impl<'a> Draft<'a> {
    pub(super) fn new(
        links: Links,
        worth: &'a Rows,
        sensitivities: &'a [f64],
        prices: &'a Prices,
    ) -> Self {
        Self { links, worth, sensitivities, prices, factors: vec![1.0; sensitivities.len()] }
    }

    /// What the value gains if a user's factor changes by the given amount.
    #[inline]
    fn gain(&self, user: usize, change: f64) -> f64 {
        const LEAST: f64 = 1e-3;
        let factor = self.factors[user];
        self.sensitivities[user]
            * (factor.max(LEAST).recip() - (factor + change).max(LEAST).recip())
    }

    /// What the value gains if one link starts or stops serving.
    #[inline]
    pub(super) fn toggled(&self, (m, k): Link) -> f64 {
        let sign = if self.links.has((m, k)) { -1.0 } else { 1.0 };
        self.gain(k, sign * self.worth.row(k)[m]) - sign * self.prices.link((m, k))
    }

    /// Starts or stops a link, and returns what the value gains.
    pub(super) fn toggle(&mut self, (m, k): Link) -> f64 {
        let (gain, serves, active) =
            (self.toggled((m, k)), self.links.has((m, k)), self.links.active as f64);
        self.factors[k] += if serves { -1.0 } else { 1.0 } * self.worth.row(k)[m];
        self.links.set((m, k), !serves);
        gain - self.prices.ap(m) * (self.links.active as f64 - active)
    }

    /// Makes a move if the limits allow it and `wanted` accepts its gain. Returns that gain if the limits allow the
    /// move.
    pub(super) fn try_move(
        &mut self,
        change: &Move,
        limits: &Limits,
        wanted: impl Fn(f64) -> bool,
    ) -> Option<f64> {
        let is_fresh = change.fits(&self.links);
        let links = || change.on.iter().chain(&change.off).filter(|_| is_fresh);
        let gain: f64 = links().map(|&link| self.toggle(link)).sum();
        let is_valid = is_fresh && limits.still_hold(&self.links, &change.off, &change.on);
        if !(is_valid && wanted(gain)) {
            links().for_each(|&link| _ = self.toggle(link));
        }
        is_valid.then_some(gain)
    }

    /// The best `count` moves that remove a link, or that add one and remove whatever must make room for it.
    pub(super) fn link_moves(&self, allowed: &Links, limits: &Limits, count: usize) -> Vec<Move> {
        let (aps, users) = self.links.mask.dim();
        let (mut at_ap, mut at_user) =
            (vec![(f64::NEG_INFINITY, 0); aps], vec![(f64::NEG_INFINITY, 0); users]);
        let mut ranked = Vec::new();
        for (m, k) in self.links.iter() {
            let gain = self.toggled((m, k));
            at_user[k] = if gain > at_user[k].0 { (gain, m) } else { at_user[k] };
            if self.links.of_user[k] > 1 {
                at_ap[m] = if gain > at_ap[m].0 { (gain, k) } else { at_ap[m] };
                ranked.push((
                    gain + if self.links.of_ap[m] == 1 { self.prices.ap(m) } else { 0.0 },
                    (m, k),
                ));
            }
        }
        let is_full = |link: Link| limits.are_reached(&self.links, link);
        for (m, k) in allowed.iter().filter(|&link| !self.links.has(link)) {
            let [ap_is_full, user_is_full] = is_full((m, k));
            let (worth, waking) =
                (self.worth.row(k), if self.links.of_ap[m] == 0 { self.prices.ap(m) } else { 0.0 });
            let own = if user_is_full {
                self.gain(k, worth[m] - worth[at_user[k].1]) + self.prices.link((at_user[k].1, k))
                    - self.prices.link((m, k))
            } else {
                self.toggled((m, k))
            };
            let gain = own - waking + if ap_is_full { at_ap[m].0 } else { 0.0 };
            if gain.is_finite()
                && (self.links.of_ap[m] > 0 || self.links.active < limits.active || user_is_full)
            {
                ranked.push((gain, (m, k)));
            }
        }
        let change = |(m, k): Link| {
            if self.links.has((m, k)) {
                return Move { off: vec![(m, k)], on: Vec::new() };
            }
            let room = [(m, at_ap[m].1), (at_user[k].1, k)].into_iter().zip(is_full((m, k)));
            Move {
                off: room.filter(|(_, is_full)| *is_full).map(|(link, _)| link).collect(),
                on: vec![(m, k)],
            }
        };
        best(ranked, count).map(change).collect()
    }

    /// The best `count` exchanges of APs between two users, one of whom has no other AP. If every AP is full of users
    /// with only one link, these are the only possible moves.
    pub(super) fn exchanges(&self, allowed: &Links, limits: &Limits, count: usize) -> Vec<Move> {
        let is_stuck = |&(m, k): &Link| {
            self.links.of_user[k] == 1 && limits.are_reached(&self.links, (m, k))[0]
        };
        let (all, mut ranked) = (Vec::from_iter(self.links.iter()), Vec::new());
        // A user on one link has about the SINR that its new link would add.
        let gain = |(from, k): Link, to: usize| {
            self.gain(k, self.worth.row(k)[to] - self.worth.row(k)[from])
        };
        for &(m, k) in all.iter().filter(|link| is_stuck(link)) {
            for &(n, j) in all.iter().filter(|&other| !is_stuck(other) || other.1 < k) {
                if [(m, j), (n, k)].iter().all(|&link| allowed.has(link) && !self.links.has(link)) {
                    ranked.push((gain((m, k), n) + gain((n, j), m), [(m, k), (n, j)]));
                }
            }
        }
        best(ranked, count).map(|[first, second]| Move::exchange(first, second)).collect()
    }

    /// Each AP's sleep and waking, and the best `count` swaps. A woken AP takes all its allowed links, or the best of them within any `limits`.
    pub(super) fn ap_moves(
        &self,
        allowed: &Links,
        limits: Option<&Limits>,
        count: usize,
    ) -> Vec<Move> {
        let (mut sleeps, mut wakings) = (Vec::new(), Vec::new());
        for m in 0..self.links.of_ap.len() {
            if self.links.of_ap[m] > 0 {
                sleeps.push((m, Vec::from_iter(self.links.users_of(m))));
            } else if allowed.of_ap[m] > 0 {
                let mut users = Vec::from_iter(allowed.users_of(m));
                let is_choosy = |limits: &&Limits| {
                    limits.users.at(m) < users.len()
                        || limits.aps != Limit::NONE
                        || self.prices.are_on_links()
                };
                if let Some(limits) = limits.filter(is_choosy) {
                    users.retain(|&k| {
                        self.links.of_user[k] < limits.aps.at(k) && self.toggled((m, k)) > 0.0
                    });
                    users = best(
                        users.iter().map(|&k| (self.toggled((m, k)), k)).collect(),
                        limits.users.at(m),
                    )
                    .collect();
                }
                wakings.extend((!users.is_empty()).then_some((m, users)));
            }
        }
        let gain = |(m, users): &(usize, Vec<usize>)| {
            users.iter().map(|&k| self.toggled((*m, k))).sum::<f64>()
        };
        let changes = |(m, users): &(usize, Vec<usize>), sign: f64| {
            let mut changes = vec![0.0; self.factors.len()];
            users.iter().for_each(|&k| changes[k] = sign * self.worth.row(k)[*m]);
            changes
        };
        let few = |all: &[(usize, Vec<usize>)], sign: f64| {
            let chosen = best(all.iter().map(gain).zip(0..).collect(), count);
            Vec::from_iter(chosen.map(|i| (i, changes(&all[i], sign))))
        };
        let (mut swaps, woken) = (Vec::new(), few(&wakings, 1.0));
        for (i, off) in few(&sleeps, -1.0) {
            for (j, on) in &woken {
                let gain = (0..off.len()).map(|k| self.gain(k, off[k] + on[k])).sum::<f64>();
                swaps.push((gain, (i, *j)));
            }
        }
        let links =
            |(m, users): &(usize, Vec<usize>)| Vec::from_iter(users.iter().map(|&k| (*m, k)));
        let sleeping = sleeps.iter().map(|ap| Move { off: links(ap), on: Vec::new() });
        let waking = wakings.iter().map(|ap| Move { off: Vec::new(), on: links(ap) });
        let swaps = best(swaps, count)
            .map(|(i, j)| Move { off: links(&sleeps[i]), on: links(&wakings[j]) });
        sleeping.chain(waking).chain(swaps).collect()
    }
}

/// The `count` moves with the greatest gains, in falling order.
pub(super) fn best<T>(mut all: Vec<(f64, T)>, count: usize) -> impl Iterator<Item = T> {
    let greater_first = |a: &(f64, T), b: &(f64, T)| b.0.total_cmp(&a.0);
    if count < all.len() {
        all.select_nth_unstable_by(count, greater_first);
        all.truncate(count);
    }
    all.sort_by(greater_first);
    all.into_iter().map(|(_, item)| item)
}
