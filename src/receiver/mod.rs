//! P2: the receiver weights that maximize every user's SINR at given powers.
//!
//! The SINR of user k is a ratio of quadratic forms in u_k, so the best u_k is the dominant
//! generalized eigenvector of the pair
//!
//! ```text
//! A_k = N q_k γ_k γ_kᵀ
//! B_k = N Σ_{j≠k} q_j o_kj Δ_kj Δ_kjᵀ + diag(γ_mk s_m)
//! ```
//!
//! in the symbols of [`sinr`](crate::sinr). All solvers give the same answer. For S serving APs and
//! G users on a pilot:
//!
//! | solver | method | time for one user |
//! | --- | --- | --- |
//! | [`Eigen`] | whiten with B = L Lᵀ, then a full eigendecomposition | O(S³) |
//! | `Lapack` (feature `lapack`) | the same on LAPACK | O(S³) |
//! | [`Whitened`] | the same whitening; A has rank one, so u ∝ L⁻ᵀ L⁻¹ γ | O(S³), several times less |
//! | [`LowRank`] | B is diagonal plus rank G − 1: no S × S matrix | O(S G) |
//!
//! ```
//! use cellfree::receiver::{LowRank, ReceiverSolver};
//! use cellfree::{Powers, Receivers, Scenario, sinr};
//!
//! let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
//! let powers = Powers::full(&uplink);
//! let best =
//!     sinr::evaluate(&uplink, &powers, &LowRank::default().solve(&uplink, &powers)?)?;
//! let plain = sinr::evaluate(&uplink, &powers, &Receivers::uniform(&uplink))?;
//! assert!(best.min_rate() > plain.min_rate());
//! # Ok::<(), cellfree::Error>(())
//! ```

pub(crate) mod by_link;
mod dense;
#[cfg(feature = "lapack")]
mod lapack;
mod low_rank;
mod nearly_optimal;

pub use dense::{Eigen, Whitened};
#[cfg(feature = "lapack")]
pub use lapack::Lapack;
pub use low_rank::LowRank;
pub(crate) use low_rank::{LeastSquares, Optimizer, Staleness};

pub(crate) use nearly_optimal::neighbours;

use crate::error::Result;
use crate::uplink::{Powers, Receivers, Uplink};

/// A solver of P2. Implement it to run your own inside [`Alternating`](crate::maxmin::Alternating).
///
/// ```
/// use cellfree::receiver::ReceiverSolver;
/// use cellfree::{Powers, Receivers, Result, Uplink};
///
/// /// Weighs each AP by the inverse of its load, which is optimal for orthogonal pilots.
/// struct InverseLoad;
///
/// impl ReceiverSolver for InverseLoad {
///     fn solve(&self, uplink: &Uplink, powers: &Powers) -> Result<Receivers> {
///         let load = uplink.fading().view().dot(&powers.view()) + 1.0 / uplink.data_snr().to_linear();
///         let shape = (uplink.aps(), uplink.users());
///         Receivers::new(cellfree::ndarray::Array2::from_shape_fn(shape, |(m, _)| 1.0 / load[m]).view())
///     }
/// }
///
/// let uplink = cellfree::Scenario::new(30, 8).orthogonal_pilots().realize(1, 0)?;
/// let best = cellfree::maxmin::Alternating::default().receiver_solver(InverseLoad).solve(&uplink)?;
/// assert!(best.bounds().gap() <= 1e-9);
/// # Ok::<(), cellfree::Error>(())
/// ```
pub trait ReceiverSolver {
    /// The M × K receivers that maximize every user's SINR at these powers. A user's receiver does
    /// not depend on its own power's being positive.
    ///
    /// # Errors
    /// The crate's solvers fail if there is not one power for each user, and the dense ones past
    /// [`MAX_DENSE`](crate::limits::MAX_DENSE). Report your own failure with
    /// [`Error::solver`](crate::Error::solver).
    fn solve(&self, uplink: &Uplink, powers: &Powers) -> Result<Receivers>;
}

impl<T: ReceiverSolver + ?Sized> ReceiverSolver for &T {
    fn solve(&self, uplink: &Uplink, powers: &Powers) -> Result<Receivers> {
        (**self).solve(uplink, powers)
    }
}

impl<T: ReceiverSolver + ?Sized> ReceiverSolver for Box<T> {
    fn solve(&self, uplink: &Uplink, powers: &Powers) -> Result<Receivers> {
        (**self).solve(uplink, powers)
    }
}
