//! Gaussian elimination with partial pivoting.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor;
use faer::linalg::triangular_solve::{
    solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Mat, MatMut, Par};

use crate::linalg::Rows;

/// The LU factors of a square matrix.
pub(crate) struct Lu {
    factors: Mat<f64>,
    order: Vec<usize>,
    swaps: usize,
}

impl Lu {
    /// `None` if the matrix is singular.
    pub(crate) fn new(matrix: &Rows) -> Option<Self> {
        let size = matrix.count();
        let mut factors = Mat::from_fn(size, size, |i, j| matrix.row(i)[j]);
        let (mut order, mut inverse) = (vec![0; size], vec![0; size]);
        let need =
            factor::lu_in_place_scratch::<usize, f64>(size, size, Par::Seq, Default::default());
        let mut memory = MemBuffer::new(need);
        let stack = MemStack::new(&mut memory);
        let (info, _) = factor::lu_in_place(
            factors.as_mut(),
            &mut order,
            &mut inverse,
            Par::Seq,
            stack,
            Default::default(),
        );
        let swaps = info.transposition_count;
        (0..size).all(|i| factors[(i, i)].is_normal()).then_some(Self { factors, order, swaps })
    }

    /// Whether the determinant is.
    pub(crate) fn is_positive(&self) -> bool {
        let negative = (0..self.order.len()).filter(|&i| self.factors[(i, i)] < 0.0).count();
        (negative + self.swaps).is_multiple_of(2)
    }

    pub(crate) fn solve(&self, side: &[f64]) -> Vec<f64> {
        let mut x: Vec<f64> = self.order.iter().map(|&i| side[i]).collect();
        let mut column = MatMut::from_column_major_slice_mut(&mut x, self.order.len(), 1);
        solve_unit_lower_triangular_in_place(self.factors.as_ref(), column.as_mut(), Par::Seq);
        solve_upper_triangular_in_place(self.factors.as_ref(), column, Par::Seq);
        x
    }
}
