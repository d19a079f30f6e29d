//! All that is kept of one run of neighbouring samples.

use std::borrow::Cow;

use ndarray::ArrayView4;
use num_complex::Complex64;

use super::products::Products;
use super::tally::{Room, Tally};
use crate::linalg::energy;
use crate::linalg::samples::{self, Complexes, LANES};
use crate::moments::to_unit_norm;
use crate::threads;

/// The number of the channels' entries that are laid out at a time. They should fit the first-level cache.
const TILE: usize = 160;
const MOST_AT_ONCE: usize = 16;

/// Each user's serving APs, if the products of the gains at those are gathered.
pub(super) type Across<'a> = Option<&'a [Vec<usize>]>;

#[derive(Clone, Debug)]
pub(super) struct Batch {
    /// The sums for each AP, or a single row for central vectors.
    pub(super) rows: Vec<Tally>,
    /// Each user's products of the gains at two APs. The list is empty if the APs are taken as independent.
    pub(super) products: Vec<Products>,
}

impl Batch {
    pub(super) fn new((aps, users): (usize, usize), rows: usize, across: Across<'_>) -> Self {
        let products =
            across.unwrap_or_default().iter().map(|aps| Products::new(aps.len(), users)).collect();
        Self { rows: vec![Tally::new(users, aps / rows); rows], products }
    }

    pub(super) fn count(&self) -> usize {
        self.rows[0].count
    }

    /// Fills an empty batch from the channels and the vectors. A cancelled call leaves it unfinished.
    pub(super) fn fill(
        &mut self,
        both: [ArrayView4<'_, Complex64>; 2],
        across: Across<'_>,
        normalizes: bool,
        (room, series): &mut (Room, Vec<Vec<Complexes>>),
    ) {
        let ((count, aps, users, n), chunks) = (both[0].dim(), both[0].dim().2.div_ceil(LANES));
        let (span, len) = (aps / self.rows.len(), aps / self.rows.len() * users * n);
        let size = match across {
            Some(_) => MOST_AT_ONCE,
            None => (TILE / (span * n * chunks)).clamp(4, MOST_AT_ONCE),
        };
        let (chosen, stride) = (Vec::from_iter(0..count), size.min(count) + 1);
        series.resize(self.products.len(), Vec::new());
        // The sums are taken about the mean so far, so the first sample goes alone.
        for tile in chosen[..1].chunks(1).chain(chosen[1..].chunks(size)) {
            let whole = both
                .iter()
                .flat_map(|all| tile.iter().map(move |&s| all.index_axis(ndarray::Axis(0), s)));
            let mut whole = Vec::from_iter(whole.map(|sample| {
                sample.to_slice().map_or_else(|| sample.iter().copied().collect(), Cow::Borrowed)
            }));
            for vectors in whole[tile.len()..].iter_mut().filter(|_| normalizes) {
                room.note(energy(vectors));
                vectors.to_mut().chunks_exact_mut(len).for_each(|row| normalize(row, users, n));
            }
            // The row of a link stays 0 until it serves, and is then overwritten.
            if tile[0] == 0 {
                for (rows, products) in series.iter_mut().zip(&self.products) {
                    rows.clear();
                    rows.resize(products.means.len() * stride, Complexes::default());
                }
            }
            let mut parts = Vec::new();
            for (m, tally) in self.rows.iter_mut().enumerate() {
                if threads::is_cancelled() {
                    return;
                }
                parts.clear();
                parts.extend(whole.iter().map(|sample| &sample[m * len..]));
                tally.add(&parts, n, room, |k, gains| {
                    let Some(Ok(place)) = across.map(|all| all[k].binary_search(&m)) else {
                        return;
                    };
                    let of_chunk = series[k].len() / chunks;
                    samples::to_series(gains, chunks, of_chunk, &mut series[k][place * stride..]);
                });
            }
            for (products, rows) in self.products.iter_mut().zip(&mut *series) {
                products.add([tile[0], tile.len()], rows);
            }
        }
    }

    /// Takes in `count` of another batch's samples, as if those had the moments of all.
    pub(super) fn absorb(&mut self, other: &Self, count: usize) {
        let counts = [self.count(), count, other.count()];
        self.products
            .iter_mut()
            .zip(&other.products)
            .for_each(|(own, theirs)| own.absorb(theirs, counts));
        self.rows.iter_mut().zip(&other.rows).for_each(|(own, theirs)| own.absorb(theirs, count));
    }
}

/// Scales each user's vector over all these APs to a norm of 1.
fn normalize(vectors: &mut [Complex64], users: usize, n: usize) {
    for k in 0..users {
        let scale = to_unit_norm(vectors.chunks_exact(n).skip(k).step_by(users).flatten());
        vectors.chunks_exact_mut(n).skip(k).step_by(users).flatten().for_each(|v| *v *= scale);
    }
}
