//! Receivers that count only a user's neighbours.

use std::collections::BTreeMap;

use super::{LowRank, ReceiverSolver};
use crate::error::Result;
use crate::linalg::Rows;
use crate::uplink::{Powers, Receivers, Uplink};

impl Receivers {
    /// The nearly optimal weights of Demir, Björnson and Sanguinetti, "Foundations of User-Centric Cell-Free Massive
    /// MIMO". Each user's are those that would be best if only the users that share an AP with it sent data.
    ///
    /// It takes one solve of [`LowRank`] for each set of such users.
    ///
    /// # Errors
    /// If there is not one power for each user.
    pub fn nearly_optimal(uplink: &Uplink, powers: &Powers) -> Result<Self> {
        let (powers, aps) = (powers.of(uplink)?, uplink.aps());
        let serving = Vec::from_iter(
            (0..uplink.users()).map(|k| Vec::from_iter(uplink.support.iter(k, aps))),
        );
        let (mut rows, mut sets) = (Rows::zeros(powers.len(), aps), BTreeMap::<_, Vec<_>>::new());
        (0..powers.len())
            .for_each(|k| sets.entry(neighbours(&serving, k, aps)).or_default().push(k));
        for (set, users) in sets {
            let heard = powers.iter().zip(set).map(|(q, is_near)| q * f64::from(is_near));
            let best = LowRank::default().solve(uplink, &Powers(heard.collect()))?;
            let best = best.of(uplink)?;
            users.into_iter().for_each(|k| rows.row_mut(k).copy_from_slice(best.row(k)));
        }
        Ok(Self::from_rows(rows))
    }
}

/// From each user's APs: whether each user shares one with this user.
pub(crate) fn neighbours(serving: &[Vec<usize>], user: usize, aps: usize) -> Vec<bool> {
    let mut is_own = vec![false; aps];
    serving[user].iter().for_each(|&m| is_own[m] = true);
    serving.iter().map(|theirs| theirs.iter().any(|&m| is_own[m])).collect()
}
