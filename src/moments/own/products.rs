//! The sums of products across the APs, for one batch and one user's vectors.

use crate::linalg::samples::{self, Complexes, LANES, Reals};
use crate::moments::{pair, pairs};

/// The means of some series of gains, and their centred products. A series is that of one AP.
/// Both come for one chunk of eight users after another.
#[derive(Clone, Debug)]
pub(super) struct Products {
    /// The number of series.
    pub(super) size: usize,
    pub(super) means: Vec<Complexes>,
    /// The centred product for each of the [`pairs`] of series.
    pub(super) sums: Vec<Complexes>,
}

impl Products {
    pub(super) fn new(size: usize, users: usize) -> Self {
        let zeros = |len: usize| vec![Complexes::default(); len * users.div_ceil(LANES)];
        Self { size, means: zeros(size), sums: zeros(pair(size, 0)) }
    }

    fn chunks(&self) -> usize {
        self.means.len() / self.size.max(1)
    }

    /// The place in `sums` of user j's product of two series, for b ≤ a.
    pub(super) fn place(&self, (a, b): (usize, usize), j: usize) -> usize {
        j / LANES * pair(self.size, 0) + pair(a, b)
    }

    /// Adds new samples to the old ones, given the number of each. For each chunk of users, `rows` has a row for each
    /// series.
    pub(super) fn add(&mut self, counts: [usize; 2], rows: &mut [Complexes]) {
        let (chunks, size) = (self.chunks(), self.size);
        for c in 0..chunks {
            let (len, products) = (rows.len() / chunks, pair(size, 0));
            let (means, sums) =
                (&mut self.means[c * size..][..size], &mut self.sums[c * products..]);
            samples::add_products(counts, &mut rows[c * len..][..len], means, sums);
        }
    }

    /// Takes in a number of samples out of the other products' total, beside its own.
    pub(super) fn absorb(&mut self, other: &Self, [own, taken, total]: [usize; 3]) {
        let (size, share) = (self.size, taken as f64 / (own + taken) as f64);
        let [part, between, share] =
            [taken as f64 / total as f64, own as f64 * share, share].map(Reals::splat);
        let distances = Vec::from_iter(other.means.iter().zip(&self.means).map(|(a, b)| *a - *b));
        let shifts = distances
            .chunks(size.max(1))
            .flat_map(|d| pairs(size).map(|(a, b)| d[a].times_conj(d[b])));
        for ((sum, theirs), shift) in self.sums.iter_mut().zip(&other.sums).zip(shifts) {
            *sum = *sum + theirs.scaled(part) + shift.scaled(between);
        }
        self.means.iter_mut().zip(&distances).for_each(|(mean, d)| *mean = *mean + d.scaled(share));
    }

    /// These products with more series, which have been 0 so far. The old series go to the given places, which must
    /// rise.
    pub(super) fn widened(&self, places: &[usize], size: usize, users: usize) -> Self {
        let mut wide = Self::new(size, users);
        for (c, j) in (0..users).step_by(LANES).enumerate() {
            for (a, b) in pairs(self.size) {
                let place = wide.place((places[a], places[b]), j);
                wide.sums[place] = self.sums[self.place((a, b), j)];
                wide.means[c * size + places[a]] = self.means[c * self.size + a];
            }
        }
        wide
    }
}
