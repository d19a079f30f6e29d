//! Whether a caller's combiners or precoders were made for y = H x, and so are the conjugates of ours.
//!
//! A vector v that was made for a channel h adds up its entries in phase. So each test asks which of vᴴ h and vᵀ h does that,
//! and none depends on the vector's own phase. A test counts *evidence*: about minus the logarithm of the chance that terms with
//! random phases would line up as well. Vectors that have nothing to do with their channels give both products the same.

use ndarray::{Array3, ArrayView4};
use num_complex::Complex64;

use crate::error::{Mistake, Result};

/// The most samples that are looked at.
const SAMPLES: usize = 32;
/// The most other users whose gains through a vector are looked at.
const NEIGHBOURS: usize = 7;

/// The evidence in the first samples of whether the vectors were made for vᴴ h or for vᵀ h.
#[derive(Clone, Debug, Default)]
pub(crate) struct Convention {
    samples: usize,
    /// The own gain at each AP, user and antenna, summed over the samples.
    over_samples: Array3<Gain>,
    /// The evidence in the very first sample, if each AP has a vector, and if one vector spans the APs.
    in_one_sample: [Evidence; 2],
}

/// Sums of the terms of a gain.
#[derive(Clone, Copy, Debug, Default)]
struct Gain {
    /// The sums for vᴴ h and for vᵀ h.
    sums: [Complex64; 2],
    /// The sum of the terms' moduli, which only a user's own gain has, and that of their squares.
    moduli: f64,
    squares: f64,
}

/// The evidence for vᴴ h, and that for vᵀ h.
#[derive(Clone, Copy, Debug, Default)]
struct Evidence([f64; 2]);

impl Convention {
    /// Adds the evidence in some of these samples × M × K × N vectors. `channel` gives the channels' entries by the
    /// same indices.
    pub(crate) fn seeing(
        mut self,
        channel: impl Fn(usize, usize, usize, usize) -> Complex64,
        vectors: ArrayView4<'_, Complex64>,
    ) -> Self {
        let (count, aps, users, antennas) = vectors.dim();
        if self.samples == 0 {
            self.over_samples = Array3::default((aps, users, antennas));
            self.in_one_sample = in_one_sample(&channel, vectors);
        }
        let wanted = SAMPLES - self.samples;
        for s in (0..count).step_by(count.div_ceil(wanted.max(1))).take(wanted) {
            for ((m, k, n), gain) in self.over_samples.indexed_iter_mut() {
                gain.add_term(vectors[[s, m, k, n]], channel(s, m, k, n), true);
            }
            self.samples += 1;
        }
        self
    }

    /// Refuses the vectors if some test speaks clearly for vᵀ h, and none for vᴴ h.
    pub(crate) fn check(&self, argument: &'static str) -> Result<()> {
        /// With this margin, chance decides a test less than once in a million times.
        const CLEAR: f64 = 25.0;

        let mut over_samples = Evidence::default();
        self.over_samples.iter().for_each(|gain| over_samples.add(gain, &[]));
        let tests = [over_samples, self.in_one_sample[0], self.in_one_sample[1]];
        let speaks_for =
            |i: usize| tests.iter().any(|test| test.0[i] > 2.0 * test.0[1 - i] + CLEAR);
        if speaks_for(1) && !speaks_for(0) {
            let symptom = "fit the channels without a conjugate, as in y = H x, but a gain here is the inner product with one";
            return Err(Mistake::Conjugated.in_argument(argument, None, symptom));
        }
        Ok(())
    }
}

fn in_one_sample(
    channel: &impl Fn(usize, usize, usize, usize) -> Complex64,
    vectors: ArrayView4<'_, Complex64>,
) -> [Evidence; 2] {
    let (_, aps, users, antennas) = vectors.dim();
    let heard = users.min(NEIGHBOURS + 1);
    let [mut local, mut central] = [Evidence::default(); 2];
    for k in 0..users {
        let mut totals = [Gain::default(); NEIGHBOURS + 1];
        for m in 0..aps {
            let mut gains = [Gain::default(); NEIGHBOURS + 1];
            for (n, i) in ndarray::indices((antennas, heard)) {
                gains[i].add_term(vectors[[0, m, k, n]], channel(0, m, (k + i) % users, n), i == 0);
            }
            local.add(&gains[0], &gains[1..heard]);
            totals.iter_mut().zip(&gains).for_each(|(total, gain)| total.add(gain));
        }
        central.add(&totals[0], &totals[1..heard]);
    }
    [local, central]
}

impl Gain {
    fn add_term(&mut self, v: Complex64, h: Complex64, is_own: bool) {
        let squares = v.norm_sqr() * h.norm_sqr();
        let moduli = if is_own { squares.sqrt() } else { 0.0 };
        self.add(&Self { sums: [v.conj() * h, v * h], moduli, squares });
    }

    fn add(&mut self, other: &Self) {
        self.sums = [self.sums[0] + other.sums[0], self.sums[1] + other.sums[1]];
        self.moduli += other.moduli;
        self.squares += other.squares;
    }

    /// The power of one of the two sums, over the mean power that terms with random phases would have.
    fn relative_power(&self, product: usize) -> f64 {
        self.sums[product].norm_sqr() / self.squares
    }
}

impl Evidence {
    /// Adds what one vector shows by its own gain, and by the gains of some others.
    fn add(&mut self, own: &Gain, others: &[Gain]) {
        /// What rounding leaves of an exact fit or an exact null.
        const ROUNDING: f64 = 1e-12;

        if !own.squares.is_normal() {
            return;
        }
        let others = || others.iter().filter(|gain| gain.squares.is_normal());
        // Terms of unequal size count as a smaller number of equal ones.
        let terms = own.moduli.powi(2) / own.squares;
        for (product, evidence) in self.0.iter_mut().enumerate() {
            let signal = own.relative_power(product);
            let coherence = (signal / terms).min(1.0 - ROUNDING);
            let of_alignment = 0.5 * (terms - 1.0) * (coherence - (1.0 - coherence).ln());
            // Zero forcing hardly lines up with its own channel, and shows by its nulls.
            let leaks: f64 = others().map(|gain| gain.relative_power(product)).sum();
            let of_nulls = others().count() as f64 * (signal / leaks.max(ROUNDING)).ln_1p();
            *evidence += of_alignment.max(of_nulls);
        }
    }
}
