//! The limits on who serves whom.

use super::links::{Link, Links};
use crate::check;
use crate::error::{Error, Index, Result};

/// A limit for all APs or users, or one for each.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Limit {
    All(usize),
    Each(Vec<usize>),
}

impl Limit {
    pub(super) const NONE: Self = Self::All(usize::MAX);

    #[inline]
    pub(super) fn at(&self, place: usize) -> usize {
        match self {
            Self::All(limit) => *limit,
            Self::Each(limits) => limits[place],
        }
    }

    /// The error for a limit that cannot be kept, with the index of its AP or user.
    pub(super) fn invalid(&self, name: &'static str, place: usize, rule: String) -> Error {
        let index = if matches!(self, Self::All(_)) { Index::Scalar } else { Index::Vector(place) };
        Error::invalid(name, index, self.at(place) as f64, rule)
    }
}

/// The limits on the number of users at an AP, of APs for a user, and of active APs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Limits {
    pub(super) users: Limit,
    pub(super) aps: Limit,
    pub(super) active: usize,
}

pub(super) static NO_LIMITS: Limits =
    Limits { users: Limit::NONE, aps: Limit::NONE, active: usize::MAX };

impl Limits {
    /// Refuses limits that do not fit a network of this size. One AP among others may have a limit of 0.
    pub(super) fn check(&self, (aps, users): (usize, usize)) -> Result<()> {
        match &self.users {
            Limit::All(limit) => check::at_least("users_per_ap", *limit, 1)?,
            Limit::Each(limits) => check::count("users_per_ap", limits.len(), aps, "APs")?,
        }
        if let Limit::Each(limits) = &self.aps {
            check::user_count("aps_per_user", limits.len(), users)?;
        }
        match (0..users).find(|&k| self.aps.at(k) == 0) {
            Some(k) => Err(self.aps.invalid("aps_per_user", k, "it must be at least 1".into())),
            None => check::at_least("active_aps", self.active, 1),
        }
    }

    /// Refuses limits under which these APs together can serve fewer users than there are.
    pub(super) fn check_places(&self, aps: &[usize], users: usize) -> Result<()> {
        let mut limits = Vec::from_iter(aps.iter().map(|&m| self.users.at(m).min(users)));
        limits.sort_unstable_by(|a, b| b.cmp(a));
        let active = limits.len().min(self.active);
        let places: usize = limits[..active].iter().sum();
        if places >= users {
            return Ok(());
        }
        let rule = format!(
            "{active} APs have {places} places under users_per_ap, which is {} fewer than the {users} users",
            users - places
        );
        Err(match limits.iter().sum::<usize>() < users {
            true => self.users.invalid("users_per_ap", aps.first().copied().unwrap_or(0), rule),
            false => Error::invalid("active_aps", Index::Scalar, self.active as f64, rule),
        })
    }

    pub(super) fn are_on_links(&self) -> bool {
        self.users != Limit::NONE || self.aps != Limit::NONE
    }

    /// The error for a set of links that breaks a limit, or `None` if it keeps them all. The message ends with `why`.
    pub(super) fn broken_by(&self, links: &Links, why: &str) -> Option<Error> {
        let all = [
            ("users_per_ap", &self.users, &links.of_ap[..]),
            ("aps_per_user", &self.aps, &links.of_user[..]),
            ("active_aps", &Limit::All(self.active), &[links.active][..]),
        ];
        all.into_iter().find_map(|(name, limit, counts)| {
            let place = (0..counts.len()).max_by_key(|&i| counts[i].saturating_sub(limit.at(i)))?;
            let more = counts[place].checked_sub(limit.at(place)).filter(|&more| more > 0)?;
            Some(limit.invalid(
                name,
                place,
                format!("the network has {}, which is {more} more, and {why}", counts[place]),
            ))
        })
    }

    pub(super) fn are_kept_by(&self, links: &Links) -> bool {
        self.broken_by(links, "").is_none()
    }

    /// Whether a link's AP and its user each have as many links as they may.
    #[inline]
    pub(super) fn are_reached(&self, links: &Links, (m, k): Link) -> [bool; 2] {
        [links.of_ap[m] >= self.users.at(m), links.of_user[k] >= self.aps.at(k)]
    }

    /// Whether a link's AP or its user has more links than its limit allows.
    #[inline]
    pub(super) fn are_exceeded(&self, links: &Links, (m, k): Link) -> bool {
        links.of_ap[m] > self.users.at(m) || links.of_user[k] > self.aps.at(k)
    }

    /// Whether a set of links still keeps the limits and serves every user, after the listed links have stopped and
    /// started. It must have done so before.
    #[inline]
    pub(super) fn still_hold(&self, links: &Links, off: &[Link], on: &[Link]) -> bool {
        links.active <= self.active
            && !on.iter().any(|&link| self.are_exceeded(links, link))
            && off.iter().all(|&(_, k)| links.of_user[k] > 0)
    }
}
