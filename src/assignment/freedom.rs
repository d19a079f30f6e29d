//! What a search may change, and every move that this allows.

use super::conflicts::Change;
use super::limits::Limits;
use super::links::{Link, Links};
use super::moves::{Move, best};
use crate::channel::Fading;

/// The most links for which all pairs are tried as exchanges. A larger network has too many pairs.
const FEW_LINKS: usize = 200;

pub(super) struct Freedom {
    /// The links that may serve.
    pub(super) allowed: Links,
    pub(super) links: bool,
    pub(super) aps: bool,
    pub(super) pilots: bool,
}

pub(super) enum Step {
    Links(Move),
    Pilots(Change),
}

/// A network whose moves are listed.
pub(super) struct Neighbours<'a> {
    pub(super) freedom: &'a Freedom,
    pub(super) limits: &'a Limits,
    pub(super) fading: &'a Fading,
    pub(super) links: Links,
    /// Each user's pilot, or `None` if the pilots are not to change.
    pub(super) pilots: Vec<usize>,
    /// The number of pilots to choose from.
    pub(super) count: usize,
}

impl Neighbours<'_> {
    /// Lists the single moves, or else the exchanges. Some of them may break the limits.
    pub(super) fn steps(&self, are_exchanges: bool) -> Box<dyn Iterator<Item = Step> + '_> {
        match are_exchanges {
            false => {
                Box::new(self.singles().map(Step::Links).chain(self.changes().map(Step::Pilots)))
            }
            true => {
                Box::new(self.swaps().map(Step::Pilots).chain(self.exchanges().map(Step::Links)))
            }
        }
    }

    /// The moves in which an AP sleeps or wakes, or a link stops or starts.
    fn singles(&self) -> impl Iterator<Item = Move> {
        let sleeps = self.aps(true).map(|m| Move { off: self.of_ap(m), on: Vec::new() });
        let wakings = self.aps(false).map(|m| Move { off: Vec::new(), on: self.woken(m, None) });
        let toggles = self.freedom.allowed.iter().take_while(|_| self.freedom.links).map(|link| {
            match self.links.has(link) {
                true => Move { off: vec![link], on: Vec::new() },
                false => Move { off: Vec::new(), on: vec![link] },
            }
        });
        sleeps.chain(wakings.filter(|change| !change.on.is_empty())).chain(toggles)
    }

    /// The moves in which one AP sleeps and another wakes, a link changes its AP or its user, or two users take each
    /// other's AP.
    fn exchanges(&self) -> impl Iterator<Item = Move> {
        let of_aps = self.aps(true).flat_map(move |m| {
            self.aps(false).map(move |n| Move { off: self.of_ap(m), on: self.woken(n, Some(m)) })
        });
        let ((aps, users), links) =
            (self.links.mask.dim(), || self.links.iter().take_while(|_| self.freedom.links));
        let is_open = |link: &Link| self.freedom.allowed.has(*link) && !self.links.has(*link);
        let of_ends = links().flat_map(move |(m, k)| {
            let others = (0..aps).map(move |n| (n, k)).chain((0..users).map(move |j| (m, j)));
            others.filter(is_open).map(move |other| Move { off: vec![(m, k)], on: vec![other] })
        });
        let are_few = self.links.of_user.iter().sum::<usize>() <= FEW_LINKS.max(users);
        let pairs =
            links().take_while(move |_| are_few).enumerate().flat_map(move |(place, first)| {
                links().take(place).map(move |second| Move::exchange(first, second))
            });
        of_aps.chain(of_ends).chain(pairs.filter(move |change| change.on.iter().all(is_open)))
    }

    /// The moves in which a user takes another pilot.
    fn changes(&self) -> impl Iterator<Item = Change> {
        let of_user = move |user: usize| {
            (0..self.count).map(move |pilot| Change { user, pilot, partner: None })
        };
        (0..self.pilots.len())
            .flat_map(of_user)
            .filter(|change| change.pilot != self.pilots[change.user])
    }

    /// The moves in which two users take each other's pilot.
    fn swaps(&self) -> impl Iterator<Item = Change> {
        let of_user = move |user: usize| {
            (0..user).map(move |j| Change { user, pilot: self.pilots[j], partner: Some(j) })
        };
        (0..self.pilots.len())
            .flat_map(of_user)
            .filter(|change| change.pilot != self.pilots[change.user])
    }

    /// The APs that are active, or else those that could wake.
    fn aps(&self, are_active: bool) -> impl Iterator<Item = usize> {
        let is_chosen = move |&m: &usize| {
            (self.links.of_ap[m] > 0) == are_active && self.freedom.allowed.of_ap[m] > 0
        };
        (0..self.links.of_ap.len()).take_while(|_| self.freedom.aps).filter(is_chosen)
    }

    fn of_ap(&self, ap: usize) -> Vec<Link> {
        self.links.users_of(ap).map(|k| (ap, k)).collect()
    }

    /// The links of an AP that wakes, perhaps as another sleeps: all its own, or those that the limits leave it. Users
    /// that would be left without an AP come first, and then the strongest.
    fn woken(&self, ap: usize, sleeper: Option<usize>) -> Vec<Link> {
        let left = |k: usize| {
            self.links.of_user[k] - usize::from(sleeper.is_some_and(|m| self.links.has((m, k))))
        };
        let users = self
            .freedom
            .allowed
            .users_of(ap)
            .filter(|&k| !self.freedom.links || left(k) < self.limits.aps.at(k));
        let rank = |k: usize| if left(k) == 0 { f64::INFINITY } else { self.fading.of_user(k)[ap] };
        best(users.map(|k| (rank(k), (ap, k))).collect(), self.limits.users.at(ap)).collect()
    }
}
