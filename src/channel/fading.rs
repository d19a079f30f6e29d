//! The matrix of large-scale gains.

use std::fmt;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, Axis};
use num_complex::Complex64;

use super::{LN_PER_DB, Layout, PathLoss, Shadowing};
use crate::check::{self, Within};
use crate::error::{Error, Index, Result};
use crate::linalg::{Rows, exp_in_place, extent, update, update_with};
use crate::random::{Purpose, Seed};
use crate::units::Decibels;

/// The range of the gains other than zero. Within it a receiver's weights, which go as ratios of gains, fit an `f64`.
const GAIN: Within = Within(1e-150, 1e100);

/// The large-scale gains β: a linear power gain from each of K users to each of M APs.
///
/// A gain is 0 for a blocked link, and otherwise between 1e-150 and 1e100. Clones share the matrix.
///
/// ```
/// use cellfree::{Fading, ndarray::array};
///
/// // Three APs, two users.
/// let fading = Fading::from_db(
///     array![[-90.0, -120.0], [-110.0, -100.0], [-130.0, -95.0]].view(),
/// )?;
/// assert_eq!((fading.aps(), fading.users()), (3, 2));
/// assert!((fading.view()[[0, 0]] - 1e-9).abs() < 1e-20);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, PartialEq)]
pub struct Fading(Arc<Gains>);

#[derive(PartialEq)]
struct Gains {
    /// The gains, with a row for each user.
    rows: Rows,
    summaries: Vec<Summary>,
}

/// What validation learns about one user's gains.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Summary {
    pub(crate) peak: f64,
    pub(crate) total: f64,
    pub(crate) any_blocked: bool,
}

impl Fading {
    /// Copies M × K linear gains from a view of any memory layout.
    ///
    /// ```
    /// let users_by_aps = cellfree::ndarray::array![[1e-9, 4e-12, 0.0], [2e-11, 3e-10, 1e-13]];
    /// let fading = cellfree::Fading::from_linear(users_by_aps.t())?;
    /// assert_eq!((fading.aps(), fading.users()), (3, 2));
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the matrix is empty or past the [`limits`](crate::limits), or a gain is negative, not
    /// finite or out of range.
    pub fn from_linear(gains: ArrayView2<'_, f64>) -> Result<Self> {
        Self::new(Self::copy("gains", gains)?)
    }

    /// Copies M × K gains in dB. −∞ dB is a blocked link.
    ///
    /// # Errors
    /// If the matrix is empty or past the [`limits`](crate::limits), a gain is NaN or outside −1500
    /// to 1000 dB, or the values look linear. They do if all are between 0 and 0.01, or if none is negative and a fifth of
    /// them are just above 0.
    pub fn from_db(gains: ArrayView2<'_, f64>) -> Result<Self> {
        let fading = Self::from_decibels("gains", gains, 1.0, Within(-1500.0, 1000.0))?;
        check_not_linear(gains).map(|()| fading)
    }

    /// Copies M × K path losses in positive dB: a loss of 95 dB is a gain of −95 dB. +∞ dB is a
    /// blocked link.
    ///
    /// ```
    /// use cellfree::{Fading, ndarray::array};
    ///
    /// let loss = array![[95.0, 120.0], [110.0, 100.0]];
    /// assert_eq!(Fading::from_path_loss_db(loss.view())?, Fading::from_db((-loss).view())?);
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the matrix is empty or past the [`limits`](crate::limits), a loss is NaN, negative or
    /// above 1500 dB, or all are between 0 and 0.01, as linear gains would be.
    pub fn from_path_loss_db(loss: ArrayView2<'_, f64>) -> Result<Self> {
        Self::from_decibels("loss", loss, -1.0, Within(0.0, 1500.0)).map_err(|error| match error {
            Error::Invalid { argument, index, value, .. } if value < 0.0 => {
                let rule =
                    "it must not be negative; negative dB look like gains: use Fading::from_db";
                Error::invalid(argument, index, value, rule)
            }
            other => other,
        })
    }

