//! The best filter without a negative entry, which the downlink of the literature needs.

use super::least_squares::LeastSquares;
use super::normal::solve_small;
use super::{Inputs, LEAST_GAIN, take};
use crate::linalg::{Aligned, padded, update_with_both};
use crate::sinr::Part;

#[derive(Default)]
pub(super) struct Scratch {
    by_ap: Aligned,
    /// The users of the group, with the one that is solved for swapped to the front.
    members: Vec<usize>,
    system: LeastSquares,
}

impl Scratch {
    pub(super) fn reset(&mut self, aps: usize, largest: usize) {
        self.by_ap.reset(2 * padded(aps));
        self.system.reset(aps, largest);
    }

    /// Fills the part of one user with a non-negative filter. If `resume`, the part holds the last one.
    pub(super) fn solve(&mut self, inputs: Inputs<'_>, resume: bool, mut part: Part<'_>) {
        let (uplink, overlap) = (inputs.uplink, inputs.uplink.overlap());
        let user = overlap.order[part.slots.start];
        let own = part.slots.start - overlap.slots_around(user).start;
        self.members.clear();
        self.members.extend(overlap.members(user));
        self.members.swap(0, own);

        let [scale, metric] = take(&mut &mut self.by_ap[..], padded(uplink.aps()));
        if !resume {
            part.filters.fill(1.0);
        }
        let inverse_load = uplink.support.of(user).map_or(inputs.inverse_load, |aps| {
            scale.fill(0.0);
            aps.iter().for_each(|&m| scale[m as usize] = inputs.inverse_load[m as usize]);
            scale
        });
        let members = &self.members[..];
        let is_solved = match members.len() {
            _ if overlap.partial.is_some() => false,
            1 => small::<1>(inputs, members, inverse_load, &mut part),
            2 => small::<2>(inputs, members, inverse_load, &mut part),
            3 => small::<3>(inputs, members, inverse_load, &mut part),
            4 => small::<4>(inputs, members, inverse_load, &mut part),
            5 => small::<5>(inputs, members, inverse_load, &mut part),
            6 => small::<6>(inputs, members, inverse_load, &mut part),
            _ => false,
        };
        if is_solved {
            return part.coherent.swap(0, own);
        }

        inputs.weigh(user, scale, metric);
        let gain = |j: usize| uplink.coherent_gain(j) * overlap.within_group(user, j);
        let strengths = self.members[1..].iter().map(|&j| gain(j) * inputs.powers[j]);
        let gains = uplink.fading().rows().pick(&self.members);
        let objective = self.system.minimize(gains, metric, strengths, Some(part.filters));

        // The filter is scaled to make its objective 1.
        let factor = objective.sqrt().recip();
        update_with_both(part.filters, self.system.combined(), scale, |_, y, scale| {
            if y > 0.0 { y * factor * scale } else { 0.0 }
        });
        for ((coherent, leak), &j) in
            part.coherent.iter_mut().zip(self.system.leaks()).zip(&self.members)
        {
            *coherent = gain(j) * (leak * factor) * (leak * factor);
        }
        part.coherent.swap(0, own);
        part.denominators[0] = 1.0;
        part.signal[0] =
            if objective >= LEAST_GAIN { uplink.coherent_gain(user) * objective } else { 0.0 };
    }
}

/// Takes whole Newton steps in registers, for the first of `N` members. Returns whether they have converged.
fn small<const N: usize>(
    inputs: Inputs<'_>,
    members: &[usize],
    inverse_load: &[f64],
    part: &mut Part<'_>,
) -> bool {
    let gains = inputs.uplink.fading().rows();
    let factors = [inputs.uplink.estimator().whitening(members[0]), inverse_load];
    (0..5).any(|_| {
        let found =
            solve_small::<N, 1, true>(inputs, members, gains.pick(members), factors, part.filters);
        part.coherent.copy_from_slice(&found.coherent[0]);
        (part.signal[0], part.denominators[0]) = (found.signal[0], found.denominators[0]);
        found.is_settled && found.signal[0].is_normal()
    })
}
