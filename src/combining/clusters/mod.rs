//! Which users of a central combiner can share their work.
//!
//! In the coordinates of the [`Front`](super::front::Front)s, with W the estimates of the known users at a user's APs:
//!
//! ```text
//! y = W x,     (I + Wᴴ W) x = e_k
//! ```
//!
//! Users with the same APs form a *cluster*, and share the factor of that matrix. APs that serve the
//! same clusters form a *cell*, whose part of Wᴴ W is computed once for all of them.

mod class;
mod pass;
mod sums;

pub(super) use class::Class;

use super::front::{Prepared, check_range};
use super::model::Model;
use super::sampling::{Sampling, Sums, amplitude};
use crate::error::Result;
use crate::linalg::samples::{LANES, Reals};
use crate::linalg::vectorized;
use crate::moments::Estimate;
use crate::moments::Link;
use crate::threads;
use pass::{Pass, Room, SLOTS, Sent, Tally};

/// What a pass finds for one user.
pub(super) struct Outcome {
    pub(super) user: usize,
    pub(super) link: Link,
    pub(super) ergodic_rate: Estimate,
    /// The user's APs, each with the combiner's power there. The powers share an arbitrary scale.
    pub(super) energies: Vec<(usize, f64)>,
    /// How far, relatively, the SINR of the exact combiner can be above that of the computed one.
    pub(super) shortfall: f64,
}

impl Class {
    pub(super) fn check_range(&self, model: &Model<'_>, powers: &[f64]) -> Result<()> {
        self.aps
            .iter()
            .try_for_each(|&ap| check_range(model, ap, &self.order[..self.known], powers))
    }

    pub(super) fn sample(
        &self,
        model: &Model<'_>,
        sites: &[Prepared],
        sampling: Sampling,
        powers: &[f64],
        sent: Option<&[f64]>,
    ) -> Result<Vec<Outcome>> {
        let (users, antennas) = (self.order.len(), self.aps.len() * model.uplink.antennas());
        let slots = SLOTS.min(sampling.samples.div_ceil(LANES));
        let workers =
            threads::workers(sampling.samples.saturating_mul(antennas * users * self.known))
                .min(slots);
        let fronts = threads::collect(workers, self.aps.len(), |i| {
            sites[self.aps[i]].front(model, &self.order, &self.order[..self.known], powers)
        });
        // Each channel is scaled by its combiner power, so what is sent counts relative to that.
        let sent = sent.map(|sent| {
            let shares = self.order.iter().map(|&j| sent[j] / amplitude(powers[j]).powi(2));
            Sent::new(shares.chain([1.0]).collect(), &fronts)
        });
        let pass = Pass { class: self, model, fronts: &fronts, sampling, sent };
        let mut rooms = Vec::from_iter((0..workers).map(|_| None));
        let slots = threads::collect_with(&mut rooms, slots, |room, slot| {
            vectorized(
                #[inline(always)]
                || pass.sample(slot, room.get_or_insert_with(|| Room::new(&pass))),
            )
        });
        threads::checkpoint()?;

        let outcome = |(i, &user): (usize, &usize)| {
            let (sums, tallies): (Vec<&Sums>, Vec<&Tally>) =
                slots.iter().map(|slot| (&slot[i].0, &slot[i].1)).unzip();
            let total = |part: fn(&Tally) -> Reals| {
                tallies.iter().flat_map(|tally| part(tally).0).sum::<f64>()
            };
            let energy = |i: usize| {
                (tallies[0].energies[i].0, tallies.iter().map(|tally| tally.energies[i].1).sum())
            };
            Outcome {
                user,
                energies: (0..tallies[0].energies.len()).map(energy).collect(),
                link: sampling.link(0, user, &[user], powers, &sums),
                ergodic_rate: sampling
                    .estimate(&Vec::from_iter(tallies.iter().map(|tally| tally.rate))),
                shortfall: total(|tally| tally.loss)
                    / total(|tally| tally.worth).max(f64::MIN_POSITIVE),
            }
        };
        Ok(self.members.iter().flatten().enumerate().map(outcome).collect())
    }
}
