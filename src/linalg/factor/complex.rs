//! Small complex matrices, such as those of one AP's antennas.

use std::cell::RefCell;
use std::ops::{Index, IndexMut};

use num_complex::Complex64;
use pulp::Simd;
use pulp::bytemuck::cast_slice;

use crate::linalg::{Rows, symmetric_eigen};

/// A row-major complex matrix.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Matrix {
    rows: usize,
    columns: usize,
    pub(crate) entries: Vec<Complex64>,
}

/// The number of entries in a 4 × 4 matrix, which is the usual size.
const SMALL: usize = 16;

thread_local! {
    /// The memory of up to 512 small matrices. An AP makes hundreds at once, which allocators serve slowly.
    static SPARE: RefCell<Vec<Vec<Complex64>>> = RefCell::default();
}

impl Drop for Matrix {
    fn drop(&mut self) {
        // This fails only while the thread ends, and the memory is then freed as usual.
        let _ = SPARE.try_with(|spare| {
            let mut spare = spare.borrow_mut();
            if self.entries.capacity() == SMALL && spare.len() < 512 {
                spare.push(std::mem::take(&mut self.entries));
            }
        });
    }
}

impl Matrix {
    pub(crate) fn zeros(rows: usize, columns: usize) -> Self {
        let len = rows * columns;
        let spare = SPARE.try_with(|spare| spare.borrow_mut().pop_if(|_| len <= SMALL));
        let mut entries =
            spare.ok().flatten().unwrap_or_else(|| Vec::with_capacity(len.max(SMALL)));
        entries.clear();
        entries.resize(len, Complex64::ZERO);
        Self { rows, columns, entries }
    }

    #[inline(always)]
    pub(crate) fn from_fn(
        rows: usize,
        columns: usize,
        mut entry: impl FnMut(usize, usize) -> Complex64,
    ) -> Self {
        let mut out = Self::zeros(rows, columns);
        for (i, row) in out.entries.chunks_exact_mut(columns.max(1)).enumerate() {
            row.iter_mut().enumerate().for_each(|(j, x)| *x = entry(i, j));
        }
        out
    }

    pub(crate) fn identity(size: usize) -> Self {
        Self::from_fn(size, size, |i, j| f64::from(i == j).into())
    }

    /// Square matrices side by side, each times its factor, and then the identity.
    pub(crate) fn beside_identity(size: usize, blocks: &[(&Self, f64)]) -> Self {
        let mut entries = Vec::with_capacity(size * size * (blocks.len() + 1));
        for i in 0..size {
            for (block, factor) in blocks {
                entries.extend(block.row(i).iter().map(|x| x * factor));
            }
            entries.extend((0..size).map(|j| Complex64::from(f64::from(i == j))));
        }
        Self { rows: size, columns: size * (blocks.len() + 1), entries }
    }

    /// Square block number `index` of a wide matrix.
    pub(crate) fn block(&self, index: usize) -> Self {
        Self::from_fn(self.rows, self.rows, |i, j| self[(i, index * self.rows + j)])
    }

    pub(crate) fn row(&self, i: usize) -> &[Complex64] {
        &self.entries[i * self.columns..][..self.columns]
    }

    pub(crate) fn adjoint(&self) -> Self {
        Self::from_fn(self.columns, self.rows, |i, j| self[(j, i)].conj())
    }

    pub(crate) fn scaled(mut self, factor: f64) -> Self {
        self.entries.iter_mut().for_each(|x| *x *= factor);
        self
    }

    /// Adds `factor · other` to this matrix.
    #[inline(always)]
    pub(crate) fn add(&mut self, factor: f64, other: &Self) {
        self.entries.iter_mut().zip(&other.entries).for_each(|(x, y)| *x += y * factor);
    }

