//! What is wanted of the SINRs, and the one kind of result that says what was reached.

mod aim;
mod each;
mod consumption;
mod optimum;

pub use aim::Objective;
pub(crate) use aim::{Aim, Checked, meets, priorities_for, scale_to_level};
pub use consumption::{Consumption, Transmitters};
pub(crate) use each::Each;
pub use optimum::Optimum;
pub(crate) use optimum::{DualVariables, Scope};

/// An argument that nobody outside the crate can name, so that nobody outside can implement a trait whose method takes it.
#[derive(Debug)]
#[allow(unnameable_types)]
pub struct Seal;
