//! Running moments of one user's signal, and the estimates that follow by the delta method.

use num_complex::Complex64;

use super::Estimate;
use crate::linalg::dot;

/// The parts of one user's signal, r = gain × its symbol + interference + noise.
#[derive(Clone, Copy, Default)]
pub(super) struct Signal {
    pub(super) gain: Complex64,
    pub(super) interference: Complex64,
    pub(super) noise: Complex64,
}

/// Re gain, Im gain, |gain|², |interference|² and |noise|².
type Sample = [f64; 5];

/// The means and the centred sums of products, updated by Welford's method.
#[derive(Clone, Default)]
pub(super) struct Moments {
    count: f64,
    mean: Sample,
    products: [Sample; 5],
}

impl Moments {
    pub(super) fn add(&mut self, signal: &Signal) {
        let Signal { gain, interference, noise } = signal;
        let sample = [gain.re, gain.im, gain.norm_sqr(), interference.norm_sqr(), noise.norm_sqr()];
        self.count += 1.0;
        let (offset, share): (Sample, _) =
            (std::array::from_fn(|i| sample[i] - self.mean[i]), self.count.recip());
        for ((mean, products), a) in self.mean.iter_mut().zip(&mut self.products).zip(offset) {
            *mean += a * share;
            products.iter_mut().zip(offset).for_each(|(sum, b)| *sum += a * b * (1.0 - share));
        }
    }

    /// The desired signal's power |E gain|².
    pub(super) fn desired(&self) -> Estimate {
        let [re, im, ..] = self.mean;
        let first_order = self.estimate(re * re + im * im, [2.0 * re, 2.0 * im, 0.0, 0.0, 0.0]);
        Estimate { standard_error: first_order.standard_error.hypot(self.floor()), ..first_order }
    }

    /// The beamforming uncertainty, which is the variance of the gain.
    pub(super) fn uncertainty(&self) -> Estimate {
        let [re, im, ..] = self.mean;
        self.estimate(
            (self.products[0][0] + self.products[1][1]) / (self.count - 1.0),
            [-2.0 * re, -2.0 * im, 1.0, 0.0, 0.0],
        )
    }

    pub(super) fn interference(&self) -> Estimate {
        self.estimate(self.mean[3], [0.0, 0.0, 0.0, 1.0, 0.0])
    }

    pub(super) fn noise(&self) -> Estimate {
        self.estimate(self.mean[4], [0.0, 0.0, 0.0, 0.0, 1.0])
    }

    pub(super) fn sinr(&self) -> Estimate {
        let [re, im, _, interference, noise] = self.mean;
        let rest = self.uncertainty().value + interference + noise;
        let sinr = self.desired().value / rest;
        let gradient = [2.0 * re * (1.0 + sinr), 2.0 * im * (1.0 + sinr), -sinr, -sinr, -sinr];
        let first_order = self.estimate(sinr, gradient.map(|x| x / rest));
        Estimate {
            standard_error: first_order.standard_error.hypot(self.floor() / rest),
            ..first_order
        }
    }

    /// The second-order error of |E gain|², which is all of it where the mean is lost in its own
    /// noise.
    fn floor(&self) -> f64 {
        3f64.sqrt() * self.uncertainty().value / self.count
    }

    /// A function of the means, from its value and its gradient.
    fn estimate(&self, value: f64, gradient: Sample) -> Estimate {
        let sum = dot(&self.products.map(|row| dot(&row, &gradient)), &gradient);
        Estimate { value, standard_error: (sum.abs() / (self.count * (self.count - 1.0))).sqrt() }
    }
}
