//! What is kept of a user's own samples, as plain arrays.

use std::borrow::Cow;

use ndarray::{Array2, Array3, Array4, ArrayView3, ArrayView4, ArrayViewMut3};
use num_complex::Complex64;

use super::batch::Batch;
use super::products::Products;
use super::{Aps, Samples, runs};
use crate::check::{self, Within};
use crate::error::{Error, Index, Result};
use crate::linalg::samples::LANES;
use crate::moments::pairs;

impl Samples {
    /// Each [batch](Self::batches)'s own moments, to store. The mean and the variance of v_mkᴴ h_mj are at \[b, m, k, j\],
    /// with a single m for central vectors. The mean of ‖v_mk‖² is at \[b, m, k\]. Of n samples in B batches, batch b has
    /// ⌈(n − b) / B⌉. [Local](Self::local) vectors also need their [covariances](Self::write_covariances).
    #[must_use]
    pub fn to_arrays(&self) -> (Array4<Complex64>, Array4<f64>, Array3<f64>) {
        self.to_packed_arrays(self.rows())
    }

    /// [`to_arrays`](Self::to_arrays) with fewer rows than APs, which saves memory where few APs serve each user. Row i of user k
    /// then belongs to the i-th AP that serves k. If some user has more APs than `rows`, there are as many rows as it has.
    #[must_use]
    pub fn to_packed_arrays(&self, rows: usize) -> (Array4<Complex64>, Array4<f64>, Array3<f64>) {
        let ((aps, users), batches) = (self.size, self.batches());
        let serves = |m: usize, k: usize| self.batches.iter().any(|x| x.rows[m].power(k) > 0.0);
        let (places, most) = places(self.rows(), users, serves);
        let shape = (batches, rows.max(most).min(self.rows()), users, users);
        let (mut mean, mut variance, mut power) =
            (Array4::zeros(shape), Array4::zeros(shape), Array3::zeros((batches, aps, users)));
        for (b, batch) in self.levelled().iter().enumerate() {
            for (m, tally) in batch.rows.iter().enumerate() {
                let share = (tally.count as f64).recip();
                for (i, sum) in tally.powers.iter().enumerate() {
                    power[[b, m + i / users, i % users]] = sum * share;
                }
                for k in 0..users {
                    let row = if shape.1 < self.rows() { places[[m, k]] } else { m };
                    tally.for_each_gain(k, |j, own, squares| {
                        (mean[[b, row, k, j]], variance[[b, row, k, j]]) = (own, squares * share);
                    });
                }
            }
        }
        (mean, variance, power)
    }

    /// For [local](Self::local) vectors, the number of pairs: for each user k, each AP m that serves it with each such
    /// AP l ≤ m. All others have none.
    #[must_use]
    pub fn pairs(&self) -> usize {
        self.aps.pairs()
    }

    /// Writes each batch's covariance of v_mkᴴ h_mj with v_lkᴴ h_lj at \[b, pair, j\], for those [`pairs`](Self::pairs) in
    /// that order. They may take gigabytes, so they go to your own array.
    ///
    /// # Errors
    /// If that is not batches × pairs × K.
    pub fn write_covariances(&self, mut out: ArrayViewMut3<'_, Complex64>) -> Result<()> {
        check::axes("out", out.shape(), &[self.batches(), self.pairs(), self.size.1])?;
        self.check_covariances()?;
        for (batch, mut out) in self.with_products()?.levelled().iter().zip(out.outer_iter_mut()) {
            let all = batch
                .products
                .iter()
                .flat_map(|products| pairs(products.size).map(move |at| (products, at)));
            let share = (batch.count() as f64).recip();
            for ((products, at), mut row) in all.zip(out.outer_iter_mut()) {
                for (j, entry) in row.iter_mut().enumerate() {
                    *entry = products.sums[products.place(at, j)].lane(j % LANES) * share;
                }
            }
        }
        Ok(())
    }

