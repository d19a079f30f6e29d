//! Aligned, padded memory for vectors and matrices.

mod aligned;
mod memory;
mod rows;

pub(crate) use aligned::Aligned;
pub(crate) use rows::{Picked, Rows, padded};
