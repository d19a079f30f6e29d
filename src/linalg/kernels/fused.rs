//! Both products of [`gram`](super::gram()) in one call, for so few rows that all stays in registers.

// Indices into several register arrays at once read better than zips, and compile to the same code.
#![allow(clippy::needless_range_loop)]

use pulp::Simd;

use super::passes::tile;
use crate::linalg::Picked;
use crate::linalg::simd::{arch, lanes, lanes_mut};

/// Takes the Gram matrix of `N` rows in the metric `a² b`, and lets `mix` choose `T` combinations y of
/// the rows from it. Writes each `y a b` to a row of `out`, and returns each `Σ y² a² b`.
///
/// With `CLIP`, only the entries where the one row of `out` is positive count, and y is clipped at 0. It
/// also returns whether those entries have stayed the same.
#[inline(always)]
pub(crate) fn gram_and_combine<const N: usize, const T: usize, const CLIP: bool>(
    rows: Picked<'_>,
    [a, b]: [&[f64]; 2],
    out: &mut [f64],
    mix: impl FnOnce([[f64; N]; N]) -> [[f64; N]; T],
) -> ([f64; T], bool) {
    arch().dispatch(Fused::<_, N, T, CLIP> { rows, a, b, out, mix })
}

struct Fused<'a, F, const N: usize, const T: usize, const CLIP: bool> {
    rows: Picked<'a>,
    a: &'a [f64],
    b: &'a [f64],
    out: &'a mut [f64],
    mix: F,
}

impl<F: FnOnce([[f64; N]; N]) -> [[f64; N]; T], const N: usize, const T: usize, const CLIP: bool>
    pulp::WithSimd for Fused<'_, F, N, T, CLIP>
{
    type Output = ([f64; T], bool);

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (a, zero) = (lanes::<S>(self.a), simd.splat_f64s(0.0));
        let (len, b) = (a.len(), &lanes::<S>(self.b)[..a.len()]);
        let rows = tile::<S, N>(&self.rows, 0, len);
        let last = &lanes::<S>(self.out)[..len];
        let gram = small_gram(
            simd,
            rows,
            len,
            #[inline(always)]
            |m| {
                let metric = simd.mul_f64s(a[m], simd.mul_f64s(a[m], b[m]));
                if CLIP { where_positive(simd, last[m], metric) } else { metric }
            },
        );
        let factors = (self.mix)(gram);
        let (one, mut changes) = (simd.splat_f64s(1.0), zero);
        let (mut energies, mut rest) = ([zero; T], lanes_mut::<S>(self.out));
        let mut out: [&mut [S::f64s]; T] = std::array::from_fn(|_| &mut [][..]);
        for t in 0..T {
            (out[t], rest) = rest.split_at_mut(len);
        }
        for m in 0..len {
            let mut y = [zero; T];
            for j in 0..N {
                for t in 0..T {
                    y[t] = simd.mul_add_e_f64s(simd.splat_f64s(factors[t][j]), rows[j][m], y[t]);
                }
            }
            let (a, b) = (a[m], b[m]);
            for t in 0..T {
                let half =
                    simd.mul_f64s(if CLIP { where_positive(simd, y[t], y[t]) } else { y[t] }, a);
                let whole = simd.mul_f64s(half, b);
                energies[t] = simd.mul_add_e_f64s(half, whole, energies[t]);
                if CLIP {
                    let change = simd.sub_f64s(
                        where_positive(simd, whole, one),
                        where_positive(simd, out[t][m], one),
                    );
                    changes = simd.mul_add_e_f64s(change, change, changes);
                }
                out[t][m] = whole;
            }
        }
        let mut totals = [0.0; T];
        for t in 0..T {
            totals[t] = simd.reduce_sum_f64s(energies[t]);
        }
        (totals, !CLIP || simd.reduce_sum_f64s(changes) == 0.0)
    }
}

/// `values` where `signs` are positive, and 0 elsewhere.
#[inline(always)]
fn where_positive<S: Simd>(simd: S, signs: S::f64s, values: S::f64s) -> S::f64s {
    let zero = simd.splat_f64s(0.0);
    simd.select_f64s(simd.greater_than_f64s(signs, zero), values, zero)
}

#[inline(always)]
fn small_gram<S: Simd, const N: usize>(
    simd: S,
    rows: [&[S::f64s]; N],
    len: usize,
    metric: impl Fn(usize) -> S::f64s,
) -> [[f64; N]; N] {
    let mut sums = [[simd.splat_f64s(0.0); N]; N];
    for m in 0..len {
        let metric = metric(m);
        for i in 0..N {
            let weighted = simd.mul_f64s(rows[i][m], metric);
            for j in 0..N {
                if j <= i {
                    sums[i][j] = simd.mul_add_e_f64s(weighted, rows[j][m], sums[i][j]);
                }
            }
        }
    }
    let mut gram = [[0.0; N]; N];
    for i in 0..N {
        for j in 0..N {
            if j <= i {
                gram[i][j] = simd.reduce_sum_f64s(sums[i][j]);
                gram[j][i] = gram[i][j];
            }
        }
    }
    gram
}