    /// The batches, brought to even sizes. Each keeps its own samples, and takes what it lacks from those that have too
    /// many.
    fn levelled(&self) -> Cow<'_, [Batch]> {
        let (mut left, wanted) = (self.sizes(), runs::levelled(&self.sizes()));
        if left == wanted {
            return Cow::Borrowed(&self.batches);
        }
        let mut levelled = vec![Batch::new(self.size, self.rows(), self.across()); wanted.len()];
        let own = (0..wanted.len()).map(|b| (b, b));
        for (to, from) in own.chain(ndarray::indices((wanted.len(), left.len()))) {
            let count = left[from].min(wanted[to] - levelled[to].count());
            if count > 0 {
                levelled[to].absorb(&self.batches[from], count);
                left[from] -= count;
            }
        }
        Cow::Owned(levelled)
    }

    /// Goes on from the [arrays](Self::to_arrays) of so many samples, [packed](Self::to_packed_arrays) or not, in place of any that it has. For
    /// [local](Self::local) vectors, [`with_covariances`](Self::with_covariances) must follow.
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
        let ((given, aps, users), usual) = (power.dim(), self.usual_batches());
        check::at_least("count", count, 1)?;
        check::samples(count.max(2))?;
        self.check_size((aps, users))?;
        let rows = self.rows_of(aps);
        let (places, most) = places(rows, users, |m, k| (0..given).any(|b| power[[b, m, k]] > 0.0));
        let held = mean.dim().1.clamp(most, rows);
        let shape = [given.clamp(count.min(usual / 2), 2 * usual), held, users, users];
        check::axes("power", power.shape(), &[shape[0], aps, users])?;
        check::axes("mean", mean.shape(), &shape)?;
        check::axes("variance", variance.shape(), &shape)?;
        let mut samples = Self {
            size: (aps, users),
            normalizes: self.normalizes,
            any_units: self.any_units,
            ..Self::new(self.aps)
        };
        for (b, count) in runs::even(count, given).into_iter().enumerate() {
            let (mut batch, size) = (Batch::new((aps, users), rows, None), count as f64);
            for (row, tally) in batch.rows.iter_mut().enumerate() {
                tally.count = count;
                for (i, sum) in tally.powers.iter_mut().enumerate() {
                    let (m, k) = (row + i / users, i % users);
                    *sum = size
                        * Within(0.0, 1e100).at(
                            "power",
                            Index::Array3(b, m, k),
                            power[[b, m, k]],
                        )?;
                }
                for k in Vec::from_iter((0..users).filter(|&k| tally.power(k) > 0.0)) {
                    let (gains, row) =
                        (tally.gains_mut(k), if held < rows { places[[row, k]] } else { row });
                    for j in 0..users {
                        let (index, own) = (Index::Array4(b, row, k, j), mean[[b, row, k, j]]);
                        Within(0.0, 1e100).at("mean", index, own.l1_norm())?;
                        let variance =
                            Within(0.0, 1e200).at("variance", index, variance[[b, row, k, j]])?;
                        gains[j / LANES].0.set_lane(j % LANES, own);
                        gains[j / LANES].1.0[j % LANES] = size * variance;
                    }
                }
            }
            samples.batches.push(batch);
        }
        if samples.aps.serving().is_some() {
            let has_served =
                |m: usize, k: usize| samples.batches.iter().any(|x| x.rows[m].power(k) > 0.0);
            samples.aps = Aps::Dependent(super::serving((count, aps, users), has_served)?);
        }
        Ok(samples)
    }

    /// After [`with_arrays`](Self::with_arrays): adds the [covariances](Self::write_covariances) of [local](Self::local) vectors.
    ///
    /// # Errors
    /// For a shape that does not fit the arrays, and values that are out of range.
    pub fn with_covariances(mut self, covariances: ArrayView3<'_, Complex64>) -> Result<Self> {
        let (Aps::Dependent(serving), [_, ..], None) = (&self.aps, &self.batches[..], &self.kept)
        else {
            return Err(Error::needs(
                "with_arrays",
                "covariances only add to the arrays of Samples::local",
            ));
        };
        let users = self.size.1;
        let shape = [self.batches.len(), self.pairs(), users];
        check::axes("covariances", covariances.shape(), &shape)?;
        for (b, (batch, given)) in self.batches.iter_mut().zip(covariances.outer_iter()).enumerate()
        {
            let (size, mut rows) = (batch.count() as f64, given.outer_iter().enumerate());
            batch.products.clear();
            for (k, aps) in serving.iter().enumerate() {
                let mut products = Products::new(aps.len(), users);
                for (a, &m) in aps.iter().enumerate() {
                    let gains = batch.rows[m].gains(k).unwrap_or_default().iter().enumerate();
                    gains.for_each(|(c, (mean, _))| products.means[c * aps.len() + a] = *mean);
                }
                for (at, (row, entries)) in pairs(aps.len()).zip(&mut rows) {
                    for (j, entry) in entries.iter().enumerate() {
                        Within(0.0, 1e200).at(
                            "covariances",
                            Index::Array3(b, row, j),
                            entry.l1_norm(),
                        )?;
                        let place = products.place(at, j);
                        products.sums[place].set_lane(j % LANES, entry * size);
                    }
                }
                batch.products.push(products);
            }
        }
        Ok(self)
    }
}

/// For each link, the number of its user's serving APs that come before it. Also returns the most serving APs of any user.
fn places(
    aps: usize,
    users: usize,
    serves: impl Fn(usize, usize) -> bool,
) -> (Array2<usize>, usize) {
    let (mut places, mut counts) = (Array2::zeros((aps, users)), vec![0; users]);
    for ((m, k), place) in places.indexed_iter_mut() {
        *place = counts[k];
        counts[k] += usize::from(serves(m, k));
    }
    (places, counts.into_iter().max().unwrap_or(0))
}
