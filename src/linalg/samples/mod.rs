//! Complex linear algebra on eight samples at once, one in each lane of a vector.
//!
//! The matrices of a combiner are too small to fill a vector, but every sample takes the same steps.
//! The layout is the same for all instruction sets: a narrower one takes the lanes in several *parts*. These share
//! their cache lines, so a loop over much memory has the parts inside it.
//!
//! The kernels use the explicit vector instructions of a [`Part`](register::Part). The operators of [`Complexes`] are plain
//! code, which the compiler may vectorize across a loop and not along the lanes. So a hot loop belongs in a kernel.

// Indices into several register arrays at once read better than zips, and compile to the same code.
#![allow(clippy::needless_range_loop)]

mod cholesky;
mod draws;
mod gains;
mod products;
mod register;
mod running;
mod series;
#[cfg(test)]
mod tests;

use std::ops::{Add, AddAssign, Mul, Sub};

pub(crate) use cholesky::{factor_with_identity, solve};
pub(crate) use draws::{add_turned, complex_normals, transform, unit_phases};
pub(crate) use gains::{Tile, add_gains, add_products, squares, to_series, users_to_lanes};
pub(crate) use products::{
    Sum, add_combination, add_outer, add_squared_products, combinations, covariance, grams,
    inner_products,
};
pub(crate) use running::{Running, add_running};
pub(crate) use series::{Centred, centred_gains};

/// The number of samples in a block.
pub(crate) const LANES: usize = 8;

/// A real number for each sample of a block.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(align(64))]
pub(crate) struct Reals(pub(crate) [f64; LANES]);

/// A complex number for each sample of a block.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Complexes {
    pub(crate) re: Reals,
    pub(crate) im: Reals,
}

impl Reals {
    #[inline(always)]
    pub(crate) fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    /// `Σ_i factors[i] · values[i]`.
    #[inline(always)]
    pub(crate) fn weighted_sum(factors: &[f64], values: &[Self]) -> Self {
        let mut sum = Self::default();
        for (&factor, &value) in factors.iter().zip(values) {
            sum += Self::splat(factor) * value;
        }
        sum
    }
}

macro_rules! lanewise {
    ($($name:ident $method:ident $operator:tt),*) => {$(
        impl $name for Reals {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let mut out = self;
                for i in 0..LANES {
                    out.0[i] = self.0[i] $operator other.0[i];
                }
                out
            }
        }
    )*};
}
lanewise!(Add add +, Sub sub -, Mul mul *);

impl AddAssign for Reals {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Complexes {
    #[inline(always)]
    pub(crate) fn splat(value: num_complex::Complex64) -> Self {
        Self { re: Reals::splat(value.re), im: Reals::splat(value.im) }
    }

    #[inline(always)]
    pub(crate) fn norm_sqr(self) -> Reals {
        self.re * self.re + self.im * self.im
    }

    #[inline(always)]
    pub(crate) fn scaled(self, factor: Reals) -> Self {
        Self { re: self.re * factor, im: self.im * factor }
    }

    #[inline(always)]
    pub(crate) fn times(self, factor: num_complex::Complex64) -> Self {
        let (re, im) = (Reals::splat(factor.re), Reals::splat(factor.im));
        Self { re: self.re * re - self.im * im, im: self.re * im + self.im * re }
    }

    /// `self · conj(other)`.
    #[inline(always)]
    pub(crate) fn times_conj(self, other: Self) -> Self {
        Self {
            re: self.re * other.re + self.im * other.im,
            im: self.im * other.re - self.re * other.im,
        }
    }

    #[inline(always)]
    pub(crate) fn lane(&self, lane: usize) -> num_complex::Complex64 {
        num_complex::Complex64::new(self.re.0[lane], self.im.0[lane])
    }

    #[inline(always)]
    pub(crate) fn set_lane(&mut self, lane: usize, value: num_complex::Complex64) {
        (self.re.0[lane], self.im.0[lane]) = (value.re, value.im);
    }

    #[inline(always)]
    pub(crate) fn conj(self) -> Self {
        Self { re: self.re, im: Reals::default() - self.im }
    }
}

impl Add for Complexes {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self { re: self.re + other.re, im: self.im + other.im }
    }
}

impl Sub for Complexes {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self { re: self.re - other.re, im: self.im - other.im }
    }
}
