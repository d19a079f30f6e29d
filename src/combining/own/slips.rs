//! Two slips that the samples themselves show: vectors of the other convention, and APs that depend on each other.

use ndarray::{Array2, ArrayView4, Axis, Zip};
use num_complex::Complex64;

use super::batch::Batch;
use crate::linalg::samples::{Complexes, LANES, Reals};
use crate::uplink::Warning;

/// Sums over a few samples of each call, for each link.
#[derive(Clone, Debug, Default)]
pub(super) struct Glance(Array2<Sums>);

#[derive(Clone, Copy, Debug, Default)]
struct Sums {
    /// Those of vᴴ h and of vᵀ h,
    gains: [Complex64; 2],
    /// and of ‖v‖² and ‖h‖².
    powers: [f64; 2],
}

impl Glance {
    /// These sums, with those of some of the channels and the vectors.
    pub(super) fn with(&self, [channels, vectors]: [ArrayView4<'_, Complex64>; 2]) -> Self {
        const SAMPLES: usize = 32;

        let (count, aps, users, _) = channels.dim();
        let mut all =
            if self.0.is_empty() { Array2::default((aps, users)) } else { self.0.clone() };
        for s in (0..count).step_by(count.div_ceil(SAMPLES)) {
            let [h, v] = [&channels, &vectors].map(|x| x.index_axis(Axis(0), s));
            Zip::from(&mut all).and(h.rows()).and(v.rows()).for_each(|sums, h, v| {
                Zip::from(h).and(v).for_each(|h, v| {
                    sums.gains = [sums.gains[0] + v.conj() * h, sums.gains[1] + v * h];
                    sums.powers = [sums.powers[0] + v.norm_sqr(), sums.powers[1] + h.norm_sqr()];
                });
            });
        }
        Self(all)
    }

    /// About the weights that a design gives the links: the own mean over all that the AP receives.
    pub(super) fn weights(&self) -> Array2<Complex64> {
        let received =
            self.0.map_axis(Axis(1), |ap| ap.iter().map(|sums| sums.powers[1]).sum::<f64>());
        Array2::from_shape_fn(self.0.dim(), |(m, k)| {
            let Sums { gains: [gain, _], powers: [power, _] } = self.0[[m, k]];
            let weight = gain.conj() / power / received[m];
            if weight.is_finite() { weight } else { Complex64::ZERO }
        })
    }

    /// Whether the users' own vᵀ h are positive, and clearly greater than their vᴴ h.
    pub(super) fn warning(&self, is_central: bool) -> Option<Warning> {
        let add = |a: Sums, b: &Sums| Sums {
            gains: [0, 1].map(|i| a.gains[i] + b.gains[i]),
            powers: [0, 1].map(|i| a.powers[i] + b.powers[i]),
        };
        let of_users = self.0.fold_axis(Axis(0), Sums::default(), |a, b| add(*a, b));
        let vectors =
            if is_central { of_users.view().into_dyn() } else { self.0.view().into_dyn() };
        let [(real, size), (other_real, other_size)] = [0, 1].map(|i| {
            let cosines =
                vectors.iter().map(|x| x.gains[i] / (x.powers[0].sqrt() * x.powers[1].sqrt()));
            cosines
                .filter(|z| z.is_finite())
                .fold((0.0, 0.0), |sum, z| (sum.0 + z.re, sum.1 + z.norm()))
        });
        let is_positive = other_real / other_size > (real / size).max(0.9);
        (is_positive && other_real > 1.1 * size).then_some(Warning::Conjugated)
    }
}

/// The scatter of some gains, in each lane.
struct Scatter {
    /// Each batch's squares about the mean of all.
    squares: Vec<Reals>,
    /// The part of those that is between the batches, and the same with each batch's neighbour in place of itself.
    between: Reals,
    neighbours: Reals,
    squared_means: Reals,
}

impl Scatter {
    fn new(batches: usize) -> Self {
        let zero = Reals::default();
        Self { squares: vec![zero; batches], between: zero, neighbours: zero, squared_means: zero }
    }

