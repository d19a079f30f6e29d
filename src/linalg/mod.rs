//! Dense factorizations and vector kernels: the only module that names faer or pulp.

#[macro_use]
mod simd;

mod buffers;
mod kernels;
mod factor;
mod anderson;
pub(crate) mod samples;
#[cfg(test)]
mod tests;

pub(crate) use anderson::Anderson;
pub(crate) use buffers::*;
pub(crate) use factor::*;
pub(crate) use kernels::*;
pub(crate) use simd::{prefetch, vectorized};
