//! Correlated antennas and MMSE combiners, and the paper's receiver over any combiner.
//!
//! In the paper, each AP combines its antennas by maximum ratio, and the centre weighs the APs. This
//! module keeps the second step, known as large-scale fading decoding, and frees the first. The model
//! is that of Demir, Björnson and Sanguinetti, "Foundations of User-Centric Cell-Free Massive MIMO".
//!
//! | type | combines | `solve` proves the optimum over |
//! | --- | --- | --- |
//! | [`Statistics`] | as your own moments say | weights and powers |
//! | [`Samples`] | as your own samples of channels and combiners say | weights and powers, for those samples |
//! | [`Local::maximum_ratio`], [`Local::zero_forcing`] | at each AP, in closed form | weights and powers |
//! | [`Local::hardware`] | by maximum ratio, with [imperfect hardware](crate::hardware) | weights and powers |
//! | [`Local::mmse`], [`Local::partial_mmse`] | at each AP, sampled | weights and powers, for its samples and the combiners that it returns |
//! | [`Central::mmse`] | all antennas of a user's APs, sampled | combiners and powers, for its samples; powers only if a line of sight has an unknown phase |
//! | [`Central::partial_mmse`] | the same, against nearby users only | powers, for its samples and the combiners that it returns |
//!
//! ```
//! use cellfree::combining::{Central, Local};
//! use cellfree::{Scenario, Seed};
//!
//! let uplink = Scenario::textbook(25, 12).realize(1, 0)?;
//! let correlation = uplink.correlation();
//!
//! let plain = Local::maximum_ratio().solve(&uplink, correlation)?;
//! let local = Local::mmse().samples(1000, Seed::new(1, 0)).solve(&uplink, correlation)?;
//! let central = Central::mmse().samples(1000, Seed::new(1, 0)).solve(&uplink, correlation)?;
//! assert!(plain.min_rate() < local.min_rate() && local.min_rate() < central.min_rate());
//!
//! let fresh = Local::mmse().samples(1000, Seed::new(2, 0));
//! println!("{}", fresh.rescore(&uplink, correlation, local.design())?);
//! # Ok::<(), cellfree::Error>(())
//! ```
//!
//! Each combiner is a precoder too: `beams` gives it to the [`downlink`](crate::downlink).
//!
//! # What a sampled number is
//!
//! Bounds from samples hold for those samples. With 1,000 samples, three numbers differ:
//!
//! | number | what it is |
//! | --- | --- |
//! | an optimum's value | an estimate of the true optimum, good to about 0.2% |
//! | what its design delivers on the true channels | 1 to 4% less in the least rate, as the design is fitted to the noise of its samples |
//! | the least rate that `rescore` gives on as many new samples | another 0.5 to 1% less, as it is the least of K noisy rates |
//!
//! Each single rate on new samples estimates what the design delivers to that user. To learn what it delivers to the worst one,
//! score it on many more samples than it was made from. Every sampled result has standard errors. Only the received pilots are
//! sampled: the estimation error is averaged in closed form.
//!
//! Results depend on the [`Seed`](crate::Seed) alone, for any number of threads, and all combiners
//! see the same channels under one seed. Memory does not grow with the number of samples.
//!
//! # The estimates
//!
//! With the channel h_mk ~ CN(0, R_mk), whose R includes the gain, and sums over the users on k's pilot:
//!
//! ```text
//! Ψ = I + τ Σ_j p_j R_mj         y ~ CN(0, Ψ), the de-spread pilot
//! ĥ_mk = √(τ p_k) R_mk Ψ⁻¹ y      C_mk = R_mk − τ p_k R_mk Ψ⁻¹ R_mk, the covariance of its error
//! ```
//!
//! A [line of sight](crate::channel::LineOfSight) adds a known part to the estimate, or else its own a aᴴ to R.
//! Pilots must be equal or orthogonal. Those that overlap in part are refused.
//!
//! # How it is computed
//!
//! Every combiner ends as a [`Statistics`], and a central one as the statistics of a single AP. So one Algorithm 1 serves them all, and their
//! standard errors have one formula. Samples are drawn eight at a time, and a block's draws depend only on the seed, its AP and its number.
//!
//! A central combiner needs a matrix that is a sum over its user's APs. Nearby users share most of their APs, so each shared part is added
//! once. A central solve passes over its samples about three times. It starts from one round on the first 32 samples, and keeps its last
//! combiners if the powers then move too little to outdate them. A larger first round would not save a pass, as the optimum of a few
//! hundred samples is still far from that of all.
//!
//! A line of sight is one more term of the estimates. Its phases have a random stream of their own, so the other draws are those of
//! Rayleigh fading. With an unknown phase, a combiner is made from the linear estimate. That estimate's error depends on it, so the
//! combiner is scored on the estimate that knows the phase, whose error is independent.
//!
//! Sampled moments keep 16 rows of deviations for each link, from which the standard errors of any later design follow. Those rows are
//! nearly all of their memory: local partial MMSE at 1,000 × 200 keeps about 310 MB, and the process peaks at 400 MB.

mod builder;
mod central;
mod clusters;
mod design;
mod front;
mod estimates;
mod local;
mod model;
mod nulling;
mod plain;
mod precoding;
mod remake;
mod samples;
mod sampling;
mod second;
mod site;
mod solve;
mod statistics;

pub use crate::moments::Samples;
pub use builder::StatisticsBuilder;
pub use central::Central;
pub use design::Design;
#[cfg(feature = "serde")]
pub(crate) use design::Origin;
pub use local::Local;
pub use statistics::Statistics;
