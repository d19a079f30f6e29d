//! The gains vᴴ h of given samples. Here a lane holds a user, and not a sample.

use std::ops::Range;

use num_complex::Complex64;
use pulp::Simd;
use pulp::bytemuck::cast_slice;

use super::register::{Part, band, parts};
use super::{Complexes, LANES, Reals};
use crate::linalg::prefetch;

kernel! {
    /// From each sample's channels by AP, user and antenna to those by AP, antenna and user. Returns the sum of their
    /// squares. `sizes` has the APs to take, the users and the antennas.
    fn users_to_lanes(simd, sizes: [usize; 3], samples: &'a [&'a [Complex64]], out: &'a mut [Complexes]) -> f64 {
        let ([aps, users, n], mut energy) = (sizes, [Reals::default(); 4]);
        let mut out = out.chunks_exact_mut(n * users.div_ceil(LANES));
        for sample in samples {
            for (channels, out) in sample.chunks_exact(users * n).take(aps).zip(&mut out) {
                // A constant size unrolls the loops.
                match n {
                    4 => transpose(simd, (users, 4), channels, out, &mut energy),
                    _ => transpose(simd, (users, n), channels, out, &mut energy),
                }
            }
        }
        energy.iter().flat_map(|sums| sums.0).sum()
    }
}

#[inline(always)]
fn transpose<S: Simd>(
    simd: S,
    (users, n): (usize, usize),
    channels: &[Complex64],
    out: &mut [Complexes],
    energy: &mut [Reals; 4],
) {
    // This says where an entry must stand to end up in each lane. The compiler evaluates it.
    let places = split(simd, std::array::from_fn(|i| Complex64::from(i as f64))).re.0;
    for c in 0..users.div_ceil(LANES) {
        let group = &channels[c * LANES * n..];
        for a in 0..n {
            let mut entries = [Complex64::ZERO; LANES];
            if let Some(group) = group.get(..LANES * n) {
                for lane in 0..LANES {
                    entries[places[lane] as usize] = group[lane * n + a];
                }
            } else {
                for lane in 0..LANES {
                    entries[places[lane] as usize] =
                        group.get(lane * n + a).copied().unwrap_or_default();
                }
            }
            let entry = split(simd, entries);
            for part in parts(simd) {
                let sum = part.real_mut(&mut energy[a % 4]);
                *sum = part.add_real_product(part.load(&entry), part.load(&entry), *sum);
            }
            out[a * users.div_ceil(LANES) + c] = entry;
        }
    }
}

/// The real and the imaginary parts, in an order that depends on the instruction set.
#[inline(always)]
fn split<S: Simd>(simd: S, entries: [Complex64; LANES]) -> Complexes {
    let (vectors, mut out) = (S::as_simd_f64s(cast_slice(&entries)).0, Complexes::default());
    for (i, part) in parts(simd).enumerate() {
        part.store(simd.deinterleave_shfl_f64s([vectors[2 * i], vectors[2 * i + 1]]), &mut out);
    }
    out
}

kernel! {
    /// `out[i] = Σ x_i²` over the samples x, each read as real numbers.
    fn squares(simd, samples: &'a [&'a [Complex64]], out: &'a mut [f64]) -> () {
        const RUN: usize = 8;

        let (mut first, run) = (0, RUN * S::F64_LANES);
        while let Some(out) = out.get_mut(first..first + run) {
            let mut sums = [simd.splat_f64s(0.0); RUN];
            for sample in samples {
                let values = S::as_simd_f64s(&cast_slice(sample)[first..first + run]).0;
                for i in 0..RUN {
                    sums[i] = simd.mul_add_e_f64s(values[i], values[i], sums[i]);
                }
            }
            S::as_mut_simd_f64s(out).0.copy_from_slice(&sums);
            first += run;
        }
        for i in first..out.len() {
            out[i] = samples.iter().map(|sample| cast_slice::<_, f64>(sample)[i].powi(2)).sum();
        }
    }
}

/// A few samples of all users' channels and vectors.
pub(crate) struct Tile<'a> {
    /// The results of [`users_to_lanes`], end to end.
    pub(crate) channels: &'a [Complexes],
    /// The samples as they were given: first the channels, and then the vectors.
    pub(crate) given: &'a [&'a [Complex64]],
    /// The number of samples so far, these included.
    pub(crate) count: usize,
}

kernel! {
    /// Adds a tile to the means and the centred squares of one vector's gains. Each of its `entries` has a place among
    /// the vectors of a sample, and that of the channels that it multiplies. `out` gets the gains themselves, sample
    /// after sample. Meanwhile, the range `ahead` of each given sample arrives from memory.
    fn add_gains(
        simd,
        tile: &'a Tile<'a>,
        entries: &'a [[usize; 2]],
        gains: &'a mut [(Complexes, Reals)],
        out: &'a mut [Complexes],
        ahead: Range<usize>,
    ) -> () {
        let mut ahead = tile.given.iter().filter_map(|sample| sample.get(ahead.clone()));
        for part in parts(simd) {
            let mut first = 0;
            while first < gains.len() {
                let gains = &mut gains[first..];
                first += match gains.len() {
                    1 => gains_in::<S, 1>(part, tile, entries, first, gains, out, &mut ahead),
                    2 | 4 => gains_in::<S, 2>(part, tile, entries, first, gains, out, &mut ahead),
                    3 | 6 => gains_in::<S, 3>(part, tile, entries, first, gains, out, &mut ahead),
                    _ => gains_in::<S, 5>(part, tile, entries, first, gains, out, &mut ahead),
                };
            }
        }
    }
}

