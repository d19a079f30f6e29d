//! The MMSE filters of the dual uplink: v_k = (S + Σ_j q_j h_j h_jᴴ)⁻¹ h_k on the APs of user k, where AP m has the load
//! S_m = Σ_j q_j C_mj + noise_m I.

use num_complex::Complex64;

use super::blocks::{Block, Room};
use super::set::{Channels, Errors};
use super::system::{Ideal, System};
use super::terms::Terms;
use crate::linalg::{Doubled, Matrix, Rows, dot};
use crate::threads;

/// The relative error that counts as rounding.
pub(crate) const EXACT: f64 = 4e-13;

pub(crate) struct Filters<'a> {
    pub(super) channels: &'a Channels,
    powers: &'a [f64],
    pub(super) roots: Vec<f64>,
    noise: &'a [f64],
    /// For each AP, L⁻¹ with L Lᴴ = S_m. It is 1 × 1 for a multiple of the identity.
    pub(super) whitening: Vec<Matrix>,
}

/// The MMSE filters and what they give. Each user's filter is multiplied by √q_k.
pub(crate) struct Solved {
    pub(crate) terms: Terms,
    /// For each sample, the filters with a row for each user. The list may be empty unless they were asked for.
    pub(super) filters: Vec<Matrix>,
    /// How far, relatively, the best SINRs may be above those of the terms. It is infinite if nothing can be said.
    pub(crate) shortfall: f64,
}

impl Channels {
    pub(crate) fn rooms(&self) -> Vec<Room> {
        (0..self.workers()).map(|_| Room::default()).collect()
    }

    /// The load that the errors put on an AP, which is 1 × 1 for a multiple of the identity.
    pub(crate) fn load(&self, ap: usize, powers: &[f64]) -> Matrix {
        match &*self.errors {
            Errors::Variances(all) => {
                Matrix::from_fn(1, 1, |_, _| dot(&all.row(ap)[..powers.len()], powers).into())
            }
            Errors::Covariances(all) => {
                let mut load = Matrix::zeros(self.antennas, self.antennas);
                all[ap].iter().zip(powers).for_each(|(error, &q)| load.add(q, error));
                load
            }
        }
    }
}

impl<'a> Filters<'a> {
    pub(crate) fn new(channels: &'a Channels, powers: &'a [f64], noise: &'a [f64]) -> Self {
        let whitening = |m: usize| {
            let mut load = channels.load(m, powers);
            // An AP that serves nobody has no noise, and no part in any filter.
            (0..load.size().0).for_each(|a| load[(a, a)] += noise[m].max(1e-290));
            load.cholesky(1e-15).0.invert_lower()
        };
        Self {
            channels,
            powers,
            roots: powers.iter().map(|q| q.sqrt()).collect(),
            noise,
            whitening: (0..noise.len()).map(whitening).collect(),
        }
    }

    /// Solves all systems to the last digits, and returns the filters themselves too. A cancelled call leaves them
    /// unfinished.
    pub(crate) fn all(&self) -> Solved {
        self.pass(&self.channels.blocks(false), &mut self.channels.rooms(), EXACT, true)
            .unwrap_or_else(|| self.one_by_one())
    }

    /// Solves all systems to this relative error. If the fast way cannot promise that, they are solved to the last
    /// digits.
    pub(crate) fn solve(&self, blocks: &[Block], rooms: &mut [Room], error: f64) -> Solved {
        self.pass(blocks, rooms, error.max(EXACT), false).unwrap_or_else(|| self.one_by_one())
    }

    /// Solves each system on its own, which stays exact however ill-conditioned it is.
    fn one_by_one(&self) -> Solved {
        let (samples, _, users, _) = self.channels.shape();
        let solved = threads::collect(self.channels.workers(), samples, |sample| {
            let (rows, columns) = self.channels.samples[sample].size();
            let mut filters = Matrix::zeros(rows, columns);
            let mut ideals = vec![Ideal::default(); users];
            self.for_groups(sample, |system, members| {
                system.write_filters(members, &mut filters, &mut ideals);
            });
            (self.whitened(filters, true), ideals)
        });
        let (filters, ideals): (Vec<Matrix>, Vec<Vec<Ideal>>) = solved.into_iter().unzip();
        let terms = Terms::new(self.channels, &self.channels.samples, &filters);
        // The best SINRs come from the factorization and not from the filters. So a filter's error shows as a shortfall.
        let mut shortfall = 0f64;
        for (k, power) in self.powers.iter().enumerate() {
            let gain: f64 = ideals.iter().map(|sample| sample[k].gain).sum();
            let squared_error: f64 = ideals.iter().map(|sample| sample[k].squared_error).sum();
            let demand = terms.demand(k, self.powers, self.noise);
            shortfall = greater(shortfall, gain / squared_error * (demand / power) - 1.0);
        }
        Solved { terms, filters, shortfall }
    }

