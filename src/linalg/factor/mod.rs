//! Dense products, factorizations and the systems that they solve.

mod complex;
mod dense;
mod large;
mod lu;
mod mmatrix;
mod saddle;

pub(crate) use complex::{Matrix, energy};
pub(crate) use dense::{
    Cholesky, Inverter, add_row_products, invert_small, long_product, normal_matrix, product,
    symmetric_eigen,
};
pub(crate) use large::Doubled;
pub(crate) use lu::Lu;
pub(crate) use mmatrix::solve_substochastic;
pub(crate) use saddle::Saddle;
