//! The sums of one batch of a user's own samples, at one AP or over all.

use std::borrow::Cow;

use ndarray::{ArrayView4, Axis};
use num_complex::Complex64;

use crate::check::Within;
use crate::error::{Index, Result};
use crate::linalg::samples::{self, Complexes, LANES, Reals, Tile};
use crate::linalg::{energy, prefetch};
use crate::threads;

const ENTRY: Within = Within(-1e40, 1e40);
/// The entries of the channels that are laid out at a time, which should fit the first cache.
const TILE: usize = 160;

#[derive(Clone, Debug)]
pub(super) struct Tally {
    pub(super) count: usize,
    users: usize,
    /// The users whose vectors were not always 0.
    served: Vec<usize>,
    /// For each of those, the means of its gains and their centred squares, with a user in each lane.
    gains: Vec<(Complexes, Reals)>,
    /// Σ ‖v‖², for each AP and user.
    pub(super) powers: Vec<f64>,
}

/// A worker's memory.
#[derive(Clone, Default)]
pub(super) struct Room {
    channels: Vec<Complexes>,
    /// The sums of the squares of the vectors' real numbers, and those of each link.
    squares: Vec<f64>,
    powers: Vec<f64>,
    entries: Vec<[usize; 2]>,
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

/// Adds the chosen samples of the channels and the vectors to one batch's tallies, which share out the APs.
pub(super) fn add(
    tallies: &mut [Tally],
    both: [ArrayView4<'_, Complex64>; 2],
    chosen: &[usize],
    normalizes: bool,
    room: &mut Room,
) {
    let ((_, aps, users, n), rows) = (both[0].dim(), tallies.len());
    let (span, len) = (aps / rows, aps / rows * users * n);
    // The sums are taken about the mean so far, so the first sample goes alone.
    let (first, rest) = chosen.split_at(chosen.len().min((tallies[0].count == 0).into()));
    let size = (TILE / (span * n * users.div_ceil(LANES))).clamp(4, 16);
    for tile in first.chunks(1).chain(rest.chunks(size)) {
        let whole =
            both.iter().flat_map(|all| tile.iter().map(move |&s| all.index_axis(Axis(0), s)));
        let mut whole = Vec::from_iter(whole.map(|sample| {
            sample.to_slice().map_or_else(|| sample.iter().copied().collect(), Cow::Borrowed)
        }));
        for vectors in whole[tile.len()..].iter_mut().filter(|_| normalizes) {
            room.note(energy(vectors));
            vectors.to_mut().chunks_exact_mut(len).for_each(|row| normalize(row, users, n));
        }
        let mut parts = Vec::new();
        for (row, tally) in tallies.iter_mut().enumerate() {
            if threads::is_cancelled() {
                return;
            }
            parts.clear();
            parts.extend(whole.iter().map(|sample| &sample[row * len..]));
            tally.add(&parts, n, room);
        }
    }
}

/// Scales each user's vector over all these APs to a norm of 1.
fn normalize(vectors: &mut [Complex64], users: usize, n: usize) {
    for k in 0..users {
        let own = vectors.chunks_exact(n).skip(k).step_by(users);
        let total: f64 = own.flatten().map(Complex64::norm_sqr).sum();
        if total > 1e-300 {
            let (own, scale) =
                (vectors.chunks_exact_mut(n).skip(k).step_by(users), total.sqrt().recip());
            own.flatten().for_each(|v| *v *= scale);
        }
    }
}

impl Room {
    /// Notes a sum of squares, which shows whether any of its entries can be out of range.
    fn note(&mut self, energy: f64) {
        self.has_seen_a_fault |= energy.is_nan() || energy > ENTRY.most().powi(2);
    }
}

impl Tally {
    pub(super) fn new(users: usize, aps: usize) -> Self {
        Self {
            count: 0,
            users,
            served: Vec::new(),
            gains: Vec::new(),
            powers: vec![0.0; aps * users],
        }
    }

    pub(super) fn power(&self, k: usize) -> f64 {
        self.powers[k..].iter().step_by(self.users).sum()
    }

    /// Visits each user's gain through the vector of k, unless that was always 0: its mean and its centred sum of squares.
    #[inline(always)]
    pub(super) fn for_each_gain(&self, k: usize, mut visit: impl FnMut(usize, Complex64, f64)) {
        let Some(i) = self.served.iter().position(|&user| user == k) else { return };
        let gains = &self.gains[i * self.users.div_ceil(LANES)..];
        for (first, (mean, squares)) in (0..self.users).step_by(LANES).zip(gains) {
            for lane in 0..LANES.min(self.users - first) {
                visit(
                    first + lane,
                    Complex64::new(mean.re.0[lane], mean.im.0[lane]),
                    squares.0[lane],
                );
            }
        }
    }

    /// Appends the gains through the vector of k, which has none yet.
    pub(super) fn push_gains(
        &mut self,
        k: usize,
        gain: impl Fn(usize) -> Result<(Complex64, f64)>,
    ) -> Result<()> {
        let first = self.gains.len();
        self.served.push(k);
        self.gains.resize(first + self.users.div_ceil(LANES), Default::default());
        for j in 0..self.users {
            let ((mean, squares), (means, all)) = (gain(j)?, &mut self.gains[first + j / LANES]);
            (means.re.0[j % LANES], means.im.0[j % LANES], all.0[j % LANES]) =
                (mean.re, mean.im, squares);
        }
        Ok(())
    }

    /// Adds some samples of the channels, and then as many of the vectors. Each starts at this tally's first AP, and goes on
    /// past its last.
    fn add(&mut self, given: &[&[Complex64]], n: usize, room: &mut Room) {
        let (channels, vectors) = given.split_at(given.len() / 2);
        let (users, aps, chunks) =
            (self.users, self.powers.len() / self.users, self.users.div_ceil(LANES));
        let (len, laid_out) = (aps * users * n, channels.len() * aps * n * chunks);
        prefetch(&self.gains);
        room.channels.resize(room.channels.len().max(laid_out), Complexes::default());
        let energy = samples::users_to_lanes([aps, users, n], channels, &mut room.channels);
        room.squares.resize(2 * len, 0.0);
        samples::squares(vectors, &mut room.squares);
        room.powers.clear();
        room.powers.extend(room.squares.chunks_exact(2 * n).map(|link| link.iter().sum::<f64>()));
        room.note(energy + room.powers.iter().sum::<f64>());
        self.add_powers(&room.powers);
        self.count += channels.len();

        let tile = Tile { channels: &room.channels[..laid_out], given, count: self.count };
        let share = len.div_ceil(self.served.len().max(1));
        for (i, (k, gains)) in
            self.served.iter().zip(self.gains.chunks_exact_mut(chunks)).enumerate()
        {
            room.entries.clear();
            for m in (0..aps).filter(|m| room.powers[m * users + k] > 0.0) {
                room.entries
                    .extend((0..n).map(|a| [(m * users + k) * n + a, (m * n + a) * chunks]));
            }
            // Each vector fetches a share of the next AP's samples.
            let ahead = len + i * share..len + len.min((i + 1) * share);
            samples::add_gains(&tile, &room.entries, gains, ahead);
        }
    }

    /// Adds each link's power, and makes room for the gains of the users that had none.
    fn add_powers(&mut self, powers: &[f64]) {
        for (link, &power) in powers.iter().enumerate().filter(|&(_, &power)| power > 0.0) {
            if self.powers[link] == 0.0 && self.power(link % self.users) == 0.0 {
                self.served.push(link % self.users);
            }
            self.powers[link] += power;
        }
        let len = self.served.len() * self.users.div_ceil(LANES);
        self.gains.reserve_exact(len - self.gains.len());
        self.gains.resize(len, Default::default());
    }
}
