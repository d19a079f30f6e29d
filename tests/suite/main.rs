//! The integration tests, in one program so that they link once.

mod assignment;
mod bad_input;
mod cancel;
mod channel;
mod common;
mod combining;
mod conjugates;
mod conventions;
mod correlation;
mod defaults;
mod dependence;
mod downlink;
mod estimation;
mod floors;
mod hard;
mod hardware;
mod montecarlo;
mod objectives;
mod optimum;
mod own_beams;
mod own_samples;
mod precoders;
mod precoding;
mod properties;
mod reference;
mod rician;
mod sampling;
mod scheduling;
mod search;
mod sleep;
mod solvers;
#[cfg(feature = "serde")]
mod storage;
mod study;
mod sum_rate_floors;
mod table;
#[cfg(feature = "parallel")]
mod threads;
mod units;
mod zero_forcing;
