//! The full eigensolve on LAPACK.

use ndarray::Axis;
use ndarray_linalg::{Cholesky, Diag, Eigh, SolveTriangular, UPLO};

use super::ReceiverSolver;
use super::dense::solve_each;
use crate::error::Result;
use crate::linalg::Rows;
use crate::uplink::{Powers, Receivers, Uplink};

/// The steps of [`Eigen`](super::Eigen) on LAPACK, through ndarray-linalg.
///
/// The application chooses the back end: turn on this crate's `openblas-system` feature, or depend
/// on ndarray-linalg 0.18 with one of its own, such as `intel-mkl`. Without one, a program that
/// uses this solver does not link. The back end's settings, such as `OPENBLAS_NUM_THREADS`, decide
/// its threads.
///
/// ```
/// # #[cfg(feature = "openblas-system")] {
/// use cellfree::{Scenario, maxmin::Alternating, receiver::Lapack};
///
/// let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
/// let best =
///     Alternating::default().receiver_solver(Lapack::default()).solve(&uplink)?;
/// assert!(best.bounds().gap() <= 1e-9);
/// # }
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Lapack;

impl ReceiverSolver for Lapack {
    // Inlining leaves LAPACK's symbols out of programs that never call this, so they need no back
    // end.
    #[inline]
    fn solve(&self, uplink: &Uplink, powers: &Powers) -> Result<Receivers> {
        solve_each("receiver::Lapack", uplink, powers, |b, signal| {
            let lower = b.view().as_standard_layout().cholesky(UPLO::Lower).ok()?;
            let pair = &signal.view().t() * &signal.view();
            let half = lower.solve_triangular(UPLO::Lower, Diag::NonUnit, &pair).ok()?;
            let whitened =
                lower.solve_triangular(UPLO::Lower, Diag::NonUnit, &half.reversed_axes()).ok()?;
            let (_, vectors) = whitened.eigh(UPLO::Lower).ok()?;
            // One power step makes the small entries as accurate as the large ones.
            let top = whitened.dot(&vectors.column(signal.len() - 1));
            let top = lower.t().solve_triangular(UPLO::Upper, Diag::NonUnit, &top).ok()?;
            Some(Rows::from_view(top.view().insert_axis(Axis(0))))
        })
    }
}