    /// Adds `vector · vectorᴴ` to this matrix.
    #[inline(always)]
    pub(crate) fn add_outer(&mut self, vector: &[Complex64]) {
        for (row, x) in self.entries.chunks_exact_mut(self.columns).zip(vector) {
            row.iter_mut().zip(vector).for_each(|(sum, y)| *sum += x * y.conj());
        }
    }

    /// The product `self · other`.
    pub(crate) fn times(&self, other: &Self) -> Self {
        kernel! {
            fn complex_product(simd, left: &'a Matrix, right: &'a Matrix, out: &'a mut Matrix) -> () {
                match (right.columns, right.entries.as_slice().try_into()) {
                    (4, Ok(right)) => multiply_four(simd, &left.entries, right, &mut out.entries),
                    _ => multiply(simd, (left.columns, right.columns), &left.entries, &right.entries, &mut out.entries),
                }
            }
        }
        let mut out = Self::zeros(self.rows, other.columns);
        complex_product(self, other, &mut out);
        out
    }

    /// The product `self · otherᴴ`.
    pub(crate) fn times_adjoint(&self, other: &Self) -> Self {
        kernel! {
            fn adjoint_product(simd, left: &'a Matrix, right: &'a [Complex64; 16], out: &'a mut Matrix) -> () {
                let mut adjoint = [Complex64::ZERO; 16];
                for (i, entry) in adjoint.iter_mut().enumerate() {
                    *entry = right[i % 4 * 4 + i / 4].conj();
                }
                multiply_four(simd, &left.entries, adjoint, &mut out.entries);
            }
        }
        // The adjoint of the usual size stays in registers.
        let (4, Ok(right)) = (other.rows, other.entries.as_slice().try_into()) else {
            return self.times(&other.adjoint());
        };
        let mut out = Self::zeros(self.rows, 4);
        adjoint_product(self, right, &mut out);
        out
    }

    pub(crate) fn size(&self) -> (usize, usize) {
        (self.rows, self.columns)
    }

    pub(crate) fn row_mut(&mut self, i: usize) -> &mut [Complex64] {
        &mut self.entries[i * self.columns..][..self.columns]
    }

    /// The lower triangular `L` with `L Lᴴ` equal to this Hermitian matrix, in its lower half. A pivot is at least this
    /// share of its diagonal entry. Also returns the least share that one had.
    pub(crate) fn cholesky(mut self, least_share: f64) -> (Self, f64) {
        kernel! {
            fn factor(simd, matrix: &'a mut Matrix, least_share: f64) -> f64 {
                let (size, mut least) = (matrix.rows, 1f64);
                for i in 0..size {
                    let (done, rest) = matrix.entries.split_at_mut(i * size);
                    let row = &mut rest[..size];
                    for (j, other) in done.chunks_exact(size).enumerate() {
                        row[j] = (row[j] - inner(simd, &other[..j], &row[..j])) / other[j].re;
                    }
                    let share = 1.0 - real_inner(simd, &row[..i], &row[..i]) / row[i].re;
                    (row[i], least) = ((row[i].re * share.max(least_share)).sqrt().into(), least.min(share));
                }
                least
            }
        }
        let least = factor(&mut self, least_share);
        (self, least)
    }

    /// The product `self · (L Lᴴ)⁻¹`, for a [`cholesky`](Self::cholesky) factor L.
    pub(crate) fn over(mut self, lower: &Self) -> Self {
        kernel! {
            fn substitute(simd, vectors: &'a mut Matrix, lower: &'a Matrix) -> () {
                let size = lower.rows.max(1);
                for (i, row) in lower.entries.chunks_exact(size).enumerate() {
                    for x in vectors.entries.chunks_exact_mut(size) {
                        x[i] = (x[i] - inner(simd, &row[..i], &x[..i])) * row[i].re.recip();
                    }
                }
                for (i, row) in lower.entries.chunks_exact(size).enumerate().rev() {
                    for x in vectors.entries.chunks_exact_mut(size) {
                        x[i] *= row[i].re.recip();
                        add_multiple(simd, -x[i], &row[..i], &mut x[..i]);
                    }
                }
            }
        }
        substitute(&mut self, lower);
        self
    }

