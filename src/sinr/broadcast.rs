//! The [`Interference`] map transposed. That is the downlink which sends along the filters, and
//! also the gradient of the uplink's demands.

use super::Interference;
use crate::linalg::{Rows, accumulate_squares, dots, vectorized};
use crate::threads;
use crate::uplink::Uplink;

impl Interference {
    /// The map whose filters are these rows, one for each user.
    pub(crate) fn of_filters(uplink: &Uplink, filters: &Rows) -> Self {
        let mut map = Self::default();
        map.reset(uplink);
        for (row, &user) in map.filters.iter_mut().zip(&uplink.overlap().order) {
            row.copy_from_slice(filters.row(user));
        }
        map.measure_leaks(uplink);
        map
    }

    /// Writes `Fᵀ prices`: what a unit of each user's power costs, at a price for each user's
    /// demand. Returns the padded cost of a unit of noise at each AP.
    ///
    /// In the downlink, these are the wanted signals, the interference, and the powers of the APs.
    pub(crate) fn apply_transposed(
        &mut self,
        uplink: &Uplink,
        prices: &[f64],
        costs: &mut [f64],
    ) -> &[f64] {
        for ((scale, signal), &user) in
            self.denominators.iter_mut().zip(&self.signal).zip(&uplink.overlap().order)
        {
            *scale = prices[user] / signal;
        }
        self.transmit(uplink, costs);
        &self.load
    }

    /// Each user's wanted signal and interference when the filters are sent as they are, and the
    /// power of each AP.
    pub(crate) fn send_filters(&mut self, uplink: &Uplink) -> [Vec<f64>; 3] {
        let (mut signals, mut interference) =
            (vec![0.0; uplink.users()], vec![0.0; uplink.users()]);
        uplink
            .overlap()
            .order
            .iter()
            .zip(&self.signal)
            .for_each(|(&user, &signal)| signals[user] = signal);
        self.denominators.fill(1.0);
        self.transmit(uplink, &mut interference);
        [signals, interference, self.load[..uplink.aps()].to_vec()]
    }

    /// Sends each filter with the squared scale that `denominators` holds.
    fn transmit(&mut self, uplink: &Uplink, interference: &mut [f64]) {
        let (overlap, gains, workers) =
            (uplink.overlap(), uplink.fading().rows(), self.workers.len());
        self.load.fill(0.0);
        self.loaded = false;
        threads::for_parts(workers, &mut self.load, |first, sums| {
            accumulate_squares(
                self.filters.all().columns(first, sums.len()),
                &self.denominators,
                sums,
            );
        });
        threads::for_parts(workers, interference, |first, sums| {
            dots(gains.range(first..first + sums.len()), &self.load, sums);
        });
        for slots in overlap.groups.iter().filter(|slots| slots.len() > 1) {
            for slot in slots.clone() {
                let leaks = overlap.order[slots.clone()].iter().zip(self.coherent(slot));
                leaks.for_each(|(&j, coherent)| {
                    interference[j] += self.denominators[slot] * coherent
                });
            }
        }
    }

    /// A slot's filter, and the signal that it gives.
    pub(crate) fn filter(&self, slot: usize) -> (&[f64], f64) {
        (self.filters.row(slot), self.signal[slot])
    }

    /// Scales each filter to give its user this signal, and measures the leaks anew.
    pub(crate) fn scale_to(&mut self, uplink: &Uplink, signals: &[f64]) {
        for ((filter, signal), &user) in
            self.filters.iter_mut().zip(&self.signal).zip(&uplink.overlap().order)
        {
            let scale = signals[user].sqrt() / signal.sqrt();
            vectorized(
                #[inline(always)]
                || filter.iter_mut().for_each(|v| *v *= scale),
            );
        }
        self.measure_leaks(uplink);
    }

    /// The filters, with a row for each user. Call `reset` before reuse.
    pub(crate) fn take_filters(&mut self, uplink: &Uplink) -> Rows {
        let mut rows = std::mem::take(&mut self.filters);
        rows.permute(&uplink.overlap().order);
        rows
    }
}
