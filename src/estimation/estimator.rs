//! The MMSE statistics, and the estimator itself.

use std::fmt;

use ndarray::{Array2, ArrayView2};
use num_complex::Complex64;

use super::pilots::check_finite;
use super::{Overlap, Pilots};
use crate::channel::Fading;
use crate::check;
use crate::error::{Error, Index, Result};
use crate::linalg::{Rows, accumulate, product, update};
use crate::units::Snr;

/// The MMSE channel estimator of every AP. [`Uplink::estimator`](crate::Uplink::estimator) gives
/// it.
///
/// ```text
/// o_kj = |φ_kᴴ φ_j|²                  the overlap of two pilots
/// ψ_mk = 1 + τ Σ_j p_j β_mj o_kj      the power of the de-spread sample
/// c_mk = √(τ p_k) β_mk / ψ_mk         estimate = c_mk × de-spread sample
/// γ_mk = √(τ p_k) β_mk c_mk           the variance of the estimate
/// ```
///
/// Where pilots overlap in part, the estimate is MMSE given the de-spread sample only. One that
/// used all τ samples would be better, and is not the paper's.
///
/// ```
/// let uplink = cellfree::Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
/// let variances = uplink.estimator().variances();
/// assert!(variances[[0, 0]] < uplink.fading().view()[[0, 0]]);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone)]
pub struct Estimator {
    fading: Fading,
    pilots: Pilots,
    pilot_snr: Vec<Snr>,
    pub(crate) overlap: Overlap,
    /// The values 1 / √ψ, with a row for each group of users, or for each user where pilots overlap in part.
    whitening: Rows,
}

impl Estimator {
    /// Computes the statistics for arguments that fit each other.
    pub(crate) fn new(fading: Fading, pilots: Pilots, pilot_snr: Vec<Snr>) -> Self {
        let overlap = Overlap::new(&pilots);
        let (aps, users, gains) = (fading.aps(), fading.users(), fading.rows());
        let energy = |user: &usize| pilots.length() as f64 * pilot_snr[*user].to_linear();
        let energies: Vec<f64> = overlap.order.iter().map(energy).collect();
        let mut whitening = match &overlap.partial {
            Some(o) => product(
                Rows::from_fn(users, users, |k, j| o.row(k)[j] * energies[j]).plain(),
                gains.plain(),
            ),
            None => {
                let mut received = Rows::zeros(overlap.groups.len(), aps);
                for (row, slots) in received.iter_mut().zip(&overlap.groups) {
                    accumulate(
                        gains.pick(&overlap.order[slots.clone()]),
                        &energies[slots.clone()],
                        row,
                    );
                }
                received
            }
        };
        for row in whitening.iter_mut() {
            update(row, |x| (1.0 + x).sqrt().recip());
            row[aps..].fill(0.0);
        }
        Self { fading, pilots, pilot_snr, overlap, whitening }
    }

    /// The M × K coefficients c.
    #[must_use]
    pub fn coefficients(&self) -> Array2<f64> {
        self.tabulate(|deviation, whitening| deviation * whitening)
    }

    /// The M × K variances γ of the estimates at one antenna.
    #[must_use]
    pub fn variances(&self) -> Array2<f64> {
        self.tabulate(|deviation, _| deviation * deviation)
    }

    /// Estimates the channels from received pilots: ĝ_mk = c_mk φ_kᴴ y_m.
    ///
    /// `received` has τ columns, and a row y_m = Σ_k √(τ p_k) g_mk φ_k + noise for each antenna,
    /// scaled to noise of unit variance. With N antennas at each AP, row `m * N + n` is antenna
    /// n of AP m, as in [`Fading::rayleigh`]. The result has the same rows, and K columns.
    ///
    /// ```
    /// use cellfree::{Scenario, ndarray::Array2, num_complex::Complex64};
    ///
    /// let uplink = Scenario::new(8, 3).random_pilots(2).realize(1, 0)?;
    /// let received = Array2::from_elem((8, 2), Complex64::new(0.3, -1.2));
    /// assert_eq!(uplink.estimator().estimate(received.view())?.dim(), (8, 3));
    /// # Ok::<(), cellfree::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the shape is not (a multiple of M) × τ or is past the [`limits`](crate::limits), or an
    /// entry is not finite or so large that its estimate overflows.
    pub fn estimate(&self, received: ArrayView2<'_, Complex64>) -> Result<Array2<Complex64>> {
        let (aps, users, length) = (self.fading.aps(), self.fading.users(), self.pilots.length());
        let antennas =
            if received.nrows().is_multiple_of(aps) { (received.nrows() / aps).max(1) } else { 1 };
        check::shape(
            "received",
            received.dim(),
            (aps * antennas, length),
            "antennas × pilot length",
        )?;
        check::entries("the size of received", received.nrows(), length.max(users))?;
        check_finite("received", received)?;
        let coefficients = self.coefficients();
        let mut estimates = Array2::zeros((received.nrows(), users));
        for (k, mut column) in estimates.columns_mut().into_iter().enumerate() {
            let symbols = self.pilots.symbols(k);
            for (row, estimate) in column.iter_mut().enumerate() {
                let despread: Complex64 =
                    symbols.iter().map(|&(t, phi)| phi.conj() * received[[row, t]]).sum();
                *estimate = despread * coefficients[[row / antennas, k]];
                if !estimate.is_finite() {
                    let rule = "that row is so large that its estimate overflows";
                    return Err(Error::invalid(
                        "received",
                        Index::Vector(row),
                        despread.norm(),
                        rule,
                    ));
                }
            }
        }
        Ok(estimates)
    }

    pub(crate) fn fading(&self) -> &Fading {
        &self.fading
    }

    pub(crate) fn pilots(&self) -> &Pilots {
        &self.pilots
    }

    pub(crate) fn pilot_snr(&self) -> &[Snr] {
        &self.pilot_snr
    }

    /// A user's pilot energy τ p_k.
    #[inline]
    pub(crate) fn energy(&self, user: usize) -> f64 {
        self.pilots.length() as f64 * self.pilot_snr[user].to_linear()
    }

    /// A user's padded row of 1 / √ψ.
    #[inline]
    pub(crate) fn whitening(&self, user: usize) -> &[f64] {
        self.whitening.row(if self.overlap.partial.is_some() {
            user
        } else {
            self.overlap.group_of[user]
        })
    }

    /// Tabulates a function of √γ and 1 / √ψ on every link.
    fn tabulate(&self, entry: impl Fn(f64, f64) -> f64) -> Array2<f64> {
        Array2::from_shape_fn((self.fading.aps(), self.fading.users()), |(m, k)| {
            let whitening = self.whitening(k)[m];
            entry(self.energy(k).sqrt() * self.fading.of_user(k)[m] * whitening, whitening)
        })
    }
}

impl PartialEq for Estimator {
    fn eq(&self, other: &Self) -> bool {
        (&self.fading, &self.pilots, &self.pilot_snr)
            == (&other.fading, &other.pilots, &other.pilot_snr)
    }
}

impl fmt::Debug for Estimator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Estimator")
            .field("fading", &self.fading)
            .field("pilots", &self.pilots)
            .field("pilot_snr", &self.pilot_snr)
            .finish_non_exhaustive()
    }
}
