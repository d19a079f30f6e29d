//! The fast way to the filters, on the kernels of the central combiners.
//!
//! With the rows x_j of a [`System`](super::system::System), user k's filter is y = Σ_j e_j x_j, where (I + G) e is the k-th unit
//! vector and G_ij = x_iᴴ x_j. Its gain at another user j is −e_j, so no product is needed for that. Nothing is refined, and the
//! pass gives up where rounding could matter.

use std::array::from_fn;
use std::slice::from_ref;

use num_complex::Complex64;

use super::blocks::{Block, Room};
use super::filters::{Filters, Solved, greater};
use super::set::Errors;
use super::terms::Sums;
use crate::linalg::samples::{self, Complexes, LANES, Reals, Sum};
use crate::linalg::{Matrix, vectorized};
use crate::threads;

/// Up to this SINR, filters that are exact to rounding give their SINRs to 1e-10.
const HIGH_SINR: f64 = 6e4;

impl Filters<'_> {
    /// Solves the systems eight at a time. Returns `None` if the relative error could be above `most`, or if systems on
    /// the antennas' side would be much smaller than these on the users' side.
    pub(super) fn pass(
        &self,
        blocks: &[Block],
        rooms: &mut [Room],
        most: f64,
        with_filters: bool,
    ) -> Option<Solved> {
        let (samples, aps, users, n) = self.channels.shape();
        let most_aps = self.channels.groups.iter().map(|[aps, _]| aps.len()).max()?;
        if users > 3 * most_aps * n + 16 {
            return None;
        }
        let mut filters = vec![
            Matrix::zeros(users, aps * n * usize::from(with_filters));
            samples * usize::from(with_filters)
        ];
        let (mut sums, mut shortfall) = (Sums::new(self.channels, samples), 0f64);
        for blocks in blocks.chunks(rooms.len()).take_while(|_| !threads::is_cancelled()) {
            threads::for_each(
                &mut vec![(); blocks.len()],
                blocks.iter().zip(&mut *rooms),
                |(), (block, room)| {
                    vectorized(
                        #[inline(always)]
                        || self.solve_block(block, room),
                    );
                },
            );
            for (block, room) in blocks.iter().zip(&*rooms) {
                shortfall = shortfall
                    .max(Some(2.0 * f64::EPSILON * room.condition).filter(|error| *error <= most)?);
                vectorized(
                    #[inline(always)]
                    || self.record(block, room, &mut sums, &mut filters),
                );
            }
        }
        Some(Solved { terms: sums.finish(self.channels), filters, shortfall })
    }

    #[inline(always)]
    fn solve_block(&self, block: &Block, room: &mut Room) {
        let (users, len) = (self.roots.len(), block.runs.len() * self.channels.run());
        self.load(block, room);
        let Room { whitening, rows, matrix, mixes, filters, gains, condition, .. } = room;

        matrix.resize(users * users, Complexes::default());
        let only = [Sum { terms: vec![0], matrix: Some(0) }];
        samples::grams(
            (len, users),
            rows,
            from_ref(&(0..len)),
            &only,
            &mut [Default::default(); 4],
            matrix,
        );
        for i in (0..users).filter(|_| block.is_spread) {
            for entry in &mut matrix[i * users..][..=i] {
                *entry = Complexes::splat(Complex64::new(
                    entry.re.0.iter().sum(),
                    entry.im.0.iter().sum(),
                ));
            }
        }
        let diagonal = Vec::from_iter(matrix.iter().step_by(users + 1).map(|entry| entry.re));
        samples::factor_with_identity(users, matrix);
        solve_for_users(block, matrix, users, mixes);
        filters.resize(block.users.len() * len, Complexes::default());
        samples::combinations(len, mixes, rows, filters);

        // Rounding is magnified by a pivot that is far below its diagonal entry, and by a filter that is far below its terms e_j x_j.
        let mut pivots = Reals::default();
        for (entry, inverse) in diagonal.iter().zip(matrix.iter().step_by(users + 1)) {
            pivots += (*entry + Reals::splat(1.0)) * inverse.re * inverse.re;
        }
        *condition = pivots.0.into_iter().fold(0.0, greater) / users as f64;
        gains.clear();
        let mut least_error = 1f64;
        for ((own, mix), filter) in
            block.users.iter().zip(mixes.chunks_exact_mut(users)).zip(filters.chunks_exact_mut(len))
        {
            let (mut weight, mut rest, mut others) =
                (Reals::default(), Reals::default(), Reals::default());
            mix.iter().zip(&diagonal).for_each(|(e, entry)| weight += e.norm_sqr() * *entry);
            let errors: [f64; LANES] = from_fn(|lane| own[lane].map_or(1.0, |k| mix[k].re.0[lane]));
            (0..LANES).for_each(|lane| {
                own[lane].into_iter().for_each(|k| mix[k].set_lane(lane, Complex64::ZERO))
            });
            mix.iter().for_each(|e| others += e.norm_sqr());
            filter.iter().for_each(|y| rest += y.norm_sqr());
            let rest =
                others + if block.is_spread { Reals::splat(rest.0.iter().sum()) } else { rest };
            // This is the own gain 1 − e_k, computed without a subtraction.
            gains.push(Reals(from_fn(|lane| rest.0[lane] / errors[lane])));
            let worst = (0..LANES)
                .filter(|&lane| own[lane].is_some())
                .map(|lane| weight.0[lane] / rest.0[lane])
                .fold(0.0, greater);
            *condition = greater(*condition, worst);
            least_error = errors.into_iter().fold(least_error, f64::min);
            whiten(filter, whitening, self.channels.run(), true);
        }
        // A design's SINR is 1 / e_k, and the error of its gains is magnified by the root of that.
        *condition *= (least_error * HIGH_SINR).sqrt().recip().max(1.0);
    }

    /// Writes the rows x_j.
    #[inline(always)]
    fn load(&self, block: &Block, Room { gathered, whitening, rows, .. }: &mut Room) {
        let (n, run) = (self.channels.antennas, self.channels.run());
        if block.kept.is_empty() {
            block.gather(self.channels, gathered);
        }
        let (channels, entries) = (
            if block.kept.is_empty() { &*gathered } else { &block.kept },
            self.whitening[0].entries.len(),
        );
        whitening.clear();
        whitening.resize(block.runs.len() * entries, Complexes::default());
        for (factors, columns) in whitening.chunks_exact_mut(entries).zip(&block.runs) {
            for (lane, own) in columns
                .iter()
                .enumerate()
                .filter_map(|(lane, first)| Some((lane, &self.whitening[(*first)? / n])))
            {
                factors
                    .iter_mut()
                    .zip(&own.entries)
                    .for_each(|(factor, z)| factor.set_lane(lane, *z));
            }
        }
        rows.resize(channels.len(), Complexes::default());
        let len = block.runs.len() * run;
        for ((row, h), &root) in
            rows.chunks_exact_mut(len).zip(channels.chunks_exact(len)).zip(&self.roots)
        {
            for (x, h) in row.iter_mut().zip(h) {
                *x = h.scaled(Reals::splat(root));
            }
            whiten(row, whitening, run, false);
        }
    }

    /// Adds a block's results to the sums, and to the filters if there are any.
    #[inline(always)]
    fn record(&self, block: &Block, room: &Room, sums: &mut Sums, filters: &mut [Matrix]) {
        let (users, n, run) = (self.roots.len(), self.channels.antennas, self.channels.run());
        let (inverses, aps) = (
            Vec::from_iter(self.roots.iter().map(|root| root.recip())),
            Vec::from_iter(
                block.runs.iter().map(|run| run.map(|first| first.map(|first| first / n))),
            ),
        );
        let (mut leaks, mut powers) =
            (vec![Reals::default(); users], vec![Reals::default(); aps.len()]);
        let results =
            room.mixes.chunks_exact(users).zip(room.filters.chunks_exact(aps.len() * run));
        for ((own, gain), (mix, filter)) in block.users.iter().zip(&room.gains).zip(results) {
            for ((leak, e), &inverse) in leaks.iter_mut().zip(mix).zip(&inverses) {
                *leak = e.scaled(Reals::splat(inverse)).norm_sqr();
            }
            for (power, v) in powers.iter_mut().zip(filter.chunks_exact(run)) {
                *power = Reals::default();
                v.iter().for_each(|v| *power += v.norm_sqr());
            }
            for (lane, k) in own.iter().enumerate().filter_map(|(lane, k)| Some((lane, (*k)?))) {
                let sample = block.samples[lane];
                if lane == 0 || !block.is_spread {
                    sums.own[sample * users + k] = (gain.0[lane] * inverses[k]).into();
                    sums.leaks
                        .row_mut(k)
                        .iter_mut()
                        .zip(&leaks)
                        .for_each(|(sum, leak)| *sum += leak.0[lane]);
                }
                let of_user = sums.powers.row_mut(k);
                aps.iter().zip(&powers).for_each(|(aps, power)| {
                    aps[lane].into_iter().for_each(|m| of_user[m] += power.0[lane])
                });
                if filters.is_empty() && matches!(*self.channels.errors, Errors::Variances(_)) {
                    continue;
                }
                let mut entries = vec![Complex64::ZERO; run];
                for (first, v) in block
                    .runs
                    .iter()
                    .zip(filter.chunks_exact(run))
                    .filter_map(|(run, v)| Some((run[lane]?, v)))
                {
                    entries.iter_mut().zip(v).for_each(|(entry, v)| *entry = v.lane(lane));
                    sums.add_outer(first / n, k, &entries);
                    filters
                        .get_mut(sample)
                        .into_iter()
                        .for_each(|all| all.row_mut(k)[first..][..run].copy_from_slice(&entries));
                }
            }
        }
    }
}

