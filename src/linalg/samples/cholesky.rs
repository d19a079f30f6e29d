//! Systems `(I + A) x = b` with `A` Hermitian and semi-definite.

use pulp::Simd;

use super::Complexes;
use super::register::{Part, band, parts};

kernel! {
    /// Replaces the lower triangle of the `n × n` matrix `A` by the Cholesky factor of `I + A`, with
    /// the reciprocals on its diagonal.
    fn factor_with_identity(simd, n: usize, matrix: &'a mut [Complexes]) -> () {
        let one = simd.splat_f64s(1.0);
        for first in (0..n).step_by(4) {
            for j in 0..n.min(first + 4) {
                for part in parts(simd) {
                    let mut sums = [[part.zero(); 4]];
                    part.tile([&matrix[j * n..]], band(matrix, n, first, n), j, &mut sums);
                    for r in 0..4 {
                        let i = first + r;
                        if i < j || i >= n {
                            continue;
                        }
                        let rest = part.sub(part.load(&matrix[i * n + j]), sums[0][r]);
                        let entry = if i == j {
                            // Only rounding could put a pivot below 1.
                            let pivot = simd.max_f64s(simd.add_f64s(rest[0], one), one);
                            [simd.div_f64s(one, simd.sqrt_f64s(pivot)), simd.splat_f64s(0.0)]
                        } else {
                            part.scale(rest, part.real(&matrix[j * n + j].re))
                        };
                        part.store(entry, &mut matrix[i * n + j]);
                    }
                }
            }
        }
    }
}

kernel! {
    /// Replaces each vector `b` of `n` entries by `x`, given the result of [`factor_with_identity`].
    fn solve(simd, n: usize, factor: &'a [Complexes], vectors: &'a mut [Complexes]) -> () {
        for part in parts(simd) {
            for vector in vectors.chunks_exact_mut(n) {
                // A constant size unrolls the loops.
                match n {
                    4 => substitute(part, &factor[..16], &mut vector[..4]),
                    _ => substitute(part, factor, vector),
                }
            }
        }
    }
}

#[inline(always)]
fn substitute<S: Simd>(part: Part<S>, factor: &[Complexes], x: &mut [Complexes]) {
    let n = x.len();
    for i in 0..n {
        let (row, mut known) = (&factor[i * n..][..=i], part.zero());
        for p in 0..i {
            known = part.add(
                known,
                part.mul_add::<false>(part.load(&row[p]), part.load(&x[p]), part.zero()),
            );
        }
        part.store(part.scale(part.sub(part.load(&x[i]), known), part.real(&row[i].re)), &mut x[i]);
    }
    for i in (0..n).rev() {
        let row = &factor[i * n..][..=i];
        let found = part.scale(part.load(&x[i]), part.real(&row[i].re));
        part.store(found, &mut x[i]);
        let negative = part.sub(part.zero(), found);
        for p in 0..i {
            part.store(
                part.mul_add::<true>(part.load(&row[p]), negative, part.load(&x[p])),
                &mut x[p],
            );
        }
    }
}
