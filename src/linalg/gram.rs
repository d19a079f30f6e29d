//! The two matrix products of the shared receiver structure, tiled for the registers.
//!
//! They are too small and too thin for a general product routine, and fuse the weights in.

// Indices into several register arrays at once read better than zips, and compile to the same code.
#![allow(clippy::needless_range_loop)]

use pulp::Simd;

use super::Picked;
use super::simd::{lanes, lanes_mut, tile};

/// The columns taken at a time, so that a group's rows stay in cache between tiles.
const PANEL: usize = 1024;

/// The side of a tile: its square must leave a few registers free.
#[inline(always)]
fn side<S: Simd>() -> usize {
    if S::REGISTER_COUNT >= 32 { 4 } else { 3 }
}

kernel! {
    /// `out[i·n + j] = Σ_m rows[i][m] · weights[m] · rows[j][m]`, for `n` rows.
    fn gram(simd, rows: Picked<'a>, weights: &'a [f64], out: &'a mut [f64]) -> () {
        let (n, side) = (rows.count(), side::<S>());
        out.fill(0.0);
        for (panel, weights) in weights.chunks(PANEL).enumerate() {
            let rows = rows.columns(panel * PANEL, weights.len());
            let weights = lanes::<S>(weights);
            let mut i = 0;
            while i < n {
                match (n - i).min(side) {
                    1 => gram_band::<S, 1>(simd, &rows, i, weights, out),
                    2 => gram_band::<S, 2>(simd, &rows, i, weights, out),
                    3 => gram_band::<S, 3>(simd, &rows, i, weights, out),
                    _ => gram_band::<S, 4>(simd, &rows, i, weights, out),
                }
                i += side;
            }
        }
    }
}

/// Rows `i..i + R` of the lower triangle, and their mirror image.
#[inline(always)]
fn gram_band<S: Simd, const R: usize>(
    simd: S,
    rows: &Picked<'_>,
    i: usize,
    weights: &[S::f64s],
    out: &mut [f64],
) {
    let mut j = 0;
    while j < i {
        match side::<S>() {
            3 => gram_tile::<S, R, 3, false>(simd, rows, (i, j), weights, out),
            _ => gram_tile::<S, R, 4, false>(simd, rows, (i, j), weights, out),
        }
        j += side::<S>();
    }
    gram_tile::<S, R, R, true>(simd, rows, (i, i), weights, out);
}

#[inline(always)]
fn gram_tile<S: Simd, const R: usize, const C: usize, const DIAGONAL: bool>(
    simd: S,
    rows: &Picked<'_>,
    (i, j): (usize, usize),
    weights: &[S::f64s],
    out: &mut [f64],
) {
    let left = tile::<S, R>(rows, i, weights.len());
    let right = tile::<S, C>(rows, j, weights.len());
    let mut sum = [[simd.splat_f64s(0.0); C]; R];
    for m in 0..weights.len() {
        for r in 0..R {
            let weighted = simd.mul_f64s(left[r][m], weights[m]);
            for c in 0..C {
                if !DIAGONAL || c <= r {
                    sum[r][c] = simd.mul_add_e_f64s(weighted, right[c][m], sum[r][c]);
                }
            }
        }
    }
    let mut total = [[0.0; C]; R];
    for r in 0..R {
        for c in 0..C {
            if !DIAGONAL || c <= r {
                total[r][c] = simd.reduce_sum_f64s(sum[r][c]);
            }
        }
    }
    let n = rows.count();
    for r in 0..R {
        for c in 0..if DIAGONAL { r + 1 } else { C } {
            let entry = out[(i + r) * n + j + c] + total[r][c];
            out[(i + r) * n + j + c] = entry;
            out[(j + c) * n + i + r] = entry;
        }
    }
}

kernel! {
    /// `out[t][m] = scale[m] · Σ_j factors[t·n + j] · rows[j][m]`, for `n` rows and each row `t` of `out`.
    fn combine(simd, rows: Picked<'a>, factors: &'a [f64], scale: &'a [f64], out: &'a mut [f64]) -> () {
        let (n, width, side) = (rows.count(), scale.len(), side::<S>());
        for (panel, scale) in scale.chunks(PANEL).enumerate() {
            let rows = rows.columns(panel * PANEL, scale.len());
            let scale = lanes::<S>(scale);
            let (mut t, stride) = (0, width / S::F64_LANES);
            while t * width < out.len() {
                let factors = &factors[t * n..];
                let left = out.len() - t * width;
                let out = lanes_mut::<S>(&mut out[t * width + panel * PANEL..]);
                if left == width {
                    combine_band::<S, 1>(simd, &rows, factors, scale, out, stride);
                } else if left == 2 * width {
                    combine_band::<S, 2>(simd, &rows, factors, scale, out, stride);
                } else if left == 3 * width || side == 3 {
                    combine_band::<S, 3>(simd, &rows, factors, scale, out, stride);
                } else {
                    combine_band::<S, 4>(simd, &rows, factors, scale, out, stride);
                }
                t += side;
            }
        }
    }
}

/// `R` rows of the result, `stride` vectors apart.
#[inline(always)]
fn combine_band<S: Simd, const R: usize>(
    simd: S,
    rows: &Picked<'_>,
    factors: &[f64],
    scale: &[S::f64s],
    out: &mut [S::f64s],
    stride: usize,
) {
    let n = rows.count();
    let mut band: [&[f64]; R] = [&[]; R];
    for r in 0..R {
        band[r] = &factors[r * n..][..n];
    }
    let mut m = 0;
    while m < scale.len() {
        m += match (scale.len() - m, side::<S>()) {
            (4.., 4) => combine_tile::<S, R, 4>(simd, rows, band, m, scale, out, stride),
            (3.., 3) => combine_tile::<S, R, 3>(simd, rows, band, m, scale, out, stride),
            _ => combine_tile::<S, R, 1>(simd, rows, band, m, scale, out, stride),
        };
    }
}

#[inline(always)]
fn combine_tile<S: Simd, const R: usize, const C: usize>(
    simd: S,
    rows: &Picked<'_>,
    factors: [&[f64]; R],
    m: usize,
    scale: &[S::f64s],
    out: &mut [S::f64s],
    stride: usize,
) -> usize {
    let mut sum = [[simd.splat_f64s(0.0); C]; R];
    for j in 0..rows.count() {
        let row = &lanes::<S>(rows.row(j))[m..m + C];
        for r in 0..R {
            let factor = simd.splat_f64s(factors[r][j]);
            for c in 0..C {
                sum[r][c] = simd.mul_add_e_f64s(factor, row[c], sum[r][c]);
            }
        }
    }
    let scale = &scale[m..m + C];
    for r in 0..R {
        let out = &mut out[r * stride + m..][..C];
        for c in 0..C {
            out[c] = simd.mul_f64s(sum[r][c], scale[c]);
        }
    }
    C
}
