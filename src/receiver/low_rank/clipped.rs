//! The best filter without a negative entry, which the downlink of the literature needs.

use super::least_squares::LeastSquares;
use super::{Inputs, LEAST_GAIN, take};
use crate::linalg::{Aligned, padded, update_with_both};
use crate::sinr::Part;

#[derive(Default)]
pub(super) struct Scratch {
    by_ap: Aligned,
    /// The group, with the user swapped to the front.
    members: Vec<usize>,
    system: LeastSquares,
}

impl Scratch {
    pub(super) fn reset(&mut self, aps: usize, largest: usize) {
        self.by_ap.reset(2 * padded(aps));
        self.system.reset(aps, largest);
    }

    /// Fills the part of one user with a non-negative filter. If `resume`, the part holds the last one.
    pub(super) fn solve(&mut self, inputs: Inputs<'_>, resume: bool, part: Part<'_>) {
        let (uplink, overlap) = (inputs.uplink, inputs.uplink.overlap());
        let user = overlap.order[part.slots.start];
        let own = part.slots.start - overlap.slots_around(user).start;
        self.members.clear();
        self.members.extend(overlap.members(user));
        self.members.swap(0, own);

        let [scale, metric] = take(&mut &mut self.by_ap[..], padded(uplink.aps()));
        inputs.weigh(user, scale, metric);
        let gain = |j: usize| uplink.coherent_gain(j) * overlap.within_group(user, j);
        let strengths = self.members[1..].iter().map(|&j| gain(j) * inputs.powers[j]);
        let (gains, signs) = (
            uplink.fading().rows().pick(&self.members),
            if resume { &*part.filters } else { &*metric },
        );
        let objective = self.system.minimize(gains, metric, strengths, Some(signs));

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
