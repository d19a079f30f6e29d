//! The climb of WMMSE.
//!
//! With the demands I = F q + n, a unit of user k's power gains w_k / (q_k + I_k) nats, and a unit
//! of its demand loses the *price* w_k q_k / (I_k (q_k + I_k)). Its power so costs (Fᵀ price)_k,
//! and the three updates of WMMSE reduce to
//!
//! ```text
//! q_k ← min(cap_k, q_k · ((gain_k + price_k) / (cost_k + price_k))²)
//! ```
//!
//! That step is sure to gain, but slow. So a quasi-Newton step in ln q is tried first.

use super::secants::Secants;
use super::symmetry;
use crate::error::Result;
use crate::linalg::{dot, exp_in_place, ln_in_place, vectorized};
use crate::maxmin::engine::Engine;
use crate::power::raise_to_cap;
use crate::sinr::check_range;
use crate::threads;

/// The demands I(q) = q / SINR of a network as a function of the powers, which Yates calls its interference function.
pub(crate) trait InterferenceFunction {
    /// The demands at these powers, under the receivers that are best for them.
    fn demands(&mut self, powers: &[f64]) -> Result<&[f64]>;

    /// Writes `Fᵀ prices` under the last receivers.
    fn costs(&mut self, prices: &[f64], costs: &mut [f64]);
}

impl InterferenceFunction for Engine<'_> {
    fn demands(&mut self, powers: &[f64]) -> Result<&[f64]> {
        self.set_powers(powers);
        self.update_receivers(1e-16)?;
        Ok(Engine::demands(self))
    }

    fn costs(&mut self, prices: &[f64], costs: &mut [f64]) {
        Engine::costs(self, prices, costs);
    }
}

/// Where a climb ended.
pub(crate) struct LocalOptimum {
    pub(crate) powers: Vec<f64>,
    /// The SINRs at these powers, with 0 for the users that WMMSE is fading out.
    sinr: Vec<f64>,
    pub(crate) history: Vec<f64>,
    pub(crate) converged: bool,
    pub(crate) residual: f64,
}

impl LocalOptimum {
    fn objective(&self) -> f64 {
        self.history[self.history.len() - 1]
    }
}

pub(crate) struct Ascent<'a> {
    interference: &'a mut dyn InterferenceFunction,
    caps: &'a [f64],
    priorities: &'a [f64],
    tolerance: f64,
    /// The last powers that were kept, with their demands and their objective.
    powers: Vec<f64>,
    demands: Vec<f64>,
    objective: f64,
    trial: Vec<f64>,
    gains: Vec<f64>,
    prices: Vec<f64>,
    costs: Vec<f64>,
    /// The slopes in ln q, the diagonal guess of the inverse curvature, and the step to try.
    slopes: Vec<f64>,
    scales: Vec<f64>,
    direction: Vec<f64>,
    secants: Secants,
    scratch: Vec<f64>,
}

impl<'a> Ascent<'a> {
    pub(crate) fn new(
        interference: &'a mut dyn InterferenceFunction,
        caps: &'a [f64],
        priorities: &'a [f64],
        tolerance: f64,
    ) -> Self {
        let [powers, demands, trial, gains, prices, costs, slopes, scales, direction, scratch] =
            std::array::from_fn(|_| vec![0.0; caps.len()]);
        Self {
            interference,
            caps,
            priorities,
            tolerance,
            powers,
            demands,
            objective: 0.0,
            trial,
            gains,
            prices,
            costs,
            slopes,
            scales,
            direction,
            scratch,
            secants: Secants::default(),
        }
    }

    /// The highest local optimum from one or more starts. The interference function was last evaluated at its powers.
    pub(crate) fn run(
        mut self,
        starts: &[Vec<f64>],
        max_iterations: usize,
    ) -> Result<LocalOptimum> {
        let mut best = self.climb_past_ties(&starts[0], max_iterations)?;
        for start in &starts[1..] {
            let next = self.climb_past_ties(start, max_iterations)?;
            if next.objective() > best.objective() {
                best = next;
            }
        }
        self.begin(&best.powers)?;
        if best.converged {
            self.switch_off(&mut best)?;
        }
        Ok(best)
    }

