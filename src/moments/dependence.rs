//! The covariances between one user's links, where the APs depend on each other.

use std::sync::{Arc, OnceLock};

use num_complex::Complex64;

use super::{Kept, Moments};
use crate::linalg::samples::{Complexes, LANES, Reals};
use crate::linalg::{Matrix, vectorized};
use crate::threads;

/// The number of entries in a lower triangle with its diagonal. They are counted row after row.
pub(crate) fn pairs(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|a| (0..=a).map(move |b| (a, b)))
}

/// The place of an entry among those [`pairs`].
pub(crate) fn pair(a: usize, b: usize) -> usize {
    a * (a + 1) / 2 + b
}

/// The covariances between a user's links, for APs that depend on each other. They take the place of the links'
/// variances.
#[derive(Clone, Debug)]
pub(crate) struct Dependence {
    /// For each user, the covariance of its gains over the links.
    covariances: Vec<Matrix>,
    /// For each covariance, an F for which it is F Fᴴ. They are found when a sum of covariances would lose too many digits.
    roots: OnceLock<Vec<Matrix>>,
    pub(crate) scatter: Scatter,
}

impl PartialEq for Dependence {
    fn eq(&self, other: &Self) -> bool {
        self.covariances == other.covariances && self.scatter == other.scatter
    }
}

/// Where the deviations of those covariances from batch to batch come from. The batches are those of the links' deviations.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Scatter {
    /// The deviations are stored, for each chunk of eight users, each of the [`pairs`], and each batch. Exact moments
    /// have none.
    Held(Vec<Complexes>),
    /// The deviations are computed from the samples, which all users share, in batches of these sizes. Precoders have
    /// the conjugate gains.
    Samples { kept: Arc<Kept>, sizes: Vec<usize>, is_conjugated: bool },
}

/// At \[batch\]\[j\]: the deviation of user j's variance through one user's filter.
pub(crate) type VarianceDeviations = Vec<Vec<f64>>;

/// What one batch's deviations do to the powers that pass a filter.
pub(crate) struct Change {
    pub(crate) ln_signal: f64,
    /// The change of each user's interference.
    pub(crate) interference: Vec<f64>,
    pub(crate) noise: f64,
}

impl Dependence {
    pub(crate) fn new(roots: Vec<Matrix>, scatter: Scatter) -> Self {
        Self {
            covariances: roots.iter().map(Matrix::gram_of_root).collect(),
            roots: roots.into(),
            scatter,
        }
    }

    /// Gives each user's moments the covariances of the samples that they came from. A cancelled call leaves them unfinished.
    pub(crate) fn add_from_samples(
        all: &mut [Moments],
        kept: Arc<Kept>,
        sizes: Vec<usize>,
        is_conjugated: bool,
    ) {
        /// The vectors of this many users stay in the last-level cache, so each user's channels are read from memory
        /// once for all of them.
        const TOGETHER: usize = 4;

        let users = all.len();
        let mut order = Vec::from_iter(ndarray::indices((users, users)));
        order.sort_by_key(|&(k, j)| (k / TOGETHER, j));
        let pairs: usize = all.iter().map(|moments| pair(moments.links(), 0)).sum();
        let workers = threads::workers((pairs * users).saturating_mul(sizes.iter().sum()));
        let mut scratch = vec![Default::default(); workers];
        let found = threads::enter(workers, || {
            threads::collect_with(&mut scratch, order.len(), |series, i| {
                let (k, j) = order[i];
                let is_wanted = !threads::is_cancelled();
                is_wanted.then(|| kept.covariance((k, j), &all[k], is_conjugated, series))
            })
        });
        let scatter = Scatter::Samples { kept, sizes, is_conjugated };
        let empty = Self { covariances: Vec::new(), roots: OnceLock::new(), scatter };
        for ((k, _), covariance) in order.into_iter().zip(found) {
            all[k].dependence.get_or_insert_with(|| empty.clone()).covariances.extend(covariance);
        }
    }

