//! The receivers of users that each have a system of their own: its set-up, and its result.

use std::ops::Range;

use super::descent::{Search, System, minimize};
use super::gathered::Gathered;
use super::{Inputs, LEAST_GAIN, inverse_strength, take};
use crate::linalg::{Aligned, BATCH, Picked, multiply, padded, vectorized, weighted_squares_each};
use crate::sinr::Part;
use crate::uplink::Uplink;

/// The cost for one user, in units of the faster multiplications of [`by_pilot::cost`](super::by_pilot::cost).
pub(super) fn cost(support: usize, size: usize) -> f64 {
    let steps = support.min(size).min(6) + 2;
    (4 * steps) as f64 * (support + 32) as f64 * size as f64
}

/// Adds a slot to the last batch if both read the same rows of gains, and starts a batch otherwise.
pub(super) fn enlist(uplink: &Uplink, batches: &mut Vec<Range<usize>>, slot: usize) {
    let overlap = uplink.overlap();
    let is_dense = |slot: usize| uplink.support.few(overlap.order[slot], uplink.aps()).is_none();
    let group = overlap.slots_around(overlap.order[slot]);
    match batches.last_mut() {
        Some(last)
            if last.end == slot
                && last.len() < BATCH
                && group.contains(&last.start)
                && is_dense(last.start)
                && is_dense(slot) =>
        {
            last.end += 1;
        }
        _ => batches.push(slot..slot + 1),
    }
}

/// The length of the gains that a batch copies out of the full rows.
pub(super) fn gathered_len(uplink: &Uplink, batch: &Range<usize>) -> usize {
    let user = uplink.overlap().order[batch.start];
    let few = uplink.support.few(user, uplink.aps());
    few.map_or(0, |aps| uplink.overlap().members(user).len() * padded(aps.len()))
}

/// The length of the mixes of a batch, end to end.
pub(super) fn mixes_len(uplink: &Uplink, batch: &Range<usize>) -> usize {
    let overlap = uplink.overlap();
    batch.len() * padded(overlap.members(overlap.order[batch.start]).len())
}

#[derive(Default)]
pub(super) struct Scratch {
    /// The worst relative shortfall of an SINR since this was last taken.
    pub(super) shortfall: f64,
    gathered: Aligned,
    by_ap: Aligned,
    by_user: Aligned,
}

impl Scratch {
    pub(super) fn reset(&mut self, uplink: &Uplink, batches: &[Range<usize>]) {
        let (mut most_users, mut most_mixes, mut most_gathered) = (0, 0, 0);
        for batch in batches {
            most_users = most_users.max(batch.len());
            most_mixes = most_mixes.max(mixes_len(uplink, batch));
            most_gathered = most_gathered.max(gathered_len(uplink, batch));
        }
        self.shortfall = 0.0;
        self.gathered.reset(most_gathered);
        self.by_ap.reset(5 * most_users * padded(uplink.aps()));
        self.by_user.reset(8 * most_mixes);
    }

