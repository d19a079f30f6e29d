//! Products of sampled vectors. A set of vectors lies end to end, `n` entries each.

use std::ops::Range;

use num_complex::Complex64;
use pulp::Simd;

use super::register::{Pair, Part, band, parts};
use super::{Complexes, Reals};

kernel! {
    /// Writes the lower triangle of `Σ_j h_j h_jᴴ` over the chosen vectors.
    fn covariance(simd, n: usize, vectors: &'a [Complexes], chosen: &'a [usize], out: &'a mut [Complexes]) -> () {
        for part in parts(simd) {
            // With a constant size, all sums stay in registers.
            match n {
                4 => covariance_in(part, 4, vectors, chosen, &mut [part.zero(); 16], out),
                _ => covariance_in(part, n, vectors, chosen, &mut vec![part.zero(); n * n], out),
            }
        }
    }
}

#[inline(always)]
fn covariance_in<S: Simd>(
    part: Part<S>,
    n: usize,
    vectors: &[Complexes],
    chosen: &[usize],
    sums: &mut [Pair<S>],
    out: &mut [Complexes],
) {
    for &j in chosen {
        let h = &vectors[j * n..][..n];
        for a in 0..n {
            for b in 0..a + 1 {
                sums[a * n + b] =
                    part.mul_add::<true>(part.load(&h[b]), part.load(&h[a]), sums[a * n + b]);
            }
        }
    }
    for a in 0..n {
        for b in 0..a + 1 {
            let [re, im] = sums[a * n + b];
            part.store([re, if a == b { part.zero()[1] } else { im }], &mut out[a * n + b]);
        }
    }
}

kernel! {
    /// Writes the lower triangles of several `size × size` matrices of the products `h_iᴴ h_j` of the
    /// first vectors. Matrix `g` takes the entries in the ranges that `lists[g]` names. A range is
    /// multiplied out once for all matrices, into `scratch`, which has four entries for each.
    fn grams(
        simd,
        sizes: (usize, usize),
        vectors: &'a [Complexes],
        ranges: &'a [Range<usize>],
        lists: &'a [Vec<usize>],
        scratch: &'a mut [[Complexes; 4]],
        out: &'a mut [Complexes],
    ) -> () {
        let (n, size) = sizes;
        for part in parts(simd) {
            for i in (0..size).step_by(2) {
                for j in (0..=i).step_by(2) {
                    let ([a, b], [c, d]) = (band(vectors, n, i, size), band(vectors, n, j, size));
                    for (range, kept) in ranges.iter().zip(&mut *scratch) {
                        let (at, mut sums) = (range.start, [[part.zero(); 2]; 2]);
                        part.tile([&a[at..], &b[at..]], [&c[at..], &d[at..]], range.len(), &mut sums);
                        for e in 0..4 {
                            part.store(sums[e / 2][e % 2], &mut kept[e]);
                        }
                    }
                    for (list, out) in lists.iter().zip(out.chunks_exact_mut(size * size)) {
                        let mut sums = [part.zero(); 4];
                        for &range in list {
                            for e in 0..4 {
                                sums[e] = part.add(sums[e], part.load(&scratch[range][e]));
                            }
                        }
                        for e in 0..4 {
                            if i + e / 2 < size && j + e % 2 < size {
                                part.store(sums[e], &mut out[(i + e / 2) * size + j + e % 2]);
                            }
                        }
                    }
                }
            }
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
        for part in parts(simd) {
            for first in (0..out.len()).step_by(4) {
                let (mut sums, mut done) = ([[part.zero(); 4]], 0);
                for range in ranges {
                    part.tile([&y[done..]], band(&vectors[range.start..], n, first, out.len()), range.len(), &mut sums);
                    done += range.len();
                }
                for c in 0..4 {
                    if first + c < out.len() {
                        part.store(sums[0][c], &mut out[first + c]);
                    }
                }
            }
        }
    }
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
        for part in parts(simd) {
            let mut done = 0;
            for range in ranges {
                let mut at = range.start;
                while at < range.end {
                    let taken = match range.end - at {
                        4.. => combine::<S, 4>(part, n, mix, &vectors[at..], &mut y[done..]),
                        _ => combine::<S, 1>(part, n, mix, &vectors[at..], &mut y[done..]),
                    };
                    (at, done) = (at + taken, done + taken);
                }
            }
        }
    }
}