/// Adds the gains for `C` chunks of users, whose sums stay in registers. The sums are taken about the means so far.
#[inline(always)]
fn gains_in<'a, S: Simd, const C: usize>(
    part: Part<S>,
    tile: &Tile<'_>,
    entries: &[[usize; 2]],
    first: usize,
    gains: &mut [(Complexes, Reals)],
    out: &mut [Complexes],
    ahead: &mut impl Iterator<Item = &'a [Complex64]>,
) -> usize {
    let outs = out.chunks_exact_mut(first + gains.len());
    let (simd, gains, zero) = (part.simd, &mut gains[..C], part.zero()[0]);
    let (mut sums, mut squares) = ([part.zero(); C], [zero; C]);
    let vectors = &tile.given[tile.given.len() / 2..];
    for ((channels, vectors), out) in
        tile.channels.chunks_exact(tile.channels.len() / vectors.len()).zip(vectors).zip(outs)
    {
        // The prefetches are spread out, as a burst of them would stall the arithmetic.
        ahead.take((2 * S::F64_LANES).div_ceil(LANES)).for_each(prefetch);
        let mut offsets = [part.zero(); C];
        for c in 0..C {
            offsets[c] = part.sub(part.zero(), part.load(&gains[c].0));
        }
        for &[v, h] in entries {
            let (v, h) = (part.splat(vectors[v]), &channels[first + h..][..C]);
            for c in 0..C {
                offsets[c] = part.mul_add::<true>(v, part.load(&h[c]), offsets[c]);
            }
        }
        let out = &mut out[first..][..C];
        for c in 0..C {
            part.store(part.add(offsets[c], part.load(&gains[c].0)), &mut out[c]);
            sums[c] = part.add(sums[c], offsets[c]);
            squares[c] = part.add_real_product(offsets[c], offsets[c], squares[c]);
        }
    }
    for (c, (mean, total)) in gains.iter_mut().enumerate() {
        let change = part.scale(sums[c], simd.splat_f64s((tile.count as f64).recip()));
        part.store(part.add(change, part.load(mean)), mean);
        let centred = simd.sub_f64s(squares[c], part.add_real_product(sums[c], change, zero));
        *part.real_mut(total) = simd.add_f64s(part.real(total), simd.max_f64s(centred, zero));
    }
    C
}

kernel! {
    /// Copies the `out` of [`add_gains`] to a row for each chunk of users. The rows are `stride` apart.
    fn to_series(_simd, gains: &'a [Complexes], chunks: usize, stride: usize, rows: &'a mut [Complexes]) -> () {
        for (t, gains) in gains.chunks_exact(chunks).enumerate() {
            for (c, gain) in gains.iter().enumerate() {
                rows[c * stride + t] = *gain;
            }
        }
    }
}

kernel! {
    /// Adds `new` samples of some series x to their means, and to the lower triangle of the centred `Σ x xᴴ`. Those
    /// are of `old` samples. Each series has a row with room for one more sample, which this spoils.
    fn add_products(
        simd,
        counts: [usize; 2],
        rows: &'a mut [Complexes],
        means: &'a mut [Complexes],
        products: &'a mut [Complexes],
    ) -> () {
        let ([old, new], size, stride) = (counts, means.len(), rows.len() / means.len());
        let share = new as f64 / (old + new) as f64;
        for (row, mean) in rows.chunks_exact_mut(stride).zip(means) {
            for part in parts(simd) {
                let mut sum = part.zero();
                for x in &row[..new] {
                    sum = part.add(sum, part.load(x));
                }
                let own = part.scale(sum, simd.splat_f64s((new as f64).recip()));
                for x in &mut row[..new] {
                    part.store(part.sub(part.load(x), own), x);
                }
                // The distance between the old and the new mean counts as one more sample.
                let distance = part.sub(own, part.load(mean));
                part.store(part.scale(distance, simd.splat_f64s((old as f64 * share).sqrt())), &mut row[new]);
                part.store(part.add(part.load(mean), part.scale(distance, simd.splat_f64s(share))), mean);
            }
        }
        match (size, S::F64_LANES) {
            (1, _) => products_in::<S, 1>(simd, rows, [stride, new + 1], products),
            (_, LANES) => products_in::<S, 3>(simd, rows, [stride, new + 1], products),
            _ => products_in::<S, 2>(simd, rows, [stride, new + 1], products),
        }
    }
}

/// Adds the products in blocks of `R` × `R`, whose sums stay in registers.
#[inline(always)]
fn products_in<S: Simd, const R: usize>(
    simd: S,
    rows: &[Complexes],
    [stride, len]: [usize; 2],
    products: &mut [Complexes],
) {
    let size = rows.len() / stride;
    for a in (0..size).step_by(R) {
        for b in (0..a + 1).step_by(R) {
            for part in parts(simd) {
                let mut sums = [[part.zero(); R]; R];
                part.tile(
                    band::<R>(rows, stride, b, size),
                    band(rows, stride, a, size),
                    len,
                    &mut sums,
                );
                for i in 0..R {
                    for j in 0..R {
                        if a + i < size && b + j <= a + i {
                            let sum = &mut products[(a + i) * (a + i + 1) / 2 + b + j];
                            part.store(part.add(part.load(sum), sums[j][i]), sum);
                        }
                    }
                }
            }
        }
    }
}
