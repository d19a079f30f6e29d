//! Vector kernels, compiled once for each instruction set.

mod batch;
pub(super) mod elementary;
mod entrywise;
mod fused;
mod gram;
pub(super) mod passes;
mod sparse;

pub(crate) use batch::{BATCH, accumulate_each, dots_each, weighted_squares_each};
pub(crate) use elementary::{exp_in_place, ln_1p, ln_in_place};
pub(crate) use entrywise::{update, update_with, update_with_both};
pub(crate) use fused::gram_and_combine;
pub(crate) use gram::{combine, gram};
pub(crate) use passes::{
    accumulate, accumulate_squares, divide_and_normalize, dot, dots, extent, multiply,
    multiply_twice, normalize, paired_squares, reciprocals, weighted_squares,
};
pub(crate) use sparse::sparse_product;
