//! Optimal receivers from the low rank of the contamination.
//!
//! With the *metric* w_m = 1 / (ψ_mk s_m) on user k's support, and the strengths d_j = N τ p_j q_j
//! o_kj of the users in its group, the optimal SINR is a least-squares problem in a *mix* x with
//! x_k = 1:
//!
//! ```text
//! SINR_k = d_k · min_x ( Σ_m w_m y_m² + Σ_{j≠k} x_j² / d_j ),     y = Σ_j x_j β_j
//! ```
//!
//! and the optimal filter is v_m = y_m / (s_m √ψ_mk). Any mix gives an upper bound on the SINR,
//! with an error of second order, and the sum has no term that cancels.
//!
//! Users with one pilot and one support share the normal equations, which [`by_pilot`] solves for all
//! of them at once. Any other user has its own: [`direct`] solves them if its group is small, and
//! [`iterative`] otherwise, by the conjugate gradients of [`descent`].
//! [`clipped`] serves everyone where filters may not be negative.

mod direct;
mod clipped;
mod descent;
mod gathered;
mod least_squares;
mod normal;
mod by_pilot;
mod iterative;
mod staleness;

pub(crate) use least_squares::LeastSquares;
pub(crate) use staleness::Staleness;

use std::ops::Range;

use gathered::Gathered;

use super::ReceiverSolver;
use crate::error::Result;
use crate::linalg::{Aligned, multiply, multiply_twice, padded, reciprocals};
use crate::sinr::{Interference, check_range};
use crate::threads;
use crate::uplink::{Powers, Receivers, Uplink};

/// The fastest solver, and the one inside [`Joint`](crate::maxmin::Joint). It forms no M × M
/// matrix.
///
/// Users with the same pilot and serving set share one small linear system. Any other user has
/// its own, and the work for it is in proportion to its serving set.
///
/// ```
/// use cellfree::receiver::{LowRank, ReceiverSolver};
///
/// let uplink = cellfree::Scenario::new(30, 8).random_pilots(4).realize(1, 0)?;
/// let receivers = LowRank::default().solve(&uplink, &cellfree::Powers::full(&uplink))?;
/// assert_eq!(receivers.view().dim(), (30, 8));
/// # Ok::<(), cellfree::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct LowRank;

impl ReceiverSolver for LowRank {
    fn solve(&self, uplink: &Uplink, powers: &Powers) -> Result<Receivers> {
        uplink.check_uncorrelated()?;
        let powers = powers.of(uplink)?;
        let (mut map, mut optimizer) = (Interference::default(), Optimizer::default());
        map.reset(uplink);
        optimizer.reset(uplink);
        optimizer.update(
            uplink,
            powers,
            Optimizer::EXACT,
            &mut map,
            &mut vec![0.0; powers.len()],
        )?;
        Ok(map.take_receivers(uplink))
    }
}

/// A user's own weighted gain below this has lost digits to underflow.
const LEAST_GAIN: f64 = 1e-280;

/// 1 / d_j for a user with the weighted gain Σ_m w_m β_mj². A silent user gets a strength too small
/// to matter, in place of zero, so that it has a receiver too.
#[inline(always)]
fn inverse_strength(strength: f64, gain: f64) -> f64 {
    strength.recip().min((1e60 * gain).max(1e-200))
}

/// What one update reads.
#[derive(Clone, Copy)]
struct Inputs<'a> {
    uplink: &'a Uplink,
    powers: &'a [f64],
    inverse_load: &'a [f64],
    /// Whether each filter is 0 off its user's APs already.
    is_clear: bool,
}

impl Inputs<'_> {
    /// Writes 1 / (s √ψ) and w = 1 / (s ψ) on a user's support, and 0 elsewhere.
    #[inline(always)]
    fn weigh(&self, user: usize, scale: &mut [f64], metric: &mut [f64]) {
        let whitening = self.uplink.estimator().whitening(user);
        if let Some(aps) = self.uplink.support.of(user) {
            scale.fill(0.0);
            aps.iter().for_each(|&m| {
                scale[m as usize] = whitening[m as usize] * self.inverse_load[m as usize]
            });
            multiply(whitening, scale, metric);
        } else {
            multiply_twice(whitening, self.inverse_load, scale, metric);
        }
    }
}

