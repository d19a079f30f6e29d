//! All receivers of one pilot from one small matrix.

use super::normal::{scale_mix, signal_gain, solve_small};
use super::{Inputs, inverse_strength, take};
use crate::linalg::{Aligned, Inverter, combine, gram, padded};
use crate::sinr::Part;

/// The number of multiplications for a group of `size` users.
pub(super) fn cost(aps: usize, size: usize) -> f64 {
    let (aps, size) = (aps as f64, size as f64);
    size * size * (1.5 * aps + 1.5 * size)
}

#[derive(Default)]
pub(super) struct Scratch {
    scale: Aligned,
    metric: Aligned,
    /// Two matrices and three vectors of the group's size.
    small: Aligned,
    inverter: Inverter,
}

impl Scratch {
    pub(super) fn reset(&mut self, aps: usize, largest: usize) {
        self.scale.reset(padded(aps));
        self.metric.reset(padded(aps));
        self.small.reset(largest * (2 * largest + 3));
        self.inverter.reserve(largest);
    }

    /// Fills the part of a whole group, on the support of `leader`.
    pub(super) fn solve(
        &mut self,
        inputs: Inputs<'_>,
        load: &[f64],
        leader: usize,
        part: Part<'_>,
    ) {
        match (part.slots.len(), inputs.uplink.support.of(leader)) {
            (1, None) => small::<1>(inputs, part),
            (2, None) => small::<2>(inputs, part),
            (3, None) => small::<3>(inputs, part),
            (4, None) => small::<4>(inputs, part),
            (5, None) => small::<5>(inputs, part),
            _ => self.any(inputs, load, leader, part),
        }
    }

    fn any(&mut self, inputs: Inputs<'_>, load: &[f64], leader: usize, part: Part<'_>) {
        let (uplink, size) = (inputs.uplink, part.slots.len());
        let members = &uplink.overlap().order[part.slots];
        let gains = uplink.fading().rows().pick(members);
        let mut memory = &mut self.small[..];
        let [matrix, mixes] = take(&mut memory, size * size);
        let [own_gains, penalties, coherent_gains] = take(&mut memory, size);

        inputs.weigh(leader, &mut self.scale, &mut self.metric);
        gram(gains, &self.metric, matrix);
        for (i, &user) in members.iter().enumerate() {
            (own_gains[i], coherent_gains[i]) =
                (matrix[i * (size + 1)], uplink.coherent_gain(user));
            penalties[i] = inverse_strength(coherent_gains[i] * inputs.powers[user], own_gains[i]);
            matrix[i * (size + 1)] += penalties[i];
        }
        let definite = self.inverter.invert(size, matrix, mixes).is_some();
        for (i, (mix, coherent)) in
            mixes.chunks_mut(size).zip(part.coherent.chunks_mut(size)).enumerate()
        {
            part.denominators[i] =
                scale_mix(i, own_gains[i], penalties, coherent_gains, mix, coherent);
        }
        combine(gains, mixes, &self.scale, load, part.filters, part.denominators);
        for (i, (minimum, signal)) in part.denominators.iter().zip(part.signal).enumerate() {
            *signal = signal_gain(definite, coherent_gains[i], own_gains[i]) * minimum * minimum;
        }
    }
}

/// Solves a group of `N` users that have all APs, with the small matrices in registers.
#[inline(always)]
fn small<const N: usize>(inputs: Inputs<'_>, part: Part<'_>) {
    let (uplink, members) = (inputs.uplink, &inputs.uplink.overlap().order[part.slots]);
    let factors = [uplink.estimator().whitening(members[0]), inputs.inverse_load];
    let found = solve_small::<N, N, false>(
        inputs,
        members,
        uplink.fading().rows().pick(members),
        factors,
        part.filters,
    );
    part.coherent.copy_from_slice(found.coherent.as_flattened());
    part.signal.copy_from_slice(&found.signal);
    part.denominators.copy_from_slice(&found.denominators);
}
