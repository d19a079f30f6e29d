//! Logarithms and exponentials of whole slices, as branch-free code that compiles to vectors.
//!
//! The error is a few units in the last place.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

use pulp::Simd;

/// ln 2 in two parts. The first has so few bits that its product with an exponent is exact.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;

/// Adding this to a number below 2⁵¹ rounds it to an integer, which the low bits then hold.
const ROUNDER: f64 = 1.5 * (1u64 << 52) as f64;

kernel! {
    /// Replaces each positive, normal number by its logarithm. Zero gives about −709.
    fn ln_in_place(_simd, values: &'a mut [f64]) -> () {
        for x in values {
            *x = ln::<S>(*x);
        }
    }
}

kernel! {
    /// Replaces each number by its exponential, with the argument held to ±708.
    fn exp_in_place(_simd, values: &'a mut [f64]) -> () {
        for x in values {
            *x = exp::<S>(*x);
        }
    }
}

kernel! {
    /// `out[i] = ln(1 + values[i])`, accurate for the smallest values too.
    fn ln_1p(_simd, values: &'a [f64], out: &'a mut [f64]) -> () {
        for (out, &x) in out.iter_mut().zip(values) {
            // The second term makes up for what the sum with 1 has rounded away.
            let sum = 1.0 + x;
            *out = ln::<S>(sum) + (x - (sum - 1.0)) / sum;
        }
    }
}

/// `a · b + c`, fused where the instruction set has that.
#[inline(always)]
fn mul_add<S: Simd>(a: f64, b: f64, c: f64) -> f64 {
    if S::IS_SCALAR { a * b + c } else { a.mul_add(b, c) }
}

/// `Σ_i c[i] xⁱ`, in two interleaved Horner chains to halve the latency.
#[inline(always)]
pub(in crate::linalg) fn polynomial<S: Simd, const N: usize>(x: f64, c: [f64; N]) -> f64 {
    let square = x * x;
    let (mut even, mut odd) = (c[N - 2], c[N - 1]);
    for i in (0..N / 2 - 1).rev() {
        even = mul_add::<S>(even, square, c[2 * i]);
        odd = mul_add::<S>(odd, square, c[2 * i + 1]);
    }
    mul_add::<S>(odd, x, even)
}

#[inline(always)]
pub(in crate::linalg) fn ln<S: Simd>(x: f64) -> f64 {
    // x = 2ᵉ f with f in [√½, √2), and ln f = 2 atanh z for z = (f − 1) / (f + 1).
    const SERIES: [f64; 10] = {
        let (mut c, mut i) = ([0.0; 10], 0);
        while i < 10 {
            c[i] = 2.0 / (2 * i + 1) as f64;
            i += 1;
        }
        c
    };
    let one = 1f64.to_bits();
    let biased = x.to_bits().wrapping_add(one - FRAC_1_SQRT_2.to_bits()) >> 52;
    let f = f64::from_bits(x.to_bits().wrapping_sub(biased << 52).wrapping_add(one));
    let e = f64::from_bits(ROUNDER.to_bits() + biased) - (ROUNDER + 1023.0);
    let z = (f - 1.0) / (f + 1.0);
    mul_add::<S>(e, LN_2_HIGH, mul_add::<S>(z, polynomial::<S, 10>(z * z, SERIES), e * LN_2_LOW))
}

#[inline(always)]
fn exp<S: Simd>(x: f64) -> f64 {
    // x = e ln 2 + r with |r| ≤ ½ ln 2, and exp r from its Taylor series.
    const SERIES: [f64; 14] = {
        let (mut c, mut i) = ([1.0; 14], 1);
        while i < 14 {
            c[i] = c[i - 1] / i as f64;
            i += 1;
        }
        c
    };
    let x = x.clamp(-708.0, 708.0);
    let rounded = x * LOG2_E + ROUNDER;
    let e = rounded - ROUNDER;
    let r = mul_add::<S>(e, -LN_2_LOW, mul_add::<S>(e, -LN_2_HIGH, x));
    polynomial::<S, 14>(r, SERIES) * f64::from_bits(rounded.to_bits().wrapping_add(1023) << 52)
}
