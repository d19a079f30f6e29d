//! The two matrix products of the shared receiver structure, tiled for the registers.
//!
//! They are too small and too thin for a general product routine, and fuse the metric in.

// Indices into several register arrays at once read better than zips, and compile to the same code.
#![allow(clippy::needless_range_loop)]

use pulp::Simd;

use super::passes::tile;
use crate::linalg::Picked;
use crate::linalg::simd::{lanes, lanes_mut};

/// The number of columns that are taken at a time, so that a group's rows stay in the cache between tiles.
const PANEL: usize = 1024;

/// The side of a tile of sums. Its square must leave a few registers free.
#[inline(always)]
fn side<S: Simd>() -> usize {
    if S::REGISTER_COUNT >= 32 { 4 } else { 3 }
}

kernel! {
    /// `out[i·n + j] = Σ_m rows[i][m] · metric[m] · rows[j][m]`, for `n` rows.
    fn gram(simd, rows: Picked<'a>, metric: &'a [f64], out: &'a mut [f64]) -> () {
        let (n, side) = (rows.count(), side::<S>());
        for (panel, metric) in metric.chunks(PANEL).enumerate() {
            let rows = rows.columns(panel * PANEL, metric.len());
            let metric = lanes::<S>(metric);
            let mut i = 0;
            while i < n {
                match (n - i).min(side) {
                    1 => gram_band::<S, 1>(simd, &rows, i, metric, (out, panel > 0)),
                    2 => gram_band::<S, 2>(simd, &rows, i, metric, (out, panel > 0)),
                    3 => gram_band::<S, 3>(simd, &rows, i, metric, (out, panel > 0)),
                    _ => gram_band::<S, 4>(simd, &rows, i, metric, (out, panel > 0)),
                }
                i += side;
            }
        }
    }
}

/// Rows `i..i + R` of the lower triangle, and their mirror image: written, or added to those of
/// earlier panels.
#[inline(always)]
fn gram_band<S: Simd, const R: usize>(
    simd: S,
    rows: &Picked<'_>,
    i: usize,
    metric: &[S::f64s],
    (out, add): (&mut [f64], bool),
) {
    let mut j = 0;
    while j < i {
        match side::<S>() {
            3 => gram_tile::<S, R, 3, false>(simd, rows, (i, j), metric, (out, add)),
            _ => gram_tile::<S, R, 4, false>(simd, rows, (i, j), metric, (out, add)),
        }
        j += side::<S>();
    }
    gram_tile::<S, R, R, true>(simd, rows, (i, i), metric, (out, add));
}

#[inline(always)]
fn gram_tile<S: Simd, const R: usize, const C: usize, const DIAGONAL: bool>(
    simd: S,
    rows: &Picked<'_>,
    (i, j): (usize, usize),
    metric: &[S::f64s],
    (out, add): (&mut [f64], bool),
) {
    let left = tile::<S, R>(rows, i, metric.len());
    let right = tile::<S, C>(rows, j, metric.len());
    let mut sum = [[simd.splat_f64s(0.0); C]; R];
    for m in 0..metric.len() {
        for r in 0..R {
            let weighted = simd.mul_f64s(left[r][m], metric[m]);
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
            let entry = if add { out[(i + r) * n + j + c] + total[r][c] } else { total[r][c] };
            out[(i + r) * n + j + c] = entry;
            out[(j + c) * n + i + r] = entry;
        }
    }
}

kernel! {
    /// `out[t][m] = scale[m] · Σ_j factors[t·n + j] · rows[j][m]`, for `n` rows in and out, and
    /// `energies[t] += Σ_m out[t][m]² · metric[m]`.
    fn combine(
        simd,
        rows: Picked<'a>,
        factors: &'a [f64],
        scale: &'a [f64],
        metric: &'a [f64],
        out: &'a mut [f64],
        energies: &'a mut [f64],
    ) -> () {
        let (n, width, side) = (rows.count(), scale.len(), side::<S>());
        for (panel, (scale, metric)) in scale.chunks(PANEL).zip(metric.chunks(PANEL)).enumerate() {
            let rows = rows.columns(panel * PANEL, scale.len());
            let mut t = 0;
            while t < n {
                let band = Band::<S> {
                    factors: &factors[t * n..],
                    scale: lanes::<S>(scale),
                    metric: lanes::<S>(metric),
                    out: lanes_mut::<S>(&mut out[t * width + panel * PANEL..]),
                    stride: width / S::F64_LANES,
                    energies: &mut energies[t..],
                };
                match (n - t).min(side) {
                    1 if t == 0 => band.whole::<1>(simd, &rows),
                    2 if t == 0 => band.whole::<2>(simd, &rows),
                    3 if n == 3 => band.whole::<3>(simd, &rows),
                    4 if n == 4 => band.whole::<4>(simd, &rows),
                    1 => band.tiled::<1>(simd, &rows),
                    2 => band.tiled::<2>(simd, &rows),
                    3 => band.tiled::<3>(simd, &rows),
                    _ => band.tiled::<4>(simd, &rows),
                }
                t += side;
            }
        }
    }
}

