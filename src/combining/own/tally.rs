//! The sums of one batch of a user's own samples, at one AP or over all.

use std::borrow::Cow;

use ndarray::{ArrayView4, Axis};
use num_complex::Complex64;

use crate::check::Within;
use crate::error::{Index, Result};
use crate::linalg::samples::{Complexes, LANES, Reals, add_gains};
use crate::linalg::{energy, prefetch};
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

/// A worker's memory.
#[derive(Clone, Default)]
pub(super) struct Room {
    channels: Vec<Complexes>,
    /// The entries of each user's vectors that are not 0, with the places of the channels that they multiply.
    vectors: Vec<Vec<(Complex64, usize)>>,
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

/// Puts a user in each lane, for each antenna of each AP. The lanes past the last user stay as they are.
#[inline(always)]
fn transpose(channels: &[Complex64], users: usize, n: usize, out: &mut [Complexes]) {
    let chunks = users.div_ceil(LANES);
    for (at_ap, out) in channels.chunks_exact(users * n).zip(out.chunks_exact_mut(n * chunks)) {
        for (c, group) in at_ap.chunks(LANES * n).enumerate() {
            for a in 0..n {
                let out = &mut out[a * chunks + c];
                for (lane, h) in (0..LANES).zip(group.chunks_exact(n)) {
                    (out.re.0[lane], out.im.0[lane]) = (h[a].re, h[a].im);
                }
            }
        }
    }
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

    /// Adds the chosen samples of the channels and the vectors at its APs.
    pub(super) fn add(
        &mut self,
        both: [ArrayView4<'_, Complex64>; 2],
        chosen: &[usize],
        normalizes: bool,
        room: &mut Room,
    ) {
        let (chunks, entries) = (self.users.div_ceil(LANES), both[0].dim().1 * both[0].dim().3);
        // The sums are taken about the mean so far, so the first sample goes alone.
        let (first, rest) = chosen.split_at(chosen.len().min((self.count == 0).into()));
        let tiles = first.chunks(1).chain(rest.chunks((TILE / (chunks * entries)).max(4)));
        for (tile, next) in tiles.clone().zip(tiles.skip(1).chain([&[][..]])) {
            if threads::is_cancelled() {
                return;
            }
            self.lay_out(both, tile, normalizes, room);
            self.count += tile.len();
            // The next tile arrives from memory while this one is added.
            let later = next
                .iter()
                .flat_map(|&s| both.map(|all| all.index_axis_move(Axis(0), s).to_slice()));
            let mut later = later.flatten();
            for (gains, entries) in self.gains.iter_mut().zip(&room.vectors) {
                if !(entries.is_empty() && gains.is_empty()) {
                    gains.resize(chunks, Default::default());
                    later.by_ref().take(2).for_each(prefetch);
                    add_gains(&room.channels, entries, tile.len(), self.count, gains);
                }
            }
            later.for_each(prefetch);
        }
    }

    /// The channels get a user in each lane, sample after sample and antenna after antenna.
    fn lay_out(
        &mut self,
        both: [ArrayView4<'_, Complex64>; 2],
        tile: &[usize],
        normalizes: bool,
        room: &mut Room,
    ) {
        let (_, aps, users, antennas) = both[0].dim();
        let len = aps * antennas * users.div_ceil(LANES);
        room.channels.resize(tile.len() * len, Complexes::default());
        room.vectors.resize(users, Default::default());
        room.vectors.iter_mut().for_each(Vec::clear);
        let parts = tile.iter().flat_map(|&s| both.map(|all| all.index_axis_move(Axis(0), s)));
        let parts = Vec::from_iter(parts.map(|part| {
            part.to_slice().map_or_else(|| part.iter().copied().collect(), Cow::Borrowed)
        }));
        // This also fetches the tile from memory, with reads that wait for no other.
        let energy: f64 = parts.iter().map(|part| energy(part)).sum();
        room.has_seen_a_fault |= energy.is_nan() || energy > ENTRY.most().powi(2);
        for (place, parts) in parts.chunks_exact(2).enumerate() {
            // A constant size unrolls the loops.
            match antennas {
                4 => self.place(parts, 4, place * len, normalizes, room),
                n => self.place(parts, n, place * len, normalizes, room),
            }
        }
    }

    /// Lays out one sample's channels and vectors, of `n` entries each.
    #[inline(always)]
    fn place(
        &mut self,
        parts: &[Cow<'_, [Complex64]>],
        n: usize,
        first: usize,
        normalizes: bool,
        room: &mut Room,
    ) {
        let (users, chunks, vectors) = (self.users, self.users.div_ceil(LANES), &*parts[1]);
        transpose(&parts[0], users, n, &mut room.channels[first..]);
        for (m, at_ap) in vectors.chunks_exact(users * n).enumerate() {
            let links = at_ap.chunks_exact(n).zip(&mut self.powers[m * users..]);
            for ((vector, power), entries) in links.zip(&mut room.vectors) {
                if vector.iter().fold(0, |bits, v| bits | v.re.to_bits() | v.im.to_bits()) << 1 != 0
                {
                    entries.extend((0..n).map(|a| (vector[a], first + (m * n + a) * chunks)));
                    if !normalizes {
                        *power += vector.iter().map(Complex64::norm_sqr).sum::<f64>();
                    }
                }
            }
        }
        for (k, entries) in room.vectors.iter_mut().enumerate().filter(|_| normalizes) {
            let earlier = entries.partition_point(|&(_, place)| place < first);
            let total: f64 = entries[earlier..].iter().map(|(v, _)| v.norm_sqr()).sum();
            let scale = if total > 1e-300 { total.sqrt().recip() } else { 1.0 };
            for (v, place) in &mut entries[earlier..] {
                *v *= scale;
                self.powers[(*place - first) / (n * chunks) * users + k] += v.norm_sqr();
            }
        }
    }
}
