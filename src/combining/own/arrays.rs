//! What is kept of a user's own samples, as plain arrays.

use ndarray::{Array3, Array4, ArrayView3, ArrayView4};
use num_complex::Complex64;

use super::Samples;
use crate::check::{self, Within};
use crate::error::{Error, Index, Result};

impl Samples {
    /// The number of samples so far.
    #[must_use]
    pub fn count(&self) -> usize {
        self.count
    }

    /// Each [batch](Self::batches)'s own moments, to store. The mean and the variance of v_mkᴴ h_mj are at \[b, m, k, j\],
    /// with a single m for central vectors. The mean of ‖v_mk‖² is at \[b, m, k\].
    #[must_use]
    pub fn to_arrays(&self) -> (Array4<Complex64>, Array4<f64>, Array3<f64>) {
        let ((aps, users), batches) = (self.size, self.batches());
        let shape = (batches, self.rows(), users, users);
        let (mut mean, mut variance, mut power) =
            (Array4::zeros(shape), Array4::zeros(shape), Array3::zeros((batches, aps, users)));
        for (b, tallies) in self.tallies.iter().enumerate() {
            for (row, tally) in tallies.iter().enumerate() {
                let share = (tally.count.max(1) as f64).recip();
                tally
                    .powers
                    .iter()
                    .enumerate()
                    .for_each(|(i, x)| power[[b, row + i / users, i % users]] = x * share);
                for k in 0..users {
                    tally.for_each_gain(k, |j, own, squares| {
                        (mean[[b, row, k, j]], variance[[b, row, k, j]]) = (own, squares * share);
                    });
                }
            }
        }
        (mean, variance, power)
    }

    /// Goes on from the [arrays](Self::to_arrays) of so many samples, in place of any that it has.
    ///
    /// # Errors
    /// For shapes that do not fit, and values that are negative or out of range.
    pub fn with_arrays(
        self,
        count: usize,
        mean: ArrayView4<'_, Complex64>,
        variance: ArrayView4<'_, f64>,
        power: ArrayView3<'_, f64>,
    ) -> Result<Self> {
        let (mut samples, (_, aps, users)) =
            (Self { count: 0, antennas: None, ..self }, power.dim());
        check::at_least("count", count, 1)?;
        check::samples(count.max(2))?;
        samples.set_size(aps, users)?;
        let shape = [samples.batches(), samples.rows(), users, users];
        let shapes = [
            ("mean", mean.shape(), &shape[..]),
            ("variance", variance.shape(), &shape),
            ("power", power.shape(), &[shape[0], aps, users]),
        ];
        if let Some((argument, found, wanted)) =
            shapes.into_iter().find(|(_, found, wanted)| found != wanted)
        {
            return Err(Error::Shape {
                argument,
                found: found.to_vec(),
                rule: format!("it must be {wanted:?}"),
            });
        }
        for (b, tallies) in samples.tallies.iter_mut().enumerate() {
            for (row, tally) in tallies.iter_mut().enumerate() {
                tally.count = count.saturating_sub(b).div_ceil(shape[0]);
                let size = tally.count as f64;
                for (i, sum) in tally.powers.iter_mut().enumerate() {
                    let (m, k) = (row + i / users, i % users);
                    *sum = size
                        * Within(0.0, 1e100).at(
                            "power",
                            Index::Array3(b, m, k),
                            power[[b, m, k]],
                        )?;
                }
                let served = Vec::from_iter((0..users).filter(|&k| tally.power(k) > 0.0));
                for k in served {
                    tally.push_gains(k, |j| {
                        let (index, own) = (Index::Array4(b, row, k, j), mean[[b, row, k, j]]);
                        Within(0.0, 1e100).at("mean", index, own.l1_norm())?;
                        Ok((
                            own,
                            size * Within(0.0, 1e200).at(
                                "variance",
                                index,
                                variance[[b, row, k, j]],
                            )?,
                        ))
                    })?;
                }
            }
        }
        Ok(Self { count, ..samples })
    }
}