    pub(crate) fn covariances(&self) -> &[Matrix] {
        &self.covariances
    }

    pub(crate) fn roots(&self) -> &[Matrix] {
        self.roots.get_or_init(|| self.covariances.iter().map(Matrix::large_root).collect())
    }

    /// The variance of user j's gain through a filter, which is one row.
    pub(super) fn variance(&self, j: usize, filter: &Matrix) -> f64 {
        /// Below this share of the links' own variances, their covariances have cancelled too many digits.
        const SOUND: f64 = 1e-2;

        let covariance = &self.covariances[j];
        let apart =
            filter.entries.iter().enumerate().map(|(m, z)| z.norm_sqr() * covariance[(m, m)].re);
        let together = filter.times(covariance).times_adjoint(filter)[(0, 0)].re;
        if together >= SOUND * apart.sum::<f64>() {
            together
        } else {
            filter.times(&self.roots()[j]).energy()
        }
    }

    /// The bytes that this takes, with one user's share of any samples.
    pub(super) fn memory(&self) -> usize {
        let scatter = match &self.scatter {
            Scatter::Held(deviations) => size_of_val(&deviations[..]),
            Scatter::Samples { kept, .. } => kept.memory() / self.covariances.len(),
        };
        2 * self.covariances.len() * size_of_val(&self.covariances[0].entries[..]) + scatter
    }

    pub(super) fn conjugate(&mut self) {
        let matrices = self.roots.get_mut().into_iter().flatten().chain(&mut self.covariances);
        matrices.flat_map(|matrix| &mut matrix.entries).for_each(|z| *z = z.conj());
        match &mut self.scatter {
            Scatter::Held(deviations) => deviations.iter_mut().for_each(|z| *z = z.conj()),
            Scatter::Samples { is_conjugated, .. } => *is_conjugated ^= true,
        }
    }

    /// The W for which W (I + Σ_j q_j C_j) Wᴴ = I. It comes from the roots, so no rounding of that sum enters.
    pub(super) fn whitening(&self, powers: &[f64]) -> Matrix {
        let blocks = Vec::from_iter(self.roots().iter().zip(powers.iter().map(|q| q.sqrt())));
        Matrix::beside_identity(self.covariances[0].size().0, &blocks)
            .orthonormalize()
            .invert_lower()
    }

    /// The deviations of the variances through a filter, from the stored deviations of the covariances.
    fn deviations_through(&self, filter: &[Complex64]) -> VarianceDeviations {
        let (Scatter::Held(held), users) = (&self.scatter, self.covariances.len()) else {
            return Vec::new();
        };
        let factors = pairs(filter.len())
            .map(|(a, b)| filter[a] * filter[b].conj() * if a == b { 1.0 } else { 2.0 });
        let factors = Vec::from_iter(factors);
        let batches = held.len() / (users.div_ceil(LANES) * factors.len());
        let mut all = vec![Vec::new(); batches];
        for chunk in held.chunks_exact(factors.len() * batches.max(1)) {
            let mut sums = vec![Reals::default(); batches];
            vectorized(
                #[inline(always)]
                || {
                    for (&factor, deviations) in factors.iter().zip(chunk.chunks_exact(batches)) {
                        sums.iter_mut()
                            .zip(deviations)
                            .for_each(|(sum, z)| *sum += z.times(factor).re);
                    }
                },
            );
            all.iter_mut()
                .zip(sums)
                .for_each(|(all, sum)| all.extend(&sum.0[..LANES.min(users - all.len())]));
        }
        all
    }
}

