//! The receiver of a user with its own APs and few others on its pilot, from its own small matrix.

use super::normal::solve_small;
use super::{Inputs, gather};
use crate::linalg::{Aligned, Picked, padded};
use crate::sinr::Part;
use crate::uplink::Uplink;

/// The most users on a pilot.
pub(super) const LARGEST: usize = 8;

/// The multiplications for one user, counted as those of [`shared::cost`](super::shared::cost).
pub(super) fn cost(support: usize, size: usize) -> f64 {
    ((support + 64) * size * (size + 3)) as f64 / 2.0
}

#[derive(Default)]
pub(super) struct Scratch {
    /// Rows of the gains, 1 / √ψ, 1 / s and the filter, on a user's APs alone.
    gathered: Aligned,
}

impl Scratch {
    pub(super) fn reset(&mut self, uplink: &Uplink) {
        self.gathered.reset(((LARGEST + 3) * padded(uplink.aps() / 4)).max(padded(uplink.aps())));
    }

    /// Fills the part of one user.
    pub(super) fn solve(&mut self, inputs: Inputs<'_>, part: Part<'_>) {
        match part.coherent.len() {
            1 => self.solve_sized::<1>(inputs, part),
            2 => self.solve_sized::<2>(inputs, part),
            3 => self.solve_sized::<3>(inputs, part),
            4 => self.solve_sized::<4>(inputs, part),
            5 => self.solve_sized::<5>(inputs, part),
            6 => self.solve_sized::<6>(inputs, part),
            7 => self.solve_sized::<7>(inputs, part),
            _ => self.solve_sized::<LARGEST>(inputs, part),
        }
    }

    fn solve_sized<const N: usize>(&mut self, inputs: Inputs<'_>, part: Part<'_>) {
        let (uplink, overlap) = (inputs.uplink, inputs.uplink.overlap());
        let user = overlap.order[part.slots.start];
        let (own, mut members) = (part.slots.start - overlap.slots_around(user).start, [0; N]);
        members.copy_from_slice(overlap.members(user));
        members.swap(0, own);
        let (whitening, rows) = (uplink.estimator().whitening(user), uplink.fading().rows());

        let few = uplink.support.few(user, uplink.aps());
        let (gains, factors, filter) = if let Some(aps) = few {
            let width = padded(aps.len());
            let (copies, filter) = self.gathered[..(N + 3) * width].split_at_mut((N + 2) * width);
            let sources =
                members.iter().map(|&j| rows.row(j)).chain([whitening, inputs.inverse_load]);
            for (copy, source) in copies.chunks_exact_mut(width).zip(sources) {
                gather(source, aps, copy);
            }
            let (gains, factors) = copies.split_at(N * width);
            (Picked::packed(gains, width), factors.split_at(width).into(), filter)
        } else {
            let masked = &mut self.gathered[..whitening.len()];
            masked.fill(0.0);
            uplink
                .support
                .iter(user, uplink.aps())
                .for_each(|m| masked[m] = inputs.inverse_load[m]);
            (rows.pick(&members), [whitening, &*masked], &mut *part.filters)
        };
        let found = solve_small::<N, 1>(inputs, &members, gains, factors, filter);

        if let Some(aps) = few {
            if !inputs.is_clear {
                part.filters.fill(0.0);
            }
            let filter = &self.gathered[(N + 2) * padded(aps.len())..];
            aps.iter().zip(filter).for_each(|(&m, &v)| part.filters[m as usize] = v);
        }
        part.coherent.copy_from_slice(&found.coherent[0]);
        part.coherent.swap(0, own);
        (part.signal[0], part.denominators[0]) = (found.signal[0], found.denominators[0]);
    }
}