    /// Climbs. Wherever that ends with users of equal SINRs, it moves their powers apart and climbs again.
    fn climb_past_ties(&mut self, start: &[f64], max_iterations: usize) -> Result<LocalOptimum> {
        let mut optimum = self.climb(start, max_iterations)?;
        let mut tilts = symmetry::TILTS.iter();
        while optimum.converged
            && let Some(&tilt) = tilts.next()
            && let Some(tilted) = symmetry::tilt(&optimum.powers, &optimum.sinr, tilt)
        {
            let (height, left) =
                (optimum.objective(), max_iterations - (optimum.history.len() - 1));
            let mut next = self.climb(&tilted, left.saturating_sub(1))?;
            if left > 0 && next.objective() > height * (1.0 + 1e-2 * self.tolerance) {
                optimum
                    .history
                    .extend(next.history.iter().filter(|&&objective| objective > height));
                next.history = optimum.history;
                (optimum, tilts) = (next, symmetry::TILTS.iter());
            } else {
                optimum.converged = next.converged;
            }
        }
        Ok(optimum)
    }

    /// Climbs to a stationary point.
    fn climb(&mut self, start: &[f64], max_iterations: usize) -> Result<LocalOptimum> {
        /// After so many steps in a row that neither gain nor lower the residual, the remembered curvature must be wrong. It
        /// can make every step too short to matter. The number doubles each time, as a flat valley needs that memory.
        const IDLE_STEPS: usize = 3;

        self.begin(start)?;
        let mut history = vec![self.objective];
        let (mut residual, mut idle_steps, mut patience) = (f64::INFINITY, 0, IDLE_STEPS);
        let converged = loop {
            threads::checkpoint()?;
            self.differentiate()?;
            let last_residual = std::mem::replace(&mut residual, self.residual());
            if residual <= self.tolerance {
                break true;
            }
            if history.len() > max_iterations {
                break false;
            }
            let is_idle = residual > 0.99 * last_residual
                && matches!(history[..], [.., before, now] if now <= before * (1.0 + 1e-14));
            idle_steps = if is_idle { idle_steps + 1 } else { 0 };
            if idle_steps == patience {
                self.secants.forget();
                (idle_steps, patience) = (0, 2 * patience);
            }
            // The plain step can fail only where rounding hides its gain.
            if !self.quasi_newton_step()? && !self.plain_step()? {
                break true;
            }
            history.push(self.objective);
        };
        let sinr = (0..start.len()).map(|k| {
            let sinr = self.powers[k] / self.demands[k];
            if self.costs[k] > 1.001 * self.gains[k] && sinr < 1e-3 { 0.0 } else { sinr }
        });
        Ok(LocalOptimum {
            powers: self.powers.clone(),
            sinr: sinr.collect(),
            history,
            converged,
            residual,
        })
    }

    fn begin(&mut self, powers: &[f64]) -> Result<()> {
        self.trial.copy_from_slice(powers);
        self.powers.fill(0.0);
        self.objective = 0.0;
        self.secants.forget();
        self.keep_trial().map(drop)
    }

    fn differentiate(&mut self) -> Result<()> {
        for (k, (q, demand)) in self.powers.iter().zip(&self.demands).enumerate() {
            self.gains[k] = self.priorities[k] / (q + demand);
            self.prices[k] = self.gains[k] * (q / demand);
        }
        self.interference.costs(&self.prices, &mut self.costs);
        check_range("the cost of the power", &self.costs, 0.0)
    }

    /// The residual of the present powers. It is small if the slopes are, and no user is still on its way up from
    /// almost nothing.
    fn residual(&self) -> f64 {
        let (mut slopes, mut excess) = (0.0, 0f64);
        for (k, &q) in self.powers.iter().enumerate() {
            if q < self.caps[k] || self.gains[k] < self.costs[k] {
                excess = excess.max(self.gains[k] / self.costs[k] - 1.0);
                slopes += q * (self.gains[k] - self.costs[k]).abs();
            }
        }
        (slopes / (self.objective * std::f64::consts::LN_2)).max(excess * excess)
    }

