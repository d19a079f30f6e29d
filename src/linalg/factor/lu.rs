//! Gaussian elimination with partial pivoting.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::lu::partial_pivoting::factor;
use faer::linalg::triangular_solve::{
    solve_unit_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, Mat, MatMut, Par};

use super::dense::PART;
use crate::linalg::Rows;
use crate::threads;

/// The LU factors of a square matrix.
pub(crate) struct Lu {
    factors: Mat<f64>,
    order: Vec<usize>,
    swaps: usize,
}

impl Lu {
    /// Factors a matrix, or returns `None` if it is singular or the call is cancelled. A large matrix is factored in
    /// panels of columns, and cancellation is checked after each panel.
    pub(crate) fn new(matrix: &Rows) -> Option<Self> {
        Self::in_panels(matrix, (PART / matrix.count().pow(2).max(1)).max(16))
    }

    pub(in crate::linalg) fn in_panels(matrix: &Rows, width: usize) -> Option<Self> {
        let size = matrix.count();
        let mut factors = Mat::from_fn(size, size, |i, j| matrix.row(i)[j]);
        let (mut order, mut swaps) = (Vec::from_iter(0..size), 0);
        let need =
            factor::lu_in_place_scratch::<usize, f64>(size, size, Par::Seq, Default::default());
        let mut memory = MemBuffer::new(need);
        for first in (0..size).step_by(width) {
            (!threads::is_cancelled()).then_some(())?;
            let (rows, width) = (size - first, width.min(size - first));
            let (left, rest) = factors.as_mut().subrows_mut(first, rows).split_at_col_mut(first);
            let (mut panel, mut right) = rest.split_at_col_mut(width);
            let (mut moved, mut inverse, stack) =
                (vec![0usize; rows], vec![0; rows], MemStack::new(&mut memory));
            let (info, _) = factor::lu_in_place(
                panel.as_mut(),
                &mut moved,
                &mut inverse,
                Par::Seq,
                stack,
                Default::default(),
            );
            swaps += info.transposition_count;
            let before = order.split_off(first);
            order.extend(moved.iter().map(|&i| before[i]));
            for mut column in left.col_iter_mut().chain(right.as_mut().col_iter_mut()) {
                let before = column.to_owned();
                moved.iter().enumerate().for_each(|(i, &from)| column[i] = before[from]);
            }
            let ((corner, below), (mut top, rest)) =
                (panel.as_ref().split_at_row(width), right.split_at_row_mut(width));
            solve_unit_lower_triangular_in_place(corner, top.as_mut(), Par::Seq);
            faer::linalg::matmul::matmul(rest, Accum::Add, below, top.as_ref(), -1.0, Par::Seq);
        }
        (0..size).all(|i| factors[(i, i)].is_normal()).then_some(Self { factors, order, swaps })
    }

    /// Whether the determinant is positive.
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