    /// The Gram matrix `self · selfᴴ`.
    pub(crate) fn gram(&self) -> Self {
        self.times_adjoint(self)
    }

    /// The inner product tr(selfᴴ other).
    pub(crate) fn inner(&self, other: &Self) -> Complex64 {
        kernel! {
            fn complex_inner(simd, a: &'a [Complex64], b: &'a [Complex64]) -> Complex64 {
                inner(simd, a, b)
            }
        }
        complex_inner(&self.entries, &other.entries)
    }

    /// The trace tr(self other) for each of the other matrices. All must be Hermitian and semi-definite.
    pub(crate) fn traces(&self, others: &[Self]) -> Vec<f64> {
        kernel! {
            fn traces(simd, matrix: &'a Matrix, others: &'a [Matrix], out: &'a mut [f64]) -> () {
                for (other, out) in others.iter().zip(out) {
                    *out = real_inner(simd, &matrix.entries, &other.entries).max(0.0);
                }
            }
        }
        let mut out = vec![0.0; others.len()];
        traces(self, others, &mut out);
        out
    }

    /// The sum of the squared magnitudes.
    pub(crate) fn energy(&self) -> f64 {
        energy(&self.entries)
    }

    /// The [`energy`](Self::energy) of `row · self`.
    pub(crate) fn energy_after(&self, row: &[Complex64]) -> f64 {
        let entry = |j| row.iter().enumerate().map(|(i, x)| x * self[(i, j)]).sum::<Complex64>();
        (0..self.columns).map(|j| entry(j).norm_sqr()).sum()
    }

    /// Makes independent rows orthonormal, and returns the lower triangular `L` for which the old
    /// matrix is `L` times the new one. So `L Lᴴ` is the Gram matrix, which is never formed.
    pub(crate) fn orthonormalize(&mut self) -> Self {
        kernel! {
            fn gram_schmidt(simd, matrix: &'a mut Matrix, lower: &'a mut Matrix) -> () {
                let (len, mut width) = (matrix.columns, 0);
                for i in 0..matrix.rows {
                    let (done, rest) = matrix.entries.split_at_mut(i * len);
                    // The columns in which all rows so far are 0, as in a trailing identity, take no work.
                    let last = rest[..len].iter().rposition(|x| *x != Complex64::ZERO);
                    width = width.max(last.map_or(0, |last| (last + 1).next_multiple_of(4).min(len)));
                    let row = &mut rest[..width];
                    let mut energy = real_inner(simd, row, row);
                    // A sweep that removed most of the row leaves rounding errors behind, which the next sweep removes.
                    for _ in 0..8 {
                        for (block, others) in done.chunks(4 * len).enumerate() {
                            let shares = project_out(simd, others, len, row);
                            let places = &mut lower.row_mut(i)[4 * block..i];
                            places.iter_mut().zip(shares).for_each(|(x, share)| *x += share);
                        }
                        let before = std::mem::replace(&mut energy, real_inner(simd, row, row));
                        if energy > 0.1 * before {
                            break;
                        }
                    }
                    let norm = energy.sqrt();
                    row.iter_mut().for_each(|x| *x *= norm.recip());
                    lower[(i, i)] = norm.into();
                }
            }
        }
        let mut lower = Self::zeros(self.rows, self.rows);
        gram_schmidt(self, &mut lower);
        lower
    }

    /// The inverse of a lower triangular matrix with a real diagonal.
    pub(crate) fn invert_lower(&self) -> Self {
        let mut inverse = Self::identity(self.rows);
        for i in 0..self.rows {
            for j in 0..=i {
                let known: Complex64 = (j..i).map(|p| self[(i, p)] * inverse[(p, j)]).sum();
                inverse[(i, j)] = (inverse[(i, j)] - known) / self[(i, i)].re;
            }
        }
        inverse
    }

