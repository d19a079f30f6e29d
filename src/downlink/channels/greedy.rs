//! The sets of users that zero forcing serves best, as in Dimić and Sidiropoulos, "On Downlink Beamforming with Greedy User
//! Selection".
//!
//! A set's *worth* is its weighted sum rate under zero forcing, if the channels were known and all APs served all users from one
//! shared budget. It only ranks the sets, and the solver then finds their true rates.

use num_complex::Complex64;

use super::set::Channels;
use crate::linalg::{Matrix, energy};
use crate::threads;

/// This many samples are enough to rank the sets of users.
const SAMPLES: usize = 16;
/// The selection is repeated this many times, each time without one of the users that it chose first.
const REPEATS: usize = 6;

impl Channels {
    /// Sets that have all the `required` users, each in ascending order and with its worth. The best is first.
    pub(crate) fn promising_sets(&self, required: &[usize]) -> Vec<(f64, Vec<usize>)> {
        let (start, mut sets) = (Selection::of(self, required), Vec::new());
        let chosen = start.clone().grow(None, &mut sets);
        for &banned in chosen[required.len()..].iter().take(REPEATS) {
            start.clone().grow(Some(banned), &mut sets);
        }
        sets.iter_mut().for_each(|(_, set)| set.sort_unstable());
        sets.sort_by(|a, b| a.1.cmp(&b.1));
        sets.dedup_by(|a, b| a.1 == b.1);
        sets.sort_by(|a, b| b.0.total_cmp(&a.0));
        sets
    }

    /// The weighted sum rate that zero forcing gives a set of users, which is called its worth. It is 0 if zero forcing
    /// cannot separate them.
    pub(crate) fn worth(&self, users: &[usize]) -> f64 {
        Selection::of(self, users).worth
    }
}

/// Zero forcing to some users, which grows by one user at a time.
#[derive(Clone)]
struct Selection<'a> {
    priorities: &'a [f64],
    chosen: Vec<usize>,
    worth: f64,
    /// The share of the budget that gives each chosen user an SINR of 1.
    costs: Vec<f64>,
    /// For each sample, a row for each user: the part of its channel that is orthogonal to those of the chosen users.
    remainders: Vec<Matrix>,
    /// For each sample, a row for each user: its gain from each chosen user's precoder, whose own gain is 1.
    leaks: Vec<Vec<Vec<Complex64>>>,
}

impl<'a> Selection<'a> {
    fn of(channels: &'a Channels, users: &[usize]) -> Self {
        let live = channels.live();
        let (n, snr) = (channels.antennas, channels.snr.to_linear() * live.len() as f64);
        // In these units, the noise and the budget are 1, and all APs have the same cap.
        let in_units = |h: &Matrix| {
            Matrix::from_fn(h.size().0, live.len() * n, |k, column| {
                let m = live[column / n];
                h[(k, m * n + column % n)] * (snr * channels.caps[m]).sqrt()
            })
        };
        let remainders = Vec::from_iter(channels.samples.iter().take(SAMPLES).map(in_units));
        let mut selection = Self {
            priorities: &channels.priorities,
            chosen: Vec::new(),
            worth: 0.0,
            costs: Vec::new(),
            leaks: vec![vec![Vec::new(); channels.priorities.len()]; remainders.len()],
            remainders,
        };
        users.iter().for_each(|&k| selection.add(k));
        selection
    }

    /// Adds the best user for as long as that gains, and notes the two best sets of each step. Returns the chosen users.
    fn grow(mut self, banned: Option<usize>, sets: &mut Vec<(f64, Vec<usize>)>) -> Vec<usize> {
        sets.extend((!self.chosen.is_empty()).then(|| (self.worth, self.chosen.clone())));
        let mut costs = Vec::new();
        while !threads::is_cancelled() {
            let others = (0..self.priorities.len())
                .filter(|k| Some(*k) != banned && !self.chosen.contains(k));
            let mut ranked = Vec::from_iter(others.map(|k| (self.worth_with(k, &mut costs), k)));
            ranked.retain(|&(worth, _)| worth > 0.0);
            ranked.sort_by(|a, b| b.0.total_cmp(&a.0));
            sets.extend(
                ranked.iter().take(2).map(|&(worth, k)| (worth, [&self.chosen[..], &[k]].concat())),
            );
            match ranked.first() {
                Some(&(worth, k)) if worth > self.worth => self.add(k),
                _ => break,
            }
        }
        self.chosen
    }

    /// The worth of the chosen users and one more. It also writes the costs that they all would then have.
    fn worth_with(&self, user: usize, costs: &mut Vec<f64>) -> f64 {
        costs.clone_from(&self.costs);
        costs.push(0.0);
        for (remainders, leaks) in self.remainders.iter().zip(&self.leaks) {
            let own = (energy(remainders.row(user)) * self.remainders.len() as f64).recip();
            let shares = leaks[user].iter().map(Complex64::norm_sqr).chain([1.0]);
            costs.iter_mut().zip(shares).for_each(|(cost, share)| *cost += share * own);
        }
        let users = || self.chosen.iter().chain([&user]).map(|&k| self.priorities[k]).zip(&*costs);
        let total: f64 = users().map(|(w, _)| w).sum();
        // The powers are those of water-filling if that leaves every user some, and otherwise follow the priorities.
        let level = (1.0 + costs.iter().sum::<f64>()) / total;
        let is_filled = users().all(|(w, cost)| w * level > *cost);
        let sinr =
            |w: f64, cost: f64| if is_filled { w * level / cost - 1.0 } else { w / total / cost };
        // This also turns the NaN of a channel that the others span into 0.
        users().map(|(w, &cost)| w * sinr(w, cost).ln_1p()).sum::<f64>().max(0.0)
    }

    fn add(&mut self, user: usize) {
        let mut costs = Vec::new();
        self.worth = self.worth_with(user, &mut costs);
        self.costs = costs;
        self.chosen.push(user);
        for (remainders, leaks) in self.remainders.iter_mut().zip(&mut self.leaks) {
            let (direction, to_cancel) = (remainders.row(user).to_vec(), leaks[user].clone());
            let scale = energy(&direction).recip();
            for (k, leaks) in leaks.iter_mut().enumerate() {
                let row = remainders.row_mut(k);
                let gain = row.iter().zip(&direction).map(|(h, w)| h.conj() * w).sum::<Complex64>()
                    * scale;
                row.iter_mut().zip(&direction).for_each(|(h, w)| *h -= w * gain.conj());
                leaks.iter_mut().zip(&to_cancel).for_each(|(leak, own)| *leak -= own * gain);
                leaks.push(gain);
            }
        }
    }
}
