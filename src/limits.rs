//! The largest sizes that the crate accepts.
//!
//! A larger size gets [`Error::TooLarge`](crate::Error::TooLarge) at once, before any allocation.
//! The limits may rise in later releases. The length of orthogonal pilots has none, and costs
//! nothing.

/// The most APs, M.
pub const MAX_APS: usize = 200_000;

/// The most users, K.
pub const MAX_USERS: usize = 20_000;

/// The most entries in a matrix, such as the M × K gains: 3.2 GB of `f64`.
pub const MAX_ENTRIES: usize = 400_000_000;

/// The most antennas in a network, M · N. Beyond it, rounding could reach the certificate.
pub const MAX_ANTENNAS: usize = 100_000_000;

/// The most APs, and the most users, for the dense receiver solvers, the barrier and Algorithm 1.
/// The most users for local combiners.
pub const MAX_DENSE: usize = 2_000;

/// The most APs or users with correlated shadowing, whose covariance is a dense matrix.
pub const MAX_CORRELATED: usize = 10_000;

/// The most drops in one run of a study. Their indices can be any `u64`.
pub const MAX_DROPS: usize = 10_000_000;

/// The most samples in one Monte Carlo simulation.
pub const MAX_SAMPLES: usize = 4_000_000_000;

/// The most users and priced APs together in the dense fallback of the downlink. It prices only
/// the APs near their caps. With more of those, a solve that needs it ends in an error.
pub const MAX_DOWNLINK_FALLBACK: usize = 6_000;

/// The most antennas at an AP, N, where they are correlated or a combiner is sampled.
pub const MAX_ARRAY: usize = 256;

/// The most entries of all correlation matrices, M · K · N², and the most moments of a combiner: K
/// for each link that serves.
pub const MAX_MOMENTS: usize = 25_000_000;

/// The most second moments of APs that depend on each other: K · S² for each user with S serving APs. A model takes
/// about 40 bytes for each. Samples that are too many to keep take 130 more.
pub const MAX_SECOND_MOMENTS: usize = 25_000_000;

/// The most users for a central combiner.
pub const MAX_CENTRAL_USERS: usize = 500;

/// The most channel coefficients, M · N · K, for a central combiner.
pub const MAX_CENTRAL_CHANNELS: usize = 2_000_000;

/// The most that an AP's received power may be above its noise and estimation error, for an MMSE
/// combiner: 130 dB. Beyond it, rounding would decide the combiner. It gets an
/// [`Error::Invalid`](crate::Error::Invalid), before any sample is drawn.
pub const MAX_DYNAMIC_RANGE: f64 = 1e13;