    /// A square `F` with `F Fᴴ` equal to this Hermitian, semi-definite matrix, by pivoted Cholesky.
    /// Its columns past the rank are zero. Also returns the greatest entry that it leaves unexplained.
    pub(crate) fn root(mut self) -> (Self, f64) {
        let size = self.rows;
        let rounding = 4.0 * size as f64 * f64::EPSILON;
        let floors: Vec<f64> =
            (0..size).map(|i| (rounding * self[(i, i)].re).max(1e-290)).collect();
        let mut root = Self::zeros(size, size);
        for column in 0..size {
            let candidates = (0..size).filter(|&i| self[(i, i)].re > floors[i]);
            let Some(pivot) =
                candidates.max_by(|&a, &b| self[(a, a)].re.total_cmp(&self[(b, b)].re))
            else {
                break;
            };
            let scale = self[(pivot, pivot)].re.sqrt().recip();
            (0..size).for_each(|i| root[(i, column)] = self[(i, pivot)] * scale);
            self.entries[pivot * size..][..size].fill(Complex64::ZERO);
            for (i, row) in
                self.entries.chunks_exact_mut(size).enumerate().filter(|&(i, _)| i != pivot)
            {
                // The rows of earlier pivots are zero.
                let factor = root[(i, column)];
                if factor != Complex64::ZERO {
                    let others = root.entries[column..].iter().step_by(size);
                    row.iter_mut().zip(others).for_each(|(x, other)| *x -= factor * other.conj());
                    row[pivot] = Complex64::ZERO;
                }
            }
        }
        (root, self.entries.iter().fold(0.0, |max, x| x.l1_norm().max(max)))
    }

    /// [`root`](Self::root) for a large matrix, in a sixth of the multiplications. It does not say what it leaves
    /// unexplained.
    pub(crate) fn large_root(&self) -> Self {
        kernel! {
            fn pivoted_cholesky(simd, matrix: &'a Matrix, root: &'a mut Matrix) -> () {
                let (size, rounding) = (matrix.rows, 4.0 * matrix.rows as f64 * f64::EPSILON);
                // These are the rows that have not been pivots yet, each with what is left of its diagonal entry.
                let mut open = Vec::from_iter((0..size).map(|i| (i, matrix[(i, i)].re)));
                let mut of_pivot = Vec::with_capacity(size);
                for column in 0..size {
                    let is_left = |&(i, rest): &(usize, f64)| rest > (rounding * matrix[(i, i)].re).max(1e-290);
                    let places = (0..open.len()).filter(|&place| is_left(&open[place]));
                    let Some(place) = places.max_by(|&a, &b| open[a].1.total_cmp(&open[b].1)) else { break };
                    let (pivot, rest) = open.swap_remove(place);
                    let scale = rest.sqrt().recip();
                    root[(pivot, column)] = rest.sqrt().into();
                    of_pivot.clear();
                    of_pivot.extend_from_slice(&root.row(pivot)[..column]);
                    for (i, rest) in &mut open {
                        let known = inner(simd, &of_pivot, &root.row(*i)[..column]);
                        let entry = (matrix[(pivot, *i)].conj() - known) * scale;
                        root[(*i, column)] = entry;
                        *rest -= entry.norm_sqr();
                    }
                }
            }
        }
        let mut root = Self::zeros(self.rows, self.rows);
        pivoted_cholesky(self, &mut root);
        root
    }

    /// [`gram`](Self::gram) for a large [root](Self::large_root), whose rows end in zeros.
    pub(crate) fn gram_of_root(&self) -> Self {
        kernel! {
            fn hermitian_product(simd, root: &'a Matrix, lens: &'a [usize], out: &'a mut Matrix) -> () {
                for (a, b) in (0..root.rows).flat_map(|a| (0..=a).map(move |b| (a, b))) {
                    let len = lens[a].min(lens[b]);
                    let entry = inner(simd, &root.row(b)[..len], &root.row(a)[..len]);
                    (out[(b, a)], out[(a, b)]) = (entry.conj(), entry);
                }
            }
        }
        let len = |i: usize| {
            self.row(i).iter().rposition(|&z| z != Complex64::ZERO).map_or(0, |last| last + 1)
        };
        let mut out = Self::zeros(self.rows, self.rows);
        hermitian_product(self, &Vec::from_iter((0..self.rows).map(len)), &mut out);
        out
    }

