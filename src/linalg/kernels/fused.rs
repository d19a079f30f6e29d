//! Both products of [`gram`](super::gram) in one call, for so few rows that all stays in registers.

// Indices into several register arrays at once read better than zips, and compile to the same code.
#![allow(clippy::needless_range_loop)]

use pulp::Simd;

use super::passes::tile;
use crate::linalg::Picked;
use crate::linalg::simd::{arch, lanes, lanes_mut};

/// Takes the Gram matrix of `N` rows in the metric `a² b`, and lets `mix` choose `T` combinations y of
/// the rows from it. Writes each `y a b` to a row of `out`, and returns each `Σ y² a² b`.
#[inline(always)]
pub(crate) fn gram_and_combine<const N: usize, const T: usize>(
    rows: Picked<'_>,
    [a, b]: [&[f64]; 2],
    out: &mut [f64],
    mix: impl FnOnce([[f64; N]; N]) -> [[f64; N]; T],
) -> [f64; T] {
    arch().dispatch(Fused { rows, a, b, out, mix })
}

struct Fused<'a, F, const N: usize, const T: usize> {
    rows: Picked<'a>,
    a: &'a [f64],
    b: &'a [f64],
    out: &'a mut [f64],
    mix: F,
}

impl<F: FnOnce([[f64; N]; N]) -> [[f64; N]; T], const N: usize, const T: usize> pulp::WithSimd
    for Fused<'_, F, N, T>
{
    type Output = [f64; T];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> [f64; T] {
        let (a, zero) = (lanes::<S>(self.a), simd.splat_f64s(0.0));
        let (len, b) = (a.len(), &lanes::<S>(self.b)[..a.len()]);
        let rows = tile::<S, N>(&self.rows, 0, len);
        let gram = small_gram(
            simd,
            rows,
            len,
            #[inline(always)]
            |m| simd.mul_f64s(a[m], simd.mul_f64s(a[m], b[m])),
        );
        let factors = (self.mix)(gram);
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
                let half = simd.mul_f64s(y[t], a);
                let whole = simd.mul_f64s(half, b);
                energies[t] = simd.mul_add_e_f64s(half, whole, energies[t]);
                out[t][m] = whole;
            }
        }
        let mut totals = [0.0; T];
        for t in 0..T {
            totals[t] = simd.reduce_sum_f64s(energies[t]);
        }
        totals
    }
}

/// The same two passes for a least-squares problem that is clipped. It finds the Gram matrix of the rows
/// under `counted`, and writes their `combined` mix y. `counted` becomes the `metric` where y is above
/// `least`, and 0 elsewhere. Returns Σ counted y², and whether `counted` has changed.
pub(crate) fn clipped_step<const N: usize>(
    rows: Picked<'_>,
    (metric, least): (&[f64], f64),
    [counted, combined]: [&mut [f64]; 2],
    mix: impl FnOnce([[f64; N]; N]) -> Option<[f64; N]>,
) -> Option<(f64, bool)> {
    arch().dispatch(Clipped { rows, metric, least, counted, combined, mix })
}

struct Clipped<'a, F, const N: usize> {
    rows: Picked<'a>,
    metric: &'a [f64],
    least: f64,
    counted: &'a mut [f64],
    combined: &'a mut [f64],
    mix: F,
}

impl<F: FnOnce([[f64; N]; N]) -> Option<[f64; N]>, const N: usize> pulp::WithSimd
    for Clipped<'_, F, N>
{
    type Output = Option<(f64, bool)>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (metric, zero) = (lanes::<S>(self.metric), simd.splat_f64s(0.0));
        let (len, least) = (metric.len(), simd.splat_f64s(self.least));
        let rows = tile::<S, N>(&self.rows, 0, len);
        let (counted, combined) =
            (&mut lanes_mut::<S>(self.counted)[..len], &mut lanes_mut::<S>(self.combined)[..len]);
        let factors = (self.mix)(small_gram(
            simd,
            rows,
            len,
            #[inline(always)]
            |m| counted[m],
        ))?;
        let (mut energy, mut changes) = (zero, zero);
        for m in 0..len {
            let mut y = zero;
            for j in 0..N {
                y = simd.mul_add_e_f64s(simd.splat_f64s(factors[j]), rows[j][m], y);
            }
            let weight = simd.select_f64s(simd.greater_than_f64s(y, least), metric[m], zero);
            energy = simd.mul_add_e_f64s(simd.mul_f64s(y, weight), y, energy);
            changes = simd.add_f64s(changes, simd.abs_f64s(simd.sub_f64s(weight, counted[m])));
            (counted[m], combined[m]) = (weight, y);
        }
        Some((simd.reduce_sum_f64s(energy), simd.reduce_sum_f64s(changes) != 0.0))
    }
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
