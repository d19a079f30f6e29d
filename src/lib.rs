//! Certified max-min power control and receiver design for cell-free massive MIMO.
//!
//! Given the channel statistics of M access points (APs) and K users, `cellfree` finds the receiver
//! weights and transmit powers that maximize the worst user's rate, with bounds that prove it. *The
//! paper* in these pages is Bashar, Cumanan, Burr, Debbah and Ngo, "Enhanced Max-Min SINR for
//! Uplink Cell-Free Massive MIMO Systems". The same proofs cover the [`downlink`], and correlated
//! antennas with MMSE [`combining`]. [`assignment`] chooses pilots, serving sets and active APs.
//!
//! # A five-minute tour
//!
//! ## Solve a random network
//!
//! A [`Scenario`] draws an [`Uplink`], which is one checked problem. [`maxmin::solve`] returns `Ok`
//! only if the optimum lies between two bounds within a relative 1e-9.
//!
//! ```
//! use cellfree::{Scenario, maxmin};
//!
//! let (seed, drop) = (1, 0);
//! let uplink = Scenario::new(100, 40).random_pilots(20).realize(seed, drop)?;
//! let best = maxmin::solve(&uplink)?;
//! assert!(best.bounds().gap() <= 1e-9);
//! assert_eq!(best.receivers().view().dim(), (100, 40));
//! println!("{best}"); // a table of powers, SINRs and rates
//!
//! let paper = maxmin::Alternating::default().solve(&uplink)?; // the paper's Algorithm 1
//! let plain = maxmin::baseline(&uplink)?; // uniform receivers
//! assert!((paper.min_rate() - best.min_rate()).abs() < 1e-8);
//! assert!(plain.min_rate() < best.min_rate());
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! ## Bring your own gains
//!
//! Matrices are APs × users, and come in as [`ndarray`] views of any memory layout. Indices count
//! from 0. Bad input gets an [`Error`] that names the argument, the index and the value.
//!
//! ```
//! use cellfree::ndarray::array;
//! use cellfree::{Fading, Pilots, Snr, Uplink, maxmin};
//!
//! let gains_db = array![[-95.0, -120.0, -110.0], [-112.0, -101.0, -99.0]]; // 2 APs, 3 users
//! let pilots = Pilots::from_indices(2, &[0, 0, 1])?; // users 0 and 1 share a pilot
//! let uplink = Uplink::builder(Fading::from_db(gains_db.view())?, pilots)
//!     .pilot_snr(Snr::db(112.0)) // transmit power over noise power
//!     .data_snr(Snr::db(112.0))
//!     .antennas(4)
//!     .priorities(array![1.0, 1.0, 2.0].view())
//!     .build()?;
//! let best = maxmin::solve(&uplink)?;
//! assert!((best.sinr()[2] / best.sinr()[0] - 2.0).abs() < 1e-8);
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! ## Judge your own design, or choose another objective
//!
//! [`sinr`] evaluates any powers and receivers, and [`montecarlo`] simulates them. The [`receiver`]
//! and [`power`] traits put your own solver inside Algorithm 1. [`optimize()`] takes any model with any [`Objective`].
//!
//! ```
//! use cellfree::{Objective, Powers, Receivers, Scenario, maxmin, ndarray::Array1, optimize, sinr};
//!
//! let uplink = Scenario::textbook(100, 40).realize(1, 0)?; // 4 antennas, clusters
//! let powers = Powers::fractional(&uplink, -0.5)?;
//! let mine = sinr::evaluate(&uplink, &powers, &Receivers::uniform(&uplink))?;
//! assert!(mine.min_rate() < maxmin::solve(&uplink)?.min_rate());
//!
//! let targets = Array1::from_elem(40, 1.5); // linear SINRs
//! let thrifty = optimize(&uplink, &Objective::least_power(targets.view()))?;
//! let greedy = optimize(&uplink, &Objective::sum_rate().floors(targets.view()))?;
//! assert!(thrifty.bounds().is_some() && thrifty.sum_rate() < greedy.value());
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! ## Turn it round
//!
//! The [`downlink`] of the same network has a power limit at each AP, and a certificate of its own.
//!
//! ```
//! use cellfree::{Downlink, Scenario, Snr, downlink};
//!
//! let uplink = Scenario::new(100, 40).random_pilots(20).realize(1, 0)?;
//! let best = downlink::solve(&Downlink::builder(&uplink).snr(Snr::db(115.0)).build()?)?;
//! assert!(best.bounds().gap() <= 1e-9 && best.ap_powers().iter().all(|&power| power <= 1.0));
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! ## Correlate the antennas, and combine by MMSE
//!
//! [`combining`] has local and central combiners, and takes the statistics of any other.
//!
//! ```
//! use cellfree::channel::{Correlation, LocalScattering};
//! use cellfree::{Scenario, Seed, combining::Local};
//!
//! let scenario = Scenario::textbook(25, 12);
//! let correlation = Correlation::local_scattering(&scenario.layout(1, 0)?, 4, &LocalScattering::default())?;
//! let best = Local::mmse().samples(1000, Seed::new(1, 0)).solve(&scenario.realize(1, 0)?, &correlation)?;
//! assert!(best.standard_error() < 0.02 * best.bounds().lower());
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! ## Run many drops
//!
//! ```
//! use cellfree::{Scenario, maxmin, study::Study};
//!
//! let results = Study::new(Scenario::new(60, 20).random_pilots(10), 1)
//!     .run(0..100, maxmin::solve)?;
//! let rates = results.distribution(|best| [best.min_rate()])?;
//! println!(
//!     "median {:.2}, 5th percentile {:.2} bit/s/Hz",
//!     rates.median(),
//!     rates.percentile(5.0)?
//! );
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! [`with_threads`] limits the threads of any call, and [`with_cancel`] ends a long one.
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
//! | `serde` | versioned, validated storage of [`Scenario`], [`Uplink`], [`Downlink`], [`power::Problem`], and their designs and solutions |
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
mod engine;
pub mod maxmin;
pub mod qos;
mod objective;
mod moments;
pub mod downlink;
pub mod sumrate;
pub mod montecarlo;
pub mod combining;
pub mod optimize;
pub mod assignment;
mod scenario;
pub mod study;
#[cfg(feature = "serde")]
mod storage;

#[doc(no_inline)]
pub use {channel::Fading, downlink::Downlink, estimation::Pilots, units::Snr};
pub use {ndarray, num_complex};

pub use engine::Bounds;
pub use error::{Error, Index, Result};
pub use objective::Objective;
pub use optimize::optimize;
pub use random::Seed;
pub use scenario::Scenario;
pub use threads::{with_cancel, with_threads};
pub use uplink::{Powers, Receivers, Uplink, UplinkBuilder, Warning};

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;

#[cfg(all(doctest, feature = "serde"))]
#[doc = include_str!("../docs/storage.md")]
struct StoragePage;
