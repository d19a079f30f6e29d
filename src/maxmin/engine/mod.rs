//! The steps that the fast solvers share: best receivers, balancing, bounds and the fallback.

mod bounds;
mod guess;
mod pace;
mod stop;

pub use bounds::Bounds;
pub(crate) use pace::Pace;
pub(crate) use stop::StopRule;

use crate::error::Result;
use crate::power::{Balancer, Goal, Problem, level_range, raise_to_cap};
use crate::receiver::{Optimizer, Staleness};
use crate::sinr::{Broadcast, Coupling, Design, Interference, check_range};
use crate::threads;
use crate::uplink::{Powers, Receivers, Uplink};

/// The relative gap that the solvers reach unless told otherwise.
pub(crate) const TOLERANCE: f64 = 1e-9;

/// What an [`Engine`] works in. It fits itself to any uplink, and holds nothing that affects a
/// later result.
#[derive(Default)]
pub(crate) struct Memory {
    map: Interference,
    broadcast: Broadcast,
    optimizer: Optimizer,
    staleness: Staleness,
    balancer: Balancer,
    powers: Vec<f64>,
    /// Each user's demand q / SINR at `powers`, under the receivers of `map`.
    demands: Vec<f64>,
    saved_powers: Vec<f64>,
}

/// Powers and receivers of one uplink, on their way to an optimum.
pub(crate) struct Engine<'a> {
    uplink: &'a Uplink,
    /// The receivers, if they are not to be optimized.
    fixed: Option<Receivers>,
    memory: &'a mut Memory,
}

impl<'a> Engine<'a> {
    /// An engine with no powers yet: [`set_powers`](Self::set_powers) or [`guess`](Self::guess)
    /// comes next.
    pub(crate) fn new(
        uplink: &'a Uplink,
        fixed: Option<Receivers>,
        memory: &'a mut Memory,
    ) -> Result<Self> {
        uplink.check_uncorrelated()?;
        if let Some(receivers) = &fixed {
            memory.map.fix(uplink, receivers)?;
        } else {
            memory.optimizer.reset(uplink);
            memory.map.reset(uplink);
        }
        memory.balancer.reset(uplink.users());
        for values in [&mut memory.powers, &mut memory.demands, &mut memory.saved_powers] {
            values.resize(uplink.users(), 0.0);
        }
        Ok(Self { uplink, fixed, memory })
    }

    pub(crate) fn powers(&self) -> &[f64] {
        &self.memory.powers
    }

    /// Each user's demand q / SINR, as of the last update or balancing.
    pub(crate) fn demands(&self) -> &[f64] {
        &self.memory.demands
    }

    pub(crate) fn set_powers(&mut self, powers: &[f64]) {
        self.memory.powers.copy_from_slice(powers);
    }

    /// Scales the powers until one is at its cap, as the certificate needs.
    pub(crate) fn raise_to_cap(&mut self) {
        raise_to_cap(&mut self.memory.powers, &self.uplink.caps);
    }

    /// Keeps the powers for [`restore_powers`](Self::restore_powers).
    pub(crate) fn save_powers(&mut self) {
        self.memory.saved_powers.copy_from_slice(&self.memory.powers);
    }

    pub(crate) fn restore_powers(&mut self) {
        self.memory.powers.copy_from_slice(&self.memory.saved_powers);
    }

    /// Optimizes the receivers for the powers, to about the relative `accuracy` in SINR, and
    /// updates the demands.
    pub(crate) fn update_receivers(&mut self, accuracy: f64) -> Result<()> {
        threads::checkpoint()?;
        if self.fixed.is_some() {
            return self.update_demands();
        }
        let Memory { map, optimizer, staleness, powers, demands, .. } = self.memory;
        staleness.anchor(powers, optimizer.update(self.uplink, powers, accuracy, map, demands)?);
        Ok(())
    }

    /// Updates the demands for the powers, under the present receivers.
    pub(crate) fn update_demands(&mut self) -> Result<()> {
        let Memory { map, powers, demands, .. } = self.memory;
        map.apply(self.uplink, powers, demands);
        check_range("the interference over the signal", demands, f64::MIN_POSITIVE)
    }

