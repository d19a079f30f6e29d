//! P1: the powers and receivers that maximize the worst user's rate, with a proof.
//!
//! The *level* of user k is SINR_k / w_k for its priority w_k, which is 1 unless set. The solvers
//! maximize the least level.
//!
//! | call | receivers | use it for |
//! | --- | --- | --- |
//! | [`solve`], [`Joint`] | optimal | results: it is the fastest by far |
//! | [`Alternating`] | optimal | the paper's Algorithm 1, with any receiver and power solver |
//! | [`baseline`] | uniform | the scheme that the paper compares with |
//!
//! # The certificate
//!
//! At any positive powers with some user at its cap, and the receivers that are optimal for them,
//!
//! ```text
//! least level  ≤  global optimum  ≤  greatest level
//! ```
//!
//! Every solver stops on the gap between these [`Bounds`](crate::Bounds), so `Ok` means optimal to the tolerance.
//! The point at which all levels are equal is unique, and has the least powers of all optima.

pub(crate) mod engine;
mod alternating;
mod joint;
mod solution;
mod workspace;

pub use alternating::Alternating;
pub use joint::Joint;
pub use solution::Solution;
pub use workspace::Workspace;

use crate::error::Result;
use crate::maxmin::engine::Memory;
use crate::uplink::{Receivers, Uplink};

/// The global optimum to a relative gap of 1e-9, by [`Joint::default`].
///
/// ```
/// use cellfree::{Scenario, maxmin};
///
/// let uplink = Scenario::new(100, 40).random_pilots(20).realize(1, 0)?;
/// let best = maxmin::solve(&uplink)?;
/// assert!(best.bounds().upper() <= best.bounds().lower() * (1.0 + 1e-9));
/// println!("{best}");
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// As for [`Joint::solve`].
pub fn solve(uplink: &Uplink) -> Result<Solution> {
    Joint::default().solve(uplink)
}

/// Max-min power control under [uniform](Receivers::uniform) receivers: the scheme of Ngo et al.,
/// "Cell-Free Massive MIMO Versus Small Cells".
///
/// Its bounds enclose the best level for these receivers, to a relative gap of 1e-9.
///
/// ```
/// use cellfree::{Scenario, maxmin};
///
/// let uplink = Scenario::new(100, 40).random_pilots(20).realize(1, 0)?;
/// assert!(maxmin::baseline(&uplink)?.min_rate() < maxmin::solve(&uplink)?.min_rate());
/// # Ok::<(), cellfree::Error>(())
/// ```
///
/// # Errors
/// As for [`Joint::solve`].
pub fn baseline(uplink: &Uplink) -> Result<Solution> {
    Joint::default().solve_for(
        uplink,
        &uplink.priorities,
        Some(Receivers::uniform(uplink)),
        &mut Memory::default(),
    )
}
