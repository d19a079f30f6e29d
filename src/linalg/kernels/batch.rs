//! The [passes](super::passes) for several vectors at once. They read the matrix once for all, so
//! that arithmetic sets their pace, and not the cache.

// Indices into several register arrays at once read better than zips, and compile to the same code.
#![allow(clippy::needless_range_loop)]

use pulp::Simd;

use super::passes::tile;
use super::passes::{Pair, accumulate_band};
use crate::linalg::simd::lanes;
use crate::linalg::{Picked, accumulate, dots, weighted_squares};

/// The most vectors that one call takes.
pub(crate) const BATCH: usize = 4;

/// Defines `$name` as `$single` on each of up to [`BATCH`] pairs, through `$band` for several.
macro_rules! batched {
    ($(#[$doc:meta])* $name:ident: $single:ident, $band:ident $(, $flag:literal)?) => {
        $(#[$doc])*
        #[inline(always)]
        pub(crate) fn $name<'a>(rows: Picked<'a>, pairs: impl ExactSizeIterator<Item = Pair<'a>>) {
            kernel! {
                fn $name(simd, rows: Picked<'a>, batch: [Pair<'a>; BATCH], count: usize) -> () {
                    let [a, b, c, d] = batch;
                    match count {
                        2 => $band::<S, 2 $(, $flag)?>(simd, &rows, [a, b]),
                        3 => $band::<S, 3 $(, $flag)?>(simd, &rows, [a, b, c]),
                        _ => $band::<S, 4 $(, $flag)?>(simd, &rows, [a, b, c, d]),
                    }
                }
            }
            let (count, mut pairs) = (pairs.len(), pairs);
            debug_assert!(count <= BATCH);
            if count < 2 {
                return pairs.for_each(|(vector, out)| $single(rows, vector, out));
            }
            $name(rows, std::array::from_fn(|_| pairs.next().unwrap_or_default()), count);
        }
    };
}

batched! {
    /// [`accumulate`] for each pair of factors and a sum.
    accumulate_each: accumulate, accumulate_band
}

batched! {
    /// [`dots`] for each pair of a vector and its products.
    dots_each: dots, dot_band, false
}

batched! {
    /// [`weighted_squares`] for each pair of a metric and its sums. The squares must be within
    /// the range of `f64`, as those of gains are.
    weighted_squares_each: weighted_squares, dot_band, true
}

#[inline(always)]
fn dot_band<S: Simd, const T: usize, const SQUARE: bool>(
    simd: S,
    rows: &Picked<'_>,
    mut pairs: [Pair<'_>; T],
) {
    let mut first = 0;
    while first < rows.count() {
        first += match rows.count() - first {
            3.. => dot_tile::<S, T, 3, SQUARE>(simd, rows, first, &mut pairs),
            2 => dot_tile::<S, T, 2, SQUARE>(simd, rows, first, &mut pairs),
            _ => dot_tile::<S, T, 1, SQUARE>(simd, rows, first, &mut pairs),
        };
    }
}

/// The products of `N` rows with `T` vectors. Three by four fill the 16 registers of AVX2.
#[inline(always)]
fn dot_tile<S: Simd, const T: usize, const N: usize, const SQUARE: bool>(
    simd: S,
    rows: &Picked<'_>,
    first: usize,
    pairs: &mut [Pair<'_>; T],
) -> usize {
    let len = pairs[0].0.len() / S::F64_LANES;
    let rows = tile::<S, N>(rows, first, len);
    let mut vectors: [&[S::f64s]; T] = [&[]; T];
    for t in 0..T {
        vectors[t] = &lanes::<S>(pairs[t].0)[..len];
    }
    let mut sum = [[simd.splat_f64s(0.0); N]; T];
    for m in 0..len {
        let mut entry = [simd.splat_f64s(0.0); N];
        for i in 0..N {
            entry[i] = if SQUARE { simd.mul_f64s(rows[i][m], rows[i][m]) } else { rows[i][m] };
        }
        for t in 0..T {
            for i in 0..N {
                sum[t][i] = simd.mul_add_e_f64s(entry[i], vectors[t][m], sum[t][i]);
            }
        }
    }
    let mut total = [[0.0; N]; T];
    for t in 0..T {
        for i in 0..N {
            total[t][i] = simd.reduce_sum_f64s(sum[t][i]);
        }
    }
    for t in 0..T {
        pairs[t].1[first..][..N].copy_from_slice(&total[t]);
    }
    N
}
