//! Which users of a central combiner can share their work.
//!
//! In the coordinates of the [`Front`]s, with W the estimates of the known users at a user's APs:
//!
//! ```text
//! y = W x,     (I + Wᴴ W) x = e_k
//! ```
//!
//! Users with the same APs form a *cluster*, and share the factor of that matrix. APs that serve the
//! same clusters form a *cell*, whose part of Wᴴ W is computed once for all of them.

mod pass;

use std::collections::BTreeMap;
use std::ops::Range;

use super::model::Model;
use super::moments::Link;
use super::sampling::{Sampling, Sums};
use super::site::{Front, Site, amplitude};
use crate::error::Result;
use crate::linalg::samples::Reals;
use crate::linalg::{Matrix, vectorized};
use crate::montecarlo::Estimate;
use crate::threads;
use pass::{Pass, Room, Sent, Tally};

/// The slots, which are also the pieces of work for the threads.
const SLOTS: usize = 16;

/// What a pass finds for one user.
pub(super) struct Outcome {
    pub(super) user: usize,
    pub(super) link: Link,
    pub(super) ergodic_rate: Estimate,
    /// How far, relatively, the SINR of the exact combiner can be above that of the computed one.
    pub(super) shortfall: f64,
}

/// Clusters whose combiners know the same users.
pub(super) struct Class {
    /// All users, the known ones first.
    order: Vec<usize>,
    known: usize,
    /// The APs, cell after cell, and the antennas of each cell among theirs.
    aps: Vec<usize>,
    cells: Vec<Range<usize>>,
    /// The cells of each cluster, and its users.
    clusters: Vec<Vec<usize>>,
    members: Vec<Vec<usize>>,
}

impl Class {
    pub(super) fn all(model: &Model<'_>, partial: bool) -> Vec<Self> {
        /// The most entries of all matrices of a class: 64 MiB.
        const ROOM: usize = 1 << 19;

        let (uplink, users) = (model.uplink, model.uplink.users());
        let mut classes: BTreeMap<Vec<bool>, BTreeMap<Vec<usize>, Vec<usize>>> = BTreeMap::new();
        for k in 0..users {
            let (aps, mut known) =
                (Vec::from_iter(uplink.support.iter(k, uplink.aps())), vec![!partial; users]);
            aps.iter().flat_map(|&m| &model.served[m]).for_each(|&j| known[j] = true);
            classes.entry(known).or_default().entry(aps).or_default().push(k);
        }
        let mut all = Vec::new();
        for (known, clusters) in classes {
            let size = known.iter().filter(|&&known| known).count();
            let clusters = Vec::from_iter(clusters);
            let pieces = clusters.chunks((ROOM / (size * size)).max(1));
            all.extend(pieces.map(|clusters| Self::new(&known, clusters, uplink.antennas())));
        }
        all
    }

    /// From the APs and the users of each cluster.
    fn new(known: &[bool], clusters: &[(Vec<usize>, Vec<usize>)], antennas: usize) -> Self {
        let mut clusters_of: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for (cluster, (aps, _)) in clusters.iter().enumerate() {
            aps.iter().for_each(|&m| clusters_of.entry(m).or_default().push(cluster));
        }
        let mut cells: BTreeMap<Vec<usize>, Vec<usize>> = BTreeMap::new();
        clusters_of
            .into_iter()
            .for_each(|(m, clusters)| cells.entry(clusters).or_default().push(m));

        let mut order = Vec::from_iter(0..known.len());
        order.sort_by_key(|&j| !known[j]);
        let mut class = Self {
            order,
            known: known.iter().filter(|&&known| known).count(),
            aps: Vec::new(),
            cells: Vec::new(),
            clusters: vec![Vec::new(); clusters.len()],
            members: clusters.iter().map(|(_, users)| users.clone()).collect(),
        };
        for (cell, (clusters, aps)) in cells.into_iter().enumerate() {
            clusters.iter().for_each(|&cluster| class.clusters[cluster].push(cell));
            class.cells.push(class.aps.len() * antennas..(class.aps.len() + aps.len()) * antennas);
            class.aps.extend(aps);
        }
        class
    }

    pub(super) fn check_range(&self, model: &Model<'_>, powers: &[f64]) -> Result<()> {
        self.aps.iter().try_for_each(|&ap| model.check_range(ap, &self.order[..self.known], powers))
    }

    pub(super) fn sample(
        &self,
        model: &Model<'_>,
        sites: &[(Site, Vec<Matrix>)],
        sampling: Sampling,
        powers: &[f64],
        sent: Option<&[f64]>,
    ) -> Vec<Outcome> {
        let (users, antennas) = (self.order.len(), self.aps.len() * model.uplink.antennas());
        let workers =
            threads::workers(sampling.samples.saturating_mul(antennas * users * self.known))
                .min(SLOTS);
        let fronts = threads::collect(workers, self.aps.len(), |i| {
            let (site, errors) = &sites[self.aps[i]];
            Front::new(site, errors, &self.order, &self.order[..self.known], powers)
        });
        // Each channel is scaled by its combiner power, so what is sent counts relative to that.
        let sent = sent.map(|sent| {
            let shares = self.order.iter().map(|&j| sent[j] / amplitude(powers[j]).powi(2));
            Sent::new(shares.chain([1.0]).collect(), &fronts)
        });
        let pass = Pass { class: self, model, fronts: &fronts, sampling, sent };
        let mut rooms = Vec::from_iter((0..workers).map(|_| None));
        let slots = threads::collect_with(&mut rooms, SLOTS, |room, slot| {
            vectorized(
                #[inline(always)]
                || pass.sample(slot, room.get_or_insert_with(|| Room::new(&pass))),
            )
        });

        let outcome = |(i, &user): (usize, &usize)| {
            let (sums, tallies): (Vec<&Sums>, Vec<Tally>) =
                slots.iter().map(|slot| (&slot[i].0, slot[i].1)).unzip();
            let total = |part: fn(&Tally) -> Reals| {
                tallies.iter().flat_map(|tally| part(tally).0).sum::<f64>()
            };
            Outcome {
                user,
                link: sampling.link(0, user, &[user], powers, &sums),
                ergodic_rate: sampling
                    .estimate(&Vec::from_iter(tallies.iter().map(|tally| tally.rate))),
                shortfall: total(|tally| tally.loss)
                    / total(|tally| tally.worth).max(f64::MIN_POSITIVE),
            }
        };
        self.members.iter().flatten().enumerate().map(outcome).collect()
    }
}
