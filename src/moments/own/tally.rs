//! The sums of one batch of a user's own samples, at one AP or over all.

use ndarray::ArrayView4;
use num_complex::Complex64;

use crate::check::Within;
use crate::error::{Index, Result};
use crate::linalg::prefetch;
use crate::linalg::samples::{self, Complexes, LANES, Reals, Tile};

const ENTRY: Within = Within(-1e40, 1e40);

/// The means of eight users' gains, and their centred squares.
pub(super) type Gains = (Complexes, Reals);

#[derive(Clone, Debug)]
pub(super) struct Tally {
    pub(super) count: usize,
    users: usize,
    /// The users whose vectors were not always 0.
    served: Vec<usize>,
    /// For each of the `served` users, all users' gains through its vector.
    gains: Vec<Gains>,
    /// The sum of ‖v‖² for each AP and user.
    pub(super) powers: Vec<f64>,
}

/// The scratch memory of one worker.
#[derive(Clone, Default)]
pub(super) struct Room {
    channels: Vec<Complexes>,
    /// The sums of the squares of the vectors' real numbers, and those of each link.
    squares: Vec<f64>,
    powers: Vec<f64>,
    entries: Vec<[usize; 2]>,
    gains: Vec<Complexes>,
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

impl Room {
    /// Notes a sum of squares, which shows whether any of its entries can be out of range.
    pub(super) fn note(&mut self, energy: f64) {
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

    /// All users' gains through the vector of k, unless that was always 0.
    pub(super) fn gains(&self, k: usize) -> Option<&[Gains]> {
        let (place, chunks) =
            (self.served.iter().position(|&user| user == k)?, self.users.div_ceil(LANES));
        Some(&self.gains[place * chunks..][..chunks])
    }

    /// All users' gains through the vector of k, for writing. They start at 0 if there are none yet.
    pub(super) fn gains_mut(&mut self, k: usize) -> &mut [Gains] {
        let (place, chunks) =
            (self.served.iter().position(|&user| user == k), self.users.div_ceil(LANES));
        if place.is_none() {
            self.served.push(k);
            self.gains.resize(self.gains.len() + chunks, Default::default());
        }
        &mut self.gains[place.unwrap_or(self.served.len() - 1) * chunks..][..chunks]
    }

    /// Visits each gain through the vector of k, with its user, its mean and its centred sum of squares.
    #[inline(always)]
    pub(super) fn for_each_gain(&self, k: usize, mut visit: impl FnMut(usize, Complex64, f64)) {
        for (first, (mean, squares)) in
            (0..self.users).step_by(LANES).zip(self.gains(k).unwrap_or_default())
        {
            for lane in 0..LANES.min(self.users - first) {
                visit(first + lane, mean.lane(lane), squares.0[lane]);
            }
        }
    }

    /// Takes in `count` of another tally's samples, as if those had the moments of all.
    pub(super) fn absorb(&mut self, other: &Self, count: usize) {
        let (part, share) =
            (count as f64 / other.count as f64, count as f64 / (self.count + count) as f64);
        let between = Reals::splat(self.count as f64 * share);
        other.served.iter().for_each(|&k| _ = self.gains_mut(k));
        for (&k, own) in
            self.served.iter().zip(self.gains.chunks_exact_mut(self.users.div_ceil(LANES)))
        {
            let theirs = other.gains(k);
            for (c, (mean, squares)) in own.iter_mut().enumerate() {
                let (their_mean, their_squares) = theirs.map(|gains| gains[c]).unwrap_or_default();
                let distance = their_mean - *mean;
                *squares += their_squares * Reals::splat(part) + distance.norm_sqr() * between;
                *mean = *mean + distance.scaled(Reals::splat(share));
            }
        }
        self.powers.iter_mut().zip(&other.powers).for_each(|(sum, power)| *sum += part * power);
        self.count += count;
    }

    /// Adds some samples of the channels, and then as many of the vectors. Each starts at this tally's first AP, and goes on
    /// past its last. `visit` gets each served user with the gains through its vector, sample after sample.
    pub(super) fn add(
        &mut self,
        given: &[&[Complex64]],
        n: usize,
        room: &mut Room,
        mut visit: impl FnMut(usize, &[Complexes]),
    ) {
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
        room.gains.resize(channels.len() * chunks, Complexes::default());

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
            samples::add_gains(&tile, &room.entries, gains, &mut room.gains, ahead);
            visit(*k, &room.gains);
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
