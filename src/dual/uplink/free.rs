//! Channels whose precoders are free, so that the best filters are the MMSE ones of each sample.
//!
//! For a filter v with a mean gain of 1, user k's demand is d = E vᴴ A v − q_k, where A is the matrix that the filter inverts. A
//! is linear in the variables. So the best filter has the slopes J_i = E vᴴ u_i, for the change u_i of A v, and the curvature
//! −2 (Re E u_iᴴ A⁻¹ u_j − J_i J_j / (d + q_k)).

use std::cell::RefCell;

use ndarray::ArrayView1;

use super::kind::{Derivatives, Kind, Moving, Point};
use crate::downlink::Measured;
use crate::downlink::channels::{Block, Channels, EXACT, Filters, Recipe, Room, Solved, Terms};
use crate::linalg::{Rows, update_with};
use crate::threads;

pub(crate) struct Free<'a> {
    channels: &'a Channels,
    blocks: Vec<Block>,
    rooms: Vec<Room>,
    /// The last point, what its filters give, and whether that may be off by more than rounding.
    powers: Vec<f64>,
    noise: Vec<f64>,
    terms: Terms,
    is_rough: bool,
    /// The recipe of the design that was last measured.
    formed: &'a RefCell<Option<Recipe>>,
}

impl<'a> Free<'a> {
    pub(crate) fn new(channels: &'a Channels, formed: &'a RefCell<Option<Recipe>>) -> Self {
        let (powers, noise, terms, is_rough) = Default::default();
        Self {
            channels,
            blocks: channels.blocks(true),
            rooms: channels.rooms(),
            powers,
            noise,
            terms,
            is_rough,
            formed,
        }
    }

    /// The factors for the filters' powers that give these signals.
    fn factors(&self, signals: &[f64]) -> Vec<f64> {
        signals
            .iter()
            .zip(&self.terms.means)
            .map(|(signal, mean)| signal / mean.norm_sqr())
            .collect()
    }

    fn demand(&self, user: usize) -> f64 {
        self.terms.demand(user, &self.powers, &self.noise)
    }

    /// Finds the filters of the last point to this relative error, and returns their shortfall.
    fn solve(&mut self, error: f64) -> f64 {
        let Solved { terms, shortfall, .. } = Filters::new(
            self.channels,
            &self.powers,
            &self.noise,
        )
        .solve(&self.blocks, &mut self.rooms, error);
        (self.terms, self.is_rough) = (terms, shortfall > EXACT);
        shortfall
    }
}

impl Kind for Free<'_> {
    fn hear(&mut self, powers: &[f64], received: &mut [f64]) {
        for (m, received) in received.iter_mut().enumerate() {
            // An AP whose errors leave some direction without a load always needs a price.
            let (root, least_share) = self.channels.load(m, powers).cholesky(1e-15);
            let least =
                (0..root.size().0).map(|a| root[(a, a)].re.powi(2)).fold(f64::INFINITY, f64::min);
            let is_regular = least_share > 1e-9
                && root.entries.iter().all(|x| x.is_finite())
                && least.is_normal();
            *received = if is_regular { least } else { 0.0 };
        }
    }

    fn residue(&self, powers: &[f64], shares: &[f64]) -> Option<Vec<f64>> {
        let left =
            &ArrayView1::from(powers) * &ArrayView1::from(shares) / self.channels.antennas as f64;
        Some(self.channels.energies.dot(&left).iter().map(|x| x.max(f64::MIN_POSITIVE)).collect())
    }

    fn receive(
        &mut self,
        powers: &[f64],
        noise: &[f64],
        accuracy: f64,
        demands: &mut [f64],
    ) -> Option<f64> {
        (self.powers, self.noise) = (powers.to_vec(), noise.to_vec());
        let shortfall = self.solve(1e-1 * accuracy.sqrt().min(1e-6));
        demands.iter_mut().enumerate().for_each(|(k, demand)| *demand = self.demand(k));
        (demands.iter().all(|demand| demand.is_normal()) && !threads::is_cancelled())
            .then_some(shortfall)
    }

    fn transmit(&mut self, signals: &[f64], interference: &mut [f64], powers: &mut [f64]) {
        let measured = self.terms.measured(&self.factors(signals));
        interference.copy_from_slice(&measured.interference);
        powers.copy_from_slice(&measured.powers);
    }

    fn saturation(&mut self, own: &mut [f64]) {
        (0..own.len())
            .for_each(|k| own[k] = self.terms.leaks.row(k)[k] / self.terms.means[k].norm_sqr());
    }

    fn measure(&mut self, signals: &[f64]) -> Measured {
        if self.is_rough {
            self.solve(0.0);
        }
        let factors = self.factors(signals);
        let scales =
            factors.iter().zip(&self.powers).map(|(factor, q)| factor.sqrt() * q.sqrt()).collect();
        self.formed.replace(Some(Recipe {
            powers: self.powers.clone(),
            noise: self.noise.clone(),
            scales,
        }));
        self.terms.measured(&factors)
    }

    /// Returns no amplitudes, as the design of channels is their recipe.
    fn take_amplitudes(&mut self) -> Rows {
        Rows::zeros(self.powers.len(), 1)
    }

    fn is_sparse(&self) -> bool {
        true
    }

    fn jacobian(&self, at: &Point, Moving { priced, common }: Moving<'_>) -> Rows {
        let (users, factors) = (at.powers.len(), self.factors(&at.signals));
        Rows::from_fn(users, users + priced.len() + 1, |k, i| {
            let powers = self.terms.powers.row(k);
            factors[k]
                * match i.checked_sub(users).map(|i| priced.get(i)) {
                    None => self.terms.leaks.row(k)[i] * at.powers[i],
                    Some(Some(&(m, unit))) => powers[m] * unit,
                    Some(None) => (0..at.prices.len()).map(|m| powers[m] * common(m)).sum(),
                }
        })
    }

    fn derivatives(&self, at: &Point, moving: Moving<'_>) -> Derivatives {
        let (jacobian, Moving { priced, common }) = (self.jacobian(at, moving), moving);
        let changes =
            Rows::from_fn(priced.len() + 1, at.prices.len(), |i, m| match priced.get(i) {
                Some(&(own, unit)) => f64::from(own == m) * unit,
                None => common(m),
            });
        let mut hessian = Rows::zeros(jacobian.len(), jacobian.len());
        Filters::new(self.channels, &self.powers, &self.noise).add_curvature(
            &at.signals,
            &changes,
            &mut hessian,
        );
        for (k, slopes) in jacobian.iter().enumerate() {
            let whole = at.signals[k] * (self.demand(k) + self.powers[k]);
            for (row, slope) in hessian.iter_mut().zip(slopes) {
                update_with(row, slopes, |x, other| x - 2.0 * slope / whole * other);
            }
        }
        Derivatives { jacobian, hessian }
    }
}
