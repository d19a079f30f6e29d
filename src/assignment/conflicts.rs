//! What it costs when two users share a pilot, and pilots that keep those costs low.
//!
//! At an optimum, ln(value) changes to first order by Σ_k π_k δ ln SINR_k at the old powers, for the
//! users' sensitivities π. A pair's *conflict* is that change when the two alone share a pilot. The
//! conflicts within a group about add up, so a move or a swap is judged in constant time.

use super::hints::Hints;
use crate::linalg::{Rows, accumulate, gram, reciprocals, update_with, update_with_both};
use crate::random::Stream;
use crate::uplink::Uplink;

/// A move of one user to another pilot. In a swap, a partner from that pilot takes the user's old one.
#[derive(Clone, Copy)]
pub(super) struct Change {
    pub(super) user: usize,
    pub(super) pilot: usize,
    pub(super) partner: Option<usize>,
}

impl Change {
    pub(super) fn applied(self, pilots: &[usize]) -> Vec<usize> {
        let mut changed = pilots.to_vec();
        self.partner.into_iter().for_each(|partner| changed[partner] = pilots[self.user]);
        changed[self.user] = self.pilot;
        changed
    }
}

/// The symmetric K × K matrix of what the value loses if two users share a pilot.
pub(super) struct Conflicts(Rows);

impl Conflicts {
    pub(super) fn new(uplink: &Uplink, hints: &Hints) -> Self {
        let (users, gains) = (uplink.users(), uplink.fading().rows());
        let Hints { powers, load, sensitivities } = hints;
        let (mut conflicts, mut metric, mut work) =
            (Rows::zeros(users, users), load.clone(), load.clone());
        for (k, sensitivity) in sensitivities.iter().enumerate() {
            // These hold the gains of user k, the gains of another user, and the load, each at the APs of k.
            let aps = Vec::from_iter(uplink.support.iter(k, uplink.aps()));
            let pick = |row: &[f64], out: &mut [f64]| {
                out.iter_mut().zip(&aps).for_each(|(x, &m)| *x = row[m])
            };
            let mut rows = Rows::zeros(3, aps.len());
            rows.row_mut(2).fill(1.0);
            pick(gains.row(k), rows.row_mut(0));
            pick(load, rows.row_mut(2));
            let (work, metric) = (&mut work[..rows.width()], &mut metric[..rows.width()]);
            let mut sinr = |other: Option<usize>| {
                let j = other.unwrap_or(k);
                if aps.len() == uplink.aps() {
                    rows.row_mut(1).copy_from_slice(gains.row(j))
                } else {
                    pick(gains.row(j), rows.row_mut(1))
                }
                let energies = [
                    uplink.estimator().energy(k),
                    other.map_or(0.0, |j| uplink.estimator().energy(j)),
                ];

                update_with_both(work, rows.row(0), rows.row(1), |_, a, b| {
                    1.0 + energies[0] * a + energies[1] * b
                });
                update_with(work, rows.row(2), |x, load| x * load);
                reciprocals(work, metric);
                let mut products = [0.0; 4];
                gram(rows.range(0..2), metric, &mut products);
                let [own, shared, _, theirs] = products;
                let penalty =
                    other.map_or(f64::INFINITY, |j| (uplink.coherent_gain(j) * powers[j]).recip());
                own - shared * (shared / (theirs + penalty))
            };
            let alone = sinr(None);
            for j in (0..users).filter(|&j| j != k) {
                // Rounding may spoil the difference, and the search checks whatever comes of it.
                let loss = sensitivity * -(sinr(Some(j)) / alone).clamp(1e-15, 1.0).ln();
                conflicts.row_mut(k)[j] += loss;
                conflicts.row_mut(j)[k] += loss;
            }
        }
        Self(conflicts)
    }

    /// For each of `count` pilots, each user's conflict with the users on it.
    fn totals(&self, pilots: &[usize], count: usize) -> Rows {
        let mut totals = Rows::zeros(count, pilots.len());
        for (k, &pilot) in pilots.iter().enumerate() {
            accumulate(self.0.range(k..k + 1), &[1.0], totals.row_mut(pilot));
        }
        totals
    }

    /// What a change adds to the sum of the conflicts.
    #[inline(always)]
    fn cost(
        &self,
        totals: &Rows,
        pilots: &[usize],
        Change { user, pilot, partner }: Change,
    ) -> f64 {
        let (from, to) = (totals.row(pilots[user]), totals.row(pilot));
        to[user] - from[user] + partner.map_or(0.0, |j| from[j] - to[j] - 2.0 * self.0.row(user)[j])
    }

    /// All moves and swaps that change which users share a pilot, with the most promising first.
    pub(super) fn ranked(&self, pilots: &[usize], count: usize) -> Vec<Change> {
        let (totals, mut sizes) = (self.totals(pilots, count), vec![0; count]);
        pilots.iter().for_each(|&pilot| sizes[pilot] += 1);
        let (free, mut changes) = (sizes.iter().position(|&size| size == 0), Vec::new());
        for (user, &own) in pilots.iter().enumerate() {
            let is_new = |&pilot: &usize| {
                pilot != own && (sizes[pilot] > 0 || (Some(pilot) == free && sizes[own] > 1))
            };
            changes.extend((0..count).filter(is_new).map(|pilot| Change {
                user,
                pilot,
                partner: None,
            }));
            let partners =
                (0..user).filter(|&j| pilots[j] != own && sizes[pilots[j]] + sizes[own] > 2);
            changes.extend(partners.map(|j| Change { user, pilot: pilots[j], partner: Some(j) }));
        }
        let mut ranked = Vec::from_iter(
            changes.into_iter().map(|change| (self.cost(&totals, pilots, change), change)),
        );
        ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
        ranked.into_iter().map(|(_, change)| change).collect()
    }

    /// Pilots with a low sum of conflicts, by simulated annealing from the given ones.
    pub(super) fn anneal(&self, start: &[usize], count: usize, stream: &mut Stream) -> Vec<usize> {
        const SWEEPS: usize = 40;

        let (users, mut pilots, mut totals) =
            (start.len(), start.to_vec(), self.totals(start, count));
        for sweep in 0..SWEEPS {
            // A user's typical conflict sets the temperature, which so falls as the pilots improve.
            let typical = (0..users).map(|k| totals.row(pilots[k])[k]).sum::<f64>() / users as f64;
            let heat =
                0.15 * typical.max(0.0) * (1.0 - 1.1 * sweep as f64 / SWEEPS as f64).max(0.0);
            for user in 0..users {
                let threshold = -heat * (1.0 - stream.uniform()).ln();
                let first = stream.below(count + users);
                for option in (first..count + users).chain(0..first) {
                    let partner = option.checked_sub(count);
                    let change =
                        Change { user, pilot: partner.map_or(option, |j| pilots[j]), partner };
                    if change.pilot != pilots[user]
                        && self.cost(&totals, &pilots, change) < threshold
                    {
                        let own = pilots[user];
                        for (k, to) in
                            [(user, change.pilot)].into_iter().chain(partner.map(|j| (j, own)))
                        {
                            accumulate(self.0.range(k..k + 1), &[-1.0], totals.row_mut(pilots[k]));
                            accumulate(self.0.range(k..k + 1), &[1.0], totals.row_mut(to));
                            pilots[k] = to;
                        }
                        break;
                    }
                }
            }
        }
        pilots
    }
}
