//! Channels as plain arrays, with the formulas of their precoders written out.

use cellfree::downlink::Channels;
use cellfree::ndarray::{Array1, Array2, Array4, ArrayView4, Axis, s};
use cellfree::num_complex::Complex64;
use cellfree::{Result, Snr};

use super::random::Dice;

/// The noise is 1.
pub struct Sampled {
    pub h: Array4<Complex64>,
    pub errors: Array4<Complex64>,
    pub serving: Array2<bool>,
    pub caps: Array1<f64>,
    pub priorities: Array1<f64>,
}

impl Sampled {
    /// Known or estimated channels, often with APs that have no price, more users than antennas, parallel or nearly parallel
    /// channels, zero links, and links up to `most_db` above the noise.
    pub fn hard(dice: &mut Dice, most_db: f64) -> Self {
        let (samples, aps, users, n) = (
            dice.pick([1, 1, 1, 2, 9]),
            1 + dice.below(8),
            if dice.chance(0.1) { 8 + dice.below(33) } else { 1 + dice.below(7) },
            dice.pick([1, 1, 2, 4]),
        );
        let (top, spread, error) = (
            dice.between(-10.0, most_db),
            dice.pick([0.0, 20.0, 40.0]),
            dice.pick([0.0, 0.0, 1e-4, 0.1]),
        );
        let (zeros, unserved) = (dice.pick([0.0, 0.0, 0.4]), dice.pick([0.0, 0.0, 0.6]));
        let gains = Array2::from_shape_fn((aps, users), |(m, k)| {
            dice.db(top - spread, top) * f64::from(m == k % aps || !dice.chance(zeros))
        });
        let mut h = Array4::from_shape_fn((samples, aps, users, n), |(_, m, k, _)| {
            dice.normal() * gains[[m, k]].sqrt()
        });
        let mut serving =
            Array2::from_shape_fn((aps, users), |(m, k)| m == k % aps || !dice.chance(unserved));
        if users > 1 && dice.chance(0.2) {
            let parallel = &h.slice(s![.., .., 0, ..]) * dice.normal();
            h.slice_mut(s![.., .., 1, ..]).assign(&parallel);
            serving[[0, 1]] = true;
        }
        if users > 1 && dice.chance(0.2) {
            // Two users are at nearly one angle from each AP.
            let apart = dice.db(-60.0, -10.0);
            for ((_, m, k, a), h) in h.slice_mut(s![.., .., ..2, ..]).indexed_iter_mut() {
                *h = Complex64::from_polar(
                    gains[[m, k]].sqrt(),
                    a as f64 * (m as f64 + apart * k as f64),
                );
            }
        }
        let (mut errors, rank) = (Array4::zeros((aps, users, n, n)), 1 + dice.below(2 * n));
        // The rounding of a singular covariance is heard by a precoder that nulls it, so it must be far below the noise.
        let error = if rank < n { f64::min(error, 1e4 / 10f64.powf(0.1 * top)) } else { error };
        for ((m, k), gain) in gains.indexed_iter() {
            let root = Array2::from_shape_fn((n, rank), |_| {
                dice.normal() * (error * gain / rank as f64).sqrt()
            });
            errors.slice_mut(s![m, k, .., ..]).assign(&root.dot(&root.t().mapv(|z| z.conj())));
        }
        Self {
            h,
            errors,
            serving,
            caps: dice.spread(aps, 10.0),
            priorities: dice.spread(users, 6.0),
        }
    }

    pub fn build(&self) -> Result<Channels> {
        let builder = Channels::builder(self.h.view())
            .snr(Snr::linear(1.0))
            .serving(self.serving.view())
            .any_units();
        let builder = if self.errors.iter().all(|&z| z == Complex64::ZERO) {
            builder
        } else {
            builder.error_covariance(self.errors.view())
        };
        builder.max_power(self.caps.view()).priorities(self.priorities.view()).build()
    }

    pub fn powers(&self, w: ArrayView4<Complex64>) -> Array1<f64> {
        Array1::from_iter(
            w.axis_iter(Axis(1)).map(|at_ap| at_ap.mapv(|z| z.norm_sqr()).sum() / w.dim().0 as f64),
        )
    }

    pub fn sinr(&self, w: ArrayView4<Complex64>) -> Array1<f64> {
        let (samples, aps, users, _) = w.dim();
        Array1::from_shape_fn(users, |k| {
            let gain = |(s, j): (usize, usize)| {
                (self.h.slice(s![s, .., k, ..]).mapv(|z| z.conj()) * w.slice(s![s, .., j, ..]))
                    .sum()
            };
            let mut gains = Array2::from_shape_fn((samples, users), gain);
            let mean = gains.column(k).sum() / samples as f64;
            gains.column_mut(k).mapv_inplace(|g| g - mean);
            let error = |(s, m, j): (usize, usize, usize)| {
                let w = w.slice(s![s, m, j, ..]);
                w.mapv(|z| z.conj()).dot(&self.errors.slice(s![m, k, .., ..]).dot(&w)).re
            };
            let errors: f64 =
                cellfree::ndarray::indices((samples, aps, users)).into_iter().map(error).sum();
            mean.norm_sqr() / ((gains.mapv(|g| g.norm_sqr()).sum() + errors) / samples as f64 + 1.0)
        })
    }
}