/// The arguments of [`combine`] for one panel, from some row of the result on.
struct Band<'a, S: Simd> {
    factors: &'a [f64],
    scale: &'a [S::f64s],
    metric: &'a [S::f64s],
    out: &'a mut [S::f64s],
    stride: usize,
    energies: &'a mut [f64],
}

impl<S: Simd> Band<'_, S> {
    /// The whole product, for so few rows that the factors stay in registers.
    #[inline(always)]
    fn whole<const N: usize>(mut self, simd: S, rows: &Picked<'_>) {
        let len = self.scale.len();
        let (rows, metric, mut rest) =
            (tile::<S, N>(rows, 0, len), &self.metric[..len], std::mem::take(&mut self.out));
        let mut out: [&mut [S::f64s]; N] = std::array::from_fn(|_| &mut [][..]);
        let mut factor = [[simd.splat_f64s(0.0); N]; N];
        for t in 0..N {
            let (row, after) = rest.split_at_mut(self.stride.min(rest.len()));
            (out[t], rest) = (&mut row[..len], after);
            for j in 0..N {
                factor[t][j] = simd.splat_f64s(self.factors[t * N + j]);
            }
        }
        let mut energy = [simd.splat_f64s(0.0); N];
        for m in 0..len {
            let mut sum = [simd.splat_f64s(0.0); N];
            for j in 0..N {
                for t in 0..N {
                    sum[t] = simd.mul_add_e_f64s(factor[t][j], rows[j][m], sum[t]);
                }
            }
            for t in 0..N {
                out[t][m] = scaled(simd, sum[t], self.scale[m], metric[m], &mut energy[t]);
            }
        }
        self.finish(simd, energy);
    }

    /// Computes `R` rows of the result.
    #[inline(always)]
    fn tiled<const R: usize>(mut self, simd: S, rows: &Picked<'_>) {
        let mut energy = [simd.splat_f64s(0.0); R];
        let mut m = 0;
        while m < self.scale.len() {
            m += match (self.scale.len() - m, side::<S>()) {
                (4.., 4) => self.tile::<R, 4>(simd, rows, m, &mut energy),
                (3.., 3) => self.tile::<R, 3>(simd, rows, m, &mut energy),
                _ => self.tile::<R, 1>(simd, rows, m, &mut energy),
            };
        }
        self.finish(simd, energy);
    }

    #[inline(always)]
    fn tile<const R: usize, const C: usize>(
        &mut self,
        simd: S,
        rows: &Picked<'_>,
        m: usize,
        energy: &mut [S::f64s; R],
    ) -> usize {
        let n = rows.count();
        let mut factors: [&[f64]; R] = [&[]; R];
        for r in 0..R {
            factors[r] = &self.factors[r * n..][..n];
        }
        let mut sum = [[simd.splat_f64s(0.0); C]; R];
        for j in 0..n {
            let row = &lanes::<S>(rows.row(j))[m..m + C];
            for r in 0..R {
                let factor = simd.splat_f64s(factors[r][j]);
                for c in 0..C {
                    sum[r][c] = simd.mul_add_e_f64s(factor, row[c], sum[r][c]);
                }
            }
        }
        let (scale, metric) = (&self.scale[m..m + C], &self.metric[m..m + C]);
        for r in 0..R {
            let out = &mut self.out[r * self.stride + m..][..C];
            for c in 0..C {
                out[c] = scaled(simd, sum[r][c], scale[c], metric[c], &mut energy[r]);
            }
        }
        C
    }

    #[inline(always)]
    fn finish<const R: usize>(self, simd: S, energy: [S::f64s; R]) {
        for r in 0..R {
            self.energies[r] += simd.reduce_sum_f64s(energy[r]);
        }
    }
}

/// Scales a sum, and adds its weighted square to the energy.
#[inline(always)]
fn scaled<S: Simd>(
    simd: S,
    sum: S::f64s,
    scale: S::f64s,
    weight: S::f64s,
    energy: &mut S::f64s,
) -> S::f64s {
    let value = simd.mul_f64s(sum, scale);
    *energy = simd.mul_add_e_f64s(simd.mul_f64s(value, weight), value, *energy);
    value
}