    /// Tries a step of L-BFGS, whole and then shorter, and returns whether it was kept.
    fn quasi_newton_step(&mut self) -> Result<bool> {
        for (k, &q) in self.powers.iter().enumerate() {
            let (gain, cost) = (self.gains[k], self.costs[k]);
            self.slopes[k] = q * (gain - cost);
            // The curvature is about half the greater of the slope's two terms. A user stays at its cap.
            let is_free = q < self.caps[k] || gain < cost;
            self.scales[k] = if is_free { (q * gain.max(cost)).max(1e-300).recip() } else { 0.0 };
        }
        self.secants.direction(&self.powers, &self.slopes, &self.scales, &mut self.direction);
        for (k, step) in self.direction.iter_mut().enumerate() {
            // A user that is almost off shows no curvature. If it should be on, its slope alone would take thousands of steps.
            let should_rise = self.gains[k] > self.costs[k] * (1.0 + self.tolerance.sqrt());
            if should_rise && self.powers[k] < 1e-9 * self.demands[k].min(self.caps[k]) {
                *step = step.max(1.0);
            }
        }
        let before = self.objective;
        for length in [1.0, 0.3, 0.05] {
            self.trial
                .iter_mut()
                .zip(&self.direction)
                .for_each(|(x, step)| *x = length * step.clamp(-5.0, 5.0));
            if self.take_step()? {
                // A step that is clamped for all users only scales the powers, and is kept.
                if self.objective <= before * (1.0 + 1e-14) {
                    self.secants.stop_doubling();
                }
                return Ok(true);
            }
        }
        self.secants.forget();
        Ok(false)
    }

    /// Tries the step of WMMSE, and returns whether it was kept.
    fn plain_step(&mut self) -> Result<bool> {
        for (k, change) in self.trial.iter_mut().enumerate() {
            let ratio = (self.gains[k] + self.prices[k]) / (self.costs[k] + self.prices[k]);
            *change = (2.0 * ratio.ln()).clamp(-5.0, 5.0);
        }
        self.take_step()
    }

    /// Tries the change of ln q that `trial` holds.
    fn take_step(&mut self) -> Result<bool> {
        exp_in_place(&mut self.trial);
        for ((trial, q), cap) in self.trial.iter_mut().zip(&self.powers).zip(self.caps) {
            *trial = (q * *trial).max(q.min(1e-130 * cap)).min(*cap);
        }
        // Scaling all powers up raises every SINR.
        raise_to_cap(&mut self.trial, self.caps);
        self.keep_trial()
    }

    /// Silences the users that WMMSE only lets fade, if that makes the value no worse. The ascent must be at the
    /// optimum's powers.
    fn switch_off(&mut self, optimum: &mut LocalOptimum) -> Result<()> {
        for (k, trial) in self.trial.iter_mut().enumerate() {
            *trial = if optimum.sinr[k] == 0.0 { 0.0 } else { optimum.powers[k] };
        }
        if self.trial == self.powers {
            return Ok(());
        }
        if self.keep_trial()? {
            optimum.powers.copy_from_slice(&self.powers);
            optimum
                .history
                .last_mut()
                .into_iter()
                .for_each(|last| *last = last.max(self.objective));
            return Ok(());
        }
        self.begin(&optimum.powers)
    }

    /// Keeps the trial powers if they are new and, but for rounding, no worse under their own
    /// receivers.
    fn keep_trial(&mut self) -> Result<bool> {
        let demands = self.interference.demands(&self.trial)?;
        let objective = objective(&self.trial, demands, self.priorities, &mut self.scratch);
        let kept = self.trial != self.powers && objective >= self.objective * (1.0 - 1e-14);
        if kept {
            self.objective = self.objective.max(objective);
            self.demands.copy_from_slice(demands);
            self.powers.copy_from_slice(&self.trial);
        }
        Ok(kept)
    }
}

/// Σ w log2(1 + SINR), accurate for the weakest users too.
fn objective(powers: &[f64], demands: &[f64], priorities: &[f64], rates: &mut [f64]) -> f64 {
    vectorized(
        #[inline(always)]
        || {
            let sinrs = || powers.iter().zip(demands).map(|(q, demand)| q / demand);
            rates.iter_mut().zip(sinrs()).for_each(|(rate, sinr)| *rate = 1.0 + sinr);
            ln_in_place(rates);
            // This makes up for what the sum with 1 has rounded away.
            rates
                .iter_mut()
                .zip(sinrs())
                .for_each(|(rate, sinr)| *rate += (sinr - ((1.0 + sinr) - 1.0)) / (1.0 + sinr));
            dot(rates, priorities) * std::f64::consts::LOG2_E
        },
    )
}