    /// Makes the gains whose values in dB are `sign` times the given ones.
    fn from_decibels(
        argument: &'static str,
        values: ArrayView2<'_, f64>,
        sign: f64,
        allowed: Within,
    ) -> Result<Self> {
        let mut rows = Self::copy(argument, values)?;
        if values.iter().all(|db| (0.0..0.01).contains(db))
            && let Some(((m, k), &db)) = values.indexed_iter().find(|(_, db)| **db > 0.0)
        {
            let rule =
                "all gains are between 0 and 0.01 dB, so they look linear: use Fading::from_linear";
            return Err(Error::invalid(argument, Index::Matrix(m, k), db, rule));
        }
        for (k, row) in rows.iter_mut().enumerate() {
            for (m, x) in row[..values.nrows()].iter_mut().enumerate() {
                if x.is_nan() {
                    let rule = "it must be a number: a link that is missing has a gain of −∞ dB, or a loss of +∞ dB";
                    return Err(Error::invalid(argument, Index::Matrix(m, k), *x, rule));
                } else if sign * *x != f64::NEG_INFINITY {
                    allowed.at(argument, Index::Matrix(m, k), *x)?;
                }
                *x = Decibels::new(sign * *x).to_linear();
            }
        }
        Self::new(rows)
    }

    /// Draws the gains of a layout: path loss times shadowing. A gain below 1e-150 becomes a
    /// blocked link.
    ///
    /// The [module's page](super) has an example.
    ///
    /// # Errors
    /// If a parameter of the path loss or the shadowing is out of range.
    pub fn draw(
        layout: &Layout,
        path_loss: &PathLoss,
        shadowing: &Shadowing,
        seed: Seed,
    ) -> Result<Self> {
        let (aps, users) = (layout.ap_positions(), layout.user_positions());
        let deviation = shadowing.check(aps.len(), users.len())? * LN_PER_DB;
        let curve = path_loss.curve()?;
        let mut rows = shadowing.draw(layout, seed)?;
        let mut path = vec![0.0; aps.len()];
        for (k, (row, &user)) in rows.iter_mut().zip(users).enumerate() {
            let row = &mut row[..aps.len()];
            layout.area().squared_distances(user, aps, &mut path);
            update_with(row, &path, |z, squared| {
                z * if squared > curve.shadowed_above { deviation } else { 0.0 }
            });
            curve.ln_gains(&mut path, |m| Index::Matrix(m, k))?;
            update_with(row, &path, |x, path| x + path);
            exp_in_place(row);
            update(row, |x| if x < GAIN.least() { 0.0 } else { x });
        }
        Self::new(rows)
    }

    /// The number of APs, M.
    #[must_use]
    pub fn aps(&self) -> usize {
        self.0.rows.len()
    }

    /// The number of users, K.
    #[must_use]
    pub fn users(&self) -> usize {
        self.0.rows.count()
    }