    /// Adds 2 Re E u_iᴴ A⁻¹ u_j for each user's filter v, times its factor. A is the matrix that the filter inverts, and u_i is
    /// the change of A v along variable i. The variables are the relative changes of the powers, and then these `changes` of
    /// the APs' noise. Each filter is scaled to a mean gain of 1, and the part of a user's own u along its channel is left out.
    pub(crate) fn add_curvature(&self, factors: &[f64], changes: &Rows, sums: &mut Rows) {
        let (samples, aps, users, n) = self.channels.shape();
        let Solved { terms, filters, .. } = self.all();
        let filters = scaled(filters, terms.means.iter().map(|mean| mean.norm().recip()));
        for (sample, (h, v)) in self.channels.samples.iter().zip(&filters).enumerate() {
            let gains = Doubled::new(h).adjoint_after(v);
            self.for_groups(sample, |system, members| {
                for &k in members.iter().take_while(|_| !threads::is_cancelled()) {
                    let moves = Matrix::from_fn(users + changes.count(), aps * n, |i, column| {
                        match i.checked_sub(users) {
                            Some(change) => v[(k, column)] * changes.row(change)[column / n],
                            None => {
                                let (m, a) = (column / n, column % n);
                                let error: Complex64 = match &*self.channels.errors {
                                    Errors::Variances(all) => v[(k, column)] * all.row(m)[i],
                                    Errors::Covariances(all) => all[m][i]
                                        .row(a)
                                        .iter()
                                        .zip(self.channels.at(v, m, k))
                                        .map(|(c, v)| c * v)
                                        .sum(),
                                };
                                (h[(i, column)] * (gains[(k, i)] - f64::from(i == k)) + error)
                                    * self.powers[i]
                            }
                        }
                    });
                    let form = system.inverse_form(&self.whitened(moves, false));
                    let factor = 2.0 * factors[k] / samples as f64;
                    for (i, row) in sums.iter_mut().enumerate() {
                        row.iter_mut().zip(form.row(i)).for_each(|(sum, x)| *sum += factor * x.re);
                    }
                }
            });
        }
    }

    /// Visits the system of each set of APs in a sample, with its users.
    fn for_groups(&self, sample: usize, mut visit: impl FnMut(&System, &[usize])) {
        let (mut x, n) =
            (self.whitened(self.channels.samples[sample].clone(), false), self.channels.antennas);
        for (k, root) in self.roots.iter().enumerate() {
            x.row_mut(k).iter_mut().for_each(|x| *x *= root);
        }
        for [aps, users] in self.channels.groups.iter().take_while(|_| !threads::is_cancelled()) {
            visit(&System::new(&x, aps, n), users);
        }
    }

    /// Multiplies each AP's part of each row by L⁻¹, or by its adjoint.
    fn whitened(&self, mut rows: Matrix, is_adjoint: bool) -> Matrix {
        let n = self.channels.antennas;
        for (x, factor) in rows.entries.chunks_exact_mut(n).zip(self.whitening.iter().cycle()) {
            // The factor is triangular, so in either order the loop reads only entries that it has not yet written.
            match (factor.size().0, is_adjoint) {
                (1, _) => x.iter_mut().for_each(|x| *x *= factor.entries[0].re),
                (_, false) => {
                    (0..n).rev().for_each(|a| x[a] = (0..=a).map(|b| factor[(a, b)] * x[b]).sum())
                }
                (_, true) => {
                    (0..n).for_each(|a| x[a] = (a..n).map(|b| factor[(b, a)].conj() * x[b]).sum())
                }
            }
        }
        rows
    }
}

/// Multiplies each user's filter by its scale.
pub(super) fn scaled(mut filters: Vec<Matrix>, scales: impl Iterator<Item = f64>) -> Vec<Matrix> {
    for (k, scale) in scales.enumerate() {
        filters
            .iter_mut()
            .for_each(|sample| sample.row_mut(k).iter_mut().for_each(|w| *w *= scale));
    }
    filters
}

/// The greater of two errors, where NaN counts as infinity.
pub(super) fn greater(known: f64, new: f64) -> f64 {
    if new.is_nan() { f64::INFINITY } else { known.max(new) }
}
