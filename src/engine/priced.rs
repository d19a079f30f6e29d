//! The steps for an uplink with a noise of its own at each AP, which is the dual of the downlink.

use crate::error::Result;
use crate::linalg::{Rows, update};
use crate::receiver::Optimizer;
use crate::sinr::{Broadcast, Filters, Interference};
use crate::uplink::Uplink;

/// The best filters of that uplink, and what they do when they are sent back out.
pub(crate) struct Priced<'a> {
    uplink: &'a Uplink,
    map: Interference,
    broadcast: Broadcast,
    optimizer: Optimizer,
    demands: Vec<f64>,
}

impl<'a> Priced<'a> {
    pub(crate) fn new(uplink: &'a Uplink, non_negative: bool) -> Self {
        let (mut map, mut optimizer) = (Interference::default(), Optimizer::default());
        map.reset(uplink);
        if non_negative {
            optimizer.reset_non_negative(uplink);
        } else {
            optimizer.reset(uplink);
        }
        Self {
            uplink,
            map,
            broadcast: Broadcast::default(),
            optimizer,
            demands: vec![0.0; uplink.users()],
        }
    }

    /// Optimizes the filters for the powers. `add_noise` turns what each AP receives into its load.
    /// Returns how far, relatively, the optimal SINRs can be above those of the filters.
    pub(crate) fn update_filters(
        &mut self,
        powers: &[f64],
        accuracy: f64,
        add_noise: impl FnOnce(&mut [f64]),
    ) -> Result<f64> {
        let (load, padding) =
            self.map.load_over(self.uplink, powers, 0.0).split_at_mut(self.uplink.aps());
        add_noise(load);
        padding.fill(1.0);
        self.optimizer.update_loaded(
            self.uplink,
            powers,
            accuracy,
            &mut self.map,
            &mut self.demands,
        )
    }

    /// q / SINR under the filters.
    pub(crate) fn demands(&self) -> &[f64] {
        &self.demands
    }

    /// Sends along the filters, so that each user gets its signal. Writes the interference at each
    /// user, and returns the power of each AP.
    pub(crate) fn transmit(&mut self, signals: &[f64], interference: &mut [f64]) -> &[f64] {
        self.broadcast.send(self.uplink, &self.map.filters, Some(signals), interference)
    }

    pub(crate) fn filters(&self) -> &Filters {
        &self.map.filters
    }

    /// The filters, scaled to give these signals.
    pub(crate) fn scaled_to(&mut self, signals: &[f64]) -> &Filters {
        let (filters, order) = (&mut self.map.filters, &self.uplink.overlap().order);
        for ((row, signal), &user) in filters.rows.iter_mut().zip(&filters.signal).zip(order) {
            let scale = signals[user].sqrt() / signal.sqrt();
            update(row, |v| v * scale);
        }
        filters.measure_leaks(self.uplink);
        filters
    }

    /// The filters, with a row for each user.
    pub(crate) fn take_filters(mut self) -> Rows {
        self.map.filters.take_rows(self.uplink)
    }
}
