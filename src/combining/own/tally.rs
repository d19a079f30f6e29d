//! The sums of one batch of a user's own samples, at one AP or over all.

use std::ops::Range;

use ndarray::{ArrayView4, Axis};
use num_complex::Complex64;

use crate::check::Within;
use crate::error::{Index, Result};
use crate::linalg::samples::{Complexes, LANES, Reals, add_gains};
use crate::threads;

const ENTRY: Within = Within(-1e40, 1e40);
/// The entries of the channels that are laid out at a time, which should fit the first cache.
const TILE: usize = 256;

#[derive(Clone, Debug)]
pub(super) struct Tally {
    pub(super) count: usize,
    users: usize,
    /// For each vector, unless it was always 0: the means of its gains and their centred squares, with a user in each lane.
    gains: Vec<Vec<(Complexes, Reals)>>,
    /// Σ ‖v‖², for each AP and user.
    pub(super) powers: Vec<f64>,
}

/// The entries of a user's vectors that are not 0, with their places, and where each sample's end.
type Entries = (Vec<(Complex64, usize)>, Vec<usize>);

/// A worker's memory.
#[derive(Clone, Default)]
pub(super) struct Room {
    channels: Vec<Complexes>,
    vectors: Vec<Entries>,
    powers: Vec<f64>,
    pub(super) has_seen_a_fault: bool,
}

/// Names the first entry that is out of range.
pub(super) fn check(argument: &'static str, samples: ArrayView4<'_, Complex64>) -> Result<()> {
    for ((s, m, k, a), z) in samples.indexed_iter() {
        [z.re, z.im]
            .into_iter()
            .try_for_each(|x| ENTRY.at(argument, Index::Array4(s, m, k, a), x).map(drop))?;
    }
    Ok(())
}

/// Puts a user in each lane, for each antenna of each AP. Returns the sum of all squares.
#[inline(always)]
fn transpose(channels: &[Complex64], users: usize, n: usize, out: &mut [Complexes]) -> f64 {
    let (chunks, mut energy) = (users.div_ceil(LANES), Reals::default());
    for (at_ap, out) in channels.chunks_exact(users * n).zip(out.chunks_exact_mut(n * chunks)) {
        for (c, group) in at_ap.chunks(LANES * n).enumerate() {
            for a in 0..n {
                let mut lanes = Complexes::default();
                for lane in 0..LANES {
                    let h = group.get(lane * n + a).copied().unwrap_or_default();
                    (lanes.re.0[lane], lanes.im.0[lane]) = (h.re, h.im);
                }
                energy += lanes.norm_sqr();
                out[a * chunks + c] = lanes;
            }
        }
    }
    energy.0.iter().sum()
}

/// Each vector's squared norm. Returns their sum.
#[inline(always)]
fn norms(vectors: &[Complex64], n: usize, out: &mut [f64]) -> f64 {
    let mut total = 0.0;
    for (vector, norm) in vectors.chunks_exact(n).zip(out) {
        *norm = vector.iter().map(Complex64::norm_sqr).sum();
        total += *norm;
    }
    total
}

impl Tally {
    pub(super) fn new(users: usize, aps: usize) -> Self {
        Self { count: 0, users, gains: vec![Vec::new(); users], powers: vec![0.0; aps * users] }
    }

    pub(super) fn power(&self, k: usize) -> f64 {
        self.powers[k..].iter().step_by(self.users).sum()
    }

    /// The mean of user j's gain through the vector of k, and its centred sum of squares.
    pub(super) fn gain(&self, k: usize, j: usize) -> (Complex64, f64) {
        let lane = j % LANES;
        let part = |(mean, squares): &(Complexes, Reals)| {
            (Complex64::new(mean.re.0[lane], mean.im.0[lane]), squares.0[lane])
        };
        self.gains[k].get(j / LANES).map(part).unwrap_or_default()
    }

    pub(super) fn set_gain(&mut self, k: usize, j: usize, mean: Complex64, squares: f64) {
        self.gains[k].resize(self.users.div_ceil(LANES), Default::default());
        let ((means, all), lane) = (&mut self.gains[k][j / LANES], j % LANES);
        (means.re.0[lane], means.im.0[lane], all.0[lane]) = (mean.re, mean.im, squares);
    }

