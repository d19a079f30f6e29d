//! Channels whose precoders are free.
//!
//! | part | job |
//! | --- | --- |
//! | [`set`], [`builder`] | the channels, and their checks |
//! | [`terms`], [`precoding`] | what any precoders give |
//! | [`filters`] | the MMSE filters of the dual uplink, by one of the next two ways |
//! | [`blocks`], [`pass`] | eight systems at a time, while they are well conditioned |
//! | [`system`] | any one system, to its last digits |
//! | [`greedy`] | the sets of users that zero forcing serves best |
//!
//! The filters are the MMSE ones of each sample and serving set. They come eight at a time from a K × K system, by the kernels of the
//! central combiners. An AP without a price has next to no load, which makes that system ill-conditioned. Each system is then solved on
//! its own, through an orthonormal basis on its smaller side, the users or the antennas. That way also serves where the users far
//! outnumber the antennas.

mod set;
mod builder;
mod terms;
mod precoding;
mod filters;
mod blocks;
mod pass;
mod system;
mod greedy;

pub(crate) use blocks::{Block, Room};
pub use builder::ChannelsBuilder;
pub(crate) use filters::{EXACT, Filters, Solved};
pub(crate) use precoding::Claim;
pub use precoding::{Precoding, Recipe};
pub use set::Channels;
pub(crate) use set::{scatter, select};
pub(crate) use terms::Terms;