/// The plan and the memory for updating the receivers of one uplink again and again.
#[derive(Default)]
pub(crate) struct Optimizer {
    /// The slots of each shared group, and a user with the support that it is solved for.
    groups: Vec<(Range<usize>, usize)>,
    /// The slots of the users that are solved one by one: those in small groups that are not shared.
    loners: Vec<usize>,
    /// The slots of the other users outside a shared group, in batches that take their steps together.
    batches: Vec<Range<usize>>,
    /// The mixes that the batches keep between updates.
    mixes: Aligned,
    gathered: Aligned,
    inverse_load: Aligned,
    by_pilot: Vec<by_pilot::Scratch>,
    direct: Vec<direct::Scratch>,
    iterative: Vec<iterative::Scratch>,
    /// The memory for filters that may not be negative. It is empty otherwise. If it is used, no group or batch is
    /// planned.
    clipped: Vec<clipped::Scratch>,
    /// Whether the map holds the filters of an earlier update.
    resumed: bool,
}

impl Optimizer {
    /// The accuracy at which receivers are optimal to rounding.
    pub(crate) const EXACT: f64 = 1e-26;

    /// Plans for an uplink: each group is shared if that takes fewer operations.
    pub(crate) fn reset(&mut self, uplink: &Uplink) {
        let (overlap, aps) = (uplink.overlap(), uplink.aps());
        let size = |user: usize| uplink.support.of(user).map_or(aps, <[u32]>::len);
        self.groups.clear();
        self.groups.reserve(overlap.groups.len());
        self.loners.clear();
        self.batches.clear();
        self.resumed = false;
        self.clipped.clear();
        for slots in &overlap.groups {
            let members = &overlap.order[slots.clone()];
            let leader = members.iter().copied().max_by_key(|&user| size(user)).unwrap_or(0);
            let shares = |user: usize| uplink.support.of(user) == uplink.support.of(leader);
            let is_small = overlap.partial.is_none() && slots.len() <= direct::LARGEST;
            let cost = if is_small { direct::cost } else { iterative::cost };
            let apart = members.iter().filter(|&&user| shares(user)).count() as f64
                * cost(size(leader), slots.len());
            let is_whole = members.iter().all(|&user| uplink.support.of(user).is_none());
            let together = overlap.partial.is_none()
                && ((is_small && is_whole) || by_pilot::cost(aps, slots.len()) <= apart);
            if together {
                self.groups.push((slots.clone(), leader));
            }
            for slot in slots.clone().filter(|&slot| !(together && shares(overlap.order[slot]))) {
                if is_small {
                    self.loners.push(slot);
                } else {
                    iterative::enlist(uplink, &mut self.batches, slot);
                }
            }
        }

        self.mixes
            .reset(self.batches.iter().map(|batch| iterative::mixes_len(uplink, batch)).sum());
        // Copied gains are kept in up to 16 MiB, or half the size of the gains.
        let of_loners = self.loners.iter().map(|&slot| direct::gathered_len(uplink, slot));
        let gathered: usize = self
            .batches
            .iter()
            .map(|batch| iterative::gathered_len(uplink, batch))
            .chain(of_loners)
            .sum();
        self.gathered.reset(if gathered <= (aps * uplink.users() / 2).max(1 << 21) {
            gathered
        } else {
            0
        });
        self.inverse_load.reset(padded(aps));
        let workers = uplink.workers();
        self.by_pilot.resize_with(workers.min(self.groups.len()), Default::default);
        self.direct.resize_with(workers.min(self.loners.len()), Default::default);
        self.direct.iter_mut().for_each(|scratch| scratch.reset(uplink));
        self.iterative.resize_with(workers.min(self.batches.len()), Default::default);
        let largest = self.groups.iter().map(|(slots, _)| slots.len()).max().unwrap_or(0);
        self.by_pilot.iter_mut().for_each(|scratch| scratch.reset(aps, largest));
        self.iterative.iter_mut().for_each(|scratch| scratch.reset(uplink, &self.batches));
    }

    /// Plans for the best filters without a negative entry.
    pub(crate) fn reset_non_negative(&mut self, uplink: &Uplink) {
        *self = Self::default();
        let largest = uplink.overlap().groups.iter().map(Range::len).max().unwrap_or(0);
        self.inverse_load.reset(padded(uplink.aps()));
        self.clipped.resize_with(uplink.workers(), Default::default);
        self.clipped.iter_mut().for_each(|scratch| scratch.reset(uplink.aps(), largest));
    }

