//! Products of sampled vectors. A set of vectors lies end to end, `n` entries each.

use std::ops::Range;

use pulp::Simd;

use super::register::{Pair, Part, add, band, mul_add, parts};
use super::{Complexes, LANES, Reals};

kernel! {
    /// Writes the lower triangle of `Σ_j h_j h_jᴴ` over the chosen vectors.
    fn covariance(simd, n: usize, vectors: &'a [Complexes], chosen: &'a [usize], out: &'a mut [Complexes]) -> () {
        for part in parts(simd) {
            // With a constant size, the sums stay in registers. A processor with sixteen registers holds only half of
            // them.
            if n == 4 {
                covariance_in(part, (4, 0..3), vectors, chosen, &mut [part.zero(); 16], out);
                covariance_in(part, (4, 3..4), vectors, chosen, &mut [part.zero(); 16], out);
            } else {
                covariance_in(part, (n, 0..n), vectors, chosen, &mut vec![part.zero(); n * n], out);
            }
        }
    }
}

#[inline(always)]
fn covariance_in<S: Simd>(
    part: Part<S>,
    (n, rows): (usize, Range<usize>),
    vectors: &[Complexes],
    chosen: &[usize],
    sums: &mut [Pair<S>],
    out: &mut [Complexes],
) {
    for &j in chosen {
        let h = &vectors[j * n..][..n];
        for a in rows.clone() {
            for b in 0..a + 1 {
                sums[a * n + b] =
                    part.mul_add::<true>(part.load(&h[b]), part.load(&h[a]), sums[a * n + b]);
            }
        }
    }
    for a in rows {
        for b in 0..a + 1 {
            let [re, im] = sums[a * n + b];
            part.store([re, if a == b { part.zero()[1] } else { im }], &mut out[a * n + b]);
        }
    }
}

/// A step of [`grams`]. Its sum is one of the matrices, or else the next term.
pub(crate) struct Sum {
    pub(crate) terms: Vec<usize>,
    pub(crate) matrix: Option<usize>,
}

kernel! {
    /// Writes the lower triangles of several `size × size` matrices of the products `h_iᴴ h_j` of the
    /// first vectors. The entries in each of the ranges give a term, and the steps add those up.
    /// `scratch` has two pairs for each range and each step.
    fn grams(
        simd,
        sizes: (usize, usize),
        vectors: &'a [Complexes],
        ranges: &'a [Range<usize>],
        steps: &'a [Sum],
        scratch: &'a mut [[Complexes; 2]],
        out: &'a mut [Complexes],
    ) -> () {
        /// The number of vectors that stay in the second-level cache while the others pass by.
        const PANEL: usize = 6;

        let ((n, size), (upper, lower)) = (sizes, scratch.split_at_mut(scratch.len() / 2));
        for top in (0..size).step_by(PANEL) {
            let end = size.min(top + PANEL);
            for j in (0..end).step_by(2) {
                for i in (top.max(j)..end).step_by(2) {
                    multiply_ranges(simd, [band(vectors, n, i, size), band(vectors, n, j, size)], n, ranges, upper, lower);
                    // One row's terms fit the first-level cache.
                    for (row, terms) in (i..size).zip([&mut *upper, &mut *lower]) {
                        add_up(simd, steps, ranges.len(), terms, (size * size, j < row), &mut out[row * size + j..]);
                    }
                }
            }
        }
    }
}

/// The 2 × 2 products of two pairs of vectors, over each range.
#[inline(always)]
fn multiply_ranges<S: Simd>(
    simd: S,
    [[a, b], [c, d]]: [[&[Complexes]; 2]; 2],
    n: usize,
    ranges: &[Range<usize>],
    upper: &mut [[Complexes; 2]],
    lower: &mut [[Complexes; 2]],
) {
    let (a, b, c, d) = (&a[..n], &b[..n], &c[..n], &d[..n]);
    for (range, (upper, lower)) in ranges.iter().zip(upper.iter_mut().zip(lower)) {
        let left = [&a[range.clone()], &b[range.clone()]];
        let right = [&c[range.clone()], &d[range.clone()]];
        for part in parts(simd) {
            let mut sums = [[part.zero(); 2]; 2];
            part.tile(left, right, left[0].len(), &mut sums);
            for e in 0..2 {
                part.store(sums[0][e], &mut upper[e]);
                part.store(sums[1][e], &mut lower[e]);
            }
        }
    }
}

