//! A caller's own samples, kept because they are smaller than each batch's covariances between the APs.
//!
//! The covariances of all samples then come from one long product, and a design's standard errors from one more pass.

use std::ops::Range;

use ndarray::{Array4, ArrayView4, Axis};
use num_complex::Complex64;

use super::Moments;
use crate::linalg::samples::{self, Centred, Complexes, LANES, Reals};
use crate::linalg::{Matrix, Rows, add_row_products, vectorized};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Kept {
    /// The numbers of samples, APs, users and antennas.
    shape: [usize; 4],
    /// Eight samples each: the channels and then the vectors, by user, AP and antenna. Lanes past the last sample are 0.
    blocks: Vec<Vec<Complexes>>,
}

impl Kept {
    #[cfg(feature = "serde")]
    pub(crate) fn shape(&self) -> [usize; 4] {
        self.shape
    }

    pub(super) fn memory(&self) -> usize {
        self.blocks.iter().map(|block| size_of_val(&block[..])).sum()
    }

    /// Adds channels and vectors, each samples × M × K × N. With `normalizes`, it scales each vector to a norm of 1.
    pub(crate) fn push(&mut self, both: [ArrayView4<'_, Complex64>; 2], normalizes: bool) {
        let ((count, aps, users, antennas), old) = (both[0].dim(), self.shape[0]);
        self.shape = [old + count, aps, users, antennas];
        let (len, mut done) = (aps * users * antennas, 0);
        while done < count {
            let first_lane = (old + done) % LANES;
            let taken = done..count.min(done + LANES - first_lane);
            if first_lane == 0 {
                self.blocks.push(vec![Complexes::default(); 2 * len]);
            }
            let sides = self.blocks[(old + done) / LANES].chunks_exact_mut(len);
            for (side, (entries, given)) in sides.zip(&both).enumerate() {
                let given = given.slice_axis(Axis(0), taken.clone().into());
                let given = given.as_standard_layout();
                let given = given.as_slice().unwrap_or_default();
                for (link, entries) in entries.chunks_exact_mut(antennas).enumerate() {
                    let place = (link % aps * users + link / aps) * antennas;
                    for (lane, sample) in (first_lane..).zip(given.chunks_exact(len)) {
                        let own = &sample[place..][..antennas];
                        let scale = if normalizes && side == 1 { to_unit_norm(own) } else { 1.0 };
                        entries.iter_mut().zip(own).for_each(|(x, z)| x.set_lane(lane, z * scale));
                    }
                }
            }
            done = taken.end;
        }
    }

    /// Some of the samples, as [`push`](Self::push) takes them.
    pub(crate) fn to_arrays(&self, samples: Range<usize>) -> [Array4<Complex64>; 2] {
        let [_, aps, users, antennas] = self.shape;
        [0, 1].map(|side| {
            Array4::from_shape_fn((samples.len(), aps, users, antennas), |(s, m, k, n)| {
                let s = samples.start + s;
                self.of_user(s / LANES, side, k)[m * antennas + n].lane(s % LANES)
            })
        })
    }

    /// A user's entries in a block: its channels on side 0, and its vectors on side 1.
    fn of_user(&self, block: usize, side: usize, user: usize) -> &[Complexes] {
        let [_, aps, users, antennas] = self.shape;
        &self.blocks[block][(side * users + user) * aps * antennas..][..aps * antennas]
    }

    /// The covariance of user j's gains through the links of user k. With `is_conjugated`, the links are those of the
    /// conjugate gains. `series` is scratch memory.
    ///
    /// For the gains' real parts A and imaginary parts B, it takes one and a half real products in place of two: with
    /// G = B Aᵀ, the covariance is (A + B)(A + B)ᵀ − G − Gᵀ + i (G − Gᵀ).
    pub(super) fn covariance(
        &self,
        (k, j): (usize, usize),
        moments: &Moments,
        is_conjugated: bool,
        series: &mut [Rows; 3],
    ) -> Matrix {
        /// The gains of this many blocks stay in the second-level cache.
        const BLOCKS: usize = 16;

        let ([count, _, _, antennas], size) = (self.shape, moments.links());
        let at_once = self.blocks.len().div_ceil(self.blocks.len().div_ceil(BLOCKS));
        if series[0].count() != size {
            *series = [(); 3].map(|()| Rows::zeros(size, at_once * LANES));
        }
        let own = |z: Complex64| if is_conjugated { z.conj() } else { z };
        let centred = Vec::from_iter((0..size).map(|m| Centred {
            first: moments.aps[m] * antennas,
            unit: moments.scales[m].recip(),
            mean: own(moments.mean(m, j)),
        }));
        let [mut of_sums, mut mixed] = [(); 2].map(|()| Rows::zeros(size, size));
        for first in (0..self.blocks.len()).step_by(at_once) {
            for (column, block) in (0..).step_by(LANES).zip(first..first + at_once) {
                let live =
                    Reals(std::array::from_fn(|lane| f64::from(block * LANES + lane < count)));
                let block = block.min(self.blocks.len() - 1);
                let both = [self.of_user(block, 0, j), self.of_user(block, 1, k)];
                samples::centred_gains(both, &centred, antennas, &live, series, column);
            }
            let [real, imaginary, sums] = &*series;
            add_row_products(&mut of_sums, sums, sums, true);
            add_row_products(&mut mixed, imaginary, real, false);
        }
        let (share, mut covariance) = ((count as f64).recip(), Matrix::zeros(size, size));
        for (a, b) in (0..size).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let (ab, ba) = (mixed.row(a)[b], mixed.row(b)[a]);
            let entry = own(Complex64::new(of_sums.row(a)[b] - (ab + ba), ab - ba) * share);
            (covariance[(b, a)], covariance[(a, b)]) = (entry.conj(), entry);
        }
        covariance
    }