    /// Fills the part of one batch, and leaves its mixes as the start for the next time.
    pub(super) fn solve(
        &mut self,
        inputs: Inputs<'_>,
        accuracy: f64,
        (mixes, kept): (&mut [f64], Gathered<'_>),
        part: Part<'_>,
    ) {
        // A user on its own is spared the cost of a batch, which shows for a small serving set.
        match part.slots.len() {
            1 => self.solve_up_to::<1>(inputs, accuracy, (mixes, kept), part),
            _ => self.solve_up_to::<BATCH>(inputs, accuracy, (mixes, kept), part),
        }
    }

    fn solve_up_to<const N: usize>(
        &mut self,
        inputs: Inputs<'_>,
        accuracy: f64,
        (mixes, kept): (&mut [f64], Gathered<'_>),
        mut part: Part<'_>,
    ) {
        let (uplink, overlap) = (inputs.uplink, inputs.uplink.overlap());
        let users = &overlap.order[part.slots.clone()];
        let members = overlap.members(users[0]);
        let first = part.slots.start - overlap.slots_around(users[0]).start;
        let sparse = uplink.support.few(users[0], uplink.aps());
        let gains = if let Some(aps) = sparse {
            let (width, rows) =
                (padded(aps.len()), members.iter().map(|&j| uplink.fading().of_user(j)));
            Picked::packed(kept.rows(&mut self.gathered[..members.len() * width], aps, rows), width)
        } else {
            uplink.fading().rows().pick(members)
        };

        let (width, size) =
            (padded(sparse.map_or(uplink.aps(), <[u32]>::len)), padded(members.len()));
        self.by_user[..8 * mixes.len()].fill(0.0);
        let (mut by_ap, mut by_user, mut mixes) =
            (&mut self.by_ap[..], &mut self.by_user[..], mixes);
        let mut room: [System<'_>; N] = std::array::from_fn(|_| System::default());
        let systems = &mut room[..users.len()];
        for (i, (system, &user)) in systems.iter_mut().zip(users).enumerate() {
            let [scale, metric, combined] = take(&mut by_ap, width);
            match sparse {
                Some(aps) => weigh_sparse(inputs, user, aps, scale, metric),
                None => inputs.weigh(user, scale, metric),
            }
            let [strengths, penalties, preconditioner, leaks] = take(&mut by_user, size);
            let [mix] = take(&mut mixes, size);
            *system = System {
                own: first + i,
                scale,
                metric,
                strengths,
                penalties,
                preconditioner,
                mix,
                combined,
                leaks,
                search: Search::new(take(&mut by_ap, width), take(&mut by_user, size)),
                ..System::default()
            };
        }
        weighted_squares_each(
            gains,
            systems.iter_mut().map(|s| (s.metric, &mut *s.preconditioner)),
        );
        for (system, coherent) in systems.iter_mut().zip(part.coherent.chunks_mut(members.len())) {
            penalize(inputs, members, system, coherent);
        }

        vectorized(
            #[inline(always)]
            || minimize(gains, &mut room[..users.len()], accuracy),
        );

        for system in &room[..users.len()] {
            let shortfall = report(inputs, members, system, sparse, system.own - first, &mut part);
            self.shortfall = self.shortfall.max(shortfall);
        }
    }
}

/// [`Inputs::weigh`] for the listed APs alone, side by side.
#[inline(always)]
fn weigh_sparse(
    inputs: Inputs<'_>,
    user: usize,
    aps: &[u32],
    scale: &mut [f64],
    metric: &mut [f64],
) {
    let whitening = inputs.uplink.estimator().whitening(user);
    metric.fill(0.0);
    for (i, &m) in aps.iter().enumerate() {
        scale[i] = whitening[m as usize] * inputs.inverse_load[m as usize];
        metric[i] = scale[i] * whitening[m as usize];
    }
}

/// Completes a system whose preconditioner holds the group's weighted gains Σ_m w_m β_mj², and
/// writes N τ p_j o_kj to `coherent`.
#[inline(always)]
fn penalize(inputs: Inputs<'_>, members: &[usize], system: &mut System<'_>, coherent: &mut [f64]) {
    let (uplink, own) = (inputs.uplink, system.own);
    system.own_gain = system.preconditioner[own];
    system.own_share = system.own_gain.max(LEAST_GAIN).sqrt().recip();
    let System { strengths, penalties, preconditioner, .. } = system;
    for (i, &j) in members.iter().enumerate() {
        coherent[i] = uplink.coherent_gain(j) * uplink.overlap().within_group(members[own], j);
        penalties[i] = inverse_strength(coherent[i] * inputs.powers[j], preconditioner[i]);
        strengths[i] = penalties[i].recip();
        preconditioner[i] = (preconditioner[i] + penalties[i]).recip();
    }
    (strengths[own], penalties[own], preconditioner[own]) = (0.0, 0.0, 0.0);
}

/// Writes a minimized system to its `place` in the part. Returns the relative shortfall of its SINR.
#[inline(always)]
fn report(
    inputs: Inputs<'_>,
    members: &[usize],
    system: &System<'_>,
    sparse: Option<&[u32]>,
    place: usize,
    part: &mut Part<'_>,
) -> f64 {
    let width = padded(inputs.uplink.aps());
    let filter = &mut part.filters[place * width..][..width];
    if let Some(aps) = sparse {
        if !inputs.is_clear {
            filter.fill(0.0);
        }
        for (i, &m) in aps.iter().enumerate() {
            filter[m as usize] = system.combined[i] * system.scale[i];
        }
    } else {
        multiply(system.combined, system.scale, filter);
    }
    let coherent = &mut part.coherent[place * members.len()..][..members.len()];
    coherent.iter_mut().zip(&*system.leaks).for_each(|(gain, leak)| *gain = *gain * leak * leak);
    let signal = std::mem::take(&mut coherent[system.own]);
    let denominator = system.spread
        + members.iter().zip(&*coherent).map(|(&j, c)| inputs.powers[j] * c).sum::<f64>();
    let trusted = system.own_gain >= LEAST_GAIN && system.objective.is_finite();
    part.denominators[place] = denominator;
    part.signal[place] = if trusted { signal } else { 0.0 };
    let reached = (system.leaks[system.own] * system.own_share).powi(2) / denominator;
    system.objective / reached - 1.0
}
