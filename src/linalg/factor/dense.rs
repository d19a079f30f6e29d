//! Dense products and factorizations. All are sequential, whatever faer's global setting.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::cholesky::llt;
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::linalg::triangular_solve::{
    solve_lower_triangular_in_place, solve_upper_triangular_in_place,
};
use faer::{Accum, ColMut, MatMut, MatRef, Par};

use crate::linalg::Rows;
use crate::threads;

/// The number of multiplications after which a long product or factorization checks whether the call is cancelled.
pub(super) const PART: usize = 1 << 31;

/// A factor of a product.
#[derive(Clone, Copy)]
pub(crate) struct Operand<'a>(MatRef<'a, f64>);

impl Rows {
    pub(crate) fn plain(&self) -> Operand<'_> {
        Operand(self.transposed().0.transpose())
    }

    pub(crate) fn transposed(&self) -> Operand<'_> {
        Operand(MatRef::from_column_major_slice_with_stride(
            self.flat(),
            self.len(),
            self.count(),
            self.width(),
        ))
    }

    /// The rows as the columns of a faer matrix.
    fn columns_mut(&mut self) -> MatMut<'_, f64> {
        let (len, count, width) = (self.len(), self.count(), self.width());
        MatMut::from_column_major_slice_with_stride_mut(self.flat_mut(), len, count, width)
    }
}

/// The matrix product `left · right`.
pub(crate) fn product(left: Operand<'_>, right: Operand<'_>) -> Rows {
    let mut out = Rows::zeros(left.0.nrows(), right.0.ncols());
    let (left, right) = (left.0.transpose(), right.0.transpose());
    faer::linalg::matmul::matmul(out.columns_mut(), Accum::Replace, right, left, 1.0, Par::Seq);
    out
}

/// Adds the dot product of row i of `left` with row j of `right` to entry j of row i of `sums`. With `is_lower`, it does
/// so only for j ≤ i.
pub(crate) fn add_row_products(sums: &mut Rows, left: &Rows, right: &Rows, is_lower: bool) {
    let full = BlockStructure::Rectangular;
    // The rows of `sums` are the columns of faer's matrix, so its lower half is the upper one there.
    let part = if is_lower { BlockStructure::TriangularUpper } else { full };
    let (left, right) = (left.transposed().0, right.plain().0);
    triangular::matmul(
        sums.columns_mut(),
        part,
        Accum::Add,
        right,
        full,
        left,
        full,
        1.0,
        Par::Seq,
    );
}

/// [`product`] in parts that each take a fraction of a second. A cancelled call leaves the rest at 0.
pub(crate) fn long_product(left: Operand<'_>, right: Operand<'_>) -> Rows {
    let (count, mut out) = (left.0.nrows(), Rows::zeros(left.0.nrows(), right.0.ncols()));
    let size = (PART / (right.0.nrows() * right.0.ncols()).max(1)).max(1);
    for first in (0..count).step_by(size).take_while(|_| !threads::is_cancelled()) {
        let (size, right) = (size.min(count - first), right.0.transpose());
        let (part, left) =
            (out.columns_mut().subcols_mut(first, size), left.0.subrows(first, size));
        faer::linalg::matmul::matmul(part, Accum::Replace, right, left.transpose(), 1.0, Par::Seq);
    }
    out
}

/// The product `Aᵀ A`. Only one half is multiplied out, in bands. A cancelled call leaves the remaining bands at 0.
pub(crate) fn normal_matrix(a: &Rows) -> Rows {
    const BAND: usize = 48;

    let (size, a) = (a.len(), a.plain().0);
    let mut out = Rows::zeros(size, size);
    for first in (0..size).step_by(BAND).take_while(|_| !threads::is_cancelled()) {
        let (end, count) = (size.min(first + BAND), BAND.min(size - first));
        let part = out.columns_mut().submatrix_mut(0, first, end, count);
        faer::linalg::matmul::matmul(
            part,
            Accum::Replace,
            a.subcols(0, end).transpose(),
            a.subcols(first, count),
            1.0,
            Par::Seq,
        );
        let (done, band) = out.columns_mut().split_at_col_mut(first);
        done.subrows_mut(first, count).copy_from(band.submatrix(0, 0, first, count).transpose());
    }
    out
}

fn cholesky_memory(size: usize) -> MemBuffer {
    MemBuffer::new(llt::factor::cholesky_in_place_scratch::<f64>(
        size,
        Par::Seq,
        Default::default(),
    ))
}

fn cholesky_in_place(matrix: MatMut<'_, f64>, memory: &mut MemBuffer) -> Option<()> {
    let stack = MemStack::new(memory);
    llt::factor::cholesky_in_place(matrix, Default::default(), Par::Seq, stack, Default::default())
        .ok()
        .map(drop)
}

/// The factor `L` of a symmetric positive definite matrix `L Lᵀ`. It holds `Lᵀ`.
pub(crate) struct Cholesky(Rows);

impl Cholesky {
    /// Factors a matrix, or returns `None` if it is not positive definite.
    pub(crate) fn new(mut matrix: Rows) -> Option<Self> {
        let mut memory = cholesky_memory(matrix.count());
        cholesky_in_place(matrix.columns_mut(), &mut memory)?;
        Some(Self(matrix))
    }

