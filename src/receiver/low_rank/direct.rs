//! The receiver of a user with its own APs and few others on its pilot, from its own small matrix.

use super::gathered::{Gathered, gather};
use super::normal::solve_small;
use super::{Inputs, take};
use crate::linalg::{Aligned, Picked, padded};
use crate::sinr::Part;
use crate::uplink::Uplink;

/// The most users on a pilot that this method takes.
pub(super) const LARGEST: usize = 8;

/// The number of multiplications for one user, counted as in [`by_pilot::cost`](super::by_pilot::cost).
pub(super) fn cost(support: usize, size: usize) -> f64 {
    ((support + 64) * size * (size + 3)) as f64 / 2.0
}

/// The length of the gains and of 1 / √ψ that a slot copies out of the full rows.
pub(super) fn gathered_len(uplink: &Uplink, slot: usize) -> usize {
    let user = uplink.overlap().order[slot];
    (uplink.overlap().members(user).len() + 1)
        * padded(uplink.support.iter(user, uplink.aps()).len())
}

#[derive(Default)]
pub(super) struct Scratch {
    /// Room for 1 / s and for the filter on a user's APs alone, and for its copied rows if those are not kept.
    gathered: Aligned,
    /// The list of all APs, for a user that has them all.
    every_ap: Vec<u32>,
}

impl Scratch {
    pub(super) fn reset(&mut self, uplink: &Uplink) {
        self.gathered.reset((LARGEST + 3) * padded(uplink.aps()));
        self.every_ap.clear();
        self.every_ap.extend(0..uplink.aps() as u32);
    }

    /// Fills the part of one user.
    pub(super) fn solve(&mut self, inputs: Inputs<'_>, kept: Gathered<'_>, part: Part<'_>) {
        match part.coherent.len() {
            1 => self.solve_sized::<1>(inputs, kept, part),
            2 => self.solve_sized::<2>(inputs, kept, part),
            3 => self.solve_sized::<3>(inputs, kept, part),
            4 => self.solve_sized::<4>(inputs, kept, part),
            5 => self.solve_sized::<5>(inputs, kept, part),
            6 => self.solve_sized::<6>(inputs, kept, part),
            7 => self.solve_sized::<7>(inputs, kept, part),
            _ => self.solve_sized::<LARGEST>(inputs, kept, part),
        }
    }

    fn solve_sized<const N: usize>(
        &mut self,
        inputs: Inputs<'_>,
        kept: Gathered<'_>,
        part: Part<'_>,
    ) {
        let (uplink, overlap) = (inputs.uplink, inputs.uplink.overlap());
        let user = overlap.order[part.slots.start];
        let (own, mut members) = (part.slots.start - overlap.slots_around(user).start, [0; N]);
        members.copy_from_slice(overlap.members(user));
        members.swap(0, own);

        let aps = uplink.support.of(user).unwrap_or(&self.every_ap);
        let (width, mut memory) = (padded(aps.len()), &mut self.gathered[..]);
        let [inverse_load, filter] = take(&mut memory, width);
        let rows = members.iter().map(|&j| uplink.fading().of_user(j));
        let copies = kept.rows(
            &mut memory[..(N + 1) * width],
            aps,
            rows.chain([uplink.estimator().whitening(user)]),
        );
        let (gains, whitening) = copies.split_at(N * width);
        gather(inputs.inverse_load, aps, inverse_load);
        let found = solve_small::<N, 1, false>(
            inputs,
            &members,
            Picked::packed(gains, width),
            [whitening, inverse_load],
            filter,
        );

        if !inputs.is_clear {
            part.filters.fill(0.0);
        }
        aps.iter().zip(&*filter).for_each(|(&m, &v)| part.filters[m as usize] = v);
        part.coherent.copy_from_slice(&found.coherent[0]);
        part.coherent.swap(0, own);
        (part.signal[0], part.denominators[0]) = (found.signal[0], found.denominators[0]);
    }
}