    /// The semi-definite matrix nearest to this Hermitian one, and the least eigenvalue of this one.
    pub(crate) fn nearest_semidefinite(&self) -> Option<(Self, f64)> {
        // As a real matrix of twice the size, it has each eigenvalue twice.
        let n = self.rows;
        let real = Rows::from_fn(2 * n, 2 * n, |i, j| {
            let entry = self[(i % n, j % n)];
            [entry.re, -entry.im, entry.im, entry.re][2 * (i / n) + j / n]
        });
        let (values, vectors) = symmetric_eigen(&real)?;
        let root = Self::from_fn(n, 2 * n, |i, j| {
            Complex64::new(vectors.row(j)[i], vectors.row(j)[n + i])
                * (0.5 * values[j].max(0.0)).sqrt()
        });
        Some((root.gram(), values[0]))
    }

    /// The real coefficients of the form `yᴴ (self selfᴴ) y`, in the coordinates of
    /// [`add_outer`](crate::linalg::samples::add_outer). Rounding cannot make that form negative.
    pub(crate) fn form(&self) -> Vec<f64> {
        let (gram, size) = (self.gram(), self.rows);
        let coefficient = |i: usize, j: usize| match i.cmp(&j) {
            std::cmp::Ordering::Equal => gram[(i, i)].re * (1.0 + 2.0 * size as f64 * f64::EPSILON),
            std::cmp::Ordering::Greater => 2.0 * gram[(i, j)].re,
            std::cmp::Ordering::Less => 2.0 * gram[(j, i)].im,
        };
        let mut form = Vec::with_capacity(size * size);
        (0..size).for_each(|i| form.extend((0..size).map(|j| coefficient(i, j))));
        form
    }
}

kernel! {
    /// The sum of the squared magnitudes.
    fn energy(simd, entries: &'a [Complex64]) -> f64 {
        real_inner(simd, entries, entries)
    }
}

/// The real part of [`inner`].
#[inline(always)]
fn real_inner<S: Simd>(simd: S, a: &[Complex64], b: &[Complex64]) -> f64 {
    let ((a, a_tail), (b, b_tail)) =
        (S::as_simd_f64s(cast_slice(a)), S::as_simd_f64s(cast_slice(b)));
    let mut sum = simd.splat_f64s(0.0);
    for (&a, &b) in a.iter().zip(b) {
        sum = simd.add_f64s(sum, simd.mul_f64s(a, b));
    }
    a_tail.iter().zip(b_tail).fold(simd.reduce_sum_f64s(sum), |sum, (a, b)| sum + a * b)
}

/// Writes `out = left · right` for 4 × 4 matrices, at which size `right` and a row of sums stay in registers.
#[inline(always)]
fn multiply_four<S: Simd>(
    simd: S,
    left: &[Complex64],
    right: [Complex64; 16],
    out: &mut [Complex64],
) {
    for (factors, row) in left.as_chunks::<4>().0.iter().zip(out.as_chunks_mut().0) {
        let mut sums = [Complex64::ZERO; 4];
        multiply(simd, (4, 4), factors, &right, &mut sums);
        *row = sums;
    }
}

/// Adds `left · right` to `out`, for rows of these two lengths.
#[inline(always)]
fn multiply<S: Simd>(
    simd: S,
    (inner, len): (usize, usize),
    left: &[Complex64],
    right: &[Complex64],
    out: &mut [Complex64],
) {
    for (factors, row) in left.chunks_exact(inner).zip(out.chunks_exact_mut(len)) {
        for (p, &factor) in factors.iter().enumerate() {
            add_multiple(simd, factor, &right[p * len..][..len], row);
        }
    }
}