    /// Replaces each row `x` by `L⁻¹ x`.
    pub(crate) fn forward(&self, vectors: &mut Rows) {
        solve_lower_triangular_in_place(self.0.transposed().0, vectors.columns_mut(), Par::Seq);
    }

    /// Replaces each row `x` by `L⁻ᵀ x`.
    pub(crate) fn backward(&self, vectors: &mut Rows) {
        solve_upper_triangular_in_place(self.0.plain().0, vectors.columns_mut(), Par::Seq);
    }

    /// The upper triangular matrix `Lᵀ`.
    pub(crate) fn into_upper(mut self) -> Rows {
        self.0.iter_mut().enumerate().for_each(|(i, row)| row[..i].fill(0.0));
        self.0
    }
}

/// The eigenvalues of a symmetric matrix in rising order, and its eigenvectors as rows.
pub(crate) fn symmetric_eigen(matrix: &Rows) -> Option<(Vec<f64>, Rows)> {
    let size = matrix.count();
    let (mut values, mut vectors) = (vec![0.0; size], Rows::zeros(size, size));
    let need = evd::self_adjoint_evd_scratch::<f64>(
        size,
        ComputeEigenvectors::Yes,
        Par::Seq,
        Default::default(),
    );
    evd::self_adjoint_evd(
        matrix.transposed().0,
        ColMut::from_slice_mut(&mut values).as_diagonal_mut(),
        Some(vectors.columns_mut()),
        Par::Seq,
        MemStack::new(&mut MemBuffer::new(need)),
        Default::default(),
    )
    .ok()?;
    Some((values, vectors))
}

/// Inverts symmetric positive definite matrices without allocating.
#[derive(Default)]
pub(crate) struct Inverter {
    memory: Option<(usize, MemBuffer)>,
}

impl Inverter {
    /// Up to this size, unrolled code beats a call into faer.
    const UNROLLED: usize = 8;

    /// Makes room for matrices up to `size × size`.
    pub(crate) fn reserve(&mut self, size: usize) {
        if size > self.memory.as_ref().map_or(Self::UNROLLED, |(room, _)| *room) {
            self.memory = Some((size, cholesky_memory(size)));
        }
    }

    /// Writes the first rows of the inverse into `out`, as many as it holds, and spoils `matrix`.
    /// Each row is a backward stable solve. `None` if the matrix is not positive definite.
    #[inline(always)]
    pub(crate) fn invert(
        &mut self,
        size: usize,
        matrix: &mut [f64],
        out: &mut [f64],
    ) -> Option<()> {
        match size {
            1 => invert_unrolled::<1>(matrix, out),
            2 => invert_unrolled::<2>(matrix, out),
            3 => invert_unrolled::<3>(matrix, out),
            4 => invert_unrolled::<4>(matrix, out),
            5 => invert_unrolled::<5>(matrix, out),
            6 => invert_unrolled::<6>(matrix, out),
            7 => invert_unrolled::<7>(matrix, out),
            8 => invert_unrolled::<8>(matrix, out),
            _ => {
                let (_, memory) = self.memory.as_mut()?;
                cholesky_in_place(MatMut::from_column_major_slice_mut(matrix, size, size), memory)?;
                out.fill(0.0);
                out.iter_mut().step_by(size + 1).for_each(|x| *x = 1.0);
                let count = out.len() / size;
                let lower = MatRef::from_column_major_slice(matrix, size, size);
                let out = MatMut::from_column_major_slice_mut(out, size, count);
                llt::solve::solve_in_place(lower, out, Par::Seq, MemStack::new(memory));
                Some(())
            }
        }
    }
}

fn invert_unrolled<const N: usize>(matrix: &[f64], out: &mut [f64]) -> Option<()> {
    let (inverse, definite) = invert_small::<N, N>(matrix.as_chunks().0.first_chunk().copied()?);
    out.as_chunks_mut().0.iter_mut().zip(inverse).for_each(|(row, found)| *row = found);
    definite.then_some(())
}

/// The first `T` rows of the inverse, and whether the matrix is positive definite: Gaussian elimination
/// on those unit vectors at once, which needs no pivoting here.
#[allow(clippy::needless_range_loop)]
#[inline(always)]
pub(crate) fn invert_small<const N: usize, const T: usize>(
    mut a: [[f64; N]; N],
) -> ([[f64; N]; T], bool) {
    // Every loop has constant bounds, so that it is unrolled.
    let (mut x, mut definite) = ([[0.0; N]; T], true);
    for k in 0..N {
        definite &= a[k][k] > 0.0;
        a[k][k] = a[k][k].recip();
        if k < T {
            x[k][k] = 1.0;
        }
        for i in 0..N {
            let factor = a[k][i] * a[k][k];
            for j in 0..N {
                if k < i && i <= j {
                    a[i][j] -= factor * a[k][j];
                }
                if k < i && j <= k && j < T {
                    x[j][i] -= factor * x[j][k];
                }
            }
        }
    }
    for back in 1..N + 1 {
        let k = N - back;
        for t in 0..T {
            for i in 0..N {
                if i > k {
                    x[t][k] -= a[k][i] * x[t][i];
                }
            }
            x[t][k] *= a[k][k];
        }
    }
    (x, definite)
}
