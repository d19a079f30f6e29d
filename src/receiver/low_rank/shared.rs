//! All receivers of one pilot from one small matrix.

use super::{Inputs, LEAST_GAIN, inverse_strength};
use crate::linalg::{Aligned, Inverter, combine, gram, padded};
use crate::sinr::Part;

/// The multiplications for a group of `size` users.
pub(super) fn cost(aps: usize, size: usize) -> f64 {
    let (aps, size) = (aps as f64, size as f64);
    size * size * (1.5 * aps + 1.5 * size)
}

#[derive(Default)]
pub(super) struct Scratch {
    scale: Aligned,
    metric: Aligned,
    /// Two matrices and two vectors of the group's size.
    small: Aligned,
    inverter: Inverter,
}

impl Scratch {
    pub(super) fn reset(&mut self, aps: usize, largest: usize) {
        self.scale.reset(padded(aps));
        self.metric.reset(padded(aps));
        self.small.reset(2 * largest * (largest + 1));
        self.inverter.reserve(largest);
    }

    /// Fills the part of a whole group, on the support of `leader`.
    pub(super) fn solve(&mut self, inputs: Inputs<'_>, leader: usize, part: Part<'_>) {
        // A constant size unrolls the loops, which is most of the time for a small group.
        match part.slots.len() {
            1 => self.solve_sized(1, inputs, leader, part),
            2 => self.solve_sized(2, inputs, leader, part),
            3 => self.solve_sized(3, inputs, leader, part),
            4 => self.solve_sized(4, inputs, leader, part),
            size => self.solve_sized(size, inputs, leader, part),
        }
    }

    #[inline(always)]
    fn solve_sized(&mut self, size: usize, inputs: Inputs<'_>, leader: usize, part: Part<'_>) {
        let uplink = inputs.uplink;
        let members = &uplink.overlap().order[part.slots.start..][..size];
        let gains = uplink.fading().rows().pick(members);
        let (matrix, rest) = self.small.split_at_mut(size * size);
        let (mixes, rest) = rest.split_at_mut(size * size);
        let (own_gains, rest) = rest.split_at_mut(size);
        let inverse_strengths = &mut rest[..size];

        // The normal equations of every user: the weighted Gram matrix plus diag(1 / d).
        inputs.weigh(leader, &mut self.scale, &mut self.metric);
        gram(gains, &self.metric, matrix);
        for (i, &user) in members.iter().enumerate() {
            own_gains[i] = matrix[i * (size + 1)];
            inverse_strengths[i] =
                inverse_strength(uplink.coherent_gain(user) * inputs.powers[user], own_gains[i]);
            matrix[i * (size + 1)] += inverse_strengths[i];
        }
        let definite = self.inverter.invert(size, matrix, mixes).is_some();

        // Row i of the inverse is user i's mix. It is scaled to make the minimum at most 1.
        for i in 0..size {
            let mix = &mut mixes[i * size..][..size];
            let scale = (mix[i] * own_gains[i].max(LEAST_GAIN).sqrt()).recip();
            let (coherent, mut penalty) = (&mut part.coherent[i * size..][..size], 0.0);
            for j in 0..size {
                mix[j] *= scale;
                // At the minimum, the leak of user j is −x_j / d_j.
                let leak = if j == i { 0.0 } else { mix[j] * inverse_strengths[j] };
                penalty += mix[j] * leak;
                coherent[j] = uplink.coherent_gain(members[j]) * leak * leak;
            }
            part.denominators[i] = penalty;
        }
        combine(gains, mixes, &self.scale, inputs.load, part.filters, part.denominators);
        for (i, (minimum, signal)) in part.denominators[..size].iter().zip(part.signal).enumerate()
        {
            let trusted = definite && own_gains[i] >= LEAST_GAIN;
            *signal = if trusted {
                uplink.coherent_gain(members[i]) * own_gains[i] * minimum * minimum
            } else {
                0.0
            };
        }
    }
}
