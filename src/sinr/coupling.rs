//! The SINRs of fixed receivers as a matrix and a vector.

use ndarray::{ArrayView1, ArrayView2};

use super::{Filters, Interference, check_range};
use crate::check;
use crate::error::{Index, Result};
use crate::linalg::{Rows, dot, dots, padded, product, sparse_product};
use crate::uplink::{Receivers, Uplink};

/// The matrix F ≥ 0 and the vector n > 0 for which SINR_k = q_k / (F q + n)_k.
///
/// F is a + b in the paper's Appendix B, and n is its c. Priorities are not included.
#[derive(Clone, PartialEq)]
pub struct Coupling {
    pub(crate) matrix: Rows,
    pub(crate) noise: Vec<f64>,
}

/// The coupling under fixed receivers, in O(M K²) time.
///
/// ```
/// use cellfree::{Powers, Receivers, Scenario, sinr};
///
/// let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
/// let (powers, receivers) = (Powers::full(&uplink), Receivers::uniform(&uplink));
/// let coupling = sinr::coupling(&uplink, &receivers)?;
/// let sinr =
///     &powers.view() / (coupling.matrix().dot(&powers.view()) + coupling.noise());
/// assert!(
///     (sinr[0] / sinr::evaluate(&uplink, &powers, &receivers)?.sinr()[0] - 1.0).abs()
///         < 1e-12
/// );
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// As for [`evaluate`](super::evaluate), and if a receiver cancels its own user's signal, which
/// makes F infinite.
pub fn coupling(uplink: &Uplink, receivers: &Receivers) -> Result<Coupling> {
    Coupling::of(uplink, &Interference::new(uplink, receivers)?.filters)
}

impl Coupling {
    /// Copies a K × K matrix and K noise terms, to use the [power solvers](crate::power) on a model
    /// of your own.
    ///
    /// # Errors
    /// If the shapes are empty, differ or are past the [`limits`](crate::limits), an entry of the
    /// matrix is negative or not finite, or a noise term is not positive and finite.
    pub fn new(matrix: ArrayView2<'_, f64>, noise: ArrayView1<'_, f64>) -> Result<Self> {
        check::users(noise.len())?;
        check::shape("matrix", matrix.dim(), (noise.len(), noise.len()), "users × users")?;
        let mut rows = Rows::from_view(matrix);
        for ((k, j), &value) in matrix.indexed_iter() {
            // The diagonal is a variance over its squared mean.
            rows.row_mut(k)[j] = check::NON_NEGATIVE.variance(
                "matrix",
                Index::Matrix(k, j),
                value,
                f64::from(k == j),
            )?;
        }
        let noise =
            check::Within(f64::MIN_POSITIVE, f64::MAX).each("noise", noise.iter().copied())?;
        Ok(Self { matrix: rows, noise })
    }

    /// The coupling of SINR_k = signal_k q_k / (Σ_j interference_jk q_j + noise_k), whose first index is the
    /// interferer. The diagonal of the interference is a user's variance, without its signal.
    ///
    /// # Errors
    /// As for [`new`](Self::new), and for a signal that is not positive and finite.
    pub fn from_gains(
        signal: ArrayView1<'_, f64>,
        interference: ArrayView2<'_, f64>,
        noise: ArrayView1<'_, f64>,
    ) -> Result<Self> {
        let (users, positive) = (signal.len(), check::Within(f64::MIN_POSITIVE, f64::MAX));
        let signal = positive.per_user("signal", signal, users)?;
        check::shape("interference", interference.dim(), (users, users), "interferers × users")?;
        let (mut noise, mut matrix) =
            (positive.per_user("noise", noise, users)?, Rows::zeros(users, users));
        for ((j, k), &value) in interference.indexed_iter() {
            let (index, own) = (Index::Matrix(j, k), f64::from(j == k) * signal[k]);
            matrix.row_mut(k)[j] =
                check::NON_NEGATIVE.variance("interference", index, value, own)? / signal[k];
        }
        noise.iter_mut().zip(signal).for_each(|(noise, signal)| *noise /= signal);
        let coupling = Self { matrix, noise };
        check_range("the noise over the signal", &coupling.noise, f64::MIN_POSITIVE)?;
        check_range("the interference over the signal", &coupling.demands(&vec![1.0; users]), 0.0)?;
        Ok(coupling)
    }

    /// The K × K matrix F. Entry (k, j) is the interference at user k for each unit of user j's
    /// power.
    #[must_use]
    pub fn matrix(&self) -> ArrayView2<'_, f64> {
        self.matrix.view()
    }

    /// The K noise terms n.
    #[must_use]
    pub fn noise(&self) -> ArrayView1<'_, f64> {
        ArrayView1::from(&self.noise)
    }

    /// The demands F q + n.
    pub(crate) fn demands(&self, powers: &[f64]) -> Vec<f64> {
        let mut powers = powers.to_vec();
        powers.resize(padded(powers.len()), 0.0);
        let mut demands = vec![0.0; self.noise.len()];
        dots(self.matrix.all(), &powers, &mut demands);
        demands.iter_mut().zip(&self.noise).for_each(|(demand, noise)| *demand += noise);
        demands
    }
}

impl std::fmt::Debug for Coupling {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Coupling")
            .field("matrix", &self.matrix())
            .field("noise", &self.noise)
            .finish()
    }
}

impl Coupling {
    /// The coupling under these filters.
    pub(crate) fn of(uplink: &Uplink, filters: &Filters) -> Result<Self> {
        /// The number of filters that are squared at a time, which bounds the memory.
        const BATCH: usize = 256;

        let (users, overlap) = (uplink.users(), uplink.overlap());
        let (mut matrix, mut noise) = (Rows::zeros(users, users), vec![0.0; users]);
        for (batch, members) in overlap.order.chunks(BATCH).enumerate() {
            let filter = |i: usize| filters.rows.row(batch * BATCH + i);
            let spread = spread(uplink, members, filter);
            for (i, &k) in members.iter().enumerate() {
                let (slot, row) = (batch * BATCH + i, &mut matrix.row_mut(k)[..users]);
                row.copy_from_slice(&spread.row(i)[..users]);
                overlap
                    .members(k)
                    .iter()
                    .zip(filters.coherent(slot))
                    .for_each(|(&j, coherent)| row[j] += coherent);
                let scale = filters.signal[slot].recip();
                row.iter_mut().for_each(|x| *x *= scale);
                noise[k] = dot(filter(i), filter(i)) / uplink.data_snr().to_linear() * scale;
            }
        }
        let coupling = Coupling { matrix, noise };
        check_range("the noise over the signal", &coupling.noise, f64::MIN_POSITIVE)?;
        check_range("the interference over the signal", &coupling.demands(&uplink.caps), 0.0)?;
        Ok(coupling)
    }
}

/// Σ_m v_mk² β_mj, with a row for each of these users k, whose filters are given by their place.
fn spread<'a>(uplink: &Uplink, members: &[usize], filter: impl Fn(usize) -> &'a [f64]) -> Rows {
    let gains = uplink.fading().rows();
    if !uplink.is_sparse() {
        let squares = Rows::from_fn(members.len(), uplink.aps(), |i, m| filter(i)[m].powi(2));
        return product(squares.plain(), gains.transposed());
    }
    let squares = |(i, &k): (usize, &usize)| {
        Vec::from_iter(uplink.support.iter(k, uplink.aps()).map(|m| (m, filter(i)[m].powi(2))))
    };
    sparse_product(&Vec::from_iter(members.iter().enumerate().map(squares)), gains)
}
