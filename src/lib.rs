//! Certified max-min power control and receiver design for the cell-free massive MIMO uplink.

#![forbid(unsafe_code)]
#![deny(missing_docs)]

// Data flows down this list: a module imports only from those above it. The blank lines keep the order.
mod error;

pub mod units;

pub mod limits;

mod check;

mod random;

mod threads;

mod linalg;

pub mod channel;

pub mod estimation;

mod uplink;

pub mod sinr;

pub mod montecarlo;

pub mod receiver;

pub mod power;

pub mod maxmin;

pub mod qos;

pub mod sumrate;

pub mod assignment;

mod scenario;

pub mod study;

#[doc(no_inline)]
pub use {channel::Fading, estimation::Pilots, units::Snr};
pub use {ndarray, num_complex};

pub use error::{Error, Index, Result};
pub use random::Seed;
pub use scenario::Scenario;
pub use uplink::{Powers, Receivers, Uplink, UplinkBuilder};
