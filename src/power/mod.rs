//! P3 and P4: the powers that maximize the least level under fixed receivers.
//!
//! With the [`Coupling`] (F, n), caps and priorities w of a [`Problem`]:
//!
//! ```text
//! maximize t   subject to   t w_k (F q + n)_k ≤ q_k ≤ cap_k   for every user k
//! ```
//!
//! [`Barrier`] solves it as a geometric program, as the paper does. [`Direct`] uses that it is
//! linear in q, and is faster. Both return the optimum with the least powers, at which all levels
//! are equal.
//!
//! ```
//! use cellfree::power::{Barrier, Direct, PowerSolver, Problem};
//! use cellfree::{Receivers, Scenario};
//!
//! let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
//! let problem = Problem::new(&uplink, &Receivers::uniform(&uplink))?;
//! let barrier = problem.level(&Barrier::default().solve(&problem)?)?;
//! let direct = problem.level(&Direct::default().solve(&problem)?)?;
//! assert!((barrier / direct - 1.0).abs() < 1e-9);
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! For any other objective, give the [`Problem`] to [`optimize`](crate::optimize()).
//!
//! [`Coupling`]: crate::sinr::Coupling

mod balance;
mod barrier;
mod direct;
mod problem;
mod twins;

pub(crate) use balance::{Balancer, Goal};
pub use barrier::Barrier;
pub use direct::Direct;
pub use problem::Problem;
pub(crate) use problem::{BOUNDARY, level_range, raise_to_cap};
pub(crate) use twins::twins;

use crate::error::Result;
use crate::uplink::Powers;

/// A solver of P3. Implement it to run your own inside [`Alternating`](crate::maxmin::Alternating).
///
/// ```
/// use cellfree::power::{PowerSolver, Problem};
/// use cellfree::{Powers, Result};
///
/// /// The normalized fixed-point iteration.
/// struct FixedPoint;
///
/// impl PowerSolver for FixedPoint {
///     fn solve(&self, problem: &Problem) -> Result<Powers> {
///         let mut q = problem.max_power().to_owned();
///         for _ in 0..500 {
///             q = (problem.coupling().matrix().dot(&q) + problem.coupling().noise())
///                 * problem.priorities();
///             q /= (&q / &problem.max_power()).fold(0.0, |max, &x| x.max(max));
///         }
///         Powers::new(q.view())
///     }
/// }
///
/// let uplink = cellfree::Scenario::new(30, 8).realize(1, 0)?;
/// let best = cellfree::maxmin::Alternating::default()
///     .power_solver(FixedPoint)
///     .solve(&uplink)?;
/// assert!(best.bounds().gap() <= 1e-9);
/// # Ok::<(), cellfree::Error>(())
/// ```
pub trait PowerSolver {
    /// K powers within the caps that maximize the least level.
    ///
    /// # Errors
    /// The crate's solvers fail for a bad setting, past their [`limits`](crate::limits), and rather
    /// than return powers that are not optimal. Report your own failure with
    /// [`Error::solver`](crate::Error::solver).
    fn solve(&self, problem: &Problem) -> Result<Powers>;
}

impl<T: PowerSolver + ?Sized> PowerSolver for &T {
    fn solve(&self, problem: &Problem) -> Result<Powers> {
        (**self).solve(problem)
    }
}

impl<T: PowerSolver + ?Sized> PowerSolver for Box<T> {
    fn solve(&self, problem: &Problem) -> Result<Powers> {
        (**self).solve(problem)
    }
}