    /// At \[k\]\[batch\]\[j\]: the deviation of user j's variance through user k's filter, for batches of these sizes. With
    /// `is_conjugated`, the moments are those of the conjugate gains.
    pub(super) fn deviations(
        &self,
        sizes: &[usize],
        is_conjugated: bool,
        all: &[Moments],
        filters: &[Vec<Complex64>],
    ) -> Vec<Vec<Vec<f64>>> {
        let [count, aps, users, antennas] = self.shape;
        let batch_of =
            Vec::from_iter(sizes.iter().enumerate().flat_map(|(b, &size)| vec![b; size]));
        let own = |z: Complex64| if is_conjugated { z.conj() } else { z };
        let means = Vec::from_iter(all.iter().zip(filters).flat_map(|(moments, filter)| {
            moments.gains(&Vec::from_iter(filter.iter().map(Complex64::conj))).into_iter().map(own)
        }));
        let mut sums = vec![vec![vec![0.0; users]; sizes.len()]; users];
        let len = aps * antennas;
        let (mut filtered, mut gains) =
            (vec![Complexes::default(); users * len], vec![Complexes::default(); users * users]);
        for (block, batches) in batch_of.chunks(LANES).enumerate() {
            // A filter folded into its user's vectors makes one vector over all APs.
            vectorized(
                #[inline(always)]
                || {
                    for (k, filtered) in filtered.chunks_exact_mut(len).enumerate() {
                        let vectors = self.of_user(block, 1, k);
                        for (m, &entry) in filters[k].iter().enumerate() {
                            let (factor, first) =
                                (own(entry).conj() / all[k].scales[m], all[k].aps[m] * antennas);
                            (first..first + antennas)
                                .for_each(|i| filtered[i] = vectors[i].times(factor));
                        }
                    }
                },
            );
            for (filtered, gains) in filtered.chunks_exact(len).zip(gains.chunks_exact_mut(users)) {
                let channels = &self.blocks[block][..users * len];
                samples::inner_products(
                    len,
                    filtered,
                    channels,
                    std::slice::from_ref(&(0..len)),
                    gains,
                );
            }
            for (i, (gain, &mean)) in gains.iter().zip(&means).enumerate() {
                let squares = (*gain - Complexes::splat(mean)).norm_sqr();
                batches
                    .iter()
                    .zip(squares.0)
                    .for_each(|(&b, x)| sums[i / users][b][i % users] += x);
            }
        }
        for (of_user, j) in ndarray::indices((users, users)) {
            let variance = sums[of_user].iter().map(|batch| batch[j]).sum::<f64>() / count as f64;
            for (batch, size) in sums[of_user].iter_mut().zip(sizes.iter().map(|&size| size as f64))
            {
                let factor = (size / count as f64 / (sizes.len() - 1) as f64).sqrt();
                batch[j] = (batch[j] / size - variance) * factor;
            }
        }
        sums
    }
}

/// The factor that gives a vector a norm of 1, or 1 if it is next to 0.
pub(crate) fn to_unit_norm<'a>(vector: impl IntoIterator<Item = &'a Complex64>) -> f64 {
    let total: f64 = vector.into_iter().map(Complex64::norm_sqr).sum();
    if total > 1e-300 { total.sqrt().recip() } else { 1.0 }
}
