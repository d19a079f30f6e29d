//! Products of large complex matrices, as real ones.

use faer::{Accum, MatMut, MatRef, Par};
use num_complex::Complex64;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

use super::Matrix;

/// The right factor of a complex product that is computed with real matrices. It holds each row, and then i times that
/// row.
pub(crate) struct Doubled(Matrix);

impl Doubled {
    pub(crate) fn new(matrix: &Matrix) -> Self {
        let (rows, columns) = matrix.size();
        let mut doubled = Matrix::zeros(2 * rows, columns);
        for i in 0..rows {
            doubled.row_mut(2 * i).copy_from_slice(matrix.row(i));
            doubled
                .row_mut(2 * i + 1)
                .iter_mut()
                .zip(matrix.row(i))
                .for_each(|(x, z)| *x = Complex64::new(-z.im, z.re));
        }
        Self(doubled)
    }

    /// The product `left · self`.
    pub(crate) fn after(&self, left: &Matrix) -> Matrix {
        multiply(left, real(&self.0))
    }

    /// The product `left · selfᴴ`.
    pub(crate) fn adjoint_after(&self, left: &Matrix) -> Matrix {
        multiply(left, real(&self.0).transpose())
    }
}

fn real(matrix: &Matrix) -> MatRef<'_, f64> {
    let (rows, columns) = matrix.size();
    MatRef::from_row_major_slice(cast_slice(&matrix.entries), rows, 2 * columns)
}

fn multiply(left: &Matrix, right: MatRef<'_, f64>) -> Matrix {
    let (rows, columns) = (left.size().0, right.ncols());
    let mut out = Matrix::zeros(rows, columns / 2);
    let place = MatMut::from_row_major_slice_mut(cast_slice_mut(&mut out.entries), rows, columns);
    faer::linalg::matmul::matmul(place, Accum::Replace, real(left), right, 1.0, Par::Seq);
    out
}
