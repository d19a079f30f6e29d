//! Beams from the sampled moments of APs that depend on each other.

use std::sync::Arc;

use num_complex::Complex64;

use super::packed::{Dependent, Packed, factors};
use super::second::split;
use crate::error::Result;
use crate::linalg::{Matrix, Rows};
use crate::moments::{Dependence, Link, Moments};

impl Packed {
    /// [`new`](Self::new) for dependent moments at a noise of 1. Each covariance is [`split`] into variances and further
    /// parts of the means.
    pub(crate) fn of_dependent(
        aps: usize,
        all: Vec<Moments>,
        gain: impl Fn(usize, &Link) -> f64,
        turns: bool,
    ) -> Result<Self> {
        let bare = |link: &Link| Link {
            mean: link.mean.clone(),
            variance: link.variance.clone(),
            deviations: Vec::new(),
            ..*link
        };
        let means = all.iter().enumerate().map(|(k, of)| Moments {
            links: of.links.iter().map(bare).collect(),
            ..Moments::new(k, of.coherent.clone())
        });
        let mut packed = Self::new(aps, means.collect(), 1.0, gain, turns);
        for (k, (beam, moments)) in packed.beams.iter_mut().zip(&all).enumerate() {
            crate::threads::checkpoint()?;
            let mut links = Vec::from_iter(factors(moments, turns).into_iter().enumerate());
            links.retain(|(_, factor)| *factor != Complex64::ZERO);
            let size = links.len();
            let mut rows = Vec::from_iter(
                beam.others
                    .iter()
                    .zip(beam.means.iter().skip(1))
                    .map(|(&j, row)| (j, row.to_vec())),
            );
            for (j, matrix) in
                moments.dependence.iter().flat_map(Dependence::covariances).enumerate()
            {
                let scales = Vec::from_iter(links.iter().map(|&(a, _)| matrix[(a, a)].re.sqrt()));
                let turned = Matrix::from_fn(size, size, |a, b| match scales[a] * scales[b] {
                    0.0 => Complex64::ZERO,
                    unit => {
                        matrix[(links[a].0, links[b].0)] * links[a].1 * links[b].1.conj() / unit
                    }
                });
                let (variance, parts) = split(&scales, &turned, (j, k))?;
                beam.links()
                    .zip(variance)
                    .for_each(|(link, x)| packed.variance.row_mut(link)[j] = x);
                rows.extend(parts.into_iter().map(|part| (j, part)));
            }
            rows.sort_by_key(|(j, _)| *j);
            let own = beam.means.row(0).to_vec();
            beam.means =
                Rows::from_fn(
                    rows.len() + 1,
                    size,
                    |i, m| if i == 0 { own[m] } else { rows[i - 1].1[m] },
                );
            beam.others = rows.into_iter().map(|(j, _)| j).collect();
        }
        Ok(Self { dependent: Some(Arc::new(Dependent { moments: all, turns })), ..packed })
    }
}

impl Dependent {
    /// The standard error of each ln SINR, for a row of amplitudes for each user, and each user's interference and noise.
    pub(super) fn standard_errors(&self, amplitudes: &Rows, disturbances: &[f64]) -> Vec<f64> {
        let mut sums: Vec<Vec<f64>> = Vec::new();
        for (k, (moments, x)) in self.moments.iter().zip(amplitudes.iter()).enumerate() {
            let turned = moments.links.iter().zip(factors(moments, self.turns));
            let filter = Vec::from_iter(turned.map(|(link, factor)| factor * x[link.ap]));
            // The beam's power is taken from the samples too, and so is its turn.
            let drift = |link: &Link, row: &[f64]| {
                let (own, at) = (link.mean[moments.own], 2 * moments.own);
                let twist = (Complex64::new(row[at], row[at + 1]) / own).im;
                Complex64::new(
                    -0.5 * row[row.len() - 1],
                    if self.turns && twist.is_finite() { -twist } else { 0.0 },
                )
            };
            moments.changes(&filter, drift, |batch, change| {
                sums.resize(sums.len().max(batch + 1), vec![0.0; disturbances.len()]);
                sums[batch][k] += change.ln_signal;
                let changes = change.interference.iter().zip(disturbances);
                sums[batch]
                    .iter_mut()
                    .zip(changes)
                    .for_each(|(sum, (change, all))| *sum -= change / all);
            });
        }
        (0..disturbances.len())
            .map(|k| sums.iter().map(|batch| batch[k].powi(2)).sum::<f64>().sqrt())
            .collect()
    }
}
