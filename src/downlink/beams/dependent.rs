//! Beams from the sampled moments of APs that depend on each other.

use std::sync::Arc;

use num_complex::Complex64;

use super::packed::{Dependent, Packed, factors};
use super::second::split;
use crate::error::Result;
use crate::linalg::{Rows, update_with};
use crate::moments::{Dependence, Moments, variance_deviations};

impl Packed {
    /// [`of_own`](Self::of_own) for dependent moments. Each covariance is [`split`] into variances and further
    /// parts of the means.
    pub(crate) fn of_dependent(aps: usize, all: Arc<[Moments]>, turns: bool) -> Result<Self> {
        let means = all.iter().enumerate().map(|(k, of)| {
            Moments::new(k, of.coherent.clone(), (0..of.links()).map(|m| of.bare_link(m)).collect())
        });
        let mut packed = Self::of_own(aps, means.collect(), turns);
        for (k, (beam, moments)) in packed.beams.iter_mut().zip(&*all).enumerate() {
            crate::threads::checkpoint()?;
            let mut links = Vec::from_iter(factors(moments, turns).into_iter().enumerate());
            links.retain(|(_, factor)| *factor != Complex64::ZERO);
            let size = links.len();
            let covariances = moments.dependence.as_ref().map_or(&[][..], Dependence::covariances);
            let mut parts = Vec::new();
            for (j, matrix) in covariances.iter().enumerate() {
                let scales = Vec::from_iter(links.iter().map(|&(a, _)| matrix[(a, a)].re.sqrt()));
                let unit = |(&(a, factor), &scale): (&(usize, Complex64), &f64)| {
                    (a, if scale > 0.0 { factor / scale } else { Complex64::ZERO })
                };
                let units = Vec::from_iter(links.iter().zip(&scales).map(unit));
                let mut turned = Rows::zeros(size, size);
                for (row, &(a, left)) in turned.iter_mut().zip(&units) {
                    let given = matrix.row(a);
                    update_with(row, &units, |_, (b, right)| (given[b] * left * right.conj()).re);
                }
                let (variance, own) = split(&scales, turned, (j, k))?;
                beam.links()
                    .zip(variance)
                    .for_each(|(link, x)| packed.variance.row_mut(link)[j] = x);
                parts.push(own);
            }
            let of_means = beam.others.iter().copied().zip(beam.means.iter().skip(1));
            let of_parts =
                parts.iter().enumerate().flat_map(|(j, own)| own.iter().map(move |row| (j, row)));
            let mut rows = Vec::from_iter(of_means.chain(of_parts));
            rows.sort_by_key(|&(j, _)| j);
            let mut means = Rows::zeros(rows.len() + 1, size);
            let all = beam.means.iter().take(1).chain(rows.iter().map(|&(_, row)| row));
            means.iter_mut().zip(all).for_each(|(row, given)| row.copy_from_slice(given));
            beam.others = rows.iter().map(|&(j, _)| j).collect();
            beam.means = means;
        }
        Ok(Self { dependent: Some(Dependent { moments: all, turns }), ..packed })
    }
}

impl Dependent {
    /// Calls `visit` for each batch of samples, with the amounts by which that batch moves each user's ln SINR. `amplitudes` has a
    /// row for each user, and a user's disturbance is its interference plus its noise.
    pub(super) fn for_batches(
        &self,
        amplitudes: &Rows,
        disturbances: &[f64],
        mut visit: impl FnMut(&[f64]),
    ) {
        let mut sums: Vec<Vec<f64>> = Vec::new();
        let filters =
            Vec::from_iter(self.moments.iter().zip(amplitudes.iter()).map(|(moments, x)| {
                let turned = moments.aps.iter().zip(factors(moments, self.turns));
                Vec::from_iter(turned.map(|(&m, factor)| factor * x[m]))
            }));
        let variances = variance_deviations(&self.moments, &filters);
        for (k, moments) in self.moments.iter().enumerate() {
            // The beam's power and its phase are also estimated from the samples, and so add to its error.
            let drift = |link: usize, row: &[f64]| {
                let (own, at) = (moments.mean(link, moments.own), 2 * moments.own);
                let twist = (Complex64::new(row[at], row[at + 1]) / own).im;
                Complex64::new(
                    -0.5 * row[row.len() - 1],
                    if self.turns && twist.is_finite() { -twist } else { 0.0 },
                )
            };
            moments.changes(&filters[k], &variances[k], drift, |batch, change| {
                sums.resize(sums.len().max(batch + 1), vec![0.0; disturbances.len()]);
                sums[batch][k] += change.ln_signal;
                let changes = change.interference.iter().zip(disturbances);
                sums[batch]
                    .iter_mut()
                    .zip(changes)
                    .for_each(|(sum, (change, all))| *sum -= change / all);
            });
        }
        sums.iter().for_each(|batch| visit(batch));
    }
}