    /// Adds a gain, from each batch's size, mean and centred squares, with this squared weight.
    fn add(&mut self, sizes: &[f64], weight: f64, gain: impl Fn(usize) -> (Complexes, Reals)) {
        let (count, weight) = (sizes.iter().sum::<f64>(), Reals::splat(weight));
        let parts =
            sizes.iter().enumerate().map(|(b, size)| gain(b).0.scaled(Reals::splat(size / count)));
        let (mean, mut last) =
            (parts.fold(Complexes::default(), |a, b| a + b), Complexes::default());
        for (b, size) in sizes.iter().enumerate() {
            let (own, squares) = gain(b);
            let distance = (own - mean).scaled(Reals::splat(size.sqrt()));
            self.squares[b] += (squares + distance.norm_sqr()) * weight;
            self.between += distance.norm_sqr() * weight;
            self.neighbours +=
                distance.times_conj(std::mem::replace(&mut last, distance)).re * weight;
        }
        self.squared_means += mean.norm_sqr() * weight * Reals::splat(count);
    }

    /// For the gains at the APs, against their `sum`: the variance of the sum over the sum of the variances, and minus the
    /// logarithm of a bound on the chance that independent APs would be so far from 1.
    fn evidence(&self, sum: &Self, sizes: &[f64], lane: usize) -> (f64, f64) {
        let (count, batches) = (sizes.iter().sum::<f64>(), sizes.len() as f64);
        let excess = Vec::from_iter(
            sum.squares.iter().zip(&self.squares).map(|(a, b)| a.0[lane] - b.0[lane]),
        );
        let (total, surplus) =
            (self.squares.iter().map(|x| x.0[lane]).sum::<f64>(), excess.iter().sum::<f64>());
        let ratio = (1.0 + surplus / total).max(1e-9);
        // Samples that are like their neighbours count as fewer.
        let between = self.between.0[lane];
        let likeness = (self.neighbours.0[lane] / between).max(0.0).powi(2);
        let freedom = (count - 1.0).min((batches - 1.0) * total / between) * (1.0 - likeness)
            / (1.0 + likeness);
        // A surplus that comes from a few batches may be that of outliers.
        let misses = excess.iter().zip(sizes).map(|(x, size)| (x - surplus * size / count).powi(2));
        let is_steady = surplus.powi(2) * (batches - 1.0) > 6.0 * batches * misses.sum::<f64>();
        let is_real =
            total > 1e-20 * self.squared_means.0[lane] && (ratio > 1.0 || freedom >= 16.0);
        (ratio, if is_steady && is_real { 0.5 * freedom * (ratio - 1.0 - ratio.ln()) } else { 0.0 })
    }
}

/// The clearest dependence, if the batches show one in their sums over the APs, which have these weights.
pub(super) fn dependence(batches: &[Batch], weights: &Array2<Complex64>) -> Option<Warning> {
    /// Independent APs pass this evidence in fewer than 1 of 100 networks, once it is raised for the number of tests.
    const CLEAR: f64 = 4.5;

    let (users, sizes) =
        (weights.ncols(), Vec::from_iter(batches.iter().map(|batch| batch.count() as f64)));
    let (mut clearest, mut found) = (CLEAR + 2.0 * (users as f64).ln(), None);
    for (k, weights) in weights.columns().into_iter().enumerate().filter(|_| sizes.len() > 1) {
        let serving = weights.iter().enumerate().filter(|(_, weight)| **weight != Complex64::ZERO);
        let links = Vec::from_iter(serving.map(|(m, weight)| {
            (weight.norm_sqr(), Vec::from_iter(batches.iter().map(|batch| batch.rows[m].gains(k))))
        }));
        for (c, first) in (0..users).step_by(LANES).enumerate() {
            let [mut apart, mut sum] = [(); 2].map(|()| Scatter::new(sizes.len()));
            for (weight, gains) in &links {
                apart.add(&sizes, *weight, |b| gains[b].map(|gains| gains[c]).unwrap_or_default());
            }
            sum.add(&sizes, 1.0, |b| {
                (batches[b].products[k].means[c], batches[b].products[k].sums[c].re)
            });
            for lane in 0..LANES.min(users - first) {
                let (ratio, evidence) = apart.evidence(&sum, &sizes, lane);
                if evidence > clearest {
                    (clearest, found) =
                        (evidence, Some(Warning::Dependent { user: first + lane, ratio }));
                }
            }
        }
    }
    found
}
