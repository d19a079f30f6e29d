//! Who serves whom, and the limits on that.

use std::collections::VecDeque;

use ndarray::Array2;

use crate::error::{Error, Index, Result};
use crate::uplink::Uplink;

/// An AP and a user.
pub(super) type Link = (usize, usize);

/// The most users of an AP, APs of a user, and active APs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Limits {
    pub(super) users: usize,
    pub(super) aps: usize,
    pub(super) active: usize,
}

/// A set of links, with the count at each AP and each user.
#[derive(Clone)]
pub(super) struct Links {
    pub(super) mask: Array2<bool>,
    pub(super) of_ap: Vec<usize>,
    pub(super) of_user: Vec<usize>,
    pub(super) active: usize,
}

impl Limits {
    pub(super) const NONE: Self = Self { users: usize::MAX, aps: usize::MAX, active: usize::MAX };

    /// Refuses limits that leave fewer places than users, at so many APs.
    pub(super) fn check(self, aps: usize, users: usize) -> Result<()> {
        for (name, limit) in self.named() {
            crate::check::at_least(name, limit, 1)?;
        }
        let (active, places) =
            (aps.min(self.active), aps.min(self.active).saturating_mul(self.users));
        if places >= users {
            return Ok(());
        }
        let (name, limit) =
            self.named()[if aps.saturating_mul(self.users) < users { 0 } else { 2 }];
        let rule = format!(
            "{active} APs with users_per_ap = {} have {places} places, which is {} fewer than the {users} users",
            self.users,
            users - places
        );
        Err(Error::invalid(name, Index::Scalar, limit as f64, rule))
    }

    fn named(self) -> [(&'static str, usize); 3] {
        [("users_per_ap", self.users), ("aps_per_user", self.aps), ("active_aps", self.active)]
    }

    /// The error for links that break a limit, which ends with `why`.
    pub(super) fn broken_by(self, links: &Links, why: &str) -> Option<Error> {
        let most = |counts: &[usize]| counts.iter().copied().max().unwrap_or(0);
        let found = [most(&links.of_ap), most(&links.of_user), links.active];
        let ((name, limit), found) =
            self.named().into_iter().zip(found).find(|(x, found)| *found > x.1)?;
        let rule = format!("the network has {found}, which is {} more, and {why}", found - limit);
        Some(Error::invalid(name, Index::Scalar, limit as f64, rule))
    }

    pub(super) fn are_kept_by(self, links: &Links) -> bool {
        links.active <= self.active
            && links.of_ap.iter().all(|&count| count <= self.users)
            && links.of_user.iter().all(|&count| count <= self.aps)
    }
}

impl Links {
    pub(super) fn new(size: (usize, usize), links: impl IntoIterator<Item = Link>) -> Self {
        // A column for each user, as the uplink reads it.
        let mask = Array2::from_elem((size.1, size.0), false).reversed_axes();
        let mut all = Self { mask, of_ap: vec![0; size.0], of_user: vec![0; size.1], active: 0 };
        links.into_iter().for_each(|link| all.set(link, true));
        all
    }

    /// Those that serve and are heard.
    pub(super) fn of(uplink: &Uplink) -> Self {
        let of_user = |k| uplink.support.iter(k, uplink.aps()).map(move |m| (m, k));
        Self::new((uplink.aps(), uplink.users()), (0..uplink.users()).flat_map(of_user))
    }

    pub(super) fn has(&self, link: Link) -> bool {
        self.mask[link]
    }

    pub(super) fn set(&mut self, (m, k): Link, serves: bool) {
        if std::mem::replace(&mut self.mask[[m, k]], serves) != serves {
            self.active -= usize::from(self.of_ap[m] > 0);
            for count in [&mut self.of_ap[m], &mut self.of_user[k]] {
                *count = if serves { *count + 1 } else { *count - 1 };
            }
            self.active += usize::from(self.of_ap[m] > 0);
        }
    }

    pub(super) fn users_of(&self, ap: usize) -> impl Iterator<Item = usize> {
        (0..self.of_user.len()).filter(move |&k| self.has((ap, k))).take(self.of_ap[ap])
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = Link> {
        self.mask
            .t()
            .into_iter()
            .enumerate()
            .filter(|(_, serves)| **serves)
            .map(|(i, _)| (i % self.of_ap.len(), i / self.of_ap.len()))
    }

    /// Gives each user without an AP one of the `allowed`, by a chain of handovers if need be. The links must keep the
    /// limits. Returns the number of users that stay without.
    pub(super) fn serve_all(
        &mut self,
        allowed: &Self,
        limits: Limits,
        score: impl Fn(Link) -> f64,
    ) -> usize {
        (0..self.of_user.len())
            .filter(|&k| self.of_user[k] == 0 && !self.serve(k, allowed, limits, &score))
            .count()
    }

    /// Some of these links, at few enough APs, that serve every user. Each try starts from another AP, and adds the one
    /// with most new users. It may miss a cover, as finding one is hard. Unless `are_free`, an AP keeps all its links.
    pub(super) fn cover(
        &self,
        limits: Limits,
        are_free: bool,
        score: impl Fn(Link) -> f64,
    ) -> Option<Self> {
        const TRIES: usize = 100;

        let (aps, users) = self.mask.dim();
        let from = |first: usize| {
            let (mut chosen, mut served, mut next) =
                (Self::new((aps, users), []), Self::new((aps, users), []), first);
            for _ in 0..limits.active.min(self.active) {
                self.users_of(next).for_each(|k| chosen.set((next, k), true));
                if served.serve_all(&chosen, limits, &score) == 0 {
                    return Some(if are_free { served } else { chosen });
                }
                let new = |m: usize| self.users_of(m).filter(|&k| served.of_user[k] == 0).count();
                let asleep = (0..aps).filter(|&m| chosen.of_ap[m] == 0);
                next = asleep.max_by_key(|&m| (new(m).min(limits.users), self.of_ap[m]))?;
            }
            None
        };
        (0..aps).filter(|&m| self.of_ap[m] > 0).take(TRIES).find_map(from)
    }

    fn serve(
        &mut self,
        user: usize,
        allowed: &Self,
        limits: Limits,
        score: &impl Fn(Link) -> f64,
    ) -> bool {
        // For each AP that was tried, the user that asked for it. A user in the queue would give up its only link.
        let mut asked: Vec<Option<(usize, Option<usize>)>> = vec![None; self.of_ap.len()];
        let mut queue = VecDeque::from([(user, None)]);
        while let Some((k, from)) = queue.pop_front() {
            let mut aps = Vec::from_iter(
                (0..asked.len()).filter(|&m| allowed.has((m, k)) && asked[m].is_none()),
            );
            aps.sort_by(|&a, &b| score((b, k)).total_cmp(&score((a, k))));
            for m in aps {
                asked[m] = Some((k, from));
                let spare = self.users_of(m).filter(|&j| self.of_user[j] > 1);
                let spare = spare.min_by(|&a, &b| score((m, a)).total_cmp(&score((m, b))));
                match spare {
                    _ if self.of_ap[m] == 0 && self.active >= limits.active => continue,
                    _ if self.of_ap[m] < limits.users => {}
                    Some(j) => self.set((m, j), false),
                    None => {
                        queue.extend(self.users_of(m).map(|j| (j, Some(m))));
                        continue;
                    }
                }
                let mut next = Some(m);
                while let Some((m, (k, from))) = next.and_then(|m| Some((m, asked[m]?))) {
                    self.set((m, k), true);
                    from.into_iter().for_each(|from| self.set((from, k), false));
                    next = from;
                }
                return true;
            }
        }
        false
    }
}
