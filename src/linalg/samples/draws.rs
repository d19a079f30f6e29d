//! From random bits to channel estimates.

use std::f64::consts::FRAC_PI_2;

use num_complex::Complex64;
use pulp::Simd;

use super::register::{Part, parts};
use super::{Complexes, LANES};
use crate::linalg::kernels::elementary::{ln, polynomial};

/// The Taylor coefficients in x² of cos x, or of sin x / x for `odd` = 1.
const fn taylor(odd: usize) -> [f64; 6] {
    let (mut c, mut i) = ([1.0; 6], 1);
    while i < 6 {
        c[i] = -c[i - 1] / ((2 * i + odd) * (2 * i + odd - 1)) as f64;
        i += 1;
    }
    c
}

/// The cosine and the sine of a share of a turn, from −½ to ½.
#[inline(always)]
fn unit<S: Simd>(turn: f64) -> [f64; 2] {
    // This takes a quarter of the phase, which is then doubled twice.
    let x = turn * FRAC_PI_2;
    let cos = polynomial::<S, 6>(x * x, const { taylor(0) });
    let sin = x * polynomial::<S, 6>(x * x, const { taylor(1) });
    let (cos, sin) = ((cos - sin) * (cos + sin), (sin + sin) * cos);
    [(cos - sin) * (cos + sin), (sin + sin) * cos]
}

kernel! {
    /// e^{iφ} with a uniform phase, from 4 random bytes each.
    fn unit_phases(_simd, bytes: &'a [u8], out: &'a mut [Complexes]) -> () {
        for (words, out) in bytes.as_chunks::<4>().0.as_chunks::<LANES>().0.iter().zip(out) {
            for lane in 0..LANES {
                let turn = f64::from(i32::from_le_bytes(words[lane])) / 2f64.powi(32);
                [out.re.0[lane], out.im.0[lane]] = unit::<S>(turn);
            }
        }
    }
}

kernel! {
    /// CN(0, 1) by the method of Box and Muller, from 8 random bytes each: 40 bits for the magnitude
    /// and 24 for the phase. The error is below 2.5e-9. Released seeds keep these numbers, so it stays.
    fn complex_normals(_simd, bytes: &'a [u8], out: &'a mut [Complexes]) -> () {
        /// The number of blocks that are taken at a time. One flat loop over them compiles to vector instructions.
        const RUN: usize = 8;

        let (one, mut re, mut im) = (1f64.to_bits(), [0.0; RUN * LANES], [0.0; RUN * LANES]);
        for (words, out) in bytes.as_chunks::<8>().0.chunks(RUN * LANES).zip(out.chunks_mut(RUN)) {
            // The steps have separate loops. In a single one, each number's chain of operations would be too long for
            // the processor to overlap it with others.
            for (word, re) in words.iter().zip(&mut re) {
                let bits = u64::from_le_bytes(*word);
                *re = -ln::<S>(f64::from_bits(one | (bits >> 24 << 12) | 1 << 11) - 1.0);
            }
            for ((word, re), im) in words.iter().zip(&mut re).zip(&mut im) {
                let (bits, magnitude) = (u64::from_le_bytes(*word), re.sqrt());
                let [cos, sin] = unit::<S>(f64::from_bits(one | (bits << 40 >> 12)) - 1.5);
                (*re, *im) = (magnitude * cos, magnitude * sin);
            }
            for ((out, re), im) in out.iter_mut().zip(re.as_chunks().0).zip(im.as_chunks().0) {
                (out.re.0, out.im.0) = (*re, *im);
            }
        }
    }
}

kernel! {
    /// Multiplies each `n × n` matrix with the vector of `inputs` that its source names. The products
    /// are `stride` apart in `out`.
    fn transform(
        simd,
        n: usize,
        matrices: &'a [Complex64],
        sources: &'a [usize],
        inputs: &'a [Complexes],
        out: &'a mut [Complexes],
        stride: usize,
    ) -> () {
        for (j, (matrix, source)) in matrices.chunks_exact(n * n).zip(sources).enumerate() {
            let (input, out) = (&inputs[source * n..][..n], &mut out[j * stride..][..n]);
            for part in parts(simd) {
                // A constant size unrolls the loops.
                if n == 4 {
                    rows::<S, 4>(part, matrix, &input[..4], out);
                    continue;
                }
                let mut i = 0;
                while i < n {
                    i += match n - i {
                        4.. => rows::<S, 4>(part, &matrix[i * n..], input, &mut out[i..]),
                        _ => rows::<S, 1>(part, &matrix[i * n..], input, &mut out[i..]),
                    };
                }
            }
        }
    }
}

/// The first `R` entries of a product.
#[inline(always)]
fn rows<S: Simd, const R: usize>(
    part: Part<S>,
    matrix: &[Complex64],
    input: &[Complexes],
    out: &mut [Complexes],
) -> usize {
    let (matrix, mut sums) = (&matrix[..R * input.len()], [part.zero(); R]);
    for (p, x) in input.iter().enumerate() {
        for r in 0..R {
            let entry = part.splat(matrix[r * input.len() + p]);
            sums[r] = part.mul_add::<false>(entry, part.load(x), sums[r]);
        }
    }
    for r in 0..R {
        part.store(sums[r], &mut out[r]);
    }
    R
}

kernel! {
    /// Adds a vector times each sample's phase.
    fn add_turned(simd, sums: &'a mut [Complexes], vector: &'a [Complex64], phase: &'a Complexes) -> () {
        for (sum, &entry) in sums.iter_mut().zip(vector) {
            for part in parts(simd) {
                part.store(part.mul_add::<false>(part.load(phase), part.splat(entry), part.load(sum)), sum);
            }
        }
    }
}
