//! Kernels that read a matrix once. Every vector is padded like the rows.

// Indices into several register arrays at once read better than zips, and compile to the same code.
#![allow(clippy::needless_range_loop)]

use pulp::Simd;

use crate::linalg::Picked;
use crate::linalg::simd::{lanes, lanes_mut};

/// A vector to multiply with, and the place for the product.
pub(super) type Pair<'a> = (&'a [f64], &'a mut [f64]);

/// Covers `$count` rows with calls of `$tile::<S, N>`, for the largest `N` of 8, 4, 2 and 1 that
/// fits.
macro_rules! by_tiles {
    ($count:expr, $first:ident => $tile:ident::<S, _ $(, $constant:tt)?>($($arg:expr),*)) => {{
        let mut $first = 0;
        while $first < $count {
            $first += match $count - $first {
                8.. => $tile::<S, 8 $(, $constant)?>($($arg),*),
                4.. => $tile::<S, 4 $(, $constant)?>($($arg),*),
                2.. => $tile::<S, 2 $(, $constant)?>($($arg),*),
                _ => $tile::<S, 1 $(, $constant)?>($($arg),*),
            };
        }
    }};
}

kernel! {
    /// `sum += Σ_i factors[i] · rows[i]`.
    fn accumulate(simd, rows: Picked<'a>, factors: &'a [f64], sum: &'a mut [f64]) -> () {
        accumulate_band(simd, &rows, [(factors, sum)]);
    }
}

kernel! {
    /// `sum += Σ_i factors[i] · rows[i]²`.
    fn accumulate_squares(simd, rows: Picked<'a>, factors: &'a [f64], sum: &'a mut [f64]) -> () {
        let sum = lanes_mut::<S>(sum);
        by_tiles!(rows.count(), first => square_tile::<S, _>(simd, &rows, first, factors, sum));
    }
}

#[inline(always)]
fn square_tile<S: Simd, const N: usize>(
    simd: S,
    rows: &Picked<'_>,
    first: usize,
    factors: &[f64],
    sum: &mut [S::f64s],
) -> usize {
    let (rows, factors) = (tile::<S, N>(rows, first, sum.len()), &factors[first..first + N]);
    for m in 0..sum.len() {
        let mut total = sum[m];
        for i in 0..N {
            // The factor comes first: a row's square alone may leave the range of f64.
            total = simd.mul_add_e_f64s(
                simd.mul_f64s(simd.splat_f64s(factors[i]), rows[i][m]),
                rows[i][m],
                total,
            );
        }
        sum[m] = total;
    }
    N
}

