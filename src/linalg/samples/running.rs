//! Means and variances that grow by one block of samples at a time.

use num_complex::Complex64;

use super::register::parts;
use super::{Complexes, Reals};

/// The mean and the centred sum of squares in each lane, by Welford's method.
#[derive(Clone, Copy, Default)]
pub(crate) struct Running {
    mean: Complexes,
    squares: Reals,
}

impl Running {
    pub(crate) fn batch(&self, lane: usize) -> (Complex64, f64) {
        (self.mean.lane(lane), self.squares.0[lane])
    }
}

kernel! {
    /// Adds one value to each running sum. A lane's sample has this `share` in its batch so far, and `live` is 1 in the
    /// lanes that hold a sample.
    fn add_running(simd, all: &'a mut [Running], values: &'a [Complexes], share: &'a Reals, live: &'a Reals) -> () {
        for (running, value) in all.iter_mut().zip(values) {
            for part in parts(simd) {
                let (mean, share) = (part.load(&running.mean), part.real(share));
                let (offset, rest) = (part.sub(part.load(value), mean), simd.sub_f64s(part.real(live), share));
                part.store(part.add(mean, part.scale(offset, share)), &mut running.mean);
                let squares = part.real_mut(&mut running.squares);
                *squares = part.add_real_product(offset, part.scale(offset, rest), *squares);
            }
        }
    }
}
