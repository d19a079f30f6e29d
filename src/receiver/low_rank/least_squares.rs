//! One user's filter from any means, with or without negative entries.
//!
//! It minimizes Σ_m w_m y_m² + Σ_j x_j² / d_j over a mix x, for y = own + Σ_j x_j mean_j. A filter
//! without a negative entry clips y at 0. The objective is then convex and piecewise quadratic, and
//! Newton's method solves it anew on the links where y is positive until those stay the same.

use super::LEAST_GAIN;
use crate::linalg::{Aligned, Inverter, Picked, accumulate, gram, padded, vectorized};

/// The memory of the problem, and its last solution.
#[derive(Default)]
pub(crate) struct LeastSquares {
    /// The combination y, and the metric on the links where y counts.
    combined: Aligned,
    clipped: Aligned,
    matrix: Vec<f64>,
    /// The penalty 1 / d of each user. The user that is solved for is first, and its own share of the mix is 1.
    penalties: Vec<f64>,
    mix: Vec<f64>,
    best: Vec<f64>,
    inverter: Inverter,
}

impl LeastSquares {
    /// Makes room for the given numbers of links and means.
    pub(crate) fn reset(&mut self, links: usize, means: usize) {
        [&mut self.combined, &mut self.clipped]
            .into_iter()
            .for_each(|x| x.reset(padded(links) + 8));
        self.matrix.resize(self.matrix.len().max(means * means), 0.0);
        self.inverter.reserve(means);
    }

    /// The least objective, or NaN if a matrix cannot be factored. The first of the `means` is the user's
    /// own, and the others have the `strengths` d. With `signs`, y is clipped, and is first taken to be
    /// positive where they are.
    pub(crate) fn minimize(
        &mut self,
        means: Picked<'_>,
        metric: &[f64],
        strengths: impl Iterator<Item = f64>,
        signs: Option<&[f64]>,
    ) -> f64 {
        self.penalties.clear();
        self.penalties.extend([0.0].into_iter().chain(strengths.map(|d| d.recip().min(1e300))));
        self.mix.resize(means.count(), 0.0);
        vectorized(
            #[inline(always)]
            || {
                let starts = signs.unwrap_or(metric).iter().zip(metric);
                self.clipped
                    .iter_mut()
                    .zip(starts)
                    .for_each(|(x, (&sign, &w))| *x = if sign > 0.0 { w } else { 0.0 });
                self.descend(means, metric, if signs.is_some() { 0.0 } else { f64::NEG_INFINITY })
            },
        )
    }

    /// The combination y, before it is clipped.
    pub(crate) fn combined(&self) -> &[f64] {
        &self.combined
    }

    /// How much of each mean the filter w y picks up, but for its sign. The first is 0.
    pub(super) fn leaks(&self) -> impl Iterator<Item = f64> {
        self.mix.iter().zip(&self.penalties).map(|(x, penalty)| x * penalty)
    }

    /// Only the links where y is above `least` count.
    #[inline(always)]
    fn descend(&mut self, means: Picked<'_>, metric: &[f64], least: f64) -> f64 {
        let mut lowest = f64::INFINITY;
        for _ in 0..50 {
            if self.newton_step(means, metric.len()).is_none() {
                return f64::NAN;
            }
            let (mut objective, changed) = self.evaluate(means, metric, least);
            if !changed {
                return objective;
            }
            for halvings in 0.. {
                if objective < lowest {
                    break;
                }
                if halvings == 40 {
                    return objective;
                }
                self.mix.iter_mut().zip(&self.best).for_each(|(x, best)| *x = 0.5 * (*x + best));
                objective = self.evaluate(means, metric, least).0;
            }
            lowest = objective;
            self.best.clone_from(&self.mix);
        }
        lowest
    }

    /// Sets the mix that is best if the links of `clipped` are those that count.
    #[inline(always)]
    fn newton_step(&mut self, means: Picked<'_>, width: usize) -> Option<()> {
        let size = self.mix.len();
        if size > 1 {
            let matrix = &mut self.matrix[..size * size];
            gram(means, &self.clipped[..width], matrix);
            // The own entry only scales the mix, and doubling it keeps the matrix well definite.
            matrix[0] += matrix[0].max(LEAST_GAIN);
            (1..size).for_each(|i| matrix[i * (size + 1)] += self.penalties[i]);
            self.inverter.invert(size, matrix, &mut self.mix)?;
            let own = self.mix[0];
            self.mix.iter_mut().for_each(|x| *x /= own);
        }
        self.mix[0] = 1.0;
        Some(())
    }

    /// The objective of the mix, and whether the links that count have changed.
    #[inline(always)]
    fn evaluate(&mut self, means: Picked<'_>, metric: &[f64], least: f64) -> (f64, bool) {
        let (combined, clipped) =
            (&mut self.combined[..metric.len()], &mut self.clipped[..metric.len()]);
        combined.fill(0.0);
        accumulate(means, &self.mix, combined);
        let (mut sums, mut changes) = ([0.0; 8], [0.0; 8]);
        let lines = combined.as_chunks::<8>().0.iter().zip(metric.as_chunks::<8>().0);
        for (clipped, (y, w)) in clipped.as_chunks_mut::<8>().0.iter_mut().zip(lines) {
            for i in 0..8 {
                let new = if y[i] > least { w[i] } else { 0.0 };
                (sums[i], changes[i]) =
                    (sums[i] + y[i] * new * y[i], changes[i] + (new - clipped[i]).abs());
                clipped[i] = new;
            }
        }
        let penalty: f64 = self.mix.iter().zip(self.leaks()).map(|(x, leak)| x * leak).sum();
        (sums.iter().sum::<f64>() + penalty, changes.iter().sum::<f64>() != 0.0)
    }
}
