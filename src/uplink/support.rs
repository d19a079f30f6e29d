//! The APs that can contribute to each user's signal.

use ndarray::Array2;

use crate::channel::Fading;
use crate::error::{Error, Result};

/// For each user, the APs that both serve and hear it. A user with all APs stores no list.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Support {
    /// Where each user's list ends in `aps`. Empty if every user has all APs.
    ends: Vec<usize>,
    aps: Vec<u32>,
}

impl Support {
    pub(super) fn new(fading: &Fading, serving: Option<&Array2<bool>>) -> Result<Self> {
        let mut support = Self::default();
        if serving.is_none() && !fading.summaries().iter().any(|summary| summary.any_blocked) {
            return Ok(support);
        }
        let mut list = vec![0; fading.aps() + 1];
        for user in 0..fading.users() {
            let gains = fading.of_user(user).iter();
            let count = match serving {
                Some(mask) => select(
                    gains.zip(mask.column(user)).map(|(&gain, &serves)| serves & (gain > 0.0)),
                    &mut list,
                ),
                None => select(gains.map(|&gain| gain > 0.0), &mut list),
            };
            if count == 0 {
                let served =
                    serving.is_some_and(|mask| mask.column(user).iter().any(|&serves| serves));
                let reason = if served {
                    "its gain is 0 at every AP that serves it"
                } else {
                    "it has no serving AP"
                };
                return Err(Error::Unserved { argument: "serving", user, reason });
            }
            if count < fading.aps() {
                support.aps.extend(&list[..count]);
            }
            support.ends.push(support.aps.len());
        }
        Ok(support)
    }

    /// A user's APs in rising order, or `None` if it has them all.
    #[inline]
    pub(crate) fn of(&self, user: usize) -> Option<&[u32]> {
        let end = *self.ends.get(user)?;
        let start = user.checked_sub(1).map_or(0, |before| self.ends[before]);
        (start < end).then(|| &self.aps[start..end])
    }

    /// A user's APs, if they are so few of all `aps` that it pays to pick them out of a row.
    #[inline]
    pub(crate) fn few(&self, user: usize, aps: usize) -> Option<&[u32]> {
        self.of(user).filter(|list| 4 * list.len() <= aps)
    }

    /// A user's APs out of all `aps`.
    pub(crate) fn iter(&self, user: usize, aps: usize) -> impl ExactSizeIterator<Item = usize> {
        let list = self.of(user);
        (0..list.map_or(aps, <[u32]>::len)).map(move |i| list.map_or(i, |list| list[i] as usize))
    }
}

/// Lists the places that are true, without a branch that would be mispredicted, and counts them.
fn select(flags: impl Iterator<Item = bool>, list: &mut [u32]) -> usize {
    flags.enumerate().fold(0, |count, (ap, flag)| {
        list[count] = ap as u32;
        count + usize::from(flag)
    })
}
