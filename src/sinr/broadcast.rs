//! The [`Filters`] sent back out. That is the downlink, and also the gradient of the uplink's demands.

use super::Filters;
use crate::linalg::{Aligned, accumulate_squares, dots, padded};
use crate::threads;
use crate::uplink::Uplink;

/// The memory of the sums.
#[derive(Default)]
pub(crate) struct Broadcast {
    /// The squared scale of each slot's filter.
    scales: Vec<f64>,
    powers: Aligned,
}

impl Broadcast {
    /// Sends each filter so that its user gets its signal, or as it is without `signals`. Writes the
    /// interference at each user, and returns the power of each AP.
    ///
    /// In the uplink, that interference is `Fᵀ signals`: what a unit of each user's power costs, at
    /// these prices for the users' demands.
    pub(crate) fn send(
        &mut self,
        uplink: &Uplink,
        filters: &Filters,
        signals: Option<&[f64]>,
        interference: &mut [f64],
    ) -> &[f64] {
        let (overlap, gains, workers) =
            (uplink.overlap(), uplink.fading().rows(), uplink.workers());
        let scale =
            |(&user, own): (&usize, &f64)| signals.map_or(1.0, |signals| signals[user] / own);
        self.scales.clear();
        self.scales.extend(overlap.order.iter().zip(&filters.signal).map(scale));
        self.powers.reset(padded(uplink.aps()));
        threads::for_parts(workers, &mut self.powers, |first, sums| {
            accumulate_squares(filters.rows.all().columns(first, sums.len()), &self.scales, sums);
        });
        threads::for_parts(workers, interference, |first, sums| {
            dots(gains.range(first..first + sums.len()), &self.powers, sums);
        });
        for slots in overlap.groups.iter().filter(|slots| slots.len() > 1) {
            for slot in slots.clone() {
                let leaks = overlap.order[slots.clone()].iter().zip(filters.coherent(slot));
                leaks.for_each(|(&j, coherent)| interference[j] += self.scales[slot] * coherent);
            }
        }
        &self.powers[..uplink.aps()]
    }
}