/// Takes the steps for one entry of each matrix, or for `both` of a pair.
#[inline(always)]
fn add_up<S: Simd>(
    simd: S,
    steps: &[Sum],
    mut next: usize,
    terms: &mut [[Complexes; 2]],
    (stride, both): (usize, bool),
    out: &mut [Complexes],
) {
    for step in steps {
        let mut sums = [Complexes::default(); 2];
        for &term in &step.terms {
            add(simd, &terms[term][0], &mut sums[0]);
            add(simd, &terms[term][1], &mut sums[1]);
        }
        if let Some(matrix) = step.matrix {
            out[matrix * stride] = sums[0];
            if both {
                out[matrix * stride + 1] = sums[1];
            }
        } else {
            terms[next] = sums;
            next += 1;
        }
    }
}

kernel! {
    /// `out[j] = yᴴ h_j`, where `y` has the entries in the ranges alone.
    fn inner_products(
        simd,
        n: usize,
        y: &'a [Complexes],
        vectors: &'a [Complexes],
        ranges: &'a [Range<usize>],
        out: &'a mut [Complexes],
    ) -> () {
        let mut first = 0;
        // A narrow instruction set needs more registers for a sum.
        while first < out.len() {
            first += match S::F64_LANES {
                LANES => inner_tile::<S, 4>(simd, n, y, &vectors[first * n..], ranges, &mut out[first..]),
                _ => inner_tile::<S, 2>(simd, n, y, &vectors[first * n..], ranges, &mut out[first..]),
            };
        }
    }
}

#[inline(always)]
fn inner_tile<S: Simd, const C: usize>(
    simd: S,
    n: usize,
    mut y: &[Complexes],
    vectors: &[Complexes],
    ranges: &[Range<usize>],
    out: &mut [Complexes],
) -> usize {
    let (mut sums, mut rows) = ([Complexes::default(); C], band::<C>(vectors, n, 0, out.len()));
    for c in 0..C {
        rows[c] = &rows[c][..n];
    }
    for range in ranges {
        let own;
        (own, y) = y.split_at(range.len());
        for (y, p) in own.iter().zip(range.clone()) {
            for c in 0..C {
                mul_add::<S, true>(simd, y, &rows[c][p], &mut sums[c]);
            }
        }
    }
    for c in 0..C {
        if c < out.len() {
            out[c] = sums[c];
        }
    }
    C
}

kernel! {
    /// `y += Σ_j mix[j] · h_j`, where `y` has the entries in the ranges alone.
    fn add_combination(
        simd,
        n: usize,
        mix: &'a [Complexes],
        vectors: &'a [Complexes],
        ranges: &'a [Range<usize>],
        y: &'a mut [Complexes],
    ) -> () {
        let mut done = 0;
        for range in ranges {
            let mut at = range.start;
            while at < range.end {
                let (vectors, y) = (&vectors[at..], &mut y[done..]);
                let taken = match (range.end - at, S::F64_LANES) {
                    (4.., LANES) => combine::<S, 4>(simd, n, mix, vectors, y),
                    (2.., _) => combine::<S, 2>(simd, n, mix, vectors, y),
                    _ => combine::<S, 1>(simd, n, mix, vectors, y),
                };
                (at, done) = (at + taken, done + taken);
            }
        }
    }
}

#[inline(always)]
fn combine<S: Simd, const R: usize>(
    simd: S,
    n: usize,
    mix: &[Complexes],
    vectors: &[Complexes],
    y: &mut [Complexes],
) -> usize {
    let mut sums = [Complexes::default(); R];
    for (j, share) in mix.iter().enumerate() {
        let entries = &vectors[j * n..][..R];
        for r in 0..R {
            mul_add::<S, false>(simd, share, &entries[r], &mut sums[r]);
        }
    }
    for r in 0..R {
        add(simd, &sums[r], &mut y[r]);
    }
    R
}

kernel! {
    /// Writes `y_i = Σ_j mixes[i][j] · h_j` for many mixes, which share their passes over the vectors.
    fn combinations(simd, n: usize, mixes: &'a [Complexes], vectors: &'a [Complexes], out: &'a mut [Complexes]) -> () {
        match (out.len() / n, S::F64_LANES) {
            (1, _) => combinations_in::<S, 1, 4>(simd, n, mixes, vectors, out),
            (_, LANES) => combinations_in::<S, 4, 2>(simd, n, mixes, vectors, out),
            _ => combinations_in::<S, 2, 2>(simd, n, mixes, vectors, out),
        }
    }
}