    /// The least and the greatest level under the present receivers.
    pub(crate) fn level_range(&self, priorities: &[f64]) -> (f64, f64) {
        level_range(self.powers(), self.demands(), priorities)
    }

    /// The least level, and the greatest that optimal receivers could give. With a user at its cap,
    /// these are the certificate.
    pub(crate) fn bounds(&mut self, priorities: &[f64]) -> Result<Bounds> {
        let Memory { staleness, powers, .. } = self.memory;
        let shortfall = if self.fixed.is_some() { 0.0 } else { staleness.shortfall(powers) };
        let (lower, upper) = self.level_range(priorities);
        if !(lower >= f64::MIN_POSITIVE && upper.is_finite()) {
            let levels: Vec<f64> =
                self.sinr().iter().zip(priorities).map(|(sinr, w)| sinr / w).collect();
            check_range("the level", &levels, f64::MIN_POSITIVE)?;
        }
        Ok(Bounds { lower, upper: upper * (1.0 + shortfall) })
    }

    /// Moves the powers towards the goal under the present receivers, until they meet the tolerance
    /// or new receivers are due. Returns the distance that is left, or `None` if `pace` ran out of
    /// steps.
    pub(crate) fn balance(
        &mut self,
        goal: Goal<'_>,
        tolerance: f64,
        pace: &mut Pace,
    ) -> Option<f64> {
        /// Receivers that were made for earlier powers typically lose this share of the most that they can lose.
        const TYPICAL_LOSS: f64 = 0.3;

        let Memory { map, staleness, balancer, powers, demands, .. } = self.memory;
        let target = tolerance.ln_1p() * (1.0 - 1e-3);
        let mut calls_left = pace.least_steps() + 1;
        let enough = |powers: &[f64], distance: f64| {
            calls_left = calls_left.saturating_sub(1);
            let shortfall = if self.fixed.is_some() { 0.0 } else { staleness.shortfall(powers) };
            let loss = if calls_left == 0 { TYPICAL_LOSS * shortfall.min(1.0) } else { 0.0 };
            let are_due = shortfall > 0.7 * target && distance <= loss.max(0.5 * target);
            distance + shortfall <= target || are_due
        };
        pace.spend(|budget| balancer.run(self.uplink, map, goal, (powers, demands), enough, budget))
    }

    /// The fallback: Newton steps to the goal under the present receivers, with dense matrices. For a
    /// given level, the powers must reach it already.
    pub(crate) fn balance_directly(&mut self, goal: Goal<'_>, pace: &mut Pace) -> Result<()> {
        let problem = Problem {
            coupling: Coupling::of(self.uplink, &self.memory.map.filters)?,
            caps: self.uplink.caps.clone(),
            priorities: goal.priorities.to_vec(),
        };
        pace.count_direct_step();
        match goal.level {
            Some(level) => problem.lower_to(level, &mut self.memory.powers),
            // New receivers will follow and change the levels, so finding the last digits now would be wasted.
            None if self.fixed.is_none() => problem.narrow(&mut self.memory.powers, 0.1)?,
            None => problem.equalize(&mut self.memory.powers)?,
        }
        Ok(())
    }

    /// The least share that noise has in a user's demand.
    pub(crate) fn noise_share(&mut self) -> f64 {
        let (silence, mut noise) = (vec![0.0; self.uplink.users()], vec![0.0; self.uplink.users()]);
        self.memory.map.apply(self.uplink, &silence, &mut noise);
        noise.iter().zip(self.demands()).map(|(noise, demand)| noise / demand).fold(1.0, f64::min)
    }

    /// Writes `Fᵀ prices` under the present receivers.
    pub(crate) fn costs(&mut self, prices: &[f64], costs: &mut [f64]) {
        self.memory.broadcast.send(self.uplink, &self.memory.map.filters, Some(prices), costs);
    }

    /// The present design. The demands must be those of the powers.
    pub(crate) fn finish(self) -> Design {
        let sinr = self.sinr();
        let receivers = self.fixed.unwrap_or_else(|| self.memory.map.take_receivers(self.uplink));
        Design::new(Powers(self.memory.powers.clone()), receivers, sinr, true)
    }

    fn sinr(&self) -> Vec<f64> {
        self.powers().iter().zip(self.demands()).map(|(power, demand)| power / demand).collect()
    }
}