/// Takes from a row its parts along up to four orthonormal rows of `len` entries, and returns their coefficients. Four rows
/// share each pass over it, and their sums do not wait for each other.
#[inline(always)]
fn project_out<S: Simd>(
    simd: S,
    others: &[Complex64],
    len: usize,
    row: &mut [Complex64],
) -> [Complex64; 4] {
    let (width, mut shares) = (row.len(), [Complex64::ZERO; 4]);
    if others.len() < 4 * len {
        for (share, other) in shares.iter_mut().zip(others.chunks_exact(len)) {
            *share = inner(simd, &other[..width], row);
            add_multiple(simd, -*share, &other[..width], row);
        }
        return shares;
    }
    let (head, tail) = S::as_mut_simd_c64s(row);
    let parts = [0, 1, 2, 3].map(|j| S::as_simd_c64s(&others[j * len..][..width]));
    let heads = parts.map(|(part, _)| &part[..head.len()]);
    let mut sums = [simd.splat_c64s(Complex64::ZERO); 4];
    for (place, &x) in head.iter().enumerate() {
        for (sum, other) in sums.iter_mut().zip(heads) {
            *sum = simd.conj_mul_add_e_c64s(other[place], x, *sum);
        }
    }
    for j in 0..4 {
        let of_tail: Complex64 = parts[j].1.iter().zip(&*tail).map(|(a, x)| a.conj() * x).sum();
        shares[j] = simd.reduce_sum_c64s(sums[j]) + of_tail;
        sums[j] = simd.splat_c64s(-shares[j]);
    }
    for (place, x) in head.iter_mut().enumerate() {
        for (&factor, other) in sums.iter().zip(heads) {
            *x = simd.mul_add_e_c64s(other[place], factor, *x);
        }
    }
    for (share, (_, other)) in shares.iter().zip(parts) {
        tail.iter_mut().zip(other).for_each(|(x, a)| *x -= share * a);
    }
    shares
}

/// The inner product Σ conj(a) b.
#[inline(always)]
fn inner<S: Simd>(simd: S, a: &[Complex64], b: &[Complex64]) -> Complex64 {
    let ((a, a_tail), (b, b_tail)) = (S::as_simd_c64s(a), S::as_simd_c64s(b));
    let mut sum = simd.splat_c64s(Complex64::ZERO);
    for (&a, &b) in a.iter().zip(b) {
        sum = simd.add_c64s(sum, simd.conj_mul_e_c64s(a, b));
    }
    let mut sum = simd.reduce_sum_c64s(sum);
    for (a, b) in a_tail.iter().zip(b_tail) {
        sum += a.conj() * b;
    }
    sum
}

/// Adds `factor · vector` to `sum`.
#[inline(always)]
fn add_multiple<S: Simd>(simd: S, factor: Complex64, vector: &[Complex64], sum: &mut [Complex64]) {
    let ((head, tail), (sum_head, sum_tail)) = (S::as_simd_c64s(vector), S::as_mut_simd_c64s(sum));
    for (sum, &x) in sum_head.iter_mut().zip(head) {
        *sum = simd.mul_add_e_c64s(simd.splat_c64s(factor), x, *sum);
    }
    for (sum, x) in sum_tail.iter_mut().zip(tail) {
        *sum += factor * x;
    }
}

impl Index<(usize, usize)> for Matrix {
    type Output = Complex64;

    #[inline(always)]
    fn index(&self, (i, j): (usize, usize)) -> &Complex64 {
        &self.entries[i * self.columns + j]
    }
}

impl IndexMut<(usize, usize)> for Matrix {
    #[inline(always)]
    fn index_mut(&mut self, (i, j): (usize, usize)) -> &mut Complex64 {
        &mut self.entries[i * self.columns + j]
    }
}
