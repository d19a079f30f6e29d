//! Precoders, as far as power control needs them.

mod moments;
mod set;
mod builder;
mod rules;

pub use builder::BeamsBuilder;
pub(crate) use moments::{Link, Moments};
pub use set::Beams;
pub(crate) use set::Source;
#[cfg(feature = "serde")]
pub(crate) use {builder::checked_shares, moments::Beam};
