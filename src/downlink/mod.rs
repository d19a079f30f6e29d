//! The downlink: power control with a limit at each AP, for any precoder and any objective.
//!
//! The first model is conjugate beamforming, as in Ngo et al., "Cell-Free Massive MIMO Versus Small Cells". AP m sends
//! √ρ_d Σ_k x_mk ĝ\*_mk s_k / √(N γ_mk), with the uplink's estimates ĝ and real [`Amplitudes`] x. In
//! the symbols of the [`Estimator`](crate::estimation::Estimator):
//!
//! ```text
//! P_m  = Σ_k x_mk² ≤ cap_m              the power of AP m
//! l_jk = Σ_m x_mj β_mk / √ψ_mj          how the beam of user j reaches user k
//!
//!                              N τ p_k l_kk²
//! SINR_k = ────────────────────────────────────────────────────
//!           N τ p_k Σ_{j≠k} o_jk l_jk² + Σ_m β_mk P_m + 1/ρ_d
//! ```
//!
//! | call | gives |
//! | --- | --- |
//! | [`solve`] | the optimum. Negative amplitudes cancel pilot contamination. |
//! | [`Dual::non_negative`] | the optimum over x ≥ 0, which the literature reports |
//! | [`evaluate`] | the SINRs of any amplitudes, such as a heuristic or a [learned η](Amplitudes::from_eta) |
//! | [`Dual::optimize`] | the same and more: any [`Beams`], and any [`Objective`] |
//! | [`Channels`] | a model for [`optimize`](crate::optimize()) in which the precoders themselves are free |
//! | [`Consumption`] | that objective from watts, and any design's bits per joule |
//!
//! ```
//! use cellfree::downlink::{self, Amplitudes, Dual};
//! use cellfree::{Downlink, Scenario, Snr};
//!
//! let uplink = Scenario::new(100, 40).random_pilots(20).realize(1, 0)?;
//! let link = Downlink::builder(&uplink).snr(Snr::db(115.0)).build()?;
//! let best = downlink::solve(&link)?;
//! let classic = Dual::default().non_negative().solve(&link)?;
//! let plain = downlink::evaluate(&link, &Amplitudes::equal_eta(&link))?;
//! assert!(plain.min_rate() < classic.min_rate() && classic.min_rate() < best.min_rate());
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! # Other precoders and objectives
//!
//! ```
//! use cellfree::downlink::{Dual, Objective};
//! use cellfree::{Downlink, Scenario, Seed, Snr, combining::Local, ndarray::Array1};
//!
//! let link = Downlink::builder(&Scenario::textbook(25, 12).realize(1, 0)?).snr(Snr::db(117.0)).build()?;
//! let sample = |seed| Local::partial_mmse().samples(1000, Seed::new(seed, 0)).beams(&link, link.uplink().correlation());
//! let (beams, floors) = (sample(1)?, Array1::from_elem(12, 0.5));
//! let best = Dual::default().optimize(&beams, &Objective::sum_rate().floors(floors.view()))?;
//! assert!(best.value() > beams.evaluate(&beams.fractional_powers(0.5)?)?.sum_rate());
//! println!("{}", sample(2)?.evaluate(best.amplitudes())?); // on fresh samples, with standard errors
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! # The certificates
//!
//! Give the users any powers q and the APs any noise λ. The best filters of that *dual uplink* give each
//! user a dual SINR. A result holds the q and λ that prove its bound:
//!
//! - **Max-min.** If Σ_m λ_m cap_m = Σ_k q_k / ρ_d, no feasible amplitudes reach a level above the greatest
//!   dual level. Users whose dual SINR is below their floor do not count.
//! - **Least power.** With a noise of 1 + λ, if no dual SINR is above its target, every feasible design has
//!   Σ_m P_m ≥ Σ_k q_k / ρ_d − Σ_m λ_m cap_m.

mod link;
mod amplitudes;
mod design;
pub(crate) mod beams;
mod channels;
mod each;
mod energy;
mod optimum;
mod solution;
mod dual_uplink;
mod solver;
mod scheduling;
mod dual;
mod of_problem;

pub use amplitudes::Amplitudes;
pub use beams::{Beams, BeamsBuilder};
pub use channels::{Channels, ChannelsBuilder, Precoding, Recipe};
pub use design::{Design, evaluate};
pub use dual::Dual;
pub(crate) use each::Each;
pub use energy::Consumption;
pub use link::{Downlink, DownlinkBuilder};
pub use optimum::Optimum;
pub(crate) use optimum::write_verdict;
pub use solution::Solution;

#[doc(no_inline)]
pub use crate::objective::Objective;

use crate::error::Result;

/// The global optimum over signed amplitudes to a relative gap of 1e-9, by [`Dual::default`]. The
/// [module's page](self) has an example.
///
/// # Errors
/// As for [`Dual::solve`].
pub fn solve(link: &Downlink) -> Result<Solution> {
    Dual::default().solve(link)
}
