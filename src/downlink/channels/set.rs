//! The checked channels.

use std::collections::BTreeMap;
use std::sync::Arc;

use ndarray::{Array2, Array4, ArrayView1, ArrayView2, Axis};
use num_complex::Complex64;

use crate::error::Result;
use crate::linalg::{Matrix, Rows};
use crate::units::Snr;
use crate::uplink::{AnyUnits, TypicalLink};

/// Samples of a downlink's channels or of their estimates, for which [`optimize`](crate::optimize()) designs the precoders.
///
/// In each sample, AP m sends w_mj to user j, and user k receives it with the gain g_kj = Σ_m h_mkᴴ w_mj. With E the mean over
/// the samples, and C_mk the covariance of an estimate's error:
///
/// ```text
/// SINR_k = |E g_kk|² / (Σ_j E |g_kj|² − |E g_kk|² + Σ_mj E w_mjᴴ C_mk w_mj + 1/ρ_d),      Σ_j E ‖w_mj‖² ≤ cap_m
/// ```
///
/// One sample is the classic problem on a known channel. Many give the hardening bound, as in Miretti et al., "UL-DL Duality for
/// Cell-free Massive MIMO with Per-AP Power and Information Constraints". In this model, the errors are independent of the estimates and
/// between the APs. For a limit on the total power, give all antennas to one AP.
///
/// The sum rate and efficiency may switch users off, and each set of users has a stationary point of its own. Up to 16 users, or
/// twice as many as antennas, the solver first takes all together, and does not end below their regularized zero forcing. Where
/// the antennas are scarce, it also starts from zero forcing to the best sets that a greedy selection finds, and does not end below
/// those. The time then grows only in proportion to the users.
///
/// ```
/// use cellfree::downlink::Channels;
/// use cellfree::{Objective, Snr, ndarray::Array4, num_complex::Complex64, optimize};
///
/// // One sample of 4 APs, 3 users and 2 antennas.
/// let h = Array4::from_shape_fn((1, 4, 3, 2), |(_, m, k, n)| Complex64::cis(((m + 2 * n + 1) * (k + 1) * (m + k)) as f64));
/// let known = Channels::builder(h.view()).snr(Snr::db(10.0)).build()?;
/// let best = optimize(&known, &Objective::max_min())?;
/// assert!(best.min_rate() > known.regularized_zero_forcing()?.min_rate());
/// assert!((known.evaluate(best.design().precoders())?.min_rate() - best.min_rate()).abs() < 1e-9);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Channels {
    /// For each sample, a row for each user, with the antennas of each AP together.
    pub(crate) samples: Arc<Vec<Matrix>>,
    pub(crate) errors: Arc<Errors>,
    pub(crate) antennas: usize,
    /// The mean energy E ‖h_mk‖² of each link.
    pub(crate) energies: Array2<f64>,
    /// The links that serve, are awake and are not 0.
    pub(crate) serving: Array2<bool>,
    /// The APs and the users of each distinct serving set.
    pub(crate) groups: Vec<[Vec<usize>; 2]>,
    pub(crate) snr: Snr,
    pub(crate) caps: Vec<f64>,
    pub(crate) priorities: Vec<f64>,
    pub(super) any_units: AnyUnits,
}

/// The errors of the channel estimates.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Errors {
    /// The M × K variances at each antenna. They are 0 for known channels.
    Variances(Rows),
    /// For each AP, the covariance of each user's error.
    Covariances(Vec<Vec<Matrix>>),
}

impl Channels {
    /// The numbers of samples, APs, users and antennas at each AP.
    #[must_use]
    pub fn shape(&self) -> (usize, usize, usize, usize) {
        (self.samples.len(), self.caps.len(), self.priorities.len(), self.antennas)
    }

    /// The samples × M × K × N channels or estimates.
    #[must_use]
    pub fn to_array(&self) -> Array4<Complex64> {
        self.unstacked(&self.samples)
    }

