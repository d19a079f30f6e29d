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
//! # How it is solved
//!
//! The [downlink's page](crate::downlink#how-it-is-solved) has the method for its models. On the uplink:
//!
//! - **Max-min** is the solver of [`maxmin::solve`](crate::maxmin::solve), and costs the same. With floors, it is a secant method
//!   over max-min solves under other priorities.
//! - **Least power** first settles whether the targets can be met, by a max-min solve with the targets as priorities. Newton's method
//!   descends from there to powers that are least for every user at once. That costs two or three max-min solves.
//! - **The sum rate** is found by the weighted minimum mean-square error method (WMMSE), with quasi-Newton steps. It climbs from
//!   full power and from the max-min design, and keeps the higher end. On a [`Problem`](crate::power::Problem), it also climbs from
//!   the best user almost alone. WMMSE cannot separate identical users, so wherever a climb ends with equal SINRs, their powers are
//!   moved apart and it climbs again.
//! - **The product under fixed receivers** is a damped Newton method in the logarithms of the powers, with some tens of O(K³) steps.
//! - **Everything else**, and those two where floors bind, takes *rounds*. Under fixed receivers, the power problem has the form of a
//!   downlink with one AP for each user, so the downlink's solver finds the powers. The best receivers for those powers then raise
//!   every SINR, and so keep the floors. Rounds form K × K matrices.

mod ascent;
mod descent;
mod product;
mod uplink;
mod proved;
mod steps;
mod rounds;
mod errors;
mod start;
mod optimizer;

pub use crate::objective::Optimum;
pub use optimizer::{Model, Optimizer};
pub use start::Start;

use crate::error::Result;
use crate::objective::Objective;

/// The best design of any model for any objective, by [`Optimizer::default`]. The [module's page](mod@crate::optimize) has the
/// table of both, and an example.
///
/// # Errors
/// - [`Error::Infeasible`](crate::Error::Infeasible), with the factor by which they must shrink, if no design meets the
///   floors or targets.
/// - [`Error::NotConverged`](crate::Error::NotConverged), with the bounds or the residual, if the steps run out or stall.
/// - [`Error::Solver`](crate::Error::Solver) if the bounds cross by more than rounding.
/// - [`Error::Mistaken`](crate::Error::Mistaken) for beams that are [out of phase](crate::downlink::BeamsBuilder::turn).
/// - [`Error::Invalid`](crate::Error::Invalid) or [`Error::Shape`](crate::Error::Shape) for an objective that does not fit
///   the model, and [`Error::TooLarge`](crate::Error::TooLarge) for K × K matrices past
///   [`MAX_DENSE`](crate::limits::MAX_DENSE) users.
/// - [`Error::Overflow`](crate::Error::Overflow) if an SINR leaves the range of `f64`.
pub fn optimize<M: Model>(model: M, objective: &Objective) -> Result<Optimum<M::Design>> {
    Optimizer::default().solve(model, objective)
}
