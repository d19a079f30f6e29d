//! The integration tests, in one program so that they link once.

mod assignment;
mod bad_input;
#[path = "../../benches/support/bisection.rs"]
mod bisection;
mod cancel;
mod channel;
#[path = "../../benches/support/clarabel.rs"]
mod clarabel;
mod common;
mod combining;
mod conventions;
mod correlation;
mod downlink;
mod estimation;
mod floors;
mod hard;
mod montecarlo;
mod objectives;
mod own_beams;
mod precoding;
mod properties;
mod reference;
mod sampling;
mod solvers;
#[cfg(feature = "serde")]
mod storage;
mod study;
#[cfg(feature = "parallel")]
mod threads;
mod units;
