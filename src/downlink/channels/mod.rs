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

mod set;
mod builder;
mod terms;
mod precoding;
mod filters;
mod blocks;
mod pass;
mod system;
mod greedy;

pub(in crate::downlink) use blocks::{Block, Room};
pub use builder::ChannelsBuilder;
pub(in crate::downlink) use filters::{EXACT, Filters, Solved};
pub use precoding::{Precoding, Recipe};
pub use set::Channels;
pub(in crate::downlink) use set::{scatter, select};
pub(in crate::downlink) use terms::Terms;
