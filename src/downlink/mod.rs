//! The downlink: max-min power control for conjugate beamforming, with a limit at each AP.
//!
//! The model is that of Ngo et al., "Cell-Free Massive MIMO Versus Small Cells". AP m sends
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
//!
//! ```
//! use cellfree::downlink::{self, Amplitudes, Dual};
//! use cellfree::{Downlink, Scenario, Snr};
//!
//! let uplink = Scenario::new(100, 40).random_pilots(20).realize(1, 0)?;
//! let link = Downlink::builder(&uplink).snr(Snr::db(115.0)).build()?;
//! let best = downlink::solve(&link)?;
//! let classic = Dual::default().non_negative().solve(&link)?;
//! let plain = downlink::evaluate(&link, &Amplitudes::equal(&link))?;
//! assert!(plain.min_rate() < classic.min_rate() && classic.min_rate() < best.min_rate());
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! # The certificate
//!
//! Give the users any powers q and the APs any noise λ, with Σ_m λ_m cap_m = Σ_k q_k / ρ_d. No
//! feasible amplitudes reach a level above the greatest level of that *dual uplink* under its best
//! filters. A [`Solution`] holds the q and λ that prove its upper bound.

mod amplitudes;
mod curvature;
mod design;
mod dual;
mod fallback;
mod fixed_point;
mod link;
mod search;
mod solution;

pub use amplitudes::Amplitudes;
pub use design::{Design, evaluate};
pub use dual::Dual;
pub use link::{Downlink, DownlinkBuilder};
pub use solution::Solution;

use crate::error::Result;

/// The global optimum over signed amplitudes to a relative gap of 1e-9, by [`Dual::default`]. The
/// [module's page](self) has an example.
///
/// # Errors
/// As for [`Dual::solve`].
pub fn solve(link: &Downlink) -> Result<Solution> {
    Dual::default().solve(link)
}
