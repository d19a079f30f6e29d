//! Conjugate beams, whose dual uplink is the paper's with a noise of its own at each AP.

use super::kind::{Derivatives, Filter, Kind, Linked, Moving, Point, Supply};
use crate::downlink::Measured;
use crate::linalg::{Rows, dot, update, update_with};
use crate::receiver::Optimizer;
use crate::sinr::{Broadcast, Interference};
use crate::uplink::Uplink;

pub(super) struct Conjugate<'a> {
    uplink: &'a Uplink,
    non_negative: bool,
    map: Interference,
    optimizer: Optimizer,
    broadcast: Broadcast,
}

impl<'a> Conjugate<'a> {
    pub(super) fn new(uplink: &'a Uplink, non_negative: bool) -> Self {
        let (mut map, mut optimizer) = (Interference::default(), Optimizer::default());
        map.reset(uplink);
        if non_negative {
            optimizer.reset_non_negative(uplink);
        } else {
            optimizer.reset(uplink);
        }
        Self { uplink, non_negative, map, optimizer, broadcast: Broadcast::default() }
    }
}

impl Kind for Conjugate<'_> {
    fn hear(&mut self, powers: &[f64], received: &mut [f64]) {
        received
            .copy_from_slice(&self.map.load_over(self.uplink, powers, 0.0)[..self.uplink.aps()]);
    }

    fn receive(
        &mut self,
        powers: &[f64],
        noise: &[f64],
        accuracy: f64,
        demands: &mut [f64],
    ) -> Option<f64> {
        // An AP that hears nobody serves nobody, and any load will do.
        let load = self.map.last_load_mut();
        update_with(load, noise, |load, noise| if load + noise > 0.0 { load + noise } else { 1.0 });
        load[noise.len()..].fill(1.0);
        let found =
            self.optimizer.update_loaded(self.uplink, powers, accuracy, &mut self.map, demands);
        if accuracy <= Optimizer::EXACT {
            self.map.filters.measure_leaks(self.uplink);
        }
        found.ok()
    }

    fn transmit(&mut self, signals: &[f64], interference: &mut [f64], powers: &mut [f64]) {
        powers.copy_from_slice(self.broadcast.send(
            self.uplink,
            &self.map.filters,
            Some(signals),
            interference,
        ));
    }

    fn saturation(&mut self, own: &mut [f64]) {
        self.map.diagonal(self.uplink, own);
    }

    fn measure(&mut self, signals: &[f64]) -> Measured {
        let (filters, order) = (&mut self.map.filters, &self.uplink.overlap().order);
        for ((row, signal), &user) in filters.rows.iter_mut().zip(&filters.signal).zip(order) {
            let scale = signals[user].sqrt() / signal.sqrt();
            update(row, |v| v * scale);
        }
        filters.measure_leaks(self.uplink);
        Measured::conjugate(self.uplink, filters)
    }

    fn take_amplitudes(&mut self) -> Rows {
        self.map.filters.take_rows(self.uplink)
    }

    fn is_sparse(&self) -> bool {
        self.uplink.links() <= 25 * self.loads()
    }

    fn jacobian(&self, at: &Point, moving: Moving<'_>) -> Rows {
        Derivatives::jacobian_of_links(self, at, moving)
    }

    fn derivatives(&self, at: &Point, moving: Moving<'_>) -> Derivatives {
        Derivatives::of_links(self, at, moving)
    }
}

impl Linked for Conjugate<'_> {
    fn loads(&self) -> usize {
        self.uplink.aps()
    }

    fn load(&self, ap: usize, variances: &mut [f64]) -> (f64, Supply<'_>) {
        let gains = self.uplink.fading().rows().iter();
        variances.iter_mut().zip(gains).for_each(|(variance, gains)| *variance = gains[ap]);
        (self.map.last_load()[ap], Supply::Ap(ap))
    }

    fn filter(&self, user: usize) -> Filter {
        let (uplink, overlap) = (self.uplink, self.uplink.overlap());
        let (members, whitening) = (overlap.members(user), uplink.estimator().whitening(user));
        let place = members.iter().take_while(|&&j| j != user).count();
        let row = self.map.filters.rows.row(overlap.slots_around(user).start + place);
        let is_free = |&m: &usize| !self.non_negative || row[m] > 0.0;
        let loads = Vec::from_iter(uplink.support.iter(user, uplink.aps()).filter(is_free));
        let others = Vec::from_iter(members.iter().copied().filter(|&j| j != user));
        let mut means = Rows::zeros(members.len(), loads.len());
        for (mean, &j) in means.iter_mut().zip([user].iter().chain(&others)) {
            let root = (uplink.coherent_gain(j) * overlap.within_group(user, j)).sqrt();
            let gains = uplink.fading().of_user(j);
            mean.iter_mut().zip(&loads).for_each(|(x, &m)| *x = root * whitening[m] * gains[m]);
        }
        let mut weights = Vec::from_iter(loads.iter().map(|&m| row[m]));
        let unit = dot(&weights, &means.row(0)[..loads.len()]).recip();
        update(&mut weights, |v| v * unit);
        Filter { loads, weights, means, others }
    }
}