    /// The M × K linear gains. The view is not contiguous.
    #[must_use]
    pub fn view(&self) -> ArrayView2<'_, f64> {
        self.0.rows.view().reversed_axes()
    }

    /// Draws Rayleigh channels g = √β h with independent h ~ CN(0, 1).
    ///
    /// The result is (M · antennas) × K, and row `m * antennas + n` is antenna n of AP m.
    ///
    /// ```
    /// use cellfree::{Fading, Seed, ndarray::array};
    ///
    /// let fading = Fading::from_linear(array![[1.0, 4.0, 9.0]].view())?;
    /// assert_eq!(fading.rayleigh(4, Seed::new(1, 0))?.dim(), (4, 3));
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// If `antennas` is zero, or the result would be past the [`limits`](crate::limits).
    pub fn rayleigh(&self, antennas: usize, seed: Seed) -> Result<Array2<Complex64>> {
        check::antennas(self.aps(), antennas)?;
        check::entries("APs × antennas × users", self.aps() * antennas, self.users())?;
        let (gains, mut stream) = (self.view(), seed.stream(Purpose::SmallScale));
        let shape = (self.aps() * antennas, self.users());
        Ok(Array2::from_shape_fn(shape, |(row, k)| {
            stream.complex_normal() * gains[[row / antennas, k]].sqrt()
        }))
    }

    /// The gains with a row for each user.
    #[inline]
    pub(crate) fn rows(&self) -> &Rows {
        &self.0.rows
    }

    /// One user's M gains.
    #[inline]
    pub(crate) fn of_user(&self, user: usize) -> &[f64] {
        &self.0.rows.row(user)[..self.aps()]
    }

    #[inline]
    pub(crate) fn summaries(&self) -> &[Summary] {
        &self.0.summaries
    }

    /// The first of the APs at which a user's gain is greatest.
    pub(crate) fn strongest_ap(&self, user: usize) -> usize {
        let peak = self.0.summaries[user].peak;
        self.of_user(user).iter().position(|&gain| gain == peak).unwrap_or(0)
    }

    /// Checks that some AP hears each user.
    pub(crate) fn check_heard(&self) -> Result<()> {
        match self.summaries().iter().position(|summary| summary.peak == 0.0) {
            Some(user) => Err(Error::Unserved {
                argument: "gains",
                user,
                reason: "no AP hears it, as all its gains are 0",
            }),
            None => Ok(()),
        }
    }

    fn copy(argument: &'static str, gains: ArrayView2<'_, f64>) -> Result<Rows> {
        check::not_empty(argument, gains.shape())?;
        check::network(gains.nrows(), gains.ncols())?;
        Ok(Rows::from_view(gains.reversed_axes()))
    }

    fn new(rows: Rows) -> Result<Self> {
        let mut summaries = Vec::with_capacity(rows.count());
        for (k, row) in rows.iter().enumerate() {
            let row = &row[..rows.len()];
            let found = extent(row);
            if !(GAIN.contains(found.min) && GAIN.contains(found.max) && found.sum.is_finite())
                && let Some(m) = row.iter().position(|&gain| gain != 0.0 && !GAIN.contains(gain))
            {
                return Err(bad_gain(Index::Matrix(m, k), row[m]));
            }
            summaries.push(Summary {
                peak: found.max,
                total: found.sum,
                any_blocked: found.min == 0.0,
            });
        }
        Ok(Self(Arc::new(Gains { rows, summaries })))
    }
}

/// Refuses values in dB that look like linear gains. Those are positive and span decades, so a good part of them lie
/// just above 0 dB.
fn check_not_linear(gains_db: ArrayView2<'_, f64>) -> Result<()> {
    if gains_db.iter().any(|&db| db < 0.0) {
        return Ok(());
    }
    let mut best = gains_db.fold_axis(Axis(0), 0.0, |most: &f64, db| most.max(*db)).to_vec();
    let typical = *best.select_nth_unstable_by(gains_db.ncols() / 2, f64::total_cmp).1;
    let is_crowded = |db: f64| 0.0 < db && db < (typical / 8.0).min(1.5);
    let crowded = gains_db.iter().filter(|&&db| is_crowded(db)).count();
    let positive = gains_db.iter().filter(|&&db| db > 0.0).count();
    match gains_db.indexed_iter().find(|&(_, &db)| is_crowded(db)) {
        Some(((m, k), &db)) if crowded >= 2 && 5 * crowded > positive => {
            let rule = "no gain is below 0 dB and many are just above, so they look linear: use Fading::from_linear. \
                        If they are in dB, give it 10^(x / 10)";
            Err(Error::invalid("gains", Index::Matrix(m, k), db, rule))
        }
        _ => Ok(()),
    }
}

fn bad_gain(index: Index, gain: f64) -> Error {
    let rule = if !gain.is_finite() {
        "it must be finite: a link that is missing or blocked has a gain of 0"
    } else if gain < 0.0 {
        "it must not be negative; negative gains look like dB: use Fading::from_db"
    } else {
        "it must be between 1e-150 and 1e100, or 0 for a blocked link: beyond that, products overflow"
    };
    Error::invalid("gains", index, gain, rule)
}

impl fmt::Debug for Fading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Fading").field(self.rows()).finish()
    }
}
