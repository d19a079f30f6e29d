//! Pilots, and the channel estimates that the APs make from them.
//!
//! [`Pilots`] says who sends what. [`Estimator`] holds the MMSE statistics c and γ, and turns
//! received pilots into estimates.

mod estimator;
mod overlap;
mod pilots;

pub use estimator::Estimator;
pub(crate) use overlap::Overlap;
#[cfg(feature = "serde")]
pub(crate) use pilots::Kind;
pub use pilots::Pilots;
