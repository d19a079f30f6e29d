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
//! [`optimize`](crate::optimize()) takes each of these models with any [`Objective`](crate::Objective):
//!
//! | model | its design |
//! | --- | --- |
//! | [`Downlink`] | amplitudes on conjugate beams. Negative ones cancel pilot contamination, and the literature reports the optimum over [`non_negative`](crate::optimize::Optimizer::non_negative) ones. |
//! | [`Beams`] | amplitudes on any fixed precoders. Its `evaluate` scores any amplitudes, such as a heuristic or a [learned η](Amplitudes::from_eta). |
//! | [`Channels`] | the precoders themselves |
//!
//! A [`Consumption`] makes the objective of efficiency from watts, and gives any design's bits per joule.
//!
//! ```
//! use cellfree::downlink::{Amplitudes, Beams};
//! use cellfree::optimize::Optimizer;
//! use cellfree::{Downlink, Objective, Scenario, Snr, optimize};
//!
//! let uplink = Scenario::new(100, 40).random_pilots(20).realize(1, 0)?;
//! let link = Downlink::builder(&uplink).snr(Snr::db(115.0)).build()?;
//! let best = optimize(&link, &Objective::max_min())?;
//! let classic = Optimizer::default().non_negative().solve(&link, &Objective::max_min())?;
//! let plain = Beams::conjugate(&link).evaluate(&Amplitudes::equal_eta(&link))?;
//! assert!(plain.min_rate() < classic.min_rate() && classic.min_rate() < best.min_rate());
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! # Other precoders and objectives
//!
//! ```
//! use cellfree::{Downlink, Objective, Scenario, Seed, Snr, combining::Local, ndarray::Array1, optimize};
//!
//! let link = Downlink::builder(&Scenario::textbook(25, 12).realize(1, 0)?).snr(Snr::db(117.0)).build()?;
//! let sample = |seed| Local::partial_mmse().samples(1000, Seed::new(seed, 0)).beams(&link, link.uplink().correlation());
//! let (beams, floors) = (sample(1)?, Array1::from_elem(12, 0.5));
//! let best = optimize(&beams, &Objective::sum_rate().floors(floors.view()))?;
//! assert!(best.value() > beams.evaluate(&beams.fractional_powers(0.5)?)?.sum_rate());
//! println!("{}", sample(2)?.evaluate(best.design().amplitudes())?); // on fresh samples, with standard errors
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! # How it is solved
//!
//! The solver iterates on the powers and prices of the dual uplink below, with Anderson acceleration and a safeguard. A step on
//! conjugate beams costs O(M K G) for G users on a pilot, or O(M K G²) for non-negative amplitudes, and 40 to 150 are usual.
//! Where that stalls or cycles, a barrier method takes over, whose every step is feasible and climbs. It takes some tens of
//! O((M + K)³) steps, up to the size [`MAX_DOWNLINK_FALLBACK`](crate::limits::MAX_DOWNLINK_FALLBACK), and the result counts them
//! apart. If that meets a plateau, max-min ends with a bisection on the dual.
//!
//! A stationary design starts from the max-min design, with the floors as priorities if it needs that to meet them. Where it
//! switches users off, or treats users that are alike the same, other starts are tried too, and the best is kept. To the
//! tolerance, and among the designs that meet the floors:
//!
//! - the sum rate and proportional fairness do not end below that max-min design;
//! - the sum rate and efficiency do not end below [equal powers](Beams::equal_powers), or any user alone.
//!
//! If the steps run out during those further tries, the best stationary design so far is returned.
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
pub(crate) mod channels;
mod transmitters;

pub use crate::objective::{Consumption, Transmitters};
pub use amplitudes::Amplitudes;
pub(crate) use amplitudes::ceilings;
pub use beams::{Beams, BeamsBuilder};
pub use channels::{Channels, ChannelsBuilder, Precoding, Recipe};
pub use design::Design;
pub(crate) use design::Measured;
pub use link::{Downlink, DownlinkBuilder};