/// Combines `R` mixes and `C` entries at a time. The last mix and the last entry stand in for those past the end.
#[inline(always)]
fn combinations_in<S: Simd, const R: usize, const C: usize>(
    simd: S,
    n: usize,
    mixes: &[Complexes],
    vectors: &[Complexes],
    out: &mut [Complexes],
) {
    let (size, count) = (vectors.len() / n, out.len() / n);
    for i in (0..count).step_by(R) {
        let mut rows = band::<R>(mixes, size, i, count);
        for r in 0..R {
            rows[r] = &rows[r][..size];
        }
        for first in (0..n).step_by(C) {
            for part in parts(simd) {
                let mut sums = [[part.zero(); C]; R];
                for (j, vector) in (0..size).zip(vectors.chunks_exact(n)) {
                    for c in 0..C {
                        let entry = part.load(&vector[(first + c).min(n - 1)]);
                        for r in 0..R {
                            sums[r][c] =
                                part.mul_add::<false>(part.load(&rows[r][j]), entry, sums[r][c]);
                        }
                    }
                }
                for r in 0..R {
                    for c in 0..C {
                        part.store(
                            sums[r][c],
                            &mut out[(i + r).min(count - 1) * n + (first + c).min(n - 1)],
                        );
                    }
                }
            }
        }
    }
}

kernel! {
    /// `kept[i] = yᴴ h_j` for j = `first` + i, and `sums[j] += |yᴴ h_j|²` for the `others`.
    fn add_squared_products(
        simd,
        y: &'a [Complexes],
        vectors: &'a [Complexes],
        coherent: (usize, &'a mut [Complexes]),
        others: &'a [usize],
        sums: &'a mut [Reals],
    ) -> () {
        let (first, kept) = coherent;
        for part in parts(simd) {
            // With a constant size, a copy of y stays in registers.
            match <[Complexes; 4]>::try_from(y) {
                Ok(y) => squared_products(part, &y, vectors, (first, kept), others, sums),
                Err(_) => squared_products(part, y, vectors, (first, kept), others, sums),
            }
        }
    }
}

#[inline(always)]
fn squared_products<S: Simd>(
    part: Part<S>,
    y: &[Complexes],
    vectors: &[Complexes],
    (first, kept): (usize, &mut [Complexes]),
    others: &[usize],
    sums: &mut [Reals],
) {
    for (kept, h) in kept.iter_mut().zip(vectors[first * y.len()..].chunks_exact(y.len())) {
        part.store(gauss_product(part, y, h), kept);
    }
    for &j in others {
        let gain = gauss_product(part, y, &vectors[j * y.len()..][..y.len()]);
        let sum = part.real_mut(&mut sums[j]);
        *sum = part.add_real_product(gain, gain, *sum);
    }
}

/// `yᴴ h` with Gauss's three multiplications for each entry, as adders are often idle.
#[inline(always)]
fn gauss_product<S: Simd>(part: Part<S>, y: &[Complexes], h: &[Complexes]) -> Pair<S> {
    let simd = part.simd;
    let [mut reals, mut imaginaries, mut mixed] = [simd.splat_f64s(0.0); 3];
    for p in 0..y.len() {
        let (y, h) = (part.load(&y[p]), part.load(&h[p]));
        reals = simd.mul_add_e_f64s(y[0], h[0], reals);
        imaginaries = simd.mul_add_e_f64s(y[1], h[1], imaginaries);
        mixed = simd.mul_add_e_f64s(simd.sub_f64s(y[0], y[1]), simd.add_f64s(h[0], h[1]), mixed);
    }
    [simd.add_f64s(reals, imaginaries), simd.sub_f64s(mixed, simd.sub_f64s(reals, imaginaries))]
}

kernel! {
    /// Adds `y yᴴ` to n² real sums for each vector: the real parts on and below the diagonal, and the
    /// imaginary parts of those below it in their mirror images.
    fn add_outer(simd, n: usize, ys: &'a [Complexes], sums: &'a mut [Reals]) -> () {
        for part in parts(simd) {
            for (y, sums) in ys.chunks_exact(n).zip(sums.chunks_exact_mut(n * n)) {
                // A constant size unrolls the loops.
                match n {
                    4 => outer(part, &y[..4], &mut sums[..16]),
                    _ => outer(part, y, sums),
                }
            }
        }
    }
}

#[inline(always)]
fn outer<S: Simd>(part: Part<S>, y: &[Complexes], sums: &mut [Reals]) {
    let n = y.len();
    for a in 0..n {
        for b in 0..a + 1 {
            let before = [part.real(&sums[a * n + b]), part.real(&sums[b * n + a])];
            let [re, im] = part.mul_add::<true>(part.load(&y[b]), part.load(&y[a]), before);
            // On the diagonal, the real and the imaginary part have the same place, and the real part is written last.
            *part.real_mut(&mut sums[b * n + a]) = im;
            *part.real_mut(&mut sums[a * n + b]) = re;
        }
    }
}
