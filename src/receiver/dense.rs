//! The receiver solvers that form each user's matrix B.

use super::ReceiverSolver;
use crate::check;
use crate::error::{Error, Result};
use crate::linalg::{Cholesky, Rows, dot, normalize, product, symmetric_eigen};
use crate::uplink::{Powers, Receivers, Uplink};

/// The full generalized eigensolve, as the paper states P2: factor B = L Lᵀ, whiten A to L⁻¹ A L⁻ᵀ,
/// decompose that, and transform the top eigenvector back.
///
/// It is the slowest solver, and a check on the others.
///
/// ```
/// use cellfree::receiver::{Eigen, ReceiverSolver};
///
/// let uplink = cellfree::Scenario::new(30, 8).random_pilots(4).realize(1, 0)?;
/// let receivers = Eigen::default().solve(&uplink, &cellfree::Powers::full(&uplink))?;
/// assert_eq!(receivers.view().dim(), (30, 8));
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Eigen;

impl ReceiverSolver for Eigen {
    fn solve(&self, uplink: &Uplink, powers: &Powers) -> Result<Receivers> {
        solve_each("receiver::Eigen", uplink, powers, |b, signal| {
            let (size, g) = (signal.len(), signal.row(0));
            let factor = Cholesky::new(b)?;
            let mut half = Rows::from_fn(size, size, |i, j| g[i] * g[j]);
            factor.forward(&mut half);
            let mut whitened = Rows::from_view(half.view().t());
            factor.forward(&mut whitened);
            let (_, vectors) = symmetric_eigen(&whitened)?;
            // One power step makes the small entries as accurate as the large ones.
            let mut top =
                Rows::from_fn(1, size, |_, i| dot(whitened.row(i), vectors.row(size - 1)));
            factor.backward(&mut top);
            Some(top)
        })
    }
}

/// The same whitening without the eigendecomposition: A has rank one, so the top eigenvector is L⁻¹
/// γ.
///
/// [`Alternating`](crate::maxmin::Alternating) uses it by default.
///
/// ```
/// use cellfree::receiver::{ReceiverSolver, Whitened};
///
/// let uplink = cellfree::Scenario::new(30, 8).random_pilots(4).realize(1, 0)?;
/// let receivers = Whitened::default().solve(&uplink, &cellfree::Powers::full(&uplink))?;
/// assert_eq!(receivers.view().dim(), (30, 8));
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Whitened;

impl ReceiverSolver for Whitened {
    fn solve(&self, uplink: &Uplink, powers: &Powers) -> Result<Receivers> {
        solve_each("receiver::Whitened", uplink, powers, |b, mut signal| {
            let factor = Cholesky::new(b)?;
            factor.forward(&mut signal);
            factor.backward(&mut signal);
            Some(signal)
        })
    }
}

/// Hands each user's B and unit signal vector g, with A ∝ g gᵀ, to `dominant`, which returns the
/// dominant generalized eigenvector as a row.
///
/// The pair is on the user's support alone, where B is regular. It is scaled by 1 / √(γ s) on both
/// sides, so that B is the identity plus low rank whatever the size of the gains.
pub(super) fn solve_each(
    solver: &str,
    uplink: &Uplink,
    powers: &Powers,
    dominant: impl Fn(Rows, Rows) -> Option<Rows>,
) -> Result<Receivers> {
    uplink.check_uncorrelated()?;
    check::dense("the number of APs", uplink.aps())?;
    check::dense("the number of users", uplink.users())?;
    let (powers, fading, overlap) = (powers.of(uplink)?, uplink.fading(), uplink.overlap());
    let mut load = vec![uplink.data_snr().to_linear().recip(); fading.rows().width()];
    crate::linalg::accumulate(fading.rows().all(), powers, &mut load);

    let mut receivers = Rows::zeros(uplink.users(), uplink.aps());
    for (k, weights) in receivers.iter_mut().enumerate() {
        let aps: Vec<usize> = uplink.support.iter(k, uplink.aps()).collect();
        let (whitening, members) = (uplink.estimator().whitening(k), overlap.members(k));
        let scale: Vec<f64> = aps.iter().map(|&m| whitening[m] / load[m].sqrt()).collect();
        let column = |j: usize, i: usize| fading.of_user(j)[aps[i]] * scale[i];

        let strength = |&j: &usize| {
            if j == k {
                0.0
            } else {
                uplink.coherent_gain(j) * overlap.within_group(k, j) * powers[j]
            }
        };
        let amplitudes: Vec<f64> = members.iter().map(strength).map(f64::sqrt).collect();
        let leaks =
            Rows::from_fn(members.len(), aps.len(), |j, i| amplitudes[j] * column(members[j], i));
        let mut b = product(leaks.transposed(), leaks.plain());
        b.iter_mut().enumerate().for_each(|(i, row)| row[i] += 1.0);
        let mut signal = Rows::from_fn(1, aps.len(), |_, i| column(k, i));
        normalize(signal.row_mut(0));

        let failed = || {
            Error::solver(solver, format_args!("the matrices of user {k} could not be factored"))
        };
        let mut top = dominant(b, signal.clone()).ok_or_else(failed)?;
        normalize(top.row_mut(0));
        let sign = dot(top.row(0), signal.row(0)).signum();
        for (&m, v) in aps.iter().zip(top.row(0)) {
            weights[m] = sign * v / (fading.of_user(k)[m] * whitening[m] * load[m].sqrt());
        }
        let norm = normalize(weights);
        if !(norm > 0.0 && norm.is_finite()) {
            return Err(Error::Overflow {
                quantity: "the norm of the receiver",
                user: k,
                value: norm,
            });
        }
    }
    Ok(Receivers::from_rows(receivers))
}
