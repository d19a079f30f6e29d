//! One climb of WMMSE.
//!
//! With the demands I = F q + n, a unit of user k's power gains w_k / (q_k + I_k) nats, and a unit
//! of its demand loses the *price* w_k q_k / (I_k (q_k + I_k)). Its power so costs (Fᵀ price)_k,
//! and the three updates of WMMSE reduce to
//!
//! ```text
//! q_k ← min(cap_k, q_k · ((gain_k + price_k) / (cost_k + price_k))²)
//! ```

use super::Solution;
use crate::error::Result;
use crate::maxmin::Workspace;
use crate::power::raise_to_cap;
use crate::sinr::{check_range, rate};
use crate::uplink::Uplink;

/// The relative accuracy of the receivers' SINRs.
const ACCURACY: f64 = 1e-16;

pub(super) struct Ascent<'a> {
    uplink: &'a Uplink,
    /// Holds the last powers that were tried, with their receivers.
    state: &'a mut Workspace,
    /// The last powers that were kept, and their objective.
    powers: Vec<f64>,
    objective: f64,
    gains: Vec<f64>,
    prices: Vec<f64>,
    costs: Vec<f64>,
    /// The last change of ln q.
    velocity: Vec<f64>,
    /// The extrapolated steps since one last failed.
    streak: f64,
}

impl<'a> Ascent<'a> {
    /// A climb from the powers in `state`.
    pub(super) fn new(uplink: &'a Uplink, state: &'a mut Workspace) -> Self {
        let [powers, gains, prices, costs, velocity] =
            std::array::from_fn(|_| vec![0.0; uplink.users()]);
        Self { uplink, state, powers, objective: 0.0, gains, prices, costs, velocity, streak: 0.0 }
    }

    pub(super) fn run(mut self, tolerance: f64, max_iterations: usize) -> Result<Solution> {
        self.keep_trial()?;
        self.velocity.fill(0.0);
        let mut history = vec![self.objective];
        let converged = loop {
            self.differentiate()?;
            if self.is_stationary(tolerance) {
                break true;
            }
            if history.len() > max_iterations {
                break false;
            }
            // The plain step can fail only where rounding hides its gain.
            if !self.step(true)? && !self.step(false)? {
                break true;
            }
            history.push(self.objective);
        };
        if converged && self.switch_off()? {
            history.last_mut().into_iter().for_each(|last| *last = self.objective);
        } else if self.state.powers != self.powers {
            self.state.powers.copy_from_slice(&self.powers);
            self.state.update_receivers(self.uplink, ACCURACY)?;
        }
        Ok(Solution { design: self.state.finish(self.uplink), history, converged })
    }

    fn differentiate(&mut self) -> Result<()> {
        for (k, (q, demand)) in self.state.powers.iter().zip(&self.state.demands).enumerate() {
            self.gains[k] = self.uplink.weights[k] / (q + demand);
            self.prices[k] = self.gains[k] * (q / demand);
        }
        self.state.map.apply_transposed(self.uplink, &self.prices, &mut self.costs);
        check_range("the cost of the power", &self.costs, 0.0)
    }

    /// Whether the slopes are small, and no user is still on its way up from almost nothing.
    fn is_stationary(&self, tolerance: f64) -> bool {
        let mut slopes = 0.0;
        for (k, &q) in self.powers.iter().enumerate() {
            if q < self.uplink.caps[k] || self.gains[k] < self.costs[k] {
                if self.gains[k] > (1.0 + tolerance.sqrt()) * self.costs[k] {
                    return false;
                }
                slopes += q * (self.gains[k] - self.costs[k]).abs();
            }
        }
        slopes <= tolerance * self.objective * std::f64::consts::LN_2
    }

    /// Tries the WMMSE step, plain or extrapolated, and returns whether it was kept.
    ///
    /// The plain step shrinks as 1 / SINR, so extrapolation stretches it for strong users, and adds
    /// momentum.
    fn step(&mut self, extrapolate: bool) -> Result<bool> {
        let momentum = self.streak / (self.streak + 3.0);
        for (k, (&q, &cap)) in self.powers.iter().zip(&self.uplink.caps).enumerate() {
            let (gain, cost, price) = (self.gains[k], self.costs[k], self.prices[k]);
            let mut change = 2.0 * ((gain + price) / (cost + price)).ln();
            if extrapolate {
                change = change * (0.5 * (gain + price) / gain.max(cost)).max(1.0)
                    + momentum * self.velocity[k];
            }
            let change = change.clamp(-5.0, 5.0);
            self.state.powers[k] = (q * change.exp()).clamp(q.min(1e-130 * cap), cap);
        }
        // Scaling all powers up raises every SINR.
        raise_to_cap(&mut self.state.powers, &self.uplink.caps);
        let kept = self.keep_trial()?;
        self.streak = if kept && extrapolate { self.streak + 1.0 } else { 0.0 };
        Ok(kept)
    }

    /// Silences the users that WMMSE only lets fade, and returns whether that was kept.
    fn switch_off(&mut self) -> Result<bool> {
        for (k, &q) in self.powers.iter().enumerate() {
            // The price over the gain is the SINR.
            let fading =
                self.costs[k] > 1.001 * self.gains[k] && self.prices[k] < 1e-3 * self.gains[k];
            self.state.powers[k] = if fading { 0.0 } else { q };
        }
        self.keep_trial()
    }

    /// Keeps the powers in `state` if they are new and, but for rounding, no worse under their own
    /// receivers.
    fn keep_trial(&mut self) -> Result<bool> {
        self.state.update_receivers(self.uplink, ACCURACY)?;
        let sinrs = self.state.powers.iter().zip(&self.state.demands).map(|(q, demand)| q / demand);
        let objective: f64 = sinrs.zip(&self.uplink.weights).map(|(sinr, w)| w * rate(sinr)).sum();
        let kept = self.state.powers != self.powers && objective >= self.objective * (1.0 - 1e-14);
        if kept {
            self.objective = self.objective.max(objective);
            for ((velocity, old), &new) in
                self.velocity.iter_mut().zip(&mut self.powers).zip(&self.state.powers)
            {
                *velocity = (new / std::mem::replace(old, new)).ln();
            }
        }
        Ok(kept)
    }
}