/// The deviations for a filter of each user, which passes Σ_m filter_m g_m. Independent links have none.
pub(crate) fn variance_deviations(
    all: &[Moments],
    filters: &[Vec<Complex64>],
) -> Vec<VarianceDeviations> {
    if let Some(Dependence { scatter: Scatter::Samples { kept, sizes, is_conjugated }, .. }) =
        &all[0].dependence
    {
        return kept.deviations(sizes, *is_conjugated, all, filters);
    }
    let of_user = |(moments, filter): (&Moments, &Vec<Complex64>)| {
        moments.dependence.as_ref().map_or_else(Vec::new, |own| own.deviations_through(filter))
    };
    all.iter().zip(filters).map(of_user).collect()
}

impl Moments {
    /// The best weights for dependent links, from a Cholesky factor of the noise and all interference. It gives `None` where
    /// the rounding of that sum could cost them more than about 1e-14 of their SINR.
    pub(super) fn quick_weights(&self, powers: &[f64]) -> Option<Vec<Complex64>> {
        /// The least share of its diagonal entry that a pivot may keep.
        const SOUND: f64 = 1e-6;

        let (dependence, size) = (self.dependence.as_ref()?, self.links());
        let mean =
            |i: usize, factor: f64| Vec::from_iter(self.means_of(i).map(|mean| mean * factor));
        let mut sum = Matrix::identity(size);
        vectorized(
            #[inline(always)]
            || {
                dependence
                    .covariances
                    .iter()
                    .zip(powers)
                    .for_each(|(matrix, &q)| sum.add(q, matrix));
                for (i, &j) in self.coherent.iter().enumerate().filter(|&(i, _)| i != self.own) {
                    sum.add_outer(&mean(i, powers[j].sqrt()));
                }
            },
        );
        let (factor, least_share) = sum.cholesky(SOUND);
        let wanted = super::normalized(mean(self.own, 1.0));
        let solved = Matrix::from_fn(1, size, |_, m| wanted[m].conj()).over(&factor);
        let is_sound = least_share >= SOUND && solved.energy().is_normal();
        is_sound.then(|| solved.entries.iter().map(Complex64::conj).collect())
    }

    /// Visits each batch's change of what passes Σ_m filter_m g_m, if the links are dependent. The filter may follow the
    /// samples too: `drift` gives the relative change of its entry from a link and its row of deviations.
    pub(crate) fn changes(
        &self,
        filter: &[Complex64],
        variances: &VarianceDeviations,
        drift: impl Fn(usize, &[f64]) -> Complex64,
        mut visit: impl FnMut(usize, &Change),
    ) {
        let Some(dependence) = &self.dependence else { return };
        let (weights, passed) = (
            Vec::from_iter(filter.iter().map(Complex64::conj)),
            Matrix::from_fn(1, filter.len(), |_, m| filter[m]),
        );
        // Entry j is (C_j u)ᴴ, for the weights u.
        let pulls = Vec::from_iter(
            dependence.covariances.iter().map(|covariance| passed.times(covariance)),
        );
        let (gains, width) = (self.gains(&weights), 2 * self.coherent.len() + pulls.len() + 1);
        for (batch, interference) in variances.iter().cloned().enumerate() {
            let mut change = Change { ln_signal: 0.0, interference, noise: 0.0 };
            for (m, entry) in filter.iter().enumerate() {
                let row = &self.deviations[m][batch * width..][..width];
                let moved = entry * drift(m, row);
                change.noise += entry.norm_sqr() * row[width - 1];
                for (sum, pull) in change.interference.iter_mut().zip(&pulls) {
                    *sum += 2.0 * (moved * pull[(0, m)].conj()).re;
                }
                for (i, (&j, gain)) in self.coherent.iter().zip(&gains).enumerate() {
                    let shift = entry * Complex64::new(row[2 * i], row[2 * i + 1])
                        + moved * self.mean(m, i);
                    if i != self.own {
                        change.interference[j] += 2.0 * (gain.conj() * shift).re;
                    } else if *gain != Complex64::ZERO {
                        change.ln_signal += 2.0 * (shift / gain).re;
                    }
                }
            }
            visit(batch, &change);
        }
    }
}
