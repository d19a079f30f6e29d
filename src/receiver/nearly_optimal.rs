//! Receivers that count only a user's neighbours.

use std::collections::BTreeMap;

use super::Optimizer;
use crate::error::Result;
use crate::linalg::Rows;
use crate::sinr::{Interference, check_range};
use crate::threads;
use crate::uplink::{Powers, Receivers, Uplink};

impl Receivers {
    /// The nearly optimal weights of Demir, Björnson and Sanguinetti, "Foundations of User-Centric Cell-Free Massive
    /// MIMO". Each user's are those that would be best if only the users that share an AP with it sent data.
    ///
    /// Beside one solve of [`LowRank`](super::LowRank), it takes a pass over the gains for each set of such users.
    ///
    /// # Errors
    /// If there is not one power for each user.
    pub fn nearly_optimal(uplink: &Uplink, powers: &Powers) -> Result<Self> {
        uplink.check_uncorrelated()?;
        let (powers, aps) = (powers.of(uplink)?, uplink.aps());
        let serving = Vec::from_iter(
            (0..uplink.users()).map(|k| Vec::from_iter(uplink.support.iter(k, aps))),
        );
        let (mut rows, mut sets) = (Rows::zeros(powers.len(), aps), BTreeMap::<_, Vec<_>>::new());
        for (slot, &k) in uplink.overlap().order.iter().enumerate() {
            sets.entry(neighbours(&serving, k, aps)).or_default().push(slot);
        }
        let (mut map, mut optimizer) = (Interference::default(), Optimizer::default());
        map.reset(uplink);
        for (set, slots) in sets {
            threads::checkpoint()?;
            let heard =
                Vec::from_iter(powers.iter().zip(set).map(|(q, is_near)| q * f64::from(is_near)));
            optimizer.reset(uplink);
            optimizer.solve_some(uplink, &heard, &slots, &mut map);
            slots
                .into_iter()
                .for_each(|slot| rows.row_mut(slot).copy_from_slice(map.filters.rows.row(slot)));
        }
        let sizes = Vec::from_iter(rows.iter().map(|row| row.iter().map(|x| x.abs()).sum::<f64>()));
        check_range("the size of the receiver", &sizes, f64::MIN_POSITIVE)?;
        map.filters.rows = rows;
        Ok(map.take_receivers(uplink))
    }
}

/// Whether each user shares an AP with this user, given each user's APs.
pub(crate) fn neighbours(serving: &[Vec<usize>], user: usize, aps: usize) -> Vec<bool> {
    let mut is_own = vec![false; aps];
    serving[user].iter().for_each(|&m| is_own[m] = true);
    serving.iter().map(|theirs| theirs.iter().any(|&m| is_own[m])).collect()
}
