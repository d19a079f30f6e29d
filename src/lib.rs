//! Certified max-min power control and receiver design for cell-free massive MIMO.
//!
//! Given the channel statistics of M access points (APs) and K users, `cellfree` finds the receiver
//! weights and transmit powers that maximize the worst user's rate, with bounds that prove it. *The
//! paper* in these pages is Bashar, Cumanan, Burr, Debbah and Ngo, "Enhanced Max-Min SINR for
//! Uplink Cell-Free Massive MIMO Systems". This solves its problem on one random network:
//!
//! ```
//! use cellfree::{Scenario, maxmin};
//!
//! let uplink = Scenario::new(100, 40).random_pilots(20).realize(1, 0)?; // seed 1, and its first network
//! let best = maxmin::solve(&uplink)?;
//! println!("{:.4} bit/s/Hz, and the optimal SINR is in {}", best.min_rate(), best.bounds());
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! Beyond the paper, [`optimize()`] takes any of these models with any [`Objective`], and with floors on the SINRs:
//!
#![doc = include_str!("optimize/table.md")]
//!
//! **New here? The [`guide`] has a chapter for each task,** in Rust, Python and MATLAB. Before you bring your own gains, read
//! its [table of units](guide::_2_gains).
//!
//! # From the paper to the API
//!
//! | in the paper | meaning | here |
//! | --- | --- | --- |
//! | M, K | APs, users | [`Uplink::aps`], [`Uplink::users`] |
//! | β | large-scale gains, M × K | [`Fading`] |
//! | g | small-scale channels | [`Fading::rayleigh`] |
//! | τ, φ | pilot length, pilot sequences | [`Pilots`] |
//! | pₚ (here p), ρ | pilot SNR, data SNR | [`UplinkBuilder::pilot_snr`], [`UplinkBuilder::data_snr`] |
//! | c, γ, ĝ | MMSE coefficients, variances, estimates | [`estimation::Estimator`] |
//! | q, pₘₐₓ | powers, their caps | [`Powers`], [`UplinkBuilder::max_power`] |
//! | u | receiver weights, M × K | [`Receivers`] |
//! | DS, BU, IUI, TN | the terms of the SINR | [`sinr::terms`], [`montecarlo::simulate`] |
//! | Theorem 1, R | SINRs and rates | [`sinr::evaluate`] |
//! | a + b, c of Appendix B | the coupling F, n | [`sinr::coupling`] |
//! | P1 | max-min over powers and receivers | [`maxmin::solve`] |
//! | P2 | receivers for given powers | [`receiver`] |
//! | P3, P4, t | powers for given receivers; the level | [`power`], [`power::Barrier`] |
//! | Algorithm 1 | P2 and P4 in turn | [`maxmin::Alternating`] |
//! | not in the paper: N, w | antennas at each AP, priorities | [`UplinkBuilder::antennas`], [`UplinkBuilder::priorities`] |
//!
//! # Features
//!
//! | feature | adds |
//! | --- | --- |
//! | `parallel` (default) | studies and large solves on the rayon pool, with the same results |
//! | `serde` | versioned, validated storage of [`Scenario`], [`Uplink`], [`Downlink`], [`power::Problem`], the other models, and their results |
//! | `lapack` | `receiver::Lapack`, on the back end that the application chooses |
//! | `openblas-system` | `lapack`, on the system's OpenBLAS |
//!
//! # Debug builds
//!
//! The solvers are very slow without optimization. Use `--release`, or add this to your
//! `Cargo.toml`:
//!
//! ```toml
//! [profile.dev.package."*"]
//! opt-level = 3
//! ```

#![forbid(unsafe_code)]
#![deny(missing_docs)]
#![warn(missing_debug_implementations, unreachable_pub, unnameable_types)]
#![warn(clippy::missing_errors_doc, clippy::must_use_candidate, clippy::return_self_not_must_use)]
#![cfg_attr(docsrs, feature(doc_cfg))]

// Data flows down this list: a module imports only from those above it.
mod error;
pub mod units;
pub mod limits;
mod check;
mod random;
mod threads;
mod linalg;
mod interior;
pub mod channel;
pub mod estimation;
mod uplink;
pub mod sinr;
pub mod receiver;
pub mod power;
pub mod maxmin;
mod rules;
mod scenario;
pub mod study;
// The paper ends here.
mod objective;
pub mod hardware;
mod moments;
pub mod downlink;
mod dual;
pub mod combining;
pub mod optimize;
pub mod assignment;
pub mod montecarlo;
#[cfg(feature = "serde")]
mod storage;
pub mod guide;

#[doc(no_inline)]
pub use {channel::Fading, downlink::Downlink, estimation::Pilots, hardware::Hardware, units::Snr};
pub use {ndarray, num_complex};

pub use error::{Error, Index, Mistake, Progress, Result};
pub use maxmin::engine::Bounds;
pub use objective::Objective;
pub use optimize::optimize;
pub use random::Seed;
pub use scenario::Scenario;
pub use threads::{with_cancel, with_threads};
pub use uplink::{Powers, Receivers, Uplink, UplinkBuilder};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(all(doctest, feature = "serde"))]
#[doc = include_str!("../docs/storage.md")]
struct StoragePage;