    /// The M × K variances of the errors at each antenna, unless those have covariances. They are 0 for known channels.
    #[must_use]
    pub fn error_variance(&self) -> Option<ArrayView2<'_, f64>> {
        if let Errors::Variances(all) = &*self.errors { Some(all.view()) } else { None }
    }

    /// The M × K × N × N covariances of the errors, if they have some.
    #[must_use]
    pub fn error_covariance(&self) -> Option<Array4<Complex64>> {
        let (Errors::Covariances(all), (_, aps, users, n)) = (&*self.errors, self.shape()) else {
            return None;
        };
        Some(Array4::from_shape_fn((aps, users, n, n), |(m, k, a, b)| all[m][k][(a, b)]))
    }

    /// The M × K mask of the links that serve, are awake, and are not 0 in every sample.
    #[must_use]
    pub fn serving(&self) -> ArrayView2<'_, bool> {
        self.serving.view()
    }

    /// The SNR ρ_d: an AP's power of 1 over a user's noise power.
    pub fn snr(&self) -> Snr {
        self.snr
    }

    /// The M caps on the mean powers of the APs.
    #[must_use]
    pub fn max_power(&self) -> ArrayView1<'_, f64> {
        (&self.caps).into()
    }

    /// The K priorities.
    #[must_use]
    pub fn priorities(&self) -> ArrayView1<'_, f64> {
        (&self.priorities).into()
    }

    /// Checks the units, by the SNR of each user's best link at the greatest cap.
    pub(super) fn check_units(&self) -> Result<()> {
        let ((_, aps, users, antennas), cap) =
            (self.shape(), self.max_power().fold(0.0, |most, x| x.max(most)));
        let best = |k: usize| {
            (0..aps).map(|m| self.energies[[m, k]]).fold(0.0, f64::max) / antennas as f64
        };
        TypicalLink::new((0..users).map(best).collect(), |_| self.snr.to_linear() * cap)
            .check("snr")
    }

    /// The channels of some users, in ascending order, as if there were no others.
    pub(crate) fn of_users(&self, users: &[usize]) -> Self {
        let rows = |h: &Matrix| Matrix::from_fn(users.len(), h.size().1, |i, j| h[(users[i], j)]);
        let errors = match &*self.errors {
            Errors::Variances(all) => {
                Errors::Variances(Rows::from_fn(all.count(), users.len(), |m, i| {
                    all.row(m)[users[i]]
                }))
            }
            Errors::Covariances(all) => {
                Errors::Covariances(all.iter().map(|of_ap| select(of_ap, users)).collect())
            }
        };
        let serving = self.serving.select(Axis(1), users);
        Self {
            samples: Arc::new(self.samples.iter().map(rows).collect()),
            errors: Arc::new(errors),
            energies: self.energies.select(Axis(1), users),
            groups: groups(&serving),
            serving,
            caps: self.caps.clone(),
            priorities: select(&self.priorities, users),
            ..*self
        }
    }

    /// One link's part of a sample.
    pub(crate) fn at<'m>(&self, sample: &'m Matrix, ap: usize, user: usize) -> &'m [Complex64] {
        &sample.row(user)[ap * self.antennas..][..self.antennas]
    }

    /// The APs that serve anyone.
    pub(crate) fn live(&self) -> Vec<usize> {
        (0..self.caps.len()).filter(|&m| self.serving.row(m).iter().any(|&serves| serves)).collect()
    }

    pub(crate) fn noise(&self) -> f64 {
        self.snr.to_linear().recip()
    }

    pub(crate) fn workers(&self) -> usize {
        let ((samples, _, users, antennas), aps) =
            (self.shape(), self.groups.iter().map(|group| group[0].len()).sum::<usize>());
        // The workers wait for each other after each block of eight systems.
        if samples * self.groups.len() > 8 {
            crate::threads::workers(8 * users * users * antennas * aps / self.groups.len())
        } else {
            1
        }
    }

    pub(super) fn unstacked(&self, samples: &[Matrix]) -> Array4<Complex64> {
        let ((_, aps, users, _), mut entries) =
            (self.shape(), Vec::with_capacity(samples.len() * samples[0].entries.len()));
        for (sample, m) in samples.iter().flat_map(|sample| (0..aps).map(move |m| (sample, m))) {
            (0..users).for_each(|k| entries.extend_from_slice(self.at(sample, m, k)));
        }
        Array4::from_shape_vec(self.shape(), entries).unwrap_or_default()
    }
}

/// The APs and the users of each distinct serving set.
pub(super) fn groups(serving: &Array2<bool>) -> Vec<[Vec<usize>; 2]> {
    let mut groups = BTreeMap::<_, Vec<_>>::new();
    for (k, mask) in serving.columns().into_iter().enumerate() {
        groups.entry(Vec::from_iter((0..mask.len()).filter(|&m| mask[m]))).or_default().push(k);
    }
    groups.into_iter().map(|(aps, users)| [aps, users]).collect()
}

/// The entries of some users.
pub(crate) fn select<T: Clone>(all: &[T], users: &[usize]) -> Vec<T> {
    users.iter().map(|&k| all[k].clone()).collect()
}

/// The entries of some users among `count`, with 0 for the others.
pub(crate) fn scatter<'a>(
    entries: impl IntoIterator<Item = &'a f64>,
    users: &[usize],
    count: usize,
) -> Vec<f64> {
    let mut all = vec![0.0; count];
    users.iter().zip(entries).for_each(|(&k, entry)| all[k] = *entry);
    all
}
