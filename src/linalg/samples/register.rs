//! The part of a block that fits one register.

use num_complex::Complex64;
use pulp::Simd;

use super::{Complexes, LANES, Reals};

/// A complex number for each lane of a part.
pub(super) type Pair<S> = [<S as Simd>::f64s; 2];

/// One part of the lanes, with the instructions for it.
#[derive(Clone, Copy)]
pub(super) struct Part<S> {
    pub(super) simd: S,
    index: usize,
}

/// All parts of a block.
#[inline(always)]
pub(super) fn parts<S: Simd>(simd: S) -> impl Iterator<Item = Part<S>> {
    (0..LANES / S::F64_LANES).map(
        #[inline(always)]
        move |index| Part { simd, index },
    )
}

impl<S: Simd> Part<S> {
    #[inline(always)]
    pub(super) fn real(self, x: &Reals) -> S::f64s {
        S::as_simd_f64s(&x.0).0[self.index % (LANES / S::F64_LANES)]
    }

    #[inline(always)]
    pub(super) fn real_mut(self, x: &mut Reals) -> &mut S::f64s {
        &mut S::as_mut_simd_f64s(&mut x.0).0[self.index % (LANES / S::F64_LANES)]
    }

    #[inline(always)]
    pub(super) fn load(self, x: &Complexes) -> Pair<S> {
        [self.real(&x.re), self.real(&x.im)]
    }

    #[inline(always)]
    pub(super) fn store(self, [re, im]: Pair<S>, x: &mut Complexes) {
        (*self.real_mut(&mut x.re), *self.real_mut(&mut x.im)) = (re, im);
    }

    #[inline(always)]
    pub(super) fn zero(self) -> Pair<S> {
        [self.simd.splat_f64s(0.0); 2]
    }

    #[inline(always)]
    pub(super) fn splat(self, value: Complex64) -> Pair<S> {
        [self.simd.splat_f64s(value.re), self.simd.splat_f64s(value.im)]
    }

    /// `sum + Re(conj(a) · b)`.
    #[inline(always)]
    pub(super) fn add_real_product(self, a: Pair<S>, b: Pair<S>, sum: S::f64s) -> S::f64s {
        self.simd.mul_add_e_f64s(a[0], b[0], self.simd.mul_add_e_f64s(a[1], b[1], sum))
    }

    #[inline(always)]
    pub(super) fn add(self, a: Pair<S>, b: Pair<S>) -> Pair<S> {
        [self.simd.add_f64s(a[0], b[0]), self.simd.add_f64s(a[1], b[1])]
    }

    #[inline(always)]
    pub(super) fn sub(self, a: Pair<S>, b: Pair<S>) -> Pair<S> {
        [self.simd.sub_f64s(a[0], b[0]), self.simd.sub_f64s(a[1], b[1])]
    }

    #[inline(always)]
    pub(super) fn scale(self, a: Pair<S>, factor: S::f64s) -> Pair<S> {
        [self.simd.mul_f64s(a[0], factor), self.simd.mul_f64s(a[1], factor)]
    }

    /// `sum + a · b`, or `sum + conj(a) · b`.
    #[inline(always)]
    pub(super) fn mul_add<const CONJUGATE: bool>(
        self,
        a: Pair<S>,
        b: Pair<S>,
        sum: Pair<S>,
    ) -> Pair<S> {
        let simd = self.simd;
        let (re, im) =
            (simd.mul_add_e_f64s(a[0], b[0], sum[0]), simd.mul_add_e_f64s(a[0], b[1], sum[1]));
        if CONJUGATE {
            [simd.mul_add_e_f64s(a[1], b[1], re), simd.negate_mul_add_e_f64s(a[1], b[0], im)]
        } else {
            [simd.negate_mul_add_e_f64s(a[1], b[1], re), simd.mul_add_e_f64s(a[1], b[0], im)]
        }
    }

    /// `sums[r][c] += Σ_p conj(left[r][p]) · right[c][p]`, over `len` entries.
    #[inline(always)]
    pub(super) fn tile<const R: usize, const C: usize>(
        self,
        mut left: [&[Complexes]; R],
        mut right: [&[Complexes]; C],
        len: usize,
        sums: &mut [[Pair<S>; C]; R],
    ) {
        for r in 0..R {
            left[r] = &left[r][..len];
        }
        for c in 0..C {
            right[c] = &right[c][..len];
        }
        for p in 0..len {
            for r in 0..R {
                for c in 0..C {
                    sums[r][c] = self.mul_add::<true>(
                        self.load(&left[r][p]),
                        self.load(&right[c][p]),
                        sums[r][c],
                    );
                }
            }
        }
    }
}

/// `sum += a · b`, or `sum += conj(a) · b`, in all parts.
#[inline(always)]
pub(super) fn mul_add<S: Simd, const CONJUGATE: bool>(
    simd: S,
    a: &Complexes,
    b: &Complexes,
    sum: &mut Complexes,
) {
    for part in parts(simd) {
        part.store(part.mul_add::<CONJUGATE>(part.load(a), part.load(b), part.load(sum)), sum);
    }
}

/// `sum += a`, in all parts.
#[inline(always)]
pub(super) fn add<S: Simd>(simd: S, a: &Complexes, sum: &mut Complexes) {
    for part in parts(simd) {
        part.store(part.add(part.load(a), part.load(sum)), sum);
    }
}

/// The rows `first..first + R` of `count`, which are `stride` apart. The last one stands in for those
/// past the end.
#[inline(always)]
pub(super) fn band<const R: usize>(
    matrix: &[Complexes],
    stride: usize,
    first: usize,
    count: usize,
) -> [&[Complexes]; R] {
    let mut rows = [&matrix[..0]; R];
    for r in 0..R {
        rows[r] = &matrix[(first + r).min(count - 1) * stride..];
    }
    rows
}
