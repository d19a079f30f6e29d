//! Where all randomness comes from.

use num_complex::Complex64;
use rand::{Rng, RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

/// Names one random outcome: a seed and the index of a drop.
///
/// The same pair gives the same draws on every machine and in every release. Positions, shadowing,
/// pilots and small-scale fading use separate ChaCha8 streams, so one `Seed` serves for all of
/// them, and changing the model of one leaves the others as they were.
///
/// ```
/// use cellfree::{Pilots, Seed};
///
/// let seed = Seed::new(7, 0);
/// assert_eq!(Pilots::random(10, 40, seed)?, Pilots::random(10, 40, seed)?);
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Seed {
    seed: u64,
    drop: u64,
}

/// What a stream is for. The numbers are part of the promise that drops never change.
#[derive(Clone, Copy)]
pub(crate) enum Purpose {
    ApPositions = 1,
    UserPositions = 2,
    Shadowing = 3,
    Pilots = 4,
    SmallScale = 5,
    MonteCarlo = 6,
    Combining = 7,
    PilotSearch = 8,
    LineOfSight = 9,
    Phases = 10,
}

impl Seed {
    /// This drop under another seed, which a caller is unlikely to choose.
    pub(crate) fn other(self) -> Self {
        Self { seed: !self.seed, ..self }
    }

    /// Drop number `drop` under `seed`.
    #[must_use]
    pub const fn new(seed: u64, drop: u64) -> Self {
        Self { seed, drop }
    }

    pub(crate) fn stream(self, purpose: Purpose) -> Stream {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&self.seed.to_le_bytes());
        key[8..16].copy_from_slice(&self.drop.to_le_bytes());
        key[16] = purpose as u8;
        Stream(ChaCha8Rng::from_seed(key))
    }
}

/// A stream of draws.
pub(crate) struct Stream(ChaCha8Rng);

impl Stream {
    /// A draw that is uniform on [0, 1).
    pub(crate) fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// A draw that is uniform on `0..count`, for a positive count. It does not depend on the width of `usize`.
    pub(crate) fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count as u64) as usize
    }

    /// Fills a slice with N(0, 1).
    pub(crate) fn fill_normal(&mut self, values: &mut [f64]) {
        values.iter_mut().zip((&mut self.0).sample_iter(StandardNormal)).for_each(|(x, z)| *x = z);
    }

    /// Fills `bytes` with piece number `index` of a numbered branch of this stream. All pieces of a
    /// branch have one length, a multiple of 4, and may be read in any order.
    pub(crate) fn fill_piece(&mut self, branch: usize, index: usize, bytes: &mut [u8]) {
        self.0.set_stream(branch as u64);
        self.0.set_word_pos(index as u128 * (bytes.len() / 4) as u128);
        self.0.fill_bytes(bytes);
    }

    /// A draw from CN(0, 1).
    #[inline]
    pub(crate) fn complex_normal(&mut self) -> Complex64 {
        Complex64::new(self.0.sample(StandardNormal), self.0.sample(StandardNormal))
            * std::f64::consts::FRAC_1_SQRT_2
    }
}
