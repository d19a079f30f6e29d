//! The covariances between one user's links, where the APs depend on each other.

use num_complex::Complex64;

use super::{Link, Moments};
use crate::linalg::samples::{Complexes, LANES, Reals};
use crate::linalg::{Matrix, vectorized};

/// The entries of a lower triangle with its diagonal, row after row.
pub(crate) fn pairs(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).flat_map(|a| (0..=a).map(move |b| (a, b)))
}

/// The place of an entry among those [`pairs`].
pub(crate) fn pair(a: usize, b: usize) -> usize {
    a * (a + 1) / 2 + b
}

/// It takes the place of the links' variances.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Dependence {
    /// For each user, the covariance of its gains over the links, and an F for which that is F Fᴴ.
    covariances: Vec<Matrix>,
    roots: Vec<Matrix>,
    /// The deviations of those covariances: for each chunk of eight users, each of the [`pairs`], and each batch of the
    /// links' deviations.
    deviations: Vec<Complexes>,
}

/// What one batch's deviations do to the powers that pass a filter.
pub(crate) struct Change {
    pub(crate) ln_signal: f64,
    /// For each user.
    pub(crate) interference: Vec<f64>,
    pub(crate) noise: f64,
}

impl Dependence {
    pub(crate) fn new(roots: Vec<Matrix>, deviations: Vec<Complexes>) -> Self {
        Self { covariances: roots.iter().map(Matrix::gram).collect(), roots, deviations }
    }

    pub(crate) fn covariances(&self) -> &[Matrix] {
        &self.covariances
    }

    pub(crate) fn roots(&self) -> &[Matrix] {
        &self.roots
    }

    #[cfg(feature = "serde")]
    pub(crate) fn deviations(&self) -> &[Complexes] {
        &self.deviations
    }

    pub(super) fn memory(&self) -> usize {
        2 * self.roots.len() * size_of_val(&self.roots[0].entries[..])
            + size_of_val(&self.deviations[..])
    }

    pub(super) fn conjugate(&mut self) {
        let matrices = self.roots.iter_mut().chain(&mut self.covariances);
        matrices.flat_map(|matrix| &mut matrix.entries).for_each(|z| *z = z.conj());
        self.deviations.iter_mut().for_each(|z| *z = z.conj());
    }

    /// The W for which W (I + Σ_j q_j C_j) Wᴴ = I.
    pub(super) fn whitening(&self, powers: &[f64]) -> Matrix {
        /// Up to this trace times size, the rounding of that sum costs the weights less than 1e-14 of their SINR.
        const HARMLESS: f64 = 1e8;

        let size = self.roots[0].row(0).len();
        let mut sum = Matrix::zeros(size, size);
        self.covariances.iter().zip(powers).for_each(|(covariance, &q)| sum.add(q, covariance));
        let mut wide = if (0..size).map(|m| sum[(m, m)].re).sum::<f64>() * size as f64 <= HARMLESS {
            Matrix::beside_identity(size, &[(&sum.root().0, 1.0)])
        } else {
            Matrix::beside_identity(
                size,
                &Vec::from_iter(self.roots.iter().zip(powers.iter().map(|q| q.sqrt()))),
            )
        };
        wide.orthonormalize().invert_lower()
    }

    /// For each batch, what its deviations add to each user's variance through a filter.
    fn deviations_through(&self, filter: &[Complex64]) -> Vec<Vec<f64>> {
        let users = self.roots.len();
        let factors = pairs(filter.len())
            .map(|(a, b)| filter[a] * filter[b].conj() * if a == b { 1.0 } else { 2.0 });
        let factors = Vec::from_iter(factors);
        let batches = self.deviations.len() / (users.div_ceil(LANES) * factors.len());
        let mut all = vec![Vec::new(); batches];
        for chunk in self.deviations.chunks_exact(factors.len() * batches.max(1)) {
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

impl Moments {
    /// Visits each batch's change of what passes Σ_m filter_m g_m, if the links are dependent. The filter may follow the
    /// samples too: `drift` gives the relative change of its entry from a link's row of deviations.
    pub(crate) fn changes(
        &self,
        filter: &[Complex64],
        drift: impl Fn(&Link, &[f64]) -> Complex64,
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
        for (batch, interference) in dependence.deviations_through(filter).into_iter().enumerate() {
            let mut change = Change { ln_signal: 0.0, interference, noise: 0.0 };
            for (m, (link, entry)) in self.links.iter().zip(filter).enumerate() {
                let row = &link.deviations[batch * width..][..width];
                let moved = entry * drift(link, row);
                change.noise += entry.norm_sqr() * row[width - 1];
                for (sum, pull) in change.interference.iter_mut().zip(&pulls) {
                    *sum += 2.0 * (moved * pull[(0, m)].conj()).re;
                }
                for (i, (&j, gain)) in self.coherent.iter().zip(&gains).enumerate() {
                    let shift =
                        entry * Complex64::new(row[2 * i], row[2 * i + 1]) + moved * link.mean[i];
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