#[inline(always)]
fn combine<S: Simd, const R: usize>(
    part: Part<S>,
    n: usize,
    mix: &[Complexes],
    vectors: &[Complexes],
    y: &mut [Complexes],
) -> usize {
    let mut sums = [part.zero(); R];
    for (j, share) in mix.iter().enumerate() {
        let entries = &vectors[j * n..][..R];
        for r in 0..R {
            sums[r] = part.mul_add::<false>(part.load(share), part.load(&entries[r]), sums[r]);
        }
    }
    for r in 0..R {
        part.store(part.add(part.load(&y[r]), sums[r]), &mut y[r]);
    }
    R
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
        let ([re, im], sum) = (
            gauss_product(part, y, &vectors[j * y.len()..][..y.len()]),
            part.real_mut(&mut sums[j]),
        );
        *sum = part.simd.mul_add_e_f64s(re, re, part.simd.mul_add_e_f64s(im, im, *sum));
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
            // On the diagonal both are one place, and the real part stays.
            *part.real_mut(&mut sums[b * n + a]) = im;
            *part.real_mut(&mut sums[a * n + b]) = re;
        }
    }
}

kernel! {
    /// Adds samples of gains vᴴ h to their means and centred squares, which then are of `count`. Here a lane holds a
    /// user. A sample's entries of v end at its `ends`, and each has the place of the channels that it multiplies.
    fn add_gains(
        simd,
        channels: &'a [Complexes],
        vectors: &'a [(Complex64, usize)],
        ends: &'a [usize],
        count: usize,
        gains: &'a mut [(Complexes, Reals)],
    ) -> () {
        for part in parts(simd) {
            let mut first = 0;
            while first < gains.len() {
                let (channels, gains) = (&channels[first..], &mut gains[first..]);
                first += match gains.len() {
                    1 => gains_in::<S, 1>(part, channels, vectors, ends, count, gains),
                    2 | 4 => gains_in::<S, 2>(part, channels, vectors, ends, count, gains),
                    _ => gains_in::<S, 3>(part, channels, vectors, ends, count, gains),
                };
            }
        }
    }
}

/// The first `C` of them, whose sums stay in registers. Those are taken about the means so far.
#[inline(always)]
fn gains_in<S: Simd, const C: usize>(
    part: Part<S>,
    channels: &[Complexes],
    vectors: &[(Complex64, usize)],
    ends: &[usize],
    count: usize,
    gains: &mut [(Complexes, Reals)],
) -> usize {
    let (simd, mut start) = (part.simd, 0);
    let (mut shifts, mut sums, mut squares) =
        ([part.zero(); C], [part.zero(); C], [part.zero()[0]; C]);
    for c in 0..C {
        shifts[c] = part.sub(part.zero(), part.load(&gains[c].0));
    }
    for &end in ends {
        let mut offsets = shifts;
        for &(v, place) in &vectors[std::mem::replace(&mut start, end)..end] {
            let (v, h) = ([simd.splat_f64s(v.re), simd.splat_f64s(v.im)], &channels[place..][..C]);
            for c in 0..C {
                offsets[c] = part.mul_add::<true>(v, part.load(&h[c]), offsets[c]);
            }
        }
        for c in 0..C {
            let [re, im] = offsets[c];
            sums[c] = part.add(sums[c], offsets[c]);
            squares[c] = simd.mul_add_e_f64s(re, re, simd.mul_add_e_f64s(im, im, squares[c]));
        }
    }
    for c in 0..C {
        let change = part.scale(sums[c], simd.splat_f64s((count as f64).recip()));
        part.store(part.sub(change, shifts[c]), &mut gains[c].0);
        let moved = simd.mul_add_e_f64s(
            sums[c][0],
            change[0],
            simd.mul_add_e_f64s(sums[c][1], change[1], part.zero()[0]),
        );
        let total = part.real_mut(&mut gains[c].1);
        *total =
            simd.add_f64s(*total, simd.max_f64s(simd.sub_f64s(squares[c], moved), part.zero()[0]));
    }
    C
}