    /// Adds the chosen samples of the channels and the vectors, at these APs.
    pub(super) fn add(
        &mut self,
        both: [ArrayView4<'_, Complex64>; 2],
        aps: Range<usize>,
        chosen: &[usize],
        normalizes: bool,
        room: &mut Room,
    ) {
        let (chunks, entries) = (self.users.div_ceil(LANES), aps.len() * both[0].dim().3);
        // The sums are taken about the mean so far, so the first sample goes alone.
        let (first, rest) = chosen.split_at(chosen.len().min((self.count == 0).into()));
        for tile in first.chunks(1).chain(rest.chunks((TILE / (chunks * entries)).max(4))) {
            if threads::is_cancelled() {
                return;
            }
            self.lay_out(both, &aps, tile, normalizes, room);
            self.count += tile.len();
            for (gains, (entries, ends)) in self.gains.iter_mut().zip(&room.vectors) {
                if !(entries.is_empty() && gains.is_empty()) {
                    gains.resize(chunks, Default::default());
                    add_gains(&room.channels, entries, ends, self.count, gains);
                }
            }
        }
    }

    /// The channels get a user in each lane, sample after sample and antenna after antenna.
    fn lay_out(
        &mut self,
        both: [ArrayView4<'_, Complex64>; 2],
        aps: &Range<usize>,
        tile: &[usize],
        normalizes: bool,
        room: &mut Room,
    ) {
        let (users, antennas, chunks) = (self.users, both[0].dim().3, self.users.div_ceil(LANES));
        room.channels.resize(tile.len() * aps.len() * antennas * chunks, Complexes::default());
        room.vectors.resize(users, Default::default());
        room.vectors.iter_mut().for_each(|(entries, ends)| (entries.clear(), ends.clear()).0);
        let mut energy = 0.0;
        let both = both.map(|mut all| {
            all.slice_axis_inplace(Axis(1), aps.clone().into());
            // One read of each cache line, which waits for no other, fetches the tile from memory.
            let parts = tile.iter().filter_map(|&s| all.index_axis_move(Axis(0), s).to_slice());
            std::hint::black_box(
                parts.flat_map(|x| x.iter().step_by(4)).fold(0, |a, z| a ^ z.re.to_bits()),
            );
            all
        });
        for (place, &sample) in tile.iter().enumerate() {
            let [channels, vectors] = both.map(|all| all.index_axis_move(Axis(0), sample));
            let [channels, vectors] = [channels.as_standard_layout(), vectors.as_standard_layout()];
            let [channels, vectors] =
                [&channels, &vectors].map(|all| all.as_slice().unwrap_or_default());
            let first = |m: usize| (place * aps.len() + m) * antennas * chunks;
            room.powers.resize(aps.len() * users, 0.0);
            let out = &mut room.channels[first(0)..];
            // A constant size unrolls the loops.
            energy += match antennas {
                4 => transpose(channels, users, 4, out) + norms(vectors, 4, &mut room.powers),
                n => transpose(channels, users, n, out) + norms(vectors, n, &mut room.powers),
            };
            for (k, (entries, ends)) in room.vectors.iter_mut().enumerate() {
                let mut share = 1.0;
                if normalizes {
                    let total: f64 = room.powers[k..].iter().step_by(users).sum();
                    share = if total > 1e-300 { total.recip() } else { 1.0 };
                }
                for m in 0..aps.len() {
                    let link = m * users + k;
                    if room.powers[link] != 0.0 {
                        self.powers[link] += room.powers[link] * share;
                        let (vector, scale) =
                            (&vectors[link * antennas..][..antennas], share.sqrt());
                        let entry =
                            |(a, v): (usize, &Complex64)| (v * scale, first(m) + a * chunks);
                        entries.extend(vector.iter().enumerate().map(entry));
                    }
                }
                ends.push(entries.len());
            }
        }
        room.has_seen_a_fault |= energy.is_nan() || energy > ENTRY.most().powi(2);
    }
}