/// Adds all rows to `T` sums, each with its own factors.
#[inline(always)]
pub(super) fn accumulate_band<S: Simd, const T: usize>(
    simd: S,
    rows: &Picked<'_>,
    mut pairs: [Pair<'_>; T],
) {
    by_tiles!(rows.count(), first => accumulate_tile::<S, _, T>(simd, rows, first, &mut pairs));
}

/// Adds `N` rows to `T` sums.
#[inline(always)]
fn accumulate_tile<S: Simd, const N: usize, const T: usize>(
    simd: S,
    rows: &Picked<'_>,
    first: usize,
    pairs: &mut [Pair<'_>; T],
) -> usize {
    let len = pairs[0].1.len() / S::F64_LANES;
    let rows = tile::<S, N>(rows, first, len);
    let mut factor = [[simd.splat_f64s(0.0); N]; T];
    let mut sums: [&mut [S::f64s]; T] = std::array::from_fn(|_| &mut [][..]);
    for (t, (factors, sum)) in pairs.iter_mut().enumerate() {
        sums[t] = &mut lanes_mut::<S>(sum)[..len];
        for i in 0..N {
            factor[t][i] = simd.splat_f64s(factors[first + i]);
        }
    }
    for m in 0..len {
        let mut total = [simd.splat_f64s(0.0); T];
        for t in 0..T {
            total[t] = sums[t][m];
        }
        for i in 0..N {
            for t in 0..T {
                total[t] = simd.mul_add_e_f64s(factor[t][i], rows[i][m], total[t]);
            }
        }
        for t in 0..T {
            sums[t][m] = total[t];
        }
    }
    N
}

kernel! {
    /// `out[i] = Σ_m rows[i][m] · vector[m]`.
    fn dots(simd, rows: Picked<'a>, vector: &'a [f64], out: &'a mut [f64]) -> () {
        let vector = lanes::<S>(vector);
        by_tiles!(rows.count(), first => dot_tile::<S, _, false>(simd, &rows, first, vector, out));
    }
}

kernel! {
    /// `out[i] = Σ_m rows[i][m]² · metric[m]`.
    fn weighted_squares(simd, rows: Picked<'a>, metric: &'a [f64], out: &'a mut [f64]) -> () {
        let metric = lanes::<S>(metric);
        by_tiles!(rows.count(), first => dot_tile::<S, _, true>(simd, &rows, first, metric, out));
    }
}

kernel! {
    /// `out[i] = Σ_m rows[i][m]² · metrics[i][m]`.
    fn paired_squares(simd, rows: Picked<'a>, metrics: Picked<'a>, out: &'a mut [f64]) -> () {
        for (i, out) in out.iter_mut().enumerate() {
            let mut sum = simd.splat_f64s(0.0);
            for (&x, &metric) in lanes::<S>(rows.row(i)).iter().zip(lanes::<S>(metrics.row(i))) {
                sum = simd.add_f64s(sum, simd.mul_f64s(simd.mul_f64s(x, metric), x));
            }
            *out = simd.reduce_sum_f64s(sum);
        }
    }
}

#[inline(always)]
pub(in crate::linalg) fn dot_tile<S: Simd, const N: usize, const SQUARE: bool>(
    simd: S,
    rows: &Picked<'_>,
    first: usize,
    vector: &[S::f64s],
    out: &mut [f64],
) -> usize {
    let rows = tile::<S, N>(rows, first, vector.len());
    let mut sum = [simd.splat_f64s(0.0); N];
    for m in 0..vector.len() {
        for i in 0..N {
            // The weight comes first: a row's square alone may leave the range of f64.
            let factor = if SQUARE { simd.mul_f64s(rows[i][m], vector[m]) } else { vector[m] };
            sum[i] = simd.mul_add_e_f64s(rows[i][m], factor, sum[i]);
        }
    }
    for i in 0..N {
        out[first + i] = simd.reduce_sum_f64s(sum[i]);
    }
    N
}

/// The least, the greatest and the sum of some numbers. A NaN among them shows in the sum alone.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Extent {
    pub(crate) min: f64,
    pub(crate) max: f64,
    pub(crate) sum: f64,
}

kernel! {
    /// The [`Extent`] of a slice of any length.
    fn extent(simd, values: &'a [f64]) -> Extent {
        let (head, tail) = S::as_simd_f64s(values);
        let mut min = simd.splat_f64s(f64::INFINITY);
        let mut max = simd.splat_f64s(f64::NEG_INFINITY);
        let mut sum = simd.splat_f64s(0.0);
        for &x in head {
            min = simd.min_f64s(min, x);
            max = simd.max_f64s(max, x);
            sum = simd.add_f64s(sum, x);
        }
        let mut min = simd.reduce_min_f64s(min);
        let mut max = simd.reduce_max_f64s(max);
        let mut sum = simd.reduce_sum_f64s(sum);
        for &x in tail {
            min = if x < min { x } else { min };
            max = if x > max { x } else { max };
            sum += x;
        }
        Extent { min, max, sum }
    }
}

/// The inner product of two slices of any one length. Inside `vectorized` it uses whole vectors.
#[inline(always)]
pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    debug_assert_eq!(a.len(), b.len());
    let ((a, a_tail), (b, b_tail)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let tail: f64 = a_tail.iter().zip(b_tail).map(|(a, b)| a * b).sum();
    if a.is_empty() {
        return tail;
    }
    let mut sum = [0.0; 8];
    for (a, b) in a.iter().zip(b) {
        for i in 0..8 {
            sum[i] += a[i] * b[i];
        }
    }
    ((sum[0] + sum[4]) + (sum[2] + sum[6])) + ((sum[1] + sum[5]) + (sum[3] + sum[7])) + tail
}

kernel! {
    /// Scales a finite vector to unit norm, however large or small, and returns the norm that it had.
    /// A zero vector stays as it is.
    fn normalize(simd, vector: &'a mut [f64]) -> f64 {
        let square = square_norm(simd, vector);
        rescale(simd, vector, square)
    }
}

kernel! {
    /// Divides `vector[m]` by `a[m] · b[m]`, or clears it where that is zero, and then does as [`normalize`].
    fn divide_and_normalize(simd, vector: &'a mut [f64], a: &'a [f64], b: &'a [f64]) -> f64 {
        let zero = simd.splat_f64s(0.0);
        let mut sum = zero;
        for ((x, &a), &b) in lanes_mut::<S>(vector).iter_mut().zip(lanes::<S>(a)).zip(lanes::<S>(b)) {
            let divisor = simd.mul_f64s(a, b);
            *x = simd.select_f64s(simd.equal_f64s(divisor, zero), zero, simd.div_f64s(*x, divisor));
            sum = simd.mul_add_e_f64s(*x, *x, sum);
        }
        rescale(simd, vector, simd.reduce_sum_f64s(sum))
    }
}

/// Scales to unit norm, given the sum of the squares, which may have left the range of `f64`.
#[inline(always)]
fn rescale<S: Simd>(simd: S, vector: &mut [f64], mut square: f64) -> f64 {
    let mut shift = 1.0;
    if !(1e-200..1e200).contains(&square) {
        shift = vector.iter().fold(0.0, |max, x| x.abs().max(max));
        if shift == 0.0 {
            return 0.0;
        }
        vector.iter_mut().for_each(|x| *x /= shift);
        square = square_norm(simd, vector);
    }
    let norm = square.sqrt();
    let scale = simd.splat_f64s(norm.recip());
    for x in lanes_mut::<S>(vector) {
        *x = simd.mul_f64s(*x, scale);
    }
    norm * shift
}

#[inline(always)]
fn square_norm<S: Simd>(simd: S, vector: &[f64]) -> f64 {
    let mut sum = simd.splat_f64s(0.0);
    for &x in lanes::<S>(vector) {
        sum = simd.mul_add_e_f64s(x, x, sum);
    }
    simd.reduce_sum_f64s(sum)
}

kernel! {
    /// `out[m] = a[m] · b[m]`.
    fn multiply(simd, a: &'a [f64], b: &'a [f64], out: &'a mut [f64]) -> () {
        for ((out, &a), &b) in lanes_mut::<S>(out).iter_mut().zip(lanes::<S>(a)).zip(lanes::<S>(b)) {
            *out = simd.mul_f64s(a, b);
        }
    }
}

kernel! {
    /// `out[m] = 1 / values[m]`.
    fn reciprocals(simd, values: &'a [f64], out: &'a mut [f64]) -> () {
        for (out, &value) in lanes_mut::<S>(out).iter_mut().zip(lanes::<S>(values)) {
            *out = simd.div_f64s(simd.splat_f64s(1.0), value);
        }
    }
}

kernel! {
    /// `once[m] = a[m] · b[m]` and `twice[m] = a[m]² · b[m]`.
    fn multiply_twice(simd, a: &'a [f64], b: &'a [f64], once: &'a mut [f64], twice: &'a mut [f64]) -> () {
        let outs = lanes_mut::<S>(once).iter_mut().zip(lanes_mut::<S>(twice));
        for ((once, twice), (&a, &b)) in outs.zip(lanes::<S>(a).iter().zip(lanes::<S>(b))) {
            *once = simd.mul_f64s(a, b);
            *twice = simd.mul_f64s(a, *once);
        }
    }
}

/// The rows `first..first + N`, each as `len` vectors. Giving them equal lengths lets the compiler drop the bounds
/// checks.
#[inline(always)]
pub(in crate::linalg) fn tile<'a, S: Simd, const N: usize>(
    rows: &Picked<'a>,
    first: usize,
    len: usize,
) -> [&'a [S::f64s]; N] {
    let mut tile: [&[S::f64s]; N] = [&[]; N];
    for (i, row) in tile.iter_mut().enumerate() {
        *row = &lanes::<S>(rows.row(first + i))[..len];
    }
    tile
}
