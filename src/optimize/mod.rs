//! One call for every model and every objective.
//!
//! A *model* says how the SINRs follow from a design. An [`Objective`] says what is wanted of them, and may have
//! [floors](Objective::floors).
//!
#![doc = include_str!("table.md")]
//!
//! For one of the crate's [combiners](crate::combining), the model is its `statistics` or its `beams`.
//!
//! ```
//! use cellfree::optimize::Optimizer;
//! use cellfree::{Downlink, Objective, Receivers, Scenario, Snr, ndarray::Array1, optimize};
//!
//! let uplink = Scenario::new(60, 20).random_pilots(10).realize(1, 0)?;
//! let floors = Array1::from_elem(20, 0.4);
//! let objective = Objective::proportional_fair().floors(floors.view());
//! let best = optimize(&uplink, &objective)?;
//! assert!(best.sinr().iter().all(|&sinr| sinr >= 0.4) && best.bounds().is_none());
//! assert!(optimize((&uplink, &Receivers::uniform(&uplink)), &objective)?.value() < best.value());
//!
//! let link = Downlink::builder(&uplink).snr(Snr::db(115.0)).build()?;
//! let thrifty = Optimizer::default().non_negative().solve(&link, &Objective::least_power(floors.view()))?;
//! assert!(thrifty.bounds().is_some_and(|bounds| bounds.gap() <= 1e-9));
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! The solvers behind it stay public for those who benchmark or tune one: [`Joint`](crate::maxmin::Joint),
//! [`qos`](crate::qos), [`Wmmse`](crate::sumrate::Wmmse) and [`Dual`](crate::downlink::Dual). The uplink's max-min costs
//! what `Joint` does. Its stationary objectives form K × K matrices, but for a sum rate whose floors do not bind.

mod optimum;
mod senders;
mod proved;
mod steps;
mod rounds;
mod optimizer;
mod sum_rate;

pub use optimizer::{Model, Optimizer};
pub use optimum::Optimum;

use crate::error::Result;
use crate::objective::Objective;

/// The best design of any model for any objective, by [`Optimizer::default`]. The [module's page](mod@crate::optimize) has the
/// table of both, and an example.
///
/// # Errors
/// - [`Error::Infeasible`](crate::Error::Infeasible), with the factor by which they must shrink, if no design meets the
///   floors or targets.
/// - [`Error::Unfinished`](crate::Error::Unfinished), with the cause and the cure, if the steps run out or stall.
/// - [`Error::Invalid`](crate::Error::Invalid) or [`Error::Shape`](crate::Error::Shape) for an objective that does not fit
///   the model, and [`Error::TooLarge`](crate::Error::TooLarge) for K × K matrices past
///   [`MAX_DENSE`](crate::limits::MAX_DENSE) users.
/// - [`Error::Overflow`](crate::Error::Overflow) if an SINR leaves the range of `f64`.
pub fn optimize<M: Model>(model: M, objective: &Objective) -> Result<Optimum<M::Design>> {
    Optimizer::default().solve(model, objective)
}
