//! The state of the fast solvers, and the steps that they are made of.

use std::fmt;

use super::Bounds;
use crate::error::Result;
use crate::power::{Balancer, Goal, Problem, level_range};
use crate::receiver::{Optimizer, Staleness};
use crate::sinr::{Design, Interference, check_range};
use crate::uplink::{Powers, Receivers, Uplink};

/// Memory for [`Joint::solve_in`](super::Joint::solve_in) to reuse, for uplinks of any size.
///
/// It holds nothing that affects a result, so a clone is an empty workspace.
#[derive(Default)]
pub struct Workspace {
    pub(crate) map: Interference,
    optimizer: Optimizer,
    staleness: Staleness,
    balancer: Balancer,
    /// The receivers, if they are not to be optimized.
    pub(super) fixed: Option<Receivers>,
    pub(crate) powers: Vec<f64>,
    /// q / SINR at `powers`, under the receivers of `map`.
    pub(crate) demands: Vec<f64>,
    pub(super) best_powers: Vec<f64>,
}

impl Workspace {
    /// The updates of the receivers after which inexact power steps are no longer trusted.
    pub(crate) const INEXACT_ROUNDS: usize = 15;
    /// The updates of the receivers after which a solver gives up.
    pub(crate) const MAX_ROUNDS: usize = 500;

    /// Sizes everything for an uplink. The powers are the caller's to set.
    pub(crate) fn prepare(&mut self, uplink: &Uplink, fixed: Option<Receivers>) -> Result<()> {
        if let Some(receivers) = &fixed {
            self.map.fix(uplink, receivers)?;
        } else {
            self.optimizer.reset(uplink);
            self.map.reset(uplink);
        }
        self.fixed = fixed;
        self.balancer.reset(uplink.users());
        for values in [&mut self.powers, &mut self.demands, &mut self.best_powers] {
            values.resize(uplink.users(), 0.0);
        }
        Ok(())
    }

    /// Optimizes the receivers for the powers, to about the relative `accuracy` in SINR, and
    /// updates the demands.
    pub(crate) fn update_receivers(&mut self, uplink: &Uplink, accuracy: f64) -> Result<()> {
        if self.fixed.is_some() {
            self.map.apply(uplink, &self.powers, &mut self.demands);
            return check_range(
                "the interference over the signal",
                &self.demands,
                f64::MIN_POSITIVE,
            );
        }
        let shortfall = self.optimizer.update(
            uplink,
            &self.powers,
            accuracy,
            &mut self.map,
            &mut self.demands,
        )?;
        self.staleness.anchor(&self.powers, shortfall);
        Ok(())
    }

    /// The least level, and the greatest that optimal receivers could give. With a user at its cap,
    /// these are the certificate.
    pub(crate) fn bounds(&mut self, weights: &[f64]) -> Result<Bounds> {
        let shortfall =
            if self.fixed.is_some() { 0.0 } else { self.staleness.shortfall(&self.powers) };
        let (lower, upper) = level_range(&self.powers, &self.demands, weights);
        if !(lower >= f64::MIN_POSITIVE && upper.is_finite()) {
            let levels: Vec<f64> =
                self.sinr().iter().zip(weights).map(|(sinr, weight)| sinr / weight).collect();
            check_range("the level", &levels, f64::MIN_POSITIVE)?;
        }
        Ok(Bounds { lower, upper: upper * (1.0 + shortfall) })
    }

    /// Moves the powers towards the goal under the present receivers, until they meet the tolerance
    /// or new receivers are due. Returns the distance that is left, or `None` if the budget of
    /// steps ran out.
    pub(crate) fn balance(
        &mut self,
        uplink: &Uplink,
        goal: Goal<'_>,
        tolerance: f64,
        budget: &mut usize,
    ) -> Option<f64> {
        /// Old receivers typically lose this share of the most that they can.
        const TYPICAL_LOSS: f64 = 0.3;

        let target = tolerance.ln_1p() * (1.0 - 1e-3);
        let enough = |powers: &[f64], distance: f64| {
            let shortfall =
                if self.fixed.is_some() { 0.0 } else { self.staleness.shortfall(powers) };
            let are_due = shortfall > 0.7 * target
                && distance <= (TYPICAL_LOSS * shortfall.min(1.0)).max(0.5 * target);
            distance + shortfall <= target || are_due
        };
        self.balancer.run(
            uplink,
            &mut self.map,
            goal,
            (&mut self.powers, &mut self.demands),
            enough,
            budget,
        )
    }

    /// The steps of [`balance`](Self::balance) that cost about as much as solving with dense
    /// matrices.
    pub(crate) fn budget(uplink: &Uplink) -> usize {
        let (aps, users) = (uplink.aps(), uplink.users());
        100 + users / 4 + users * users / aps
    }

    /// The power problem under the present receivers, as a dense matrix.
    pub(crate) fn problem(&self, uplink: &Uplink, weights: &[f64]) -> Result<Problem> {
        Ok(Problem {
            coupling: self.map.coupling(uplink)?,
            caps: uplink.caps.clone(),
            weights: weights.to_vec(),
        })
    }

    /// The present design. The demands must be those of the powers. Call `prepare` before reuse.
    pub(crate) fn finish(&mut self, uplink: &Uplink) -> Design {
        let receivers = self.fixed.take().unwrap_or_else(|| self.map.take_receivers(uplink));
        Design::new(Powers(self.powers.clone()), receivers, self.sinr())
    }

    fn sinr(&self) -> Vec<f64> {
        self.powers.iter().zip(&self.demands).map(|(power, demand)| power / demand).collect()
    }
}

impl Clone for Workspace {
    fn clone(&self) -> Self {
        Self::default()
    }
}

impl fmt::Debug for Workspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace").finish_non_exhaustive()
    }
}