/// Writes e for each user of a block. Those of a spread system are solved eight at a time, and then fill all lanes.
#[inline(always)]
fn solve_for_users(block: &Block, factor: &[Complexes], size: usize, mixes: &mut Vec<Complexes>) {
    let packed =
        Vec::from_iter(block.users.chunks(LANES).map(|users| from_fn(|lane| users.get(lane)?[0])));
    let sides = if block.is_spread { &packed } else { &block.users };
    mixes.resize(block.users.len() * size, Complexes::default());
    mixes[..sides.len() * size].fill(Complexes::default());
    for (mix, users) in mixes.chunks_exact_mut(size).zip(sides) {
        (0..LANES).for_each(|lane| users[lane].into_iter().for_each(|k| mix[k].re.0[lane] = 1.0));
    }
    samples::solve(size, factor, &mut mixes[..sides.len() * size]);
    for i in (0..block.users.len()).rev().filter(|_| block.is_spread) {
        for j in 0..size {
            mixes[i * size + j] = Complexes::splat(mixes[i / LANES * size + j].lane(i % LANES));
        }
    }
}

/// Multiplies each run of a row by its lower triangular factor, or by the adjoint. A factor of one entry is a real number.
#[inline(always)]
fn whiten(row: &mut [Complexes], factors: &[Complexes], n: usize, is_adjoint: bool) {
    if factors.len() * n == row.len() {
        for (x, factor) in row.chunks_exact_mut(n).zip(factors) {
            for x in x {
                *x = x.scaled(factor.re);
            }
        }
        return;
    }
    for (x, factor) in row.chunks_exact_mut(n).zip(factors.chunks_exact(n * n)) {
        // In either order, the loop reads only entries that it has not yet written.
        for a in (0..n).map(|a| if is_adjoint { a } else { n - 1 - a }) {
            let mut sum = Complexes::default();
            for b in if is_adjoint { a..n } else { 0..a + 1 } {
                sum = sum
                    + x[b].times_conj(if is_adjoint {
                        factor[b * n + a]
                    } else {
                        factor[a * n + b].conj()
                    });
            }
            x[a] = sum;
        }
    }
}
