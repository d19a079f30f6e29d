//! Precoders, as far as power control needs them.

mod packed;
mod set;
mod turns;
mod builder;
mod second;
mod dependent;
mod arrays;
mod rules;
mod reach;

pub use builder::BeamsBuilder;
pub(crate) use packed::{Beam, Packed};
pub(crate) use reach::Reach;
pub use set::Beams;
pub(crate) use set::Source;
#[cfg(feature = "serde")]
pub(crate) use {builder::checked_shares, packed::Dependent};