    /// Makes `map` that of the best receivers for these powers, and writes the demands under them.
    ///
    /// Returns how far, relatively, the optimal SINRs can be above theirs. That is at most about
    /// `accuracy`, and 0 where all groups are shared.
    pub(crate) fn update(
        &mut self,
        uplink: &Uplink,
        powers: &[f64],
        accuracy: f64,
        map: &mut Interference,
        demands: &mut [f64],
    ) -> Result<f64> {
        map.load(uplink, powers);
        self.update_loaded(uplink, powers, accuracy, map, demands)
    }

    /// [`update`](Self::update) under the load that `map` has now.
    pub(crate) fn update_loaded(
        &mut self,
        uplink: &Uplink,
        powers: &[f64],
        accuracy: f64,
        map: &mut Interference,
        demands: &mut [f64],
    ) -> Result<f64> {
        self.solve(uplink, powers, accuracy, map);
        map.demands(uplink, demands);
        check_range("the interference over the signal", demands, f64::MIN_POSITIVE)?;
        Ok(self
            .iterative
            .iter_mut()
            .map(|scratch| std::mem::take(&mut scratch.shortfall))
            .fold(0.0, f64::max))
    }

    /// Writes the best filters of these slots into `map`, and may spoil the others. It needs a [`reset`](Self::reset) afterwards.
    pub(super) fn solve_some(
        &mut self,
        uplink: &Uplink,
        powers: &[f64],
        slots: &[usize],
        map: &mut Interference,
    ) {
        let is_wanted = |range: &Range<usize>| slots.iter().any(|slot| range.contains(slot));
        self.groups.retain(|(group, _)| is_wanted(group));
        self.loners.retain(|slot| slots.contains(slot));
        self.batches.retain(is_wanted);
        map.load(uplink, powers);
        self.solve(uplink, powers, Self::EXACT, map);
    }

    fn solve(&mut self, uplink: &Uplink, powers: &[f64], accuracy: f64, map: &mut Interference) {
        reciprocals(map.last_load(), &mut self.inverse_load);
        let resume = std::mem::replace(&mut self.resumed, true);
        // A shared group writes the filters of all its users, on the APs of its leader.
        let is_clear = resume && self.groups.is_empty();
        let common = Inputs { uplink, powers, inverse_load: &self.inverse_load, is_clear };

        let (load, parts) = map.parts(self.groups.iter().map(|(slots, _)| slots.clone()));
        threads::for_each(
            &mut self.by_pilot,
            parts.zip(&self.groups),
            |scratch, (part, &(_, leader))| {
                scratch.solve(common, load, leader, part);
            },
        );

        let (mut mixes, mut gathered) = (&mut self.mixes[..], &mut self.gathered[..]);
        let mut keep = |len: usize| Gathered {
            kept: gathered.split_off_mut(..len).unwrap_or_default(),
            is_filled: resume,
        };
        let (_, parts) = map.parts(self.loners.iter().map(|&slot| slot..slot + 1));
        let tasks = parts.map(|part| (keep(direct::gathered_len(uplink, part.slots.start)), part));
        threads::for_each(&mut self.direct, tasks, |scratch, (kept, part)| {
            scratch.solve(common, kept, part)
        });

        let (_, parts) = map.parts(self.batches.iter().cloned());
        let tasks = parts.map_while(|part| {
            let mixes = mixes.split_off_mut(..iterative::mixes_len(uplink, &part.slots))?;
            Some(((mixes, keep(iterative::gathered_len(uplink, &part.slots))), part))
        });
        threads::for_each(&mut self.iterative, tasks, |scratch, (kept, part)| {
            scratch.solve(common, accuracy, kept, part)
        });

        if !self.clipped.is_empty() {
            let (_, parts) = map.parts((0..uplink.users()).map(|slot| slot..slot + 1));
            threads::for_each(&mut self.clipped, parts, |scratch, part| {
                scratch.solve(common, resume, part)
            });
        }
    }
}

/// Takes `N` vectors of this length from the front of `memory`.
#[inline(always)]
fn take<'a, const N: usize>(memory: &mut &'a mut [f64], len: usize) -> [&'a mut [f64]; N] {
    std::array::from_fn(|_| {
        let (first, rest) = std::mem::take(memory).split_at_mut(len);
        *memory = rest;
        first
    })
}
