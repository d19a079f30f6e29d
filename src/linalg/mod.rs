//! Dense factorizations and vector kernels: the only module that names faer or pulp.

#[macro_use]
mod simd;

mod aligned;
mod anderson;
mod batch;
mod complex;
mod dense;
mod elementary;
mod fused;
mod gram;
mod mmatrix;
mod passes;
mod rows;
mod saddle;
pub(crate) mod samples;
#[cfg(test)]
mod tests;

pub(crate) use aligned::Aligned;
pub(crate) use anderson::Anderson;
pub(crate) use batch::{BATCH, accumulate_each, dots_each, weighted_squares_each};
pub(crate) use complex::Matrix;
pub(crate) use dense::{Cholesky, Inverter, invert_small, product, symmetric_eigen};
pub(crate) use elementary::{exp_in_place, ln_in_place};
pub(crate) use fused::gram_and_combine;
pub(crate) use gram::{combine, gram};
pub(crate) use mmatrix::solve_substochastic;
pub(crate) use passes::{
    accumulate, accumulate_squares, divide_and_normalize, dot, dots, extent, multiply,
    multiply_twice, normalize, paired_squares, reciprocals, weighted_squares,
};
pub(crate) use rows::{Picked, Rows, padded};
pub(crate) use saddle::Saddle;
pub(crate) use simd::vectorized;
